"""Codes that look like numbers: which spellings are one level, and what to call it."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

from cpue_lib.data.notes import Notes
from cpue_lib.data.reading import numbers

# An ICES rectangle such as 37E5. Programs write a true exponent with a sign or a point.
LETTERED = re.compile(r"\d+[Ee]\d+")
_WHOLE = re.compile(r"\d+(\.0*)?")
_PADDING = re.compile(r"(?<![\d.,])0+(?=\d)")
_ROUNDED = re.compile(r"\d([.,]\d{1,5})?E\+\d\d")
_UNUSUAL = re.compile(r"(?<!\d)0\d|\d[Ee][+\d]|\.\d*0(?!\d)")


@dataclass(frozen=True, repr=False)
class Coding:
    """`files` gives the texts that each file has in the column."""

    where: str
    files: Callable[[], list[set[str]]]
    spellings: str | None
    notes: Notes
    private: bool

    def names(self, texts: Collection[str], numeric: bool) -> dict[str, str]:
        """The level of each text."""
        names = {text: _name(text) if numeric else text for text in texts}
        if not _UNUSUAL.search("\n".join(texts)):
            return names
        groups: dict[str, list[str]] = defaultdict(list)
        for text in texts:
            groups[numbers.canonical(text) if numeric or _WHOLE.fullmatch(text) else _PADDING.sub("", text)] += [text]
        alike = [sorted(group, key=lambda text: (-len(text), text)) for group in groups.values() if len(group) > 1]
        files = self.files() if alike else []
        doubts: dict[tuple[str, str], list[str]] = {}
        for group in alike:
            if doubt := self._settle(group, names, any(len(in_file.intersection(group)) > 1 for in_file in files)):
                doubts.setdefault(doubt, group)
        for (outcome, advice), group in doubts.items():
            self.notes.warn(f"In {self.where}, codes{self._such_as(group[:2])} {outcome}.", advice)
        if rounded := [text for text in texts if _ROUNDED.fullmatch(text) and not LETTERED.fullmatch(names[text])]:
            self.notes.warn(
                f"In {self.where}, codes{self._such_as(rounded[:1])} look as if a spreadsheet had turned them into "
                "numbers, which may have merged or split levels.",
                "Export them again from a column formatted as text.",
            )
        return names

    def _settle(self, group: list[str], names: dict[str, str], in_one_file: bool) -> tuple[str, str] | None:
        """Name these spellings of one number, and return any doubt with its advice."""
        if lettered := [text for text in group if LETTERED.fullmatch(text)]:
            # A spreadsheet has turned some 37E5 into 3700000.
            if len(lettered) == 1:
                names.update(dict.fromkeys(group, lettered[0]))
            return None
        if len({names[text] for text in group}) == 1:
            # 5 and 5.0 are one, but subareas 1.1 and 1.10 may be two.
            if not in_one_file or _WHOLE.fullmatch(group[0]) or not all(re.fullmatch(r"\d+\.\d+", t) for t in group):
                return None
            if self.spellings == "keep":
                names.update({text: text for text in group})
            advice = "Set `spellings: keep` if they differ, or `spellings: merge` to confirm."
            return None if self.spellings else ("are the same number, and were taken as one level", advice)
        digits = all(map(_WHOLE.fullmatch, group))
        if self.spellings == "merge" or (digits and not in_one_file and self.spellings is None):
            names.update(dict.fromkeys(group, min(group, key=lambda text: ("." in text, -len(text)))))
            if self.spellings:
                self.notes.state(f"In {self.where}, codes that differ only in their zeros were merged.")
                return None
            advice = "Set `spellings: merge` to confirm, or `spellings: keep` if they differ."
            return "are written differently in different files, and were taken as one level", advice
        if self.spellings == "keep" and in_one_file:
            return None
        return (
            "differ only in their zeros, and were kept as separate levels",
            "If they are one, set `spellings: merge`.",
        )

    def _such_as(self, texts: Iterable[str]) -> str:
        return "" if self.private else " such as " + " and ".join(f"'{text}'" for text in texts)


def _name(text: str) -> str:
    padded = text[0] == "0" and text[1:2].isdecimal()
    return text if padded or LETTERED.fullmatch(text) else numbers.canonical(text)

"""Live values: `{{last_year}}` as it is typed, and `[2022](#value-last_year)` as the notebook keeps it."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from urllib.parse import quote, unquote

from cpue_lib.errors import suggestion
from cpue_lib.wording import markup
from cpue_lib.wording.markup import NUMBER, VALUE
from cpue_lib.wording.text import capital

Warn = Callable[[str], None]
SIGNED = re.compile(rf"(?:(?<![\w%])[−+-])?{NUMBER.pattern}%?")
_PART = re.compile(r"(?P<name>.+)~(?P<place>[1-9]\d*)of(?P<of>\d+)")
"""One number of a value whose words were changed, as `n_sets~1of1` is the 1,559 of "1,559 sets"."""
OPTIONAL = {"lead", "cpue_units", "own_years", "for_use"}
"""A sentence stands without these."""


@dataclass(frozen=True)
class Values:
    """Markdown by scope and name. The scope is an analysis, or empty for the whole paper.

    A phrase with several numbers also has a wording, in which each of them is a name.
    """

    scopes: dict[str, dict[str, str]] = field(default_factory=dict)
    wordings: dict[str, dict[str, str]] = field(default_factory=dict)

    def get(self, name: str) -> str | None:
        if part := _PART.fullmatch(name):
            whole = self.get(part["name"])
            numbers = SIGNED.findall(whole or "")
            fits = int(part["place"]) <= len(numbers) == int(part["of"])
            return numbers[int(part["place"]) - 1] if fits else None if whole else whole
        scope, _, short = name.rpartition(".")
        return self.scopes.get(scope, {}).get(short)

    def named(self, scope: str) -> dict[str, str]:
        """Return the values that a person can type."""
        return {name: text for name, text in self.scopes.get(scope, {}).items() if not markup.is_unnamed(name)}

    def names(self) -> list[str]:
        return [qualified(scope, name) for scope in self.scopes for name in self.named(scope)]

    def fill(self, template: str, scope: str = "") -> str:
        """A template's sentences, less those with an empty value. Numbers become links, and words stay words."""

        def full(name: str) -> str:
            return qualified(scope, name) if name in self.scopes.get(scope, {}) else name

        def value(match: re.Match[str]) -> str:
            name = full(match["name"])
            text, (its_scope, _, short) = self.get(name), name.rpartition(".")
            if text is None:
                return match[0]
            if wording := self.wordings.get(its_scope, {}).get(short):
                text = self.fill(wording if match.start() else capital(wording), its_scope)
            elif markup.is_unnamed(name) or (short not in OPTIONAL and markup.is_figure(text)):
                text = link_to(name, text)
            elif not match.start():
                text = capital(text)
            return text or "\0"

        kept = [
            re.sub(r"^\0 ?| ?\0", "", markup.rewrite(sentence, "name", value))
            for sentence in _without(template, lambda name: self._is_lacking(full(name)))
        ]
        return "".join(kept).strip()

    def _is_lacking(self, name: str) -> bool:
        return self.get(name) == "" and name.rpartition(".")[2] not in OPTIONAL

    def refresh(self, markdown: str, names: bool = True) -> str:
        """A person's text, with each name and link at its present value. One with no value now waits as a name."""

        def present(name: str, typed: str) -> str:
            text = self.get(name)
            return typed if text is None or not (text or names) else link_to(name, text) if text else f"{{{{{name}}}}}"

        markdown = markup.rewrite(markdown, "anchor", lambda link: present(name_of(link["anchor"]), link[0]))
        return markup.rewrite(markdown, "name", lambda match: present(match["name"], match[0])) if names else markdown

    def release(self, markdown: str, warn: Warn) -> str:
        """Words typed into a link are a person's, and would be lost at the next refresh: take the link away."""

        def checked(link: re.Match[str]) -> str:
            name, typed = name_of(link["anchor"]), link["text"]
            text = self.get(name)
            if not text or typed == text or not typed.strip():
                return link[0]
            is_number = NUMBER.sub("", typed) == NUMBER.sub("", text)
            if markup.is_unnamed(name) and not is_number:
                return typed
            if is_number:
                which = "a live value" if markup.is_unnamed(name) else f"the live value {name}"
                warn(
                    f"{markup.excerpt(typed)} stood in {which}, which prints as {markup.excerpt(text)}. "
                    "To print a number of your own, remove the link around it."
                )
                return link[0]
            warn(
                f"The live value {name} was reworded to {markup.excerpt(typed)}. Those words are kept, but no longer "
                f"follow the data. To undo that, type {{{{{name}}}}} in their place."
            )
            return typed

        return markup.rewrite(markdown, "anchor", checked)

    def printed(self, markdown: str, warn: Warn) -> str:
        """The text as the documents have it. A notebook with no values has no names either."""
        if not self.scopes:
            return markdown
        markdown = self.refresh(markdown)
        for sentence in markup.sentences(markdown):
            for name in markup.found_in(sentence, "name"):
                if self.get(name) is None:
                    warn(f"There is no value called {name}, so {{{{{name}}}}} prints as typed. {self._hint(name)}")
                elif self._is_lacking(name):
                    warn(f"{name} has no value in this paper, so this is left out: {markup.excerpt(sentence)}")
            for name in filter(None, map(name_of, markup.found_in(sentence, "anchor"))):
                if self.get(name) is None and markup.is_unnamed(name):
                    warn(
                        "The paper no longer has the sentence that a number was copied from, so this may be out of "
                        f"date: {markup.excerpt(sentence)} Correct the number, and remove the link around it."
                    )
                    break
                if self.get(name) is None:
                    warn(
                        f"There is no value called {name}, so this may be out of date: {markup.excerpt(sentence)} "
                        f"{self._hint(name)}"
                    )
        markdown = "".join(_without(markdown, self._is_lacking))
        return markup.rewrite(markdown, "name", lambda match: "" if self.get(match["name"]) == "" else match[0])

    def _hint(self, name: str) -> str:
        if scopes := [scope for scope, values in self.scopes.items() if scope and name in values]:
            return f"It differs between the analyses: write {{{{{scopes[0]}.{name}}}}}."
        hint = suggestion(name, self.names(), "names")
        return hint if hint.startswith("Did") else "The last cell of the notebook lists the names."


def qualified(scope: str, name: str) -> str:
    return f"{scope}.{name}" if scope else name


def name_of(anchor: str) -> str:
    """The name of the value that a link shows; empty for any other link."""
    return unquote(anchor.removeprefix(VALUE)) if anchor.startswith(VALUE) else ""


def link_to(name: str, text: str) -> str:
    """The words that cite a table are links already."""
    return text if markup.found_in(text, "anchor") else f"[{text}](#{VALUE}{quote(name, safe='')})"


def _without(markdown: str, is_lacking: Callable[[str], bool]) -> list[str]:
    kept: list[str] = []
    for sentence in markup.sentences(markdown):
        if not any(map(is_lacking, markup.found_in(sentence, "name"))):
            kept.append(sentence)
        elif kept and re.search(r"\n\s*\n\s*$", sentence):
            kept[-1] = kept[-1].rstrip() + "\n\n"
    return kept

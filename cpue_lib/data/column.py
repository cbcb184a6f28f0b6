"""A column of one or more files, read as whatever its use calls for."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cpue_lib.data.notes import Notes, count
from cpue_lib.data.reading import dates, numbers
from cpue_lib.data.reading.cells import Cells, Sheet
from cpue_lib.errors import DataError
from cpue_lib.settings.expression import fold

TRUTH = dict.fromkeys(["true", "t", "yes", "y", "1", "1.0"], 1.0) | dict.fromkeys(
    ["false", "f", "no", "n", "0", "0.0"], 0.0
)
_LEADING_ZERO = re.compile(r"0\d")


@dataclass(frozen=True, repr=False, eq=False)
class Column:
    """`rows` are positions in the pieces laid end to end; -1 is a blank. A bare Sheet lacks the column."""

    name: str
    pieces: tuple[Cells | Sheet, ...]
    rows: np.ndarray
    spellings: str | None

    def take(self, positions: np.ndarray) -> "Column":
        return replace(self, rows=np.append(self.rows, -1)[positions])

    def blank(self) -> np.ndarray:
        return self._gather(lambda cells: cells.blank, True)

    def is_numeric(self) -> bool:
        return not (np.isnan(self.lenient_numbers()) & ~self.blank()).any()

    def lenient_numbers(self) -> np.ndarray:
        return self._gather(lambda cells: cells.numbers, np.nan)

    def numbers(self) -> np.ndarray:
        values = self.lenient_numbers()
        self._require(~np.isnan(values), "a number")
        return values

    def conditions(self) -> np.ndarray:
        values = self._gather(
            lambda cells: np.array([TRUTH.get(text.casefold(), np.nan) for text in cells.texts]), np.nan
        )
        self._require(~np.isnan(values), "yes or no", "Compare the column with something, as in depth <= 183.")
        return np.where(self.blank(), np.nan, values)

    def moments(self) -> np.ndarray:
        values = self._gather(lambda cells: cells.moments, dates.NO_DATE)
        self._require(~np.isnat(values), "a date")
        return values

    def seconds(self) -> np.ndarray:
        values = self._gather(lambda cells: cells.seconds, np.nan)
        self._require(~np.isnan(values), "a time of day")
        return values

    def has_dates(self) -> bool:
        return bool((self._gather(lambda cells: cells.dated, False) | self.blank()).all())

    def texts(self) -> pd.Categorical:
        """The values as written, but for the separators in numbers."""
        names: dict[str, int] = {}

        def numbered(cells: Cells) -> np.ndarray:
            own = [names.setdefault(text, len(names)) for text in cells.plain_texts]
            return np.where(cells.blank_label, -1, own)

        codes = self._gather(numbered, -1)
        used = np.bincount(codes + 1, minlength=len(names) + 1)[1:] > 0
        distinct = pd.Index(np.array(list(names), dtype=object)[used], dtype=object)
        return self._one_spelling(pd.Categorical.from_codes(np.append(np.cumsum(used) - 1, -1)[codes], distinct))

    def labels(self) -> pd.Categorical:
        """The values as levels: 5 and 5.0 are one, and 005 stays as written."""
        texts = self.texts()
        if not self.is_numeric():
            return texts
        return relabel(texts, lambda text: text if _LEADING_ZERO.match(text) else numbers.canonical(text))

    @property
    def notes(self) -> Notes:
        first = self.pieces[0]
        return first.notes if isinstance(first, Sheet) else first.sheet.notes

    def place(self, position: int) -> str:
        sheet, _, row = self._locate(position)
        return f"'{sheet.name}', row {sheet.rows[row]}"

    def fault(self, position: int) -> str:
        """Where a cell is and, unless the data are confidential, what it holds."""
        sheet, cells, row = self._locate(position)
        value = "the value" if sheet.private or isinstance(cells, Sheet) else f"'{cells.texts[cells.codes[row]][:60]}'"
        return f"{self.place(position)}, column '{self.name}': {value}"

    def _locate(self, position: int) -> tuple[Sheet, Cells | Sheet, int]:
        row = self.rows[position]
        for cells in self.pieces:
            sheet = cells if isinstance(cells, Sheet) else cells.sheet
            if row < len(sheet.rows):
                break
            row -= len(sheet.rows)
        return sheet, cells, row

    def _require(self, valid: np.ndarray, kind: str, advice: str = "") -> None:
        bad = ~valid & ~self.blank()
        if bad.any():
            others = f" (nor are {count(bad.sum() - 1, 'other')})" if bad.sum() > 2 else ""
            advice = advice or "Correct it, or list it under `missing_values` if it means not recorded."
            raise DataError(f"{self.fault(int(bad.argmax()))} is not {kind}{others}. {advice}")

    def _gather(self, read: Callable[[Cells], np.ndarray], blank: object) -> np.ndarray:
        only = self.pieces[0]
        if len(self.pieces) == 1 and isinstance(only, Cells) and self.rows.min(initial=0) >= 0:
            return read(only)[only.codes[self.rows]]
        values = np.full(len(self.rows), blank)
        start = 0
        for cells in self.pieces:
            size = len(cells.rows if isinstance(cells, Sheet) else cells.codes)
            own = (self.rows >= start) & (self.rows < start + size)
            if own.any():
                if isinstance(cells, Sheet):
                    raise DataError(
                        f"'{cells.name}' has no column '{self.name}', though another source has. Use `rename` if it is "
                        f"called something else there, or `constants: {{{self.name}: null}}` if it was not recorded."
                    )
                values[own] = read(cells)[cells.codes[self.rows[own] - start]]
            start += size
        return values

    def _one_spelling(self, texts: pd.Categorical) -> pd.Categorical:
        if self.spellings == "keep":
            return texts
        commonest: dict[str, str] = {}
        sizes = np.bincount(texts.codes[texts.codes >= 0], minlength=len(texts.categories))
        for _, text in sorted(zip(-sizes, texts.categories, strict=True)):
            usual = commonest.setdefault(fold(text), text)
            if usual == text:
                continue
            sheet = next(cells.sheet for cells in self.pieces if isinstance(cells, Cells))
            other = "another value" if sheet.private else f"'{usual}'"
            if self.spellings is None:
                raise DataError(
                    f"{self.fault(int(np.argmax(texts == text)))} differs from {other} only in case, "
                    "spacing or a stop. "
                    "Set `spellings: merge` if they are the same, or `spellings: keep` if they are not."
                )
            sheet.notes.state(f"Values of '{self.name}' that differ only in case, spacing or a stop were merged.")
        return relabel(texts, lambda text: commonest[fold(text)])


def relabel(labels: pd.Categorical, rename: Callable[[Any], str | None]) -> pd.Categorical:
    """Rename each level. Levels with the same new name merge, and None makes a level missing."""
    codes, names = pd.factorize(np.array([rename(label) for label in labels.categories], dtype=object))
    return pd.Categorical.from_codes(np.append(codes, -1)[labels.codes], pd.Index(names, dtype=object))

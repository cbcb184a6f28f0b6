"""A column of one or more files, read as whatever its use calls for."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cpue_lib.data.notes import Notes
from cpue_lib.data.reading import dates
from cpue_lib.data.reading.cells import Cells, Sheet
from cpue_lib.data.reading.codes import Coding
from cpue_lib.data.reading.workbook_faults import RECALCULATE, UNCOMPUTED
from cpue_lib.errors import DataError, some
from cpue_lib.settings.expression import fold
from cpue_lib.wording.text import count

TRUTH = dict.fromkeys(["true", "t", "yes", "y", "1", "1.0"], 1.0) | dict.fromkeys(
    ["false", "f", "no", "n", "0", "0.0"], 0.0
)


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

    def is_positive(self) -> np.ndarray:
        """Which rows hold a number above zero. It looks at a column that is not in use, so it notes nothing."""
        return self._gather(lambda cells: cells.is_positive, False)

    def raw_texts(self) -> np.ndarray:
        """The text of each row, with no check and no note."""
        return self._gather(lambda cells: cells.texts, np.array("", dtype=object))

    def raw_codes(self) -> np.ndarray:
        """A number for each distinct text of a file, with no check and no note."""
        return self._gather(lambda cells: np.arange(len(cells.texts)), -1)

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
        spans = (np.isnan(values) & ~self.blank()).any() and (self._gather(lambda cells: cells.spans, 0) > 86400).any()
        self._require(
            ~np.isnan(values), "a time of day", (f"For a length of time, use duration({self.name})." if spans else "")
        )
        return values

    def spans(self) -> np.ndarray:
        """Lengths of time, in seconds."""
        values = self._gather(lambda cells: cells.spans, np.nan)
        advice = "Write it as hours and minutes, such as 26:30, or list it under `missing_values`."
        if self.is_numeric():
            advice = "A number has no unit: leave out duration(), and turn the number into hours by arithmetic."
        self._require(~np.isnan(values), "a length of time", advice)
        return values

    def holds(self, *texts: str) -> np.ndarray:
        """Which rows hold one of these texts."""
        return self._gather(lambda cells: np.isin(cells.texts, texts) & ~cells.blank, False)

    def require_computed(self) -> None:
        if any(sheet.kind == "workbook" for sheet in self._sheets) and (bad := self.holds(UNCOMPUTED)).any():
            raise DataError(f"{self.place(int(bad.argmax()))}, column '{self.name}' holds {UNCOMPUTED}. {RECALCULATE}")

    def has_dates(self) -> bool:
        return bool((self._gather(lambda cells: cells.dated, False) | self.blank()).all())

    def texts(self) -> pd.Categorical:
        """The values as written, but for the separators in numbers."""
        names: dict[str, int] = {}

        def numbered(cells: Cells) -> np.ndarray:
            numbers = [names.setdefault(text, len(names)) for text in cells.plain_texts]
            return np.where(cells.blank_label, -1, numbers)

        codes = self._gather(numbered, -1)
        used = np.bincount(codes + 1, minlength=len(names) + 1)[1:] > 0
        distinct = pd.Index(np.array(list(names), dtype=object)[used], dtype=object)
        return self._one_spelling(pd.Categorical.from_codes(np.append(np.cumsum(used) - 1, -1)[codes], distinct))

    def labels(self) -> pd.Categorical:
        """The values as levels: 5 and 5.0 are one, and 005 and 37E5 stay as written."""
        texts, first = self.texts(), self._sheets[0]
        where = f"column '{self.name}' of {some(list(dict.fromkeys(sheet.name for sheet in self._sheets)))}"
        coding = Coding(where, self.texts_by_file, self.spellings, first.notes, first.private)
        return relabel(texts, coding.names(texts.categories.tolist(), self.is_numeric()).get)

    def texts_by_file(self) -> list[set[str]]:
        texts = self.texts()
        ends = np.cumsum([len(sheet.rows) for sheet in self._sheets])
        files = np.where(texts.codes < 0, -1, np.searchsorted(ends, self.rows, side="right"))
        return [set(texts.categories[pd.unique(texts.codes[files == file])]) for file in range(len(ends))]

    @property
    def _sheets(self) -> list[Sheet]:
        return [piece if isinstance(piece, Sheet) else piece.sheet for piece in self.pieces]

    @property
    def notes(self) -> Notes:
        return self._sheets[0].notes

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
            if self.take(np.flatnonzero(bad)[:1]).holds(UNCOMPUTED).any():
                advice = RECALCULATE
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
            in_sheet = (self.rows >= start) & (self.rows < start + size)
            if in_sheet.any():
                if isinstance(cells, Sheet):
                    raise DataError(
                        f"'{cells.name}' has no column '{self.name}', though another source has. Use `rename` if it is "
                        f"called something else there, or `constants: {{{self.name}: null}}` if it was not recorded."
                    )
                values[in_sheet] = read(cells)[cells.codes[self.rows[in_sheet] - start]]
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
                    f"{self.fault(int(np.argmax(texts == text)))} differs from {other} only in case, spacing or a "
                    "stop. Set `spellings: merge` if they are the same, or `spellings: keep` if they are not."
                )
            sheet.notes.state(f"Values of '{self.name}' that differ only in case, spacing or a stop were merged.")
        return relabel(texts, lambda text: commonest[fold(text)])


def relabel(labels: pd.Categorical, rename: Callable[[Any], str | None]) -> pd.Categorical:
    """Rename each level. Levels with the same new name merge, and None makes a level missing."""
    codes, names = pd.factorize(np.array([rename(label) for label in labels.categories], dtype=object))
    return pd.Categorical.from_codes(np.append(codes, -1)[labels.codes], pd.Index(names, dtype=object))

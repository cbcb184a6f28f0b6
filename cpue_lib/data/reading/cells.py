"""The cells of one file, and what they mean as blanks, numbers, dates and times."""

import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cpue_lib.data.notes import Notes
from cpue_lib.data.reading import dates, durations, numbers
from cpue_lib.data.reading.hints import Hint
from cpue_lib.errors import DataError, some
from cpue_lib.settings.expression import fold_name
from cpue_lib.settings.table_keys import Source
from cpue_lib.wording.text import count

BLANKS = frozenset({"", ".", "#N/A", "#NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "(null)", "<NA>", "NaT"})
_SAMPLE = 2_000


@dataclass(repr=False, eq=False)
class Sheet:
    """One input table. `rows` are the row numbers that a spreadsheet would show."""

    source: Source
    kind: str
    rows: np.ndarray
    notes: Notes
    private: bool
    columns: dict[str, "Cells"] = field(default_factory=dict)
    date_origin: str | None = None
    """The origin of day numbers in the program that wrote the file."""

    @property
    def name(self) -> str:
        return self.source.path + (f" (sheet {self.source.sheet})" if self.source.sheet else "")

    @cached_property
    def _number_columns(self) -> list[np.ndarray]:
        samples = [cells.texts[:_SAMPLE] for cells in self.columns.values()]
        return [texts for texts in samples if all(t in BLANKS or t == "NA" or numbers.is_number(t) for t in texts)]

    @cached_property
    def decimal(self) -> str | None:
        """The decimal mark that the file's number columns agree on."""
        marks = {mark for texts in self._number_columns for mark in numbers.evidence(texts)} - {"either"}
        return marks.pop() if len(marks) == 1 else None

    @cached_property
    def writes_na(self) -> bool:
        return any("NA" in texts and len(texts) > 1 for texts in self._number_columns)


@dataclass(repr=False, eq=False)
class Cells:
    """One column of a sheet: row i holds `texts[codes[i]]`. Each distinct text is interpreted once."""

    sheet: Sheet
    name: str
    texts: np.ndarray
    codes: np.ndarray
    hint: Hint = field(default_factory=Hint)

    @property
    def where(self) -> str:
        return f"column '{self.name}' of {self.sheet.name}"

    @cached_property
    def _decimal(self) -> str:
        given = self.sheet.source.decimal
        if given:
            return given
        evidence = numbers.evidence(self.texts)
        if "point" in evidence and "comma" in evidence:
            return self.sheet.decimal or "point"
        for shown in ("point", "comma"):
            if shown in evidence:
                return shown
        if "either" not in evidence:
            return "point"
        example = evidence["either"]
        mark = self.sheet.decimal or ("point" if "." in example and self.sheet.kind != ";" else None)
        if mark is None:
            shown = "1,234" if self.sheet.private else example
            raise DataError(
                f"{self.where}: in '{shown}' the mark may set off decimals or thousands, and nothing else in the file "
                "tells which. Set `decimal` to point or comma, whichever marks decimals in this file."
            )
        if ("." if mark == "comma" else ",") in example:
            self.sheet.notes.state(f"In {self.where}, the mark before three digits was read as a thousands separator.")
        return mark

    @cached_property
    def _unfilled(self) -> np.ndarray:
        return np.fromiter(map((BLANKS | {"NA"}).__contains__, self.texts), bool, len(self.texts))

    @cached_property
    def _parsed(self) -> np.ndarray:
        filled = ~self._unfilled
        values = np.full(len(self.texts), np.nan)
        values[filled] = numbers.parse(self.texts[filled], self._decimal)
        return values

    @cached_property
    def _declared(self) -> np.ndarray:
        given = self.sheet.source.missing_values or {}
        codes = [
            code
            for name, listed in given.items()
            if name == "*" or fold_name(name) == fold_name(self.name)
            for code in listed
        ]
        if not codes:
            return np.zeros(len(self.texts), dtype=bool)
        as_numbers = [float(number) for code in codes if (number := numbers.plain(code, "point"))]
        declared = np.array([text in codes for text in self.texts], dtype=bool) | np.isin(self._parsed, as_numbers)
        if declared.any():
            cells = count(declared[self.codes].sum(), "value")
            self.sheet.notes.state(f"In {self.where}, {cells} coded {some(self.texts[declared])} counted as missing.")
        return declared

    @cached_property
    def blank(self) -> np.ndarray:
        """Which texts are missing where a number, date or condition is wanted."""
        # Every use of the column passes here.
        if self.hint.remark:
            self.sheet.notes.state(f"In {self.where}, {self.hint.remark}")
        if self.hint.doubt:
            self.sheet.notes.warn(f"In {self.where}, {self.hint.doubt}", self.hint.advice)
        return self._declared | self._unfilled

    @cached_property
    def blank_label(self) -> np.ndarray:
        """Which texts are missing where a name is wanted. There NA may be a place."""
        is_na = (self.texts == "NA") & ~self._declared
        if not is_na.any() or not np.isnan(self.numbers[~self.blank]).any():
            return self.blank
        if "*" in (self.sheet.source.missing_values or {}):
            return self.blank & ~is_na
        among_codes = any(re.fullmatch(r"[A-Z]{2,4}", text) for text in self.texts[~is_na])
        if self.sheet.writes_na and not among_codes:
            self.sheet.notes.warn(
                f"In {self.where}, NA was read as missing, as it is in the file's number columns.",
                "If it is a name, set `missing_values: []`.",
            )
            return self.blank
        self.sheet.notes.warn(
            f"In {self.where}, NA was read as a name, not as a missing value.",
            "Set `missing_values: [NA]` if it is missing, or `missing_values: []` to confirm the name.",
        )
        return self.blank & ~is_na

    @cached_property
    def numbers(self) -> np.ndarray:
        return np.where(self.blank, np.nan, self._parsed)

    @property
    def is_positive(self) -> np.ndarray:
        declared = [code for codes in (self.sheet.source.missing_values or {}).values() for code in codes]
        return (np.fmax(*(numbers.parse(self.texts, mark) for mark in ("point", "comma"))) > 0) & ~np.isin(
            self.texts, declared
        )

    @cached_property
    def plain_texts(self) -> np.ndarray:
        """The texts, with numbers freed of separators and month names turned to numbers. Leading zeros stay."""
        if np.isnan(self.numbers[~self.blank]).any():
            return self.texts
        spelled = [numbers.plain(text, self._decimal) for text in self.texts]
        return np.array([text or numbers.show(x) for text, x in zip(spelled, self.numbers, strict=True)], dtype=object)

    @cached_property
    def moments(self) -> np.ndarray:
        """Each text as a date, with its time if it has one."""
        texts = np.where(self.blank, "", self.texts)
        source = self.sheet.source
        try:
            moments = dates.parse_dates(list(texts), source.date_order)
            moments += np.nan_to_num(self._written_seconds).astype("int64").astype("timedelta64[s]")
            serial = np.isnat(moments) & ~np.isnan(self.numbers)
            # A few stray numbers among written dates are faults, to be reported by row.
            if serial.any() and (source.date_origin or serial.sum() > (~np.isnat(moments)).sum()):
                moments[serial] = self._from_day_numbers(serial)
        except dates.AmbiguousError as error:
            raise DataError(f"{self.where}: {error}") from None
        return moments

    def _from_day_numbers(self, serial: np.ndarray) -> np.ndarray:
        sheet, serials = self.sheet, self.numbers[serial]
        origins: list[str] = [sheet.source.date_origin] if sheet.source.date_origin else []
        if origins == ["excel"] and sheet.date_origin == "excel_1904":
            origins = ["excel_1904"]
        if not origins:
            years = None
            if column := next((c for name, c in sheet.columns.items() if fold_name(name) in ("year", "yr")), None):
                years = np.full(len(self.texts), np.nan)
                years[self.codes] = numbers.parse(column.texts, "point")[column.codes]
            origins = dates.origins_of(serials, sheet.date_origin, None if years is None else years[serial])
        moments = dates.from_serials(serials, origins[0])
        text = f"The numbers in {self.where} were read as {dates.PROGRAMS[origins[0]]} dates"
        if len(origins) == 1:
            sheet.notes.state(f"{text}.")
        else:
            years = dates.years_in(moments)
            sheet.notes.warn(
                f"{text}, from {years.min()} to {years.max()}. As R's day numbers they would be ten years later.",
                "Set `date_origin` to sas or r, whichever program wrote them.",
            )
        return moments

    @cached_property
    def _written_seconds(self) -> np.ndarray:
        return np.array([dates.split_time(text)[1] if ":" in text else np.nan for text in self.texts])

    @cached_property
    def seconds(self) -> np.ndarray:
        """Each text as seconds after midnight."""
        seconds = np.where(self.blank, np.nan, self._written_seconds)
        numeric = ~np.isnan(self.numbers)
        if self.hint.seconds == 1:
            return np.where((self.numbers >= 0) & (self.numbers <= 86400), self.numbers, np.nan)
        if numeric.sum() <= (~np.isnan(seconds)).sum():
            return np.where(self._midnights(seconds), 0, seconds)
        from_sas = "sas" in (self.sheet.kind, self.sheet.source.date_origin)
        if clock := dates.clock_seconds(self.numbers[numeric], from_sas):
            seconds[numeric] = clock[0]
            self.sheet.notes.state(f"The times in {self.where} were read as {clock[1]}.")
        elif (self.numbers[numeric] % 1 != 0).any() or self.numbers[numeric].max() > 1e8:
            seconds[numeric] = self.moments[numeric].astype("int64") % 86400
        return seconds

    def _midnights(self, seconds: np.ndarray) -> np.ndarray:
        """Bare dates among dates with times: workbooks and R write midnight so."""
        bare = np.isnan(seconds) & ~self.blank & np.isnan(self.numbers)
        if not bare.any() or np.isnan(seconds).all():
            return np.zeros_like(bare)
        # 24:00 in a workbook's column of clock times.
        day_end = bare & (self.texts == "1900-01-01")
        if not self.dated[~np.isnan(seconds)].all():
            return day_end
        bare[bare] = [dates.looks_like_date(text) for text in self.texts[bare]]
        rows = int(bare[self.codes].sum())
        if rows:
            text = f"In {self.where}, {count(rows, 'date')} with no time of day counted as midnight."
            # Times kept to the hour fall on midnight about once in 24.
            if self.sheet.kind == "workbook" and rows <= max(len(self.codes) / 10, 1):
                self.sheet.notes.state(text)
            else:
                self.sheet.notes.warn(text, "If the time was not recorded, leave the cell blank.")
        return bare

    @cached_property
    def spans(self) -> np.ndarray:
        """Each text as a length of time, in seconds."""
        if self.hint.seconds:
            return self.numbers * self.hint.seconds
        spans = np.array([durations.seconds(text) for text in self.texts])
        # Zero is the same in every unit.
        return np.where(self.blank, np.nan, np.where(self.numbers == 0, 0, spans))

    @cached_property
    def dated(self) -> np.ndarray:
        """Which texts hold a day as well as a time."""
        written = np.array([bool(dates.split_time(text)[0]) for text in self.texts], dtype=bool)
        from_sas = "sas" in (self.sheet.kind, self.sheet.source.date_origin)
        numeric = ~np.isnan(self.numbers)
        serial = not self.hint.seconds and dates.clock_seconds(self.numbers[numeric], from_sas) is None
        # Workbooks store a bare time as a moment of 1899 or 1900.
        placeholder = np.array([text.startswith(("1899-12-3", "1900-01-0")) for text in self.texts], dtype=bool)
        return ~self.blank & np.where(numeric, serial, written & ~placeholder)

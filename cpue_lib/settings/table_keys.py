"""The keys that say how to read an input table, and how to join one to the sets."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from cpue_lib.settings.values import (
    Code,
    Codes,
    Expression,
    Number,
    Positive,
    Section,
    Text,
    Texts,
    Whole,
    as_tuple,
)

MOST_BINS = 500
_BY_COLUMN = BeforeValidator(lambda value: value if isinstance(value, dict) else {"*": value})


class ReadingKeys(Section):
    """Keys that settle what a file leaves open. At the top level they hold for every table."""

    missing_values: Annotated[dict[str, Codes], _BY_COLUMN] | None = None
    """Codes that mean not recorded: a list for all columns, or a list for each column."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, where 1,234 could be either."""
    date_order: Literal["mdy", "dmy", "ymd"] | None = None
    """The order of month, day and year, where 03/04/2007 could be either."""
    date_origin: Literal["excel", "excel_1904", "sas", "r"] | None = None
    """The program whose day numbers the dates are."""
    totals_row: Literal["drop", "keep"] | None = None
    """What to do with a last row labelled Total."""


class Source(ReadingKeys):
    """One input table."""

    path: Text
    """The file, relative to the parameter file."""
    sheet: Code | None = None
    """Which of the file's tables: a sheet, an R data frame, a file in a zip archive, or a record type."""
    header_row: Annotated[Whole, Field(ge=1)] | None = None
    """The row that holds the column names; found by default."""
    duplicate_headers: Literal["number"] | None = None
    """Call the second column of the same name name_2, and so on."""
    rename: dict[str, Text] = {}
    """New names for its columns, as `old: new`."""
    constants: dict[str, Code | None] = {}
    """Columns that this file lacks, each with one value for all its rows (null for blank)."""
    keep: Expression | None = None
    """The condition that its rows must meet."""
    reason: Text | None = None
    """Why the other rows are left out."""

    @classmethod
    def from_short_form(cls, given: Any) -> Any:
        return {"path": given} if isinstance(given, str) else given


def _as_join(value: Any) -> Any:
    if isinstance(value, dict) or not all(isinstance(name, str) for name in as_tuple(value)):
        return value
    return {name: name for name in as_tuple(value)}


Sources = Annotated[tuple[Source, ...], BeforeValidator(as_tuple), Field(min_length=1)]
Join = Annotated[dict[str, Expression], BeforeValidator(_as_join), Field(min_length=1)]


class Joined(Section):
    data: Sources
    """The table."""
    join: Join
    """The columns that it shares with the sets, or `column of the sets: column of this table`."""
    keep: Expression | None = None
    """The condition that its rows must meet."""


class CatchTable(Joined):
    size: Expression | None = None
    """The size class to count, as a condition on length."""
    unmeasured: Literal["exclude", "include", "omit_set"] = "exclude"
    """What to do with a fish for which `size` cannot be decided."""
    once_for: Texts = ()
    """Where a total is repeated on several rows: the columns that those rows share. It then counts once."""
    absent: Literal["zero", "omit_set"] | None = None
    """What to do with a set that has no row of any species. By default it is a zero, with a warning if in doubt."""


class Covariates(Joined):
    columns: Join
    """The columns to bring to the sets, or `new name: column or expression`."""
    lag: Whole = 0
    """Take the row this many periods before the set's own."""
    lag_unit: Literal["month", "quarter", "year", "day"] = "month"
    """The period. The last keys of `join` must be year and month, year and quarter, a year or a date."""
    sum: bool = False
    """Add up the rows of each set, with zero for none, as for another species' catch."""

    @model_validator(mode="after")
    def _lag_has_its_keys(self) -> Self:
        if self.lag and self.lag_unit in ("month", "quarter") and len(self.join) < 2:
            raise ValueError(f"a lag in {self.lag_unit}s needs `join` to end with the year and the {self.lag_unit}.")
        return self


class SexCodes(Section):
    female: Codes
    """The code for a female, or a list of them."""
    male: Codes
    """The code for a male, or a list of them."""

    @model_validator(mode="after")
    def _apart(self) -> Self:
        if both := set(self.female) & set(self.male):
            raise ValueError(f"'{both.pop()}' is the code of both sexes. Keep it under one.")
        return self


class Lengths(Joined):
    length: Expression
    """The length of a fish."""
    count: Expression | None = None
    """The number of fish that a row stands for; 1 by default."""
    units: Text | None = None
    """Its units."""
    label: Text = "length"
    """What was measured, such as fork length."""
    estimated: Expression | None = None
    """The condition that marks a length as estimated, not measured."""
    bin: Positive | None = None
    """The width of the histogram's bars."""
    maturity: Positive | None = None
    """The length at maturity, to mark on the figures."""
    sex: Expression | None = None
    """The sex of a fish. F, M, female and male are sexes, and anything else is unsexed."""
    sex_codes: SexCodes | None = None
    """Other codes for the sexes, as in {female: 2, male: 1}."""
    age: Expression | None = None
    """The age of a fish, in years."""
    raise_to: Expression | None = None
    """The number of fish that a set caught, where only some were measured."""
    size: Expression | None = None
    """A condition on a fish. The catch becomes `catch` x the share of the set's measured fish that meet it."""


class Bins(Section):
    first: Annotated[Number, Field(ge=0)] = Field(alias="from")
    """The lower edge of the first bin, which also takes any smaller fish."""
    last: Number = Field(alias="to")
    """The lower edge of the last bin, which takes all larger fish."""
    by: Positive = 1
    """The width of a bin."""

    @property
    def edges(self) -> list[float]:
        steps = range(round((self.last - self.first) / self.by) + 1)
        return [float(f"{self.first + step * self.by:.12g}") for step in steps]

    @model_validator(mode="after")
    def _reaches_its_end(self) -> Self:
        steps = (self.last - self.first) / self.by
        if not 1 <= steps <= MOST_BINS:
            raise ValueError(
                f"from {self.first:g} to {self.last:g} by {self.by:g} is not 2 to {MOST_BINS} "
                "bins. Correct one of them."
            )
        if abs(steps - round(steps)) > 1e-6:
            nearest = " or ".join(f"{self.first + (int(steps) + more) * self.by:g}" for more in (0, 1))
            raise ValueError(f"steps of {self.by:g} from {self.first:g} miss {self.last:g}. End them at {nearest}.")
        return self


class Compositions(Section):
    lengths: Bins | None = None
    """The bins of length, as in {from: 14, to: 78, by: 4}."""
    ages: Bins | None = None
    """The bins of age, as in {from: 1, to: 12}."""
    fish_per_set: Positive = 1
    """The input sample size is this many for each set that was sampled, and at most the number of fish."""

    @model_validator(mode="after")
    def _has_bins(self) -> Self:
        if not (self.lengths or self.ages):
            raise ValueError("there are no bins. Add `lengths` or `ages`, as in {from: 14, to: 78, by: 4}.")
        return self


class PreviousIndex(Section):
    data: Sources
    """A table with a row a year."""
    year: Expression = "year"
    """Its year column."""
    step: Expression | None = None
    """With `time_step`, its column of the step within the year."""
    index: Expression = "index"
    """Its index column."""
    label: Text = "Previous assessment"
    """What the figure calls it."""


class DomainTable(Section):
    data: Sources
    """A table with a row for each cell of the area that the index stands for."""
    area: Expression | None = None
    """The area of a cell. Without it the cells count equally."""

    @classmethod
    def from_short_form(cls, given: Any) -> Any:
        return {"data": given} if isinstance(given, str) else given

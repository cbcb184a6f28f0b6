"""The keys that say where the sets are and how to prepare them."""

import math
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from cpue_lib.settings.shape_keys import Closure, Shape
from cpue_lib.settings.table_keys import (
    CatchTable,
    Compositions,
    Covariates,
    DomainTable,
    Lengths,
    PreviousIndex,
    ReadingKeys,
    Sources,
)
from cpue_lib.settings.terms import Term
from cpue_lib.settings.values import (
    Codes,
    Cut,
    Expression,
    Number,
    Positive,
    Section,
    Text,
    Texts,
    Whole,
    as_tuple,
    cut_value,
    is_clock,
)

MOST_K = 500
FOR_BLANK_NUMBERS = (
    "To keep the sets where a number is blank, fill it in, as in `from: coalesce(depth, 50)`; or replace its `type` "
    "with classes, as in {quantiles: 4, missing: Unknown}."
)


def _in_words(name: str) -> str:
    """A column's capital is not a word's, unless the word is an abbreviation."""
    return " ".join(word.lower() if word.istitle() and len(word) > 2 else word for word in name.split("_"))


class Filter(Section):
    keep: Expression
    """The condition that a set must meet."""
    reason: Text | None = None
    """Why the other sets are left out, as the paper should say it."""

    @classmethod
    def from_short_form(cls, given: Any) -> Any:
        return {"keep": given} if isinstance(given, str) else given


def _as_ends(given: Any) -> Any:
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise ValueError(f"{given!r} is not the two ends of a cycle. Write them as [0.5, 366.5] or [0, 24].")
    return given


def _as_pair(given: Any) -> Any:
    if len(given) != 2:
        raise ValueError(
            f"a surface is made from two columns, not {len(given)}. Write [x, y], or one without brackets."
        )
    return given


_OneOrTwo = Annotated[
    Annotated[Expression, Tag("")] | Annotated[tuple[Expression, Expression], BeforeValidator(_as_pair), Tag(" ")],
    Discriminator(lambda given: " " if isinstance(given, list | tuple) else ""),
]


class Variable(Section):
    made_from: _OneOrTwo | None = Field(default=None, alias="from")
    """A column or expression; the variable's own name by default. A smooth of two, as in [x, y], is a surface."""
    type: Literal["factor", "continuous", "spline", "smooth", "random"] = "factor"
    """Levels, one slope, a curve with `df`, a curve that the data smooth, or random levels that are always in."""
    df: Annotated[Whole, Field(ge=2, le=20)] = 4
    """The degrees of freedom of a spline."""
    k: Annotated[Whole, Field(ge=3, le=MOST_K)] | None = None
    """The size of a smooth's basis, which limits its wiggles: 10, or 30 for a surface."""
    cyclic: Annotated[tuple[Number, Number], BeforeValidator(_as_ends)] | None = None
    """The two values at which a smooth closes on itself, as in [0.5, 366.5] for the day of the year."""
    by: Text | None = None
    """A factor, or year, for each level of which a smooth has a curve of its own."""
    breaks: Annotated[tuple[Cut, ...], BeforeValidator(as_tuple)] = ()
    """Inner cut points, as numbers or clock times."""
    quantiles: Annotated[Whole, Field(ge=2, le=100)] | None = None
    """Cut into this many classes of about equal size."""
    closed: Literal["left", "right"] = "left"
    """The end of a class that holds its cut point."""
    labels: Texts = ()
    """A name for each class. Classes with the same name are one level."""
    groups: dict[str, Codes] = {}
    """Levels, each with the values that it holds."""
    other: Text | None = None
    """The level for values in no group."""
    missing: Text | None = None
    """The level for blanks."""
    label: Text | None = None
    """What the paper calls the variable."""
    units: Text | None = None
    """Its units, for the paper."""

    @classmethod
    def from_short_form(cls, given: Any) -> Any:
        return {} if given is None else given

    @property
    def is_numeric(self) -> bool:
        return self.type in ("continuous", "spline", "smooth")

    @property
    def is_curve(self) -> bool:
        return self.type in ("spline", "smooth")

    @property
    def is_surface(self) -> bool:
        """Whether it is made from two columns. Its values are then complex numbers, x + iy."""
        return isinstance(self.made_from, tuple)

    @property
    def source(self) -> str | None:
        """The column or expression under `from`. For a surface it is the first, and `sources` gives both."""
        return self.made_from[0] if isinstance(self.made_from, tuple) else self.made_from

    def sources(self, name: str) -> tuple[str, ...]:
        """Return each column or expression that this variable is made from, if it has this name."""
        return self.made_from if isinstance(self.made_from, tuple) else (self.made_from or name,)

    @property
    def basis_size(self) -> int:
        return self.k or (30 if self.is_surface else 10)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        forms = [key for key in ("breaks", "quantiles", "groups") if getattr(self, key)]
        if len(forms) > 1:
            raise ValueError(f"`{forms[0]}` and `{forms[1]}` cannot both define the levels. Keep one.")
        for_factors = forms + [key for key in ("labels", "other", "missing") if getattr(self, key)]
        self._check_smooth()
        if self.is_numeric and self.missing:
            raise ValueError(f"`missing` names a level, and a {self.type} variable has none. {FOR_BLANK_NUMBERS}")
        if self.df != 4 and self.type != "spline":
            raise ValueError("`df` belongs to a spline. Add `type: spline` or remove it.")
        if self.is_numeric and for_factors:
            raise ValueError(f"`{for_factors[0]}` makes levels, which a continuous variable lacks. Remove one of them.")
        if self.other and not self.groups:
            raise ValueError("`other` names the level for values outside `groups`. Add `groups` or remove it.")
        classes = self.quantiles or (len(self.breaks) + 1 if self.breaks else 0)
        if (self.labels or self.closed == "right") and not classes:
            raise ValueError("`labels` and `closed` describe classes. Add `breaks` or `quantiles`, or use `groups`.")
        if self.labels and len(self.labels) != classes:
            raise ValueError(f"there are {classes} classes but {len(self.labels)} `labels`. Give one for each class.")
        self._check_breaks()
        return self

    def _check_smooth(self) -> None:
        if self.type != "smooth":
            if self.is_surface:
                raise ValueError("two columns under `from` make a surface. Add `type: smooth`, or name one.")
            if given := [key for key in ("k", "cyclic", "by") if getattr(self, key)]:
                raise ValueError(f"`{given[0]}` belongs to a smooth. Write `type: smooth`, or remove it.")
        elif self.df != 4:
            raise ValueError("the data choose a smooth's degrees of freedom. Limit them with `k`, and remove `df`.")
        if self.is_surface and len(set(self.sources(""))) < 2:
            raise ValueError(f"'{self.source}' is under `from` twice. A surface needs two different columns.")
        if self.cyclic and self.is_surface:
            raise ValueError("a surface cannot be `cyclic`. Make a smooth of each of its columns, or remove `cyclic`.")
        if self.cyclic and self.cyclic[0] >= self.cyclic[1]:
            raise ValueError(f"the ends under `cyclic` must rise, not {list(self.cyclic)}. Put the lower one first.")
        if self.k == 3 and (self.cyclic or self.is_surface):
            raise ValueError("a `k` of 3 is too small for a surface or a cyclic smooth. Write 4 or more.")

    def _check_breaks(self) -> None:
        cuts = [cut_value(cut) for cut in self.breaks]
        clock = any(map(is_clock, self.breaks)) or (self.source or "").startswith("hour(")
        if clock and any(cut > 24 for cut in cuts):
            raise ValueError(f"the break {max(cuts):g} is not an hour of the day. Write it as '18:00' and quote it.")
        if not all(map(math.isfinite, cuts)) or any(low >= high for low, high in pairwise(cuts)):
            raise ValueError(f"`breaks` must be finite and rise from first to last, not {list(self.breaks)}.")


class TimeStep(Section):
    source: Expression = Field(alias="from")
    """The step of a set, as a whole number from 1 to `per_year`, such as quarter(date)."""
    per_year: Annotated[Whole, Field(ge=2, le=53)]
    """The number of steps in a year."""
    name: Text | None = None
    """What the paper calls a step: quarter, month or season by default."""
    labels: Texts = ()
    """A name for each step, such as spring."""

    @property
    def unit(self) -> str:
        usual = {2: "half-year", 4: "quarter", 12: "month", 52: "week", 53: "week"}
        is_season = self.per_year <= 6 and (self.labels or "season" in self.source.lower())
        return self.name or ("season" if is_season else usual.get(self.per_year, "period"))

    @model_validator(mode="after")
    def _labelled(self) -> Self:
        if self.labels and len(set(self.labels)) != self.per_year:
            raise ValueError(f"there are {self.per_year} steps. Give that many different `labels`, or none.")
        return self


class Targeting(Section):
    species: Codes = ()
    """The other species: columns, or values in the catch table, where the default is all."""
    min_percent: Annotated[Number, Field(ge=0, lt=100)] = 1
    """Leave out a species that is in fewer of the sets than this."""
    keep_positives: bool = False
    """Also keep every set that caught the species."""


class DataKeys(ReadingKeys):
    data: Sources
    """The table of sets, a row a set, or a list of such tables."""
    catch: Expression
    """The catch of a set: a column or expression."""
    effort: Expression | None = None
    """The effort of a set. Leave it out when the catch is already a rate."""
    per: Positive = 1
    """CPUE is catch / effort x per."""
    year: Expression = "year"
    """The year of a set."""
    time_step: TimeStep | None = None
    """Gives an index for each quarter, season or month, in place of each year."""
    set_id: Texts = ()
    """The columns that identify a set. Rows that share them count once, and must agree."""
    month: Expression = "month"
    """The month of a set, for closures."""
    latitude: Expression | None = None
    """Decimal degrees north; by default a column called latitude."""
    longitude: Expression | None = None
    """Decimal degrees east; by default a column called longitude."""
    area: Text | None = None
    """The variable for by-area exhibits; by default one called area."""
    vessel: Text | None = None
    """The column that identifies the vessel."""
    trip: Expression | None = None
    """The column that identifies the trip, for the check of clustering."""
    domain: DomainTable | None = None
    """The cells over which a predicted index is summed."""
    spellings: Literal["merge", "keep"] | None = None
    """Whether values that differ only in case or spacing are one level."""
    columns: dict[str, Expression] = {}
    """Computed columns, for use in any later expression."""
    lists: dict[str, Text] = {}
    """Named lists for `in`, each a file with one value to a line."""
    covariates: Annotated[tuple[Covariates, ...], BeforeValidator(as_tuple)] = ()
    """Tables whose columns are joined to the sets."""
    regions: dict[str, Shape] = {}
    """Named polygons. They give each set the column `region`."""
    closures: dict[str, Closure] = {}
    """Time-area closures. They give each set the condition `closed`."""
    catch_table: CatchTable | None = None
    """A table in which `catch` is read and summed by set."""
    species_column: Text = "species"
    """The column of `catch_table` and `lengths` that names the species."""
    targeting: Targeting | None = None
    """Keep only the sets whose other species point to this one's habitat."""
    lengths: Lengths | None = None
    """A table with a row for each fish, or for each length class of a set."""
    compositions: Compositions | None = None
    """The bins of the yearly proportions by length or age, which an assessment fits beside the index."""
    previous_index: PreviousIndex | None = None
    """An earlier index to draw over this one."""
    previous_results: Text | None = None
    """The results.json of the last assessment, for a section on why the index has changed."""
    filters: Annotated[tuple[Filter, ...], BeforeValidator(as_tuple)] = ()
    """Conditions that sets must meet, applied in order."""
    variables: dict[str, Variable] = {}
    """The candidate variables, besides year."""

    @property
    def size_condition(self) -> str | None:
        """The condition that a fish must meet to count, in the catch table or among the lengths."""
        return next((spec.size for spec in (self.catch_table, self.lengths) if spec and spec.size), None)

    @property
    def random_intercepts(self) -> tuple[str, ...]:
        return tuple(name for name, spec in self.variables.items() if spec.type == "random")

    def label_of(self, term: Term | str) -> str:
        """What the paper calls a variable or an interaction."""
        labels = {name: variable.label or _in_words(name) for name, variable in self.variables.items()}
        labels |= {"year": f"year-{self.time_step.unit}"} if self.time_step else {}
        return " × ".join(labels.get(name, name) for name in Term.named(str(term)).variables)

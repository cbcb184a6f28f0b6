"""Facts about a group of sets, which a passage knows as `sets`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, takewhile
from typing import NamedTuple

import pandas as pd

from cpue_lib.data.geography import geometry
from cpue_lib.paper.facts.variables import Definitions, Join, joins_of
from cpue_lib.privacy import withholding as privacy
from cpue_lib.privacy.subsets import areas_of, shown_fish
from cpue_lib.review.lengths import summary
from cpue_lib.review.sampling import places_of, unsampled_places
from cpue_lib.study.analysis import SetGroup
from cpue_lib.wording.expressions import ExpressionWords
from cpue_lib.wording.versions import grouped


class Range(NamedTuple):
    low: float
    high: float

    @classmethod
    def of(cls, values: pd.Series) -> "Range":
        return cls(values.min(), values.max())


class AbsentYears(NamedTuple):
    """The years within a series that have no sets: because the data hold none, or because all were left out."""

    unsampled: set[float]
    excluded: set[float]

    @classmethod
    def of(cls, *scopes: SetGroup, ledgers: Sequence[SetGroup] = ()) -> "AbsentYears":
        gaps = scopes[0].timeline.gaps(year for scope in scopes for year in scope.sets["year"].unique())
        emptied = {year for scope in ledgers or scopes for year in scope.sample.ledger.emptied_years}
        return cls(gaps - emptied, gaps & emptied)


@dataclass(frozen=True)
class MissedAreas:
    """The areas that were `added` in each year, and those `ended` after it. The rest is of other gaps.

    `years` had an area with no sets, and `latest` are the areas that the last of those years missed.
    """

    variable: str
    added: dict[float, list[str]]
    ended: dict[float, list[str]]
    years: list[float]
    latest: list[str]
    n_areas: int
    by_area: dict[str, list[float]]
    always_the_same: bool

    @property
    def most_years(self) -> int:
        return max(map(len, self.by_area.values()), default=0)


@dataclass(frozen=True)
class AreaMeans:
    highest: list[str]
    lowest: list[str]
    cpue: Range
    some_withheld: bool


@dataclass(frozen=True)
class Lengths:
    n_measured: int
    n_estimated: int
    measured: Range
    mean: float
    mean_of_all: float
    some_withheld: bool
    has_other_sizes: bool


def has_earlier_fish(scope: SetGroup) -> bool:
    """Whether an earlier analysis, of another size class, has the very same fish. They are then described once."""
    spec = scope.settings.lengths
    for peer in takewhile(lambda peer: peer.sample is not scope.sample, scope.peers):
        sizes = [one.size for one in (spec, peer.settings.lengths) if one]
        if len(set(sizes)) == 2 and scope.fish is not None and scope.fish.equals(peer.fish):
            return True
    return False


class SetFacts:
    def __init__(self, scope: SetGroup) -> None:
        self._scope, self._sets, self._settings = scope, scope.sets, scope.settings
        sets, self._private = scope.sets, scope.settings.is_confidential
        self.n, self.n_positive = len(sets), (sets["cpue"] > 0).sum()
        self.has_positions, self.has_counts = scope.has_positions, scope.has_counts
        self.n_placed = sets["latitude"].notna().sum() if "latitude" in sets else 0
        self.n_vessels = sets["vessel"].nunique() if "vessel" in sets else 0
        self.has_unknown_vessels = "vessel" in sets and sets["vessel"].hasnans
        self.absent = AbsentYears.of(scope, ledgers=scope.peers)

    @cached_property
    def definitions(self) -> Definitions:
        return Definitions.of(ExpressionWords(self._settings))

    @property
    def joins(self) -> list[Join]:
        return joins_of(self._settings)

    @property
    def region(self) -> tuple[str, bool]:
        """What a variable calls the regions, if that is another word; and whether every set is known to lie in one."""
        variables = self._settings.variables
        name = next((name for name, spec in variables.items() if (spec.source or name) == "region"), "")
        label = self._settings.label_of(name)
        known = bool(name) and not (self._scope.sample.variables[name].hasnans or variables[name].missing)
        return "" if label == "region" else label, known

    @cached_property
    def n_a_year(self) -> Range | None:
        return None if privacy.withheld_years(self._scope) else Range.of(self._sets.groupby("year").size())

    @cached_property
    def _totals_shown(self) -> bool:
        return not privacy.totals_are_withheld(self._scope)

    @property
    def mean_cpue(self) -> float | None:
        return self._sets["cpue"].mean() if self._totals_shown else None

    @property
    def effort(self) -> float | None:
        return self._sets["effort"].sum() if self._settings.effort and self._totals_shown else None

    @cached_property
    def catch(self) -> float | None:
        # Less the years shown, the total would be the catch of a year that is withheld.
        shown = self._totals_shown and not privacy.thin_years(self._settings, self._sets)
        return self._sets["catch"].sum() if self.has_counts and shown else None

    @property
    def catch_a_year(self) -> Range | None:
        return None if self._private else Range.of(self._sets.groupby("year")["catch"].sum())

    @property
    def n_unmeasured(self) -> float | None:
        """The fish with no length, where only some sizes count; None if their number cannot be given."""
        amount = self._sets["catch_unmeasured"].sum()
        return None if self._private or (amount and not self.has_counts) else amount

    @property
    def n_unsampled(self) -> int | None:
        """The positive sets that took their year's share of a size class; None if their number cannot be given."""
        return None if self._private else (self._sets["catch_unmeasured"] > 0).sum()

    @property
    def repeats_fish(self) -> bool:
        return has_earlier_fish(self._scope)

    @property
    def share_with_any_size(self) -> float | None:
        # Less the positive sets, it would count those with only other sizes, which may be few vessels'.
        shown = "catch_of_all_sizes" in self._sets and not self._private
        return (self._sets["catch_of_all_sizes"] > 0).mean() if shown else None

    @cached_property
    def missed(self) -> MissedAreas | None:
        places, empty = places_of(self._scope), unsampled_places(self._scope)
        if not places or self._private or not empty.any(axis=None):
            return None
        # A small area may be missed at the start or the end by chance.
        sizes, ends = self._sets.groupby(places[1], observed=True).size() / (~empty).sum(), []
        for rows in (empty, empty[::-1]):
            outside = rows.cummin() & (rows.cummin().sum() >= 2) & (rows.cummin().sum() * sizes >= 8)
            ends.append(grouped({name: (~rows[name]).idxmax() for name in outside.columns[outside.any()]}))
            empty = empty & ~outside
        empty = empty[empty.any(axis=1)].sort_index()
        by_area = {name: empty.index[years].tolist() for name, years in empty.items() if years.any()}
        latest = empty.columns[empty.iloc[-1]].tolist() if len(empty) else []
        added, ended = (dict(sorted(end.items())) for end in ends)
        return MissedAreas(
            places[0],
            added,
            ended,
            empty.index.tolist(),
            latest,
            empty.shape[1],
            by_area,
            empty.all().equals(empty.any()),
        )

    @property
    def pools_periods(self) -> bool:
        """Whether these are the sets of several analyses that share no year, whose mean would be that of neither."""
        years = [set(peer.sets["year"].unique()) for peer in self._scope.peers]
        return self._scope.n_analyses > 1 and any(one.isdisjoint(other) for one, other in combinations(years, 2))

    @property
    def extent(self) -> tuple[Range, Range] | None:
        """The latitudes and the longitudes."""
        if self._private or not self.has_positions:
            return None
        longitude = self._sets["longitude"].to_numpy()
        x = geometry.wrap(longitude, geometry.central_meridian(longitude))
        return Range.of(self._sets["latitude"]), Range.of(pd.Series(x))

    @cached_property
    def area_means(self) -> AreaMeans | None:
        if "area" not in self._sets:
            return None
        area, known = areas_of(self._sets), self._sets["area"].notna()
        hidden = privacy.withheld(self._scope, [area])
        means = self._sets["cpue"][~hidden & known].groupby(area, observed=True).mean()
        if means.nunique() < 2:
            return None
        # A name such as 11 would read as a number.
        high, low = (
            [name if name[:1].isalpha() else f"“{name}”" for name in means.index[means == end]]
            for end in (means.max(), means.min())
        )
        return AreaMeans(high, low, Range.of(means), bool((hidden & known).any()))

    @cached_property
    def lengths(self) -> Lengths | None:
        """The lengths of the fish; None if no measured length can be shown."""
        if self._settings.lengths is None:
            return None
        (fish, thin), table = shown_fish(self._scope), self._settings.catch_table
        if not fish["measured"].any():
            return None
        measured, known = summary(fish[fish["measured"]]), summary(fish.dropna(subset="length"))
        other_sizes = bool(table and table.size and fish["count"].sum() > self._sets["catch"].sum())
        other_sizes |= bool(self._settings.lengths.size)
        return Lengths(
            int(measured["n"]),
            int(known["n"] - measured["n"]),
            Range.of(measured[["min", "max"]]),
            measured["mean"],
            known["mean"],
            bool(thin),
            other_sizes,
        )

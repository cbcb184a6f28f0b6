"""Facts about what a group of sets covers, and how that changed, which a passage knows as `sampling`."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from cpue_lib.data.context import DEPTH, MONTH, depth_column
from cpue_lib.paper.facts.sets import Range
from cpue_lib.privacy import withholding as privacy
from cpue_lib.privacy.subsets import shown_fish
from cpue_lib.review.lengths import quantiles
from cpue_lib.review.sampling import Oddities, main_months, oddities, places_of, unsampled_places
from cpue_lib.study.analysis import SetGroup
from cpue_lib.wording.text import MONTH_NAMES


@dataclass(frozen=True)
class Months:
    """A run of months, and the `share` of the sets that it holds."""

    names: list[str]
    share: float


class SamplingFacts:
    """A confidential paper has no ranges, whose ends are single sets, and says nothing of one place or one catch."""

    def __init__(self, scope: SetGroup) -> None:
        self._scope, self._sets, self._private = scope, scope.sets, scope.settings.is_confidential
        self.month_names = MONTH_NAMES

    @cached_property
    def by_year(self) -> dict[float, Oddities]:
        """Only the years in which something was unusual."""
        found = oddities(self._scope)
        if self._private:
            hidden = privacy.withheld_years(self._scope)
            found = {
                year: replace(one, places=[], one_catch=None, ends={}, effort=None)
                for year, one in found.items()
                if year not in hidden
            }
        return {year: one for year, one in found.items() if one}

    @property
    def missed_months(self) -> dict[tuple[int, ...], list[float]]:
        """The years that missed usual months, by those months."""
        missed: dict[tuple[int, ...], list[float]] = {}
        for year, one in self.by_year.items():
            if one.months:
                missed.setdefault(tuple(one.months), []).append(year)
        return missed

    @property
    def years_missing_months(self) -> list[float]:
        return [year for year, one in self.by_year.items() if one.months]

    @property
    def years(self) -> list[float]:
        return np.unique(self._sets["year"]).tolist()

    @property
    def one_catch(self) -> pd.Series:
        """The years in which one set gave a third or more of the catch, and its share."""
        shares = pd.Series({year: one.one_catch for year, one in self.by_year.items()}, dtype=float)
        return shares[shares >= 1 / 3]

    @property
    def years_missing_places(self) -> list[float]:
        return [year for year, one in self.by_year.items() if one.places]

    @property
    def years_of_one_catch_alone(self) -> list[float]:
        return [year for year in self.one_catch.index if not replace(self.by_year[year], one_catch=None)]

    @property
    def short_sides(self) -> list[str]:
        return sorted({side for one in self.by_year.values() for side in one.ends})

    @property
    def years_missing_ground(self) -> list[float]:
        return [year for year, one in self.by_year.items() if one.ends]

    @property
    def interval(self) -> int | None:
        """The years from one survey to the next, if that is always the same and is more than one."""
        steps = np.diff(np.unique(self._sets["year"]))
        is_regular = len(steps) > 1 and steps.min() == steps.max() > 1 and not self._scope.timeline.has_steps
        return int(steps[0]) if is_regular else None

    @property
    def place(self) -> str:
        """The variable that says where each set was."""
        return (places_of(self._scope) or [""])[0]

    @property
    def places(self) -> list[str]:
        return [] if self._private else unsampled_places(self._scope).columns.tolist()

    @property
    def covers_every_place(self) -> bool:
        return len(self.places) > 1 and not unsampled_places(self._scope).any(axis=None)

    @property
    def months(self) -> Months | None:
        if MONTH not in self._sets:
            return None
        run, share = main_months(self._sets[MONTH])
        return Months([MONTH_NAMES[month - 1] for month in run], 0.95 if self._private else share)

    @property
    def depths(self) -> tuple[Range, str] | None:
        """The middle 90%, and its units."""
        if DEPTH not in self._sets or self._private:
            return None
        units = depth_column(self._scope.settings, self._scope.sample.unused.names)[1]
        return Range(*self._sets[DEPTH].astype(float).quantile([0.05, 0.95])), units

    @property
    def lengths(self) -> Range | None:
        """The middle 90% of those measured."""
        fish = shown_fish(self._scope)[0].query("measured") if self._scope.settings.lengths else pd.DataFrame()
        return Range(*quantiles(fish, [0.05, 0.95])) if len(fish) >= 20 else None

"""Facts about many indices, which a passage knows as `compared` and, if they were combined, as `combined`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from cpue_lib.data.indices.doubts import looks_like_se
from cpue_lib.model.hierarchical import Combination
from cpue_lib.series.overlap import Agreement, linked_groups
from cpue_lib.series.timeline import CALENDAR
from cpue_lib.series.trend import LEAST_YEARS, SegmentedTrend, Trend
from cpue_lib.study.indices import Indices
from cpue_lib.wording import naming
from cpue_lib.wording.marked import Text

RECENT_YEARS = 3
NOISY = 0.3
"""A series is noisy if the lower limit of its process error is above this."""
DRIVES_ON_AVERAGE, DRIVES_IN_A_YEAR = 0.1, 0.25
_MARKED = 1.5
"""The least ratio at which a step or a peak is worth a sentence."""


@dataclass(frozen=True)
class Level:
    """The mean of some years, as a percentage above or below the mean of all years."""

    years: list[int]
    line: Trend


@dataclass(frozen=True)
class Step:
    """`changed` are the series that have only one of the two years, and `through` those that have both."""

    before: int
    after: int
    line: Trend
    changed: list[str]
    through: list[str]


@dataclass(frozen=True)
class Influence:
    """What leaving out one series does. Changes are shares of the index, over the years that remain."""

    name: str
    weight: float
    mean_change: float
    largest_change: float
    year: int | None
    lost_years: list[int]
    recent: float
    links: Sequence[list[int]] = ()
    """The periods that this series alone ties together."""

    @property
    def drives(self) -> bool:
        return self.mean_change >= DRIVES_ON_AVERAGE or abs(self.largest_change) >= DRIVES_IN_A_YEAR


class ComparedFacts:
    def __init__(self, indices: Indices) -> None:
        self._indices, series, pairs = indices, indices.series.values(), indices.pairs
        self.names, self.groups = list(indices.series), indices.groups
        self.has_several_scales = len(linked_groups(indices.values)) > 1
        self.counts = indices.values.count(axis=1)
        self.gaps = sorted(CALENDAR.gaps(indices.values.index))
        self.ours = [one.name for one in series if one.origin]
        self.tabled = [one.name for one in series if not one.origin]
        self.with_attention = [one.name for one in series if one.origin and one.origin.attention]
        self.like_se = [one.name for one in series if looks_like_se(one)]
        self.without_cvs = [one.name for one in series if not len(one.usable)]
        self.zeros = {one.name: one.left_out["zero"] for one in series if "zero" in one.left_out}
        self.warnings = [note.text for note in indices.notes if note.warning]
        self.notes = [note.text for note in indices.notes if not note.warning]
        self.n_pairs, self.tested = len(pairs), [one for one in pairs if one.drift]
        self.agreeing = [one for one in pairs if one.finding == "agree"]
        self.unclear = [one for one in pairs if one.finding == "unclear"]
        self.conflicts_of = _by_series([one for one in pairs if one.is_conflict])
        self.conflicts = [one for own in self.conflicts_of.values() for one in own]
        self.lengths = indices.values.count()

    @property
    def alone(self) -> dict[str, list[int]]:
        return _alone(self._indices.values)

    @property
    def median_correlation(self) -> float | None:
        known = [one.correlation for one in self.tested if not np.isnan(one.correlation)]
        return float(np.median(known)) if len(known) > 2 else None

    @property
    def untested(self) -> list[str]:
        """The series that share too few years with every other one."""
        return [name for name in self.names if not any(name in (one.first, one.second) for one in self.tested)]

    @property
    def trends(self) -> dict[str, list[str]]:
        """The names of the series that rose, fell, had no clear trend, or are too short to tell."""
        kinds = {name: one.series.trend for name, one in self._indices.series.items()}
        words = {name: ("flat", "rose", "fell")[line.direction] if line else "short" for name, line in kinds.items()}
        return {kind: [name for name in words if words[name] == kind] for kind in ("rose", "fell", "flat", "short")}

    @property
    def in_conflict(self) -> list[str]:
        return [name for name in self.names if any(name in (one.first, one.second) for one in self.conflicts)]


def _by_series(conflicts: list[Agreement]) -> dict[str, list[Agreement]]:
    """Put each conflict under one of its two series, taking first the series that is in the most."""
    grouped, left = {}, sorted(conflicts, key=lambda one: -one.total_drift)
    while left:
        name = Counter(name for one in left for name in (one.first, one.second)).most_common(1)[0][0]
        grouped[name] = [one.seen_from(name) for one in left if name in (one.first, one.second)]
        left = [one for one in left if name not in (one.first, one.second)]
    return grouped


class CombinedFacts:
    def __init__(self, indices: Indices, combination: Combination) -> None:
        self._indices, self._combination = indices, combination
        self.index, self.cvs = combination.index["index"], combination.index["cv"]
        self.names, self.sampling = combination.series.index.tolist(), combination.sampling
        self.process_sds, self.weights = combination.series["process_sd"], combination.series["weight"]
        self.noisy = self.process_sds[combination.series["lcl"] > NOISY].sort_values(ascending=False)
        self.alone = _alone(combination.residuals)
        self.lone_years = sorted(year for years in self.alone.values() for year in years)
        self.years, self.mean_cv = self.index.index.tolist(), self.cvs.mean()
        self.is_linked = len(indices.groups) == 1
        self.barely_tested = [name for name, one in indices.against_rest.items() if not one.drift]
        self.has_two = len(self.names) == 2

    @property
    def trend(self) -> SegmentedTrend | None:
        return self._indices.combined.segmented_trend if self._indices.combined else None

    def _line(self, estimate: float, draws: pd.Series) -> Trend:
        percent, lower, upper = (100 * (ratio - 1) for ratio in (estimate, *np.percentile(draws, [2.5, 97.5])))
        return Trend(percent, lower, upper, 0)

    def _level(self, years: list[int]) -> Level:
        return Level(years, self._line(self.index[years].mean(), self._combination.draws.loc[years].mean()))

    @cached_property
    def last(self) -> Level:
        return self._level(self.years[-1:])

    @cached_property
    def recent(self) -> Level:
        """The years with an index among the last three calendar years; of a short series, the last year alone."""
        span = RECENT_YEARS if len(self.years) > LEAST_YEARS else 1
        return self._level([year for year in self.years if year > self.years[-1] - span])

    @property
    def heaviest_years(self) -> list[int]:
        return self._combination.residuals[self.weights.idxmax()].dropna().index.tolist()

    @property
    def recent_series(self) -> list[str]:
        return self._seen_in(*self.recent.years)

    def _seen_in(self, *years: int) -> list[str]:
        return self._combination.residuals.loc[list(years)].dropna(axis=1, how="all").columns.tolist()

    def _change(self, before: int, after: int) -> Trend:
        draws = self._combination.draws
        return self._line(self.index[after] / self.index[before], draws.loc[after] / draws.loc[before])

    @cached_property
    def step(self) -> Step | None:
        """The sharpest clear change from one year to the next, if it is marked."""
        changes = {(a, b): self._change(a, b) for a, b in pairwise(self.years) if b == a + 1}
        sizes = {years: abs(np.log1p(line.percent / 100)) for years, line in changes.items() if line.supported}
        if max(sizes.values(), default=0) < np.log(_MARKED):
            return None
        before, after = max(sizes, key=lambda years: sizes[years])
        first, second = set(self._seen_in(before)), set(self._seen_in(after))
        changed, through = (
            [name for name in self.names if name in names] for names in (first ^ second, first & second)
        )
        return Step(before, after, changes[before, after], changed, through)

    @cached_property
    def peaks(self) -> list[int]:
        """Up to two lesser peaks above the mean, each well above the dip that parts it from any higher year."""
        values, heights = self.index.to_numpy(), {}
        for place in range(1, len(values) - 1):
            sides = [np.arange(place - 1, -1, -1), np.arange(place + 1, len(values))]
            below = [side[: np.append(values[side] > values[place], True).argmax()] for side in sides]
            if place != values.argmax() and values[place] > 1 and all(map(len, below)):
                dip = max((side[values[side].argmin()] for side in below), key=lambda low: values[low])
                rise = self._change(self.years[dip], self.years[place])
                if rise.supported and rise.percent >= 100 * (_MARKED - 1):
                    heights[self.years[place]] = rise.percent
        return sorted(sorted(heights, key=lambda year: -heights[year])[:2])

    @property
    def mean_cvs(self) -> dict[str, float]:
        """The mean CV of the years that rest on one series, and of the others."""
        lone = self.cvs.index.isin(self.lone_years)
        return {"lone": self.cvs[lone].mean(), "others": self.cvs[~lone].mean()}

    @property
    def conflicts(self) -> list[Agreement]:
        """The series that conflict with the combination of the others. Two series have only each other."""
        found = [one for one in self._indices.against_rest.values() if one.is_conflict and not self.has_two]
        return sorted(found, key=lambda one: -one.total_drift)

    @property
    def largest_residual(self) -> tuple[str, int, float]:
        residuals = self._combination.residuals
        name = residuals.abs().max().idxmax()
        year = residuals[name].abs().idxmax()
        return name, year, float(np.exp(residuals[name][year]))

    @cached_property
    def influences(self) -> list[Influence]:
        influences = []
        for name, without in self._indices.without.items():
            one, periods = self.influence_of(name, without), self._indices.periods_without[name]
            is_link = len(periods) > len(self._indices.groups)
            influences.append(replace(one, links=periods, recent=np.nan) if is_link else one)
        if not self.is_linked:
            return [replace(one, recent=np.nan) for one in influences]
        return influences

    @property
    def links(self) -> list[Influence]:
        return [one for one in self.influences if one.links]

    def influence_of(self, name: str, other: pd.Series) -> Influence:
        changes = (other / self.index - 1).dropna()
        year = changes.abs().idxmax() if len(changes) else None
        lost, recent = other.index[other.isna()].tolist(), other[self.recent.years].mean(skipna=False)
        weight = self.weights.get(name, np.nan)
        return Influence(name, weight, changes.abs().mean(), changes.get(year, np.nan), year, lost, 100 * (recent - 1))

    @property
    def drivers(self) -> list[Influence]:
        return sorted((one for one in self.influences if one.drives), key=lambda one: -one.mean_change)

    @property
    def largest_other_change(self) -> float | None:
        return max((abs(one.largest_change) for one in self.influences if not one.drives and one.year), default=None)

    @property
    def recent_without(self) -> pd.Series:
        """The recent level without each series, where the others have all the recent years."""
        return pd.Series({one.name: one.recent for one in self.influences}).dropna()

    @property
    def as_se(self) -> Influence | None:
        return None if self._indices.as_se is None else self.influence_of("", self._indices.as_se)


def _alone(values: pd.DataFrame) -> dict[str, list[int]]:
    """Return the years that each series alone covers."""
    lone = values[values.count(axis=1) == 1]
    return {name: years for name in lone if (years := lone[name].dropna().index.tolist())}


class Teller:
    """Fills a passage with all that is known of the indices."""

    def __init__(self, indices: Indices) -> None:
        self.indices, settings = indices, indices.settings
        self.compared = ComparedFacts(indices)
        self.combined = CombinedFacts(indices, indices.combination) if indices.combination else None
        self._facts = {
            "settings": settings, "timeline": CALENDAR, "stocks": naming.stocks(settings), "compared": self.compared,
            "covered": indices.values.index.tolist(), "combined": self.combined,
        }  # fmt: skip

    def __call__(self, passage: str, /, **facts: Any) -> Text:
        return self.indices.gathered.writing.wording.say(passage, **self._facts | facts)

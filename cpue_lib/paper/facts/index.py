"""Facts about one index, which a passage knows as `index`. A change is a fact only if its interval excludes zero."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, get_args

import numpy as np
import pandas as pd

from cpue_lib.paper.facts.judgement import Judgement
from cpue_lib.privacy import withholding as privacy
from cpue_lib.privacy.measures import explanation_shown
from cpue_lib.results.remarks import WordedCheck, WordedNote, model_notes, worded_checks
from cpue_lib.review.checks.check import Status
from cpue_lib.review.diagnostics.nominal import Explanation, clear_level_ratio, explain
from cpue_lib.review.diagnostics.refits import untargeted_refit
from cpue_lib.review.sampling import unsampled_places
from cpue_lib.series.comparing import Pair, Slopes, trends
from cpue_lib.series.timeline import seasons_of, whole_years
from cpue_lib.series.trend import LEAST_YEARS, Jump, SegmentedTrend, Trend, further_peaks
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording import naming
from cpue_lib.wording.text import compass

_SUDDEN = 2


class StepChange(NamedTuple):
    before: float
    after: float
    line: Trend


@dataclass(frozen=True)
class RecentYears:
    """`mean` is their mean scaled index. Where they have a zero, it is against the mean of all years with the zeros."""

    years: list[int]
    mean: float
    has_zeros: bool
    line: Trend | None
    against_mean: Trend | None

    @property
    def are_consecutive(self) -> bool:
        return self.years[-1] - self.years[0] < len(self.years)


@dataclass(frozen=True)
class Shift:
    first: int
    last: int
    km: float
    direction: str


class IndexFacts:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._series, self._settings = analysis, analysis.series, analysis.settings
        table = analysis.series.estimates
        self._known = known = table[table["index"] > 0]
        self.above_zero, self.cvs = known["index"], known["cv"]
        self.mean_cv, self.mean_scaled_cv = known["cv"].mean(), known["scaled_cv"].mean()
        self.last_year, self.last = known.index[-1], known.iloc[-1].to_dict()
        self.zero_years, self.lost_years = (
            table.index[years].tolist() for years in (table["index"] == 0, table["index"].isna())
        )
        self.emptied_years = analysis.sample.ledger.emptied_years
        self.has_exclusions = bool(analysis.sample.ledger.n_left_out)
        self.total_units = naming.total_units(analysis.settings)

    @cached_property
    def ledger(self) -> privacy.Counts:
        return privacy.ledger_of(self._analysis)

    @property
    def rows_by_file(self) -> list[int]:
        shown = self.ledger.read is not None and self.ledger.by_file
        return [rows for _, rows in self._analysis.sample.ledger.read] if shown else []

    @property
    def own_reasons(self) -> list[str]:
        """The reasons for the filters that not all of the paper's analyses have."""
        shared = set.intersection(*(set(peer.settings.filters) for peer in self._analysis.peers))
        return [rule.reason for rule in self._settings.filters if rule.reason and rule not in shared]

    @property
    def n_fitted(self) -> int | None:
        """The number of sets in the fit, if that is clearly fewer than all of them."""
        result = self._analysis.result
        fitted = (result.fates() == "fitted").any(axis=1).sum()
        return fitted if fitted < 0.99 * len(self._analysis.sets) and not result.certain_years else None

    @property
    def correlation(self) -> float | None:
        known = self._known
        varies = len(known) > 2 and known["nominal"].nunique() > 1 and known["index"].nunique() > 1
        return known["index"].corr(known["nominal"]) if varies else None

    @property
    def trend(self) -> SegmentedTrend | None:
        return self._series.segmented_trend

    @property
    def jump(self) -> Jump | None:
        return None if self.zero_years else self._series.jump

    @property
    def peaks(self) -> list[int]:
        """The years of peaks besides the highest."""
        yearly = self._series.by_year()
        return further_peaks(yearly.index, yearly.covariance) if len(yearly.covariance) >= LEAST_YEARS else []

    @property
    def last_against_mean(self) -> Trend | None:
        is_comparable = (seasons_of(self._known.index) == seasons_of([self.last_year])).sum() > 1
        return self._series.against_mean([self.last_year], self._settings.limit_multiplier) if is_comparable else None

    @cached_property
    def recent(self) -> RecentYears | None:
        """The last five years that have an index, if there are others before them."""
        table = self._series.estimates.dropna(subset="index")
        years = whole_years(table.index)
        if len(set(years)) <= LEAST_YEARS:
            return None
        chosen = years >= np.unique(years)[-LEAST_YEARS]
        last = self._series.within(table.index[chosen])
        zeros = bool((last.index == 0).any())
        # A last year with only its best season would otherwise raise the mean.
        counted = table["scaled"].where(zeros | (table["scaled"] > 0))
        usual = counted.groupby(seasons_of(table.index)).transform("mean")[chosen].mean()
        against = None if zeros else self._series.against_mean(last.index.index, self._settings.limit_multiplier)
        return RecentYears(np.unique(years[chosen]).tolist(), last.scaled.mean() / usual, zeros, last.trend, against)

    @cached_property
    def _pairs(self) -> list[tuple[float, float]]:
        """Each period with an index, after the last one before it at the same time of year."""
        periods = self._series.index.dropna().index
        by_season = periods.groupby(seasons_of(periods)).values()
        return sorted((pair for season in by_season for pair in pairwise(season)), key=lambda pair: pair[1])

    @property
    def seasons(self) -> pd.Series | None:
        """Each step's mean index over that of the year, by the step's name, in the years that have every step."""
        index, timeline, yearly = self._series.index.dropna(), self._analysis.timeline, self._series.by_year().index
        ratios = (index / yearly.where(yearly > 0).reindex(whole_years(index.index)).to_numpy()).dropna()
        means = ratios.groupby(timeline.name_of_step, sort=False).mean() if timeline.has_steps else ratios[:0]
        return means if len(means) > 1 and len(yearly) > 2 else None

    def _change(self, before: float, after: float) -> StepChange | None:
        line = self._series.step(before, after)
        return StepChange(before, after, line) if line and line.supported else None

    @cached_property
    def last_change(self) -> StepChange | None:
        is_last = self._pairs and self._pairs[-1][1] == self._series.index.last_valid_index()
        return self._change(*self._pairs[-1]) if is_last else None

    @cached_property
    def largest_step(self) -> StepChange | None:
        """A sudden change before the last, which a trend would smooth over."""
        index = self._series.index.dropna()
        if len(self._pairs) < LEAST_YEARS - 1 or self.zero_years:
            return None
        before, after = max(self._pairs, key=lambda years: abs(math.log(index[years[1]] / index[years[0]])))
        is_told = after == index.index[-1] or (self.jump and self.jump.after == after)
        change = None if is_told else self._change(before, after)
        return change if change and not 1 / _SUDDEN < 1 + change.line.percent / 100 < _SUDDEN else None

    @property
    def missed_years_singled_out(self) -> list[int]:
        """The highest, lowest and last years, if an area had no sets in them."""
        ends = {self.above_zero.idxmax(), self.above_zero.idxmin(), self._series.index.last_valid_index()}
        missed = unsampled_places(self._analysis).any(axis=1)
        return [year for year in ends if missed.get(year)]

    @property
    def insignificant_year(self) -> list[float]:
        """The p of each part's test of year as a factor, if none finds that the years differ."""
        models = self._analysis.result.models
        ps = [model.type3["p"]["year"] for model in models if model.type3 is not None and "year" in model.type3.index]
        crossed = any(term.is_interaction for model in models for term in model.fixed)
        return ps if len(ps) == len(models) and all(p >= 0.05 for p in ps) and not (crossed or self.zero_years) else []

    @cached_property
    def shift(self) -> Shift | None:
        """How far the center of gravity moved, if its first and last limits do not overlap."""
        analysis, z = self._analysis, self._settings.limit_multiplier
        if not analysis.sample.space:
            return None
        shown = analysis.surface.shifts.drop(privacy.thin_years(self._settings, analysis.sets), errors="ignore")
        if len(shown) < 2:
            return None
        ends, projection = shown.iloc[[0, -1]], analysis.space.projection
        if not any(abs(ends[axis].diff().iloc[1]) > z * ends[f"{axis}_se"].sum() for axis in "xy"):
            return None
        centers = ends[["x", "y"]].to_numpy()
        first, last = projection.to_km(*centers.T) if projection else centers
        return Shift(
            ends.index[0], ends.index[1], math.dist(first, last), compass(*(last - first)) if projection else ""
        )

    @cached_property
    def nominal(self) -> Pair:
        return Pair.of(
            self._series.index, self._series.estimates["nominal"].drop(privacy.withheld_years(self._analysis))
        )

    @cached_property
    def why_not_nominal(self) -> Explanation:
        return explanation_shown(self._settings, explain(self._analysis, self.nominal))

    @property
    def level_ratio(self) -> float | None:
        return clear_level_ratio(self._analysis)

    @property
    def is_targeted(self) -> bool:
        return self._analysis.sample.choice is not None

    @property
    def untargeted(self) -> Slopes | None:
        """The trends with and without the choice of sets by their other species."""
        other = untargeted_index(self._analysis)
        return None if other is None else trends(self._series.index, other)

    @property
    def previous(self) -> tuple[list[int], Pair] | None:
        """The years of a previous index that is given as a table, and its comparison with this one."""
        previous = self._analysis.sample.previous
        if previous is None or self._analysis.continuity:
            return None
        return previous.index.index.tolist(), Pair.of(self._series.index, previous.index)

    @property
    def checks(self) -> list[WordedCheck]:
        return list(worded_checks(self._analysis).values())

    @cached_property
    def judgement(self) -> Judgement:
        return Judgement(self._analysis)

    @property
    def n_checks(self) -> dict[str, int]:
        """The number with each status."""
        return {status: sum(one.status == status for one in self.checks) for status in get_args(Status)}

    @property
    def notes(self) -> list[WordedNote]:
        return model_notes(self._analysis)


def untargeted_index(analysis: Analysis) -> pd.Series | None:
    """Return the index without the choice of sets, blank in years of too few vessels."""
    other, sets = untargeted_refit(analysis), analysis.sample.untargeted
    return (
        privacy.without_thin_years(other, analysis.settings, sets.sets)
        if sets and isinstance(other, pd.Series)
        else None
    )


def scaling(analyses: Collection[Analysis]) -> dict[str, Any]:
    """Return what an exhibit of these indices says of their confidence levels, and of the mean that scales them."""
    levels = list(dict.fromkeys(naming.confidence(analysis.settings) for analysis in analyses))
    return {"levels": levels, "has_zero_years": any(analysis.has_zero_years for analysis in analyses)}

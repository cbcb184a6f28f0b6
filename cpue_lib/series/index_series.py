"""An index over time, whether it comes from a fit, from results.json or from a table."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cpue_lib.series.timeline import CALENDAR, Timeline, seasons_of, whole_years
from cpue_lib.series.trend import Jump, SegmentedTrend, Trend, jump_in, log_linear_trend, segmented_trend, step


@dataclass(frozen=True, repr=False, eq=False)
class IndexSeries:
    """`estimates` has a row for each period. Its columns are `index` and, where known, the others of index.csv.

    `covariance` is that of the log of the index, between the periods in which the index is above zero. It is empty
    where the source gives none.
    """

    timeline: Timeline
    estimates: pd.DataFrame
    covariance: pd.DataFrame

    @classmethod
    def from_fit(cls, table: pd.DataFrame, covariance: pd.DataFrame, timeline: Timeline = CALENDAR) -> "IndexSeries":
        return cls(timeline, table.set_index("year"), covariance)

    @classmethod
    def from_results(cls, analysis: Mapping[str, Any]) -> "IndexSeries":
        """Read one analysis of results.json. Those of the first release have no covariance."""
        stored = analysis.get("covariance", {"years": [], "log_index": []})
        rows, timeline = pd.DataFrame(analysis["index"]), CALENDAR
        years, periods = stored["years"], rows.pop("year")
        if steps := analysis.get("time_step"):
            sampled = tuple(sorted(set(rows["step"])))
            timeline = Timeline(None, steps["unit"], steps["per_year"], tuple(steps["names"]), sampled)
            years = list(map(timeline.period, years, stored["steps"]))
            periods = timeline.period(periods, rows.pop("step")).rename("year")
        covariance = pd.DataFrame(stored["log_index"], years, years, dtype=float)
        return cls(timeline, rows.set_index(periods).astype(float), covariance)

    @classmethod
    def from_table(cls, index: pd.Series, timeline: Timeline = CALENDAR) -> "IndexSeries":
        index = index if timeline.has_steps else index.set_axis(index.index.astype(int))
        return cls(timeline, index.sort_index().to_frame("index"), pd.DataFrame())

    @property
    def index(self) -> pd.Series:
        return self.estimates["index"]

    @property
    def scaled(self) -> pd.Series:
        return self.estimates["scaled"]

    def within(self, periods: Collection[float]) -> "IndexSeries":
        known = self.covariance.index[self.covariance.index.isin(periods)]
        return replace(self, estimates=self.estimates.loc[list(periods)], covariance=self.covariance.loc[known, known])

    @property
    def trend(self) -> Trend | None:
        return log_linear_trend(self.index, self.covariance)

    @cached_property
    def segmented_trend(self) -> SegmentedTrend | None:
        return segmented_trend(self.index, self.covariance)

    @cached_property
    def jump(self) -> Jump | None:
        yearly = self.by_year()
        return jump_in(yearly.index, yearly.covariance)

    def against_mean(self, periods: Collection[float], multiplier: float) -> Trend:
        """Return how far these periods' mean lies from that of all with a catch, at the same times of year.

        The limits are those of that ratio, so the error that all periods share is not in them.
        """
        known = self.index[self.covariance.index]
        chosen, seasons = known.index.isin(periods), seasons_of(known.index)
        weights = pd.Series(chosen, dtype=float).groupby(seasons).transform("mean").to_numpy()
        ours, usual = known.to_numpy() * chosen, known.to_numpy() * weights
        slopes = ours / ours.sum() - usual / usual.sum()
        reach = multiplier * np.sqrt(np.log1p(max(slopes @ self.covariance.to_numpy() @ slopes, 0)))
        percent, lower, upper = (100 * (ours.sum() / usual.sum() * np.exp([0, -reach, reach]) - 1)).tolist()
        return Trend(percent, lower, upper, int(chosen.sum()))

    def step(self, first: float, second: float) -> Trend | None:
        """Return the change between two periods, if the index is above zero in both."""
        pair = self.within([first, second])
        return step(pair.index, pair.covariance) if len(pair.covariance) == 2 else None

    def by_year(self, cv: pd.Series | None = None, correlation: pd.DataFrame | None = None) -> "IndexSeries":
        """Return each year's mean over its steps, for the years that have every step that any year has.

        The steps' errors are their `cv`, with the `correlation` between them. Both are the index's own by default.
        """
        if not self.timeline.has_steps:
            return self
        known, periods = self.index.dropna(), self.covariance.index
        by_year = known.groupby(whole_years(known.index))
        index = by_year.mean()[by_year.size() == len(set(seasons_of(known.index)))].rename_axis("year")
        years, sd = index.index[index > 0], (self.estimates["cv"] if cv is None else cv)[periods].to_numpy()
        correlation = correlation_of(self.covariance) if correlation is None else correlation
        shares = (whole_years(periods) == years.to_numpy()[:, None]) * known[periods].to_numpy()
        shares /= shares.sum(axis=1, keepdims=True)
        relative = pd.DataFrame(shares @ (np.outer(sd, sd) * correlation.to_numpy()) @ shares.T, years, years)
        cvs, scaled = pd.Series(np.sqrt(np.diag(relative)), years), index / index[years].mean()
        reach = np.exp(1.96 * np.sqrt(np.log1p(cvs**2)))
        estimates = {"index": index, "cv": cvs, "scaled": scaled}
        estimates |= {"scaled_lcl": scaled / reach, "scaled_ucl": scaled * reach}
        return IndexSeries(Timeline(self.timeline.spelling), pd.DataFrame(estimates), np.log1p(relative))


def correlation_of(covariance: pd.DataFrame) -> pd.DataFrame:
    sd = np.sqrt(np.diag(covariance).clip(1e-300))
    return covariance / np.outer(sd, sd)

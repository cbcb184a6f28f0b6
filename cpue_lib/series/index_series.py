"""An index over time, whether it comes from a fit, from results.json or from a table."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from cpue_lib.series.timeline import CALENDAR, Timeline
from cpue_lib.series.trend import SegmentedTrend, Trend, log_linear_trend, segmented_trend, step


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
        covariance = pd.DataFrame(stored["log_index"], stored["years"], stored["years"], dtype=float)
        return cls(CALENDAR, pd.DataFrame(analysis["index"]).set_index("year").astype(float), covariance)

    @classmethod
    def from_table(cls, index: pd.Series) -> "IndexSeries":
        return cls(CALENDAR, index.set_axis(index.index.astype(int)).sort_index().to_frame("index"), pd.DataFrame())

    @property
    def index(self) -> pd.Series:
        return self.estimates["index"]

    @property
    def scaled(self) -> pd.Series:
        return self.estimates["scaled"]

    def within(self, periods: Collection[int]) -> "IndexSeries":
        known = self.covariance.index[self.covariance.index.isin(periods)]
        return replace(self, estimates=self.estimates.loc[list(periods)], covariance=self.covariance.loc[known, known])

    @property
    def trend(self) -> Trend | None:
        return log_linear_trend(self.index, self.covariance, self.timeline)

    @cached_property
    def segmented_trend(self) -> SegmentedTrend | None:
        return segmented_trend(self.index, self.covariance, self.timeline)

    def step(self, first: int, second: int) -> Trend | None:
        """Return the change between two periods, if the index is above zero in both."""
        pair = self.within([first, second])
        return step(pair.index, pair.covariance) if len(pair.covariance) == 2 else None

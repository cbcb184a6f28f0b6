"""The index of an analysis under other settings, from the files on. Remedies and sensitivities are such variants."""

import gc
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd

from cpue_lib.data.sample import Sample
from cpue_lib.errors import CpueError, Failure, ModelError
from cpue_lib.series.comparing import Slopes, on_scale_of, percent_from, trends
from cpue_lib.series.index_series import IndexSeries
from cpue_lib.series.timeline import whole_years
from cpue_lib.series.trend import LEAST_YEARS
from cpue_lib.settings.load import changed
from cpue_lib.study.analysis import Analysis, remembered
from cpue_lib.study.study import analysis_of

TREND, LEVEL, CV = 1.0, 0.1, 0.25
"""A change matters if it moves the trend by so many points a year, or the level or the CVs by these shares."""
MANY_SETS = 100_000
"""With more sets than this, a trial is made only if a finding turns on it, and only its index is kept."""


@dataclass(frozen=True, repr=False, eq=False)
class Variant:
    """How an `index` differs from that of the `base`, over the years in which both are above zero."""

    base: Analysis
    index: IndexSeries
    is_resampled: bool
    other: Callable[[], Analysis]
    """Gives the whole analysis behind the index."""

    @classmethod
    def of(cls, base: Analysis, other: Analysis) -> "Variant":
        return cls(base, other.series, bool(other.resampled), lambda: other)

    @cached_property
    def series(self) -> pd.Series:
        return on_scale_of(self.base.series.scaled, self.index.index)

    @cached_property
    def gaps(self) -> pd.Series:
        """In percent, once both are scaled."""
        return percent_from(self.base.series.index, self.index.index)

    @cached_property
    def slopes(self) -> Slopes:
        return trends(self.base.series.index, self.index.index)

    @property
    def level(self) -> float:
        """The ratio of the unscaled means."""
        ours, theirs = (one.index[self.gaps.index].mean() for one in (self.base.series, self.index))
        return float(theirs / ours)

    @property
    def cvs(self) -> tuple[float, float]:
        """The mean CV of each scaled index. Where only one has a bootstrap, the models' own are compared."""
        tables = [one.estimates.loc[self.gaps.index] for one in (self.base.series, self.index)]
        by_model = self.base.resampled and not self.is_resampled
        return tables[0]["model_scaled_cv" if by_model else "scaled_cv"].mean(), tables[1]["scaled_cv"].mean()

    @property
    def moves_trend(self) -> bool:
        return len(set(whole_years(self.gaps.index))) >= LEAST_YEARS and abs(self.slopes.gap) >= TREND

    @property
    def matters(self) -> bool:
        return bool(
            self.moves_trend
            or abs(np.log(self.level)) >= np.log1p(LEVEL)
            or abs(np.log(self.cvs[1] / self.cvs[0])) >= np.log1p(CV)
        )


def tried(analysis: Analysis, changes: Mapping[str, Any]) -> Variant | Failure:
    """Fit the analysis with these keys changed, selection included. The analysis keeps the answer."""
    key = json.dumps(changes, sort_keys=True)

    def fitted() -> Variant:
        return _variant(analysis, analysis.dataset.sample_of(changed(analysis.sample.given, changes)), changes)

    if key not in analysis.memory:
        try:
            analysis.memory[key] = fitted()
            if len(analysis.sets) > MANY_SETS:
                analysis.memory[key] = replace(analysis.memory[key], other=cache(lambda: fitted().other()))
        except CpueError as error:
            analysis.memory[key] = Failure.of(error)
    return analysis.memory[key]


@remembered
def sensitivities(analysis: Analysis) -> dict[str, Variant | Failure]:
    asked = analysis.sample.given.sensitivities
    return {
        name: analysis.attempt(f"The sensitivity “{name}”", lambda: _variant(analysis, sample, asked[name]))  # noqa: B023
        for name, sample in analysis.sample.sensitivities.items()
    }


def _variant(base: Analysis, sample: Sample, changes: Mapping[str, Any]) -> Variant:
    resampling = any(key.startswith("bootstrap") for key in changes)
    if len(sample.sets) > MANY_SETS:
        gc.collect()  # The sheet and its cells refer to each other, and would stay in memory beside the fit.
    variant = Variant.of(base, analysis_of(base.label, sample, base.dataset, base.judge, resampling))
    if variant.gaps.empty:
        raise ModelError(
            "it has no year with a catch in common with the index. Keep some years in both.", kind="no_index"
        )
    return variant

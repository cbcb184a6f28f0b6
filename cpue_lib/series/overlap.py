"""Set many series side by side: which are tied by shared years, their common scale, and whether they agree."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from cpue_lib.series.comparing import Pair
from cpue_lib.series.trend import LEAST_YEARS, Trend

LEAST_SHARED = 3
"""Once two series are put on one scale, fewer years than this say nothing of how far apart they are."""
CLEAR_DRIFT = 1.25
"""A difference in trend matters if the ratio of two series changes by this factor over their shared years."""
LARGE_DRIFT = 1.5
"""Two series whose ratio changes by this factor do not agree, even if that change may be chance."""
FALSE_DISCOVERIES = 0.05

Finding = Literal["too_few", "unclear", "agree", "opposed", "drift"]


def linked_groups(values: pd.DataFrame) -> list[list[str]]:
    """Return the columns in groups that share a year, directly or through others. `values` has a row a year."""
    seen = values.notna().to_numpy(dtype=int)
    linked = seen.T @ seen > 0
    for _ in range(len(linked).bit_length()):
        linked = linked @ linked
    return [list(group) for group in dict.fromkeys(tuple(values.columns[row]) for row in linked)]


def overlap_scales(values: pd.DataFrame) -> pd.Series:
    """Return what to divide each series by, so that all lie closest on the log scale in the years that they share.

    Each group of linked series is then at a mean of 1 over its years.
    """
    logs, seen = np.log(values), values.notna().to_numpy(dtype=float)
    design = np.diag(seen.sum(axis=0)) - seen.T / seen.sum(axis=1) @ seen
    departures = logs.sub(logs.mean(axis=1), axis=0).sum().to_numpy()
    scales = pd.Series(np.exp(np.linalg.lstsq(design, departures, rcond=1e-10)[0]), values.columns)
    for group in linked_groups(values):
        scales[group] *= np.exp(np.log(values[group] / scales[group]).mean(axis=1)).mean()
    return scales


@dataclass(frozen=True, repr=False, eq=False)
class Agreement:
    """How the `first` series compares with the `second`, over the `years` in which both are above zero."""

    first: str
    second: str
    years: list[int]
    finding: Finding = "too_few"
    typical_ratio: float = np.nan
    """The larger of the two over the smaller, as a geometric mean over the years, once both are on one scale."""
    correlation: float = np.nan
    drift: Trend | None = None
    """The yearly change in the ratio of the first to the second."""
    correlation_p: float = np.nan
    drift_p: float = np.nan

    @property
    def is_conflict(self) -> bool:
        return self.finding in ("opposed", "drift")

    def seen_from(self, name: str) -> "Agreement":
        """Return the comparison with this series as the first."""
        if name != self.second or not (line := self.drift):
            return self
        percent, lower, upper = (100 * (100 / (100 + value) - 1) for value in (line.percent, line.upper, line.lower))
        return replace(self, first=self.second, second=self.first, drift=Trend(percent, lower, upper, line.years))

    @property
    def total_drift(self) -> float:
        """The factor, of at least 1, by which the trend of the ratio changes over the shared years."""
        return float(np.exp(abs(np.log1p(self.drift.percent / 100)) * np.ptp(self.years))) if self.drift else 1.0


def agreements(pairs: Mapping[tuple[str, str], tuple[pd.Series, pd.Series]]) -> list[Agreement]:
    """Compare each pair. Conflicts are judged together, so that many pairs do not raise many false alarms."""
    measured = [_measured(*names, Pair.of(*series)) for names, series in pairs.items()]
    tested = [one for one in measured if one.drift]
    opposition = [one.correlation_p if one.correlation < 0 else 1.0 for one in tested]
    ordered = np.sort([*(one.drift_p for one in tested), *opposition])
    # Benjamini and Hochberg's rule.
    passing = ordered[ordered <= FALSE_DISCOVERIES * np.arange(1, len(ordered) + 1) / max(len(ordered), 1)]
    return [replace(one, finding=_finding(one, passing.max(initial=-1))) for one in measured]


def _finding(one: Agreement, limit: float) -> Finding:
    if not one.drift:
        return "too_few"
    if one.total_drift >= CLEAR_DRIFT and one.drift_p <= limit:
        return "drift"
    if one.correlation < 0 and one.correlation_p <= limit:
        return "opposed"
    together = one.correlation > 0 and one.correlation_p < 0.05
    return "agree" if together and one.total_drift < LARGE_DRIFT else "unclear"


def _measured(first: str, second: str, pair: Pair) -> Agreement:
    years = pair.ours.index.tolist()
    if len(years) < LEAST_SHARED:
        return Agreement(first, second, years)
    ours, theirs = (np.log(series.to_numpy()) for series in (pair.ours, pair.theirs))
    ours, theirs = ours - ours.mean(), theirs - theirs.mean()
    known = Agreement(first, second, years, typical_ratio=float(np.exp(np.abs(ours - theirs).mean())))
    if len(years) < LEAST_YEARS:
        return known
    time = np.array(years) - np.mean(years)
    slope = time @ (ours - theirs) / (time @ time)
    scatter = ours - theirs - slope * time
    df = _degrees_of_freedom(len(years), _persistence(scatter))
    error = max(np.sqrt(scatter @ scatter / df / (time @ time)), 1e-12)
    percent, lower, upper = (100 * np.expm1(slope + stdtrit(df, 0.975) * error * np.array([0, -1, 1]))).tolist()
    known = replace(known, drift=Trend(percent, lower, upper, len(years)), drift_p=2 * stdtr(df, -abs(slope) / error))
    if min(ours.std(), theirs.std()) < 1e-9:
        return known
    r = float(np.corrcoef(ours, theirs)[0, 1])
    # Each series' own trend is what the two may share, so only the persistence around it costs degrees of freedom.
    around = [_persistence(logs - time * (time @ logs) / (time @ time)) for logs in (ours, theirs)]
    df = _degrees_of_freedom(len(years), around[0] * around[1])
    return replace(known, correlation=r, correlation_p=2 * stdtr(df, -abs(r) * np.sqrt(df / max(1 - r**2, 1e-12))))


def _persistence(residuals: np.ndarray) -> float:
    """Return the correlation of each residual with the next, or 0 if that is negative."""
    return float(np.clip(residuals[1:] @ residuals[:-1] / max(residuals @ residuals, 1e-24), 0, 0.95))


def _degrees_of_freedom(n: int, persistence: float) -> float:
    """Years that resemble their neighbors count for fewer."""
    return max(n * (1 - persistence) / (1 + persistence) - 2, 2.0)

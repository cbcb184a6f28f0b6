"""The trend of an index: straight lines on the log scale, joined where its covariance supports a turn."""

from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from cpue_lib.series.timeline import CALENDAR, Timeline

LEAST_YEARS = 5
LEAST_STEPS = 3
"""A stretch between turning points has at least so many steps from one year with an index to the next."""


@dataclass(frozen=True)
class Trend:
    """The mean change from one year to the next, in percent, with 95% limits."""

    percent: float
    lower: float
    upper: float
    years: int

    @property
    def supported(self) -> bool:
        return self.lower > 0 or self.upper < 0

    @property
    def direction(self) -> int:
        return int(np.sign(self.percent)) * self.supported


@dataclass(frozen=True)
class SegmentedTrend:
    """There is one more of the `stretches` than of the `turns`, which are years."""

    turns: tuple[int, ...]
    stretches: tuple[Trend, ...]


class _Regression:
    """Generalized least squares of ln index: its `covariance`, plus the scatter that exceeds that."""

    def __init__(self, index: pd.Series, covariance: pd.DataFrame, timeline: Timeline) -> None:
        self.periods, self.years = covariance.index, np.array(timeline.positions(covariance.index))
        # In the covariance's own axes every weight matrix is diagonal.
        variances, self.axes = np.linalg.eigh(covariance.to_numpy())
        self.variances, self.y = variances.clip(0), self.axes.T @ np.log(index[covariance.index].to_numpy())

    def _solved(self, turns: tuple[int, ...], scatter: float) -> tuple[np.ndarray, np.ndarray, float, float]:
        """The intercept and slopes, their covariance, the weighted squares left, and what scatter adds to those."""
        ends = self.years[[0, *turns, -1]]
        X = self.axes.T @ np.column_stack(
            [np.ones(len(self.y)), *(self.years.clip(start, end) - (start + end) / 2 for start, end in pairwise(ends))]
        )
        w = 1 / (self.variances + scatter)
        V = np.linalg.inv(X.T * w @ X)
        beta = V @ (X.T @ (w * self.y))
        return beta, V, float(w @ (self.y - X @ beta) ** 2), float(w.sum() - np.sum(V * (X.T * w**2 @ X)))

    def df(self, turns: tuple[int, ...]) -> int:
        return len(self.y) - 2 - len(turns)

    def scatter(self, turns: tuple[int, ...]) -> float:
        *_, squares, growth = self._solved(turns, 1e-12)
        return max((squares - self.df(turns)) / growth, 1e-12)

    def slopes(self, turns: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
        beta, V, squares, _ = self._solved(turns, self.scatter(turns))
        return beta[1:], V[1:, 1:] * max(squares / self.df(turns), 1)

    def trend(self, turns: tuple[int, ...] = ()) -> SegmentedTrend:
        slopes, V = self.slopes(turns)
        margins = stdtrit(self.df(turns), 0.975) * np.sqrt(np.diag(V))
        percents = (100 * np.expm1(slopes[:, None] + margins[:, None] * [0, -1, 1])).tolist()
        steps = np.diff([0, *turns, len(self.y) - 1]).tolist()
        return SegmentedTrend(
            tuple(int(self.periods[turn]) for turn in turns),
            tuple(Trend(mean, low, high, step + 1) for (mean, low, high), step in zip(percents, steps, strict=True)),
        )

    def turning(self, number: int) -> SegmentedTrend | None:
        """Return the best trend with so many turns, if at each the slope changes by more than the search would find."""
        places = range(LEAST_STEPS, len(self.y) - LEAST_STEPS)
        tried = [turns for turns in combinations(places, number) if (np.diff(turns) >= LEAST_STEPS).all()]
        if not tried:
            return None
        scatter = self.scatter(())
        turns = min(tried, key=lambda turns: self._solved(turns, scatter)[2])
        slopes, V = self.slopes(turns)
        change = np.diff(np.eye(number + 1), axis=0)
        t = np.abs(change @ slopes) / np.sqrt(np.diag(change @ V @ change.T))
        trend = self.trend(turns)
        clear = (t > stdtrit(self.df(turns), 1 - 0.025 / len(places))).all()
        return trend if clear and any(stretch.supported for stretch in trend.stretches) else None


def log_linear_trend(index: pd.Series, covariance: pd.DataFrame, timeline: Timeline = CALENDAR) -> Trend | None:
    """Fit one line through the years of `covariance`, which is the covariance of the log of the index."""
    return _Regression(index, covariance, timeline).trend().stretches[0] if len(covariance) >= LEAST_YEARS else None


def step(index: pd.Series, covariance: pd.DataFrame) -> Trend:
    """The change from the first of two years to the second."""
    contrast = np.array([-1, 1])
    margin = 1.96 * np.sqrt(max(contrast @ covariance.to_numpy() @ contrast, 0))
    mean, low, high = (100 * np.expm1(contrast @ np.log(index.to_numpy()) + margin * np.array([0, -1, 1]))).tolist()
    return Trend(mean, low, high, 2)


def segmented_trend(index: pd.Series, covariance: pd.DataFrame, timeline: Timeline = CALENDAR) -> SegmentedTrend | None:
    """Return the best trend with at most two turning points."""
    if len(covariance) < LEAST_YEARS:
        return None
    regression = _Regression(index, covariance, timeline)
    return regression.turning(2) or regression.turning(1) or regression.trend()

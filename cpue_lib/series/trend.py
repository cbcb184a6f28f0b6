"""The trend of an index: straight lines on the log scale, joined where its covariance supports a turn."""

from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from cpue_lib.series.timeline import seasons_of, whole_years

LEAST_YEARS = 5
JUMP = PEAK = 1.5
"""The least ratio at which a change from one year to the next is a jump, and a high year a peak."""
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


@dataclass(frozen=True)
class Jump:
    """A lasting change from one year to the next, with the trend on each side where that has years enough."""

    before: int
    after: int
    change: Trend
    earlier: Trend | None
    later: Trend | None


class _Regression:
    """Generalized least squares of ln index: its `covariance`, plus the scatter between years that exceeds that.

    With steps within the year, each step has a level of its own. The steps of one year share that year's scatter, so
    twelve months are not taken for twelve independent years.
    """

    def __init__(self, index: pd.Series, covariance: pd.DataFrame) -> None:
        self.times, logs = covariance.index.to_numpy(float), np.log(index[covariance.index].to_numpy())
        self.years, year = np.unique(whole_years(self.times), return_inverse=True)
        self.middles = np.bincount(year, self.times) / np.bincount(year)
        season = np.unique(seasons_of(self.times), return_inverse=True)[1]
        self.levels = np.eye(season.max() + 1)[season]
        # In these axes every weight matrix is diagonal.
        variances, self.axes = np.linalg.eigh(covariance.to_numpy())
        self.variances, self.shared = variances.clip(0), np.ones(len(logs))
        if len(self.years) < len(logs):
            of_year = np.eye(len(self.years))[year]
            self.axes /= np.sqrt(self.variances + self._within_years(logs, of_year))
            shared, turned = np.linalg.eigh(self.axes.T @ of_year @ of_year.T @ self.axes)
            self.axes, self.variances, self.shared = self.axes @ turned, np.ones(len(logs)), shared.clip(0)
        self.y = self.axes.T @ logs

    def _within_years(self, logs: np.ndarray, of_year: np.ndarray) -> float:
        """Return the variance of the steps about their year and season, beyond what the covariance explains."""
        X = self.axes.T @ np.hstack([of_year, self.levels])
        left = np.eye(len(X)) - X @ np.linalg.pinv(X)
        excess = np.sum((left @ self.axes.T @ logs) ** 2) - np.diag(left) @ self.variances
        return max(excess / max(np.trace(left), 1), 1e-8)

    def _solved(
        self, turns: tuple[int, ...], scatter: float, jumps: bool = False
    ) -> tuple[np.ndarray, np.ndarray, float, float]:
        """The slopes and any jumps after the turns, their covariance, the weighted squares, and what scatter adds."""
        ends = [self.times[0], *self.middles[list(turns)], self.times[-1]]
        lines = (self.times.clip(start, end) - (start + end) / 2 for start, end in pairwise(ends))
        steps = [whole_years(self.times) > self.years[turn] for turn in turns if jumps]
        X, first = self.axes.T @ np.column_stack([self.levels, *lines, *steps]), self.levels.shape[1]
        w = 1 / (self.variances + scatter * self.shared)
        V = np.linalg.inv(X.T * w @ X)
        beta = V @ (X.T @ (w * self.y))
        growth = w @ self.shared - np.sum(V * (X.T * (w**2 * self.shared) @ X))
        return beta[first:], V[first:, first:], float(w @ (self.y - X @ beta) ** 2), float(growth)

    def df(self, turns: tuple[int, ...]) -> int:
        return len(self.years) - 2 - len(turns)

    def _residual_df(self, turns: tuple[int, ...]) -> int:
        return len(self.y) - self.levels.shape[1] - 1 - len(turns)

    def scatter(self, turns: tuple[int, ...]) -> float:
        *_, squares, growth = self._solved(turns, 1e-12)
        return max((squares - self._residual_df(turns)) / growth, 1e-12)

    def slopes(self, turns: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
        slopes, V, squares, _ = self._solved(turns, self.scatter(turns))
        return slopes, V * max(squares / self._residual_df(turns), 1)

    def trend(self, turns: tuple[int, ...] = ()) -> SegmentedTrend:
        slopes, V = self.slopes(turns)
        margins = stdtrit(self.df(turns), 0.975) * np.sqrt(np.diag(V))
        percents = (100 * np.expm1(slopes[:, None] + margins[:, None] * [0, -1, 1])).tolist()
        steps = np.diff([0, *turns, len(self.years) - 1]).tolist()
        return SegmentedTrend(
            tuple(int(self.years[turn]) for turn in turns),
            tuple(Trend(mean, low, high, step + 1) for (mean, low, high), step in zip(percents, steps, strict=True)),
        )

    def turning(self, number: int) -> SegmentedTrend | None:
        """Return the best trend with so many turns, if at each the slope changes by more than the search would find."""
        places = range(LEAST_STEPS, len(self.years) - LEAST_STEPS)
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

    def jump(self) -> int | None:
        """Return the place of the year after which the level shifts, if that is large and beyond the search's luck."""
        places, df = range(LEAST_STEPS - 1, len(self.years) - LEAST_STEPS), len(self.years) - 4
        if df < 4:
            return None
        common = self.scatter(())
        place = min(places, key=lambda place: self._solved((place,), common, jumps=True)[2])
        *_, squares, growth = self._solved((place,), 1e-12, jumps=True)
        effects, V, squares, _ = self._solved((place,), max((squares - df) / growth, 1e-12), jumps=True)
        t = abs(effects[-1]) / np.sqrt(V[-1, -1] * max(squares / df, 1))
        return place if abs(effects[-1]) >= np.log(JUMP) and t > stdtrit(df, 1 - 0.025 / len(places)) else None


def has_trend(periods: pd.Index) -> bool:
    """Whether there are enough years, and enough of them at the same time of year, to judge a trend."""
    repeats = len(periods) - len(set(seasons_of(periods)))
    return len(set(whole_years(periods))) >= LEAST_YEARS and repeats >= LEAST_YEARS - 1


def log_linear_trend(index: pd.Series, covariance: pd.DataFrame) -> Trend | None:
    """Fit one line through the years of `covariance`, which is the covariance of the log of the index."""
    return _Regression(index, covariance).trend().stretches[0] if has_trend(covariance.index) else None


def step(index: pd.Series, covariance: pd.DataFrame) -> Trend:
    """The change from the first of two years to the second."""
    contrast = np.array([-1, 1])
    margin = 1.96 * np.sqrt(max(contrast @ covariance.to_numpy() @ contrast, 0))
    mean, low, high = (100 * np.expm1(contrast @ np.log(index.to_numpy()) + margin * np.array([0, -1, 1]))).tolist()
    return Trend(mean, low, high, 2)


def segmented_trend(index: pd.Series, covariance: pd.DataFrame) -> SegmentedTrend | None:
    """Return the best trend with at most two turning points."""
    if not has_trend(covariance.index):
        return None
    regression = _Regression(index, covariance)
    return regression.turning(2) or regression.turning(1) or regression.trend()


def jump_in(index: pd.Series, covariance: pd.DataFrame) -> Jump | None:
    """Find the one shift in level that a line would pass off as a steady change. The periods are whole years."""
    years = covariance.index
    if not has_trend(years) or (place := _Regression(index, covariance).jump()) is None:
        return None
    pair = years[place : place + 2]
    change = step(index[pair], covariance.loc[pair, pair])
    near = np.log(index[years[place - 2 : place + 4]].to_numpy()) * np.sign(change.percent)
    # Three years on each side must all lie apart, or the change was a spike and did not last.
    shift = min(near[3] - near[2], near[3:].mean() - near[:3].mean())
    is_lasting = near[3:].min() - near[:3].max() >= shift / 2 >= np.log(JUMP) / 2
    if not (change.supported and is_lasting and pair[1] - pair[0] <= np.median(np.diff(years))):
        return None
    earlier, later = (
        log_linear_trend(index, covariance.loc[side, side]) for side in (years[: place + 1], years[place + 1 :])
    )
    return Jump(int(pair[0]), int(pair[1]), change, earlier, later)


def further_peaks(index: pd.Series, covariance: pd.DataFrame) -> list[int]:
    """Return the years, besides the highest, that stand well and clearly above a trough on each side."""
    years, logs, V = covariance.index, np.log(index[covariance.index].to_numpy()), covariance.to_numpy()
    peaks = []
    for top in np.flatnonzero(logs > np.log(1.2 * np.exp(logs).mean())):
        higher = np.flatnonzero(logs > logs[top])
        start, end = higher[higher < top].max(initial=-1) + 1, higher[higher > top].min(initial=len(logs))
        if not (len(higher) and start < top < end - 1 and abs(top - logs.argmax()) >= LEAST_STEPS):
            continue
        troughs = start + logs[start:top].argmin(), top + logs[top:end].argmin()
        errors = [np.sqrt(V[top, top] + V[low, low] - 2 * V[top, low]) for low in troughs]
        if (logs[top] - logs[list(troughs)] >= np.maximum(np.log(PEAK), 3 * np.array(errors))).all():
            peaks.append(int(years[top]))
    return sorted(sorted(peaks, key=lambda year: -index[year])[:2])

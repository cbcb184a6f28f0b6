"""Compare two yearly series, and divide the difference from a previous index among its causes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpue_lib.errors import Failure
from cpue_lib.series.timeline import whole_years, within_seasons
from cpue_lib.series.trend import LEAST_YEARS

CAUSES = ("data", "choices", "years", "model")


@dataclass(frozen=True, repr=False, eq=False)
class Change:
    """`table` has previous, current and difference by year and, unless there is a `failure`, each of CAUSES."""

    table: pd.DataFrame
    failure: Failure | None = None


def over_common_years(*series: pd.Series) -> list[pd.Series]:
    """Each series divided by its mean over the years in which all are above zero."""
    joint = pd.concat(series, axis=1, keys=range(len(series))).sort_index()
    means = joint[(joint > 0).all(axis=1)].mean()
    return [joint[place] / means[place] for place in joint]


def on_scale_of(base: pd.Series, other: pd.Series) -> pd.Series:
    """`other` with the mean that `base` has over their common years; NaN if they have none."""
    first, second = over_common_years(base, other)
    return second * (base / first).mean()


def percent_from(base: pd.Series, other: pd.Series) -> pd.Series:
    """How far `other` lies from `base` once it is on its scale, in each year in which both are above zero."""
    first, second = over_common_years(base, other)
    return (100 * (second / first - 1))[(first > 0) & (second > 0)]


def slope(series: pd.Series) -> float:
    """Return the unweighted least-squares change a year of a series' values above zero, in percent."""
    known = series[series > 0]
    time = within_seasons(known.index, known.index)
    return 100 * float(np.expm1(time @ np.log(known.to_numpy(float)) / (time @ time))) if time @ time > 1e-9 else 0.0


class Slopes(NamedTuple):
    """The unweighted trends of two series, in percent a year."""

    ours: float
    theirs: float

    @property
    def gap(self) -> float:
        return self.theirs - self.ours


def trends(index: pd.Series, other: pd.Series) -> Slopes:
    """Return both slopes over the years in which both series are above zero."""
    both = (index > 0) & (other.reindex(index.index) > 0)
    return Slopes(slope(index[both]), slope(other.reindex(index.index)[both]))


@dataclass(frozen=True, repr=False, eq=False)
class Pair:
    """Two series over the years in which both are above zero, each divided by its mean there."""

    ours: pd.Series
    theirs: pd.Series

    @classmethod
    def of(cls, ours: pd.Series, theirs: pd.Series) -> "Pair":
        ours, theirs = over_common_years(ours, theirs)
        both = (ours > 0) & (theirs > 0)
        return cls(ours[both], theirs[both])

    @property
    def n_years(self) -> int:
        return len(self.ours)

    @property
    def gaps(self) -> pd.Series:
        return self.ours / self.theirs - 1

    @property
    def mean_gap(self) -> float:
        return self.gaps.abs().mean()

    @property
    def farthest_year(self) -> int:
        return np.log1p(self.gaps).abs().idxmax()

    @property
    def is_same(self) -> bool:
        return self.gaps.abs().max() < 0.005

    @property
    def correlation(self) -> float | None:
        varies = self.n_years >= 4 and min(self.ours.std(), self.theirs.std()) >= 1e-9
        return self.ours.corr(self.theirs) if varies else None

    @property
    def slopes(self) -> Slopes:
        return trends(self.ours, self.theirs)

    @property
    def differs_in_trend(self) -> bool:
        """Whether the trends differ by a point a year or more, over enough years to tell."""
        return len(set(whole_years(self.ours.index))) >= LEAST_YEARS and abs(self.slopes.gap) >= 1


def decompose(previous: pd.Series, current: pd.Series, refits: list[pd.Series] | Failure) -> Change:
    """`refits` are the three steps from one to the other, each after one more of CAUSES, or why there are none."""
    then, now = over_common_years(previous, current)
    shared = (then > 0) & (now > 0)
    table = pd.DataFrame({"previous": then, "current": now, "difference": (now - then).where(shared)})
    if isinstance(refits, Failure):
        return Change(table, refits)
    steps = [refit.reindex(table.index).where(shared) for refit in refits]
    if any(step[shared].isna().any() for step in steps):
        return Change(table, Failure("no_index", "it gives no index for some of the years."))
    path = np.array([then, *(step / step.mean() for step in steps), now])
    return Change(table.assign(**dict(zip(CAUSES, np.diff(path, axis=0), strict=True))))

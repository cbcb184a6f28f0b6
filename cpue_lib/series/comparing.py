"""Divide the difference between an index and its predecessor among its causes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

CAUSES = ("data", "choices", "years", "model")


@dataclass(frozen=True, repr=False, eq=False)
class Change:
    """`table` has previous, current and difference by year and, unless there is a `failure`, each of CAUSES."""

    table: pd.DataFrame
    failure: str = ""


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


def decompose(previous: pd.Series, current: pd.Series, refits: list[pd.Series] | str) -> Change:
    """`refits` are the three steps from one to the other, each after one more of CAUSES, or why there are none."""
    then, now = over_common_years(previous, current)
    shared = (then > 0) & (now > 0)
    table = pd.DataFrame({"previous": then, "current": now, "difference": (now - then).where(shared)})
    if isinstance(refits, str):
        return Change(table, refits)
    steps = [refit.reindex(table.index).where(shared) for refit in refits]
    if any(step[shared].isna().any() for step in steps):
        return Change(table, "it gives no index for some of the years.")
    path = np.array([then, *(step / step.mean() for step in steps), now])
    return Change(table.assign(**dict(zip(CAUSES, np.diff(path, axis=0), strict=True))))

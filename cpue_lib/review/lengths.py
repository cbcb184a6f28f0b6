"""Summaries of lengths, where a row may stand for several fish."""

from collections.abc import Sequence

import numpy as np
import pandas as pd


def summary(fish: pd.DataFrame) -> pd.Series:
    """Return the number, least, greatest, mean and standard deviation of the lengths."""
    length, count = fish["length"], fish["count"]
    number = count.sum()
    mean = length @ count / number if number else np.nan
    spread = np.sqrt((length - mean) ** 2 @ count / (number - 1)) if number > 1 else np.nan
    return pd.Series({"n": round(number), "min": length.min(), "max": length.max(), "mean": mean, "std": spread})


def quantiles(fish: pd.DataFrame, shares: Sequence[float]) -> np.ndarray:
    """Return the quantiles that the lengths would have with a row for each fish."""
    ordered = fish.sort_values("length")
    ends = ordered["count"].cumsum().to_numpy()
    places = np.multiply(shares, max(ends[-1] - 1, 0))
    below, above = (
        ordered["length"].to_numpy()[np.searchsorted(ends, place, side="right").clip(max=len(ends) - 1)]
        for place in (np.floor(places), np.ceil(places))
    )
    return below + places % 1 * (above - below)

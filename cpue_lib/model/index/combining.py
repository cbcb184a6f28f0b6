"""Combine the yearly means of the two parts into the index, its variance and its limits."""

import math
from decimal import Decimal, localcontext

import numpy as np
import pandas as pd

_LARGEST_T = 200


def finney(t: float, m: int) -> float:
    """g_m(t) = 0F1(; m/2; m^2 t / (2 (m + 1))).

    SciPy's hyp0f1 loses accuracy at large m, and for negative t the series cancels, so it is summed in decimals.
    """
    if not abs(t) < _LARGEST_T:
        return math.nan
    with localcontext(prec=30 + int(abs(t))):
        x = Decimal(t) * m * m / (m + 1)
        total = term = Decimal(1)
        k = 0
        while k < abs(t) or abs(term) > abs(total) * Decimal("1e-20"):
            k += 1
            term *= x / (k * (m + 2 * (k - 1)))
            total += term
        return float(total)


def lognormal_means(mean: np.ndarray, v: np.ndarray, s2: np.ndarray, m: int) -> tuple[np.ndarray, np.ndarray]:
    """c and V(c) of Lo et al. (1992). Both are NaN where the correction gives no positive value."""
    first = np.array([finney(t, m) for t in (m + 1) * (s2 - v) / (2 * m)])
    second = np.array([finney(t, m) for t in (m + 1) * (s2 - 2 * v) / m])
    with np.errstate(over="ignore"):
        return _if_positive(np.exp(mean) * first, np.exp(2 * mean) * (first**2 - second))


def log_link_means(mean: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    with np.errstate(over="ignore"):
        return _if_positive(np.exp(mean), np.exp(2 * mean) * v)


def _if_positive(c: np.ndarray, variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    usable = (c > 0) & (variance > 0) & np.isfinite(c + variance)
    return np.where(usable, c, np.nan), np.where(usable, variance, np.nan)


def correlation(p: pd.Series, c: pd.Series) -> float:
    """Pearson's correlation over the years that have both; 0 where it is undefined."""
    both = pd.concat([p, c], axis=1).dropna()
    if len(both) < 3 or (both.std() <= 1e-12 * both.mean()).any():
        return 0.0
    return float(both.corr().iloc[0, 1])


def variance(parts: pd.DataFrame, form: str, rho: float) -> pd.Series:
    """Return the variance of the product p c, from `p`, `p_var`, `c` and `c_var` by year."""
    p, p_var, c, c_var = (parts[name] for name in ("p", "p_var", "c", "c_var"))
    extra = {"independent": 0, "goodman": -c_var * p_var, "correlated": 2 * c * p * rho * np.sqrt(c_var * p_var)}[form]
    return c**2 * p_var + p**2 * c_var + extra


def combine(parts: pd.DataFrame, variance: pd.Series, multiplier: float) -> pd.DataFrame:
    """The index, its CV and limits, and the same scaled to a mean of 1."""
    index = (parts["c"] * parts["p"]).where(variance > 0)
    cv = np.sqrt(variance.where(variance > 0)) / index
    errors = {f"{name}_se": np.sqrt(parts[f"{name}_var"]) for name in ("p", "c")}
    return with_limits(index, cv, multiplier).assign(p=parts["p"], c=parts["c"], **errors)


def of_scaled(index: pd.Series, covariance: pd.DataFrame) -> np.ndarray:
    """The covariance of the log of the scaled index. Error that all years share cancels in it."""
    J = np.eye(len(index)) - (index / index.sum()).to_numpy()
    return J @ covariance.to_numpy() @ J.T


def with_limits(index: pd.Series, cv: pd.Series, multiplier: float) -> pd.DataFrame:
    spread = np.exp(multiplier * np.sqrt(np.log1p(cv**2)))
    table = pd.DataFrame({"index": index, "cv": cv, "lcl": index / spread, "ucl": index * spread})
    mean = index.mean()
    return table.assign(scaled=index / mean, scaled_lcl=table["lcl"] / mean, scaled_ucl=table["ucl"] / mean)

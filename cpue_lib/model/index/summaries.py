"""The checks behind what the paper says of a trend and of the residuals."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

LEAST_YEARS = 5
_SHAPIRO_LIMIT = 5_000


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


def log_linear_trend(index: pd.DataFrame) -> Trend | None:
    """Regress ln index on year, weighting by sampling variance plus the scatter between years that exceeds it."""
    known = index[index["index"] > 0]
    if len(known) < LEAST_YEARS:
        return None
    y, sampling = np.log(known["index"].to_numpy()), np.log1p(known["cv"].to_numpy() ** 2)
    X = np.column_stack([np.ones(len(y)), known["year"] - known["year"].mean()])
    df = len(y) - 2

    def fit(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        covariance = np.linalg.inv(X.T * weights @ X)
        beta = covariance @ (X.T * weights @ y)
        return beta, covariance, float(weights @ (y - X @ beta) ** 2)

    weights = 1 / sampling
    _, covariance, q = fit(weights)
    between = max((q - df) / (weights.sum() - np.trace(covariance @ (X.T * weights**2 @ X))), 0)
    beta, covariance, q = fit(1 / (sampling + between))
    margin = stdtrit(df, 0.975) * np.sqrt(covariance[1, 1] * max(q / df, 1))
    percent, lower, upper = (100 * float(np.expm1(beta[1] + shift)) for shift in (0, -margin, margin))
    return Trend(percent, lower, upper, len(y))


@dataclass(frozen=True)
class Shape:
    n: int
    skewness: float
    excess_kurtosis: float
    test: str
    p: float


def residual_shape(residuals: np.ndarray) -> Shape | None:
    from scipy import stats

    if len(residuals) < 20:
        return None
    small = len(residuals) <= _SHAPIRO_LIMIT
    test, result = (
        ("Shapiro–Wilk", stats.shapiro(residuals)) if small else ("D’Agostino–Pearson", stats.normaltest(residuals))
    )
    return Shape(
        len(residuals), float(stats.skew(residuals)), float(stats.kurtosis(residuals)), test, float(result.pvalue)
    )

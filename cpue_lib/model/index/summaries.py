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


def slope(series: pd.Series) -> float:
    """The plain least-squares change a year of a series' values above zero, in percent."""
    known = series[series > 0]
    return 100 * float(np.expm1(np.polyfit(known.index.astype(float), np.log(known), 1)[0])) if len(known) > 1 else 0.0


def log_linear_trend(index: pd.Series, covariance: pd.DataFrame) -> Trend | None:
    """Regress ln index on year by generalized least squares: `covariance`, plus the scatter that exceeds it."""
    if len(covariance) < LEAST_YEARS:
        return None
    years, S = covariance.index.to_numpy(dtype=float), covariance.to_numpy()
    y, X, df = np.log(index[covariance.index].to_numpy()), np.vander(years - years.mean(), 2, True), len(years) - 2

    def fit(between: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        W = np.linalg.inv(S + between * np.eye(len(y)))
        V = np.linalg.inv(X.T @ W @ X)
        return V @ X.T @ W @ y, V, W - W @ X @ V @ X.T @ W

    P = fit(1e-12)[2]
    beta, V, P = fit(max((y @ P @ y - df) / np.trace(P), 1e-12))
    margin = stdtrit(df, 0.975) * np.sqrt(V[1, 1] * max(y @ P @ y / df, 1))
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

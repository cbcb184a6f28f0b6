"""The shape of a set of residuals."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

SKEWNESS, KURTOSIS = 0.5, 1.0
_SHAPIRO_LIMIT = 5_000


@dataclass(frozen=True, repr=False, eq=False)
class Shape:
    n: int
    skewness: float
    excess_kurtosis: float
    residuals: np.ndarray

    @property
    def limits(self) -> tuple[float, float]:
        """The largest skewness and kurtosis that pass. Each is at least two standard errors, for small samples."""
        return max(SKEWNESS, 2 * np.sqrt(6 / self.n)), max(KURTOSIS, 2 * np.sqrt(24 / self.n))

    @property
    def is_within_limits(self) -> bool:
        return bool(abs(self.skewness) <= self.limits[0] and abs(self.excess_kurtosis) <= self.limits[1])

    @property
    def test(self) -> str:
        return "Shapiro–Wilk" if self.n <= _SHAPIRO_LIMIT else "D’Agostino–Pearson"

    @cached_property
    def p(self) -> float:
        """On demand, since scipy.stats takes longer to load than most fits take."""
        from scipy import stats

        return float((stats.shapiro if self.n <= _SHAPIRO_LIMIT else stats.normaltest)(self.residuals).pvalue)


def residual_shape(residuals: np.ndarray) -> Shape | None:
    if len(residuals) < 20:
        return None
    z = (residuals - residuals.mean()) / (residuals.std() or np.nan)
    return Shape(len(z), float(np.mean(z**2 * z)), float(np.mean((z**2) ** 2) - 3), residuals)

"""The plain slope of a series, and the shape of residuals."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

_SHAPIRO_LIMIT = 5_000


def slope(series: pd.Series) -> float:
    """The plain least-squares change a year of a series' values above zero, in percent."""
    known = series[series > 0]
    return 100 * float(np.expm1(np.polyfit(known.index.astype(float), np.log(known), 1)[0])) if len(known) > 1 else 0.0


@dataclass(frozen=True, repr=False, eq=False)
class Shape:
    n: int
    skewness: float
    excess_kurtosis: float
    residuals: np.ndarray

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

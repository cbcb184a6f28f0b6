"""What every way of fitting gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from cpue_lib.model.fitting.kenward_roger import KenwardRoger

if TYPE_CHECKING:
    from cpue_lib.model.fitting.maximum import Maximum

ZERO_VARIANCE = 1e-6
_BLOCK = 2_048


@dataclass(frozen=True, repr=False, eq=False)
class Estimates:
    """`eta` includes predicted random effects. `criterion` is -2 restricted log likelihood, for the design as coded."""

    beta: np.ndarray
    covariance: np.ndarray
    eta: np.ndarray
    variances: dict[str, float]
    criterion: float
    n_variances: int
    kenward_roger: KenwardRoger | None = None
    statsmodels: Callable[[], Any] | None = None
    effects: np.ndarray = field(default_factory=lambda: np.zeros(0))
    joint: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None
    """The covariance of quantities with these gradients in the coefficients and in the random effects."""
    maximum: "Maximum | None" = None
    """Of a fit by likelihood. Its `criterion` is not restricted, and `n_variances` counts every parameter."""


def weighted_gram(X: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """X'WX, a block of rows at a time so that X is never copied whole."""
    if (weights == 1).all():
        return X.T @ X
    gram = np.zeros((X.shape[1], X.shape[1]))
    for start in range(0, len(X), _BLOCK):
        block = X[start : start + _BLOCK] * np.sqrt(weights[start : start + _BLOCK, None])
        gram += block.T @ block
    return gram


def inverse_and_log_det(matrix: np.ndarray) -> tuple[np.ndarray, float]:
    lower = np.linalg.cholesky(matrix)
    root = np.linalg.inv(lower)
    return root.T @ root, 2 * float(np.log(np.diag(lower)).sum())


def restricted_criterion(log_det: float, log_weights: float, rss: float, df: int, scale: float) -> float:
    """ln|V| + ln|X'V^-1 X| + r'V^-1 r + df ln 2 pi, where V is `scale` times the matrix that the others refer to."""
    return log_det - log_weights + rss / scale + df * float(np.log(2 * np.pi * scale))

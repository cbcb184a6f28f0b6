"""What every way of fitting gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cpue_lib.model.fitting.kenward_roger import KenwardRoger
from cpue_lib.model.fitting.maximum import Maximum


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
    maximum: Maximum | None = None
    """Of a fit by likelihood. Its `criterion` is not restricted, and `n_variances` counts every parameter."""

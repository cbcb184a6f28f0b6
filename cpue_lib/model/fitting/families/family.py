"""What every error distribution provides: for a GLM, for a fit by likelihood, and for predicting a set."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from cpue_lib.model.fitting import likelihoods
from cpue_lib.model.fitting.rows import Rows
from cpue_lib.settings.model_keys import Part


@dataclass(frozen=True)
class Family:
    """A model with a log link, unless a subclass has another. `shape` is the one extra parameter, if any."""

    label: ClassVar[str]
    """In lower case and with underscores, this is also its name in the `family` key."""
    shape_name: ClassVar[str] = "shape"
    part: ClassVar[Part] = "catch"
    extra_parameters: ClassVar[int] = 0
    counted: ClassVar[bool] = False
    Likelihood: ClassVar[type[likelihoods.Likelihood]]
    shape: float = np.nan
    dispersion: float | None = None
    """Known or found by maximum likelihood; None for Pearson's estimate."""
    inflated: bool = False

    @property
    def title(self) -> str:
        label = f"zero-inflated {self.label}" if self.inflated else self.label
        return f"{label} {'model' if self.part == 'catch' else 'submodel'}"

    def start(self, rows: Rows) -> np.ndarray:
        return np.log((rows.y + rows.y.mean()) / 2)

    def mean(self, eta: np.ndarray) -> np.ndarray:
        return np.exp(np.clip(eta, -300, 300))

    def precision(self, rows: Rows, mu: np.ndarray) -> np.ndarray:
        """mu^2 / V(mu)."""
        raise NotImplementedError

    def working(self, rows: Rows, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The weight of one observation's pseudo-datum z, and z - eta."""
        mu = self.mean(eta)
        return self.precision(rows, mu), rows.y / mu - 1

    def excess_curvature(self, rows: Rows, eta: np.ndarray) -> np.ndarray | float:
        """Return s, such that a row's observed information is its expected one times 1 + s (y / mu - 1).

        It is d ln V / d ln mu - 1 for a log link, and 0 for any family whose link is canonical.
        """
        return 0.0

    def deviance(self, rows: Rows, eta: np.ndarray) -> float:
        raise NotImplementedError

    def log_likelihood(self, rows: Rows, eta: np.ndarray, dispersion: float) -> float:
        raise NotImplementedError

    def is_certain(self, rows: Rows, eta: np.ndarray) -> np.ndarray:
        """Rows fitted at the edge of what is possible, which tell nothing more of the coefficients."""
        return (rows.y == 0) & (eta < np.log(rows.y.mean()) - 15)

    def refined(self, rows: Rows, eta: np.ndarray) -> Self:
        """The family with its own parameters at their maximum likelihood, given the means."""
        return self

    def statsmodels(self, rows: Rows, X: np.ndarray) -> Any:
        raise NotImplementedError

    def expected(self, eta: np.ndarray, dispersion: float) -> np.ndarray:
        """The mean CPUE of a set. This and the next three leave out the chance of a catch, or of an extra zero."""
        return np.exp(eta)

    def squared_cv(self, eta: np.ndarray, exposure: np.ndarray, dispersion: float) -> np.ndarray | float:
        raise NotImplementedError

    def cdf(self, y: np.ndarray, eta: np.ndarray, exposure: np.ndarray, dispersion: float) -> np.ndarray:
        """`y` is CPUE."""
        raise NotImplementedError

    def draw(self, eta: np.ndarray, exposure: np.ndarray, dispersion: float, rng: np.random.Generator) -> np.ndarray:
        """A CPUE for each `eta`."""
        raise NotImplementedError


def glm_of(y: np.ndarray, X: np.ndarray, family: Any, **options: Any) -> Any:
    from statsmodels.genmod.generalized_linear_model import GLM

    return GLM(y, X, family=family, hasconst=True, **options)

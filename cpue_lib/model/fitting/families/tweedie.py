"""Catches that are zero or any positive amount."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import gammainc, gammaln, loggamma, xlogy

from cpue_lib.model.fitting import likelihoods
from cpue_lib.model.fitting.families.family import Family, glm_of
from cpue_lib.model.fitting.likelihoods import Terms
from cpue_lib.model.fitting.rows import Rows


@dataclass(frozen=True)
class Tweedie(Family):
    """`shape` is the power, between 1 and 2."""

    label, shape_name = "Tweedie", "power"
    extra_parameters = 2
    POWERS: ClassVar[tuple[float, float]] = (1.01, 1.99)
    shape: float = 1.5

    def precision(self, rows: Rows, mu: np.ndarray) -> np.ndarray:
        return mu ** (2 - self.shape)

    def excess_curvature(self, rows: Rows, eta: np.ndarray) -> np.ndarray | float:
        return self.shape - 1

    def deviance(self, rows: Rows, eta: np.ndarray) -> float:
        y, mu, p = rows.y, self.mean(eta), self.shape
        return 2 * float(
            (y ** (2 - p) / ((1 - p) * (2 - p)) - y * mu ** (1 - p) / (1 - p) + mu ** (2 - p) / (2 - p)).sum()
        )

    def log_likelihood(self, rows: Rows, eta: np.ndarray, dispersion: float) -> float:
        mu, p = self.mean(eta), self.shape
        total = -float((mu ** (2 - p) / (2 - p) + rows.y * mu ** (1 - p) / (p - 1)).sum()) / dispersion
        y, repeats = np.unique(rows.y[rows.y > 0], return_counts=True)
        return total + float(repeats @ tweedie_series(y, p, dispersion))

    def estimate_dispersion(self, rows: Rows, eta: np.ndarray) -> float:
        from scipy.optimize import minimize_scalar

        near = np.log(self.deviance(rows, eta) / len(rows))
        best = minimize_scalar(
            lambda x: -self.log_likelihood(rows, eta, np.exp(x)), bounds=(near - 4, near + 4), method="bounded"
        )
        return float(np.exp(best.x))

    def refined(self, rows: Rows, eta: np.ndarray) -> Self:
        from scipy.optimize import minimize

        # The dispersion's units depend on the power; at a mean of 1 they do not.
        unit = float(np.exp(eta.mean()))

        def loss(x: np.ndarray) -> float:
            return -replace(self, shape=x[0]).log_likelihood(rows, eta, np.exp(x[1]) * unit ** (2 - x[0])) / len(rows)

        start = [
            self.shape,
            np.log((self.dispersion or self.deviance(rows, eta) / len(rows)) / unit ** (2 - self.shape)),
        ]
        best = minimize(loss, start, method="SLSQP", bounds=[self.POWERS, (-15, 15)], options={"ftol": 1e-13})
        return replace(self, shape=float(best.x[0]), dispersion=float(np.exp(best.x[1]) * unit ** (2 - best.x[0])))

    def statsmodels(self, rows: Rows, X: np.ndarray) -> Any:
        from statsmodels.genmod import families

        return glm_of(rows.y, X, families.Tweedie(var_power=self.shape))

    def _compound(self, eta: np.ndarray, dispersion: float) -> tuple[np.ndarray, float, np.ndarray]:
        """A catch is a Poisson number of gamma amounts: the mean number, and the amounts' shape and scale."""
        mu, p = np.exp(eta), self.shape
        return mu ** (2 - p) / (dispersion * (2 - p)), (2 - p) / (p - 1), dispersion * (p - 1) * mu ** (p - 1)

    def squared_cv(self, eta: np.ndarray, exposure: np.ndarray, dispersion: float) -> np.ndarray | float:
        return dispersion * np.exp(eta) ** (self.shape - 2)

    def cdf(self, y: np.ndarray, eta: np.ndarray, exposure: np.ndarray, dispersion: float) -> np.ndarray:
        rate, shape, scale = self._compound(eta, dispersion)
        first, total = np.maximum(np.floor(rate - 7 * np.sqrt(rate)), 1), np.exp(-rate)
        for step in range(int(14 * np.sqrt(np.nanmax(rate, initial=0))) + 12):
            j = first + step
            total = total + np.exp(xlogy(j, rate) - rate - gammaln(j + 1)) * gammainc(j * shape, y / scale)
        return total

    def draw(self, eta: np.ndarray, exposure: np.ndarray, dispersion: float, rng: np.random.Generator) -> np.ndarray:
        rate, shape, scale = self._compound(eta, dispersion)
        return rng.gamma(rng.poisson(rate) * shape, scale)

    class Likelihood(likelihoods.Likelihood):
        """Its parameters are the power, and ln dispersion at a mean of 1, which hardly depends on the power."""

        def __init__(self, family: Family, rows: Rows, eta: np.ndarray) -> None:
            super().__init__(family, rows, eta)
            self._unit = float(np.log(rows.y[rows.y > 0]).mean())
            self.start = [family.shape, np.log(family.dispersion or 1) - (2 - family.shape) * self._unit]
            self.bounds = [Tweedie.POWERS, (-15, 15)]
            self._amounts, self._repeats = np.unique(rows.y[rows.y > 0], return_counts=True)

        def _log_dispersion(self, parameters: np.ndarray) -> Any:
            return parameters[1] + (2 - parameters[0]) * self._unit

        def terms(self, eta: np.ndarray, parameters: np.ndarray) -> Terms:
            up, down, scale = 2 - parameters[0], parameters[0] - 1, self._log_dispersion(parameters)
            a, b = np.exp(up * eta - scale), self.y * np.exp(-down * eta - scale)
            return a / up + b / down, a - b, up * a + down * b, up**2 * a - down**2 * b

        def constant(self, parameters: np.ndarray) -> Any:
            return -self._repeats @ tweedie_series(
                self._amounts, parameters[0], np.exp(self._log_dispersion(parameters))
            )

        def fitted(self, parameters: np.ndarray) -> Family:
            return replace(
                self.family, shape=float(parameters[0]), dispersion=float(np.exp(self._log_dispersion(parameters)))
            )


def tweedie_series(y: np.ndarray, p: Any, dispersion: Any) -> np.ndarray:
    """The log of the part of a positive amount's density that is free of its mean.

    The amount is a Poisson number of gamma ones, summed over the numbers near the likeliest (Dunn and Smyth 2005).
    """
    alpha = (2 - p) / (p - 1)
    slope = alpha * np.log(y / (dispersion * (p - 1))) - np.log(dispersion * (2 - p))
    likeliest = np.real(y ** (2 - p) / (dispersion * (2 - p)))
    # Where the terms are many they are smooth, and every few stand for all.
    stride = np.maximum(np.floor(np.sqrt(likeliest * (np.real(p) - 1)) / 1.5), 1)
    j = np.maximum(np.round(likeliest) - 24 * stride, 1)[:, None] + stride[:, None] * np.arange(56)
    numbers, place = np.unique(j, return_inverse=True)
    terms = j * slope[:, None] - (gammaln(numbers + 1) + loggamma(alpha * numbers))[place.reshape(j.shape)]
    top = terms.real.max(axis=1)
    return top + np.log(stride * np.exp(terms - top[:, None]).sum(axis=1) / y)

"""Catches that are counted."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import betainc, gammaln, loggamma, xlogy

from cpue_lib.model.fitting import likelihoods
from cpue_lib.model.fitting.families.family import Family, glm_of
from cpue_lib.model.fitting.likelihoods import Terms
from cpue_lib.model.fitting.rows import Rows


@dataclass(frozen=True)
class Counts(Family):
    """A set's catch is predicted by a negative binomial."""

    counted = True

    def count_shape(self, eta: np.ndarray, exposure: np.ndarray, dispersion: float) -> np.ndarray:
        raise NotImplementedError

    def squared_cv(self, eta: np.ndarray, exposure: np.ndarray, dispersion: float) -> np.ndarray | float:
        return 1 / (np.exp(eta) * exposure) + 1 / self.count_shape(eta, exposure, dispersion)

    def cdf(self, y: np.ndarray, eta: np.ndarray, exposure: np.ndarray, dispersion: float) -> np.ndarray:
        k = self.count_shape(eta, exposure, dispersion)
        return betainc(k, np.floor(y * exposure + 1e-6) + 1, k / (k + np.exp(eta) * exposure))

    def draw(self, eta: np.ndarray, exposure: np.ndarray, dispersion: float, rng: np.random.Generator) -> np.ndarray:
        k = self.count_shape(eta, exposure, dispersion)
        return rng.poisson(np.minimum(rng.gamma(k, np.exp(eta) * exposure / k), 1e15)) / exposure


@dataclass(frozen=True)
class Poisson(Counts):
    label = "Poisson"

    def precision(self, rows: Rows, mu: np.ndarray) -> np.ndarray:
        return rows.exposure * mu

    def deviance(self, rows: Rows, eta: np.ndarray) -> float:
        mu = self.mean(eta)
        return 2 * float(rows.exposure @ (xlogy(rows.y, rows.y / mu) - rows.y + mu))

    def log_likelihood(self, rows: Rows, eta: np.ndarray, dispersion: float) -> float:
        catch, mean = rows.y * rows.exposure, self.mean(eta) * rows.exposure
        return float((xlogy(catch, mean) - mean - gammaln(catch + 1)).sum())

    def statsmodels(self, rows: Rows, X: np.ndarray) -> Any:
        from statsmodels.genmod import families

        return glm_of(rows.y * rows.exposure, X, families.Poisson(), exposure=rows.exposure)

    def count_shape(self, eta: np.ndarray, exposure: np.ndarray, dispersion: float) -> np.ndarray:
        """For quasi-Poisson, one that makes the variance the dispersion times the mean."""
        return np.exp(eta) * exposure / max(dispersion - 1, 1e-6)

    class Likelihood(likelihoods.Likelihood):
        def __init__(self, family: Family, rows: Rows, eta: np.ndarray) -> None:
            super().__init__(family, rows, eta)
            self.catch = rows.y * rows.exposure
            self._constant = (gammaln(self.catch + 1) - self.catch * np.log(rows.exposure)).sum()

        def terms(self, eta: np.ndarray, parameters: np.ndarray) -> Terms:
            mean = self.rows.exposure * np.exp(eta)
            return mean - self.catch * eta, mean - self.catch, mean, mean

        def constant(self, parameters: np.ndarray) -> Any:
            return self._constant


@dataclass(frozen=True)
class NegativeBinomial(Counts):
    """NB2: a catch with mean m has variance m + m^2 / shape."""

    label = "negative binomial"
    extra_parameters = 1
    shape: float = 1.0
    dispersion: float | None = 1.0

    def precision(self, rows: Rows, mu: np.ndarray) -> np.ndarray:
        return 1 / (1 / (rows.exposure * mu) + 1 / self.shape)

    def excess_curvature(self, rows: Rows, eta: np.ndarray) -> np.ndarray | float:
        return 1 / (1 + self.shape / (rows.exposure * self.mean(eta)))

    def deviance(self, rows: Rows, eta: np.ndarray) -> float:
        catch, mean = rows.y * rows.exposure, self.mean(eta) * rows.exposure
        return 2 * float(
            (xlogy(catch, catch / mean) - (catch + self.shape) * np.log1p((catch - mean) / (mean + self.shape))).sum()
        )

    def log_likelihood(self, rows: Rows, eta: np.ndarray, dispersion: float) -> float:
        catch, mean, k = rows.y * rows.exposure, self.mean(eta) * rows.exposure, self.shape
        ways = gammaln(catch + k) - gammaln(k) - gammaln(catch + 1)
        return float((ways + xlogy(catch, mean / (mean + k)) - k * np.log1p(mean / k)).sum())

    def refined(self, rows: Rows, eta: np.ndarray) -> Self:
        from scipy.optimize import minimize_scalar

        def loss(log_shape: float) -> float:
            return -replace(self, shape=np.exp(log_shape)).log_likelihood(rows, eta, 1)

        # At the upper bound the catches are Poisson to all purposes.
        best = minimize_scalar(loss, bounds=(-10, 10), method="bounded", options={"xatol": 1e-7})
        return replace(self, shape=float(np.exp(best.x)))

    def statsmodels(self, rows: Rows, X: np.ndarray) -> Any:
        from statsmodels.genmod import families

        return glm_of(
            rows.y * rows.exposure, X, families.NegativeBinomial(alpha=1 / self.shape), exposure=rows.exposure
        )

    def count_shape(self, eta: np.ndarray, exposure: np.ndarray, dispersion: float) -> np.ndarray:
        return np.full(eta.shape, self.shape)

    class Likelihood(Poisson.Likelihood):
        """Its parameter is ln(1 / shape + 0.01), in which the Poisson limit is a bound and not a plain."""

        def __init__(self, family: Family, rows: Rows, eta: np.ndarray) -> None:
            super().__init__(family, rows, eta)
            self.start, self.bounds = [np.log(1 / family.shape + 0.01)], [(np.log(0.01 + np.exp(-10)), 10)]
            self._counts, self._repeats = np.unique(self.catch.round(), return_counts=True)

        def terms(self, eta: np.ndarray, parameters: np.ndarray) -> Terms:
            k, mean = 1 / (np.exp(parameters[0]) - 0.01), self.rows.exposure * np.exp(eta)
            # Written so that no term grows with the catch, whose rounding would drown the search in a huge one.
            share, rest = mean / (mean + k), k / (mean + k)
            second = (self.catch + k) * share * rest
            value = k * np.log1p(mean / k) + self.catch * np.log(1 + k / (mean + 1e-300))
            return value, k * share - self.catch * rest, second, second * (rest - share)

        def constant(self, parameters: np.ndarray) -> Any:
            k = 1 / (np.exp(parameters[0]) - 0.01)
            return self._repeats @ (gammaln(self._counts + 1) - loggamma(self._counts + k) + loggamma(k))

        def fitted(self, parameters: np.ndarray) -> Family:
            return replace(self.family, shape=float(1 / (np.exp(parameters[0]) - 0.01)), dispersion=1.0)

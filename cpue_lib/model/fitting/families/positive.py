"""How much a positive set catches, in a delta model."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import gammainc, gammaln, loggamma, ndtr

from cpue_lib.model.fitting import likelihoods
from cpue_lib.model.fitting.families.family import Family, glm_of
from cpue_lib.model.fitting.likelihoods import Terms
from cpue_lib.model.fitting.rows import Rows


@dataclass(frozen=True)
class Lognormal(Family):
    """`y` is ln CPUE."""

    label = "lognormal"
    extra_parameters = 1
    part = "positive"

    def start(self, rows: Rows) -> np.ndarray:
        return rows.y

    def mean(self, eta: np.ndarray) -> np.ndarray:
        return eta

    def working(self, rows: Rows, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return rows.trials, rows.y - eta

    def deviance(self, rows: Rows, eta: np.ndarray) -> float:
        return float(rows.trials @ (rows.y - eta) ** 2)

    def log_likelihood(self, rows: Rows, eta: np.ndarray, dispersion: float) -> float:
        return normal_log_likelihood(self.deviance(rows, eta), len(rows))

    def is_certain(self, rows: Rows, eta: np.ndarray) -> np.ndarray:
        return np.zeros(len(rows), dtype=bool)

    def statsmodels(self, rows: Rows, X: np.ndarray) -> Any:
        from statsmodels.genmod import families

        return glm_of(
            rows.y, X, families.Gaussian(), **({} if (rows.trials == 1).all() else {"var_weights": rows.trials})
        )

    def expected(self, eta: np.ndarray, dispersion: float) -> np.ndarray:
        return np.exp(eta + dispersion / 2)

    def squared_cv(self, eta: np.ndarray, exposure: np.ndarray, dispersion: float) -> np.ndarray | float:
        return np.expm1(dispersion)

    def cdf(self, y: np.ndarray, eta: np.ndarray, exposure: np.ndarray, dispersion: float) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return ndtr((np.log(y) - eta) / np.sqrt(dispersion))

    def draw(self, eta: np.ndarray, exposure: np.ndarray, dispersion: float, rng: np.random.Generator) -> np.ndarray:
        return rng.lognormal(eta, np.sqrt(dispersion))

    class Likelihood(likelihoods.Likelihood):
        """Its parameter is ln s2."""

        def __init__(self, family: Family, rows: Rows, eta: np.ndarray) -> None:
            super().__init__(family, rows, eta)
            self.start, self.bounds = [np.log(np.mean((rows.y - eta) ** 2))], [(-25, 10)]

        def terms(self, eta: np.ndarray, parameters: np.ndarray) -> Terms:
            weight, residuals = np.exp(-parameters[0]) * self.rows.trials, eta - self.y
            return weight * residuals**2 / 2, weight * residuals, weight, np.zeros(len(eta))

        def constant(self, parameters: np.ndarray) -> Any:
            # The last term takes the density of ln CPUE to that of CPUE.
            return len(self.y) * (np.log(2 * np.pi) + parameters[0]) / 2 + self.y.sum()

        def fitted(self, parameters: np.ndarray) -> Family:
            return replace(self.family, dispersion=float(np.exp(parameters[0])))


def normal_log_likelihood(rss: float, n: int) -> float:
    return -n / 2 * (float(np.log(2 * np.pi * rss / n)) + 1) if rss > 0 else np.nan


@dataclass(frozen=True)
class Gamma(Family):
    label = "gamma"
    extra_parameters = 1
    part = "positive"

    def precision(self, rows: Rows, mu: np.ndarray) -> np.ndarray:
        return rows.trials

    def excess_curvature(self, rows: Rows, eta: np.ndarray) -> np.ndarray | float:
        return 1.0

    def deviance(self, rows: Rows, eta: np.ndarray) -> float:
        ratio = rows.y / self.mean(eta)
        return 2 * float((ratio - 1 - np.log(ratio)).sum())

    def log_likelihood(self, rows: Rows, eta: np.ndarray, dispersion: float) -> float:
        """At the shape that maximizes it, by Thom's approximation: Pearson's dispersion would understate it."""
        s = max(self.deviance(rows, eta) / (2 * len(rows)), 1e-12)
        shape = (1 + np.sqrt(1 + 4 * s / 3)) / (4 * s)
        scaled = shape * rows.y / self.mean(eta)
        return float((shape * np.log(scaled) - scaled - np.log(rows.y) - gammaln(shape)).sum())

    def statsmodels(self, rows: Rows, X: np.ndarray) -> Any:
        from statsmodels.genmod import families

        return glm_of(rows.y, X, families.Gamma(families.links.Log()))

    def squared_cv(self, eta: np.ndarray, exposure: np.ndarray, dispersion: float) -> np.ndarray | float:
        return dispersion

    def cdf(self, y: np.ndarray, eta: np.ndarray, exposure: np.ndarray, dispersion: float) -> np.ndarray:
        return gammainc(1 / dispersion, y / np.exp(eta) / dispersion)

    def draw(self, eta: np.ndarray, exposure: np.ndarray, dispersion: float, rng: np.random.Generator) -> np.ndarray:
        return rng.gamma(1 / dispersion, np.exp(eta) * dispersion)

    class Likelihood(Lognormal.Likelihood):
        """Its parameter is the log of the dispersion, which is 1 / shape."""

        def __init__(self, family: Family, rows: Rows, eta: np.ndarray) -> None:
            super().__init__(family, rows, eta)
            self.start, self._logs = [np.log(family.deviance(rows, eta) / len(rows))], np.log(rows.y).sum()

        def terms(self, eta: np.ndarray, parameters: np.ndarray) -> Terms:
            k, ratio = np.exp(-parameters[0]), self.y * np.exp(-eta)
            return k * (eta + ratio), k * (1 - ratio), k * ratio, -k * ratio

        def constant(self, parameters: np.ndarray) -> Any:
            k = np.exp(-parameters[0])
            return len(self.y) * (loggamma(k) + k * parameters[0]) - (k - 1) * self._logs

"""Each family's negative log-likelihood, with its first three derivatives in eta.

A family's own parameters may be complex: a tiny imaginary step then gives the derivative in them, with no rounding.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import expit, gammaln, loggamma

from cpue_lib.model.fitting import families
from cpue_lib.model.fitting.families import Family
from cpue_lib.model.fitting.rows import Rows

Terms = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


class Likelihood:
    """`start` and `bounds` are those of the family's own parameters."""

    def __init__(self, family: Family, rows: Rows, eta: np.ndarray) -> None:
        self.family, self.rows, self.y = family, rows, rows.y
        self.start: list[float] = []
        self.bounds: list[tuple[float, float]] = []

    def terms(self, eta: np.ndarray, own: np.ndarray) -> Terms:
        """By row: all that depends on eta."""
        raise NotImplementedError

    def constant(self, own: np.ndarray) -> Any:
        """The rest, summed."""
        return 0.0

    def fitted(self, own: np.ndarray) -> Family:
        return replace(self.family, dispersion=1.0)


class Binomial(Likelihood):
    def terms(self, eta: np.ndarray, own: np.ndarray) -> Terms:
        p, sets = expit(eta), self.rows.trials * self.rows.count
        spread = sets * p * expit(-eta)
        return sets * (np.logaddexp(0, eta) - self.y * eta), sets * (p - self.y), spread, spread * (1 - 2 * p)


class Lognormal(Likelihood):
    """Its parameter is ln s2."""

    def __init__(self, family: Family, rows: Rows, eta: np.ndarray) -> None:
        super().__init__(family, rows, eta)
        self.start, self.bounds = [np.log(np.mean((rows.y - eta) ** 2))], [(-25, 10)]

    def terms(self, eta: np.ndarray, own: np.ndarray) -> Terms:
        weight, residuals = np.exp(-own[0]), eta - self.y
        return weight * residuals**2 / 2, weight * residuals, np.full(len(eta), weight), np.zeros(len(eta))

    def constant(self, own: np.ndarray) -> Any:
        # The last term takes the density of ln CPUE to that of CPUE.
        return len(self.y) * (np.log(2 * np.pi) + own[0]) / 2 + self.y.sum()

    def fitted(self, own: np.ndarray) -> Family:
        return replace(self.family, dispersion=float(np.exp(own[0])))


class Gamma(Lognormal):
    """Its parameter is the log of the dispersion, which is 1 / shape."""

    def __init__(self, family: Family, rows: Rows, eta: np.ndarray) -> None:
        super().__init__(family, rows, eta)
        self.start, self._logs = [np.log(family.deviance(rows, eta) / len(rows))], np.log(rows.y).sum()

    def terms(self, eta: np.ndarray, own: np.ndarray) -> Terms:
        k, ratio = np.exp(-own[0]), self.y * np.exp(-eta)
        return k * (eta + ratio), k * (1 - ratio), k * ratio, -k * ratio

    def constant(self, own: np.ndarray) -> Any:
        k = np.exp(-own[0])
        return len(self.y) * (loggamma(k) + k * own[0]) - (k - 1) * self._logs


class Poisson(Likelihood):
    def __init__(self, family: Family, rows: Rows, eta: np.ndarray) -> None:
        super().__init__(family, rows, eta)
        self.catch = rows.y * rows.exposure
        self._constant = (gammaln(self.catch + 1) - self.catch * np.log(rows.exposure)).sum()

    def terms(self, eta: np.ndarray, own: np.ndarray) -> Terms:
        mean = self.rows.exposure * np.exp(eta)
        return mean - self.catch * eta, mean - self.catch, mean, mean

    def constant(self, own: np.ndarray) -> Any:
        return self._constant


class NegativeBinomial(Poisson):
    """Its parameter is ln(1 / shape + 0.01), in which the Poisson limit is a bound and not a plain."""

    def __init__(self, family: Family, rows: Rows, eta: np.ndarray) -> None:
        super().__init__(family, rows, eta)
        self.start, self.bounds = [np.log(1 / family.shape + 0.01)], [(np.log(0.01 + np.exp(-10)), 10)]
        self._counts, self._repeats = np.unique(self.catch.round(), return_counts=True)

    def terms(self, eta: np.ndarray, own: np.ndarray) -> Terms:
        k, mean = 1 / (np.exp(own[0]) - 0.01), self.rows.exposure * np.exp(eta)
        share, size = mean / (mean + k), self.catch + k
        second = size * share * (1 - share)
        return size * np.log1p(mean / k) - self.catch * eta, size * share - self.catch, second, second * (1 - 2 * share)

    def constant(self, own: np.ndarray) -> Any:
        k = 1 / (np.exp(own[0]) - 0.01)
        return self._constant - self._repeats @ (loggamma(self._counts + k) - loggamma(k) - self._counts * np.log(k))

    def fitted(self, own: np.ndarray) -> Family:
        return replace(self.family, shape=float(1 / (np.exp(own[0]) - 0.01)), dispersion=1.0)


class Tweedie(Likelihood):
    """Its parameters are the power, and the log of the dispersion at a mean of 1, which hardly depends on the power."""

    def __init__(self, family: Family, rows: Rows, eta: np.ndarray) -> None:
        super().__init__(family, rows, eta)
        self._unit = float(np.log(rows.y[rows.y > 0]).mean())
        self.start = [family.shape, np.log(family.dispersion or 1) - (2 - family.shape) * self._unit]
        self.bounds = [families.Tweedie.POWERS, (-15, 15)]
        self._amounts, self._repeats = np.unique(rows.y[rows.y > 0], return_counts=True)

    def _log_dispersion(self, own: np.ndarray) -> Any:
        return own[1] + (2 - own[0]) * self._unit

    def terms(self, eta: np.ndarray, own: np.ndarray) -> Terms:
        up, down, scale = 2 - own[0], own[0] - 1, self._log_dispersion(own)
        a, b = np.exp(up * eta - scale), self.y * np.exp(-down * eta - scale)
        return a / up + b / down, a - b, up * a + down * b, up**2 * a - down**2 * b

    def constant(self, own: np.ndarray) -> Any:
        return -self._repeats @ families.tweedie_series(self._amounts, own[0], np.exp(self._log_dispersion(own)))

    def fitted(self, own: np.ndarray) -> Family:
        return replace(self.family, shape=float(own[0]), dispersion=float(np.exp(self._log_dispersion(own))))


def likelihood_of(family: Family, rows: Rows, eta: np.ndarray) -> Likelihood:
    """`family` and `eta` are those of a fit to start from."""
    kinds = (Binomial, Lognormal, Gamma, Poisson, NegativeBinomial, Tweedie)
    return next(kind for kind in kinds if kind.__name__ == type(family).__name__)(family, rows, eta)


def inflated(terms: Terms, zeta: np.ndarray, is_zero: np.ndarray) -> Terms:
    """The terms of a count that is an extra zero with the chance expit(zeta)."""
    value, first, second, third = terms
    against = np.where(is_zero, value + zeta, -np.inf)
    # The chance that the row came from the count model.
    r = np.exp(-_softplus(against))
    mixed = r * (1 - r)
    return (
        _softplus(zeta) + np.where(is_zero, -zeta - _softplus(-value - zeta), value),
        r * first,
        r * second - mixed * first**2,
        r * third - 3 * mixed * first * second + mixed * (1 - 2 * r) * first**3,
    )


def _softplus(x: np.ndarray) -> np.ndarray:
    above = x.real > 0
    return np.where(above, x, 0) + np.log1p(np.exp(np.where(above, -x, x)))

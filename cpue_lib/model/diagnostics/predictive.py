"""The distribution of CPUE that a fitted model gives any set."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import betainc, expit, gammainc, gammaln, ndtr, ndtri, xlogy

from cpue_lib.model.analysis import Fit
from cpue_lib.model.fitting.families import Family, Gamma, Lognormal, NegativeBinomial, Poisson, Tweedie
from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.model.problem import Problem


@dataclass(frozen=True, repr=False, eq=False)
class Predictive:
    """`chance` is that of a catch in a delta model, or of no extra zero; `eta` is the other part's predictor."""

    family: Family
    dispersion: float
    chance: np.ndarray
    eta: np.ndarray
    exposure: np.ndarray

    @classmethod
    def of(cls, fit: Fit, sets: Problem, without: Sequence[str] = ()) -> "Predictive":
        chance = expit(fit.binomial.predict(sets.variables, without)) if fit.binomial else np.ones(len(sets.cpue))
        chance[np.isin(sets.year, fit.certain_years)] = 1
        amount = fit.amount
        chance = expit(-amount.zero.predict(sets.variables, without)) if amount.zero else chance
        return cls(
            amount.family, amount.variances["residual"], chance, amount.predict(sets.variables, without), sets.exposure
        )

    def take(self, chosen: np.ndarray | slice) -> "Predictive":
        return Predictive(self.family, self.dispersion, self.chance[chosen], self.eta[chosen], self.exposure[chosen])

    @property
    def known(self) -> np.ndarray:
        return np.isfinite(self.chance + self.eta)

    def mean(self) -> np.ndarray:
        return self.chance * np.exp(self.eta + (self.dispersion / 2 if isinstance(self.family, Lognormal) else 0))

    def variance(self) -> np.ndarray:
        mu = np.exp(self.eta)
        if isinstance(self.family, Lognormal | Gamma):
            squared_cv = np.expm1(self.dispersion) if isinstance(self.family, Lognormal) else self.dispersion
        elif isinstance(self.family, Tweedie):
            squared_cv = self.dispersion * mu ** (self.family.shape - 2)
        else:
            squared_cv = 1 / (mu * self.exposure) + 1 / self._count_shape()
        return self.mean() ** 2 * ((1 + squared_cv) / self.chance.clip(1e-12) - 1)

    def positive(self) -> np.ndarray:
        return self.chance * (1 - self._amount_cdf(np.zeros(len(self.eta))))

    def _count_shape(self) -> np.ndarray:
        """Counts are negative binomial; for quasi-Poisson, with a variance of the dispersion times the mean."""
        if isinstance(self.family, NegativeBinomial):
            return np.full(len(self.eta), self.family.shape)
        return np.exp(self.eta) * self.exposure / max(self.dispersion - 1, 1e-6)

    def _compound(self) -> tuple[np.ndarray, float, np.ndarray]:
        """A Tweedie catch is a Poisson number of gamma amounts: the mean number, and the amounts' shape and scale."""
        mu, p = np.exp(self.eta), self.family.shape
        return mu ** (2 - p) / (self.dispersion * (2 - p)), (2 - p) / (p - 1), self.dispersion * (p - 1) * mu ** (p - 1)

    def _amount_cdf(self, y: np.ndarray) -> np.ndarray:
        if isinstance(self.family, Lognormal):
            with np.errstate(divide="ignore"):
                return ndtr((np.log(y) - self.eta) / np.sqrt(self.dispersion))
        if isinstance(self.family, Gamma):
            return gammainc(1 / self.dispersion, y / np.exp(self.eta) / self.dispersion)
        if isinstance(self.family, Tweedie):
            rate, shape, scale = self._compound()
            first, total = np.maximum(np.floor(rate - 7 * np.sqrt(rate)), 1), np.exp(-rate)
            for step in range(int(14 * np.sqrt(np.nanmax(rate, initial=0))) + 12):
                j = first + step
                total = total + np.exp(xlogy(j, rate) - rate - gammaln(j + 1)) * gammainc(j * shape, y / scale)
            return total
        k = self._count_shape()
        return betainc(k, np.floor(y * self.exposure + 1e-6) + 1, k / (k + np.exp(self.eta) * self.exposure))

    def cdf(self, cpue: np.ndarray) -> np.ndarray:
        return 1 - self.chance + self.chance * self._amount_cdf(cpue)

    def quantile_residuals(self, cpue: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Standard normal if the model is right, with each jump spread at random (Dunn and Smyth 1996)."""
        upper = self.cdf(cpue)
        counted = not isinstance(self.family, Lognormal | Gamma | Tweedie)
        lower = np.where(cpue > 0, self.cdf(np.maximum(cpue - 1 / self.exposure, 0)) if counted else upper, 0)
        return ndtri(np.clip(lower + rng.random(len(cpue)) * (upper - lower), 1e-12, 1 - 1e-12))

    def draw(self, times: int, rng: np.random.Generator) -> np.ndarray:
        size, mu = (times, len(self.eta)), np.exp(self.eta)
        if isinstance(self.family, Lognormal):
            amounts = rng.lognormal(self.eta, np.sqrt(self.dispersion), size)
        elif isinstance(self.family, Gamma):
            amounts = rng.gamma(1 / self.dispersion, mu * self.dispersion, size)
        elif isinstance(self.family, Tweedie):
            rate, shape, scale = self._compound()
            amounts = rng.gamma(rng.poisson(rate, size) * shape, scale)
        else:
            k = self._count_shape()
            amounts = rng.poisson(np.minimum(rng.gamma(k, mu * self.exposure / k, size), 1e15)) / self.exposure
        return amounts * (rng.random(size) < self.chance)


def is_overdispersed_poisson(model: Submodel) -> bool:
    """Whether its predictive distribution is a negative binomial that stands in for the Poisson."""
    return isinstance(model.family, Poisson) and model.variances["residual"] > 1


def fitted_sets(fit: Fit) -> pd.DataFrame:
    """For each set that the model can predict: its expected CPUE, its chance of a catch, and its quantile residual."""
    problem = fit.problem
    whole = Predictive.of(fit, problem)
    known = np.flatnonzero(whole.known & fit.species_range.keep)
    predictive, cpue = whole.take(known), problem.cpue[known]
    residuals = predictive.quantile_residuals(cpue, np.random.default_rng(problem.keys.seed))
    return pd.DataFrame(
        {"cpue": cpue, "expected": predictive.mean(), "chance": predictive.positive(), "residual": residuals},
        index=known,
    )


def amount_residuals(fit: Fit) -> np.ndarray:
    """Residuals that are standard normal if the model of the amount caught is right."""
    model, problem = fit.amount, fit.problem
    sets = model.sets.frame.index.to_numpy()
    chance = expit(-model.zero.estimates.eta) if model.zero else np.ones(len(sets))
    predictive = Predictive(
        model.family, model.variances["residual"], chance, model.estimates.eta, problem.exposure[sets]
    )
    if isinstance(model.family, Lognormal):
        return (model.rows.y - predictive.eta) / np.sqrt(predictive.dispersion)
    return predictive.quantile_residuals(problem.cpue[sets], np.random.default_rng(problem.keys.seed))

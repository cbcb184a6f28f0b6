"""The distribution of CPUE that a fitted model gives any set."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri

from cpue_lib.model.analysis import Fit
from cpue_lib.model.fitting.families import Family, Lognormal, Poisson
from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.model.problem import Problem
from cpue_lib.settings.terms import Term

_TOPS = np.array([0, 1, 2, 3, 4, 6, 9, 14, 19, 29, 49, 99, 199, 499, 999, 9_999])


@dataclass(frozen=True, repr=False, eq=False)
class Predictive:
    """`chance` is that of a catch in a delta model, or of no extra zero; `eta` is the other part's predictor."""

    family: Family
    dispersion: Any
    """One number, or one for each set where the variance has a trend."""
    chance: np.ndarray
    eta: np.ndarray
    exposure: np.ndarray

    @classmethod
    def of(cls, fit: Fit, sets: Problem, without: Sequence[Term] = ()) -> "Predictive":
        chance = expit(fit.binomial.predict(sets.variables, without)) if fit.binomial else np.ones(len(sets.cpue))
        chance[np.isin(sets.year, fit.certain_years)] = 1
        amount = fit.amount
        chance = expit(-amount.zero.predict(sets.variables, without)) if amount.zero else chance
        return cls(
            amount.family,
            _dispersion(amount, sets.year),
            chance,
            amount.predict(sets.variables, without),
            sets.exposure,
        )

    def take(self, chosen: np.ndarray | slice) -> "Predictive":
        dispersion = self.dispersion[chosen] if np.ndim(self.dispersion) else self.dispersion
        return Predictive(self.family, dispersion, self.chance[chosen], self.eta[chosen], self.exposure[chosen])

    @property
    def known(self) -> np.ndarray:
        return np.isfinite(self.chance + self.eta)

    def mean(self) -> np.ndarray:
        return self.chance * self.family.expected(self.eta, self.dispersion)

    def variance(self) -> np.ndarray:
        squared_cv = self.family.squared_cv(self.eta, self.exposure, self.dispersion)
        return self.mean() ** 2 * ((1 + squared_cv) / self.chance.clip(1e-12) - 1)

    def positive(self) -> np.ndarray:
        return self.chance * (1 - self._amount_cdf(np.zeros(len(self.eta))))

    def _amount_cdf(self, y: np.ndarray) -> np.ndarray:
        return self.family.cdf(y, self.eta, self.exposure, self.dispersion)

    def cdf(self, cpue: np.ndarray) -> np.ndarray:
        return 1 - self.chance + self.chance * self._amount_cdf(cpue)

    def quantile_residuals(self, cpue: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Standard normal if the model is right, with each jump spread at random (Dunn and Smyth 1996)."""
        upper = self.cdf(cpue)
        counted = self.family.counted
        lower = np.where(cpue > 0, self.cdf(np.maximum(cpue - 1 / self.exposure, 0)) if counted else upper, 0)
        return ndtri(np.clip(lower + rng.random(len(cpue)) * (upper - lower), 1e-12, 1 - 1e-12))

    def draw(self, times: int, rng: np.random.Generator) -> np.ndarray:
        size = (times, len(self.eta))
        amounts = self.family.draw(np.broadcast_to(self.eta, size), self.exposure, self.dispersion, rng)
        return amounts * (rng.random(size) < self.chance)


def _dispersion(model: Submodel, years: np.ndarray) -> Any:
    return model.residual_variance(years) if model.spread else model.variances["residual"]


def is_overdispersed_poisson(model: Submodel) -> bool:
    """Whether its predictive distribution is a negative binomial that stands in for the Poisson."""
    return isinstance(model.family, Poisson) and bool(model.variances["residual"] > 1)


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


def deviance_explained(fit: Fit, model: Submodel) -> float | None:
    """Return the share of the deviance about one mean that the model removes, over single sets."""
    from scipy.optimize import minimize_scalar

    if model.zero:
        return None
    sets = model.sets
    eta = model.predict(fit.problem.variables.iloc[sets.frame.index])
    mean = np.average(sets.y)
    centre = mean if isinstance(model.family, Lognormal) else logit(mean) if model.part == "binomial" else np.log(mean)

    def about(level: float) -> float:
        return model.family.deviance(sets, np.full(len(eta), level))

    # With unequal effort, the best single mean of counts is not their plain one.
    null = minimize_scalar(about, (centre - 0.1, centre), tol=1e-4).fun if model.family.counted else about(centre)
    share = 1 - model.family.deviance(sets, eta) / null if null > 0 else np.nan
    return float(share) if 0 <= share <= 1 else None


def zeros(fit: Fit) -> tuple[float, float]:
    """Return the observed and the predicted share of the fitted sets with no catch."""
    fitted = fit.amount.sets.frame.index.to_numpy()
    return float(np.mean(fit.problem.cpue[fitted] == 0)), 1 - float(
        Predictive.of(fit, fit.problem).take(fitted).positive().mean()
    )


def residual_cvs(fit: Fit) -> pd.Series:
    """Return the CV of each year's mean CPUE from the scatter about the model's own predictions, whatever its shape."""
    expected = Predictive.of(fit, fit.problem).mean()
    sets = pd.DataFrame({"observed": fit.problem.cpue, "expected": expected, "year": fit.problem.year}).dropna()
    totals = sets.groupby("year").transform("sum")
    errors = (sets["observed"] - sets["expected"] * totals["observed"] / totals["expected"]) / totals["observed"]
    return np.sqrt((errors**2).groupby(sets["year"]).sum()).reindex(fit.problem.years)


def amount_residuals(fit: Fit) -> np.ndarray:
    """Residuals that are standard normal if the model of the amount caught is right."""
    model, problem = fit.amount, fit.problem
    sets = model.sets.frame.index.to_numpy()
    chance = expit(-model.zero.estimates.eta) if model.zero else np.ones(len(sets))
    predictive = Predictive(
        model.family, _dispersion(model, problem.year[sets]), chance, model.estimates.eta, problem.exposure[sets]
    )
    if isinstance(model.family, Lognormal):
        return (model.rows.y - predictive.eta) / np.sqrt(predictive.dispersion)
    return predictive.quantile_residuals(problem.cpue[sets], np.random.default_rng(problem.keys.seed))


def presence_residuals(fit: Fit, model: Submodel) -> np.ndarray:
    """Return the binomial submodel's quantile residuals. Pearson's would take two values where a catch is rare."""
    sets = model.sets.frame.index.to_numpy()
    none = expit(-model.predict(fit.problem.variables.iloc[sets]))
    share = np.random.default_rng(fit.problem.keys.seed).random(len(sets))
    return ndtri(np.where(fit.problem.cpue[sets] > 0, none + share * (1 - none), share * none).clip(1e-12, 1 - 1e-12))


def observed_and_expected(fit: Fit, catch: np.ndarray) -> tuple[pd.DataFrame, pd.Series]:
    """Return the number of sets in each class of catch, and each fitted set's class. The last has the largest 2%."""
    fitted = fit.amount.sets.frame.index.to_numpy()
    model, catch = Predictive.of(fit, fit.problem).take(fitted), catch[fitted]
    tops = _TOPS[: max(int((np.quantile(catch, 0.98) > _TOPS).sum()), 1)]
    below = [0, *(model.cdf(top / model.exposure).sum() for top in tops), len(fitted)]
    names = [f"{low + 1}–{top}" if top > low + 1 else str(top) for low, top in zip([-1, *tops], tops, strict=False)]
    classes = np.searchsorted(tops, catch)
    counts = {"observed": np.bincount(classes, minlength=len(tops) + 1), "expected": np.diff(below)}
    return pd.DataFrame(counts, [*names, f"{tops[-1] + 1}+"]), pd.Series(classes, fitted)

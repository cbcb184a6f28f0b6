"""How each term moves the index (Bentley et al. 2012), and what each variable does to the catch."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from enum import Enum
from functools import cached_property, reduce

import numpy as np
import pandas as pd
from scipy.special import expit

from cpue_lib.model.analysis import Fit
from cpue_lib.model.fitting.families import Lognormal
from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.model.terms.coding import is_factor
from cpue_lib.model.terms.smooth import Smooth
from cpue_lib.review.diagnostics.predictive import Predictive
from cpue_lib.settings.terms import Term

_CLASSES = 8
_SPREAD = (np.arange(20) + 0.5) / 20


class Departure(Enum):
    """What parts nominal CPUE from the index, other than the mix of a term's levels."""

    PLACE = "place"
    UNEVEN_CATCHES = "uneven_catches"


@dataclass(frozen=True, repr=False, eq=False)
class Influence:
    """Multipliers of CPUE, or of the odds of a catch, against the mean over all sets.

    `levels` is the level or class of each of the model's sets, `effects` that of each level, and `yearly` what each
    year's mix of levels would do to its catch rate if it were not standardized.
    """

    model: Submodel
    term: Term
    levels: pd.Series
    effects: pd.Series
    yearly: pd.Series

    @property
    def overall(self) -> float:
        """The mean size of the yearly influence, as a share."""
        return float(np.expm1(np.abs(np.log(self.yearly)).mean()))


def _contribution(model: Submodel, frame: pd.DataFrame, term: Term) -> np.ndarray:
    """A term's own part of the predictor. In an interaction, plain coefficients are those of the first level alone."""
    design, names = model.design, term.variables
    crossed = [other for other in model.fixed if other.is_interaction and other.contains(term)]
    if not crossed:
        return model.contribution(frame, term)
    beta = model.all_coefficients()
    means = {name: design.mean_columns(name) for name in design.codings}
    centred = {name: design.codings[name].columns(frame[name]) - means[name] for name in names}
    if len(names) == 2:
        slopes = beta[design.blocks[term]].reshape(len(means[names[0]]), -1)
        return np.sum(centred[names[0]] @ slopes * centred[names[1]], axis=1)
    return centred[term.name] @ _averaged(model, term.name, np.eye(len(means[term.name]))).dot(beta)


def _averaged(model: Submodel, name: str, columns: np.ndarray) -> np.ndarray:
    """Rows of the design for these columns of one variable, with what it interacts with at its mean."""
    design = model.design
    L = np.zeros((len(columns), len(design.observed)))
    for term in (term for term in model.fixed if name in term.variables):
        factors = [columns if part == name else design.mean_columns(part)[None] for part in term.variables]
        L[:, design.blocks[term]] = reduce(np.kron, factors)
    return L


def influences(model: Submodel) -> list[Influence]:
    frame = model.sets.frame
    by_term = []
    for term in (*model.fixed, *model.intercepts):
        if term.has_year:
            continue
        values = pd.Series(_contribution(model, frame, term), frame.index)
        values -= values.mean()
        if term.is_interaction or np.iscomplexobj(frame[term.name]):
            levels = pd.Series(pd.Categorical([None] * len(frame)), frame.index)
        else:
            levels = (
                frame[term.name]
                if is_factor(frame[term.name])
                else pd.qcut(frame[term.name], _CLASSES, labels=False, duplicates="drop")
            )
        effects, yearly = (
            np.exp(values.groupby(by, observed=True).mean()) for by in (levels, frame["year"].to_numpy())
        )
        by_term.append(Influence(model, term, levels, effects, yearly))
    return by_term


def departures(fit: Fit) -> pd.DataFrame:
    """By year, what each term's mix of levels adds to the log of mean CPUE, against the mix of all years.

    UNEVEN_CATCHES is what those add, to a mean that a lognormal model takes on the log scale. With fields
    the one column is PLACE: the mean prediction at the year's sets, against that over the domain.
    """
    frame = fit.problem.variables
    if fit.amount.fields:
        at_sets = pd.Series(Predictive.of(fit, fit.problem).mean()).groupby(frame["year"].to_numpy()).mean()
        gaps = np.log(at_sets / fit.series().where(lambda index: index > 0))
        return pd.DataFrame({Departure.PLACE: gaps - gaps.mean()})
    terms = [term for model in fit.models for term in (*model.fixed, *model.intercepts)]
    yearly = [term for term in terms if term.has_year]
    frame = frame[np.isfinite(sum(model.predict(frame, without=yearly) for model in fit.models))]
    parts: dict[str | Departure, pd.Series] = {
        term.name: _departure(fit, frame, term) for term in dict.fromkeys(terms) if term not in yearly
    }
    if isinstance(fit.amount.family, Lognormal):
        residuals = fit.amount.residuals()
        uneven = np.log(np.exp(residuals).groupby(fit.problem.variables["year"].to_numpy()[residuals.index]).mean())
        parts[Departure.UNEVEN_CATCHES] = uneven - uneven.mean()
    return pd.DataFrame(parts)


def _departure(fit: Fit, frame: pd.DataFrame, term: Term) -> pd.Series:
    """Over all the sets: in a poor year the positive ones alone crowd into the best levels, whatever was sampled."""
    year = frame["year"].to_numpy()
    odds, size = (
        _contribution(model, frame, term)
        if model and term in (*model.fixed, *model.intercepts)
        else np.zeros(len(frame))
        for model in (fit.binomial, fit.amount)
    )
    place, years = pd.factorize(year)
    kind, kinds = pd.factorize(odds.round(2) + 1j * size.round(2))
    mix = np.bincount(place * len(kinds) + kind, minlength=len(years) * len(kinds)).reshape(len(years), -1)
    # The rest of the log odds. A year that the binomial submodel leaves out is sure of a catch.
    rest = np.nan_to_num(fit.binomial.predict(frame) - odds, nan=np.inf) if fit.binomial else np.full(len(year), np.inf)
    by_year, usual = {}, mix.sum(axis=0) / mix.sum()
    for name, sets in zip(years, mix, strict=True):
        chances = expit(kinds.real[:, None] + np.quantile(rest[year == name].clip(max=50), _SPREAD)).mean(axis=1)
        means = chances * np.exp(kinds.imag)
        by_year[name] = np.log(means @ sets / sets.sum() / (means @ usual))
    return pd.Series(by_year)


@dataclass(frozen=True, repr=False, eq=False)
class Effect:
    """A variable's effect at some `values`, on the link scale, against its mean.

    `L` has a contrast of the coefficients for each and, for a smooth, `Z` has one of the random effects.
    """

    model: Submodel
    values: pd.Index
    L: np.ndarray
    Z: np.ndarray | None = None

    @cached_property
    def _estimates(self) -> tuple[np.ndarray, np.ndarray]:
        """The effects, and their covariance."""
        fit, L = self.model.estimates, self.L[:, self.model.design.kept]
        if self.Z is None:
            return L @ fit.beta, L @ fit.covariance @ L.T
        return L @ fit.beta + self.Z @ fit.effects, self.model.delta_method_covariance(self.L, self.Z, np.zeros(len(L)))

    @property
    def table(self) -> pd.DataFrame:
        effect, covariance = self._estimates
        return pd.DataFrame({"effect": effect, "se": np.sqrt(covariance.diagonal().clip(0))}, self.values)

    def between(self, value: object, other: object) -> tuple[float, float]:
        """The difference between the effects at two values, and its standard error."""
        (effect, covariance), (i, j) = self._estimates, self.values.get_indexer([value, other])
        variance = covariance[i, i] + covariance[j, j] - 2 * covariance[i, j]
        return float(effect[i] - effect[j]), float(np.sqrt(max(variance, 0)))

    def ratio(self, value: object, other: object, z: float, power: float = 1) -> tuple[float, ...]:
        """Return the multiple of one value's effect that the other's is, to a `power`, with limits at `z` errors."""
        difference, se = self.between(value, other)
        return tuple(math.exp(np.clip(power * (difference + by), -99, 99)) for by in (0, -z * se, z * se))


def effect_of(model: Submodel, name: str, trim: float = 0.0, without: Collection[object] = ()) -> Effect:
    """Return the effect at each level but those `without`, or across the range that is left after a `trim`."""
    coding = model.design.codings[name]
    if coding.levels:
        return effect_along(model, name, pd.Categorical([level for level in coding.levels if level not in without]))
    low, high = model.sets.frame[name].quantile([trim, 1 - trim])
    return effect_along(model, name, np.linspace(low, high, 25))


def effect_along(model: Submodel, name: str, values: np.ndarray | pd.Categorical, level: object = None) -> Effect:
    """Interactions are averaged over the sets. A value that cannot be estimated so is left out.

    A smooth that differs by a factor is that of one `level`, and takes in the level's own effect unless it is a year.
    """
    design, frame, Z = model.design, pd.DataFrame({name: values}), None
    if smooth := model.smooth(name):
        by = smooth.straight.by
        frame = frame.assign(**{by: pd.Categorical([level] * len(frame))}) if by else frame
        L, Z = _rows_of_smooth(model, smooth, frame)
        if by not in ("", "year"):
            L += _averaged(model, by, design.codings[by].columns(frame[by]) - design.mean_columns(by))
    else:
        L = _averaged(model, name, design.codings[name].columns(frame[name]) - design.mean_columns(name))
    known = np.abs(L @ design.null).max(axis=1, initial=0) < 1e-7
    return Effect(model, pd.Index(frame[name][known].tolist()), L[known], None if Z is None else Z[known])


def effect_at(model: Submodel, smooth: Smooth, *groups: pd.DataFrame) -> Effect:
    """Return a smooth's mean over each group of sets. The effect's values number the groups."""
    L, Z = zip(*([rows.mean(axis=0) for rows in _rows_of_smooth(model, smooth, sets)] for sets in groups), strict=True)
    return Effect(model, pd.RangeIndex(len(groups)), np.array(L), np.array(Z))


def _rows_of_smooth(model: Submodel, smooth: Smooth, frame: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    L, Z = (np.zeros((len(frame), len(like))) for like in (model.design.observed, model.estimates.effects))
    L[:, model.design.blocks[smooth]] = smooth.straight.columns_of(frame, smooth.name)
    Z[:, model.blocks[smooth]] = smooth.columns(frame).toarray()
    return L, Z

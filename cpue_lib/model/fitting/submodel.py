"""One fitted part of the model, and what can be asked of it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd
from scipy.special import expit

from cpue_lib.errors import ModelError
from cpue_lib.model.fitting.by_likelihood import ratio_tests
from cpue_lib.model.fitting.design import Design
from cpue_lib.model.fitting.effects import RandomEffects
from cpue_lib.model.fitting.estimable import require_estimable
from cpue_lib.model.fitting.estimates import Estimates
from cpue_lib.model.fitting.families import Family
from cpue_lib.model.fitting.fields import Fields
from cpue_lib.model.fitting.rows import Rows
from cpue_lib.model.fitting.smooths import Bordered, Smooths
from cpue_lib.model.fitting.thin_cells import ThinCells
from cpue_lib.model.fitting.type3 import type3_tests
from cpue_lib.model.terms.penalized import PenalizedTerm, sparse_matrix
from cpue_lib.model.terms.smooth import Smooth
from cpue_lib.settings.model_keys import Part
from cpue_lib.settings.schema import Settings
from cpue_lib.settings.terms import Term, names_of


@dataclass(frozen=True)
class Spread:
    """The `slope` a year of the log of the residual variance, with its own `variance`. The line pivots at `centre`."""

    slope: float
    variance: float
    centre: float


@dataclass(frozen=True, repr=False, eq=False)
class Submodel:
    """A fitted part. `sets` are the sets that it used, and `rows` what was fitted, after any softening and grouping."""

    family: Family
    fixed: tuple[Term, ...]
    intercepts: tuple[Term, ...]
    """The random intercepts."""
    sets: Rows
    rows: Rows
    design: Design
    estimates: Estimates
    effects: RandomEffects | None
    zero: "Submodel | None" = None
    """The model of the extra zeros, which was fitted together with this one."""
    smooths: Smooths | None = None
    """The wiggles of the smooths among the fixed terms. Their coefficients are the last of the random effects."""
    spread: Spread | None = None
    thin: ThinCells | None = None
    additive: "Submodel | None" = None
    """With `thin` cells, the fit without the fixed interactions with year, which predicts the cells that have no set.
    """

    def residual_variance(self, years: Any) -> np.ndarray:
        times = np.asarray(years, dtype=float)
        ratio = np.exp(self.spread.slope * (times - self.spread.centre)) if self.spread else np.ones(times.shape)
        return self.variances["residual"] * ratio

    def covariance_from_spread(self, years: Any) -> np.ndarray:
        """Return what the error in the variance's slope adds to the covariance of the log of the yearly means."""
        if not self.spread:
            return np.zeros((len(years), len(years)))
        slopes = self.residual_variance(years) / 2 * (np.asarray(years, dtype=float) - self.spread.centre)
        return np.outer(slopes, slopes) * self.spread.variance

    @property
    def part(self) -> Part:
        return self.family.part

    @property
    def terms(self) -> tuple[str, ...]:
        """The names of the fixed terms."""
        return names_of(self.fixed)

    @property
    def random(self) -> tuple[str, ...]:
        """The names of the random intercepts."""
        return names_of(self.intercepts)

    @property
    def n(self) -> int:
        return self.rows.n

    @property
    def residual_df(self) -> int:
        maximum = self.estimates.maximum
        return self.n - self.design.rank - (round(maximum.wiggles_edf.sum()) if self.smooths and maximum else 0)

    @property
    def variances(self) -> dict[str, float]:
        return self.estimates.variances

    @property
    def fields(self) -> dict[str, float]:
        """range, sd and perhaps yearly_sd; or nothing, in a model without fields."""
        if not (isinstance(self.effects, Fields) and (maximum := self.estimates.maximum)):
            return {}
        return self.effects.described(maximum.point.theta[maximum.marginal.spread])

    def test_p(self, name: str) -> float | None:
        """Return the p of a term's test, or None if it has none."""
        return None if self.type3 is None else self.type3["p"].get(name)

    def smooth(self, name: str) -> Smooth | None:
        return self.smooths.named(name) if self.smooths else None

    @cached_property
    def edf(self) -> dict[str, np.ndarray]:
        """For each smooth, the effective degrees of freedom of each of its curves."""
        if not (self.smooths and (maximum := self.estimates.maximum)):
            return {}
        estimated = np.isin(np.arange(len(self.design.observed)), self.design.kept)
        return {
            term.name: maximum.wiggles_edf[curves]
            + estimated[self.design.blocks[term]].reshape(len(term.sizes), term.straight.n_slopes).sum(axis=1)
            for term, curves in self.smooths.curves.items()
        }

    @property
    def criterion(self) -> float:
        """-2 log likelihood: restricted and perhaps pseudo, as SAS prints it, unless the fit is by likelihood."""
        return self.estimates.criterion + (0 if self.estimates.maximum else self.design.log_scale())

    @property
    def aic(self) -> float:
        return self.criterion + 2 * self.estimates.n_variances

    @property
    def bic(self) -> float:
        subjects = self.effects.sizes[0] if self.effects and self.random else max(self.residual_df, 1)
        return self.criterion + self.estimates.n_variances * float(
            np.log(self.n if self.estimates.maximum else subjects)
        )

    @property
    def statsmodels(self) -> Any:
        """The statsmodels result, with covariates standardized; None where statsmodels has no such model."""
        return self.estimates.statsmodels() if self.estimates.statsmodels else None

    @property
    def fixed_terms(self) -> tuple[Term, ...]:
        """The fixed terms, with those of any extra zeros."""
        return tuple(dict.fromkeys([*self.fixed, *(self.zero.fixed if self.zero else ())]))

    @cached_property
    def type3(self) -> pd.DataFrame | None:
        """By likelihood ratio, or by F: then None with a random year interaction, whose evidence F would overstate."""
        if maximum := self.estimates.maximum:
            # Terms are judged without the fields.
            spatial = isinstance(maximum.marginal.effects, Fields)
            return None if spatial else ratio_tests(maximum, self.design, self.part == "zero")
        if any(term.is_interaction for term in self.intercepts):
            return None
        return type3_tests(self.design, self.estimates, self.residual_df, self.between_df)

    @cached_property
    def between_df(self) -> dict[Term, int]:
        """A term that is constant within each level of a random one has only those levels to be judged on."""
        df: dict[Term, int] = {}
        for random in self.effects.intercepts if self.effects else ():
            levels = self.rows.cells(random.variables)
            between = [t for t in self.fixed if all(self.rows.is_constant_within(n, levels) for n in t.variables)]
            places = np.arange(len(self.design.observed))
            rank = 1 + sum(np.isin(places[self.design.blocks[term]], self.design.kept).sum() for term in between)
            df |= {term: min(df.get(term, self.residual_df), max(int(random.width - rank), 1)) for term in between}
        return df

    def coefficients(self) -> pd.DataFrame:
        """term, levels, estimate and se, against each factor's first level and with covariates on their own scale."""
        design = self.design
        estimate, variance = self.combine(design.own_scale()[design.kept])
        labels = pd.DataFrame([(term.name, levels) for term, levels in design.labels()], columns=["term", "levels"])
        labels = labels.iloc[design.kept]
        return labels.assign(estimate=estimate, se=np.sqrt(variance)).reset_index(drop=True)

    def year_rows(self, keys: Settings, held: Mapping[str, object]) -> np.ndarray:
        """The rows that give each year's least-squares mean."""
        margins, strata = keys.margins.of("catch" if self.part == "zero" else self.part), keys.strata
        for name, coding in self.design.codings.items():
            if name in held and coding.levels and held[name] not in coding.levels:
                raise ModelError(
                    f"it has no sets at the level '{held[name]}' of {name}. Choose another.", f"at.{name}", "held_level"
                )
        areas = {strata.variable: strata.areas} if strata and margins == "area" else {}
        L = self.design.year_means(margins, cast(dict[str, dict[str, float]], areas), held)
        L = self.smooths.at_typical(self.design, L, held)[0] if self.smooths else L
        self.require_estimable(
            L, "Merge levels" if margins == "observed" or held else "Merge levels, or use `margins: observed`"
        )
        return L

    def require_estimable(self, L: np.ndarray, remedy: str = "Merge levels") -> None:
        require_estimable(self.design, self.sets, L, remedy)

    def delta_method_covariance(
        self, by_fixed: np.ndarray, by_random: np.ndarray, by_s2: np.ndarray, by_zero: np.ndarray | None = None
    ) -> np.ndarray:
        """Return the k x k covariance of k quantities, from their gradients.

        `by_fixed` is k x all the design's columns, `by_random` k x the random effects, and `by_zero` k x the columns
        of the extra zeros. `by_s2` has the k derivatives in the residual variance.
        """
        fit, L = self.estimates, by_fixed[:, self.design.kept]
        if fit.maximum:
            zero = (
                by_zero[:, self.zero.design.kept]
                if self.zero and by_zero is not None
                else np.zeros((len(L), fit.maximum.marginal.W.shape[1]))
            )
            # Only the lognormal's mean depends on a parameter of its own, which is ln s2.
            by_shape = np.outer(by_s2 * self.variances["residual"], np.ones(len(fit.maximum.marginal.likelihood.start)))
            return fit.maximum.delta_method_covariance(L, zero, by_shape, by_random)
        covariance = fit.joint(L, by_random) if fit.joint else L @ fit.covariance @ L.T
        if by_s2.any():
            covariance += np.outer(by_s2, by_s2) * 2 * self.variances["residual"] ** 2 / self.residual_df
        return covariance

    def all_coefficients(self) -> np.ndarray:
        """Return a coefficient for each of the design's columns, with 0 for one that is aliased."""
        coefficients = np.zeros(len(self.design.observed))
        coefficients[self.design.kept] = self.estimates.beta
        return coefficients

    def residuals(self) -> pd.Series:
        """Pearson (chi-square) residuals, not divided by the dispersion, indexed as `rows.frame` is."""
        weights, working = self.family.working(self.rows, self.estimates.eta)
        if self.zero:
            extra = expit(self.zero.estimates.eta)
            weights, working = 1 / ((1 - extra).clip(1e-12) * (1 / weights + extra)), working + extra
        return pd.Series(np.sqrt(weights) * working, self.rows.frame.index).repeat(self.rows.count.astype(int))

    def predict(self, frame: pd.DataFrame, without: Sequence[Term] = ()) -> np.ndarray:
        """Return the linear predictor of any sets: NaN for a blank or unfitted level. A new random level adds 0."""
        terms = [term for term in dict.fromkeys([*self.design.terms, *self.penalized]) if term not in without]
        eta = sum((self.contribution(frame, term) for term in terms), np.zeros(len(frame)))
        if not (self.thin and self.additive):
            return eta
        entries, additive = self.thin.at(frame), self.additive.predict(frame, without)
        if any(term.has_year and term.is_interaction for term in without):
            return additive
        return np.where(np.isnan(entries), additive, np.where(entries == 0, eta, entries))

    @property
    def penalized(self) -> list[PenalizedTerm]:
        return list(self.blocks)

    @cached_property
    def blocks(self) -> dict[PenalizedTerm, slice]:
        """The place of each penalized term among the random effects."""
        blocks, first = (dict(self.effects.blocks), self.effects.width) if self.effects else ({}, 0)
        for term, block in self.smooths.blocks.items() if self.smooths else ():
            blocks[term] = slice(first + block.start, first + block.stop)
        return blocks

    def random_columns(self, frame: pd.DataFrame) -> Callable[[int | None], Any] | None:
        """Return what gives Z for any rows, in their own years or all in one; None if there are no random effects."""
        others = self.effects.of(frame) if self.effects else None
        if not self.smooths:
            return others
        pieces, width, empty = self.smooths.of(frame), self.smooths.width, sparse_matrix([], len(frame), 0)
        return lambda year: Bordered(others(year) if others else empty, pieces(year), width)

    def contribution(self, frame: pd.DataFrame, term: Term) -> np.ndarray:
        """Return one term's part of the linear predictor of any sets."""
        # A smooth is both a penalized term and a fixed one.
        parts = [
            one.columns(frame) @ self.estimates.effects[block] for one, block in self.blocks.items() if one == term
        ]
        parts += [self.design.effect(frame, one, self.all_coefficients()) for one in self.design.terms if one == term]
        return sum(parts[1:], parts[0])

    def combine(self, L: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The estimate and variance of each row of L, which has a column for each of the design's."""
        L = L[:, self.design.kept]
        return L @ self.estimates.beta, np.sum(L @ self.estimates.covariance * L, axis=1)


@contextmanager
def errors_of(family: Family) -> Iterator[None]:
    """Make an error say which part it arose in."""
    try:
        yield
    except ModelError as error:
        error.message = f"the {family.title} cannot be fitted: {error.message}"
        raise

"""Fit one part of the model with given terms."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cpue_lib.errors import ModelError
from cpue_lib.model.fitting import sparse
from cpue_lib.model.fitting.by_year import fit_by_year
from cpue_lib.model.fitting.design import Design, is_random, mains_of, with_mains
from cpue_lib.model.fitting.estimates import Estimates
from cpue_lib.model.fitting.families import Family, Lognormal
from cpue_lib.model.fitting.glm import fit_glm
from cpue_lib.model.fitting.pseudo_likelihood import fit_pseudo_likelihood
from cpue_lib.model.fitting.reml import RandomEffects, fit_reml
from cpue_lib.model.fitting.rows import Rows
from cpue_lib.model.fitting.type3 import type3_tests
from cpue_lib.settings.model_keys import Part
from cpue_lib.settings.schema import Settings


@dataclass(frozen=True, repr=False, eq=False)
class Submodel:
    """A fitted part. `sets` are the sets that it used, and `rows` what was fitted, after any softening and grouping."""

    family: Family
    terms: tuple[str, ...]
    random: tuple[str, ...]
    sets: Rows
    rows: Rows
    design: Design
    estimates: Estimates
    effects: RandomEffects | None

    @property
    def part(self) -> Part:
        return self.family.part

    @property
    def n(self) -> int:
        return self.rows.n

    @property
    def residual_df(self) -> int:
        return self.n - self.design.rank

    @property
    def variances(self) -> dict[str, float]:
        return self.estimates.variances

    @property
    def criterion(self) -> float:
        """-2 restricted log (pseudo-)likelihood, as SAS prints it."""
        return self.estimates.criterion + self.design.log_scale()

    @property
    def aic(self) -> float:
        return self.criterion + 2 * self.estimates.n_variances

    @property
    def bic(self) -> float:
        subjects = self.effects.sizes[0] if self.effects else max(self.residual_df, 1)
        return self.criterion + self.estimates.n_variances * float(np.log(subjects))

    @property
    def statsmodels(self) -> Any:
        """The statsmodels result, with covariates standardized; None where statsmodels has no such model."""
        return self.estimates.statsmodels() if self.estimates.statsmodels else None

    @cached_property
    def type3(self) -> pd.DataFrame | None:
        """None with a random year interaction, under which the residual DF would overstate the evidence."""
        return None if any(map(is_random, self.random)) else type3_tests(self.design, self.estimates, self.residual_df)

    def coefficients(self) -> pd.DataFrame:
        """term, levels, estimate and se, against each factor's first level and with covariates on their own scale."""
        design = self.design
        estimate, variance = self.combine(design.own_scale()[design.kept])
        labels = pd.DataFrame(design.labels(), columns=["term", "levels"]).iloc[design.kept]
        return labels.assign(estimate=estimate, se=np.sqrt(variance)).reset_index(drop=True)

    def ls_means(self, keys: Settings) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The years, the least-squares mean of each on the link scale, and its variance."""
        margins = keys.margins.of(self.part)
        L = self.design.year_means(
            margins, {keys.strata.variable: keys.strata.areas} if keys.strata and margins == "area" else {}
        )
        unknown = np.abs(L @ self.design.null).max(axis=0, initial=0) > 1e-7
        if unknown.any():
            terms = self.design.terms_in(self.design.null[:, unknown])
            if margins != "observed" and (empty := [term for term in terms if "*" in term]):
                cause = f"'{empty[0]}' has an empty cell, so its levels cannot be averaged."
                raise ModelError(f"{cause} Merge levels, or use `margins: observed`.")
            named = " and ".join(", ".join(map(repr, mains_of(terms))).rsplit(", ", 1))
            raise ModelError(
                f"the levels of {named} overlap too little for their effects to be told apart, so the yearly means "
                "cannot be estimated. Merge levels, or remove a variable."
            )
        return np.array(self.design.codings["year"].levels), *self.combine(L)

    def residuals(self) -> pd.Series:
        """Pearson (chi-square) residuals, not divided by the dispersion, indexed as `rows.frame` is."""
        weights, working = self.family.working(self.rows, self.estimates.eta)
        return pd.Series(np.sqrt(weights) * working, self.rows.frame.index).repeat(self.rows.count.astype(int))

    def predict(self, frame: pd.DataFrame) -> np.ndarray:
        """The linear predictor of any sets. It is NaN for a blank or unfitted level; a new random level counts as 0."""
        return np.sum([self.contribution(frame, term) for term in ("", *self.terms, *self.random)], axis=0)

    def contribution(self, frame: pd.DataFrame, term: str) -> np.ndarray:
        if term not in self.random:
            coefficients = np.zeros(len(self.design.observed))
            coefficients[self.design.kept] = self.estimates.beta
            return self.design.contribution(frame, term, coefficients)
        assert self.effects
        names = term.split("*")
        effects = self.estimates.effects[self.effects.term == self.random.index(term)][self.rows.cells(names)]
        known = self.rows.frame[names].assign(**{"*": effects}).drop_duplicates(names)
        return frame[names].merge(known, how="left", on=names)["*"].fillna(0).to_numpy()

    def combine(self, L: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The estimate and variance of each row of L, which has a column for each of the design's."""
        L = L[:, self.design.kept]
        return L @ self.estimates.beta, np.sum(L @ self.estimates.covariance * L, axis=1)


def fit_submodel(
    family: Family,
    available: Rows,
    terms: Sequence[str],
    keys: Settings,
    *,
    selecting: bool = False,
    final: bool = True,
    start: np.ndarray | None = None,
) -> Submodel:
    """Fit `terms`, of which the year interactions are random, and the settings' random intercepts.

    `final_cells` does not pool while `selecting`, and only a `final` fit goes through statsmodels.
    """
    terms = with_mains(["year", *terms])
    fixed = tuple(term for term in terms if not is_random(term))
    random = (*filter(is_random, terms), *keys.random_intercepts)
    used = mains_of([*fixed, *random])
    sets = rows = sparse.own_sets(available, used, family.part)
    require_sets(sets, used)
    if family.part == "binomial":
        rows = sparse.softened(sets, fixed)
        if keys.binomial_rows == "cells":
            rows = rows.pooled(list(rows.frame.columns))
        else:
            rows = rows.pooled(used) if keys.binomial_rows == "final_cells" and not selecting else rows.compressed(used)
    design = Design.of(rows.frame, fixed, rows.trials * rows.count, keys.splines)
    if rows.n == design.rank and (family.part != "binomial" or random):
        raise ModelError(
            f"its {rows.n:,} observations are too few for {', '.join(fixed)}: no degrees of freedom are left. "
            "Use fewer variables or levels. If year alone is too much, the species is too rare for an index."
        )
    sparse.refuse_confounded(sets, fixed)
    effects = RandomEffects({term: rows.cells(term.split("*")) for term in random}) if random else None
    # The predictor of a like fit saves iterations, if it is of these very rows.
    near = start if start is not None and len(start) == len(rows) == len(sets) else None
    try:
        estimates, family = _estimate(family, design, rows, effects, keys, final and not selecting, near)
    except np.linalg.LinAlgError:
        raise ModelError(f"{', '.join(terms)} are too nearly collinear to be fitted. Remove one of them.") from None
    return Submodel(family, fixed, random, sets, rows, design, estimates, effects)


def require_sets(sets: Rows, terms: Sequence[str]) -> None:
    if not len(sets):
        raise ModelError(
            f"no usable set has a value for each of {', '.join(mains_of(terms))}. "
            "Remove the variable that is most often blank, or give it a `missing` level."
        )


def _estimate(
    family: Family,
    design: Design,
    rows: Rows,
    effects: RandomEffects | None,
    keys: Settings,
    final: bool,
    near: np.ndarray | None,
) -> tuple[Estimates, Family]:
    X = design.X
    dispersion = keys.binomial_dispersion if family.part == "binomial" else "estimated"
    by_year = dispersion == "by_year" and rows.n > design.rank
    family = replace(family, dispersion=1.0) if dispersion == "fixed" else family
    start, family = fit_glm(design, rows, family, final and not (effects or by_year), near)
    if effects and isinstance(family, Lognormal):
        return fit_reml(X, rows.y, rows.trials, rows.count, effects), family
    if effects:
        known = dispersion == "fixed"
        return fit_pseudo_likelihood(
            rows, family, start.eta, lambda z, w, last: fit_reml(X, z, w, rows.count, effects, known, last)
        ), family
    if by_year:
        return fit_pseudo_likelihood(
            rows, family, start.eta, lambda z, w, _: fit_by_year(X, z, w, rows.count, rows.frame["year"])
        ), family
    return start, family

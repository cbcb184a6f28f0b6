"""Fit one part of the delta model with given terms."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from cpue_lib.errors import ModelError
from cpue_lib.model import fixed, sparse
from cpue_lib.model.by_year import fit_by_year
from cpue_lib.model.design import Design, is_random, mains_of, with_mains
from cpue_lib.model.estimates import Estimates
from cpue_lib.model.pseudo_likelihood import fit_pseudo_likelihood
from cpue_lib.model.reml import RandomEffects, fit_reml
from cpue_lib.model.rows import Rows
from cpue_lib.model.type3 import type3_tests
from cpue_lib.settings.model_keys import ModelKeys, Part


@dataclass(frozen=True, repr=False, eq=False)
class Submodel:
    """A fitted part. `sets` are the sets that it used, and `rows` what was fitted, after any softening and pooling."""

    part: Part
    terms: tuple[str, ...]
    random: tuple[str, ...]
    sets: Rows
    rows: Rows
    design: Design
    estimates: Estimates
    effects: RandomEffects | None
    type3: pd.DataFrame | None

    @property
    def n(self) -> int:
        return len(self.rows)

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
        return self.estimates.statsmodels

    def coefficients(self) -> pd.DataFrame:
        """term, levels, estimate and se, against each factor's first level and with covariates on their own scale."""
        design = self.design
        estimate, variance = self._combine(design.own_scale()[design.kept])
        labels = pd.DataFrame(design.labels(), columns=["term", "levels"]).iloc[design.kept]
        return labels.assign(estimate=estimate, se=np.sqrt(variance)).reset_index(drop=True)

    def ls_means(self, margins: str) -> pd.DataFrame:
        """The least-squares `mean` of each year on the link scale, and its `variance`."""
        L = self.design.year_means(margins)
        unknown = np.abs(L @ self.design.null).max(axis=0, initial=0) > 1e-7
        if unknown.any():
            terms = self.design.terms_in(self.design.null[:, unknown])
            empty = [term for term in terms if "*" in term]
            raise ModelError(
                f"'{empty[0]}' has an empty cell, so its levels cannot be averaged. Merge levels, or use "
                "`margins: observed`."
                if empty
                else f"the levels of {' and '.join(map(repr, terms))} overlap too little for their effects to be told "
                "apart, so the yearly means cannot be estimated. Merge levels, or remove a variable."
            )
        mean, variance = self._combine(L)
        return pd.DataFrame({"mean": mean, "variance": variance}, index=list(self.design.codings["year"].levels))

    def residuals(self) -> pd.Series:
        """Pearson (chi-square) residuals of `rows`, not divided by the dispersion."""
        eta = self.estimates.eta
        if self.part == "positive":
            return pd.Series(self.rows.y - eta, self.rows.frame.index)
        weights, _, working = fixed.working_values(self.rows, eta)
        return pd.Series(np.sqrt(weights) * working, self.rows.frame.index)

    def fitted(self) -> np.ndarray:
        return expit(self.estimates.eta) if self.part == "binomial" else self.estimates.eta

    def _combine(self, L: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        L = L[:, self.design.kept]
        return L @ self.estimates.beta, np.sum(L @ self.estimates.covariance * L, axis=1)


def fit_submodel(part: Part, available: Rows, terms: Sequence[str], keys: ModelKeys, pool: bool = True) -> Submodel:
    """Fit `terms`, of which the year interactions are random. `pool` is off while `final_cells` is still selecting."""
    terms = with_mains(["year", *terms])
    random = tuple(filter(is_random, terms))
    fixed_terms = tuple(term for term in terms if term not in random)
    sets = rows = sparse.own_sets(available, terms, part == "binomial")
    require_sets(sets, terms)
    if part == "binomial":
        rows = sparse.softened(sets, terms)
        if keys.binomial_rows == "cells":
            rows = rows.pooled(list(rows.frame.columns))
        elif keys.binomial_rows == "final_cells" and pool:
            rows = rows.pooled(mains_of(terms))
    design = Design.of(rows.frame, fixed_terms, rows.trials)
    if len(rows) == design.rank and (part == "positive" or random):
        raise ModelError(
            f"its {len(rows):,} observations are too few for {', '.join(fixed_terms)}: no degrees of freedom are left. "
            "Use fewer variables or levels. If year alone is too much, the species is too rare for an index."
        )
    sparse.refuse_confounded(sets, terms)
    effects = RandomEffects({term: rows.cells(term.split("*")) for term in random}) if random else None
    try:
        estimates = _estimate(part, design, rows, effects, keys)
        type3 = None if random else type3_tests(design, estimates, len(rows) - design.rank)
    except np.linalg.LinAlgError:
        raise ModelError(f"{', '.join(terms)} are too nearly collinear to be fitted. Remove one of them.") from None
    return Submodel(part, fixed_terms, random, sets, rows, design, estimates, effects, type3)


def require_sets(sets: Rows, terms: Sequence[str]) -> None:
    if not len(sets):
        raise ModelError(
            f"no usable set has a value for each of {', '.join(mains_of(terms))}. "
            "Remove the variable that is most often blank, or give it a `missing` level."
        )


def _estimate(part: Part, design: Design, rows: Rows, effects: RandomEffects | None, keys: ModelKeys) -> Estimates:
    X = design.X
    if part == "positive":
        start = fixed.fit_linear(design, rows)
        return fit_reml(X, rows.y, rows.trials, effects) if effects else start
    dispersion = keys.binomial_dispersion
    start = fixed.fit_logistic(design, rows, estimate_dispersion=dispersion != "fixed")
    if effects:
        return fit_pseudo_likelihood(
            rows, start.eta, lambda z, w, last: fit_reml(X, z, w, effects, dispersion == "fixed", last)
        )
    if dispersion == "by_year" and len(rows) > design.rank:
        return fit_pseudo_likelihood(rows, start.eta, lambda z, w, _: fit_by_year(X, z, w, rows.frame["year"]))
    return start

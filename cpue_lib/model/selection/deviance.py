"""Deviances of models without random intercepts, on the same rows, and the comparison of two."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from cpue_lib.model.fitting import glm
from cpue_lib.model.fitting.by_likelihood import fit_at_shape
from cpue_lib.model.fitting.design import Design
from cpue_lib.model.fitting.families import Binomial, Family, Lognormal, Tweedie, normal_log_likelihood
from cpue_lib.model.fitting.rows import Rows
from cpue_lib.model.fitting.smooths import Smooths
from cpue_lib.settings.data_keys import Variable
from cpue_lib.settings.terms import Term, variables_of, with_main_effects

_MANY_ROWS = 20_000


@dataclass(frozen=True)
class Deviance:
    """For the lognormal part the deviance is the residual sum of squares. A smooth uses its effective `df`."""

    deviance: float
    df: float
    log_likelihood: float
    dispersion: float = 1.0

    @property
    def per_df(self) -> float:
        return self.deviance / self.df if self.df else np.nan


@dataclass(frozen=True)
class Comparison:
    """A model against the one before it and the null model. `diff` and `delta` are the papers' %DIFF and DELTA%."""

    df: float
    chi_square: float
    p: float
    diff: float
    delta: float
    reduction: float


def compare(family: Family, null: Deviance, before: Deviance, after: Deviance, n: int) -> Comparison:
    with np.errstate(divide="ignore", invalid="ignore"):
        old, new = np.float64(before.deviance), np.float64(after.deviance)
        chi_square = max(
            float(n * np.log(old / new) if isinstance(family, Lognormal) else (old - new) / after.dispersion), 0.0
        )
        fall = np.float64(100 * (before.per_df - after.per_df))
        df = before.df - after.df
        diff = np.float64(100 * (null.per_df - after.per_df)) / null.per_df
        p = float(chdtrc(df, chi_square)) if df > 0 else np.nan
        return Comparison(df, chi_square, p, float(diff), float(fall / null.per_df), float(fall / before.per_df))


class Deviances:
    """Fits many models to the same rows."""

    def __init__(self, family: Family, rows: Rows, specs: Mapping[str, Variable]) -> None:
        self.family, self.rows, self.specs = family, rows, specs
        self._factors = rows.factors(list(rows.frame.columns))
        # Rows with the same levels give the same fit pooled, and far sooner.
        self._cells = rows.pooled(self._factors) if isinstance(family, Binomial | Lognormal) else None
        self._base = self._deviance_base()
        self._near: np.ndarray | None = None

    def _deviance_base(self) -> float:
        """The total sum of squares, or twice the saturated log likelihood: what pooling would lose of a deviance."""
        rows = self.rows
        if isinstance(self.family, Lognormal):
            return float(((rows.y - rows.y.mean()) ** 2).sum())
        zero = np.zeros(len(rows))
        return self.family.deviance(rows, zero) + 2 * self.family.log_likelihood(rows, zero, 1) if self._cells else 0.0

    def of(self, terms: Sequence[Term]) -> Deviance:
        family, names = self.family, variables_of(terms)
        rows = self._cells.pooled(names) if self._cells and set(names) <= set(self._factors) else self.rows
        design = Design.of(rows.frame, with_main_effects(terms), specs=self.specs)
        beta, converged = glm.score(design, rows, family, self._near if rows is self.rows else None)
        if not converged:
            raise glm.not_converged(design)
        eta, df = design.matrix.times(beta), len(self.rows) - design.rank
        # A candidate differs from the last by a term or two, which saves iterations where they are costly.
        if len(rows) > _MANY_ROWS and rows is self.rows and np.abs(eta).max() < 10:
            self._near = eta
        if smooths := Smooths.of_design(design, rows.frame):
            maximum = fit_at_shape(family, design, rows, smooths, beta)
            eta, df = maximum.point.eta, df - maximum.wiggles_edf.sum().round(2)
        if isinstance(family, Lognormal):
            # The shortcut holds for least squares, and not for a penalized fit.
            explained = float(rows.trials @ (eta - self.rows.y.mean()) ** 2)
            rss = family.deviance(rows, eta) if smooths else max(self._base - explained, 0.0)
            return Deviance(rss, df, normal_log_likelihood(rss, len(self.rows)))
        if isinstance(family, Binomial):
            log_likelihood = family.log_likelihood(rows, eta, 1)
            return Deviance(max(self._base - 2 * log_likelihood, 0.0), df, log_likelihood)
        weights, residuals = family.working(rows, eta)
        dispersion = family.dispersion or float(weights @ residuals**2) / max(df, 1)
        if isinstance(family, Tweedie):
            dispersion = family.estimate_dispersion(rows, eta)
        return Deviance(family.deviance(rows, eta), df, family.log_likelihood(rows, eta, dispersion), dispersion)

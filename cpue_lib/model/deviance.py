"""Deviances of fixed-effects models on the same rows, and the comparison of two."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, log_expit, xlogy

from cpue_lib.model import fixed
from cpue_lib.model.design import Design, mains_of, with_mains
from cpue_lib.model.estimates import weighted_gram
from cpue_lib.model.rows import Rows
from cpue_lib.settings.model_keys import Part


@dataclass(frozen=True)
class Deviance:
    """For the positive part the deviance is the residual sum of squares."""

    deviance: float
    df: int
    log_likelihood: float

    @property
    def per_df(self) -> float:
        return self.deviance / self.df if self.df else np.nan


@dataclass(frozen=True)
class Comparison:
    """A model against the one before it and the null model. `diff` and `delta` are the papers' %DIFF and DELTA%."""

    df: int
    chi_square: float
    p: float
    diff: float
    delta: float
    reduction: float


def compare(part: Part, null: Deviance, before: Deviance, after: Deviance, n: int) -> Comparison:
    with np.errstate(divide="ignore", invalid="ignore"):
        old, new = np.float64(before.deviance), np.float64(after.deviance)
        chi_square = max(float(old - new if part == "binomial" else n * np.log(old / new)), 0.0)
        fall = np.float64(100 * (before.per_df - after.per_df))
        df = before.df - after.df
        diff = np.float64(100 * (null.per_df - after.per_df)) / null.per_df
        p = float(chdtrc(df, chi_square)) if df > 0 else np.nan
        return Comparison(df, chi_square, p, float(diff), float(fall / null.per_df), float(fall / before.per_df))


def deviance_of(part: Part, rows: Rows, terms: Sequence[str]) -> Deviance:
    # Rows with the same levels give the same fit pooled, and far sooner.
    factors = rows.factors(terms)
    cells = rows.pooled(factors) if len(factors) == len(mains_of(terms)) else rows
    design = Design.of(cells.frame, with_mains(terms))
    df = len(rows) - design.rank
    if part == "positive":
        beta = np.linalg.lstsq(weighted_gram(design.X, cells.trials), design.X.T @ (cells.trials * cells.y))[0]
        within = float(((rows.y - cells.y[rows.cells(factors)]) ** 2).sum()) if cells is not rows else 0.0
        rss = within + float(cells.trials @ (cells.y - design.X @ beta) ** 2)
        return Deviance(rss, df, normal_log_likelihood(rss, len(rows)))
    result = fixed.logistic(design, cells, tol=1e-8, rtol=1e-11, scale=1.0)
    if not result.converged:
        raise fixed.not_converged()
    eta = design.X @ result.params
    log_likelihood = float(cells.trials @ (cells.y * log_expit(eta) + (1 - cells.y) * log_expit(-eta)))
    saturated = float(rows.trials @ (xlogy(rows.y, rows.y) + xlogy(1 - rows.y, 1 - rows.y)))
    return Deviance(max(2 * (saturated - log_likelihood), 0.0), df, log_likelihood)


def normal_log_likelihood(rss: float, n: int) -> float:
    return -n / 2 * (float(np.log(2 * np.pi * rss / n)) + 1) if rss > 0 else np.nan

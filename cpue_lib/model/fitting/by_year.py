"""REML with a residual variance for each year."""

import numpy as np
import pandas as pd

from cpue_lib.errors import ModelError
from cpue_lib.model.fitting.algebra import inverse_and_log_det, restricted_criterion, weighted_gram
from cpue_lib.model.fitting.estimates import Estimates
from cpue_lib.model.fitting.kenward_roger import KenwardRoger


def fit_by_year(X: np.ndarray, z: np.ndarray, each: np.ndarray, count: np.ndarray, year: pd.Series) -> Estimates:
    weights = each * count
    codes, years = pd.factorize(year, sort=True)
    members = [codes == code for code in range(len(years))]
    grams = np.array([weighted_gram(X[in_year], weights[in_year]) for in_year in members])
    sizes = np.bincount(codes, count).astype(int)
    variances = np.ones(len(years))
    for _ in range(1_000):
        phi, log_det = inverse_and_log_det(np.tensordot(1 / variances, grams, 1))
        beta = phi @ (X.T @ (weights / variances[codes] * z))
        residuals = z - X @ beta
        rss = np.bincount(codes, weights * residuals**2)
        # The REML equations: each variance is its year's sum of squares over its year's residual DF.
        df = sizes - np.sum(phi * grams, axis=(1, 2)) / variances
        updated = rss / np.maximum(df, 1e-12)
        if (lost := (df < 1e-6) | (updated < 1e-8)).any():
            raise _failure(
                f"the dispersion of {years[lost.argmax()]} cannot be estimated from its {sizes[lost.argmax()]} rows"
            )
        if np.abs(updated / variances - 1).max() < 1e-11:
            break
        variances = updated
    else:
        raise _failure("the yearly dispersions did not converge")
    scores = np.array([X[in_year].T @ (weights * residuals)[in_year] for in_year in members]) / variances[:, None] ** 2
    try:
        adjustment = KenwardRoger.of(
            phi,
            P=-grams / variances[:, None, None] ** 2,
            Q={(i, i): gram / variances[i] ** 3 for i, gram in enumerate(grams)},
            traces=np.diag(sizes / variances**2),
            quadratics=np.diag(rss / variances**3),
            scores=scores,
        )
    except np.linalg.LinAlgError:
        raise _failure("the yearly dispersions are not well determined") from None
    log_weights = float(count @ np.log(each / variances[codes]))
    criterion = restricted_criterion(
        log_det, log_weights, float(rss @ (1 / variances)), int(sizes.sum()) - len(beta), 1.0
    )
    named = dict(zip(map(str, years), map(float, variances), strict=True))
    return Estimates(beta, adjustment.covariance, X @ beta, named, criterion, len(years), adjustment)


def _failure(cause: str) -> ModelError:
    return ModelError(f"{cause}. Use `binomial_dispersion: estimated`.", "binomial_dispersion", "variance")

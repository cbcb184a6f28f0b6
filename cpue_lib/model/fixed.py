"""Fixed-effects fits, by statsmodels."""

import warnings
from typing import Any

import numpy as np
from scipy.special import expit, log_expit

from cpue_lib.errors import ModelError
from cpue_lib.model.design import Design, independent_columns
from cpue_lib.model.estimates import Estimates, inverse_and_log_det, restricted_criterion, weighted_gram
from cpue_lib.model.rows import Rows

_SATURATED = 15


def fit_linear(design: Design, rows: Rows) -> Estimates:
    from statsmodels.regression.linear_model import OLS

    result = OLS(rows.y, design.X, hasconst=True).fit(method="qr")
    df = len(rows) - design.rank
    scale = float(result.ssr) / df
    if scale < 1e-20:
        raise ModelError(
            "the model fits every positive catch exactly, which leaves no variance to estimate. "
            "Check that `catch` is an amount and not a yes or no, and that `effort` is given."
        )
    unscaled, log_det = inverse_and_log_det(design.X.T @ design.X)
    criterion = restricted_criterion(log_det, 0, result.ssr, df, scale)
    _name_coefficients(result, design)
    return Estimates(
        result.params, scale * unscaled, result.fittedvalues, {"residual": scale}, criterion, 1, None, result
    )


def logistic(design: Design, rows: Rows, **options: Any) -> Any:
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_linear_model import GLM

    # statsmodels warns of separation even for a saturated model; the callers judge for themselves.
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        model = GLM(rows.y, design.X, family=Binomial(), var_weights=rows.trials, hasconst=True)
        try:
            return model.fit(maxiter=60, **options)
        except (ValueError, np.linalg.LinAlgError):
            raise not_converged() from None


def not_converged() -> ModelError:
    return ModelError("the fit did not converge. Look for extreme covariate values, or use fewer terms.")


def fit_logistic(design: Design, rows: Rows, estimate_dispersion: bool) -> Estimates:
    result = logistic(design, rows, tol=1e-9, tol_criterion="params", scale=1.0)
    eta = design.X @ result.params
    _refuse_separation(design, rows, eta)
    if not result.converged:
        raise not_converged()
    weights, log_weights, residuals = working_values(rows, eta)
    df = len(rows) - design.rank
    pearson = float(weights @ residuals**2)
    estimated = estimate_dispersion and df > 0
    scale = pearson / df if estimated else 1.0
    if scale < 1e-10:
        raise ModelError("the model fits every row exactly, so its dispersion is 0. Set `binomial_dispersion: fixed`.")
    unscaled, log_det = inverse_and_log_det(weighted_gram(design.X, weights))
    criterion = restricted_criterion(log_det, log_weights, pearson, df, scale)
    result.scale = result.model.scale = result._results.scale = scale
    _name_coefficients(result, design)
    return Estimates(result.params, scale * unscaled, eta, {"residual": scale}, criterion, int(estimated), None, result)


def working_values(rows: Rows, eta: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
    """The weights of the pseudo-data, the sum of their logs, and z - eta, without rounding mu to 0 or 1."""
    bounded = np.clip(eta, -300, 300)
    mu, rest = expit(bounded), expit(-bounded)
    log_weights = float((np.log(rows.trials) + log_expit(eta) + log_expit(-eta)).sum())
    return rows.trials * mu * rest, log_weights, rows.y / mu - (1 - rows.y) / rest


def _refuse_separation(design: Design, rows: Rows, eta: np.ndarray) -> None:
    """The estimates are finite if the rows not fitted as certain determine them all."""
    uncertain = (np.abs(eta) < _SATURATED) | ((rows.y > 0) & (rows.y < 1))
    if uncertain.all():
        return
    _, null = independent_columns(weighted_gram(design.X, uncertain.astype(float)))
    if null.size:
        directions = np.zeros((len(design.observed), null.shape[1]))
        directions[design.kept] = null
        terms = design.terms_in(directions)
        # Once one covariate separates every set, all terms are lost with it.
        terms = [term for term in terms if _separates_alone(rows, term)] or terms
        raise ModelError(
            f"{' with '.join(repr(term) for term in terms)} tells positive sets from zeros perfectly in part of the "
            "data (separation), so the estimates are infinite. Merge sparse levels, or remove a term."
        )


def _separates_alone(rows: Rows, term: str) -> bool:
    if "*" in term or rows.factors([term]):
        return False
    zeros, positives = rows.frame[term][rows.y < 0.5], rows.frame[term][rows.y >= 0.5]
    return bool(zeros.max() <= positives.min() or positives.max() <= zeros.min())


def _name_coefficients(result: Any, design: Design) -> None:
    labels = design.labels()
    result.model.data.xnames = [
        f"{term}[{', '.join(map(str, levels))}]" if levels else f"{term} (standardized)" if term else "intercept"
        for term, levels in (labels[column] for column in design.kept)
    ]

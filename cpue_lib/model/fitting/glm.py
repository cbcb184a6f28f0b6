"""Fixed-effects fits. Newton's method on cross-products finds the coefficients; statsmodels makes the final fit."""

import warnings
from functools import cache, partial
from typing import Any

import numpy as np

from cpue_lib.errors import ModelError
from cpue_lib.model.fitting.algebra import inverse_and_log_det, restricted_criterion
from cpue_lib.model.fitting.design import Design, independent_columns
from cpue_lib.model.fitting.estimates import Estimates
from cpue_lib.model.fitting.families import Family, Lognormal
from cpue_lib.model.fitting.rows import Rows
from cpue_lib.settings.terms import Term, names_of

STATSMODELS_CELLS = 1_000_000
"""Beyond this size of design statsmodels takes most of a run's time and memory, so it fits only when asked."""
_REACH = 5


def score(design: Design, rows: Rows, family: Family, eta: np.ndarray | None = None) -> tuple[np.ndarray, bool]:
    """The coefficients, from a start at `eta`, and whether they converged."""
    if eta is not None and (warm_fit := _score(design, rows, family, eta))[1]:
        return warm_fit
    return _score(design, rows, family, family.start(rows))


def _score(design: Design, rows: Rows, family: Family, eta: np.ndarray) -> tuple[np.ndarray, bool]:
    weights, residuals = family.working(rows, eta)
    weights = weights * rows.count
    gram = design.matrix.gram(weights)
    gram_at = eta + (np.inf if np.any(family.excess_curvature(rows, eta)) else 0)
    beta = _solve(gram, design.matrix.sums(weights * (eta + residuals)))
    if isinstance(family, Lognormal):
        return beta, True
    eta = design.matrix.times(beta)
    loss = _loss(rows, family, eta)
    for _ in range(200):
        weights, residuals = family.working(rows, eta)
        weights = weights * rows.count
        gradient = design.matrix.sums(weights * residuals)
        # X'WX is most of the work, and need not follow weights that have barely moved.
        if np.abs(eta - gram_at).max() > 1e-3:
            # Fisher scoring overshoots a catch far above its mean, and can circle the maximum for ever.
            observed = weights * np.maximum(1 + family.excess_curvature(rows, eta) * residuals, 1e-4)
            gram, gram_at = design.matrix.gram(observed), eta
        step = _solve(gram, gradient)
        # The step's squared length in standard errors, which a log link's units would otherwise scale.
        length = (
            step
            @ gradient
            / (1 if family.part == "binomial" else max(weights @ residuals**2 / len(rows), 1e-20 * weights.mean()))
        )
        if length < 1e-11:
            return beta + step, True
        # A step that lowers the loss can still carry a small level to where its weight vanishes, and none leads back.
        change = design.matrix.times(step)
        size, before = min(1.0, max(_REACH, np.abs(eta).max()) / np.abs(change).max()), eta
        for _ in range(30):
            eta = before + size * change
            if (lower := _loss(rows, family, eta)) <= loss + 1e-12 * abs(loss):
                break
            size /= 2
        beta, loss = beta + size * step, lower
    return beta, False


def _loss(rows: Rows, family: Family, eta: np.ndarray) -> float:
    with np.errstate(all="ignore"):
        return -family.log_likelihood(rows, eta, 1) if family.part == "binomial" else family.deviance(rows, eta)


def _solve(gram: np.ndarray, right: np.ndarray) -> np.ndarray:
    """A separated cell's weight vanishes, so the matrix is scaled to a unit diagonal and kept just invertible."""
    root = np.sqrt(np.maximum(np.diag(gram), 1e-300))
    return np.linalg.solve(gram / np.outer(root, root) + 1e-15 * np.eye(len(gram)), right / root) / root


def with_shape(
    design: Design, rows: Rows, family: Family, eta: np.ndarray | None = None
) -> tuple[Family, np.ndarray, bool]:
    """Alternate between the coefficients and the family's own parameters, which are nearly independent of them."""
    for _ in range(50):
        beta, converged = score(design, rows, family, eta)
        eta = design.matrix.times(beta)
        before, family = family, family.refined(rows, eta) if converged else family
        # Near the Poisson limit the likelihood is flat in the shape, and only its inverse settles.
        if family is before or np.isclose(1 / family.shape, 1 / before.shape, rtol=1e-5, atol=1e-6):
            return family, beta, converged
    return family, beta, False


def not_converged(design: Design) -> ModelError:
    terms = ", ".join(names_of(design.terms[1:])) or "the mean"
    return ModelError(
        f"the fit of {terms} did not converge. Look for extreme covariate values, or use fewer terms.",
        kind="no_maximum",
    )


def fit_glm(
    design: Design, rows: Rows, family: Family, final: bool, start: np.ndarray | None = None
) -> tuple[Estimates, Family]:
    known = family.dispersion is not None and np.isnan(family.shape)
    family, beta, converged = with_shape(design, rows, family, start)
    eta = design.matrix.times(beta)
    _refuse_separation(design, rows, family.is_certain(rows, eta))
    if not converged:
        raise not_converged(design)
    df = rows.n - design.rank
    weights, residuals = family.working(rows, eta)
    pearson = float((weights * rows.count) @ residuals**2)
    scale = family.dispersion or (pearson / df if df else 1.0)
    if df and family.dispersion is None and np.abs(residuals).max() < 1e-7:
        raise _exact_fit(family)
    result = cache(partial(_by_statsmodels, design, rows, family, beta, scale))
    if final and design.size <= STATSMODELS_CELLS:
        beta = np.asarray(result().params)
    unscaled, log_det = inverse_and_log_det(design.matrix.gram(weights * rows.count))
    criterion = restricted_criterion(log_det, float(rows.count @ np.log(weights)), pearson, df, scale)
    estimated = int(df > 0 and not known)
    return Estimates(beta, scale * unscaled, eta, {"residual": scale}, criterion, estimated, statsmodels=result), family


def _by_statsmodels(design: Design, rows: Rows, family: Family, start: np.ndarray, scale: float) -> Any:
    # statsmodels warns of separation even for a saturated model; that has been judged already.
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        model = family.statsmodels(rows, design.X)
        # It starts at the maximum. Its own steps are Fisher's, and many of those could lead away again.
        result = model.fit(start_params=start, scale=float(scale), tol=1e-9, tol_criterion="params", maxiter=2)
    labels = design.labels()
    model.data.xnames = [
        f"{term}[{', '.join(str(level or 'slope') for level in levels)}]"
        if any(levels)
        else f"{term} (standardized)"
        if term.variables
        else "intercept"
        for term, levels in (labels[column] for column in design.kept)
    ]
    return result


def _exact_fit(family: Family) -> ModelError:
    if family.part == "binomial":
        return ModelError(
            "the model fits every row exactly, so its dispersion is 0. Set `binomial_dispersion: fixed`.",
            kind="too_few",
        )
    return ModelError(
        "the model fits every positive catch exactly, which leaves no variance to estimate. "
        "Check that `catch` is an amount and not a yes or no, and that `effort` is given.",
        kind="too_few",
    )


def _refuse_separation(design: Design, rows: Rows, certain: np.ndarray) -> None:
    """The estimates are finite if the rows not fitted as certain determine them all."""
    if not certain.any():
        return
    _, null = independent_columns(design.matrix.gram(1.0 - certain))
    if null.size:
        directions = np.zeros((len(design.observed), null.shape[1]))
        directions[design.kept] = null
        terms = design.terms_in(directions)
        # Once one covariate separates every set, all terms are lost with it.
        terms = [term for term in terms if _separates_alone(rows, term)] or terms
        error = ModelError(
            f"{' with '.join(map(repr, terms))} tells positive sets from zeros perfectly in part of the "
            "data (separation), so the estimates are infinite. Merge sparse levels, or remove a term.",
            kind="separation",
        )
        error.sets = np.flatnonzero(certain).tolist()
        raise error


def _separates_alone(rows: Rows, term: Term) -> bool:
    if term.is_interaction or rows.factors(term.variables) or np.iscomplexobj(rows.values(term.name)):
        return False
    zeros, positives = rows.frame[term.name][rows.y == 0], rows.frame[term.name][rows.y > 0]
    return bool(zeros.max() <= positives.min() or positives.max() <= zeros.min())

"""One part by maximum likelihood: where its search starts, its estimates, and its likelihood-ratio tests."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc, comb

from cpue_lib.errors import ModelError
from cpue_lib.model.fitting.algebra import ZERO_VARIANCE
from cpue_lib.model.fitting.design import Design
from cpue_lib.model.fitting.effects import SOFT, RandomEffects
from cpue_lib.model.fitting.estimates import Estimates
from cpue_lib.model.fitting.families import Family
from cpue_lib.model.fitting.glm import fit_glm
from cpue_lib.model.fitting.laplace import Marginal
from cpue_lib.model.fitting.maximum import Maximum, maximize
from cpue_lib.model.fitting.rows import Rows
from cpue_lib.model.fitting.smooths import Smooths
from cpue_lib.model.fitting.type3 import COLUMNS
from cpue_lib.settings.terms import Term, variables_of


def fit_likelihood(
    family: Family,
    design: Design,
    zeros: Design | None,
    rows: Rows,
    effects: RandomEffects | None,
    smooths: Smooths | None,
    final: bool,
) -> tuple[Estimates, Estimates | None, Family]:
    """The estimates of the part, those of its extra zeros, and the family with its own parameters."""
    start, family = fit_glm(design, rows, family, final=False)
    effects = effects or RandomEffects(rows, ())
    W = zeros.X if zeros else np.zeros((len(rows), 0))
    marginal = Marginal(family.Likelihood(family, rows, start.eta), design.X, W, effects, smooths)
    # With extra zeros the likelihood can have several peaks: few of them, many, and none.
    logits = [logit * np.eye(W.shape[1])[0] for logit in (-2.5, 0, -12)] if zeros else [np.zeros(0)]
    spread = [*effects.start, *(smooths.start if smooths else ())]
    starts = [np.concatenate([start.beta, zero, marginal.likelihood.start, spread]) for zero in logits]
    maximum = maximize(marginal, starts, final)
    theta = maximum.point.theta
    family = marginal.likelihood.fitted(theta[marginal.of_family])
    variances = np.exp(theta[marginal.spread][: len(effects.names)]) - SOFT
    named = dict(zip(effects.names, (variances * (variances > ZERO_VARIANCE)).tolist(), strict=True))
    estimates = Estimates(
        theta[marginal.beta], maximum.V[marginal.beta, marginal.beta], maximum.point.eta,
        named | {"residual": family.dispersion or 1.0}, 2 * maximum.point.value, maximum.n_parameters,
        statsmodels=None if spread or zeros else start.statsmodels, effects=maximum.point.u, maximum=maximum,
    )  # fmt: skip
    zero = theta[marginal.zero]
    extra = replace(
        estimates, beta=zero, covariance=maximum.V[marginal.zero, marginal.zero], eta=W @ zero, variances={},
        effects=np.zeros(0),
    )  # fmt: skip
    return estimates, extra if zeros else None, family


def fit_at_shape(family: Family, design: Design, rows: Rows, smooths: Smooths, beta: np.ndarray) -> Maximum:
    """Fit smooths with no other random effects, and with any shape or power held. `beta` is where the search starts."""
    likelihood = family.Likelihood(family, rows, design.matrix.times(beta))
    if not np.isnan(family.shape):
        likelihood.bounds = [(likelihood.start[0], likelihood.start[0]), *likelihood.bounds[1:]]
    marginal = Marginal(likelihood, design.X, np.zeros((len(rows), 0)), RandomEffects(rows, ()), smooths)
    return maximize(marginal, [np.concatenate([beta, likelihood.start, smooths.start])], False)


def ratio_p(chi_square: float, df: int, n_curves: int = 0) -> float:
    """Return the p of a likelihood ratio whose `df` include the smoothing of so many curves.

    Without the term, each curve's variance is estimated as zero at least half the time, and then adds no degree of
    freedom (Self and Liang 1987).
    """
    if not n_curves:
        return float(chdtrc(df, chi_square))
    at_zero = np.arange(n_curves + 1)
    tails = np.where(df > at_zero, chdtrc((df - at_zero).clip(1), chi_square), chi_square < 1e-3)
    return float(comb(n_curves, at_zero) @ tails / 2.0**n_curves)


def ratio_tests(maximum: Maximum, design: Design, of_zeros: bool) -> pd.DataFrame:
    """Test each term against the fit without it, unless an interaction or a smooth rests on it, or that fit fails."""
    tests, smooths = {}, None if of_zeros else maximum.marginal.smooths
    needed = [*variables_of(t for t in design.terms if t.is_interaction), *(one.by for one in design.codings.values())]
    for term in (term for term in design.terms[1:] if term.name not in needed):
        of_term = np.isin(design.kept, np.arange(len(design.observed))[design.blocks[term]])
        smooth = smooths.named(term.name) if smooths else None
        n_curves = smooth.n_parameters if smooth else 0
        if not (df := int(of_term.sum() + n_curves)):
            continue
        try:
            smaller = _without(maximum, term, of_term, of_zeros)
        except ModelError:
            continue
        chi_square = max(2 * (maximum.log_likelihood - smaller.log_likelihood), 0)
        p = ratio_p(chi_square, df, n_curves)
        tests[term.name] = [df, np.nan, chi_square, np.nan, p, p]
    return pd.DataFrame.from_dict(tests, orient="index", columns=COLUMNS, dtype=float)


def _without(maximum: Maximum, term: Term, of_term: np.ndarray, of_zeros: bool) -> Maximum:
    """Fit again without these columns, and without the wiggles of a smooth, from as near the maximum as may be."""
    whole, theta, u = maximum.marginal, maximum.point.theta, maximum.point.u
    place, design, smooths = (whole.zero, whole.W, whole.smooths) if of_zeros else (whole.beta, whole.X, whole.smooths)
    X = design[:, ~of_term]
    near = np.linalg.lstsq(X.T @ X, X.T @ (design @ theta[place]))[0]
    if smooths and not of_zeros and (smooth := smooths.named(term.name)):
        theta = np.delete(theta, whole.smoothing.start + np.r_[smooths.curves[smooth]])
        u, smooths = np.delete(u, whole.effects.width + np.r_[smooths.blocks[smooth]]), smooths.without(term)
    smaller = Marginal(whole.likelihood, *((whole.X, X) if of_zeros else (X, whole.W)), whole.effects, smooths)
    return maximize(smaller, [np.concatenate([theta[: place.start], near, theta[place.stop :]])], False, u)

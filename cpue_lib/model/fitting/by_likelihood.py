"""One part by maximum likelihood: where its search starts, its estimates, and its likelihood-ratio tests."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc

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
from cpue_lib.model.fitting.type3 import COLUMNS
from cpue_lib.settings.terms import variables_of


def fit_likelihood(
    family: Family, design: Design, zeros: Design | None, rows: Rows, effects: RandomEffects | None, final: bool
) -> tuple[Estimates, Estimates | None, Family]:
    """The estimates of the part, those of its extra zeros, and the family with its own parameters."""
    start, family = fit_glm(design, rows, family, final=False)
    effects = effects or RandomEffects(rows, ())
    W = zeros.X if zeros else np.zeros((len(rows), 0))
    marginal = Marginal(family.Likelihood(family, rows, start.eta), design.X, W, effects)
    # With extra zeros the likelihood can have several peaks: few of them, many, and none.
    logits = [logit * np.eye(W.shape[1])[0] for logit in (-2.5, 0, -12)] if zeros else [np.zeros(0)]
    starts = [np.concatenate([start.beta, zero, marginal.likelihood.start, effects.start]) for zero in logits]
    maximum = maximize(marginal, starts, final)
    theta = maximum.point.theta
    family = marginal.likelihood.fitted(theta[marginal.of_family])
    variances = np.exp(theta[marginal.spread][: len(effects.names)]) - SOFT
    named = dict(zip(effects.names, (variances * (variances > ZERO_VARIANCE)).tolist(), strict=True))
    estimates = Estimates(
        theta[marginal.beta], maximum.V[marginal.beta, marginal.beta], maximum.point.eta,
        named | {"residual": family.dispersion or 1.0}, 2 * maximum.point.value, maximum.n_parameters,
        statsmodels=None if effects.start or zeros else start.statsmodels, effects=maximum.point.u, maximum=maximum,
    )  # fmt: skip
    zero = theta[marginal.zero]
    extra = replace(
        estimates, beta=zero, covariance=maximum.V[marginal.zero, marginal.zero], eta=W @ zero, variances={},
        effects=np.zeros(0),
    )  # fmt: skip
    return estimates, extra if zeros else None, family


def ratio_tests(maximum: Maximum, design: Design, of_zeros: bool) -> pd.DataFrame:
    """Each term that is in no interaction, against the fit without it. A test whose fit fails is left out."""
    tests, whole, theta = {}, maximum.marginal, maximum.point.theta
    place = whole.zero if of_zeros else whole.beta
    in_interactions = variables_of(term for term in design.terms if term.is_interaction)
    for term in (term for term in design.terms[1:] if term.name not in in_interactions):
        of_term = np.isin(design.kept, np.arange(len(design.observed))[design.blocks[term]])
        if not of_term.any():
            continue
        X = design.X[:, ~of_term]
        near = np.linalg.lstsq(X.T @ X, X.T @ (design.X @ theta[place]))[0]
        smaller = Marginal(whole.likelihood, *((whole.X, X) if of_zeros else (X, whole.W)), whole.effects)
        try:
            start = np.concatenate([theta[: place.start], near, theta[place.stop :]])
            chi_square = max(
                2 * (maximum.log_likelihood - maximize(smaller, [start], False, maximum.point.u).log_likelihood), 0
            )
        except ModelError:
            continue
        p = chdtrc(of_term.sum(), chi_square)
        tests[term.name] = [of_term.sum(), np.nan, chi_square, np.nan, p, p]
    return pd.DataFrame.from_dict(tests, orient="index", columns=COLUMNS, dtype=float)

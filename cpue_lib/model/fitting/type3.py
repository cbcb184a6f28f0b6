"""Wald tests of each term, given all the others."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc, fdtrc

from cpue_lib.errors import ModelError
from cpue_lib.model.fitting.design import Design
from cpue_lib.model.fitting.estimates import Estimates
from cpue_lib.settings.terms import Term, variables_of

COLUMNS = ["num_df", "den_df", "chi_square", "f", "p_chi_square", "p"]
_COLUMNS = pd.Index(COLUMNS)


def type3_tests(design: Design, fit: Estimates, residual_df: int, own_df: dict[Term, int]) -> pd.DataFrame:
    """A row for each term that can be tested. With aliased columns, only what is estimable counts in its DF."""
    tests = {}
    in_interactions = variables_of(term for term in design.terms if term.is_interaction)
    for term in design.terms[1:]:
        L = design.hypothesis(term)
        L /= np.linalg.norm(L, axis=1, keepdims=True)
        overlap = np.round(L @ design.null, 9)
        if overlap.any():
            if term.name in in_interactions:
                continue
            from scipy.linalg import null_space

            L = null_space(overlap.T, rcond=1e-7).T @ L
        if len(L):
            tests[term.name] = _wald(L[:, design.kept], fit, own_df.get(term, residual_df))
    return pd.DataFrame(np.array(list(tests.values()), dtype=float).reshape(-1, len(COLUMNS)), list(tests), _COLUMNS)


def _wald(L: np.ndarray, fit: Estimates, residual_df: int) -> list[float]:
    effect = L @ fit.beta
    chi_square = float(effect @ np.linalg.solve(L @ fit.covariance @ L.T, effect))
    den_df, scale = fit.kenward_roger.test(L) if fit.kenward_roger else (residual_df, 1.0)
    if fit.kenward_roger and not (den_df > 0 and scale > 0):
        message = "there are too few sets a year for Kenward-Roger tests. Use `binomial_dispersion: estimated`."
        raise ModelError(message, "binomial_dispersion", "too_few")
    f = scale * chi_square / len(L)
    p_chi_square = chdtrc(len(L), chi_square)
    # With no residual DF the dispersion is known to be 1, and F is the chi-square test.
    return [len(L), den_df, chi_square, f, p_chi_square, fdtrc(len(L), den_df, f) if den_df else p_chi_square]

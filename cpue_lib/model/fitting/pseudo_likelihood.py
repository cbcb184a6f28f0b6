"""Generalized linear mixed models by restricted pseudo-likelihood (Wolfinger and O'Connell 1993)."""

from collections.abc import Callable

import numpy as np

from cpue_lib.errors import ModelError
from cpue_lib.model.fitting.estimates import Estimates
from cpue_lib.model.fitting.families import Family
from cpue_lib.model.fitting.rows import Rows

LinearFit = Callable[[np.ndarray, np.ndarray, Estimates | None], Estimates]
"""Fits pseudo-data with weights, perhaps starting from the last pass."""

_MOST_PASSES, _LONGEST_STEP = 1_000, 3


def fit_pseudo_likelihood(rows: Rows, family: Family, eta: np.ndarray, linear_fit: LinearFit) -> Estimates:
    """Fit the pseudo-data again and again, until the linear predictor that they give is the one that made them."""
    fit, share, last_change = None, 1.0, np.zeros(len(eta))
    for _ in range(_MOST_PASSES):
        weights, residuals = family.working(rows, eta)
        fit = linear_fit(eta + residuals, weights, fit)
        change = fit.eta - eta
        longest = np.abs(change).max()
        if longest < 1e-8:
            return fit
        # Shorter steps settle a fit that swings between two states, and leave its solution as it is.
        swings = change @ last_change < -0.5 * (last_change @ last_change)
        share = share / 2 if swings else min(1.1 * share, 1)
        eta, last_change = eta + min(share, _LONGEST_STEP / longest) * change, change
    raise ModelError(
        "the pseudo-likelihood did not converge. Use fewer random terms, or one dispersion.", kind="no_maximum"
    )

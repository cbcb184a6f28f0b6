"""Generalized linear mixed models by restricted pseudo-likelihood (Wolfinger and O'Connell 1993)."""

from collections.abc import Callable

import numpy as np

from cpue_lib.errors import ModelError
from cpue_lib.model.fitting.estimates import Estimates
from cpue_lib.model.fitting.families import Family
from cpue_lib.model.fitting.rows import Rows

LinearFit = Callable[[np.ndarray, np.ndarray, Estimates | None], Estimates]
"""Fits pseudo-data with weights, perhaps starting from the last pass."""


def fit_pseudo_likelihood(rows: Rows, family: Family, eta: np.ndarray, linear_fit: LinearFit) -> Estimates:
    fit = None
    for passes in range(300):
        weights, residuals = family.working(rows, eta)
        fit = linear_fit(eta + residuals, weights, fit)
        if np.abs(fit.eta - eta).max() < 1e-8:
            return fit
        # Half steps settle a fit that swings between two states, and leave its solution as it is.
        eta = fit.eta if passes < 50 else (eta + fit.eta) / 2
    raise ModelError("the pseudo-likelihood did not converge. Use fewer random terms, or one dispersion.")

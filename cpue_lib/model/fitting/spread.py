"""A lognormal submodel whose log variance is a line in the year, as glmmTMB's `dispformula` gives."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cpue_lib.errors import ModelError
from cpue_lib.model.fitting.submodel import Spread, Submodel

Weights = Callable[[np.ndarray], np.ndarray]


def with_trend_in_variance(constant: Submodel, refit: Callable[[Weights], Submodel]) -> Submodel:
    """`refit` fits the same terms with a weight for each set's year. The slope maximizes that fit's own likelihood.

    Time is counted from the sets' mean, so the weights' logs sum to zero and the fits' criteria compare.
    """
    years = np.asarray(constant.sets.frame["year"], dtype=float)
    centre, unit = float(years.mean()), float(np.sqrt(2 / len(years)) / (years.std() or np.nan))
    if len(np.unique(years)) < 3:
        raise ModelError(
            "a trend in its variance needs three years with a catch. Remove this key.", "positive_dispersion", "too_few"
        )

    def at(slope: float) -> Submodel:
        return refit(lambda year: np.exp(-slope * (year - centre)))

    slope, model = 0.0, constant
    for _ in range(30):
        # `unit` is about the slope's standard error, and so a good step for the differences.
        below, above = (at(slope + side * unit / 4).criterion - model.criterion for side in (-1, 1))
        curvature = max((above + below) / (unit / 4) ** 2, 0.2 / unit**2)
        step = float(np.clip(-(above - below) / (unit / 2) / curvature, -1 / years.std(), 1 / years.std()))
        slope, model = slope + step, at(slope + step)
        if abs(step) < 0.01 * unit:
            estimates = replace(model.estimates, n_variances=model.estimates.n_variances + 1)
            return replace(model, estimates=estimates, spread=Spread(slope, 2 / curvature, centre))
    raise ModelError(
        "the trend in its variance did not converge. Remove this key.", "positive_dispersion", "no_maximum"
    )

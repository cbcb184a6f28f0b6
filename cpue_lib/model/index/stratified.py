"""The design-based mean of a stratified random survey."""

import numpy as np
import pandas as pd

from cpue_lib.model.problem import Problem


def stratified_mean(problem: Problem) -> pd.DataFrame:
    """`design_mean` and `design_cv` by year, with no finite-population correction.

    A year that missed a stratum has no mean, since it would be that of another area. One with a single set in a
    stratum has no CV. Strata with no sets in any year are outside the analysis.
    """
    strata = problem.keys.strata
    assert strata
    cells = pd.Series(problem.cpue).groupby([problem.year, problem.variables[strata.variable].array], observed=True)
    means, variances = cells.mean().unstack(), (cells.var() / cells.size()).unstack()
    weights = np.array([strata.of(level) for level in means.columns])
    weights = weights / weights.sum()
    mean = (means * weights).sum(axis=1, skipna=False)
    error = np.sqrt((variances * weights**2).sum(axis=1, skipna=False))
    return pd.DataFrame({"design_mean": mean, "design_cv": error / mean.where(mean > 0)})

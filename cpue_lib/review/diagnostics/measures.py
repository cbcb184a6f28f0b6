"""What the checks measure: confounding with year, clustering by trip, and dispersion."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtri, log_expit

from cpue_lib.model.analysis import Result
from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.model.terms.bases import coordinates
from cpue_lib.model.terms.coding import is_factor


def share_explained(groups: pd.Series, values: pd.Series, by_contrast: bool = True) -> float:
    """The share of a variable's variance that lies between groups.

    For a factor it is that of the contrast that the groups explain best, or else that of all its levels together.
    """
    known = (groups.notna() & values.notna()).to_numpy()
    group = pd.factorize(groups.array[known])[0]
    if not is_factor(values):
        x = coordinates(values.to_numpy()[known]).astype(float)
        x = x - x.mean(axis=0) if len(x) else x
        between = sum((np.bincount(group, column) ** 2 / np.bincount(group)).sum() for column in x.T)
        return float(between / np.vdot(x, x)) if x.any() else 0.0
    level = pd.factorize(values.array[known])[0]
    if not len(level) or not (level.max() and group.max()):
        return 0.0
    width = level.max() + 1
    joint = np.bincount(group * width + level, minlength=(group.max() + 1) * width).reshape(-1, width) / len(level)
    rows, columns = joint.sum(axis=1, keepdims=True), joint.sum(axis=0)
    if by_contrast:
        return float(np.linalg.svd(joint / np.sqrt(rows * columns), compute_uv=False)[1] ** 2)
    return float(((joint**2 / rows).sum() - columns @ columns) / (1 - columns @ columns))


def cluster_ratio(result: Result, clusters: np.ndarray) -> float | None:
    """How many times larger the CVs are if each cluster, and not each set, is independent. Blanks are lone sets.

    Each set's pull on its year's log index is summed by cluster, as in a sandwich estimator.
    """
    problem, pull = result.problem, np.zeros(len(clusters))
    years = problem.variables["year"].array.codes
    for model in result.models:
        sets, eta = model.sets, model.predict(model.sets.frame)
        eta = eta + log_expit(-model.zero.estimates.eta) if model.zero else eta
        fitted, (weights, residuals) = sets.frame.index.to_numpy(), model.family.working(sets, eta)
        slope = 1 - result.yearly.p[years[fitted]] if model.part == "binomial" else 1
        pull[fitted] += slope * weights * residuals / np.bincount(years[fitted], weights)[years[fitted]]
    units = np.where(np.isnan(clusters), -np.arange(len(clusters)), clusters)
    sums = pd.Series(pull).groupby([problem.year, units]).sum()
    number = sums.groupby(level=0).size()
    together = ((sums**2).groupby(level=0).sum() * number / (number - 1))[number > 1]
    excess = together - pd.Series(pull**2).groupby(problem.year).sum()
    own_variance = result.index.set_index("year")["scaled_cv"] ** 2 / (1 - 1 / max(len(result.covariance), 2))
    ratios = (1 + excess / own_variance.where(own_variance > 0)).dropna()
    return float(np.sqrt(ratios.clip(lower=0).mean())) if len(ratios) else None


@dataclass(frozen=True)
class Dispersion:
    """Pearson's chi-square over its DF, with the limits that those DF allow; of one `year`, or of all."""

    ratio: float
    lower: float
    upper: float
    year: int | None = None


def dispersions(model: Submodel, by_year: bool) -> list[Dispersion]:
    """Against what the distribution implies. None for rows of 0 or 1, whose variance follows from their mean."""
    if not model.residual_df or (model.part == "binomial" and model.rows.trials.mean() < 2):
        return []
    squares = model.residuals() ** 2 / (model.family.dispersion or 1)
    groups = squares.groupby(model.rows.frame["year"], observed=True) if by_year else [(None, squares)]
    ratios = []
    for year, of_year in groups:
        df, tail = len(of_year) * model.residual_df / model.n, 0.025 / len(groups)
        ratios.append(
            Dispersion(of_year.sum() / df, of_year.sum() / chdtri(df, tail), of_year.sum() / chdtri(df, 1 - tail), year)
        )
    return ratios

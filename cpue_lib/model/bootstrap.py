"""A seeded bootstrap of the final model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cpue_lib.errors import ModelError
from cpue_lib.model.analysis import Result, fit_parts
from cpue_lib.model.index.combining import of_scaled, with_limits
from cpue_lib.model.problem import Problem

FEW_CLUSTERS = 10


@dataclass(frozen=True, repr=False, eq=False)
class Resampled:
    """`cv` and `scaled_cv` by year. `fewest` is the smallest number of sets or clusters in any year.

    `held` are the random terms whose levels are not what is drawn, so that their variance is missing from `cv`.
    """

    cv: pd.Series
    scaled_cv: pd.Series
    failed: int
    within_years: bool
    fewest: int
    held: tuple[str, ...]

    def applied_to(self, result: Result) -> Result:
        """Its index gains boot_cv, boot_lcl, boot_ucl and boot_scaled_cv, and the model's own CVs as model_cv."""
        keys, table = result.problem.keys, result.index
        assert keys.bootstrap
        index = table["index"].where(table["index"] > 0)
        limits = with_limits(index, table["year"].map(self.cv).where(index.notna()), keys.limit_multiplier)
        limits["scaled_cv"] = table["year"].map(self.scaled_cv).where(index.notna())
        table = table.assign(model_cv=table["cv"], **{f"boot_{name}": limits[name] for name in ("cv", "lcl", "ucl")})
        table = table.assign(model_scaled_cv=table["scaled_cv"], boot_scaled_cv=limits["scaled_cv"])
        if keys.bootstrap.report == "beside":
            return replace(result, index=table)
        if lacking := table["year"][index.notna() & limits["cv"].isna()].tolist():
            message = f"the bootstrap gives no CV for {lacking[0]}, which has too few sets or clusters. Use `beside`."
            raise ModelError(message, "bootstrap.report")
        # A covariance from a few hundred resamples is too rough to invert, so the model's is brought to their size.
        known = table.set_index("year").loc[result.covariance.index]
        ratio = (known["boot_scaled_cv"] / known["model_scaled_cv"]).fillna(1).to_numpy()
        shape = np.outer(ratio, ratio) * of_scaled(known["index"], result.covariance)
        covariance = pd.DataFrame(shape + (known["boot_cv"] ** 2).mean(), known.index, known.index)
        return replace(result, index=table.assign(**limits.drop(columns=["index", "scaled"])), covariance=covariance)


def resample(result: Result, clusters: np.ndarray | None) -> Resampled:
    """Draw n - 1 of each year's n sets or clusters, which undoes the bootstrap's shrinking of a variance.

    Clusters that mostly span years, as vessels do, are drawn from the whole series.
    """
    keys = result.problem.keys
    assert keys.bootstrap
    keep = result.species_range.keep
    problem = result.problem.take(keep).with_terms(result.final_terms)
    year = problem.year
    units = np.arange(len(year)) if clusters is None else pd.factorize(clusters[keep])[0]
    in_year = pd.factorize(units * len(problem.years) + problem.variables["year"].array.codes)[0]
    within_years = bool(in_year.max() + 1 < 1.2 * (units.max() + 1))
    per_year = pd.Series(in_year).groupby(year).nunique()
    draws = _Draws(in_year if within_years else units, year if within_years else np.zeros(len(year)))
    nested = [name for name in keys.random_intercepts if clusters is not None and _is_nested(problem, [name], units)]
    varying = dict.fromkeys(
        term for model in result.models for term in model.intercepts if model.variances[term.name] > 0
    )
    held = tuple(term.name for term in varying if not _is_nested(problem, term.variables, units))
    rng, series = np.random.default_rng(keys.seed), []
    for _ in range(keys.bootstrap.replicates):
        chosen, copy = draws.next(rng)
        try:
            series.append(fit_parts(_as_new_levels(problem.take(chosen), nested, copy), refit=True).series())
        except ModelError as error:
            last = error
    failed = keys.bootstrap.replicates - len(series)
    if failed > len(series):
        raise ModelError(
            f"{failed} of {keys.bootstrap.replicates} resamples failed; in the last, {last.message}",
            "bootstrap",
            last.kind,
        )
    table = pd.DataFrame(np.array(series), columns=series[0].index)
    usable = (table.count() > len(table) / 2) & (per_year.reindex(table.columns) > 1)
    # A year that a resample lacks must not move that resample's mean.
    full = result.index.set_index("year")["index"].loc[result.covariance.index]
    scaled = table[full.index].div(
        table[full.index].sum(axis=1) / (table[full.index].notna().astype(float) @ full), axis=0
    )
    cv, scaled_cv = ((resampled.std() / resampled.mean()).where(usable) for resampled in (table, scaled))
    return Resampled(cv, scaled_cv, failed, within_years, int(per_year.min()), held)


class _Draws:
    def __init__(self, units: np.ndarray, strata: np.ndarray) -> None:
        self.order, self.sizes = np.argsort(units, kind="stable"), np.bincount(units)
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.groups = [np.unique(units[strata == stratum]) for stratum in np.unique(strata)]

    def next(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The positions of the sets drawn, and the number of the draw that brought each."""
        drawn = np.concatenate([group[rng.integers(len(group), size=max(len(group) - 1, 1))] for group in self.groups])
        sizes = self.sizes[drawn]
        copy = np.repeat(np.arange(len(drawn)), sizes)
        return self.order[(self.starts[drawn] - np.cumsum(sizes) + sizes)[copy] + np.arange(len(copy))], copy


def _is_nested(problem: Problem, variables: Sequence[str], units: np.ndarray) -> bool:
    levels = [problem.variables[name].array for name in variables]
    return bool(pd.Series(units).groupby(levels, observed=True).nunique().max() == 1)


def _as_new_levels(problem: Problem, names: list[str], copy: np.ndarray) -> Problem:
    """A vessel drawn twice stands for two vessels, each with its own random intercept."""
    for name in names:
        codes = problem.variables[name].array.codes.astype("int64")
        levels = pd.Categorical(np.where(codes < 0, np.nan, codes * len(copy) + copy))
        problem = replace(problem, variables=problem.variables.assign(**{name: levels}))
    return problem

"""What either way of averaging gives, and the least-squares means of the SAS tradition."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from cpue_lib.errors import ModelError
from cpue_lib.model.fitting.families import Lognormal
from cpue_lib.model.fitting.submodel import Submodel, errors_of
from cpue_lib.model.index import combining
from cpue_lib.model.index.domain import held_values
from cpue_lib.model.problem import Problem
from cpue_lib.settings.schema import Settings


@dataclass(frozen=True, repr=False, eq=False)
class Yearly:
    """For each level of year, NaN where it has no estimate. `covariance` is that of ln(p c) between the years.

    `plain_c` is c without Lo's correction, and `lo_df` is m.
    """

    p: np.ndarray
    p_var: np.ndarray
    c: np.ndarray
    c_var: np.ndarray
    plain_c: np.ndarray
    covariance: np.ndarray
    lo_df: int | None = None

    @classmethod
    def unknown(cls, size: int, lo_df: int | None = None) -> "Yearly":
        p, p_var, c, c_var, plain_c = np.full((5, size), np.nan)
        return cls(p, p_var, c, c_var, plain_c, np.zeros((size, size)), lo_df)

    def table(self, years: pd.Index) -> pd.DataFrame:
        return pd.DataFrame({name: getattr(self, name) for name in ("p", "p_var", "c", "c_var", "plain_c")}, years)


def least_squares(problem: Problem, models: Sequence[Submodel], sure: np.ndarray) -> Yearly:
    """`sure` marks the years in which p is 1."""
    keys, amount, held = problem.keys, models[-1], held_values(problem)
    lognormal = isinstance(amount.family, Lognormal)
    with errors_of(amount.family):
        yearly = Yearly.unknown(
            len(problem.years), _lo_df(amount, keys) if lognormal and not keys.by_likelihood else None
        )
    yearly.p[sure], yearly.p_var[sure] = 1, 0
    for model in models:
        with errors_of(model.family):
            L = model.year_rows(keys, held)
        place = problem.years.get_indexer(model.design.codings["year"].levels)
        (mean, v), by_effects = model.combine(L), np.zeros((len(L), len(model.estimates.effects)))
        if model.smooths:
            by_effects[:, by_effects.shape[1] - model.smooths.width :] = model.smooths.at_typical(
                model.design, L, held
            )[1]
            mean = mean + by_effects @ model.estimates.effects
        slope = expit(-mean) if model.part == "binomial" else np.ones(len(mean))
        half = 0.5 * (model is amount and lognormal and keys.by_likelihood)
        years = problem.years[place]
        s2 = model.residual_variance(years) if model is amount and lognormal else np.zeros(len(years))
        mean, by_zero = mean + half * s2, None
        # A variance that differs between years is no longer an error that they all share.
        by_s2 = s2 / 2 / model.variances["residual"] if half or model.spread else np.zeros(len(L))
        if model.zero:
            with errors_of(model.zero.family):
                rows = np.broadcast_to(model.zero.year_rows(keys, held), (len(L), len(model.zero.design.observed)))
            extra = expit(model.zero.combine(rows)[0])
            mean, by_zero = mean + np.log1p(-extra), -extra[:, None] * rows
        covariance = model.delta_method_covariance(L * slope[:, None], by_effects * slope[:, None], by_s2, by_zero)
        from_spread = model.covariance_from_spread(years)
        yearly.covariance[np.ix_(place, place)] += covariance + from_spread
        v = np.diag(covariance) / slope**2 if half or model.zero or model.smooths else v
        if model.part == "binomial":
            yearly.p[place], yearly.p_var[place] = expit(mean), (expit(mean) * slope) ** 2 * v
            continue
        if not yearly.lo_df:
            c, c_var = combining.log_link_means(mean, v)
        elif keys.back_transform == "lo":
            c, c_var = combining.lognormal_means(mean, v, s2, yearly.lo_df)
        else:
            c, c_var = combining.log_link_means(mean + s2 / 2, v + s2**2 / (2 * yearly.lo_df))
        yearly.c[place], yearly.c_var[place] = c, c_var + c**2 * np.diag(from_spread)
        yearly.plain_c[place] = np.exp(mean + np.where(c > 0, v / 2, np.nan))
    if amount.part == "catch":
        yearly.p[np.isnan(yearly.c)] = yearly.p_var[np.isnan(yearly.c)] = np.nan
    return yearly


def _lo_df(model: Submodel, keys: Settings) -> int:
    if not (model.effects and keys.lo_df == "containment"):
        return model.residual_df
    df = model.effects.containment_df(model.design.matrix)
    if df == 0:
        raise ModelError("its containment DF is 0. Use `lo_df: residual`, or fewer random terms.", "lo_df")
    return df

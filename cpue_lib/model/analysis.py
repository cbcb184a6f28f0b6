"""Fit one analysis: the sparse-data rules, the selection of each part, and the index."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import expit

from cpue_lib.errors import ModelError
from cpue_lib.model.fitting import sparse
from cpue_lib.model.fitting.design import mains_of, with_mains
from cpue_lib.model.fitting.families import AMOUNTS, Binomial, Family, Lognormal, NegativeBinomial
from cpue_lib.model.fitting.rows import Rows
from cpue_lib.model.fitting.submodel import Submodel, fit_submodel
from cpue_lib.model.index import combining
from cpue_lib.model.selection.backward import Backward, select_backward
from cpue_lib.model.selection.forward import Forward, select_forward
from cpue_lib.settings.model_keys import GivenTerms, Part
from cpue_lib.settings.schema import Settings

FATES = ("no catch that year", "outside the range", "value missing", "one outcome that year", "fitted")
INDEX_COLUMNS = [
    "year", "n", "n_positive", "frequency", "nominal", "index", "cv", "lcl", "ucl",
    "scaled", "scaled_lcl", "scaled_ucl", "p", "p_se", "c", "c_se",
]  # fmt: skip


@dataclass(frozen=True, repr=False, eq=False)
class Problem:
    """`variables` has a categorical `year` and the candidates. `exposure` is effort / per."""

    variables: pd.DataFrame
    cpue: np.ndarray
    exposure: np.ndarray
    keys: Settings

    @property
    def year(self) -> np.ndarray:
        return np.asarray(self.variables["year"])

    def take(self, chosen: np.ndarray) -> "Problem":
        """The sets at these positions, or where this is true."""
        chosen = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return Problem(
            self.variables.take(chosen).reset_index(drop=True), self.cpue[chosen], self.exposure[chosen], self.keys
        )

    def with_terms(self, terms: dict[str, tuple[str, ...]]) -> "Problem":
        """The same problem with no selection, and these terms for each part."""
        fixed = {part: sparse.without(own, self.keys.random_intercepts) for part, own in terms.items()}
        amount = fixed.get("positive", fixed.get("catch", ()))
        given = GivenTerms.model_construct(binomial=fixed.get("binomial", ()), positive=amount)
        return replace(
            self,
            keys=self.keys.model_copy(update={"selection": "none", "terms": given, "interactions": (), "always": ()}),
        )


@dataclass(frozen=True, repr=False, eq=False)
class Selected:
    """One part: its final fit, how that was chosen, and the sets that were open to it.

    `model` is None for a binomial part with nothing to fit, because every set was positive.
    """

    model: Submodel | None
    selection: Backward | Forward | None
    omitted: tuple[str, ...]
    available: Rows

    @property
    def terms(self) -> tuple[str, ...]:
        return (*self.model.terms, *self.model.random) if self.model else ()


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """The fitted parts, and `yearly` p, p_var, c, c_var and plain_c for each level of year. `lo_df` is m."""

    problem: Problem
    parts: dict[Part, Selected]
    species_range: sparse.Range
    certain_years: tuple[int, ...]
    lo_df: int | None
    yearly: dict[str, np.ndarray]

    @property
    def models(self) -> list[Submodel]:
        return [selected.model for selected in self.parts.values() if selected.model]

    @property
    def binomial(self) -> Submodel | None:
        return self.parts["binomial"].model if "binomial" in self.parts else None

    @property
    def amount(self) -> Submodel:
        """The model of how much is caught: the positive part, or the one model of a one-model family."""
        return self.models[-1]

    @property
    def terms(self) -> dict[str, tuple[str, ...]]:
        return {part: selected.terms for part, selected in self.parts.items()}

    def series(self) -> pd.Series:
        """The index alone, by year."""
        years = self.problem.variables["year"].array.categories
        return pd.Series(
            np.where(years.isin(self.species_range.empty_years), 0, self.yearly["p"] * self.yearly["c"]), years
        )

    def fates(self) -> pd.DataFrame:
        """For each set and part, one of FATES. A set with no catch has no fate in the positive part."""
        codes = {}
        for part, selected in self.parts.items():
            own = codes[part] = (
                np.where(self.species_range.in_caught_year, 1, 0)
                if part != "positive"
                else np.full(len(self.problem.cpue), -1)
            )
            own[selected.available.frame.index] = FATES.index("value missing")
            own[selected.available.complete(selected.terms).frame.index] = FATES.index("one outcome that year")
            if selected.model:
                own[selected.model.sets.frame.index] = FATES.index("fitted")
        return pd.DataFrame({part: pd.Categorical.from_codes(own, FATES) for part, own in codes.items()})


@dataclass(frozen=True, repr=False, eq=False)
class Result(Fit):
    """`index` has INDEX_COLUMNS and a row for each year with sets. `rho` is the correlation of p and c."""

    index: pd.DataFrame
    rho: float


def analyze(problem: Problem) -> Result:
    fit, keys = fit_parts(problem), problem.keys
    yearly = pd.DataFrame(fit.yearly, index=problem.variables["year"].array.categories)
    rho = combining.correlation(yearly["p"], yearly["plain_c"]) if keys.variance == "correlated" else 0.0
    table = nominal_series(problem.variables["year"], problem.cpue).join(
        combining.combine(yearly, keys.variance, rho, keys.limit_multiplier)
    )
    if table["index"].isna().all():
        raise ModelError("no year can be estimated. Use fewer variables, or ones that are seldom blank.")
    table.loc[list(fit.species_range.empty_years), ["index", "scaled"]] = 0.0
    return Result(**vars(fit), index=table.rename_axis("year").reset_index()[INDEX_COLUMNS], rho=rho)


def fit_parts(problem: Problem, refit: bool = False) -> Fit:
    """A `refit` of a delta model keeps every level, so that its index averages over the same ones as the first."""
    keys, family = problem.keys, AMOUNTS[problem.keys.family]
    within = range_of(problem, keep_levels=refit)
    parts = {family.part: _select(family, _amounts(problem, family, within), problem, refit)}
    if family.part == "positive":
        outcomes = Rows.of(problem.variables, problem.cpue > 0).where(within.keep)
        parts = {"binomial": _select(Binomial(), outcomes, problem, refit), **parts}
    amount = parts[family.part].model
    assert amount
    levels = problem.variables["year"].array.categories
    yearly = {name: np.full(len(levels), np.nan) for name in ("p", "p_var", "c", "c_var", "plain_c")}
    with _naming(family):
        lo_df = _lo_df(amount, keys) if isinstance(family, Lognormal) else None
        years, mean, variance = amount.ls_means(keys)
    c, c_var = (
        combining.lognormal_means(mean, variance, amount.variances["residual"], lo_df)
        if lo_df
        else combining.log_link_means(mean, variance)
    )
    place = levels.get_indexer(years)
    yearly["c"][place], yearly["c_var"][place], yearly["plain_c"][place] = (
        c,
        c_var,
        np.exp(mean + np.where(c > 0, variance / 2, np.nan)),
    )
    binomial = parts.get("binomial")
    certain = sparse.certain_years(binomial.available.complete(binomial.terms)) if binomial else ()
    sure = levels.isin(certain if binomial else years)
    yearly["p"][sure], yearly["p_var"][sure] = 1, 0
    if binomial and binomial.model:
        with _naming(binomial.model.family):
            years, mean, variance = binomial.model.ls_means(keys)
        place = levels.get_indexer(years)
        yearly["p"][place], yearly["p_var"][place] = expit(mean), (expit(mean) * expit(-mean)) ** 2 * variance
    return Fit(problem, parts, within, certain, lo_df, yearly)


def range_of(problem: Problem, keep_levels: bool = False) -> sparse.Range:
    """The sets that the rules before selection leave in."""
    positive = problem.cpue > 0
    if not positive.any():
        raise ModelError(f"none of the {len(positive):,} sets has a catch. Check this key and the filters.", "catch")
    delta = AMOUNTS[problem.keys.family].part == "positive"
    parts: tuple[Part, ...] = ("binomial", "positive") if delta else ("catch",)
    used = mains_of(term for part in parts for term in _candidates(part, problem))
    least = 0 if not delta else np.inf if keep_levels else sparse.LEAST_EXPECTED
    return sparse.species_range(Rows.of(problem.variables, positive), used, least)


def nominal_series(year: pd.Series, cpue: np.ndarray) -> pd.DataFrame:
    groups = pd.DataFrame({"cpue": cpue, "positive": cpue > 0}).groupby(year.to_numpy())
    return groups.agg(
        n=("cpue", "size"), n_positive=("positive", "sum"), frequency=("positive", "mean"), nominal=("cpue", "mean")
    )


def _amounts(problem: Problem, family: Family, within: sparse.Range) -> Rows:
    catch = problem.cpue * problem.exposure
    if isinstance(family, NegativeBinomial) and not np.allclose(catch, catch.round()):
        raise ModelError("a negative binomial model needs counts, and this catch has fractions. Use tweedie.", "family")
    rows = Rows.of(problem.variables, problem.cpue, problem.exposure)
    rows = rows.where(problem.cpue > 0 if family.part == "positive" else within.keep)
    return replace(rows, y=np.log(rows.y)) if isinstance(family, Lognormal) else rows


def _candidates(part: Part, problem: Problem) -> tuple[str, ...]:
    keys = problem.keys
    given = keys.terms.of(part) if keys.terms else (*problem.variables.columns, *keys.interactions)
    return sparse.without(with_mains(["year", *given, *keys.always]), keys.random_intercepts)


@contextmanager
def _naming(family: Family) -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        error.message = f"the {family.title} cannot be fitted: {error.message}"
        raise


_RULES: dict[str, Callable[[Family, Rows, tuple[str, ...], Settings], tuple[Submodel, Backward | Forward]]] = {
    "backward": select_backward,
    "forward": select_forward,
}


def _select(family: Family, rows: Rows, problem: Problem, refit: bool) -> Selected:
    if family.part == "binomial" and rows.y.all():
        return Selected(None, None, (), rows)
    keys, candidates = problem.keys, _candidates(family.part, problem)
    omitted = sparse.one_level_factors(rows, candidates, family.part)
    candidates = sparse.without(candidates, omitted)
    with _naming(family):
        if keys.selection == "none":
            return Selected(fit_submodel(family, rows, candidates, keys, final=not refit), None, omitted, rows)
        return Selected(*_RULES[keys.selection](family, rows, candidates, keys), omitted, rows)


def _lo_df(model: Submodel, keys: Settings) -> int:
    if not (model.effects and keys.lo_df == "containment"):
        return model.residual_df
    df = model.effects.containment_df(model.design.X)
    if df == 0:
        raise ModelError("its containment DF is 0. Use `lo_df: residual`, or fewer random terms.", "lo_df")
    return df

"""Fit one analysis: the sparse-data rules, the selection of each part, and the index."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cpue_lib.errors import ModelError
from cpue_lib.model.fitting import sparse
from cpue_lib.model.fitting.families import AMOUNTS, Binomial, Family, Lognormal, NegativeBinomial
from cpue_lib.model.fitting.fitter import fit_submodel
from cpue_lib.model.fitting.rows import Rows
from cpue_lib.model.fitting.spread import with_trend_in_variance
from cpue_lib.model.fitting.submodel import Submodel, errors_of
from cpue_lib.model.index import combining
from cpue_lib.model.index.domain import places_of
from cpue_lib.model.index.predicted import predicted
from cpue_lib.model.index.yearly import Yearly, least_squares
from cpue_lib.model.problem import Problem
from cpue_lib.model.selection.backward import Backward, select_backward
from cpue_lib.model.selection.criteria import Steps, select_by_likelihood
from cpue_lib.model.selection.forward import Forward, select_forward
from cpue_lib.series.trend import Trend, log_linear_trend
from cpue_lib.settings.model_keys import Part
from cpue_lib.settings.schema import Settings
from cpue_lib.settings.terms import Term, names_of, variables_of, without

FATES = ("no catch that year", "outside the range", "value missing", "one outcome that year", "fitted")
INDEX_COLUMNS = [
    "year", "n", "n_positive", "frequency", "nominal", "index", "cv", "lcl", "ucl",
    "scaled", "scaled_lcl", "scaled_ucl", "p", "p_se", "c", "c_se", "scaled_cv",
]  # fmt: skip


@dataclass(frozen=True, repr=False, eq=False)
class Selected:
    """One part: its final fit, how that was chosen, and the sets that were open to it.

    `model` is None for a binomial part with nothing to fit, because every set was positive.
    """

    model: Submodel | None
    selection: Backward | Forward | Steps | None
    omitted: tuple[str, ...]
    available: Rows

    @property
    def terms(self) -> tuple[Term, ...]:
        return (*self.model.fixed, *self.model.intercepts) if self.model else ()

    @property
    def used(self) -> tuple[str, ...]:
        """The variables for which a set must have values."""
        return variables_of([*self.model.fixed_terms, *self.model.intercepts]) if self.model else ()


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """The fitted parts, and their yearly means."""

    problem: Problem
    parts: dict[Part, Selected]
    species_range: sparse.Range
    certain_years: tuple[int, ...]
    yearly: Yearly

    @property
    def lo_df(self) -> int | None:
        return self.yearly.lo_df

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
        """The names of the final terms."""
        return {part: names_of(terms) for part, terms in self.final_terms.items()}

    @property
    def final_terms(self) -> dict[str, tuple[Term, ...]]:
        """The fixed and random terms of each part, and of any extra zeros."""
        zero = {"zero": self.amount.zero.fixed} if self.amount.zero else {}
        return {**{part: selected.terms for part, selected in self.parts.items()}, **zero}

    def terms_with(self, term: Term) -> dict[str, tuple[Term, ...]]:
        """Return the final terms, with one more in each part."""
        return {part: (*terms, term) for part, terms in self.final_terms.items()}

    @property
    def predictors(self) -> list[Submodel]:
        """The models, and after them that of any extra zeros."""
        return [*self.models, *filter(None, [self.amount.zero])]

    def series(self) -> pd.Series:
        """The index alone, by year."""
        return self._series(self.yearly)

    def predicted_series(self, most: int) -> pd.Series:
        """What these fits would give under predicted margins, over at most so many rows.

        It takes the index's own correction for bias, so that the two differ in their averaging alone.
        """
        places = places_of(self.problem, self.models, self.species_range, most)
        sure = sure_years(self.problem, self.certain_years)
        yearly = predicted(self.problem.years, self.models, sure, places, False, self.problem.keys.bias_correction)
        if not self.lo_df:
            return self._series(yearly)
        plain = least_squares(self.problem.with_keys(back_transform="half_variance"), self.models, sure)
        return self._series(yearly) * np.nan_to_num(self.yearly.c / plain.c, nan=1)

    def _series(self, yearly: Yearly) -> pd.Series:
        years = self.problem.years
        return pd.Series(np.where(years.isin(self.species_range.empty_years), 0, yearly.p * yearly.c), years)

    def fates(self) -> pd.DataFrame:
        """For each set and part, one of FATES. A set with no catch has no fate in the positive part."""
        codes = {}
        for part, selected in self.parts.items():
            of_part = codes[part] = (
                np.where(self.species_range.in_caught_year, 1, 0)
                if part != "positive"
                else np.full(len(self.problem.cpue), -1)
            )
            of_part[selected.available.frame.index] = FATES.index("value missing")
            of_part[selected.available.complete(selected.used).frame.index] = FATES.index("one outcome that year")
            if selected.model:
                of_part[(selected.model.additive or selected.model).sets.frame.index] = FATES.index("fitted")
        return pd.DataFrame({part: pd.Categorical.from_codes(of_part, FATES) for part, of_part in codes.items()})


@dataclass(frozen=True, repr=False, eq=False)
class Result(Fit):
    """`index` has INDEX_COLUMNS and a row for each year with sets. `rho` is the correlation of p and c.

    `covariance` is that of ln index, between the years in which it is above zero.
    """

    index: pd.DataFrame
    rho: float
    covariance: pd.DataFrame

    @property
    def trend(self) -> Trend | None:
        return log_linear_trend(self.index.set_index("year")["index"], self.covariance)


def analyze(problem: Problem) -> Result:
    fit, keys = fit_parts(problem), problem.keys
    yearly = fit.yearly.table(problem.years)
    covariance = pd.DataFrame(fit.yearly.covariance, problem.years, problem.years)
    correlated = keys.variance == "correlated" and not keys.is_predicted
    rho = combining.correlation(yearly["p"], yearly["plain_c"]) if correlated else 0.0
    variance = combining.variance(yearly, keys.variance, rho)
    if keys.is_predicted:
        variance = (yearly["p"] * yearly["c"]) ** 2 * np.diag(covariance)
    table = nominal_series(problem.variables["year"], problem.cpue)
    table = table.join(combining.combine(yearly, variance, keys.limit_multiplier))
    known = table["index"].dropna()
    if known.empty:
        raise ModelError(
            "no year can be estimated. Use fewer variables, or ones that are seldom blank. If a curve runs far beyond "
            "the values at which anything was caught, its estimates are infinite: leave those sets out with `filters`.",
            kind="too_few",
        )
    covariance = covariance.loc[known.index, known.index]
    table["scaled_cv"] = pd.Series(np.sqrt(np.diag(combining.of_scaled(known, covariance)).clip(0)), known.index)
    table.loc[list(fit.species_range.empty_years), ["index", "scaled"]] = 0.0
    table = table.rename_axis("year").reset_index()[INDEX_COLUMNS]
    if problem.domain and keys.domain and keys.is_predicted:
        table["total"] = table["index"] * table["year"].map(problem.domain.area_in)
    return Result(**vars(fit), index=table, rho=rho, covariance=covariance)


def fit_parts(problem: Problem, refit: bool = False) -> Fit:
    """A `refit` of a delta model keeps every level, so that its index averages over the same ones as the first."""
    keys, family = problem.keys, AMOUNTS[problem.keys.family]
    within = range_of(problem, keep_levels=refit)
    parts = {family.part: _select(family, _amounts(problem, family, within), problem, refit)}
    if family.part == "positive":
        outcomes = Rows.of(problem.variables, problem.cpue > 0).where(within.keep)
        parts = {"binomial": _select(Binomial(), outcomes, problem, refit), **parts}
    models = [selected.model for selected in parts.values() if selected.model]
    binomial = parts.get("binomial")
    certain = sparse.certain_years(binomial.available.complete(variables_of(binomial.terms))) if binomial else ()
    sure = sure_years(problem, certain)
    if keys.is_predicted:
        yearly = predicted(
            problem.years, models, sure, places_of(problem, models, within), not refit, keys.bias_correction
        )
    else:
        yearly = least_squares(problem, models, sure)
    return Fit(problem, parts, within, certain, yearly)


def sure_years(problem: Problem, certain: tuple[int, ...]) -> np.ndarray:
    """The years in which p is 1."""
    return problem.years.isin(certain) | (len(problem.keys.parts) == 1)


def range_of(problem: Problem, keep_levels: bool = False) -> sparse.Range:
    """The sets that the rules before selection leave in."""
    positive = problem.cpue > 0
    if not positive.any():
        raise ModelError(
            f"none of the {len(positive):,} sets has a catch. Check this key and the filters.", "catch", "too_few"
        )
    delta = AMOUNTS[problem.keys.family].part == "positive"
    least = 0 if not delta else np.inf if keep_levels else sparse.LEAST_EXPECTED
    return sparse.species_range(Rows.of(problem.variables, positive), problem.in_range_rule(), least)


def nominal_series(year: pd.Series, cpue: np.ndarray) -> pd.DataFrame:
    groups = pd.Series(cpue).groupby(year.to_numpy())
    nominal, place = groups.mean(), groups.ngroup().to_numpy()
    n, caught = (
        np.bincount(places[places >= 0].astype(int), minlength=len(nominal)) for places in (place, place[cpue > 0])
    )
    return pd.DataFrame({"n": n, "n_positive": caught, "frequency": caught / n, "nominal": nominal})


def _amounts(problem: Problem, family: Family, within: sparse.Range) -> Rows:
    catch = problem.cpue * problem.exposure
    if (isinstance(family, NegativeBinomial) or family.inflated) and not np.allclose(catch, catch.round()):
        raise ModelError(
            f"a {family.title} needs counts, and this catch has fractions. Use tweedie.", "family", "not_counts"
        )
    rows = Rows.of(problem.variables, problem.cpue, problem.exposure)
    rows = rows.where(problem.cpue > 0 if family.part == "positive" else within.keep)
    return replace(rows, y=np.log(rows.y)) if isinstance(family, Lognormal) else rows


_RULES: dict[str, Callable[[Family, Rows, tuple[Term, ...], Settings], tuple[Submodel, Backward | Forward | Steps]]] = {
    "backward": select_backward,
    "forward": select_forward,
    "aic": select_by_likelihood,
    "bic": select_by_likelihood,
}


def _select(family: Family, rows: Rows, problem: Problem, refit: bool) -> Selected:
    """Terms are chosen with a constant variance, and any trend in it is added to the final fit."""
    selected, keys = _select_terms(family, rows, problem, refit), problem.keys
    if not (selected.model and isinstance(family, Lognormal) and keys.positive_dispersion == "trend"):
        return selected
    terms = without(selected.terms, keys.random_intercepts)
    with errors_of(family):
        model = with_trend_in_variance(
            selected.model,
            lambda weights: fit_submodel(family, rows, terms, keys, final=False, mesh=problem.mesh, weights=weights),
        )
    return replace(selected, model=model)


def _select_terms(family: Family, rows: Rows, problem: Problem, refit: bool) -> Selected:
    if family.part == "binomial" and rows.y.all():
        return Selected(None, None, (), rows)
    keys, candidates = problem.keys, problem.candidates(family.part)
    zero = problem.candidates("zero")
    omitted = sparse.one_level_factors(rows, variables_of([*candidates, *zero]), family.part)
    candidates = without(candidates, omitted)
    with errors_of(family):
        if keys.selection == "none":
            model = fit_submodel(
                family, rows, candidates, keys, final=not refit, zero=without(zero, omitted), mesh=problem.mesh
            )
            return Selected(model, None, omitted, rows)
        rule = select_by_likelihood if family.inflated else _RULES[keys.selection]
        model, selection = rule(family, rows, candidates, keys)
        if problem.mesh:
            terms = without((*model.fixed, *model.intercepts), keys.random_intercepts)
            model = fit_submodel(
                family, rows, terms, keys, zero=model.zero.fixed if model.zero else (), mesh=problem.mesh
            )
        return Selected(model, selection, omitted, rows)

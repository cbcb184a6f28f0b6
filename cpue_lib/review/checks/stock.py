"""Does the index follow the stock?"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cpue_lib.model.terms.coding import is_factor
from cpue_lib.review.checks.check import TREND_GAP, CheckResult, Remedy, check, first_that_works, judged, not_run
from cpue_lib.review.checks.confounding import confounding
from cpue_lib.review.diagnostics.areas import trends_by_area
from cpue_lib.review.diagnostics.nominal import level_ratio
from cpue_lib.review.diagnostics.refits import mohns_rho, retrospective_refits
from cpue_lib.series.comparing import percent_from, slope, trends
from cpue_lib.series.trend import LEAST_YEARS
from cpue_lib.settings.terms import Term, names_of, variables_of, without
from cpue_lib.study.analysis import Analysis

YEAR_GAP = 20
LEVEL = 2
AREA_GAP, AREA_P = 5, 0.01
EMPTY_CELLS = 0.1
MOHN = 0.1
TYPICAL = 0.01
PREDICTED = Remedy({"margins": "predicted"}, sure=True)
_ROWS_COMPARED = 10_000


@check(most_trend=TREND_GAP, most_in_year=YEAR_GAP)
def averaging(analysis: Analysis) -> CheckResult:
    settings, result, scaled = analysis.settings, analysis.result, analysis.series.scaled
    if settings.is_predicted:
        return not_run("predicted")
    predicted = result.predicted_series(_ROWS_COMPARED)
    gaps, slopes = percent_from(scaled, predicted), trends(scaled, predicted)
    if len(gaps) < 2:
        return not_run("one_year")
    if not settings.is_delta and gaps.abs().max() < 1e-6:
        return not_run("same_shape")
    in_trend, in_year = len(gaps) >= LEAST_YEARS and abs(slopes.gap) >= TREND_GAP, gaps.abs().max() >= YEAR_GAP
    return judged(
        in_trend or in_year, PREDICTED, gaps=gaps, slopes=slopes, in_trend=in_trend, in_year=in_year,
        has_random=any(model.random for model in result.models),
    )  # fmt: skip


@check(most=LEVEL)
def level(analysis: Analysis) -> CheckResult:
    settings, table = analysis.settings, analysis.series.estimates[analysis.series.index > 0]
    if settings.at or settings.domain:
        return not_run("not_nominal")
    ratio = level_ratio(analysis)
    lognormal = settings.family == "delta_lognormal" and ratio > 1
    fault, yearly = not 1 / LEVEL <= ratio <= LEVEL, table["index"] / table["nominal"]
    tries = (Remedy(changes).tried_on(analysis) for changes in (PREDICTED.changes, {"family": "delta_gamma"}))
    mending = (one for one in tries if one and one.effect and 1 / LEVEL <= ratio * one.effect.level <= LEVEL)
    return judged(fault, next(mending, None) if fault else None, ratio=ratio, yearly=yearly, lognormal=lognormal)


@check(least=TYPICAL)
def typical_set(analysis: Analysis) -> CheckResult:
    settings, model = analysis.settings, analysis.result.models[0]
    if settings.is_predicted:
        return not_run("predicted")
    used = variables_of(term for one in analysis.result.models for term in one.fixed_terms)
    numeric = [name for name in used if name != "year" and not is_factor(model.sets.frame[name])]
    frame = model.sets.frame[[name for name in numeric if not settings.variables[name].is_surface]].dropna()
    if frame.shape[1] < 2:
        return not_run("one_covariate")
    point = pd.Series({name: float(settings.at.get(name, values.mean())) for name, values in frame.items()})
    near = (frame - point).abs() <= frame.std() / 2
    # Among many covariates hardly any set is near the middle of all, though it lies among the sets.
    usual = 0.383 ** frame.shape[1]
    share = float(near.all(axis=1).mean())
    rare = share < min(TYPICAL, usual / 4) and usual * len(frame) >= 10
    return judged(rare, PREDICTED, share=share, point=point.to_dict())


@dataclass(frozen=True)
class AreaTrend:
    """An area's change a year and its standard error, in percent. `name` is None where it is withheld."""

    name: str | None
    percent: float
    se: float


def areas_compared(analysis: Analysis) -> tuple[str, pd.Series | None]:
    """Return the variable that divides the sets into areas, and the area of each set."""
    settings = analysis.settings
    name = settings.area_variable or (settings.strata.variable if settings.strata else "")
    return name, analysis.sets["area"] if "area" in analysis.sets else analysis.sample.variables.get(name)


@check(most=AREA_GAP, alpha=AREA_P)
def area_trends(analysis: Analysis) -> CheckResult:
    """The strata that weight the index are judged too, where the areas are something else."""
    name, area = areas_compared(analysis)
    results = [_trends_of(analysis, name, area)]
    if (strata := analysis.settings.strata) and strata.variable != name:
        results.insert(0, _trends_of(analysis, strata.variable, analysis.sample.variables[strata.variable]))
    return min(results, key=lambda result: ("attention", "pass", "not_run").index(result.status))


def _trends_of(analysis: Analysis, name: str, area: pd.Series | None) -> CheckResult:
    settings, result, scaled = analysis.settings, analysis.result, analysis.series.scaled
    # A predicted index sums whatever trends the model gives the areas, so only what it lacks is judged.
    fitted = None if area is None else trends_by_area(result, area, "" if settings.is_predicted else name)
    if fitted is None:
        return not_run("one_area")
    percents = 100 * np.expm1((fitted.drifts["drift"] + np.log1p(slope(scaled) / 100)).clip(upper=3)).sort_values()
    low, high = (AreaTrend(end, percents[end], 100 * fitted.drifts["se"][end]) for end in percents.index[[0, -1]])
    crossed, differ = Term(("year", name)), high.percent - low.percent >= AREA_GAP and fitted.p < AREA_P
    measures: dict[str, Any] = {"variable": name, "low": low, "high": high, "p": fitted.p}
    if settings.spatial and settings.spatial.yearly != "none" and not differ:
        return judged(False, followed_by="fields", **measures)
    if settings.is_predicted and all(crossed in terms for terms in result.final_terms.values() if terms):
        return judged(False, followed_by="terms", **measures)
    terms = {
        part: list(dict.fromkeys(names_of(without(listed, settings.random_intercepts))))
        if part != "zero"
        else list(names_of(listed[:-1]))
        for part, listed in result.terms_with(crossed).items()
    }
    changes: dict[str, Any] = {} if name in settings.variables else {f"variables.{name}": {}}
    changes |= {"selection": "none", "terms": terms, "interactions": [], "margins": "predicted"}
    remedies = [Remedy(changes | {"year_interactions": kind}, sure=True) for kind in ("fixed", "random")]
    remedy = first_that_works(analysis, remedies) if differ else None
    kind, slopes = (
        remedy.changes["year_interactions"] if remedy else "",
        remedy.effect.slopes if remedy and remedy.effect else None,
    )
    return judged(differ, remedy, followed_by="", kind=kind, slopes=slopes, **measures)


@check(most=EMPTY_CELLS)
def coverage(analysis: Analysis) -> CheckResult:
    sets = analysis.sets
    if analysis.settings.spatial:
        return not_run("spatial")
    if "area" not in sets or sets["area"].nunique() < 2:
        return not_run("one_area")
    empty = sets.groupby(["year", "area"], observed=True).size().unstack().isna()
    share = float(empty.mean(axis=None))
    return judged(share > EMPTY_CELLS, share=share, n_missed=int(empty.any(axis=1).sum()), n_sampled=len(empty))


@check(most=MOHN)
def retrospective(analysis: Analysis) -> CheckResult:
    if (peeled := retrospective_refits(analysis)) is None:
        return not_run("not_asked")
    if np.isnan(rho := mohns_rho(peeled)):
        return not_run("too_few")
    return judged(abs(rho) > MOHN, {"diagnostics": sorted({*analysis.settings.diagnostics, "influence"})}, rho=rho)


CHECKS = (averaging, typical_set, level, confounding, area_trends, coverage, retrospective)

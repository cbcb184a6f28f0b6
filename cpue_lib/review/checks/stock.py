"""Does the index follow the stock?"""

from functools import partial

import numpy as np

from cpue_lib.errors import ModelError
from cpue_lib.model.problem import Problem
from cpue_lib.paper.years import year_name
from cpue_lib.privacy import withholding as privacy
from cpue_lib.review.checks.check import TREND_GAP, Check, level_ratio, scaled_of, signed, trend_gap, trends
from cpue_lib.review.checks.confounding import confounding
from cpue_lib.review.diagnostics import areas, refits
from cpue_lib.review.diagnostics.shape import slope
from cpue_lib.series.comparing import percent_from
from cpue_lib.series.trend import LEAST_YEARS
from cpue_lib.settings.terms import Term, names_of
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording import naming
from cpue_lib.wording.text import capital, fixed, p_phrase, percent, times

YEAR_GAP = 20
LEVEL = 2
AREA_GAP, AREA_P = 5, 0.01
EMPTY_CELLS = 0.1
MOHN = 0.1
_ROWS_COMPARED = 10_000


def averaging(analysis: Analysis) -> Check:
    check = Check("Averaging", f"Under {TREND_GAP:g} points and {YEAR_GAP}%")
    settings, result = analysis.settings, analysis.result
    if settings.is_predicted:
        return check.not_run("The index already averages predictions")
    try:
        own = scaled_of(analysis)
        other = result.predicted_series(_ROWS_COMPARED)
    except ModelError as error:
        return check.not_run(capital(error.cause))
    gaps = percent_from(own, other)
    if len(gaps) < 2:
        return check.not_run("Fewer than two years")
    if not settings.is_delta and gaps.abs().max() < 1e-6:
        return check.not_run("In this model it cannot change the index’s shape")
    year, (ours, theirs) = gaps.abs().idxmax(), trends(own, other)
    in_trend = len(gaps) >= LEAST_YEARS and abs(ours - theirs) >= TREND_GAP
    found = (
        f"Once scaled, the model’s mean prediction differs from the index by {abs(ours - theirs):.1f} points a year in "
        f"trend, and by up to {abs(gaps[year]):.{int(abs(gaps[year]) < 9.95)}f}% in a year"
    )
    if not in_trend and abs(gaps[year]) < YEAR_GAP:
        return check.passed(found)
    over = naming.domain(settings)
    effects = ", random effects included," * any(model.random for model in result.models)
    in_year = f"change the scaled index for {year_name(year)} by {signed(gaps[year])}"
    changes = [f"make the unweighted trend {trend_gap(ours, theirs)}"] * in_trend
    changes += [in_year] * bool(abs(gaps[year]) >= YEAR_GAP)
    moved = f"move the unweighted trend from {signed(ours)} to {signed(theirs)} a year"
    moved = moved if abs(ours - theirs) >= 0.2 else "hardly move the trend"
    return check.failed(
        found,
        f"The index describes a typical {naming.unit(settings)}, and that need not follow the whole stock. Averaging "
        f"the same model’s predictions{effects} over {over} would {moved}, and would {in_year}.",
        "margins: predicted",
        "Use `margins: predicted` for an index of the whole stock.",
        f"averaging the model’s predictions over {over} would {' and '.join(changes)}",
    )


def level(analysis: Analysis) -> Check:
    check, settings = Check("Level", f"{1 / LEVEL:g} to {LEVEL:g} times"), analysis.settings
    if settings.at or settings.domain:
        return check.not_run("The index is not meant to match nominal CPUE")
    known = analysis.index[analysis.index["index"] > 0]
    ratio, yearly = level_ratio(analysis), known["index"] / privacy.index_of(analysis)["nominal"]
    found = f"Before scaling, the index averages {times(ratio)} times nominal CPUE"
    if 1 / LEVEL <= ratio <= LEVEL:
        return check.passed(found)
    lognormal = settings.family == "delta_lognormal" and bool(ratio > 1)
    setting = "family: delta_gamma" if lognormal else "strata" if settings.is_predicted else "margins: predicted"
    setting = "domain" if settings.spatial and not lognormal else setting
    cause = " The lognormal mean is sensitive to the shape of the residuals." * lognormal
    return check.failed(
        found,
        f"The index is {times(yearly.min())} to {times(yearly.max())} times the year’s mean CPUE, so its level is "
        f"not that of the catch rate.{cause}",
        setting,
        "Compare `family: delta_gamma` with `margins: predicted`, and see the influence of each term.",
    )


def area_trends(analysis: Analysis) -> Check:
    check = Check("Trends by area", f"Within {AREA_GAP} points of each other, or p ≥ {AREA_P:g}")
    settings, result = analysis.settings, analysis.result
    name = settings.area_variable or (settings.strata.variable if settings.strata else "")
    area = analysis.sets["area"] if "area" in analysis.sets else analysis.sample.variables.get(name)
    # A predicted index sums whatever trends the model gives the areas, so only what it lacks is judged.
    found = None if area is None else areas.area_trends(result, area, "" if settings.is_predicted else name)
    if area is None or found is None:
        return check.not_run("Fewer than two areas with a series")
    common = np.log1p(slope(scaled_of(analysis)) / 100)
    own = (100 * np.expm1((found.drifts["drift"] + common).clip(upper=3))).sort_values()
    gap = own.iloc[-1] - own.iloc[0]
    test = f"{p_phrase(found.p).replace('*', '')} against the yearly scatter"
    own_trends = all(Term(("year", name)) in terms for terms in result.final_terms.values() if terms)
    if settings.spatial and settings.spatial.yearly != "none" and (gap < AREA_GAP or found.p >= AREA_P):
        return check.passed(f"Beyond the yearly fields, they differ by up to {gap:.1f} points a year; {test}")
    if settings.is_predicted and own_trends:
        return check.passed("The index sums each area’s own trend")
    hidden = set(area[privacy.too_few(settings, analysis.sets, [area])])
    low, high = (f"one {settings.label_of(name)}" if level in hidden else f"“{level}”" for level in own.index[[0, -1]])
    errors = [fixed(100 * se, 1) for se in found.drifts["se"][own.index[[0, -1]]]]
    said = (
        f"Change a year from {signed(own.iloc[0])} in {low} (SE {errors[0]}) to {signed(own.iloc[-1])} in "
        f"{high} (SE {errors[1]}); {test}"
    )
    if gap < AREA_GAP or found.p >= AREA_P:
        return check.passed(said)
    effect = (
        f"With the other terms allowed for, the average yearly change runs from {signed(own.iloc[0])} in {low} to "
        f"{signed(own.iloc[-1])} in {high}. The index does not follow each of these, so it depends on how the sampling "
        "was spread."
    )

    def summed(problem: Problem, kind: str) -> Problem:
        problem = problem.with_keys(margins=problem.keys.margins.predicted(), year_interactions=kind)
        return problem.with_terms({part: (*own, Term(("year", name))) for part, own in result.final_terms.items()})

    tried = name in settings.variables and not any(
        f"{name}*year" in names_of(terms) for terms in result.final_terms.values()
    )
    # A fixed interaction cannot be fitted where an area has a year with no catch.
    sums = ((kind, refits.changed(result, partial(summed, kind=kind))) for kind in ("fixed", "random") if tried)
    kind, other = next((pair for pair in sums if pair[1] is not None), ("random", None))
    if other is not None:
        ours, theirs = trends(scaled_of(analysis), other)
        effect += f" An index that did would have a trend {trend_gap(ours, theirs)}."
    return check.failed(
        said,
        effect,
        f"terms: year*{name}; year_interactions: {kind}; margins: predicted",
        f"List year*{name} under `terms`, with `year_interactions: {kind}` and `margins: predicted`, and give the "
        "areas' sizes in `strata`.",
        f"the trend differs between areas, from {signed(own.iloc[0])} to {signed(own.iloc[-1])} a year",
    )


def coverage(analysis: Analysis) -> Check:
    check, sets = Check("Year × area coverage", f"At most {EMPTY_CELLS:.0%} not sampled"), analysis.sets
    if analysis.settings.spatial:
        return check.not_run("Judged over the domain")
    if "area" not in sets or sets["area"].nunique() < 2:
        return check.not_run("Fewer than two areas")
    cells = sets.groupby(["year", "area"], observed=True).size().unstack()
    share, years = float(cells.isna().mean(axis=None)), int(cells.isna().any(axis=1).sum())
    found, units = (
        f"{percent(share)} of the pairs of year and area were not sampled"
        if share
        else "Every area was sampled in every year with data",
        naming.units(analysis.settings),
    )
    if share <= EMPTY_CELLS:
        return check.passed(found)
    return check.failed(
        found,
        f"In {years} of the {len(cells)} years at least one area had no {units}. The index for those years takes the "
        "missing areas to have changed as the others did.",
        "filters",
        "Compare an analysis whose `filters` keep only the areas sampled throughout.",
        f"in {years} of the {len(cells)} years at least one area had no {units}",
    )


def retrospective(analysis: Analysis) -> Check:
    check = Check("Retrospective pattern", f"Within ±{MOHN:g}")
    if analysis.peels is None:
        return check.not_run("Not part of this analysis")
    if np.isnan(mohn := analysis.peels[1]):
        return check.not_run("Too few years could be refitted")
    found = f"Mohn’s rho {fixed(mohn, 3)}"
    if abs(mohn) <= MOHN:
        return check.passed(f"{found}. It can show only a change in the other terms’ effects")
    return check.failed(
        found,
        f"The newest value of each earlier series differed by {signed(100 * mohn)} on average from today’s value for "
        "that year, so the effect of another term has changed over time.",
        "diagnostics: influence",
        "Find that term with `diagnostics: influence`, and try its interaction with year.",
        f"the newest value has been revised by {abs(mohn):.0%} on average as years were added",
    )


CHECKS = (averaging, level, confounding, area_trends, coverage, retrospective)

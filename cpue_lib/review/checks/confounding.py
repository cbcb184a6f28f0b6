"""Can a variable, or effort, be told from year?"""

from dataclasses import replace

import numpy as np
import pandas as pd

from cpue_lib.model.problem import Problem
from cpue_lib.model.terms.coding import is_factor
from cpue_lib.paper.years import year_name
from cpue_lib.review.checks.check import TREND_GAP, Check, scaled_of, signed, trend_gap, trends
from cpue_lib.review.diagnostics import refits
from cpue_lib.review.diagnostics.measures import share_explained
from cpue_lib.series.comparing import percent_from
from cpue_lib.settings.data_keys import Variable
from cpue_lib.settings.terms import Term
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording import naming
from cpue_lib.wording.text import capital, mains_of, percent

YEAR_SHARE, EFFORT_RATIO, SOME_EFFORT_RATIO = 0.8, 2, 1.25
_EFFORT = "log(effort)"


def confounding(analysis: Analysis) -> Check:
    efforts = _unmodeled_efforts(analysis)
    steady = f", and effort varies under {EFFORT_RATIO}-fold" * (efforts is not None)
    check = Check("Confounding with year", f"Year explains at most {YEAR_SHARE:.0%} of each variable{steady}")
    settings, variables = analysis.settings, analysis.sample.variables
    shares = {
        name: share_explained(variables["year"], variables[name], name not in settings.random_intercepts)
        for name in variables
        if name != "year"
    }
    faults = [_confounded(analysis, check, name, share) for name, share in shares.items() if share > YEAR_SHARE]
    faults += [fault] if efforts is not None and (fault := _drifting_effort(analysis, check, efforts)) else []
    if faults:
        joined = {
            name: [getattr(fault, name) for fault in faults]
            for name in ("found", "setting", "brief", "effect", "advice")
        }
        marks = {"found": "; ", "setting": "; ", "brief": "; that ", "effect": " ", "advice": " "}
        return replace(faults[0], **{name: marks[name].join(filter(None, own)) for name, own in joined.items()})  # type: ignore[arg-type]
    shares = {name: shares[name] for name in naming.offered(settings) if name not in settings.random_intercepts}
    most = max(shares, key=shares.__getitem__, default="")
    less = ", and less of any other fixed variable" * (len(shares) > 1)
    found = [f"year explains {percent(shares[most])} of {settings.label_of(most)}{less}"] if most else []
    found += [f"median effort varies {efforts.max() / efforts.min():.2f}-fold"] if efforts is not None else []
    if not found and settings.random_intercepts:
        return check.passed(f"Year explains no more than {YEAR_SHARE:.0%} of any random term")
    return check.passed(capital("; ".join(found))) if found else check.not_run("No variable but year")


def _confounded(analysis: Analysis, check: Check, name: str, share: float) -> Check:
    terms, label = analysis.result.final_terms, analysis.settings.label_of(name)
    kept = all(name in mains_of(own) for own in terms.values() if own)

    def other_way(problem: Problem) -> Problem:
        if not kept:
            return problem.with_terms({part: (*own, Term((name,))) for part, own in terms.items()})
        without = problem.with_terms(
            {part: tuple(t for t in own if name not in t.variables) for part, own in terms.items()}
        )
        return without.with_keys(variables={key: spec for key, spec in problem.keys.variables.items() if key != name})

    values = analysis.sample.variables[name]
    many = is_factor(values) and values.nunique() > 2 and name not in analysis.settings.random_intercepts
    what = "a contrast between the levels of " * many + label
    effect = f"Year explains {percent(share)} of the variance of {what}, so the data can hardly tell them apart."
    if (other := refits.changed(analysis.result, other_way)) is not None:
        ours, theirs = trends(scaled_of(analysis), other)
        how = "Without it" if kept else "With it throughout the model"
        effect += f" {how}, the trend of the index would be {trend_gap(ours, theirs)}."
    return check.failed(
        f"Year explains {percent(share)} of {label}",
        effect + " Having it in the model inflates every CV." * kept,
        "filters" if kept else f"always: {name}",
        f"Keep {name} only if it affects the catch; else use `filters` or `analyses` to split the series where it "
        f"changes."
        if kept
        else f"A test cannot show that it has no effect here. List {name} under `always`, or split the series.",
        f"the effect of {label} can hardly be told from that of year",
    )


def _unmodeled_efforts(analysis: Analysis) -> pd.Series | None:
    """Each year's median effort, if the chance of a catch is modeled without it."""
    binomial, sets = analysis.result.binomial, analysis.sets
    if binomial is None or sets["effort"].nunique() < 2:
        return None
    effort = np.log(sets["effort"])
    for name in set(mains_of(binomial.terms)) - {"year"}:
        values = analysis.sample.variables[name]
        if (share_explained(values, effort) if is_factor(values) else values.corr(effort) ** 2) > 0.6:
            return None
    return sets["effort"].groupby(sets["year"]).median()


def _drifting_effort(analysis: Analysis, check: Check, medians: pd.Series) -> Check | None:
    ratio, unit, terms = medians.max() / medians.min(), naming.unit(analysis.settings), analysis.result.final_terms
    if ratio < SOME_EFFORT_RATIO:
        return None

    def with_effort(problem: Problem) -> Problem:
        problem = problem.with_keys(binomial_rows="sets")
        if problem.domain:
            problem = problem.with_keys(at=problem.keys.at | {_EFFORT: str(np.log(problem.exposure).mean())})
        problem = problem.with_keys(variables=problem.keys.variables | {_EFFORT: Variable(type="continuous")})
        problem = replace(problem, variables=problem.variables.assign(**{_EFFORT: np.log(problem.exposure)}))
        return problem.with_terms({part: (*own, Term((_EFFORT,))) for part, own in terms.items()})

    effect = (
        f"The median effort of a {unit} differs {ratio:.1f}-fold between years. More effort is more likely to catch "
        "something, and the catch need not rise in proportion to it. The model has no term for either."
    )
    other = refits.changed(analysis.result, with_effort)
    ours, theirs = (0.0, 0.0) if other is None else trends(scaled_of(analysis), other)
    if ratio < EFFORT_RATIO and abs(ours - theirs) < TREND_GAP:
        return None
    moved = ""
    if other is not None and len(gaps := percent_from(scaled_of(analysis), other)):
        effect += (
            f" With log effort in both submodels, the trend would be {trend_gap(ours, theirs)}, and the scaled index "
            f"would change most in {year_name(gaps.abs().idxmax())}, by {signed(gaps[gaps.abs().idxmax()])}."
        )
        if share_explained(analysis.sample.variables["year"], np.log(analysis.sets["effort"])) > YEAR_SHARE:
            effect += " Effort varies little within a year, so those figures are themselves uncertain."
        moved = f" (adding one could change a year’s scaled value by up to {gaps.abs().max():.0f}%)"
    family = "negative_binomial" if naming.has_counts(analysis) else "tweedie"
    return check.failed(
        f"Median effort varies {ratio:.1f}-fold",
        effect,
        f"family: {family}",
        f"Use `family: {family}`, or add the log of effort to `variables` as a continuous one, and to `always`.",
        f"effort per {unit} differs {ratio:.1f}-fold between years, and the model has no term for it" + moved,
    )

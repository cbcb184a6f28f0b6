"""Can a variable, or effort, be told from year?"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cpue_lib.model.terms.coding import is_factor
from cpue_lib.review.checks.check import TREND_GAP, CheckResult, Remedy, check, judged, new_name, not_run, with_variable
from cpue_lib.review.diagnostics.measures import share_explained
from cpue_lib.series.comparing import Slopes, percent_from, trends
from cpue_lib.settings.data_keys import Variable
from cpue_lib.settings.expression import quoted
from cpue_lib.settings.terms import Term, variables_of, without
from cpue_lib.study.analysis import Analysis
from cpue_lib.study.refit import Changes

YEAR_SHARE, EFFORT_RATIO, SOME_EFFORT_RATIO = 0.8, 2, 1.25
INSEPARABLE = 0.95
"""If year explains this share of log effort, a term for it would mostly add noise to the trend."""
_EFFORT = "log(effort)"


@dataclass(frozen=True)
class Confounded:
    """A variable that year explains. `slopes` are against a refit that drops it, or adds it if it was not `kept`."""

    name: str
    share: float
    kept: bool
    by_contrast: bool
    slopes: Slopes | None


@dataclass(frozen=True, repr=False, eq=False)
class DriftingEffort:
    """`slopes` and `gaps` compare the index with a refit that has log effort."""

    slopes: Slopes | None
    gaps: pd.Series
    is_confounded: bool
    is_inseparable: bool


@check(most_share=YEAR_SHARE, most_ratio=EFFORT_RATIO)
def confounding(analysis: Analysis) -> CheckResult:
    settings, variables, ratio = analysis.settings, analysis.sample.variables, _ratio_of_unmodeled_efforts(analysis)
    shares = {
        name: share_explained(variables["year"], variables[name], name not in settings.random_intercepts)
        for name in variables
        if name != "year"
    }
    confounded = [_confounded(analysis, name, share) for name, share in shares.items() if share > YEAR_SHARE]
    effort = _drifting_effort(analysis, ratio) if ratio else None
    of_fixed = pd.Series({name: shares[name] for name in settings.offered if name not in settings.random_intercepts})
    if not (confounded or len(of_fixed) or ratio or settings.random_intercepts):
        return not_run("no_variable")
    dropped = [one.name for one in confounded if not one.kept]
    changes = with_log_effort(analysis) if effort and not effort.is_inseparable else {}
    changes |= {"always": [*changes.get("always", settings.always), *dropped]} if dropped else {}
    remedy = Remedy(changes, sure=True) if changes else None
    return judged(confounded or effort, remedy, confounded=confounded, effort=effort, ratio=ratio, shares=of_fixed)


def with_log_effort(analysis: Analysis) -> dict[str, Any]:
    """Return the changes that let the catch rise with effort in any proportion. An offset would keep the bias."""
    settings = analysis.sample.given
    spec = {"from": f"log({as_operand(analysis, settings.effort or '1')})", "type": "continuous", "label": "log effort"}
    changes = with_variable(settings, name := new_name(settings, "log effort"), spec)
    usual = round(float(np.log(analysis.sets["effort"].median())), 3)
    return changes | ({f"at.{name}": usual} if analysis.sample.domain else {})


def as_operand(analysis: Analysis, source: str) -> str:
    """Return a column or expression as it can stand within another expression."""
    if source in analysis.sample.unused.names or source.isidentifier():
        return quoted(source)
    return f"({source})"


def _confounded(analysis: Analysis, name: str, share: float) -> Confounded:
    settings, terms, values = analysis.settings, analysis.result.final_terms, analysis.sample.variables[name]
    if kept := all(name in variables_of(listed) for listed in terms.values() if listed):
        others = {key: spec for key, spec in settings.variables.items() if key != name}
        changes = Changes({"variables": others}, {part: without(listed, [name]) for part, listed in terms.items()})
    else:
        changes = Changes(terms=analysis.result.terms_with(Term((name,))))
    other = analysis.trial(changes)
    by_contrast = is_factor(values) and values.nunique() > 2 and name not in settings.random_intercepts
    return Confounded(name, share, kept, by_contrast, None if other is None else trends(analysis.series.scaled, other))


def _ratio_of_unmodeled_efforts(analysis: Analysis) -> float | None:
    """Return the largest yearly median effort over the least, if the chance of a catch is modeled without effort."""
    binomial, sets = analysis.result.binomial, analysis.sets
    if binomial is None or sets["effort"].nunique() < 2:
        return None
    effort = np.log(sets["effort"])
    for name in set(variables_of(binomial.fixed)) - {"year"}:
        values = analysis.sample.variables[name]
        if analysis.settings.variables[name].is_surface:
            continue
        if (share_explained(values, effort) if is_factor(values) else values.corr(effort) ** 2) > 0.6:
            return None
    medians = sets["effort"].groupby(sets["year"]).median()
    return medians.max() / medians.min()


def _drifting_effort(analysis: Analysis, ratio: float) -> DriftingEffort | None:
    if ratio < SOME_EFFORT_RATIO:
        return None
    settings, scaled, logs = analysis.settings, analysis.series.scaled, np.log(analysis.result.problem.exposure)
    keys = {"binomial_rows": "sets", "variables": settings.variables | {_EFFORT: Variable(type="continuous")}}
    if analysis.sample.domain:
        keys["at"] = settings.at | {_EFFORT: str(logs.mean())}
    other = analysis.trial(Changes(keys, analysis.result.terms_with(Term((_EFFORT,))), {_EFFORT: logs}))
    slopes = None if other is None else trends(scaled, other)
    if ratio < EFFORT_RATIO and not (slopes and abs(slopes.gap) >= TREND_GAP):
        return None
    share = share_explained(analysis.sample.variables["year"], pd.Series(logs))
    return DriftingEffort(
        slopes,
        gaps=pd.Series() if other is None else percent_from(scaled, other),
        is_confounded=share > YEAR_SHARE,
        is_inseparable=share > INSEPARABLE,
    )

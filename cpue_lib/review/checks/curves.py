"""The checks of a model with splines or smooths. Each needs attention only if its fault moves the index."""

from collections.abc import Iterable
from typing import Any

from cpue_lib.review.checks.check import Check, CheckResult, Remedy, check, judged, not_run
from cpue_lib.review.diagnostics.curves import NEAR_LIMIT, rooms_of, shares_of_curves
from cpue_lib.settings.data_keys import MOST_K
from cpue_lib.settings.terms import names_of, without
from cpue_lib.study.analysis import Analysis
from cpue_lib.study.variants import TREND

DETERMINED = 0.8


@check(near=NEAR_LIMIT)
def basis_size(analysis: Analysis) -> CheckResult:
    specs, rooms = analysis.settings.variables, rooms_of(analysis.result)
    tight = [room for room in rooms if room.can_grow and (room.is_near_limit or room.has_pattern)]
    larger = {room.name: min(2 * specs[room.name].basis_size, MOST_K) for room in tight}
    remedy = Remedy({f"variables.{name}.k": k for name, k in larger.items()}, sure=True).tried_on(analysis)
    effect = remedy.effect if remedy else None
    return judged(tight and (effect is None or effect.matters), remedy, tight=tight, larger=larger, moved=effect)


@check(most=DETERMINED, most_trend=TREND)
def concurvity(analysis: Analysis) -> CheckResult:
    """Only the analyst can say which of two such variables acts on the catch, so the remedy is never a sure one."""
    if not (shares := shares_of_curves(analysis)):
        return not_run("one_variable")
    first, second = max(shares, key=shares.__getitem__)
    share = shares[first, second]
    remedy = Remedy(_leaving_out(analysis, second)).tried_on(analysis) if share > DETERMINED else None
    effect = remedy.effect if remedy else None
    return judged(effect and effect.moves_trend, remedy, first=first, second=second, share=share, moved=effect)


def _leaving_out(analysis: Analysis, name: str) -> dict[str, Any]:
    """Return the changes that give the final terms but this one, fitted and averaged as they are now."""
    settings, final_terms = analysis.settings, analysis.result.final_terms
    terms = {
        part: list(names_of(without(listed, [name, *settings.random_intercepts])))
        for part, listed in final_terms.items()
    }
    changes: dict[str, Any] = {"selection": "none", "terms": terms}
    if name in settings.always:
        changes["always"] = [other for other in settings.always if other != name]
    if settings.smooths and not any(kept in settings.smooths for listed in terms.values() for kept in listed):
        changes |= {"estimation": "likelihood", "margins": settings.averaged.model_dump()}
    return changes


def checks_for(analysis: Analysis) -> Iterable[Check]:
    """Return those of these checks that have a curve in the final models to judge."""
    models = analysis.result.predictors
    has_curves = any(coding.curve for model in models for coding in model.design.codings.values())
    return (*([basis_size] if any(model.smooths for model in models) else []), *([concurvity] if has_curves else []))

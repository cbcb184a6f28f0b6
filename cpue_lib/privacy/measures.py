"""Take out of what the review measured whatever a confidential paper may not print."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cpue_lib.privacy import withholding as privacy
from cpue_lib.settings.schema import Settings
from cpue_lib.study.analysis import Analysis, SetGroup

Measures = Mapping[str, Any]


def _level(analysis: Analysis, measures: Measures) -> Measures:
    return {"yearly": measures["yearly"].drop(privacy.withheld_years(analysis), errors="ignore")}


def _area_trends(analysis: Analysis, measures: Measures) -> Measures:
    area = analysis.sample.variables.get(measures["variable"], analysis.sets.get("area"))
    hidden = set(area[privacy.too_few(analysis.settings, analysis.sets, [area])])
    return {end: replace(measures[end], name=None) for end in ("low", "high") if measures[end].name in hidden}


def _domain_coverage(analysis: Analysis, measures: Measures) -> Measures:
    thin = privacy.thin_years(analysis.settings, analysis.sets)
    missed = [year for year in measures["missed"] if year not in thin]
    return {"shares": measures["shares"].drop(thin), "missed": missed, "sides": {}}


def _typical_set(analysis: Analysis, measures: Measures) -> Measures:
    return {"point": dict.fromkeys(measures["point"])}


_OF_CHECKS = {
    "typical_set": _typical_set,
    "level": _level,
    "area_trends": _area_trends,
    "domain_coverage": _domain_coverage,
}


def check_measures(analysis: Analysis, name: str, measures: Measures) -> Measures:
    """Return the measures of the check of this name, as they may be published."""
    censored = analysis.settings.is_confidential and name in _OF_CHECKS and "reason" not in measures
    return {**measures, **_OF_CHECKS[name](analysis, measures)} if censored else measures


def notice_measures(scope: SetGroup, measures: Measures) -> Measures:
    """The number of sets at a level may be that of one vessel."""
    if not (scope.settings.is_confidential and "levels" in measures):
        return measures
    return {**measures, "levels": [replace(level, n=None, n_positive=None) for level in measures["levels"]]}


def explanation_shown(settings: Settings, explanation: Any) -> Any:
    """Of why the index differs from nominal CPUE, leave out what describes one set or counts one level's sets."""
    hidden = dict.fromkeys(("one_set", "odd_level", "stratum")) if settings.is_confidential else {}
    return replace(explanation, **hidden)

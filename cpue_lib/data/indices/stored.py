"""Read the indices of a results.json that cpue wrote."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cpue_lib.data.indices.given import GivenSeries, Origin
from cpue_lib.data.notes import Notes
from cpue_lib.errors import DataError, SettingsError, some, suggestion
from cpue_lib.series.index_series import IndexSeries
from cpue_lib.series.timeline import CALENDAR, whole_years
from cpue_lib.settings.expression import fold
from cpue_lib.settings.indices_keys import IndexSource
from cpue_lib.settings.load import analyses_of, make_settings
from cpue_lib.settings.schema import Settings
from cpue_lib.wording.text import listing

PARTS = ("binomial", "positive", "catch", "zero")


def parse_results(text: str, path: str) -> dict[str, Any]:
    try:
        results = json.loads(text)
        if results.get("format", 1) > 1:
            raise DataError(f"'{path}' was written by a newer cpue. Upgrade cpue.")
        if "series" in results:
            raise DataError(f"'{path}' is itself from a paper of many indices. List that paper's sources instead.")
        if all("index" in stored or "failure" in stored for stored in results["analyses"].values()):
            return results
    except (ValueError, KeyError, TypeError, AttributeError):
        pass
    raise DataError(f"'{path}' is not a results.json written by cpue. For a table of indices, use `data`.")


def read_stored(results: dict[str, Any], spec: IndexSource, species: str, notes: Notes) -> list[GivenSeries]:
    """Return the analyses that `spec` names, or else all those of this species, or else all."""
    path, analyses = spec.results or spec.parameters or "", results["analyses"]
    try:
        settings = analyses_of(make_settings(results["provenance"]["settings"]))
    except (KeyError, SettingsError):
        raise DataError(
            f"the settings recorded in '{path}' cannot be read. Run `cpue fit` to write it again."
        ) from None
    for name in spec.analysis:
        if not analyses.get(name, {}).get("index"):
            fitted = [name for name, stored in analyses.items() if stored.get("index")]
            raise DataError(f"'{path}' has no index for an analysis '{name}'. {suggestion(name, fitted, 'analyses')}")
    own = [name for name in settings if fold(settings[name].species) == fold(species)]
    names = list(spec.analysis) or own or list(settings)
    if not spec.analysis and (others := [name for name in settings if name not in names]):
        notes.state(f"The analyses of other species in {path} ({some(others)}) were not used.")
    if failed := [name for name in names if not analyses.get(name, {}).get("index")]:
        notes.warn(f"In {path}, {listing(failed)} could not be fitted, and so is not in this paper.")
    names = [name for name in names if name not in failed]
    given = []
    for name in names:
        shown = settings[name].survey
        if spec.name:
            shown = spec.name
        if len(names) > 1 or (len(settings) > 1 and not spec.name):
            shown += f" ({name})"
        given.append(_given(shown, analyses[name], settings[name], spec, notes))
    return given


def _given(name: str, stored: dict[str, Any], settings: Settings, spec: IndexSource, notes: Notes) -> GivenSeries:
    series, partial = yearly(stored)
    rows, whose = series.estimates[["index", "cv"]], settings.exports.cv
    if (n_steps := steps_in(stored)) > 1:
        lacking = f" That leaves out {listing(CALENDAR.runs(partial))}." if partial else ""
        notes.state(
            f"{name} has an index for {n_steps} parts of the year. Each year's mean over them is used, with the CV "
            f"that its model gives, in the years that have all {n_steps}.{lacking}"
        )
    elif f"{whose}_cv" in series.estimates:
        # A year that missed a stratum has no CV of the design, and keeps the model's.
        rows = rows.assign(cv=series.estimates[f"{whose}_cv"].fillna(rows["cv"]))
        which = "scaled index" if whose == "scaled" else "survey's design"
        notes.state(f"The CVs of {name} are those of the {which}, as in the exports of its own paper.")
    terms = (term for part in PARTS if part in stored for term in (*stored[part]["terms"], *stored[part]["random"]))
    details = stored.get("check_details", {})
    origin = Origin(
        species=settings.species,
        survey=settings.survey,
        family=settings.family,
        terms=(*dict.fromkeys(map(settings.label_of, terms)), *(["spatial fields"] if settings.spatial else [])),
        attention=tuple(
            details.get(check, {}).get("title", check.replace("_", " "))
            for check, status in stored["checks"].items()
            if status == "attention"
        )
        if "checks" in stored
        else None,
        n_warnings=sum(note["warning"] for note in stored.get("notes", ())),
        simulated=settings.simulated,
        month=settings.exports.month,
    )
    return GivenSeries(name, rows, settings.survey, spec.units or settings.cpue_units or "", series.covariance, origin)


def steps_in(stored: Mapping[str, Any]) -> int:
    """Return how many steps of the year have an index in any year. One that the survey never samples is no gap."""
    return len({row.get("step") for row in stored["index"] if row["index"] is not None})


def yearly(stored: Mapping[str, Any]) -> tuple[IndexSeries, list[int]]:
    """Return one analysis as a yearly series, and the years that are left out for lack of some of their steps."""
    given = IndexSeries.from_results(stored)
    series = given.by_year()
    if series.covariance.empty:  # The first release stored none, so its years are taken to be independent.
        series = replace(series, covariance=GivenSeries("", series.estimates, "").series.covariance)
    return series, sorted(set(whole_years(given.index.index).tolist()) - set(series.index.index))

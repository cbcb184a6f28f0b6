"""What a study exports to assessment models: its series, their fleets, and the years left out."""

import math
from itertools import count

import pandas as pd

from cpue_lib.data.notes import Note
from cpue_lib.results.formats import ExportedSeries, format_files
from cpue_lib.results.remarks import worded_checks
from cpue_lib.results.saying import say
from cpue_lib.series.timeline import CALENDAR
from cpue_lib.study.analysis import Analysis
from cpue_lib.study.study import Study
from cpue_lib.wording.text import listing

_WHOSE_CV = {"index": "index", "scaled": "scaled index", "design": "stratified mean"}


def export_files(study: Study) -> dict[str, bytes]:
    fleets = _fleets(study)
    series = [
        ExportedSeries(name, _usable(analysis), fleets[name], analysis.settings.exports.month, _is_fatal(study, name))
        for name, analysis in study.analyses.items()
    ]
    heading = f"{study.subject.species}, {study.subject.survey}"
    heading += " (SIMULATED DATA)" if study.settings.simulated else ""
    gaps = [line for name, analysis in study.analyses.items() for line in _gaps(name, analysis)]
    years = [year for analysis in study.analyses.values() for year in analysis.index["year"]]
    return format_files(series, years, heading, gaps, _remarks(study))


def _remarks(study: Study) -> list[str]:
    lines = []
    for name, analysis in study.analyses.items():
        scaled = (
            f"The CVs are those of the {_WHOSE_CV[analysis.settings.exports.cv]}."
            if analysis.settings.exports.cv != "index"
            else ""
        )
        caveat = say(analysis, "checks_found", checks=list(worded_checks(analysis).values())).plain
        fleet = [f"{note.text} {note.advice}" for note in fleet_notes(study, name)]
        lines += [f"{name}: {text}" for text in (scaled, caveat, *fleet) if text]
    return lines


def _usable(analysis: Analysis) -> pd.DataFrame:
    """Return the years with an index above zero. Assessment models take its log, so a zero cannot go in."""
    table = analysis.index.set_index("year")
    if (whose := analysis.settings.exports.cv) != "index":
        # A year that missed a stratum has no CV of the design, and keeps the model's.
        table = table.assign(cv=table[f"{whose}_cv"].fillna(table["cv"]))
    return table[table["index"] > 0]


def _gaps(name: str, analysis: Analysis) -> list[str]:
    index = analysis.index.set_index("year")["index"]
    absent = analysis.timeline.gaps(index.index)
    emptied = set(analysis.sample.ledger.emptied_years)
    reasons = {
        "no catch": index.index[index == 0],
        "no index could be estimated": index.index[index.isna()],
        "no sets": absent - emptied,
        "all its sets were excluded": absent & emptied,
    }
    return [f"{name}: left out {listing(CALENDAR.runs(years))} ({why})" for why, years in reasons.items() if len(years)]


def _asked_fleets(study: Study) -> dict[str, int]:
    return {
        name: analysis.settings.exports.fleet if _has_own_fleet(study, name) else study.settings.exports.fleet + place
        for place, (name, analysis) in enumerate(study.analyses.items())
    }


def _has_own_fleet(study: Study, name: str) -> bool:
    return "fleet" in ((study.settings.analyses.get(name) or {}).get("exports") or {})


def _fleets(study: Study) -> dict[str, int]:
    """Analyses count up by their place. One that would land on another's own number takes the next that is free."""
    fleets = _asked_fleets(study)
    given = {fleet for name, fleet in fleets.items() if _has_own_fleet(study, name)}
    for name, fleet in fleets.items():
        if fleet in given and not _has_own_fleet(study, name):
            fleets[name] = next(free for free in count(fleet) if free not in fleets.values())
    return fleets


def _sharing_years(study: Study, name: str) -> list[str]:
    """Return the other analyses that have this one's fleet, and an index in one of its years."""
    fleets, years = _fleets(study), {other: set(_usable(one).index) for other, one in study.analyses.items()}
    return [other for other in fleets if other != name and fleets[other] == fleets[name] and years[other] & years[name]]


def _is_fatal(study: Study, name: str) -> bool:
    """Stock Synthesis stops at two rows with one fleet, year and month."""
    months = {other: analysis.settings.exports.month % 1000 for other, analysis in study.analyses.items()}
    return any(math.isclose(months[other], months[name]) for other in _sharing_years(study, name))


def fleet_notes(study: Study, name: str) -> list[Note]:
    """Return a warning if this analysis shares its Stock Synthesis fleet, or was moved so as not to."""
    fleets, asked = _fleets(study), _asked_fleets(study)[name]
    holders = listing(f"'{other}'" for other, fleet in fleets.items() if fleet == asked)
    shared = f"The analyses {holders} share Stock Synthesis fleet {asked}"
    if fleets[name] != asked:
        text = f"The analysis '{name}' is Stock Synthesis fleet {fleets[name]}, because {asked} was given to {holders}."
    elif _is_fatal(study, name):
        text = f"{shared} and a year, which is fatal to it. So stock_synthesis.dat has no rows for '{name}'."
    elif _sharing_years(study, name):
        text = f"{shared} and a year, which is fatal to it unless their months fall in different subseasons."
    elif list(fleets.values()).count(asked) > 1:
        text = f"{shared}, which would read them as one index."
    else:
        return []
    return [Note(text, True, "Give each analysis its own number in `exports.fleet`.")]

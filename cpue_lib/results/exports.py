"""What a study exports to assessment models: its series, their fleets, and the years left out."""

import math
from dataclasses import replace
from itertools import count

import numpy as np
import pandas as pd

from cpue_lib.data.notes import Note
from cpue_lib.model.index.combining import of_scaled
from cpue_lib.privacy import withholding as privacy
from cpue_lib.results.composition_formats import composition_files
from cpue_lib.results.formats import ExportedSeries, format_files
from cpue_lib.results.remarks import worded_checks
from cpue_lib.results.saying import say
from cpue_lib.series.index_series import correlation_of
from cpue_lib.series.timeline import seasons_of, whole_years
from cpue_lib.study.analysis import Analysis
from cpue_lib.study.study import Study
from cpue_lib.wording import naming
from cpue_lib.wording.text import listing

_WHOSE_CV = {"index": "index", "scaled": "scaled index", "design": "stratified mean"}


def export_files(study: Study) -> dict[str, bytes]:
    series = {name: _exported(study, name) for name in study.analyses}
    heading = f"{study.subject.species}, {study.subject.survey}"
    heading += " (SIMULATED DATA)" if study.settings.simulated else ""
    gaps = [f"{one.called}: {line}" for name, one in series.items() for line in _gaps(study.analyses[name], one)]
    gaps += [f"{name}: NOT WRITTEN, because its model could not be fitted." for name in study.dataset.unfitted]
    remarks = [f"{one.called}: {text}" for name, one in series.items() for text in _remarks(study, name) if text]
    further, listed = composition_files([(series[name], study.analyses[name]) for name in series], heading)
    years = whole_years(study.years).tolist()
    return format_files(list(series.values()), years, heading, gaps, remarks, listed) | further


def _exported(study: Study, name: str) -> ExportedSeries:
    analysis = study.analyses[name]
    settings, table, steps = analysis.settings, _usable(analysis), None
    if analysis.timeline.has_steps:
        table, steps = analysis.series.by_year(table["cv"], _correlation(analysis)).estimates, table
    is_biomass = settings.exports.units == "biomass" if settings.exports.units else naming.is_weighed(settings)
    return ExportedSeries(
        name, table[table["index"] > 0], _fleets(study)[name], settings.exports.month, _is_fatal(study, name),
        name if study.settings.analyses else settings.species, _about(analysis), is_biomass, steps,
    )  # fmt: skip


def _correlation(analysis: Analysis) -> pd.DataFrame:
    """Return that between the errors whose CVs are exported. Each period's stratified mean has its own sets."""
    covariance, whose = analysis.result.covariance, analysis.settings.exports.cv
    if whose == "scaled":
        return correlation_of(pd.DataFrame(of_scaled(analysis.series.index[covariance.index], covariance)))
    return pd.DataFrame(np.eye(len(covariance))) if whose == "design" else correlation_of(covariance)


def _about(analysis: Analysis) -> str:
    settings, bootstrap = analysis.settings, analysis.settings.bootstrap
    terms = dict.fromkeys(settings.label_of(term) for terms in analysis.result.final_terms.values() for term in terms)
    model = f"{'spatial ' if settings.spatial else ''}{naming.family(settings.family)} model of {listing(terms)}"
    source = "the bootstrap" if bootstrap and bootstrap.report == "instead" else "the model"
    cv = f"the {_WHOSE_CV[settings.exports.cv]}, from {'the design' if settings.exports.cv == 'design' else source}"
    units = (
        settings.cpue_units
        or f"{settings.catch_units or 'catch'} per {'unit of effort' if settings.effort else settings.sampling_unit}"
    )
    return f"{naming.stock(settings)} in {naming.the(settings.survey)}, in {units}; {model}. The CVs are those of {cv}."


def _remarks(study: Study, name: str) -> list[str]:
    analysis = study.analyses[name]
    caveat = say(analysis, "checks_found", checks=list(worded_checks(analysis).values())).plain
    return [caveat, *(f"{note.text} {note.advice}" for note in fleet_notes(study, name))]


def _usable(analysis: Analysis) -> pd.DataFrame:
    """Return the years with an index above zero. Assessment models take its log, so a zero cannot go in."""
    table = privacy.index_of(analysis).set_index("year")
    if (whose := analysis.settings.exports.cv) != "index":
        # A year that missed a stratum has no CV of the design, and keeps the model's.
        table = table.assign(cv=table[f"{whose}_cv"].fillna(table["cv"]))
    return table[table["index"] > 0]


def _gaps(analysis: Analysis, series: ExportedSeries) -> list[str]:
    index, timeline = analysis.series.index, replace(analysis.timeline, spelling=None)
    absent, emptied = timeline.gaps(index.index), set(analysis.sample.ledger.emptied_years)
    reasons = {
        "no catch": index.index[index == 0],
        "no index could be estimated": index.index[index.isna()],
        "no sets": absent - emptied,
        "all its sets were excluded": absent & emptied,
    }
    lines = [f"left out {listing(timeline.runs(years))} ({why})" for why, years in reasons.items() if len(years)]
    if analysis.settings.exports.cv == "design" and len(
        lacking := (usable := _usable(analysis)).index[usable["design_cv"].isna()]
    ):
        lines.append(f"the CV is the model's in {listing(timeline.runs(lacking))}, where the design gives none")
    if timeline.has_steps:
        steps = listing(dict.fromkeys(map(timeline.name_of_step, sorted(seasons_of(index.dropna().index)))))
        partial = set(whole_years(index.index)) - set(series.table.index)
        lines.append(
            f"Stock Synthesis has a row for each {timeline.unit}. JABBA and BAM have each year's mean over {steps}"
            + (f", and so lack {listing(timeline.runs(partial))}" if partial else "")
        )
    return lines


def _asked_fleets(study: Study) -> dict[str, int]:
    return {
        name: analysis.settings.exports.fleet if _has_own_fleet(study, name) else study.settings.exports.fleet + place
        for name, analysis in study.analyses.items()
        for place in [list(study.settings.analyses or [name]).index(name)]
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
    sharing = _sharing_years(study, name)
    return any(study.timeline.has_steps or math.isclose(months[other], months[name]) for other in sharing)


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

"""The index in the input formats of three assessment models."""

import math
import re
from itertools import count

import numpy as np
import pandas as pd

from cpue_lib.data.notes import Note
from cpue_lib.results.remarks import worded_checks
from cpue_lib.results.saying import say
from cpue_lib.results.spreadsheet import to_csv
from cpue_lib.series.timeline import CALENDAR
from cpue_lib.study.analysis import Analysis
from cpue_lib.study.study import Study
from cpue_lib.wording.text import listing


def export_files(study: Study) -> dict[str, bytes]:
    series = {name: _usable(analysis) for name, analysis in study.analyses.items()}
    heading = _ascii(f"{study.subject.species}, {study.subject.survey}")
    heading += " (SIMULATED DATA)" if study.settings.simulated else ""
    gaps = [line for name, analysis in study.analyses.items() for line in _gaps(name, analysis)]
    comments = [f"# {line}" for line in (heading, *gaps)]
    texts = {
        "stock_synthesis.dat": [*comments, *_stock_synthesis(study, series)],
        "bam.dat": [*comments, *(line for name, table in series.items() for line in _bam(name, table))],
        "README.txt": [heading, "", *(gaps or ["No year is left out."]), "", *_remarks(study), *_README],
    }
    if gappy := {name: table for name, table in series.items() if _has_gaps(table)}:
        texts[_BAM_GAPS] = [*comments, *(line for name, table in gappy.items() for line in _bam_by_year(name, table))]
        texts["README.txt"].append(f"{_BAM_GAPS}      series with gaps: number of years, years, index values and CVs")
    files = {name: "".join(f"{line}\n" for line in lines).encode() for name, lines in texts.items()}
    files |= {f"jabba_{name}.csv": _jabba(study, series, column) for name, column in (("cpue", "index"), ("se", "se"))}
    return {f"exports/{name}": content for name, content in files.items()}


_BAM_GAPS = "bam_by_year.dat"
_README = [
    "stock_synthesis.dat  the observations of the data file's index section; se = sqrt(ln(1 + CV^2))",
    "jabba_cpue.csv       a row for every year; pad it with blank rows to the years of your catch file",
    "jabba_se.csv         the same shape, with se on the log scale",
    "bam.dat              first year, last year, index values and arithmetic CVs, of each series without gaps",
]


def _remarks(study: Study) -> list[str]:
    lines = []
    for name, analysis in study.analyses.items():
        scaled = "The CVs are those of the scaled index." if analysis.settings.exports.cv == "scaled" else ""
        caveat = say(analysis, "checks_found", checks=list(worded_checks(analysis).values())).plain
        fleet = [f"{note.text} {note.advice}" for note in fleet_notes(study, name)]
        lines += [_ascii(f"{name}: {text}") for text in (scaled, caveat, *fleet) if text]
    return [*lines, ""] if lines else []


def _usable(analysis: Analysis) -> pd.DataFrame:
    """Return the years with an index above zero. Assessment models take its log, so a zero cannot go in."""
    table = analysis.index.set_index("year")
    table = table.assign(cv=table["scaled_cv"]) if analysis.settings.exports.cv == "scaled" else table
    return table[table["index"] > 0].assign(se=lambda known: np.sqrt(np.log1p(known["cv"] ** 2)))


def _ascii(text: str) -> str:
    """Users' text on one line of a comment, which old readers cannot trip over."""
    return re.sub(r"[^ -~]+", " ", text.replace("–", "-").replace("−", "-"))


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
    return [
        _ascii(f"{name}: left out {listing(CALENDAR.runs(years))} ({why})")
        for why, years in reasons.items()
        if len(years)
    ]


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


def _stock_synthesis(study: Study, series: dict[str, pd.DataFrame]) -> list[str]:
    fleets, fatal = _fleets(study), [name for name in series if _is_fatal(study, name)]
    lines = [_ascii(f"# {name}: fleet {fleet}") for name, fleet in fleets.items() if len(fleets) > 1]
    lines += [
        _ascii(f"# {name}: NOT WRITTEN, because another analysis has its fleet, year and month.") for name in fatal
    ]
    rows = [
        f"{year} {study.analyses[name].settings.exports.month:.8g} {fleets[name]} {row['index']:.8g} {row['se']:.8g}"
        for name, table in series.items()
        if name not in fatal
        for year, row in table.iterrows()
    ]
    return [*lines, "#_year month fleet index se", *rows, "-9999 0 0 0 0"] if rows else lines


def _has_gaps(table: pd.DataFrame) -> bool:
    return bool(len(table) <= table.index[-1] - table.index[0])


def _bam(name: str, table: pd.DataFrame) -> list[str]:
    """BAM skips comments and reads on until it has a value for every year, so it would take CVs for the index."""
    if _has_gaps(table):
        return [_ascii(f"# {name}: NOT WRITTEN HERE, because its years are not consecutive. See {_BAM_GAPS}.")]
    heading = _ascii(f"# {name}: first year, last year, index, CV")
    return [heading, str(table.index[0]), str(table.index[-1]), *_bam_values(table)]


def _bam_by_year(name: str, table: pd.DataFrame) -> list[str]:
    return [
        _ascii(f"# {name}: number of years, years, index, CV"),
        "# Only for a template that reads a count and a vector of years, in place of a first and last year.",
        str(len(table)),
        " ".join(map(str, table.index)),
        *_bam_values(table),
    ]


def _bam_values(table: pd.DataFrame) -> list[str]:
    return [" ".join(f"{x:.8g}" for x in table[key]) for key in ("index", "cv")]


def _jabba(study: Study, series: dict[str, pd.DataFrame], column: str) -> bytes:
    years = [year for analysis in study.analyses.values() for year in analysis.index["year"]]
    frame = pd.DataFrame({name: table[column] for name, table in series.items()}).reindex(
        range(min(years), max(years) + 1)
    )
    return to_csv(frame.rename_axis("Year").reset_index(allow_duplicates=True))

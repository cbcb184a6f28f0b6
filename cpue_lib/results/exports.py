"""The index in the input formats of three assessment models."""

import re

import numpy as np
import pandas as pd

from cpue_lib.exhibits.checks import caveat
from cpue_lib.exhibits.naming import subject
from cpue_lib.exhibits.text import year_runs
from cpue_lib.results.spreadsheet import to_csv
from cpue_lib.study import Analysis, Study


def export_files(study: Study) -> dict[str, bytes]:
    series = {name: _usable(analysis) for name, analysis in study.analyses.items()}
    heading = (
        _ascii(f"{subject(study).species}, {subject(study).survey}") + " (SIMULATED DATA)" * study.settings.simulated
    )
    gaps = [line for name, analysis in study.analyses.items() for line in _gaps(name, analysis)]
    comments = [f"# {line}" for line in (heading, *gaps)]
    texts = {
        "stock_synthesis.dat": [*comments, *_stock_synthesis(study, series)],
        "bam.dat": [*comments, *(line for name, table in series.items() for line in _bam(name, table))],
        "README.txt": [heading, "", *(gaps or ["No year is left out."]), "", *_remarks(study), *_README],
    }
    files = {name: "".join(f"{line}\n" for line in lines).encode() for name, lines in texts.items()}
    files |= {f"jabba_{name}.csv": _jabba(study, series, column) for name, column in (("cpue", "index"), ("se", "se"))}
    return {f"exports/{name}": content for name, content in files.items()}


_README = [
    "stock_synthesis.dat  the observations of the data file's index section; se = sqrt(ln(1 + CV^2))",
    "jabba_cpue.csv       a row for every year; pad it with blank rows to the years of your catch file",
    "jabba_se.csv         the same shape, with se on the log scale",
    "bam.dat              first year, last year, index values and arithmetic CVs",
]


def _remarks(study: Study) -> list[str]:
    lines = []
    for name, analysis in study.analyses.items():
        scaled = "The CVs are those of the scaled index." * (analysis.settings.exports.cv == "scaled")
        lines += [_ascii(f"{name}: {text}") for text in (scaled, caveat(analysis)) if text]
    return [*lines, ""] if lines else []


def _usable(analysis: Analysis) -> pd.DataFrame:
    """These models take the log of the index, so a zero cannot go in."""
    table = analysis.index.set_index("year")
    table = table.assign(cv=table["scaled_cv"]) if analysis.settings.exports.cv == "scaled" else table
    return table[table["index"] > 0].assign(se=lambda known: np.sqrt(np.log1p(known["cv"] ** 2)))


def _ascii(text: str) -> str:
    """Users' text on one line of a comment, which old readers cannot trip over."""
    return re.sub(r"[^ -~]+", " ", text.replace("–", "-").replace("−", "-"))


def _gaps(name: str, analysis: Analysis) -> list[str]:
    index = analysis.index.set_index("year")["index"]
    reasons = {
        "no catch": index.index[index == 0],
        "no index could be estimated": index.index[index.isna()],
        "no sets": set(range(index.index.min(), index.index.max())) - set(index.index),
    }
    return [_ascii(f"{name}: left out {year_runs(years)} ({why})") for why, years in reasons.items() if len(years)]


def _stock_synthesis(study: Study, series: dict[str, pd.DataFrame]) -> list[str]:
    lines = ["#_year month fleet index se"]
    for place, (name, table) in enumerate(series.items()):
        keys = study.analyses[name].settings.exports
        own_fleet = "fleet" in ((study.settings.analyses.get(name) or {}).get("exports") or {})
        fleet = keys.fleet if own_fleet else study.settings.exports.fleet + place
        lines += [f"{year} {keys.month:g} {fleet} {row['index']:.8g} {row['se']:.8g}" for year, row in table.iterrows()]
    return [*lines, "-9999 0 0 0 0"]


def _bam(name: str, table: pd.DataFrame) -> list[str]:
    years = table.index
    lines = [_ascii(f"# {name}: first year, last year, index, CV")]
    if len(years) <= years[-1] - years[0]:
        lines += [
            f"# WARNING: the years are not consecutive, so these {len(years)} values do not fill first to last year.",
            f"# Have the model read a count and a vector of years instead: {' '.join(map(str, years))}",
        ]
    return [
        *lines,
        str(years[0]),
        str(years[-1]),
        *(" ".join(f"{x:.8g}" for x in table[key]) for key in ("index", "cv")),
    ]


def _jabba(study: Study, series: dict[str, pd.DataFrame], column: str) -> bytes:
    years = [year for analysis in study.analyses.values() for year in analysis.index["year"]]
    frame = pd.DataFrame({name: table[column] for name, table in series.items()}).reindex(
        range(min(years), max(years) + 1)
    )
    return to_csv(frame.rename_axis("Year").reset_index(allow_duplicates=True))

"""The result files of a paper of many indices."""

import json
from dataclasses import asdict
from typing import Any

import pandas as pd

from cpue_lib.data.indices.given import GivenSeries
from cpue_lib.model.hierarchical import Combination
from cpue_lib.results.formats import ExportedSeries, format_files
from cpue_lib.results.results import FORMAT, strict_json, versions
from cpue_lib.results.spreadsheet import to_csv
from cpue_lib.series.overlap import Agreement
from cpue_lib.series.timeline import CALENDAR
from cpue_lib.study.indices import Indices
from cpue_lib.wording.text import listing


def combined_name(indices: Indices) -> str:
    """Return a name for the combined index that no series has."""
    name = "Combined"
    while name.casefold() in map(str.casefold, indices.series):
        name += " (hierarchical)"
    return name


def result_files(indices: Indices) -> dict[str, bytes]:
    """Return results.json and index.csv."""
    combination, settings = indices.combination, indices.settings
    results = {
        "format": FORMAT,
        "series": {name: _series(one) for name, one in indices.series.items()},
        "agreement": [{"first": one.first, "second": one.second, **_agreement(one)} for one in indices.pairs],
        "combined": combination and _combined(indices, combination),
        "notes": [asdict(note) for note in indices.notes],
        "provenance": {"versions": versions(), "settings": settings.as_values(), "inputs": indices.gathered.inputs},
    }
    tables = {name: one.rows.assign(scaled=indices.scaled[name]) for name, one in indices.series.items()}
    if combination:
        tables[combined_name(indices)] = combination.index.assign(scaled=combination.index["index"])
    stacked = pd.concat(tables, names=["series", "year"]).drop(columns="n_series", errors="ignore").reset_index()
    text = json.dumps(strict_json(results), indent=2, allow_nan=False)
    return {"results.json": f"{text}\n".encode(), "index.csv": to_csv(stacked)}


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return table.rename_axis("year").reset_index().to_dict("records")


def _series(one: GivenSeries) -> dict[str, Any]:
    trend = one.series.trend
    return {
        "source": one.source, "units": one.units, "fleet": one.fleet, "index": _records(one.rows),
        "left_out": one.left_out, "trend": trend and asdict(trend),
    }  # fmt: skip


def _agreement(one: Agreement) -> dict[str, Any]:
    return {
        "years": one.years, "finding": one.finding, "typical_ratio": one.typical_ratio, "correlation": one.correlation,
        "drift": one.drift and asdict(one.drift),
    }  # fmt: skip


def _combined(indices: Indices, combination: Combination) -> dict[str, Any]:
    series = combination.series
    trend = indices.combined.trend if indices.combined and len(indices.groups) == 1 else None
    return {
        "index": _records(combination.index),
        "trend": trend and asdict(trend),
        "process_sd": series["process_sd"].to_dict(),
        "process_sd_limits": {name: row.tolist() for name, row in series[["lcl", "ucl"]].iterrows()},
        "weight": series["weight"].to_dict(),
        "residuals": {name: _records(own.dropna().to_frame("residual")) for name, own in combination.residuals.items()},
        "without": {name: _records(own.dropna().to_frame("index")) for name, own in indices.without.items()},
        "against_the_others": {name: _agreement(one) for name, one in indices.against_rest.items()},
        "sampler": asdict(combination.sampling) | {"converged": combination.sampling.converged},
    }


def export_files(indices: Indices) -> dict[str, bytes]:
    settings, given = indices.settings, indices.series.values()
    series = [
        ExportedSeries(one.name, one.usable, one.fleet, one.month, about=_about(one))
        for one in given
        if len(one.usable)
    ]
    if not series:
        return {}
    gaps = [
        f"{one.name}: left out {listing(CALENDAR.runs(years))} ({why})"
        for one in given
        for why, years in one.left_out.items()
    ]
    heading = f"{settings.species}: {len(series)} indices"
    if indices.combination:
        name, fleet = combined_name(indices), indices.gathered.combined_fleet
        table, about = indices.combination.index[["index", "cv"]], "hierarchical model; relative units; its own CVs"
        series.append(ExportedSeries(name, table, fleet, settings.exports.month, about=about))
        heading += f", and '{name}', which is made from them. Fit either it or them, never both"
        if len(indices.groups) > 1 or not indices.combination.sampling.converged:
            gaps.insert(0, f"{name}: NOT TO BE FITTED AS IT IS. {indices.notes[0].text}")
    heading += " (SIMULATED DATA)" if settings.simulated else ""
    remarks = [note.text for note in indices.notes if note.warning]
    return format_files(series, indices.values.index, heading, gaps, remarks)


def _about(one: GivenSeries) -> str:
    made = [one.origin.survey, one.origin.family.replace("_", " ") + " model"] if one.origin else []
    return "; ".join([*made, one.units or "units not given", "CVs as in its source"])

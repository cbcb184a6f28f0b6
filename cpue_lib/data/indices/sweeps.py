"""Read the runs of a sweep from its folder."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from cpue_lib.data.indices.sources import Writing
from cpue_lib.data.indices.stored import steps_in, yearly
from cpue_lib.data.inputs import Inputs
from cpue_lib.errors import DataError
from cpue_lib.files import locate
from cpue_lib.series.index_series import IndexSeries
from cpue_lib.settings.indices_keys import IndicesSettings
from cpue_lib.settings.sweep import RECORD


@dataclass(frozen=True, repr=False, eq=False)
class RunSeries:
    """One index of a sweep. `subject` is its species, and `variant` its settings."""

    subject: str
    variant: str
    series: IndexSeries
    per_year: int = 1
    """The parts of the year that each yearly value is the mean of."""

    @property
    def index(self) -> pd.DataFrame:
        return self.series.estimates


@dataclass(frozen=True, repr=False, eq=False)
class SweptRun:
    """`record` is the run's entry in sweep.json, and `analyses` those of its results.json that have an index."""

    record: dict[str, Any]
    analyses: dict[str, Any]
    series: list[RunSeries]


@dataclass(frozen=True, repr=False, eq=False)
class Swept:
    settings: IndicesSettings
    runs: list[SweptRun]
    warnings: list[str]
    writing: Writing

    @property
    def by_subject(self) -> dict[str, list[RunSeries]]:
        """The series of each species. The first is the one that the others are compared with."""
        groups: dict[str, list[RunSeries]] = {}
        for series in (series for run in self.runs for series in run.series):
            groups.setdefault(series.subject, []).append(series)
        return groups

    def __repr__(self) -> str:
        return f"A sweep of {len(self.runs)} runs, of which {sum(bool(run.series) for run in self.runs)} have an index"


def record_in(folder: Path) -> dict[str, Any]:
    if not (folder / RECORD).is_file():
        raise DataError(f"there is no sweep in '{folder.resolve()}'. Name a folder that `cpue sweep` wrote.")
    return json.loads((folder / RECORD).read_bytes())


def read_swept(settings: IndicesSettings) -> Swept:
    folder = locate(settings.folder, settings.sweep or ".")
    record = record_in(folder)
    runs = [_run(run, folder) for run in record["runs"]]
    if record["paper"].get("simulated"):
        settings = settings.model_copy(update={"simulated": True})
    return Swept(settings, runs, record.get("warnings", []), Writing.read(Inputs(settings)))


def _run(run: dict[str, Any], folder: Path) -> SweptRun:
    if run["status"] != "done":
        return SweptRun(run, {}, [])
    try:
        results = json.loads((folder / run["name"] / "results.json").read_bytes())
    except (OSError, ValueError):
        raise DataError(f"the results of the run '{run['name']}' cannot be read. Run `cpue sweep` again.") from None
    settings = results.get("provenance", {}).get("settings", {})
    analyses, series = {name: stored for name, stored in results["analyses"].items() if stored.get("index")}, []
    for name, stored in analyses.items():
        own = (settings.get("analyses") or {}).get(name) or {}
        species = own.get("species") or run["species"]
        subject = f"{species} ({name})" if len(results["analyses"]) + len(results.get("unfitted", {})) > 1 else species
        if ((one := yearly(stored)[0]).index > 0).any():
            series.append(RunSeries(subject, run["variant"] or run["name"], one, steps_in(stored)))
    return SweptRun(run, analyses, series)

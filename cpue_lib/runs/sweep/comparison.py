"""The pen of a sweep's series_of_run report."""

import json
from functools import partial
from pathlib import Path

import pandas as pd

from cpue_lib.errors import DataError
from cpue_lib.notebook import edits, outputs
from cpue_lib.notebook.pen import Pen
from cpue_lib.paper import comparing
from cpue_lib.paper.blocks import Figure, Table
from cpue_lib.paper.comparing import RunSeries
from cpue_lib.paper.cover import make_cover
from cpue_lib.paper.figures import overlays
from cpue_lib.results.spreadsheet import to_csv
from cpue_lib.settings.paper_keys import PaperKeys
from cpue_lib.wording.naming import the
from cpue_lib.wording.text import escape, listing


class Comparison(Pen):
    """Writes the report of the sweep in `folder`. `runs` has a row a run, and `series` an index for each analysis."""

    def __init__(self, folder: str | Path = ".") -> None:
        super().__init__()
        path = Path(folder, "sweep.json")
        if not path.is_file():
            raise DataError(
                f"there is no sweep in '{path.parent.resolve()}'. Set `folder` to where `cpue sweep` wrote."
            )
        record = json.loads(path.read_bytes())
        self._keys = PaperKeys.model_validate(record["paper"])
        self._surveys = listing(dict.fromkeys(the(run["survey"]) for run in record["runs"]))
        self.surveys = escape(self._surveys)
        self.series: list[RunSeries] = []
        lines = []
        for run in record["runs"]:
            done = run["status"] == "done"
            analyses = json.loads(Path(folder, run["name"], "results.json").read_bytes())["analyses"] if done else {}
            series_of_run = comparing.series_of(run, analyses)
            self.series += series_of_run
            lines.append(comparing.summary_line(run, analyses, series_of_run))
        self.runs = pd.DataFrame(lines)

    def cover(self) -> None:
        words = partial(comparing.say_of_sweep, surveys=self._surveys, subjects=["sensitivity analysis"])
        self._show(outputs.cover(make_cover(self._keys, words("title_of_sweep"), words)))

    def by_species(self) -> dict[str, list[RunSeries]]:
        """The series of each species. The first is the one that the others are compared with."""
        groups: dict[str, list[RunSeries]] = {}
        for series in self.series:
            groups.setdefault(series.subject, []).append(series)
        return groups

    def run_table(self) -> Table:
        return comparing.run_table(self.runs)

    def small_multiples(self) -> list[Figure]:
        """A panel for each species, if there are several."""
        first = [group[0] for group in self.by_species().values()]
        return overlays.small_multiples(first) if len(first) > 1 else []

    def differences(self, group: list[RunSeries]) -> tuple[list[Figure], Table, str]:
        """For the runs of one species: overlays, a table of differences, and a sentence on the largest."""
        return overlays.runs(group), *comparing.differences(group)

    def store_summary(self) -> None:
        """Keep summary.csv in the notebook, from which it is written beside the report."""
        self._show(outputs.files({"summary.csv": to_csv(self.runs)}, edits.cells_run()))

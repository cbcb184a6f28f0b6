"""The pen of a paper of many indices, which a sweep's report also is."""

from pathlib import Path
from typing import Any

import pandas as pd

from cpue_lib.data.indices.sweeps import RunSeries, Swept, read_swept, record_in
from cpue_lib.errors import OutputError
from cpue_lib.notebook import edits, outputs
from cpue_lib.notebook.composer import Composer
from cpue_lib.notebook.composing import add_named
from cpue_lib.notebook.mime import no_content
from cpue_lib.paper.blocks import Figure, Table
from cpue_lib.paper.indices import contents, figures
from cpue_lib.paper.indices.facts import Teller
from cpue_lib.paper.indices.sweep import SweepPaper
from cpue_lib.results.indices import export_files, result_files
from cpue_lib.results.spreadsheet import to_csv
from cpue_lib.settings.sweep import RECORD, report_settings
from cpue_lib.study.indices import Indices
from cpue_lib.wording.references import works_of
from cpue_lib.wording.text import escape


class Comparison(Composer):
    """Writes the paper of what `compare` gave, or the report of the sweep in `folder`."""

    def __init__(self, folder: str | Path | Indices | Swept = ".") -> None:
        super().__init__()
        if not isinstance(folder, Indices | Swept):
            folder = read_swept(report_settings(record_in(Path(folder))["paper"], str(folder)))
        self._subject = Teller(folder) if isinstance(folder, Indices) else SweepPaper(folder)
        self._writing = folder.gathered.writing if isinstance(folder, Indices) else folder.writing
        self._settings = folder.settings

    def compose(self) -> None:
        """Give the values, passages and exhibits that the notebook's Markdown names, and keep the result files."""
        subject, settings, added = self._subject, self._settings, set(self._exhibits)
        content: dict[str, Any] = no_content() | {
            "references": list(settings.references), "works": works_of(self._writing.wording),
            "bibliography": self._writing.bibliography, "base_dir": settings.base_dir,
        }  # fmt: skip
        if isinstance(subject, Teller):
            add_named(content, "", contents.contents(subject, self.add))
            content["labels"] = contents.worth_giving(subject.indices)
            cover, summary = contents.cover(subject), figures.summary(subject)
            files = result_files(subject.indices) | export_files(subject.indices)
        else:
            add_named(content, "", subject.contents(self.add))
            cover, summary, files = subject.cover, None, {"summary.csv": to_csv(subject.runs)}
            if Path(settings.base_dir, settings.sweep or "") == Path():
                # Writing the report again would otherwise remove the record beside it, as a file that it lacks.
                files[RECORD] = Path(RECORD).read_bytes()
        content["values"][""]["keywords"] = escape("; ".join(cover.keywords))
        self._compose(content, added, cover, [summary], self._writing.texts)
        self._show(outputs.files(files, edits.cells_run()))
        self._after_composing("indices", content)

    # The rest is what the first releases' report of a sweep calls, and stored copies of it still do.

    @property
    def _sweep(self) -> SweepPaper:
        if not isinstance(self._subject, SweepPaper):
            raise OutputError("only the comparison of a sweep has runs. Use `compose`.")
        return self._subject

    @property
    def runs(self) -> pd.DataFrame:
        return self._sweep.runs

    @property
    def series(self) -> list[RunSeries]:
        return [series for run in self._sweep.swept.runs for series in run.series]

    @property
    def surveys(self) -> str:
        return escape(self._sweep.surveys)

    def cover(self) -> None:
        self._show(outputs.cover(self._sweep.cover))

    def by_species(self) -> dict[str, list[RunSeries]]:
        return self._sweep.groups

    def run_table(self) -> Table:
        return self._sweep.run_table()

    def small_multiples(self) -> list[Figure]:
        return self._sweep.small_multiples()

    def differences(self, group: list[RunSeries]) -> tuple[list[Figure], Table, str]:
        return self._sweep.overlays(group), self._sweep.differences(group), self._sweep.finding(group).markdown

    def store_summary(self) -> None:
        self._show(outputs.files({"summary.csv": to_csv(self.runs)}, edits.cells_run()))

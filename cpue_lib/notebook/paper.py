"""The pen of a working paper, which also knows the study's cover, references and result files."""

from dataclasses import replace
from typing import Any

import pandas as pd

from cpue_lib.errors import OutputError
from cpue_lib.notebook import edits, outputs
from cpue_lib.notebook.composer import Composer
from cpue_lib.notebook.composing import content_of
from cpue_lib.paper import figures
from cpue_lib.paper.blocks import Table
from cpue_lib.paper.contents import Contents
from cpue_lib.paper.cover import cover_of
from cpue_lib.paper.facts import tell
from cpue_lib.paper.labels import worth_giving
from cpue_lib.paper.reviewers_exhibits import exhibits_of
from cpue_lib.paper.sections.discussion import points_table
from cpue_lib.paper.sections.summary import summary_table
from cpue_lib.results.exports import export_files
from cpue_lib.results.results import result_files, set_files
from cpue_lib.settings.kinds import KINDS
from cpue_lib.study.study import Study
from cpue_lib.wording.references import bibliography, works_of
from cpue_lib.wording.text import listing

_DATAFRAMES = {
    "max_rows": 500,
    "max_columns": 100,
    "max_colwidth": None,
    "float_format": lambda value: f"{value:.6g}" if abs(value) < 1e5 else f"{value:.0f}",
}


class Paper(Composer):
    """Writes a working paper from a notebook."""

    def __init__(self, study: Study) -> None:
        super().__init__()
        self._study, self._composed = study, False
        # What a reviewer's own DataFrame displays is what the paper prints.
        for option, value in _DATAFRAMES.items():
            pd.set_option(f"display.{option}", value)

    def compose(self, kind: str = "survey") -> None:
        """Give the values, passages and exhibits that the notebook's Markdown names, and keep the result files.

        `kind` is survey or fishery, which have different maps and figures.
        """
        if kind not in (kinds := [name for name in KINDS if KINDS[name].fits_sets]):
            raise OutputError(f"`compose` was given '{kind}'. Write {listing(kinds, 'or')}.")
        study, added = self._study, set(self._exhibits)
        content = content_of(study, Contents(study, KINDS[kind], self.add))
        content["base_dir"] = study.settings.base_dir
        content["labels"] = worth_giving(study)
        summary = [figures.summary(study), summary_table(study), points_table(study)]
        self._compose(content, added, cover_of(study), summary, study.dataset.texts)
        self._composed = True
        self.store_results()
        self._after_composing(kind, content)

    def add(self, exhibits: Any, appendix: bool = False, caption: str = "", alt: str = "") -> str:
        """Number tables or figures, and give back the words that cite them: empty, if there are none.

        Your own DataFrame needs a `caption`, and your own matplotlib figure a `caption` and `alt` text.
        """
        split = self._study.timeline.split
        listed = exhibits_of(exhibits, caption, alt)
        return super().add([replace(e, data=split(e.data)) if isinstance(e, Table) else e for e in listed], appendix)

    def author(self, section: str, heading: str = "") -> None:
        """Add the author's text for a section of `text`, under `heading`, if there is any."""
        text = self._study.dataset.texts.get(section)
        if text:
            self.write(heading)
            self._written.append(text)
            self._show(outputs.styled("author", text))

    def cover(self) -> None:
        """The cover page, and the title above the abstract."""
        self._show(outputs.cover(cover_of(self._study)))

    def keywords(self) -> None:
        self.write(f"**Keywords:** {tell(self._study, 'keywords').markdown}")

    def references(self, also: str = "") -> None:
        """The author's references, and the works on method that the text so far, or `also`, cites."""
        entries = bibliography(
            " ".join([*self._written, also]), self._study.settings.references, works_of(self._study.dataset.wording)
        )
        self._show(outputs.styled("references", "\n\n".join(entries)))

    def store_results(self) -> None:
        """Keep results.json, the CSVs and the exports in the notebook, from which they are written beside the paper."""
        if not self._composed:
            self._emit(content_of(self._study, lambda _: {}))
        files = result_files(self._study) | set_files(self._study) | export_files(self._study)
        self._show(outputs.files(files, edits.cells_run()))

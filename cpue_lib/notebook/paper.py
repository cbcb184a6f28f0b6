"""The pen of a working paper, which also knows the study's cover, references and result files."""

import pandas as pd

from cpue_lib.exhibits.text import escape, listing
from cpue_lib.exhibits.words.cover import cover_of
from cpue_lib.exhibits.words.references import bibliography
from cpue_lib.notebook import edits, outputs
from cpue_lib.notebook.pen import Pen
from cpue_lib.results.exports import export_files
from cpue_lib.results.results import result_files, set_files, versions
from cpue_lib.study import Study

_DATAFRAMES = {
    "max_rows": 500,
    "max_columns": 100,
    "max_colwidth": None,
    "float_format": lambda value: f"{value:.6g}" if abs(value) < 1e5 else f"{value:.0f}",
}


class Paper(Pen):
    """Writes a working paper from a notebook."""

    def __init__(self, study: Study) -> None:
        super().__init__()
        self._study = study
        # What a reviewer's own DataFrame displays is what the paper prints.
        for option, value in _DATAFRAMES.items():
            pd.set_option(f"display.{option}", value)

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
        self.write(f"**Keywords:** {escape('; '.join(cover_of(self._study).keywords))}")

    def references(self, also: str = "") -> None:
        """The author's references, and the works on method that the text so far, or `also`, cites."""
        entries = bibliography(" ".join([*self._written, also]), self._study.settings.references)
        self._show(outputs.styled("references", "\n\n".join(entries)))

    def software(self) -> str:
        """The versions that made this paper."""
        return escape(listing(f"{name} {number}" for name, number in versions().items()))

    def store_results(self) -> None:
        """Keep results.json, the CSVs and the exports in the notebook, from which they are written beside the paper."""
        files = result_files(self._study) | set_files(self._study) | export_files(self._study)
        self._show(outputs.files(files, edits.cells_run()))

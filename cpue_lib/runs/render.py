"""From an edited notebook to the documents beside it. An older notebook never brings back older results."""

import json
from pathlib import Path
from typing import Any

import nbformat

from cpue_lib.documents import pandoc
from cpue_lib.errors import OutputError
from cpue_lib.files import locate
from cpue_lib.notebook import cells, edits
from cpue_lib.notebook.cells import cpue_metadata
from cpue_lib.notebook.latest import PAPER, Latest
from cpue_lib.notebook.mistyped import retype_prose
from cpue_lib.notebook.stored_files import lighten
from cpue_lib.notebook.typeset import folders_of
from cpue_lib.runs import folder as folders
from cpue_lib.runs.earlier import changed_since, offer_to_merge
from cpue_lib.runs.kernel import Kernels
from cpue_lib.runs.progress import Progress, Report, silent
from cpue_lib.runs.run import make, set_and_export
from cpue_lib.runs.templates import read_notebook
from cpue_lib.settings.kinds import protects_vessels


class SavedMeanwhileError(OutputError):
    """The notebook changed on the disk while its documents were being made."""


def render(path: Path, *, execute: bool = False, progress: Progress = silent, is_open: bool = False) -> Report:
    """Write the documents and result files of an executed notebook beside it, with `execute` after running it again.

    A notebook that `is_open` in an editor is written again only if it would otherwise show something wrong.
    """
    rendering = Rendering(path)
    notebook = rendering.current()
    if execute:
        return rendering.publish(*rendering.executed(notebook, progress))
    progress("Writing the documents", 0.5)
    return rendering.publish(*rendering.exported(notebook), is_open=is_open)


class Rendering:
    """One notebook as it was read, on its way to the documents."""

    def __init__(self, path: Path) -> None:
        self.path, self.folder = path, path.parent
        self.content = path.read_bytes() if path.is_file() else b""
        self.given = read_notebook(path, str(path))
        pandoc.program()
        self.latest, self.record = Latest.of(path), folders.read_record(self.folder)
        self.warnings: list[str] = []

    def current(self) -> Any:
        """Return the notebook with the folder's newest results."""
        return self.latest.caught_up(self.given, self.folder, self.warnings.append)

    def executed(self, notebook: Any, progress: Progress) -> tuple[Any, dict[str, bytes]]:
        parameters = notebook.metadata.get("papermill", {}).get("parameters", {})
        private = parameters.get(
            "confidential", bool(parameters.get("vessel")) or protects_vessels(parameters.get("template", ""))
        )
        notebook = nbformat.from_dict(notebook)
        retype_prose(notebook, self.warnings.append)
        paper, files, warnings = make(Kernels(), notebook, self.folder, self.path.stem, progress, private)
        if not edits.is_edited(notebook):
            edits.stamp(paper)
        self.warnings += warnings
        return paper, files

    def exported(self, notebook: Any) -> tuple[Any, dict[str, bytes]]:
        code = [cell for cell in notebook.cells if cell.cell_type == "code"]
        if code and not any(cell.outputs for cell in code) and not cpue_metadata(notebook).get("composed"):
            raise OutputError("the notebook has no outputs to make a paper of. Add --execute.")
        if not self._is_copy() and self.latest.is_stranger(notebook):
            self.warnings.append(
                "This notebook's results are not those of the last run in its folder, and they replace those. "
                "Use `cpue run` to be sure of the newest."
            )
        paper, files, warnings = set_and_export(notebook, self.folder, self.path.stem)
        lighten(paper, files if paper != self.given else {})
        self.warnings += warnings + edits.out_of_step(paper)
        return paper, files

    def publish(
        self,
        notebook: Any,
        files: dict[str, bytes],
        is_open: bool = False,
        copies: dict[str, bytes] | None = None,
        merged: bytes = b"",
    ) -> Report:
        """Write the files, any `copies`, and the notebook if it changed. `merged` is a Word file just taken in."""
        path, folder, results = self.path, self.folder, json.loads(files.get("results.json", "{}"))
        base, inputs = folders_of(notebook, folder)[-1], results.get("provenance", {}).get("inputs", {})
        warnings = [*self.warnings, *edits.overridden(notebook), *edits.departures(notebook)]
        warnings += changed_since(notebook, folder, base, inputs)
        confidential = "sets.csv" not in files and bool(results)
        stays = notebook == self.given or (is_open and _essentials(notebook) == _essentials(self.given))
        if self._is_copy():
            files = {name: content for name, content in files.items() if name.startswith(f"{path.stem}.")}
            warnings.append(
                f"The results, tables and exports in {folder} belong to another notebook, and were left alone."
            )
            stays = stays or folders.KEPT in path.name
            noted = {name: value for name, value in self.record.items() if name not in ("files", "public")}
        else:
            files, noted = files | self.latest.followed_by(notebook, self.given), {}
        files[path.name] = self.content if stays else nbformat.writes(notebook).encode()
        if path.read_bytes() != self.content:
            raise SavedMeanwhileError("the notebook was saved again meanwhile, so nothing was changed. Try once more.")
        # Another notebook's documents in the same folder are not this one's to remove.
        whole = path.name in self.record["files"] and not self._is_copy()
        word = folder / f"{path.stem}.docx"
        if not (self._is_copy() or (merged and word.is_file() and word.read_bytes() == merged)):
            warnings += offer_to_merge(word, path)
        files = (copies or {}) | files
        read = [locate(base, name) for name in inputs]
        warnings += folders.publish(
            folder, files, read, whole, [path.name], confidential, [path.name] if stays else [], **noted
        )
        return Report(folder, results, list(dict.fromkeys(warnings)))

    def _is_copy(self) -> bool:
        """Whether the result files of the folder belong to another notebook."""
        return self.path.name.casefold() != PAPER and (PAPER in self.record["files"] or folders.KEPT in self.path.name)


def _essentials(notebook: Any) -> list[Any]:
    """Return the results and pictures that a notebook shows, and the kinds of its cells."""
    kinds = [(cell.cell_type, cell.get("attachments") or {}) for cell in notebook.cells if cell.source.strip()]
    ours = cpue_metadata(notebook)
    return [kinds, ours.get("generated"), ours.get("values"), ours.get(cells.FROM_WORD)]

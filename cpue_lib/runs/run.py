"""From settings, or from an edited notebook, to a folder with the finished paper."""

import json
import os
from importlib import import_module
from pathlib import Path
from threading import Thread
from typing import Any

import nbformat

from cpue_lib.errors import CpueError, OutputError
from cpue_lib.files import locate
from cpue_lib.notebook import edits
from cpue_lib.notebook.stored_files import lighten
from cpue_lib.runs import execute as kernel
from cpue_lib.runs import folder as folders
from cpue_lib.runs.progress import Progress, Report, silent
from cpue_lib.runs.resuming import made_from, template_path
from cpue_lib.runs.templates import read_notebook, read_template
from cpue_lib.settings.schema import Settings

FAILED = "failed.ipynb"


def run(settings: Settings, out: str | Path, *, force: bool = False, progress: Progress = silent) -> Report:
    """Run the template notebook with these settings, and write the paper and its files into `out`.

    An edited notebook there is an error; with `force` it is kept under another name instead.
    """
    folder = Path(out)
    template = read_template(settings)
    edited_notebook(folder, "paper.ipynb", force)
    if settings.is_confidential:
        # Identifiers can be recognized only with the data at hand, and must be refused before a notebook stores them.
        from cpue_lib.data.sample import load

        progress("Checking for vessel identifiers", 0)
        load(settings)
    folders.prepare(folder)
    parameters = settings.as_values(given_only=True) | {"base_dir": _relative(settings.folder, folder)}
    notebook, files, warnings = make(
        kernel.with_parameters(template, parameters), folder, "paper", progress, settings.is_confidential
    )
    edits.stamp(notebook)
    # Looked at again, since someone may have saved an edit while this ran.
    kept = edited_notebook(folder, "paper.ipynb", force) | _edited_word(folder, "paper.docx")
    results = json.loads(files.get("results.json", "{}"))
    inputs = results.get("provenance", {}).get("inputs", {})
    folders.publish(
        folder,
        {**kept, "paper.ipynb": nbformat.writes(notebook).encode(), **files},
        [template_path(settings), *(locate(settings.folder, name) for name in inputs)],
        made_from=made_from(settings, inputs, paper=True),
    )
    return _finished(folder, results, warnings, kept)


def render(path: Path, *, execute: bool = False, progress: Progress = silent) -> Report:
    """Write the documents and result files of an executed notebook beside it, with `execute` after running it again."""
    folder, notebook = path.parent, read_notebook(path, str(path))
    parameters = notebook.metadata.get("papermill", {}).get("parameters", {})
    if execute:
        before, edited = path.read_bytes(), edits.is_edited(notebook)
        private = parameters.get("confidential", bool(parameters.get("vessel")))
        notebook, files, warnings = make(notebook, folder, path.stem, progress, private)
        if path.read_bytes() != before:
            raise OutputError("the notebook was saved again while it ran, so nothing was changed. Render it once more.")
        if not edited:
            edits.stamp(notebook)
        files[path.name] = nbformat.writes(notebook).encode()
    else:
        if not any(cell.get("outputs") for cell in notebook.cells) and any(
            cell.cell_type == "code" for cell in notebook.cells
        ):
            raise OutputError("the notebook has no outputs to make a paper of. Add --execute.")
        progress("Writing the documents", 0.5)
        files, warnings = _export(notebook, folder, path.stem)
        warnings += edits.out_of_step(notebook)
        files[path.name] = path.read_bytes()
    warnings += edits.overridden(notebook)
    kept = _edited_word(folder, f"{path.stem}.docx")
    results = json.loads(files.get("results.json", "{}"))
    base = folder / parameters.get("base_dir", ".")
    inputs = [locate(base, name) for name in results.get("provenance", {}).get("inputs", {})]
    # Another notebook's documents in the same folder are not this one's to remove.
    folders.publish(folder, kept | files, inputs, whole=path.name in folders.read_record(folder)["files"])
    return _finished(folder, results, warnings, kept)


def make(
    source: Any, folder: Path, stem: str, progress: Progress, private: bool = False, without: str = ""
) -> tuple[Any, dict[str, bytes], list[str]]:
    """Run a notebook and export it. If that fails, the notebook is kept for inspection and nothing else is written."""
    # The exporters load while the kernel works.
    loading = Thread(target=import_module, args=["cpue_lib.documents.exporters"])
    notebook, error = kernel.execute(source, folder, lambda doing, share: progress(doing, 0.85 * share), loading.start)
    if loading.is_alive():
        loading.join()
    if error is None:
        progress("Writing the documents", 0.85)
        try:
            files, warnings = _export(notebook, folder, stem, without)
            lighten(notebook, files)
            return notebook, files, warnings
        except CpueError as refusal:
            error = refusal
    if private and not isinstance(error, CpueError):
        error = _without_messages(notebook, error)
    try:
        nbformat.write(notebook, folder / FAILED)
        error.add_note(f"The notebook is kept as {folder / FAILED}.")
    except OSError:
        error.add_note(f"The notebook could not be kept in {folder}.")
    raise error


def _export(notebook: Any, folder: Path, stem: str, without: str = "") -> tuple[dict[str, bytes], list[str]]:
    from cpue_lib.documents.exporters import export

    return export(notebook, folder, stem, without)


def _without_messages(notebook: Any, error: Exception) -> Exception:
    """Another library's message may quote confidential data."""
    withheld = "The message is withheld, because the data are confidential. Run the notebook in JupyterLab to see it."
    for output in (output for cell in notebook.cells for output in cell.get("outputs", [])):
        if output.output_type == "error":
            output.evalue, output.traceback = withheld, [f"{output.ename}: {withheld}"]
            error = type(error)(f"a cell stopped with {output.ename}. {withheld}")
    return error


def edited_notebook(folder: Path, name: str, force: bool) -> dict[str, bytes]:
    """An edited notebook's content, under the name to keep it by. Without `force` there must be none."""
    path = folder / name
    try:
        if not path.is_file() or not edits.is_edited(read_notebook(path, name)):
            return {}
    except CpueError:
        pass  # What cannot be read cannot be shown to be ours.
    if not force:
        raise OutputError(
            f"'{path}' has been edited, and this run would replace it. Use `cpue render --execute {path}` to re-run it "
            "with its edits, or add --force to start afresh and keep it under another name."
        )
    return {folders.name_to_keep(folder, name): path.read_bytes()}


def _edited_word(folder: Path, name: str) -> dict[str, bytes]:
    """Co-authors track their changes in the Word file."""
    changed = (folder / name).is_file() and not folders.is_as_written(folder, name, folders.read_record(folder))
    return {folders.name_to_keep(folder, name): (folder / name).read_bytes()} if changed else {}


def _finished(folder: Path, results: dict[str, Any], warnings: list[str], kept: dict[str, bytes]) -> Report:
    (folder / FAILED).unlink(missing_ok=True)
    return Report(
        folder, results, warnings + [f"An edited file was in the way, and is kept as {folder / name}." for name in kept]
    )


def _relative(target: Path, start: Path) -> str:
    try:
        return Path(os.path.relpath(target.resolve(), start.resolve())).as_posix()
    except ValueError:  # On Windows there is no relative path to another drive.
        return target.resolve().as_posix()

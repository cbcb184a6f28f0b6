"""From settings to a folder with the finished paper."""

import json
import os
from pathlib import Path
from typing import Any

import nbformat

from cpue_lib import resources
from cpue_lib.errors import CpueError, SettingsError, about
from cpue_lib.files import decode, locate, read_bytes
from cpue_lib.publish import folder as folders
from cpue_lib.publish.execute import execute
from cpue_lib.publish.exporters import export
from cpue_lib.publish.report import Progress, Report, silent
from cpue_lib.settings.schema import Settings

TEMPLATES = ("survey", "fishery")
FAILED = "failed.ipynb"


def run(settings: Settings, out: str | Path, progress: Progress = silent) -> Report:
    """Run the template notebook with these settings, and write the paper and its files into `out`."""
    folder = Path(out)
    template = _template(settings)
    if settings.is_confidential:
        # Identifiers can be recognized only with the data at hand, and must be refused before a notebook stores them.
        from cpue_lib.data.sample import load

        progress("Checking for vessel identifiers", 0)
        load(settings)
    folders.prepare(folder)
    parameters = settings.as_values(given_only=True) | {"base_dir": _relative(settings.folder, folder)}
    notebook, error = execute(template, parameters, folder, lambda doing, share: progress(doing, 0.85 * share))
    if error is None:
        progress("Writing the documents", 0.85)
        try:
            return _publish(notebook, folder, settings)
        except CpueError as refusal:
            error = refusal
    raise _keep_failed(notebook, error, folder, settings)


def _template(settings: Settings) -> Any:
    name = settings.template
    if name not in TEMPLATES and not name.endswith(".ipynb"):
        raise SettingsError(
            f"'{name}' is not a template. Write {', '.join(TEMPLATES)}, or the path of a notebook.", "template"
        )
    with about("template"):
        path = resources.template(name) if name in TEMPLATES else locate(settings.folder, name)
        notebook = read_notebook(path, name)
    if not any("parameters" in cell.metadata.get("tags", []) for cell in notebook.cells):
        raise SettingsError(
            f"'{name}' has no cell tagged `parameters`. Start from a copy of a shipped template.", "template"
        )
    return notebook


def read_notebook(path: Path, shown: str) -> Any:
    text = decode(read_bytes(path, shown, 2_000_000_000), shown)
    try:
        return nbformat.reads(text, as_version=4)
    except (ValueError, AttributeError, KeyError, TypeError, nbformat.ValidationError):
        raise SettingsError(f"'{shown}' is not a Jupyter notebook. Open it in JupyterLab and save it again.") from None


def _relative(target: Path, start: Path) -> str:
    try:
        return Path(os.path.relpath(target.resolve(), start.resolve())).as_posix()
    except ValueError:  # On Windows there is no relative path to another drive.
        return target.resolve().as_posix()


def _publish(notebook: Any, folder: Path, settings: Settings) -> Report:
    files, warnings = export(notebook, folder, "paper")
    results = json.loads(files.get("results.json", "{}"))
    inputs = [
        locate(settings.folder, name) for name in (settings.template, *results.get("provenance", {}).get("inputs", ()))
    ]
    folders.publish(folder, {"paper.ipynb": nbformat.writes(notebook).encode(), **files}, inputs)
    (folder / FAILED).unlink(missing_ok=True)
    return Report(folder, results, warnings)


def _keep_failed(notebook: Any, error: Exception, folder: Path, settings: Settings) -> Exception:
    if settings.is_confidential and not isinstance(error, CpueError):
        # Another library's message may quote the data.
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        for output in (output for output in outputs if output.output_type == "error"):
            output.evalue = "The message is withheld, because the data are confidential."
            output.traceback = [f"{output.ename}: {output.evalue}"]
    try:
        nbformat.write(notebook, folder / FAILED)
    except OSError:
        return error
    error.add_note(f"The notebook is kept as {folder / FAILED}.")
    return error

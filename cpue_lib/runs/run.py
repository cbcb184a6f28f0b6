"""From settings, or from an edited notebook, to a folder with the finished paper."""

import json
from contextlib import closing
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from threading import Thread
from typing import Any

import nbformat

from cpue_lib.documents import pandoc
from cpue_lib.documents.bibliography import read_bibliography
from cpue_lib.errors import CpueError, OutputError
from cpue_lib.files import locate
from cpue_lib.notebook import edits
from cpue_lib.notebook.cells import cpue_metadata
from cpue_lib.notebook.from_word import take
from cpue_lib.notebook.latest import Latest
from cpue_lib.notebook.stored_files import lighten
from cpue_lib.runs import folder as folders
from cpue_lib.runs.earlier import Earlier, offer_to_merge, relative, source_record
from cpue_lib.runs.execute import execute as execute_in
from cpue_lib.runs.execute import with_parameters
from cpue_lib.runs.kernel import Kernels
from cpue_lib.runs.progress import Progress, Report, silent
from cpue_lib.runs.resuming import made_from, template_path
from cpue_lib.runs.templates import read_template
from cpue_lib.settings.kinds import KINDS
from cpue_lib.settings.schema import Settings


def run(
    settings: Settings, out: str | Path, *, force: bool = False, progress: Progress = silent, source: Path | None = None
) -> Report:
    """Run the template notebook with these settings, and write the paper and its files into `out`.

    Edits of the notebook there are kept; `force` starts afresh. `source` is the parameter file, if there is one.
    """
    with closing(Kernels()) as kernels:
        return run_in(kernels.start(), settings, Path(out), force, progress, source)


def run_in(
    kernels: Kernels, settings: Settings, folder: Path, force: bool, progress: Progress, source: Path | None,
    stem: str = "paper", without: str = "",
) -> Report:  # fmt: skip
    """Do what `run` does, for a caller that has a kernel waiting. `without` is the suffix of a format to leave out."""
    pandoc.program()  # Its absence should not come to light after a long fit.
    read_bibliography(settings)
    template, earlier = read_template(settings), Earlier.at(folder / f"{stem}.ipynb", force)
    latest, restored = Latest.of(earlier.path), list[str]()
    for returned in latest.missed_merges(earlier.notebook, restored.append) if earlier.notebook else []:
        earlier = replace(earlier, notebook=take(earlier.notebook, returned, restored.append)[0], edited=True)
    private = settings.is_confidential
    if private or settings.may_be_confidential:
        # Identifiers can be recognized only with the data at hand, and must be refused before a notebook stores them.
        from cpue_lib.data.sample import load, protected

        progress("Checking for vessel identifiers", 0)
        if private := protected(settings).is_confidential:
            load(settings)
    folders.prepare(folder)
    template = with_parameters(template, parameters_of(settings, folder))
    shipped = settings.template in KINDS
    notebook, files, warnings = make(
        kernels, template, folder, stem, progress, private, without, earlier=earlier, shipped=shipped
    )
    edits.stamp(notebook)
    if source:
        notebook.metadata["cpue"]["source"] = source_record(source, folder)
    files[f"{stem}.ipynb"] = nbformat.writes(notebook).encode()
    copies = earlier.copy(files[f"{stem}.ipynb"])
    results = json.loads(files.get("results.json", "{}"))
    inputs = results.get("provenance", {}).get("inputs", {})
    warnings += restored + offer_to_merge(folder / f"{stem}.docx", earlier.path)
    warnings += folders.publish(
        folder,
        copies | latest.followed_by(notebook, earlier.found) | files,
        [template_path(settings), *(locate(settings.folder, name) for name in inputs)],
        taken_in=[f"{stem}.ipynb"],
        confidential=private,
        made_from=made_from(settings, inputs, paper=True),
    )
    warnings += edits.overridden(notebook) + edits.departures(notebook)
    if not earlier.notebook:
        warnings += [f"An edited file was in the way, and is kept as {folder / name}." for name in copies]
    return Report(folder, results, warnings, earlier.account(copies))


def parameters_of(settings: Settings, folder: Path) -> dict[str, Any]:
    """Return the parameters of a notebook that runs in this folder."""
    return settings.as_values(given_only=True) | {"base_dir": relative(settings.folder, folder)}


def make(
    kernels: Kernels, source: Any, folder: Path, stem: str, progress: Progress, private: bool = False,
    without: str = "", earlier: Earlier | None = None, shipped: bool = False,
) -> tuple[Any, dict[str, bytes], list[str]]:  # fmt: skip
    """Run a notebook, set it and export it. If that fails, it is kept for inspection and nothing else is written.

    With `earlier`, the notebook is a template, and takes the place of that one. The code of a `shipped` one is cpue's.
    """
    # The exporters load while the kernel works.
    loading = Thread(target=import_module, args=["cpue_lib.documents.exporters"])
    edited, code = earlier and earlier.notebook, source
    if edited:
        from cpue_lib.notebook.typeset import to_run

        code = to_run(source, edited)
    with kernels.lend(folder, shipped and _code_of(code) == _code_of(source)) as kernel:
        notebook, error = execute_in(code, kernel, lambda doing, share: progress(doing, 0.85 * share), loading.start)
        kernel.reusable = error is None or isinstance(error, CpueError)
    if loading.is_alive():
        loading.join()
    if error is None:
        progress("Writing the documents", 0.85)
        try:
            paper, files, warnings = set_and_export(notebook, folder, stem, without, earlier and source, edited)
            lighten(paper, files)
            return paper, files, warnings
        except CpueError as refusal:
            error = refusal
    if private and not isinstance(error, CpueError):
        error = _without_messages(notebook, error)
    try:
        kept = folders.publish(folder, {folders.FAILED: nbformat.writes(notebook).encode()}, whole=False)
        error.add_note(" ".join([f"The notebook is kept as {folder / folders.FAILED}.", *kept]))
    except OutputError:
        error.add_note(f"The notebook could not be kept in {folder}.")
    raise error


def _code_of(notebook: Any) -> list[str]:
    return [cell.source for cell in notebook.cells if cell.cell_type == "code"]


def set_and_export(
    executed: Any, folder: Path, stem: str, without: str = "", template: Any = None, earlier: Any = None
) -> tuple[Any, dict[str, bytes], list[str]]:
    from cpue_lib.documents.exporters import export
    from cpue_lib.documents.to_check import to_check
    from cpue_lib.notebook.typeset import typeset

    warnings: list[str] = []
    notebook = typeset(executed, folder, warnings.append, template, earlier)
    failures = cpue_metadata(notebook).get("failures", [])
    files, others = export(notebook, folder, stem, without)
    return notebook, files | to_check(notebook, files, warnings + others), [*failures, *warnings, *others]


def _without_messages(notebook: Any, error: Exception) -> Exception:
    """Another library's message may quote confidential data."""
    withheld = "The message is withheld, because the data are confidential. Run the notebook in JupyterLab to see it."
    for output in (output for cell in notebook.cells for output in cell.get("outputs", [])):
        if output.output_type == "error":
            output.evalue, output.traceback = withheld, [f"{output.ename}: {withheld}"]
            error = type(error)(f"a cell stopped with {output.ename}. {withheld}")
    return error

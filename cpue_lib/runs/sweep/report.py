"""A worker's tasks for the report that compares the runs."""

from importlib import import_module
from pathlib import Path
from typing import Any

from cpue_lib import resources
from cpue_lib.runs import folder as folders
from cpue_lib.runs.progress import silent
from cpue_lib.runs.sweep.in_worker import own_kernels


def get_ready() -> None:
    own_kernels().loads = "cpue_lib.runs.sweep.comparison"
    own_kernels().start()
    for module in ("cpue_lib.runs.run", "cpue_lib.documents.exporters"):
        import_module(module)


def find_differences(runs: dict[str, dict[str, Any]]) -> list[str]:
    from cpue_lib.runs.sweep.differences import differences

    return differences(runs)


def write_report(folder: Path, record: dict[str, bytes]) -> list[str]:
    """Write the report that compares the runs, and return any warnings."""
    get_ready()
    import nbformat

    from cpue_lib.notebook import edits
    from cpue_lib.runs.earlier import Earlier
    from cpue_lib.runs.run import make
    from cpue_lib.runs.templates import read_notebook

    in_the_way = folders.publish(folder, record, whole=False)
    template = read_notebook(resources.template("comparison"), "comparison")
    notebook, files, warnings = make(own_kernels(), template, folder, "index", silent, without=".docx", shipped=True)
    edits.stamp(notebook)
    files["index.ipynb"] = nbformat.writes(notebook).encode()
    kept = Earlier.at(folder / "index.ipynb", force=True).copy(files["index.ipynb"])
    in_the_way += folders.publish(folder, kept | record | files, taken_in=["index.ipynb"])
    return [*warnings, *in_the_way, *(f"The edited report is kept as {folder / name}." for name in kept)]

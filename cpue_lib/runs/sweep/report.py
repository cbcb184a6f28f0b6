"""A worker's tasks for the report that compares the runs."""

import json
from importlib import import_module
from pathlib import Path
from typing import Any

from cpue_lib.errors import OutputError
from cpue_lib.runs import folder as folders
from cpue_lib.runs.progress import silent
from cpue_lib.runs.sweep.in_worker import own_kernels
from cpue_lib.settings.sweep import RECORD, report_settings


def get_ready() -> None:
    own_kernels().loads = "cpue_lib.notebook.comparison"
    own_kernels().start()
    for module in ("cpue_lib.runs.run", "cpue_lib.documents.exporters"):
        import_module(module)


def find_differences(runs: dict[str, dict[str, Any]]) -> list[str]:
    from cpue_lib.runs.sweep.differences import differences

    return differences(runs)


def write_report(folder: Path, record: bytes, force: bool) -> list[str]:
    """Write sweep.json and the paper that compares its runs, and return what to say of that."""
    get_ready()
    from cpue_lib.runs.earlier import Earlier
    from cpue_lib.runs.run import run_in

    warnings = folders.publish(folder, {RECORD: record}, whole=False)
    # The first releases' reports cannot be merged, so one that was edited is kept under another name.
    try:
        Earlier.at(folder / "index.ipynb", force)
    except OutputError:
        force = True
    settings = report_settings(json.loads(record)["paper"], str(folder))
    report = run_in(own_kernels(), settings, folder, force, silent, None, stem="index", without=".docx")
    return [*filter(None, [report.kept]), *(f"Warning: {text}" for text in (*warnings, *report.warnings))]

"""Find the notebook that `cpue open` is to show, and run the paper first if its folder lacks today's results."""

import json
from pathlib import Path
from typing import Any

from cpue_lib.commands import terminal
from cpue_lib.commands.lab.worker import Worker
from cpue_lib.errors import CpueError, SettingsError
from cpue_lib.notebook.latest import PAPER, Latest
from cpue_lib.notebook.stored_files import stored_in, unpack
from cpue_lib.runs.earlier import changed_since
from cpue_lib.runs.progress import Progress, Report
from cpue_lib.runs.run import parameters_of, run
from cpue_lib.runs.templates import read_notebook
from cpue_lib.settings.load import read_settings
from cpue_lib.settings.schema import Settings


def worker_for(file: Path, out: Path | None, overrides: dict[str, Any]) -> Worker:
    if file.suffix.casefold() == ".ipynb":
        if out or overrides:
            raise SettingsError("--out and -p go with a parameter file. Name that file, or leave them out.")
        read_notebook(file, str(file))
        return Worker(file, None, None)
    folder = out or Path("reports", file.stem)

    def run_paper(progress: Progress) -> Report:
        return run(read_settings(file, overrides), folder, progress=progress, source=file)

    if needs_a_run(read_settings(file, overrides), folder):
        with terminal.progress() as progress:
            progress("Starting", 0)
            report = run_paper(progress)
        terminal.warn_of(report.results, report.warnings)
        if report.kept:
            terminal.say(report.kept)
    return Worker(folder / PAPER, file, run_paper)


def needs_a_run(settings: Settings, folder: Path) -> bool:
    """Whether the folder has no paper from these settings and today's data. An edit of the notebook needs no run."""
    try:
        saved = read_notebook(folder / PAPER, PAPER)
    except CpueError:
        return True
    notebook = Latest.of(folder / PAPER).caught_up(saved, folder, lambda _: None)
    then, now = notebook.metadata.get("papermill", {}).get("parameters"), parameters_of(settings, folder)
    if then != json.loads(json.dumps(now)) or not (stored := stored_in(notebook)):
        return True
    results = json.loads(unpack(stored, folder, lambda _: None).get("results.json", "{}"))
    return bool(changed_since(notebook, folder, settings.folder, results.get("provenance", {}).get("inputs", {})))

"""Run a sweep: skip what is current, run the rest, and report on all."""

import json
import os
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from cpue_lib import resources
from cpue_lib.documents import pandoc
from cpue_lib.errors import OutputError
from cpue_lib.runs import folder as folders
from cpue_lib.runs.resuming import is_current
from cpue_lib.runs.sweep import pools
from cpue_lib.runs.sweep.jobs import Job, Options, Outcome
from cpue_lib.settings.sweep import Sweep

RECORD = "sweep.json"


def run_sweep(
    sweep: Sweep, folder: Path, options: Options, at_once: int | None, scheduler: str | None, say: Callable[[str], None]
) -> list[Outcome]:
    if options.paper:
        _check_templates(sweep)
        pandoc.program()
    folders.prepare(folder)
    lock = FileLock(folder / ".sweep.lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise OutputError(f"another sweep is writing to '{folder}'. Wait for it, or choose another --out.") from None
    try:
        outcomes = run_all(sweep, folder, options, at_once, scheduler, say)
        say("Writing the comparison report...")
        _report(sweep, folder, outcomes, say)
    finally:
        lock.release()
    return list(outcomes.values())


def _check_templates(sweep: Sweep) -> None:
    for run in sweep.runs:
        if run.settings.template not in resources.TEMPLATES:
            from cpue_lib.runs.templates import read_template

            read_template(run.settings)


def run_all(
    sweep: Sweep, folder: Path, options: Options, at_once: int | None, scheduler: str | None, say: Callable[[str], None]
) -> dict[str, Outcome]:
    outcomes: dict[str, Outcome] = {}

    def note(outcome: Outcome) -> None:
        outcomes[outcome.name] = outcome
        status = "unchanged, skipped" if outcome.skipped else outcome.status
        say(
            f"[{len(outcomes)}/{len(sweep.runs)}] {outcome.name}: {status}{': ' * bool(outcome.message)}"
            f"{outcome.message}"
        )
        for remark in outcome.remarks:
            say(f"{outcome.name}: {remark}")

    jobs = []
    for run in sweep.runs:
        if is_current(run.settings, folder / run.name, options.paper):
            note(Outcome(run.name, "done", skipped=True))
        else:
            values = run.settings.as_values(given_only=True) | {"base_dir": str(run.settings.folder.resolve())}
            jobs.append(Job(run.name, values, str(folder.resolve() / run.name), options))
    if jobs:
        say(f"Starting {len(jobs)} of {len(sweep.runs)} runs...")
        with closing(
            pools.on_a_cluster(jobs, scheduler) if scheduler else pools.on_this_machine(jobs, at_once)
        ) as finished:
            for outcome in finished:
                note(outcome)
    return outcomes


def _report(sweep: Sweep, folder: Path, outcomes: dict[str, Outcome], say: Callable[[str], None]) -> None:
    import nbformat

    from cpue_lib.notebook import edits
    from cpue_lib.runs.earlier import Earlier
    from cpue_lib.runs.progress import silent
    from cpue_lib.runs.run import make
    from cpue_lib.runs.templates import read_notebook

    # The report is passed around, so it names files from the sweep's own folder.
    here = f"{folder.resolve()}{os.sep}"
    runs: list[dict[str, Any]] = [
        {
            "name": run.name, "variant": run.variant, "species": run.settings.species, "survey": run.settings.survey,
            "status": outcomes[run.name].status, "message": outcomes[run.name].message.replace(here, ""),
            "paper": outcomes[run.name].status == "done" and is_current(run.settings, folder / run.name, paper=True),
        }
        for run in sweep.runs
    ]  # fmt: skip
    record = {RECORD: json.dumps({"format": 1, "paper": sweep.paper, "runs": runs}, indent=1).encode()}
    folders.publish(folder, record, whole=False)
    template = read_notebook(resources.template("comparison"), "comparison")
    notebook, files, warnings = make(template, folder, "index", silent, without=".docx")
    edits.stamp(notebook)
    files["index.ipynb"] = nbformat.writes(notebook).encode()
    kept = Earlier.at(folder / "index.ipynb", force=True).copy(files["index.ipynb"])
    folders.publish(folder, kept | record | files)
    for warning in (*warnings, *(f"The edited report is kept as {folder / name}." for name in kept)):
        say(f"Warning: {warning}")

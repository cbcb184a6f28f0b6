"""Run a sweep: skip what is current, run the rest, and report on all."""

import json
import math
import os
from collections.abc import Callable
from contextlib import closing, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from cpue_lib.errors import OutputError
from cpue_lib.runs import folder as folders
from cpue_lib.runs.resuming import is_current
from cpue_lib.runs.sweep import pools, report
from cpue_lib.runs.sweep.jobs import Job, Options, Outcome
from cpue_lib.runs.sweep.workers import Crew
from cpue_lib.settings.kinds import KINDS
from cpue_lib.settings.schema import Settings
from cpue_lib.settings.sweep import Sweep


def run_sweep(
    sweep: Sweep, folder: Path, options: Options, at_once: int | None, scheduler: str | None, say: Callable[[str], None]
) -> list[Outcome]:
    if options.paper:
        _check_templates(sweep)
        from cpue_lib.documents import pandoc

        pandoc.program()
    folders.prepare(folder)
    lock = FileLock(folder / ".sweep.lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise OutputError(f"another sweep is writing to '{folder}'. Wait for it, or choose another --out.") from None
    try:
        with Crew() as crew:
            # A worker that has made a paper is ready for the report. Otherwise one gets ready meanwhile.
            shared = options.paper and not scheduler
            if not shared:
                crew.prepare(report.get_ready)
            outcomes = run_all(sweep, folder, options, at_once, scheduler, say, crew if shared else None)
            say("Writing the comparison report...")
            private = {
                run.name: _values(run.settings)
                for run in sweep.runs
                if outcomes[run.name].status == "done"
                and (run.settings.is_confidential or run.settings.may_be_confidential)
            }
            leaks = crew.call(partial(report.find_differences, private), math.inf) if len(private) > 1 else []
            record = _record(sweep, folder, outcomes, leaks)
            remarks = crew.call(partial(report.write_report, folder, record, options.force), math.inf)
            for remark in (*(f"Warning: {leak}" for leak in leaks), *remarks):
                say(remark)
    finally:
        lock.release()
    return list(outcomes.values())


def _check_templates(sweep: Sweep) -> None:
    for run in sweep.runs:
        if run.settings.template not in KINDS:
            from cpue_lib.runs.templates import read_template

            read_template(run.settings)


def run_all(
    sweep: Sweep, folder: Path, options: Options, at_once: int | None, scheduler: str | None,
    say: Callable[[str], None], crew: Crew | None = None,
) -> dict[str, Outcome]:  # fmt: skip
    outcomes: dict[str, Outcome] = {}

    def note(outcome: Outcome) -> None:
        outcomes[outcome.name] = outcome
        status = "unchanged, skipped" if outcome.skipped else outcome.status
        say(
            f"[{len(outcomes)}/{len(sweep.runs)}] {outcome.name}: {status}{': ' if outcome.message else ''}"
            f"{outcome.message}"
        )
        for remark in outcome.remarks:
            say(f"{outcome.name}: {remark}")

    jobs = []
    for run in sweep.runs:
        if is_current(run.settings, folder / run.name, options.paper):
            note(Outcome(run.name, "done", skipped=True))
        else:
            jobs.append(Job(run.name, _values(run.settings), str(folder.resolve() / run.name), options))
    if jobs:
        say(f"Starting {len(jobs)} of {len(sweep.runs)} runs...")
        with (
            nullcontext(crew) if crew else Crew() as workers,
            closing(
                pools.on_a_cluster(jobs, scheduler) if scheduler else pools.on_this_machine(jobs, at_once, workers)
            ) as finished,
        ):
            for outcome in finished:
                note(outcome)
    return outcomes


def _values(settings: Settings) -> dict[str, Any]:
    return settings.as_values(given_only=True) | {"base_dir": str(settings.folder.resolve())}


def _record(sweep: Sweep, folder: Path, outcomes: dict[str, Outcome], warnings: list[str]) -> bytes:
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
    return json.dumps({"format": 1, "paper": sweep.paper, "runs": runs, "warnings": warnings}, indent=1).encode()

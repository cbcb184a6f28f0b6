"""One run of a sweep: what a worker is asked, what it does, and what came of it."""

import threading
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from cpue_lib.errors import CpueError, NotebookError
from cpue_lib.runs.progress import silent
from cpue_lib.runs.sweep.in_worker import own_kernels
from cpue_lib.runs.sweep.workers import Crew


@dataclass(frozen=True)
class Options:
    paper: bool
    force: bool
    timeout: float
    source: str = ""


@dataclass(frozen=True)
class Job:
    """Plain values and absolute paths, since it may cross to another machine."""

    name: str
    values: dict[str, Any]
    folder: str
    options: Options


@dataclass(frozen=True)
class Outcome:
    name: str
    status: str
    message: str = ""
    skipped: bool = False
    remarks: tuple[str, ...] = ()


def supervise(job: Job, crew: Crew, stop: threading.Event | None = None) -> Outcome:
    try:
        remarks, message = crew.call(partial(_work, job), job.options.timeout, stop)
        return Outcome(job.name, "done", message, remarks=remarks)
    except (CpueError, NotebookError) as error:
        return Outcome(job.name, "failed", str(error))


def _work(job: Job) -> tuple[tuple[str, ...], str]:
    """Do one run, in a worker. Return its remarks, and a message on any analysis that could not be fitted."""
    kernels = own_kernels().start() if job.options.paper else None
    from cpue_lib.settings.load import make_settings

    settings, folder = make_settings(job.values), Path(job.folder)
    # Otherwise only the kernel reads the data, and the worker need not load pandas.
    if not kernels or settings.is_confidential or settings.may_be_confidential:
        from cpue_lib.data.inputs import next_run

        next_run()
    if not kernels:
        from cpue_lib.runs.fit_only import fit_only

        report = fit_only(settings, folder, silent)
    else:
        from cpue_lib.runs.run import run_in

        source = Path(job.options.source) if job.options.source else None
        report = run_in(kernels, settings, folder, job.options.force, silent, source)
    remarks = (*filter(None, [report.kept]), *(f"Warning: {text}" for text in report.warnings))
    return remarks, " ".join(
        f"The analysis '{name}' could not be fitted. {why}" for name, why in report.results.get("unfitted", {}).items()
    )

"""One run of a sweep, in a process of its own that can be timed and killed."""

import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import psutil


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


def supervise(job: Job, stop: threading.Event | None = None) -> Outcome:
    """Run a job to its end, its time limit or `stop`, and leave no process of it behind."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as temporary:
        order, verdict, log = (Path(temporary, name) for name in ("job.json", "verdict.json", "log.txt"))
        order.write_text(json.dumps(asdict(job)), "utf-8")
        with log.open("wb") as output:
            process = subprocess.Popen(
                [sys.executable, "-m", "cpue_lib.runs.sweep.worker", str(order), str(verdict), str(os.getpid())],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
            with process:
                ended = _wait(process, job.options.timeout, stop)
        if verdict.exists():
            message, *remarks = json.loads(verdict.read_bytes())
            return Outcome(job.name, "failed" if message else "done", message, remarks=tuple(remarks))
    if not ended:
        return Outcome(job.name, "failed", f"stopped at the time limit of {job.options.timeout:g} s. Raise --timeout.")
    return Outcome(
        job.name, "failed", f"its process was killed (status {process.returncode}), perhaps for lack of memory."
    )


def _wait(process: subprocess.Popen[bytes], timeout: float, stop: threading.Event | None) -> bool:
    deadline, family = time.monotonic() + timeout, set()
    try:
        while time.monotonic() < deadline and not (stop and stop.is_set()):
            # Noted while the parent lives, since an orphaned kernel can no longer be traced to it.
            with suppress(psutil.Error):
                family |= set(psutil.Process(process.pid).children(recursive=True))
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.25)
                return True
        return False
    finally:
        if process.poll() is None:
            with suppress(psutil.Error):
                family |= set(psutil.Process(process.pid).children(recursive=True))
            process.kill()
        kill(family)


def kill(processes: set[psutil.Process] | list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()

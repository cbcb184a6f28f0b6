"""Where the jobs run: on this machine's cores, or on a dask cluster that shares its file system."""

import os
import threading
import time
from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from typing import Any

from cpue_lib.errors import OutputError
from cpue_lib.runs.sweep.jobs import Job, Outcome, supervise
from cpue_lib.runs.sweep.workers import Crew

PATIENCE = 20.0
_OF_DASK_WORKER = Crew()


def on_this_machine(jobs: list[Job], at_once: int | None, crew: Crew) -> Generator[Outcome]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    stop = threading.Event()
    pool = ThreadPoolExecutor(at_once or cores)
    try:
        waiting = {pool.submit(supervise, job, crew, stop) for job in jobs}
        while waiting:
            # On Windows Ctrl-C cannot break a wait that has no time limit.
            finished, waiting = wait(waiting, 0.5, FIRST_COMPLETED)
            yield from (future.result() for future in finished)
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def on_a_cluster(jobs: list[Job], address: str) -> Generator[Outcome]:
    try:
        from distributed import Client
    except ImportError:
        raise OutputError('--scheduler needs an extra. Run: python -m pip install "dask[distributed]"') from None
    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError):
        raise OutputError(f"no dask scheduler answers at '{address}'. Start one with `dask scheduler`.") from None
    with client, ExitStack() as after:
        after.callback(_leave, client)
        names = {client.submit(_on_worker, job, pure=False): job.name for job in jobs}
        # The job of a worker that dies is given to another, up to the scheduler's own limit.
        for future in _as_finished(client, list(names), address):
            try:
                yield future.result()
            except Exception as error:
                yield Outcome(names[future], "failed", f"the cluster could not run it ({type(error).__name__}).")


def _as_finished(client: Any, waiting: list[Any], address: str) -> Generator[Any]:
    """A cluster may start its workers only when it has work, so it is given a little time."""
    last_seen = time.monotonic()
    while waiting:
        time.sleep(0.2)
        finished = [future for future in waiting if future.done()]
        waiting = [future for future in waiting if future not in finished]
        yield from finished
        if client.nthreads():
            last_seen = time.monotonic()
        elif waiting and time.monotonic() - last_seen > PATIENCE:
            raise OutputError(
                f"the cluster at '{address}' has had no workers for {PATIENCE:g} s. Start one with `dask worker "
                f"{address}`, and run the sweep again. The runs that are finished will be skipped."
            )


class _Cancelled(threading.Event):
    """Set once the scheduler no longer wants this task, as after Ctrl-C. Dask cannot interrupt a running one."""

    def __init__(self) -> None:
        from distributed import get_worker

        super().__init__()
        self.worker = get_worker()
        self.key = self.worker.get_current_task()

    def is_set(self) -> bool:
        task = self.worker.state.tasks.get(self.key)
        return task is None or task.state == "cancelled"


def _on_worker(job: Job) -> Outcome:
    return supervise(job, _OF_DASK_WORKER, _Cancelled())


def _leave(client: Any) -> None:
    """End the cluster's idle workers of ours, if it still answers."""
    with suppress(Exception):
        client.run(_dismiss, on_error="ignore", callback_timeout=15)


def _dismiss() -> None:
    _OF_DASK_WORKER.dismiss()

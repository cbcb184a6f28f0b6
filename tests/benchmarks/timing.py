"""Time whole processes, and print a row of the table."""

import os
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

import numpy as np

CPUE = [sys.executable, "-m", "cpue_lib"]
REPEATS = int(os.environ.get("REPEATS", "5"))


class Cost(NamedTuple):
    """`seconds` are of processor time, over all processes. `memory` is the peak in GB of the largest."""

    seconds: float
    elapsed: float
    memory: float


def once(line, status=0):
    """Run a command line on two cores."""
    start, cores = time.perf_counter(), sorted(os.sched_getaffinity(0))[:2]
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen(
            list(map(str, line)), stdout=log, stderr=log, preexec_fn=lambda: os.sched_setaffinity(0, cores)
        )
        _, ended, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(ended)
        log.seek(0)
        said = log.read().decode()
    # A part that failed would also have cost nothing.
    assert process.returncode == status, said
    assert "report this fault" not in said, said
    return Cost(usage.ru_utime + usage.ru_stime, time.perf_counter() - start, usage.ru_maxrss / 1e6)


def medians(*lines, status=0, before=lambda: None):
    """The median cost of several runs of each line, taken in turn."""

    def in_turn():
        before()
        return [once(line, status) for line in lines]

    return [Cost(*cost) for cost in np.median([in_turn() for _ in range(REPEATS)], axis=0)]


def report(what, measured, figure, target, met):
    print(f"| {what} | {measured} | {figure} | {target} | {'met' if met else '**missed**'} |", flush=True)

"""The worker's own side: it reads tasks, and answers each with its result or its error."""

import gc
import os
import pickle
import threading
import time
from functools import cache
from typing import TYPE_CHECKING

import psutil

from cpue_lib.errors import CpueError, NotebookError, plain_file_errors
from cpue_lib.runs.sweep.workers import LostError, kill, lives
from cpue_lib.startup import prepare_process

if TYPE_CHECKING:
    from cpue_lib.runs.kernel import Kernels


@cache
def own_kernels() -> "Kernels":
    from cpue_lib.runs.kernel import Kernels

    return Kernels(warm=True)


def _die_with(supervisor: psutil.Process) -> None:
    """However the sweep ends, this run and its kernel must not go on writing."""
    while lives(supervisor):
        time.sleep(0.5)
    kill(psutil.Process().children(recursive=True))
    os._exit(1)


def main(supervisor: int) -> None:
    threading.Thread(target=_die_with, args=[psutil.Process(supervisor)], daemon=True).start()
    prepare_process()
    # Nothing that a library or a kernel prints or reads may touch the two pipes.
    tasks, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for stream in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    first = True
    while tasks.peek(1):
        try:
            with plain_file_errors():
                answer = pickle.load(tasks)()
        except (CpueError, NotebookError) as error:
            answer = error
        except Exception as error:
            answer = LostError(f"an unexpected {type(error).__name__}. Run it alone with `cpue run` to see more.")
        pickle.dump(answer, answers)
        answers.flush()
        # A study refers to itself, so only the collector frees it. What is left is the libraries, which last.
        del answer
        gc.collect()
        if first:
            gc.freeze()
        first = False
    if own_kernels.cache_info().currsize:
        own_kernels().close()
    os._exit(0)

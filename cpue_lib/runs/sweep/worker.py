"""The process of one run. It reads a job, and writes the reason for any failure, and then its remarks."""

import json
import os
import sys
import threading
import time
from pathlib import Path

import psutil

from cpue_lib.errors import CpueError, NotebookError
from cpue_lib.runs.progress import silent
from cpue_lib.runs.sweep.jobs import kill
from cpue_lib.settings.load import make_settings
from cpue_lib.startup import prepare_process


def _die_with(supervisor: psutil.Process) -> None:
    """However the sweep ends, this run and its kernel must not go on writing."""
    try:
        while supervisor.is_running() and supervisor.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    except psutil.Error:
        pass
    kill(psutil.Process().children(recursive=True))
    os._exit(1)


def main(order: Path, verdict: Path, supervisor: int) -> None:
    threading.Thread(target=_die_with, args=[psutil.Process(supervisor)], daemon=True).start()
    prepare_process()
    job = json.loads(order.read_text("utf-8"))
    settings, folder, message = make_settings(job["values"]), Path(job["folder"]), ""
    remarks = []
    try:
        if job["options"]["paper"]:
            from cpue_lib.runs.run import run

            source = job["options"]["source"]
            report = run(settings, folder, force=job["options"]["force"], source=Path(source) if source else None)
            remarks = [*filter(None, [report.kept]), *(f"Warning: {text}" for text in report.warnings)]
        else:
            from cpue_lib.runs.fit_only import fit_only

            fit_only(settings, folder, silent)
    except (CpueError, NotebookError) as error:
        message = str(error)
    except Exception as error:
        message = f"an unexpected {type(error).__name__}. Run it alone with `cpue run` to see more."
    verdict.write_text(json.dumps([message, *remarks]), "utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]))

"""Render the notebook whenever it is saved, and do what the preview's buttons ask, one job at a time."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Event, Thread
from traceback import print_exception

from cpue_lib.commands import terminal
from cpue_lib.errors import CpueError, NotebookError
from cpue_lib.runs import word
from cpue_lib.runs.folder import read_record
from cpue_lib.runs.progress import Progress, Report
from cpue_lib.runs.render import SavedMeanwhileError, render
from cpue_lib.runs.resuming import checksum_of

Job = Callable[[Progress], tuple[Report, list[str]]]
_PAUSE = 0.3


@dataclass(frozen=True)
class State:
    """What the preview shows. `version` counts the jobs done. `summary` and `account` tell of a run or a merge."""

    version: int = 0
    doing: str = "Writing the documents…"
    error: str = ""
    warnings: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    summary: str = ""
    account: list[str] = field(default_factory=list)


class Worker(Thread):
    """`run` makes the paper from the parameter file `source`, if it was opened by one."""

    def __init__(self, notebook: Path, source: Path | None, run: Callable[[Progress], Report] | None) -> None:
        super().__init__(daemon=True)
        self.notebook, self.source, self.run_paper = notebook, source, run
        self.state = State()
        self._jobs: SimpleQueue[Job] = SimpleQueue()
        self._stopping = Event()
        self._rendered = ("", "")
        """The checksums of the notebook and the parameter file that the state tells of."""

    def order_run(self) -> None:
        if run := self.run_paper:
            self._jobs.put(lambda progress: (run(progress), []))

    def order_merge(self, content: bytes, name: str) -> None:
        self._jobs.put(lambda progress: word.merge(content, name, self.notebook, progress))

    def finish(self) -> None:
        """Render a last save, and stop."""
        self._stopping.set()
        self.join()

    def run(self) -> None:
        now, handled = self._stamps(), None
        while not self._stopping.is_set():
            with suppress(Empty):
                self._do(self._jobs.get(timeout=_PAUSE))
            # A file that is still being written looks different each time.
            before, now = now, self._stamps()
            if before == now != handled:
                handled = now
                self._render_if_changed()
        self._render_if_changed()

    def _stamps(self) -> list[tuple[int, int]]:
        stamps = []
        for path in filter(None, (self.notebook, self.source)):
            with suppress(OSError):
                stamps.append((path.stat().st_mtime_ns, path.stat().st_size))
        return stamps

    def _checksums(self) -> tuple[str, str]:
        return checksum_of(self.notebook), checksum_of(self.source) if self.source else ""

    def _render_if_changed(self) -> None:
        if self._checksums() != self._rendered:
            self._do(lambda progress: (render(self.notebook, progress=progress, is_open=True), []))

    def _do(self, job: Job) -> None:
        def progress(doing: str, _: float) -> None:
            self.state = replace(self.state, doing=f"{doing}…")

        progress("Starting", 0)
        self._rendered, done = self._checksums(), State(self.state.version + 1, "", doubts=self.state.doubts)
        try:
            report, account = job(progress)
        except SavedMeanwhileError:
            self._jobs.put(job)
            return
        except Exception as error:
            if not isinstance(error, CpueError | NotebookError):
                print_exception(error)
            done = replace(done, error=" ".join([f"Error: {error}", *getattr(error, "__notes__", [])]))
        else:
            done = replace(done, warnings=report.warnings, summary=report.kept, account=account)
            if report.results:
                done = replace(done, doubts=terminal.doubts_in(report.results))
                # What the job itself wrote needs no rendering, which would also wipe out its account.
                written = read_record(report.folder)["files"].get(self.notebook.name, self._rendered[0])
                self._rendered = written, self._rendered[1]
            else:
                done = replace(done, warnings=list(dict.fromkeys([*report.warnings, *self.state.warnings])))
        self.state = done

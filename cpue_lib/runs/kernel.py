"""Kernels of this very Python, which can start before they are needed and serve several notebooks.

Only the code that cpue ships shares a kernel. Anyone else's gets one that nothing has used, and that then ends.
"""

import asyncio
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from jupyter_client.asynchronous.client import AsyncKernelClient
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync

from cpue_lib import resources
from cpue_lib.notebook.mime import TYPESET_BY_CALLER

_INLINE = "module://matplotlib_inline.backend_inline"
_START = "import sys; from cpue_lib.runs.in_kernel import main; main(sys.argv[1], sys.argv[2:])"
_OPTIONS = ["-f", "{connection_file}", "--log-level=CRITICAL", "--HistoryManager.hist_file=:memory:"]


class _Client(AsyncKernelClient):
    """Stays connected from one notebook to the next."""

    order, connected = ("", False), False

    def start_channels(self, *arguments: Any, **options: Any) -> None:
        if not self.connected:
            super().start_channels(*arguments, **options)

    async def wait_for_ready(self, timeout: float | None = None) -> None:
        if not self.connected:
            await super().wait_for_ready(timeout)
            self.connected = True
        self.execute(f"__import__('cpue_lib.runs.in_kernel').runs.in_kernel.begin{self.order!r}", silent=True)


class Kernel(AsyncKernelManager):
    """Ignores the registered kernels: another `python3` may belong to an environment without cpue."""

    def __init__(self, loads: str) -> None:
        if sys.platform == "win32":
            # papermill sets this later, but the sockets need it from the kernel's start.
            asyncio.set_event_loop_policy(asyncio.WindowsSelectorEventLoopPolicy())
        super().__init__(client_factory=_Client)
        self.loads, self.reusable = loads, False
        # It waits in a folder with no module that could hide a library.
        run_sync(self.start_kernel)(cwd=str(resources.template("survey").parent))
        self.line: Any = super().client()

    @property
    def kernel_spec(self) -> KernelSpec:
        command = [sys.executable, "-c", _START, self.loads, *_OPTIONS]
        environment = {"MPLBACKEND": _INLINE, TYPESET_BY_CALLER: "1"}
        return KernelSpec(argv=command, language="python", display_name="cpue", env=environment)

    def client(self, **_: Any) -> Any:
        return self.line

    def end(self) -> None:
        self.line.stop_channels()
        with suppress(RuntimeError):  # nbclient has ended one that never answered.
            run_sync(self.shutdown_kernel)(now=True)


class Kernels:
    """Holds at most one kernel that waits for work. With `warm`, one waits after each notebook too.

    A kernel imports the module `loads` while it waits.
    """

    def __init__(self, warm: bool = False, loads: str = "cpue_lib.notebook.paper") -> None:
        self.warm, self.loads = warm, loads
        self._waiting: Kernel | None = None

    def start(self) -> "Kernels":
        """Let a kernel start while the caller does other things."""
        self._waiting = self._waiting or Kernel(self.loads)
        return self

    @contextmanager
    def lend(self, folder: Path, shipped: bool) -> Iterator[Kernel]:
        """A kernel for one notebook. The borrower sets its `reusable` if all went as foreseen."""
        waiting = self._waiting
        if waiting and ((waiting.line.connected and not shipped) or not run_sync(waiting.is_alive)()):
            self.close()
        kernel, self._waiting = self.start()._waiting, None
        assert kernel
        kernel.line.order, kernel.reusable = (str(folder.resolve()), self.warm and shipped), False
        try:
            yield kernel
        finally:
            if self.warm and shipped and kernel.reusable:
                self._waiting = kernel
            else:
                kernel.end()
        if self.warm:
            self.start()

    def close(self) -> None:
        if self._waiting:
            self._waiting.end()
        self._waiting = None

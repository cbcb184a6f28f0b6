"""The kernel's own side: it loads the library while it waits, and starts each notebook with a clean slate."""

import gc
import os
from contextlib import suppress
from importlib import import_module
from threading import Thread
from typing import Any

from cpue_lib.startup import prepare_process

_hooks: dict[str, list[Any]] = {}
_loading: list[Thread] = []
_begun: list[str] = []


def _load(module: str) -> None:
    gc.disable()  # Imports leave no garbage worth a search.
    # The cell that needs it will meet the same error, and show it.
    with suppress(Exception):
        import_module(module)
    gc.freeze()
    gc.enable()


def main(module: str, arguments: list[str]) -> None:
    prepare_process()
    from ipykernel.kernelapp import IPKernelApp

    app = IPKernelApp.instance()
    app.initialize(arguments)
    _loading.append(Thread(target=_load, args=[module], daemon=True))
    _loading[0].start()
    app.start()


def begin(folder: str, warm: bool) -> None:
    """Forget the last notebook's variables, history and hooks, and go to the next one's folder.

    A `warm` kernel may be used again, and so keeps the tables that it reads.
    """
    from IPython import get_ipython

    shell: Any = get_ipython()
    try:
        _loading[0].join()
        if _begun:
            shell.events.callbacks.update({event: list(hooks) for event, hooks in _hooks.items()})
            shell.reset()
            if len(_begun) == 1:
                gc.freeze()  # What has outlived a notebook is the libraries, which the collector need not search.
        else:
            _hooks.update({event: list(hooks) for event, hooks in shell.events.callbacks.items()})
        if warm:
            from cpue_lib.data.inputs import next_run

            next_run()
        os.chdir(folder)
        _begun.append(folder)
    except Exception:
        os._exit(1)  # No cell may run in another's folder.

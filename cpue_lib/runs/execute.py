"""Run a notebook through papermill."""

import logging
import tempfile
from collections.abc import Callable
from copy import deepcopy
from pathlib import Path
from pprint import pformat
from typing import Any

import nbformat
import papermill
from nbclient.exceptions import DeadKernelError
from papermill.parameterize import parameterize_notebook

from cpue_lib import errors
from cpue_lib.errors import PROGRESS, NotebookError
from cpue_lib.runs.kernel import Kernel
from cpue_lib.runs.progress import Progress


def with_parameters(template: Any, parameters: dict[str, Any]) -> Any:
    """The template with papermill's cell of parameters, laid out so that a reviewer can read and change it."""
    notebook = deepcopy(template)
    notebook.metadata["papermill"] = {}
    for cell in notebook.cells:
        cell.metadata.setdefault("tags", [])
    notebook = parameterize_notebook(notebook, parameters, kernel_name="python3", language="python")
    lines = ["# Parameters"]
    for name, value in parameters.items():
        text = pformat(value, width=110 - len(name), sort_dicts=False)
        lines.append(f"{name} = " + text.replace("\n", "\n" + " " * (len(name) + 3)))
    next(cell for cell in notebook.cells if "injected-parameters" in cell.metadata["tags"]).source = "\n".join(lines)
    return notebook


class _Relay:
    """Takes the kernel's stderr, and passes on what a long fit says."""

    def __init__(self, progress: Progress) -> None:
        self.progress, self.share = progress, 0.0

    def write(self, text: str) -> None:
        if text.startswith(PROGRESS):
            self.progress(text.strip().splitlines()[-1], self.share)

    def flush(self) -> None:
        """Nothing is held back."""


def execute(
    source: Any, kernel: Kernel, progress: Progress, on_start: Callable[[], None]
) -> tuple[Any, Exception | None]:
    """The notebook as far as it ran, and the error that stopped it, if any."""

    def on_cell_start(cell: Any, cell_index: int) -> None:
        if cell_index == 0:
            on_start()
        relay.share = cell_index / (len(source.cells) + 1)
        progress("Running the notebook", relay.share)

    relay = _Relay(progress)
    logging.getLogger("papermill").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as temporary:
        given, output = Path(temporary, "in.ipynb"), Path(temporary, "out.ipynb")
        nbformat.write(source, given)
        try:
            notebook = papermill.execute_notebook(
                _literal(given),
                _literal(output),
                engine_name="nbclient",
                kernel_name="python3",
                language="python",
                progress_bar=False,
                stderr_file=relay,
                request_save_on_cell_execute=False,
                start_timeout=300,
                km=kernel,
                on_cell_start=on_cell_start,
            )
        except papermill.PapermillExecutionError:
            notebook = nbformat.read(output, as_version=4)
        except DeadKernelError:
            return source, NotebookError("the kernel died, perhaps for lack of memory.")
    for key in ("input_path", "output_path"):
        notebook.metadata.papermill.pop(key, None)
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        cell.outputs = [output for output in cell.outputs if not output.get("text", "").startswith(PROGRESS)]
    return notebook, _error_in(notebook)


def _literal(path: Path) -> str:
    """papermill takes {} in a path for a placeholder."""
    return str(path).replace("{", "{{").replace("}", "}}")


def _error_in(notebook: Any) -> Exception | None:
    """papermill passes over sys.exit(0), which leaves half a paper."""
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if output.output_type == "error":
                kind = getattr(errors, output.ename, None)
                if isinstance(kind, type) and issubclass(kind, errors.CpueError):
                    key, _, message = output.evalue.partition(": ")
                    return kind(output.evalue) if " " in key or not message else kind(message, key)
                first = cell.source.strip().partition("\n")[0][:60]
                which = f"the notebook's cell {cell.execution_count}, which starts “{first}”,"
                return NotebookError(f"{which} stopped with {output.ename}: {output.evalue}")
    return None

"""Tell whether someone has edited a notebook, and whether its outputs still follow from its code."""

import hashlib
import json
from collections.abc import Iterator
from typing import Any

from cpue_lib.notebook.mime import MIME
from cpue_lib.notebook.stored_files import stores_in
from cpue_lib.settings.notebook import assignments


def _checksum(text: str) -> str:
    return hashlib.sha256(text.strip().encode(errors="replace")).hexdigest()[:16]


def _fingerprint(notebook: Any) -> str:
    """What a person can change. Opening and saving in Jupyter rewrites only the rest."""
    cells = [
        [
            cell.cell_type,
            cell.source.strip(),
            cell.metadata.get("tags") or [],
            cell.metadata.get("alt"),
            list(_prose(cell)),
        ]
        for cell in notebook.cells
        if cell.source.strip()
    ]
    return _checksum(json.dumps(cells))


def _prose(cell: Any) -> Iterator[str]:
    for bundle in (output.get("data", {}) for output in cell.get("outputs", [])):
        # The cover carries the date, which a plain re-run changes.
        if "text/markdown" in bundle and bundle.get(MIME, {}).get("kind") != "cover":
            yield bundle["text/markdown"]


def stamp(notebook: Any) -> None:
    """Mark a notebook as one that a run made and may replace."""
    notebook.metadata["cpue"] = {"fingerprint": _fingerprint(notebook)}


def is_edited(notebook: Any) -> bool:
    return notebook.metadata.get("cpue", {}).get("fingerprint") != _fingerprint(notebook)


def cells_run() -> list[str]:
    """Inside a kernel, the checksum of every cell that it has run."""
    from IPython import get_ipython

    shell: Any = get_ipython()
    return sorted(set(map(_checksum, shell.history_manager.input_hist_raw))) if shell else []


def out_of_step(notebook: Any) -> list[str]:
    """Warnings for a notebook whose stored results may not follow from the code as it stands."""
    code = [cell for cell in notebook.cells if cell.cell_type == "code" and cell.source.strip()]
    for place, cell in enumerate(code):
        for stored in stores_in(cell):
            counts = [earlier.execution_count or 0 for earlier in code[: place + 1]]
            if counts == sorted(counts) and all(_checksum(earlier.source) in stored["ran"] for earlier in code[:place]):
                return []
            return [
                "Code was changed, or run out of order, since the notebook last ran from top to bottom, so "
                "the documents and results.json may not show that. Use `cpue render --execute`."
            ]
    return []


def _values_set(notebook: Any, tag: str) -> dict[str, str]:
    return assignments("\n".join(cell.source for cell in notebook.cells if tag in cell.metadata.get("tags", [])))


def overridden(notebook: Any) -> list[str]:
    """Warnings for values typed into the first parameters cell that papermill's cell then replaces."""
    if not is_edited(notebook):
        return []
    used = _values_set(notebook, "injected-parameters")
    return [
        f"`{name}` is set in both parameters cells, and the second cell's value was used. To change it, edit it there."
        for name, value in _values_set(notebook, "parameters").items()
        if value not in ("None", used.get(name, value))
    ]

"""Tell whether someone has edited a notebook, and whether its results still follow from its code."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from cpue_lib.notebook import cells, merging
from cpue_lib.notebook.cells import checksum, cpue_metadata
from cpue_lib.notebook.mime import MIME
from cpue_lib.notebook.parameters import overrides
from cpue_lib.notebook.stored_files import stored_in, stores_in
from cpue_lib.settings.notebook import assignments


def _fingerprint(notebook: Any) -> str:
    """What a person can change in a notebook that was never set. Saving in Jupyter rewrites only the rest."""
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
    return checksum(json.dumps(cells))


def _prose(cell: Any) -> Iterator[str]:
    for bundle in (output.get("data", {}) for output in cell.get("outputs", [])):
        # The cover carries the date, which a plain re-run changes.
        if "text/markdown" in bundle and bundle.get(MIME, {}).get("kind") != "cover":
            yield bundle["text/markdown"]


def stamp(notebook: Any) -> None:
    """Mark a notebook as one that a run made, and so may merge or replace."""
    mark = {"by_run": True} if cells.generated_in(notebook) else {"fingerprint": _fingerprint(notebook)}
    notebook.metadata["cpue"] = cpue_metadata(notebook) | mark


def can_be_merged(notebook: Any) -> bool:
    """Only a run knows the template apart from the edits."""
    return bool(cpue_metadata(notebook).get("by_run"))


def edits_in(notebook: Any) -> Counter[str]:
    base = cells.generated_in(notebook)
    return merging.edits_in(merging.identified(notebook.cells, base), base)


def is_edited(notebook: Any) -> bool:
    if can_be_merged(notebook):
        return bool(edits_in(notebook))
    return cpue_metadata(notebook).get("fingerprint") != _fingerprint(notebook)


def cells_run() -> list[str]:
    """Inside a kernel, the checksum of every cell that it has run."""
    from IPython import get_ipython

    shell: Any = get_ipython()
    return sorted(set(map(checksum, shell.history_manager.input_hist_raw))) if shell else []


def _code(notebook: Any) -> list[Any]:
    return [cell for cell in notebook.cells if cell.cell_type == "code" and cell.source.strip()]


def code_behind(notebook: Any) -> list[str] | None:
    """The checksums of the code up to the cell that stored the results; None unless it ran as it stands, in order."""
    code = _code(notebook)
    for place, cell in enumerate(code):
        for stored in stores_in(cell):
            counts = [earlier.execution_count or 0 for earlier in code[: place + 1]]
            sums = [checksum(earlier.source) for earlier in code[: place + 1]]
            return sums if counts == sorted(counts) and set(sums[:-1]) <= set(stored["ran"]) else None
    return None


def out_of_step(notebook: Any) -> list[str]:
    """Warnings for a notebook whose stored results may not follow from the code as it stands."""
    stored, code = stored_in(notebook), _code(notebook)
    if stored is None:
        return []
    behind = stored["code"] if "code" in stored else code_behind(notebook)
    unrun = "code" in stored and any(cell.execution_count is None and "key" not in cpue_metadata(cell) for cell in code)
    if behind and behind == [checksum(cell.source) for cell in code[: len(behind)]] and not unrun:
        return []
    return [
        "Code was changed, or run out of order, since the notebook last ran from top to bottom, so "
        "the documents and results.json may not show that. Use `cpue render --execute`."
    ]


def _tagged(notebook: Any, tag: str) -> str:
    return "\n".join(cell.source for cell in notebook.cells if tag in cells.tags(cell))


def overridden(notebook: Any) -> list[str]:
    """Warnings for values typed into the first parameters cell that papermill's cell then replaces."""
    if not is_edited(notebook):
        return []
    used = assignments(_tagged(notebook, merging.PARAMETERS))
    return [
        f"`{name}` is set in both parameters cells, and the second cell's value was used. To change it, edit it there."
        for name, value in assignments(re.sub(r"(?m)^\w+ = None$", "", _tagged(notebook, "parameters"))).items()
        if value not in ("None", used.get(name, value))
    ]


def departures(notebook: Any) -> list[str]:
    """Warnings for values in the notebook that are not those of its parameter file."""
    given = cells.generated_in(notebook).get(merging.PARAMETERS)
    return overrides(given.source, _tagged(notebook, merging.PARAMETERS)) if given else []

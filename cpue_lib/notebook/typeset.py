"""Set what the kernel gave as the cells of the paper, and carry a person's edits into them."""

from collections import defaultdict
from copy import deepcopy
from dataclasses import asdict
from pathlib import Path
from typing import Any

import nbformat

from cpue_lib.notebook import cells, edits, merging, mime, parts, stale
from cpue_lib.notebook.cells import Cell, Generated, cpue_metadata
from cpue_lib.notebook.generating import generate
from cpue_lib.notebook.live import Warn
from cpue_lib.notebook.stored_files import stored_in


def folders_of(notebook: Any, folder: Path) -> list[Path]:
    """The notebook's own folder, and the one that its parameter file's paths start from."""
    given = notebook.metadata.get("papermill", {}).get("parameters", {}).get("base_dir", ".")
    return [folder, folder / cpue_metadata(notebook).get("base_dir", given)]


def to_run(template: Any, earlier: Any) -> Any:
    """The code of a new run: the template's, merged with what was changed or added in the earlier notebook."""
    notebook = deepcopy(template)
    base = {key: was for key, was in cells.generated_in(earlier).items() if was.kind == "code"}
    mine, new = (
        [cell for cell in given if cell.cell_type == "code"] for given in (earlier.cells, _plain(template.cells))
    )
    merged = merging.merge(merging.identified(mine, base), base, generate(new, mime.no_content(), []))
    notebook.cells = nbformat.from_dict(merged.cells)
    return notebook


def typeset(executed: Any, folder: Path, warn: Warn, template: Any = None, earlier: Any = None) -> Any:
    """The notebook as a paper. By default `executed` is also the notebook whose edits are kept, and knows its template.

    One that gave no values, as those of format 1, comes back as it is.
    """
    notebook, warnings = deepcopy(executed), []
    earlier = earlier or (executed if template is None and cells.generated_in(executed) else None)
    base = cells.generated_in(earlier) if earlier else {}
    values = parts.values_of(earlier or notebook)
    mine = merging.identified(earlier.cells, base) if earlier else []
    for cell in filter(cells.is_prose, mine):
        cell.source = values.release(cell.source, warn)
    ran = notebook.cells
    content = _taken(notebook)
    if content is None and template is None:
        if not base:
            return notebook
        notebook.cells = mine
    else:
        content = content or mime.no_content()
        source = _plain(template.cells if template else cpue_metadata(notebook).get("template") or executed.cells)
        if "base_dir" in content:
            notebook.metadata["cpue"] = cpue_metadata(notebook) | {"base_dir": content["base_dir"]}
        new = generate(source, content, folders_of(notebook, folder)[::-1])
        merged = merging.merge(mine, base, new)
        now = {cpue_metadata(cell)["key"]: Generated.of(cell) for cell in new}
        notebook.metadata["cpue"] = cpue_metadata(notebook) | {
            "format": mime.FORMAT, "template": source, "generated": [asdict(record) for record in now.values()],
            "values": content["values"], "bibliography": content["bibliography"], "composed": bool(content["passages"]),
            "labels": content.get("labels", {}), "failures": content.get("failures", []),
        }  # fmt: skip
        changes = [
            *stale.value_changes(values, parts.values_of(notebook)),
            *stale.table_changes(mine, new),
            *stale.prose_changes(base, merged.successors, now),
        ]
        typed = {number for cell in mine for number, _ in stale.typed_numbers(cell, base)}
        notebook.cells = _with_outputs(stale.with_notes(merged.cells, now, typed, changes), ran)
        warnings = merged.warnings
    notebook = nbformat.from_dict(notebook)
    _refresh(notebook)
    notes = [cpue_metadata(cell)["says"] for cell in notebook.cells if cells.role(cell) == "note"]
    for text in (*warnings, *(f"{says} Delete the note in the notebook once that is settled." for says in notes)):
        warn(text)
    return notebook


def _plain(given: list[Any]) -> list[Cell]:
    """A template's cells, without what running or an earlier setting left on them, and with ids that last."""
    plain: dict[str, Cell] = {}
    for cell in map(nbformat.from_dict, deepcopy(given)):
        for name in ("papermill", "execution", "trusted"):
            cell.metadata.pop(name, None)
        if cell.cell_type == "code":
            cell.update(outputs=[], execution_count=None)
        if merging.PARAMETERS in cells.tags(cell):
            cell["id"] = merging.PARAMETERS
        if {"parameters", merging.PARAMETERS, "step"} & set(cells.tags(cell)):
            cell.metadata["jupyter"] = {"source_hidden": True}
        while not cell.get("id") or cell.id in plain:
            cell["id"] = cells.checksum(cell.get("id", "") + cell.source)
        plain[cell.id] = cell
    return list(plain.values())


def _taken(notebook: Any) -> dict[str, Any] | None:
    """Take the paper's content out of the outputs. Its result files go to the metadata, where clearing spares them."""
    contents = [ours for cell in notebook.cells for ours in mime.in_outputs(cell) if ours["kind"] == "paper"]
    if not contents:
        return None
    if stored := stored_in(notebook):
        kept = {name: value for name, value in stored.items() if name != "ran"}
        notebook.metadata["cpue"] = cpue_metadata(notebook) | {"files": kept | {"code": edits.code_behind(notebook)}}
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        cell.outputs = [
            output for output in cell.outputs if mime.kind_of(output) not in ("paper", "files", mime.PREVIEW)
        ]
    for name in ("start_time", "end_time", "duration", "input_path", "output_path"):
        notebook.metadata.get("papermill", {}).pop(name, None)
    return max(reversed(contents), key=lambda content: bool(content["passages"]))


def _with_outputs(merged: list[Cell], executed: list[Cell]) -> list[Cell]:
    ran: dict[str, list[Cell]] = defaultdict(list)
    for cell in (cell for cell in executed if cell.cell_type == "code"):
        ran[cell.source.strip()].append(cell)
    for cell in merged:
        if cell.cell_type == "code" and ran[cell.source.strip()]:
            twin = ran[cell.source.strip()].pop(0)
            cell.update(outputs=twin.outputs, execution_count=twin.execution_count)
        for name in ("papermill", "execution"):
            cell.metadata.pop(name, None)
    return merged


def _refresh(notebook: Any) -> None:
    """Bring every live value, and the number of every table and figure, up to date."""
    values = parts.values_of(notebook)
    for cell in filter(cells.is_prose, notebook.cells):
        cell.source = values.refresh(cell.source)
    notebook.cells = merging.with_unique_ids(stale.without_settled(notebook.cells))
    numbering = parts.numbering_of(parts.parts_of(notebook, lambda _: None))
    for cell in notebook.cells:
        if cells.is_prose(cell):
            cell.source = numbering.relabel(cell.source)
        for bundle in (output.get("data", {}) for output in cell.get("outputs", [])):
            if "text/markdown" in bundle:
                bundle["text/markdown"] = numbering.relabel(bundle["text/markdown"])

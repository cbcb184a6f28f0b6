"""Set what the kernel gave as the cells of the paper, and carry a person's edits into them."""

from collections import defaultdict
from copy import deepcopy
from dataclasses import asdict
from pathlib import Path
from typing import Any

import nbformat

from cpue_lib.notebook import cells, edits, images, merging, mime, parts, stale, upgrade
from cpue_lib.notebook.cells import Cell, Generated, cpue_metadata
from cpue_lib.notebook.generating import generate
from cpue_lib.notebook.live import Warn
from cpue_lib.notebook.mistyped import retype_prose
from cpue_lib.notebook.stored_files import stored_in


def folders_of(notebook: Any, folder: Path) -> list[Path]:
    """The notebook's own folder, and the one that its parameter file's paths start from."""
    given = notebook.metadata.get("papermill", {}).get("parameters", {}).get("base_dir", ".")
    return [folder, folder / cpue_metadata(notebook).get("base_dir", given)]


def to_run(template: Any, earlier: Any) -> Any:
    """The code of a new run: the template's, merged with what was changed or added in the earlier notebook."""
    notebook, earlier = deepcopy(template), deepcopy(earlier)
    retype_prose(earlier, lambda _: None)  # It is told of when the paper is set.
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
    mine = _edited_cells(earlier, warn) if earlier else []
    content = _taken(notebook)
    if content is None and template is None:
        if not earlier:
            return notebook
        notebook.cells = mine
    else:
        content = content or mime.no_content()
        source = _plain(template.cells if template else cpue_metadata(notebook).get("template") or executed.cells)
        if "base_dir" in content:
            notebook.metadata["cpue"] = cpue_metadata(notebook) | {"base_dir": content["base_dir"]}
        new = generate(source, content, folders_of(notebook, folder)[::-1])
        notebook.metadata["cpue"] = cpue_metadata(notebook) | {
            "format": mime.FORMAT, "template": source, "generated": [asdict(Generated.of(cell)) for cell in new],
            "values": content["values"], "bibliography": content["bibliography"], "composed": bool(content["passages"]),
            "labels": content.get("labels", {}), "failures": content.get("failures", []),
            "wording": upgrade.wording_mark(),
        }  # fmt: skip
        warnings = _carry_edits(notebook, new, earlier or nbformat.v4.new_notebook(), mine)
    notebook = _refreshed(notebook, folder)
    notes = [cpue_metadata(cell)["says"] for cell in notebook.cells if cells.role(cell) == "note"]
    for text in (*warnings, *(f"{says} Delete the note in the notebook once that is settled." for says in notes)):
        warn(text)
    return notebook


def with_results_of(newest: Any, older: Any, folder: Path, warn: Warn) -> Any:
    """Return the newest notebook, with the older one's edits in place of its own."""
    mine = _edited_cells(older, warn)
    for cell in (cell for cell in mine if cell.cell_type == "code"):
        cell.update(outputs=[], execution_count=None)
    for text in _carry_edits(newest, _as_generated(newest), older, mine):
        warn(text)
    return _refreshed(newest, folder)


def _edited_cells(notebook: Any, warn: Warn) -> list[Cell]:
    notebook, values = deepcopy(notebook), parts.values_of(notebook)
    retype_prose(notebook, warn)
    mine = merging.identified(notebook.cells, cells.generated_in(notebook))
    for cell in filter(cells.is_prose, mine):
        cell.source = values.release(cell.source, warn)
    return mine


def _carry_edits(notebook: Any, new: list[Cell], earlier: Any, mine: list[Cell]) -> list[str]:
    """Give the notebook its `new` cells, merged with `mine`, which are the earlier one's. Return the warnings."""
    base, now = cells.generated_in(earlier), cells.generated_in(notebook)
    merged = merging.merge(mine, base, new, upgrade.is_only_reworded(earlier, notebook))
    changes = [
        *stale.value_changes(parts.values_of(earlier), parts.values_of(notebook)),
        *stale.table_changes(mine, new),
        *stale.prose_changes(base, merged.successors, now),
    ]
    typed = {number for cell in mine for number, _ in stale.typed_numbers(cell, base)}
    notebook.cells = _with_outputs(stale.with_notes(merged.cells, now, typed, changes), notebook.cells)
    cpue_metadata(notebook).pop(cells.FROM_WORD, None)
    if taken := cpue_metadata(earlier).get(cells.FROM_WORD):
        cpue_metadata(notebook)[cells.FROM_WORD] = taken
    return merged.warnings


def _as_generated(notebook: Any) -> list[Cell]:
    """Return a notebook's cells as they were before any edit. A deleted exhibit, caption or equation is lost."""
    base = cells.generated_in(notebook)
    present = {cpue_metadata(cell).get("key"): cell for cell in merging.identified(notebook.cells, base)}
    restored = []
    for key, was in base.items():
        if key not in present and was.role not in ("", "author"):
            continue
        blank = nbformat.v4.new_code_cell() if was.kind == "code" else cells.markdown_cell("", role=was.role)
        cell = present.get(key, blank)
        cell.update(id=key, source=cell.source if was.kind in cells.EXHIBITS else was.source)
        cell.metadata["cpue"] = cpue_metadata(cell) | {"key": key, "origin": was.origin, "scope": was.scope}
        cell.metadata["tags"] = was.tags
        if not was.tags:
            del cell.metadata["tags"]
        restored.append(cell)
    return restored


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


def _refreshed(notebook: Any, folder: Path) -> Any:
    """Bring every live value, and the number of every table and figure, up to date."""
    notebook = nbformat.from_dict(notebook)
    values = parts.values_of(notebook)
    for cell in notebook.cells:
        if cells.role(cell) == "note":
            stale.refresh_note(cell, values)
        elif cells.is_prose(cell):
            cell.source = values.refresh(cell.source)
            images.attach_distant(cell, folders_of(notebook, folder))
    notebook.cells = merging.with_unique_ids(stale.without_settled(notebook.cells))
    numbering = parts.numbering_of(parts.parts_of(notebook, lambda _: None))
    for cell in notebook.cells:
        if cells.is_prose(cell):
            cell.source = numbering.relabel(cell.source)
        for bundle in (output.get("data", {}) for output in cell.get("outputs", [])):
            if "text/markdown" in bundle:
                bundle["text/markdown"] = numbering.relabel(bundle["text/markdown"])
    return notebook

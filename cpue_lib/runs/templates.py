"""Open notebooks and templates, and write the shipped templates from their one source.

Write them, and the JSON Schema, again with: python -m cpue_lib.runs.templates
"""

import re
from pathlib import Path
from typing import Any

import nbformat

from cpue_lib import resources
from cpue_lib.errors import SettingsError, about
from cpue_lib.files import decode, read_bytes
from cpue_lib.runs.resuming import template_path
from cpue_lib.settings.indices_keys import INDICES_KEYS
from cpue_lib.settings.kinds import KINDS, PaperKind
from cpue_lib.settings.schema import Settings


def read_notebook(path: Path, shown: str) -> Any:
    text = decode(read_bytes(path, shown, 2_000_000_000), shown)
    try:
        return nbformat.reads(text, as_version=4)
    except (ValueError, AttributeError, KeyError, TypeError, nbformat.ValidationError):
        raise SettingsError(f"'{shown}' is not a Jupyter notebook. Open it in JupyterLab and save it again.") from None


def read_template(settings: Settings) -> Any:
    with about("template"):
        notebook = read_notebook(template_path(settings), settings.template)
        if not any("parameters" in cell.metadata.get("tags", []) for cell in notebook.cells):
            raise SettingsError(
                f"'{settings.template}' has no cell tagged `parameters`. Start from a shipped template."
            )
    for cell in notebook.cells:
        # Every key at None tells a reader of the paper nothing.
        if "parameters" in cell.metadata.get("tags", []) and _sets_nothing(cell.source):
            cell.source = "# The parameters are in the next cell. docs/parameters.md has every key."
    return notebook


def _sets_nothing(source: str) -> bool:
    return source.startswith("# Parameters:") and all(
        re.fullmatch(r"(\w+ = None)?\s*(#.*)?", line) for line in source.splitlines()
    )


def _parameters(kind: PaperKind) -> str:
    """Return the cell of parameters, all None. A parameter file would silently inherit any real default."""
    lines = [
        f'# Parameters: name a parameter file, as in parameter_file = "../parameters/{kind.example}.yaml"',
        "parameter_file = None",
        "",
        "# Or give its keys here (docs/parameters.md). A value replaces the file's, and None takes the default.",
        "# If a second cell of parameters follows, its values win: change them there.",
    ]
    keys = sorted(Settings.model_fields, key=lambda key: (not Settings.model_fields[key].is_required(), key))
    if not kind.fits_sets:
        keys = sorted(INDICES_KEYS, key=lambda key: (key not in ("species", "indices"), key))
    return "\n".join([*lines, *(f"{key} = None" for key in keys)])


def _cells_in(file: str) -> list[tuple[str, list[str], str]]:
    """Return the id, marks and text of each cell of a source. A `shared` one is taken from paper.md."""
    _, *pieces = re.split(r"(?m)^\+\+\+ (.*)\n", (resources.WORDING.parent / file).read_text("utf-8"))
    cells = [(head.split()[0], head.split()[1:], text) for head, text in zip(pieces[::2], pieces[1::2], strict=True)]
    if file == "paper.md":
        return cells
    shared = {cell[0]: cell for cell in _cells_in("paper.md")}
    return [shared[cell[0]] if "shared" in cell[1] else cell for cell in cells]


def shipped(name: str) -> str:
    """The notebook of one shipped template, as JSON."""
    notebook = nbformat.v4.new_notebook()
    notebook.metadata["kernelspec"] = {"display_name": "Python 3", "language": "python", "name": "python3"}
    notebook.metadata["language_info"] = {"name": "python"}
    for key, marks, source in _cells_in("paper.md" if KINDS[name].fits_sets else f"{name}.md"):
        if set(marks) & set(KINDS) - {name}:
            continue
        if "code" in marks:
            source = source.replace("EXAMPLE", KINDS[name].example).replace("KIND", name).strip()
            source = source or _parameters(KINDS[name])
            cell = nbformat.v4.new_code_cell(source, id=key)
        else:
            cell = nbformat.v4.new_markdown_cell(source.strip(), id=key)
        if tags := [mark for mark in marks if mark not in ("code", name)]:
            cell.metadata["tags"] = tags
        notebook.cells.append(cell)
    return nbformat.writes(notebook) + "\n"


if __name__ == "__main__":
    from cpue_lib.settings.json_schema import json_schema

    resources.SCHEMA.write_text(json_schema(), "utf-8", newline="\n")
    for kind in KINDS:
        resources.template(kind).write_text(shipped(kind), "utf-8", newline="\n")

"""Settings from the variables of a running notebook."""

import ast
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cpue_lib import resources
from cpue_lib.errors import SettingsError
from cpue_lib.files import locate
from cpue_lib.settings.indices_keys import INDICES_KEYS
from cpue_lib.settings.kinds import KINDS
from cpue_lib.settings.load import make_settings, read_settings
from cpue_lib.settings.schema import Settings

_MARK = re.compile(r"\A# Parameters.*|^# Parameters(?=$|: name a parameter file).*", re.MULTILINE)
_TEMPLATE_MARK = "# Parameters:"
_FILE = "parameter_file"
_REQUIRED = ("species", "survey", "data", "catch", "indices", "sweep")


def notebook_settings(namespace: Mapping[str, Any], example: str | None = None) -> Settings:
    """Validate a notebook's parameters; call it with `globals()`.

    `parameter_file` names a file whose keys the other parameters replace. When neither it nor any required key is
    set, the shipped `example` is read, so that a template runs as it stands.
    """
    of_indices = KINDS["indices"].example == example or namespace.get("template") == "indices"
    keys = INDICES_KEYS if of_indices else Settings.model_fields
    history = list(namespace.get("In", []))
    cells = _cells_of_parameters(history)
    names = [*keys, _FILE, *(name for source in cells for name in assignments(source))]
    values = {name: namespace[name] for name in names if namespace.get(name) is not None}
    values = _undone(history, cells, values) | values
    if file := values.pop(_FILE, None):
        return read_settings(locate(Path(), str(file)), values)
    if example and not any(key in values for key in _REQUIRED):
        values.pop("base_dir", None)
        return read_settings(resources.example(example), values)
    return make_settings(values)


def _cells_of_parameters(history: list[str]) -> list[str]:
    """Return the last run of each parameters cell. papermill itself lets unknown names through."""
    return list({_TEMPLATE_MARK in source: source for source in history if _MARK.search(source)}.values())


def _undone(history: list[str], cells: list[str], values: dict[str, Any]) -> dict[str, Any]:
    """Return the values that were typed above their `= None` line in the template's cell, which then erased them."""
    undone = {}
    for source in (source for source in cells if _TEMPLATE_MARK in source):
        for name, code in _assigned(source):
            if code != "None" and name not in values and assignments(source)[name] == "None":
                try:
                    undone[name] = ast.literal_eval(code)
                except ValueError:
                    raise SettingsError(
                        f"the line `{name} = None` undoes your value. Delete that line.", name
                    ) from None
        earlier = history[: history.index(source)]
        # Cells that ran before an earlier analysis may lie anywhere in the notebook.
        if not any("notebook_settings" in code for code in history[:-1]):
            for name in {name for code in earlier if not _MARK.search(code) for name in assignments(code)}:
                if assignments(source).get(name) == "None" and name not in undone | values:
                    print(f"The cell of parameters undid the `{name}` set above it. Set it there.", file=sys.stderr)
    return undone


def _assigned(source: str) -> list[tuple[str, str]]:
    try:
        lines = [line for line in ast.parse(source).body if isinstance(line, ast.Assign)]
    except SyntaxError:
        return []
    return [(ast.unparse(target), ast.unparse(line.value)) for line in lines for target in line.targets]


def assignments(source: str) -> dict[str, str]:
    """What a cell assigns, as code in one spelling; nothing if it is not plain Python."""
    return dict(_assigned(source))

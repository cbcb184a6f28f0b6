"""Settings from the variables of a running notebook."""

import ast
from collections.abc import Mapping
from typing import Any

from cpue_lib import resources
from cpue_lib.settings.load import make_settings, read_settings
from cpue_lib.settings.schema import Settings

_MARK = "# Parameters"
_REQUIRED = ("species", "survey", "data", "catch")


def notebook_settings(namespace: Mapping[str, Any], example: str | None = None) -> Settings:
    """Validate a notebook's parameters; call it with `globals()`.

    When none of the required keys is set, the shipped `example` is read, so that a template runs as it stands.
    """
    names = [*Settings.model_fields, *_assigned(namespace.get("In", []))]
    values = {name: namespace[name] for name in names if namespace.get(name) is not None}
    if example and not any(key in values for key in _REQUIRED):
        values.pop("base_dir", None)
        return read_settings(resources.example(example), values)
    return make_settings(values)


def _assigned(history: list[str]) -> list[str]:
    """The names set by the last run of each parameters cell. papermill itself lets unknown ones through."""
    cells = {source.partition("\n")[0]: source for source in history if source.startswith(_MARK)}
    return [name for source in cells.values() for name in assignments(source)]


def assignments(source: str) -> dict[str, str]:
    """What a cell assigns, as code in one spelling; nothing if it is not plain Python."""
    try:
        lines = [line for line in ast.parse(source).body if isinstance(line, ast.Assign)]
    except SyntaxError:
        return {}
    return {ast.unparse(target): ast.unparse(line.value) for line in lines for target in line.targets}

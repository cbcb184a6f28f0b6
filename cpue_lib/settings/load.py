"""Make settings from a parameter file, with overrides, and resolve each analysis."""

from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from cpue_lib.errors import SettingsError
from cpue_lib.settings import consistency
from cpue_lib.settings.messages import explain
from cpue_lib.settings.paper_keys import PaperKeys
from cpue_lib.settings.schema import SWEEP_KEYS, Settings
from cpue_lib.settings.values import as_tuple
from cpue_lib.settings.yaml_file import read_document

_WHOLE_PAPER = {*PaperKeys.model_fields, "analyses", "base_dir", "vessel"}
_RULE_OF = {"interactions": "forward", "terms": "none"}


def read_settings(path: str | Path, overrides: Mapping[str, Any] | None = None) -> Settings:
    """Read and validate a parameter file. `overrides` maps dotted keys to the values that replace the file's."""
    return make_settings(read_values(Path(path), overrides))


def read_values(path: Path, overrides: Mapping[str, Any] | None) -> dict[str, Any]:
    values = read_document(path).values
    for key, value in (overrides or {}).items():
        _replace(values, key, deepcopy(value))
    return values | {"base_dir": str(path.parent / str(values.get("base_dir") or "."))}


def merged(common: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The values of an analysis or run. Its filters follow the common ones, and its other keys replace."""
    values = deepcopy(dict(common))
    for key, rule in _RULE_OF.items():
        if changes.get("selection", rule) != rule:
            values.pop(key, None)
    for key, value in changes.items():
        if key == "filters":
            value = [*as_tuple(values.get(key) or []), *as_tuple(value or [])]
        _replace(values, key, deepcopy(value))
    return values


def make_settings(values: Mapping[str, Any]) -> Settings:
    """Validate settings given as the keys and values of a parameter file."""
    for key in SWEEP_KEYS:
        if key in values:
            raise SettingsError("this describes a sweep. Use `cpue sweep`, or remove the key for one paper.", key)
    settings = _parse(values)
    # Keep each analysis' keys as validated: their spelling would be lost on the way to the notebook.
    by_analysis = {name: _own_keys(settings, name) for name in settings.analyses}
    settings = settings.model_copy(update={"analyses": by_analysis}) if by_analysis else settings
    analyses_of(settings)
    return settings


def analyses_of(settings: Settings) -> dict[str, Settings]:
    """The complete settings of each analysis."""
    if not settings.analyses:
        consistency.check(settings)
        return {"main": settings}
    common = settings.as_values(given_only=True) | {"analyses": {}, "base_dir": settings.base_dir}
    resolved = {}
    for name, given in settings.analyses.items():
        resolved[name] = _parse(merged(common, given or {}))
        try:
            consistency.check(resolved[name])
        except SettingsError as error:
            error.key = key_in(settings, name, error.key)
            raise
    return resolved


def key_in(settings: Settings, analysis: str, key: str) -> str:
    """Where a key of a resolved analysis stands in the parameter file."""
    top, *rest = key.split(".")
    if top not in (settings.analyses.get(analysis) or {}):
        return key
    if top == "filters" and rest:
        number = int(rest[0]) - len(settings.filters)
        if number < 1:
            return key
        rest[0] = str(number)
    return ".".join(["analyses", analysis, top, *rest])


def _parse(values: Mapping[str, Any], prefix: str = "") -> Settings:
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        raise explain(error, prefix) from None


def _own_keys(settings: Settings, name: str) -> dict[str, Any]:
    changes = settings.analyses[name] or {}
    for key in _WHOLE_PAPER.intersection(changes):
        raise SettingsError("this key belongs to the whole paper. Move it to the top level.", f"analyses.{name}.{key}")
    values = _parse(settings.model_dump(by_alias=True, exclude_unset=True) | changes, f"analyses.{name}.")
    given = values.as_values(given_only=True)
    return {key: given.get(key) for key in changes if key in given or key != "filters"}


def _replace(values: dict[str, Any], dotted: str, value: Any) -> None:
    steps = dotted.split(".")
    holder: Any = values
    for depth, step in enumerate(steps):
        place: Any = step
        if isinstance(holder, list):
            if not (step.isdecimal() and 1 <= int(step) <= len(holder)):
                raise SettingsError(f"'{step}' is not an item of this list. Count from 1 to {len(holder)}.", dotted)
            place = int(step) - 1
        if depth == len(steps) - 1:
            holder[place] = value
            return
        inner = holder[place] if isinstance(holder, list) else holder.get(place)
        if steps[: depth + 1] in (["margins"], ["terms"]) and isinstance(inner, str | list):
            inner = {"binomial": inner, "positive": inner}
        if not isinstance(inner, dict | list | None):
            raise SettingsError(f"'{step}' holds one value, not keys. Replace it whole.", dotted)
        holder[place] = {} if inner is None else inner
        holder = holder[place]

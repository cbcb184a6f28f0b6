"""Make settings from a parameter file, with overrides, and resolve each analysis."""

import json
from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from cpue_lib.errors import SettingsError, suggestion
from cpue_lib.settings import consistency
from cpue_lib.settings.indices_keys import INDICES_KEYS, IndicesSettings, describes_indices
from cpue_lib.settings.messages import explain
from cpue_lib.settings.paper_keys import PaperKeys
from cpue_lib.settings.schema import SWEEP_KEYS, Settings
from cpue_lib.settings.values import as_tuple
from cpue_lib.settings.yaml_file import read_document

_WHOLE_PAPER = {*PaperKeys.model_fields, "analyses", "base_dir", "vessel", "time_step"}
_RULE_OF = {"interactions": "forward", "terms": "none"}


def read_settings(path: str | Path, overrides: Mapping[str, Any] | None = None) -> Settings:
    """Read and validate a parameter file. `overrides` maps dotted keys to the values that replace the file's."""
    return make_settings(read_values(Path(path), overrides))


def read_values(path: Path, overrides: Mapping[str, Any] | None) -> dict[str, Any]:
    values = undotted(read_document(path).values)
    for key, value in (overrides or {}).items():
        _replace(values, key, deepcopy(value))
    return values | {"base_dir": str(path.parent / str(values.get("base_dir") or "."))}


def undotted(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values with each dotted key, such as `variables.depth.type`, put in its place. It wins there."""
    plain = deepcopy({key: value for key, value in values.items() if "." not in str(key)})
    for key in (key for key in values if key not in plain):
        _replace(plain, key, deepcopy(values[key]))
    return plain


def changed(settings: Settings, changes: Mapping[str, Any]) -> Settings:
    """Return the settings of one analysis with these changes, and with no sensitivities."""
    values = merged(settings.as_values(given_only=True), changes)
    values.pop("sensitivities", None)
    if values.get("family", "delta_lognormal") != "delta_lognormal" and "positive_dispersion" not in changes:
        values.pop("positive_dispersion", None)
    return make_settings(values | {"base_dir": settings.base_dir})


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
    if describes_indices(values):
        return indices_settings(undotted(values))
    settings = _with_valid_sensitivities(_parse(undotted(values)))
    # Keep each analysis' keys as validated: their spelling would be lost on the way to the notebook.
    by_analysis = {name: _own_keys(settings, own or {}, f"analyses.{name}") for name, own in settings.analyses.items()}
    settings = settings.model_copy(update={"analyses": by_analysis}) if by_analysis else settings
    for of_analysis in analyses_of(settings).values():
        sensitivities_of(of_analysis)
    return settings


def indices_settings(values: Mapping[str, Any]) -> IndicesSettings:
    given = {key: value for key, value in values.items() if value is not None or key not in Settings.model_fields}
    for key in given:
        if key not in INDICES_KEYS:
            hint = suggestion(str(key), INDICES_KEYS, "keys here")
            if key in Settings.model_fields:
                hint = "It belongs in the parameter file of one index, or in an entry of `indices`."
            raise SettingsError(f"a paper of many indices has no such key. {hint}", str(key))
    try:
        settings = IndicesSettings.model_validate(given)
    except ValidationError as error:
        raise explain(error) from None
    consistency.check_indices(settings)
    return settings


def analyses_of(settings: Settings) -> dict[str, Settings]:
    """The complete settings of each analysis."""
    if isinstance(settings, IndicesSettings):
        raise SettingsError(
            "these indices are finished, and have no sets. Use `cpue run`, or in Python `cpue.compare`.", "indices"
        )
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


def _own_keys(settings: Settings, changes: Mapping[str, Any], place: str) -> dict[str, Any]:
    """Return the changes as validated. A dotted key becomes the whole value of its first part."""
    keys = dict.fromkeys(key.partition(".")[0] for key in changes)
    for key in _WHOLE_PAPER.intersection(keys):
        raise SettingsError("this key belongs to the whole paper. Move it to the top level.", f"{place}.{key}")
    values = _parse(undotted(settings.as_values(given_only=True) | dict(changes)), f"{place}.")
    given = (_with_valid_sensitivities(values) if "sensitivities" in keys else values).as_values(given_only=True)
    return {key: given.get(key) for key in keys if key in given or key != "filters"}


def _with_valid_sensitivities(settings: Settings) -> Settings:
    if not settings.sensitivities:
        return settings
    for name, changes in settings.sensitivities.items():
        if not changes or "sensitivities" in changes:
            raise SettingsError("give the keys that it changes, as in {family: tweedie}.", f"sensitivities.{name}")
    # A dotted key is kept as typed, since each analysis has its own value of the rest.
    valid = {
        name: _own_keys(
            settings, {key: value for key, value in changes.items() if "." not in key}, f"sensitivities.{name}"
        )
        | {key: json.loads(json.dumps(value)) for key, value in changes.items() if "." in key}
        for name, changes in settings.sensitivities.items()
    }
    return settings.model_copy(update={"sensitivities": valid})


def sensitivities_of(settings: Settings) -> dict[str, Settings]:
    """The complete settings of each sensitivity of one analysis."""
    resolved = {}
    for name, changes in settings.sensitivities.items():
        try:
            resolved[name] = changed(settings, changes)
        except SettingsError as error:
            error.key = f"sensitivities.{name}.{error.key}"
            raise
    return resolved


def _replace(values: dict[str, Any], dotted: str, value: Any) -> None:
    steps = dotted.split(".")
    holder: Any = values
    for depth, step in enumerate(steps):
        # A name from R may hold a dot of its own.
        for end in range(len(steps), depth + 1, -1):
            if isinstance(holder, dict) and depth and ".".join(steps[depth:end]) in holder:
                steps[depth:end] = [step := ".".join(steps[depth:end])]
                break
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
        if steps[: depth + 1] in (["data"], ["domain"]) and isinstance(inner, str):
            inner = {"path" if step == "data" else "data": inner}
        if not isinstance(inner, dict | list | None):
            raise SettingsError(f"'{step}' holds one value, not keys. Replace it whole.", dotted)
        holder[place] = {} if inner is None else inner
        holder = holder[place]

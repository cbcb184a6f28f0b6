"""Turn pydantic's report into one message that names the key, the value and the next step."""

import re
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from cpue_lib.errors import SettingsError, suggestion
from cpue_lib.settings.indices_keys import IndicesKeys
from cpue_lib.settings.schema import SWEEP_KEYS, Settings

_NEEDED = {
    "bool": "true or false",
    "int": "a whole number",
    "float": "a number",
    "finite": "a number",
    "string": "text (quote it if it holds ': ' or starts with a bracket)",
    "dict": "a mapping of `name: value` lines",
    "model": "a mapping of `key: value` lines",
    "tuple": "a list",
}


def explain(error: ValidationError, prefix: str = "") -> SettingsError:
    # A misspelled key also makes the right one missing; the misspelling is the cause.
    first = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    location, kind, value = first["loc"], first["type"], first["input"]
    # A blank step only tells which form of a key was given.
    location = tuple(step for step in location if str(step).strip())
    key = prefix + ".".join(str(step + 1) if isinstance(step, int) else step for step in location)
    if kind == "extra_forbidden":
        message = f"this is not a known key. {suggestion(str(location[-1]), _keys_at(location[:-1]), 'keys here')}"
        if value is None and len(location) > 1:
            message += " Inside {braces} a comma starts a new key, so quote any text that holds one."
    elif kind == "missing":
        message = "this is required, but is missing or blank. Add it."
    elif kind == "value_error":
        message = first["msg"].removeprefix("Value error, ")
    elif kind.split("_")[0] in _NEEDED:
        message = f"{_shown(value)} is not {_NEEDED[kind.split('_')[0]]}. Correct the value."
    else:
        rule = re.sub(r"^\w+ should| after validation", "", first["msg"])
        message = f"{_shown(value)} is not allowed. It must{rule}."
    return SettingsError(message, key)


def _shown(value: Any) -> str:
    text = "a blank" if value is None else repr(value)
    return text if len(text) <= 80 else f"{text[:77]}..."


def _keys_at(location: tuple[int | str, ...]) -> list[str]:
    section: type[BaseModel] = IndicesKeys if location[:1] == ("indices",) else Settings
    is_name = False
    for step in location:
        field = None if is_name else section.model_fields.get(str(step))
        is_name = field is not None and getattr(field.annotation, "__origin__", None) is dict
        if field:
            section = _section_in(field.annotation) or section
    keys = [field.alias or name for name, field in section.model_fields.items()]
    return keys if location else [*keys, *SWEEP_KEYS, "indices"]


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)

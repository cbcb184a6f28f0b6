"""The JSON Schema with which editors complete a parameter file.

Write it again with: python -m cpue_lib.runs.templates
"""

import json
from typing import Any

from cpue_lib.settings.indices_keys import IndicesKeys
from cpue_lib.settings.schema import Settings
from cpue_lib.settings.sweep import SweepKeys

_SHORT_FORMS = {
    "Source": ["string"],
    "IndexSource": ["string"],
    "Bootstrap": ["boolean"],
    "Filter": ["string"],
    "DomainTable": ["string"],
    "Author": ["string"],
    "AuthorText": ["string"],
    "Variable": ["null"],
    "Shape": ["string", "array"],
    "Closure": ["string", "array"],
    "Margins": ["string"],
    "GivenTerms": ["string", "array"],
}
_LIST_OR_MAPPING = ("join", "columns", "missing_values", "each_species")


def json_schema() -> str:
    schema = _as_typed(Settings.model_json_schema())
    schema["properties"] |= _as_typed(SweepKeys.model_json_schema())["properties"]
    schema["properties"]["each_species"]["additionalProperties"] = {"type": ["object", "string", "null"]}
    of_indices = _as_typed(IndicesKeys.model_json_schema())
    schema["properties"] |= of_indices["properties"]
    schema["$defs"] |= of_indices["$defs"]
    # A sweep may give the species and catch run by run.
    del schema["required"]
    schema["anyOf"] = [{"required": keys} for keys in (["survey", "data"], ["species", "indices"], ["sweep"])]
    for name, definition in schema["$defs"].items():
        definition["type"] = ["object", *_SHORT_FORMS.get(name, [])]
    keys = {"type": ["object", "null"], "additionalProperties": False}
    keys["properties"] = {name: {"$ref": f"#/properties/{name}"} for name in schema["properties"]}
    # An analysis may change one key within another, as `lengths.size` does.
    keys["patternProperties"] = {rf"^({'|'.join(schema['properties'])})\.": {}}
    schema["properties"]["analyses"]["additionalProperties"] = keys
    schema |= {"$schema": "https://json-schema.org/draft/2020-12/schema", "description": "A cpue parameter file."}
    return json.dumps(schema, indent=1, sort_keys=True) + "\n"


def _as_typed(schema: dict[str, Any], key: str = "") -> dict[str, Any]:
    """Allow what the reader allows: blanks, a number for text, yes for true, and one item for a list."""
    schema = {name: value for name, value in schema.items() if name != "title"}
    for name in ("properties", "$defs"):
        if name in schema:
            schema[name] = {inner: _as_typed(value, inner) for inner, value in schema[name].items()}
    for name in ("items", "additionalProperties"):
        if isinstance(schema.get(name), dict):
            schema[name] = _as_typed(schema[name])
    if "oneOf" in schema:
        schema["anyOf"] = schema.pop("oneOf")
    if "anyOf" in schema:
        schema["anyOf"] = [_as_typed(option, key) for option in schema["anyOf"]]
    for short, name in (("gt", "exclusiveMinimum"), ("ge", "minimum"), ("lt", "exclusiveMaximum"), ("le", "maximum")):
        if short in schema:
            schema[name] = schema.pop(short)
    kind = schema.get("type")
    if kind == "array" and "items" in schema:
        notes = {name: schema.pop(name) for name in ("description", "default") if name in schema}
        return notes | {
            "anyOf": [
                schema,
                schema["items"],
                {"type": "null"},
                *([{"const": "all"}] if "enum" in schema["items"] else []),
            ]
        }
    if kind == "object" and "properties" not in schema:
        schema["type"] = ["object", "null", *(["array", "string", "number"] if key in _LIST_OR_MAPPING else [])]
    elif kind in ("string", "boolean") and "enum" not in schema:
        schema["type"] = ["string", "number", "boolean"] if kind == "string" else ["boolean", "string"]
    return schema

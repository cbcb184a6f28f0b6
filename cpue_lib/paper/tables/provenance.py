"""The tables that let someone repeat the analysis."""

from typing import Any

import pandas as pd

from cpue_lib.paper.blocks import Table
from cpue_lib.paper.tables.build import rows_of
from cpue_lib.results.saying import say
from cpue_lib.settings.schema import Settings
from cpue_lib.study.study import Study
from cpue_lib.wording.marked import Text

_PRINTED = ("text", "references", "notice", "authors", "affiliations", "title", "document_number", "date", "keywords")


def inputs(study: Study) -> Table:
    """The SHA-256 of each input file."""
    return inputs_table(study.dataset.inputs, say(study, "table_inputs"))


def inputs_table(checksums: dict[str, str], caption: Text) -> Table:
    data = pd.DataFrame(checksums.items(), columns=["file", "sha256"])
    return Table("inputs", caption.markdown, [["File", "SHA-256"]], rows_of(data["file"], data["sha256"]), data, "ll")


def settings(study: Study) -> Table:
    """The settings that were given, but for those that the paper prints elsewhere."""
    return settings_table(study.settings, say(study, "table_settings"))


def settings_table(settings: Settings, caption: Text) -> Table:
    given = settings.as_values(given_only=True)
    lines = []
    for key, value in sorted(given.items()):
        if key in _PRINTED or value is None:
            continue
        if key in ("variables", "analyses", "sensitivities", "columns", "regions", "closures"):
            lines += [(f"{key}.{name}", flow(item, top=True) or "defaults") for name, item in value.items()]
        elif key in ("data", "filters", "covariates", "indices") and len(value) > 1:
            lines += [(f"{key}.{number}", flow(item, top=True)) for number, item in enumerate(value, 1)]
        else:
            lines.append((key, flow(value, top=True) or "defaults"))
    data = pd.DataFrame(lines, columns=["key", "value"])
    return Table("settings", caption.markdown, [["Key", "Value"]], rows_of(data["key"], data["value"]), data, "ll")


def flow(value: Any, top: bool = False) -> str:
    """A value on one line, much as YAML would have it."""
    if isinstance(value, dict):
        if list(value) == ["path"]:
            return value["path"]
        if list(value) == ["binomial", "positive"] and value["binomial"] == value["positive"]:
            return flow(value["positive"], top)
        text = "; ".join(key if key == item else f"{key}: {flow(item)}" for key, item in value.items())
        return text if top else f"{{{text}}}"
    if isinstance(value, list):
        if len(value) == 1 and isinstance(value[0], dict):
            return flow(value[0], top)
        text = ", ".join(map(flow, value))
        return text if top else f"[{text}]"
    if isinstance(value, bool):
        return str(value).lower()
    return ("" if top else "blank") if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)

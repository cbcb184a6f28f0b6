"""Write the advised parameter file: the user's own text, and under it each change with its reason."""

import textwrap
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import yaml

from cpue_lib.advice.advising import Advice
from cpue_lib.errors import CpueError
from cpue_lib.settings.load import make_settings, undotted
from cpue_lib.settings.schema import Settings
from cpue_lib.settings.yaml_file import as_yaml, parse_document

_HEADING = "# What follows was added by `cpue advise`. A key here replaces any value that it has above."
_REPLACED = "# (replaced below) "


def advised_text(original: str, advice: Advice, overrides: Mapping[str, Any]) -> str:
    """Where the user's layout allows no such addition, as in JSON, the settings are written afresh above it."""
    added = list(_additions(advice, overrides))
    keys = {key for _, values in added for key in values}
    tail = "".join(f"\n{_commented(reason)}\n{_lines(values)}" for reason, values in added)
    with suppress(CpueError, yaml.YAMLError):
        text = f"{_without(original, keys).rstrip()}\n\n{_HEADING}\n{tail}"
        if _read(text, advice.settings) == advice.settings.as_values():
            return text
    values = advice.settings.as_values(given_only=True)
    with suppress(CpueError):
        values |= {key: value for key, value in parse_document(original).values.items() if key == "base_dir"}
    return "".join(f"{_commented(reason)}\n" for reason, _ in added) + _lines(values)


def _read(text: str, like: Settings) -> dict[str, Any]:
    return make_settings(undotted(parse_document(text).values) | {"base_dir": like.base_dir}).as_values()


def _additions(advice: Advice, overrides: Mapping[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    final = advice.settings.as_values(given_only=True)
    if given := {key: final.get(key) for key in dict.fromkeys(key.partition(".")[0] for key in overrides)}:
        later = {key for change in advice.changes for key in change.settings} | {"sensitivities", "analyses"}
        yield "Given with -p.", {key: value for key, value in given.items() if key not in later}
    for place, change in enumerate(advice.changes):
        reason = f"{change.reason} {change.effect}"
        if advice.settings.analyses:
            yield (
                f"In the analysis '{change.analysis}', {as_yaml(change.settings).replace(chr(10), '; ')}. {reason}",
                {},
            )
        else:
            later = {key for other in advice.changes[place + 1 :] for key in other.settings}
            yield reason, {key: value for key, value in change.settings.items() if key not in later}
    if advice.changes:
        key = "analyses" if advice.settings.analyses else "sensitivities"
        yield "The paper shows the first model beside the advised one.", {key: final[key]}


def _lines(values: Mapping[str, Any]) -> str:
    text = ""
    for key, value in values.items():
        if key in ("analyses", "sensitivities"):
            inner = {name: textwrap.indent(as_yaml(own or {}), "    ") for name, own in value.items()}
            text += f"{key}:\n" + "".join(
                f"  {as_yaml({name: None}).removesuffix(' null')}\n{own}\n" for name, own in inner.items()
            )
        else:
            text += f"{as_yaml({key: value})}\n"
    return text


def _commented(text: str) -> str:
    return textwrap.fill(" ".join(text.split()), 118, initial_indent="# ", subsequent_indent="# ")


def _without(text: str, keys: set[str]) -> str:
    """Turn into comments the top-level keys that are given again, and any dotted key within them."""
    lines, root = text.split("\n"), yaml.compose(text.replace("\\", "/").replace("\xa0", " "), Loader=yaml.BaseLoader)
    assert root
    starts = [key.start_mark.line for key, _ in root.value]
    for (key, _), start, end in zip(root.value, starts, [*starts[1:], len(lines)], strict=True):
        if any(f"{key.value}.".startswith(f"{given}.") for given in keys):
            lines[start:end] = [
                line if line.lstrip()[:1] in ("", "#") else _REPLACED + line for line in lines[start:end]
            ]
    return "\n".join(lines)

"""Read YAML as it was meant. YAML 1.1 takes `no` for false, `18:00` for 1080 and `0501` for 321; this does not."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from cpue_lib.errors import SettingsError
from cpue_lib.files import decode, read_bytes

MAX_DEPTH = 20
MAX_VALUES = 200_000
MAX_BYTES = 5_000_000

_INTEGER = re.compile(r"[-+]?(0|[1-9]\d{0,17})")
_DECIMAL = re.compile(r"[-+]?((0|[1-9]\d{0,17})(\.\d*)?|\.\d+)([eE][-+]?\d{1,2})?")
_QUOTED_PATH = re.compile(r'"((?:[A-Za-z]:)?[^"\n:]*\\[^"\n]*\.(?:csv|tsv|txt|gz|xlsx?|sas7bdat|xpt|parquet|md|'
                          r'rds|rdata|rda|ipynb|geojson|json))"', re.IGNORECASE)  # fmt: skip


class TypedInt(int):
    """A number that remembers its spelling, in case text was wanted."""

    spelling: str


class TypedFloat(float):
    spelling: str


@dataclass
class Document:
    """The values of a YAML text, and the line of each dotted key."""

    values: Any = None
    lines: dict[str, int] = field(default_factory=dict)
    size: int = 0

    def line_of(self, key: str) -> int | None:
        """The line of a key, or of the nearest key that holds it."""
        while key and key not in self.lines:
            key = key.rpartition(".")[0]
        return self.lines.get(key)


def read_document(path: Path) -> Document:
    document = parse_document(decode(read_bytes(path, str(path), MAX_BYTES), str(path)))
    if not isinstance(document.values, dict):
        raise SettingsError("this is not a parameter file. Write one `key: value` to a line, starting with `species:`.")
    return document


def parse_document(text: str) -> Document:
    # Inside double quotes YAML would read the \n of "data\new.csv" as a line break.
    text = _QUOTED_PATH.sub(lambda m: m[0] if "\\\\" in m[0][3:] else m[0].replace("\\", "\\\\"), text)
    # Text pasted from a web page or Word brings no-break spaces into the indentation.
    text = re.sub(r"^[ \xa0-]*\xa0|:\xa0", lambda m: m[0].replace("\xa0", " "), text, flags=re.MULTILINE)
    document = Document()
    try:
        root = yaml.compose(text, Loader=yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        raise SettingsError(_syntax_message(error, text)) from None
    except yaml.YAMLError:
        raise SettingsError("the text holds a control character. Save it again as plain UTF-8 text.") from None
    except RecursionError:
        raise _too_deep() from None
    document.values = None if root is None else _value(root, (), document)
    return document


def as_yaml(values: Mapping[str, Any]) -> str:
    """Return a line for each key, to paste into a parameter file."""
    lines = (
        yaml.safe_dump([item], default_flow_style=True, width=10**6, sort_keys=False, allow_unicode=True).strip()[1:-1]
        for pair in values.items()
        for item in pair
    )
    return "\n".join(f"{key}: {value}" for key, value in zip(lines, lines, strict=True))


def parse_override(text: str) -> Any:
    """The value of a -p option. The shell has used up its quotes, so a title may hold # or ': ' as it stands."""
    if text.lstrip().startswith(("{", "[", '"', "'")):
        return parse_document(text).values
    return _scalar(text.strip())


def _syntax_message(error: yaml.MarkedYAMLError, text: str) -> str:
    marks = [mark.line + 1 for mark in (error.context_mark, error.problem_mark) if mark]
    where = " to ".join(map(str, dict.fromkeys(marks)))
    tab = "\t" in text.split("\n")[marks[-1] - 1]
    hint = "Indent with spaces, not tabs." if tab else (
        "Check the indentation and brackets, and put 'single quotes' around a value that holds ': ' or a backslash, "
        "or starts with a symbol."
    )  # fmt: skip
    return f"line {where} is not valid YAML ({error.problem}). {hint}"


def _too_deep() -> SettingsError:
    return SettingsError(f"the values are nested over {MAX_DEPTH} deep. Look for an alias (*name) that holds itself.")


def _value(node: yaml.Node, path: tuple[str, ...], document: Document) -> Any:
    document.size += 1
    if len(path) > MAX_DEPTH:
        raise _too_deep()
    if document.size > MAX_VALUES:
        raise SettingsError(f"the file holds over {MAX_VALUES:,} values. Look for aliases (*name) that multiply.")
    if isinstance(node, yaml.ScalarNode):
        return node.value if node.style else _scalar(node.value)
    if isinstance(node, yaml.MappingNode):
        return _mapping(node, path, document)
    items = []
    for number, item in enumerate(node.value, 1):
        document.lines[".".join((*path, str(number)))] = item.start_mark.line + 1
        items.append(_value(item, (*path, str(number)), document))
    return items


def _mapping(node: yaml.MappingNode, path: tuple[str, ...], document: Document) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    pairs: dict[str, Any] = {}
    seen: dict[str, int] = {}
    for key, value in node.value:
        line = key.start_mark.line + 1
        if not isinstance(key, yaml.ScalarNode):
            raise SettingsError(f"line {line} has a list or mapping where a key should be. Check its brackets.")
        dotted = ".".join((*path, key.value))
        if key.value in seen:
            raise SettingsError(f"this key is given twice, on lines {seen[key.value]} and {line}. Keep one.", dotted)
        seen[key.value] = document.lines[dotted] = line
        content = _value(value, (*path, key.value), document)
        if key.value == "<<" and isinstance(content, dict):
            merged = content
        else:
            pairs[key.value] = content
    return merged | pairs


def _scalar(text: str) -> Any:
    """Null, a plain number or text. Words such as `true` and `no` stay text until a key asks for a flag."""
    if text in ("", "~", "null", "Null", "NULL"):
        return None
    if not _DECIMAL.fullmatch(text):
        return text
    number = TypedInt(text) if _INTEGER.fullmatch(text) else TypedFloat(text)
    number.spelling = text
    return number

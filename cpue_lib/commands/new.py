"""What `cpue new` prints: a parameter file to start from."""

import os
import re
import textwrap
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from cpue_lib import resources
from cpue_lib.data import guessing
from cpue_lib.data.expressions.evaluate import numbers_of
from cpue_lib.data.guessing import Profile, named
from cpue_lib.data.inputs import Inputs
from cpue_lib.data.table import Table
from cpue_lib.data.values import as_labels
from cpue_lib.errors import CpueError, OutputError, about, some
from cpue_lib.settings.expression import quoted
from cpue_lib.settings.load import make_settings

_OPENING = """\
# A parameter file for cpue. Check every line marked GUESS, save this as a .yaml file, and then run
#     cpue check FILE.yaml    to see the sets and any warnings
#     cpue advise FILE.yaml   to see what the data say of the model
#     cpue run FILE.yaml      to make the paper
# Every key is described in docs/parameters.md.
"""
_WHICH_INDEX = """
# The index is the model's mean prediction over all the sets, which follows the whole stock best.
# To continue a series from the SAS programs, which describe a typical set, delete the next line, and give
# each smooth `quantiles: 4` in place of its type (docs/which-index.md).
margins: predicted
# strata: {variable: area, areas: {East: 1200, West: 800}}   # if the areas differ in size
# trip: COLUMN                         # if sets come in trips, so that the CVs are checked for clustering"""
_SUGGESTED, _MOST_LEVELS = 12, 15


def write_starter(data: Path, reading: dict[str, Any], file: Path) -> None:
    text = starter(data, reading, file.parent)
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with file.open("x", encoding="utf-8", errors="backslashreplace") as stream:
            stream.write(text)
    except OSError as error:
        why = "already exists" if file.exists() else f"cannot be written ({error.strerror})"
        raise OutputError(f"'{file}' {why}. Choose another name with --out.") from None


def in_ascii(text: str) -> str:
    """Return the YAML in ASCII, which survives any shell's redirection. Python's escapes are also YAML's."""
    # In double quotes that end as a file's name does, a backslash would be read as part of a Windows path.
    text = re.sub(r'("[^"\n]*[^\x00-\x7f][^"\n]*)\.(\w+")', r"\1\\x2e\2", text)
    return text.encode("ascii", "backslashreplace").decode()


def starter(data: Path, reading: dict[str, Any], folder: Path | None = None) -> str:
    """`folder` is where the parameter file will be, if not here."""
    source = {"path": data.as_posix(), **reading}
    settings = make_settings({"species": "-", "survey": "-", "catch": "-", "data": source, "spellings": "keep"})
    with about("data"):
        table = Inputs(settings).sets()
        columns = guessing.profiles(table)
    given = settings.as_values(given_only=True)["data"][0]
    if folder and not data.is_absolute():
        source["path"] = given["path"] = _seen_from(folder, data).as_posix()
    used: set[str] = set()
    lines = [
        f"# yaml-language-server: $schema={resources.SCHEMA.as_uri()}",
        _OPENING,
        _guess("species", "Name of the species", "the common name, as the paper should print it"),
        _guess("survey", data.name.split(".")[0].replace("_", " ") + " survey", "the survey's name"),
        "# scientific_name:\n# authors: []\n# document_number:\n",
        _guess("data", given if reading else source["path"], "the path is relative to this file"),
        *_sets(columns, used),
        "\n# Conditions that a set must meet, each with its reason for the paper.\n# filters:",
        "#   - {keep: depth <= 183, reason: deeper than the species' range}",
        *_one_survey(columns, table),
        "",
        *_variables(columns, used, table),
        _WHICH_INDEX,
        "",
        *textwrap.wrap(
            f"The table's columns: {', '.join(column.name for column in columns)}",
            110,
            initial_indent="# ",
            subsequent_indent="#   ",
        ),
    ]
    return "\n".join(lines) + "\n"


def _seen_from(folder: Path, data: Path) -> Path:
    try:
        return Path(os.path.relpath(data.parent.resolve(), folder.resolve()), data.name)
    except ValueError:  # On another Windows drive.
        return data.resolve()


class _Dumper(yaml.SafeDumper):
    """Puts text with accents in double quotes, the only place where an escape can stand for them."""

    def represent_scalar(self, tag: str, value: Any, style: str | None = None) -> yaml.ScalarNode:
        return super().represent_scalar(tag, value, style if value.isascii() and value.isprintable() else '"')


def _yaml(value: Any) -> str:
    """On one line."""
    text = yaml.dump([value], Dumper=_Dumper, default_flow_style=True, width=10**6, sort_keys=False, allow_unicode=True)
    return text.strip()[1:-1]


def _guess(key: str, value: Any, remark: str) -> str:
    return f"{f'{key}: {_yaml(value)}':<38} # GUESS: {' '.join(remark.split())}"


def _choice(key: str, options: list[Profile], remark: str, used: set[str]) -> str:
    if not options:
        return _guess(f"# {key}", "COLUMN", f"{remark}; none was found")
    used.add(options[0].name)
    others = f" (or {some((option.name for option in options[1:]), 4)})" if len(options) > 1 else ""
    return _guess(key, options[0].name, remark + others)


def _sets(columns: list[Profile], used: set[str]) -> Iterator[str]:
    years, dates = guessing.years(columns), guessing.dates(columns)
    if dates and not years:
        used.add(dates[0].name)
        yield _guess("year", f"year({quoted(dates[0].name)})", "the year of a set")
    else:
        yield _choice("year", years, "the year of a set", used)
    sizes = guessing.stratum_sizes(columns)
    free = [column for column in columns if column.name not in used and column not in sizes]
    efforts = guessing.efforts(free)
    catches = guessing.catches(free, has_effort=bool(efforts))
    yield _choice("catch", catches, "a column or a sum; for a separate table of catches see catch_table", used)
    used |= {column.name for column in columns if catches and (column in catches or column.echoes(catches[0]))}
    if catches and not guessing.needs_effort(catches[0]):
        efforts = []
        yield "# There is no effort, because that catch seems to be a rate already."
    else:
        yield _choice("effort", efforts, "a column or a product; leave out if the catch is a rate", used)
    # Fractions of a hook are hundreds or thousands, and fractions of a fish are a weight.
    per_hooks = bool(efforts) and "hook" in efforts[0].name.lower() and efforts[0].is_whole
    per_hooks = per_hooks and not re.search("hour|hr|min", efforts[0].name.lower())
    counted = per_hooks and all(catch.is_whole for catch in catches[:1])
    yield _guess("per", 100 if per_hooks else 1, "CPUE = catch / effort x per")
    yield _guess("cpue_units" if counted else "# cpue_units", "fish per 100 hooks", "the units of CPUE")
    places = {key: guessing.degrees(columns, key) for key in ("latitude", "longitude")}
    for key, options in places.items():
        yield _choice(
            key, options * all(places.values()), "decimal degrees for the maps, west and south negative", used
        )
    if vessels := [column for column in named(columns, "vessel") if not guessing.is_measured(column)]:
        yield _choice("vessel", vessels, "the column that identifies the vessel", used)
        yield _guess("confidential", True, "false for a research survey, whose positions may be shown")


def _one_survey(columns: list[Profile], table: Table) -> Iterator[str]:
    for column in guessing.surveys(columns, next(iter(guessing.years(columns)), None))[:1]:
        sizes = as_labels(table.get(column.name)).value_counts().sort_values(ascending=False, kind="stable")
        listed = some([f"{name} ({rows:,} rows)" for name, rows in sizes.items()], 8)
        yield f"# GUESS: the file holds several surveys: {' '.join(listed.split())}."
        yield "# An index is of one survey. To choose it, remove the # from `filters:` above and from the next line."
        value = sizes.index[0] if column.is_numeric else repr(sizes.index[0])
        yield f"#   - {_yaml({'keep': f'{quoted(column.name)} == {value}', 'reason': 'another survey'})}"


def _variables(columns: list[Profile], used: set[str], table: Table) -> Iterator[str]:
    sizes = guessing.stratum_sizes(columns)
    free = [column for column in columns if column.name not in used and column.levels > 1 and column not in sizes]
    complete = [column for column in free if column.blank.mean() < 0.01]
    chosen = [
        *[column for column in named(complete, "area") if column.levels <= 15 and not guessing.is_measured(column)][:1],
        *[column for column in named(complete, "depth") if column.is_numeric][:1],
    ]
    others = [
        column
        for column in free
        if column.name not in {other.name for other in chosen}
        and column.rank("identifier") is None
        and not column.is_serial
    ]
    others.sort(key=lambda column: not _smooth(column))
    yield "# Candidates for the model, besides year. Remove the # to add one; none may be derived from the catch."
    yield "variables:"
    for place, column in enumerate(
        [*chosen, *[c for c in others if c.is_numeric or c.levels <= 30 or c in sizes.values()][:_SUGGESTED]]
    ):
        name = _variable_name(column) or f"variable_{place}"
        spec: dict[str, Any] = {} if name == column.name else {"from": column.name}
        classes = column.is_numeric and column.levels > _MOST_LEVELS and column not in sizes.values()
        remark = (
            "in quartiles; or use breaks, or type: continuous" if classes else f"a factor of {column.levels} levels"
        )
        if smooth := _smooth(column):
            classes, spec, remark = False, spec | smooth, "a smooth curve; or use quantiles: 4 in place of its type"
        if column.blank.any():
            remark += f"; blank in {column.blank.sum():,} rows"
        yield _guess(
            f"  {'' if place < len(chosen) else '# '}{_yaml(name)}",
            spec | {"quantiles": 4} if classes else spec,
            remark,
        )
    yield from () if named(columns, "day_of_year") else _day_of_year(columns, table)
    for size, strata in list(sizes.items())[:1]:
        spec = {"variable": _variable_name(strata), "areas": size.name}
        yield _guess("# strata", spec, "that column seems to hold the areas of these strata")


def _smooth(column: Profile) -> dict[str, Any]:
    """Return the keys of a smooth for a depth, a temperature or a day of the year, and none for any other column."""
    if not column.is_numeric or column.levels <= _MOST_LEVELS:
        return {}
    if column.rank("day_of_year") is not None and column.numbers.min() >= 1 and column.numbers.max() <= 366:
        return _season(column.numbers)
    return {"type": "smooth"} if named([column], "depth") or named([column], "temperature") else {}


def _day_of_year(columns: list[Profile], table: Table) -> Iterator[str]:
    for source in [f"day_of_year({quoted(date.name)})" for date in guessing.dates(columns)[:1]]:
        # A date that cannot be read gets its message if it is used.
        with suppress(CpueError):
            days = numbers_of(source, table)
            if len(days := np.unique(days[~np.isnan(days)])) > _MOST_LEVELS:
                yield _guess("  # day_of_year", {"from": source} | _season(days), "a smooth curve for the season")


def _season(days: np.ndarray) -> dict[str, Any]:
    """A season closes on itself only in a survey that runs through the turn of the year."""
    return {"type": "smooth"} | ({"cyclic": [0.5, 366.5]} if days.min() <= 45 and days.max() >= 320 else {})


def _variable_name(column: Profile) -> str:
    plain = unicodedata.normalize("NFKD", column.name.lower()).encode("ascii", "ignore").decode()
    return re.sub(r"\W+", "_", plain).strip("_")

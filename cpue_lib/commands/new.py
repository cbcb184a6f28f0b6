"""What `cpue new` prints: a parameter file to start from."""

import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from cpue_lib import resources
from cpue_lib.data import guessing
from cpue_lib.data.guessing import Profile, named
from cpue_lib.data.inputs import Inputs
from cpue_lib.errors import about, some
from cpue_lib.settings.load import make_settings

_OPENING = """\
# A parameter file for cpue. Check every line marked GUESS, save this as a .yaml file, and then run
#     cpue check FILE.yaml    to see the sets and any warnings
#     cpue run FILE.yaml      to make the paper
# Every key is described in docs/parameters.md.
"""
_WHICH_INDEX = """
# By default the index is that of a typical set, as in the SAS programs. Keep that to continue an earlier series.
# For a new index of the whole stock, remove the # below. docs/which-index.md says more.
# margins: predicted                   # the mean over all the sets
# strata: {variable: area, areas: {East: 1200, West: 800}}   # with it, if the areas differ in size
# trip: COLUMN                         # if sets come in trips, so that the CVs are checked for clustering"""
_SUGGESTED = 12


def starter(data: Path, reading: dict[str, Any]) -> str:
    source = {"path": data.as_posix(), **reading}
    settings = make_settings({"species": "-", "survey": "-", "catch": "-", "data": source, "spellings": "keep"})
    with about("data"):
        columns = guessing.profiles(Inputs(settings).table(settings.data, "data"))
    given = settings.as_values(given_only=True)["data"][0]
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
        "#   - {keep: depth <= 183, reason: deeper than the species' range}\n",
        *_variables(columns, used),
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


def _yaml(value: Any) -> str:
    """On one line, and in ASCII, which survives any shell's redirection."""
    return yaml.safe_dump([value], default_flow_style=True, width=10**6, sort_keys=False).strip()[1:-1]


def _guess(key: str, value: Any, remark: str) -> str:
    return f"{f'{key}: {_yaml(value)}':<38} # GUESS: {remark}"


def _quoted(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z_]\w*", name) else f"`{name}`"


def _choice(key: str, options: list[Profile], remark: str, used: set[str]) -> str:
    if not options:
        return _guess(f"# {key}", "COLUMN", f"{remark}; none was found")
    used.add(options[0].name)
    others = f" (or {some((option.name for option in options[1:]), 4)})" if len(options) > 1 else ""
    return _guess(key, options[0].name, remark + others)


def _sets(columns: list[Profile], used: set[str]) -> Iterator[str]:
    numeric = [column for column in columns if column.numbers is not None]
    years, dates = named(numeric, "year"), named(columns, "date")
    years = years or [column for column in numeric if np.isin(np.asarray(column.numbers), range(1900, 2100)).all()]
    if dates and not years:
        used.add(dates[0].name)
        yield _guess("year", f"year({_quoted(dates[0].name)})", "the year of a set")
    else:
        yield _choice("year", years, "the year of a set", used)
    catches = guessing.catches(columns)
    yield _choice("catch", catches, "a column or a sum; for a separate table of catches see catch_table", used)
    used |= {column.name for column in catches}
    is_rate = bool(catches) and catches[0].rank("rate") is not None
    efforts = [] if is_rate else [column for column in named(numeric, "effort") if column.is_amount]
    yield _choice("effort", efforts, "a column or a product; leave out if the catch is a rate", used)
    per_hooks = bool(efforts) and "hook" in efforts[0].name.lower()
    yield _guess("per", 100 if per_hooks else 1, "CPUE = catch / effort x per")
    yield _guess("cpue_units" if per_hooks else "# cpue_units", "fish per 100 hooks", "the units of CPUE")
    places = {key: named(numeric, key) for key in ("latitude", "longitude")}
    for key, options in places.items():
        yield _choice(
            key, options * all(places.values()), "decimal degrees for the maps, west and south negative", used
        )
    if vessels := named(columns, "vessel"):
        yield _choice("vessel", vessels, "the column that identifies the vessel", used)
        yield _guess("confidential", True, "false for a research survey, whose positions may be shown")


def _variables(columns: list[Profile], used: set[str]) -> Iterator[str]:
    free = [column for column in columns if column.name not in used and column.levels > 1]
    complete = [column for column in free if column.blank.mean() < 0.01]
    chosen = [
        *[column for column in named(complete, "area") if column.levels <= 15][:1],
        *[column for column in named(complete, "depth") if column.numbers is not None][:1],
    ]
    others = [
        column
        for column in free
        if column.name not in {own.name for own in chosen} and column.rank("identifier") is None
    ]
    yield "# Candidates for the model, besides year. Remove the # to add one; none may be derived from the catch."
    yield "variables:"
    for place, column in enumerate(
        [*chosen, *[c for c in others if c.numbers is not None or c.levels <= 30][:_SUGGESTED]]
    ):
        name = re.sub(r"\W+", "_", column.name.lower(), flags=re.ASCII).strip("_") or f"variable_{place}"
        spec: dict[str, Any] = {} if name == column.name else {"from": column.name}
        classes = column.numbers is not None and column.levels > 15
        remark = (
            "in quartiles; or use breaks, or type: continuous" if classes else f"a factor of {column.levels} levels"
        )
        if column.blank.any():
            remark += f"; blank in {column.blank.sum():,} rows"
        yield _guess(
            f"  {'' if place < len(chosen) else '# '}{_yaml(name)}",
            spec | {"quantiles": 4} if classes else spec,
            remark,
        )

"""The computed columns of the settings."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from cpue_lib.data.expressions.evaluate import evaluate
from cpue_lib.data.table import Table
from cpue_lib.data.values import Value
from cpue_lib.errors import about
from cpue_lib.settings.expression import names


def with_computed(table: Table, sources: Mapping[str, str], replacing: bool = False) -> Table:
    known: dict[str, tuple[np.ndarray, Value]] = {}

    def compute(name: str, sets: Table) -> Value:
        if name not in known or not np.array_equal(known[name][0], sets.rows):
            # Seeing only earlier computed columns rules out a circle.
            visible = _without(sets, list(sources)[list(sources).index(name) :])
            with about(f"columns.{name}"):
                known[name] = sets.rows, evaluate(sources[name], visible)
        return known[name][1]

    table = _without(table, list(sources)) if replacing else table
    for name in sources:
        with about(f"columns.{name}"):
            table = table.with_column(name, partial(compute, name))
    return table


def columns_read(source: str, computed: Mapping[str, str]) -> set[str]:
    """The columns that an expression names, and those that its computed ones name in turn."""
    read = names(source)
    for name in reversed(list(computed)):
        if name in read:
            read |= names(computed[name])
    return read


def _without(table: Table, hidden: list[str]) -> Table:
    return replace(table, columns={name: get for name, get in table.columns.items() if name not in hidden})

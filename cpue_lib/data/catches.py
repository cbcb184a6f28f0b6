"""Catch and lengths from tables with a row a species or a row a fish."""

import numpy as np
import pandas as pd

from cpue_lib.data.codes import check_codes
from cpue_lib.data.column import Column
from cpue_lib.data.expressions.evaluate import condition_of, evaluate
from cpue_lib.data.inputs import Inputs
from cpue_lib.data.joins import open_joined, set_of_each_row
from cpue_lib.data.repeats import check_repeated_catches, check_repeated_fish
from cpue_lib.data.table import Table, table_count
from cpue_lib.data.values import as_labels, as_numbers
from cpue_lib.errors import DataError, about
from cpue_lib.settings.data_keys import CatchTable, Lengths
from cpue_lib.settings.expression import names


def amounts(source: str, table: Table, noun: str) -> np.ndarray:
    """A catch, effort or length. A negative one is a code, and so is one hidden inside a sum."""
    parts = [name for name in sorted(names(source) - {source}) if table.find(name) and not table.find(source)]
    for part in [*parts, source]:
        value = evaluate(part, table)
        if part != source and not (isinstance(value, Column) and value.is_numeric()):
            continue
        numbers = as_numbers(value)
        # A column that is mostly negative, such as a longitude in a condition, is no amount.
        if (numbers < 0).any() and (part == source or (numbers < 0).mean() < 0.5):
            raise DataError(
                f"{table.fault(value, int(np.argmax(numbers < 0)))} is negative, which {noun} cannot be. "
                "Correct it, or list it under `missing_values` if it means not recorded."
            )
    return numbers


def summed_catch(sets: Table, kept: Table, spec: CatchTable, inputs: Inputs) -> dict[str, np.ndarray]:
    """The `catch` of each kept set; a set with no row caught nothing. A size class adds two more columns."""
    rows = open_joined(spec, inputs, "catch_table")
    with about("catch_table.join"):
        keys, owner = set_of_each_row(sets, kept, rows, spec, inputs)
    used = rows.where(owner >= 0)
    with about("catch"):
        catch = amounts(inputs.settings.catch, used, "a catch")
        check_codes([inputs.settings.catch], inputs.settings, used, inputs.notes, catch=True)
    check_repeated_catches(inputs.settings, used, owner[owner >= 0], catch, kept, inputs.notes)
    columns = {"catch": catch}
    if spec.size:
        with about("catch_table.size"):
            inside = condition_of(spec.size, used)
        unmeasured = np.isnan(inside)
        inside[unmeasured] = {"exclude": 0, "include": 1, "omit_set": np.nan}[spec.unmeasured]
        columns["catch"] = np.where((inside == 0) | (catch == 0), 0, catch * inside)
        columns |= {"catch_of_all_sizes": np.nan_to_num(catch), "catch_unmeasured": np.nan_to_num(catch) * unmeasured}
    per_row = np.zeros((len(columns), len(rows)))
    per_row[:, owner >= 0] = list(columns.values())
    return dict(zip(columns, map(keys.totals, per_row), strict=True))


def read_fish(sets: Table, kept: Table, spec: Lengths, inputs: Inputs) -> pd.DataFrame:
    """The fish of the kept sets: the position of the `set`, `length`, and whether that was `estimated`."""
    rows = open_joined(spec, inputs, "lengths")
    with about("lengths.join"):
        _, owner = set_of_each_row(sets, kept, rows, spec, inputs)
    used = rows.where(owner >= 0)
    column = inputs.settings.species_column
    if not spec.keep and used.find(column) and len(set(as_labels(used.get(column)).dropna())) > 1:
        inputs.notes.warn(
            "The length records hold more than one species, and the lengths shown are of them all.",
            f'Choose the species with `lengths.keep`, as in {column} == "NAME".',
        )
    with about("lengths.length"):
        length = amounts(spec.length, used, "a length")
    if (length == 0).any():
        inputs.notes.warn("A length of zero was taken as not measured.", rows=used.name_rows(length == 0))
    with about("lengths.estimated"):
        estimated = condition_of(spec.estimated, used) if spec.estimated else np.zeros(len(used))
    if unmarked := (np.isnan(estimated) & (length > 0)).sum():
        lengths = table_count(used, unmarked, "length")
        inputs.notes.state(
            f"Where it was not marked whether a length was estimated ({lengths}), it counts as measured."
        )
    check_repeated_fish(inputs.settings, used, owner[owner >= 0], length, kept, inputs.notes)
    return pd.DataFrame(
        {"set": owner[owner >= 0], "length": np.where(length > 0, length, np.nan), "estimated": estimated == 1}
    )

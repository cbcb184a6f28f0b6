"""Stop or warn where lengths are not what they seem: codes, mixed units, or rows that stand for several fish."""

import re

import numpy as np
import pandas as pd

from cpue_lib.data.codes import check_codes
from cpue_lib.data.column import Column
from cpue_lib.data.expressions.computed import columns_read
from cpue_lib.data.expressions.evaluate import evaluate
from cpue_lib.data.inputs import Inputs
from cpue_lib.data.notes import Notes
from cpue_lib.data.table import Table, table_count
from cpue_lib.data.values import as_numbers, is_numeric
from cpue_lib.errors import DataError, some
from cpue_lib.settings.expression import fold_name, names
from cpue_lib.wording.text import plain_name

_FACTORS = np.array([10, 25.4, 100, 1000, 2.54])
"""Between millimetres, centimetres, inches and metres."""
_COUNT = re.compile(r"(hl)?(n|no|num|number|count|freq|frequency)(of)?(fish|measured|at(length|lngt|len))?")
_SIZE = re.compile(r"len|lngt|size|^(fl|tl|sl|pcl|cw|cl)(mm|cm)?$")


def check_size_rule(
    condition: str, table: Table, met: np.ndarray, owner: np.ndarray, year: np.ndarray, inputs: Inputs
) -> None:
    """Look at the lengths that a condition on the rows of a catch table compares. `met` is its outcome."""
    for name in sorted(filter(table.find, names(condition))):
        value = evaluate(name, table)
        if not (_SIZE.search(fold_name(name)) and isinstance(value, Column) and is_numeric(value)):
            continue
        length = as_numbers(value)
        if (counted := (length <= 0) & (met == 1)).any():
            raise DataError(
                f"{table.fault(value, int(counted.argmax()))} is zero or negative, which a length cannot be, and meets "
                "this condition. Correct it, or list it under `missing_values` if it means not measured."
            )
        check_codes([name], inputs.settings, table, inputs.notes)
        # A rule that names a further column may allow for the units itself.
        if len(set(filter(table.find, columns_read(condition, {})))) == 1 or "where" not in condition:
            check_units(name, table, length, owner, year, inputs.notes)


def check_units(
    source: str, table: Table, length: np.ndarray, owner: np.ndarray, year: np.ndarray, notes: Notes
) -> None:
    """A change of units moves the middle and the top of the lengths by one known factor. A year class does not."""
    known = length > 0
    logs = pd.Series(np.log(length[known]))
    # One set may well hold only fish of two fifths the usual length.
    for group, least, factors in ((year[known], 10, _FACTORS), (owner[known], 1, _FACTORS[:-1])):
        tops = logs.groupby(group).quantile(0.9)[logs.groupby(group).size() >= least].sort_values()
        if len(tops) < 2 or (gaps := np.diff(tops)).max() < np.log(1.8):
            continue
        larger, smaller = (
            np.isin(group, side) for side in (tops.index[gaps.argmax() + 1 :], tops.index[: gaps.argmax() + 1])
        )
        shifts = logs[larger].quantile([0.5, 0.9]) - logs[smaller].quantile([0.5, 0.9])
        matches = factors[np.abs(shifts.to_numpy() - np.log(factors)[:, None]).max(axis=1) < np.log(1.35)]
        if len(matches) and min(larger.sum(), smaller.sum()) >= 5:
            odd = np.zeros(len(table), dtype=bool)
            odd[known] = larger
            when = sorted(set(year[odd]))
            notes.warn(
                f"The values of {plain_name(source)} are about {matches[0]:g} times as large in "
                f"{some(when, 8) if least > 1 else table_count(table, odd.sum())} as elsewhere. "
                "These lengths may be in other units, and were used as they stand.",
                f"If so, convert them, as in where(condition, {source} / {matches[0]:g}, {source}).",
                table.name_rows(odd),
            )
            return


def check_uncounted(table: Table, notes: Notes) -> None:
    """Call for a table of lengths that was given no `count`."""
    for name in table.columns:
        column = table.get(name) if _COUNT.fullmatch(fold_name(name)) else None
        if not (isinstance(column, Column) and all(name in sheet.columns for sheet in table.sheets)):
            continue
        values = column.lenient_numbers()
        # The fish of a set may be numbered 1, 2, 3.
        if (values > 1).any() and np.mean(np.diff(values) == 1) < 0.4:
            notes.warn(
                f"Each row of the length records was taken as one fish, though they have a column {plain_name(name)}.",
                f"If it holds the number of fish in the row, set `lengths.count: {name}`. If not, set it to 1.",
            )
            return

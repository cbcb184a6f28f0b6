"""Warn of numbers that look like codes for not recorded."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from cpue_lib.data.column import Column
from cpue_lib.data.expressions.computed import columns_read
from cpue_lib.data.notes import Notes
from cpue_lib.data.reading import numbers
from cpue_lib.data.table import Table, table_count
from cpue_lib.settings.schema import Settings
from cpue_lib.wording.text import plain_name

_CODE = re.compile(r"-9+(\.9+)?|9{2,}(\.9+)?|-?(8{3,}|7{3,})|-1")
_IN_CATCHES = (99, 99.9, 99.99, 777, 888, 999, 999.9, 999.99, 7777, 8888, 9999, 9999.9, 9999.99, 99999, 999999, 9999999)


def is_code(value: float) -> bool:
    return bool(_CODE.fullmatch(numbers.show(value)))


def check_codes(sources: Iterable[str], settings: Settings, table: Table, notes: Notes, catch: bool = False) -> None:
    read = {name for source in sources for name in columns_read(source, settings.columns)}
    for name in sorted(read):
        column = table.get(name) if table.find(name) else None
        if not (isinstance(column, Column) and column.is_numeric()):
            continue
        values = column.numbers()
        for code in _in_catches(values) if catch else _in_measurements(values):
            shown = "A value" if table.private else f"The value {numbers.show(code)}"
            notes.warn(
                f"{shown} of {plain_name(name)} looks like a code for missing, but was used as a "
                f"{'catch' if catch else 'measurement'} in {table_count(table, (values == code).sum())}.",
                f"If it is a code, list it for '{name}' under `missing_values`.",
                table.name_rows(values == code),
            )


def _in_measurements(values: np.ndarray) -> Iterator[float]:
    distinct = np.unique(values[~np.isnan(values)])
    suspects = [x for x in {*distinct[:2], *distinct[-2:]} if is_code(x)]
    rest = distinct[~np.isin(distinct, suspects)]
    if len(rest) < 2:
        return
    for code in sorted(suspects):
        gap = max(rest[0] - code, code - rest[-1])
        if gap > (rest[-1] - rest[0]) / 2 or (code < 0 <= rest[0] and gap > 2 * np.median(np.diff(rest))):
            yield code


def _in_catches(values: np.ndarray) -> Iterator[float]:
    """Catches have a long tail, so a code must lie far beyond it or be much commoner than the values around it."""
    distinct, times = np.unique(values[values >= 40], return_counts=True)
    suspect = np.isin(distinct, _IN_CATCHES)
    largest = distinct[~suspect].max(initial=0)
    for code, n_times in zip(distinct[suspect], times[suspect], strict=True):
        near = times[~suspect & (np.abs(distinct - code) < code / 4)].max(initial=0)
        if code > (2 if n_times == 1 else 1.25) * largest or n_times >= max(3, 4 * near + 1):
            yield code

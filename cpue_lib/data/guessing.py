"""Guess from names and values what each column of an unknown table is for."""

import re
from dataclasses import dataclass

import numpy as np

from cpue_lib.data.column import Column
from cpue_lib.data.table import Table
from cpue_lib.errors import DataError

# Each role's words, the most telling first.
_WORDS = {
    "year": ["year", "yr", "yyyy"],
    "date": ["date", "datetime"],
    "latitude": ["latitude", "lat", "slat", "declat", "decslat"],
    "longitude": ["longitude", "lon", "long", "slon", "declon", "decslon"],
    "vessel": ["vessel", "boat"],
    "effort": ["effort", "hooks", "hook count", "numhooks", "traps", "pots", "swept", "duration", "hours", "minutes"],
    "rate": ["cpue", "density"],
    "catch": ["catch", "caught", "count", "number", "kept", "weight", "num", "total"],
    "area": ["area", "region", "zone", "stratum", "estuary"],
    "depth": ["depth"],
    "identifier": ["station", "id", "key", "present"],
    "other": ["set", "month", "day", "time", "temp", "temperature", "salinity", "soak", "skates",
              "bait", "baits", "hook", "x", "y"],
}  # fmt: skip


@dataclass(frozen=True)
class Profile:
    """`numbers` are the column's values if it holds nothing but numbers."""

    name: str
    blank: np.ndarray
    levels: int
    numbers: np.ndarray | None

    def rank(self, role: str) -> int | None:
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+|(?<=[A-Za-z])(?=\d)", " ", self.name).lower()
        return next((rank for rank, word in enumerate(_WORDS[role]) if f" {word} " in f" {spaced} "), None)

    @property
    def is_amount(self) -> bool:
        return self.numbers is not None and np.median(self.numbers) >= 0 and self.numbers.max() > 0


def profiles(table: Table) -> list[Profile]:
    found = []
    for name in table.columns:
        column = table.get(name)
        assert isinstance(column, Column)
        try:
            values, blank = column.lenient_numbers(), column.blank()
        except DataError:  # An ambiguous column gets its message if it is used.
            continue
        if not blank.all():
            # A few faults leave it a column of numbers, and are reported by row on the first run.
            numeric = np.isnan(values[~blank]).mean() < 0.05
            levels = len(np.unique(values[~np.isnan(values)])) if numeric else len(column.texts().categories)
            found.append(Profile(name, blank, levels, values[~np.isnan(values)] if numeric else None))
    return found


def named(columns: list[Profile], role: str) -> list[Profile]:
    """The columns whose names suggest a role, the most complete first among equals."""
    matching = [column for column in columns if column.rank(role) is not None]
    return sorted(matching, key=lambda column: (column.rank(role), column.blank.sum(), len(column.name)))


def catches(columns: list[Profile]) -> list[Profile]:
    """Likely catch columns: those named so, then unexplained amounts with some zeros, the commonest first."""
    roles = [role for role in _WORDS if role not in ("rate", "catch")]
    amounts = [column for column in columns if column.is_amount]
    by_name = [
        column for column in (*named(amounts, "catch"), *named(amounts, "rate")) if column.rank("effort") is None
    ]
    by_name.sort(key=lambda column: column.rank("other") is not None or column.rank("identifier") is not None)
    unexplained = [column for column in amounts if all(column.rank(role) is None for role in roles)]
    with_zeros = [column for column in unexplained if column.numbers is not None and (column.numbers == 0).any()]
    with_zeros.sort(key=lambda column: abs(np.count_nonzero(np.asarray(column.numbers)) / len(column.blank) - 0.5))
    return list({column.name: column for column in (*by_name, *with_zeros)}.values())

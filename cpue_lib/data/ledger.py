"""The record of every set left out, and why."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue_lib.data.expressions.evaluate import condition_of
from cpue_lib.data.inputs import source_key
from cpue_lib.data.table import Table
from cpue_lib.errors import DataError, about
from cpue_lib.settings.table_keys import Source


@dataclass(frozen=True, repr=False, eq=False)
class Entry:
    """One rule, and the `file` and `row` of each set that it left out.

    `places` are their positions among all the rows read. Confidential sets have their anonymous `vessels`.
    """

    reason: str
    condition: str
    sets: pd.DataFrame
    places: np.ndarray
    undecided: bool = False
    vessels: np.ndarray | None = None


@dataclass(frozen=True, repr=False, eq=False)
class Ledger:
    """The `emptied_years` were sampled, but all their sets were left out."""

    read: tuple[tuple[str, int], ...]
    entries: tuple[Entry, ...]
    emptied_years: tuple[float, ...] = ()

    @property
    def n_read(self) -> int:
        return sum(rows for _, rows in self.read)

    @property
    def n_left_out(self) -> int:
        return sum(len(entry.sets) for entry in self.entries)


class Sieve:
    """Narrows a table rule by rule, and books what each rule removes."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._entries: list[Entry] = []
        self._dropped: dict[str, np.ndarray] = {}

    def ledger(self) -> Ledger:
        return Ledger(tuple((sheet.name, len(sheet.rows)) for sheet in self.table.sheets), tuple(self._entries))

    def keep_sources(self, sources: tuple[Source, ...], key: str) -> None:
        for place, source in enumerate(sources):
            if source.keep:
                with about(f"{source_key(key, place + 1, sources)}.keep"):
                    reason = source.reason or f"not selected from {self.table.sheets[place].name}"
                    self.keep(source.keep, reason, among=self.table.sheet_numbers() == place)

    def keep(self, condition: str, reason: str, among: np.ndarray | None = None) -> None:
        among = np.ones(len(self.table), dtype=bool) if among is None else among
        tested = self.table.where(among)
        met = np.ones(len(self.table))
        met[among] = condition_of(condition, tested)
        undecided = np.isnan(met)
        if not (met[among] == 1).any():
            blanks = f" ({undecided.sum():,} for a missing value)" if undecided.any() else ""
            raise DataError(
                f"'{condition}' keeps none of the {len(tested):,} rows of {tested.name} that reach it{blanks}. "
                "Check its values, their spelling and their units."
            )
        self._book(met == 0, reason, condition)
        if undecided.any():
            why = "a missing value left the condition undecided"
            self._book(undecided, why, condition, undecided=True)
        self.table = self.table.where(met == 1)

    def _book(self, chosen: np.ndarray, reason: str, condition: str = "", undecided: bool = False) -> None:
        lost = self.table.where(chosen)
        self._entries.append(Entry(reason, condition, lost.origins(), lost.rows, undecided))

    def dropped(self, reason: str) -> np.ndarray:
        """The rows that `drop` removed for this reason."""
        return self._dropped.get(reason, self.table.rows[:0])

    def drop(self, chosen: np.ndarray, reason: str) -> None:
        if chosen.all():
            raise DataError(
                f"all {len(chosen):,} remaining sets of {self.table.name} are lost: {reason}. Check this key."
            )
        if chosen.any():
            self._book(chosen, reason)
            self._dropped[reason] = self.table.rows[chosen]
            self.table = self.table.where(~chosen)

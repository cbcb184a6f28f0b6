"""The cells of a fixed interaction with year that have no finite estimate: those with one outcome, or with no set."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue_lib.model.fitting.rows import Rows
from cpue_lib.settings.terms import Term

SURE = 30.0
"""A predictor at which a catch is certain to all purposes. With its sign changed, there is none."""


@dataclass(frozen=True, repr=False, eq=False)
class ThinCells:
    """`tables` has, for each variable, a year by level table: 0 where fitted, -SURE or SURE, or NaN with no set."""

    tables: dict[str, pd.DataFrame]

    @classmethod
    def of(cls, sets: Rows, terms: Sequence[Term], part: str) -> tuple["ThinCells | None", Rows]:
        """Return the thin cells, if there are any, and the sets of the other cells."""
        names = [
            name
            for term in terms
            if term.has_year and term.is_interaction
            for name in sets.factors(term.variables)
            if name != "year"
        ]
        tables: dict[str, pd.DataFrame] = {}
        size = -1
        # Leaving out the cells of one interaction can thin those of another.
        while names and len(sets) != size:
            size = len(sets)
            for name in names:
                groups = pd.Series(sets.y > 0).groupby(
                    [sets.frame["year"].array, sets.frame[name].array], observed=False
                )
                share = groups.mean().unstack().astype(float)
                table = (
                    share * 0
                    if part == "positive"
                    else SURE * ((share == 1) * (part == "binomial") - (share == 0) * 1.0) + share * 0
                )
                tables[name] = table.where(tables[name] == 0, tables[name]) if name in tables else table
                sets = sets.where(cls({name: tables[name]}).at(sets.frame) == 0)
        seen = (table.dropna(how="all").dropna(how="all", axis=1) for table in tables.values())
        return cls(tables) if any((table != 0).any(axis=None) for table in seen) else None, sets

    def at(self, frame: pd.DataFrame, year: float | None = None) -> np.ndarray:
        """Return the entry of each row, in its own year or in this one. A sure outcome wins over a cell with no set."""
        entries = np.zeros(len(frame))
        for name, table in self.tables.items():
            rows = table.index.get_indexer(np.asarray(frame["year"]) if year is None else [year])
            levels = np.append(table.columns.get_indexer(frame[name].array.categories), -1)[frame[name].array.codes]
            entry = np.pad(table.to_numpy(), (0, 1), constant_values=np.nan)[rows, levels]
            entries = np.where(np.abs(entries) == SURE, entries, np.where(entry == 0, entries, entry))
        return entries

"""Terms whose coefficients are random effects: each is a block of columns with a penalty."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cpue_lib.settings.terms import Term

Entries = Callable[[int | None], tuple[np.ndarray, np.ndarray]]
"""Gives the values in a block and their columns, each with a row for each row of a frame and as many entries in all.

The rows are taken in their own years or, if a year is given, all in that one.
"""


@dataclass(frozen=True, eq=False, repr=False)
class PenalizedTerm(Term):
    """`width` is the number of the term's effects."""

    width: int

    def entries(self, frame: pd.DataFrame) -> Entries:
        raise NotImplementedError

    def columns(self, frame: pd.DataFrame) -> Any:
        """Return the term's columns for any rows, as a sparse matrix."""
        return sparse_matrix([self.entries(frame)(None)], len(frame), self.width)

    def penalty(self, variance: float) -> np.ndarray:
        """Return the diagonal of the effects' prior precision."""
        return np.full(self.width, 1 / variance)


@dataclass(frozen=True, eq=False, repr=False)
class RandomIntercept(PenalizedTerm):
    """An effect for each combination of levels that was fitted. Any other combination has none.

    `places` has an axis for each variable's `levels`, with a last place for an unseen level, and holds the columns.
    """

    levels: tuple[pd.Index, ...]
    places: np.ndarray

    @classmethod
    def fitted(cls, term: Term, frame: pd.DataFrame, cells: np.ndarray) -> "RandomIntercept":
        """`cells` numbers the combination of levels of each row of `frame`."""
        factors = [frame[name].array for name in term.variables]
        places = np.full([len(factor.categories) + 1 for factor in factors], -1)
        places[tuple(factor.codes for factor in factors)] = cells
        return cls(term.variables, int(cells.max()) + 1, tuple(factor.categories for factor in factors), places)

    def entries(self, frame: pd.DataFrame) -> Entries:
        levels = dict(zip(self.variables, self.levels, strict=True))
        codes = {
            name: np.append(known.get_indexer(frame[name].array.categories), -1)[frame[name].array.codes]
            if name in frame
            else np.full(len(frame), -1)
            for name, known in levels.items()
        }

        def in_year(year: int | None) -> tuple[np.ndarray, np.ndarray]:
            moved = (
                {"year": np.full(len(frame), levels["year"].get_loc(year))}
                if self.has_year and year is not None
                else {}
            )
            places = self.places[tuple((codes | moved).values())][:, None]
            return (places >= 0).astype(float), places.clip(0)

        return in_year


def sparse_matrix(entries: Sequence[tuple[np.ndarray, np.ndarray]], length: int, width: int) -> Any:
    """Return the matrix of these values and columns. Zeros are stored too, so that all rows have one layout."""
    from scipy import sparse

    values = np.hstack([np.zeros((length, 0)), *(values for values, _ in entries)])
    columns = np.hstack([np.zeros((length, 0), dtype=int), *(columns for _, columns in entries)])
    return sparse.csr_array((values.ravel(), columns.ravel(), np.arange(length + 1) * values.shape[1]), (length, width))

"""Random intercepts: which of them each set has, and which any other row would have."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cpue_lib.model.fitting.design import independent_columns
from cpue_lib.model.fitting.rows import Rows

SOFT = 0.01
"""A variance is fitted as ln(variance + SOFT), in which zero is a bound that the gradient leads to."""


class RandomEffects:
    """The indicator matrix Z of several random terms. `term` has the term of each of its columns.

    `start` and `bounds` are those of the parameters of their spread, in a fit by likelihood, and `labels` name those
    that are variances.
    """

    VARIANCES = (np.log(1e-8 + SOFT), np.log(1e3 + SOFT))

    def __init__(self, rows: Rows, terms: Sequence[str]) -> None:
        codes = [rows.cells(term.split("*")) for term in terms]
        self.names, self.labels = list(terms), [f"'{term}'" for term in terms]
        self.start, self.bounds = [np.log(0.3 + SOFT)] * len(terms), [self.VARIANCES] * len(terms)
        self.sizes = np.array([own.max() + 1 for own in codes], dtype=int)
        self.term = np.repeat(np.arange(len(codes)), self.sizes)
        columns = [own + start for own, start in zip(codes, np.cumsum(self.sizes) - self.sizes, strict=True)]
        self.Z = self._matrix(columns, len(rows))
        self._levels = {name: rows.frame[name].array.categories for term in terms for name in term.split("*")}
        self._columns = {}
        for term, own in zip(terms, columns, strict=True):
            names = term.split("*")
            # The last place of each axis is for a level that the fit has not seen.
            self._columns[term] = np.full([len(self._levels[name]) + 1 for name in names], -1)
            self._columns[term][tuple(rows.values(name) for name in names)] = own

    def _matrix(self, columns: list[np.ndarray], length: int) -> Any:
        from scipy import sparse

        places = np.column_stack(columns) if columns else np.zeros((length, 0), dtype=int)
        entries = ((places >= 0).ravel().astype(float), places.clip(0).ravel(), np.arange(length + 1) * len(columns))
        return sparse.csr_array(entries, shape=(length, len(self.term)))

    def of(self, frame: pd.DataFrame, only: Sequence[str] | None = None) -> Callable[[int | None], Any]:
        """Z for other rows, in their own years or all in one. A level that was not fitted has no effect."""
        codes = {
            name: np.append(levels.get_indexer(frame[name].array.categories), -1)[frame[name].array.codes]
            if name in frame
            else np.full(len(frame), -1)
            for name, levels in self._levels.items()
        }

        def matrix(year: int | None) -> Any:
            own = codes
            if year is not None and "year" in codes:
                own = codes | {"year": np.full(len(frame), self._levels["year"].get_loc(year))}
            terms = self.names if only is None else only
            return self._matrix(
                [self._columns[t][tuple(own[name] for name in t.split("*"))] for t in terms], len(frame)
            )

        return matrix

    def in_words(self, count: np.ndarray) -> str:
        """Name each term for a message, with how thinly its levels are sampled. `count` is each row's observations."""
        lone = np.bincount(self.term, (self.Z.T @ count)[: len(self.term)] == 1, len(self.names))
        return " and ".join(
            f"'{name}' ({size:,} levels among {count.sum():,.0f} observations, {single:,.0f} of them with only one)"
            for name, size, single in zip(self.names, self.sizes, lone, strict=True)
        )

    def idle(self, spread: np.ndarray) -> np.ndarray:
        """Which of those parameters have no bearing on the likelihood here."""
        return np.zeros(len(spread), dtype=bool)

    def containment_df(self, X: np.ndarray) -> int:
        """The smallest gain in rank as each term's columns join X and those before."""
        cross = self.Z.T @ X
        kept, _ = independent_columns(np.block([[X.T @ X, cross.T], [cross, (self.Z.T @ self.Z).toarray()]]))
        return int(np.bincount(self.term[kept[kept >= X.shape[1]] - X.shape[1]], minlength=len(self.names)).min())

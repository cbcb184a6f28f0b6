"""A design matrix, held so that its products cost little however many rows it has."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cpue_lib.model.fitting.algebra import weighted_gram


@dataclass(frozen=True, repr=False, eq=False)
class Matrix:
    """X. The columns that depend on a few factors alone are held once for each `cell`, or combination of their levels.

    `by_cell` has those columns, `by_row` has the others, and `is_by_cell` says which of X's columns are which.
    """

    by_row: np.ndarray
    by_cell: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))
    cell: np.ndarray | None = None
    is_by_cell: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=bool))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.by_row), self.by_row.shape[1] + self.by_cell.shape[1]

    def only(self, columns: np.ndarray) -> "Matrix":
        """Return the matrix of these columns, whose numbers are in order."""
        if len(columns) == self.shape[1]:
            return self
        if self.cell is None:
            return Matrix(self.by_row[:, columns])
        kept, is_by_cell = np.isin(np.arange(self.shape[1]), columns), self.is_by_cell
        return Matrix(self.by_row[:, kept[~is_by_cell]], self.by_cell[:, kept[is_by_cell]], self.cell, is_by_cell[kept])

    def dense(self) -> np.ndarray:
        if self.cell is None:
            return self.by_row
        X = np.empty(self.shape, order="F")
        X[:, ~self.is_by_cell] = self.by_row
        for place, column in zip(np.flatnonzero(self.is_by_cell), self.by_cell.T, strict=True):
            X[:, place] = column[self.cell]
        return X

    def times(self, beta: np.ndarray) -> np.ndarray:
        """Return X beta."""
        if self.cell is None:
            return self.by_row @ beta
        return (self.by_cell @ beta[self.is_by_cell])[self.cell] + np.dot(self.by_row, beta[~self.is_by_cell])

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Return X' values."""
        if self.cell is None:
            return values @ self.by_row
        return self._side_by_side(np.bincount(self.cell, values) @ self.by_cell, values @ self.by_row)

    def gram(self, weights: np.ndarray) -> np.ndarray:
        """Return X'WX."""
        if self.cell is None:
            return weighted_gram(self.by_row, weights)
        totals = np.array([np.bincount(self.cell, weights * column) for column in self.by_row.T])
        between = totals.reshape(-1, len(self.by_cell)) @ self.by_cell
        upper = self._side_by_side(weighted_gram(self.by_cell, np.bincount(self.cell, weights)), between.T)
        lower = self._side_by_side(between, weighted_gram(self.by_row, weights))
        return self._side_by_side(upper.T, lower.T)

    def after(self, left: Any) -> np.ndarray:
        """Return `left` X, for a sparse matrix in rows."""
        if self.cell is None:
            return left @ self.by_row
        totals = type(left)((left.data, self.cell[left.indices], left.indptr), (left.shape[0], len(self.by_cell)))
        # Where its rows are long, summing each cell first spares nearly all the products.
        if left.shape[0] * len(self.by_cell) < left.nnz:
            totals = totals.toarray()
        return self._side_by_side(totals @ self.by_cell, left @ self.by_row)

    def _side_by_side(self, of_cells: np.ndarray, of_rows: np.ndarray) -> np.ndarray:
        both = np.empty((*of_cells.shape[:-1], len(self.is_by_cell)))
        both[..., self.is_by_cell], both[..., ~self.is_by_cell] = of_cells, of_rows
        return both

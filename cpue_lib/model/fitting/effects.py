"""The penalized terms of one fit, side by side in the matrix Z."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cpue_lib.model.fitting.matrix import Matrix
from cpue_lib.model.fitting.rows import Rows
from cpue_lib.model.terms.penalized import PenalizedTerm, RandomIntercept, sparse_matrix
from cpue_lib.settings.terms import Term

_ALIASED = 1e-10
SOFT = 0.01
"""A variance is fitted as ln(variance + SOFT), in which zero is a bound that the gradient leads to."""


class RandomEffects:
    """`blocks` has each term's columns of Z: the random `intercepts` first, and then any `others`.

    `names` and `sizes` are those of the intercepts, and `term` numbers the intercept that each of their columns is of.
    In a fit by likelihood, `start` and `bounds` are those of the parameters of the spread, variances first.
    """

    VARIANCES = (np.log(1e-8 + SOFT), np.log(1e3 + SOFT))

    def __init__(self, rows: Rows, terms: Sequence[Term], others: Sequence[PenalizedTerm] = ()) -> None:
        self.intercepts = [RandomIntercept.fitted(term, rows.frame, rows.cells(term.variables)) for term in terms]
        self.names = [term.name for term in terms]
        self.start, self.bounds = [np.log(0.3 + SOFT)] * len(terms), [self.VARIANCES] * len(terms)
        self.sizes = np.array([term.width for term in self.intercepts], dtype=int)
        self.term = np.repeat(np.arange(len(terms)), self.sizes)
        self.blocks: dict[PenalizedTerm, slice] = {}
        self.width = 0
        for term in (*self.intercepts, *others):
            self.blocks[term] = slice(self.width, self.width + term.width)
            self.width += term.width
        self.Z = self.of(rows.frame)(None)

    def of(self, frame: pd.DataFrame) -> Callable[[int | None], Any]:
        """Return what gives Z for other rows, in their own years or all in one."""
        entries = [(term.entries(frame), block.start) for term, block in self.blocks.items()]

        def matrix(year: int | None) -> Any:
            placed = [(values, columns + start) for in_year, start in entries for values, columns in [in_year(year)]]
            return sparse_matrix(placed, len(frame), self.width)

        return matrix

    def in_words(self, count: np.ndarray) -> str:
        """Name each term for a message, with how thinly its levels are sampled. `count` is each row's observations."""
        lone = np.bincount(self.term, (self.Z.T @ count)[: len(self.term)] == 1, len(self.names))
        return " and ".join(
            f"'{name}' ({size:,} levels among {count.sum():,.0f} observations, {single:,.0f} of them with only one)"
            for name, size, single in zip(self.names, self.sizes, lone, strict=True)
        )

    def idle(self, spread: np.ndarray) -> np.ndarray:
        """Return which parameters of the spread have no bearing on the likelihood at these values."""
        return np.zeros(len(spread), dtype=bool)

    def containment_df(self, X: Matrix) -> int:
        """Return the smallest gain in rank as each term's columns join X and those before."""
        ranks = [X.shape[1], *(self._rank(X, n_terms) for n_terms in range(1, len(self.names) + 1))]
        return int(np.diff(ranks).min())

    def _rank(self, X: Matrix, n_terms: int) -> int:
        """Return the rank of X with the first terms. The largest counts in full, and is taken out of the rest."""
        from scipy import sparse

        largest = self.sizes[:n_terms].argmax()
        others = self.Z[:, np.flatnonzero((self.term < n_terms) & (self.term != largest))]
        Z = self.Z[:, np.flatnonzero(self.term == largest)]
        cross, between = (
            sparse.hstack([sparse.csr_array(X.after(Z.T.tocsr())), Z.T @ others], "csr"),
            X.after(others.T.tocsr()),
        )
        gram = np.block([[X.gram(np.ones(X.shape[0])), between.T], [between, (others.T @ others).toarray()]])
        left = gram - (cross.T @ cross.multiply(1 / Z.sum(axis=0)[:, None])).toarray()
        unit = np.sqrt(gram.diagonal())
        return int(self.sizes[largest] + (np.linalg.eigvalsh(left / np.outer(unit, unit)) > _ALIASED).sum())

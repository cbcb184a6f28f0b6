"""The smooths of one fit: their columns beside those of the other random effects, and their parameters."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cpue_lib.errors import ModelError
from cpue_lib.model.fitting.design import Design
from cpue_lib.model.fitting.effects import SOFT
from cpue_lib.model.terms.smooth import Smooth, StraightPart
from cpue_lib.settings.terms import Term

MAX_COLUMNS = 2_000
_ROWS_AT_ONCE = 4_096
_STRAIGHT, _START, _UNPENALIZED = 1e-8, 0.3, 1e6


class Piece(NamedTuple):
    """Some rows that lie on the same curves, and so have their `values` in the same `columns` of the smooths."""

    rows: np.ndarray | slice
    columns: np.ndarray
    values: np.ndarray


@dataclass(frozen=True, repr=False, eq=False)
class Bordered:
    """Z for a model with smooths: the `sparse` columns of any intercepts and fields, and then `width` dense ones."""

    sparse: Any
    pieces: list[Piece]
    width: int
    transposed: bool = False

    @property
    def T(self) -> "Bordered":
        return Bordered(self.sparse, self.pieces, self.width, not self.transposed)

    def __matmul__(self, right: np.ndarray) -> np.ndarray:
        if self.transposed:
            sums = np.zeros((self.width, *right.shape[1:]))
            for rows, columns, values in self.pieces:
                sums[columns] += values.T @ right[rows]
            return np.concatenate([self.sparse.T @ right, sums]) if self.sparse.shape[1] else sums
        others, of_smooths = np.split(right, [self.sparse.shape[1]])
        product = self.sparse @ others
        for rows, columns, values in self.pieces:
            product[rows] += values @ of_smooths[columns]
        return product


class Smooths:
    """`blocks` has each smooth's columns among those of all the smooths, and `curves` its parameters among theirs.

    A curve's parameter is ln(variance + SOFT), as for a random intercept. At its lower bound the curve is straight.
    """

    def __init__(self, terms: Iterable[Smooth], frame: pd.DataFrame) -> None:
        self.frame, self.width = frame, 0
        self.blocks: dict[Smooth, slice] = {}
        self.curves: dict[Smooth, slice] = {}
        self.start: list[float] = []
        self.bounds: list[tuple[float, float]] = []
        for term in terms:
            self.blocks[term] = slice(self.width, self.width + term.width)
            self.curves[term] = slice(len(self.start), len(self.start) + len(term.sizes))
            self.width += term.width
            start, top = (np.log(term.parameter_for(size) + _STRAIGHT + SOFT) for size in (_START, _UNPENALIZED))
            self.start += start.tolist()
            self.bounds += [(np.log(_STRAIGHT + SOFT), high) for high in top]
        if self.width > MAX_COLUMNS:
            widest = max(self.blocks, key=lambda term: term.width)
            raise ModelError(
                f"its smooths would have {self.width:,} coefficients, {widest.width:,} of them for {widest!r}, and the "
                f"limit is {MAX_COLUMNS:,}. Lower `k`, or give `by` a factor with fewer levels.",
                f"variables.{widest}",
            )
        self.pieces = self.of(frame)(None)

    @classmethod
    def of_design(cls, design: Design, frame: pd.DataFrame) -> "Smooths | None":
        """Return the wiggles that belong to the straight parts in a design, if it has any.

        Wiggles that could pass through every set would leave the likelihood with no maximum. So where sets are few,
        the bases are cut until they take about half of the residual degrees of freedom.
        """
        straight = [coding for coding in design.codings.values() if isinstance(coding, StraightPart)]
        if not straight:
            return None
        flat = [2 if one.spec.cyclic else 1 + one.n_slopes for one in straight]
        wiggly = np.array([one.spec.basis_size for one in straight]) - flat
        share = min((len(frame) - design.rank) / 2 / (wiggly @ [one.n_curves for one in straight]), 1)
        sizes = flat + (share * wiggly).astype(int).clip(1)
        return cls([Smooth.fitted(one, frame, int(k)) for one, k in zip(straight, sizes, strict=True)], frame)

    def without(self, term: Term) -> "Smooths | None":
        others = [other for other in self.blocks if other != term]
        return self if len(others) == len(self.blocks) else Smooths(others, self.frame) if others else None

    def named(self, name: str) -> Smooth | None:
        return next((term for term in self.blocks if term.name == name), None)

    def of(self, frame: pd.DataFrame) -> Callable[[int | None], list[Piece]]:
        """Return what gives the columns of any rows, in their own years or all in one."""
        by_curve = [term.by_curve(frame) for term in self.blocks]
        yearly = any(term.straight.by == "year" for term in self.blocks)

        @lru_cache(maxsize=1)
        def pieces(year: int | None) -> list[Piece]:
            values, curves = zip(*(in_year(year) for in_year in by_curve), strict=True)
            return [
                Piece(rows, self._columns([of[rows][0] for of in curves]), np.hstack([of[rows] for of in values]))
                for rows in _rows_alike(curves)
            ]

        return lambda year: pieces(year if yearly else None)

    def _columns(self, curves: list[int]) -> np.ndarray:
        return np.concatenate(
            [
                np.arange(block.start, block.stop).reshape(term.variances.shape)[curve]
                for (term, block), curve in zip(self.blocks.items(), curves, strict=True)
            ]
        )

    def precision(self, parameters: np.ndarray) -> np.ndarray:
        """Return the prior precision of each column."""
        return np.concatenate([term.penalty(np.exp(parameters[place]) - SOFT) for term, place in self.curves.items()])

    def by_curve(self, values: np.ndarray) -> np.ndarray:
        """Sum a value for each column over each curve."""
        return np.concatenate(
            [values[block].reshape(term.variances.shape).sum(axis=1) for term, block in self.blocks.items()]
        )

    def at_typical(self, design: Design, L: np.ndarray, held: Mapping[str, object]) -> tuple[np.ndarray, np.ndarray]:
        """Complete the rows of least-squares means, with each smooth at its variable's mean unless that is `held`.

        Return the rows with the straight parts, and their rows in the smooths' own columns. The curves of a factor's
        levels are averaged as `L` averages that factor.
        """
        L, wiggles = L.copy(), np.zeros((len(L), self.width))
        for term, block in self.blocks.items():
            straight, shares = term.straight, np.ones((len(L), 1))
            frame = pd.DataFrame({term.name: [held.get(term.name, straight.centre)] * straight.n_curves})
            if straight.factor:
                frame[straight.by] = pd.Categorical(straight.factor.levels)
                later = L[:, design.blocks[Term((straight.by,))]]
                shares = np.column_stack([1 - later.sum(axis=1), later])
            L[:, design.blocks[term]] = shares @ straight.columns_of(frame, term.name)
            wiggles[:, block] = shares @ term.columns(frame).toarray()
        return L, wiggles


def _rows_alike(curves: tuple[np.ndarray, ...]) -> list[np.ndarray | slice]:
    """Group the rows by the curve of each smooth that they lie on, in pieces that fit a processor's cache."""
    size = len(curves[0])
    if not any(of_smooth.any() for of_smooth in curves):
        return [slice(start, start + _ROWS_AT_ONCE) for start in range(0, size, _ROWS_AT_ONCE)]
    groups = pd.Series(np.arange(size)).groupby(list(curves)).indices.values()
    return [rows[start : start + _ROWS_AT_ONCE] for rows in groups for start in range(0, len(rows), _ROWS_AT_ONCE)]

"""Design matrices, and the linear combinations of their coefficients that the method needs."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, product

import numpy as np
import pandas as pd

from cpue_lib.errors import ModelError
from cpue_lib.model.fitting.matrix import Matrix
from cpue_lib.model.terms.coding import Coding, Factor
from cpue_lib.model.terms.fixed import FixedTerm
from cpue_lib.model.terms.smooth import StraightPart
from cpue_lib.settings.data_keys import Variable
from cpue_lib.settings.terms import INTERCEPT, Term, variables_of

MAX_COLUMNS = 2_000
MAX_CELLS = 500_000_000
_ALIASED = 1e-10
_BY_CELL_FROM = 30_000


@dataclass(frozen=True, repr=False, eq=False)
class Design:
    """`matrix` holds the independent columns. `blocks`, `null` and every contrast refer to all, aliased or not."""

    codings: dict[str, Coding]
    terms: tuple[FixedTerm, ...]
    blocks: dict[Term, slice]
    matrix: Matrix
    kept: np.ndarray
    null: np.ndarray
    observed: np.ndarray

    @classmethod
    def of(
        cls,
        rows: pd.DataFrame,
        terms: Sequence[Term],
        weights: np.ndarray | None = None,
        specs: Mapping[str, Variable] | None = None,
    ) -> "Design":
        codings = {name: _coding(rows, name, (specs or {}).get(name), terms) for name in variables_of(terms)}
        coded = [
            FixedTerm(term.variables, tuple(map(codings.__getitem__, term.variables))) for term in (INTERCEPT, *terms)
        ]
        widths: dict[Term, int] = {term: term.width for term in coded}
        size = sum(widths.values())
        if size > MAX_COLUMNS or size * len(rows) > MAX_CELLS:
            widest = max(widths, key=widths.__getitem__)
            raise ModelError(
                f"the model would have {size:,} coefficients, {widths[widest]:,} of them for '{widest}', which is too "
                "many. Group its levels with `breaks` or `groups`, or make it `type: continuous`."
            )
        ends = np.cumsum(list(widths.values()))
        blocks = {term: slice(end - widths[term], end) for term, end in zip(widths, ends, strict=True)}
        matrix = _matrix(rows, coded, _factors_of_cells(coded, codings, len(rows)))
        gram = matrix.gram(np.ones(len(rows)))
        kept, null = independent_columns(gram)
        plain = weights is None or (weights == 1).all()
        observed = gram[0] / len(rows) if weights is None or plain else matrix.sums(weights) / weights.sum()
        return cls(codings, tuple(coded), blocks, matrix.only(kept), kept, null, observed)

    @property
    def rank(self) -> int:
        return len(self.kept)

    @property
    def size(self) -> int:
        """The number of cells in X."""
        return self.matrix.shape[0] * self.rank

    @cached_property
    def X(self) -> np.ndarray:
        return self.matrix.dense()

    def labels(self) -> list[tuple[FixedTerm, tuple[object, ...]]]:
        """Return the term of every column, and its level or knot in each variable; None for a covariate."""
        return [(term, levels) for term in self.terms for levels in product(*(each.labels for each in term.codings))]

    def log_scale(self) -> float:
        """Return what standardizing took from ln|X'WX|, which the AIC needs with covariates on their own scale."""
        scales = [sum(np.log(coding.scale) for coding in term.codings) for term, _ in self.labels()]
        return 2 * float(np.array(scales, dtype=float)[self.kept].sum())

    def own_scale(self) -> np.ndarray:
        """Rows that give the coefficients for covariates on their own scale."""
        return np.vstack([self._effect(term, lambda coding: coding.at_origin()) for term in self.blocks])

    def hypothesis(self, term: Term) -> np.ndarray:
        """Rows that give a term's effect under sum-to-zero coding, as a type 3 test needs."""
        return self._effect(term, lambda coding: coding.at_centre() if coding.levels else coding.at_origin())

    def _effect(self, term: Term, others_at: Callable[[Coding], np.ndarray]) -> np.ndarray:
        block = self.blocks[term]
        rows = np.zeros((block.stop - block.start, len(self.observed)))
        for other, place in self.blocks.items():
            if other.contains(term):
                factors = [
                    np.eye(coding.width) / coding.scale if name in term.variables else others_at(coding)[None, :]
                    for name in other.variables
                    for coding in [self.codings[name]]
                ]
                rows[:, place] = _kronecker(factors)
        return rows

    def effect(self, frame: pd.DataFrame, term: FixedTerm, coefficients: np.ndarray) -> np.ndarray:
        """Return one term's part of the linear predictor of any rows; NaN where they are unseen."""
        values = coefficients[self.blocks[term]]
        if isinstance(coding := self.codings.get(term.name), Factor):
            return np.array([0, *values, np.nan])[coding.places(frame[term.name])]
        return np.where(term.unseen(frame), np.nan, term.columns(frame) @ values)

    def by_year(self, frame: pd.DataFrame, term: Term) -> tuple[np.ndarray, np.ndarray]:
        """For a term with year, return its other variable's columns, and their coefficients' places from year 2 on."""
        others = tuple(name for name in term.variables if name != "year")
        return FixedTerm(others, tuple(map(self.codings.__getitem__, others))).columns(frame), self._of_years(term)

    def _of_years(self, term: Term) -> np.ndarray:
        names = term.variables
        places = np.arange(len(self.observed))[self.blocks[term]].reshape([self.codings[n].width for n in names])
        return places[:, None] if len(names) == 1 else places if names[0] == "year" else places.T

    def mean_columns(self, variable: str) -> np.ndarray:
        """Return the mean of one variable's columns over the sets."""
        return self.observed[self.blocks[Term((variable,))]]

    def year_means(
        self, margins: str, weights: Mapping[str, Mapping[str, float]], held: Mapping[str, object]
    ) -> np.ndarray:
        """A row for each year, averaged over the other terms with covariates at their mean, unless they are `held`.

        Unless `margins` are equal, a factor's levels count by their sets, or by `weights` if it has them.
        """

        def by_sets(name: str) -> bool:
            return bool(self.codings[name].levels) and margins != "equal" and name not in (*weights, *held)

        def centre(name: str) -> np.ndarray:
            coding = self.codings[name]
            if name in held:
                return coding.at(held[name])
            return self.mean_columns(name) if by_sets(name) else coding.at_centre(weights.get(name))

        rows = np.zeros((len(self.codings["year"].levels) if "year" in self.codings else 1, len(self.observed)))
        for term, place in self.blocks.items():
            others = [name for name in term.variables if name != "year"]
            if term.has_year:
                rows[np.arange(1, len(rows))[:, None], self._of_years(term)] = _kronecker(list(map(centre, others)))
            else:
                rows[:, place] = (
                    self.observed[place] if all(map(by_sets, others)) else _kronecker(list(map(centre, others)))
                )
        return rows

    def terms_in(self, directions: np.ndarray) -> list[Term]:
        """The terms that take part in these combinations of all columns."""
        return [
            term for term, place in self.blocks.items() if term.variables and (np.abs(directions[place]) > 1e-6).any()
        ]


def _coding(rows: pd.DataFrame, name: str, spec: Variable | None, terms: Sequence[Term]) -> Coding:
    """A smooth has one curve where its factor is not among the terms, as when a part has only one level of that."""
    if spec and spec.type == "smooth":
        return StraightPart(rows, name, spec, spec.by if spec.by and Term((spec.by,)) in terms else "")
    return Coding.of(rows[name], spec)


def _factors_of_cells(terms: Sequence[FixedTerm], codings: Mapping[str, Coding], n_rows: int) -> dict[str, Factor]:
    """Return the factors, those of most levels first, whose cells make X'WX cheapest."""
    factors = [(name, coding) for name, coding in codings.items() if isinstance(coding, Factor)]
    factors.sort(key=lambda factor: -factor[1].width)
    size = sum(term.width for term in terms)
    if n_rows * size < _BY_CELL_FROM:
        return {}

    def cost(chosen: dict[str, Factor]) -> float:
        by_cell = sum(term.width for term in terms if chosen and chosen.keys() >= set(term.variables))
        n_cells = np.prod([len(factor.levels) for factor in chosen.values()], dtype=float)
        # A pass over a column takes about as long as 60 products within a matrix.
        return n_cells * (by_cell + 60) * by_cell + n_rows * (size - by_cell + 60) * (size - by_cell)

    return min((dict(factors[:number]) for number in range(len(factors) + 1)), key=cost)


def _matrix(rows: pd.DataFrame, terms: Sequence[FixedTerm], factors: dict[str, Factor]) -> Matrix:
    if not factors:
        return Matrix(_columns(rows, terms))
    cell = np.zeros(len(rows), dtype=int)
    for name, factor in factors.items():
        cell = cell * len(factor.levels) + factor.places(rows[name])
    cell = (np.cumsum(np.bincount(cell) > 0) - 1)[cell]
    member = np.empty(cell.max() + 1, dtype=int)
    member[cell] = np.arange(len(cell))
    is_by_cell = [factors.keys() >= set(term.variables) for term in terms]
    return Matrix(
        _columns(rows, [term for term, by_cell in zip(terms, is_by_cell, strict=True) if not by_cell]),
        _columns(rows.take(member), list(compress(terms, is_by_cell))),
        cell,
        np.repeat(is_by_cell, [term.width for term in terms]),
    )


def _columns(rows: pd.DataFrame, terms: Sequence[FixedTerm]) -> np.ndarray:
    X, start = np.empty((len(rows), sum(term.width for term in terms)), order="F"), 0
    for term in terms:
        if width := term.width:
            X[:, start : start + width], start = term.columns(rows), start + width
    return X


def _kronecker(factors: list[np.ndarray]) -> np.ndarray:
    result: np.ndarray = np.ones(1)
    for factor in factors:
        result = np.kron(result, factor) if result.shape != (1,) else result * factor
    return result


def independent_columns(gram: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From X'X: the columns that earlier ones do not explain, as R keeps them, and a basis of the null space."""
    size = len(gram)
    with suppress(np.linalg.LinAlgError):
        if (np.diag(np.linalg.cholesky(gram)) ** 2 > _ALIASED * np.diag(gram)).all():
            return np.arange(size), np.zeros((size, 0))
    lower = np.zeros((size, size))
    kept: list[int] = []
    for column in range(size):
        remainder = gram[column:, column] - lower[column:, :column] @ lower[column, :column]
        if remainder[0] > _ALIASED * gram[column, column]:
            lower[column:, column] = remainder / np.sqrt(remainder[0])
            kept.append(column)
    aliased = np.setdiff1d(np.arange(size), kept)
    null = np.eye(size)[:, aliased]
    if len(aliased) and kept:
        null[kept] = -np.linalg.solve(lower[kept][:, kept].T, lower[aliased][:, kept].T)
    return np.array(kept, dtype=int), null

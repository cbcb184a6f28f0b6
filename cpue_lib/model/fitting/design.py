"""Design matrices, and the linear combinations of their coefficients that the method needs."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from cpue_lib.errors import ModelError
from cpue_lib.model.fitting.algebra import weighted_gram
from cpue_lib.model.terms.coding import Coding, Factor
from cpue_lib.model.terms.fixed import FixedTerm
from cpue_lib.model.terms.smooth import StraightPart
from cpue_lib.settings.data_keys import Variable
from cpue_lib.settings.terms import INTERCEPT, Term, variables_of

MAX_COLUMNS = 2_000
MAX_CELLS = 500_000_000
_ALIASED = 1e-10
_BY_LEVEL_FROM = 30_000


@dataclass(frozen=True, repr=False, eq=False)
class Design:
    """`X` holds the independent columns; `blocks`, `null` and every contrast refer to all columns, aliased or not.

    The intercept and the first factor, usually year, are often most of the columns. In a large design they are
    then held as each row's level, `leading`, and the other columns as `rest`. Otherwise `rest` is all of X.
    """

    codings: dict[str, Coding]
    terms: tuple[FixedTerm, ...]
    blocks: dict[Term, slice]
    rest: np.ndarray
    kept: np.ndarray
    null: np.ndarray
    observed: np.ndarray
    leading: np.ndarray | None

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
        first = codings.get(terms[0].name) if terms else None
        leading, held = None, 0
        if isinstance(first, Factor) and len(rows) * size >= _BY_LEVEL_FROM and 2 * len(first.levels) >= size:
            leading, held = first.places(rows[terms[0].name]), len(first.levels)
        rest = np.empty((len(rows), size - held), order="F")
        for term, place in zip(coded, blocks.values(), strict=True):
            if place.start >= held and place.stop > place.start:
                rest[:, place.start - held : place.stop - held] = term.columns(rows)
        gram = _gram(rest, np.ones(len(rows)), leading)
        kept, null = independent_columns(gram)
        plain = weights is None or (weights == 1).all()
        observed = gram[0] / len(rows) if weights is None or plain else _sums(rest, weights, leading) / weights.sum()
        # The first factor's own columns are never aliased, since each of its levels occurs.
        return cls(
            codings,
            tuple(coded),
            blocks,
            rest if len(kept) == size else rest[:, kept[held:] - held],
            kept,
            null,
            observed,
            leading,
        )

    @property
    def rank(self) -> int:
        return len(self.kept)

    @property
    def size(self) -> int:
        """The number of cells in X."""
        return len(self.rest) * self.rank

    @cached_property
    def X(self) -> np.ndarray:
        if self.leading is None:
            return self.rest
        X = np.zeros((len(self.rest), self.rank), order="F")
        X[np.arange(len(X)), self.leading] = X[:, 0] = 1
        X[:, self.rank - self.rest.shape[1] :] = self.rest
        return X

    def times(self, beta: np.ndarray) -> np.ndarray:
        """X beta."""
        if self.leading is None:
            return self.rest @ beta
        held = self.rank - self.rest.shape[1]
        return (beta[0] + np.append(0, beta[1:held]))[self.leading] + self.rest @ beta[held:]

    def sums(self, values: np.ndarray) -> np.ndarray:
        """X' values."""
        return _sums(self.rest, values, self.leading)

    def gram(self, weights: np.ndarray) -> np.ndarray:
        """X'WX."""
        return _gram(self.rest, weights, self.leading)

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


def _sums(rest: np.ndarray, values: np.ndarray, leading: np.ndarray | None) -> np.ndarray:
    if leading is None:
        return values @ rest
    by_level = np.bincount(leading, values)
    return np.concatenate([[by_level.sum()], by_level[1:], values @ rest])


def _gram(rest: np.ndarray, weights: np.ndarray, leading: np.ndarray | None) -> np.ndarray:
    """Products with the first factor are only sums by level."""
    if leading is None:
        return weighted_gram(rest, weights)
    sizes = np.bincount(leading, weights)
    levels = len(sizes)
    gram = np.empty((levels + rest.shape[1],) * 2)
    gram[:levels] = np.column_stack([np.diag(sizes), *(np.bincount(leading, weights * column) for column in rest.T)])
    # The first column is 1 for every level, not for the first alone.
    gram[:levels, 0] = sizes
    gram[0] = gram[:levels].sum(axis=0)
    gram[levels:, :levels], gram[levels:, levels:] = gram[:levels, levels:].T, weighted_gram(rest, weights)
    return gram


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

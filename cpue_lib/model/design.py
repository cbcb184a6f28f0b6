"""Design matrices, and the linear combinations of their coefficients that the method needs."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular

from cpue_lib.errors import ModelError

MAX_COLUMNS = 2_000
MAX_CELLS = 500_000_000
_ALIASED = 1e-10


def mains_of(terms: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for term in terms for name in term.split("*")))


def with_mains(terms: Sequence[str]) -> tuple[str, ...]:
    """Main effects first, then the interactions that brought them."""
    return tuple(dict.fromkeys([*mains_of(terms), *terms]))


def is_random(term: str) -> bool:
    return "*" in term and "year" in term.split("*")


def is_factor(values: pd.Series) -> bool:
    return isinstance(values.dtype, pd.CategoricalDtype)


@dataclass(frozen=True, eq=False)
class Coding:
    """How one variable becomes columns: indicators of all levels but the first, or a standardized covariate."""

    levels: tuple[object, ...] = ()
    centre: float = 0.0
    scale: float = 1.0

    @classmethod
    def of(cls, values: pd.Series) -> "Coding":
        if is_factor(values):
            return cls(
                tuple(values.cat.categories[np.bincount(values.cat.codes, minlength=len(values.cat.categories)) > 0])
            )
        return cls((), float(values.mean()), float(values.std(ddof=0)) or 1.0)

    @property
    def width(self) -> int:
        return len(self.levels) - 1 if self.levels else 1

    def columns(self, values: pd.Series) -> np.ndarray:
        if not self.levels:
            return (values.to_numpy(dtype=float)[:, None] - self.centre) / self.scale
        place = pd.Index(self.levels).get_indexer(values.cat.categories)[values.cat.codes]
        return place[:, None] == np.arange(1, len(self.levels))

    def at_origin(self) -> np.ndarray:
        """Its columns at the first level, or at zero on its own scale."""
        return np.zeros(self.width) if self.levels else np.array([-self.centre / self.scale])

    def at_centre(self) -> np.ndarray:
        """Its columns averaged equally over the levels, or at its mean."""
        return np.full(self.width, 1 / len(self.levels)) if self.levels else np.zeros(1)


@dataclass(frozen=True, repr=False, eq=False)
class Design:
    """`X` holds the independent columns; `blocks`, `null` and every contrast refer to all columns, aliased or not.

    Covariates are standardized so that their units cannot cost precision. The term "" is the intercept.
    """

    codings: dict[str, Coding]
    blocks: dict[str, slice]
    X: np.ndarray
    kept: np.ndarray
    null: np.ndarray
    observed: np.ndarray

    @classmethod
    def of(cls, rows: pd.DataFrame, terms: Sequence[str], weights: np.ndarray | None = None) -> "Design":
        codings = {name: Coding.of(rows[name]) for name in mains_of(terms)}
        widths = {term: int(np.prod([codings[name].width for name in _names(term)])) for term in ("", *terms)}
        size = sum(widths.values())
        if size > MAX_COLUMNS or size * len(rows) > MAX_CELLS:
            widest = max(widths, key=widths.__getitem__)
            raise ModelError(
                f"the model would have {size:,} coefficients, {widths[widest]:,} of them for '{widest}', which is too "
                "many. Group its levels with `breaks` or `groups`, or make it `type: continuous`."
            )
        ends = np.cumsum(list(widths.values()))
        blocks = {term: slice(end - widths[term], end) for term, end in zip(widths, ends, strict=True)}
        full = np.ones((len(rows), size), order="F")
        for term in terms:
            full[:, blocks[term]] = reduce(_row_product, [codings[name].columns(rows[name]) for name in _names(term)])
        kept, null = independent_columns(full.T @ full)
        observed = full.mean(axis=0) if weights is None else weights @ full / weights.sum()
        return cls(codings, blocks, full if len(kept) == size else full[:, kept], kept, null, observed)

    @property
    def rank(self) -> int:
        return len(self.kept)

    def labels(self) -> list[tuple[str, tuple[object, ...]]]:
        """The term and levels of every column."""
        return [
            (term, tuple(level for level in levels if level is not None))
            for term in self.blocks
            for levels in product(
                *(self.codings[name].levels[1:] if self.codings[name].levels else [None] for name in _names(term))
            )
        ]

    def log_scale(self) -> float:
        """What standardizing took from ln|X'WX|, which the AIC needs with covariates on their own scale."""
        scales = [sum(np.log(self.codings[name].scale) for name in _names(term)) for term, _ in self.labels()]
        return 2 * float(np.array(scales, dtype=float)[self.kept].sum())

    def own_scale(self) -> np.ndarray:
        """Rows that give the coefficients for covariates on their own scale."""
        return np.vstack([self._effect(term, Coding.at_origin) for term in self.blocks])

    def hypothesis(self, term: str) -> np.ndarray:
        """Rows that give a term's effect under sum-to-zero coding, as a type 3 test needs."""
        return self._effect(term, lambda coding: coding.at_centre() if coding.levels else coding.at_origin())

    def _effect(self, term: str, others_at: Callable[[Coding], np.ndarray]) -> np.ndarray:
        own = _names(term)
        block = self.blocks[term]
        rows = np.zeros((block.stop - block.start, len(self.observed)))
        for other, place in self.blocks.items():
            if set(own) <= set(_names(other)):
                factors = [
                    np.eye(coding.width) / coding.scale if name in own else others_at(coding)[None, :]
                    for name in _names(other)
                    for coding in [self.codings[name]]
                ]
                rows[:, place] = _kronecker(factors)
        return rows

    def year_means(self, margins: str) -> np.ndarray:
        """A row for each year, averaged over the other terms with covariates at their mean."""
        average = np.ones(len(self.observed))
        for term, place in self.blocks.items():
            codings = [self.codings[name] for name in _names(term)]
            equal = _kronecker([coding.at_centre() for coding in codings])
            by_sets = margins == "observed" and all(coding.levels for coding in codings)
            average[place] = self.observed[place] if by_sets else equal
        years = len(self.codings["year"].levels)
        rows = np.tile(average, (years, 1))
        rows[:, self.blocks["year"]] = np.eye(years)[:, 1:]
        return rows

    def terms_in(self, directions: np.ndarray) -> list[str]:
        """The terms that take part in these combinations of all columns."""
        return [term for term, place in self.blocks.items() if term and (np.abs(directions[place]) > 1e-6).any()]


def _names(term: str) -> list[str]:
    return term.split("*") if term else []


def _kronecker(factors: list[np.ndarray]) -> np.ndarray:
    result: np.ndarray = np.ones(1)
    for factor in factors:
        result = np.kron(result, factor)
    return result


def _row_product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return (a[:, :, None] * b[:, None, :]).reshape(len(a), -1)


def independent_columns(gram: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From X'X: the columns that earlier ones do not explain, as R keeps them, and a basis of the null space."""
    size = len(gram)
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
        null[kept] = -solve_triangular(lower[kept][:, kept].T, lower[aliased][:, kept].T)
    return np.array(kept, dtype=int), null

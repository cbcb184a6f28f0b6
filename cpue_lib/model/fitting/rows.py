"""The observations of one submodel, and the ways of grouping them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Rows:
    """Each row stands for `count` identical observations, and each observation is the mean `y` of `trials` sets.

    `exposure` is the effort behind a row's CPUE. Until rows are grouped, `frame` is indexed by the set's position.
    """

    frame: pd.DataFrame
    y: np.ndarray
    trials: np.ndarray
    count: np.ndarray
    exposure: np.ndarray

    @classmethod
    def of(cls, frame: pd.DataFrame, y: np.ndarray, exposure: np.ndarray | None = None) -> Self:
        ones = np.broadcast_to(1.0, len(y))
        return cls(frame, y.astype(float), ones, ones, ones if exposure is None else exposure)

    def __len__(self) -> int:
        return len(self.y)

    @property
    def n(self) -> int:
        return round(self.count.sum())

    def take(self, chosen: np.ndarray) -> Self:
        arrays = (self.y, self.trials, self.count, self.exposure)
        return type(self)(self.frame.take(chosen), *(values[chosen] for values in arrays))

    def where(self, keep: np.ndarray) -> Self:
        return self if keep.all() else self.take(np.flatnonzero(keep))

    @cached_property
    def _columns(self) -> dict[str, Any]:
        return {}

    def _column(self, name: str) -> Any:
        """pandas builds a new Series at each look, which costs more than a small fit's arithmetic."""
        if name not in self._columns:
            self._columns[name] = self.frame[name].array
        return self._columns[name]

    def values(self, name: str) -> np.ndarray:
        """A covariate, or the codes of a factor's levels with -1 for a blank."""
        column = self._column(name)
        return column.codes if isinstance(column, pd.Categorical) else column.to_numpy()

    def complete(self, variables: Sequence[str]) -> Self:
        keep = np.ones(len(self), dtype=bool)
        for name in variables:
            keep &= ~self._column(name).isna()
        return self.where(keep)

    def factors(self, variables: Sequence[str]) -> list[str]:
        return [name for name in dict.fromkeys(variables) if isinstance(self._column(name), pd.Categorical)]

    def cells(self, factors: Sequence[str]) -> np.ndarray:
        """A code for each combination of levels that occurs, in order of the levels. A blank counts as a level."""
        codes, size = np.zeros(len(self), dtype="int64"), 1
        for name in factors:
            width = len(self._column(name).categories) + 1
            codes, size = codes * width + (self.values(name).astype("int64") + 1), size * width
            if size > 1_000_000:
                codes = np.unique(codes, return_inverse=True)[1]
                size = int(codes.max()) + 1
        return (np.cumsum(np.bincount(codes) > 0) - 1)[codes]

    def alike(self, others: Self, variables: Sequence[str]) -> np.ndarray:
        """Return which rows have the same values of these variables as one of the `others`."""
        mine, theirs = (pd.MultiIndex.from_frame(rows.frame[list(variables)]) for rows in (self, others))
        return mine.isin(theirs)

    def is_constant_within(self, name: str, groups: np.ndarray) -> bool:
        values = self.values(name)
        # The first few rows nearly always settle it.
        if (values[:99] != values[0])[groups[:99] == groups[0]].any():
            return False
        of_group = np.zeros(int(groups.max()) + 1, dtype=values.dtype)
        of_group[groups] = values
        return bool((values == of_group[groups]).all())

    def pooled(self, factors: Sequence[str]) -> Self:
        """Events and trials: one observation for each combination of levels."""
        codes, sets = self.cells(factors), self.trials * self.count
        trials = np.bincount(codes, sets)
        first = self.take(_members(codes))
        frame = first.frame[list(factors)].reset_index(drop=True)
        return replace(
            first, frame=frame, y=np.bincount(codes, self.y * sets) / trials, trials=trials, count=np.ones(len(trials))
        )

    def compressed(self, variables: Sequence[str]) -> Self:
        """Count identical observations in place of repeating them. Only a model of factors has many."""
        factors = self.factors(variables)
        if len(factors) < len(set(variables)) or (self.trials != 1).any():
            return self
        outcomes = pd.factorize(self.y)[0]
        codes = pd.factorize(self.cells(factors) * (outcomes.max() + 1) + outcomes)[0]
        return replace(self.take(_members(codes)), count=np.bincount(codes, self.count))


def _members(codes: np.ndarray) -> np.ndarray:
    member = np.empty(codes.max() + 1, dtype=int)
    member[codes] = np.arange(len(codes))
    return member

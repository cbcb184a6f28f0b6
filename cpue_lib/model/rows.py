"""The observations of one submodel, and the rules that decide which sets they come from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from cpue_lib.model.design import is_factor, mains_of


@dataclass(frozen=True, repr=False, eq=False)
class Rows:
    """A response `y` that is the mean of `trials` sets. Unpooled, `frame` is indexed by the position of the set."""

    frame: pd.DataFrame
    y: np.ndarray
    trials: np.ndarray

    @classmethod
    def of(cls, frame: pd.DataFrame, y: np.ndarray) -> Self:
        return cls(frame, y.astype(float), np.ones(len(y)))

    def __len__(self) -> int:
        return len(self.y)

    def where(self, keep: np.ndarray) -> Self:
        return self if keep.all() else replace(self, frame=self.frame[keep], y=self.y[keep], trials=self.trials[keep])

    def complete(self, terms: Sequence[str]) -> Self:
        return self.where(self.frame[list(mains_of(terms))].notna().all(axis=1).to_numpy())

    def factors(self, terms: Sequence[str]) -> list[str]:
        return [name for name in mains_of(terms) if is_factor(self.frame[name])]

    def cells(self, factors: Sequence[str]) -> np.ndarray:
        """A code for each combination of levels that occurs. A blank counts as a level."""
        codes = np.zeros(len(self), dtype="int64")
        for name in factors:
            levels = self.frame[name].cat
            codes = pd.factorize(codes * (len(levels.categories) + 1) + levels.codes.to_numpy() + 1, sort=True)[0]
        return codes

    def pooled(self, factors: Sequence[str]) -> Self:
        codes = self.cells(factors)
        trials = np.bincount(codes, self.trials)
        member = np.empty(len(trials), dtype=int)
        member[codes] = np.arange(len(self))
        frame = self.frame[list(factors)].iloc[member].reset_index(drop=True)
        return replace(self, frame=frame, y=np.bincount(codes, self.y * self.trials) / trials, trials=trials)

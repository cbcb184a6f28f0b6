"""A fixed term: the intercept, a main effect or an interaction."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd

from cpue_lib.model.terms.coding import Coding
from cpue_lib.settings.terms import Term


@dataclass(frozen=True, eq=False, repr=False)
class FixedTerm(Term):
    """`codings` has the coding of each of the term's variables."""

    codings: tuple[Coding, ...]

    @property
    def width(self) -> int:
        return int(np.prod([coding.width for coding in self.codings]))

    @property
    def differs_by_year(self) -> bool:
        """Whether it is the straight part of a smooth that has a curve for each year."""
        return any(coding.by == "year" for coding in self.codings)

    def columns(self, frame: pd.DataFrame) -> np.ndarray:
        """Return the term's columns for any rows. A level that was not fitted counts as the first."""
        columns = [coding.columns_of(frame, name) for name, coding in zip(self.variables, self.codings, strict=True)]
        return reduce(_row_product, columns) if columns else np.ones((len(frame), 1))

    def penalty(self) -> np.ndarray:
        """Return the prior precision of each coefficient, which for a fixed term is zero."""
        return np.zeros(self.width)

    def unseen(self, frame: pd.DataFrame) -> np.ndarray:
        """Return which rows have a blank for a factor of this term, or a level that was not fitted."""
        unseen = (coding.unseen(frame[name]) for name, coding in zip(self.variables, self.codings, strict=True))
        return reduce(np.logical_or, unseen, np.zeros(len(frame), dtype=bool))


def _row_product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.multiply(a.T[:, None], b.T, order="C").reshape(a.shape[1] * b.shape[1], len(a)).T

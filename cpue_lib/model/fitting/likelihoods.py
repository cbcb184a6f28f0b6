"""The form of a family's negative log-likelihood, with its first three derivatives in eta.

A family's own parameters may be complex: a tiny imaginary step then gives the derivative in them, with no rounding.
"""

from dataclasses import replace
from typing import Any, Generic, TypeVar

import numpy as np

from cpue_lib.model.fitting.rows import Rows

Family = TypeVar("Family")
Terms = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


class Likelihood(Generic[Family]):
    """`start` and `bounds` are those of the family's own parameters; `family` and `eta`, of a fit to start from."""

    def __init__(self, family: Family, rows: Rows, eta: np.ndarray) -> None:
        self.family, self.rows, self.y = family, rows, rows.y
        self.start: list[float] = []
        self.bounds: list[tuple[float, float]] = []

    def terms(self, eta: np.ndarray, parameters: np.ndarray) -> Terms:
        """Return each row's part of the negative log-likelihood that depends on eta, with three derivatives."""
        raise NotImplementedError

    def constant(self, parameters: np.ndarray) -> Any:
        """Return the sum of the parts that do not depend on eta."""
        return 0.0

    def fitted(self, parameters: np.ndarray) -> Family:
        return replace(self.family, dispersion=1.0)  # type: ignore[type-var]


def inflated(terms: Terms, zeta: np.ndarray, is_zero: np.ndarray) -> Terms:
    """The terms of a count that is an extra zero with the chance expit(zeta)."""
    value, first, second, third = terms
    against = np.where(is_zero, value + zeta, -np.inf)
    # The chance that the row came from the count model.
    r = np.exp(-_softplus(against))
    mixed = r * (1 - r)
    return (
        _softplus(zeta) + np.where(is_zero, -zeta - _softplus(-value - zeta), value),
        r * first,
        r * second - mixed * first**2,
        r * third - 3 * mixed * first * second + mixed * (1 - 2 * r) * first**3,
    )


def _softplus(x: np.ndarray) -> np.ndarray:
    above = x.real > 0
    return np.where(above, x, 0) + np.log1p(np.exp(np.where(above, -x, x)))

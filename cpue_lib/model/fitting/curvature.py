"""H, the Hessian of the joint negative log-likelihood in the random intercepts.

The block of the term with the most levels is diagonal, so only what is left of the others is dense.
"""

from functools import cached_property
from typing import Any

import numpy as np

from cpue_lib.errors import ModelError
from cpue_lib.model.fitting.algebra import inverse_and_log_det
from cpue_lib.model.fitting.effects import SOFT, RandomEffects

MAX_DENSE, MAX_CELLS = 5_000, 200_000_000


class Pattern:
    """Which effects meet in a set. It is the same at every step of a fit."""

    costly = False

    def __init__(self, effects: RandomEffects) -> None:
        self.effects, sizes = effects, effects.sizes
        largest = int(sizes.argmax()) if len(sizes) else 0
        self.first, self.rest = np.flatnonzero(effects.term == largest), np.flatnonzero(effects.term != largest)
        if len(self.rest) > MAX_DENSE or len(self.rest) * len(self.first) > MAX_CELLS:
            raise ModelError(
                f"beside the {len(self.first):,} levels of '{effects.names[largest]}', the other random terms have "
                f"{len(self.rest):,}, which is too many. Use coarser factors."
            )
        self.place = np.zeros(len(effects.term), dtype=int)
        self.place[self.first], self.place[self.rest] = np.arange(len(self.first)), np.arange(len(self.rest))
        self.is_first = np.arange(len(sizes)) == largest
        self.transposed = effects.Z.T.tocsr()
        self.Z_first, self.Z_rest = self.transposed[self.first], self.transposed[self.rest]

    def prior(self, spread: np.ndarray) -> "Prior":
        return Prior(self, spread)


class Curvature:
    """Z'WZ plus the prior's precision. Raises LinAlgError unless that is positive definite."""

    def __init__(self, pattern: Pattern, weights: np.ndarray, precision: np.ndarray) -> None:
        self._pattern = pattern
        self._diagonal = pattern.Z_first @ weights + precision[pattern.first]
        if not (self._diagonal > 0).all():
            raise np.linalg.LinAlgError
        self.log_det = float(np.log(self._diagonal).sum())
        if len(pattern.rest):
            weighted = pattern.Z_rest.multiply(weights).T.tocsr()
            cross = pattern.Z_first @ weighted
            self._slopes = cross.multiply(1 / self._diagonal[:, None]).tocsr()
            left = (pattern.Z_rest @ weighted - cross.T @ self._slopes).toarray() + np.diag(precision[pattern.rest])
            self._inverse, log_det = inverse_and_log_det(left)
            self.log_det += log_det

    def solve(self, right: np.ndarray) -> np.ndarray:
        first, rest = self._pattern.first, self._pattern.rest
        solution = np.empty_like(right)
        solution[first] = (right[first].T / self._diagonal).T
        if len(rest):
            solution[rest] = self._inverse @ (right[rest] - self._slopes.T @ right[first])
            solution[first] -= self._slopes @ solution[rest]
        return solution

    @cached_property
    def _between(self) -> np.ndarray:
        """The block of the inverse between the first term and the others."""
        return -(self._slopes @ self._inverse)

    @cached_property
    def inverse_diagonal(self) -> np.ndarray:
        first, rest = self._pattern.first, self._pattern.rest
        diagonal = np.empty(len(first) + len(rest))
        diagonal[first] = 1 / self._diagonal
        if len(rest):
            diagonal[first] -= self._slopes.multiply(self._between).sum(axis=1)
            diagonal[rest] = np.diag(self._inverse)
        return diagonal

    def variances(self, Z: Any) -> np.ndarray:
        """The diagonal of Z H^-1 Z', for a Z with one entry for each term in each row."""
        pattern, shape = self._pattern, (Z.shape[0], len(self._pattern.is_first))
        has, columns = Z.data.reshape(shape), Z.indices.reshape(shape)
        total = (has * self.inverse_diagonal[columns]).sum(axis=1)
        places = np.where(has > 0, pattern.place[columns], 0)
        order = np.argsort(~pattern.is_first, kind="stable")
        for i, one in enumerate(order):
            for other in order[i + 1 :]:
                block = self._between if pattern.is_first[one] else self._inverse
                total += 2 * has[:, one] * has[:, other] * block[places[:, one], places[:, other]]
        return total


class Prior:
    """The distribution of the intercepts, at these parameters. `log_det` is that of its precision."""

    def __init__(self, pattern: Any, spread: np.ndarray) -> None:
        self.pattern, self._variances = pattern, np.exp(spread) - SOFT
        terms = zip(pattern.effects.intercepts, self._variances, strict=True)
        self.precision = np.concatenate([np.zeros(0), *(term.penalty(variance) for term, variance in terms)])
        self.log_det = np.log(self.precision).sum()

    def times(self, u: np.ndarray) -> np.ndarray:
        return self.precision * u

    def curvature(self, weights: np.ndarray) -> Curvature:
        return Curvature(self.pattern, weights, self.precision)

    def gradient(self, H: Curvature, u: np.ndarray, skew: np.ndarray, added: np.ndarray | None = None) -> np.ndarray:
        """Return the gradient of the negative marginal log-likelihood in the variance parameters.

        Beside smooths, the covariance of these effects is the inverse of H plus `added` times its transpose.
        """
        variances = H.inverse_diagonal if added is None else H.inverse_diagonal + (added**2).sum(axis=1)
        by_level = self.precision**2 * ((1 / self.precision - variances - u**2) / 2 + skew * u)
        return np.bincount(self.pattern.effects.term, by_level, len(self._variances)) * (self._variances + SOFT)

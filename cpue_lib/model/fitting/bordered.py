"""H and the prior of a model with smooths.

A smooth's columns are few and dense, so they form a border around the H of any intercepts and fields. That `inner` H
is factored in its own way, and the border is what is left of the smooths' block: its Schur complement.
"""

from functools import cached_property
from typing import Any

import numpy as np

from cpue_lib.model.fitting.effects import SOFT
from cpue_lib.model.fitting.smooths import Bordered, Smooths


class BorderedPattern:
    def __init__(self, inner: Any, smooths: Smooths) -> None:
        self.inner, self.smooths, self.costly, sparse = inner, smooths, inner.costly, inner.effects.Z
        self.transposed, self.n_inner = Bordered(sparse, smooths.pieces, smooths.width).T, sparse.shape[1]
        self.met = [_effects_met(sparse[piece.rows]) for piece in smooths.pieces] if self.n_inner else []

    def prior(self, spread: np.ndarray) -> "BorderedPrior":
        return BorderedPrior(self, spread)


def _effects_met(Z: Any) -> tuple[np.ndarray, Any]:
    """Return the effects that these rows have, and those rows of Z'. The others would cost time for nothing."""
    effects = np.unique(Z.indices)
    return effects, Z[:, effects].T.tocsr()


class BorderedCurvature:
    """Z'WZ plus the prior's precision. Raises LinAlgError unless that is positive definite."""

    def __init__(self, pattern: BorderedPattern, weights: np.ndarray, prior: "BorderedPrior") -> None:
        self._n_inner, self.inner = pattern.n_inner, prior.inner.curvature(weights) if pattern.n_inner else None
        border, cross = np.diag(prior.precision), np.zeros((pattern.n_inner, pattern.smooths.width))
        for number, (rows, columns, values) in enumerate(pattern.smooths.pieces):
            weighted = values * weights[rows, None]
            border[np.ix_(columns, columns)] += values.T @ weighted
            if self.inner:
                effects, transposed = pattern.met[number]
                cross[np.ix_(effects, columns)] += transposed @ weighted
        self._slopes = self.inner.solve(cross) if self.inner else cross
        lower = np.linalg.cholesky(border - cross.T @ self._slopes)
        self._root = np.linalg.inv(lower).T
        self.log_det = 2 * float(np.log(lower.diagonal()).sum()) + (self.inner.log_det if self.inner else 0)

    @cached_property
    def of_smooths(self) -> np.ndarray:
        """The smooths' block of the inverse."""
        return self._root @ self._root.T

    @cached_property
    def added_to_inner(self) -> np.ndarray:
        """R, such that the other effects' block of the inverse is that of the inner H, plus RR'."""
        return self._slopes @ self._root

    def solve(self, right: np.ndarray) -> np.ndarray:
        others, own = np.split(right, [self._n_inner])
        own = self.of_smooths @ (own - self._slopes.T @ others)
        return np.concatenate([self.inner.solve(others) - self._slopes @ own, own]) if self.inner else own

    def variances(self, Z: Bordered) -> np.ndarray:
        """Return the diagonal of Z H^-1 Z'."""
        total = self.inner.variances(Z.sparse) if self.inner else np.zeros(Z.sparse.shape[0])
        for rows, columns, values in Z.pieces:
            if self.inner:
                roots = values @ self._root[columns] - Z.sparse[rows] @ self.added_to_inner
                total[rows] += np.einsum("ij,ij->i", roots, roots)
            else:
                total[rows] = np.einsum("ij,ij->i", values @ self.of_smooths[np.ix_(columns, columns)], values)
        return total


class BorderedPrior:
    """`spread` has the parameters of the intercepts and fields, and then those of the curves."""

    def __init__(self, pattern: BorderedPattern, spread: np.ndarray) -> None:
        others, self._parameters = np.split(spread, [len(pattern.inner.effects.start)])
        self.pattern, self.inner = pattern, pattern.inner.prior(others)
        self.precision = pattern.smooths.precision(self._parameters)
        self.log_det = self.inner.log_det + np.log(self.precision).sum()

    def times(self, u: np.ndarray) -> np.ndarray:
        first = self.pattern.n_inner
        return np.append(self.inner.times(u[:first]), self.precision * u[first:])

    def curvature(self, weights: np.ndarray) -> BorderedCurvature:
        return BorderedCurvature(self.pattern, weights, self)

    def gradient(self, H: BorderedCurvature, u: np.ndarray, skew: np.ndarray) -> np.ndarray:
        first = self.pattern.n_inner
        moments = H.of_smooths.diagonal() + u[first:] * (u[first:] - 2 * skew[first:])
        by_log_variance = self.pattern.smooths.by_curve(1 - self.precision * moments) / 2
        others = self.inner.gradient(H.inner, u[:first], skew[:first], H.added_to_inner) if first else []
        return np.append(others, by_log_variance / (1 - SOFT * np.exp(-self._parameters)))

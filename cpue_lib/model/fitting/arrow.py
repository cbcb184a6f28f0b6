"""H and the prior of a model with fields.

One year's field meets no other's, so H is an arrow: a dense block for each year, and a head that holds the intercepts,
the lasting field and any trend field.
"""

from functools import cached_property
from typing import Any

import numpy as np

from cpue_lib.errors import ModelError
from cpue_lib.model.fitting.curvature import Prior
from cpue_lib.model.fitting.effects import SOFT
from cpue_lib.model.fitting.fields import Fields

MAX_INTERCEPTS = 2_000


class ArrowPattern:
    """Where each set's products fall in the blocks. `pairs` take the weights to the entries of Z'WZ."""

    costly = True

    def __init__(self, effects: Fields) -> None:
        from scipy import sparse

        if len(effects.term) > MAX_INTERCEPTS:
            raise ModelError(
                f"its random intercepts have {len(effects.term):,} levels, and beside fields the limit is "
                f"{MAX_INTERCEPTS:,}. Remove a random station, which the lasting field stands for."
            )
        self.effects, size, first = effects, effects.size, len(effects.term)
        self.head = first + size * (1 + effects.trend)
        self.places = [slice(start, start + size) for start in range(first, self.head, size)]
        self.transposed = effects.Z.T.tocsr()
        (values, columns), n = _entries(effects.Z), effects.Z.shape[0]
        self.width = width = len(effects.names) + 3 * (1 + effects.trend)

        def pairs(rows: slice, others: slice, offset: int, length: int) -> tuple[Any, np.ndarray]:
            places = (columns[:, rows, None].astype(int) - offset) * length + columns[:, None, others] % length
            products = values[:, rows, None] * values[:, None, others]
            kept, entry = np.unique(places, return_inverse=True)
            sets = np.repeat(np.arange(n), products[0].size)
            return sparse.csr_array((products.ravel(), (entry.ravel(), sets)), shape=(len(kept), n)), kept

        self.in_head = pairs(slice(width), slice(width), 0, self.head)
        self.in_arms, kept = pairs(slice(width, None), slice(width), self.head, self.head)
        # A year's own block of Z'WZ is the part of its arm that meets the lasting field.
        rows, others = np.divmod(kept, self.head)
        self.within_year = (others >= first) & (others < first + size)
        self.within_year_places = (rows * size + others - first)[self.within_year]
        ends = np.searchsorted(rows, np.arange(effects.n_years * size + 1))
        self.arms = [
            (slice(ends[at], ends[at + size]), others[ends[at] : ends[at + size]], ends[at : at + size + 1] - ends[at])
            for at in range(0, effects.n_years * size, size)
        ]

    def prior(self, spread: np.ndarray) -> "FieldPrior":
        return FieldPrior(self, spread)


def _entries(Z: Any) -> tuple[np.ndarray, np.ndarray]:
    return Z.data.reshape(Z.shape[0], -1), Z.indices.reshape(Z.shape[0], -1)


def _invert(matrix: np.ndarray) -> float:
    """Invert a matrix in place, and return the log determinant that it had."""
    from scipy.linalg import lapack

    factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError
    log_det = 2 * float(np.log(factor.diagonal()).sum())
    half = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
    matrix[:] = half + half.T
    matrix.flat[:: len(matrix) + 1] /= 2
    return log_det


class Arrow:
    """Z'WZ plus the prior's precision. Raises LinAlgError unless that is positive definite."""

    def __init__(self, pattern: ArrowPattern, weights: np.ndarray, prior: "FieldPrior") -> None:
        from scipy import sparse

        self._pattern, size, first = pattern, pattern.effects.size, len(pattern.effects.term)
        self.head = np.zeros((pattern.head, pattern.head))
        self.head.flat[pattern.in_head[1]] = pattern.in_head[0] @ weights
        self.head[np.diag_indices(first)] += prior.precision
        for kind, place in enumerate(pattern.places):
            self.head[place, place] += prior.of_fields[kind]
        self._inverses = np.empty((len(pattern.arms), size, size))
        self._inverses[:] = prior.of_fields[-1]
        entries = pattern.in_arms @ weights
        self._inverses.reshape(-1)[pattern.within_year_places] += entries[pattern.within_year]
        self._slopes, self.log_det = np.empty((len(pattern.arms), pattern.head, size)), 0.0
        for block, slopes, (vertices, *places) in zip(self._inverses, self._slopes, pattern.arms, strict=True):
            self.log_det += _invert(block)
            arm = sparse.csc_array((entries[vertices], *places), shape=(pattern.head, size))
            slopes[:] = arm @ block
            self.head -= arm @ slopes.T
        self.log_det += _invert(self.head)

    def solve(self, right: np.ndarray) -> np.ndarray:
        columns, length = right.reshape(len(right), -1), self._pattern.head
        years = columns[length:].reshape(*self._inverses.shape[:2], columns.shape[1])
        head = self.head @ (columns[:length] - (self._slopes @ years).sum(axis=0))
        years = self._inverses @ years - self._slopes.transpose(0, 2, 1) @ head
        return np.vstack([head, *years]).reshape(right.shape)

    @cached_property
    def blocks(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the blocks of the inverse: between the head and each year, and within each year."""
        between = -self.head @ self._slopes
        return between, self._inverses - self._slopes.transpose(0, 2, 1) @ between

    @property
    def inverse_diagonal(self) -> np.ndarray:
        """Return the diagonal of the inverse for the random intercepts."""
        return self.head.diagonal()[: len(self._pattern.effects.term)]

    def variances(self, Z: Any) -> np.ndarray:
        """The diagonal of Z H^-1 Z', for a Z from `Fields.of`."""
        (values, columns), pattern = _entries(Z), self._pattern
        a, i = values[:, : pattern.width], columns[:, : pattern.width]
        total = np.einsum("ni,nij,nj->n", a, self.head[i[:, :, None], i[:, None, :]], a)
        if pattern.arms:
            b, (year, j) = values[:, -3:], np.divmod(columns[:, None, -3:] - pattern.head, pattern.effects.size)
            total += 2 * np.einsum("ni,nij,nj->n", a, self.blocks[0][year, i[:, :, None], j], b)
            total += np.einsum("ni,nij,nj->n", b, self.blocks[1][year, j.transpose(0, 2, 1), j], b)
        return total


class FieldPrior(Prior):
    """`of_fields` has the precision of each kind of field."""

    def __init__(self, pattern: ArrowPattern, spread: np.ndarray) -> None:
        self._fields = fields = pattern.effects
        super().__init__(pattern, spread[: len(fields.names)])
        self._first, self._counts = len(fields.term), np.bincount(fields.kinds)
        self._of_kinds, log_ranges = fields.split(spread)
        ranged = list(zip(fields.fields, self._of_kinds, log_ranges[fields.ranges], strict=True))
        self.of_fields = [field.penalty(variance, log_range) for field, variance, log_range in ranged]
        derivatives = (field.matern.derivatives(log_range) for field, _, log_range in ranged)
        log_dets, self._changes, self._log_det_changes = zip(*derivatives, strict=True)
        self.log_det += self._counts @ (log_dets - fields.size * np.log(self._of_kinds))

    def _by_kind(self, u: np.ndarray) -> list[np.ndarray]:
        return np.split(u[self._first :].reshape(-1, self._fields.size), np.cumsum(self._counts)[:-1])

    def times(self, u: np.ndarray) -> np.ndarray:
        fields = [values @ precision for values, precision in zip(self._by_kind(u), self.of_fields, strict=True)]
        return np.append(super().times(u[: self._first]), np.vstack(fields))

    def curvature(self, weights: np.ndarray) -> Any:
        return Arrow(self.pattern, weights, self)

    def gradient(self, H: Any, u: np.ndarray, skew: np.ndarray, added: np.ndarray | None = None) -> np.ndarray:
        covariances = [*(H.head[place, place] for place in self.pattern.places), H.blocks[1].sum(axis=0)]
        if added is not None:
            fields = added[self._first :].reshape(-1, self._fields.size, added.shape[1])
            roots = (np.hstack(list(kind)) for kind in np.split(fields, np.cumsum(self._counts)[:-1]))
            covariances = [own + root @ root.T for own, root in zip(covariances, roots, strict=False)]
            added = added[: self._first]
        # For each kind of field, the matrix whose product with a change in its precision is twice that in the value.
        moments = [
            covariance + values.T @ moved
            for covariance, values, moved in zip(
                covariances, self._by_kind(u), self._by_kind(u - 2 * skew), strict=False
            )
        ]
        by_precision, by_change = (
            np.array(list(map(np.vdot, moments, matrices))) for matrices in (self.of_fields, self._changes)
        )
        by_variance = (self._counts * self._fields.size - by_precision) / 2 * (1 + SOFT / self._of_kinds)
        by_range = np.bincount(self._fields.ranges, by_change / self._of_kinds - self._counts * self._log_det_changes)
        return np.concatenate(
            [super().gradient(H, u[: self._first], skew[: self._first], added), by_variance, by_range / 2]
        )

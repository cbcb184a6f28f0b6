"""The wiggly functions that a smooth is made of, as mgcv builds them.

Each basis is scaled so that its penalty is the sum of the squared coefficients. The values of a surface are complex
numbers, x + iy, so that one column of a table holds them and a distance is an absolute value.
"""

from functools import lru_cache

import numpy as np

MOST_KNOTS = 2_000
_CELLS_AT_ONCE = 100_000
_NEGLIGIBLE = 1e-14


def coordinates(x: np.ndarray) -> np.ndarray:
    """Return a column for a curve's values, or two for a surface's."""
    return np.column_stack([x.real, x.imag]) if np.iscomplexobj(x) else x[:, None]


class Basis:
    """`k` is its size as mgcv counts it, which is less than was asked for where there are too few distinct values."""

    k: int

    @staticmethod
    def of(x: np.ndarray, k: int, ends: tuple[float, float] | None) -> "Basis":
        distinct = np.unique(x)
        if ends:
            return Cyclic(distinct, k, ends)
        if len(distinct) > MOST_KNOTS:
            distinct = np.sort(np.random.default_rng(1).choice(distinct, MOST_KNOTS, replace=False))
        return _thin_plate(distinct.tobytes(), distinct.dtype.str, k)

    def columns(self, x: np.ndarray) -> np.ndarray:
        """Return an array with a row for each value, of which none may be blank."""
        raise NotImplementedError


class ThinPlate(Basis):
    """The thin plate regression spline of Wood (2003): the leading eigenvectors of the full spline on these knots."""

    def __init__(self, knots: np.ndarray, k: int) -> None:
        from scipy.linalg import null_space
        from scipy.sparse.linalg import eigsh

        self.centre, self.k = knots.mean(), min(k, len(knots))
        self.knots = knots - self.centre
        kernel = np.vstack([_kernel(some, self.knots) for some in _in_chunks(self.knots, len(knots))])
        if len(knots) > 4 * k:
            values, vectors = eigsh(kernel, k, v0=np.random.default_rng(1).normal(size=len(knots)))
        else:
            values, vectors = np.linalg.eigh(kernel)
            leading = np.argsort(-np.abs(values))[:k]
            values, vectors = values[leading], vectors[:, leading]
        flat = np.column_stack([np.ones(len(knots)), coordinates(self.knots) / (self.knots.std() or 1)])
        allowed = null_space(flat.T @ vectors, rcond=1e-10)
        self.weights = vectors @ allowed @ _inverse_root(allowed.T * values @ allowed)

    def columns(self, x: np.ndarray) -> np.ndarray:
        if np.iscomplexobj(x):
            return _surface_columns(self, x.tobytes())
        # The sum of weight x |x - knot|^3 is a cubic between knots, whose coefficients are running sums.
        x = x - self.centre
        before, heights = np.searchsorted(self.knots, x), np.zeros((len(x), self.weights.shape[1]))
        for power, multiple in enumerate((1, -3, 3, -1)):
            terms = multiple * self.knots[:, None] ** power * self.weights
            sums = np.vstack([np.zeros(terms.shape[1]), terms.cumsum(axis=0)])
            heights = heights * x[:, None] + (2 * sums - sums[-1])[before]
        return heights


@lru_cache(maxsize=16)
def _thin_plate(knots: bytes, dtype: str, k: int) -> ThinPlate:
    """The steps of a selection, and most refits, ask for the same basis again."""
    return ThinPlate(np.frombuffer(knots, dtype), k)


@lru_cache(maxsize=4)
def _surface_columns(basis: ThinPlate, points: bytes) -> np.ndarray:
    """Each point takes a logarithm for every knot, which costs more than a step of the fit."""
    distinct, places = np.unique(np.frombuffer(points, complex) - basis.centre, return_inverse=True)
    chunks = _in_chunks(distinct, len(basis.knots))
    return np.vstack([_kernel(some, basis.knots) @ basis.weights for some in chunks])[places]


def _in_chunks(x: np.ndarray, n_knots: int) -> list[np.ndarray]:
    return np.array_split(x, 1 + len(x) * n_knots // _CELLS_AT_ONCE)


def _kernel(x: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """Return r^3 for each distance r along a line, or a multiple of r^2 ln r for each in a plane."""
    squares = np.subtract.outer(x.real, knots.real) ** 2
    if not np.iscomplexobj(knots):
        return squares * np.sqrt(squares)
    squares += np.subtract.outer(x.imag, knots.imag) ** 2
    return squares * np.log(squares + 1e-300)


def _inverse_root(penalty: np.ndarray) -> np.ndarray:
    """Return the combinations of coefficients that each have a penalty of 1, without any that have none."""
    sizes, directions = np.linalg.eigh(penalty)
    kept = sizes > _NEGLIGIBLE * sizes.max(initial=0)
    return directions[:, kept] / np.sqrt(sizes[kept])


class Cyclic(Basis):
    """A cubic regression spline whose height, slope and curvature are the same at both `ends`."""

    def __init__(self, distinct: np.ndarray, k: int, ends: tuple[float, float]) -> None:
        distinct = np.union1d(distinct, ends)
        self.k = max(min(k, len(distinct)), 4)
        self.knots = np.quantile(distinct, np.linspace(0, 1, self.k))
        widths, heights = np.diff(self.knots), np.eye(self.k - 1)
        following = np.roll(heights, 1, axis=1)
        slopes = (following - heights) / widths[:, None]
        # B c = D h ties the curvatures c at the knots to the heights h, and the penalty is c'Bc (Wood 2017, 5.3.2).
        D, neighbours = slopes - np.roll(slopes, 1, axis=0), following * widths[:, None] / 6
        B = np.diag(widths + np.roll(widths, 1)) / 3 + neighbours + neighbours.T
        curvatures = np.linalg.solve(B, D)
        # A constant has no penalty and belongs to the intercept, so the first knot's height is left at zero.
        self._heights = heights[:, 1:] @ _inverse_root((D.T @ curvatures)[1:, 1:])
        self._curvatures = curvatures @ self._heights

    def columns(self, x: np.ndarray) -> np.ndarray:
        x = self.knots[0] + (x - self.knots[0]) % np.ptp(self.knots)
        left = (np.searchsorted(self.knots, x, side="right") - 1).clip(max=self.k - 2)
        width = np.diff(self.knots)[left, None]
        along = (x - self.knots[left])[:, None] / width
        return sum(
            share * self._heights[knot] + (share**3 - share) * width**2 / 6 * self._curvatures[knot]
            for knot, share in ((left, 1 - along), ((left + 1) % (self.k - 1), along))
        )  # type: ignore[return-value]

"""The triangles on which spatial fields are linear: a user's own, or made to follow the sets."""

import json
import warnings
from dataclasses import dataclass

import numpy as np

from cpue_lib.errors import DataError

_MOST_POINTS = 2_000


@dataclass(frozen=True, repr=False, eq=False)
class Mesh:
    vertices: np.ndarray
    triangles: np.ndarray

    @property
    def edges(self) -> np.ndarray:
        """For each corner of each triangle, the side opposite it as a vector."""
        corners = self.vertices[self.triangles]
        return np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)

    @property
    def areas(self) -> np.ndarray:
        return np.abs(np.linalg.det(self.edges[:, :2])) / 2

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The three vertices around each point, and their weights, which are NaN outside the mesh."""
        from scipy.spatial import KDTree

        corners = self.vertices[self.triangles]
        inverses = np.linalg.inv(np.concatenate([corners, np.ones((len(corners), 3, 1))], axis=2))
        triangle, weights = np.zeros(len(points), dtype=int), np.full((len(points), 3), np.nan)
        left, tree = np.arange(len(points)), KDTree(corners.mean(axis=1))
        # Nearly every point is in one of the few triangles whose centres are nearest. The rest try them all.
        for rank in range(min(6, len(corners)) + len(corners)):
            if not len(left):
                break
            other = rank - min(6, len(corners))
            tried = tree.query(points[left], [rank + 1])[1][:, 0] if other < 0 else np.full(len(left), other)
            barycentric = np.einsum("ni,nij->nj", points[left], inverses[tried, :2]) + inverses[tried, 2]
            within = barycentric.min(axis=1) > -1e-9
            triangle[left[within]], weights[left[within]] = tried[within], barycentric[within]
            left = left[~within]
        return self.triangles[triangle], weights

    def spacing(self, points: np.ndarray) -> float:
        """The median length of a side of the triangles in which these points lie."""
        corners = self.vertices[self.locate(points[:: len(points) // _MOST_POINTS + 1])[0]]
        return float(np.median(np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)))


def read_mesh(text: str, name: str) -> Mesh:
    try:
        given = json.loads(text)
        vertices, triangles = np.array(given["vertices"], dtype=float), np.array(given["triangles"], dtype=float)
        if vertices.shape[1:] != (2,) or triangles.shape[1:] != (3,) or not np.isfinite(vertices).all():
            raise ValueError
    except (ValueError, KeyError, TypeError):
        raise DataError(
            f"{name} is not a mesh. Write it as JSON, with `vertices` (each an x and a y) and `triangles` (each the "
            "numbers of three vertices, counted from 0)."
        ) from None
    if len(unknown := np.setdiff1d(triangles, np.arange(len(vertices)))):
        raise DataError(
            f"a triangle of {name} has the vertex {unknown[0]:g}, and there are {len(vertices)}. Count them from 0."
        )
    if len(unused := np.setdiff1d(np.arange(len(vertices)), triangles)):
        raise DataError(f"the vertex {unused[0]} of {name} is in no triangle. Remove it.")
    mesh = Mesh(vertices, triangles.astype(int))
    if (flat := mesh.areas <= 1e-12 * mesh.areas.max()).any():
        raise DataError(f"the triangle {flat.argmax()} of {name} has no area. Remove it.")
    return mesh


def build_mesh(sets: np.ndarray, cells: np.ndarray, knots: int) -> Mesh:
    """About `knots` vertices, closest where there are sets, and ever wider apart out to a margin."""
    from scipy.cluster.vq import kmeans2
    from scipy.spatial import Delaunay, KDTree

    rng, (sets, cells) = np.random.default_rng(0), (np.unique(places, axis=0) for places in (sets, cells))
    most = max(_MOST_POINTS, 3 * knots)
    points = np.unique(np.vstack([rng.permutation(sets)[:most], rng.permutation(cells)[: most // 2]]), axis=0)
    points, size = rng.permutation(points), 0.7 * knots
    for _ in range(3):
        with warnings.catch_warnings(action="ignore"):  # A centre that has lost its points is still a vertex.
            inner = kmeans2(points, _spread(points, int(np.clip(size, 3, len(points)))), 6, minit="matrix")[0]
        step = float(np.median(KDTree(inner).query(inner, [2])[0]))
        vertices = _with_margin(inner, np.vstack([sets, cells]), step)
        size *= knots / len(vertices)
    mesh = Mesh(vertices, Delaunay(vertices).simplices)
    # Points in a row on the border make slivers.
    return Mesh(vertices, mesh.triangles[mesh.areas > 1e-6 * step**2])


def _spread(points: np.ndarray, size: int) -> np.ndarray:
    """Choose points that lie far apart: each is the farthest from those chosen before it."""
    chosen, away = [0], np.full(len(points), np.inf)
    while len(chosen) < size:
        away = np.minimum(away, np.hypot(*(points - points[chosen[-1]]).T))
        chosen.append(int(away.argmax()))
    return points[chosen]


def _with_margin(inner: np.ndarray, covered: np.ndarray, step: float) -> np.ndarray:
    from scipy.spatial import ConvexHull, KDTree

    margin = max(3 * step, 0.08 * np.ptp(covered, axis=0).max())
    turns = np.exp(2j * np.pi * np.arange(24) / 24)
    circle = np.column_stack([turns.real, turns.imag])
    outline = covered[ConvexHull(covered, qhull_options="QJ").vertices]
    hull = ConvexHull((outline[:, None] + margin * circle).reshape(-1, 2))
    ring = hull.points[[*hull.vertices, hull.vertices[0]]]
    along = np.append(0, np.cumsum(np.hypot(*np.diff(ring, axis=0).T)))
    stops = np.linspace(0, along[-1], int(along[-1] / (1.5 * margin)) + 1, endpoint=False)
    border = np.column_stack([np.interp(stops, along, side) for side in ring.T])
    spots = np.vstack([(inner[:, None] + reach * step * circle[::2]).reshape(-1, 2) for reach in (1.5, 4, 10)])
    spots = spots[(spots @ hull.equations[:, :2].T + hull.equations[:, 2]).max(axis=1) < -margin / 2]
    out = KDTree(inner).query(spots)[0]
    spots, out = spots[out > 1.4 * step], out[out > 1.4 * step]
    between = []
    while len(spots):
        between.append(spots[out.argmin()])
        free = np.hypot(*(spots - between[-1]).T) > 0.8 * step + out
        spots, out = spots[free], out[free]
    return np.vstack([inner, *between, border])

"""Longitudes, and which points lie inside polygons."""

from collections.abc import Sequence

import numpy as np

_CHUNK = 50_000


def wrap(longitude: np.ndarray, centre: float = 0.0) -> np.ndarray:
    """Longitudes within 180 degrees of a centre. Those already there keep their exact value."""
    return longitude - 360 * np.floor((longitude - centre + 180) / 360)


def central_meridian(longitude: np.ndarray) -> float:
    """The meridian opposite the widest gap between the points, so that a survey across the date line stays whole."""
    around = np.unique(longitude[~np.isnan(longitude)] % 360)
    gaps = np.diff(around, append=around[0] + 360)
    return float(wrap(around[gaps.argmax()] + gaps.max() / 2 + 180))


def with_short_edges(ring: np.ndarray) -> np.ndarray:
    """Add corners along an outline's very long edges, so that a map can tell which way they run."""
    pieces = []
    for start, end in zip(ring, np.roll(ring, -1, axis=0), strict=True):
        span = abs(end[0] - start[0])
        pieces.append(np.linspace(start, end, int(span // 5), endpoint=False) if span > 90 else start[None])
    return np.concatenate(pieces)


def inside(x: np.ndarray, y: np.ndarray, rings: Sequence[np.ndarray]) -> np.ndarray:
    """The even-odd rule, so a ring within a ring is a hole.

    A point on a western or southern edge is inside, and one on an eastern or northern edge is not, so
    polygons that share an edge never share a set.
    """
    is_inside = np.zeros(len(x), dtype=bool)
    if not rings:
        return is_inside
    start, end = np.concatenate(rings), np.concatenate([part for ring in rings for part in (ring[1:], ring[:1])])
    upward = (start[:, 1] < end[:, 1])[:, None]
    low, high = np.where(upward, start, end), np.where(upward, end, start)
    order = np.argsort(y)
    for offset in range(0, len(order), _CHUNK):
        points = order[offset : offset + _CHUNK]
        # Positions are rounded, so many share a latitude, and its crossings are found once for them all.
        lines, line = np.unique(y[points], return_inverse=True)
        first, last = np.searchsorted(lines, low[:, 1]), np.searchsorted(lines, high[:, 1])
        spans = last - first
        edge = np.repeat(np.arange(len(spans)), spans)
        place = np.arange(len(edge)) - np.repeat(np.cumsum(spans) - spans - first, spans)
        share = (lines[place] - low[edge, 1]) / (high[edge, 1] - low[edge, 1])
        # Complex numbers sort by line and then by longitude. Each line is crossed an even number of times.
        crossings = np.sort(place + 1j * (low[edge, 0] + share * (high[edge, 0] - low[edge, 0])))
        is_inside[points] = np.searchsorted(crossings, line + 1j * x[points], side="right") % 2 == 1
    return is_inside

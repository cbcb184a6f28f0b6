"""The polygons of a region or closure, from corners in the settings or from GeoJSON."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from cpue_lib.data.geography import geometry
from cpue_lib.data.inputs import Inputs
from cpue_lib.data.notes import Notes
from cpue_lib.errors import DataError, suggestion
from cpue_lib.settings.shape_keys import Shape


def polygons_of(name: str, shape: Shape, inputs: Inputs) -> tuple[tuple[np.ndarray, ...], ...]:
    if shape.geojson is None:
        outlines: list[list[np.ndarray]] = [[_as_meant(name, _ring(shape.polygon), inputs.notes)]]
    else:
        outlines = _geojson(shape.geojson, shape.feature, inputs)
    return tuple(
        tuple(geometry.with_short_edges(ring) if _spans(ring).max() > 90 else ring for ring in rings)
        for rings in outlines
    )


def _spans(ring: np.ndarray) -> np.ndarray:
    return np.abs(ring[:, 0] - np.roll(ring[:, 0], -1))


def _ring(corners: Any) -> np.ndarray:
    ring = np.array([corner[:2] for corner in corners], dtype=float)
    if not (np.abs(ring) <= [360, 90]).all():
        raise DataError("the corners are not [longitude, latitude] in degrees. Export the shape in WGS 84.")
    return ring


def _as_meant(name: str, ring: np.ndarray, notes: Notes) -> np.ndarray:
    """An edge goes the short way round, so 179 to -179 crosses the date line, and 350 to 10 Greenwich."""
    widest = _spans(ring).max()
    if widest <= 180 or np.ptp(ring[:, 0]) >= 360:
        return ring
    short = np.unwrap(np.append(ring[:, 0], ring[0, 0]), period=360)
    if abs(short[-1] - short[0]) > 180:
        # The short way would never close the outline.
        return ring
    # Longitudes beyond 180 are there to span the Pacific without a jump.
    if not (np.abs(ring[:, 0]).max() > 180 and widest <= 240):
        ring = np.column_stack([short[:-1], ring[:, 1]])
    if widest < 270:
        notes.warn(
            f"An edge of {name} could run either way round the globe. The outline was taken to run east from "
            f"{ring[:, 0].min():g} to {ring[:, 0].max():g} degrees.",
            "Add a corner midway along each long edge to settle it.",
        )
    return ring


def _geojson(path: str, wanted: str | None, inputs: Inputs) -> list[list[np.ndarray]]:
    try:
        content = json.loads(inputs.text(path))
        features = content.get("features", [content])
        if wanted:
            names = [_feature_name(feature) for feature in features]
            features = [feature for feature, name in zip(features, names, strict=True) if name == wanted]
            if not features:
                hint = suggestion(wanted, filter(None, names), "names")
                raise DataError(f"'{path}' has no feature named '{wanted}'. {hint}")
        outlines = [rings for feature in features for rings in _polygons(feature.get("geometry", feature))]
        shapes = [[_ring(rings[0]), *map(_ring, rings[1:])] for rings in outlines]
    except (ValueError, KeyError, TypeError, AttributeError, IndexError, RecursionError):
        shapes = []
    if not shapes:
        raise DataError(f"'{path}' is not GeoJSON of polygons. Export it with Polygon or MultiPolygon features.")
    # RFC 7946, 3.1.1 and 3.1.9: an edge is a straight line in the numbers as written, and never jumps the date line.
    spans = np.concatenate([_spans(ring) for rings in shapes for ring in rings])
    if len(long := spans[(spans >= 270) & (spans < 359.9)]):
        inputs.notes.warn(
            f"An edge in {path} spans {long.max():g} degrees of longitude. It was taken the long way round the "
            "globe, as GeoJSON requires.",
            "If it should cross the date line, cut the polygon in two there, or write longitudes beyond 180.",
        )
    return shapes


def _polygons(outline: dict[str, Any] | None) -> Iterator[Any]:
    if outline is None:
        return
    if outline["type"] == "GeometryCollection":
        for part in outline["geometries"]:
            yield from _polygons(part)
    else:
        yield from {"Polygon": [outline["coordinates"]], "MultiPolygon": outline["coordinates"]}[outline["type"]]


def _feature_name(feature: dict[str, Any]) -> str:
    properties = {key.casefold(): value for key, value in (feature.get("properties") or {}).items()}
    return str(properties.get("name", ""))

"""The positions of sets, and the regions and closures that they fall in."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cpue_lib.data.expressions.evaluate import evaluate
from cpue_lib.data.expressions.values import Condition, as_numbers
from cpue_lib.data.geography import geometry
from cpue_lib.data.inputs import Inputs
from cpue_lib.data.table import Table
from cpue_lib.errors import DataError, about, suggestion
from cpue_lib.settings.data_keys import Shape
from cpue_lib.settings.schema import Settings


@dataclass(frozen=True, repr=False, eq=False)
class Zone:
    """A region or closure: polygons, each an outer ring and its holes. No `months` means all year."""

    name: str
    polygons: tuple[tuple[np.ndarray, ...], ...]
    months: tuple[int, ...] = ()

    def holds(self, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
        found = np.zeros(len(longitude), dtype=bool)
        for rings in self.polygons:
            centre = (rings[0][:, 0].min() + rings[0][:, 0].max()) / 2
            found |= geometry.inside(geometry.wrap(longitude, centre), latitude, rings)
        return found


def has_positions(settings: Settings, table: Table) -> bool:
    return settings.latitude is not None or bool(table.find("latitude") and table.find("longitude"))


def positions(settings: Settings, table: Table) -> tuple[np.ndarray, np.ndarray]:
    """Longitude, from -180 to 180, and latitude. Both are blank if either is."""
    found = []
    for key, least, most in (("longitude", -360, 360), ("latitude", -90, 90)):
        with about(key):
            value = evaluate(getattr(settings, key) or key, table)
            degrees = as_numbers(value)
            if (bad := (degrees < least) | (degrees > most)).any():
                raise DataError(
                    f"{table.fault(value, int(bad.argmax()))} is not a {key} in decimal degrees. Correct it, convert "
                    "the column with an expression, or list the value under `missing_values`."
                )
        found.append(degrees)
    unknown = np.isnan(found[0] + found[1])
    return np.where(unknown, np.nan, geometry.wrap(found[0])), np.where(unknown, np.nan, found[1])


def read_zones(key: str, inputs: Inputs) -> tuple[Zone, ...]:
    zones = []
    for name, shape in getattr(inputs.settings, key).items():
        with about(f"{key}.{name}"):
            zones.append(Zone(name, _polygons(shape, inputs), getattr(shape, "months", ())))
    return tuple(zones)


def _polygons(shape: Shape, inputs: Inputs) -> tuple[tuple[np.ndarray, ...], ...]:
    if shape.geojson is None:
        return ((_ring(shape.polygon),),)
    try:
        content = json.loads(inputs.text(shape.geojson))
        features = content.get("features", [content])
        if shape.feature:
            names = [_feature_name(feature) for feature in features]
            features = [feature for feature, name in zip(features, names, strict=True) if name == shape.feature]
            if not features:
                hint = suggestion(shape.feature, filter(None, names), "names")
                raise DataError(f"'{shape.geojson}' has no feature named '{shape.feature}'. {hint}")
        polygons = []
        for outline in (feature.get("geometry", feature) for feature in features):
            polygons += {"Polygon": [outline["coordinates"]], "MultiPolygon": outline["coordinates"]}[outline["type"]]
        found = tuple((_ring(rings[0]), *map(_ring, rings[1:])) for rings in polygons)
    except (ValueError, KeyError, TypeError, AttributeError, IndexError, RecursionError):
        found = ()
    if not found:
        raise DataError(
            f"'{shape.geojson}' is not GeoJSON of polygons. Export it with Polygon or MultiPolygon features."
        )
    return found


def _feature_name(feature: dict[str, Any]) -> str:
    properties = {key.casefold(): value for key, value in (feature.get("properties") or {}).items()}
    return str(properties.get("name", ""))


def _ring(corners: Any) -> np.ndarray:
    ring = np.array(corners, dtype=float)[:, :2]
    if not (np.abs(ring) <= [360, 90]).all():
        raise DataError("the corners are not [longitude, latitude] in degrees. Export the shape in WGS 84.")
    # An edge goes the short way round, so 179 to -179 crosses the date line.
    if np.ptp(ring[:, 0]) < 360:
        ring[:, 0] = np.unwrap(ring[:, 0], period=360)
    return ring


def with_regions(table: Table, zones: tuple[Zone, ...], inputs: Inputs) -> Table:
    def region(sets: Table) -> pd.Categorical:
        spots = positions(inputs.settings, sets)
        holds = np.array([zone.holds(*spots) for zone in zones])
        if (shared := holds.sum(axis=0) > 1).any():
            inputs.notes.warn(
                f"Regions overlap at {sets.name_rows(shared)}; such sets were given the first one listed.",
                "Redraw `regions` if that was not meant.",
            )
        codes = np.where(holds.any(axis=0), holds.argmax(axis=0), -1)
        return pd.Categorical.from_codes(codes, pd.Index([zone.name for zone in zones], dtype=object))

    with about("regions"):
        return table.with_column("region", region) if zones else table


def with_closures(table: Table, zones: tuple[Zone, ...], inputs: Inputs) -> Table:
    def closed(sets: Table) -> Condition:
        longitude, latitude = positions(inputs.settings, sets)
        month = _months(inputs.settings, sets) if any(zone.months for zone in zones) else np.ones(len(sets))
        certainly, possibly = np.zeros((2, len(sets)), dtype=bool)
        for zone in zones:
            there = zone.holds(longitude, latitude)
            then = np.isin(month, zone.months) | (not zone.months)
            if not there.any():
                inputs.notes.warn(f"No set lies within the closure {zone.name}.", "Check the signs of its corners.")
            certainly |= there & then
            possibly |= (there | np.isnan(latitude)) & (then | np.isnan(month))
        return Condition(np.select([certainly, possibly], [1.0, np.nan], 0.0))

    with about("closures"):
        return table.with_column("closed", closed) if zones else table


def _months(settings: Settings, table: Table) -> np.ndarray:
    with about("month"):
        value = evaluate(settings.month, table)
        month = as_numbers(value)
        if (bad := ~np.isnan(month) & ~np.isin(month, range(1, 13))).any():
            raise DataError(f"{table.fault(value, int(bad.argmax()))} is not a month from 1 to 12. Correct it.")
    return month

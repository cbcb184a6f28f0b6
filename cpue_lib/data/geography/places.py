"""The positions of sets, and the regions and closures that they fall in."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue_lib.data.expressions.evaluate import evaluate
from cpue_lib.data.geography import geometry
from cpue_lib.data.geography.outlines import polygons_of
from cpue_lib.data.inputs import Inputs
from cpue_lib.data.notes import Notes
from cpue_lib.data.table import Table, table_count
from cpue_lib.data.values import Condition, as_numbers
from cpue_lib.errors import DataError, about
from cpue_lib.settings.schema import Settings

_CODES = (0, -1, *(sign * code for code in (9, 9.9, 9.99, 9.999, 99, 99.9, 99.99, 99.999, 99.9999) for sign in (1, -1)))


@dataclass(frozen=True, repr=False, eq=False)
class Zone:
    """A region or closure: polygons, each an outer ring and its holes. No `months` means all year."""

    name: str
    polygons: tuple[tuple[np.ndarray, ...], ...]
    months: tuple[int, ...] = ()

    def holds(self, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
        is_inside = np.zeros(len(longitude), dtype=bool)
        for rings in self.polygons:
            centre = (rings[0][:, 0].min() + rings[0][:, 0].max()) / 2
            is_inside |= geometry.inside(geometry.wrap(longitude, centre), latitude, rings)
        return is_inside


def has_positions(settings: Settings, table: Table) -> bool:
    return settings.latitude is not None or bool(table.find("latitude") and table.find("longitude"))


def positions(settings: Settings, table: Table, notes: Notes | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Longitude, from -180 to 180, and latitude. Both are blank if either is, or is a code for missing."""
    coordinates = []
    for key, least, most in (("longitude", -360, 360), ("latitude", -90, 90)):
        with about(key):
            value = evaluate(getattr(settings, key) or key, table)
            degrees = as_numbers(value)
            if (bad := (degrees < least) | (degrees > most)).any():
                raise DataError(
                    f"{table.fault(value, int(bad.argmax()))} is not a {key} in decimal degrees. Correct it, convert "
                    "the column with an expression, or list the value under `missing_values`."
                )
        coordinates.append(degrees)
    coded = _coded(coordinates[0], coordinates[1])
    if notes is not None and coded.any():
        row = int(coded.argmax())
        shown = "" if table.private else f", such as {coordinates[0][row]:g}, {coordinates[1][row]:g},"
        notes.warn(
            f"A position far from all others{shown} was taken as a code for not recorded in "
            f"{table_count(table, coded.sum())}.",
            "List the code under `missing_values`: a variable or filter that names those columns still uses it.",
            table.name_rows(coded),
        )
    unknown = np.isnan(coordinates[0] + coordinates[1]) | coded
    return np.where(unknown, np.nan, geometry.wrap(coordinates[0])), np.where(unknown, np.nan, coordinates[1])


def _coded(longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """Such numbers are also real places, so they count as codes only far from every other position."""
    known = ~np.isnan(longitude + latitude)
    in_x, in_y = (np.isin(degrees, _CODES) & known for degrees in (longitude, latitude))
    coded, real = np.zeros(len(known), dtype=bool), known & ~in_x & ~in_y
    if not (in_x | in_y).any() or not real.any():
        return coded
    x, y = longitude[real], latitude[real]
    for code in np.unique(longitude[in_x & (longitude == latitude)]):
        if np.hypot(geometry.wrap(x - code), y - code).min() > 10:
            coded |= (longitude == code) & (latitude == code)
    # Where positions are whole degrees, a round one is no sign of a code.
    if np.mean((x % 1 > 0) | (y % 1 > 0)) > 0.5:
        for degrees, suspect, others in ((longitude, in_x, x), (latitude, in_y, y)):
            for code in np.unique(degrees[suspect]):
                away = np.abs(geometry.wrap(others - code))
                if away.min() > max(5, np.ptp(away)):
                    coded |= known & (degrees == code)
    return coded


def read_zones(key: str, inputs: Inputs) -> tuple[Zone, ...]:
    zones = []
    for name, shape in getattr(inputs.settings, key).items():
        with about(f"{key}.{name}"):
            zones.append(Zone(name, polygons_of(name, shape, inputs), getattr(shape, "months", ())))
    return tuple(zones)


def with_regions(table: Table, zones: tuple[Zone, ...], inputs: Inputs) -> Table:
    def region(sets: Table) -> pd.Categorical:
        spots = positions(inputs.settings, sets, inputs.notes)
        holds = np.array([zone.holds(*spots) for zone in zones])
        if (shared := holds.sum(axis=0) > 1).any():
            inputs.notes.warn(
                "Regions overlap, and a set in more than one was given the first listed.",
                "Redraw `regions` if that was not meant.",
                sets.name_rows(shared),
            )
        codes = np.where(holds.any(axis=0), holds.argmax(axis=0), -1)
        return pd.Categorical.from_codes(codes, pd.Index([zone.name for zone in zones], dtype=object))

    with about("regions"):
        return table.with_column("region", region) if zones else table


def with_closures(table: Table, zones: tuple[Zone, ...], inputs: Inputs) -> Table:
    def closed(sets: Table) -> Condition:
        longitude, latitude = positions(inputs.settings, sets, inputs.notes)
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

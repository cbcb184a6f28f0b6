"""Warn of anything in the sets that is legal but would bend the index if it is a mistake."""

import numpy as np
import pandas as pd

from cpue_lib.data.catch_doubts import check_totals_as_sets
from cpue_lib.data.codes import check_codes
from cpue_lib.data.expressions.evaluate import evaluate, numbers_of
from cpue_lib.data.geography import coast
from cpue_lib.data.notes import Notes
from cpue_lib.data.repeats import check_repeated_sets
from cpue_lib.data.table import Table, table_count
from cpue_lib.data.units import check_covariate, check_coverage, check_effort
from cpue_lib.data.values import is_blank, is_numeric
from cpue_lib.errors import some
from cpue_lib.settings.expression import names
from cpue_lib.settings.schema import Settings
from cpue_lib.wording.text import count

MANY_LEVELS = 30
_FEW_SPOTS = 2000


def check_sets(settings: Settings, table: Table, sets: pd.DataFrame, variables: pd.DataFrame, notes: Notes) -> None:
    if settings.set_id or settings.catch_table or not check_totals_as_sets(table, sets, variables, notes):
        check_repeated_sets(settings, table, sets, notes)
    _extreme_cpue(table, sets["cpue"].to_numpy(), notes)
    _zeros(sets, notes)
    if "latitude" in sets:
        _positions(table, sets["longitude"].to_numpy(), sets["latitude"].to_numpy(), sets["year"].to_numpy(), notes)
    if settings.regions:
        _outside_regions(settings, table, variables, notes)
    check_coverage(settings, sets, notes)
    measures = []
    if settings.effort:
        measures.append(settings.effort)
        check_effort(settings, table, sets, notes)
    for name, spec in settings.variables.items():
        source = spec.source or name
        if spec.is_numeric or spec.breaks or spec.quantiles:
            for source in spec.sources(name):
                measures.append(source)
                _covariate(name, source, settings, table, sets, notes)
        elif (
            spec.type == "factor"
            and not spec.groups
            and source != settings.vessel
            and is_numeric(evaluate(source, table))
        ):
            _many_levels(settings.label_of(name), variables[name], notes)
    check_codes(measures, settings, table, notes)
    if not settings.catch_table:
        check_codes([settings.catch], settings, table, notes, catch=True)


def _covariate(name: str, source: str, settings: Settings, table: Table, sets: pd.DataFrame, notes: Notes) -> None:
    values = numbers_of(source, table)
    if source == (settings.longitude or "longitude"):
        if np.nanmax(values) - np.nanmin(values) > 340:
            notes.warn(
                "The sets lie on both sides of the meridian where longitude jumps by 360 degrees.",
                f"Use `{source} % 360` across the date line, or `({source} + 180) % 360` across Greenwich.",
            )
    # Ratios, such as another species' catch rate, rise and fall for real.
    elif (
        len(names(source)) == 1
        and source != (settings.latitude or "latitude")
        and not settings.variables[name].is_surface
    ):
        check_covariate(name, values, settings, sets, notes)


def _outside_regions(settings: Settings, table: Table, variables: pd.DataFrame, notes: Notes) -> None:
    if (outside := is_blank(table.get("region"))).any():
        # The paper gives the number of blanks in each variable, also of confidential sets.
        told = any((values.isna() == outside).all() for _, values in variables.items())
        unit, number = settings.sampling_unit, outside.sum()
        sets = count(number, unit) if told else table_count(table, number, unit)
        notes.state(f"No region could be given to {sets}, for want of a position inside one.")


def _extreme_cpue(table: Table, cpue: np.ndarray, notes: Notes) -> None:
    logs = np.log(cpue[cpue > 0])
    if len(logs) < 10:
        return
    lower, middle, upper = np.quantile(logs, [0.25, 0.5, 0.75])
    extreme = cpue > np.exp(max(upper + 3 * (upper - lower), middle + np.log(30)))
    if extreme.any():
        size = "over 30" if table.private else f"up to {cpue.max() / np.exp(middle):,.0f}"
        notes.warn(
            f"CPUE was extreme, {size} times the median of positive catches, in {table_count(table, extreme.sum())}. "
            "All were kept.",
            "Check their catch and effort.",
            table.name_rows(extreme),
        )


def _zeros(sets: pd.DataFrame, notes: Notes) -> None:
    years = (sets["catch"] > 0).groupby(sets["year"]).agg(["size", "mean"])
    if (years["mean"] == 1).all() and len(sets) >= 30:
        notes.warn(
            "Every set had a catch.",
            "If the sets with none are absent from the file, add them or use `catch_table`; the index needs them.",
        )
    usual = years["mean"][years["mean"] < 1].quantile(0.9)
    if 0 < usual <= 0.9 and len(full := years.index[(years["mean"] == 1) & (usual ** years["size"] < 0.002)]):
        notes.warn(
            f"Every set of {some(list(map(str, full)))} had a catch, which is unlikely by chance given the other "
            "years. Its zeros may have been lost.",
            "Add the sets with no catch or, if a blank means none, write coalesce(column, 0) in `catch`.",
        )
    # Even at the rate of the poorest other year, no catch would then be a chance of under 1 in 100.
    unlikely = years.index[(years["mean"] == 0) & (years["size"] * years["mean"][years["mean"] > 0].min() >= 5)]
    if len(unlikely):
        notes.warn(
            f"Nothing was caught in {some(list(map(str, unlikely)))}, which is unlikely by chance given the "
            "other years.",
            "Check that the catch was recorded then, and that a `catch_table` covers it.",
        )


def _positions(table: Table, longitude: np.ndarray, latitude: np.ndarray, year: np.ndarray, notes: Notes) -> None:
    known = ~np.isnan(latitude)
    if not known.all():
        notes.state(f"The maps omit {table_count(table, (~known).sum())} with no position.")
    if not known.any():
        return
    flipped = np.zeros(len(table), dtype=bool)
    for degrees in (longitude, latitude):
        usual = np.nanmedian(degrees)
        if 15 < abs(usual) < 150:
            flipped |= (np.abs(degrees + usual) < abs(usual) / 2) & (np.mean(degrees[known] * usual < 0) < 0.2)
    flipped |= (longitude == 0) & (latitude == 0)
    if flipped.any():
        notes.warn(
            f"A position far from the others may have the wrong sign, or be a code, in "
            f"{table_count(table, flipped.sum())}. All were kept.",
            "West and south are negative.",
            table.name_rows(flipped),
        )
    land = np.zeros(len(table), dtype=bool)
    if (tested := known & ~flipped).any():
        land[tested] = coast.on_land(longitude[tested], latitude[tested])
    if land.any() and land.sum() <= known.sum() / 2:
        land &= ~_revisited(longitude, latitude, year, land)
    if land.any():
        most = land.sum() > known.sum() / 2
        notes.warn(
            f"The position is on land in {table_count(table, land.sum())}. All were kept.",
            "The sign may be wrong: west is negative, as in `longitude: -lon`." if most else "Check those positions.",
            table.name_rows(land),
        )


def _revisited(longitude: np.ndarray, latitude: np.ndarray, year: np.ndarray, land: np.ndarray) -> np.ndarray:
    """Fixes a few km apart in different years are of a station in an inlet that the coastline lacks.

    A slip does not recur, unless it is copied, and then the position is the very same.
    """
    spots = np.column_stack([longitude * np.cos(np.radians(np.nanmedian(latitude))), latitude, year])[land]
    spots, spot = np.unique(spots, axis=0, return_inverse=True)
    again, revisited = np.zeros(len(spots), dtype=bool), np.zeros(len(land), dtype=bool)
    if len(spots) <= _FEW_SPOTS:
        places = spots[:, 0] + 1j * spots[:, 1]
        pairs = np.argwhere(np.array([np.abs(places - place) <= 0.03 for place in places]))
        differ = spots[pairs[:, 0]] != spots[pairs[:, 1]]
        again[pairs[differ[:, 2] & differ[:, :2].any(axis=1)]] = True
    revisited[land] = again[spot]
    return revisited


def _many_levels(label: str, levels: pd.Series, notes: Notes) -> None:
    if levels.nunique() > MANY_LEVELS:
        notes.warn(
            f"The variable {label} is a number with {levels.nunique():,} values, and each was taken as a level.",
            "If it is a measurement, give it `type: continuous` or `breaks`.",
        )

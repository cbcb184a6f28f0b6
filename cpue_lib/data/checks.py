"""Warn of anything in the sets that is legal but would bend the index if it is a mistake."""

import numpy as np
import pandas as pd

from cpue_lib.data.codes import check_codes, is_code
from cpue_lib.data.expressions.evaluate import evaluate, numbers_of
from cpue_lib.data.expressions.values import is_numeric
from cpue_lib.data.geography import coast
from cpue_lib.data.notes import Notes, count
from cpue_lib.data.repeats import check_repeated_sets
from cpue_lib.data.table import Table
from cpue_lib.errors import some
from cpue_lib.settings.expression import names
from cpue_lib.settings.schema import Settings

MANY_LEVELS = 30
# Fathoms to metres is 1.83, the smallest of the usual changes. Effort changes severalfold with the protocol.
_COVARIATE_JUMP, _EFFORT_JUMP = 1.6, 9


def check_sets(settings: Settings, table: Table, sets: pd.DataFrame, variables: pd.DataFrame, notes: Notes) -> None:
    check_repeated_sets(settings, table, sets, notes)
    _extreme_cpue(table, sets["cpue"].to_numpy(), notes)
    _zeros(sets, notes)
    if "latitude" in sets:
        _positions(table, sets["longitude"].to_numpy(), sets["latitude"].to_numpy(), notes)
    year = sets["year"].to_numpy()
    measures = []
    if settings.effort:
        measures.append(settings.effort)
        if not _scale_jump("effort", sets["effort"].to_numpy(), year, _EFFORT_JUMP, table.private, notes):
            _mixed_units(settings.effort, table, sets["effort"].to_numpy(), sets["catch"].to_numpy(), notes)
    for name, spec in settings.variables.items():
        source = spec.source or name
        if spec.is_numeric or spec.breaks or spec.quantiles:
            measures.append(source)
            _covariate(source, settings, table, year, notes)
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


def _covariate(source: str, settings: Settings, table: Table, year: np.ndarray, notes: Notes) -> None:
    values = numbers_of(source, table)
    if source == (settings.longitude or "longitude"):
        if np.nanmax(values) - np.nanmin(values) > 340:
            notes.warn(
                f"The sets lie on both sides of the meridian where '{source}' jumps by 360 degrees.",
                f"Use `{source} % 360` across the date line, or `({source} + 180) % 360` across Greenwich.",
            )
    # Ratios, such as another species' catch rate, rise and fall for real.
    elif len(names(source)) == 1 and source != (settings.latitude or "latitude"):
        _scale_jump(source, values, year, _COVARIATE_JUMP, table.private, notes)


def _extreme_cpue(table: Table, cpue: np.ndarray, notes: Notes) -> None:
    logs = np.log(cpue[cpue > 0])
    if len(logs) < 10:
        return
    lower, middle, upper = np.quantile(logs, [0.25, 0.5, 0.75])
    extreme = cpue > np.exp(max(upper + 3 * (upper - lower), middle + np.log(30)))
    if extreme.any():
        notes.warn(
            f"CPUE was extreme, up to {cpue.max() / np.exp(middle):,.0f} times the median of positive catches, in "
            f"{count(extreme.sum(), 'row')} ({table.name_rows(extreme)}). All were kept.",
            "Check their catch and effort.",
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


def _positions(table: Table, longitude: np.ndarray, latitude: np.ndarray, notes: Notes) -> None:
    known = ~np.isnan(latitude)
    if not known.all():
        notes.state(f"The maps omit {count((~known).sum(), 'row')} with no position.")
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
            f"A position far from the others may have the wrong sign, or be a code, in {count(flipped.sum(), 'row')} "
            f"({table.name_rows(flipped)}). All were kept.",
            "West and south are negative.",
        )
    land = np.zeros(len(table), dtype=bool)
    if (tested := known & ~flipped).any():
        land[tested] = coast.on_land(longitude[tested], latitude[tested])
    if land.any():
        most = land.sum() > known.sum() / 2
        notes.warn(
            f"The position is on land in {count(land.sum(), 'row')} ({table.name_rows(land)}). All were kept.",
            "The sign may be wrong: west is negative, as in `longitude: -lon`." if most else "Check those positions.",
        )


def _mixed_units(source: str, table: Table, effort: np.ndarray, catch: np.ndarray, notes: Notes) -> None:
    """Efforts in another unit stand apart from the rest, and their catches do not follow them."""
    distinct = np.unique(effort)
    gaps = distinct[:-1][distinct[1:] >= 4 * distinct[:-1]]
    if not len(gaps):
        return
    middle = np.median(effort)
    for odd in (effort > gaps[gaps >= middle].min(initial=np.inf), effort <= gaps[gaps < middle].max(initial=0)):
        if not odd.any() or odd.all() or not catch[~odd].any() or all(map(is_code, np.unique(effort[odd])[:3])):
            continue
        own, usual = np.median(effort[odd]), np.median(effort[~odd])
        ratio, caught = own / usual, catch[odd].mean() / catch[~odd].mean()
        # A rare species may be missed by chance even with much effort.
        expected = odd.sum() * np.mean(catch[~odd] > 0) * ratio
        too_large = ratio >= _EFFORT_JUMP and caught < np.sqrt(ratio) and expected >= 5
        if too_large or (ratio <= 1 / _EFFORT_JUMP and caught > np.sqrt(ratio)):
            values = "" if table.private else f" ({own:.4g} against {usual:.4g})"
            size = f"{ratio:,.0f} times larger" if ratio > 1 else f"{1 / ratio:,.0f} times smaller"
            notes.warn(
                f"The effort '{source}' is about {size} "
                f"than usual{values} in {count(odd.sum(), 'row')} ({table.name_rows(odd)}), and the catch is not. It "
                "may be in another unit there. All were kept.",
                "If so, correct it, or convert it with where(condition, converted, effort).",
            )


def _scale_jump(name: str, values: np.ndarray, year: np.ndarray, least: float, private: bool, notes: Notes) -> bool:
    """A change of units moves the whole distribution by one factor; a change in fishing or stock seldom does."""
    groups = pd.Series(values).dropna().groupby(pd.Series(year))
    if groups.ngroups < 2:
        return False
    quartiles = groups.quantile([0.25, 0.5, 0.75]).unstack()[groups.size() >= 15]
    quartiles = quartiles[(quartiles > 0).all(axis=1)]
    steps = np.log(quartiles).diff().dropna()
    jumps = steps[
        (steps[0.5].abs() > np.log(least)) & ((steps.min(axis=1) > np.log(1.4)) | (steps.max(axis=1) < -np.log(1.4)))
    ]
    if 0 < len(jumps) <= max(2, len(steps) // 5):
        after = jumps[0.5].abs().idxmax()
        before = quartiles.index[quartiles.index.get_loc(after) - 1]
        old, new = quartiles[0.5][before], quartiles[0.5][after]
        change = f"changes {max(old / new, new / old):.1f}-fold" if private else f"goes from {old:.4g} to {new:.4g}"
        notes.warn(
            f"The median of '{name}' {change} between {before} and {after}, which may be a change of units.",
            f"If so, convert it under `columns`, as in where(year < {after}, {name} * factor, {name}).",
        )
        return True
    return False


def _many_levels(label: str, levels: pd.Series, notes: Notes) -> None:
    if levels.nunique() > MANY_LEVELS:
        notes.warn(
            f"The variable {label} is a number with {levels.nunique():,} values, and each was taken as a level.",
            "If it is a measurement, give it `type: continuous` or `breaks`.",
        )

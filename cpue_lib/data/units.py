"""Warn of values that may be in another unit, and say which areas a year lacks, which can shift them as much."""

import numpy as np
import pandas as pd

from cpue_lib.data.codes import is_code
from cpue_lib.data.notes import Notes
from cpue_lib.data.table import Table, table_count
from cpue_lib.errors import some
from cpue_lib.settings.schema import Settings

# Fathoms to metres is 1.83, the smallest of the usual changes. Effort changes severalfold with the protocol.
_COVARIATE_JUMP, _EFFORT_JUMP = 1.6, 9
_LEAST_SETS = 15


def check_effort(settings: Settings, table: Table, sets: pd.DataFrame, notes: Notes) -> None:
    effort, source = sets["effort"].to_numpy(), settings.effort or ""
    if not _scale_jump("effort", source, effort, sets, _EFFORT_JUMP, table.private, notes):
        _mixed_units(table, effort, sets["catch"].to_numpy(), notes)


def check_covariate(name: str, values: np.ndarray, settings: Settings, sets: pd.DataFrame, notes: Notes) -> None:
    """The effort is judged as effort, also where it is a covariate."""
    source = settings.variables[name].source or name
    if source != settings.effort:
        _scale_jump(settings.label_of(name), source, values, sets, _COVARIATE_JUMP, settings.is_confidential, notes)


def check_coverage(settings: Settings, sets: pd.DataFrame, notes: Notes) -> None:
    """Of areas that are well sampled in most years. In confidential data, even an empty cell may be withheld."""
    if "area" not in sets or settings.is_confidential:
        return
    sizes = sets.groupby(["year", "area"], observed=True).size().unstack(fill_value=0)
    lacking: dict[tuple[int, ...], list[str]] = {}
    for area, size in sizes.items():
        if size.median() >= 10 and not size.all():
            lacking.setdefault(tuple(size.index[size == 0]), []).append(f"“{area}”")
    if lacking:
        gaps = "; ".join(f"{some(areas)} in {some(list(map(str, years)), 12)}" for years, areas in lacking.items())
        notes.state(f"Some years lack an area that most others have. The analysis has no data from {gaps}.")


def _mixed_units(table: Table, effort: np.ndarray, catch: np.ndarray, notes: Notes) -> None:
    """Efforts in another unit stand apart from the rest, and their catches do not follow them."""
    distinct = np.unique(effort)
    gaps = distinct[:-1][distinct[1:] >= 4 * distinct[:-1]]
    if not len(gaps):
        return
    middle = np.median(effort)
    for odd in (effort > gaps[gaps >= middle].min(initial=np.inf), effort <= gaps[gaps < middle].max(initial=0)):
        if not odd.any() or odd.all() or not catch[~odd].any() or all(map(is_code, np.unique(effort[odd])[:3])):
            continue
        unusual, usual = np.median(effort[odd]), np.median(effort[~odd])
        ratio, caught = unusual / usual, catch[odd].mean() / catch[~odd].mean()
        # A rare species may be missed by chance even with much effort.
        expected = odd.sum() * np.mean(catch[~odd] > 0) * ratio
        too_large = ratio >= _EFFORT_JUMP and caught < np.sqrt(ratio) and expected >= 5
        if too_large or (ratio <= 1 / _EFFORT_JUMP and caught > np.sqrt(ratio)):
            side = "larger" if ratio > 1 else "smaller"
            size = f"about {max(ratio, 1 / ratio):,.0f} times {side} than usual ({unusual:.4g} against {usual:.4g})"
            notes.warn(
                f"The effort is {f'far {side} than usual' if table.private else size} in "
                f"{table_count(table, odd.sum())}, and the catch is not. It may be in another unit there. "
                "All were kept.",
                "If so, correct it, or convert it with where(condition, converted, effort).",
                table.name_rows(odd),
            )


def _scale_jump(
    label: str, source: str, values: np.ndarray, sets: pd.DataFrame, least: float, private: bool, notes: Notes
) -> bool:
    """A change of units moves the whole distribution by one factor; a change in fishing or stock seldom does."""
    groups = pd.Series(values).dropna().groupby(sets["year"].reset_index(drop=True))
    if groups.ngroups < 2:
        return False
    sizes = groups.size()
    quartiles = groups.quantile([0.25, 0.5, 0.75]).to_numpy().reshape(-1, 3)
    usable = (sizes.to_numpy() >= _LEAST_SETS) & (quartiles > 0).all(axis=1)
    years, steps = sizes.index[usable].tolist(), np.diff(np.log(quartiles[usable]), axis=0)
    jumps = [place for place, step in enumerate(steps) if _is_jump(step, least)]
    if len(jumps) > max(2, len(steps) // 5):
        return False
    for place in sorted(jumps, key=lambda place: -abs(steps[place, 1])):
        before, after = years[place : place + 2]
        old, new = _like_with_like(values, sets, before, after)
        if min(*old, *new) > 0 and _is_jump(np.log(new / old), least):
            change = "changes greatly" if private else f"goes from {old[1]:.4g} to {new[1]:.4g}"
            notes.warn(
                f"The median of {label} {change} between {before} and {after}, which may be a change of units.",
                f"If so, convert it under `columns`, as in where(year < {after}, {source} * factor, {source}).",
            )
            return True
    return False


def _is_jump(steps: np.ndarray, least: float) -> bool:
    """`steps` are the logs of the changes in the quartiles, which a new unit makes alike."""
    size = abs(steps[1])
    return bool(size > np.log(least) and np.abs(steps - steps[1]).max() < max(np.log(1.35), size / 4))


def _like_with_like(values: np.ndarray, sets: pd.DataFrame, before: int, after: int) -> list[np.ndarray]:
    """The quartiles of two years: at the places that both sampled, or in the areas, if those hold enough sets."""
    years = [np.flatnonzero((sets["year"] == year).to_numpy() & ~np.isnan(values)) for year in (before, after)]
    alike = [years]
    if "area" in sets:
        area = sets["area"].cat.codes.to_numpy()
        alike.insert(0, [members[np.isin(area[members], area[other])] for members, other in (years, years[::-1])])
    if "latitude" in sets:
        alike.insert(0, _neighbours(sets[["longitude", "latitude"]].to_numpy(), years))
    chosen = next((pair for pair in alike if min(map(len, pair)) >= _LEAST_SETS), years)
    return [np.quantile(values[members], [0.25, 0.5, 0.75]) for members in chosen]


def _neighbours(spots: np.ndarray, years: list[np.ndarray]) -> list[np.ndarray]:
    """Pairs of sets, one of each year, within about 5 km."""
    from scipy.spatial import KDTree

    old, new = (in_year[~np.isnan(spots[in_year, 1])] for in_year in years)
    distance, nearest = KDTree(spots[old]).query(spots[new], distance_upper_bound=0.05)
    near = np.isfinite(distance)
    return [old[nearest[near]], new[near]]

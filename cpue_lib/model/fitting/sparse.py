"""The rules for years and levels that have no catch, or nothing but catches."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cpue_lib.errors import ModelError, some
from cpue_lib.model.fitting.rows import Rows
from cpue_lib.settings.terms import Term

LEAST_EXPECTED = 5


@dataclass(frozen=True)
class Level:
    """A level of a factor, its sets, and how many were positive."""

    variable: str
    level: str
    n: int
    n_positive: int


@dataclass(frozen=True, repr=False, eq=False)
class Range:
    """Which sets lie in years with a catch and within the species' range."""

    keep: np.ndarray
    in_caught_year: np.ndarray
    empty_years: tuple[int, ...]
    outside: tuple[Level, ...]


def _yearly_share(rows: Rows) -> np.ndarray:
    """The proportion positive of each year; NaN for a year with no sets."""
    year = rows.values("year")
    sizes = np.bincount(year)
    return np.bincount(year, rows.y) / np.where(sizes, sizes, np.nan)


def _years(rows: Rows, chosen: np.ndarray) -> tuple[int, ...]:
    return tuple(rows.frame["year"].array.categories.to_numpy()[np.flatnonzero(chosen)].tolist())


def species_range(rows: Rows, names: Sequence[str], least: float) -> Range:
    """`rows.y` is 1 for a positive set. A level with no catch is outside the range if `least` were to be expected."""
    shares = _yearly_share(rows)
    expected = shares[rows.values("year")]
    caught = expected > 0
    keep, outside = caught.copy(), []
    for name in rows.factors(names):
        codes = rows.values(name).astype(int) + 1
        sizes, positives, due = (np.bincount(codes, weights) for weights in (caught, rows.y, expected))
        # A sum of shares that is 5 exactly may come out a hair below.
        for code in np.flatnonzero((sizes > 0) & (positives == 0) & (due >= least - 1e-9)):
            if code:
                outside.append(Level(name, str(rows.frame[name].array.categories[code - 1]), int(sizes[code]), 0))
                keep &= codes != code
    return Range(keep, caught, _years(rows, shares == 0), tuple(outside))


def certain_years(rows: Rows) -> tuple[int, ...]:
    """The years in which every set was positive."""
    return _years(rows, _yearly_share(rows) == 1)


def level_counts(rows: Rows, variables: Sequence[str]) -> list[Level]:
    levels = []
    for name in rows.factors(variables):
        names, codes = rows.frame[name].array.categories, rows.values(name)
        sizes, positives = np.bincount(codes), np.bincount(codes, rows.y > 0)
        levels += [Level(name, str(names[i]), int(sizes[i]), int(positives[i])) for i in np.flatnonzero(sizes)]
    return levels


def softened(rows: Rows, variables: Sequence[str]) -> Rows:
    """Spread half a set of the absent outcome over each level that has only one, so that its estimate is finite."""
    shift = np.zeros(len(rows))
    for name in rows.factors(variables):
        codes = rows.values(name)
        sizes, positives = np.bincount(codes), np.bincount(codes, rows.y)
        shift = np.maximum(shift, np.where((positives == 0) | (positives == sizes), 0.5 / (sizes + 1), 0)[codes])
    return replace(rows, y=np.abs(rows.y - shift))


def own_sets(rows: Rows, variables: Sequence[str], part: str) -> Rows:
    """The sets that a fit of these variables uses: those with values, in years that it can estimate."""
    rows = rows.complete(variables)
    if part == "positive" or not len(rows):
        return rows
    shares = _yearly_share(rows)
    return rows.where(((shares > 0) & ((shares < 1) | (part == "catch")))[rows.values("year")])


def one_level_factors(rows: Rows, variables: Sequence[str], part: str) -> tuple[str, ...]:
    """Factors with nothing to compare in this part. Omitting one brings back the sets for which it was blank."""
    omitted: list[str] = []
    # First on all the part's sets, since one factor's blanks could leave another with a single level.
    sets, settled = own_sets(rows, ["year"], part), False
    while len(sets):
        levels = {
            name: np.count_nonzero(np.bincount(sets.values(name).astype(int) + 1)[1:])
            for name in sets.factors(variables)
        }
        single = [name for name, size in levels.items() if name != "year" and size < 2]
        if settled and not single:
            break
        omitted += single
        variables = [name for name in variables if name not in omitted]
        sets, settled = own_sets(rows, variables, part), True
    return tuple(omitted)


def _cell_sums(rows: Rows, names: Sequence[str]) -> pd.DataFrame:
    """The number of sets and of positive ones, in every combination of the levels that occur."""
    levels = [rows.frame[name].cat.remove_unused_categories() for name in names]
    return pd.Series(rows.y > 0, rows.frame.index).groupby(levels, observed=False).agg(["size", "sum"])


def _cell_name(names: Sequence[str], levels: Sequence[object]) -> str:
    return " with ".join(f"{name} {level}" for name, level in zip(names, levels, strict=True))


def empty_cell(rows: Rows, term: Term) -> str:
    """The first combination of two factors' levels that has no set, if there is one."""
    names = rows.factors(term.variables)
    empty = _cell_sums(rows, names).query("size == 0").index if len(names) == 2 else []
    return _cell_name(names, empty[0]) if len(empty) else ""


def refuse_thin_years(rows: Rows, terms: Sequence[Term], part: str, is_predicted: bool) -> None:
    """Least-squares means of a fixed interaction with year need an estimate in every cell."""
    for term in terms:
        names = rows.factors(term.variables)
        if len(names) < 2 or "year" not in names:
            continue
        cells = _cell_sums(rows, names)
        faults = {
            f"an empty cell, with no {'positive ' if part == 'positive' else ''}set": cells["size"] == 0,
            "a cell with no catch": (cells["sum"] == 0) & (part != "positive"),
            "a cell in which every set was positive": (cells["sum"] == cells["size"]) & (part == "binomial"),
        }
        for fault, is_faulty in faults.items():
            if is_faulty.any():
                raise ModelError(
                    f"'{term}' has {fault} ({some(_cell_name(names, cell) for cell in cells.index[is_faulty])}). "
                    "Merge levels, or use "
                    f"{'' if is_predicted else '`margins: predicted` or '}`year_interactions: random`.",
                    "year_interactions",
                    "empty_cell",
                )


def refuse_confounded(rows: Rows, variables: Sequence[str]) -> None:
    year = rows.values("year")
    for name in variables:
        values = rows.values(name)
        if name != "year" and rows.is_constant_within(name, year):
            cause = (
                "does not vary"
                if values.min() == values.max()
                else "has one value a year, so it is confounded with year"
            )
            raise ModelError(
                f"'{name}' {cause} in these {rows.n:,} sets. Remove it from the model.",
                f"variables.{name}",
                "confounded",
            )

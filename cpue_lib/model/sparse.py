"""The rules for years and levels that have no catch, or nothing but catches."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cpue_lib.errors import ModelError
from cpue_lib.model.design import is_factor, mains_of
from cpue_lib.model.rows import Rows

LEAST_EXPECTED = 5


@dataclass(frozen=True)
class Level:
    """A level of a factor, its sets, how many were positive, and how many its years led one to expect."""

    variable: str
    level: str
    n: int
    n_positive: int
    expected: float = np.nan


@dataclass(frozen=True, repr=False, eq=False)
class Range:
    """Which sets lie in years with a catch and within the species' range."""

    keep: np.ndarray
    in_caught_year: np.ndarray
    empty_years: tuple[int, ...]
    outside: tuple[Level, ...]


def species_range(variables: pd.DataFrame, positive: np.ndarray, names: Sequence[str], least: float) -> Range:
    share = pd.Series(positive, dtype=float).groupby(variables["year"], observed=True).transform("mean").to_numpy()
    caught = share > 0
    sets = pd.DataFrame({"positive": positive, "expected": share})[caught]
    keep, outside = caught.copy(), []
    for name in names:
        if name != "year" and is_factor(variables[name]):
            groups = sets.groupby(variables[name][caught], observed=True)
            totals = groups.sum().assign(n=groups.size())
            # A sum of shares that is 5 exactly may come out a hair below.
            for level, row in totals[(totals["positive"] == 0) & (totals["expected"] >= least - 1e-9)].iterrows():
                outside.append(Level(name, str(level), int(row["n"]), 0, float(row["expected"])))
                keep &= (variables[name] != level).to_numpy()
    return Range(keep, caught, tuple(sorted(map(int, variables["year"][~caught].unique()))), tuple(outside))


def mixed_years(rows: Rows) -> tuple[Rows, tuple[int, ...], tuple[int, ...]]:
    """The rows of years with both outcomes; then the years that were all positive, and those that were all zero."""
    share = pd.Series(rows.y).groupby(rows.frame["year"].to_numpy()).mean()
    certain, empty = (tuple(map(int, share.index[share == outcome])) for outcome in (1, 0))
    return rows.where(~rows.frame["year"].isin(certain + empty).to_numpy()), certain, empty


def level_counts(rows: Rows, terms: Sequence[str]) -> list[Level]:
    levels = []
    for name in rows.factors(terms):
        factor = rows.frame[name].cat
        sizes, positives = np.bincount(factor.codes), np.bincount(factor.codes, rows.y)
        levels += [
            Level(name, str(factor.categories[i]), int(sizes[i]), int(positives[i])) for i in np.flatnonzero(sizes)
        ]
    return levels


def softened(rows: Rows, terms: Sequence[str]) -> Rows:
    """Spread half a set of the absent outcome over each level that has only one, so that its estimate is finite."""
    shift = np.zeros(len(rows))
    for name in rows.factors(terms):
        codes = rows.frame[name].cat.codes.to_numpy()
        sizes, positives = np.bincount(codes), np.bincount(codes, rows.y)
        shift = np.maximum(shift, np.where((positives == 0) | (positives == sizes), 0.5 / (sizes + 1), 0)[codes])
    return replace(rows, y=np.abs(rows.y - shift))


def own_sets(rows: Rows, terms: Sequence[str], binomial: bool) -> Rows:
    """The sets that a fit of these terms uses."""
    rows = rows.complete(terms)
    return mixed_years(rows)[0] if binomial else rows


def one_level_factors(rows: Rows, terms: Sequence[str], binomial: bool) -> tuple[str, ...]:
    """Factors with nothing to compare in this part. Omitting one brings back the sets for which it was blank."""
    omitted: list[str] = []
    sets = own_sets(rows, ["year"], binomial)
    for _ in range(len(terms) + 1):
        single = [name for name in sets.factors(terms) if name != "year" and sets.frame[name].nunique() < 2]
        omitted += single if len(sets) else []
        terms = without(terms, omitted)
        sets = own_sets(rows, terms, binomial)
    return tuple(omitted)


def without(terms: Sequence[str], names: Sequence[str]) -> tuple[str, ...]:
    return tuple(term for term in terms if not set(term.split("*")) & set(names))


def share_explained_by_year(rows: Rows, name: str) -> float:
    """The share of a covariate's variance that lies between years."""
    values = rows.frame[name]
    within = values - values.groupby(rows.frame["year"], observed=True).transform("mean")
    return 1 - float((within**2).sum() / ((values - values.mean()) ** 2).sum())


def refuse_confounded(rows: Rows, terms: Sequence[str]) -> None:
    for name in mains_of(terms):
        values = rows.frame[name].cat.codes if is_factor(rows.frame[name]) else rows.frame[name]
        by_year = values.groupby(rows.frame["year"], observed=True)
        if name != "year" and (by_year.min() == by_year.max()).all():
            cause = (
                "does not vary"
                if values.min() == values.max()
                else "has one value a year, so it is confounded with year"
            )
            raise ModelError(
                f"'{name}' {cause} in these {len(rows):,} sets. Remove it from the model.", f"variables.{name}"
            )

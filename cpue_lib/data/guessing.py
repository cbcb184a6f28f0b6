"""Guess from names and values what each column of an unknown table is for."""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cpue_lib.data.column import Column
from cpue_lib.data.reading.dates import looks_like_date
from cpue_lib.data.table import Table
from cpue_lib.errors import DataError
from cpue_lib.series import fishing_years

# Each role's words, the most telling first.
_WORDS = {
    "year": ["year", "yr", "yyyy"],
    "date": ["date", "datetime"],
    "latitude": ["latitude", "lat", "slat", "declat", "decslat"],
    "longitude": ["longitude", "lon", "long", "slon", "declon", "decslon"],
    "vessel": ["vessel", "boat", "permit", "captain", "skipper"],
    "effort": ["effort", "hooks", "hook count", "numhooks", "traps", "pots", "swept", "duration", "distance", "hours",
               "minutes"],
    "rate": ["cpue", "density", "wgtcpue", "numcpue"],
    "catch": ["catch", "caught", "count", "number", "kept", "weight", "wt", "wgt", "kg", "biomass", "num", "total"],
    "area": ["area", "region", "zone", "stratum", "strata", "estuary"],
    "size": ["km", "sqkm", "nm", "nmi", "sqnm", "ha", "size", "surface"],
    "depth": ["depth"],
    "temperature": ["temperature", "temp", "sst", "sbt", "btemp", "bottemp"],
    "day_of_year": ["day of year", "dayofyear", "doy", "yday", "julian", "jday", "ordinal"],
    "survey": ["survey", "program", "programme", "project", "source", "dataset"],
    "identifier": ["station", "id", "key", "present"],
    "other": ["set", "month", "day", "time", "temp", "temperature", "salinity", "soak", "skates",
              "bait", "baits", "hook", "x", "y"],
}  # fmt: skip


_SELDOM = 0.2
"""A column that is blank in this much more of the rows than its rival gives way to it."""
_MOST_STRATA = 300


@dataclass(frozen=True, eq=False)
class Profile:
    """`values` has a number for each row: the cell's own if the column `is_numeric`, else the code of its text."""

    name: str
    blank: np.ndarray
    levels: int
    values: np.ndarray
    is_numeric: bool
    is_date: bool = False
    is_fishing_year: bool = False

    @cached_property
    def numbers(self) -> np.ndarray:
        return self.values[~np.isnan(self.values)]

    def rank(self, role: str) -> int | None:
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+|(?<=[A-Za-z])(?=\d)", " ", self.name).lower()
        return next((rank for rank, word in enumerate(_WORDS[role]) if f" {word} " in f" {spaced} "), None)

    def within(self, low: float, high: float) -> bool:
        """Whether nearly all are numbers in this range. The rest may be codes for a missing value."""
        return self.is_numeric and ((self.numbers >= low) & (self.numbers <= high)).mean() > 0.9

    @property
    def is_amount(self) -> bool:
        return self.is_numeric and np.median(self.numbers) >= 0 and self.numbers.max() > 0

    @property
    def is_whole(self) -> bool:
        return not (self.numbers % 1).any()

    @property
    def has_zeros(self) -> bool:
        return self.is_numeric and bool((self.numbers == 0).any())

    @property
    def is_serial(self) -> bool:
        return self.is_whole and self.levels == len(self.values) == np.ptp(self.numbers) + 1

    def follows(self, other: "Profile") -> bool:
        """Whether it has one value for each level of the other."""
        pairs = pd.DataFrame({"own": self.values, "other": other.values}).dropna()
        return bool((pairs.groupby("other")["own"].nunique() == 1).all())

    def echoes(self, catch: "Profile") -> bool:
        """Whether it is zero just where the catch is, and so is another measure of it."""
        both = ~np.isnan(self.values + catch.values)
        return self.has_zeros and catch.has_zeros and np.array_equal(self.values[both] == 0, catch.values[both] == 0)


def profiles(table: Table) -> list[Profile]:
    profiled = []
    for name in table.columns:
        column = table.get(name)
        assert isinstance(column, Column)
        # An ambiguous column gets its message if it is used.
        with suppress(DataError):
            profiled += [] if column.blank().all() else [_profile(name, column)]
    return profiled


def _profile(name: str, column: Column) -> Profile:
    values, blank = column.lenient_numbers(), column.blank()
    # A few faults leave it a column of numbers, and are reported by row on the first run.
    if np.isnan(values[~blank]).mean() < 0.05:
        return Profile(name, blank, len(np.unique(values[~np.isnan(values)])), values, True)
    texts = column.texts()
    levels, codes = texts.categories, np.where(texts.codes < 0, np.nan, texts.codes)
    is_date = all(map(looks_like_date, levels[:50]))
    return Profile(name, blank, len(levels), codes, False, is_date, all(map(fishing_years.read, levels)))


def named(columns: list[Profile], role: str) -> list[Profile]:
    """The columns whose names suggest a role, the most complete first among equals."""
    matching = [column for column in columns if column.rank(role) is not None]
    return _recorded_first(
        sorted(matching, key=lambda profile: (profile.rank(role), profile.blank.sum(), len(profile.name)))
    )


def _recorded_first(columns: list[Profile]) -> list[Profile]:
    least = min((column.blank.mean() for column in columns), default=0)
    return sorted(columns, key=lambda column: column.blank.mean() > least + _SELDOM)


def years(columns: list[Profile]) -> list[Profile]:
    """Columns that hold years, those named so first."""
    whole = [column for column in columns if column.is_numeric and column.is_whole]
    by_value = [column for column in columns if column.is_fishing_year]
    by_value += [column for column in whole if column.within(1850, 2100) and column.rank("effort") is None]
    short = [column for column in whole if column.within(0, 99)]
    return list(dict.fromkeys([*named(by_value, "year"), *by_value, *named(short, "year")]))


def dates(columns: list[Profile]) -> list[Profile]:
    return list(dict.fromkeys([*named(columns, "date"), *(column for column in columns if column.is_date)]))


def degrees(columns: list[Profile], role: str) -> list[Profile]:
    limit = 90 if role == "latitude" else 360
    return [column for column in named(columns, role) if column.within(-limit, limit)]


def efforts(columns: list[Profile]) -> list[Profile]:
    """Nearly every set has some effort."""
    return [column for column in named(columns, "effort") if column.within(1e-12, np.inf) and not _is_rate(column)]


def _is_rate(column: Profile) -> bool:
    return column.rank("rate") is not None or (column.has_zeros and "per" in re.split(r"[\W_]+", column.name.lower()))


def catches(columns: list[Profile], has_effort: bool) -> list[Profile]:
    """Likely catch columns. A catch is recorded for most sets, has some zeros, and is more than a yes or no."""
    roles = [role for role in _WORDS if role not in ("rate", "catch")]
    amounts = [column for column in columns if column.is_amount and column.levels > 1 and not column.is_serial]
    totals = [column for column in named(amounts, "catch") if column.rank("effort") is None and not _is_rate(column)]
    rates = [column for column in amounts if _is_rate(column)]
    # Without effort, only a rate makes sets comparable.
    by_name = [*totals, *rates] if has_effort else [*rates, *totals]
    unexplained = [
        profile for profile in amounts if profile.has_zeros and all(profile.rank(role) is None for role in roles)
    ]
    unexplained.sort(key=lambda column: abs((column.values > 0).mean() - 0.5))

    def doubt(column: Profile) -> tuple[bool, bool]:
        surely = column in rates or column.rank("catch") in (0, 1)
        otherwise = column.rank("other") is not None or column.rank("identifier") is not None
        return not (column.has_zeros or surely) or (otherwise and not surely), column.levels == 2

    candidates = sorted(dict.fromkeys([*by_name, *unexplained]), key=doubt)
    likely = [column for column in candidates if not any(doubt(column))]
    # A seldom recorded column gives way only to one that could be the same species' catch.
    rivals = [column for column in likely if column in by_name] or likely
    return list(dict.fromkeys([*_recorded_first(rivals), *candidates]))


def needs_effort(catch: Profile) -> bool:
    return not _is_rate(catch)


def stratum_sizes(columns: list[Profile]) -> dict[Profile, Profile]:
    """Each column that holds the areas of strata, with the column of those strata."""
    few = [column for column in columns if 1 < column.levels <= min(_MOST_STRATA, len(column.values) / 2)]
    sizes = {}
    for size in (
        profile
        for profile in few
        if profile.within(1e-12, np.inf) and (named([profile], "area") or named([profile], "size"))
    ):
        measured = not size.is_whole or size.rank("size") is not None
        for strata in named(few, "area"):
            if strata is size or not strata.is_whole or strata.rank("size") is not None:
                continue
            # Whole numbers could be the codes of larger areas, but then there would be fewer of them.
            larger = not strata.is_numeric or np.median(size.numbers) > np.median(strata.numbers)
            a_twin = size.rank("area") == 0 and size.levels > 0.7 * strata.levels and np.median(size.numbers) > 50
            if (measured or (a_twin and larger)) and size.follows(strata):
                sizes[size] = strata
                break
    return sizes


def surveys(columns: list[Profile], year: Profile | None) -> list[Profile]:
    """Columns that tell several surveys apart. One whose every value has a year of its own names one survey's runs."""
    few = [column for column in named(columns, "survey") if 1 < column.levels <= 20 and not column.is_date]

    def names_runs(column: Profile) -> bool:
        return year is not None and year.follows(column)

    return [column for column in few if column is not year and column.is_whole and not names_runs(column)]


def is_measured(column: Profile) -> bool:
    """Whether its numbers are sizes rather than codes."""
    return column.is_numeric and (not column.is_whole or column.rank("size") is not None)

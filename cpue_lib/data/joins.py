"""Join other tables to the sets. A join never multiplies a set, and what finds no match is counted."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue_lib.data.catch_doubts import check_summed_totals
from cpue_lib.data.column import Column
from cpue_lib.data.expressions.evaluate import evaluate
from cpue_lib.data.expressions.matching import shared_codes
from cpue_lib.data.inputs import Inputs
from cpue_lib.data.ledger import Sieve
from cpue_lib.data.reading import dates
from cpue_lib.data.table import Table, table_count
from cpue_lib.data.values import Value, as_labels, as_numbers, take
from cpue_lib.errors import DataError, about
from cpue_lib.settings.table_keys import Covariates, Joined, Lengths

_PERIODS = {"month": 12, "quarter": 4}


@dataclass(frozen=True, repr=False, eq=False)
class Keys:
    """A code for the key of each set and of each row of the other table; -1 where part of the key is blank."""

    sets: np.ndarray
    rows: np.ndarray

    @property
    def size(self) -> int:
        return int(max(self.sets.max(initial=0), self.rows.max(initial=0))) + 1

    def totals(self, values: np.ndarray) -> np.ndarray:
        """The sum for each set, zero where it has no row. A blank key or value makes the sum unknown."""
        keyed = self.rows >= 0
        return np.append(np.bincount(self.rows[keyed], values[keyed], self.size), np.nan)[self.sets]


def _positions(wanted: np.ndarray, among: np.ndarray, size: int) -> np.ndarray:
    lookup = np.full(size + 1, -1)
    lookup[among] = np.arange(len(among))
    lookup[-1] = -1
    return lookup[wanted]


def _records(key: str) -> str:
    return {"catch_table": "catch records", "lengths": "length records"}.get(key, "records of covariates")


def open_joined(spec: Joined, inputs: Inputs, key: str) -> Table:
    """The rows of a joined table that meet its conditions."""
    sieve = Sieve(inputs.table(spec.data, f"{key}.data", spec.keep))
    sieve.keep_sources(spec.data, f"{key}.data")
    if spec.keep:
        with about(f"{key}.keep"):
            sieve.keep(spec.keep, "")
    for entry in sieve.ledger().entries:
        if entry.undecided:
            inputs.notes.warn(
                f"In the {_records(key)}, {table_count(sieve.table, len(entry.sets))} went unused because a missing "
                "value left the condition for their use undecided.",
                f"The condition is {entry.condition}."
                + (
                    " To choose what becomes of unmeasured fish, put the length condition in `size`."
                    if key == "catch_table"
                    else ""
                ),
                sieve.table.whole().name_rows(entry.places),
            )
    return sieve.table


def match_keys(sets: Table, other: Table, join: Mapping[str, str], lag: tuple[int, str] | None = None) -> Keys:
    pairs = [(evaluate(our_key, sets), evaluate(theirs, other)) for our_key, theirs in join.items()]
    pairs = _lagged(pairs, *lag, tables=(sets, other)) if lag else pairs
    combined = np.zeros(len(sets) + len(other), dtype="int64")
    blank = np.zeros(len(combined), dtype=bool)
    for left, right in pairs:
        if _holds_dates(left) or _holds_dates(right):
            left, right = _days(left), _days(right)
        codes = np.concatenate(shared_codes(left, right))
        blank |= codes < 0
        combined = pd.factorize(combined * (codes.max() + 2) + codes + 1)[0]
    combined[blank] = -1
    keys = Keys(combined[: len(sets)], combined[len(sets) :])
    if not np.isin(keys.rows[keys.rows >= 0], keys.sets).any():
        raise DataError(f"no row of {other.name} matches a set on {', '.join(join)}. Check that both are coded alike.")
    return keys


def _holds_dates(value: Value) -> bool:
    """Two files may spell the same day differently. Only a four-digit year or a month's name marks a key as a date."""
    if not isinstance(value, Column) or value.is_numeric():
        return False
    return all(dates.looks_like_date(text) for text in as_labels(value).categories[:200])


def _days(value: Value) -> np.ndarray:
    if not isinstance(value, Column):
        raise DataError("a date in one table is matched with a computed value in the other. Join date with date.")
    moments = value.moments()
    return np.where(np.isnat(moments), np.nan, moments.astype("int64") / 86400)


def _lagged(
    pairs: list[tuple[Value, Value]], lag: int, unit: str, tables: tuple[Table, Table]
) -> list[tuple[Value, Value]]:
    def period(side: int) -> np.ndarray:
        last = pairs[-1][side]
        if unit not in _PERIODS:
            return np.floor(_days(last)) if unit == "day" else as_numbers(last)
        within = as_numbers(last)
        bad = ~np.isnan(within) & ~np.isin(within, range(1, _PERIODS[unit] + 1))
        if bad.any():
            fault = tables[side].fault(last, int(bad.argmax()))
            raise DataError(f"{fault} is not a {unit}. End `join` with the year and the {unit}, or set `lag_unit`.")
        return as_numbers(pairs[-2][side]) * _PERIODS[unit] + within

    return [*pairs[: -2 if unit in _PERIODS else -1], (period(0) - lag, period(1))]


def require_unique(codes: np.ndarray, table: Table, join: Mapping[str, str], used: np.ndarray, result: str) -> None:
    """Refuse a key that two rows share, if it is among the `used` ones."""
    repeated = pd.Series(codes).duplicated(keep=False).to_numpy() & (codes >= 0) & np.isin(codes, used)
    if repeated.any():
        rows = table.name_rows(codes == codes[repeated.argmax()])
        raise DataError(
            f"{rows} have the same {', '.join(join)}, so {result}. "
            "Add to `join` the columns that tell them apart, or remove the duplicate."
        )


def set_of_each_row(sets: Table, kept: Table, other: Table, spec: Joined, inputs: Inputs) -> tuple[Keys, np.ndarray]:
    """For a table of catches or fish: the keys of the kept sets, and each row's position among them (-1 for none)."""
    keys = match_keys(sets.whole(), other, spec.join)
    kept_keys = keys.sets[kept.rows]
    require_unique(keys.sets[sets.rows], sets, spec.join, kept_keys, f"the rows of {other.name} would count twice")
    orphans = (keys.rows < 0) | ~np.isin(keys.rows, keys.sets)
    if orphans.any():
        records = _records("lengths" if isinstance(spec, Lengths) else "catch_table")
        inputs.notes.warn(
            f"No set was found for {table_count(other, orphans.sum())} of the {records}, which went unused.",
            "Check that the join columns are coded alike, and that no sets are missing.",
            other.name_rows(orphans),
        )
    return Keys(kept_keys, keys.rows), _positions(keys.rows, kept_keys, keys.size)


def add_covariates(sets: Table, spec: Covariates, inputs: Inputs, key: str) -> tuple[Table, np.ndarray]:
    """The sets with the new columns, and the rows of those that found no match."""
    other = open_joined(spec, inputs, key)
    with about(f"{key}.join"):
        keys = match_keys(sets, other, spec.join, (spec.lag, spec.lag_unit) if spec.lag else None)
        if not spec.sum:
            require_unique(keys.rows, other, spec.join, keys.sets, "a set would match both")
    positions = _positions(keys.sets, keys.rows, keys.size)
    for name, source in spec.columns.items():
        with about(f"{key}.columns"):
            value = evaluate(source, other)
            if spec.sum:
                advice = f"If it is a total, choose one row of each with `{key}.keep`, or use the numbers at length."
                check_summed_totals(other, keys.rows, as_numbers(value), np.zeros(len(other)), advice, inputs.notes)
            sets = sets.with_values(name, keys.totals(as_numbers(value)) if spec.sum else take(value, positions))
    return sets, sets.rows[(keys.sets if spec.sum else positions) < 0]


def warn_unmatched(spec: Covariates, sets: Table, lacking: np.ndarray, inputs: Inputs) -> None:
    named = ", ".join(map(inputs.settings.label_of, spec.columns))
    inputs.notes.warn(
        f"No value of {named} was found for {table_count(sets, lacking.sum(), 'set')}, which kept a blank.",
        f"Add the missing rows to {spec.data[0].path}.",
        sets.name_rows(lacking),
    )

"""The year, catch, effort and CPUE of each set."""

import datetime as dt

import numpy as np
import pandas as pd

from cpue_lib.data.catches import amounts, summed_catch
from cpue_lib.data.expressions.evaluate import evaluate
from cpue_lib.data.expressions.values import as_numbers
from cpue_lib.data.inputs import Inputs
from cpue_lib.data.ledger import Sieve
from cpue_lib.data.notes import count
from cpue_lib.data.table import Table
from cpue_lib.errors import DataError, about

MAX_YEAR_SPAN = 150
MANY_BLANKS = 0.1


def measure(sieve: Sieve, every_set: Table, inputs: Inputs) -> pd.DataFrame:
    """Year, catch, effort and CPUE, leaving out the sets that lack one."""
    settings = inputs.settings

    def drop_blanks(values: np.ndarray, reason: str, advice: str) -> None:
        blank, table = np.isnan(values), sieve.table
        sieve.drop(blank, reason)
        if blank.mean() > MANY_BLANKS:
            lost = f"{count(blank.sum(), 'set')} ({blank.mean():.0%}; {table.name_rows(blank)})"
            inputs.notes.warn(f"The analysis leaves out {lost}, because {reason}.", advice)

    with about("year"):
        years = years_of(settings.year, sieve.table, settings.simulated)
        if 0.5 < np.isnan(years).mean() < 1:
            raise DataError(
                f"{np.isnan(years).sum():,} of {len(years):,} sets have no year "
                f"({sieve.table.name_rows(np.isnan(years))}). Write it in every row, with no merged cells, or filter "
                "those rows out."
            )
        drop_blanks(years, "no year was recorded", "Write the year in every row.")
        years = years[~np.isnan(years)]
    with about("catch"):
        if settings.catch_table:
            catch = summed_catch(every_set, sieve.table, settings.catch_table, inputs)
        else:
            catch = amounts(settings.catch, sieve.table, "a catch")
        drop_blanks(catch, "the catch was not known", "If a blank means none, write coalesce(column, 0) in `catch`.")
    years, catch = years[~np.isnan(catch)], catch[~np.isnan(catch)]
    with about("effort"):
        effort = amounts(settings.effort, sieve.table, "effort") if settings.effort else np.ones(len(catch))
        drop_blanks(effort, "no effort was recorded", "Check that they are like the other sets.")
        sieve.drop(effort[~np.isnan(effort)] == 0, "effort was zero")
    years, catch, effort = years[effort > 0], catch[effort > 0], effort[effort > 0]
    with np.errstate(over="ignore", under="ignore"):
        cpue = catch / effort * settings.per
    if (wild := (catch > 0) & ~((cpue > 1e-100) & (cpue < 1e100))).any():
        raise DataError(f"CPUE is beyond all scale in {sieve.table.name_rows(wild)}. Check catch and effort.", "catch")
    return sieve.table.origins().assign(year=years.astype(int), catch=catch, effort=effort, cpue=cpue)


def years_of(source: str, table: Table, simulated: bool) -> np.ndarray:
    value = evaluate(source, table)
    years = as_numbers(value)
    known = years[~np.isnan(years)]
    if len(known):
        latest = 2200 if simulated else dt.date.today().year + 1
        middle = np.sort(known)[len(known) // 2]
        bad = (years % 1 > 0) | (np.abs(years - middle) > MAX_YEAR_SPAN) | (years < 0) | (years > latest)
        if known.max() < 100 and np.ptp(known) > 70:
            raise DataError(f"'{source}' holds two-digit years from two centuries. Write them with four digits.")
        if bad.any():
            raise DataError(
                f"{table.fault(value, int(bad.argmax()))} is not a whole year, in the past and near the others. "
                "Correct it, list it under `missing_values`, or write year(column) if the column holds dates."
            )
    return years

"""The year, catch, effort and CPUE of each set."""

import datetime as dt
from collections import Counter

import numpy as np
import pandas as pd

from cpue_lib.data.catch_doubts import check_other_measure
from cpue_lib.data.catches import amounts, summed_catch
from cpue_lib.data.expressions.evaluate import evaluate
from cpue_lib.data.inputs import Inputs
from cpue_lib.data.ledger import Sieve
from cpue_lib.data.table import Table
from cpue_lib.data.values import Value, as_labels, as_numbers, is_numeric
from cpue_lib.errors import DataError, about
from cpue_lib.series import fishing_years
from cpue_lib.wording.text import count

MAX_YEAR_SPAN = 150
MANY_BLANKS = 0.1

UNKNOWN_CATCH = "the catch was not known"


def measure(sieve: Sieve, every_set: Table, inputs: Inputs) -> pd.DataFrame:
    """Year, catch, effort and CPUE, leaving out the sets that lack one."""
    settings = inputs.settings

    def drop_blanks(values: np.ndarray, reason: str, advice: str) -> None:
        blank, table = np.isnan(values), sieve.table
        sieve.drop(blank, reason)
        if blank.mean() > MANY_BLANKS:
            lost = "many sets" if table.private else f"{count(blank.sum(), 'set')} ({blank.mean():.0%})"
            inputs.notes.warn(f"The analysis leaves out {lost}, because {reason}.", advice, table.name_rows(blank))

    with about("year"):
        years, spelling = _read_years(settings.year, sieve.table, settings.simulated)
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
            catches = summed_catch(every_set, sieve.table, years.astype(int), settings.catch_table, inputs)
        else:
            catches = {"catch": amounts(settings.catch, sieve.table, "a catch")}
            check_other_measure(settings, sieve.table, catches["catch"], inputs.notes)
        catch, rows = catches.pop("catch"), sieve.table.rows
        drop_blanks(catch, UNKNOWN_CATCH, "If a blank means none, write coalesce(column, 0) in `catch`.")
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
    sets = sieve.table.origins().assign(year=years.astype(int), catch=catch, effort=effort, cpue=cpue)
    sets = sets.assign(**{name: values[np.isin(rows, sieve.table.rows)] for name, values in catches.items()})
    if "catch_of_all_sizes" in sets and not sieve.table.private:
        whole, unmeasured = sets[["catch_of_all_sizes", "catch_unmeasured"]].sum()
        inputs.notes.state(
            f"After any exclusions, the catch of all sizes totaled {whole:,.0f}, of which {catch.sum():,.0f} counted "
            f"toward the size class.{f' No length was recorded for {unmeasured:,.0f}.' if unmeasured else ''}"
        )
    if spelling and len(sets):
        sets["fishing_year"] = pd.Categorical(sets["year"]).rename_categories(spelling.of)
        first = sets["year"].min()
        inputs.notes.state(
            "Years are fishing years. Where a single number stands for one, as in the result files, it names the "
            f"fishing year that starts in it: {first} is {spelling.of(first)}."
        )
    return sets


def years_of(source: str, table: Table, simulated: bool) -> np.ndarray:
    return _read_years(source, table, simulated)[0]


def _read_years(source: str, table: Table, simulated: bool) -> tuple[np.ndarray, fishing_years.Spelling | None]:
    value, spelling = evaluate(source, table), None
    try:
        years = as_numbers(value)
    except DataError:
        if is_numeric(value) or not any(map(fishing_years.read, as_labels(value).categories)):
            raise
        years, spelling = _fishing_years(value, table)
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
    return years, spelling


def _fishing_years(value: Value, table: Table) -> tuple[np.ndarray, fishing_years.Spelling]:
    """A plain 2011 among them could be 2010/11 or 2011/12, so it is refused."""
    labels = as_labels(value)
    readings = [fishing_years.read(label) for label in labels.categories]
    years = np.array([*(reading[0] if reading else np.nan for reading in readings), np.nan])[labels.codes]
    if (bad := np.isnan(years) & (labels.codes >= 0)).any():
        raise DataError(
            f"{table.fault(value, int(bad.argmax()))} is not a fishing year such as 2010/11, though others look like "
            "one. Write every year in that way, or as one number, or list it under `missing_values`."
        )
    return years, Counter(reading[1] for reading in readings if reading).most_common(1)[0][0]

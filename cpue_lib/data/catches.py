"""The catch of each set, from a table with a row a species or a row a fish."""

import numpy as np
import pandas as pd

from cpue_lib.data.catch_doubts import check_absent_sets, check_other_measure, check_summed_totals
from cpue_lib.data.codes import check_codes
from cpue_lib.data.column import Column
from cpue_lib.data.expressions.evaluate import condition_of, evaluate
from cpue_lib.data.inputs import Inputs
from cpue_lib.data.joins import match_keys, open_joined, set_of_each_row
from cpue_lib.data.length_doubts import check_size_rule
from cpue_lib.data.repeats import check_repeated_catches
from cpue_lib.data.table import Table
from cpue_lib.data.values import as_labels, as_numbers
from cpue_lib.errors import DataError, about
from cpue_lib.settings.expression import names
from cpue_lib.settings.table_keys import CatchTable

_COUNT_ONCE = (
    "If it is a total, name the column of numbers at length as the `catch`, or list under `catch_table.once_for` the "
    "columns that the rows of one total share."
)


def amounts(source: str, table: Table, noun: str) -> np.ndarray:
    """A catch, effort or length. A negative one is a code, and so is one hidden inside a sum."""
    parts = [name for name in sorted(names(source) - {source}) if table.find(name) and not table.find(source)]
    for part in [*parts, source]:
        value = evaluate(part, table)
        if part != source and not (isinstance(value, Column) and value.is_numeric()):
            continue
        numbers = as_numbers(value)
        # A column that is mostly negative, such as a longitude in a condition, is no amount.
        if (numbers < 0).any() and (part == source or (numbers < 0).mean() < 0.5):
            raise DataError(
                f"{table.fault(value, int(np.argmax(numbers < 0)))} is negative, which {noun} cannot be. "
                "Correct it, or list it under `missing_values` if it means not recorded."
            )
    return numbers


def summed_catch(sets: Table, kept: Table, year: np.ndarray, spec: CatchTable, inputs: Inputs) -> dict[str, np.ndarray]:
    """The `catch` of each kept set; a set with no row caught nothing. A size class adds two more columns."""
    settings, notes = inputs.settings, inputs.notes
    rows = open_joined(spec, inputs, "catch_table")
    with about("catch_table.join"):
        keys, owners = set_of_each_row(sets, kept, rows, spec, inputs)
    used, owner = rows.where(owners >= 0), owners[owners >= 0]
    with about("catch"):
        catch = amounts(settings.catch, used, "a catch")
        check_codes([settings.catch], settings, used, notes, catch=True)
        check_other_measure(settings, used, catch, notes)
    if spec.once_for:
        with about("catch_table.once_for"):
            catch = _counted_once(catch, owner, used, spec.once_for)
    elif not check_repeated_catches(settings, used, owner, catch, kept, notes):
        check_summed_totals(used, owner, catch, year[owner], _COUNT_ONCE, notes)
    columns = {"catch": catch}
    if spec.keep:
        with about("catch_table.keep"):
            check_size_rule(spec.keep, used, np.ones(len(used)), owner, year[owner], inputs)
    if spec.size:
        with about("catch_table.size"):
            inside = condition_of(spec.size, used)
            check_size_rule(spec.size, used, np.where(catch > 0, inside, 0), owner, year[owner], inputs)
        unmeasured = np.isnan(inside)
        inside[unmeasured] = {"exclude": 0, "include": 1, "omit_set": np.nan}[spec.unmeasured]
        columns["catch"] = np.where((inside == 0) | (catch == 0), 0, catch * inside)
        columns |= {"catch_of_all_sizes": np.nan_to_num(catch), "catch_unmeasured": np.nan_to_num(catch) * unmeasured}
    per_row = np.zeros((len(columns), len(rows)))
    per_row[:, owners >= 0] = list(columns.values())
    totals = dict(zip(columns, map(keys.totals, per_row), strict=True))
    if spec.absent != "zero":
        n_species = _species_recorded(kept, rows.whole(), spec, inputs)
        if spec.absent:
            totals["catch"][n_species == 0] = np.nan
        else:
            known = ~np.isnan(totals["catch"])
            lists_zeros = len(catch) > 0 and (catch == 0).mean() > 0.1
            check_absent_sets(kept.where(known), n_species[known], pd.Categorical(year[known]), lists_zeros, notes)
    return totals


def _species_recorded(sets: Table, rows: Table, spec: CatchTable, inputs: Inputs) -> np.ndarray:
    """Return the number of species that each set has in the whole table, by the column that names them."""
    try:
        keys = match_keys(sets, rows, spec.join)
    except DataError:  # The fault is in a row of another species.
        if spec.absent:
            raise
        return np.ones(len(sets))
    named = [
        name for name in (inputs.settings.species_column, *sorted(names(spec.keep or ""))) if name and rows.find(name)
    ]
    column = rows.get(named[0]) if named else None
    species = column.raw_codes() if isinstance(column, Column) else np.zeros(len(rows), dtype=int)
    is_first = ~pd.Series(keys.rows * (int(species.max()) + 2) + species).duplicated().to_numpy()
    return keys.totals(is_first.astype(float))


def _counted_once(catch: np.ndarray, owner: np.ndarray, rows: Table, shared: tuple[str, ...]) -> np.ndarray:
    """Return the catches, with zero in each later row of one total."""
    groups = pd.Series(catch).groupby([owner, *(as_labels(evaluate(source, rows)).codes for source in shared)])
    if (differs := (groups.transform("nunique", dropna=False) > 1).to_numpy()).any():
        raise DataError(
            f"the catch differs between rows of one set with the same {', '.join(shared)} ({rows.name_rows(differs)}). "
            "Add the columns that tell those totals apart, such as the sex or the size category."
        )
    return np.where(groups.cumcount() == 0, catch, 0)

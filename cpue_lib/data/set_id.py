"""Count once the rows that `set_id` shows to be one set."""

import numpy as np
import pandas as pd

from cpue_lib.data.column import Column
from cpue_lib.data.expressions.evaluate import evaluate
from cpue_lib.data.geography import places
from cpue_lib.data.inputs import Inputs
from cpue_lib.data.ledger import Sieve
from cpue_lib.data.table import Table, table_count
from cpue_lib.data.values import Value, as_labels, as_numbers, is_numeric
from cpue_lib.errors import DataError
from cpue_lib.settings.schema import Settings
from cpue_lib.wording.text import count, plain_name


def count_once(sieve: Sieve, inputs: Inputs) -> np.ndarray:
    """Leave out each later row of a set, and return those rows."""
    settings, table = inputs.settings, sieve.table
    key, blank = np.zeros(len(table), dtype="int64"), np.zeros(len(table), dtype=bool)
    for source in settings.set_id:
        codes = as_labels(evaluate(source, table)).codes.astype("int64")
        blank |= codes < 0
        key = pd.factorize(key * (codes.max() + 2) + codes + 1)[0]
    named, positions = ", ".join(settings.set_id), np.arange(len(table))
    if blank.any():
        inputs.notes.warn(
            f"The identity of a set ({plain_name(named)}) is incomplete in {table_count(table, blank.sum())}. "
            "Each was taken as a set of its own.",
            "Fill it in, so that a repeat can be found.",
            table.name_rows(blank),
        )
    first = np.where(blank, positions, np.unique(key, return_index=True)[1][key])
    repeated = first != positions
    if repeated.any():
        for source in sources_used(settings, table):
            _require_agreement(source, evaluate(source, table), first, table, named)
        sieve.drop(repeated, f"repeated an earlier row with the same {named}")
    return table.rows[repeated]


def sources_used(settings: Settings, table: Table) -> list[str]:
    """Each column or expression that the analysis takes from a set that the filters keep."""
    step = settings.time_step.source if settings.time_step else None
    sources = [settings.year, step, settings.effort, settings.vessel, settings.trip]
    if not settings.catch_table:
        sources += [settings.catch, *(settings.targeting.species if settings.targeting else ())]
    sources += [source for name, spec in settings.variables.items() for source in spec.sources(name)]
    if settings.area_variable not in settings.variables:
        sources.append(settings.area_variable)
    if places.has_positions(settings, table):
        sources += [settings.longitude or "longitude", settings.latitude or "latitude"]
    if settings.strata and isinstance(settings.strata.areas, str):
        sources.append(settings.strata.areas)
    if settings.bootstrap:
        sources.append(settings.bootstrap.cluster)
    for joined in (settings.catch_table, settings.lengths):
        sources += joined.join if joined else ()
    return list(dict.fromkeys(filter(None, sources)))


def _require_agreement(source: str, value: Value, first: np.ndarray, table: Table, named: str) -> None:
    if is_numeric(value):
        numbers = as_numbers(value)
        # The last digit differs between programs.
        differs = ~np.isclose(numbers, numbers[first], rtol=1e-12, atol=0, equal_nan=True)
    else:
        codes = as_labels(value).codes
        differs = codes != codes[first]
    if not differs.any():
        return
    later = int(differs.argmax())
    one, other = (table.fault(value, row) for row in (int(first[later]), later))
    what = "" if isinstance(value, Column) else f" in '{source}'"
    sets = len(np.unique(first[differs]))
    raise DataError(
        f"rows with the same {named} disagree{what} in {count(sets, 'set')}: {one} differs from {other}. Correct "
        "or filter out the wrong row, or add to `set_id` the columns that tell the two apart."
    )

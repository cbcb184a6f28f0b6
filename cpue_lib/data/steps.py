"""Steps within the year: the period of each set, and the variables that a step leaves no room for."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from cpue_lib.data.expressions.evaluate import evaluate
from cpue_lib.data.inputs import Inputs
from cpue_lib.data.ledger import Sieve
from cpue_lib.data.measures import MANY_BLANKS
from cpue_lib.data.table import Table, table_count
from cpue_lib.data.values import as_numbers
from cpue_lib.errors import DataError, about
from cpue_lib.series import fishing_years
from cpue_lib.series.timeline import Timeline, seasons_of
from cpue_lib.settings.schema import Settings
from cpue_lib.wording.text import MONTH_NAMES

_CALENDAR_MONTH = re.compile(r"month(\([^()]*\))?", re.IGNORECASE)


def timeline_of(sets: pd.DataFrame, settings: Settings, others: Iterable[pd.DataFrame] = ()) -> Timeline:
    """Analyses share tables and axes, so if only some have fishing years, all are labelled by number."""
    every = [sets, *others]
    reading = fishing_years.read(sets["fishing_year"].iloc[0]) if all("fishing_year" in one for one in every) else None
    spelling, spec = reading[1] if reading else None, settings.time_step
    if not spec:
        return Timeline(spelling)
    names = spec.labels or tuple(f"{spec.unit[0].upper()}{step}" for step in range(1, spec.per_year + 1))
    if not spec.labels and spec.per_year == 12 and _CALENDAR_MONTH.fullmatch(spec.source):
        names = tuple(name[:3] for name in MONTH_NAMES)
    seasons = np.unique(np.concatenate([seasons_of(one["year"].unique()) for one in every]))
    return Timeline(
        spelling, spec.unit, spec.per_year, names, tuple((seasons * spec.per_year + 1).astype(int).tolist())
    )


def steps_of(source: str, per_year: int, table: Table) -> np.ndarray:
    value = evaluate(source, table)
    steps = as_numbers(value)
    if (bad := ~np.isnan(steps) & ~np.isin(steps, range(1, per_year + 1))).any():
        raise DataError(
            f"{table.fault(value, int(bad.argmax()))} is not a whole number from 1 to {per_year}. Correct it or "
            "`per_year`, or compute the step, as in ceil(month / 3)."
        )
    return steps


def with_steps(sets: pd.DataFrame, sieve: Sieve, inputs: Inputs) -> pd.DataFrame:
    """Return the sets that have a step, with its period in place of the year."""
    spec, table = inputs.settings.time_step, sieve.table
    assert spec
    with about("time_step.from"):
        steps = steps_of(spec.source, spec.per_year, table)
        sieve.drop(blank := np.isnan(steps), f"no {spec.unit} was recorded")
    if blank.mean() > MANY_BLANKS:
        text = f"The analysis leaves out {table_count(table, blank.sum(), 'set')}, because no {spec.unit} was recorded."
        inputs.notes.warn(text, "Write it in every row.", table.name_rows(blank))
    periods = Timeline(per_year=spec.per_year).period(sets["year"].to_numpy(), steps)
    return sets.assign(year=periods)[~blank].reset_index(drop=True)


def refuse_seasonal(variables: pd.DataFrame, settings: Settings) -> None:
    """A variable that only tells the steps apart, or whose levels each lie in one step, cannot be told from them."""
    assert settings.time_step
    season, unit = pd.Series(seasons_of(variables["year"])), settings.time_step.unit
    if season.nunique() < 2:
        return
    for name in (name for name, spec in settings.offered.items() if spec.type != "random" and name in variables):
        values = variables[name]
        is_nested = (
            not settings.variables[name].is_numeric and season.groupby(values, observed=True).nunique().max() < 2
        )
        if values.nunique() > 1 and (is_nested or values.groupby(season).nunique().max() < 2):
            how = f"each level of '{name}' lies in one {unit}" if is_nested else f"the {unit} determines '{name}'"
            raise DataError(
                f"{how}, so its effect cannot be told from the index by {unit}. Remove it, or remove `time_step`.",
                f"variables.{name}",
            )

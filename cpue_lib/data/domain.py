"""The table of cells that an index stands for, with the model's variables derived as they are for the sets."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue_lib.data.catches import amounts
from cpue_lib.data.expressions.computed import with_computed
from cpue_lib.data.expressions.evaluate import evaluate
from cpue_lib.data.geography import places
from cpue_lib.data.inputs import Inputs
from cpue_lib.data.ledger import Sieve
from cpue_lib.data.notes import Notes
from cpue_lib.data.table import Table
from cpue_lib.data.values import is_blank
from cpue_lib.data.variables import derive
from cpue_lib.errors import CpueError, DataError, about
from cpue_lib.settings.data_keys import Variable
from cpue_lib.settings.expression import fold
from cpue_lib.settings.schema import Settings
from cpue_lib.settings.table_keys import DomainTable


@dataclass(frozen=True, repr=False, eq=False)
class Domain:
    """A variable that cannot be had is an error only if selection keeps it, so `faults` holds that error's message."""

    variables: pd.DataFrame
    area: np.ndarray
    faults: dict[str, str]
    has_areas: bool
    table: Table | None


def read_domain(spec: DomainTable, model: Settings, inputs: Inputs, sets: Table, variables: pd.DataFrame) -> Domain:
    """`variables` are those of the sets, whose levels and cut points the cells take."""
    table = inputs.table(spec.data, "domain.data")
    table = with_computed(table, {name: source for name, source in model.columns.items() if not table.find(name)})
    if model.regions and not table.find("region"):
        table = places.with_regions(table, places.read_zones("regions", inputs), inputs)
    sieve = Sieve(table)
    sieve.keep_sources(spec.data, "domain.data")
    with about("domain.area"):
        area = amounts(spec.area, sieve.table, "an area") if spec.area else np.ones(len(sieve.table))
        if np.isnan(area).any():
            raise DataError(f"'{spec.area}' is blank in {sieve.table.name_rows(np.isnan(area))}. Give each its area.")
        if not area.any():
            raise DataError(f"'{spec.area}' is 0 in every row of {table.name}. Name the column of the cells' areas.")
    table = sieve.table.where(area > 0)
    frame, faults = pd.DataFrame(index=range(len(table))), {}
    for name in variables.columns.drop("year"):
        try:
            values = _derived(name, model.variables[name], table, sets)
        except CpueError as error:
            cause = error.message.split(". ")[0].rstrip(".")
            faults[name] = f"{name} is in the model, but {cause}. Add it, or hold the variable with `at`."
            continue
        blank = pd.isna(values)
        frame[name] = _with_levels_of(values, variables[name].array) if isinstance(values, pd.Categorical) else values
        if blank.any():
            faults[name] = f"{name} is blank in {table.name_rows(blank)}. Fill it in, or leave those out with `keep`."
        elif (unseen := frame[name].isna().to_numpy()).any():
            level = "" if table.private else f" '{values[unseen.argmax()]}'"
            faults[name] = (
                f"no set has the level{level} of {name}, which is in {table.name_rows(unseen)}. Merge it with "
                "another level, or leave those rows out with `keep`."
            )
    return Domain(frame, area[area > 0], faults, bool(spec.area), table)


def _derived(name: str, spec: Variable, cells: Table, sets: Table) -> np.ndarray | pd.Categorical:
    for source in spec.sources(name):
        if is_blank(evaluate(source, cells)).all():
            raise DataError(f"'{source}' is blank in every row of {cells.name}.")
    return derive(name, spec, cells, Notes(), cut_like=sets)


def _with_levels_of(values: pd.Categorical, sets: pd.Categorical) -> pd.Categorical:
    places = {fold(level): place for place, level in enumerate(sets.categories)}
    places |= {level: place for place, level in enumerate(sets.categories)}
    lookup = [places.get(level, places.get(fold(level), -1)) for level in values.categories]
    return pd.Categorical.from_codes(np.array([*lookup, -1])[values.codes], dtype=sets.dtype)

"""The areas of the strata, and whether the sets stand for all of them."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from cpue_lib.data.catches import amounts
from cpue_lib.data.expressions.computed import columns_read
from cpue_lib.data.ledger import Sieve
from cpue_lib.data.notes import Notes
from cpue_lib.data.table import Table
from cpue_lib.data.variables import derive
from cpue_lib.errors import CpueError, DataError, some
from cpue_lib.settings.expression import fold_name
from cpue_lib.settings.model_keys import Strata
from cpue_lib.settings.schema import Settings
from cpue_lib.wording.text import listing, percent

_OF_A_PLACE = re.compile(
    r"depth|^dep|lat(itude)?$|^lat|^lon|lon(g|gitude)?$|region|zone|^closed$|habitat|substrate|^[xy]$"
)
_CUT = 0.1


def areas_of(strata: Strata, levels: pd.Series, table: Table) -> dict[str, float]:
    if isinstance(strata.areas, dict):
        for level in levels.cat.categories:
            if level not in strata.areas:
                unused = [name for name in strata.areas if name not in levels.cat.categories]
                hint = f" The names that match no level are: {some(unused)}." if unused else ""
                raise DataError(f"the level '{level}' of {strata.variable} has no area. Add it.{hint}")
        return strata.areas
    areas = pd.Series(amounts(strata.areas, table, "an area")).groupby(levels.array, observed=True)
    low, high = areas.min(), areas.max()
    for level in low.index[~((low > 0) & np.isclose(low, high, rtol=1e-6))]:
        fault = f"runs from {low[level]:g} to {high[level]:g}" if high[level] > 0 else "is blank or 0"
        rows = table.name_rows((levels == level).to_numpy())
        raise DataError(f"'{strata.areas}' {fault} within one stratum ({rows}). Give each stratum one area.")
    return low.to_dict()


def check_strata(settings: Settings, levels: pd.Series, sieve: Sieve, notes: Notes) -> None:
    """Name each stratum with an area and no sets, and each that a filter has cut while its area stays whole."""
    strata = settings.strata
    if not strata or settings.domain:
        return
    assert isinstance(strata.areas, dict)
    kept, filtered, cut = levels.value_counts(), set(), pd.Series(dtype=float)
    for entry in (entry for entry in sieve.ledger().entries if entry.condition and len(entry.places)):
        with suppress(CpueError):
            spec, rows = settings.variables[strata.variable], sieve.table.whole().where(entry.places)
            lost = (
                pd.Series(derive(strata.variable, spec, rows, Notes(), cut_like=sieve.table))
                .astype(object)
                .value_counts()
            )
            filtered |= set(lost.index)
            read = [fold_name(name) for name in columns_read(entry.condition, settings.columns) - {entry.condition}]
            if not entry.undecided and any(map(_OF_A_PLACE.search, read)):
                cut = cut.add(lost, fill_value=0)
    if unsampled := [name for name in strata.areas if not kept.get(name)]:
        share = sum(map(strata.of, unsampled)) / sum(strata.areas.values())
        text = (
            f"The analysis has no sets in {listing(f'“{name}”' for name in unsampled)}, with {percent(share)} of the "
            "listed area. The index stands for the other strata alone."
        )
        if filtered >= set(unsampled):
            notes.state(text)
        else:
            notes.warn(text, "Check the spelling under `strata.areas`, or remove that entry if it was never sampled.")
    partly = [name for name, lost in cut.items() if kept.get(name) and lost >= max(5, _CUT * (lost + kept[name]))]
    if partly:
        notes.warn(
            f"A filter on depth or place left out part of {listing(f'“{name}”' for name in partly)}. Unless the areas "
            "given are those of the ground that remains, the remaining sets stand for ground where they were not made.",
            "Give under `strata.areas` the area of what the filter keeps. If they are so already, nothing is needed.",
        )

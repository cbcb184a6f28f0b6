"""The results of the last assessment, and its variables on today's sets."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cpue_lib.data.expressions.computed import columns_read, with_computed
from cpue_lib.data.inputs import Inputs
from cpue_lib.data.notes import Notes
from cpue_lib.data.table import Table
from cpue_lib.data.variables import derive
from cpue_lib.errors import CpueError, DataError, some
from cpue_lib.settings.data_keys import DataKeys
from cpue_lib.settings.expression import fold
from cpue_lib.settings.load import analyses_of, make_settings
from cpue_lib.settings.model_keys import ModelKeys
from cpue_lib.settings.schema import Settings

_PARTS = ("binomial", "positive", "catch")
_NO_EFFECT = {
    "previous_results",
    "previous_index",
    "lengths",
    "latitude",
    "longitude",
    "vessel",
    "area",
    "diagnostics",
    "compare_families",
}


@dataclass(frozen=True, repr=False, eq=False)
class Earlier:
    """`variables` are the old ones, for the old years' sets and for all sets."""

    index: pd.DataFrame
    terms: dict[str, tuple[str, ...]]
    has_settings: bool
    changed_settings: dict[str, tuple[Any, Any]]
    changed_years: list[int]
    settings: Settings
    variables: tuple[pd.DataFrame, pd.DataFrame] | str


def read_earlier(
    name: str, inputs: Inputs, table: Table, sets: pd.DataFrame, checksums: dict[str, dict[str, str]]
) -> Earlier | None:
    settings, path = inputs.settings, inputs.settings.previous_results or ""
    text = inputs.text(path)
    try:
        results = json.loads(text)
        if results.get("format", 1) > 1:
            raise DataError(f"'{path}' was written by a newer cpue. Upgrade cpue.")
        if not (name := _analysis_named(name, list(results["analyses"]), path, inputs.notes)):
            return None
        stored = results["analyses"][name]
        index = pd.DataFrame(stored["index"]).set_index("year")[["n", "n_positive", "nominal", "index"]].astype(float)
        terms = {part: (*stored[part]["terms"], *stored[part].get("random", [])) for part in _PARTS if part in stored}
        recorded = results.get("provenance", {}).get("settings")
        old = analyses_of(make_settings(recorded))[name] if recorded else settings
    except (ValueError, KeyError, TypeError, AttributeError):
        raise DataError(
            f"'{path}' is not a results.json written by cpue. For a table of an index, use `previous_index`."
        ) from None
    if not index["index"][index.index.isin(sets["year"][sets["catch"] > 0])].gt(0).any():
        raise DataError(
            f"'{path}' has no year with a catch in common with these sets. Name the results of the same series."
        )
    for key in ("species", "survey"):
        if fold(then := getattr(old, key)) != fold(getattr(settings, key)):
            inputs.notes.warn(
                f"The previous results in {path} are for another {key}, or another name for it: {then}.",
                "Check that `previous_results` names the same series.",
            )
    index["nominal"] *= settings.per / old.per
    comparable = {key: sums for key, sums in checksums.items() if not _is_redefined(key, old, settings)}
    changed = _changed_years(index, stored.get("checksums", {}), sets, comparable)
    variables = _variables(old, terms, table, sets["year"], index.index)
    return Earlier(index, terms, bool(recorded), _changed_settings(old, settings), changed, old, variables)


def _analysis_named(name: str, stored: list[str], path: str, notes: Notes) -> str:
    """The stored analysis to compare with; empty if there are several and none has this name."""
    if name in stored:
        return name
    if len(stored) == 1:
        notes.state(f"This index is compared with the only one in {path}, which is called {stored[0]}.")
        return stored[0]
    notes.warn(
        f"{path} has the analyses {some(stored)}, and none called {name}, which is therefore not compared.",
        "If it was renamed, give it the old name.",
    )
    return ""


def _is_redefined(checksum: str, old: Settings, new: Settings) -> bool:
    """A new formula for a variable's column is a change of model, not of data."""
    if not checksum.startswith("from "):
        return False
    read = columns_read(checksum.removeprefix("from "), new.columns)
    return any(old.columns.get(name) != new.columns.get(name) for name in read)


def _changed_settings(old: Settings, new: Settings) -> dict[str, tuple[Any, Any]]:
    every = ("species", "survey", *DataKeys.model_fields, *ModelKeys.model_fields)
    keys = [key for key in every if key not in _NO_EFFECT]
    then, now = (_values(one, keys) for one in (old, new))
    # Settings that were not confidential may name vessels.
    private = new.is_confidential and not old.is_confidential
    return {
        key: ("withheld" if private else then.get(key), now.get(key))
        for key in now | then
        if then.get(key) != now.get(key)
    }


def _values(settings: Settings, keys: list[str]) -> dict[str, Any]:
    values = settings.as_values() | settings.model_dump(mode="json", by_alias=True, exclude_defaults=True)
    variables = {f"variables.{name}": spec or "a factor" for name, spec in values["variables"].items()}
    return {key: values[key] for key in keys if key != "variables"} | variables


def _changed_years(
    index: pd.DataFrame, then: dict[str, dict[str, str]], sets: pd.DataFrame, now: dict[str, dict[str, str]]
) -> list[int]:
    cpue = sets["cpue"].groupby(sets["year"])
    today = pd.DataFrame({"n": cpue.size(), "nominal": cpue.mean()}).reindex(index.index).dropna()
    same = np.isclose(today, index.loc[today.index, ["n", "nominal"]], rtol=1e-7, atol=0).all(axis=1)
    shared = then.keys() & now.keys()
    return [
        int(year)
        for year, agrees in zip(today.index, same, strict=True)
        if not agrees or any(then[key].get(str(year)) != now[key][str(year)] for key in shared)
    ]


def _variables(
    old: Settings, terms: dict[str, tuple[str, ...]], table: Table, year: pd.Series, old_years: pd.Index
) -> tuple[pd.DataFrame, pd.DataFrame] | str:
    used = {name for own in terms.values() for term in own for name in term.split("*")} - {"year"}
    names = list(old.variables) if old.binomial_rows == "cells" else [name for name in old.variables if name in used]
    if absent := used - set(names):
        return f"the settings do not define {some(sorted(absent))}."

    def frame(chosen: np.ndarray) -> pd.DataFrame:
        # The old model sees the old computed columns.
        sets = with_computed(table.where(chosen), old.columns, replacing=True)
        columns = {name: derive(name, old.variables[name], sets, Notes()) for name in names}
        return pd.DataFrame({"year": pd.Categorical(year[chosen]), **columns}, index=np.flatnonzero(chosen))

    try:
        return frame(year.isin(old_years).to_numpy()), frame(np.ones(len(year), dtype=bool))
    except CpueError as error:
        return f"{error.cause}."

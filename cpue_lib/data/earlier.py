"""The results of the last assessment, and its variables on today's sets."""

import json
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cpue_lib.data.checksums import checksums_of
from cpue_lib.data.expressions.computed import columns_read
from cpue_lib.data.inputs import Inputs
from cpue_lib.data.notes import Notes
from cpue_lib.data.prepared import Prepared, Sifted, prepare, sift
from cpue_lib.errors import CpueError, DataError, Failure, some
from cpue_lib.series.index_series import IndexSeries
from cpue_lib.settings.data_keys import DataKeys
from cpue_lib.settings.expression import fold
from cpue_lib.settings.load import analyses_of, make_settings
from cpue_lib.settings.model_keys import ModelKeys
from cpue_lib.settings.schema import Settings
from cpue_lib.settings.terms import Term, terms_named, variables_of

_PARTS = ("binomial", "positive", "catch", "zero")
_CHOICES = (
    "catch",
    "effort",
    "year",
    "time_step",
    "month",
    "filters",
    "columns",
    "regions",
    "closures",
    "catch_table",
    "data",
    "targeting",
)
_NO_EFFECT = {
    "previous_results",
    "previous_index",
    "lengths",
    "compositions",
    "latitude",
    "longitude",
    "vessel",
    "trip",
    "area",
    "diagnostics",
    "compare_families",
}


@dataclass(frozen=True, repr=False, eq=False)
class Earlier:
    """`steps` are what the old model is fitted to again, or why it cannot be.

    They are today's files as they were chosen then, and as they are chosen now, both for the old years; and all years.
    The first is None if the choices are the same, or if the old ones cannot be made: then `inseparable` is set.
    """

    index: pd.DataFrame
    terms: dict[str, tuple[Term, ...]]
    has_settings: bool
    changed_settings: dict[str, tuple[Any, Any]]
    changed_years: list[float]
    steps: tuple[Prepared | None, Prepared, Prepared] | Failure
    changed_choices: bool
    same_files: bool
    inseparable: bool


def read_earlier(name: str, sifted: Sifted, checksums: dict[str, dict[str, str]]) -> Earlier | None:
    inputs, sets = sifted.inputs, sifted.sets
    settings, path = inputs.settings, inputs.settings.previous_results or ""
    text = inputs.text(path)
    try:
        results = json.loads(text)
        if results.get("format", 1) > 1:
            raise DataError(f"'{path}' was written by a newer cpue. Upgrade cpue.")
        if name in results.get("unfitted", {}):
            inputs.notes.state(f"This analysis could not be fitted for {path}, so there is no index to compare with.")
            return None
        if not (name := _analysis_named(name, list(results["analyses"]), path, inputs.notes)):
            return None
        stored = results["analyses"][name]
        index = IndexSeries.from_results(stored).estimates[["n", "n_positive", "nominal", "index"]]
        terms = {
            part: terms_named([*stored[part]["terms"], *stored[part].get("random", [])])
            for part in _PARTS
            if part in stored
        }
        recorded = results.get("provenance", {}).get("settings")
        old = analyses_of(make_settings(recorded))[name] if recorded else settings
    except (ValueError, KeyError, TypeError, AttributeError):
        raise DataError(
            f"'{path}' is not a results.json written by cpue. For a table of an index, use `previous_index`."
        ) from None
    before, now = (one.time_step.per_year if one.time_step else 1 for one in (old, settings))
    if before != now:
        raise DataError(
            f"'{path}' has {before} and this analysis {now} values a year, so they cannot be compared. Use the same "
            "`time_step` as then, or remove this key."
        )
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
    as_then = _as_chosen_then(old, settings)
    choices = _choices(as_then) != _choices(settings)
    files = results.get("provenance", {}).get("inputs", {})
    sampled = old.lengths if _size_of_sampled(old) else None
    tables = [source.path for spec in (old, old.catch_table, sampled, *old.covariates) if spec for source in spec.data]
    same_files = all(files.get(table) in inputs.files.hashes.values() for table in tables)
    then = None
    with suppress(CpueError):
        if choices:
            old_inputs = Inputs(as_then, copy(inputs.files))
            old_inputs.files.hashes = {}
            then = sift(old_inputs.table(as_then.data, "data"), old_inputs)
            sets, checksums = then.sets, checksums_of(as_then, then.sets, then.sieve.table)
    comparable = {key: sums for key, sums in checksums.items() if then or not _is_redefined(key, old, settings)}
    unknown = choices and then is None
    changed = (
        [] if unknown else _changed_years(index, stored.get("checksums", {}), sets, comparable, bool(old.targeting))
    )
    steps = _steps(old, terms, then, sifted, index.index)
    differences = _changed_settings(old, settings)
    return Earlier(
        index, terms, bool(recorded), differences, changed, steps, choices, same_files, unknown and not same_files
    )


def _as_chosen_then(old: Settings, new: Settings) -> Settings:
    """Today's files, under last time's definitions of the catch and effort, and last time's filters."""
    keys = {key: getattr(old, key) for key in (*_CHOICES, "variables")}
    kept = [(source.keep, source.reason) for source in old.data]
    keys["data"] = tuple(
        source.model_copy(update=dict(zip(("keep", "reason"), kept[place], strict=True)))
        if place < len(kept)
        else source
        for place, source in enumerate(new.data)
    )
    if old.catch_table and new.catch_table:
        keys["catch_table"] = old.catch_table.model_copy(update={"data": new.catch_table.data})
    if old.lengths and old.lengths.size:
        keys["lengths"] = old.lengths.model_copy(update={"data": (new.lengths or old.lengths).data})
    else:
        keys["lengths"] = None
    return new.model_copy(update=keys)


def _choices(settings: Settings) -> object:
    """What decides the sets and their CPUE. A reason is only words, and a column counts only if it is read for that."""
    values = settings.model_dump(mode="json", include=set(_CHOICES) - {"columns", "filters", "data"})
    conditions = [*(rule.keep for rule in settings.filters), *(source.keep for source in settings.data if source.keep)]
    sources = filter(None, [settings.catch, settings.effort, settings.year, *conditions])
    read = {name for source in sources for name in columns_read(source, settings.columns)}
    return values, conditions, _size_of_sampled(settings), {name: settings.columns.get(name) for name in read}


def _size_of_sampled(settings: Settings) -> str | None:
    return settings.lengths.size if settings.lengths else None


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
    size = {"lengths.size": _size_of_sampled(settings)}
    return {key: values[key] for key in keys if key != "variables"} | variables | size


def _changed_years(
    index: pd.DataFrame,
    then: dict[str, dict[str, str]],
    sets: pd.DataFrame,
    now: dict[str, dict[str, str]],
    targeted: bool,
) -> list[float]:
    """Checksums are of the sets before any `targeted` choice, and the index's counts of those after it."""
    cpue = sets["cpue"].groupby(sets["year"])
    today = pd.DataFrame({"n": cpue.size(), "nominal": cpue.mean()}).reindex(index.index).dropna()
    stored = index.loc[today.index, ["n", "nominal"]]
    # What was withheld is judged by the checksums alone.
    same = np.isclose(today, stored, rtol=1e-7, atol=0).all(axis=1) | stored["n"].isna().to_numpy() | targeted
    shared = then.keys() & now.keys()
    return [
        year
        for year, agrees in zip(today.index, same, strict=True)
        if not agrees or any(then[key].get(str(year)) != now[key][str(year)] for key in shared)
    ]


def _steps(
    old: Settings, terms: dict[str, tuple[Term, ...]], then: Sifted | None, now: Sifted, years: pd.Index
) -> tuple[Prepared | None, Prepared, Prepared] | Failure:
    used = set(variables_of(term for listed in terms.values() for term in listed)) - {"year"}
    if absent := used - set(old.variables):
        return Failure("variables", f"the settings do not define {some(sorted(absent))}.")
    # A candidate that was not kept still decided the species' range, but the refit can do without it.
    for names in (old.variables, used | {old.strata.variable} if old.strata else used):
        model = old.model_copy(update={"variables": {n: spec for n, spec in old.variables.items() if n in names}})
        try:
            return prepare(then, model, years) if then else None, prepare(now, model, years), prepare(now, model)
        except CpueError as error:
            failure = Failure("variables", str(error))
    return failure

"""Derive a model variable from the sets: a factor, classes, groups or a continuous covariate."""

from itertools import pairwise

import numpy as np
import pandas as pd

from cpue_lib.data.column import Column, relabel
from cpue_lib.data.expressions.evaluate import evaluate
from cpue_lib.data.expressions.matching import shared_codes, typed_values
from cpue_lib.data.notes import Notes
from cpue_lib.data.table import Table, table_count
from cpue_lib.data.values import Value, as_labels, as_numbers, in_order, is_blank
from cpue_lib.errors import DataError, some
from cpue_lib.settings.data_keys import Variable
from cpue_lib.settings.values import cut_value
from cpue_lib.wording.text import capital, plain_name


def derive(
    name: str, spec: Variable, table: Table, notes: Notes, cut_like: Table | None = None
) -> np.ndarray | pd.Categorical:
    """Quantiles are those of `cut_like`, if that is given."""
    value, *second = (_recorded(source, table) for source in spec.sources(name))
    called = capital(spec.label or plain_name(spec.source if spec.source and spec.source.isidentifier() else name))
    if second:
        return as_numbers(value) + 1j * as_numbers(second[0])
    if spec.cyclic:
        _require_within(spec.cyclic, value, table)
    if spec.is_numeric:
        return as_numbers(value)
    if spec.breaks:
        names = [cut if isinstance(cut, str) else f"{cut:.12g}" for cut in spec.breaks]
        levels = _classes(as_numbers(value), np.array([cut_value(cut) for cut in spec.breaks]), names, spec)
    elif spec.quantiles:
        like = value if cut_like is None else evaluate(spec.source or name, cut_like)
        levels = _quantile_classes(as_numbers(value), as_numbers(like), spec.quantiles, spec, table.private)
    elif spec.groups:
        levels = _groups(value, spec, table)
        if spec.other and (others := (levels == spec.other).sum()):
            sets = table_count(table, others, "set")
            notes.state(f"{called} was none of the listed kinds in {sets}, and was classed as “{spec.other}”.")
    else:
        # Regions keep the order in which the settings list them.
        levels = value if isinstance(value, pd.Categorical) else in_order(as_labels(value))
    if spec.missing and (blanks := levels.isna().sum()):
        levels = levels.add_categories([spec.missing] if spec.missing not in levels.categories else []).fillna(
            spec.missing
        )
        sets = table_count(table, blanks, "set")
        notes.state(f"{called} was not recorded for {sets}, and was classed as “{spec.missing}”.")
    return levels.remove_unused_categories()


def _recorded(source: str, table: Table) -> Value:
    value = evaluate(source, table)
    if isinstance(value, Column):
        value.require_computed()
    if is_blank(value).all():
        raise DataError(f"'{source}' is blank for every set that remains. Remove the variable.")
    return value


def _require_within(ends: tuple[float, float], value: Value, table: Table) -> None:
    """A value beyond the ends is more likely in other units, or a code, than a turn further round the cycle."""
    x = as_numbers(value)
    if (outside := (x < ends[0]) | (x > ends[1])).any():
        raise DataError(
            f"{table.fault(value, int(outside.argmax()))} lies outside the cycle from {ends[0]:g} to {ends[1]:g}. "
            "Correct the value, or the ends under `cyclic`."
        )


def _classes(x: np.ndarray, cuts: np.ndarray, names: list[str], spec: Variable) -> pd.Categorical:
    left = spec.closed == "left"
    codes = np.where(np.isnan(x), -1, np.searchsorted(cuts, x, side="right" if left else "left"))
    labels = list(spec.labels) or class_names(names, left)
    return relabel(pd.Categorical.from_codes(codes, range(len(labels))), labels.__getitem__)


def class_names(cuts: list[str], closed_left: bool) -> list[str]:
    if not cuts:
        return ["all"]
    pairs = list(pairwise(cuts))
    if closed_left:
        return [f"< {cuts[0]}", *(f"{low} to < {high}" for low, high in pairs), f"≥ {cuts[-1]}"]
    return [f"≤ {cuts[0]}", *(f"> {low} to {high}" for low, high in pairs), f"> {cuts[-1]}"]


def _quantile_classes(x: np.ndarray, like: np.ndarray, classes: int, spec: Variable, private: bool) -> pd.Categorical:
    distinct = np.unique(like[~np.isnan(like)])
    cuts = np.unique(np.nanquantile(like, np.arange(1, classes) / classes))
    own_class = spec.closed == "left" and cuts[0] == distinct[0] and len(distinct) > 1
    if own_class:
        cuts = np.unique([distinct[1], *cuts[1:]])
    if spec.labels and len(spec.labels) != len(cuts) + 1:
        raise DataError(
            f"tied values merge the {classes} quantile classes into {len(cuts) + 1}, so `labels` do not fit them. "
            "Remove `labels`, or give `breaks`."
        )
    names = _short_names([distinct[0], *cuts])
    labels = class_names(names[1:], spec.closed == "left")
    if own_class:
        labels[:2] = [names[0], f"> {names[0]}" + (f" to < {names[2]}" if len(cuts) > 1 else "")]
    if private:
        # A quantile may be one set's own value, such as its latitude.
        labels = [f"Q{number}" for number in range(1, len(labels) + 1)]
    return _classes(x, cuts, [], spec.model_copy(update={"labels": spec.labels or tuple(labels)}))


def _short_names(cuts: list[float]) -> list[str]:
    for digits in range(4, 18):
        names = [np.format_float_positional(cut, digits, fractional=False, trim="-") for cut in cuts]
        if len(set(names)) == len(set(cuts)):
            break
    return names


def _groups(value: Value, spec: Variable, table: Table) -> pd.Categorical:
    levels = list(dict.fromkeys([*spec.groups, *filter(None, [spec.other])]))
    members = [(level, member) for level, listed in spec.groups.items() for member in listed]
    codes, listed_codes = shared_codes(value, typed_values([member for _, member in members]))
    level_of: dict[int, str] = {}
    for code, (level, member) in zip(listed_codes, members, strict=True):
        if level_of.setdefault(code, level) != level:
            raise DataError(f"'{member}' is in both {level_of[code]} and {level}. Keep it in one of the `groups`.")
    unlisted = (codes >= 0) & ~np.isin(codes, listed_codes)
    if unlisted.any() and not spec.other:
        values = "" if table.private else f" Unlisted: {some(sorted(set(as_labels(value)[unlisted])), 12)}."
        raise DataError(
            f"{table.fault(value, int(unlisted.argmax()))} is in none of the `groups`.{values} "
            "Add it to one, or name a level for the rest with `other`."
        )
    lookup = [levels.index(level_of.get(code, spec.other or levels[0])) for code in range(codes.max() + 1)]
    return pd.Categorical.from_codes(np.array([*lookup, -1])[codes], pd.Index(levels, dtype=object))

"""The functions that an expression may call."""

from collections.abc import Callable
from functools import reduce

import numpy as np
import pandas as pd

from cpue_lib.data.column import Column
from cpue_lib.data.values import (
    Condition,
    Value,
    as_condition,
    as_labels,
    as_numbers,
    in_order,
    is_blank,
    is_numeric,
)
from cpue_lib.errors import DataError
from cpue_lib.wording.text import count


def _elementwise(function: Callable[[np.ndarray], np.ndarray]) -> Callable[[Value], Value]:
    return lambda value: function(as_numbers(value))


def _across(function: np.ufunc) -> Callable[..., Value]:
    return lambda *values: reduce(function, map(as_numbers, values))


def _choose(first: np.ndarray, a: Value, b: Value) -> Value:
    """`a` where `first` is 1, `b` where it is 0, and a blank where it is undecided."""
    if isinstance(a, Condition) or isinstance(b, Condition):
        return Condition(np.select([first == 1, first == 0], [as_condition(a), as_condition(b)], np.nan))
    texts = isinstance(a, pd.Categorical) or isinstance(b, pd.Categorical)
    if not texts and (is_numeric(a) or is_numeric(b)):
        return np.select([first == 1, first == 0], [as_numbers(a), as_numbers(b)], np.nan)
    choices = [np.asarray(as_labels(value), dtype=object) for value in (a, b)]
    return in_order(pd.Categorical(np.select([first == 1, first == 0], choices, np.array(None))))


def _written(value: Value) -> Column:
    if not isinstance(value, Column):
        raise DataError("a date or time function takes a column, as in month(set_date). Correct the expression.")
    return value


def _date_part(part: str) -> Callable[[Value], Value]:
    return lambda value: getattr(pd.DatetimeIndex(_written(value).moments()), part).to_numpy(dtype=float)


def _hour(value: Value) -> Value:
    column = _written(value)
    seconds = column.seconds()
    # Clock times that reach 24:00 would also have some just after it.
    if (seconds == 86400).any() and not (seconds < 3600).any() and column.holds("24:00", "24:00:00").any():
        column.notes.warn(
            f"In '{column.name}', 24:00 was read as a time of day, hour 0 "
            f"(first at {column.place(int(np.argmax(seconds == 86400)))}).",
            f"If it is a length of time, use duration({column.name}). If not, write it as 00:00.",
        )
    seconds = seconds % 86400
    # Summed as a break such as 18:01 is, so that the two compare equal.
    return seconds // 3600 + (seconds % 3600 / 60) / 60


def _hours_between(start: Value, end: Value) -> Value:
    first, last = _written(start), _written(end)
    on_the_clock = (last.seconds() - first.seconds()) % 86400 / 3600
    if not (first.has_dates() and last.has_dates()):
        wrapped = on_the_clock > 20
        if wrapped.any() and np.nanmedian(on_the_clock) < 10:
            last.notes.warn(
                f"From '{first.name}' to '{last.name}' is over 20 hours, across midnight, in "
                f"{count(wrapped.sum(), 'row')} (first at {last.place(int(wrapped.argmax()))}).",
                "The end may have been typed before the start.",
            )
        return on_the_clock
    hours = (last.moments() - first.moments()) / np.timedelta64(1, "h")
    if (hours < 0).any():
        raise DataError(f"{last.fault(int(np.argmax(hours < 0)))} is before its '{first.name}'. Correct the date.")
    return hours


FUNCTIONS: dict[str, Callable[..., Value]] = {
    "abs": _elementwise(np.abs),
    "sqrt": _elementwise(np.sqrt),
    "log": _elementwise(np.log),
    "log10": _elementwise(np.log10),
    "exp": _elementwise(np.exp),
    "floor": _elementwise(np.floor),
    "ceil": _elementwise(np.ceil),
    # Halves go away from zero, as in SAS and Excel.
    "round": _elementwise(lambda x: np.sign(x) * np.floor(np.abs(x) + 0.5)),
    "min": _across(np.minimum),
    "max": _across(np.maximum),
    "missing": lambda value: Condition(is_blank(value).astype(float)),
    "coalesce": lambda *values: reduce(lambda a, b: _choose(1.0 - is_blank(a), a, b), values),
    "where": lambda condition, a, b: _choose(as_condition(condition), a, b),
    "year": _date_part("year"),
    "quarter": _date_part("quarter"),
    "month": _date_part("month"),
    "day": _date_part("day"),
    "day_of_year": _date_part("day_of_year"),
    "hour": _hour,
    "hours_between": _hours_between,
    "duration": lambda value: _written(value).spans() / 3600,
}

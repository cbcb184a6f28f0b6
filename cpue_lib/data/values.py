"""What an expression can give, and how each kind converts to the others."""

import re
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from cpue_lib.data.column import Column, relabel
from cpue_lib.data.reading import numbers
from cpue_lib.errors import DataError


@dataclass(frozen=True, eq=False)
class Condition:
    """1 for true, 0 for false, and NaN where a missing value leaves it undecided."""

    values: np.ndarray


Value: TypeAlias = Column | Condition | np.ndarray | pd.Categorical


def take(value: Value, positions: np.ndarray) -> Value:
    """The values at these positions; -1 gives a blank."""
    if isinstance(value, Column):
        return value.take(positions)
    if isinstance(value, Condition):
        return Condition(np.append(value.values, np.nan)[positions])
    if isinstance(value, pd.Categorical):
        return value.take(positions, allow_fill=True)
    return np.append(value, np.nan)[positions]


def is_numeric(value: Value) -> bool:
    return value.is_numeric() if isinstance(value, Column) else not isinstance(value, pd.Categorical)


def as_numbers(value: Value) -> np.ndarray:
    if isinstance(value, Column):
        return value.numbers()
    if isinstance(value, pd.Categorical):
        raise DataError("text stands where a number is needed. Quotes make text; `back quotes` name a column.")
    return value.values if isinstance(value, Condition) else value


def as_condition(value: Value) -> np.ndarray:
    if isinstance(value, Column):
        return value.conditions()
    if not isinstance(value, Condition):
        raise DataError("a condition is needed here. Compare the value with something, as in depth <= 183.")
    return value.values


def as_labels(value: Value) -> pd.Categorical:
    """The values as levels, in no particular order."""
    if isinstance(value, Column):
        return value.labels()
    if isinstance(value, pd.Categorical):
        return value.remove_unused_categories()
    if isinstance(value, Condition):
        return relabel(as_labels(value.values), {"0": "no", "1": "yes"}.get)
    return relabel(pd.Categorical(value), numbers.show)


def is_blank(value: Value) -> np.ndarray:
    if isinstance(value, Column) and value.is_numeric():
        return value.blank()
    return np.isnan(as_numbers(value)) if is_numeric(value) else np.asarray(as_labels(value).isna())


def in_order(labels: pd.Categorical) -> pd.Categorical:
    """Levels sorted as a reader expects: 9 before 10, and Area 2 before Area 10."""

    def rank(label: str) -> tuple[object, ...]:
        if number := numbers.plain(label, "point"):
            return 0, float(number), label
        return 1, re.sub(r"\d+", lambda digits: digits[0].zfill(20), label.casefold()), label

    names = labels.categories.tolist()
    order = np.array(sorted(range(len(names)), key=lambda place: rank(names[place])), dtype=int)
    return pd.Categorical.from_codes(np.append(order.argsort(), -1)[labels.codes], [names[place] for place in order])

"""What an expression can give, and how each kind converts to the others."""

import re
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from cpue_lib.data.column import Column, relabel
from cpue_lib.data.reading import numbers
from cpue_lib.errors import DataError
from cpue_lib.wording.text import MONTH_NAMES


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


_SCALES = (
    "early, mid middle, late", "low, medium moderate mid, high", "shallow, mid middle medium intermediate, deep",
    "small, medium, large", "inner inshore, mid middle, outer offshore", "upper, mid middle, lower",
    "north northern, central, south southern", "west western, central, east eastern", "dawn, day, dusk, night",
    "winter, spring, summer, fall autumn", ", ".join(f"{name} {name[:3]}".lower() for name in MONTH_NAMES),
)  # fmt: skip


def _ranks_by_meaning(names: list[str]) -> dict[str, tuple[object, ...]]:
    """If three or more levels each hold one word of a scale, return their places on it."""
    for scale in _SCALES if 3 <= len(names) <= 24 else ():
        places = {word: place for place, words in enumerate(scale.split(", ")) for word in words.split()}
        words = {name: re.findall(r"[^\W_]+", name.casefold()) for name in names}
        on_scale = {name: [places[word] for word in words[name] if word in places] for name in names}
        if all(len(found) == 1 for found in on_scale.values()) and len({one[0] for one in on_scale.values()}) > 2:
            return {name: ([w for w in words[name] if w not in places], on_scale[name], name) for name in names}
    return {}


def in_order(labels: pd.Categorical) -> pd.Categorical:
    """Levels sorted as a reader expects: 9 before 10, Area 2 before Area 10, and Mid Ebb before Late Ebb."""
    names = labels.categories.tolist()
    ranks = _ranks_by_meaning(names)

    def rank(label: str) -> tuple[object, ...]:
        if ranks:
            return ranks[label]
        if number := numbers.plain(label, "point"):
            return 0, float(number), label
        return 1, re.sub(r"\d+", lambda digits: digits[0].zfill(20), label.casefold()), label

    order = np.array(sorted(range(len(names)), key=lambda place: rank(names[place])), dtype=int)
    return pd.Categorical.from_codes(np.append(order.argsort(), -1)[labels.codes], [names[place] for place in order])

"""Decide when two written values are the same: in comparisons, lists, groups and joins."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from cpue_lib.data.column import Column
from cpue_lib.data.expressions.values import Value, as_labels, is_numeric
from cpue_lib.data.reading import numbers
from cpue_lib.settings.expression import fold

_ZERO_DECIMALS = re.compile(r"(?<=\d)\.0*$")


def shared_codes(left: Value, right: Value) -> tuple[np.ndarray, np.ndarray]:
    """Integer codes that are equal where the values are the same, and -1 for blanks."""
    sides = [value.texts() if isinstance(value, Column) else as_labels(value) for value in (left, right)]
    merge = any(isinstance(value, Column) and value.spellings == "merge" for value in (left, right))
    months = is_numeric(left) or is_numeric(right)

    def strict(text: str) -> str:
        if text.casefold() in ("true", "false"):
            return text.casefold()
        if months and text.casefold() in numbers.MONTHS:
            return str(numbers.MONTHS[text.casefold()])
        return _ZERO_DECIMALS.sub("", fold(text) if merge else text)

    def loose(text: str) -> str:
        return numbers.canonical(strict(text))

    # Spreadsheets turn 005 into 5, so the two match, unless one table holds both.
    key = loose if all(_distinct(side, loose) == _distinct(side, strict) for side in sides) else strict
    keys = [[key(text) for text in side.categories] for side in sides]
    codes = pd.factorize(np.array(keys[0] + keys[1], dtype=object))[0]
    size = len(keys[0])
    return np.append(codes[:size], -1)[sides[0].codes], np.append(codes[size:], -1)[sides[1].codes]


def _distinct(labels: pd.Categorical, key: Callable[[str], str]) -> int:
    return len(set(map(key, labels.categories)))


def typed_values(texts: Sequence[str]) -> pd.Categorical:
    """Values from the settings or a list file."""
    return pd.Categorical(np.array(texts, dtype=object))

"""Decide when two written values are the same: in comparisons, lists, groups and joins."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from cpue_lib.data.column import Column
from cpue_lib.data.reading import numbers
from cpue_lib.data.reading.codes import LETTERED
from cpue_lib.data.values import Value, as_labels, is_numeric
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
        return _ZERO_DECIMALS.sub("", fold(text) if merge else unicodedata.normalize("NFC", text))

    # 10E2 and 01E3 are two rectangles, though one number.
    lettered = {text.upper() for side in sides for text in filter(LETTERED.fullmatch, side.categories.tolist())}
    rivals = Counter(map(numbers.canonical, lettered))
    apart = {text for text in lettered if rivals[numbers.canonical(text)] > 1}

    def loose(key: str) -> str:
        return key if apart and key.upper() in apart else numbers.canonical(key)

    def holds_both(texts: set[str]) -> bool:
        spellings = set(map(strict, texts))
        return len(set(map(loose, spellings))) < len(spellings)

    def tells_apart(value: Value, strict_keys: list[str], loose_keys: list[str]) -> bool:
        if len(set(strict_keys)) == len(set(loose_keys)):
            return False
        if not isinstance(value, Column) or value.spellings == "keep":
            return True
        return not merge and any(map(holds_both, value.texts_by_file()))

    exact = [[strict(text) for text in side.categories.tolist()] for side in sides]
    keys = [[loose(key) for key in spellings] for spellings in exact]
    # Spreadsheets turn 005 into 5, so the two match, unless one file holds both.
    if any(map(tells_apart, (left, right), exact, keys)):
        keys = exact
    codes = pd.factorize(np.array(keys[0] + keys[1], dtype=object))[0]
    size = len(keys[0])
    return np.append(codes[:size], -1)[sides[0].codes], np.append(codes[size:], -1)[sides[1].codes]


def typed_values(texts: Sequence[str]) -> pd.Categorical:
    """Values from the settings or a list file."""
    return pd.Categorical(np.array(texts, dtype=object))

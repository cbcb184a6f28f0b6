"""Decide what rests on too few vessels to be shown."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from cpue_lib.exhibits.gate import Groups, gate_of
from cpue_lib.exhibits.text import escape, listing, percent
from cpue_lib.settings.schema import Settings
from cpue_lib.study import Coverage

WITHHELD = "withheld"


def too_few(settings: Settings, sets: pd.DataFrame, groups: Sequence[pd.Series | np.ndarray]) -> np.ndarray:
    """Which sets lie in a group with too few vessels. A set of no known vessel adds none."""
    if not settings.is_confidential:
        return np.zeros(len(sets), dtype=bool)
    vessels = sets["vessel"].groupby(list(groups), observed=True, dropna=False).transform("nunique")
    return vessels.to_numpy() < settings.min_vessels


def withheld(scope: Coverage, groups: Groups, amounts: bool = True, positives: bool = False) -> np.ndarray:
    """As `too_few`, with further groups added until no totals of the paper give one away by subtraction.

    Without `amounts` the table counts sets and no more, and with `positives` only those with a catch.
    """
    if not scope.settings.is_confidential:
        return np.zeros(len(scope.sets), dtype=bool)
    return gate_of(scope).withheld(scope, groups, amounts, positives)


def remark(settings: Settings, sets: pd.DataFrame, hidden: np.ndarray, things: str, linked: bool = False) -> str:
    """A sentence for the caption, on how much effort is hidden."""
    if not hidden.any():
        return ""
    return f"{_withholding(settings, things, linked)} {_share(settings, sets, hidden)} of the effort."


def levels_remark(
    settings: Settings, sets: pd.DataFrame, hidden: Mapping[str, np.ndarray], linked: bool = False
) -> str:
    """The same, for the sets hidden at the levels of each factor."""
    shares = [
        f"{_share(settings, sets, own)} of the effort by {escape(settings.label_of(name))}"
        for name, own in hidden.items()
        if own.any()
    ]
    return f"{_withholding(settings, 'Levels', linked)} {listing(shares)}." if shares else ""


def _withholding(settings: Settings, things: str, linked: bool) -> str:
    others = ", or that would reveal those by subtraction," if linked else ""
    return f" {things} that rest on fewer than {settings.min_vessels} vessels{others} are withheld; they hold"


def _share(settings: Settings, sets: pd.DataFrame, hidden: np.ndarray) -> str:
    share = sets["effort"][hidden].sum() / sets["effort"].sum()
    if sets["vessel"][hidden].nunique() >= settings.min_vessels:
        return percent(share)
    # With the total, an exact share would give away the effort of those few vessels.
    return f"at most {10 * math.ceil(10 * share)}%"


def thin_years(settings: Settings, sets: pd.DataFrame) -> list[int]:
    return sorted(set(sets["year"][too_few(settings, sets, [sets["year"]])]))

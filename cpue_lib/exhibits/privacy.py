"""Decide what rests on too few vessels to be shown."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from cpue_lib.exhibits.text import escape, listing, percent
from cpue_lib.settings.schema import Settings

WITHHELD = "withheld"


def too_few(settings: Settings, sets: pd.DataFrame, groups: Sequence[pd.Series | np.ndarray]) -> np.ndarray:
    """Which sets lie in a group with too few vessels. A set of no known vessel adds none."""
    if not settings.is_confidential:
        return np.zeros(len(sets), dtype=bool)
    vessels = sets["vessel"].groupby(list(groups), observed=True, dropna=False).transform("nunique")
    return vessels.to_numpy() < settings.min_vessels


def withheld(settings: Settings, sets: pd.DataFrame, groups: Sequence[pd.Series]) -> np.ndarray:
    """As `too_few`, with further small groups added until no printed total gives one away by subtraction."""
    hidden = too_few(settings, sets, groups)
    if not hidden.any():
        return hidden
    cell = sets.groupby(list(groups), observed=True, dropna=False).ngroup().to_numpy()
    margins = [pd.factorize(group, use_na_sentinel=False)[0] for group in groups] if len(groups) > 1 else []
    lines = [codes == code for codes in margins for code in np.unique(codes)] + [np.ones(len(sets), dtype=bool)]
    changed = True
    while changed:
        changed = False
        for line in lines:
            shown, gap = line & ~hidden, line & hidden
            if not (shown.any() and gap.any()):
                continue
            # A cell alone in its row or column is known from that total, and then protects nothing in the other.
            if sets["vessel"][gap].nunique() < settings.min_vessels or np.ptp(cell[gap]) == 0:
                untouched = sum(~np.isin(codes, codes[hidden]) for codes in margins) + np.zeros(len(sets))
                costs = pd.Series(untouched[shown]).groupby(cell[shown]).agg(["first", "size"])
                hidden = hidden | (cell == costs.sort_values(["first", "size"]).index[0])
                changed = True
    return hidden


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

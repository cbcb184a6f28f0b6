"""Make confidential sets anonymous as they are read, so that no later step can name a vessel."""

import re

import numpy as np
import pandas as pd

from cpue_lib.data.column import relabel
from cpue_lib.settings.identifiers import texts_in, vessel_named
from cpue_lib.settings.schema import Settings

_SHORTEST = 4


def anonymous_codes(vessels: pd.Categorical) -> np.ndarray:
    """A number for each vessel, in order of appearance, which tells nothing of its name. Blanks are NaN."""
    codes = pd.factorize(vessels)[0]
    return np.where(codes < 0, np.nan, codes + 1.0)


def anonymous_levels(levels: pd.Categorical, vessels: np.ndarray, least: int) -> pd.Categorical:
    """Rename the levels that rest on few vessels. Taken from the data, they may be a vessel, trip or position."""
    groups = pd.Series(vessels).groupby(levels, observed=True, sort=False)
    summary = groups.agg(["nunique", "size"]).sort_values("size", ascending=False, kind="stable")
    hidden = {level: f"Anonymous {number}" for number, level in enumerate(summary.index[summary["nunique"] < least], 1)}
    order = [level for level in levels.categories if level not in hidden] + list(hidden)
    return relabel(levels.reorder_categories(order), lambda level: hidden.get(level, level))


def refuse_identifiers(settings: Settings, texts: dict[str, str], identifiers: set[str]) -> None:
    """Look for identifiers in reasons, labels and prose. Short ones and years would match ordinary text."""
    telling = [name for name in identifiers if len(name) >= _SHORTEST and not re.fullmatch(r"(19|20)\d\d|\d0+", name)]
    if not telling:
        return
    pattern = re.compile(rf"(?<![A-Za-z0-9])(?<!\d\.)({'|'.join(map(re.escape, sorted(telling)))})(?![A-Za-z0-9]|\.\d)")
    written = dict(texts_in(settings.as_values(given_only=True))) | {f"text.{key}": text for key, text in texts.items()}
    for key, text in written.items():
        if pattern.search(key):
            raise vessel_named(key.partition(".")[0])
        if pattern.search(text):
            raise vessel_named(key)

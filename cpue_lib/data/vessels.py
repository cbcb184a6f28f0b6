"""Make confidential sets anonymous as they are read, so that no later step can name a vessel."""

import re
from collections.abc import Container, Iterable

import numpy as np
import pandas as pd

from cpue_lib.data.column import relabel
from cpue_lib.data.inputs import Inputs
from cpue_lib.data.reading import numbers
from cpue_lib.data.table import Table
from cpue_lib.settings.expression import fold
from cpue_lib.settings.identifiers import texts_in, vessel_named
from cpue_lib.settings.schema import Settings

_SHORTEST = 4
_WHO = (
    "vessel|vess?|vsl|boat|ship|hull|uscg|imo|callsign",
    "permit|licen[cs]e",
    "captain|capt|skipper|operator|fisher(man)?|owner",
)
_LABEL = "id|name|no|nbr|num|number|code|key|doc|reg|registration|official|hull|permit|holder"
_PLACEHOLDERS = {"unknown", "unk", "na", "none", "missing", "not recorded", "other", "?", "-", "0", "-999", "-9999"}


def vessel_codes(vessels: pd.Categorical, known: dict[str, int]) -> np.ndarray:
    """Anonymous codes that err toward fewer vessels: 0123 and 123.0 are one, and a placeholder is none.

    `known` has the vessels met so far, and gains the others in order of appearance.
    """
    codes = np.full(len(vessels.categories) + 1, np.nan)
    for place in pd.unique(vessels.codes[vessels.codes >= 0]):
        if (name := numbers.canonical(fold(vessels.categories[place]))) not in _PLACEHOLDERS:
            codes[place] = known.setdefault(name, len(known) + 1)
    return codes[vessels.codes]


def anonymous_codes(vessels: pd.Categorical) -> np.ndarray:
    """A number for each vessel, in order of appearance, which tells nothing of its name. Blanks are NaN."""
    codes = pd.factorize(vessels)[0]
    return np.where(codes < 0, np.nan, codes + 1.0)


def anonymous_levels(
    levels: pd.Categorical, vessels: np.ndarray, least: int, named: Container[str | None]
) -> pd.Categorical:
    """Rename the levels that rest on few vessels. Taken from the data, they may be a vessel, trip or position.

    Those `named` in the settings are printed there anyway.
    """
    groups = pd.Series(vessels).groupby(levels, observed=True, sort=False)
    summary = groups.agg(["nunique", "size"]).sort_values("size", ascending=False, kind="stable")
    thin = [level for level in summary.index[summary["nunique"] < least] if level not in named]
    hidden = {level: f"Anonymous {number}" for number, level in enumerate(thin, 1)}
    order = [level for level in levels.categories if level not in hidden] + list(hidden)
    return relabel(levels.reorder_categories(order), lambda level: hidden.get(level, level))


def refuse_identifiers(
    settings: Settings, texts: dict[str, str], identifiers: set[str], columns: Iterable[str]
) -> None:
    """Look for identifiers in labels and prose, in any case. Short ones and years would match ordinary text."""
    telling = [name for name in identifiers if len(name) >= _SHORTEST and not re.fullmatch(r"(19|20)\d\d|\d0+", name)]
    if not telling:
        return
    # A vessel called MARLIN or DEPTH is named only where it is spelled as in the data.
    common = {*_PLACEHOLDERS, *re.findall(r"[^\W_]+", " ".join([settings.species, *columns]).casefold())}
    spellings = [
        re.escape(name) if name.casefold() in common else "(?i:" + r"[\s_-]*".join(map(re.escape, name.split())) + ")"
        for name in sorted(telling)
    ]
    pattern = re.compile(rf"(?<![A-Za-z0-9])(?<!\d\.)({'|'.join(spellings)})(?![A-Za-z0-9]|\.\d)")
    written = dict(texts_in(settings.as_values(given_only=True))) | {f"text.{key}": text for key, text in texts.items()}
    for key, text in written.items():
        if pattern.search(key):
            raise vessel_named(key.partition(".")[0])
        if pattern.search(text):
            raise vessel_named(key)


def warn_if_singled_out(number: int, condition: str, lost: np.ndarray, inputs: Inputs) -> None:
    """`lost` has the vessel of each set that a filter left out. Its quoted text may be a captain or a permit."""
    least = inputs.settings.min_vessels
    if len(lost) and re.search("[\"']", condition) and pd.Series(lost).nunique() < least:
        inputs.notes.warn(
            f"Filter {number} names a value, and leaves out the sets of fewer than {least} vessels.",
            "The paper prints the filter. If the value tells whose sets they are, put it in a file under `lists`.",
        )


def likely_column(table: Table) -> str | None:
    """The column whose name says that it tells who fished, and not how long the boat is. A vessel's comes first."""
    return next((name for kind in _WHO for name in table.columns if tells_who_fished(name, kind)), None)


def tells_who_fished(name: str, kind: str = "|".join(_WHO)) -> bool:
    return bool(re.fullmatch(rf"(fishing|fv)?({kind})({_LABEL})*", re.sub(r"[^a-z]", "", name.casefold())))

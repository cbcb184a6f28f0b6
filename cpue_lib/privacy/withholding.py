"""Decide what rests on too few vessels to be shown. Totals go through the gate; estimates need only `too_few`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue_lib.privacy.gate import Groups, gate_of
from cpue_lib.privacy.identity import rows_read
from cpue_lib.settings.schema import Settings
from cpue_lib.study.analysis import Analysis, SetGroup
from cpue_lib.study.variants import Variant

WITHHELD = "withheld"
OBSERVED = ("n", "n_positive", "frequency", "nominal", "design_mean", "design_cv", "p", "p_se", "c", "c_se")
"""The parts of the index are among these: with year as the only term they give the numbers of sets and positives."""


def too_few(settings: Settings, sets: pd.DataFrame, groups: Sequence[pd.Series | np.ndarray]) -> np.ndarray:
    """Which sets lie in a group with too few vessels. A set of no known vessel adds none."""
    if not settings.is_confidential:
        return np.zeros(len(sets), dtype=bool)
    vessels = sets["vessel"].groupby(list(groups), observed=True, dropna=False).transform("nunique")
    return vessels.to_numpy() < settings.min_vessels


def withheld(
    scope: SetGroup, groups: Groups, amounts: bool = True, positives: bool = False, sets: pd.DataFrame | None = None
) -> np.ndarray:
    """As `too_few`, with further groups added until no totals of the paper give one away by subtraction.

    Without `amounts` the table counts sets and no more, and with `positives` only those with a catch. It is of the
    scope's sets, unless other `sets` that it read are given.
    """
    sets = scope.sets if sets is None else sets
    if not scope.settings.is_confidential:
        return np.zeros(len(sets), dtype=bool)
    return gate_of(scope).withheld(sets, groups, "amounts" if amounts else "sets", scope, positives)


def withheld_years(scope: SetGroup) -> list[int]:
    """Return the years whose numbers of sets and positives, catch and nominal CPUE may not be shown."""
    years = scope.sets["year"]
    return sorted(set(years[withheld(scope, [years])]))


def index_of(analysis: Analysis) -> pd.DataFrame:
    """The table of the index as it may be published, with blanks for what was observed in the years withheld."""
    table = analysis.result.index
    if not (years := withheld_years(analysis)):
        return table
    hidden = table["year"].isin(years)
    return table.assign(**{name: table[name].mask(hidden) for name in OBSERVED if name in table})


@dataclass(frozen=True)
class Counts:
    """The numbers of a ledger as they may be published: None for one that is withheld."""

    read: int | None
    by_rule: tuple[int | None, ...]
    left_out: int | None
    by_file: bool = True


def ledger_of(scope: SetGroup) -> Counts:
    """Sets that are only previewed are for their owner's eyes, and are counted in full."""
    ledger = scope.sample.ledger
    sizes = tuple(len(entry.sets) for entry in ledger.entries)
    if not (scope.settings.is_confidential and scope.peers):
        return Counts(ledger.n_read, sizes, ledger.n_left_out)
    rows = rows_read(scope.sample)
    rules, whole, files = (
        withheld(scope, [group], amounts=False, sets=rows)
        for group in (rows["rule"], np.zeros(len(rows)), rows["file"])
    )
    hidden, told = set(rows["rule"][rules]), not (whole.any() and ledger.n_left_out)
    by_rule = tuple(None if number in hidden else size for number, size in enumerate(sizes))
    return Counts(ledger.n_read if told else None, by_rule, ledger.n_left_out if told else None, not files.any())


@dataclass(frozen=True)
class HiddenShare:
    """The share of the effort that an exhibit withholds: exactly, or else rounded up to a tenth."""

    share: float
    is_exact: bool


def hidden_share(settings: Settings, sets: pd.DataFrame, hidden: np.ndarray) -> HiddenShare | None:
    if not hidden.any():
        return None
    share = sets["effort"][hidden].sum() / sets["effort"].sum()
    # With the total, an exact share would give away the effort of those few vessels.
    exact = sets["vessel"][hidden].nunique() >= settings.min_vessels
    return HiddenShare(share if exact else math.ceil(10 * share) / 10, exact)


def hidden_shares(scope: SetGroup, hidden: Mapping[str, np.ndarray]) -> dict[str, HiddenShare]:
    """Return that share for each factor of which some levels are withheld."""
    return {name: share for name, sets in hidden.items() if (share := hidden_share(scope.settings, scope.sets, sets))}


def totals_are_withheld(scope: SetGroup) -> bool:
    return bool(withheld(scope, [np.zeros(len(scope.sets))]).any())


def without_thin_years(series: pd.Series, settings: Settings, sets: pd.DataFrame) -> pd.Series:
    """Return a series that was computed from these sets, blank in the years that rest on too few vessels."""
    return series.mask(series.index.isin(thin_years(settings, sets)))


def variant_index(variant: Variant) -> pd.Series:
    return without_thin_years(variant.series, variant.base.settings, variant.other().sets)


def thin_years(settings: Settings, sets: pd.DataFrame) -> list[int]:
    """Return the years in which too few vessels fished, or too few caught all that was caught."""
    caught = sets[sets["cpue"] > 0]
    return sorted({year for some in (sets, caught) for year in some["year"][too_few(settings, some, [some["year"]])]})

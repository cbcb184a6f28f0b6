"""The compositions of each analysis, without the years and sexes that would show the fish of too few vessels."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue_lib.data.fish import UNSEXED
from cpue_lib.privacy import withholding as privacy
from cpue_lib.privacy.gate import Kind, gate_of
from cpue_lib.privacy.subsets import shown_fish
from cpue_lib.review.compositions import Composition, composition_of, entering, unsampled_sets
from cpue_lib.study.analysis import Analysis, remembered
from cpue_lib.study.study import set_groups_of

MEASURES: dict[Kind, str] = {"lengths": "length", "ages": "age"}


@dataclass(frozen=True, repr=False, eq=False)
class Shown:
    """`composition` is None if no year has one. `unsampled` is the share of the catch in sets with no sample."""

    composition: Composition | None
    withheld: list[float]
    sexes_withheld: list[float]
    unsampled: float | None


def compositions_of(analysis: Analysis) -> dict[str, Shown]:
    """Return those of `lengths` and `ages` that the settings ask for."""
    if not analysis.settings.compositions:
        return {}
    peers = analysis.peers or [analysis]
    if analysis.settings.is_confidential:
        # The gate remembers what it has let through, so it is always asked in the paper's order.
        for group in (group for group in set_groups_of(peers) if group.fish is not None):
            shown_fish(group)
        for peer in peers:
            _shown(peer)
    return _shown(analysis)


@remembered
def _shown(analysis: Analysis) -> dict[str, Shown]:
    spec, shown = analysis.settings.compositions, {}
    for kind, measure in MEASURES.items():
        if not (spec and (bins := getattr(spec, kind))):
            continue
        assert analysis.fish is not None
        fish = entering(analysis, analysis.fish, measure)
        lacking, unsampled = unsampled_sets(analysis, fish)
        withheld, unsexed = [], []
        if analysis.settings.is_confidential:
            withheld = sorted({*shown_fish(analysis)[1], *_thin(analysis, fish, kind)} & set(fish["year"]))
            fish = fish[~fish["year"].isin(withheld)]
            unsexed = _thin_by_sex(analysis, fish)
            fish = fish.assign(sex=fish["sex"].mask(fish["year"].isin(unsexed), UNSEXED)) if unsexed else fish
        is_secret = lacking.any() and privacy.withheld(analysis, [lacking]).any()
        composition = composition_of(fish, measure, bins, spec.fish_per_set) if len(fish) else None
        shown[str(kind)] = Shown(composition, withheld, unsexed, None if is_secret else unsampled)
    return shown


def _thin(analysis: Analysis, fish: pd.DataFrame, kind: Kind) -> set[float]:
    sampled = analysis.sets.take(np.unique(fish["set"]))
    return set(sampled["year"][gate_of(analysis).withheld(sampled, [sampled["year"]], kind, analysis)])


def _thin_by_sex(analysis: Analysis, fish: pd.DataFrame) -> list[float]:
    """All fish less the sexed ones are the unsexed, so those too must be of enough vessels."""
    if "sex" not in fish:
        return []
    sampled = fish[["set", "year", "sex"]].drop_duplicates().join(analysis.sets["vessel"], on="set")
    sexed = sampled["year"][sampled["sex"] != UNSEXED]
    thin = privacy.too_few(analysis.settings, sampled, [sampled["year"], sampled["sex"]])
    return sorted(set(sampled["year"][thin]) & set(sexed))

"""Why the index differs from nominal CPUE, as far as the model shows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue_lib.review.diagnostics.influence import Departure, departures
from cpue_lib.series.comparing import Pair
from cpue_lib.series.timeline import within_seasons
from cpue_lib.study.analysis import Analysis

CLOSE, CLEAR_LEVEL = 0.1, 0.2
_MANY_SETS, _ONE_CATCH = 20, 0.25


@dataclass(frozen=True)
class Cause:
    """`kind` is place, uneven_catches, or mix: that of the levels of `term`. `size` is what it adds to nominal CPUE."""

    kind: str
    term: str
    size: float
    is_most: bool
    """Whether it makes most of the gap, and nothing else makes much."""


@dataclass(frozen=True)
class OddLevel:
    """A level, with its share of one year's sets and of all the sets, or of the sets and of the area."""

    level: object
    share: float
    usual: float


@dataclass(frozen=True, repr=False, eq=False)
class Explanation:
    """The first three are of the year in which the two lie farthest apart. `one_set` is its largest catch's share."""

    in_year: Cause | None
    one_set: float | None
    odd_level: OddLevel | None
    in_trend: Cause | None
    stratum: OddLevel | None


def explain(analysis: Analysis, pair: Pair) -> Explanation:
    causes = departures(analysis.result).reindex(pair.ours.index).dropna(axis=1)
    gaps, year = np.log(pair.theirs / pair.ours), pair.farthest_year
    in_year = one_set = odd_level = in_trend = None
    if abs(pair.gaps[year]) >= CLOSE:
        chosen = analysis.sets["year"] == year
        cpue, in_year = analysis.sets["cpue"][chosen], _main_cause(causes.loc[year], gaps[year])
        if len(cpue) >= _MANY_SETS and gaps[year] > 0 and cpue.max() / cpue.sum() >= _ONE_CATCH:
            one_set = cpue.max() / cpue.sum()
        odd_level = _odd_level(analysis, in_year, chosen) if in_year and in_year.term in analysis.factors else None
    if pair.differs_in_trend:
        centred = within_seasons(gaps.index, gaps.index)
        scale = centred @ centred
        in_trend = _main_cause(causes.T @ centred / scale, gaps @ centred / scale)
    return Explanation(in_year, one_set, odd_level, in_trend, _odd_stratum(analysis))


def _main_cause(parts: pd.Series, whole: float) -> Cause | None:
    """Return the largest part of a gap on the log scale, if it is a third of the whole or more."""
    shares = parts / whole
    if not (len(shares) and shares.max() >= 1 / 3):
        return None
    main = shares.idxmax()
    kind, term = (main.value, "") if isinstance(main, Departure) else ("mix", main)
    return Cause(kind, term, float(np.expm1(parts[main])), shares[main] > 0.6 and (shares >= 1 / 3).sum() == 1)


def _odd_level(analysis: Analysis, cause: Cause, in_year: pd.Series) -> OddLevel:
    """Return the level whose share of that year's sets does most to move the mean in the cause's direction."""
    levels, cpue = analysis.sample.variables[cause.term], analysis.sets["cpue"]
    now, usual = (chosen.value_counts(normalize=True) for chosen in (levels[in_year], levels))
    level = ((now - usual) * (cpue.groupby(levels, observed=True).mean() - cpue.mean()) * cause.size).idxmax()
    return OddLevel(level, now[level], usual[level])


def _odd_stratum(analysis: Analysis) -> OddLevel | None:
    """Where strata count by area, return the one whose share of it is farthest from its share of the sets."""
    settings, strata = analysis.settings, analysis.settings.strata
    if not (strata and settings.is_predicted) or settings.domain or settings.spatial:
        return None
    sets = analysis.sample.variables[strata.variable].value_counts(normalize=True)
    areas = pd.Series({level: strata.of(level) for level in sets.index[sets > 0]})
    gaps = (areas / areas.sum() - sets).dropna().abs()
    level = gaps.idxmax()
    return OddLevel(level, sets[level], areas[level] / areas.sum()) if gaps[level] >= 0.05 else None


def level_ratio(analysis: Analysis) -> float:
    """Return the mean index over the mean nominal CPUE, in the years with an index above zero."""
    known = analysis.index[analysis.index["index"] > 0]
    return float(known["index"].mean() / known["nominal"].mean())


def clear_level_ratio(analysis: Analysis) -> float | None:
    """Return the index over nominal CPUE, if they should agree and do not. Scaling hides such a lasting gap."""
    ratio, settings = level_ratio(analysis), analysis.settings
    return ratio if abs(np.log(ratio)) > CLEAR_LEVEL and not (settings.at or settings.domain) else None

"""How the index compares with the nominal series, the paper's other indices and the previous one. All plain text."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from cpue_lib.data.notes import count
from cpue_lib.model.terms.coding import is_factor
from cpue_lib.paper.years import year_name
from cpue_lib.privacy import withholding as privacy
from cpue_lib.review.checks.check import level_ratio, signed, trend_gap, trends
from cpue_lib.review.diagnostics.influence import PLACE, departures
from cpue_lib.series.comparing import on_scale_of, over_common_years
from cpue_lib.series.trend import LEAST_YEARS
from cpue_lib.study.analysis import Analysis, Study
from cpue_lib.wording import naming
from cpue_lib.wording.text import capital, fixed, listing, span, times

_CLOSE, _CLEAR_TREND_GAP = 0.1, 1.0
_CLEAR_LEVEL = 0.2
_MOST_PAIRS = 6
_MANY_SETS, _ONE_CATCH = 20, 0.25


@dataclass(frozen=True)
class _Pair:
    """Two series over the years in which both are above zero, each divided by its mean there."""

    ours: pd.Series
    theirs: pd.Series

    @classmethod
    def of(cls, ours: pd.Series, theirs: pd.Series) -> "_Pair":
        ours, theirs = over_common_years(ours, theirs)
        both = (ours > 0) & (theirs > 0)
        return cls(ours[both], theirs[both])

    @property
    def gaps(self) -> pd.Series:
        return self.ours / self.theirs - 1

    @property
    def year(self) -> int:
        """That in which they lie farthest apart."""
        return np.log1p(self.gaps).abs().idxmax()

    @property
    def is_same(self) -> bool:
        return self.gaps.abs().max() < 0.005

    @property
    def distance(self) -> str:
        text = f"by {_share(self.gaps.abs().mean())} in an average year"
        if len(self.ours) < 4 or min(self.ours.std(), self.theirs.std()) < 1e-9:
            return text
        correlation = self.ours.corr(self.theirs)
        return f"{text} (correlation {'over 0.99' if correlation >= 0.995 else fixed(correlation, 2)})"

    @property
    def extremes(self) -> str:
        """A clause after its subject. Both series have a mean of 1, so ours lies on both sides of theirs."""
        (low, first), (high, second) = (
            (self.gaps[year], year_name(year)) for year in self.gaps.agg(["idxmin", "idxmax"])
        )
        return f"ranges from {_share(low)} lower, in {first}, to {_share(high)} higher, in {second}"

    @property
    def trend(self) -> str:
        """How much steeper ours is, if that is worth saying."""
        ours, theirs = trends(self.ours, self.theirs)
        return trend_gap(theirs, ours) * (len(self.ours) >= LEAST_YEARS and abs(ours - theirs) >= _CLEAR_TREND_GAP)


def _share(share: float) -> str:
    return f"{100 * abs(share):,.{1 * (abs(share) < 0.0095)}f}%"


def _series(analysis: Analysis, column: str = "index") -> pd.Series:
    return analysis.index.set_index("year")[column]


def with_nominal(analysis: Analysis) -> str:
    """How far standardization moved the series, and what the model shows of why."""
    nominal = _series(analysis, "nominal").drop(privacy.withheld_years(analysis))
    pair = _Pair.of(_series(analysis), nominal)
    if len(pair.ours) < 3:
        return ""
    if pair.is_same:
        return "Once both are scaled to their means, the index and nominal CPUE agree to within 0.5% in every year."
    text = (
        f"Once both are scaled to their means, the index differs from nominal CPUE {pair.distance}. It {pair.extremes}."
    )
    causes = departures(analysis.result).reindex(pair.ours.index).dropna(axis=1)
    gaps = np.log(pair.theirs / pair.ours)
    settings, units = analysis.settings, naming.units(analysis.settings)
    if abs(pair.gaps[pair.year]) >= _CLOSE:
        text += _why(analysis, causes.loc[pair.year], gaps[pair.year])
    if pair.trend:
        ours, theirs = map(signed, trends(pair.ours, pair.theirs))
        text += f" The unweighted trend of the index is {ours} a year, against {theirs} for nominal CPUE"
        centred = gaps.index.to_numpy() - np.mean(gaps.index)
        parts, whole = causes.T @ centred, gaps @ centred
        if cause := _main(parts, whole):
            shares = parts / whole
            alone = shares[cause] > 0.6 and not (shares.drop(cause) >= 1 / 3).any()
            text += f", {'largely' if alone else 'partly'} because the "
            if cause == PLACE:
                text += f"{units} fell on relatively {'richer' if whole > 0 else 'poorer'} ground"
            else:
                text += f"mix of {units} by {settings.label_of(cause)} favored "
                text += f"{'higher' if whole > 0 else 'lower'} catch rates"
            text += " in later years than in earlier ones"
        text += "."
    return text + _weights(analysis) + in_level(analysis)


def _why(analysis: Analysis, causes: pd.Series, gap: float) -> str:
    """Of the year of these `causes`, in which the log of nominal CPUE is `gap` above that of the index."""
    settings, year, cause = analysis.settings, year_name(causes.name), _main(causes, gap)
    units, cpue = naming.units(settings), analysis.sets["cpue"][analysis.sets["year"] == causes.name]
    share = cpue.max() / cpue.sum()
    huge = ""
    if not settings.is_confidential and len(cpue) >= _MANY_SETS and gap > 0 and share >= _ONE_CATCH:
        huge = f" In {year} one {naming.unit(settings)} made up {_share(share)} of nominal CPUE."
    if cause is None or (huge and not cause):
        return huge
    size = float(np.expm1(causes[cause]))
    why = f"the positive catches were {'more' if size > 0 else 'less'} uneven than usual"
    if cause == PLACE:
        why = f"the {units} fell more than usual on what was then the {'richer' if size > 0 else 'poorer'} ground"
    elif cause:
        why = f"the mix of {units} by {settings.label_of(cause)} favored {'high' if size > 0 else 'low'} catch rates"
        why += _odd_level(analysis, cause, analysis.sets["year"] == causes.name, size)
    return (
        f"{huge} {'In the same year' if huge else f'In {year}'} {why}; by the model, that alone "
        f"{'raises' if size > 0 else 'lowers'} nominal CPUE by about {_share(size)}."
    )


def _odd_level(analysis: Analysis, name: str, in_year: pd.Series, size: float) -> str:
    """In brackets, the level whose share of that year's sets does most to move the mean in that direction."""
    settings, levels = analysis.settings, analysis.sample.variables.get(name)
    if levels is None or not is_factor(levels) or settings.is_confidential or name in settings.random_intercepts:
        return ""
    cpue = analysis.sets["cpue"]
    now, usual = (own.value_counts(normalize=True) for own in (levels[in_year], levels))
    level = ((now - usual) * (cpue.groupby(levels, observed=True).mean() - cpue.mean()) * size).idxmax()
    named = naming.level(settings, name, level)
    return f" ({now[level]:.0%} were in “{named}”, against {usual[level]:.0%} over all years)"


def in_level(analysis: Analysis) -> str:
    """Scaling hides a lasting gap between the two."""
    ratio, settings = level_ratio(analysis), analysis.settings
    apart = analysis.result.species_range.outside and not settings.is_predicted
    wider = f", which also counts the {naming.units(settings)} outside the species’ range" * bool(apart)
    return f" Before scaling, the index averages {times(ratio)} times nominal CPUE{wider}." * bool(
        abs(np.log(ratio)) > _CLEAR_LEVEL and not (settings.at or settings.domain)
    )


def _weights(analysis: Analysis) -> str:
    """Where strata count by area, the one whose share of it is farthest from its share of the sets."""
    settings, strata = analysis.settings, analysis.settings.strata
    if not (strata and settings.is_predicted) or settings.domain or settings.spatial or settings.is_confidential:
        return ""
    sets = analysis.sample.variables[strata.variable].value_counts(normalize=True)
    areas = pd.Series({level: strata.of(level) for level in sets.index[sets > 0]})
    gaps = (areas / areas.sum() - sets).dropna()
    level = gaps.abs().idxmax()
    return (
        f" The index also counts each stratum by its size, as nominal CPUE does not: “{level}” has "
        f"{_share(areas[level] / areas.sum())} of the area and {_share(sets[level])} of the {naming.units(settings)}."
    ) * bool(abs(gaps[level]) >= 0.05)


def _main(parts: pd.Series, whole: float) -> str | None:
    """The largest part, if it is a third of the whole or more."""
    shares = parts / whole
    return shares.idxmax() if len(shares) and shares.max() >= 1 / 3 else None


def untargeted(analysis: Analysis) -> pd.Series | None:
    """The index without the choice of sets, on the scale of this one, and blank in years of too few vessels."""
    if analysis.untargeted is None or analysis.sample.untargeted is None:
        return None
    other = on_scale_of(_series(analysis, "scaled"), analysis.untargeted)
    return other.mask(other.index.isin(privacy.thin_years(analysis.settings, analysis.sample.untargeted.sets)))


def with_all_sets(analysis: Analysis) -> str:
    """A sentence on the choice of sets by their other species, and what it did to the trend."""
    if not analysis.sample.choice:
        return ""
    units = naming.units(analysis.settings)
    text = f"These {units} were chosen by the other species that they caught"
    if (other := untargeted(analysis)) is None:
        return f"{text}."
    ours, theirs = map(signed, trends(_series(analysis), other))
    return f"{text}. That choice moved the index’s overall trend, unweighted, from {theirs} to {ours} a year."


def with_previous(analysis: Analysis) -> str:
    if analysis.sample.previous is None or analysis.continuity:
        return ""
    previous = analysis.sample.previous
    pair = _Pair.of(_series(analysis), previous)
    text = f"The previous index covers {span(previous.index)}"
    if len(pair.ours) < 3:
        return f"{text}, and has too few years in common with this one to be compared."
    text += f". Rescaled over the {count(len(pair.ours), 'year')} in which both are above zero, "
    if pair.is_same:
        return f"{text}the two agree to within 0.5%."
    text += f"this index differs from it {pair.distance}. It {pair.extremes}."
    return text + f" Its trend over those years is {pair.trend} than the previous one." * bool(pair.trend)


def share_no_year(analyses: Iterable[Analysis]) -> bool:
    """Whether these are several, each of a period of its own."""
    years = [set(analysis.index["year"]) for analysis in analyses]
    return len(years) > 1 and sum(map(len, years)) == len(set().union(*years))


def between_analyses(study: Study) -> str:
    """Every pair of indices of one species; or, where those are many, each against the first."""
    pairs = [(a, b) for a, b in combinations(study.analyses.values(), 2) if a.settings.species == b.settings.species]
    if len(pairs) > _MOST_PAIRS:
        pairs = [(a, b) for a, b in pairs if a is next(first for first, other in pairs if other is b)]
    sentences, apart = [], []
    for first, second in pairs:
        pair, both = _Pair.of(_series(second), _series(first)), f"the {first.label} and {second.label} indices"
        if not set(first.index["year"]) & set(second.index["year"]):
            apart.append(both)
        elif len(pair.ours) < 3:
            sentences.append(f"{capital(both)} have too few years in common to be compared.")
        elif pair.is_same:
            sentences.append(f"Rescaled over their common years, {both} agree to within 0.5%.")
        else:
            close = pair.gaps.abs().mean() < _CLOSE and pair.gaps.abs().max() < _CLEAR_LEVEL and not pair.trend
            sentences.append(
                f"Rescaled over their common years, {both} {'agree closely, differing' if close else 'differ'} "
                f"{pair.distance}. The {second.label} index {pair.extremes}."
                + f" Its trend is {pair.trend}."
                * bool(pair.trend)
            )
    if apart:
        sentences.append(
            f"{capital(listing(apart, 'and likewise'))} share no year. Each is scaled to its own mean, so the scaled "
            "values do not show how abundance changed from one period to the other."
        )
    return " ".join(sentences)

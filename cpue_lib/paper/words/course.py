"""What the index did over the years. A rise or fall is claimed only where its interval excludes zero."""

import math
from itertools import pairwise

from cpue_lib.paper.words.phrase import Phrase
from cpue_lib.paper.years import year_name
from cpue_lib.privacy import withholding as privacy
from cpue_lib.series.trend import LEAST_YEARS, Trend, log_linear_trend, step
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording.text import amount, compass, escape, fixed, listing, p_phrase, spelled, year_runs

_SUDDEN = 2
STRETCH_NAMES = " ".join(
    ["turn_1 turn_2", *(f"{name}_{n}" for name in ("rise", "fall", "change", "limits") for n in (1, 2, 3))]
)


def trend(analysis: Analysis) -> str:
    """A clause, after 'the index'."""
    index, course = analysis.index["index"], analysis.course
    if course is None:
        return f"has fewer than {spelled(LEAST_YEARS)} years with a value above zero, too few to judge a trend"
    over = " over the years with a catch" * bool((index == 0).any())
    if not course.turns:
        (line,) = course.stretches
        words, numbers = _change(line, "yearly_rise", "yearly_fall", "trend_limits")
        if line.supported:
            return Phrase(
                f"{words.replace(' by ', ' by an average of ')}{over} (95% interval {{{{trend_limits}}}})", **numbers
            )
        interval = "{{yearly_change}} a year; 95% interval {{trend_limits}}"
        numbers["yearly_change"] = _signed(line.percent)
        return Phrase(f"showed no clear overall trend{over} ({interval})", **numbers)
    clauses, numbers = [], {f"turn_{n}": year_name(year) for n, year in enumerate(course.turns, 1)}
    for n, stretch in enumerate(course.stretches, 1):
        words, own = _change(stretch, f"rise_{n}", f"fall_{n}", f"limits_{n}")
        until = f" until about {{{{turn_{n}}}}}" * (n <= len(course.turns))
        words = words if until else words.replace(" by ", " by an average of ")
        limits = f"{'95% interval ' * (n == 1)}{{{{limits_{n}}}}}"
        if not stretch.supported:
            limits, own[f"change_{n}"] = f"{{{{change_{n}}}}} a year; {limits}", _signed(stretch.percent)
        clauses.append(f"{words} ({limits}){until}")
        numbers |= own
    return Phrase(f"{', then '.join(clauses[:-1])}, and then {clauses[-1]}{f', all{over}' * bool(over)}", **numbers)


def last_years(analysis: Analysis, its_mean: str) -> str:
    """A sentence on the last five years that have an index, if there are others before them."""
    table = analysis.index.set_index("year").dropna(subset="index")
    if len(table) <= LEAST_YEARS:
        return ""
    last = table.tail(LEAST_YEARS)
    mean = last["scaled"].mean()
    if (last["index"] == 0).any():
        # The scaled index leaves zeros out of its mean, and this average has some.
        mean, its_mean = mean / table["scaled"].mean(), "its mean over all years, with the zeros counted in both"
    numbers = {"recent_years": year_runs(last.index), "recent_mean": fixed(mean, 2)}
    wording = f"Over its last five years ({{{{recent_years}}}}) it averaged {{{{recent_mean}}}} times {its_mean}"
    years = last.index[last["index"] > 0]
    if line := log_linear_trend(last["index"], analysis.result.covariance.loc[years, years]):
        words, own = _change(line, "recent_rise", "recent_fall", "recent_limits")
        unclear = ", with no clear trend within them ({{recent_change}} a year; 95% interval {{recent_limits}})"
        wording += f", and {words} ({{{{recent_limits}}}})" if line.supported else unclear
        numbers |= own | ({} if line.supported else {"recent_change": _signed(line.percent)})
    return Phrase(f"{wording}.", **numbers)


def last_change(analysis: Analysis) -> str:
    """A sentence on the step to the last year with a catch, if its interval excludes zero."""
    index, covariance = analysis.index.set_index("year")["index"], analysis.result.covariance
    years = index.dropna().index[-2:]
    if len(years) < 2 or not years.isin(covariance.index).all():
        return ""
    line = step(index[years], covariance.loc[years, years])
    words, numbers = _change(line, "last_rise", "last_fall", "last_change_limits")
    words = words.removesuffix(" a year")
    wording = f"From {{{{year_before}}}} to {{{{last_year}}}} it {words} (95% interval {{{{last_change_limits}}}})."
    numbers |= {"year_before": year_name(years[0]), "last_year": year_name(years[1])}
    return Phrase(wording, **numbers) if line.supported else ""


def largest_step(analysis: Analysis) -> str:
    """A sentence on a sudden change before the last, which a trend would smooth over."""
    index, covariance = analysis.index.set_index("year")["index"].dropna(), analysis.result.covariance
    pairs = [list(pair) for pair in pairwise(index.index)]
    if len(index) < LEAST_YEARS or not (index > 0).all():
        return ""
    years = max(pairs, key=lambda pair: abs(math.log(index[pair[1]] / index[pair[0]])))
    line = step(index[years], covariance.loc[years, years])
    if years == pairs[-1] or not line.supported or 1 / _SUDDEN < 1 + line.percent / 100 < _SUDDEN:
        return ""
    return Phrase(
        f"Its sharpest change, as a ratio, was a {'rise' if line.percent > 0 else 'fall'} of {_size(line.percent)} "
        f"from {' to '.join(map(year_name, years))}."
    )


def gaps_at_ends(analysis: Analysis) -> str:
    """A sentence, if an area was missed in a year that the prose singles out."""
    sets, settings, index = analysis.sets, analysis.settings, analysis.index.set_index("year")["index"].dropna()
    if "area" not in sets or settings.is_confidential:
        return ""
    sampled, caught = sets.groupby("year")["area"].nunique(), index[index > 0]
    missed = sampled.index[sampled < sets["area"].nunique()]
    years = missed.intersection([caught.idxmax(), caught.idxmin(), index.index[-1]])
    label = escape(settings.label_of(settings.area_variable or ""))
    when = f"{spelled(len(missed))} years, among them " * (len(missed) > len(years)) + year_runs(years)
    return Phrase(f"At least one {label} went unsampled in {when}.") if len(years) else ""


def year_test(analysis: Analysis) -> str:
    """A sentence, if no part's test of year as a factor finds that the years differ."""
    tests = [model.type3 for model in analysis.result.models]
    ps = [test["p"]["year"] for test in tests if test is not None and "year" in test.index]
    crossed = any("*" in term for model in analysis.result.models for term in model.terms)
    if crossed or len(ps) < len(tests) or not all(p >= 0.05 for p in ps) or (analysis.index["index"] == 0).any():
        return ""
    return Phrase(
        f"Tested as a factor, year was not significant{' in either submodel' * (len(ps) > 1)} "
        f"({listing(map(p_phrase, ps))}), so the high and low years may be chance."
    )


def shift(analysis: Analysis) -> str:
    """A sentence on how far the center of gravity moved, if its first and last limits do not overlap."""
    if not analysis.sample.space:
        return ""
    settings, projection = analysis.settings, analysis.space.projection
    shown = analysis.surface.shifts.drop(privacy.thin_years(settings, analysis.sets), errors="ignore")
    if len(shown) < 2:
        return ""
    ends = shown.iloc[[0, -1]]
    if not any(abs(ends[axis].diff().iloc[1]) > settings.limit_multiplier * ends[f"{axis}_se"].sum() for axis in "xy"):
        return ""
    centers = ends[["x", "y"]].to_numpy()
    first, last = projection.to_km(*centers.T) if projection else centers
    return Phrase(
        "From {{shift_years}} the center of gravity moved about {{shift_km}}"
        + f" to the {compass(*(last - first))}" * bool(projection)
        + ".",
        shift_years=" to ".join(map(year_name, ends.index)),
        shift_km=f"{amount(float(f'{math.dist(first, last):.2g}'))} km",
    )


def _change(line: Trend, rise: str, fall: str, limits: str) -> tuple[str, dict[str, str]]:
    """Each direction has its own name, so that a sentence on a rise cannot outlive it."""
    if not line.supported:
        return "showed no clear trend", {limits: f"−{_size(line.lower)} to +{_size(line.upper)}"}
    verb, name = ("rose", rise) if line.percent > 0 else ("fell", fall)
    low, high = sorted((line.lower, line.upper), key=abs)
    return f"{verb} by {{{{{name}}}}} a year", {name: _size(line.percent), limits: f"{_size(low)} to {_size(high)}"}


def _signed(percent: float) -> str:
    return f"{'−' if percent < 0 else '+'}{_size(percent)}"


def _size(percent: float) -> str:
    return f"{abs(percent):,.{2 if abs(percent) < 0.05 else 1 if abs(percent) < 9.95 else 0}f}%"

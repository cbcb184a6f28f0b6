"""What each variable of the final models does to the catch, in words and in one figure."""

import math
import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter

from cpue_lib.data.reading.numbers import MONTH_NAMES
from cpue_lib.model.fitting import sparse
from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.paper.blocks import Figure, slug
from cpue_lib.paper.figures import style
from cpue_lib.privacy.subsets import hidden_levels
from cpue_lib.review.diagnostics.influence import Effect, effect_of
from cpue_lib.review.diagnostics.measures import share_explained
from cpue_lib.settings import expression
from cpue_lib.study.analysis import Analysis, Study
from cpue_lib.wording import naming
from cpue_lib.wording.text import amount, capital, escape, listing, mains_of, times

_NAMED_LEVELS, _PANELS = 14, 12
# The ends of a confidential covariate's range are single sets.
_TRIM = 0.05
_ENTANGLED = 0.5
_RANGE = re.compile(r"[-−\d.,<>≤≥ to]{,24}")


@dataclass(frozen=True, eq=False)
class _Term:
    analysis: Analysis
    model: Submodel
    name: str
    effect: Effect
    withheld: bool

    @property
    def label(self) -> str:
        return self.analysis.settings.label_of(self.name)

    @property
    def units(self) -> str:
        settings = self.analysis.settings
        spec = settings.variables[self.name]
        is_position = self.label in ("latitude", "longitude") or (
            spec.is_numeric and (spec.source or self.name) in (settings.latitude, settings.longitude)
        )
        return spec.units or "°" * is_position

    @property
    def is_factor(self) -> bool:
        return bool(self.model.design.codings[self.name].levels)

    def ratio(self, value: object, other: object, power: float = 1) -> tuple[str, str]:
        """That of the effects at two values, and its limits."""
        difference, se = self.effect.between(value, other)
        margin = self.analysis.settings.limit_multiplier * se
        ratio, low, high = (math.exp(np.clip(power * (difference + by), -99, 99)) for by in (0, -margin, margin))
        return times(ratio), f"({times(low, ratio)} to {times(high, ratio)})"


def _terms(analysis: Analysis) -> Iterator[_Term]:
    private = analysis.settings.is_confidential
    for model in analysis.result.predictors:
        for name in (name for name in mains_of(model.terms) if name != "year"):
            hidden = hidden_levels(analysis, model) if private else {}
            effect = effect_of(model, name, _TRIM * private, hidden.get(name, set()))
            if len(effect.values) > 1:
                yield _Term(analysis, model, name, effect, bool(hidden.get(name)))


def in_words(analysis: Analysis) -> str:
    """Markdown: a sentence for each submodel."""
    settings, terms, sentences = analysis.settings, list(_terms(analysis)), []
    for model in analysis.result.predictors:
        subject = naming.response(model.part)
        verb = "were" if "odds" in subject else "was"
        if clauses := [_clause(term) for term in terms if term.model is model]:
            said: dict[str, list[str]] = {}
            for clause in clauses:
                kind = "as high" if "times as high" in clause else clause.split()[0]
                said.setdefault(kind, []).append(clause)
            sentences += [f"{capital(subject)} {verb} {listing(own)}." for own in said.values()]
        if crossed := [term for term in model.terms if "*" in term]:
            pairs = (map(settings.label_of, sorted(term.split("*"), key="year".__eq__)) for term in crossed)
            varying = listing("that of {} varies with {}".format(*pair) for pair in pairs)
            sentences += [f"These effects are averages, since {varying}."] * bool(clauses)
        for name in (name for name in model.random if "*" not in name and model.variances[name] > 0):
            factor = times(math.exp(math.sqrt(model.variances[name])))
            effect = f"the random {settings.label_of(name)} effect"
            sentences.append(f"One standard deviation of {effect} multiplies {subject} by {factor}.")
    sentences += _tied(terms) + _entangled(analysis, terms)
    if any(term.withheld for term in terms):
        sentences.append("Withheld levels are not compared.")
    return escape(" ".join(sentences))


def _tied(terms: list[_Term]) -> list[str]:
    """Such as depth and its square, of which neither can be held constant."""
    made: dict[tuple[str, str, frozenset[str]], list[str]] = {}
    for term in (term for term in terms if not term.is_factor):
        source = term.analysis.settings.variables[term.name].source or term.name
        columns = expression.names(source) - {source} or {source}
        made.setdefault((term.analysis.label, term.model.part, frozenset(columns)), []).append(term.label)
    return [
        f"{capital(labels)} are made from the same values and change together, so no one of those effects holds alone."
        for labels in dict.fromkeys(listing(own) for own in made.values() if len(own) > 1)
    ]


def _entangled(analysis: Analysis, terms: list[_Term]) -> list[str]:
    """With the other held constant, the effect of either can be unlike its plain means."""
    variables, pairs = analysis.sample.variables, {}
    for first, second in combinations(sorted(terms, key=lambda term: not term.is_factor), 2):
        if first.model is second.model:
            x, y = variables[first.name], variables[second.name]
            share = share_explained(x, y, by_contrast=False) if first.is_factor else x.corr(y) ** 2
            pairs[f"{first.label} explains {share:.0%} of the variance of {second.label}"] = share
    said = listing(words for words, share in pairs.items() if share > _ENTANGLED)
    text = f"{capital(said)}, so their effects are hard to tell apart, and may be unlike their plain means."
    return [text] * bool(said)


def _clause(term: _Term) -> str:
    estimates, units = term.effect.table["effect"], "\xa0" * (term.units not in "°") + term.units
    high, low = estimates.idxmax(), estimates.idxmin()
    if term.is_factor:
        (ratio, limits), (first_level, other) = term.ratio(high, low), (_quoted(term, level) for level in (high, low))
        first_level = f"{term.label} " * (first_level not in MONTH_NAMES) + first_level
        outcomes = sparse.level_counts(term.model.sets, (term.name,)) if term.model.part == "binomial" else []
        if any(own.level in (str(high), str(low), high, low) and own.n_positive in (0, own.n) for own in outcomes):
            # The ratio would be that of the half observation which keeps it finite.
            return f"highest for {first_level} and lowest for {other}"
        return f"{ratio} times as high for {first_level} as for {other} {limits}"
    first, last = estimates.index[[0, -1]]
    if term.model.design.codings[term.name].knots:
        edge = {first: ", the low end of the range shown", last: ", the high end of the range shown"}.get(high, "")
        grain = _round_below((last - first) / 25)
        return f"highest where {term.label} was about {round(high / grain) * grain:,.6g}{units}{edge}"
    step = _round_below((last - first) / 3)
    ratio, limits = term.ratio(last, first, step / (last - first))
    return f"multiplied by {ratio} for each rise of {amount(step)}{units} in {term.label} {limits}"


def _quoted(term: _Term, level: object) -> str:
    name = naming.level(term.analysis.settings, term.name, level)
    spec = term.analysis.settings.variables[term.name]
    if (spec.breaks or spec.quantiles) and not spec.labels and spec.units and name[-1:].isdecimal():
        name += f" {spec.units}"
    return name if name.isdecimal() or name in MONTH_NAMES else f"“{name}”"


def _round_below(size: float) -> float:
    power = 10 ** math.floor(math.log10(size))
    return max(step * power for step in (1, 2, 5) if step * power <= size * (1 + 1e-9))


@style.styled()
def figures(study: Study) -> list[Figure]:
    """A panel for each variable of each submodel, with the analyses side by side."""
    panels: dict[tuple[str, str, str, bool], list[_Term]] = {}
    terms = [term for analysis in study.analyses.values() for term in _terms(analysis)]
    for term in sorted(terms, key=lambda term: term.model.part != "binomial"):
        panels.setdefault((term.model.part, term.label, term.units, term.is_factor), []).append(term)
    listed = list(panels.values())
    size = math.ceil(len(listed) / math.ceil(len(listed) / _PANELS)) if listed else 1
    pages = (listed[start : start + size] for start in range(0, len(listed), size))
    tied = _tied(terms)
    return [_figure(study, own, page, tied) for page, own in enumerate(pages)]


def _figure(study: Study, panels: list[list[_Term]], page: int, tied: list[str]) -> Figure:
    terms, colors = [term for own in panels for term in own], {}
    for place, analysis in enumerate(study.analyses.values()):
        colors[analysis.label] = style.COLORS[place % len(style.COLORS)], style.MARKERS[place % len(style.MARKERS)]
    rows = np.array_split(np.arange(len(panels)), math.ceil(len(panels) / (2 if len(panels) == 4 else 3)))
    figure, _ = style.canvas(1.95 * len(rows) + 0.3 * (len(colors) > 1), 0)
    # Each row is laid out alone, since its labels are as wide as its levels' names.
    strips = figure.subfigures(len(rows), 1, squeeze=False)[:, 0]
    axes = [ax for strip, row in zip(strips, rows, strict=True) for ax in strip.subplots(1, len(row), squeeze=False)[0]]
    for place, (ax, own) in enumerate(zip(axes, panels, strict=True)):
        (_draw_levels if own[0].is_factor else _draw_curves)(ax, own, colors)
        title = f"{chr(65 + place)}  " * (len(axes) > 1) + capital(own[0].label)
        ax.set_title(style.wrapped(title + f" ({own[0].units})" * bool(own[0].units), 24), fontweight="bold")
    figure.get_layout_engine().set(wspace=0.06, hspace=0.04)  # type: ignore[union-attr, call-arg]
    if len(colors) > 1:
        handles = [Line2D([], [], color=color, marker=marker) for color, marker in colors.values()]
        figure.legend(handles, [capital(label) for label in colors], loc="outside upper center", ncols=4)
    settings = terms[0].analysis.settings
    caption = (
        f"The effect of each fixed variable but year in the final model{'s' * (len(colors) > 1)}, with the others "
        f"held constant. Each is a multiple of its geometric mean over the {escape(naming.units(settings))}, on a log "
        f"scale, with {naming.confidence(settings)} limits."
    )
    if settings.is_confidential and not all(term.is_factor for term in terms):
        caption += f" The outer {_TRIM:.0%} of a covariate’s values at each end are not drawn."
    if tied:
        caption += f" {escape(' '.join(tied))}"
    caption += " Levels that rest on too few vessels are withheld." * any(term.withheld for term in terms)
    widest = max(terms, key=lambda term: np.ptp(term.effect.table["effect"]))
    alt = f"The widest range is that of {widest.label}, in its effect on {naming.response(widest.model.part)}."
    return Figure(slug("effects", str(page + 1) * bool(page)), caption, alt, figure)


def _limits(term: _Term) -> tuple[pd.Series, pd.Series, pd.Series]:
    table, z = term.effect.table, term.analysis.settings.limit_multiplier
    return table["effect"], table["effect"] - z * table["se"], table["effect"] + z * table["se"]


def _draw_levels(ax: Axes, terms: list[_Term], colors: dict[str, tuple[str, str]]) -> None:
    levels = list(dict.fromkeys(level for term in terms for level in term.effect.values))
    if many := len(levels) > _NAMED_LEVELS:
        levels.sort(key=lambda level: -terms[0].effect.table["effect"].get(level, 0))
    for place, term in enumerate(terms):
        (middle, low, high), (color, marker) = _limits(term), colors[term.analysis.label]
        y = np.array([levels.index(level) for level in middle.index]) + 0.5 * ((place + 0.5) / len(terms) - 0.5)
        ax.hlines(y, low, high, color=color, linewidth=0.5 if many else 1)
        ax.plot(middle, y, marker, color=color, markersize=1.5 if many else 3.5)
    ax.axvline(0, color="black", linewidth=0.6)
    lines, width = (2, 13) if len(levels) < 6 else (1, 22)
    names = [naming.level(terms[0].analysis.settings, terms[0].name, level) for level in levels * (not many)]
    # A range of numbers cannot be read across two lines.
    names = [
        name if _RANGE.fullmatch(name) else textwrap.fill(name, width, max_lines=lines, placeholder="…")
        for name in names
    ]
    ax.set_yticks(range(len(names)), names, fontsize=7.5 if len(names) < 10 else 6)
    ax.set(ylim=(len(levels) - 0.5, -0.5), ylabel=f"{len(levels)} levels" * many, xlabel=_axis_label(terms))
    _multiples(ax.xaxis, *ax.get_xlim())


def _draw_curves(ax: Axes, terms: list[_Term], colors: dict[str, tuple[str, str]]) -> None:
    for term in terms:
        (middle, low, high), (color, _) = _limits(term), colors[term.analysis.label]
        ax.fill_between(middle.index, low, high, color=color, alpha=0.15, linewidth=0)
        ax.plot(middle, color=color)
    ax.axhline(0, color="black", linewidth=0.6)
    ax.set_ylabel(_axis_label(terms))
    ax.locator_params(axis="x", nbins=4 if len(ax.figure.axes) > 1 else 8)
    _multiples(ax.yaxis, *ax.get_ylim(), most=6)


def _axis_label(terms: list[_Term]) -> str:
    return style.wrapped(f"Relative {naming.response(terms[0].model.part).removeprefix('the ')}", 16)


def _multiples(axis: Axis, low: float, high: float, most: int = 4) -> None:
    """Round multiples on an axis of logs."""
    ladders = [
        np.arange(0.8, 1.3, 0.05),
        np.arange(0.6, 1.7, 0.1),
        np.arange(0.4, 2.3, 0.2),
        np.array([0.35, 0.5, 0.7, 1, 1.5, 2, 3]),
    ]
    ladders = [own for own in ladders if np.log(own[0]) - 0.3 < low and high < np.log(own[-1]) + 0.3]
    ladders += [np.outer(10.0 ** np.arange(-3, 3), steps).ravel() for steps in ([1, 2, 5], [1, 3])]
    ladders += [10.0 ** np.arange(-24, 25, step) for step in (1, 2, 4, 8, 24)]
    within = ([tick for tick in np.log(own) if low <= tick <= high] for own in ladders)
    axis.set_ticks(next(ticks for ticks in within if len(ticks) <= most))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{math.exp(value):.3g}"))

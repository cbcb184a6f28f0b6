"""The figure of what each variable of the final models does to the catch."""

import math
import re
import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter

from cpue_lib.paper.blocks import Figure
from cpue_lib.paper.facts.effects import TRIM, TermEffect, term_effects, tied_variables
from cpue_lib.paper.figures import style
from cpue_lib.results.saying import say
from cpue_lib.study.study import Study
from cpue_lib.wording.text import capital, slug

_NAMED_LEVELS, _PANELS = 14, 12
_RANGE = re.compile(r"[-−\d.,<>≤≥ to]{,24}")


@style.styled()
def effects(study: Study) -> list[Figure]:
    """A panel for each variable of each submodel, with the analyses side by side."""
    panels: dict[tuple[str, str, str, bool], list[TermEffect]] = {}
    terms = [term for analysis in study.analyses.values() for term in term_effects(analysis)]
    for term in sorted(terms, key=lambda term: term.model.part != "binomial"):
        panels.setdefault((term.model.part, term.label, term.units, term.is_factor), []).append(term)
    listed = list(panels.values())
    size = math.ceil(len(listed) / math.ceil(len(listed) / _PANELS)) if listed else 1
    pages = (listed[start : start + size] for start in range(0, len(listed), size))
    tied = tied_variables(terms)
    return [_figure(study, group, page, tied) for page, group in enumerate(pages)]


def _figure(study: Study, panels: list[list[TermEffect]], page: int, tied: list[tuple[str, ...]]) -> Figure:
    terms, colors = [term for group in panels for term in group], {}
    for place, analysis in enumerate(study.analyses.values()):
        colors[analysis.label] = style.COLORS[place % len(style.COLORS)], style.MARKERS[place % len(style.MARKERS)]
    rows = np.array_split(np.arange(len(panels)), math.ceil(len(panels) / (2 if len(panels) == 4 else 3)))
    figure, _ = style.canvas(1.95 * len(rows) + 0.3 * (len(colors) > 1), 0)
    # Each row is laid out alone, since its labels are as wide as its levels' names.
    strips = figure.subfigures(len(rows), 1, squeeze=False)[:, 0]
    axes = [ax for strip, row in zip(strips, rows, strict=True) for ax in strip.subplots(1, len(row), squeeze=False)[0]]
    for place, (ax, group) in enumerate(zip(axes, panels, strict=True)):
        (_draw_levels if group[0].is_factor else _draw_curves)(ax, group, colors)
        title = capital(group[0].label) + (f" ({group[0].units})" if group[0].units else "")
        ax.set_title(style.wrapped(f"{chr(65 + place)}  {title}" if len(axes) > 1 else title, 24), fontweight="bold")
    figure.get_layout_engine().set(wspace=0.06, hspace=0.04)  # type: ignore[union-attr, call-arg]
    if len(colors) > 1:
        handles = [Line2D([], [], color=color, marker=marker) for color, marker in colors.values()]
        figure.legend(handles, [capital(label) for label in colors], loc="outside upper center", ncols=4)
    text = say(
        terms[0].analysis,
        "figure_effects",
        several=len(colors) > 1,
        tied=tied,
        some_withheld=any(term.withheld for term in terms),
        trimmed=TRIM if study.settings.is_confidential and not all(term.is_factor for term in terms) else 0,
        widest=max(terms, key=lambda term: np.ptp(term.effect.table["effect"])),
    )
    return Figure.worded(slug("effects", str(page + 1) if page else ""), text, figure)


def _limits(term: TermEffect) -> tuple[pd.Series, pd.Series, pd.Series]:
    table, z = term.effect.table, term.analysis.settings.limit_multiplier
    return table["effect"], table["effect"] - z * table["se"], table["effect"] + z * table["se"]


def _draw_levels(ax: Axes, terms: list[TermEffect], colors: dict[str, tuple[str, str]]) -> None:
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
    names = [] if many else list(map(terms[0].level, levels))
    # A range of numbers cannot be read across two lines.
    names = [
        name if _RANGE.fullmatch(name) else textwrap.fill(name, width, max_lines=lines, placeholder="…")
        for name in names
    ]
    ax.set_yticks(range(len(names)), names, fontsize=7.5 if len(names) < 10 else 6)
    ax.set(ylim=(len(levels) - 0.5, -0.5), ylabel=f"{len(levels)} levels" if many else "", xlabel=_axis_label(terms))
    _multiples(ax.xaxis, *ax.get_xlim())


def _draw_curves(ax: Axes, terms: list[TermEffect], colors: dict[str, tuple[str, str]]) -> None:
    for term in terms:
        (middle, low, high), (color, _) = _limits(term), colors[term.analysis.label]
        ax.fill_between(middle.index, low, high, color=color, alpha=0.15, linewidth=0)
        ax.plot(middle, color=color)
    ax.axhline(0, color="black", linewidth=0.6)
    ax.set_ylabel(_axis_label(terms))
    ax.locator_params(axis="x", nbins=4 if len(ax.figure.axes) > 1 else 8)
    _multiples(ax.yaxis, *ax.get_ylim(), most=6)


def _axis_label(terms: list[TermEffect]) -> str:
    response = say(terms[0].analysis, "response", part=terms[0].model.part).plain
    return style.wrapped(f"Relative {response.removeprefix('the ')}", 16)


def _multiples(axis: Axis, low: float, high: float, most: int = 4) -> None:
    """Round multiples on an axis of logs."""
    ladders = [
        np.arange(0.8, 1.3, 0.05),
        np.arange(0.6, 1.7, 0.1),
        np.arange(0.4, 2.3, 0.2),
        np.array([0.35, 0.5, 0.7, 1, 1.5, 2, 3]),
    ]
    ladders = [ladder for ladder in ladders if np.log(ladder[0]) - 0.3 < low and high < np.log(ladder[-1]) + 0.3]
    ladders += [np.outer(10.0 ** np.arange(-3, 3), steps).ravel() for steps in ([1, 2, 5], [1, 3])]
    ladders += [10.0 ** np.arange(-24, 25, step) for step in (1, 2, 4, 8, 24)]
    within = ([tick for tick in np.log(ladder) if low <= tick <= high] for ladder in ladders)
    axis.set_ticks(next(ticks for ticks in within if len(ticks) <= most))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{math.exp(value):.3g}"))

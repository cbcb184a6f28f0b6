"""Figures that set several indices side by side or over each other."""

import math
from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import MaxNLocator

from cpue_lib.paper.blocks import Figure
from cpue_lib.paper.comparing import RunSeries, say_of_sweep
from cpue_lib.paper.figures import style
from cpue_lib.paper.figures.series import draw_index, with_gaps
from cpue_lib.series.comparing import on_scale_of, percent_from
from cpue_lib.series.timeline import CALENDAR
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording.text import amount, slug

_PANELS = 15
_DASHES = ("-", "--", "-.", ":")


def draw_lines(ax: Axes, lines: Mapping[str, pd.Series], start: int = 0) -> None:
    """Lines that differ in color, marker and dash."""
    for place, (label, values) in enumerate(lines.items(), start):
        if len(values):
            color, marker = style.COLORS[place % len(style.COLORS)], style.MARKERS[place % len(style.MARKERS)]
            ax.plot(
                with_gaps(values),
                color=color,
                marker=marker,
                markersize=3,
                linewidth=1,
                linestyle=_DASHES[place % 4],
                label=style.wrapped(label, 42),
            )


def legend_above(figure: Canvas, ax: Axes) -> None:
    labels = [str(line.get_label()) for line in ax.lines]
    columns = max(min(104 // (max(len(part) for label in labels for part in label.split("\n")) + 8), len(labels)), 1)
    figure.legend(list(ax.lines), labels, loc="outside upper center", ncols=columns)


@style.styled()
def over_the_index(
    analysis: Analysis, others: Mapping[str, pd.Series], label: str = "Final model", crowd: str = ""
) -> Canvas:
    """Draw the scaled index with its limits, under other series. A `crowd` of them is gray, under that one name."""
    table = with_gaps(analysis.series.estimates)
    figure, (ax,) = style.canvas(3.3)
    ax.fill_between(table.index, table["scaled_lcl"], table["scaled_ucl"], color=style.BLUE, alpha=0.12, linewidth=0)
    draw_lines(ax, {label: table["scaled"]} | ({} if crowd else dict(others)))
    ax.lines[0].set(linewidth=1.8)
    if crowd and others:
        ax.plot([], [], color=style.GRAY, linewidth=0.5, label=crowd)
    legend_above(figure, ax)
    for series in others.values() if crowd else ():
        ax.plot(with_gaps(series), color=style.GRAY, linewidth=0.5, zorder=1)
    ax.set(xlabel="Year", ylabel="Scaled index", ylim=(0, None))
    style.year_axis(ax, analysis.timeline, table.index)
    return figure


def _panels(series: list[RunSeries], years: set[int]) -> Canvas:
    """All in one Axes, whose unit is an inch. With an Axes each, they would take a quarter of a sweep of species."""
    columns = min(len(series), 3)
    lines = math.ceil(len(series) / columns)
    wide, tall = (style.WIDTH - 0.3) / columns, 1.5 if lines > 2 else 2.1
    figure = Canvas(figsize=(style.WIDTH, lines * tall))
    ax = figure.add_axes((0, 0, 1, 1), xlim=(0, style.WIDTH), ylim=(0, lines * tall))
    ax.set_axis_off()
    span, placed, rules = (min(years) - 0.7, max(years) + 0.7), [], []
    for place, one in enumerate(series):
        left, bottom = 0.7 + place % columns * wide, (lines - 1 - place // columns) * tall + 0.24
        right, top = left + wide - 0.5, bottom + tall - 0.57
        table = with_gaps(one.index[["scaled", "scaled_lcl", "scaled_ucl"]])
        most = 1.05 * table.max(axis=None)
        table = (bottom + table / most * (top - bottom)).reindex([*table.index, table.index[-1] + 1])
        placed.append(table.set_axis(np.interp(table.index, span, (left, right))))
        rules += [[(left, top), (left, bottom), (right, bottom)]]
        for year in _ticks(*span, integer=True):
            x = float(np.interp(year, span, (left, right)))
            rules.append([(x, bottom), (x, bottom - 0.05)])
            ax.text(x, bottom - 0.09, f"{year:.0f}", ha="center", va="top", size=8)
        for value in _ticks(0, most):
            y = bottom + value / most * (top - bottom)
            rules.append([(left, y), (left - 0.05, y)])
            ax.text(left - 0.09, y, amount(value), ha="right", va="center", size=8)
        ax.text(left, top + 0.05, style.wrapped(one.subject, 28, 2), size=8)
    draw_index(ax, pd.concat(placed), size=2)
    ax.add_collection(LineCollection(rules, color=".15", linewidth=0.7))
    return figure


def _ticks(low: float, high: float, integer: bool = False) -> list[float]:
    ticks = MaxNLocator(3, steps=[1, 2, 5, 10], integer=integer, min_n_ticks=2 - integer).tick_values(low, high)
    return [tick for tick in ticks if low <= tick <= high]


@style.styled()
def small_multiples(series: list[RunSeries]) -> list[Figure]:
    figures, years = [], {year for one in series for year in one.index.index}
    rows, pages = math.ceil(len(series) / 3), math.ceil(len(series) / _PANELS)
    for start, end in pairwise(3 * (rows * page // pages) for page in range(pages + 1)):
        on_page = series[start:end]
        figure = _panels(on_page, years)
        figure.supylabel("Scaled index", fontsize=8.5, x=0.005)
        last = pd.Series({one.subject: one.index["scaled"].dropna().iloc[-1] for one in on_page})
        text = say_of_sweep("figure_small_multiples", subjects=[one.subject for one in on_page], last=last)
        figures.append(Figure.worded(slug("species", str(start + 1)), text, figure))
    return figures


@style.styled()
def runs(group: list[RunSeries]) -> list[Figure]:
    """The runs of one species over each other, as many to a figure as there are colors."""
    base, *others = group
    figures = []
    for start in range(0, len(others), len(style.COLORS) - 1):
        on_page = others[start : start + len(style.COLORS) - 1]
        first = base.index["scaled"]
        gaps = {one.variant: percent_from(first, one.index["scaled"]) for one in on_page}
        figure, axes = style.canvas(5, 2, sharex=True, height_ratios=[3, 2])
        draw_lines(
            axes[0], {base.variant: first} | {one.variant: _matched(first, one.index["scaled"]) for one in on_page}
        )
        legend_above(figure, axes[0])
        axes[0].fill_between(
            with_gaps(first).index,
            *(with_gaps(base.index[name]) for name in ("scaled_lcl", "scaled_ucl")),
            color=style.BLUE,
            alpha=0.12,
            linewidth=0,
        )
        draw_lines(axes[1], gaps, start=1)
        axes[1].axhline(0, color=style.BLUE, linewidth=0.8)
        axes[0].set(ylabel="Scaled index", ylim=(0, None))
        axes[1].set(ylabel="Difference (%)", xlabel="Year")
        style.year_axis(axes[1], CALENDAR, (year for one in group for year in one.index.index))
        style.letter(axes)
        text = say_of_sweep("figure_runs", subject=base.subject, gaps=pd.concat(gaps.values()).tolist())
        figures.append(Figure.worded(slug("runs", base.subject, str(start + 1)), text, figure))
    return figures


def _matched(base: pd.Series, other: pd.Series) -> pd.Series:
    scaled = on_scale_of(base, other)
    return scaled if scaled.notna().any() else other

"""The figures of a sweep: a panel for each species, and the runs of one species over each other."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import MaxNLocator

from cpue_lib.data.indices.sweeps import RunSeries
from cpue_lib.paper.blocks import Figure
from cpue_lib.paper.figures import style
from cpue_lib.paper.figures.overlays import draw_lines, legend_above
from cpue_lib.paper.figures.series import draw_index, with_gaps
from cpue_lib.series.comparing import on_scale_of, percent_from
from cpue_lib.series.overlap import LEAST_SHARED
from cpue_lib.series.timeline import CALENDAR
from cpue_lib.wording.marked import Text
from cpue_lib.wording.text import amount, slug

_PANELS = 15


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
        table = with_gaps(one.index[["scaled", "scaled_lcl", "scaled_ucl"]], CALENDAR)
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
def small_multiples(series: list[RunSeries], tell: Callable[..., Text]) -> list[Figure]:
    figures, years = [], {year for one in series for year in one.index.index}
    rows, pages = math.ceil(len(series) / 3), math.ceil(len(series) / _PANELS)
    for start, end in pairwise(3 * (rows * page // pages) for page in range(pages + 1)):
        on_page = series[start:end]
        figure = _panels(on_page, years)
        figure.supylabel("Scaled index", fontsize=8.5, x=0.005)
        last = pd.Series({one.subject: one.index["scaled"].dropna().iloc[-1] for one in on_page})
        text = tell("figure_small_multiples", subjects=[one.subject for one in on_page], last=last)
        figures.append(Figure.worded(slug("species", str(start + 1)), text, figure))
    return figures


@style.styled()
def runs(group: list[RunSeries], name: str, tell: Callable[..., Text]) -> list[Figure]:
    """The runs of one species over each other, as many to a figure as there are colors."""
    base, *others = group
    figures = []
    for start in range(0, len(others), len(style.COLORS) - 1):
        on_page = others[start : start + len(style.COLORS) - 1]
        first = base.index["scaled"]
        gaps = {one.variant: percent_from(first, one.index["scaled"]) for one in on_page}
        gaps = {run: gap if len(gap) >= LEAST_SHARED else gap[:0] for run, gap in gaps.items()}
        figure, axes = style.canvas(5, 2, sharex=True, height_ratios=[3, 2])
        draw_lines(
            axes[0],
            {base.variant: first} | {one.variant: _matched(first, one.index["scaled"]) for one in on_page},
            CALENDAR,
        )
        legend_above(figure, axes[0])
        axes[0].fill_between(
            with_gaps(first, CALENDAR).index,
            *(with_gaps(base.index[name], CALENDAR) for name in ("scaled_lcl", "scaled_ucl")),
            color=style.BLUE,
            alpha=0.12,
            linewidth=0,
        )
        draw_lines(axes[1], gaps, CALENDAR, start=1)
        axes[1].axhline(0, color=style.BLUE, linewidth=0.8)
        axes[0].set(ylabel="Scaled index", ylim=(0, None))
        axes[1].set(ylabel="Difference (%)", xlabel="Year")
        style.year_axis(axes[1], CALENDAR, (year for one in group for year in one.index.index))
        style.letter(axes)
        text = tell("figure_runs", subject=base.subject, gaps=pd.concat(gaps.values()).tolist())
        figures.append(Figure.worded(f"{name}-{start + 1}", text, figure))
    return figures


def _matched(base: pd.Series, other: pd.Series) -> pd.Series:
    return on_scale_of(base, other) if len(percent_from(base, other)) >= LEAST_SHARED else other

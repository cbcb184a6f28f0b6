"""The figures of a paper of many indices. A series has the same color and marker in all of them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.patches import Rectangle
from matplotlib.ticker import LogLocator, NullLocator

from cpue_lib.paper.blocks import Figure
from cpue_lib.paper.figures import style
from cpue_lib.paper.figures.overlays import legend_above
from cpue_lib.paper.indices.facts import Teller
from cpue_lib.series.comparing import on_scale_of
from cpue_lib.series.timeline import CALENDAR
from cpue_lib.wording.text import amount, fixed

_PANELS, _CROWD = 15, 6
_PALE = "#BBBBBB"
MOST_IN_MATRIX = 16


def _look(tell: Teller, name: str) -> dict[str, Any]:
    """Each round of the seven colors has other markers, and is filled differently."""
    turn, place = divmod(tell.compared.names.index(name), len(style.COLORS))
    color = style.COLORS[place]
    return {
        "color": color, "marker": style.MARKERS[(place + 3 * turn) % len(style.MARKERS)], "markersize": 3.2,
        "markerfacecolor": "white" if turn % 2 else color, "markeredgewidth": 0.7,
        "linestyle": ("-", "--", ":")[turn % 3], "linewidth": 0.9,
    }  # fmt: skip


def _by_year(values: Any) -> Any:
    """Return a row for every year, so that no line is drawn across one that has no value."""
    known = values.dropna(how="all")
    return known.reindex(range(known.index.min(), known.index.max() + 1)) if len(known) else known


def _log_axis(ax: Axes, values: pd.DataFrame) -> None:
    low, high = values.min(axis=None) / 1.15, values.max(axis=None) * 1.15
    steps = (
        (1,)
        if high / low > 300
        else (1, 3)
        if high / low > 40
        else (1, 2, 5)
        if high / low > 5
        else (1, 1.5, 2, 3, 5, 7)
    )
    ax.set(yscale="log", ylim=(min(low, 0.65), max(high, 1.55)))
    ax.yaxis.set(major_locator=LogLocator(subs=steps, numticks=12), minor_locator=NullLocator())
    ax.yaxis.set_major_formatter(lambda value, _: amount(value))


def _draw_combined(ax: Axes, index: pd.DataFrame) -> None:
    table = _by_year(index)
    ax.fill_between(table.index, table["lcl"], table["ucl"], color=style.BLUE, alpha=0.13, linewidth=0)
    ax.vlines(table.index, table["lcl"], table["ucl"], color=style.BLUE, linewidth=0.6, alpha=0.6)
    ax.plot(table["index"], color=style.BLUE, linewidth=1.2)
    for rows, face in ((table["n_series"] > 1, style.BLUE), (table["n_series"] == 1, "white")):
        ax.plot(table["index"][rows], "o", color=style.BLUE, markerfacecolor=face, markersize=3.5, markeredgewidth=0.8)
    ax.axhline(1, color=style.GRAY, linewidth=0.5, linestyle=":", zorder=0)
    ax.set(ylabel="Combined index", ylim=(0, None))


@style.styled()
def summary(tell: Teller) -> Figure | None:
    if not (combination := tell.indices.combination):
        return None
    figure, (ax,) = style.canvas(1.9)
    _draw_combined(ax, combination.index)
    style.year_axis(ax, CALENDAR, combination.index.index)
    return Figure.worded("summary", tell("figure_combined", is_summary=True), figure)


@style.styled()
def combined(tell: Teller) -> Figure:
    assert tell.indices.combination
    index = tell.indices.combination.index
    figure, axes = style.canvas(4.2, 2, sharex=True, height_ratios=[3.2, 1])
    _draw_combined(axes[0], index)
    axes[1].bar(index.index, index["n_series"], color=style.GRAY, width=0.7, linewidth=0)
    axes[1].set(ylabel="Series", xlabel="Year")
    axes[1].locator_params(axis="y", integer=True, nbins=4)
    style.year_axis(axes[1], CALENDAR, index.index)
    style.letter(axes)
    return Figure.worded("index", tell("figure_combined", is_summary=False), figure)


@style.styled()
def coverage(tell: Teller) -> Figure:
    given = tell.indices.series
    names = [style.wrapped(name, 34, 2) for name in given]
    figure, (ax,) = style.canvas(0.7 + (0.32 if any("\n" in name for name in names) else 0.21) * len(names))
    for place, one in enumerate(given.values()):
        color, unused = _look(tell, one.name)["color"], one.rows.index[one.rows["index"] == 0]
        ax.broken_barh([(year - 0.43, 0.86) for year in one.values.index], (place - 0.3, 0.6), color=color, linewidth=0)
        ax.plot(unused, np.full(len(unused), place), "x", color=color, markersize=4)
    ax.set_yticks(range(len(names)), names, fontsize=8 if len(names) <= 30 else 6)
    ax.set(ylim=(len(names) - 0.4, -0.6), xlabel="Year")
    ax.grid(axis="x", color="#E5E5E5", linewidth=0.5)
    style.year_axis(ax, CALENDAR, (year for one in given.values() for year in one.rows.index), 10)
    return Figure.worded("coverage", tell("figure_coverage"), figure)


@style.styled()
def overlay(tell: Teller) -> Figure:
    scaled = tell.indices.scaled
    figure, (ax,) = style.canvas(3.9 + 0.06 * scaled.shape[1])
    for name, values in scaled.items():
        ax.plot(_by_year(values), label=style.wrapped(name, 42), **_look(tell, name))
    if scaled.shape[1] > _CROWD:
        for line in ax.lines:
            line.set(linewidth=0.5, markersize=2.8)
        mean = np.exp(np.log(scaled).mean(axis=1))
        ax.plot(_by_year(mean), color="black", linewidth=2, label="Geometric mean", zorder=1.5)
    legend_above(figure, ax)
    _log_axis(ax, scaled)
    ax.set(xlabel="Year", ylabel="Index on the common scale")
    style.year_axis(ax, CALENDAR, scaled.index)
    return Figure.worded("series", tell("figure_all_series"), figure)


def _panels(
    tell: Teller, names: list[str], label: str, draw: Callable[[Axes, str], None]
) -> list[tuple[list[str], Canvas]]:
    """Return pages of panels on the same axes, each with the names of its series."""
    pages = []
    for places in np.array_split(np.arange(len(names)), math.ceil(len(names) / _PANELS)):
        on_page = [names[place] for place in places]
        columns = 3 if len(on_page) > 10 else 2
        lines = math.ceil(len(on_page) / columns)
        figure, axes = style.canvas(0.3 + lines * (1.4 if lines > 3 else 1.7), lines, columns, sharey=True)
        for name, ax in zip(on_page, axes, strict=False):
            draw(ax, name)
            ax.set_title(style.wrapped(name, 96 // columns, 2), fontsize=8, pad=2)
            style.year_axis(ax, CALENDAR, tell.indices.values.index, 12 // columns)
        for ax in axes[len(on_page) :]:
            ax.remove()
        figure.supylabel(label, fontsize=8.5)
        pages.append((on_page, figure))
    return pages


@style.styled()
def each_series(tell: Teller) -> list[Figure]:
    """Each series over the combined index, on the scale that the model gives it, or else over the other series."""
    combination, scaled = tell.indices.combination, tell.indices.scaled
    if combination:
        index = combination.index["index"]
        # A residual is taken from the posterior mean of the log, which is a little under the log of the index.
        fitted = np.exp(combination.residuals).mul(np.exp(np.log(combination.draws).mean(axis=1)), axis=0)
        factors = {name: (fitted[name] / scaled[name]).mean() for name in fitted}
        scaled = scaled.apply(
            lambda own: own * factors[own.name] if own.name in factors else on_scale_of(index, own).fillna(own)
        )

    def draw(ax: Axes, name: str) -> None:
        behind = [index] if combination else [values for other, values in scaled.items() if other != name]
        for values in behind:
            ax.plot(_by_year(values), color="black" if combination else _PALE, linewidth=0.8 if combination else 0.6)
        own, look = scaled[name].dropna(), _look(tell, name)
        reach = np.exp(1.96 * np.sqrt(np.log1p(tell.indices.series[name].usable["cv"].reindex(own.index) ** 2)))
        ax.vlines(own.index, own / reach, own * reach, color=look["color"], linewidth=0.6, alpha=0.7)
        ax.plot(own, **look)[0].set(linestyle="none", markersize=2.8)
        _log_axis(ax, pd.concat([scaled * 1.2, scaled / 1.2]))

    return [
        Figure.worded(f"each-series-{number}", tell("figure_each_series", names=names), figure)
        for number, (names, figure) in enumerate(_panels(tell, list(scaled), "Index on the common scale", draw), 1)
    ]


@style.styled()
def residuals(tell: Teller) -> list[Figure]:
    assert tell.indices.combination
    table = tell.indices.combination.residuals

    def draw(ax: Axes, name: str) -> None:
        own, look = table[name].dropna(), _look(tell, name)
        ax.axhline(0, color="black", linewidth=0.6)
        ax.vlines(own.index, 0, own, color=look["color"], linewidth=0.8)
        ax.plot(own, **look)[0].set(linestyle="none", markersize=2.8)

    return [
        Figure.worded(f"residuals-{number}", tell("figure_series_residuals", names=names), figure)
        for number, (names, figure) in enumerate(_panels(tell, list(table), "Residual (log scale)", draw), 1)
    ]


@style.styled()
def without(tell: Teller) -> Figure:
    assert tell.indices.combination and tell.combined
    index, others = _by_year(tell.indices.combination.index), tell.indices.without
    named = list(others) if others.shape[1] <= 4 else [one.name for one in tell.combined.drivers[:6]]

    def periods(name: str) -> pd.Series:
        """The line breaks between periods that nothing else links."""
        pieces = (_by_year(others[name][years]) for years in tell.indices.periods_without[name])
        return pd.concat(piece.reindex([*piece.index, piece.index[-1] + 0.5]) for piece in pieces)

    figure, (ax,) = style.canvas(3.8)
    ax.fill_between(index.index, index["lcl"], index["ucl"], color="black", alpha=0.08, linewidth=0)
    ax.plot(index["index"], color="black", linewidth=1.6, marker=".", markersize=3, label="All series")
    for name in named:
        ax.plot(periods(name), label=style.wrapped(f"Without {name}", 42), **_look(tell, name))
    if rest := [name for name in others if name not in named]:
        ax.plot(
            [],
            [],
            color=style.GRAY,
            linewidth=0.5,
            label="Without each other series" if named else "Without one series",
        )
    legend_above(figure, ax)
    for name in rest:
        ax.plot(periods(name), color=style.GRAY, linewidth=0.5, zorder=1)
    _log_axis(ax, pd.concat([others, index[["lcl", "ucl"]]], axis=1))
    ax.set(xlabel="Year", ylabel="Combined index")
    style.year_axis(ax, CALENDAR, index.index)
    return Figure.worded("without", tell("figure_without_series"), figure)


@style.styled()
def agreement(tell: Teller) -> Figure:
    """The lower triangle of the pairs. A pair that shares no year is left empty."""
    from matplotlib import colormaps

    names, size = tell.compared.names, len(tell.compared.names) - 1
    figure, (ax,) = style.canvas(1.4 + 0.38 * size)
    for pair in (pair for pair in tell.indices.pairs if pair.years):
        x, y = names.index(pair.first), names.index(pair.second) - 1
        known = not np.isnan(pair.correlation)
        face = colormaps["RdBu"](0.5 + 0.3 * pair.correlation) if known else "white"
        edge, width = ("black", 1.6) if pair.is_conflict else (_PALE, 0.4)
        ax.add_patch(Rectangle((x - 0.46, y - 0.45), 0.92, 0.9, facecolor=face, edgecolor=edge, linewidth=width))
        text = f"{fixed(pair.correlation, 2)}\n({len(pair.years)})"
        weight = "bold" if pair.finding == "agree" else "normal"
        ax.text(x, y, text, ha="center", va="center", size=7.5 if size <= 10 else 6, weight=weight)
    if max(map(len, names)) <= 16:
        ax.set_xticks(range(size), names[:-1], rotation=45, ha="right", rotation_mode="anchor")
        ax.set_yticks(range(size), names[1:])
    else:
        # Slanted, long names would run together. The columns get numbers, and the first series an empty row.
        ax.set_xticks(range(size), map(str, range(1, size + 1)))
        ax.set_yticks(range(-1, size), [f"{style.wrapped(name, 30, 2)} ({n})" for n, name in enumerate(names, 1)])
    ax.set(xlim=(-0.55, size - 0.45), ylim=(size - 0.45, min(ax.get_yticks()) - 0.55))
    return Figure.worded("agreement", tell("figure_agreement"), figure)

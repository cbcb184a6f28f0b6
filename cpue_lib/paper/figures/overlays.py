"""Figures that set several indices side by side or over each other."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas

from cpue_lib.paper.figures import style
from cpue_lib.paper.figures.series import point_size, with_gaps
from cpue_lib.series.timeline import Timeline
from cpue_lib.study.analysis import Analysis

_DASHES = ("-", "--", "-.", ":")


def draw_lines(ax: Axes, lines: Mapping[str, pd.Series], timeline: Timeline, start: int = 0) -> None:
    """Lines that differ in color, marker and dash."""
    for place, (label, values) in enumerate(lines.items(), start):
        if len(values):
            color, marker = style.COLORS[place % len(style.COLORS)], style.MARKERS[place % len(style.MARKERS)]
            ax.plot(
                with_gaps(values, timeline),
                color=color,
                marker=marker,
                markersize=point_size(len(values), 3),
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
    table = with_gaps(analysis.series.estimates, analysis.timeline)
    figure, (ax,) = style.canvas(3.3)
    ax.fill_between(table.index, table["scaled_lcl"], table["scaled_ucl"], color=style.BLUE, alpha=0.12, linewidth=0)
    draw_lines(ax, {label: table["scaled"]} | ({} if crowd else dict(others)), analysis.timeline)
    ax.lines[0].set(linewidth=1.8)
    if crowd and others:
        ax.plot([], [], color=style.GRAY, linewidth=0.5, label=crowd)
    legend_above(figure, ax)
    for series in others.values() if crowd else ():
        ax.plot(with_gaps(series, analysis.timeline), color=style.GRAY, linewidth=0.5, zorder=1)
    ax.set(xlabel="Year", ylabel="Scaled index", ylim=(0, None))
    style.year_axis(ax, analysis.timeline, table.index)
    return figure

"""The one kind of figure that several diagnostics share: yearly series over each other."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure as Canvas

from cpue_lib.paper.figures import overlays, style
from cpue_lib.paper.figures.series import with_gaps
from cpue_lib.review.diagnostics.refits import Refits
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording.text import fixed


@style.styled()
def over_the_index(
    analysis: Analysis, others: Mapping[str, pd.Series], label: str = "Final model", crowd: str = ""
) -> Canvas:
    """The scaled index with its limits, under other series. A `crowd` of them is drawn in gray under that one name."""
    table = with_gaps(analysis.index.set_index("year"))
    figure, (ax,) = style.canvas(3.3)
    ax.fill_between(table.index, table["scaled_lcl"], table["scaled_ucl"], color=style.BLUE, alpha=0.12, linewidth=0)
    overlays.draw_lines(ax, {label: table["scaled"]} | ({} if crowd else dict(others)))
    ax.lines[0].set(linewidth=1.8)
    if crowd and others:
        ax.plot([], [], color=style.GRAY, linewidth=0.5, label=crowd)
    overlays.legend_above(figure, ax)
    for series in others.values() if crowd else ():
        ax.plot(with_gaps(series), color=style.GRAY, linewidth=0.5, zorder=1)
    ax.set(xlabel="Year", ylabel="Scaled index", ylim=(0, None))
    style.year_axis(ax, table.index)
    return figure


def largest_change(refits: Refits) -> tuple[str, int, str] | None:
    """The refit and year farthest from the full index, and by how much."""
    changes = refits.differences().stack().dropna()
    if changes.empty:
        return None
    year, name = changes.abs().idxmax()
    return name, year, f"{'+' * int(changes[year, name] > 0)}{fixed(100 * changes[year, name], 1)}%"

"""Figures of yearly series: the index, nominal CPUE and catch."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas

from cpue_lib.model.analysis import nominal_series
from cpue_lib.paper.blocks import Figure
from cpue_lib.paper.facts.index import scaling
from cpue_lib.paper.figures import style
from cpue_lib.paper.figures.style import BLUE, COLORS, GRAY, GREEN, MARKERS, VERMILION
from cpue_lib.privacy import withholding as privacy
from cpue_lib.privacy.subsets import areas_of
from cpue_lib.results.saying import say
from cpue_lib.series.comparing import on_scale_of
from cpue_lib.series.timeline import Timeline
from cpue_lib.study.analysis import Analysis, SetGroup
from cpue_lib.study.study import Study
from cpue_lib.wording import naming
from cpue_lib.wording.text import capital, slug

_UNEVEN = 2
"""CVs get a panel if the largest is so many times the smallest."""
# Those of the analyses, apart from the colors of the standardized, nominal and earlier series.
_APART = ("black", style.PURPLE, style.ORANGE, style.SKY)


def with_gaps(table: pd.DataFrame, timeline: Timeline) -> pd.DataFrame:
    """A blank row wherever a period was skipped, so that no line or shading crosses a time with no survey."""
    periods, step = np.sort(table.index.to_numpy()), 1 / timeline.per_year if timeline.has_steps else 1
    return table.reindex(np.sort([*periods, *(periods[:-1][np.diff(periods) > 1.5 * step] + step)]))


def point_size(n_periods: int, size: float = 4) -> float:
    """Markers shrink in a long series, where they would hide its line."""
    return size * float(np.clip(np.sqrt(35 / max(n_periods, 1)), 0.45, 1))


def draw_index(ax: Axes, table: pd.DataFrame, size: float = 4) -> None:
    """The scaled index with its limits. Bars keep the limits of a lone year visible between gaps."""
    ax.fill_between(table.index, table["scaled_lcl"], table["scaled_ucl"], color=BLUE, alpha=0.13, linewidth=0)
    ax.vlines(table.index, table["scaled_lcl"], table["scaled_ucl"], color=BLUE, linewidth=0.7, alpha=0.7)
    ax.plot(
        table["scaled"],
        color=BLUE,
        marker="o",
        markersize=size,
        linewidth=size / 3,
        label="Standardized",
        zorder=3,
        clip_on=False,
    )


def _draw_nominal(ax: Axes, table: pd.DataFrame, size: float = 4) -> pd.Series:
    scaled = table["nominal"] / table["nominal"][table["index"] > 0].mean()
    look: dict[str, Any] = {"marker": "s", "markersize": size, "linestyle": "--", "linewidth": 1, "fillstyle": "none"}
    ax.plot(scaled, color=VERMILION, label="Observed (nominal)", **look)
    return scaled


@style.styled()
def summary(study: Study) -> Figure:
    """A low figure of each scaled index with its limits, and with the nominal series if there is one analysis."""
    analyses = list(study.analyses.values())
    alone = len(analyses) == 1
    columns = len(analyses) if len(analyses) < 4 else 2 if len(analyses) == 4 else 3 if len(analyses) < 10 else 4
    lines = math.ceil(len(analyses) / columns)
    figure, axes = style.canvas(1.9 if lines == 1 else 1.2 * lines, lines, columns)
    drawn = {}
    for analysis, ax in zip(analyses, axes, strict=False):
        table = with_gaps(privacy.index_of(analysis).set_index("year"), study.timeline)
        draw_index(ax, table, point_size(len(table), 3.5 if alone else 2.7))
        if alone:
            _draw_nominal(ax, table, point_size(len(table), 3.5))
            figure.legend(loc="outside upper center", ncols=2, borderpad=0)
        else:
            ax.set_title(style.wrapped(capital(analysis.label), 72 // columns), fontsize=8.5)
        ax.axhline(1, color=GRAY, linewidth=0.5, linestyle=":", zorder=0)
        ax.set_ylim(0, None)
        style.year_axis(ax, study.timeline, analysis.result.index["year"], 12 // columns)
        drawn[analysis.label] = table["scaled"]
    for ax in axes[len(analyses) :]:
        ax.remove()
    for ax in axes[::columns]:
        ax.set_ylabel("Scaled index")
    return Figure.worded("summary", say(study, "figure_summary", drawn=drawn, **scaling(analyses)), figure)


def _previous(analysis: Analysis, table: pd.DataFrame) -> pd.Series | None:
    """The earlier index, scaled to this one's mean over the years that both have."""
    assert analysis.sample.previous is not None
    earlier = on_scale_of(table["scaled"], analysis.sample.previous.index).reindex(table.index)
    return earlier if earlier.notna().any() else None


def _index_canvas(timeline: Timeline, years: list[pd.Series], below: int) -> tuple[Canvas, list[Axes]]:
    """A panel for each series, and `below` them some for all. Separate periods stand side by side."""
    spans = np.array([np.ptp(one) + 1 for one in years])
    ends = sorted((one.min(), one.max()) for one in years)
    periods = len(years) < 4 and all(first[1] < second[0] for first, second in pairwise(ends))
    columns = len(years) if periods else 2 if len(years) > 3 else 1
    lines = math.ceil(len(years) / columns)
    heights = [2.7 if lines == 1 else 2.0] * lines + [1.15] * below
    figure, _ = style.canvas(sum(heights) + 0.5, 0)
    widths = np.maximum(spans, spans.max() / 1.5) if periods else None
    grid = figure.add_gridspec(len(heights), columns, height_ratios=heights, width_ratios=widths)
    axes = [figure.add_subplot(grid[place]) for place in range(len(years))]
    axes += [figure.add_subplot(grid[lines + line, :]) for line in range(below)]
    every = pd.concat(years)
    for place, ax in enumerate(axes):
        # On the years of all, a short series would leave most of its panel empty.
        short = place < len(years) and (periods or spans[place] < 0.6 * (np.ptp(every) + 1))
        style.year_axis(ax, timeline, years[place] if short else every, 12 // columns if place < len(years) else 12)
    return figure, axes


@style.styled()
def index(study: Study, positives: bool = False) -> Figure:
    """Observed and standardized series, a panel for each analysis, above the CV or, with `positives`, those sets."""
    analyses = list(study.analyses.values())
    cvs = pd.concat([analysis.index["cv"] for analysis in analyses])
    below = {"cv": "CV"} if cvs.max() >= _UNEVEN * cvs.min() else {}
    if positives:
        below = {"frequency": "Proportion\npositive", "n_positive": f"Positive\n{naming.units(analyses[0].settings)}"}
    figure, axes = _index_canvas(study.timeline, [analysis.result.index["year"] for analysis in analyses], len(below))
    lower = axes[len(analyses) :]
    ranges, overlaid, apart = [], set(), []
    for place, (analysis, ax) in enumerate(zip(analyses, axes, strict=False)):
        table = with_gaps(privacy.index_of(analysis).set_index("year"), study.timeline)
        draw_index(ax, table, point_size(len(table)))
        observed = _draw_nominal(ax, table, point_size(len(table)))
        if spec := analysis.settings.previous_index:
            earlier = _previous(analysis, table)
            if earlier is None:
                apart.append(analysis.label)
            else:
                ax.plot(earlier, color=GREEN, marker="^", linestyle=":", label=style.wrapped(spec.label, 40))
                overlaid.add(spec.label)
        ax.set(ylabel="Scaled index", ylim=(0, None))
        ranges.append((analysis.label, table["scaled"], table["scaled"].dropna().iloc[-1], observed))
        look: dict[str, Any] = {"color": _APART[place % 4], "marker": MARKERS[place % 7], "markersize": 3}
        for panel, column in zip(lower, below, strict=True):
            panel.plot(table[column], label=style.wrapped(capital(analysis.label)), linewidth=1, clip_on=False, **look)
    for ax, label in zip(lower, below.values(), strict=True):
        ax.set(ylabel=label, ylim=(0, 1.08 * ax.get_ylim()[1]))
    if len(analyses) > 1 and lower:
        longest = max(len(line) for one in analyses for line in style.wrapped(one.label).split("\n"))
        figure.legend(handles=list(lower[0].lines), loc="outside lower center", ncols=max(95 // (longest + 8), 1))
    handles = {str(line.get_label()): line for ax in axes[: len(analyses)] for line in ax.lines}
    figure.legend(list(handles.values()), list(handles), loc="outside upper center", ncols=3)
    style.letter(axes, [capital(analysis.label) for analysis in analyses] + [""] * len(below))
    axes[-1].set_xlabel("Year")
    facts = {
        "ranges": ranges,
        "overlaid": sorted(overlaid),
        "apart": apart,
        "positives": positives,
        "has_cvs": "cv" in below,
    }
    return Figure.worded("index", say(study, "figure_index", **facts, **scaling(analyses)), figure)


@style.styled()
def nominal(scope: SetGroup) -> Figure:
    """Nominal CPUE and the proportion positive by year."""
    settings = scope.settings
    table = nominal_series(scope.sets["year"], scope.sets["cpue"].to_numpy())
    table = with_gaps(table.drop(privacy.withheld_years(scope)).reindex(table.index), scope.timeline)
    figure, axes = style.canvas(3.3, 2, sharex=True)
    labels = {"nominal": naming.cpue_label(settings), "frequency": "Proportion positive"}
    for ax, (column, label) in zip(axes, labels.items(), strict=True):
        ax.plot(table[column], color=BLUE, marker="o", markersize=point_size(len(table)), clip_on=False)
        ax.set(ylabel=style.wrapped(label, 24), ylim=(0, None))
    style.letter(axes)
    style.year_axis(axes[1], scope.timeline, table.index)
    axes[1].set_xlabel("Year")
    text = say(scope, "figure_nominal", means=table["nominal"], shares=table["frequency"])
    return Figure.worded(slug("nominal", scope.tag), text, figure)


@style.styled()
def catch_by_area(scope: SetGroup) -> Figure:
    """The catch by year: in each area, where there are areas, and in all."""
    settings, sets = scope.settings, scope.sets
    thin = privacy.withheld(scope, [sets["year"]])
    totals = sets["catch"].mask(thin).groupby(sets["year"]).sum(min_count=1)
    figure, axes = style.canvas(4 if "area" in sets else 3, 1 + ("area" in sets), sharex=True)
    noun = "Catch" if settings.effort or settings.catch_table else "Sum of CPUE"
    units = settings.catch_units or ("fish" if scope.has_counts else "")
    axis = f"{noun} ({units})" if units and noun == "Catch" else noun
    hidden, areas = thin, None
    if "area" in sets:
        groups = [sets["year"], areas_of(sets)]
        hidden = privacy.withheld(scope, groups)
        cells = sets["catch"].mask(hidden).groupby(groups, observed=True).sum(min_count=1).unstack()
        cells = with_gaps(cells, scope.timeline)
        cells = cells.dropna(axis=1, how="all") if cells.notna().any(axis=None) else cells
        largest = cells.sum().nlargest(len(COLORS)).index
        for place, area in enumerate(area for area in cells if area in largest):
            axes[0].plot(cells[area], color=COLORS[place], marker=MARKERS[place], linewidth=1)
        names = [style.wrapped(area, 22) for area in cells if area in largest]
        figure.legend(axes[0].lines, names, loc="outside upper center", ncols=min(len(names), 4))
        axes[0].set(ylabel=axis, ylim=(0, None))
        areas = {"n_shown": len(largest), "n": cells.shape[1], "largest": largest[0] if np.nansum(cells) else ""}
    axes[-1].bar(totals.index, totals, 0.8 / scope.timeline.per_year, color=GRAY)
    axes[-1].set(ylabel=axis, xlabel="Year")
    style.letter(axes)
    style.year_axis(axes[-1], scope.timeline, totals.index)
    share = privacy.hidden_share(settings, sets, hidden)
    text = say(scope, "figure_catch", noun=noun, totals=totals, areas=areas, hidden=share)
    return Figure.worded(slug("catch", scope.tag), text, figure)

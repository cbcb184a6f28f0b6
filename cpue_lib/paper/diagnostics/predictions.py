"""How well the whole model predicts each set, and whether the areas share its trend."""

import math
from functools import partial

import numpy as np
import pandas as pd

from cpue_lib.paper.blocks import Figure
from cpue_lib.paper.figures import style
from cpue_lib.paper.figures.basemap import placed
from cpue_lib.paper.figures.diagnostics import by_factor
from cpue_lib.paper.figures.gridded import Grid
from cpue_lib.paper.figures.series import with_gaps
from cpue_lib.paper.finding import Diagnostic, Finding, asked
from cpue_lib.privacy import withholding as privacy
from cpue_lib.privacy.subsets import areas_of
from cpue_lib.results.saying import say
from cpue_lib.review.diagnostics.areas import trends_by_area
from cpue_lib.review.diagnostics.predictive import fitted_sets
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording.text import slug

_PANELS = 12


def residuals(analysis: Analysis) -> Finding:
    fitted = fitted_sets(analysis.result)
    values, levels = fitted["residual"].to_numpy(), analysis.sample.variables.loc[fitted.index, analysis.factors]
    boxes = by_factor(analysis, values, levels, None, "quantile-residuals")
    calibration, gap = _calibration(analysis, fitted)
    text = say(analysis, "finding_residuals", mean=values.mean(), sd=values.std(), gap=gap)
    return Finding(text, [boxes, _residual_map(analysis, fitted), calibration])


@style.styled()
def _residual_map(analysis: Analysis, fitted: pd.DataFrame) -> Figure | None:
    settings, sets = analysis.settings, placed(analysis.sets.loc[fitted.index])
    if sets.empty or (grid := Grid.of(settings, sets)).hidden.all():
        return None
    values = fitted["residual"][sets.index].to_numpy()
    cells = grid.cells(values, "sum") / np.sqrt(grid.cells(values, "size"))
    figure = grid.draw(cells, np.arange(-3, 4), "RdBu_r", "Mean residual, in standard errors", "both")
    hidden = privacy.hidden_share(settings, sets, grid.hidden)
    text = say(
        analysis, "figure_residual_map", hidden=hidden, beyond=(cells.abs() > 2).mean(), **grid.facts(cells.abs())
    )
    return Figure.worded(slug("residual-map", analysis.tag), text, figure, dense=True)


@style.styled()
def _calibration(analysis: Analysis, fitted: pd.DataFrame) -> tuple[Figure, float]:
    sets = analysis.sets.loc[fitted.index]
    pairs = pd.DataFrame({"predicted": fitted["chance"], "observed": fitted["cpue"] > 0})
    tenths = pd.qcut(fitted["chance"].round(9), 10, labels=False, duplicates="drop").fillna(0)
    figure, (ax,) = style.canvas(2.6)
    means = pairs.groupby(tenths).mean()
    gap = float((means["observed"] - means["predicted"]).abs().max())
    means = means.drop(tenths[privacy.too_few(analysis.settings, sets, [tenths])].unique())
    ax.plot(means["predicted"], means["observed"], "o", color=style.BLUE)
    ax.axline((pairs["observed"].mean(),) * 2, slope=1, color="black", linewidth=0.7)
    ax.set(xlabel="Predicted proportion positive", ylabel="Observed proportion positive")
    return Figure.worded(slug("calibration", analysis.tag), say(analysis, "figure_calibration", gap=gap), figure), gap


@style.styled()
def area_trends(analysis: Analysis) -> Finding:
    settings, sets = analysis.settings, analysis.sets
    if "area" not in sets or sets["area"].nunique() < 2:
        return Finding(say(analysis, "finding_no_area_trends", has_areas=False))
    hidden = privacy.withheld(analysis, [sets["year"], areas_of(sets)])
    by_area = trends_by_area(analysis.result, sets["area"], settings.area_variable or "", ~hidden)
    if by_area is None:
        return Finding(say(analysis, "finding_no_area_trends", has_areas=True))
    implied, drifts = by_area.ratios.mul(analysis.series.scaled, axis=0), by_area.drifts
    areas = [area for area in implied if area in sets["area"].value_counts()[:_PANELS].index]
    columns = 2 if len(areas) in (2, 4) else min(len(areas), 3)
    lines = math.ceil(len(areas) / columns)
    figure, axes = style.canvas(0.4 + 1.7 * lines, lines, columns, sharey=True)
    for ax, area in zip(axes, areas, strict=False):
        ax.plot(
            with_gaps(analysis.series.scaled, analysis.timeline), "o-", color=style.BLUE, markersize=2.5, linewidth=1
        )
        ax.plot(
            with_gaps(implied[area], analysis.timeline),
            "s--",
            color=style.VERMILION,
            markersize=3,
            linewidth=1,
            fillstyle="none",
        )
        ax.set_title(style.wrapped(str(area), 28), fontweight="bold")
        style.year_axis(ax, analysis.timeline, analysis.result.index["year"], ticks=4)
    for ax in axes[len(areas) :]:
        ax.remove()
    axes[0].set_ylim(0, None)
    figure.supylabel("Scaled index", fontsize=8.5)
    figure.legend(list(axes[0].lines), ["All areas", "Implied for this area"], loc="outside upper center", ncols=2)
    worst = drifts["drift"].abs().idxmax()
    words = partial(
        say, analysis, area=worst, drift=100 * np.expm1(drifts["drift"][worst]), se=100 * drifts["se"][worst],
        n_shown=len(areas), n_areas=implied.shape[1], hidden=privacy.hidden_share(settings, sets, hidden),
    )  # fmt: skip
    shown = Figure.worded(slug("area-trends", analysis.tag), words("figure_area_trends"), figure)
    return Finding(words("finding_area_trends"), [shown])


DIAGNOSTICS = (
    Diagnostic("residuals", asked("residuals"), residuals),
    Diagnostic("area_trends", asked("area_trends"), area_trends),
)

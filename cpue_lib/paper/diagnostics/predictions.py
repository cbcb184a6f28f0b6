"""How well the whole model predicts each set, and whether the areas share its trend."""

import math

import numpy as np
import pandas as pd

from cpue_lib.model.terms.coding import is_factor
from cpue_lib.paper.blocks import Figure, slug
from cpue_lib.paper.diagnostics.finding import Finding, Offer, asked
from cpue_lib.paper.figures import style
from cpue_lib.paper.figures.basemap import placed
from cpue_lib.paper.figures.diagnostics import by_factor
from cpue_lib.paper.figures.gridded import Grid
from cpue_lib.paper.figures.series import with_gaps
from cpue_lib.privacy import withholding as privacy
from cpue_lib.privacy.subsets import areas_of
from cpue_lib.review.checks.check import scaled_of
from cpue_lib.review.diagnostics import areas as area_ratios
from cpue_lib.review.diagnostics.predictive import fitted_sets
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording import naming
from cpue_lib.wording.text import escape, fixed, percent

_PANELS = 12


def residuals(analysis: Analysis) -> Finding:
    fitted, settings, variables = fitted_sets(analysis.result), analysis.settings, analysis.sample.variables
    factors = [name for name in variables if is_factor(variables[name]) and name not in settings.random_intercepts]
    values = fitted["residual"].to_numpy()
    boxes = by_factor(
        analysis,
        values,
        variables.loc[fitted.index, factors],
        "Quantile residuals of the whole model",
        "quantile-residuals",
    )
    calibration, gap = _calibration(analysis, fitted)
    text = (
        "Randomized quantile residuals (Dunn and Smyth 1996) judge zeros and positive catches together, and are "
        f"standard normal if the model is right. These had a mean of {fixed(values.mean(), 2)} and a standard "
        f"deviation of {fixed(values.std(), 2)}. With the {escape(naming.units(settings))} in tenths by their "
        f"predicted chance of a catch, the observed proportion positive was at most {100 * gap:.1f} percentage points "
        "from the predicted one."
    )
    return Finding("Quantile residuals", text, [boxes, _residual_map(analysis, fitted), calibration])


@style.styled()
def _residual_map(analysis: Analysis, fitted: pd.DataFrame) -> Figure | None:
    settings, sets = analysis.settings, placed(analysis.sets.loc[fitted.index])
    if sets.empty or (grid := Grid.of(settings, sets)).hidden.all():
        return None
    values = fitted["residual"][sets.index].to_numpy()
    cells = grid.cells(values, "sum") / np.sqrt(grid.cells(values, "size"))
    figure = grid.draw(cells, np.arange(-3, 4), "RdBu_r", "Mean residual, in standard errors", "both")
    caption = (
        f"The mean quantile residual in cells of {grid.size:g}°{naming.in_analysis(analysis)}, divided by its "
        "standard error. In red cells the catches tend to rank high among those that the model allows, and in blue "
        f"cells low.{privacy.remark(settings, sets, grid.hidden, 'Cells')}"
    )
    alt = (
        f"Of {len(cells):,} cells, {percent((cells.abs() > 2).mean())} lie beyond 2 standard errors. The most "
        f"extreme is at {grid.centre(cells.abs().idxmax())}."
    )
    return Figure(slug("residual-map", analysis.label), caption, alt, figure, dense=True)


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
    caption = (
        f"Observed against predicted proportion positive{naming.in_analysis(analysis)}, for the "
        f"{escape(naming.units(analysis.settings))} in tenths by their predicted chance."
    )
    alt = f"The points lie within {gap:.2f} of the line of equality."
    return Figure(slug("calibration", analysis.label), caption, alt, figure), gap


@style.styled()
def area_trends(analysis: Analysis) -> Finding:
    settings, sets, title = analysis.settings, analysis.sets, "Trends by area"
    if "area" not in sets or sets["area"].nunique() < 2:
        return Finding(title, "With fewer than two areas, there are no trends to compare.")
    hidden = privacy.withheld(analysis, [sets["year"], areas_of(sets)])
    found = area_ratios.area_trends(analysis.result, sets["area"], settings.area_variable or "", ~hidden)
    if found is None:
        return Finding(title, "Fewer than two areas have enough years that can be shown for a trend of their own.")
    implied, drifts = found.ratios.mul(scaled_of(analysis), axis=0), found.drifts
    areas = [area for area in implied if area in sets["area"].value_counts()[:_PANELS].index]
    columns = 2 if len(areas) in (2, 4) else min(len(areas), 3)
    lines = math.ceil(len(areas) / columns)
    figure, axes = style.canvas(0.4 + 1.7 * lines, lines, columns, sharey=True)
    for ax, area in zip(axes, areas, strict=False):
        ax.plot(with_gaps(scaled_of(analysis)), "o-", color=style.BLUE, markersize=2.5, linewidth=1)
        ax.plot(with_gaps(implied[area]), "s--", color=style.VERMILION, markersize=3, linewidth=1, fillstyle="none")
        ax.set_title(style.wrapped(str(area), 28), fontweight="bold")
        style.year_axis(ax, analysis.index["year"], ticks=4)
    for ax in axes[len(areas) :]:
        ax.remove()
    axes[0].set_ylim(0, None)
    figure.supylabel("Scaled index", fontsize=8.5)
    figure.legend(list(axes[0].lines), ["All areas", "Implied for this area"], loc="outside upper center", ncols=2)
    worst = drifts["drift"].abs().idxmax()
    drift, se = (fixed(100 * value, 1) for value in (np.expm1(drifts["drift"][worst]), drifts["se"][worst]))
    text = (
        "The index implied for an area is the scaled index times that area’s observed over expected CPUE in "
        "each year, relative to that of all areas and to its own mean. Its drift comes from a quasi-Poisson "
        "regression of those ratios, in which a year with no catch counts. "
        f"The area that drifted most from the common trend was {escape(worst)}, by {drift}% a year (standard "
        f"error {se}%)."
    )
    only = f", for the {_PANELS} best sampled" * (implied.shape[1] > _PANELS)
    caption = (
        f"The index implied for each area{naming.in_analysis(analysis)}"
        f"{only}.{privacy.remark(settings, sets, hidden, 'Points', linked=True)}"
    )
    alt = f"The line of {worst} drifts most from that of all areas, by {drift}% a year."
    return Finding(title, text, [Figure(slug("area-trends", analysis.label), caption, alt, figure)])


OFFERS: list[Offer] = [(asked("residuals"), residuals), (asked("area_trends"), area_trends)]

"""The mesh, the predicted density and its error, the lasting field, and the residuals: never of confidential data."""

import numpy as np
import pandas as pd
from matplotlib.colors import CenteredNorm, LogNorm, Normalize

from cpue_lib.exhibits import naming
from cpue_lib.exhibits.blocks import Figure, slug
from cpue_lib.exhibits.figures import style
from cpue_lib.exhibits.spatial.chart import Chart
from cpue_lib.exhibits.text import amount, capital, escape, span
from cpue_lib.exhibits.years import year_name
from cpue_lib.model.diagnostics.predictive import amount_residuals
from cpue_lib.study import Analysis

_DECADES = 3


@style.styled()
def mesh(analysis: Analysis) -> Figure:
    space, units = analysis.space, naming.units(analysis.settings)
    chart = Chart(space, space.mesh.vertices)
    figure, ax = chart.canvas()
    chart.paint(ax, np.full(len(space.cells), 0.3), cmap="Blues", vmin=0, vmax=1)
    ax.triplot(*chart.place(space.mesh.vertices), space.mesh.triangles, color="0.35", linewidth=0.35, zorder=2)
    ax.plot(*chart.place(space.sets), ".", color=style.VERMILION, markersize=1.4, markeredgewidth=0, zorder=3)
    chart.frame(ax, ticks=True)
    caption = f"The mesh{naming.in_analysis(analysis)}, over the domain (blue) and the {escape(units)} (dots)."
    alt = f"The {len(space.mesh.vertices):,} vertices are about {amount(space.spacing)} km apart among the {units}."
    return Figure(slug("mesh", analysis.label), caption, alt, figure, dense=True)


@style.styled()
def densities(analysis: Analysis, chart: Chart) -> list[Figure]:
    settings, surface, where = analysis.settings, analysis.surface, naming.in_analysis(analysis)
    top = float(np.quantile(surface.density, 0.999))
    floor = max(top / 10**_DECADES, min(float(surface.density.min(axis=None)), top / 11))
    clipped = {year: values.clip(floor, top).to_numpy() for year, values in surface.density.items()}
    label, figures = style.wrapped(naming.cpue_label(settings), 80), []
    for years, canvas in chart.pages(clipped, label, cmap="viridis", norm=LogNorm(floor, top)):
        caption = (
            f"Predicted CPUE of {escape(settings.species)} by year, {span(years)}{where}. All years share one "
            "logarithmic scale, and values beyond its ends take their colors."
        )
        peaks = surface.density[years].max()
        alt = f"The highest value, {amount(peaks.max())}, is in {year_name(peaks.idxmax())}."
        figures.append(Figure(slug("density", str(years[0]), analysis.label), caption, alt, canvas, dense=True))
    errors = {year: values.to_numpy() for year, values in surface.error.items()}
    scale = Normalize(0, float(np.nanmax(surface.error)))
    for years, canvas in chart.pages(errors, "Standard error of ln CPUE", cmap="magma_r", norm=scale):
        caption = f"The uncertainty of the predicted CPUE by year, {span(years)}{where}. Darker is less certain."
        medians = surface.error[years].median()
        alt = f"The median standard error is largest in {year_name(medians.idxmax())}, at {medians.max():.2f}."
        figures.append(Figure(slug("density-error", str(years[0]), analysis.label), caption, alt, canvas, dense=True))
    return figures


@style.styled()
def lasting(analysis: Analysis, chart: Chart) -> Figure | None:
    models, values = [model for model in analysis.result.models if model.fields["sd"]], analysis.surface.lasting
    if not models:
        return None
    panels = {capital(model.family.title): values[model.part].to_numpy() for model in models}
    scale = CenteredNorm(0, float(np.nanmax(np.abs(values))))
    _, canvas = next(chart.pages(panels, "Effect on the linear predictor", cmap="RdBu_r", norm=scale))
    caption = (
        f"The lasting field{naming.in_analysis(analysis)}: where catches were higher (red) or lower (blue) over all "
        "years than the other terms predict."
    )
    alt = f"The field runs from {np.nanmin(values):.1f} to {np.nanmax(values):.1f}."
    return Figure(slug("lasting-field", analysis.label), caption, alt, canvas, dense=True)


@style.styled()
def residuals(analysis: Analysis, chart: Chart) -> Figure:
    model, space, units = analysis.result.amount, analysis.space, naming.units(analysis.settings)
    points, side = space.sets[model.sets.frame.index], space.extent / 70
    frame = pd.DataFrame({"x": points[:, 0], "y": points[:, 1], "residual": amount_residuals(analysis.result)})
    squares = frame.groupby(list((points // side).T))
    means = squares.mean()
    scores = means["residual"] * np.sqrt(squares.size())
    figure, ax = chart.canvas()
    dots = ax.scatter(
        *chart.place(means[["x", "y"]].to_numpy()), 14, scores, cmap="RdBu_r", vmin=-4, vmax=4, edgecolor="0.5",
        linewidth=0.2, zorder=3,
    )  # fmt: skip
    chart.frame(ax, ticks=True)
    figure.colorbar(dots, location="bottom", shrink=0.5, aspect=30, extend="both", label="Standardized mean residual")
    caption = (
        f"Quantile residuals of the {model.family.title}{naming.in_analysis(analysis)}, given the fitted fields. Each "
        f"dot is the mean of the {escape(units)} of all years in a square of {amount(side)} km, times the square root "
        "of their number. A patch of one color is a pattern that the fields missed."
    )
    alt = f"Of {len(scores):,} dots, {int((scores.abs() > 2).sum()):,} lie beyond 2 on either side."
    return Figure(slug("residual-map", analysis.label), caption, alt, figure, dense=True)

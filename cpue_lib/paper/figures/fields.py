"""The mesh, the predicted density and its error, the fields, and the residuals: never of confidential data."""

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm, Normalize

from cpue_lib.paper.blocks import Figure
from cpue_lib.paper.figures import style
from cpue_lib.paper.figures.chart import Chart
from cpue_lib.results.saying import say
from cpue_lib.review.diagnostics.predictive import amount_residuals
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording import naming
from cpue_lib.wording.text import amount, capital, slug

_DECADES = 3


@style.styled()
def mesh(analysis: Analysis) -> Figure:
    space = analysis.space
    chart = Chart(space, space.mesh.vertices, analysis.timeline)
    figure, ax = chart.canvas(6)
    chart.paint(ax, np.full(len(space.cells), 0.3), cmap="Blues", vmin=0, vmax=1)
    ax.triplot(*chart.place(space.mesh.vertices), space.mesh.triangles, color="0.35", linewidth=0.35, zorder=2)
    size = float(np.clip(120 / np.sqrt(len(space.sets)), 1.4, 5))
    ax.plot(*chart.place(space.sets), ".", color=style.VERMILION, markersize=size, markeredgewidth=0, zorder=3)
    chart.frame(ax, ticks=True)
    text = say(analysis, "figure_mesh", n=len(space.mesh.vertices), spacing=space.spacing)
    return Figure.worded(slug("mesh", analysis.tag), text, figure, dense=True)


@style.styled()
def densities(analysis: Analysis, chart: Chart) -> list[Figure]:
    settings, surface = analysis.settings, analysis.surface
    top = float(np.quantile(surface.density, 0.999))
    floor = max(top / 10**_DECADES, min(float(surface.density.min(axis=None)), top / 11))
    clipped = {year: values.clip(floor, top).to_numpy() for year, values in surface.density.items()}
    label, figures = style.wrapped(naming.cpue_label(settings), 80), []
    for years, canvas in chart.pages(clipped, label, cmap="viridis", norm=LogNorm(floor, top)):
        text = say(analysis, "figure_density", covered=years, peaks=surface.density[years].max())
        figures.append(
            Figure.worded(slug("density", analysis.timeline.key(years[0]), analysis.tag), text, canvas, dense=True)
        )
    errors = {year: values.to_numpy() for year, values in surface.error.items()}
    scale = Normalize(0, float(np.nanmax(surface.error)))
    for years, canvas in chart.pages(errors, "Standard error of ln CPUE", cmap="magma_r", norm=scale):
        text = say(analysis, "figure_density_error", covered=years, medians=surface.error[years].median())
        figures.append(
            Figure.worded(
                slug("density-error", analysis.timeline.key(years[0]), analysis.tag), text, canvas, dense=True
            )
        )
    return figures


@style.styled()
def lasting(analysis: Analysis, chart: Chart) -> Figure | None:
    """Map the lasting field, with any trend field beside it. A field that is flat is left out."""
    models, surface, panels, shown = analysis.result.models, analysis.surface, {}, set()
    for key, name, values in (("sd", "lasting", surface.lasting), ("trend_sd", "trend", surface.trend)):
        for model in (model for model in models if model.fields.get(key)):
            title = f"{capital(name)} field" if len(models) == 1 else f"{capital(model.family.label)}: {name}"
            # On one scale the strongest field would leave the others blank.
            largest = values[model.part].abs().max()
            panels[f"{title}, ±{amount(float(f'{largest:.2g}'))}"] = values[model.part].to_numpy() / largest
            shown.add(name)
    if not panels:
        return None
    _, canvas = next(chart.pages(panels, "Share of the largest effect", cmap="RdBu_r", norm=Normalize(-1, 1)))
    text = say(analysis, "figure_fields", shown=shown, covered=analysis.result.index["year"], panels=list(panels))
    return Figure.worded(slug("lasting-field", analysis.tag), text, canvas, dense=True)


@style.styled()
def residuals(analysis: Analysis, chart: Chart) -> Figure:
    model, space = analysis.result.amount, analysis.space
    points, side = space.sets[model.sets.frame.index], space.extent / 70
    frame = pd.DataFrame({"x": points[:, 0], "y": points[:, 1], "residual": amount_residuals(analysis.result)})
    squares = frame.groupby(list((points // side).T))
    means = squares.mean()
    scores = means["residual"] * np.sqrt(squares.size())
    figure, ax = chart.canvas(3.9)  # So that it shares a page with the fields.
    dots = ax.scatter(
        *chart.place(means[["x", "y"]].to_numpy()), 9, scores, cmap="RdBu_r", vmin=-4, vmax=4, edgecolor="0.5",
        linewidth=0.2, zorder=3,
    )  # fmt: skip
    chart.frame(ax, ticks=True)
    chart.name_areas(ax, analysis)
    location = "left" if chart.shape > 0.7 else "bottom"
    figure.colorbar(dots, location=location, shrink=0.6, aspect=30, extend="both", label="Standardized mean residual")
    text = say(
        analysis, "figure_field_residuals", fit=model, side=side, n=len(scores), n_beyond=(scores.abs() > 2).sum()
    )
    return Figure.worded(slug("residual-map", analysis.tag), text, figure, dense=True)

"""The mesh, the predicted density and its error, the fields, and the residuals: never of confidential data."""

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm, Normalize

from cpue_lib.paper.blocks import Figure, slug
from cpue_lib.paper.figures import style
from cpue_lib.paper.spatial.chart import Chart
from cpue_lib.paper.years import year_name
from cpue_lib.review.diagnostics.predictive import amount_residuals
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording import naming
from cpue_lib.wording.text import amount, capital, escape, span

_DECADES = 3


@style.styled()
def mesh(analysis: Analysis) -> Figure:
    space, units = analysis.space, naming.units(analysis.settings)
    chart = Chart(space, space.mesh.vertices)
    figure, ax = chart.canvas(6)
    chart.paint(ax, np.full(len(space.cells), 0.3), cmap="Blues", vmin=0, vmax=1)
    ax.triplot(*chart.place(space.mesh.vertices), space.mesh.triangles, color="0.35", linewidth=0.35, zorder=2)
    size = float(np.clip(120 / np.sqrt(len(space.sets)), 1.4, 5))
    ax.plot(*chart.place(space.sets), ".", color=style.VERMILION, markersize=size, markeredgewidth=0, zorder=3)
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
            "logarithmic scale, and a value beyond it takes the color of its end."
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
    """With any trend field beside it. A field that is flat is left out."""
    models, surface, years = analysis.result.models, analysis.surface, span(analysis.index["year"])
    kinds = {
        "sd": ("lasting", surface.lasting, "The lasting field is where the model puts catches above (red) or below "
               "(blue) what its other terms predict."),
        "trend_sd": ("trend", surface.trend, f"The trend field is what each place gained (red) or lost (blue) over "
                     f"{years}, beyond the change that all places shared."),
    }  # fmt: skip
    panels, meanings = {}, {}
    for key, (name, values, meaning) in kinds.items():
        for model in (model for model in models if model.fields.get(key)):
            title = f"{capital(name)} field" if len(models) == 1 else f"{capital(model.family.label)}: {name}"
            # On one scale the strongest field would leave the others blank.
            largest = values[model.part].abs().max()
            panels[f"{title}, ±{amount(float(f'{largest:.2g}'))}"] = values[model.part].to_numpy() / largest
            meanings[name] = meaning
    if not panels:
        return None
    _, canvas = next(chart.pages(panels, "Share of the largest effect", cmap="RdBu_r", norm=Normalize(-1, 1)))
    caption = (
        f"The spatial pattern{naming.in_analysis(analysis)}. {' '.join(meanings.values())} The number above a map "
        "is the size of its largest effect on the linear predictor."
    )
    alt = f"The maps, each with its largest effect: {'; '.join(panels)}."
    return Figure(slug("lasting-field", analysis.label), caption, alt, canvas, dense=True)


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
    caption = (
        f"Quantile residuals of the {model.family.title}{naming.in_analysis(analysis)}, given the fitted fields. Each "
        f"dot is the mean of that model’s residuals over all years in a square {amount(side)} km wide, times the "
        "square root of their number. A wide patch of one color would suggest a pattern that the fields missed."
    )
    alt = f"Of {len(scores):,} dots, {int((scores.abs() > 2).sum()):,} lie beyond 2 on either side."
    return Figure(slug("residual-map", analysis.label), caption, alt, figure, dense=True)

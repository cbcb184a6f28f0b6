"""The results of a model with fields: what was fitted, where the stock was, and what the fields did to the index."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import FuncFormatter

from cpue_lib.errors import Failure
from cpue_lib.paper.blocks import Cell, Figure, Row, Table
from cpue_lib.paper.facts import tell
from cpue_lib.paper.figures import fields, style
from cpue_lib.paper.figures.chart import Chart
from cpue_lib.paper.figures.overlays import over_the_index
from cpue_lib.paper.figures.series import with_gaps
from cpue_lib.paper.finding import Finding
from cpue_lib.paper.tables.yearly import heading_of, year_rows
from cpue_lib.privacy import withholding as privacy
from cpue_lib.results.saying import say
from cpue_lib.review.checks.fields import far_from_sets
from cpue_lib.review.diagnostics.refits import finer_mesh_refit, refit_without_fields
from cpue_lib.series.comparing import on_scale_of, percent_from, trends
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording.text import BLANK, amount, capital, degrees, fixed, percent, slug

_HEADINGS = {
    "range": "Range (km)",
    "sd": "SD, lasting",
    "yearly_sd": "SD, yearly",
    "trend_range": "Range of trend (km)",
    "trend_sd": "SD, trend",
}


def findings(analysis: Analysis) -> list[Finding]:
    if not analysis.sample.space:
        return []
    return [_fitted(analysis), *_mapped(analysis), *_shifts(analysis), *_compared(analysis)]


def _fitted(analysis: Analysis) -> Finding:
    models, rows = analysis.result.models, []
    data = pd.DataFrame([{"submodel": model.family.label, **model.fields} for model in models])
    ranges: dict[str, dict[str, float]] = {"range": {}, "trend_range": {}}
    for model in models:
        fitted = model.fields
        cells = {key: fixed(value, 3 if key == "trend_sd" else 2) for key, value in fitted.items()}
        # A field that is flat has no range.
        for key, varies in (
            ("range", fitted["sd"] or fitted.get("yearly_sd")),
            ("trend_range", fitted.get("trend_sd")),
        ):
            cells[key] = amount(fitted[key]) if varies else BLANK
            ranges[key] |= {model.family.title: fitted[key]} if varies else {}
        rows.append(Row([capital(model.family.title), *(cells.get(key, BLANK) for key in _HEADINGS if key in data)]))
    header: list[Cell] = ["Model", *(heading for key, heading in _HEADINGS.items() if key in data)]
    words = partial(
        say, analysis, has_trend="trend_sd" in data, has_yearly="yearly_sd" in data, several=len(models) > 1
    )
    table = Table(
        slug("fields", analysis.tag),
        words("table_fields").markdown,
        [header],
        rows,
        data,
        "l" + "r" * (len(header) - 1),
    )
    text = words("spatial_ranges", ranges=ranges["range"], trend_ranges=ranges["trend_range"])
    return Finding(text, [table, None if analysis.settings.is_confidential else fields.mesh(analysis)])


def _mapped(analysis: Analysis) -> list[Finding]:
    if analysis.settings.is_confidential:
        return [Finding(say(analysis, "spatial_not_mapped"))]
    chart, surface = Chart(analysis.space, analysis.space.cells, analysis.timeline), analysis.surface
    error, pattern = float(np.nanmedian(surface.error)), fields.lasting(analysis, chart)
    text = say(
        analysis, "spatial_predictions", every_year=len(surface.density.columns) == len(analysis.index),
        large_error=error if error > 2 * analysis.index["cv"].median() else None,
    )  # fmt: skip
    return [
        Finding(text, fields.densities(analysis, chart)),
        Finding(
            say(analysis, "spatial_pattern", has_pattern=bool(pattern)), [pattern, fields.residuals(analysis, chart)]
        ),
    ]


def _shifts(analysis: Analysis) -> list[Finding]:
    settings, (far, unsampled) = analysis.settings, far_from_sets(analysis)
    hidden, shifts, z = privacy.thin_years(settings, analysis.sets), analysis.surface.shifts, settings.limit_multiplier
    data = pd.DataFrame(index=shifts.index.difference(hidden).rename("year"))
    for name, source in (("x", "x"), ("y", "y"), ("share", "log_share")):
        for end, side in (("", 0), ("_lcl", -z), ("_ucl", z)):
            value = shifts[source] + side * shifts[f"{source}_se"]
            data[name + end] = 100 * np.exp(value).clip(upper=1) if name == "share" else value
    if data.empty:
        return []
    data["unsampled"], on_earth = unsampled, analysis.space.projection is not None
    labels = {"x": "Longitude", "y": "Latitude"} if on_earth else {"x": "x (km)", "y": "y (km)"}
    labels["share"] = "Effective area (%)"

    def said(name: str, value: float, _tick: object = None) -> str:
        return degrees(value, "EW" if name == "x" else "NS", 2) if on_earth and name != "share" else fixed(value, 1)

    columns = [
        column
        for name in labels
        for column in (
            [said(name, value) for value in data[name]],
            [f"{said(name, a)} to {said(name, b)}" for a, b in data[[f"{name}_lcl", f"{name}_ucl"]].to_numpy()]
            if name == "share"
            else [fixed(value, 2 if on_earth else 1) for value in data[f"{name}_ucl"] - data[name]],
        )
    ]
    header: list[list[Cell]] = [
        ["", ("Center of gravity", 4), ("Effective area", 2), ""],
        [heading_of(analysis.timeline), labels["x"], "±", labels["y"], "±", "% of domain", "Limits", "Unsampled"],
    ]
    ends, share = data.iloc[[0, -1][: len(data)]], data["share"]
    words = partial(
        tell,
        analysis,
        far=far,
        omits_years=len(shifts) < len(analysis.index),
        on_earth=on_earth,
        ends=list(ends.itertuples()),
        shares=share if np.ptp(share) >= 1 and not share.agg(["idxmin", "idxmax"]).isin(ends.index).all() else None,
    )
    rows = year_rows(analysis.timeline, data.index, *columns, map(percent, data["unsampled"]), hidden=hidden)
    table = Table(
        slug("shifts", analysis.tag), words("table_shifts").markdown, header, rows, data.reset_index(), "l" + "r" * 7
    )
    with style.styled():
        canvas, axes = style.canvas(5, 3, sharex=True)
        drawn = with_gaps(data, analysis.timeline)
        for ax, (name, label) in zip(axes, labels.items(), strict=True):
            arms = [drawn[name] - drawn[f"{name}_lcl"], drawn[f"{name}_ucl"] - drawn[name]]
            ax.errorbar(drawn.index, drawn[name], arms, color=style.BLUE, marker="o", markersize=3, elinewidth=0.7)
            ax.set_ylabel(label)
            if on_earth and name != "share":
                ax.yaxis.set_major_formatter(FuncFormatter(partial(said, name)))
        style.year_axis(axes[-1], analysis.timeline, drawn.index)
        axes[-1].set_xlabel("Year")
    return [Finding(words("spatial_shifts"), [table, Figure.worded(table.name, words("figure_shifts"), canvas)])]


def _compared(analysis: Analysis) -> list[Finding]:
    scaled, others, compared = analysis.series.scaled, {}, list[dict[str, Any]]()
    rivals = {
        "Without fields": refit_without_fields(analysis),
        "Finer mesh": finer_mesh_refit(analysis),
        "Stratified mean": privacy.index_of(analysis).set_index("year").get("design_mean"),
    }
    for rival, series in rivals.items():
        if isinstance(series, Failure):
            compared.append({"rival": rival, "failure": series.kind})
        elif series is not None and len(gaps := percent_from(scaled, series)) > 1:
            others[rival] = on_scale_of(scaled, series)
            compared.append({"rival": rival, "slopes": trends(scaled, series), "gap": gaps.abs().mean()})
    words, shown = partial(say, analysis, compared=compared, rivals=list(others)), None
    if others:
        canvas = over_the_index(analysis, others, "With fields")
        shown = Figure.worded(slug("fields", analysis.tag), words("figure_with_fields"), canvas)
    return [Finding(words("spatial_compared"), [shown])] if compared else []

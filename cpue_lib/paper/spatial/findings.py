"""The results of a model with fields: what was fitted, where the stock was, and what the fields did to the index."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.ticker import FuncFormatter

from cpue_lib.paper.blocks import Cell, Figure, Row, Table, slug
from cpue_lib.paper.diagnostics.finding import Finding
from cpue_lib.paper.diagnostics.lines import over_the_index
from cpue_lib.paper.figures import style
from cpue_lib.paper.figures.series import with_gaps
from cpue_lib.paper.spatial import maps
from cpue_lib.paper.spatial.chart import Chart
from cpue_lib.paper.tables.yearly import year_rows
from cpue_lib.paper.words.course import shift
from cpue_lib.paper.years import year_name
from cpue_lib.privacy import withholding as privacy
from cpue_lib.review.checks.check import trend_gap, trends
from cpue_lib.review.checks.fields import far_from_sets
from cpue_lib.series.comparing import on_scale_of, percent_from
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording import naming
from cpue_lib.wording.text import BLANK, amount, capital, degrees, escape, fixed, listing, percent, whole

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
    ranges: list[str] = []
    trend_ranges: list[str] = []
    data = pd.DataFrame([{"submodel": model.family.label, **model.fields} for model in models])
    for model in models:
        own, where = model.fields, f" in the {model.family.title}" * (len(models) > 1)
        cells = {key: fixed(value, 3 if key == "trend_sd" else 2) for key, value in own.items()}
        # A field that is flat has no range.
        for key, varies, said in (
            ("range", own["sd"] or own.get("yearly_sd"), ranges),
            ("trend_range", own.get("trend_sd"), trend_ranges),
        ):
            cells[key] = amount(own[key]) if varies else BLANK
            said += [f"{cells[key]} km{where}"] * bool(varies)
        rows.append(Row([capital(model.family.title), *(cells.get(key, BLANK) for key in _HEADINGS if key in data)]))
    header: list[Cell] = ["Model", *(heading for key, heading in _HEADINGS.items() if key in data)]
    caption = (
        f"The parameters of the spatial fields{naming.in_analysis(analysis)}. Standard deviations (SD) are on the "
        f"scale of the linear predictor{', and that of the trend is per year' * ('trend_sd' in data)}. They describe "
        "the Matérn fields that the mesh approximates, whose correlation falls to about 0.14 over one range. The "
        "fields on the mesh can depart far from that near its edge, or where it is coarse beside the range."
    )
    table = Table(slug("fields", analysis.label), caption, [header], rows, data, "l" + "r" * (len(header) - 1))
    subject = "lasting and yearly fields" if "yearly_sd" in data else "lasting field"
    text = f"The range of the {subject} was {listing(ranges)}." if ranges else f"The {subject} came out flat."
    text += f" The trend field had a range of {listing(trend_ranges)}." * bool(trend_ranges)
    return Finding("", text, [table, None if analysis.settings.is_confidential else maps.mesh(analysis)])


def _mapped(analysis: Analysis) -> list[Finding]:
    if analysis.settings.is_confidential:
        return [
            Finding("", "The mesh and the predictions are not mapped, since they could show where few vessels fished.")
        ]
    chart, surface = Chart(analysis.space, analysis.space.cells), analysis.surface
    which = "year" if len(surface.density.columns) == len(analysis.index) else "each year with an index above zero"
    text, error = f"CPUE was predicted for each cell and {which}.", float(np.nanmedian(surface.error))
    if error > 2 * analysis.index["cv"].median():
        text += (
            f" The median standard error of its log was {fixed(error, 2)}, so a typical cell is far less certain "
            "than the index."
        )
    pattern = maps.lasting(analysis, chart)
    apart = "The lasting field shows where catches were higher or lower than the other terms predict. " * bool(pattern)
    apart += "A map of the residuals shows what the model left unexplained."
    return [
        Finding("", text, maps.densities(analysis, chart)),
        Finding("", apart, [pattern, maps.residuals(analysis, chart)]),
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
        ["Year", labels["x"], "±", labels["y"], "±", "% of domain", "Limits", "Unsampled"],
    ]
    what = f"center of gravity and effective area of the stock{naming.in_analysis(analysis)}"
    limits = f"with {naming.confidence(settings)} limits"
    caption = (
        f"The {what}, {limits}. Unsampled is the share of the domain over {amount(far)} km from any "
        f"{escape(naming.unit(settings))} of that year."
    ) + " Years with no index above zero are left out." * bool(len(shifts) < len(analysis.index))
    rows = year_rows(data.index, *columns, map(percent, data["unsampled"]), hidden=hidden)
    table = Table(slug("shifts", analysis.label), caption, header, rows, data.reset_index(), "l" + "r" * 7)
    centers = [
        (f"{said('y', y)}, {said('x', x)}" if on_earth else f"x = {whole(x)}, y = {whole(y)} km")
        + f" in {year_name(year)}"
        for year, x, y in data.iloc[[0, -1][: len(data)]][["x", "y"]].itertuples()
    ]
    rounded = data["share"].map(lambda share: f"{amount(float(f'{share:.2g}'))}%")
    shares, extremes = listing(rounded.iloc[[0, -1][: len(data)]]), ""
    years = data["share"].agg(["idxmin", "idxmax"])
    if not years.isin(data.index[[0, -1]]).all() and np.ptp(data["share"]) >= 1:
        extremes = ", and ranged from " + " to ".join(f"{rounded[year]} in {year_name(year)}" for year in years)
    text = (
        f"The center of gravity was at {', and at '.join(centers)}. The effective area was {shares} of the domain"
        f"{' in those years' * (len(data) > 1)}{extremes}. {shift(analysis)}"
    ).strip()
    with style.styled():
        canvas, axes = style.canvas(5, 3, sharex=True)
        drawn = with_gaps(data)
        for ax, (name, label) in zip(axes, labels.items(), strict=True):
            arms = [drawn[name] - drawn[f"{name}_lcl"], drawn[f"{name}_ucl"] - drawn[name]]
            ax.errorbar(drawn.index, drawn[name], arms, color=style.BLUE, marker="o", markersize=3, elinewidth=0.7)
            ax.set_ylabel(label)
            if on_earth and name != "share":
                ax.yaxis.set_major_formatter(FuncFormatter(partial(said, name)))
        style.year_axis(axes[-1], drawn.index)
        axes[-1].set_xlabel("Year")
    figure = Figure(slug("shifts", analysis.label), f"The {what}, {limits}.", text, canvas)
    if settings.spatial and settings.spatial.yearly == "none":
        text += " The field was the same in every year, so it could not follow a shift."
    return [Finding("", text, [table, figure])]


def _compared(analysis: Analysis) -> list[Finding]:
    index, others, sentences = analysis.index.set_index("year"), {}, []
    own, strata = index["scaled"], privacy.index_of(analysis).set_index("year").get("design_mean")
    rivals = {
        "Without fields": ("the same model without fields", analysis.without_fields),
        "Finer mesh": ("the model on a finer mesh", analysis.finer),
        "Stratified mean": ("the design-based mean", strata),
    }
    for label, (subject, series) in rivals.items():
        if isinstance(series, str):
            sentences.append(f"{capital(subject)} could not be fitted: {series}.")
        elif series is not None and len(gaps := percent_from(own, series)) > 1:
            others[label] = other = on_scale_of(own, series)
            sentences.append(
                f"{capital(subject)} gave a trend {trend_gap(*trends(own, other))} than that of this index, and a "
                f"scaled series that differed from it by {gaps.abs().mean():.1f}% on average."
            )
    text, figures = " ".join(sentences), []
    if others:
        caption = (
            f"The scaled index with fields{naming.in_analysis(analysis)} and its "
            f"{naming.confidence(analysis.settings)} limits, beside {listing(rivals[label][0] for label in others)}."
        )
        canvas = over_the_index(analysis, others, "With fields")
        figures.append(Figure(slug("fields", analysis.label), caption, text, canvas))
    return [Finding("", escape(text), figures)] if text else []

"""The results of a model with fields: what was fitted, where the stock was, and what the fields did to the index."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.ticker import FuncFormatter

from cpue_lib.exhibits import naming, privacy
from cpue_lib.exhibits.blocks import Cell, Figure, Row, Table, slug
from cpue_lib.exhibits.checks.check import signed, trends
from cpue_lib.exhibits.checks.fields import far_from_sets
from cpue_lib.exhibits.figures import style
from cpue_lib.exhibits.figures.series import with_gaps
from cpue_lib.exhibits.review.finding import Finding
from cpue_lib.exhibits.review.lines import over_the_index
from cpue_lib.exhibits.spatial import maps
from cpue_lib.exhibits.spatial.chart import Chart
from cpue_lib.exhibits.tables.build import by_year, gap_remark
from cpue_lib.exhibits.text import amount, capital, degrees, escape, fixed, listing, percent
from cpue_lib.exhibits.years import year_name
from cpue_lib.model.index.continuity import on_scale_of
from cpue_lib.study import Analysis


def findings(analysis: Analysis) -> list[Finding]:
    if not analysis.sample.space:
        return []
    return [_fitted(analysis), *_mapped(analysis), *_shifts(analysis), _compared(analysis)]


def _fitted(analysis: Analysis) -> Finding:
    models = analysis.result.models
    data = pd.DataFrame([{"submodel": model.family.label, **model.fields} for model in models])
    rows = [
        Row([capital(m.family.title), amount(m.fields["range"]) if any(sds) else "", *(fixed(sd, 2) for sd in sds)])
        for m in models
        for sds in [list(m.fields.values())[1:]]
    ]
    header: list[Cell] = ["Model", "Range (km)", "SD, lasting", *["SD, yearly"] * ("yearly_sd" in data)]
    caption = (
        f"The spatial fields{naming.in_analysis(analysis)}. The range is the distance at which the correlation falls "
        "to about 0.14, and the standard deviations (SD) are on the scale of the linear predictor."
    )
    table = Table(slug("fields", analysis.label), caption, [header], rows, data, "l" + "r" * (len(header) - 1))
    ranges = [f"{row.cells[1]} km in the {m.family.title}" for m, row in zip(models, rows, strict=True) if row.cells[1]]
    text = f"The range of the fields was {listing(ranges)}." if ranges else "The fields were flat."
    return Finding("", text, [table, None if analysis.settings.is_confidential else maps.mesh(analysis)])


def _mapped(analysis: Analysis) -> list[Finding]:
    if analysis.settings.is_confidential:
        return [
            Finding("", "The mesh and the predictions are not mapped, since they would show where few vessels fished.")
        ]
    chart, surface = Chart(analysis.space, analysis.space.cells), analysis.surface
    text = (
        "CPUE was predicted for each cell and year. The median standard error of its log was "
        f"{fixed(float(np.nanmedian(surface.error)), 2)}, so a single cell is far less certain than their mean."
        if np.nanmedian(surface.error) > 2 * analysis.index["cv"].median()
        else "CPUE was predicted for each cell and year."
    )
    apart = "The pattern that lasted over the years, and what the model left unexplained, were also mapped."
    return [
        Finding("", text, maps.densities(analysis, chart)),
        Finding("", apart, [maps.lasting(analysis, chart), maps.residuals(analysis, chart)]),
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
        f"{escape(naming.unit(settings))} of that year.{gap_remark(analysis.index['year'])}"
    )
    rows = by_year(data.index, *columns, map(percent, data["unsampled"]), hidden=hidden)
    table = Table(slug("shifts", analysis.label), caption, header, rows, data.reset_index(), "l" + "r" * 7)
    first, last = (
        f"{said('y', own['y'])}, {said('x', own['x'])}" if on_earth else f"x = {own['x']:,.0f}, y = {own['y']:,.0f} km"
        for own in (data.iloc[0], data.iloc[-1])
    )
    text = (
        f"The center of gravity was at {first} in {year_name(data.index[0])}, and at {last} in "
        f"{year_name(data.index[-1])}. The effective "
        f"area was {' to '.join(dict.fromkeys(f'{share:.0f}%' for share in data['share'].agg(['min', 'max'])))} of the "
        "domain."
    )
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
        text += " With no yearly fields, the model can hardly show a shift."
    return [Finding("", text, [table, figure])]


def _compared(analysis: Analysis) -> Finding:
    index, others, sentences = analysis.index.set_index("year"), {}, []
    own, strata = index["scaled"], index.get("design_mean")
    rivals = [
        ("Without fields", "Without the fields, the same terms", analysis.without_fields),
        ("Finer mesh", "On a mesh of twice the vertices, the model", analysis.finer),
        ("Stratified mean", "The design-based mean", strata if strata is not None and strata.count() > 1 else None),
    ]
    for label, subject, series in rivals:
        if isinstance(series, str):
            sentences.append(f"{subject} could not be fitted: {series}.")
        elif series is not None:
            others[label] = other = on_scale_of(own, series)
            (ours, theirs), gap = trends(own, other), 100 * (other / own - 1).abs().mean()
            sentences.append(
                f"{subject} gave an unweighted slope of {signed(theirs)} a year, against {signed(ours)}, and a "
                f"scaled series that differed from this index by {gap:.1f}% on average."
            )
    caption = (
        f"The index with fields{naming.in_analysis(analysis)} and its limits, under the same index by other means."
    )
    text = " ".join(sentences)
    canvas = over_the_index(analysis, others, "With fields")
    return Finding(
        "", escape(text), [Figure(slug("fields", analysis.label), caption, text, canvas) if others else None]
    )

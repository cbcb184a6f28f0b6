"""Tables of the index."""

import pandas as pd

from cpue_lib.exhibits import naming, privacy
from cpue_lib.exhibits.blocks import Cell, Row, Table, slug
from cpue_lib.exhibits.tables.build import by_year, gap_remark, heading
from cpue_lib.exhibits.text import BLANK, capital, escape, estimates, whole
from cpue_lib.exhibits.years import year_name
from cpue_lib.study import Analysis, Study

_ESTIMATES = ["frequency", "nominal", "index", "lcl", "ucl", "cv", "scaled", "scaled_lcl", "scaled_ucl", "scaled_cv"]


def index(study: Study) -> Table:
    """The index of every analysis, one below the other."""
    rows: list[Row] = []
    for analysis in study.analyses.values():
        table = analysis.index
        if analysis.label:
            own_units = "" if _common_units(study) is not None else f": {naming.cpue_label(analysis.settings)}"
            rows.append(heading(f"{capital(analysis.label)} analysis{own_units}", 13))
        counts = (map(whole, table[name]) for name in ("n", "n_positive"))
        thin = set(map(year_name, privacy.thin_years(analysis.settings, analysis.sets)))
        for row in by_year(table["year"], *counts, *(estimates(table[name]) for name in _ESTIMATES)):
            rows.append(Row([f"{row.cells[0]}†", *row.cells[1:]]) if row.cells[0] in thin else row)
    first = next(iter(study.analyses.values())).settings
    data = pd.concat(
        {name: a.index[["year", "n", "n_positive", *_ESTIMATES]] for name, a in study.analyses.items()},
        names=["analysis"],
    )
    levels = {naming.confidence(analysis.settings) for analysis in study.analyses.values()}
    in_units = f", in {escape(units)}" if (units := _common_units(study)) else ""
    caption = (
        f"Index of abundance for {escape(naming.subject(study).species)}. *N* is the number of "
        f"{escape(naming.units(first))}, with the number (Pos.) and proportion (Freq.) that were positive. Nominal "
        f"CPUE is their plain "
        f"mean, and the standardized index the model’s estimate{in_units}. The scaled index has a mean of 1 over the "
        "years in which it is above zero, and its CV omits the error that all years share. CV is the coefficient of "
        "variation, and LCL and UCL are the lower and "
        f"upper {levels.pop() + ' ' if len(levels) == 1 else ''}"
        f"confidence limits.{max(gap_remark(a.index['year']) for a in study.analyses.values())}"
    )
    if any(a.settings.bootstrap and a.settings.bootstrap.report == "instead" for a in study.analyses.values()):
        caption += " CVs and limits come from the bootstrap, where the methods say so."
    if data["cv"].isna().any():
        caption += f" A dash ({BLANK}) is a value that cannot be estimated."
    if any(str(row.cells[0]).endswith("†") for row in rows):
        caption += f" A dagger (†) marks a year that rests on fewer than {first.min_vessels} vessels."
    header: list[list[Cell]] = [
        ["", ("Observed", 4), ("Standardized", 4), ("Scaled", 4)],
        ["Year", "N", "Pos.", "Freq.", "Nominal", "Index", "LCL", "UCL", "CV", "Index", "LCL", "UCL", "CV"],
    ]
    return Table("index", caption, header, rows, data.reset_index(level=0), "l" + "r" * 12)


def _common_units(study: Study) -> str | None:
    units = {analysis.settings.cpue_units or "" for analysis in study.analyses.values()}
    return units.pop() if len(units) == 1 else None


def side_by_side(study: Study) -> Table | None:
    """Index, CV and nominal CPUE of analyses that share years."""
    joint = pd.concat(
        {name: a.index.set_index("year")[["index", "cv", "nominal"]] for name, a in study.analyses.items()}, axis=1
    ).sort_index()
    if len(joint) == sum(len(analysis.index) for analysis in study.analyses.values()):
        return None
    header: list[list[Cell]] = [
        ["", *((capital(name), 3) for name in study.analyses)],
        ["Year", *["Standardized", "CV", "Nominal"] * len(study.analyses)],
    ]
    rows = by_year(joint.index, *(estimates(values) for _, values in joint.items()))
    in_units = f" ({escape(units)})" if (units := _common_units(study)) else ""
    caption = f"Standardized and nominal CPUE{in_units} in each analysis, with the CV of the standardized index."
    data = joint.set_axis([f"{name} {column}" for name, column in joint.columns], axis=1).reset_index()
    return Table("analyses", caption + gap_remark(joint.index), header, rows, data, "l" + "r" * joint.shape[1])


def components(analysis: Analysis) -> Table | None:
    """Each year's p and c, with their standard errors, for a model of two parts."""
    if not analysis.settings.is_delta:
        return None
    data = analysis.index[["year", "p", "p_se", "c", "c_se", "index"]]
    header: list[list[Cell]] = [
        ["", ("Probability of a catch, p", 2), ("Mean positive CPUE, c", 2), ""],
        ["Year", "Estimate", "SE", "Estimate", "SE", "Index"],
    ]
    rows = by_year(data["year"], *(estimates(data[name]) for name in data.columns[1:]))
    caption = (
        f"The two parts of the index{naming.in_analysis(analysis)}, with their standard errors (SE). The index is "
        f"their product.{gap_remark(data['year'])}"
    )
    return Table(slug("components", analysis.label), caption, header, rows, data, "lrrrrr")

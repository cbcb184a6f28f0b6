"""Tables of the index."""

import math

import pandas as pd

from cpue_lib.paper.blocks import Cell, Row, Table, slug
from cpue_lib.paper.tables.build import heading
from cpue_lib.paper.tables.yearly import absent_remark, year_rows
from cpue_lib.paper.years import year_name
from cpue_lib.privacy import withholding as privacy
from cpue_lib.study.analysis import Analysis, Study
from cpue_lib.wording import naming
from cpue_lib.wording.text import BLANK, capital, escape, fixed, places

_COLUMNS = [
    "n", "n_positive", "frequency", "nominal", "index", "lcl", "ucl", "cv",
    "scaled", "scaled_lcl", "scaled_ucl", "scaled_cv",
]  # fmt: skip


def _decimals(values: pd.Series) -> int:
    """Four significant figures of the largest value, short of a fourth decimal, and three of the median."""
    above = values[values > 0]
    if above.empty:
        return 0
    return max(min(3 - math.floor(math.log10(above.max())), 3), places([above.median()], 0), places(above, 0) - 1)


def _column(values: pd.Series, like: pd.Series) -> list[str]:
    decimals = _decimals(like)
    return [fixed(value, decimals) for value in values]


def index(study: Study) -> Table:
    """The index of every analysis, one below the other."""
    rows: list[Row] = []
    for analysis in study.analyses.values():
        table, hidden = privacy.index_of(analysis), privacy.withheld_years(analysis)
        if analysis.label:
            own_units = "" if _common_units(study) is not None else f": {naming.cpue_label(analysis.settings)}"
            rows.append(heading(f"{capital(analysis.label)} analysis{own_units}", 13))
        thin = privacy.thin_years(analysis.settings, analysis.sets)
        unscaled, scaled = _decimals(table["index"]), _decimals(table["scaled"])
        decimals = dict.fromkeys(["nominal", "index", "lcl", "ucl"], unscaled) | {"n": 0, "n_positive": 0}
        decimals |= dict.fromkeys(["scaled", "scaled_lcl", "scaled_ucl"], scaled)
        for row in table.to_dict("records"):
            cells: list[Cell] = [fixed(row[name], decimals.get(name, 3)) for name in _COLUMNS]
            if row["year"] in hidden:
                cells[:4] = [(privacy.WITHHELD, 4)]
            rows.append(Row([year_name(row["year"]) + "†" * (row["year"] in thin), *cells]))
    first = next(iter(study.analyses.values())).settings
    data = pd.concat(
        {name: privacy.index_of(a)[["year", *_COLUMNS]] for name, a in study.analyses.items()}, names=["analysis"]
    ).astype({"n": "Int64", "n_positive": "Int64"})
    levels = {naming.confidence(analysis.settings) for analysis in study.analyses.values()}
    in_units = f", in {escape(units)}" if (units := _common_units(study)) else ""
    mean = naming.mean_of(*study.analyses.values())
    caption = (
        f"Index of abundance for {escape(naming.subject(study).species)}. *N* is the number of "
        f"{escape(naming.units(first))}, with the number (Pos.) and proportion (Freq.) that were positive. Nominal "
        f"CPUE is the plain mean of all *N*, and the standardized index the model’s estimate{in_units}. CV is the "
        "coefficient of variation, and LCL and UCL are the lower and upper "
        f"{levels.pop() + ' ' if len(levels) == 1 else ''}confidence limits. The scaled index and its limits are the "
        f"standardized ones divided by the index’s {mean}; its CV is that of the ratio, and does not enter those "
        f"limits.{absent_remark(*study.analyses.values())}"
    )
    if any(a.settings.bootstrap and a.settings.bootstrap.report == "instead" for a in study.analyses.values()):
        caption += " CVs and limits come from the bootstrap, where the methods say so."
    if data["cv"].isna().any():
        caption += f" A dash ({BLANK}) is a value that cannot be estimated."
    if any(str(row.cells[0]).endswith("†") for row in rows):
        caption += f" A dagger (†) marks a year that rests on fewer than {first.min_vessels} vessels."
    if data["n"].hasnans:
        caption += (
            f" What was observed is withheld where it rests on fewer than {first.min_vessels} vessels, or would "
            "reveal such figures by subtraction."
        )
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
        {name: privacy.index_of(a).set_index("year")[["index", "cv", "nominal"]] for name, a in study.analyses.items()},
        axis=1,
    ).sort_index()
    if len(joint) == sum(len(analysis.index) for analysis in study.analyses.values()):
        return None
    header: list[list[Cell]] = [
        ["", *((capital(name), 3) for name in study.analyses)],
        ["Year", *["Standardized", "CV", "Nominal"] * len(study.analyses)],
    ]
    columns = []
    for name, analysis in study.analyses.items():
        own, hidden = joint[name], privacy.withheld_years(analysis)
        nominal = pd.Series(_column(own["nominal"], own["index"])).mask(own.index.isin(hidden), privacy.WITHHELD)
        columns += [_column(own["index"], own["index"]), [fixed(cv, 3) for cv in own["cv"]], list(nominal)]
    rows = year_rows(joint.index, *columns)
    in_units = f" ({escape(units)})" if (units := _common_units(study)) else ""
    caption = f"Standardized and nominal CPUE{in_units} in each analysis, with the CV of the standardized index."
    data = joint.set_axis([f"{name} {column}" for name, column in joint.columns], axis=1).reset_index()
    caption += absent_remark(*study.analyses.values())
    return Table("analyses", caption, header, rows, data, "l" + "r" * joint.shape[1])


def components(analysis: Analysis) -> Table | None:
    """Each year's p and c, with their standard errors, for a model of two parts."""
    if not analysis.settings.is_delta:
        return None
    data = analysis.index[["year", "p", "p_se", "c", "c_se", "index"]]
    header: list[list[Cell]] = [
        ["", ("Probability of a catch, p", 2), ("Mean positive CPUE, c", 2), ""],
        ["Year", "Estimate", "SE", "Estimate", "SE", "Index"],
    ]
    rows = year_rows(data["year"], *(_column(data[name], data[name.removesuffix("_se")]) for name in data.columns[1:]))
    caption = (
        f"The two parts of the index{naming.in_analysis(analysis)}, with their standard errors (SE). The index is "
        f"their product.{absent_remark(analysis)}"
    )
    return Table(slug("components", analysis.label), caption, header, rows, data, "lrrrrr")

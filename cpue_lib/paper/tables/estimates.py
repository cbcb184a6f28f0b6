"""Tables of the index."""

import math

import pandas as pd

from cpue_lib.paper.blocks import Cell, Row, Table
from cpue_lib.paper.facts.index import scaling
from cpue_lib.paper.facts.sets import AbsentYears
from cpue_lib.paper.tables.build import heading
from cpue_lib.paper.tables.yearly import heading_of, year_rows
from cpue_lib.privacy import withholding as privacy
from cpue_lib.results.saying import say
from cpue_lib.study.analysis import Analysis
from cpue_lib.study.study import Study
from cpue_lib.wording import naming
from cpue_lib.wording.text import capital, fixed, places, slug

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
            rows.append(Row([study.timeline.label(row["year"]) + ("†" if row["year"] in thin else ""), *cells]))
    data = pd.concat(
        {name: privacy.index_of(a)[["year", *_COLUMNS]] for name, a in study.analyses.items()}, names=["analysis"]
    ).astype({"n": "Int64", "n_positive": "Int64"})
    analyses = study.analyses.values()
    caption = say(
        study, "table_index", common_units=_common_units(study), absent=AbsentYears.of(*analyses), **scaling(analyses),
        by_bootstrap=any(one.settings.bootstrap and one.settings.bootstrap.report == "instead" for one in analyses),
        has_blanks=data["cv"].hasnans, has_withheld=data["n"].hasnans,
        has_daggers=any(str(row.cells[0]).endswith("†") for row in rows),
    ).markdown  # fmt: skip
    header: list[list[Cell]] = [
        ["", ("Observed", 4), ("Standardized", 4), ("Scaled", 4)],
        [
            heading_of(study.timeline),
            "N",
            "Pos.",
            "Freq.",
            "Nominal",
            "Index",
            "LCL",
            "UCL",
            "CV",
            "Index",
            "LCL",
            "UCL",
            "CV",
        ],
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
        [heading_of(study.timeline), *["Standardized", "CV", "Nominal"] * len(study.analyses)],
    ]
    columns = []
    for name, analysis in study.analyses.items():
        estimates, hidden = joint[name], privacy.withheld_years(analysis)
        nominal = pd.Series(_column(estimates["nominal"], estimates["index"])).mask(
            estimates.index.isin(hidden), privacy.WITHHELD
        )
        columns += [
            _column(estimates["index"], estimates["index"]),
            [fixed(cv, 3) for cv in estimates["cv"]],
            list(nominal),
        ]
    rows = year_rows(study.timeline, joint.index, *columns)
    absent = AbsentYears.of(*study.analyses.values())
    caption = say(study, "table_side_by_side", common_units=_common_units(study), absent=absent).markdown
    data = joint.set_axis([f"{name} {column}" for name, column in joint.columns], axis=1).reset_index()
    return Table("analyses", caption, header, rows, data, "l" + "r" * joint.shape[1])


def components(analysis: Analysis) -> Table | None:
    """Each year's p and c, with their standard errors, for a model of two parts."""
    if not analysis.settings.is_delta:
        return None
    data = privacy.index_of(analysis)[["year", "p", "p_se", "c", "c_se", "index"]]
    header: list[list[Cell]] = [
        ["", ("Probability of a catch, p", 2), ("Mean positive CPUE, c", 2), ""],
        [heading_of(analysis.timeline), "Estimate", "SE", "Estimate", "SE", "Index"],
    ]
    rows = year_rows(
        analysis.timeline,
        data["year"],
        *(_column(data[name], data[name.removesuffix("_se")]) for name in data.columns[1:]),
    )
    hidden = privacy.withheld_years(analysis)
    rows = [
        Row([row.cells[0], (privacy.WITHHELD, 4), row.cells[5]]) if year in hidden else row
        for row, year in zip(rows, data["year"], strict=True)
    ]
    caption = say(analysis, "table_components", absent=AbsentYears.of(analysis)).markdown
    return Table(slug("components", analysis.tag), caption, header, rows, data, "lrrrrr")

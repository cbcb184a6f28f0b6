"""The tables of a paper of many indices."""

import math
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from cpue_lib.data.indices.given import GivenSeries
from cpue_lib.paper.blocks import Cell, Row, Table
from cpue_lib.paper.indices.facts import Teller
from cpue_lib.paper.tables.build import rows_of, signed_cell, trend_cell
from cpue_lib.series.overlap import Agreement
from cpue_lib.series.timeline import CALENDAR
from cpue_lib.series.trend import Trend
from cpue_lib.wording import naming
from cpue_lib.wording.marked import Text
from cpue_lib.wording.text import BLANK, capital, estimates, fixed, listing

_FINDINGS = {
    "too_few": "Cannot be compared", "unclear": "Unclear", "agree": "Agree", "opposed": "Conflict", "drift": "Conflict",
}  # fmt: skip
_LONGEST_COLUMN = 30


def _trend_data(line: Trend | None, name: str) -> dict[str, float]:
    return {name: line.percent, f"{name}_lower": line.lower, f"{name}_upper": line.upper} if line else {}


def series(each: Iterable[GivenSeries], tell: Callable[..., Text]) -> Table:
    """A source or units that all series share go to the caption."""
    given = list(each)
    trends = [one.series.trend for one in given]
    data = pd.DataFrame(
        {
            "series": one.name, "source": one.source, "first_year": one.values.index[0],
            "last_year": one.values.index[-1], "n_years": len(one.values), "units": one.units,
            "mean_cv": one.usable["cv"].mean(), **_trend_data(line, "trend"),
        }
        for one, line in zip(given, trends, strict=True)
    )  # fmt: skip
    common = {key: data[key].iloc[0] if data[key].nunique() == 1 else None for key in ("source", "units")}
    named_by_source = all(one.name.startswith(one.source) for one in given)
    words = {"Series": list(data["series"])}
    if common["source"] is None and not named_by_source:
        words["Source"] = list(data["source"])
    if common["units"] is None:
        words["Units"] = [units or "Not given" for units in data["units"]]
    words["Years"] = [CALENDAR.span(one.values.index) for one in given]
    numbers = {
        "N": list(map(str, data["n_years"])),
        "Mean CV": [fixed(cv, 3 if cv < 0.0995 else 2) for cv in data["mean_cv"]],
        "Trend (% a year)": list(map(trend_cell, trends)),
    }
    caption = tell("table_series", common=common, has_short=not all(trends)).markdown
    rows = rows_of(*words.values(), *numbers.values())
    return Table("series", caption, [[*words, *numbers]], rows, data, "l" * len(words) + "rrr")


def models(tell: Teller) -> Table | None:
    lines = [
        {
            "series": name,
            "model": capital(naming.family(one.origin.family)),
            "terms": capital(", ".join(one.origin.terms)),
            "attention": "Not checked" if one.origin.attention is None else "; ".join(one.origin.attention) or "None",
            "warnings": str(one.origin.n_warnings),
        }
        for name, one in tell.indices.series.items()
        if one.origin
    ]
    if not lines:
        return None
    header = [["Series", "Model", "Terms", "Checks that need attention", "Warnings"]]
    rows = [Row(list(line.values())) for line in lines]
    return Table("models", tell("table_models").markdown, header, rows, pd.DataFrame(lines), "llllr")


def _agreement_data(one: Agreement) -> dict[str, object]:
    return {
        "n_years": len(one.years), "typical_ratio": one.typical_ratio, "correlation": one.correlation,
        **_trend_data(one.drift, "trend_difference"), "finding": _FINDINGS[one.finding],
    }  # fmt: skip


def pairs(tell: Teller) -> Table | None:
    shown = [one for one in tell.indices.pairs if one.years]
    rows = [
        Row([
            one.first, one.second, CALENDAR.span(one.years), str(len(one.years)), fixed(one.correlation, 2),
            fixed(100 * (one.typical_ratio - 1), 0), trend_cell(one.drift), _FINDINGS[one.finding],
        ])
        for one in shown
    ]  # fmt: skip
    header = [["First", "Second", "Shared years", "N", "r", "Typical gap (%)", "Trend of ratio (% a year)", "Finding"]]
    data = pd.DataFrame(
        {"first": one.first, "second": one.second, "years": listing(CALENDAR.runs(one.years)), **_agreement_data(one)}
        for one in shown
    )
    caption = tell("table_pairs", n_apart=len(tell.indices.pairs) - len(shown)).markdown
    return Table("pairs", caption, header, rows, data, "lllrrrrr") if shown else None


def combined(tell: Teller) -> Table:
    """A long index is set in two halves side by side, so that it stays on one page."""
    assert tell.indices.combination
    data = tell.indices.combination.index.rename_axis("year").reset_index()
    numbers = ([fixed(value, 3) for value in data[key]] for key in ("index", "lcl", "ucl", "cv"))
    lines = list(zip(map(CALENDAR.label, data["year"]), *numbers, map(str, data["n_series"]), strict=True))
    halves = 2 if len(lines) > _LONGEST_COLUMN else 1
    length = math.ceil(len(lines) / halves)
    lines += [("",) * 6] * (halves * length - len(lines))
    rows = [Row([cell for line in lines[place::length] for cell in ("", *line)][1:]) for place in range(length)]
    header = [(["", "Year", "Index", "LCL", "UCL", "CV", "Series"] * halves)[1:]]
    return Table("index", tell("table_combined").markdown, header, rows, data, "l".join(["lrrrrr"] * halves))


def fit(tell: Teller) -> Table:
    """Each series' process error and weight, and how it compares with the combination of the others."""
    assert tell.indices.combination
    fitted, rest = tell.indices.combination.series, tell.indices.against_rest
    rows = [
        Row([
            name, f"{fixed(own['process_sd'], 2)} ({fixed(own['lcl'], 2)}\xa0to\xa0{fixed(own['ucl'], 2)})",
            fixed(100 * own["weight"], 1), str(len(rest[name].years)), fixed(rest[name].correlation, 2),
            trend_cell(rest[name].drift), _FINDINGS[rest[name].finding],
        ])
        for name, own in fitted.iterrows()
    ]  # fmt: skip
    header: list[list[Cell]] = [
        ["", ("In the model", 2), ("Against the other series combined", 4)],
        ["Series", "Process error", "Weight (%)", "N", "r", "Trend of ratio (% a year)", "Finding"],
    ]
    data = fitted.join(
        pd.DataFrame.from_dict({name: _agreement_data(one) for name, one in rest.items()}, orient="index")
    )
    caption = tell("table_process_errors").markdown
    return Table("process-errors", caption, header, rows, data.rename_axis("series").reset_index(), "lrrrrrr")


def influence(tell: Teller) -> Table:
    assert tell.combined
    each, recent = tell.combined.influences, tell.combined.recent
    rows = [
        Row(
            [
                "None",
                BLANK,
                BLANK,
                BLANK,
                signed_cell(recent.line.percent, 0) if tell.combined.is_linked else BLANK,
                BLANK,
            ]
        )
    ]
    rows += [
        Row([
            one.name, fixed(100 * one.mean_change, 1), signed_cell(100 * one.largest_change, 0), str(one.year or BLANK),
            signed_cell(one.recent, 0), ", ".join(CALENDAR.runs(one.lost_years)) or BLANK,
        ])
        for one in each
    ]  # fmt: skip
    header: list[list[Cell]] = [
        ["", ("Change in the index (%)", 3), "", ""],
        ["Series left out", "Mean", "Largest", "In year", f"{CALENDAR.span(recent.years)} level (%)", "Years lost"],
    ]
    data = pd.DataFrame(map(vars, each)).assign(lost_years=[" ".join(map(str, one.lost_years)) for one in each])
    return Table(
        "without", tell("table_without_series").markdown, header, rows, data.drop(columns=["weight", "links"]), "lrrrrr"
    )


def values(tell: Teller, across: int = 5) -> list[Table]:
    """Every value and CV as it was read, in tables of a few series each."""
    given = list(tell.indices.series.values())
    tables = []
    for number, places in enumerate(np.array_split(np.arange(len(given)), math.ceil(len(given) / across)), 1):
        data = pd.concat({given[place].name: given[place].rows for place in places}, axis=1).sort_index()
        columns = [
            [text if text != BLANK else "" for text in (estimates(column) if key == "index" else _cvs(column))]
            for (_, key), column in data.items()
        ]
        names = [given[place].name for place in places]
        header: list[list[Cell]] = [["", *((name, 2) for name in names)], ["Year", *["Index", "CV"] * len(names)]]
        flat = data.set_axis([" ".join(pair) for pair in data.columns], axis=1).rename_axis("year").reset_index()
        rows = rows_of(map(CALENDAR.label, data.index), *columns)
        caption = tell("table_values", names=names).markdown
        tables.append(Table(f"values-{number}", caption, header, rows, flat, "l" + "rr" * len(names)))
    return tables


def _cvs(cvs: pd.Series) -> list[str]:
    return [fixed(cv, 4 if cvs.median() < 0.01 else 3) for cv in cvs]

"""Tables that compare the runs of a sweep, from their stored results."""

from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd

from cpue_lib.paper.blocks import Cell, Link, Row, Table
from cpue_lib.series.comparing import percent_from
from cpue_lib.series.index_series import IndexSeries
from cpue_lib.series.timeline import CALENDAR
from cpue_lib.wording.marked import Text
from cpue_lib.wording.passages import Wording
from cpue_lib.wording.text import capital, estimate, fixed, slug

_PARTS = {"binomial": "Binomial", "positive": "Positive", "catch": "Catch", "zero": "Extra zeros"}


@dataclass(frozen=True, repr=False, eq=False)
class RunSeries:
    """One index of a sweep. `subject` is its species, and `variant` its settings."""

    subject: str
    variant: str
    series: IndexSeries

    @property
    def index(self) -> pd.DataFrame:
        return self.series.estimates


def series_of(run: dict[str, Any], analyses: dict[str, Any]) -> list[RunSeries]:
    subjects = {name: f"{run['species']} ({name})" if len(analyses) > 1 else run["species"] for name in analyses}
    variant = run["variant"] or run["name"]
    return [RunSeries(subjects[name], variant, IndexSeries.from_results(stored)) for name, stored in analyses.items()]


def say_of_sweep(passage: str, **facts: Any) -> Text:
    """The runs of a sweep may each have their own wording, so its report has cpue's."""
    return Wording().say(passage, timeline=CALENDAR, **facts)


def summary_line(run: dict[str, Any], analyses: dict[str, Any], series: list[RunSeries]) -> dict[str, Any]:
    terms = [
        f"{f'{name}, {label.lower()}' if len(analyses) > 1 else label}: "
        f"{' + '.join([*fit['terms'], *fit['random']]) or ('constant' if part == 'zero' else 'not fitted')}"
        for name, analysis in analyses.items()
        for part, label in _PARTS.items()
        if (fit := analysis.get(part))
    ]
    notes = {note["text"] for analysis in analyses.values() for note in analysis["notes"] if note["warning"]}
    checks = [pair for analysis in analyses.values() for pair in analysis.get("checks", {}).items()]
    page = "paper.html" if run["paper"] else "results.json"
    return {
        "run": run["name"],
        "status": run["status"],
        "species": run["species"],
        "terms": "; ".join(terms),
        "mean_cv": pd.concat(one.index["cv"] for one in series).mean() if series else np.nan,
        "warnings": len(notes),
        "link": f"{quote(run['name'])}/{page}" if series else "",
        "message": run["message"],
        "attention": ", ".join(dict.fromkeys(name for name, status in checks if status == "attention")),
    }


def run_table(runs: pd.DataFrame) -> Table:
    rows = []
    for run in runs.itertuples():
        cells: list[Cell] = [Link.to(run.link, run.run) if run.link else run.run, capital(run.status)]
        rows.append(
            Row(
                [*cells, run.terms, estimate(run.mean_cv), str(run.warnings), run.attention.replace("_", " ")]
                if run.link
                else [*cells, run.message, "", "", ""]
            )
        )
    caption = say_of_sweep("table_runs").markdown
    return Table(
        "runs",
        caption,
        [["Run", "Status", "Final terms, or why it failed", "Mean CV", "Warnings", "Needs attention"]],
        rows,
        runs,
        "lllrrl",
    )


def differences(group: list[RunSeries]) -> tuple[Table, str]:
    base, *others = group
    lines = [{"run": base.variant, "mean_cv": base.index["cv"].mean()}]
    for series in others:
        gaps = percent_from(base.index["index"], series.index["index"])
        line = {"run": series.variant, "mean_cv": series.index["cv"].mean()}
        if len(gaps):
            year = gaps.abs().idxmax()
            line |= {"mean_difference": gaps.abs().mean(), "largest_difference": gaps[year], "year": year}
        lines.append(line)
    data = pd.DataFrame(lines, columns=["run", "mean_cv", "mean_difference", "largest_difference", "year"])
    rows = [
        Row(
            [
                line.run,
                estimate(line.mean_cv),
                fixed(line.mean_difference, 1),
                fixed(line.largest_difference, 1),
                fixed(line.year, 0, grouped=False),
            ]
        )
        for line in data.itertuples()
    ]
    caption = say_of_sweep("table_differences", subject=base.subject).markdown
    header = [["Run", "Mean CV", "Mean absolute difference (%)", "Largest difference (%)", "In year"]]
    worst = data.loc[data["mean_difference"].idxmax()].to_dict() if data["mean_difference"].notna().any() else None
    agree = data["largest_difference"].abs().max() < 0.05
    sentence = say_of_sweep("farthest_run", subject=base.subject, first=base.variant, worst=worst, agree=agree).markdown
    return Table(slug("differences", base.subject), caption, header, rows, data, "lrrrr"), sentence

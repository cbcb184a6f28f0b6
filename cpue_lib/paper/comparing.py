"""Tables that compare the runs of a sweep, from their stored results."""

from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd

from cpue_lib.paper.blocks import Cell, Link, Row, Table, slug
from cpue_lib.series.comparing import percent_from
from cpue_lib.wording.text import capital, escape, estimate, fixed

_PARTS = {"binomial": "Binomial", "positive": "Positive", "catch": "Catch", "zero": "Extra zeros"}


@dataclass(frozen=True, repr=False, eq=False)
class Series:
    """One index of a sweep. `subject` is its species, and `variant` its settings; `index` has a row a year."""

    subject: str
    variant: str
    index: pd.DataFrame


def series_of(run: dict[str, Any], analyses: dict[str, Any]) -> list[Series]:
    return [
        Series(
            run["species"] + f" ({name})" * (len(analyses) > 1),
            run["variant"] or run["name"],
            pd.DataFrame(analysis["index"]).set_index("year").astype(float),
        )
        for name, analysis in analyses.items()
    ]


def summary_line(run: dict[str, Any], analyses: dict[str, Any], series: list[Series]) -> dict[str, Any]:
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
        "mean_cv": pd.concat(own.index["cv"] for own in series).mean() if series else np.nan,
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
    caption = (
        "The runs, with their final terms, the mean CV of their index, the number of warnings, and the checks that "
        "need attention. A finished run’s name leads to its paper, or to its results if no paper was made."
    )
    return Table(
        "runs",
        caption,
        [["Run", "Status", "Final terms, or why it failed", "Mean CV", "Warnings", "Needs attention"]],
        rows,
        runs,
        "lllrrl",
    )


def differences(group: list[Series]) -> tuple[Table, str]:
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
    caption = (
        f"How far each run’s index for {escape(base.subject)} lies from that of the first, in percent, after both are "
        "scaled to a mean of 1 over the years that they share."
    )
    header = [["Run", "Mean CV", "Mean absolute difference (%)", "Largest difference (%)", "In year"]]
    sentence = f"The runs for {escape(base.subject)} share no year with the first."
    if data["largest_difference"].abs().max() < 0.05:
        sentence = f"For {escape(base.subject)}, the runs agree to within 0.05% in the years that they share."
    elif data["mean_difference"].notna().any():
        worst = data.loc[data["mean_difference"].idxmax()]
        sentence = (
            f"For {escape(base.subject)}, the run farthest from “{escape(base.variant)}” is "
            f"“{escape(worst['run'])}”, by {worst['mean_difference']:.1f}% on "
            f"average and by {abs(worst['largest_difference']):.1f}% at most, in {worst['year']:.0f}."
        )
    return Table(slug("differences", base.subject), caption, header, rows, data, "lrrrr"), sentence

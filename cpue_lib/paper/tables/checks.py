"""The table of the checks that were run."""

from collections.abc import Sequence

import pandas as pd

from cpue_lib.paper.blocks import Row, Table
from cpue_lib.results.remarks import worded_checks
from cpue_lib.results.saying import say
from cpue_lib.review.checks import checks_of
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording.text import capital, listing, slug

_STATUS = {"pass": "Pass", "attention": "Attention", "not_run": "Not run"}


def checks(analyses: Sequence[Analysis]) -> Table:
    """Analyses with the same finding share a row. A check that does not apply has none."""
    several = len(analyses) > 1
    lines = [
        (check.title.plain, analysis.label, _STATUS[check.status], check.found.plain, check.standard.plain)
        for analysis in analyses
        for check in worded_checks(analysis).values()
    ]
    data = pd.DataFrame(lines, columns=["Check", "Analysis", "Result", "Found", "Passes with"])
    rows, skipped = [], {}
    failures = [
        worded_checks(analysis)[name].found.plain
        for analysis in analyses
        for name, result in checks_of(analysis).items()
        if result.measures.get("reason") == "failed"
    ]
    for title, of_check in data.groupby("Check", sort=False):
        if (of_check["Result"] == "Not run").all():
            if failed := [found for found in dict.fromkeys(of_check["Found"]) if found in failures]:
                skipped[title] = failed
            continue
        for place, ((result, finding), same) in enumerate(of_check.groupby(["Result", "Found"], sort=False)):
            which = "All" if len(same) == len(analyses) else capital(listing(same["Analysis"]))
            cells = [title, *([which] if several else []), result, finding, same["Passes with"].iloc[0]]
            cells = ["", *cells[1:-1], ""] if place else cells
            rows.append(Row(cells, "marked" if result == "Attention" else "plain"))
    caption = say(
        analyses[0], "table_checks", several=several, skipped=skipped, findings=" ".join(data["Found"])
    ).markdown
    data = data if several else data.drop(columns="Analysis")
    name = slug("checks", "" if several else analyses[0].tag)
    return Table(name, caption, [list(data.columns)], rows, data, "l" * data.shape[1])

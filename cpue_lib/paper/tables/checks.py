"""The table of the checks that were run."""

from collections.abc import Sequence

import pandas as pd

from cpue_lib.paper.blocks import Row, Table, slug
from cpue_lib.review.checks import checks_of
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording import naming
from cpue_lib.wording.text import capital, escape, listing

_STATUS = {"pass": "Pass", "attention": "Attention", "not_run": "Not run"}
_EXPLAINS = (
    " What year explains is a share of a variable’s variance. For a fixed factor, it is the largest share for any "
    "contrast between levels."
)
_AREAS = (
    " An area’s trend is the unweighted trend of the index plus the drift in that area’s observed over expected CPUE. "
    "Its standard error (SE) is that of the drift alone."
)


def checks(analyses: Sequence[Analysis]) -> Table:
    """Analyses with the same finding share a row. The caption accounts for the checks that none could run."""
    several = len(analyses) > 1
    lines = [
        (check.title, analysis.label, _STATUS[check.status], check.found, check.standard)
        for analysis in analyses
        for check in checks_of(analysis).values()
    ]
    data = pd.DataFrame(lines, columns=["Check", "Analysis", "Result", "Found", "Passes with"])
    rows, skipped = [], []
    for title, own in data.groupby("Check", sort=False):
        if (own["Result"] == "Not run").all():
            reasons = listing(dict.fromkeys(why[0].lower() + why[1:] for why in own["Found"]), "or")
            skipped.append(f"{title[0].lower()}{title[1:]} ({reasons})")
            continue
        for place, ((result, found), same) in enumerate(own.groupby(["Result", "Found"], sort=False)):
            which = "All" if len(same) == len(analyses) else capital(listing(same["Analysis"]))
            cells = [title * (not place), *[which] * several, result, found, same["Passes with"].iloc[0] * (not place)]
            rows.append(Row(cells, "marked" if result == "Attention" else "plain"))
    caption = (
        f"Checks of the final model{'s' if several else naming.in_analysis(analyses[0])}. A fault needs attention "
        "only if it is large, so a pass does not show that there is none."
    )
    found = " ".join(data["Found"])
    caption += " Points are percentage points." * (" points" in found)
    caption += _EXPLAINS * ("explains" in found)
    caption += _AREAS * ("(SE " in found)
    caption += f" Not run: {escape('; '.join(skipped))}." * bool(skipped)
    data = data if several else data.drop(columns="Analysis")
    name = slug("checks", "" if several else analyses[0].label)
    return Table(name, caption, [list(data.columns)], rows, data, "l" * data.shape[1])

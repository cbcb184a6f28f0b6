"""The one-page table of checks."""

import pandas as pd

from cpue_lib.exhibits import naming
from cpue_lib.exhibits.blocks import Row, Table, slug
from cpue_lib.exhibits.checks import checks_of
from cpue_lib.study import Analysis

_STATUS = {"pass": "Pass", "attention": "Attention", "not_run": "Not run"}


def checks(analysis: Analysis) -> Table:
    found = checks_of(analysis).values()
    header = ["Check", "Result", "Found", "Passes with", "Setting that addresses it"]
    lines = [(check.title, _STATUS[check.status], check.found, check.standard, check.setting) for check in found]
    width = 5 if any(check.setting for check in found) else 4
    caption = (
        f"Checks of the final model{naming.in_analysis(analysis)}. They judge the size of a fault, not its "
        "significance, and a pass means only that this fault was not found."
    )
    rows = [Row(line[:width], "marked" if line[1] == "Attention" else "plain") for line in lines]
    data = pd.DataFrame(lines, columns=header)
    return Table(slug("checks", analysis.label), caption, [header[:width]], rows, data, "l" * width)

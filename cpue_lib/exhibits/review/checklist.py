"""The one-page table of checks."""

import pandas as pd

from cpue_lib.data.notes import count
from cpue_lib.exhibits import naming
from cpue_lib.exhibits.blocks import Row, Table, slug
from cpue_lib.exhibits.text import estimate, fixed, percent, year_runs
from cpue_lib.model.diagnostics import checks as limits
from cpue_lib.model.diagnostics.checks import Checks
from cpue_lib.study import Analysis

TITLES = {
    "convergence": "Convergence", "separation": "Separation", "dispersion": "Dispersion",
    "positives": "Few positives", "coverage": "Year × area coverage", "shape": "Residual shape",
    "retrospective": "Retrospective pattern", "precision": "Precision",
}  # fmt: skip
_STATUS = {True: "Pass", False: "Attention", None: "Not run"}
_NEXT_STEPS = {
    "convergence": "See the selection tables for the terms that failed; merge their levels to try them.",
    "separation": "Merge those levels with a neighbor.",
    "dispersion": "Look for a missing variable or clustering, and compare families.",
    "positives": "Treat those years with care, or leave them out of the assessment.",
    "coverage": "Look at the trends by area, or keep only the areas sampled throughout.",
    "shape": "Compare families, and check the CVs by bootstrap.",
    "retrospective": "Look at the influence plots for an effect that has changed over time.",
    "precision": "Give those years little weight in the assessment.",
}


def table(analysis: Analysis, checks: Checks) -> Table:
    found, lines = _measured(analysis, checks), []
    for name, verdict in checks.verdicts().items():
        if verdict is None:
            measured, step = _why_not(analysis, name)
        else:
            measured, step = found[name], "No action." if verdict else _next_step(name, checks)
        lines.append((TITLES[name], _STATUS[verdict], measured, _standard(analysis, name), step))
    header = ["Check", "Result", "Found", "Passes with", "Next step"]
    caption = (
        f"Checks of the final model{naming.in_analysis(analysis)}. They judge the size of a fault, not its "
        "significance, and a pass means only that this fault was not found."
    )
    rows = [Row(line, "marked" if line[1] == _STATUS[False] else "plain") for line in lines]
    return Table(slug("checks", analysis.label), caption, [header], rows, pd.DataFrame(lines, columns=header), "lllll")


def _next_step(name: str, checks: Checks) -> str:
    if name == "dispersion" and (checks.dispersion or 1) < 1:
        return "Look for terms that nearly determine the catch, and compare the index without them."
    return _NEXT_STEPS[name]


def _measured(analysis: Analysis, checks: Checks) -> dict[str, str]:
    index, shape = analysis.index, checks.shape

    def years(listed: list[int], limit: str) -> str:
        return f"; {limit} in {year_runs(listed) if len(listed) <= 8 else count(len(listed), 'year')}" if listed else ""

    return {
        "convergence": "The final fit converged"
        + f"; {count(checks.failed_fits, 'candidate')} failed" * bool(checks.failed_fits),
        "separation": f"{count(checks.pure_levels, 'level')} with one outcome",
        "dispersion": f"Pearson ratio {fixed(checks.dispersion or 0, 2)}",
        "positives": f"Fewest {index['n_positive'].min():,}"
        f"{years(checks.sparse_years, f'under {limits.FEW_POSITIVES}')}",
        "coverage": f"{percent(checks.empty_cells or 0)} of cells empty",
        "shape": f"Skewness {fixed(shape.skewness, 2)}, excess kurtosis {fixed(shape.excess_kurtosis, 2)}"
        if shape
        else "",
        "retrospective": f"Mohn’s rho {fixed(checks.mohn or 0, 3)}",
        "precision": f"Highest CV {estimate(index['cv'].max())}"
        f"{years(checks.uncertain_years, f'over {limits.HIGH_CV}')}",
    }


def _standard(analysis: Analysis, name: str) -> str:
    return {
        "convergence": "No failed fit",
        "separation": "No such level",
        "dispersion": f"{limits.DISPERSION[0]:.2f} to {limits.DISPERSION[1]:g}",
        "positives": f"{limits.FEW_POSITIVES} positive {naming.units(analysis.settings)} each year",
        "coverage": f"At most {limits.EMPTY_CELLS:.0%}",
        "shape": f"Within ±{limits.SKEWNESS:g} and ±{limits.KURTOSIS:g}, or 2 SE",
        "retrospective": f"Within ±{limits.MOHN:g}",
        "precision": f"CVs up to {limits.HIGH_CV:g}",
    }[name]


def _why_not(analysis: Analysis, name: str) -> tuple[str, str]:
    if name == "retrospective" and name not in analysis.settings.diagnostics:
        return "Not asked for", "Add retrospective to the diagnostics setting."
    return {
        "dispersion": ("No binomial residuals to judge", "No action."),
        "coverage": ("Fewer than two areas", "Name a factor in the area setting."),
        "shape": ("Too few residuals", "No action."),
        "retrospective": ("Too few years could be refitted", "No action."),
    }[name]

"""Do the vessels or stations change in a way that looks like a change in the stock?"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import stdtr

from cpue_lib.data.vessels import tells_who_fished
from cpue_lib.review.checks.check import (
    WORTH_A_REFIT,
    CheckResult,
    Remedy,
    check,
    first_that_works,
    judged,
    new_name,
    not_run,
    with_variable,
)
from cpue_lib.review.checks.drift import Suspect, judged_by_refit
from cpue_lib.review.diagnostics.measures import share_explained
from cpue_lib.review.diagnostics.screen import CLEAR, Screened, screen_of
from cpue_lib.series.comparing import percent_from, trends
from cpue_lib.series.timeline import whole_years
from cpue_lib.series.trend import LEAST_YEARS
from cpue_lib.settings.data_keys import Variable
from cpue_lib.settings.expression import fold_name
from cpue_lib.settings.terms import Term
from cpue_lib.study.analysis import Analysis
from cpue_lib.study.refit import Changes
from cpue_lib.study.variants import TREND
from cpue_lib.wording.text import plain_name

CLEAR_STEP = 0.02
"""The level for all the steps tried together. Neighbouring years' tests are much alike, so the true rate is lower."""
STEP_TREND, STEP_YEAR = 0.5, 10
_MANY_LEVELS, _STEP, _OWN = 12, "step in one vessel", "level of that vessel"


def _units(analysis: Analysis) -> dict[str, tuple[str, pd.Categorical]]:
    """Return the vessels and stations that come back in later years, by source, with the variable of each."""
    settings, unused, year = analysis.sample.given, analysis.sample.unused, screen_of(analysis).year
    units = {fold_name(source): (source, "", levels) for source, levels in unused.units.items()}
    for name, spec in settings.variables.items():
        source, levels = spec.source or name, analysis.sample.variables[name].take(unused.positions)
        is_unit = (
            spec.type == "random"
            or _is_vessel(analysis, source)
            or levels.nunique() > _MANY_LEVELS
            or fold_name(source) in units
        )
        if is_unit and not (spec.is_numeric or spec.breaks or spec.quantiles or spec.groups):
            units[fold_name(source)] = source, name, levels.array
    return {
        source: (name, levels)
        for source, name, levels in units.values()
        if (years := year.groupby(levels, observed=True).nunique()).size > 1 and years.mean() >= 1.5
    }


def _is_vessel(analysis: Analysis, source: str) -> bool:
    return fold_name(source) == fold_name(analysis.settings.vessel or "") or tells_who_fished(source)


@check(most=TREND)
def turnover(analysis: Analysis) -> CheckResult:
    if len(analysis.result.covariance) < LEAST_YEARS:
        return not_run("too_few")
    if not (units := _units(analysis)):
        return not_run("not_named")
    settings, screen, models, suspects = analysis.sample.given, screen_of(analysis), analysis.result.models, []
    for source, (name, levels) in units.items():
        if name and all(name in model.terms for model in models):
            continue
        # A vessel makes many sets a year, and so can have an effect of its own. A station's must be shrunk.
        visits = len(levels) / len(set(zip(levels.codes, screen.year, strict=True)))
        is_vessel = _is_vessel(analysis, source) or (visits >= 4 and source not in settings.set_id)
        screened = screen.absorbing(levels.codes)
        if name in settings.random_intercepts:
            if not (is_vessel and any(model.variances[name] for model in models)):
                continue
            # The residuals are net of the random effects, and show little of what shrinking them has left.
            turns = share_explained(pd.Series(levels), screen.year.astype(float)) > 0.2
            screened = Screened(0.0, WORTH_A_REFIT if turns else screened.shift)
        label = settings.label_of(name) if name else plain_name(source)
        spec = settings.variables[name].model_dump(by_alias=True, exclude_defaults=True) if name else {"from": source}
        kinds = ("factor", "random") if is_vessel else ("random",)
        remedies = [
            Remedy(with_variable(settings, name or new_name(settings, source), spec | {"type": kind}), sure=True)
            for kind in kinds
        ]
        if screened.p < CLEAR and abs(screened.shift) >= WORTH_A_REFIT:
            remedies = list(filter(None, [first_that_works(analysis, remedies)]))
            screened = screened if remedies or name not in settings.random_intercepts else replace(screened, p=1.0)
        suspects.append(
            Suspect(label, "vessel" if is_vessel else "station", screened, remedies[0] if remedies else Remedy({}))
        )
    return judged_by_refit(
        analysis,
        suspects,
        labels=[settings.label_of(name) if name else plain_name(source) for source, (name, _) in units.items()],
    )


@check(most=STEP_TREND, most_in_year=STEP_YEAR)
def vessel_step(analysis: Analysis) -> CheckResult:
    vessels = next((levels for source, (_, levels) in _units(analysis).items() if _is_vessel(analysis, source)), None)
    if vessels is None or len(vessels.categories) < 2:
        return not_run("not_named")
    screen = screen_of(analysis)
    steps = []
    # A new net may change only how much is caught, which the other part's noise would hide.
    for scores in (screen.scores, *([screen.amount_scores] if len(screen.parts) > 1 else [])):
        cells = pd.Series(scores).groupby([whole_years(screen.year), vessels.codes]).agg(["mean", "count"])
        cells = cells[cells["count"] > 0].drop(-1, level=1, errors="ignore")
        steps += _steps(cells["mean"].unstack(), cells["count"].unstack())
    if not steps:
        return not_run("too_few")
    p, code, year = min(steps)
    if p * len(steps) >= CLEAR_STEP:
        return judged(False, step=None)
    positions, settings = analysis.sample.unused.positions, analysis.settings
    after = (vessels.codes == code) & (screen.year.astype(float) >= year).to_numpy()
    keys: dict[str, object] = {
        "binomial_rows": "sets",
        "domain": None,
        "variables": settings.variables | {name: Variable(type="continuous") for name in (_STEP, _OWN)},
    }
    columns, keep = (
        {name: np.zeros(len(analysis.sets)) for name in (_STEP, _OWN)},
        np.zeros(len(analysis.sets), dtype=bool),
    )
    columns[_STEP][positions], columns[_OWN][positions], keep[positions] = after, vessels.codes == code, True
    # The vessel's own level is in both fits, so that they differ by the step alone.
    keys["at"] = settings.at | dict.fromkeys(columns, "0")
    terms = analysis.result.terms_with(Term((_OWN,))) if not _has_vessel_term(analysis) else analysis.result.final_terms
    before, other = (
        analysis.trial(Changes(keys, {part: (*listed, *more) for part, listed in terms.items()}, columns, keep))
        for more in ((), (Term((_STEP,)),))
    )
    if before is None or other is None:
        return not_run("too_few")
    slopes, gaps, first = (
        trends(before, other),
        percent_from(before, other),
        analysis.sets.iloc[positions[after.argmax()]],
    )
    step = {
        "name": None if settings.is_confidential else str(vessels.categories[code]),
        "year": year,
        "file": first["file"],
        "row": str(first["row"]),
        "rose": screen.scores[after].mean() > screen.scores[(vessels.codes == code) & ~after].mean(),
    }
    return judged(abs(slopes.gap) >= STEP_TREND or gaps.abs().max() >= STEP_YEAR, step=step, slopes=slopes, gaps=gaps)


def _has_vessel_term(analysis: Analysis) -> bool:
    names = [name for source, (name, _) in _units(analysis).items() if _is_vessel(analysis, source)]
    return any(name in model.terms for name in names for model in analysis.result.models)


def _steps(means: pd.DataFrame, sizes: pd.DataFrame) -> list[tuple[float, int, float]]:
    """Return the p, vessel and first year of each possible step in a vessel's residuals against the other vessels'."""
    others = sizes.rsub(sizes.sum(axis=1), axis=0).where(lambda n: n > 0)
    gaps = means - (means * sizes).rsub((means * sizes).sum(axis=1), axis=0) / others
    weights, steps = 1 / (1 / sizes + 1 / others), []
    for code in gaps:
        gap, weight = gaps[code].dropna(), weights[code].dropna().to_numpy()
        for cut in range(2, len(gap) - 1) if len(gap) >= 6 else ():
            sides = [(gap.to_numpy()[part], weight[part]) for part in (slice(cut), slice(cut, None))]
            levels = [np.average(values, weights=w) for values, w in sides]
            # A vessel's luck may differ from year to year by more than its sets do.
            scatter = sum(w @ (values - level) ** 2 for (values, w), level in zip(sides, levels, strict=True))
            variance = max((scatter + 10) / (len(gap) + 8), 1) * sum(1 / w.sum() for _, w in sides)
            steps.append(
                (
                    2 * float(stdtr(len(gap) + 30, -abs(levels[1] - levels[0]) / np.sqrt(variance))),
                    int(code),
                    gap.index[cut],
                )
            )
    return steps


CHECKS = (turnover, vessel_step)

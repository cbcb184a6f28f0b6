"""Does something that the model lacks change over the years, and move the catches?"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from cpue_lib.model.fitting.families import Lognormal
from cpue_lib.review.checks.check import (
    WORTH_A_REFIT,
    CheckResult,
    Remedy,
    check,
    judged,
    new_name,
    not_run,
    with_variable,
)
from cpue_lib.review.checks.confounding import as_operand, with_log_effort
from cpue_lib.review.diagnostics.measures import share_explained
from cpue_lib.review.diagnostics.predictive import amount_residuals
from cpue_lib.review.diagnostics.screen import CLEAR, Screened, columns_of, ranks_of, screen_of
from cpue_lib.series.trend import LEAST_YEARS
from cpue_lib.settings.terms import variables_of
from cpue_lib.study.analysis import Analysis
from cpue_lib.study.variants import TREND
from cpue_lib.wording.text import plain_name

_MOST_REFITS = 2


@dataclass(frozen=True)
class Suspect:
    """Something that drifts and explains catches. Its `kind` is curve, classes, candidate, effort or column."""

    label: str
    kind: str
    screened: Screened
    remedy: Remedy | None


def judged_by_refit(analysis: Analysis, suspects: list[Suspect], **measures: Any) -> CheckResult:
    """Refit for the suspects that could matter most. One that is clear and does not move the trend is only a note."""
    clear = sorted(
        (one for one in suspects if one.screened.p < CLEAR),
        key=lambda one: (not (one.remedy and one.remedy.sure), -abs(one.screened.shift)),
    )
    nearly: tuple[Remedy, ...] = ()
    shifts = {one.label: one.screened.shift for one in clear}
    for one in [one for one in clear if one.remedy and abs(one.screened.shift) >= WORTH_A_REFIT][:_MOST_REFITS]:
        remedy = one.remedy.tried_on(analysis) if one.remedy else None
        effect = remedy.effect if remedy else None
        shifts[one.label] = effect.slopes.gap if effect else shifts[one.label]
        if effect.moves_trend if effect else abs(one.screened.shift) >= 2 * TREND:
            others = [
                other.label
                for other in clear
                if other is not one and other.remedy and abs(other.screened.shift) >= TREND
            ]
            return judged(True, remedy, suspect=one, shift=shifts[one.label], others=others, **measures)
        if remedy and remedy.sure and abs(shifts[one.label]) >= WORTH_A_REFIT:
            nearly = nearly or (remedy,)
    noted = max((one for one in clear if one.remedy), key=lambda one: abs(shifts[one.label]), default=None)
    return CheckResult("pass", {"suspect": noted, "shift": shifts[noted.label] if noted else 0, **measures}, nearly)


def _in_model(analysis: Analysis) -> tuple[str, ...]:
    return variables_of(term for terms in analysis.result.final_terms.values() for term in terms)


def _is_short(analysis: Analysis) -> bool:
    return len(analysis.result.covariance) < LEAST_YEARS


@check(most=TREND)
def curvature(analysis: Analysis) -> CheckResult:
    settings, unused = analysis.sample.given, analysis.sample.unused
    lines = [name for name, spec in settings.offered.items() if spec.type == "continuous"]
    values = {name: analysis.sample.variables[name].to_numpy()[unused.positions] for name in lines}
    values |= {name: measured for name, measured in unused.measured.items() if name in settings.offered}
    if not values or _is_short(analysis):
        return not_run("too_few" if values else "no_covariate")
    screen, suspects = screen_of(analysis), []
    for name, x in values.items():
        if screen.drifts(x) and len(np.unique(x)) > 7:
            kept = settings.variables[name].model_dump(
                by_alias=True, include={"made_from", "label", "units"}, exclude_none=True
            )
            # Classes that stand for strata or areas must stay.
            stays = (
                name in (settings.area_variable, settings.strata and settings.strata.variable) or name in settings.at
            )
            spec = {"from": name} | kept if stays else kept
            changes = with_variable(
                settings, new_name(settings, f"{name} curve") if stays else name, spec | {"type": "spline"}
            )
            kind = "curve" if name in lines else "classes"
            suspects.append(
                Suspect(settings.label_of(name), kind, screen.adding(columns_of(x)), Remedy(changes, sure=True))
            )
    return judged_by_refit(analysis, suspects, n_drifting=len(suspects))


@check(most=TREND)
def unmodeled(analysis: Analysis) -> CheckResult:
    if _is_short(analysis):
        return not_run("too_few")
    looked_at = [*_candidates(analysis), *_columns(analysis)]
    if not looked_at:
        return not_run("no_column")
    screen, suspects = screen_of(analysis), []
    for label, kind, values, changes in looked_at:
        # A species that shares this one's patches rises and falls with it, and adjusting for it would hide that.
        if kind == "column" and _is_another_catch(values) and screen.rises_with(np.asarray(values)):
            continue
        if screen.drifts(values):
            remedy = Remedy(changes, sure=kind != "column")
            suspects.append(Suspect(label, kind, screen.adding(columns_of(values)), remedy))
    return judged_by_refit(analysis, suspects, n_looked_at=len(looked_at))


Lead = tuple[str, str, np.ndarray | pd.Categorical, dict[str, Any]]


def _candidates(analysis: Analysis) -> Iterator[Lead]:
    settings, positions, used = analysis.sample.given, analysis.sample.unused.positions, _in_model(analysis)
    for name, spec in settings.variables.items():
        values = analysis.sample.variables[name].take(positions)
        if name not in used and not spec.is_surface and (spec.is_numeric or values.nunique() <= 30):
            yield (
                settings.label_of(name),
                "candidate",
                values.to_numpy() if spec.is_numeric else values.array,
                with_variable(settings, name, {}),
            )
    effort = np.log(analysis.sets["effort"].to_numpy()[positions])
    if not settings.is_delta and np.ptp(effort) > 0:
        yield "effort", "effort", effort, with_log_effort(analysis)


def _columns(analysis: Analysis) -> Iterator[Lead]:
    settings, unused = analysis.sample.given, analysis.sample.unused
    cpue, effort = (analysis.sets[name].to_numpy()[unused.positions] for name in ("cpue", "effort"))
    caught = cpue > 0
    of_catch, of_effort = ranks_of(cpue[caught]), ranks_of(effort)
    for source, values in unused.columns.items():
        codes, distinct = pd.factorize(values)
        if _tells_the_outcome(codes, caught):
            continue
        if isinstance(values, np.ndarray):
            is_serial = len(distinct) > 0.9 * len(values) and not np.nansum(values % 1)
            is_catch = _correlation(ranks_of(values[caught]), of_catch) > 0.8
            if is_serial or is_catch or abs(_correlation(ranks_of(values), of_effort)) > 0.9:
                continue
        is_factor = isinstance(values, pd.Categorical) or len(distinct) < 3
        kind = "factor" if is_factor else "continuous" if len(distinct) < 8 else "spline"
        label = "day of year" if source.startswith("day_of_year(") else plain_name(source)
        spec = {"from": source, "type": kind} | ({"df": 3} if kind == "spline" else {})
        yield label, "column", values, with_variable(settings, new_name(settings, label), spec)


def _tells_the_outcome(codes: np.ndarray, caught: np.ndarray) -> bool:
    """A weight, a rate or a part of the catch has one value wherever there is no catch, and explains nothing."""
    if caught.all() or not caught.any():
        return False
    at_zero = np.bincount(codes[~caught] + 1) / np.count_nonzero(~caught)
    usual = at_zero.argmax() - 1
    return bool(at_zero.max() > 0.97 and (usual < 0 or (codes[caught] == usual).mean() < 0.8))


def _correlation(x: np.ndarray, y: np.ndarray) -> float:
    """Return that of the pairs in which x is known, or 0 if either is constant."""
    if (known := ~np.isnan(x)).sum() < 2:
        return 0.0
    x, y = x[known] - x[known].mean(), y[known] - y[known].mean()
    return float(x @ y / (np.sqrt((x @ x) * (y @ y)) or 1))


def _is_another_catch(values: np.ndarray | pd.Categorical) -> bool:
    return (
        isinstance(values, np.ndarray)
        and np.nanmin(values) == 0
        and (values == 0).mean() > 0.05
        and np.nanmax(values) > 1
    )


@check(most=TREND)
def spread(analysis: Analysis) -> CheckResult:
    model = analysis.result.amount
    if not isinstance(model.family, Lognormal) or model.spread:
        return not_run("has_trend" if model.spread else "not_lognormal")
    if _is_short(analysis) or model.residual_df < 30:
        return not_run("too_few")
    years = np.asarray(model.sets.frame["year"], dtype=float)
    time, residuals = years - years.mean(), amount_residuals(analysis.result)
    # A year's own mean takes up more of the spread where it has few sets.
    sizes = pd.Series(years).groupby(years).transform("size").to_numpy()
    size = np.abs(residuals) * np.sqrt(sizes / (sizes - 1).clip(1))
    time, size = time[sizes > 1] - time[sizes > 1].mean(), size[sizes > 1]
    slope = time @ size / (time @ time)
    p = float(chdtrc(1, (time @ size) ** 2 / (time**2 @ (size - size.mean() - slope * time) ** 2)))
    growth, variance = 2 * slope / size.mean(), model.variances["residual"]
    first, last = np.sqrt(variance * np.exp(growth * (np.array([years.min(), years.max()]) - years.mean())))
    remedy = Remedy({"positive_dispersion": "trend"}, sure=True)
    suspect = Suspect("", "spread", Screened(p, 100 * growth * variance / 2), remedy)
    return judged_by_refit(analysis, [suspect], first=first, last=last, span=[years.min(), years.max()])


@check(most=TREND)
def spatial_pattern(analysis: Analysis) -> CheckResult:
    settings, positions = analysis.sample.given, analysis.sample.unused.positions
    if settings.spatial or not analysis.has_positions:
        return not_run("spatial" if settings.spatial else "no_positions")
    spots = analysis.sets[["longitude", "latitude"]].to_numpy()[positions]
    if _is_short(analysis) or np.isnan(spots).mean() > 0.1 or len(spots) < 100:
        return not_run("too_few")
    # The side of a square such that about 25 sets, or at most 60 squares, share the ground.
    sides = np.array([10, 5, 2, 1, 0.5, 0.25, 0.1, 0.05, 0.02, 0.01])
    squares = [np.nan_to_num(np.floor(spots[:, 0] / side) * 100_000 + np.floor(spots[:, 1] / side)) for side in sides]
    place = max(sum(len(np.unique(square)) <= min(len(spots) / 25, 80) for square in squares) - 1, 0)
    screen, side = screen_of(analysis), sides[place]
    screened, n_squares = screen.absorbing(squares[place]), len(np.unique(squares[place]))
    share = share_explained(pd.Series(squares[place]), pd.Series(screen.scores)) - (n_squares - 1) / len(spots)
    x, y = (as_operand(analysis, getattr(settings, key) or key) for key in ("longitude", "latitude"))
    spec = {
        "from": f"floor({x} / {side:g}) * 100000 + floor({y} / {side:g})",
        "type": "random",
        "label": f"{side:g}° square",
    }
    suspect = Suspect("", "place", screened, Remedy(with_variable(settings, new_name(settings, "square"), spec)))
    return judged_by_refit(analysis, [suspect] if n_squares > 3 else [], side=side, share=max(share, 0))


CHECKS = (curvature, unmodeled, spread, spatial_pattern)

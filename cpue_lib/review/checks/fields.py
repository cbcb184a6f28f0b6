"""The checks of a model with spatial fields."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from cpue_lib.errors import Failure
from cpue_lib.review.checks.check import CheckResult, check, judged, not_run
from cpue_lib.review.diagnostics.refits import finer_mesh_refit
from cpue_lib.series.comparing import percent_from, trends
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording.text import compass

UNSAMPLED, MESH_GAP = 0.2, 15


class FieldRange(NamedTuple):
    km: float
    model: str
    of_trend: bool


@check()
def field_range(analysis: Analysis) -> CheckResult:
    """A trend field's range may be as long as it likes: an even slope across the domain is what it is there for."""
    space, models = analysis.space, analysis.result.models
    ranges = sorted(
        FieldRange(model.fields["range"], model.family.title, False)
        for model in models
        if model.fields["sd"] or model.fields.get("yearly_sd")
    )
    trend_ranges = sorted(
        FieldRange(model.fields["trend_range"], model.family.title, True)
        for model in models
        if model.fields.get("trend_sd")
    )
    if not (ranges or trend_ranges):
        return not_run("flat")
    short = shortest if (shortest := min(ranges + trend_ranges)).km < space.spacing else None
    long = ranges[-1] if ranges and ranges[-1].km > space.extent else None
    return judged(
        short or long,
        _more_knots(analysis) if short else None,
        ranges=ranges,
        trend_ranges=trend_ranges,
        too_short=short,
        too_long=long,
        spacing=space.spacing,
        extent=space.extent,
    )


def _more_knots(analysis: Analysis) -> dict[str, int]:
    spec = analysis.settings.spatial
    return {"spatial.knots": 2 * len(analysis.space.mesh.vertices)} if spec and not spec.mesh else {}


def _distances(analysis: Analysis, year: int) -> np.ndarray:
    """Return the distance from each cell to the nearest set of that year."""
    from scipy.spatial import KDTree

    space = analysis.space
    return KDTree(space.sets[(analysis.sets["year"] == year).to_numpy()]).query(space.cells)[0]


def _sides(analysis: Analysis, years: list[int], far: float) -> dict[str, list[int]]:
    """Return the years whose gap lies well to one side of the domain, by that side."""
    space = analysis.space
    sides: dict[str, list[int]] = {}
    for year in years if space.projection else ():
        offsets = space.cells[_distances(analysis, year) > far] - space.cells.mean(axis=0)
        if np.mean(offsets @ offsets.mean(axis=0) > 0) >= 0.9:
            sides.setdefault(compass(*offsets.mean(axis=0)), []).append(year)
    return sides


def far_from_sets(analysis: Analysis) -> tuple[float, pd.Series]:
    """Return a gap that an even survey would hardly ever leave, and each year's share of the domain in such a gap."""
    space, domain, years = analysis.space, analysis.sample.domain, analysis.sets["year"]
    assert domain
    far = max(2 * space.side * np.sqrt(len(space.cells) / years.value_counts().median()), space.spacing)
    shares = {
        year: np.average(_distances(analysis, year) > far, weights=domain.cell_areas) for year in sorted(years.unique())
    }
    return far, pd.Series(shares)


@check(most=UNSAMPLED)
def domain_coverage(analysis: Analysis) -> CheckResult:
    far, shares = far_from_sets(analysis)
    missed = shares.index[shares > UNSAMPLED].tolist()
    could_follow = not analysis.space.trend and len(analysis.index) > 2
    return judged(
        missed, {"spatial.yearly": "trend"} if could_follow else None, far=far, shares=shares, missed=missed,
        sides=_sides(analysis, missed, far), could_follow=could_follow,
        has_trend=any(model.fields.get("trend_sd") for model in analysis.result.models),
    )  # fmt: skip


@check(most=MESH_GAP)
def finer_mesh(analysis: Analysis) -> CheckResult:
    if (finer := finer_mesh_refit(analysis)) is None:
        return not_run("not_asked")
    if isinstance(finer, Failure):
        return not_run("not_fitted")
    gaps, slopes = percent_from(analysis.series.scaled, finer), trends(analysis.series.scaled, finer)
    return judged(gaps.abs().max() > MESH_GAP, _more_knots(analysis), gaps=gaps, slopes=slopes)


CHECKS = (field_range, domain_coverage, finer_mesh)

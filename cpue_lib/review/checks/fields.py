"""The checks of a model with spatial fields."""

import numpy as np
import pandas as pd

from cpue_lib.paper.years import year_name
from cpue_lib.privacy import withholding as privacy
from cpue_lib.review.checks.check import Check, scaled_of, signed, some_years, trend_gap, trends
from cpue_lib.series.comparing import percent_from
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording import naming
from cpue_lib.wording.text import amount, capital, compass, listing, percent

UNSAMPLED, MESH_GAP = 0.2, 15


def field_range(analysis: Analysis) -> Check:
    """A trend field's range may be as long as it likes: an even slope across the domain is what it is there for."""
    check, space = Check("Range of the fields", "From the mesh’s spacing to the domain’s length"), analysis.space
    ranges, trend_ranges = {}, {}
    for model in analysis.result.models:
        if model.fields["sd"] or model.fields.get("yearly_sd"):
            ranges[f"in the {model.family.title}"] = model.fields["range"]
        if model.fields.get("trend_sd"):
            trend_ranges[f"of the trend field in the {model.family.title}"] = model.fields["trend_range"]
    if not (every := ranges | trend_ranges):
        return check.not_run("The fields are flat")
    low, shortest = min((value, where) for where, value in every.items())
    high, longest = max(((value, where) for where, value in ranges.items()), default=(0, ""))
    found, spacing = "", space.spacing
    for label, own in (("", ranges), ("trend field (no upper limit), ", trend_ranges)):
        found += f"{label}{' and '.join(dict.fromkeys(map(amount, sorted(own.values()))))} km; " * bool(own)
    found = capital(f"{found}spacing {amount(spacing)} km")
    if low < spacing:
        return check.failed(
            found,
            f"The range {shortest}, {amount(low)} km, is under the mesh’s spacing of "
            f"{amount(spacing)} km. The mesh cannot show patches so small, so the index depends on where its "
            "vertices fell, and that range and its standard deviations may not be those of the stock.",
            "spatial.knots",
            "Raise `knots`, or give a finer mesh. `diagnostics: finer_mesh` shows what that changes.",
            "the mesh is coarser than the range of the fields",
        )
    if high > space.extent:
        return check.failed(
            found,
            f"The range {longest}, {amount(high)} km, is beyond the domain’s length of "
            f"{amount(space.extent)} km. Such a field is hardly told from the year effects, and its range and "
            "standard deviation are poorly known.",
            "spatial",
            "Compare the index without fields, which the paper shows.",
        )
    return check.passed(found)


def _distances(analysis: Analysis, year: int) -> np.ndarray:
    """From each cell to the nearest set of that year."""
    from scipy.spatial import KDTree

    space = analysis.space
    return KDTree(space.sets[(analysis.sets["year"] == year).to_numpy()]).query(space.cells)[0]


def _sides(analysis: Analysis, years: list[int], far: float) -> dict[str, list[int]]:
    """The years whose gap lies well to one side of the domain, by that side."""
    space = analysis.space
    sides: dict[str, list[int]] = {}
    for year in years if space.projection and not analysis.settings.is_confidential else ():
        offsets = space.cells[_distances(analysis, year) > far] - space.cells.mean(axis=0)
        if np.mean(offsets @ offsets.mean(axis=0) > 0) >= 0.9:
            sides.setdefault(compass(*offsets.mean(axis=0)), []).append(year)
    return sides


def far_from_sets(analysis: Analysis) -> tuple[float, pd.Series]:
    """A gap that an even survey of this size would hardly ever leave, and each year's share of the domain in one."""
    space, domain, years = analysis.space, analysis.sample.domain, analysis.sets["year"]
    assert domain
    far = max(2 * space.side * np.sqrt(len(space.cells) / years.value_counts().median()), space.spacing)
    shares = {
        year: np.average(_distances(analysis, year) > far, weights=domain.area) for year in sorted(years.unique())
    }
    return far, pd.Series(shares).drop(privacy.thin_years(analysis.settings, analysis.sets))


def domain_coverage(analysis: Analysis) -> Check:
    check, unit = (
        Check("Coverage of the domain", f"At most {UNSAMPLED:.0%} in each year"),
        naming.unit(analysis.settings),
    )
    far, shares = far_from_sets(analysis)
    if shares.empty:
        return check.not_run("Every year is withheld")
    found = f"Up to {percent(shares.max())} lay over {amount(far)} km from any {unit}"
    if not (missed := shares.index[shares > UNSAMPLED].tolist()):
        return check.passed(found)
    brief = f"in {some_years(missed)} over {UNSAMPLED:.0%} of the domain lay far from any {unit}"
    most = f"up to {percent(shares.max())}, in {year_name(shares.idxmax())}" if missed[1:] else percent(shares.max())
    sides = _sides(analysis, missed, far)
    where = listing(f"toward the {side} in {some_years(years)}" for side, years in sides.items())
    if list(sides.values()) == [missed]:
        where = f"toward the {next(iter(sides))}{' in each of those years' * (len(missed) > 1)}"
        brief += f", toward the {next(iter(sides))}"
    rests = "the lasting pattern, and could miss a shift of the stock"
    if any(model.fields.get("trend_sd") for model in analysis.result.models):
        rests = "each place keeping to its trend, and could miss a shift that began, stopped or turned"
    key, advice = "domain", "Compare a `domain` of the ground that was sampled throughout."
    if not analysis.space.trend and len(analysis.index) > 2:
        key, advice = "spatial.yearly", f"If the stock may be moving steadily, use `yearly: trend`. {advice}"
    return check.failed(
        found,
        f"In {some_years(missed)}, over {UNSAMPLED:.0%} of the domain lay more than {amount(far)} km from any {unit} "
        f"of that year ({most}).{f' The gap lay {where}.' * bool(sides)} In such a gap the index rests on {rests}.",
        key,
        advice,
        brief,
    )


def finer_mesh(analysis: Analysis) -> Check:
    check = Check("Finer mesh", f"Within {MESH_GAP}% in each year")
    if analysis.finer is None:
        return check.not_run("Not part of this analysis")
    if isinstance(analysis.finer, str):
        return check.not_run("Could not be fitted")
    own = scaled_of(analysis)
    gaps, (ours, theirs) = percent_from(own, analysis.finer), trends(own, analysis.finer)
    year = gaps.abs().idxmax()
    found = f"Differs by {abs(gaps[year]):.0f}% in {year_name(year)}"
    if abs(gaps[year]) <= MESH_GAP:
        return check.passed(found)
    return check.failed(
        found,
        f"On a finer mesh, the scaled index differs by {signed(gaps[year])} in {year_name(year)}, and "
        f"its trend is {trend_gap(ours, theirs)}.",
        "spatial.knots",
        "Raise `knots` until the index settles.",
        f"a finer mesh moves the index by {signed(gaps[year])} in {year_name(year)}",
    )


CHECKS = (field_range, domain_coverage, finer_mesh)

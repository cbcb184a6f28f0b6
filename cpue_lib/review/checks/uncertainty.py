"""Can the CVs be believed, and is every year well enough known?"""

import numpy as np
import pandas as pd

from cpue_lib.review.checks.check import CheckResult, Remedy, check, judged, new_name, not_run, with_variable
from cpue_lib.review.diagnostics.measures import cluster_ratio
from cpue_lib.review.diagnostics.predictive import residual_cvs
from cpue_lib.study.analysis import Analysis

SHARED = 1.5
CLUSTERED = 1.25
BELOW_DESIGN = 1.5
FEW_POSITIVES = 5
FEW_DF = 30
HIGH_CV = 0.5


@check(most=SHARED)
def shared_variance(analysis: Analysis) -> CheckResult:
    known, df = analysis.index.dropna(subset=["cv", "scaled_cv"]), analysis.result.lo_df
    if len(known) < 3:
        return not_run("too_few")
    ratio = (known["cv"] / known["scaled_cv"]).mean()
    return judged(
        ratio > SHARED, {"exports.cv": "scaled"}, ratio=ratio, mean_cv=known["cv"].mean(),
        mean_scaled_cv=known["scaled_cv"].mean(), few_df=bool(df and df < FEW_DF and not analysis.resampled),
    )  # fmt: skip


@check(most=CLUSTERED)
def clustering(analysis: Analysis) -> CheckResult:
    settings, sets, index = analysis.settings, analysis.sets, analysis.result.index
    if bootstrap := settings.bootstrap if "cluster" in sets else None:
        ratio = (index["boot_cv"] / index["model_cv"]).mean() if analysis.resampled else None
    elif "trip" in sets:
        ratio = cluster_ratio(analysis.result, sets["trip"].to_numpy())
    else:
        return not_run("no_clusters")
    if ratio is None or np.isnan(ratio):
        return not_run("not_fitted" if bootstrap and not analysis.resampled else "one_cluster")
    allowed_for = bool(bootstrap and bootstrap.report == "instead")
    cluster = bootstrap.cluster if bootstrap else settings.trip
    as_random = with_variable(settings, new_name(settings, cluster or "trip"), {"from": cluster, "type": "random"})
    is_modeled = any((spec.source or name) == cluster for name, spec in settings.variables.items())
    return judged(
        ratio > CLUSTERED and not allowed_for, None if bootstrap or is_modeled else Remedy(as_random, sure=True),
        {"bootstrap.cluster": cluster, "bootstrap.report": "instead"}, ratio=ratio,
        allowed_for=allowed_for, cluster=cluster, mean_cv=index["cv"].mean(),
    )  # fmt: skip


@check(most=BELOW_DESIGN)
def design_cv(analysis: Analysis) -> CheckResult:
    """The design's CV counts the variation that the model's terms explain, so that is taken out before they compare."""
    result, table = analysis.result, analysis.series.estimates
    if analysis.resampled and analysis.settings.bootstrap and analysis.settings.bootstrap.report == "instead":
        return not_run("bootstrap")
    years = table.index[(table["n_positive"] >= FEW_POSITIVES) & (table["cv"] > 0)]
    if len(years) < 3:
        return not_run("too_few")
    cpue = pd.Series(result.problem.cpue).groupby(result.problem.year)
    design = table.get("design_cv", pd.Series(dtype=float)).reindex(table.index)
    stratified = bool(design[years].notna().mean() > 0.5)
    design = (design if stratified else cpue.sem() / cpue.mean())[years].dropna()
    model, unexplained = table["cv"][design.index].mean(), residual_cvs(result)[design.index].mean()
    fault = min(design.mean(), unexplained) > BELOW_DESIGN * model
    return judged(
        fault, {"exports.cv": "design"} if stratified and design.index.size == len(years) else None,
        model=model, design=design.mean(), unexplained=unexplained, stratified=stratified,
    )  # fmt: skip


@check(least=FEW_POSITIVES)
def few_positives(analysis: Analysis) -> CheckResult:
    result = analysis.result
    year, fates, empty = result.problem.year, result.fates(), result.species_range.empty_years
    fitted = pd.Series((fates.iloc[:, -1] == "fitted") & (result.problem.cpue > 0)).groupby(year).sum()
    lost = (fates == "value missing").any(axis=1).groupby(year).mean()
    few, halved = fitted.index[fitted < FEW_POSITIVES].tolist(), lost.index[lost > 0.5].tolist()
    return judged(
        few or halved, fewest=fitted.min(), few=[year for year in few if year not in empty], empty=list(empty),
        halved=halved, most_lost=lost.max(), cvs=analysis.series.estimates["cv"].loc[[*few, *halved]].dropna().tolist(),
    )  # fmt: skip


@check(most=HIGH_CV)
def precision(analysis: Analysis) -> CheckResult:
    table = analysis.series.estimates
    over, year = table.index[table["cv"] > HIGH_CV].tolist(), table["cv"].idxmax()
    return judged(
        over, over=over, year=year, highest_cv=table["cv"][year], reach=table["ucl"][year] / table["index"][year]
    )


CHECKS = (shared_variance, clustering, design_cv, few_positives, precision)

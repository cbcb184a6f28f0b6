"""Can the CVs be believed, and is every year well enough known?"""

import numpy as np
import pandas as pd

from cpue_lib.review.checks.check import CheckResult, check, judged, not_run
from cpue_lib.review.diagnostics.measures import cluster_ratio
from cpue_lib.study.analysis import Analysis

SHARED = 1.5
CLUSTERED = 1.25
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
    settings, sets, index = analysis.settings, analysis.sets, analysis.index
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
    return judged(
        ratio > CLUSTERED and not allowed_for, {"bootstrap": {"cluster": cluster, "report": "instead"}}, ratio=ratio,
        allowed_for=allowed_for, cluster=cluster, mean_cv=index["cv"].mean(),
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


CHECKS = (shared_variance, clustering, few_positives, precision)

"""Can the CVs be believed, and is every year well enough known?"""

import numpy as np
import pandas as pd

from cpue_lib.paper.years import year_name
from cpue_lib.review.checks.check import Check, some_years
from cpue_lib.review.diagnostics.measures import cluster_ratio
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording import naming
from cpue_lib.wording.text import capital, cv, year_runs

SHARED = 1.5
CLUSTERED = 1.25
FEW_POSITIVES = 5
FEW_DF = 30
HIGH_CV = 0.5


def shared_variance(analysis: Analysis) -> Check:
    check, known = Check("Shared error", f"Up to {SHARED:g} times"), analysis.index.dropna(subset=["cv", "scaled_cv"])
    if len(known) < 3:
        return check.not_run("Fewer than three years")
    ratio = (known["cv"] / known["scaled_cv"]).mean()
    found = f"CVs are {ratio:.2f} times those of the scaled index, which lack the error that years share"
    found += " and the term for ρ" * naming.has_rho(analysis.settings)
    if ratio <= SHARED:
        return check.passed(found)
    whole, scaled = cv(known["cv"].mean()), cv(known["scaled_cv"].mean())
    exported = analysis.settings.exports.cv == "scaled"
    few = analysis.result.lo_df and analysis.result.lo_df < FEW_DF and not analysis.settings.bootstrap
    return check.failed(
        found,
        f"The CVs average {whole}, but much of that error is common to all years and does not bear on the shape of the "
        f"series. Those of the scaled index average {scaled}, and the trend is judged by them."
        + " They are the ones exported for the assessment." * exported
        + " The few degrees of freedom of the bias correction add to the common error." * bool(few),
        "exports: {cv: scaled}",
        "" if exported else "An assessment estimates catchability, so give it those with `exports: {cv: scaled}`.",
        f"much of the error is common to all years, so that the CVs of the scaled index average only {scaled}",
    )


def clustering(analysis: Analysis) -> Check:
    check, settings, sets = Check("Clustering", f"Up to {CLUSTERED:g} times"), analysis.settings, analysis.sets
    resampled = settings.bootstrap if "cluster" in sets else None
    if resampled:
        ratio = (analysis.index["boot_cv"] / analysis.index["model_cv"]).mean()
    elif "trip" in sets:
        ratio = cluster_ratio(analysis.result, sets["trip"].to_numpy())
    else:
        return check.not_run("No clusters were named for this check")
    if ratio is None or np.isnan(ratio):
        return check.not_run("No year has two clusters")
    found = f"CVs that allow for clusters are {ratio:.2f} times the model’s"
    if resampled and resampled.report == "instead":
        return check.passed(f"{found}, and are the ones given")
    if ratio <= CLUSTERED:
        return check.passed(found)
    cluster = resampled.cluster if resampled else settings.trip
    setting = f"bootstrap: {{cluster: {cluster}, report: instead}}"
    return check.failed(
        found,
        f"{capital(naming.units(settings))} made together are alike, and the model takes them as independent. The CVs "
        f"average {cv(analysis.index['cv'].mean())}, and would be about {ratio:.1f} times as large if they "
        "allowed for that.",
        setting,
        f"Use `{setting}`, or make the cluster a variable of `type: random`.",
        f"the CVs would be about {ratio:.1f} times as large if they allowed for clustering",
    )


def few_positives(analysis: Analysis) -> Check:
    units, result = naming.units(analysis.settings), analysis.result
    check = Check(
        "Few positives", f"At least {FEW_POSITIVES} a year, and none loses half its {units} to missing values"
    )
    year, fates = result.problem.year, result.fates()
    fitted = pd.Series((fates.iloc[:, -1] == "fitted") & (result.problem.cpue > 0)).groupby(year).sum()
    lost = (fates == "value missing").any(axis=1).groupby(year).mean()
    few, halved = fitted.index[fitted < FEW_POSITIVES].tolist(), lost.index[lost > 0.5].tolist()
    found = f"The year with fewest positive {units} in the fit had {f'{fitted.min():,}' if fitted.min() else 'none'}"
    if not (few or halved):
        return check.passed(found)
    none = [year for year in few if year in result.species_range.empty_years]
    some = [year for year in few if year not in none]
    faults = [f"fewer than {FEW_POSITIVES} positive {units} were fitted in {some_years(some)}"] * bool(some)
    faults += [f"nothing was caught in {some_years(none)}"] * bool(none)
    faults += [f"blank values cost over half the {units} in {some_years(halved)}"] * bool(halved)
    cvs = analysis.index.set_index("year")["cv"].loc[[*few, *halved]].dropna()
    reach = f" Where such years have CVs, they reach {cv(cvs.max())}, and are themselves uncertain." if len(cvs) else ""
    return check.failed(
        found + f"; up to {lost.max():.0%} lost to missing values" * bool(halved),
        f"{capital(', and '.join(faults))}.{reach}",
        "variables: missing" if halved else "filters",
        f"For {year_runs(halved)}, remove the variable that is blank there, or give it a `missing` level."
        if halved
        else "Treat those years with care, or leave them out with `filters`.",
        ", and ".join(faults),
    )


def precision(analysis: Analysis) -> Check:
    check, index = Check("Precision", f"CVs up to {HIGH_CV:g}"), analysis.index
    found, years = f"Highest CV {cv(index['cv'].max())}", index["year"][index["cv"] > HIGH_CV].tolist()
    if not years:
        return check.passed(found)
    widest = index.loc[index["cv"].idxmax()]
    return check.failed(
        found,
        f"The CV is over {HIGH_CV:g} in {some_years(years)}. In {year_name(widest['year'])} the upper limit is "
        f"{widest['ucl'] / widest['index']:,.1f} times the index.",
        "variables",
        "Look for `variables` with thin levels. Else give those years little weight in the assessment.",
        f"the CV is over {HIGH_CV:g} in {some_years(years)}",
    )


CHECKS = (shared_variance, clustering, few_positives, precision)

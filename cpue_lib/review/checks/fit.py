"""Do the data look as the model takes them to?"""

import numpy as np

from cpue_lib.model.fitting import sparse
from cpue_lib.model.fitting.families.counts import Poisson
from cpue_lib.model.fitting.families.positive import Lognormal
from cpue_lib.model.fitting.sparse import Level
from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.review.checks.check import CheckResult, check, judged, not_run
from cpue_lib.review.diagnostics.measures import dispersions
from cpue_lib.review.diagnostics.predictive import amount_residuals, residual_cvs
from cpue_lib.review.diagnostics.shape import KURTOSIS, SKEWNESS, residual_shape
from cpue_lib.settings.terms import variables_of
from cpue_lib.study.analysis import Analysis
from cpue_lib.study.variants import CV, LEVEL

LEAST_DISPERSION, MOST_DISPERSION = 2 / 3, 1.5
_COMPARE = {"compare_families": "all"}


@check(least=LEAST_DISPERSION, most=MOST_DISPERSION)
def dispersion(analysis: Analysis) -> CheckResult:
    model = analysis.result.binomial if analysis.settings.is_delta else analysis.result.amount
    measured = dispersions(model, by_year="residual" not in model.variances) if model else []
    if not (model and measured):
        return not_run("single_sets" if model and model.residual_df else "no_residuals")
    # Fitted fields and random effects absorb variation, so about them even a right model has a low ratio.
    absorbed = bool(model.fields) or any(model.variances[term] for term in model.random)
    least = 0 if absorbed else LEAST_DISPERSION
    worst = max(measured, key=lambda one: max(one.lower / MOST_DISPERSION, least / max(one.upper, 1e-12)))
    remedy = {"family": "negative_binomial"} if isinstance(model.family, Poisson) else _COMPARE
    return judged(
        not (worst.lower <= MOST_DISPERSION and worst.upper >= least),
        {"binomial_dispersion": "estimated"} if model.part == "binomial" else remedy,
        ratio=worst.ratio, year=worst.year, absorbed=absorbed, fit=model, allowed_for=model.family.dispersion is None,
    )  # fmt: skip


@check(most_skewness=SKEWNESS, most_kurtosis=KURTOSIS)
def shape(analysis: Analysis) -> CheckResult:
    model, residuals = analysis.result.amount, amount_residuals(analysis.result)
    if (measured := residual_shape(residuals)) is None:
        return not_run("too_few")
    mean_ratio, cv_ratio = None, None
    if isinstance(model.family, Lognormal):
        logs = residuals * np.sqrt(model.residual_variance(model.sets.frame["year"]))
        mean_ratio = np.exp(logs.var() / 2) / np.exp(logs).mean()
        matters = abs(np.log(mean_ratio)) >= np.log1p(LEVEL)
    else:
        cvs = analysis.series.estimates.get("model_cv", analysis.series.estimates["cv"]).dropna()
        cv_ratio = residual_cvs(analysis.result)[cvs.index].mean() / cvs.mean()
        by_bootstrap = (
            analysis.resampled and analysis.settings.bootstrap and analysis.settings.bootstrap.report == "instead"
        )
        matters = cv_ratio >= 1 + CV and not by_bootstrap
    # The gamma is no remedy: a few huge catches move it far more than they move the lognormal.
    return judged(
        matters and not measured.is_within_limits,
        None if cv_ratio is None else {"bootstrap.report": "instead"},
        fit=model,
        shape=measured,
        mean_ratio=mean_ratio,
        cv_ratio=cv_ratio,
        in_tails=float(np.mean(abs(residuals) > 1.96)),
    )


def binomial_levels(model: Submodel) -> list[Level]:
    """Return the sets and positives at each level of the fixed factors but year."""
    return [level for level in sparse.level_counts(model.sets, variables_of(model.fixed)) if level.variable != "year"]


@check()
def separation(analysis: Analysis) -> CheckResult:
    if (model := analysis.result.binomial) is None:
        return not_run("no_binomial")
    if not (levels := binomial_levels(model)):
        return not_run("no_factor")
    pure = [level.variable for level in levels if level.n_positive in (0, level.n)]
    return judged(pure, n_levels=len(pure), variables=list(dict.fromkeys(pure)))


@check()
def convergence(analysis: Analysis) -> CheckResult:
    tried = [getattr(part.selection, "failed", None) for part in analysis.result.parts.values()]
    if all(terms is None for terms in tried):
        return not_run("no_candidates")
    failed = list(dict.fromkeys(term for terms in tried for term in terms or ()))
    return judged(failed, failed=failed)


CHECKS = (dispersion, shape, separation, convergence)

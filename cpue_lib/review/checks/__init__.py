"""The checks of every analysis. They judge the size of a fault, since any test fails on a large survey."""

from cpue_lib.errors import Failure
from cpue_lib.review.checks import curves, drift, fields, fit, fleet, stock, uncertainty
from cpue_lib.review.checks.check import Check, CheckResult, Remedy, not_run, offered
from cpue_lib.study.analysis import Analysis, remembered


@remembered
def checks_of(analysis: Analysis) -> dict[str, CheckResult]:
    wanted = (
        *stock.CHECKS,
        *fleet.CHECKS,
        *drift.CHECKS,
        *uncertainty.CHECKS,
        *fit.CHECKS,
        *(fields.CHECKS if analysis.sample.space else ()),
        *curves.checks_for(analysis),
    )
    return {one.name: _run(one, analysis) for one in wanted}


def _run(one: Check, analysis: Analysis) -> CheckResult:
    result = analysis.attempt(f"The check `{one.name}`", lambda: one.run(analysis))
    if isinstance(result, Failure):
        result = not_run("failed", failure=result.kind)
    remedy = analysis.attempt(f"The remedy for `{one.name}`", lambda: offered(analysis, result.remedies))
    return CheckResult(
        result.status, {**one.limits, **result.measures}, (remedy,) if isinstance(remedy, Remedy) else ()
    )


def statuses(analysis: Analysis) -> dict[str, str]:
    return {name: result.status for name, result in checks_of(analysis).items()}

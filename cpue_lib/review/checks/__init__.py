"""The checks of every analysis. They judge the size of a fault, since any test fails on a large survey."""

from weakref import WeakKeyDictionary

from cpue_lib.review.checks import fields, fit, stock, uncertainty
from cpue_lib.review.checks.check import Check
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording.text import listing, spelled

_DONE: WeakKeyDictionary[Analysis, dict[str, Check]] = WeakKeyDictionary()


def checks_of(analysis: Analysis) -> dict[str, Check]:
    """Each by the name of its function, which is its name in results.json."""
    if analysis not in _DONE:
        wanted = (*stock.CHECKS, *uncertainty.CHECKS, *fit.CHECKS, *fields.CHECKS * bool(analysis.sample.space))
        _DONE[analysis] = {check.__name__: check(analysis) for check in wanted}
    return _DONE[analysis]


def caveat(analysis: Analysis, most: int = 99) -> str:
    """One sentence of plain text on the checks that bear on the trend or the CVs, if any needs attention."""
    briefs = [check.brief for check in checks_of(analysis).values() if check.brief]
    if len(briefs) > most:
        names = [check.name for check in checks_of(analysis).values() if check.status == "attention"]
        return f"{spelled(len(names)).capitalize()} checks need attention: those of {listing(names)}."
    return (
        f"Checks found that {'; that '.join(briefs[:-1])}{'; and that ' * (len(briefs) > 1)}{briefs[-1]}."
        if briefs
        else ""
    )

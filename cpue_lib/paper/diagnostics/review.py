"""The checks and diagnostics of one analysis. The costly ones run only if the settings ask for them."""

from collections.abc import Callable, Iterator

from cpue_lib.paper.blocks import Table
from cpue_lib.paper.diagnostics import alternatives, counts, effects, predictions, stability
from cpue_lib.paper.diagnostics.finding import Finding
from cpue_lib.paper.tables.checks import checks
from cpue_lib.review.checks import checks_of
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording import naming
from cpue_lib.wording.text import capital, escape, listing, spelled


class Review:
    """`lead` opens a paragraph about this analysis, and `scope` ends a title; both are empty if it is the only one."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self.lead = f"**{escape(capital(analysis.label))} analysis.** " if analysis.label else ""
        self.scope = naming.in_analysis(analysis)

    def checks(self) -> Table:
        """The table of checks."""
        return checks([self._analysis])

    @property
    def verdict(self) -> str:
        """A clause that counts the passes and names the rest."""
        found = checks_of(self._analysis).values()
        passes, flagged, skipped = (
            [check.name for check in found if check.status == status] for status in ("pass", "attention", "not_run")
        )
        clauses = [f"{spelled(len(passes)) if passes else 'none'} passed"]
        if flagged:
            clauses.append(f"{spelled(len(flagged))} need{'s' * (len(flagged) == 1)} attention ({listing(flagged)})")
        if skipped:
            clauses.append(f"{spelled(len(skipped))} did not apply or {'was' if len(skipped) == 1 else 'were'} not run")
        return listing(clauses)

    @property
    def attention(self) -> list[str]:
        """A paragraph for each check that needs attention, on what it does to the index."""
        found = checks_of(self._analysis).values()
        return [f"**{check.title}{self.scope}.** {escape(check.effect)}" for check in found if check.effect]

    @property
    def has_findings(self) -> bool:
        return bool(self._wanted())

    def findings(self) -> Iterator[Finding]:
        """Each diagnostic that the settings call for."""
        return (make(self._analysis) for make in self._wanted())

    def _wanted(self) -> list[Callable[[Analysis], Finding]]:
        modules = alternatives, effects, predictions, counts, stability
        return [make for module in modules for wanted, make in module.OFFERS if wanted(self._analysis)]

"""The further diagnostics of the appendix. The costly ones run only if the settings ask for them."""

from collections.abc import Iterator
from functools import partial

from cpue_lib.errors import Failure
from cpue_lib.paper.diagnostics import alternatives, counts, effects, predictions, stability
from cpue_lib.paper.finding import Diagnostic, Finding
from cpue_lib.results.saying import say
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording.marked import Text


def wanted(analysis: Analysis) -> list[Diagnostic]:
    modules = alternatives, effects, predictions, counts, stability
    return [diagnostic for module in modules for diagnostic in module.DIAGNOSTICS if diagnostic.wants(analysis)]


def findings(analysis: Analysis) -> Iterator[tuple[Text, Finding]]:
    """Yield the title and finding of each. One that fails says so, and leaves the reason for the author."""
    for diagnostic in wanted(analysis):
        title = say(analysis, f"title_of_{diagnostic.name}")
        finding = analysis.attempt(f"The diagnostic “{title.plain}”", partial(diagnostic.find, analysis))
        yield (
            title,
            Finding(say(analysis, "not_computed", failure=finding.kind)) if isinstance(finding, Failure) else finding,
        )

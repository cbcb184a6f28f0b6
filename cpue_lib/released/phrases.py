"""The paper's words as Markdown strings, for a template that writes its paper from code."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

from cpue_lib.paper import diagnostics
from cpue_lib.paper.blocks import Figure, Table
from cpue_lib.paper.facts import tell
from cpue_lib.paper.facts.paper import PaperFacts
from cpue_lib.paper.sections.continuity import ContinuitySection
from cpue_lib.paper.tables.checks import checks
from cpue_lib.paper.values import values_of
from cpue_lib.results.saying import say
from cpue_lib.study.analysis import Analysis, SetGroup
from cpue_lib.study.study import Study
from cpue_lib.wording.marked import Text

# A program joins these to its own words, so each brings its space.
_PADDED = {"cpue_units": " {}", "own_years": " {}", "map_withheld": " {}", "lead": "{} "}


def _padded(name: str, text: Text) -> str:
    return _PADDED.get(name, "{}").format(text.markdown) if text else ""


def describe(subject: Study | SetGroup) -> SimpleNamespace:
    """Return the live values of a study, of one of its analyses, or of one of its coverages."""
    values: dict[str, Any] = {name: _padded(name, text) for name, text in values_of(subject).items()}
    if isinstance(subject, Study):
        each = [analysis.settings for analysis in subject.analyses.values()]
        values["one_species"] = len({settings.species for settings in each}) == 1
        values["has_variables"] = any(settings.variables for settings in each)
        values["has_map"] = PaperFacts(subject).has_map
    return SimpleNamespace(**values)


@dataclass(frozen=True, repr=False, eq=False)
class TitledFinding:
    title: str
    text: str
    exhibits: Sequence[Table | Figure | None]


class Review:
    """The checks and diagnostics of one analysis.

    `lead` opens a paragraph about the analysis, and `scope` ends a title. Both are empty if it is the only one.
    """

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self.lead = _padded("lead", say(analysis, "lead"))
        self.scope = f" {say(analysis, 'in_analysis').markdown}".rstrip()

    def checks(self) -> Table:
        return checks([self._analysis])

    @property
    def verdict(self) -> str:
        """A clause that counts the passes and names the rest."""
        return tell(self._analysis, "verdict_of_checks").markdown

    @property
    def attention(self) -> list[str]:
        """A paragraph for each check that needs attention, on what it does to the index."""
        return list(filter(None, tell(self._analysis, "checks_needing_attention").markdown.split("\n\n")))

    @property
    def has_findings(self) -> bool:
        return bool(diagnostics.wanted(self._analysis))

    def findings(self) -> Iterator[TitledFinding]:
        """Yield each diagnostic that the settings call for."""
        for title, finding in diagnostics.findings(self._analysis):
            yield TitledFinding(title.plain, finding.text.markdown, finding.exhibits)


class Continuity:
    """The exhibits and sentences of one analysis' annual update."""

    def __init__(self, analysis: Analysis) -> None:
        section = ContinuitySection(analysis)
        self.changes, self.table, self.figure = section.changes, section.table, section.figure
        self.overlap, self.what_changed, self.causes = (
            text.markdown for text in (section.overlap(), section.what_changed(), section.causes())
        )

"""The values, exhibits and paragraphs that a template can name. An exhibit that it never cites is left out."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from cpue_lib.errors import Failure
from cpue_lib.paper import diagnostics, figures, tables
from cpue_lib.paper.facts import tell
from cpue_lib.paper.facts.effects import effects_in_words, term_effects
from cpue_lib.paper.facts.index import scaling
from cpue_lib.paper.facts.sets import has_earlier_fish
from cpue_lib.paper.figures.coverage import by_month
from cpue_lib.paper.figures.effects import effects
from cpue_lib.paper.finding import Finding
from cpue_lib.paper.sections import compositions, methods, sensitivities, spatial, targeting
from cpue_lib.paper.sections.continuity import ContinuitySection
from cpue_lib.paper.sections.discussion import discussion
from cpue_lib.paper.sections.summary import summary
from cpue_lib.paper.tables.checks import checks
from cpue_lib.results.saying import say
from cpue_lib.settings.kinds import PaperKind
from cpue_lib.study.analysis import Analysis, SetGroup
from cpue_lib.study.study import Study
from cpue_lib.wording import naming
from cpue_lib.wording.marked import Block, Text

Named = dict[str, Text | list[Block]]


@dataclass(frozen=True)
class Contents:
    """`add` numbers exhibits, in the appendix if told so, and gives the Markdown that cites them.

    The disclosure gate remembers what it has let through, so the order in which exhibits are made must not change.
    """

    study: Study
    kind: PaperKind
    add: Callable[[Any, bool], str]

    def __call__(self, subject: Study | SetGroup) -> Named:
        if isinstance(subject, Study):
            return self._of_study()
        return self._of_analysis(subject) if isinstance(subject, Analysis) else self._of_sets(subject)

    def _cite(self, exhibits: Any, appendix: bool = False) -> Text:
        return Text.of_markdown(self.add(exhibits, appendix))

    def _figure(self, scope: SetGroup, name: str, draw: Callable[[], Any]) -> Text:
        """Cite a figure that the paper can do without."""
        drawn = scope.attempt(f"The figure `{name}`", draw)
        return Text() if isinstance(drawn, Failure) else self._cite(drawn, name in self.kind.in_appendix)

    def _of_study(self) -> Named:
        study, cite, analyses = self.study, self._cite, list(self.study.analyses.values())
        named: Named = {
            "verdicts": methods.for_each(study, ["verdicts_of_checks"], citation=cite(checks(analyses), True)),
            "summary": summary(study),
            "discussion": discussion(study),
            "effects_figure": self._figure(analyses[0], "effects_figure", lambda: effects(study)),
            "levels_table": (levels := cite(tables.levels(study), True)),
            "index_table": cite(tables.index(study)),
            "index_figure": cite(figures.index(study, self.kind.shows_positives)),
            "components_table": cite(map(tables.components, analyses), True),
            "inputs_table": cite(tables.inputs(study), True),
            "settings_table": cite(tables.settings(study), True),
            "further_diagnostics": say(study, "link_to_diagnostics")
            if any(map(diagnostics.wanted, analyses))
            else Text(),
            "methods_confidentiality": methods.confidentiality(study),
            "methods_variables": methods.variables(study),
            "methods_levels": tell(study, "method_levels", levels_table=levels).blocks(),
            "methods_data_warnings": tell(study, "method_data_warnings").blocks(),
            "data_notes": methods.data_notes(study),
        }
        terms = [term for one in analyses for term in term_effects(one)] if named["effects_figure"] else []
        named["effects_note"] = say(
            study, "notes_on_effects", has_factors=any(term.is_factor for term in terms),
            has_curves=any(term.described is not None for term in terms), **scaling(analyses),
        )  # fmt: skip
        parts = ("methods_cpue", "methods_targeting", "methods_model", "methods_selection", "methods_compositions")
        return named | {name: methods.section(study, name) for name in parts}

    def _of_sets(self, scope: SetGroup) -> Named:
        named: Named = {"stations_table": self._cite(tables.stations(scope))}
        if "area" not in scope.sets and len(self.study.analyses) == 1:
            # That table would only repeat a column of the index's.
            named["stations_table"] = self._cite(tables.index(self.study))
        for name, function in ({"zone_map": "zone_map"} | self.kind.figures).items():
            named[name] = self._figure(scope, name, partial(getattr(figures, function), scope))
        is_repeat = has_earlier_fish(scope)
        named["months_figure"] = Text() if is_repeat else self._figure(scope, "months_figure", lambda: by_month(scope))
        return named | {
            "methods_design": [] if is_repeat else tell(scope, "method_design", **named).blocks(),
            "no_map": Text() if named.get("map") else tell(scope, "map_withheld"),
            "length_exhibits": Text() if is_repeat else self._cite([tables.lengths(scope), figures.lengths(scope)]),
        }

    def _of_analysis(self, analysis: Analysis) -> Named:
        cite, peers = self._cite, analysis.peers
        findings: list[Block] = [
            say(analysis, "titled_finding", heading=title, text=finding.text, citation=cite(finding.exhibits, True))
            for title, finding in diagnostics.findings(analysis)
        ]
        in_words = analysis.attempt("The paragraph on the variables’ effects", lambda: effects_in_words(analysis))
        several_stocks = len({naming.stock(peer.settings) for peer in peers}) > 1
        exclusions = cite(tables.exclusions(self.study))
        exclusions = exclusions if analysis.sample.ledger.n_left_out else Text()
        return {
            "exclusions_table": exclusions,
            "methods_exclusions": tell(analysis, "method_exclusions", exclusions_table=exclusions).blocks(),
            "selection_table": cite(tables.selection(analysis)),
            "losses_table": cite(tables.losses(analysis), True),
            "coefficients_table": cite(tables.coefficients(analysis), True),
            "fit_figure": self._figure(analysis, "fit_figure", lambda: figures.amount_fit(analysis)),
            "residuals_figure": self._figure(analysis, "residuals_figure", lambda: figures.residuals(analysis)),
            "checks_table": cite(checks(peers), True),
            "the_species": say(
                analysis,
                "what_was_caught",
                several_stocks=several_stocks,
                has_size_class=naming.size_class(analysis.settings),
            ),
            "effects": in_words if isinstance(in_words, Text) else Text(),
            "verdict": tell(analysis, "verdict_of_checks"),
            "attention": tell(analysis, "checks_needing_attention").blocks(),
            "targeting": self._paragraphs(analysis, "The section on the choice of sets", targeting.findings),
            "compositions": self._paragraphs(analysis, "The section on compositions", compositions.findings),
            "spatial": self._paragraphs(analysis, "The section on the spatial pattern", spatial.findings),
            "sensitivities": self._paragraphs(analysis, "The section on sensitivities", sensitivities.findings),
            "continuity": self._continuity(analysis) if analysis.continuity else [],
            "findings": findings,
        }

    def _paragraphs(self, analysis: Analysis, what: str, find: Callable[[Analysis], list[Finding]]) -> list[Block]:
        findings = analysis.attempt(what, lambda: find(analysis))
        if isinstance(findings, Failure):
            findings = [Finding(say(analysis, "not_computed", failure=findings.kind))]
        return [
            say(
                analysis,
                "paragraph_of_findings",
                is_first=not place,
                text=finding.text,
                citation=self._cite(finding.exhibits),
            )
            for place, finding in enumerate(findings)
        ]

    def _continuity(self, analysis: Analysis) -> list[Block]:
        section = ContinuitySection(analysis)
        return say(
            analysis,
            "continuity_section",
            overlap=section.overlap(),
            what_changed=section.what_changed(),
            causes=section.causes(),
            both_shown=self._cite([section.figure(), section.table()]),
            details=self._cite(section.changes()),
        ).blocks()

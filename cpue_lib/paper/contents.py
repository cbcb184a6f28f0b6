"""The exhibits and passages that a template can name. Those that it never cites are left out of the paper."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from cpue_lib.paper import figures, tables, targeting, term_effects
from cpue_lib.paper.continuity import Continuity
from cpue_lib.paper.diagnostics.finding import Finding
from cpue_lib.paper.diagnostics.review import Review
from cpue_lib.paper.spatial import findings as spatial
from cpue_lib.paper.tables.checks import checks
from cpue_lib.paper.words import methods
from cpue_lib.paper.words.methods.shared import for_each
from cpue_lib.paper.words.phrase import Phrase
from cpue_lib.paper.words.phrases import describe
from cpue_lib.paper.words.summary import summary
from cpue_lib.study.analysis import Analysis, SetGroup, Study
from cpue_lib.wording import naming
from cpue_lib.wording.text import escape, listing


@dataclass(frozen=True)
class Contents:
    """`cite` numbers exhibits, in the appendix if told so, and gives the words that cite them."""

    study: Study
    fishery: bool
    cite: Callable[..., str]

    def __call__(self, subject: Study | SetGroup) -> dict[str, Any]:
        if isinstance(subject, Study):
            return self._of_study()
        return self._of_analysis(subject) if isinstance(subject, Analysis) else self._of_coverage(subject)

    def _of_study(self) -> dict[str, Any]:
        study, cite, analyses = self.study, self.cite, self.study.analyses.values()
        limits = listing(dict.fromkeys(naming.confidence(analysis.settings) for analysis in analyses), "or")
        all_checks = cite(checks(list(analyses)))
        factors = any(
            coding.levels and name != "year"
            for analysis in analyses
            for model in analysis.result.predictors
            for name, coding in model.design.codings.items()
        )
        further = any(Review(analysis).has_findings for analysis in analyses)
        return {
            "verdicts": for_each(study, lambda own: [f"Of the checks ({all_checks}), {Review(own).verdict}."]),
            "summary": summary(study),
            "effects_figure": (effects := cite(term_effects.figures(study))),
            "effects_note": Phrase(
                f"Below, a factor’s highest level is compared with its lowest, and {limits} limits are in parentheses. "
                "They make no allowance for that choice of levels." * bool(effects and factors)
            ),
            "levels_table": cite(tables.levels(study), True),
            "index_table": cite(tables.index(study)),
            "index_figure": cite(figures.index(study, positives=self.fishery)),
            "components_table": cite(map(tables.components, analyses), True),
            "inputs_table": cite(tables.inputs(study), True),
            "settings_table": cite(tables.settings(study), True),
            "further_diagnostics": "[further diagnostics](#further-diagnostics)" * further,
            "methods_confidentiality": methods.confidentiality(study),
            "methods_cpue": methods.cpue(study),
            "methods_targeting": for_each(study, targeting.method),
            "methods_variables": methods.variables(study),
            "methods_model": methods.model(study),
            "methods_selection": methods.selection(study),
            "data_notes": methods.notes(study),
        }

    def _of_coverage(self, scope: SetGroup) -> dict[str, Any]:
        cite, said = self.cite, describe(scope)
        named = {"stations_table": cite(tables.stations(scope)), "zone_map": cite(figures.zone_map(scope))}
        if "area" not in scope.sets and len(self.study.analyses) == 1:
            # It would only repeat a column of that one.
            named["stations_table"] = cite(tables.index(self.study))
        if self.fishery:
            named |= {"map": cite(figures.effort_map(scope)), "catch_figure": cite(figures.catch_by_area(scope))}
        else:
            named |= {"map": cite(figures.station_map(scope)), "yearly_maps": cite(figures.yearly_maps(scope), True)}
            named |= {"nominal_figure": cite(figures.nominal(scope))}
        return named | {
            "no_map": "" if named["map"] else said.map_withheld,
            "length_exhibits": cite([tables.lengths(scope), figures.lengths(scope)]) if said.lengths else "",
        }

    def _of_analysis(self, analysis: Analysis) -> dict[str, Any]:
        cite, review = self.cite, Review(analysis)
        findings = [(finding, cite(finding.exhibits, True)) for finding in review.findings()]
        peers, sizes = list(self.study.analyses.values()), naming.size_class(analysis.settings)
        caught = escape(naming.stock(analysis.settings))
        if len({naming.stock(other.settings) for other in peers}) == 1:
            caught = "fish of that class" if sizes else "the species"

        def paragraphs(found: list[Finding]) -> list[str]:
            return [
                "{{lead}} " * (not place) + finding.text + f" See {cite(finding.exhibits)}." * any(finding.exhibits)
                for place, finding in enumerate(found)
            ]

        return {
            "exclusions_table": cite(tables.exclusions(self.study)) * bool(analysis.sample.ledger.n_left_out),
            "selection_table": cite(tables.selection(analysis)),
            "losses_table": cite(tables.losses(analysis), True),
            "coefficients_table": cite(tables.coefficients(analysis), True),
            "fit_figure": cite(figures.amount_fit(analysis)),
            "residuals_figure": cite(figures.residuals(analysis), not self.fishery),
            "checks_table": cite(checks(peers)),
            "the_species": caught,
            "effects": Phrase(term_effects.in_words(analysis)),
            "verdict": review.verdict,
            "attention": review.attention,
            "targeting": paragraphs(targeting.findings(analysis)),
            "spatial": paragraphs(spatial.findings(analysis)),
            "continuity": self._continuity(analysis) if analysis.continuity else [],
            "findings": [
                f"**{finding.title}{review.scope}.** {finding.text}" + f" See {shown}." * bool(shown)
                for finding, shown in findings
            ],
        }

    def _continuity(self, analysis: Analysis) -> list[str]:
        change = Continuity(analysis)
        return [
            f"{{{{lead}}}} {change.overlap} Both are shown in {self.cite([change.figure(), change.table()])}.",
            f"{change.what_changed} {self.cite(change.changes())} gives the details.",
            change.causes,
        ]

"""The paragraphs of the methods, which follow from the settings."""

from collections.abc import Iterable
from typing import Any

from cpue_lib.paper.facts import tell
from cpue_lib.paper.facts.variables import VariableFacts
from cpue_lib.paper.values import passages_of
from cpue_lib.results.saying import say
from cpue_lib.study.study import Study
from cpue_lib.wording.marked import Block, Text
from cpue_lib.wording.versions import combined, grouped


def for_each(study: Study, passages: Iterable[str], **facts: Any) -> list[Block]:
    """Fill each passage for every analysis, and say once what the analyses share."""

    def lead(labels: list[str]) -> Text:
        return say(study, "lead_of_analyses", labels=labels)

    analyses = study.analyses.values()
    versions = ({analysis.label: tell(analysis, name, **facts) for analysis in analyses} for name in passages)
    return [block for texts in versions for block in combined(texts, lead)]


def section(study: Study, name: str) -> list[Block]:
    """Return the passages whose headings give this part of the methods, such as `methods_model`."""
    return for_each(study, passages_of(name))


def variables(study: Study) -> list[Block]:
    """Return one list of the variables, with their levels or range, that says where analyses differ."""
    analyses = study.analyses.values()
    # For each variable, what each analysis says of its values and of its blanks. Two variables may share a title.
    described: dict[tuple[Text, bool], tuple[dict[str, Text], dict[str, Text]]] = {}
    for analysis in analyses:
        lines, titles = [tell(analysis, "variable_year")], set()
        lines += [
            say(analysis, "variable", variable=VariableFacts.of(analysis, name)) for name in analysis.settings.offered
        ]
        for line in lines:
            title = line.field("Title")
            values, blanks = described.setdefault((title, title in titles), ({}, {}))
            values[analysis.label], blanks[analysis.label] = line.field("Values"), line.field("Blanks")
            titles.add(title)
    return tell(
        study,
        "method_variables",
        listed=[
            (title, [pair for one in both for pair in grouped(one).items() if pair[0]])
            for (title, _), both in described.items()
        ],
        are_given=all(analysis.settings.terms for analysis in analyses),
        are_factors=all(spec.type == "factor" for analysis in analyses for spec in analysis.settings.offered.values()),
    ).blocks()


def confidentiality(study: Study) -> list[Block]:
    return tell(study, "method_confidentiality").blocks()


def data_notes(study: Study) -> list[Block]:
    """Return what was recoded, skipped or found suspect while the data were read."""
    labels: dict[str, list[str]] = {}
    for analysis in study.analyses.values():
        for note in sorted(analysis.sample.notes, key=lambda note: not note.warning):
            labels.setdefault(note.text, []).append(analysis.label)
    return say(study, "list_of_data_notes", notes=list(labels.items())).blocks()

"""Gather what a template can name, for the whole paper and for each analysis."""

from collections.abc import Callable
from typing import Any

from cpue_lib.notebook.live import qualified
from cpue_lib.notebook.mime import no_content
from cpue_lib.paper.contents import Named
from cpue_lib.paper.values import values_of
from cpue_lib.results.remarks import failure_messages
from cpue_lib.study.analysis import SetGroup
from cpue_lib.study.study import Study
from cpue_lib.wording import markup
from cpue_lib.wording.marked import Text
from cpue_lib.wording.references import works_of

_NEVER_LINKED = ("keywords", "shoreline_source")
"""Words whose digits are no result."""


def content_of(study: Study, offer: Callable[[Study | SetGroup], Named]) -> dict[str, Any]:
    """`offer` gives the citations and paragraphs of a study, a group of sets or an analysis.

    A name without a scope is that of the paper, of its one group of sets, or of all its analyses where they agree.
    """
    content, groups, analyses = no_content(), study.coverages, list(study.analyses.values())
    subjects: list[Study | SetGroup] = [study, *groups, *analyses]
    for subject in subjects:
        scope = "" if isinstance(subject, Study) else subject.label
        add_named(content, scope, {**values_of(subject), **offer(subject)})
    first, *others = (content["values"][analysis.label] for analysis in analyses)
    agreed = {name: value for name, value in first.items() if all(other.get(name) == value for other in others)}
    content["values"][""] = {name: agreed[name] for name in agreed if not markup.is_unnamed(name)} | content["values"][
        ""
    ]
    if not others:
        content["values"][next(iter(study.analyses))] = content["values"][""]
    return content | {
        "repeats": {"each-analysis": [one.label for one in analyses], "each-coverage": [one.label for one in groups]},
        "references": list(study.settings.references),
        "works": works_of(study.dataset.wording),
        "bibliography": study.dataset.bibliography,
        "failures": [message for scope in (*groups, *analyses) for message in failure_messages(scope)]
        + [f"The analysis '{name}' is not in the paper: {why.message}" for name, why in study.dataset.unfitted.items()],
    }


def add_named(content: dict[str, Any], scope: str, named: Named) -> None:
    """Put values and paragraphs into the content, with each of their numbers as a live value."""
    values, wordings = content["values"].setdefault(scope, {}), content["wordings"].setdefault(scope, {})
    for name, value in named.items():
        if isinstance(value, list):
            blocks = [block.with_live_values(values) if isinstance(block, Text) else block for block in value]
            content["passages"][qualified(scope, name)] = blocks
        elif name not in values:
            values[name] = value.markdown
            # A figure such as "1,559 sets" is one link. Longer words have a link for each of their numbers.
            if value.named_numbers or name in _NEVER_LINKED or not markup.is_figure(values[name]):
                wordings[name] = value.with_live_values(values)

"""Gather what a template can name, for the whole paper and for each analysis."""

from collections.abc import Callable
from typing import Any

from cpue_lib.notebook.live import qualified
from cpue_lib.notebook.mime import no_content
from cpue_lib.paper.words.phrase import Phrase
from cpue_lib.paper.words.phrases import describe
from cpue_lib.paper.words.set_phrases import Names
from cpue_lib.paper.years import years_as_written
from cpue_lib.study.analysis import SetGroup, Study

Offer = Callable[[Study | SetGroup], dict[str, Any]]
"""Gives the citations and passages of a study, a coverage or an analysis. A passage is a list."""


def content_of(study: Study, offer: Offer) -> dict[str, Any]:
    """A name without a scope is that of the paper, of its one coverage, or of all its analyses where they agree."""
    with years_as_written(study):
        return _content_of(study, offer)


def _content_of(study: Study, offer: Offer) -> dict[str, Any]:
    content = no_content()
    coverages, analyses = study.coverages, list(study.analyses.values())
    subjects: list[Study | SetGroup] = [study, *coverages, *analyses]
    for subject in subjects:
        scope = "" if isinstance(subject, Study) else subject.label
        values, wordings = content["values"].setdefault(scope, {}), content["wordings"].setdefault(scope, {})
        for name, value in (_named(describe(subject)) | offer(subject)).items():
            if isinstance(value, list):
                content["passages"][qualified(scope, name)] = value
            elif name not in values:
                values[name] = str(value).strip()
                wordings |= {name: value.wording} if isinstance(value, Phrase) else {}
    first, *others = (content["values"][analysis.label] for analysis in analyses)
    agreed = {name: value for name, value in first.items() if all(other.get(name) == value for other in others)}
    content["values"][""] = agreed | content["values"][""]
    if not others:
        content["values"][next(iter(study.analyses))] = content["values"][""]
    content["repeats"] = {
        "each-analysis": [analysis.label for analysis in analyses],
        "each-coverage": [coverage.label for coverage in coverages],
    }
    return content | {"references": list(study.settings.references), "bibliography": study.dataset.bibliography}


def _named(phrases: Names) -> dict[str, Any]:
    names = [name for name in dir(phrases) if not name.startswith("_")]
    found = {name: getattr(phrases, name) for name in names}
    return {name: value for name, value in found.items() if not isinstance(value, bool)}

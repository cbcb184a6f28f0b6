"""Fill a passage of the paper's wording for a study, an analysis or a group of sets."""

from typing import Any

from cpue_lib.study.analysis import SetGroup
from cpue_lib.study.study import Study
from cpue_lib.wording.marked import Text


def say(subject: Study | SetGroup, passage: str, /, **facts: Any) -> Text:
    """Every passage knows the settings, the timeline, and the label of the analyses that it is about."""
    if isinstance(subject, Study):
        common = {"settings": subject.subject, "label": "", "n_analyses": len(subject.analyses)}
    else:
        common = {"settings": subject.settings, "label": subject.label, "n_analyses": subject.n_analyses}
    return subject.dataset.wording.say(passage, **common | {"timeline": subject.timeline} | facts)

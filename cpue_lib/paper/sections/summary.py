"""The paragraphs of the page from which a review panel can decide."""

from cpue_lib.paper.facts import tell
from cpue_lib.paper.values import passages_of
from cpue_lib.study.study import Study
from cpue_lib.wording.marked import Block, Text
from cpue_lib.wording.versions import grouped


def summary(study: Study) -> list[Block]:
    topics = {name: _versions(study, name) for name in passages_of("summary")}
    return tell(study, "summary_page", topics=topics).blocks()


def _versions(study: Study, passage: str) -> list[tuple[Text, list[str]]]:
    """Return each version of a topic, with the analyses that would print those same words."""
    texts = {one.label: tell(one, passage).of_analysis(one.label) for one in study.analyses.values()}
    return [
        (texts[labels[0]], labels)
        for labels in grouped({label: text.markdown for label, text in texts.items()}).values()
    ]

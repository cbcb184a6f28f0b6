"""The drafted discussion, and its points as a table for the summary."""

from typing import Any

import pandas as pd

from cpue_lib.paper.blocks import Row, Table
from cpue_lib.paper.facts import tell
from cpue_lib.paper.sections.sensitivities import summary_of
from cpue_lib.paper.values import passages_of
from cpue_lib.results.saying import say
from cpue_lib.study.analysis import Analysis
from cpue_lib.study.study import Study
from cpue_lib.study.variants import TREND
from cpue_lib.wording.marked import Block, Text
from cpue_lib.wording.versions import combined, grouped


def _versions(study: Study, passage: str) -> list[tuple[Text, list[str]]]:
    """Return each version of a passage, with the analyses that have it."""
    texts = {one.label: tell(one, passage, **_facts(one)) for one in study.analyses.values()}
    return [(texts[labels[0]], labels) for labels in grouped({k: text.markdown for k, text in texts.items()}).values()]


def _facts(analysis: Analysis) -> dict[str, Any]:
    return {"moves": summary_of(analysis).to_dict("index"), "least": TREND}


def discussion(study: Study) -> list[Block]:
    def lead(labels: list[str]) -> Text:
        return say(study, "lead_of_analyses", labels=labels)

    facts = [(one, _facts(one)) for one in study.analyses.values()]
    versions = ({one.label: tell(one, name, **own) for one, own in facts} for name in passages_of("discussion"))
    return [*(block for texts in versions for block in combined(texts, lead)), tell(study, "the_decision")]


def points_table(study: Study) -> Table:
    lines = []
    for name in passages_of("point"):
        versions = _versions(study, name)
        if finding := say(study, "each_version", versions=[(text.body, labels) for text, labels in versions]).plain:
            lines.append((next(text for text, _ in versions if text).field("Title").plain, finding))
    data = pd.DataFrame(lines, columns=["point", "finding"])
    caption = say(study, "table_points").markdown
    return Table("summary-points", caption, [["Point", "Finding"]], list(map(Row, lines)), data, "ll")

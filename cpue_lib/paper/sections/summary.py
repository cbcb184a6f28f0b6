"""The paragraphs and table of the page from which a review panel can decide."""

import pandas as pd

from cpue_lib.paper.blocks import Row, Table
from cpue_lib.paper.facts import tell
from cpue_lib.paper.facts.index import IndexFacts, scaling
from cpue_lib.paper.tables.build import trend_cell
from cpue_lib.paper.values import passages_of
from cpue_lib.study.analysis import Analysis
from cpue_lib.study.study import Study
from cpue_lib.wording.marked import Block, Text
from cpue_lib.wording.text import capital, plural_of, signed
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


def summary_table(study: Study) -> Table | None:
    """Several analyses get a row each, in place of a paragraph that says the same of each in turn."""
    analyses = list(study.analyses.values())
    if len(analyses) < 2:
        return None
    data = pd.DataFrame(map(_line, analyses))
    header = [
        "Analysis", "Years", capital(plural_of(study.settings.sampling_unit)), "Positive", "Trend (% a year)",
        "Last year", "Against its mean (%)", "Mean CV",
    ]  # fmt: skip
    has_short = not all(one.series.segmented_trend for one in analyses)
    caption = tell(study, "table_summary", has_short=has_short, **scaling(analyses)).markdown
    return Table("summary", caption, [header], [Row(line) for line in data.to_numpy().tolist()], data, "llrrrrrr")


def _line(analysis: Analysis) -> dict[str, str]:
    facts = IndexFacts(analysis)
    words = {name: tell(analysis, name).plain for name in ("years", "percent_positive", "last_year", "mean_cv")}
    stretches = [trend_cell(line) for line in facts.trend.stretches] if facts.trend else [trend_cell(None)]
    turns = [f" until {analysis.timeline.label(turn)}; then " for turn in facts.trend.turns] if facts.trend else []
    if jump := facts.jump:
        sides = [trend_cell(side) for side in (jump.earlier, jump.later)]
        stretches, turns = (
            sides,
            [f"; a step of {signed(jump.change.percent)} in {analysis.timeline.label(jump.after)}; then "],
        )
    return {
        "analysis": capital(analysis.label),
        "years": words["years"],
        "n": f"{len(analysis.sets):,}",
        "positive": words["percent_positive"],
        "trend": "".join(cell + turn for cell, turn in zip(stretches, [*turns, ""], strict=True)),
        "last_year": words["last_year"],
        "against_mean": trend_cell(facts.last_against_mean, 0),
        "mean_cv": words["mean_cv"],
    }

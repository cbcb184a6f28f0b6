"""The page that shows the first and advised indices, each change, and the questions that remain."""

import base64
from collections.abc import Iterator, Mapping
from html import escape
from typing import Any

from cpue_lib.advice.advising import Advice
from cpue_lib.paper.figures import style
from cpue_lib.paper.figures.overlays import over_the_index
from cpue_lib.results.remarks import worded_checks
from cpue_lib.settings.yaml_file import as_yaml
from cpue_lib.study.analysis import Analysis
from cpue_lib.study.variants import Variant
from cpue_lib.wording.pages import page, with_code
from cpue_lib.wording.text import cv, signed

_ABOUT_THE_STOCK = ("curvature", "unmodeled")


def advice_page(advice: Advice, given: str, advised: str) -> str:
    """`given` and `advised` are the names of the two parameter files."""
    settings = advice.study.subject
    parts = [
        f"<p>{escape(settings.species)}, {escape(settings.survey)}. This page is for the analyst, and may point "
        "to rows of the data. "
        f"<code>{escape(given)}</code> is unchanged. "
        + (
            f"To make the advised paper, run <code>cpue run {escape(advised)}</code>.</p>"
            if advice.changes
            else "No change is advised.</p>"
        )
    ]
    for name, path in advice.steps.items():
        parts += [f"<h2>The analysis “{escape(name)}”</h2>"] if len(advice.steps) > 1 else []
        parts += _analysis(advice, name, path)
    return page("Advice on the model", "".join(parts))


def _analysis(advice: Advice, name: str, path: list[Analysis]) -> Iterator[str]:
    changes = [change for change in advice.changes if change.analysis == name]
    if changes:
        yield _both_indices(Variant.of(path[-1], path[0]))
        yield "<h2>The changes, in the order that they were made</h2><ol>"
        yield from (
            f"<li>{escape(change.reason)}{_settings(change.settings)}<p>{escape(change.effect)}</p></li>"
            for change in changes
        )
        yield "</ol>"
    items = [
        f"<li><b>Does it act on the fish, or on the gear?</b> Change {number} takes it to alter only how many are "
        "caught. If it alters how "
        "many there are, that change hides part of the stock’s own trend: delete it from the advised file. The "
        "paper shows both indices.</li>"
        for number, change in enumerate(changes, 1)
        if change.check in _ABOUT_THE_STOCK
    ]
    items += [
        f"<li><b>{escape(one.title)}.</b> {escape(one.finding)}<p>{with_code(one.advice)}</p>"
        f"{_settings(one.settings)}<p>{escape(one.effect)}</p></li>"
        for one in advice.questions
        if one.analysis == name
    ]
    yield "<h2>Questions that only you can answer</h2>"
    yield (
        f"<ul>{''.join(items)}</ul>"
        if items
        else "<p>None. The checks cannot see a change in catchability that left no trace in the data.</p>"
    )
    if notes := [check.note.plain for check in worded_checks(path[-1]).values() if check.note]:
        yield f"<h2>Noted, and needing nothing</h2><ul>{''.join(f'<li>{escape(note)}</li>' for note in notes)}</ul>"


def _settings(changes: Mapping[str, Any]) -> str:
    return f"<pre>{escape(as_yaml(changes))}</pre>" if changes else ""


def _both_indices(first: Variant) -> str:
    with style.styled():
        drawing = style.render(
            over_the_index(first.base, {"First model": first.series}, "Advised model, with its limits"), dense=False
        )
    slopes, cvs, year = first.slopes, first.cvs, first.gaps.abs().idxmax()
    text = (
        f"The unweighted trend is {signed(slopes.theirs)} a year in the first model, and {signed(slopes.ours)} in "
        "the advised one. "
        f"The CVs of the scaled index average {cv(cvs[1])} and {cv(cvs[0])}. The two lie farthest apart in "
        f"{first.base.timeline.label(year)}, "
        f"where the first differs by {signed(first.gaps[year])}."
    )
    return (
        f'<img alt="{escape(text)}" src="data:image/svg+xml;base64,{base64.b64encode(drawing).decode()}"><p>'
        f"{escape(text)}</p>"
    )

"""to_check.html: what the author should see to before signing. None of it belongs in the paper."""

import json
import re
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from cpue_lib.notebook import cells
from cpue_lib.notebook.cells import cpue_metadata
from cpue_lib.wording.pages import page, with_code

NAME = "to_check.html"
_SECTIONS = {
    "introduction": ("Introduction", "It has only general sentences. Say why this index is wanted."),
    "survey_design": ("Survey design|The fishery", "Say how, where and with what gear the data were collected."),
    "discussion": ("Discussion", "It was drafted from the numbers alone. Add what you know of the stock and the gear."),
    "acknowledgments": ("Acknowledgments", "It names nobody who collected the data or paid for the work."),
}
_OF_INDICES = {
    "introduction": ("Introduction", "It has only general sentences. Say which assessment these indices are for."),
    "data": ("The series", "Say what gear, area and sizes each series covers, and cite its own paper."),
    "discussion": ("Discussion", "It was drafted from the numbers alone. Add what you know of the series."),
}
_NOTHING = "Nothing is needed."
Item = tuple[str, str, str]
"""What it is about, what was found, and the next step. Any lines after the step's first are settings to paste."""


def to_check(notebook: Any, files: dict[str, bytes], warnings: Sequence[str]) -> dict[str, bytes]:
    """The page, if the notebook is that of an analysis. `warnings` are those met in setting and printing it."""
    results = json.loads(files.get("results.json", "{}"))
    of_indices = "series" in results
    analyses = {"": results} if of_indices else results.get("analyses")
    if not analyses:
        return {}
    sections = {
        "Parts that could not be computed": [("", text, "") for text in cpue_metadata(notebook).get("failures", [])],
        "Checks that need attention": _checks(analyses, "attention"),
        "Warnings about the data and the fit": _notes(analyses),
        "Warnings about the notebook": [("", text, "") for text in warnings],
        "Sections that you have not written": _unwritten(notebook, _OF_INDICES if of_indices else _SECTIONS),
        "Labels worth giving in the parameter file": [
            (key, why, f"Add `{key}: ...` to the parameter file, or leave it if the paper reads well.")
            for key, why in cpue_metadata(notebook).get("labels", {}).items()
        ],
        "Noted by the checks, and harmless": _checks(analyses, "pass"),
        "Checks that were not run": _checks(analyses, "not_run"),
    }
    body = "".join(f"<h2>{title}</h2>{_listed(items)}" for title, items in sections.items())
    opening = "<p>This page is for the author, and is not part of the paper. It may point to rows of the data.</p>"
    return {NAME: page("To check before signing", opening + body).encode(errors="replace")}


def _listed(items: Sequence[Item]) -> str:
    lines = []
    for about, finding, step in items:
        subject, (words, _, settings) = f"<b>{escape(about)}.</b> " if about else "", step.partition("\n")
        advice = (f"<p>Next: {with_code(words)}</p>" if words else "") + (
            f"<pre>{escape(settings)}</pre>" if settings else ""
        )
        lines.append(f"<li>{subject}{with_code(finding)}{advice}</li>")
    return f"<ul>{''.join(lines)}</ul>" if lines else "<p>None.</p>"


def _once(analyses: dict[str, Any], items: Iterable[tuple[str, Item]]) -> list[Item]:
    """An item names its analyses, unless all have it."""
    places: dict[Item, list[str]] = {}
    for name, item in items:
        places.setdefault(item, []).append(name)
    return [
        (about if len(names) >= len(analyses) else f"{about} ({', '.join(names)})".lstrip(), finding, step)
        for (about, finding, step), names in places.items()
    ]


def _checks(analyses: dict[str, Any], status: str) -> list[Item]:
    return _once(
        analyses,
        (
            (name, (check["title"], check["effect"] or check.get("note") or f"{check['found']}.", _step(check)))
            for name, analysis in analyses.items()
            for key, check in analysis.get("check_details", {}).items()
            if analysis["checks"][key] == status and (status != "pass" or check.get("note"))
        ),
    )


def _step(check: dict[str, str]) -> str:
    if not check.get("tried"):
        return check["advice"] or _NOTHING
    return (
        f"{check['advice']} {check['tried']} To use it, add this to the parameter file, in place of any key of the "
        f"same name:\n{check['setting']}"
    )


def _notes(analyses: dict[str, Any]) -> list[Item]:
    notes = ((name, note) for name, analysis in analyses.items() for note in analysis.get("notes", ()))
    return _once(
        analyses,
        (
            (
                name,
                ("", note["text"], note["advice"] or "The paper says so. If that is as you expect, nothing is needed."),
            )
            for name, note in notes
            if note["warning"]
        ),
    )


def _unwritten(notebook: Any, sections: dict[str, tuple[str, str]]) -> list[Item]:
    """A section counts as written if `text` has it, or if anything under its heading was added or reworded."""
    generated = cells.generated_in(notebook)
    if not cpue_metadata(notebook).get("composed"):
        return []
    written, heading = set(), ""
    for cell in notebook.cells:
        if cell.cell_type != "markdown" or cells.is_hidden(cell) or cells.role(cell) not in ("", "author"):
            continue
        was = generated.get(cpue_metadata(cell).get("key", ""))
        for line in filter(str.strip, cell.source.splitlines()):
            if title := re.fullmatch(r"#+\s+(.*?)\s*", line):
                heading = title[1]
            elif cells.role(cell) == "author" or was is None or not was.has_text_of(cell):
                written |= {key for key, (name, _) in sections.items() if re.match(name, heading, re.IGNORECASE)}
        if cells.role(cell) == "author":
            written.add(cpue_metadata(cell).get("origin", "").removeprefix("text-").replace("-", "_"))
    return [
        (key.replace("_", " ").capitalize(), why, f"Write it in the notebook, or under `text.{key}`.")
        for key, (_, why) in sections.items()
        if key not in written
    ]

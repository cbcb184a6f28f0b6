"""How the parts of a paper are stored as notebook outputs.

Each output has something that Jupyter can show and, under MIME, the same content as data for the exporters.
Users keep executed notebooks, so a change to that data needs a new FORMAT and a reader for the old one.
"""

import base64
import html
from dataclasses import asdict
from typing import Any

from cpue_lib.exhibits.blocks import Equation, Figure, Table
from cpue_lib.exhibits.figures.style import DPI, render
from cpue_lib.exhibits.text import escape, listing
from cpue_lib.exhibits.words.cover import Cover
from cpue_lib.notebook.mime import FORMAT, MIME
from cpue_lib.notebook.stored_files import pack
from cpue_lib.results.spreadsheet import to_csv

Output = tuple[dict[str, Any], dict[str, Any]]
"""A MIME bundle and its metadata."""


def _own(kind: str, **content: Any) -> dict[str, Any]:
    return {MIME: {"format": FORMAT, "kind": kind, **content}}


def prose(markdown: str) -> Output:
    return {"text/markdown": markdown}, {}


def styled(style: str, markdown: str) -> Output:
    """Prose that the documents set in a style of its own."""
    return {"text/markdown": markdown, **_own("styled", style=style)}, {}


def _caption(label: str, caption: str) -> Output:
    return {"text/markdown": f"**{label}.** {caption}", **_own("shown-only")}, {}


def cover(content: Cover) -> Output:
    lines = [listing(name for name, _ in content.authors), *content.affiliations, content.document_number, content.date,
             content.simulated, content.notice, f"Cite as: {content.citation}"]  # fmt: skip
    markdown = "\n\n".join([f"# {escape(content.title)}", *map(escape, filter(None, lines))])
    return {"text/markdown": markdown, **_own("cover", **asdict(content))}, {}


def equation(content: Equation, anchor: str, number: int) -> Output:
    own = _own("equation", anchor=anchor, number=number, latex=content.latex, spoken=content.spoken)
    return {"text/markdown": f"$${content.latex} \\tag{{{number}}}$$", **own}, {}


def table(content: Table, anchor: str, label: str) -> list[Output]:
    def cells(row: Any) -> list[list[Any]]:
        """Each cell as its text, its span, and the target of its link."""
        pairs = [cell if isinstance(cell, tuple) else (cell, 1) for cell in row]
        return [[str(text), span, getattr(text, "target", "")] for text, span in pairs]

    rows = [{"style": "header", "cells": cells(row)} for row in content.header]
    rows += [{"style": row.style, "cells": cells(row.cells)} for row in content.rows]
    csv = to_csv(content.data).decode()
    own = _own("table", anchor=anchor, label=label, caption=content.caption, align=content.align, rows=rows, csv=csv)
    return [_caption(label, content.caption), ({"text/html": _html(rows, content.align), **own}, {})]


def _html(rows: list[dict[str, Any]], align: str) -> str:
    lines = []
    for row in rows:
        tag, column, line = "td" if row["style"] == "plain" else "th", 0, ""
        for text, span, target in row["cells"]:
            shown = f'<a href="{html.escape(target)}">{html.escape(text)}</a>' if target else html.escape(text)
            side = "left" if align[column] == "l" else "center" if span > 1 else "right"
            line += f'<{tag} colspan="{span}" style="text-align:{side}">{shown}</{tag}>'
            column += span
        lines.append(f"<tr>{line}</tr>")
    return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(lines)}</table>'


def figure(content: Figure, anchor: str, label: str) -> list[Output]:
    image = render(content.figure, content.dense)
    mime, data = ("image/png", base64.b64encode(image).decode()) if content.dense else ("image/svg+xml", image.decode())
    own = _own("figure", anchor=anchor, label=label, caption=content.caption, alt=content.alt)
    size = {"width": round(content.figure.get_figwidth() * DPI / 2)} if content.dense else {}
    return [({mime: data, "text/plain": content.alt, **own}, {mime: size}), _caption(label, content.caption)]


def files(contents: dict[str, bytes], ran: list[str]) -> Output:
    """`ran` has the checksum of each cell run so far, by which a later edit can be told."""
    packed = {name: pack(content) for name, content in contents.items()}
    return {
        "text/plain": f"Stored with this notebook: {', '.join(contents)}",
        **_own("files", files=packed, ran=ran),
    }, {}

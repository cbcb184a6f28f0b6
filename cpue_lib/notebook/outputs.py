"""How the parts of a paper leave the kernel: as data, under MIME, and where a cell shows them, as Jupyter can too.

Users keep executed notebooks, so a change to that data needs a new FORMAT and a reader for the old one.
"""

from dataclasses import asdict
from typing import Any

from cpue_lib.notebook import images, showing
from cpue_lib.notebook.images import PNG, SVG
from cpue_lib.notebook.mime import FORMAT, MIME
from cpue_lib.notebook.stored_files import pack
from cpue_lib.paper.blocks import Figure, Table
from cpue_lib.paper.cover import Cover
from cpue_lib.paper.figures.style import DPI, render
from cpue_lib.results.spreadsheet import to_csv
from cpue_lib.wording.marked import Equation

Output = tuple[dict[str, Any], dict[str, Any]]
"""A MIME bundle and its metadata."""


def _own(**content: Any) -> dict[str, Any]:
    return {MIME: {"format": FORMAT, **content}}


def prose(markdown: str) -> Output:
    return {"text/markdown": markdown}, {}


def styled(style: str, markdown: str) -> Output:
    """Prose that the documents set in a style of its own."""
    return {"text/markdown": markdown, **_own(kind="styled", style=style)}, {}


def shown_only(bundle: dict[str, Any], kind: str = "shown-only") -> Output:
    """An output that Jupyter shows and the documents leave out."""
    return bundle | _own(kind=kind), {}


def cover_data(content: Cover) -> dict[str, Any]:
    return {"kind": "cover", **asdict(content)}


def cover(content: Cover) -> Output:
    data = cover_data(content)
    return {"text/markdown": "\n\n".join(showing.cover(data).values()), **_own(**data)}, {}


def equation(data: dict[str, Any]) -> Output:
    return {"text/markdown": showing.equation(data), **_own(**data)}, {}


def equation_data(content: Equation, anchor: str, number: int) -> dict[str, Any]:
    return {"kind": "equation", "anchor": anchor, "number": number, "latex": content.latex, "spoken": content.spoken}


def exhibit_data(content: Table | Figure, anchor: str, label: str) -> dict[str, Any]:
    common = {"anchor": anchor, "label": label, "caption": content.caption}
    if isinstance(content, Figure):
        image = images.stored(PNG if content.dense else SVG, render(content.figure, content.dense))
        return {"kind": "figure", **common, "alt": content.alt, "image": image}

    def cells(row: Any) -> list[list[Any]]:
        """Each cell as its text, its span, and the target of its link."""
        pairs = [cell if isinstance(cell, tuple) else (cell, 1) for cell in row]
        return [[str(text), span, getattr(text, "target", "")] for text, span in pairs]

    rows = [{"style": "header", "cells": cells(row)} for row in content.header]
    rows += [{"style": row.style, "cells": cells(row.cells)} for row in content.rows]
    return {"kind": "table", **common, "align": content.align, "rows": rows, "csv": to_csv(content.data).decode()}


def exhibit(content: Table | Figure, anchor: str, label: str) -> list[Output]:
    data = exhibit_data(content, anchor, label)
    caption = shown_only({"text/markdown": showing.caption(data)})
    if isinstance(content, Table):
        return [caption, ({"text/html": showing.table(data), **_own(**data)}, {})]
    image, size = data.pop("image"), {PNG: {"width": round(content.figure.get_figwidth() * DPI / 2)}}
    return [({**image, "text/plain": content.alt, **_own(**data)}, size if content.dense else {}), caption]


def paper(content: dict[str, Any]) -> Output:
    return {"text/plain": "The paper is computed.", **_own(kind="paper", **content)}, {}


def files(contents: dict[str, bytes], ran: list[str]) -> Output:
    """`ran` has the checksum of each cell run so far, by which a later edit can be told."""
    packed = {name: pack(content) for name, content in contents.items()}
    text = f"Stored with this notebook: {', '.join(contents)}"
    return {"text/plain": text, **_own(kind="files", files=packed, ran=ran)}, {}

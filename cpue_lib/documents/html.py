"""Write the document as one HTML file that needs no network."""

import re
from itertools import groupby
from typing import Any
from uuid import uuid4

from pandocfilters import stringify, walk

from cpue_lib.documents import pandoc
from cpue_lib.documents.document import Document
from cpue_lib.documents.pandoc import STYLES, Node, attr, div, node, para, words


def to_html(document: Document) -> str:
    meta = {
        "pagetitle": node("MetaInlines", words(document.title)),
        "front": node("MetaBlocks", walk(document.front, _adapt, "", {})),
        "style": node("MetaBlocks", [node("RawBlock", "html", (STYLES / "paper.css").read_text("utf-8"))]),
    }
    # pandoc is slow to carry megabytes of image, so it gets a token for each.
    token, images = uuid4().hex, []

    def set_aside(kind: str, content: Any, *_: object) -> Node | None:
        if kind != "Image":
            return None
        images.append(content[2][0])
        return node("Image", content[0], content[1], [f"{token}-{len(images) - 1}.png", ""])

    blocks = pandoc.in_one_walk(document.blocks, set_aside, _adapt)
    options = ["--to", "html5", "--mathml", "--toc", "--toc-depth", "3", pandoc.no_highlighting()]
    page = pandoc.write(blocks, meta, *options, "--template", str(STYLES / "paper.html")).decode()
    return re.sub(rf"{token}-(\d+)\.png", lambda match: images[int(match[1])], page)


def _adapt(kind: str, content: Any, *_: object) -> Node | None:
    if kind == "Header":
        # The title is the page's only h1.
        return node("Header", content[0] + 1, content[1], content[2])
    if kind == "Table" and "scrolls" not in content[0][1]:
        text = pandoc.inlines_of(content[1][1])
        caption = [node("Plain", [node("Span", attr("", "caption-text"), text)])] if text else []
        # pandoc would cut a cell that spans several columns down to the one that heads its row.
        bodies = [
            [body[0], 0 if spans else body[1], [], [[row[0], [_marked(cell) for cell in row[1]]] for row in rows]]
            for body in content[4]
            for spans, rows in groupby(body[2] + body[3], lambda row: any(cell[3] > 1 for cell in row[1][:1]))
        ]
        table = node("Table", attr(content[0][0], "scrolls"), [None, caption], *content[2:4], bodies, content[5])
        return node("Div", attr("", "table-frame", tabindex="0"), [table])
    if kind != "Div":
        return None
    anchor, classes, values = content[0]
    if "title" in classes:
        return node(
            "Plain", [node("RawInline", "html", "<h1>"), *content[1][0]["c"], node("RawInline", "html", "</h1>")]
        )
    if "equation" in classes:
        number = dict(values)["number"]
        return node(
            "Div",
            attr(anchor, "numbered"),
            [*content[1], *([div("number", para(*words(f"({number})")))] if number else [])],
        )
    return None


def _marked(cell: list[Any]) -> list[Any]:
    """A phrase keeps some width on a phone, where it would stand a word to a line."""
    return [attr("", "phrase"), *cell[1:]] if cell[3] == 1 and len(stringify(cell[4])) > 30 else cell

"""The paper's own parts as pandoc nodes: the cover, tables, figures and equations."""

from typing import Any

from cpue_lib.documents.pandoc import Node, attr, div, node, para, words
from cpue_lib.documents.prose import is_safe_link

_ALIGN = {"l": "AlignLeft", "r": "AlignRight"}


def cover(content: dict[str, Any]) -> list[Node]:
    """The cover page, then the title block that opens the first page of text."""

    def line(style: str, text: str) -> list[Node]:
        return [div(style, para(*words(text)))] if text else []

    def authors(marked: bool) -> list[Node]:
        inlines: list[Node] = []
        for place, (name, numbers) in enumerate(content["authors"]):
            inlines += words("" if not place else " and " if place == len(content["authors"]) - 1 else ", ") + words(
                name
            )
            inlines += [node("Superscript", words(",".join(map(str, numbers))))] * bool(marked and numbers)
        return [div("authors", para(*inlines))] if inlines else []

    numbered = any(numbers for _, numbers in content["authors"])
    affiliations = [
        para(*[node("Superscript", words(str(number)))] * numbered, *words(text))
        for number, text in enumerate(content["affiliations"], 1)
    ]
    page = [
        *line("title", content["title"]),
        *authors(marked=False),
        *line("identity", content["document_number"]),
        *line("identity", content["date"]),
        *line("simulated", content["simulated"]),
        *line("notice", content["notice"]),
        div("citation", para(node("Strong", words("Cite as:")), node("Space"), *words(content["citation"]))),
    ]
    opening = [
        *line("title-again", content["title"]),
        *authors(marked=True),
        *[div("affiliations", *affiliations)] * bool(affiliations),
    ]
    return [div("cover", *page), div("opening", *opening)]


def _caption(label: str, blocks: list[Node]) -> list[Any]:
    inlines = [inline for block in blocks if block["t"] in ("Para", "Plain") for inline in (node("Space"), *block["c"])]
    return [None, [node("Plain", [node("Strong", words(f"{label}.")), *inlines])]]


def table(content: dict[str, Any], caption: list[Node]) -> Node:
    def row(stored: dict[str, Any]) -> list[Any]:
        cells, column = [], 0
        for text, span, target in stored["cells"]:
            inlines = [node("Link", attr(), words(text), [target, ""])] if is_safe_link(target) else words(text)
            align = "AlignCenter" if span > 1 and column else "AlignDefault"
            cells.append([attr(), node(align), 1, span, [node("Plain", inlines)] if text else []])
            column += span
        return [attr("", stored["style"]), cells]

    head = [row(stored) for stored in content["rows"] if stored["style"] == "header"]
    body = [row(stored) for stored in content["rows"] if stored["style"] != "header"]
    columns = [[node(_ALIGN[side]), node("ColWidthDefault")] for side in content["align"]]
    return node(
        "Table",
        attr(content["anchor"]),
        _caption(content["label"], caption),
        columns,
        [attr(), head],
        [[attr(), 1, [], body]],
        [attr(), []],
    )


def image(uri: str, alt: str, *classes: str) -> Node:
    return node("Image", attr("", *classes), words(alt), [uri, ""])


def figure(content: dict[str, Any], caption: list[Node], uri: str) -> Node:
    return node(
        "Figure",
        attr(content["anchor"]),
        _caption(content["label"], caption),
        [node("Plain", [image(uri, content["alt"], "full")])],
    )


def equation(latex: str, anchor: str, number: str, spoken: str) -> Node:
    math = para(node("Math", node("DisplayMath"), latex))
    return node("Div", attr(anchor, "equation", number=number, spoken=spoken), [math])

"""Write the document as Typst. Every piece of text goes in as a string, so none can act as markup."""

import re
from collections.abc import Callable
from itertools import groupby
from typing import Any

from pandocfilters import stringify, walk

from cpue_lib.documents import pandoc, table_layout
from cpue_lib.documents.document import SUFFIXES, Document
from cpue_lib.documents.pandoc import STYLES, Node, inlines_of, node
from cpue_lib.documents.prose import from_data_uri
from cpue_lib.documents.table_layout import LONGEST_WORD, Line

_STYLED = {
    "cover",
    "opening",
    "title",
    "title-again",
    "authors",
    "affiliations",
    "identity",
    "simulated",
    "notice",
    "citation",
    "references",
    "lead-in",
}
_SIDES = {"AlignLeft": "left", "AlignRight": "right", "AlignCenter": "center", "AlignDefault": "left"}
_TEXT = ("Str", "Space", "SoftBreak")
_SPOKEN = {"^2": " squared ", "^T": " transpose ", "_": " sub ", "^": " to the power ", "/": " over ", "-": " minus "}


def string(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'


def _text(text: str, longest: int) -> str:
    """Text that may break inside an overlong word, such as a path or checksum, and still copies whole."""
    pieces = re.split(rf"(\S{{{longest + 1},}})", text)
    return "".join(
        f"#long-word({string(piece)});" if place % 2 else f"#{string(piece)};"
        for place, piece in enumerate(pieces)
        if piece
    )


def _raw(markup: str) -> Node:
    return node("RawInline", "typst", markup)


def _wrap(opening: str, blocks: list[Node], closing: str = "]") -> list[Node]:
    return [node("RawBlock", "typst", opening), *blocks, node("RawBlock", "typst", closing)]


def spoken(latex: str) -> str:
    """A formula in words, for a screen reader."""
    for symbol, word in _SPOKEN.items():
        latex = latex.replace(symbol, word)
    return (
        " ".join(re.sub(r"\\(left|right|mathrm|text|begin\{\w+\}|end\{\w+\})|[\\{}&]", " ", latex).split()) or "formula"
    )


class Markup:
    """`source` is the Typst file, and `images` the files that must lie beside it."""

    def __init__(self, document: Document) -> None:
        self.images: dict[str, bytes] = {}
        cover = document.cover
        lists = ("(" + "".join(f"{string(item)}, " for item in items) + ")" for items in (
            [name for name, _ in cover.get("authors", [])], cover.get("keywords", [])))  # fmt: skip
        opening = "#show: paper.with({}, {}, {}, {})".format(
            string(document.title), string(cover.get("document_number", "")), *lists
        )
        body = pandoc.write(
            _as_strings(self._convert([*document.front, *_with_lead_ins(document.blocks)])), {}, "--to", "typst"
        )
        self.source = f"{(STYLES / 'paper.typ').read_text('utf-8')}\n{opening}\n\n{body.decode()}"

    def _convert(self, tree: Any) -> Any:
        return walk(tree, self._node, "", {})

    def _node(self, kind: str, content: Any, *_: object) -> Node | list[Node] | None:
        if kind == "Header":
            level, (anchor, classes, _values), inlines = content
            start = "#pagebreak(weak: true)\n" * ("new-page" in classes) + f"#heading(level: {level})["
            return node("Plain", [_raw(start), *inlines, _raw(f"] <{anchor}>")])
        if kind == "Math":
            return None if isinstance(content, tuple) else _math(content, spoken(content[1]))
        if kind == "Code":
            return _raw(f"#code({string(content[1])});")
        if kind == "CodeBlock":
            return node("RawBlock", "typst", f"#raw({string(content[1])}, block: true)")
        if kind == "Image":
            return _raw(self._image(content))
        if kind == "Figure":
            (anchor, *_rest), caption, body = content
            return node(
                "Plain",
                [
                    _raw("#exhibit-figure(["),
                    *inlines_of(body),
                    _raw("], ["),
                    *inlines_of(caption[1]),
                    _raw(f"]){_label(anchor)}"),
                ],
            )
        if kind == "Table":
            return _table(content, self._convert)
        if kind == "Div":
            return self._div(content)
        if kind == "HorizontalRule":
            return node("RawBlock", "typst", "#line(length: 100%, stroke: 0.5pt)")
        return None

    def _image(self, content: list[Any]) -> str:
        mime, data = from_data_uri(content[2][0])
        name = f"{len(self.images)}.{SUFFIXES[mime]}"
        self.images[name] = data
        width = ", width: 100%" if "full" in content[0][1] else ""
        return f"#image({string(name)}, alt: {string(stringify(content[1]))}{width});"

    def _div(self, content: list[Any]) -> list[Node] | Node:
        (anchor, classes, values), blocks = content
        if "equation" in classes:
            given, formula = dict(values), blocks[0]["c"][0]["c"]
            math = _math([formula[0], formula[1]], given["spoken"] or spoken(formula[1]))
            return node("Plain", [_raw(f"#numbered({string(given['number'])})["), *math, _raw(f"]{_label(anchor)}")])
        style = next((name for name in classes if name in _STYLED), None)
        if style == "title":
            return node("Plain", [_raw("#title["), *inlines_of(blocks), _raw("]")])
        return _wrap(f"#{style}[" if style else "#[", self._convert(blocks))


def _with_lead_ins(blocks: list[Node]) -> list[Node]:
    """A paragraph that runs into an equation or a list stays on its page."""
    leads = [
        after["t"] == "BulletList" or (after["t"] == "Div" and "equation" in after["c"][0][1]) for after in blocks[1:]
    ] + [False]
    return [
        pandoc.div("lead-in", block) if lead and block["t"] == "Para" else block
        for block, lead in zip(blocks, leads, strict=False)
    ]


def _label(anchor: str) -> str:
    return f" <{anchor}>" if re.fullmatch(r"[\w:.-]+", anchor) else ""


def _math(content: list[Any], alt: str) -> list[Node]:
    # PDF/UA wants alt text on every formula, and pandoc has no place for it. The tuple marks this one as done.
    return [_raw(f"#[#set math.equation(alt: {string(alt)});"), {"t": "Math", "c": tuple(content)}, _raw("]")]


def _as_strings(tree: Any, longest: int = 45) -> Any:
    if isinstance(tree, dict):
        return {key: _as_strings(value, longest) for key, value in tree.items()}
    if not isinstance(tree, list):
        return tree
    done: list[Any] = []
    for is_text, items in groupby(tree, lambda item: isinstance(item, dict) and item["t"] in _TEXT):
        if is_text:
            done.append(_raw(_text("".join(item.get("c", " ") for item in items), longest)))
        else:
            done += [_as_strings(item, longest) for item in items]
    return done


def _table(content: list[Any], convert: Callable[[Any], Any]) -> list[Node]:
    lines = table_layout.lines_of(content)
    layout = table_layout.fit(lines, len(content[2]))
    caption, pieces = inlines_of(content[1][1]), []
    for number, widths in enumerate(layout.pieces):
        own = caption if number == 0 or not caption else [caption[0], node("Str", " Continued.")]
        again = stringify(caption[:1]).rstrip(".")
        columns = "".join(f"{width:.1f}pt, " for width in widths.values())
        opening = f"#exhibit-table({layout.size}pt, ({columns}), {string(again)}, "
        start = [_raw(f"{opening}["), *own, _raw("],\n")] if own else [_raw(f"{opening}none,\n")]
        label = _label(content[0][0]) if number == 0 else ""
        pieces.append(node("Plain", [*start, *_rows(lines, widths, convert), _raw(f"){label}")]))
    return _wrap("#turned[", pieces) if layout.turned else pieces


def _rows(lines: list[Line], columns: dict[int, float], convert: Callable[[Any], Any]) -> list[Node]:
    markup: list[Node] = []
    for line in lines:
        markup.append(_raw(f"({string(line.style)}, ("))
        for cell in line.cells:
            if span := cell.span_within(columns):
                inlines = inlines_of(cell.blocks)
                plain = all(inline["t"] in _TEXT for inline in inlines)
                body = [_raw(_text(cell.text, LONGEST_WORD))] if plain else _as_strings(convert(inlines), LONGEST_WORD)
                markup += [_raw(f"({span}, {_SIDES[cell.align]}, ["), *body, _raw("]), ")]
        markup.append(_raw(")),\n"))
    return markup

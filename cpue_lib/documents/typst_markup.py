"""Write the document as Typst. Every piece of text goes in as a string, so none can act as markup."""

import re
from collections.abc import Callable
from itertools import groupby
from typing import Any

from pandocfilters import stringify, walk

from cpue_lib.documents import pandoc, sections, table_layout
from cpue_lib.documents.document import SUFFIXES, Document
from cpue_lib.documents.pandoc import STYLES, Node, inlines_of, node
from cpue_lib.documents.prose import from_data_uri
from cpue_lib.documents.table_layout import LONGEST_WORD, Line

_STYLED = {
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
    "summary",
}
# Each run of exhibits that is planned as a whole costs Typst a pass, and it makes only five.
_PLANNED_RUNS = 2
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


def _raw_block(markup: str) -> Node:
    return node("RawBlock", "typst", markup)


def _call(function: str, *arguments: list[Node]) -> list[Node]:
    return _wrap(f"#{function}(", [block for blocks in arguments for block in _wrap("[", blocks, "],")], ")")


def _is_turned(block: Node) -> bool:
    return block["t"] == "Table" and table_layout.fit(table_layout.lines_of(block["c"]), len(block["c"][2])).turned


def _wrap(opening: str, blocks: list[Node], closing: str = "]") -> list[Node]:
    return [_raw_block(opening), *blocks, _raw_block(closing)]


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
        abstract, summary, rest = sections.opening(document.blocks)
        # Typst cannot measure a turned page.
        if not document.front or any(_is_turned(block) for block in (*abstract, *summary)):
            abstract, summary, rest = [], [], document.blocks
        blocks = [*self._front(document.front, abstract, summary), *self._flow(rest)]
        body = pandoc.write(_as_strings(blocks), {}, "--to", "typst")
        styles = "\n".join((STYLES / name).read_text("utf-8") for name in ("paper.typ", "pages.typ"))
        self.source = f"{styles}\n{opening}\n\n{body.decode()}"

    def _front(self, front: list[Node], abstract: list[Node], summary: list[Node]) -> list[Node]:
        if not front:
            return []
        parts = [*sections.cover_halves(front), front[1:]]
        head, foot, title = (self._convert(part) for part in parts)
        if not summary:
            return [*_call("cover", head, foot), *title]
        panel = _wrap("#summary[", self._flow(summary, planned=0))
        return _call("front", head, foot, title, self._flow(abstract, planned=0), panel)

    def _flow(self, blocks: list[Node], planned: int = _PLANNED_RUNS) -> list[Node]:
        runs = sections.runs(_with_lead_ins(blocks))
        longest = sorted((run for run in runs if len(run) > 2), key=len, reverse=True)[:planned]
        made: list[Node] = []
        for number, run in enumerate(runs):
            if not sections.is_exhibit(run[-1]):
                made += self._convert(run)
            elif any(run is other for other in longest):
                items = [block for item in self._items(run) for block in (*item, _raw_block(","))]
                made += _wrap(f'#exhibits("run:{number}",', items, ")")
            else:
                made += [block for item in self._items(run) for block in _wrap("#lone-exhibit(", item, ")")]
        return made

    def _items(self, run: list[Node]) -> list[list[Node]]:
        """Each exhibit as a Typst dictionary, with the headings before it. Turned tables in a row share their pages."""
        items: list[tuple[str, int, list[Node], list[Node]]] = []
        lead: list[Node] = []
        for block in run:
            if block["t"] == "Header":
                lead += self._convert([block])
                continue
            if block["t"] == "Figure":
                shown = inlines_of(block["c"][2])
                scalable = any(one["t"] == "Image" and "full" in one["c"][0][1] for one in shown)
                kind, rows = "figure" if scalable else "fixed", 0
            else:
                kind, rows = "turned" if _is_turned(block) else "table", len(table_layout.lines_of(block["c"]))
            for piece in self._convert([block]):
                if kind == "turned" and items and items[-1][0] == kind:
                    items[-1][3].extend([*lead, piece])
                else:
                    items.append((kind, rows, lead, [piece]))
                lead = []
        return [
            [*_wrap(f'(kind: "{kind}", rows: {rows}, lead: [', before, "], body: ["), *body, _raw_block("])")]
            for kind, rows, before, body in items
        ]

    def _convert(self, tree: Any) -> Any:
        return walk(tree, self._node, "", {})

    def _node(self, kind: str, content: Any, *_: object) -> Node | list[Node] | None:
        if kind == "Header":
            level, (anchor, *_rest), inlines = content
            return node("Plain", [_raw(f"#heading(level: {level})["), *inlines, _raw(f"] <{anchor}>")])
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
        return f"#image({string(name)}, alt: {string(stringify(content[1]))});"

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
        options = (
            caption
            if number == 0 or not caption
            else [*caption[: caption[0]["t"] == "Strong"], node("Str", " Continued.")]
        )
        columns = "".join(f"{width:.1f}pt, " for width in widths.values())
        opening = f"#exhibit-table({layout.size}pt, ({columns}), "
        start = [_raw(f"{opening}["), *options, _raw("],\n")] if options else [_raw(f"{opening}none,\n")]
        label = _label(content[0][0]) if number == 0 else ""
        pieces.append(node("Plain", [*start, *_rows(lines, widths, convert), _raw(f"){label}")]))
    return pieces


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
    # One node for each stretch of markup spares every later pass thousands.
    stretches = groupby(markup, lambda piece: piece["t"] == "RawInline")
    return [
        one for raw, piece in stretches for one in ([_raw("".join(part["c"][1] for part in piece))] if raw else piece)
    ]

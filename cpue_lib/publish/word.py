"""Write the document as Word, with real styles, native equations and tables, and numbered captions."""

import io
from html import escape
from typing import Any

import docx
from pandocfilters import stringify, walk

from cpue_lib.publish import pandoc, table_layout, word_styles
from cpue_lib.publish.document import Document
from cpue_lib.publish.pandoc import Node, attr, node, para, words
from cpue_lib.publish.pdf import rasterize
from cpue_lib.publish.prose import data_uri, from_data_uri
from cpue_lib.publish.table_layout import Line

_PAGE_BREAK = '<w:p><w:r><w:br w:type="page"/></w:r></w:p>'


def to_word(document: Document) -> bytes:
    blocks = _with_pixels([*document.front, *document.blocks])
    widths: list[list[float]] = []
    blocks = _adapt_all(blocks, widths)
    made = pandoc.write(blocks, {"lang": node("MetaString", "en-US")}, "--to", "docx", "--output", "-")
    file = docx.Document(io.BytesIO(made))
    word_styles.apply(file, document, widths)
    buffer = io.BytesIO()
    file.save(buffer)
    return buffer.getvalue()


def _with_pixels(blocks: list[Node]) -> list[Node]:
    """Older versions of Word cannot show SVG."""
    found: list[str] = []

    def collect(kind: str, content: Any, *_: object) -> None:
        if kind == "Image" and content[2][0].startswith("data:image/svg"):
            found.append(content[2][0])

    walk(blocks, collect, "", {})
    uris = list(dict.fromkeys(found))
    pixels = dict(zip(uris, rasterize([from_data_uri(uri)[1] for uri in uris]) if uris else [], strict=True))

    def replace(kind: str, content: Any, *_: object) -> Node | None:
        if kind != "Image":
            return None
        uri = data_uri("image/png", pixels[content[2][0]]) if content[2][0] in pixels else content[2][0]
        return node("Image", attr(width="6.5in") if "full" in content[0][1] else attr(), content[1], [uri, ""])

    return walk(blocks, replace, "", {})


def _styled(style: str, blocks: list[Node]) -> Node:
    return node("Div", ["", [], [["custom-style", style]]], [para(*b["c"]) if b["t"] == "Plain" else b for b in blocks])


def _adapt_all(blocks: list[Node], widths: list[list[float]]) -> list[Node]:
    return [piece for block in blocks for piece in _adapt(block, widths)]


def _adapt(block: Node, widths: list[list[float]]) -> list[Node]:
    kind, content = block["t"], block.get("c", [])
    if kind == "Table":
        return _table(content, widths)
    if kind == "Figure":
        return [_styled("Figure", content[2]), _caption("Image Caption", content[0][0], content[1][1])]
    if kind != "Div":
        return [block]
    (anchor, classes, values), inner = content
    if "equation" in classes:
        number, (display, latex) = dict(values)["number"], inner[0]["c"][0]["c"]
        numbered = rf"{latex} \qquad \text{{({number})}}" if number else latex
        return [node("Div", attr(anchor), [para(node("Math", display, numbered))])]
    style = next((word_styles.OF_CLASS[name] for name in classes if name in word_styles.OF_CLASS), None)
    inner = _adapt_all(inner, widths)
    return (
        [_styled(style, inner)] if style else inner + [node("RawBlock", "openxml", _PAGE_BREAK)] * ("cover" in classes)
    )


def _caption(style: str, anchor: str, blocks: list[Node]) -> Node:
    """The number is a SEQ field, as Word's own captions have, so that a co-author can add to the series."""
    label, *rest = blocks[0]["c"]
    series, _, number = stringify([label]).rstrip(".").rpartition(" ")
    if not number.isdecimal():
        return _styled(style, blocks)
    field = (
        f'<w:fldSimple w:instr=" SEQ {escape(series.replace(" ", "_"))} \\* ARABIC ">'
        f"<w:r><w:rPr><w:b/></w:rPr><w:t>{number}</w:t></w:r></w:fldSimple>"
    )
    inlines = [node("Strong", words(f"{series} ")), node("RawInline", "openxml", field), node("Strong", words("."))]
    return _styled(style, [para(node("Span", attr(anchor), inlines), *rest)])


def _table(content: list[Any], widths: list[list[float]]) -> list[Node]:
    lines = table_layout.lines_of(content)
    layout = table_layout.fit(lines, len(content[2]))
    blocks = [_caption("Table Caption", content[0][0], content[1][1])] if content[1][1] else []
    for piece in layout.pieces:
        widths.append(list(piece.values()))
        rows = [(line.style, _row(line, piece, small=layout.size < 9)) for line in lines]
        columns = [[node("AlignDefault"), node("ColWidthDefault")] for _ in piece]
        head, body = ([row for style, row in rows if (style == "header") == wanted] for wanted in (True, False))
        blocks.append(node("Table", attr(), [None, []], columns, [attr(), head], [[attr(), 0, [], body]], [attr(), []]))
        blocks.append(node("RawBlock", "openxml", "<w:p/>"))
    if layout.turned:
        ends = [node("RawBlock", "openxml", word_styles.section_end(turned)) for turned in (False, True)]
        return [ends[0], *blocks, ends[1]]
    return blocks


def _row(line: Line, columns: dict[int, float], small: bool) -> list[Any]:
    cells = []
    for cell in line.cells:
        if span := cell.span_within(columns):
            inlines = pandoc.inlines_of(cell.blocks)
            if inlines and line.style != "plain":
                inlines = [node("Emph" if line.style == "subheading" else "Strong", inlines)]
            text = _styled("Table Small" if small else "Table Text", [para(*inlines or [node("Str", "\xa0")])])
            cells.append([attr(), node(cell.align), 1, span, [text]])
    return [attr(), cells]

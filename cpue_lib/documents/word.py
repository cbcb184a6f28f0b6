"""Write the document as Word, with real styles, native equations and tables, and numbered captions."""

import io
import re
import tempfile
import zlib
from collections.abc import Callable
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

import docx
from pandocfilters import stringify

from cpue_lib.documents import pandoc, sections, table_layout, word_styles
from cpue_lib.documents.coauthors import record
from cpue_lib.documents.document import Document
from cpue_lib.documents.pandoc import Node, attr, node, para, words
from cpue_lib.documents.prose import from_data_uri
from cpue_lib.documents.table_layout import Line
from cpue_lib.notebook.images import rasterize
from cpue_lib.wording.markup import LABEL

_PAGE_BREAK = '<w:p><w:r><w:br w:type="page"/></w:r></w:p>'
# LibreOffice drops LaTeX's own spaces, which would run an equation into its number.
_GAP = "\xa0" * 10
_COVER_LETTERS = 2600
_RAISED_BRACKET = re.compile(
    r"\\text\{[^{}]*\}|\\(?:left|[Bb]igg?l?)\s*[(\[]|(\([^()]*(?<!\\right)\)|\[[^\[\]]*(?<!\\right)\])(?=[\^_])"
)


def to_word(document: Document) -> bytes:
    widths: list[list[float]] = []
    abstract, summary, rest = sections.opening(document.blocks)
    # Word sets the pages itself, so lengths are judged by their letters. A short abstract on a page of its own, before
    # a summary that is kept whole, would leave that page half blank.
    on_cover = bool(document.front and summary) and len(stringify([document.front[0], *abstract])) < _COVER_LETTERS
    blocks = [*document.front, *document.blocks]
    if on_cover:
        head, foot = sections.cover_halves(document.front)
        blocks = [pandoc.div("cover", *head, *abstract, *foot), *document.front[1:], *summary, *rest]
    with tempfile.TemporaryDirectory() as folder:
        images: dict[str, tuple[str, bytes]] = {}
        to_file = partial(_to_file, document.pixels, images)
        blocks = _adapt_all(pandoc.in_one_walk(blocks, _with_paired_brackets, _references(blocks), to_file), widths)
        _write_images(images, Path(folder))
        options = ["--to", "docx", "--output", "-", "--resource-path", folder]
        made = pandoc.write(blocks, {"lang": node("MetaString", "en-US")}, *options)
    file = docx.Document(io.BytesIO(made))
    word_styles.apply(file, document, widths, on_cover)
    record.embed(file, document.subject, document.cells)
    buffer = io.BytesIO()
    file.save(buffer)
    return buffer.getvalue()


def _with_paired_brackets(kind: str, content: Any, *_: object) -> Node | None:
    """In (a + b)^2 pandoc raises the bracket alone, and LibreOffice then cannot show the formula."""

    def paired(match: re.Match[str]) -> str:
        return rf"\left{match[0][:-1]}\right{match[0][-1]}" if match[1] else match[0]

    return node("Math", content[0], _RAISED_BRACKET.sub(paired, content[1])) if kind == "Math" else None


def _field(code: str, text: str, bold: bool = False) -> Node:
    run = f"<w:r>{'<w:rPr><w:b/></w:rPr>' if bold else ''}<w:t>{escape(text)}</w:t></w:r>"
    return node("RawInline", "openxml", f'<w:fldSimple w:instr=" {escape(code)} ">{run}</w:fldSimple>')


def _bookmark(anchor: str, number_only: bool) -> int:
    return 2 * (zlib.crc32(anchor.encode()) % 400_000_000) + 100_000_000 + number_only


def _marked(anchor: str, number_only: bool, inlines: list[Node]) -> list[Node]:
    mark = _bookmark(anchor, number_only)
    ends = f'<w:bookmarkStart w:id="{mark}" w:name="_Ref{mark}"/>', f'<w:bookmarkEnd w:id="{mark}"/>'
    return [node("RawInline", "openxml", ends[0]), *inlines, node("RawInline", "openxml", ends[1])]


def _references(blocks: list[Node]) -> Callable[[str, Any], Node | None]:
    """A citation of a table or figure is a REF field, which follows when Word numbers the captions again."""
    exhibits = [block["c"] for block in blocks if block["t"] in ("Table", "Figure")]
    anchors = {exhibit[0][0] for exhibit in exhibits if LABEL.match(stringify(exhibit[1][1]))}

    def to_field(kind: str, content: Any, *_: object) -> Node | None:
        if kind != "Link" or not content[2][0].startswith("#") or content[2][0][1:] not in anchors:
            return None
        text = stringify(content[1])
        return _field(f"REF _Ref{_bookmark(content[2][0][1:], not LABEL.fullmatch(text))} \\h \\* MERGEFORMAT", text)

    return to_field


def _to_file(known: dict[str, bytes], images: dict[str, tuple[str, bytes]], kind: str, content: Any) -> Node | None:
    """Give an image the name of a file, and keep its type and content in `images`."""
    if kind != "Image":
        return None
    mime, data = ("image/png", known[content[2][0]]) if content[2][0] in known else from_data_uri(content[2][0])
    name = f"{len(images)}.{'jpg' if mime == 'image/jpeg' else 'png'}"
    images[name] = mime, data
    return node("Image", attr(width="6.5in") if "full" in content[0][1] else attr(), content[1], [name, ""])


def _write_images(images: dict[str, tuple[str, bytes]], folder: Path) -> None:
    """SVG is drawn as PNG: older versions of Word cannot show it."""
    drawings = {name: data for name, (mime, data) in images.items() if mime == "image/svg+xml"}
    pixels = dict(zip(drawings, rasterize(list(drawings.values())), strict=True))
    for name, (_, data) in images.items():
        (folder / name).write_bytes(pixels.get(name, data))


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
        numbered = rf"{latex} \text{{{_GAP}({number})}}" if number else latex
        marks = [record.marker(int(cell), "RawBlock") for key, cell in values if key == "cell"]
        return [*marks, node("Div", attr(anchor), [para(node("Math", display, numbered))])]
    style = next((word_styles.OF_CLASS[name] for name in classes if name in word_styles.OF_CLASS), None)
    inner = _adapt_all(inner, widths)
    return (
        [_styled(style, inner)]
        if style
        else inner + ([node("RawBlock", "openxml", _PAGE_BREAK)] if "cover" in classes else [])
    )


def _caption(style: str, anchor: str, blocks: list[Node]) -> Node:
    """The number is a SEQ field, as Word's own captions have, so that a co-author can add to the series."""
    if not blocks or blocks[0]["c"][0]["t"] != "Strong":
        return _styled(style, [para(node("Span", attr(anchor), pandoc.inlines_of(blocks)))])
    label, *rest = blocks[0]["c"]
    series, _, number = stringify([label]).rstrip(".").rpartition(" ")
    if not number.isdecimal():
        return _styled(style, blocks)
    field = _marked(anchor, True, [_field(f"SEQ {series.replace(' ', '_')} \\* ARABIC", number, bold=True)])
    inlines = [*_marked(anchor, False, [node("Strong", words(f"{series} ")), *field]), node("Strong", words("."))]
    # The label comes from the same cell as the rest, and so follows the cell's marker.
    markers = [inline for inline in rest[:2] if inline["t"] == "RawInline"]
    return _styled(style, [para(*markers, node("Span", attr(anchor), inlines), *rest)])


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

"""Read the paragraphs of a Word file, with its tracked changes accepted or rejected, and with their comments."""

import io
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any

from docx.oxml import parse_xml
from docx.oxml.ns import qn
from PIL import Image

from cpue_lib.documents.coauthors.text import TOKEN, Comment, Paragraph, ParagraphKind, Token, plain

MARKER = "cpue-cell-"
"""A bookmark with this name and a number says which cell the text after it came from."""
_FORMATS = {"b": "strong", "i": "em", "u": "u", "strike": "s"}
_OF_STYLE = {"emphasis": "em", "strong": "strong", "subtle emphasis": "em", "intense emphasis": "em"}
_LETTERS = {"tab": " ", "br": " ", "cr": " ", "noBreakHyphen": "-"}
_SYMBOL_FONT = dict(zip("abcdefghiklmnpqrstuwxyzDS£³´»", "αβχδεφγηικλμνπθρστυωξψζΔΣ≤≥×≈", strict=True))
_IN_FORMULA = {"sub": "_{}", "sup": "^{}", "den": "/{}", "d": "({})"}
_ALIKE_IN_FORMULA = str.maketrans("−⋅[]{}", "-·()()")
_UNREAD = {"pPr", "rPr", "Fallback", "sdtPr", "sdtEndPr"}
_BEYOND_PLAIN_TEXT = [
    f"{{*}}{name}"
    for name in (*_LETTERS, "sym", "oMath", "drawing", "ins", "del", "moveFrom", "moveTo", "footnoteReference",
                 "commentRangeStart", "commentRangeEnd", "commentReference")
]  # fmt: skip
_UNSEEN = re.compile("[\u00ad\u200b-\u200d\u2060-\u2064\ufeff]")


def _name(element: Any) -> str:
    return element.tag.rpartition("}")[2] if isinstance(element.tag, str) else ""


def _value(element: Any, *path: str) -> str | None:
    """Return the `val` of a descendant: empty if it has none, and None if there is no such element."""
    found = element.find("/".join(qn(f"w:{step}") for step in path))
    return None if found is None else found.get(qn("w:val"), "")


def paragraphs_of(file: Any, accepted: bool = True) -> list[Paragraph]:
    """`file` is a python-docx Document."""
    reader = _Reader(file, accepted)
    paragraphs = reader.blocks(file.element.body, file.part)
    if paragraphs:
        paragraphs[0].comments += [reader.comment(number) for number in list(reader.comments)]
    return paragraphs


class _Reader:
    def __init__(self, file: Any, accepted: bool) -> None:
        self.gone = {"del", "moveFrom"} if accepted else {"ins", "moveTo"}
        parts = {
            link.reltype.rpartition("/")[2]: link.target_part
            for link in file.part.rels.values()
            if not link.is_external
        }
        trees = {
            kind: parse_xml(parts[kind].blob) if kind in parts else ()
            for kind in ("footnotes", "endnotes", "comments", "numbering")
        }
        self.notes = {
            (kind, note.get(qn("w:id"))): (note, parts[f"{kind}s"])
            for kind in ("footnote", "endnote")
            for note in trees[f"{kind}s"]
        }
        self.comments = {comment.get(qn("w:id")): comment for comment in trees["comments"]}
        self.styles = {style.style_id: (style.name or "").casefold() for style in file.styles}
        self.numbered = _numbered_lists(trees["numbering"])
        self.selected: dict[str, str] = {}
        self.selecting: set[str] = set()
        self.remarks: list[str] = []
        self.fields: list[str] = []
        self.cell: int | None = None
        self.boxes: list[Any] = []

    def blocks(self, parent: Any, part: Any) -> list[Paragraph]:
        paragraphs: list[Paragraph] = []
        held: list[tuple[int | None, Token]] = []
        shaped_by = parent
        for element in self._block_elements(parent):
            if _name(element) == "tbl":
                made = self._table(element, part)
            else:
                shaped_by = shaped_by if held else element
                held += [(self.cell, piece) for piece in self._pieces(element, part, ())]
                # A paragraph whose end was deleted goes on with the next.
                if any(_value(element, "pPr", "rPr", change) is not None for change in self.gone):
                    continue
                made, held = self._paragraphs(shaped_by, held), []
            paragraphs += made
            if made and not _is_nested(parent):
                made[-1].comments += self._comments_so_far()
                while self.boxes:
                    paragraphs += self.blocks(self.boxes.pop(0), part)
        return paragraphs + self._paragraphs(shaped_by, held) if held else paragraphs

    def _block_elements(self, parent: Any) -> Iterator[Any]:
        for element in parent:
            name = _name(element)
            if name in ("p", "tbl"):
                yield element
            elif name in ("bookmarkStart", "commentRangeStart", "commentRangeEnd"):
                self._mark(element)
            elif name not in self.gone | _UNREAD:
                yield from self._block_elements(element)

    def _table(self, table: Any, part: Any) -> list[Paragraph]:
        def text_of(cell: Any) -> str:
            if next(cell.iter(*_BEYOND_PLAIN_TEXT), None) is not None:
                return " ".join(plain(one.tokens) for one in self.blocks(cell, part))
            # A paper has thousands of cells, nearly all of them plain.
            text = "".join(one.text or "" if one.tag == qn("w:t") else " " for one in cell.iter(qn("w:p"), qn("w:t")))
            return " ".join(_UNSEEN.sub("", text).split())

        rows = [
            [text_of(cell) for cell in row.iter(qn("w:tc"))]
            for row in table.iter(qn("w:tr"))
            if not any(_value(row, "trPr", change) is not None for change in self.gone)
        ]
        return [Paragraph("table", rows=rows, cell=self.cell)] if any(map(any, rows)) else []

    def _paragraphs(self, element: Any, pieces: list[tuple[int | None, Token]]) -> list[Paragraph]:
        """A paragraph that was printed from several cells is read as one for each."""
        style = self.styles.get(_value(element, "pPr", "pStyle"), "")
        heading, listed = re.fullmatch(r"heading (\d)", style), _value(element, "pPr", "numPr", "numId")
        kind: ParagraphKind = "caption" if "caption" in style else "text"
        level = 0
        if heading:
            kind, level = "heading", int(heading[1])
        elif listed not in (None, "0") or style.startswith(("list bullet", "list number")):
            kind, level = "item", int(listed in self.numbered or style.startswith("list number"))
        made: list[Paragraph] = []
        for cell, group in groupby(pieces, lambda pair: pair[0]):
            tokens = _tokens([piece for _, piece in group], without="strong" if heading else "")
            if tokens and not style.startswith(("toc ", "contents ")):
                kinds = {token.kind for token in tokens}
                alone: ParagraphKind = "picture" if kinds == {"picture"} else "equation" if kinds == {"math"} else kind
                made.append(Paragraph(alone, tokens, level, cell=cell, runs_on=bool(made)))
        return made

    def _pieces(self, parent: Any, part: Any, marks: tuple[str, ...]) -> Iterator[Token]:
        """Yield the text as it is stored, in which a word may lie in several pieces."""
        for element in parent:
            name = _name(element)
            if name in self.gone | _UNREAD:
                continue
            if name in ("t", "delText", "sym", *_LETTERS):
                yield self._text(element, marks)
            elif name in ("oMath", "oMathPara"):
                if formula := self._formula(element):
                    yield Token(formula, kind="math")
            elif name in ("footnoteReference", "endnoteReference"):
                if note := self.notes.pop((name.removesuffix("Reference"), element.get(qn("w:id"))), None):
                    inner = [
                        replace(t, space=t.space if n else " ")
                        for one in self.blocks(*note)
                        for n, t in enumerate(one.tokens)
                    ]
                    yield Token("", kind="footnote", inner=tuple(inner))
            elif name in ("drawing", "pict", "object"):
                yield from self._drawing(element, part)
            elif name == "fldSimple":
                self.fields.append(element.get(qn("w:instr"), ""))
                yield from self._pieces(element, part, marks)
                del self.fields[-1:]
            elif name == "hyperlink" and (link := part.rels.get(element.get(qn("r:id")))):
                anchor = element.get(qn("w:anchor"))
                yield from self._pieces(element, part, (f"link {link.target_ref}{f'#{anchor}' if anchor else ''}",))
            else:
                self._mark(element)
                yield from self._pieces(element, part, (*marks, *self._formats(element)) if name == "r" else marks)

    def _mark(self, element: Any) -> None:
        """Follow the bookmarks, comments and fields, which start and end anywhere."""
        name, number = _name(element), element.get(qn("w:id"))
        if name == "bookmarkStart" and (place := re.fullmatch(rf"{MARKER}(\d+)", element.get(qn("w:name"), ""))):
            self.cell = int(place[1])
        elif name == "commentRangeStart":
            self.selecting.add(number)
        elif name in ("commentRangeEnd", "commentReference"):
            self.selecting.discard(number)
            self.remarks.append(number)
        elif name == "fldChar" and (stage := element.get(qn("w:fldCharType"))) != "separate":
            self.fields = [*self.fields, ""] if stage == "begin" else self.fields[:-1]
        elif name in ("instrText", "delInstrText") and self.fields:
            self.fields[-1] += element.text or ""

    def _formats(self, run: Any) -> Iterator[str]:
        if run.find(qn("w:rPr")) is None:
            return
        of_style = _OF_STYLE.get(self.styles.get(_value(run, "rPr", "rStyle"), ""))
        for name, mark in _FORMATS.items():
            value = _value(run, "rPr", name)
            if (mark == of_style) if value is None else value not in ("0", "false", "off", "none"):
                yield mark
        if (raised := _value(run, "rPr", "vertAlign")) in ("superscript", "subscript"):
            yield raised[:3]

    def _text(self, element: Any, marks: tuple[str, ...]) -> Token:
        text = _UNSEEN.sub("", _LETTERS.get(_name(element), element.text or ""))
        if _name(element) == "sym":
            letter = chr(int(element.get(qn("w:char"), "3F"), 16) & 0xFF)
            text = _SYMBOL_FONT.get(letter, letter)
        for number in self.selecting:
            self.selected[number] = self.selected.get(number, "") + text
        code = self.fields[-1] if self.fields else ""
        if address := re.match(r'\s*HYPERLINK\s+"([^"]+)"', code):
            marks = (f"link {address[1]}", *marks)
        if any(mark.startswith("link ") for mark in marks):
            marks = tuple(mark for mark in marks if mark != "u")
        counted = re.match(r"\s*(?:REF\s+\S+|SEQ)", code)
        return Token(text, marks=tuple(sorted(set(marks))), field=" ".join(counted[0].split()) if counted else "")

    def _formula(self, element: Any) -> str:
        """Each program writes a formula in its own way, so it is known by its letters and chief signs alone."""

        def letters(parent: Any) -> Iterator[str]:
            for child in (child for child in parent if _name(child) not in self.gone):
                self._mark(child)
                inner = _UNSEEN.sub("", child.text or "") if _name(child) == "t" else "".join(letters(child))
                yield _IN_FORMULA.get(_name(child), "{}").format(inner) if inner.strip() else ""

        text = unicodedata.normalize("NFKC", "".join(letters(element))).translate(_ALIKE_IN_FORMULA)
        return "".join(letter for letter in text if letter.isalnum() or letter in "+-=<>≤≥×·/!.^_()")

    def _drawing(self, element: Any, part: Any) -> Iterator[Token]:
        """A picture is known by its alt text and its shape, since Word may compress it."""
        inside = [child for child in element.iter() if _name(child)]
        if boxes := [child for child in inside if _name(child) == "txbxContent"]:
            self.boxes += boxes[:1]
            return
        numbers = (
            child.get(qn("r:embed")) or child.get(qn("r:id"))
            for child in inside
            if _name(child) in ("blip", "imagedata")
        )
        link = part.rels.get(next(numbers, None))
        content = link.target_part.blob if link and not link.is_external else b""
        alt = next((child.get("descr", "") for child in inside if _name(child) == "docPr"), "")
        try:
            width, height = Image.open(io.BytesIO(content)).size
        except (OSError, ValueError, Image.DecompressionBombError):
            width, height = 0, 1
        yield Token(f"{width / height:.1f} {' '.join(alt.split())}", kind="picture", picture=content)

    def _comments_so_far(self) -> list[Comment]:
        numbers, self.remarks = dict.fromkeys(self.remarks), []
        return [self.comment(number) for number in numbers if number in self.comments]

    def comment(self, number: str) -> Comment:
        element = self.comments.pop(number)
        lines = (
            "".join(text.text or "" for text in line.iter(qn("w:t"), qn("m:t"))) for line in element.iter(qn("w:p"))
        )
        about = " ".join(self.selected.get(number, "").split())
        return Comment(element.get(qn("w:author")) or "an unnamed author", " ".join(" ".join(lines).split()), about)


def _is_nested(parent: Any) -> bool:
    return _name(parent) in ("tc", "footnote", "endnote")


def _numbered_lists(numbering: Any) -> set[str]:
    """Return the id of each list that has numbers and not bullets."""
    formats = {one.get(qn("w:abstractNumId")): _value(one, "lvl", "numFmt") for one in numbering}
    lists = (one for one in numbering if _name(one) == "num")
    return {one.get(qn("w:numId")) for one in lists if formats.get(_value(one, "abstractNumId")) != "bullet"}


def _tokens(pieces: list[Token], without: str) -> list[Token]:
    tokens, space = [], ""
    for (kind, marks, field), group in groupby(pieces, lambda piece: (piece.kind, piece.marks, piece.field)):
        if kind != "word":
            for piece in group:
                tokens.append(replace(piece, space=space))
                space = ""
            continue
        text, end = "".join(piece.text for piece in group), 0
        marks = tuple(mark for mark in marks if mark != without)
        for word in TOKEN.finditer(text):
            space, end = (space + text[end : word.start()])[:1], word.end()
            tokens.append(Token(word[0], space, marks, field=field if word[0].isdecimal() else ""))
            space = ""
        space += text[end:]
    return tokens

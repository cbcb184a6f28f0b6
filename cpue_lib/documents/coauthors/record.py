"""What a Word file remembers of how it was written: its paragraphs, and the cells that they came from.

With that, a file that comes back after later runs and edits still shows what its co-author alone has changed.
"""

import base64
import json
import re
import zlib
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from docx.opc.constants import RELATIONSHIP_TYPE
from docx.opc.packuri import PackURI
from docx.opc.part import Part
from docx.oxml.ns import qn

from cpue_lib.documents.coauthors.reading import MARKER, paragraphs_of
from cpue_lib.documents.coauthors.text import Paragraph, Token
from cpue_lib.documents.pandoc import Node, node
from cpue_lib.errors import OutputError

_FORMAT = 1
_STORED = re.compile(rb'<(?:\w+:)?paper\b[^>]*"urn:cpue:word"[^>]*>([^<]*)<')
_PROPERTIES = (
    b'<ds:datastoreItem ds:itemID="{6F1D7C52-3B0E-4C8A-9A57-2E94C1D0B7A3}" '
    b'xmlns:ds="http://schemas.openxmlformats.org/officeDocument/2006/customXml"/>'
)


@dataclass(frozen=True)
class Record:
    """`cells` has each printed cell as `described` gives it, by its place in the notebook."""

    subject: list[str]
    cells: dict[int, dict[str, str]]
    paragraphs: list[Paragraph]


def marker(cell: int, kind: str = "RawInline") -> Node:
    """Return a node that only pandoc's Word writer prints, and that `embed` takes out again."""
    return node(kind, "openxml", f'<w:bookmarkStart w:id="0" w:name="{MARKER}{cell}"/>')


def with_markers(blocks: list[Node], cell: int | None) -> list[Node]:
    """Mark each paragraph with its cell. A table or equation is taken to belong to the paragraph before it."""
    for block in blocks:
        if block["t"] in ("Para", "Plain", "Header") and cell is not None:
            (block["c"][2] if block["t"] == "Header" else block["c"]).insert(0, marker(cell))
        elif block["t"] in ("BulletList", "OrderedList"):
            for item in block["c"] if block["t"] == "BulletList" else block["c"][1]:
                with_markers(item, cell)
        elif block["t"] == "BlockQuote":
            with_markers(block["c"], cell)
    return blocks


def embed(file: Any, subject: list[str], cells: dict[int, dict[str, str]]) -> None:
    """Store the record in a python-docx Document, as custom XML, which Word and LibreOffice keep as they save."""
    paragraphs = paragraphs_of(file)
    for picture, caption in pairwise(paragraphs):
        if picture.kind == "picture" and caption.kind == "caption":
            picture.cell = caption.cell
    for bookmark in list(file.element.iter(qn("w:bookmarkStart"))):
        if bookmark.get(qn("w:name"), "").startswith(MARKER):
            bookmark.getparent().remove(bookmark)
    printed = {one.cell for one in paragraphs}
    stored = {
        "format": _FORMAT,
        "subject": subject,
        "cells": {place: cell for place, cell in cells.items() if place in printed},
        "paragraphs": [
            [one.kind, _packed(one.tokens), one.level, one.rows, one.cell, one.runs_on] for one in paragraphs
        ],
    }
    text = base64.b64encode(zlib.compress(json.dumps(stored).encode()))
    content = b'<?xml version="1.0" encoding="UTF-8"?><paper xmlns="urn:cpue:word">' + text + b"</paper>"
    item = Part(PackURI("/customXml/item1.xml"), "application/xml", content, file.part.package)
    kind = "application/vnd.openxmlformats-officedocument.customXmlProperties+xml"
    properties = Part(PackURI("/customXml/itemProps1.xml"), kind, _PROPERTIES, file.part.package)
    item.relate_to(properties, RELATIONSHIP_TYPE.CUSTOM_XML_PROPS)
    file.part.relate_to(item, RELATIONSHIP_TYPE.CUSTOM_XML)


def record_in(file: Any) -> Record | None:
    """Return None for a file that an earlier release wrote, or that a program has stripped of its record."""
    for part in file.part.package.iter_parts():
        if "customxml" in part.partname.casefold() and (text := _STORED.search(part.blob)):
            try:
                stored = json.loads(zlib.decompress(base64.b64decode(text[1])))
            except (ValueError, zlib.error):
                return None
            if stored["format"] > _FORMAT:
                raise OutputError("a newer cpue wrote this Word file. Upgrade cpue to merge it.")
            paragraphs = [
                Paragraph(kind, _unpacked(tokens), level, rows, cell=cell, runs_on=runs_on)
                for kind, tokens, level, rows, cell, runs_on in stored["paragraphs"]
            ]
            return Record(stored["subject"], {int(place): cell for place, cell in stored["cells"].items()}, paragraphs)
    return None


def _packed(tokens: list[Token] | tuple[Token, ...]) -> list[Any]:
    return [[token.text, token.space, token.marks, token.kind, token.field, _packed(token.inner)] for token in tokens]


def _unpacked(stored: list[Any]) -> list[Token]:
    return [
        Token(text, space, tuple(marks), kind, field, tuple(_unpacked(inner)))
        for text, space, marks, kind, field, inner in stored
    ]

"""Turn an executed notebook into one pandoc syntax tree, from which every format is written."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pandocfilters import stringify, walk

from cpue_lib.documents import citations, nodes, pandoc
from cpue_lib.documents.coauthors.record import with_markers
from cpue_lib.documents.pandoc import MARKDOWN, Node, attr, div, node, para, words
from cpue_lib.documents.prose import NUMBERED, Cleaner, data_uri, from_data_uri, with_display_math
from cpue_lib.errors import suggestion
from cpue_lib.notebook import showing
from cpue_lib.notebook.cells import cpue_metadata
from cpue_lib.notebook.from_word import described
from cpue_lib.notebook.parts import Part, numbering_of, parts_of, values_of
from cpue_lib.notebook.stored_files import unpack
from cpue_lib.wording import markup
from cpue_lib.wording.text import slug

SUFFIXES = {"image/svg+xml": "svg", "image/png": "png", "image/jpeg": "jpg"}
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufeff\ufffe\uffff]")


@dataclass
class Document:
    """`files` are the CSVs, figure files and results that the notebook holds, by their path beside the documents.

    `pixels` has the PNG of each drawing that has one, by the drawing's URI.
    """

    cover: dict[str, Any] = field(default_factory=dict)
    front: list[Node] = field(default_factory=list)
    blocks: list[Node] = field(default_factory=list)
    files: dict[str, bytes] = field(default_factory=dict)
    pixels: dict[str, bytes] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    subject: list[str] = field(default_factory=list)
    cells: dict[int, dict[str, str]] = field(default_factory=dict)
    """The subject and the Markdown cells are remembered by the Word file, so that its changes can be merged."""

    @property
    def title(self) -> str:
        first = next((stringify(block) for block in self.blocks if block["t"] == "Header"), "Working paper")
        return self.cover.get("title", first)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)


def build(notebook: Any, folders: list[Path]) -> Document:
    """`folders` are the notebook's own, and that of its parameter file. Images are looked for in both."""
    document, values = Document(), values_of(notebook)
    document.subject = subject_of(notebook)
    document.cells = {
        place: described(cell) for place, cell in enumerate(notebook.cells) if cell.cell_type == "markdown"
    }
    parts = parts_of(notebook, document.warn)
    _follow_cover(parts)
    for part in (part for part in parts if part.kind != "html"):
        part.text, part.body = (values.printed(text, document.warn) for text in (part.text, part.body))
    if values.scopes:
        parts = citations.cite(parts, cpue_metadata(notebook)["bibliography"], folders[-1], document.warn)
    chunks = []
    for part in parts:
        part.text, part.body, part.content = _printable([part.text, part.body, part.content])
        chunks += [("html", part.text) if part.kind == "html" else (MARKDOWN, with_display_math(part.text))]
        chunks += [(MARKDOWN, part.body)] if part.body else []
    read, cleaner = iter(pandoc.read(chunks)), Cleaner(folders, document.warn)
    cover = {}
    for part in parts:
        blocks = with_markers(cleaner.clean(next(read), part.attachments), part.cell)
        if part.kind == "files":
            document.files |= unpack(part.content, folders[0], document.warn)
        elif part.kind == "cover":
            cover[part.content["line"]] = blocks
            document.cover |= {name: part.content[name] for name in ("authors", "keywords") if name in part.content}
        elif part.body:
            _add_own(document, part, blocks, cleaner.clean(next(read), part.attachments))
        else:
            _add(document, part, _run_on(document, blocks) if part.runs_on else blocks)
    document.front = nodes.cover(cover)
    document.cover |= {name: stringify(cover[name]) for name in ("title", "document_number") if name in cover}
    names = stringify(nodes.unmarked(cover.get("authors", [])))
    if not all(name in names for name, _ in document.cover.get("authors", [])):
        document.cover["authors"] = [(names, [])] if names else []
    _arrange_headings(document)
    _resolve_links(document, numbering_of(parts).labels() | _number_equations(document))
    return document


def subject_of(notebook: Any) -> list[str]:
    """Return the species and the survey of a paper."""
    return [markup.excerpt(values_of(notebook).get(name) or "")[1:-1] for name in ("species", "survey")]


def _run_on(document: Document, blocks: list[Node]) -> list[Node]:
    """Join the first paragraph to the document's last, and return the rest."""
    if not (blocks and document.blocks and blocks[0]["t"] == document.blocks[-1]["t"] == "Para"):
        return blocks
    document.blocks[-1]["c"] += [node("Space"), *blocks[0]["c"]]
    return blocks[1:]


def _follow_cover(parts: list[Part]) -> None:
    """The citation on the cover repeats the title and authors, and so follows an edit of them."""
    lines = {part.content["line"]: part for part in parts if part.kind == "cover"}
    if {"title", "citation"} <= lines.keys():
        generated = showing.cover(lines["title"].content)
        for name in sorted({"title", "authors", "document_number"} & generated.keys() & lines.keys()):
            texts = generated[name], lines[name].text
            old, new = (re.sub(r"^# |<sup>[\d,]*</sup>", "", text.strip()) for text in texts)
            lines["citation"].text = lines["citation"].text.replace(old, new, 1)


def _printable(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: item if key in ("files", "csv", "image") else _printable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_printable(item) for item in value]
    return _CONTROL.sub("", value) if isinstance(value, str) else value


def _file_name(part: Part) -> str:
    return slug(part.content["label"], part.content["anchor"].partition("-")[2])


def _add_own(document: Document, part: Part, caption: list[Node], body: list[Node]) -> None:
    if part.kind == "table":
        given = body[0]["t"] == "Table"
        document.blocks += [nodes.own_table(part.content, caption, body[0]), *body[1:]] if given else [*caption, *body]
        return
    shown = pandoc.inlines_of(body)
    if shown[0]["t"] == "Image":
        uri = shown[0]["c"][2][0]
        shown = [nodes.image(uri, part.content["alt"] or stringify(caption) or "Figure added by the author")]
        mime, content = from_data_uri(uri)
        document.files[f"figures/{_file_name(part)}.{SUFFIXES[mime]}"] = content
    document.blocks.append(nodes.figure(part.content, caption, shown))


def _add(document: Document, part: Part, blocks: list[Node]) -> None:
    content = part.content
    match part.kind:
        case "author":
            document.blocks += _below(blocks, document.blocks)
        case "references":
            document.blocks.append(div("references", *blocks))
        case "equation":
            document.blocks.append(
                nodes.equation(content["latex"], content["anchor"], f"own-{content['number']}", content["spoken"])
            )
            document.blocks[-1]["c"][0][2] += [] if part.cell is None else [["cell", str(part.cell)]]
        case "table":
            document.blocks.append(nodes.table(content, blocks))
            document.files[f"tables/{_file_name(part)}.csv"] = content["csv"].encode()
        case "figure" if part.image:
            uri = data_uri(*part.image)
            document.blocks.append(nodes.figure(content, blocks, [nodes.image(uri, content["alt"], "full")]))
            document.pixels |= {uri: part.pixels} if part.pixels else {}
            document.files[f"figures/{_file_name(part)}.{SUFFIXES[part.image[0]]}"] = part.image[1]
        case "image" if part.image:
            if not content["alt"]:
                document.warn(
                    'A figure has no alt text. Add it to its cell\'s metadata, as "alt": "what the data show".'
                )
            document.blocks.append(
                para(nodes.image(data_uri(*part.image), content["alt"] or "Figure added by the author"))
            )
            number = sum(path.startswith("figures/added-") for path in document.files) + 1
            document.files[f"figures/added-{number}.{SUFFIXES[part.image[0]]}"] = part.image[1]
        case "text":
            document.blocks.append(node("CodeBlock", attr(), content["text"].rstrip()))
        case _:
            if part.kind == "html" and "<td>...</td>" in part.text:
                document.warn("A DataFrame is too large to display, and prints cut short. Show fewer rows or columns.")
            document.blocks += blocks


def _below(blocks: list[Node], before: list[Node]) -> list[Node]:
    """Put the author's headings under the section that holds them."""
    section = next((block["c"][0] for block in reversed(before) if block["t"] == "Header"), 1)
    headings = [block["c"] for block in blocks if block["t"] == "Header"]
    top = min((heading[0] for heading in headings), default=0)
    for heading in headings:
        heading[0] += section + 1 - top
    return blocks


def _arrange_headings(document: Document) -> None:
    """Sections start at level 1 and skip no level, as a tagged PDF requires. Each gets an anchor."""
    open_levels: list[int] = []
    anchors: set[str] = set()

    def arrange(kind: str, content: Any, *_: object) -> Node | list[Node] | None:
        if kind != "Header":
            return None
        given, _attr, inlines = content
        text = stringify(inlines)
        if not text.strip():
            return []
        while open_levels and open_levels[-1] >= given:
            open_levels.pop()
        if open_levels and given > open_levels[-1] + 1:
            document.warn(f"The heading '{text}' skips a level, and was moved up.")
        open_levels.append(given)
        anchor = base = slug(text) or "section"
        while anchor in anchors:
            anchor = f"{base}-{len(anchors)}"
            base = anchor
        anchors.add(anchor)
        return node("Header", min(len(open_levels), 5), attr(anchor), inlines)

    document.blocks = walk(document.blocks, arrange, "", {})


def _number_equations(document: Document) -> dict[str, str]:
    """Number the paper's equations and the author's in one sequence; give the label of each anchor."""
    numbers: dict[str, str] = {}
    labels: dict[str, str] = {}
    blocks = []
    pieces = [piece for whole in document.blocks for piece in _split_at_equations(whole)]
    tags = [block["c"][0][2][0][1] for block in pieces if _is_equation(block)]
    in_sequence = len([tag for tag in tags if tag]) if any(tag.startswith("own-") for tag in tags) else 0
    for block in pieces:
        if _is_equation(block):
            anchor, _, values = block["c"][0]
            given = values[0][1]
            # A number typed or copied with \tag would stand twice.
            given = "next" if given.isdecimal() and int(given) <= in_sequence else given
            if given.startswith("own-") or given == "next":
                key = given if given != "next" else f"added-{len(numbers)}"
                values[0][1] = numbers.setdefault(key, str(len(numbers) + 1))
            labels[anchor] = f"Equation {values[0][1]}"
        blocks.append(block)

    def unmark(kind: str, content: Any, *_: object) -> Node | None:
        return node("Math", content[0], content[1].removeprefix(NUMBERED)) if kind == "Math" else None

    document.blocks = walk(blocks, unmark, "", {})
    return labels


def _is_equation(block: Node) -> bool:
    return block["t"] == "Div" and "equation" in block["c"][0][1]


def _split_at_equations(block: Node) -> list[Node]:
    if block["t"] != "Para":
        return [block]
    pieces = [para()]
    for inline in block["c"]:
        if inline["t"] != "Math" or inline["c"][0]["t"] != "DisplayMath":
            pieces[-1]["c"].append(inline)
            continue
        latex = inline["c"][1]
        tag, label = (re.search(rf"\\{command}\{{([^{{}}]*)\}}", latex) for command in ("tag", "label"))
        number = tag[1] if tag else "next" if latex.startswith(NUMBERED) else ""
        latex = re.sub(r"\\(tag|label)\{[^{}]*\}|\\nonumber", "", latex)
        pieces += [nodes.equation(latex, f"equation-{slug(label[1])}" if label else "", number, ""), para()]
    return [
        piece
        for piece in pieces
        if piece["t"] != "Para" or any(item["t"] not in ("Space", "SoftBreak", "RawInline") for item in piece["c"])
    ]


def _resolve_links(document: Document, labels: dict[str, str]) -> None:
    """A link to a table, figure or equation prints as its number."""
    sections = {block["c"][1][0] for block in document.blocks if block["t"] == "Header"}

    def resolve(kind: str, content: Any, *_: object) -> Node | None:
        if kind != "Link" or not content[2][0].startswith("#"):
            return None
        anchor, text = content[2][0][1:], stringify(content[1])
        if anchor and labels.get(anchor) == "":
            return node("Link", attr(), content[1], content[2])
        if anchor and anchor in labels:
            label = labels[anchor].rpartition(" ")[2] if text.isdecimal() else labels[anchor].replace(" ", "\xa0")
            return node("Link", attr(), [node("Str", label)], content[2])
        if slug(anchor) in sections:
            return node("Link", attr(), content[1], [f"#{slug(anchor)}", ""])
        alike = [known for known in labels if known and known.partition("-")[0] == anchor.partition("-")[0]] or filter(
            None, labels
        )
        document.warn(
            f"The link to '#{anchor}' leads nowhere, so change or delete the words that cite it. "
            f"{suggestion(anchor, alike, 'names')}"
        )
        return node("Span", attr(), words(re.sub(r"\d+", "?", text) if markup.is_label(text) else text))

    document.blocks = walk(document.blocks, resolve, "", {})

"""Pick out of a notebook what belongs in the paper, and number its tables and figures."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from cpue_lib.errors import OutputError
from cpue_lib.notebook import cells, mime, showing
from cpue_lib.notebook.cells import EXHIBITS, Cell, cpue_metadata, series_of
from cpue_lib.notebook.images import IMAGE, image_in
from cpue_lib.notebook.live import Values, Warn
from cpue_lib.notebook.stored_files import stored_in
from cpue_lib.notebook.text_merge import ALIKE, similarity
from cpue_lib.wording import markup
from cpue_lib.wording.numbering import Numbering
from cpue_lib.wording.text import slug

_SUMMARY = ("figure-summary", "table-summary")
_REPR = re.compile(r"[\[(]*<[^\n]*>[\])]*|Text\(.*\)", re.DOTALL)
_LABEL = re.compile(r"\*\*(?:\[[^\]]*\]\(#[^()]*\)|(?:Appendix\s)?(?:Table|Figure)\s\d+)\.\*\*\s*")
_EQUATION = re.compile(r"\$\$((?:(?!\$\$).)*?)\s*(?:\\tag\{(\d+)\})?\s*\$\$", re.DOTALL)
_ID = r"[ \t]*\{#(?P<id>[\w:.-]+)(?P<keys>[^{}]*)\}"
_OWN_FIGURE = re.compile(IMAGE.pattern + _ID)
_ROWS = r"(?P<rows>^[^\n]*\|[^\n]*\n[ \t]*\|?[ \t]*:?-+:?[ \t]*\|[-|: \t]*(?:\n(?!Table:|: )[^\n]*\|[^\n]*)*)"
_CAPTION = rf"^(?:Table)?: +(?P<words>[^\n]+?(?:\n[^|\n]+?)*?)(?:{_ID})?[ \t]*"
_OWN_TABLES = [re.compile(pattern, re.MULTILINE) for pattern in (
    rf"{_ROWS}\n\s*{_CAPTION}(?=\n\s*\n|\s*\Z)", rf"{_CAPTION}\n\s*{_ROWS}")]  # fmt: skip


@dataclass
class Part:
    """`text` is Markdown, unless the part is `html`. Of a table or figure it is the caption.

    The `body` of an author's own table or figure is Markdown too. `pixels` are a drawing as PNG.
    """

    kind: str
    text: str = ""
    content: dict[str, Any] = field(default_factory=dict)
    image: tuple[str, bytes] | None = None
    attachments: dict[str, Any] = field(default_factory=dict)
    body: str = ""
    pixels: bytes = b""
    cell: int | None = None
    """The place in the notebook of the Markdown cell that holds its text."""
    runs_on: bool = False


def values_of(notebook: Any) -> Values:
    return Values(mime.readable(cpue_metadata(notebook)).get("values", {}))


def numbering_of(parts: list[Part]) -> Numbering:
    numbering = Numbering()
    for part in parts:
        if part.kind in EXHIBITS and not is_in_place(part):
            numbering.add(part.content["anchor"], series_of(part.content))
    return numbering


def is_in_place(part: Part) -> bool:
    """The summary's own exhibits have no number, and are not gathered. An author's are numbered whatever their name."""
    return part.kind in EXHIBITS and not part.body and part.content["anchor"].startswith(_SUMMARY)


def parts_of(notebook: Any, warn: Warn) -> list[Part]:
    """In the order of the documents: a series of exhibits is gathered where the notebook has a place for it."""
    collected = [Part("files", content=stored)] if (stored := stored_in(notebook)) else []
    base = cells.generated_in(notebook)
    for place, cell in ((place, cell) for place, cell in enumerate(notebook.cells) if not cells.is_hidden(cell)):
        was = base.get(cpue_metadata(cell).get("key", ""))
        if was and (was.kind in EXHIBITS or was.role == "gather") and not was.has_text_of(cell):
            warn(
                f"The cell of {was.origin} is computed, so your change of it is not printed. See `label` and `labels`."
            )
        if (
            cpue_metadata(notebook).get("composed")
            and cells.is_prose(cell)
            and not (was and was.has_text_of(cell) and was.role != "author")
        ):
            _warn_of_slips(cell.source, values_of(notebook), warn)
        given = _of_cell(cell) if cell.cell_type == "markdown" else _of_outputs(cell, notebook, warn)
        pieces = [piece for part in given for piece in _with_own_exhibits(part)]
        if cell.cell_type == "markdown":
            pieces = [replace(piece, cell=place) for piece in pieces]
            pieces[0].runs_on = cells.RUN_ON in cells.tags(cell)
        collected += pieces
    _rename_own_exhibits(collected, base, warn)
    parts = _captioned(collected, warn)
    numbering = numbering_of(parts)
    exhibits = [part for part in parts if part.kind in EXHIBITS and not is_in_place(part)]
    for part in filter(is_in_place, parts):
        part.content = part.content | {"label": ""}
    for part in exhibits:
        part.content = part.content | {"label": numbering.label(part.content["anchor"])}
    places = {part.content["series"]: part for part in parts if part.kind == "gather"}
    ordered: list[Part] = []
    for part in parts:
        if part.kind == "gather":
            ordered += [one for one in exhibits if places.get(series_of(one.content)) is part]
        elif part.kind not in EXHIBITS or is_in_place(part) or series_of(part.content) not in places:
            ordered.append(part)
    return ordered


def _warn_of_slips(markdown: str, values: Values, warn: Warn) -> None:
    """What was probably meant to be live or numbered, and prints as it stands."""
    visible = markup.masked(markdown)
    for label in re.findall(rf"{markup.LABEL.pattern}\b(?!\s(?:of|in|from)\b)", visible):
        warn(
            f"“{label}” is plain text, and will not follow the numbering. If it is this paper's, write "
            f"[{label}](#name)."
        )
    for name in re.findall(r"(?<!\{)\{(\w+)\}(?!\})", visible):
        if values.get(name) is not None:
            warn(f"{{{name}}} prints as typed. For its value, write {{{{{name}}}}}.")
    for match in IMAGE.finditer(markdown):
        if (
            visible[match.start()] == "!"
            and match["words"].endswith(".")
            and not _OWN_FIGURE.match(markdown, match.start())
        ):
            warn(
                f"The image {match['file'][:80]} prints with no caption or number. For those, add {{#figure-name}} "
                f"after it."
            )


def _of_cell(cell: Cell) -> list[Part]:
    ours, kind, attachments = cpue_metadata(cell), cells.role(cell) or "prose", cell.get("attachments", {})
    if kind == "figure":
        pixels = image_in(attachments.get("figure.png", {}))
        return [Part(kind, content=ours, image=image_in(ours["image"]) or pixels, pixels=pixels[1] if pixels else b"")]
    if kind == "table":
        return [Part(kind, content=ours)]
    if kind == "equation":
        formulas = list(_EQUATION.finditer(cell.source))
        if not formulas:
            return [Part("prose", cell.source, attachments=attachments)]
        formula = max(formulas, key=lambda one: one[2] == str(ours["number"]))
        spoken = ours["spoken"] if formula[1] == ours["latex"] else ""
        equation = Part(kind, content=ours | {"latex": " ".join(formula[1].split()), "spoken": spoken})
        texts = cell.source[: formula.start()], cell.source[formula.end() :]
        before, after = ([Part("prose", text, attachments=attachments)] if text.strip() else [] for text in texts)
        return [*before, equation, *after]
    text = _LABEL.sub("", cell.source, count=1) if kind == "caption" else cell.source
    return [Part(kind, text, ours, attachments=attachments)]


def _of_outputs(cell: Cell, notebook: Any, warn: Warn) -> Iterator[Part]:
    for output in cell.get("outputs", []):
        if output.output_type == "error":
            if not (cpue_metadata(notebook).get("composed") and "key" in cpue_metadata(cell)):
                raise OutputError(
                    f"a cell of the notebook failed ({output.ename}). Mend it, and run the notebook again."
                )
            warn(f"A cell failed when it was last run ({output.ename}). The paper is that of the last complete run.")
        elif output.output_type == "stream" and output.name == "stdout":
            yield Part("text", content={"text": output.text})
        elif mime.kind_of(output):
            yield from _of_ours(mime.readable(output.data[mime.MIME]), output.data)
        elif "data" in output and (part := _of_foreign(output.data, cell.metadata.get("alt", ""))):
            yield part


def _of_ours(ours: dict[str, Any], bundle: dict[str, Any]) -> list[Part]:
    if ours["kind"] == "cover":
        return [Part("cover", text, ours | {"line": line}) for line, text in showing.cover(ours).items()]
    if ours["kind"] == "styled":
        return [Part(ours["style"], bundle["text/markdown"])]
    shown = ours["kind"] in (*EXHIBITS, "equation")
    return [Part(ours["kind"], ours.get("caption", ""), ours, image_in(bundle))] if shown else []


def _of_foreign(bundle: dict[str, Any], alt: str) -> Part | None:
    if image := image_in(bundle):
        return Part("image", content={"alt": alt}, image=image)
    if "text/markdown" in bundle:
        return Part("prose", bundle["text/markdown"])
    if "text/html" in bundle:
        return Part("html", re.sub(r"<(style|script|iframe)\b.*?(</\1>|$)", "", bundle["text/html"], flags=re.S | re.I))
    if "text/latex" in bundle:
        return Part("prose", bundle["text/latex"])
    text = bundle.get("text/plain", "")
    return None if not text or _REPR.fullmatch(text) else Part("text", content={"text": text})


def _with_own_exhibits(part: Part) -> list[Part]:
    """The prose, and after it each image with an id and each table with a caption that it held."""
    if part.kind not in ("prose", "author"):
        return [part]
    visible = markup.masked(part.text)
    spans: dict[tuple[int, int], re.Match[str]] = {}
    for pattern in (_OWN_FIGURE, *_OWN_TABLES):
        for match in pattern.finditer(part.text):
            taken = any(match.start() < end and start < match.end() for start, end in spans)
            if not taken and visible[match.start() : match.end()].strip("\0"):
                spans[match.span()] = match
    exhibits: list[Part] = []
    for start, end in sorted(spans, reverse=True):
        match, part.text = spans[start, end], part.text[:start] + part.text[end:]
        kind, keys = "figure" if match.re is _OWN_FIGURE else "table", match["keys"] or ""
        alt = re.search(r'\balt="([^"]*)"', keys)
        content = {
            "anchor": match["id"] or slug("table", match["words"]),
            "label": f"{'Appendix ' if '.appendix' in keys else ''}{kind.title()} 0",
            "alt": alt[1] if alt else "",
        }
        body = f"![figure](<{match['file'].strip('<>')}>)" if kind == "figure" else match["rows"]
        exhibits.insert(0, Part(kind, match["words"], content, attachments=part.attachments, body=body))
    return [part, *exhibits]


def _rename_own_exhibits(collected: list[Part], base: dict[str, cells.Generated], warn: Warn) -> None:
    """A computed exhibit keeps its name, and the generated sentences that cite it. A person's sentences cite theirs."""
    computed = {part.content["anchor"] for part in collected if part.kind in EXHIBITS and not part.body}
    for own in [part for part in collected if part.body and part.content["anchor"] in computed]:
        anchor = own.content["anchor"]
        own.content = own.content | {"anchor": f"{anchor}-2"}
        warn(
            f"Your #{anchor} has the name of one that the paper computes. Your own sentences were taken to cite "
            "yours. Give it another name, to be sure."
        )
        for part in (part for part in collected if part.kind in ("prose", "author")):
            was = base.get(part.content.get("key", ""))
            generated = markup.sentences(was.source) if was and was.role != "author" else []
            citing = [sentence for sentence in generated if f"](#{anchor})" in sentence]
            part.text = "".join(
                sentence
                if any(similarity(sentence, other) >= ALIKE for other in citing)
                else sentence.replace(f"](#{anchor})", f"](#{anchor}-2)")
                for sentence in markup.sentences(part.text)
            )


def _captioned(collected: list[Part], warn: Warn) -> list[Part]:
    """Each exhibit once, with its caption. One that a cell adds again takes the place of the first."""
    captions = {part.content["anchor"]: part for part in collected if part.kind == "caption"}
    exhibits: dict[str, Part] = {}
    parts = []
    for part in collected:
        if part.kind in EXHIBITS:
            anchor = part.content["anchor"]
            if "key" in part.content:
                caption = captions.pop(anchor, Part("caption", cell=part.cell))
                part.text, part.cell, part.attachments = caption.text, caption.cell, caption.attachments
            while anchor in exhibits and (part.body or exhibits[anchor].body):
                warn(f"Two tables or figures are called #{anchor}. Give yours another name, so that it can be cited.")
                anchor = f"{anchor}-2"
                part.content = part.content | {"anchor": anchor}
            if (first := exhibits.setdefault(anchor, part)) is not part:
                vars(first).update(vars(part), content=part.content | {"label": first.content["label"]})
                continue
        if part.kind != "caption":
            parts.append(part)
    for anchor in (anchor for anchor, part in exhibits.items() if not part.text.strip()):
        warn(f"#{anchor} has no caption. Put it back, or delete the table or figure too.")
    for caption in captions.values():
        warn(f"This caption is not printed, since its table or figure was deleted: {markup.excerpt(caption.text)}")
    return parts

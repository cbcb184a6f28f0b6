"""Pick out of an executed notebook what belongs in the paper, in order."""

import base64
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from cpue_lib.documents.pandoc import MARKDOWN
from cpue_lib.errors import OutputError
from cpue_lib.notebook.mime import FORMAT, MIME

HIDDEN_TAGS = {"remove-cell", "remove_cell", "remove-output", "papermill-error-cell-tag"}
IMAGES = ("image/svg+xml", "image/png", "image/jpeg")
_REPR = re.compile(r"[\[(]*<[^\n]*>[\])]*|Text\(.*\)", re.DOTALL)


@dataclass
class Part:
    """`kind` is prose, image, text or one of our own; `text` is what pandoc must read, in `syntax`."""

    kind: str
    text: str = ""
    syntax: str = MARKDOWN
    content: dict[str, Any] = field(default_factory=dict)
    image: tuple[str, bytes] | None = None


def parts_of(notebook: Any) -> Iterator[Part]:
    for cell in notebook.cells:
        if HIDDEN_TAGS & set(cell.metadata.get("tags", [])):
            continue
        if cell.cell_type == "markdown":
            yield Part("prose", cell.source, content={"attachments": cell.get("attachments", {})})
        for output in cell.get("outputs", []):
            if output.output_type == "error":
                raise OutputError(
                    f"a cell of the notebook failed ({output.ename}). Mend it, and run the notebook again."
                )
            if output.output_type == "stream" and output.name == "stdout":
                yield Part("text", content={"text": output.text})
            elif "data" in output and (part := _part(output.data, cell.metadata.get("alt", ""))):
                yield part


def image_in(bundle: dict[str, Any]) -> tuple[str, bytes] | None:
    for mime in IMAGES:
        if mime in bundle:
            return mime, bundle[mime].encode() if mime == "image/svg+xml" else base64.b64decode(bundle[mime])
    return None


def _part(bundle: dict[str, Any], alt: str) -> Part | None:
    if own := bundle.get(MIME):
        if own["format"] > FORMAT:
            raise OutputError(
                "the notebook was run by a newer cpue. Upgrade cpue, or run the notebook again with this one."
            )
        text = bundle["text/markdown"] if own["kind"] == "styled" else own.get("caption", "")
        return None if own["kind"] == "shown-only" else Part(own["kind"], text, content=own, image=image_in(bundle))
    if image := image_in(bundle):
        return Part("image", content={"alt": alt}, image=image)
    if "text/markdown" in bundle:
        return Part("prose", bundle["text/markdown"])
    if "text/html" in bundle:
        return Part(
            "prose",
            re.sub(r"<(style|script|iframe)\b.*?(</\1>|$)", "", bundle["text/html"], flags=re.DOTALL | re.I),
            "html",
        )
    if "text/latex" in bundle:
        return Part("prose", bundle["text/latex"])
    text = bundle.get("text/plain", "")
    return None if not text or _REPR.fullmatch(text) else Part("text", content={"text": text})

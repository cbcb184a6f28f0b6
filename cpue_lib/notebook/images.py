"""Images in a notebook. Jupyter hides SVG that it does not trust, and older versions of Word cannot show it."""

import base64
import re
import tempfile
from collections.abc import Collection
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from cpue_lib.files import locate
from cpue_lib.wording import markup

SVG, PNG, JPEG = "image/svg+xml", "image/png", "image/jpeg"
_MAGIC = {b"\x89PNG": PNG, b"\xff\xd8\xff": JPEG}
_ACTIVE_SVG = re.compile(rb"<script|<foreignObject|<!ENTITY|href\s*=\s*[\"'](?!#|data:image/)", re.IGNORECASE)
IMAGE = re.compile(
    r"!\[(?P<words>(?:\\.|\[[^\[\]]*\]|[^\\\[\]])*)\]\((?P<file><[^<>\n]+>|[^()\n\"]+?)(?:\s+\"[^\"]*\")?\)"
)


def image_in(bundle: dict[str, Any]) -> tuple[str, bytes] | None:
    for mime in (SVG, PNG, JPEG):
        if mime in bundle:
            return mime, bundle[mime].encode() if mime == SVG else base64.b64decode(bundle[mime])
    return None


def stored(mime: str, content: bytes) -> dict[str, str]:
    return {mime: content.decode(errors="replace") if mime == SVG else base64.b64encode(content).decode()}


def kind_of(content: bytes) -> str | None:
    """Return the MIME type of PNG, JPEG, or SVG that runs and fetches nothing; else None."""
    plain_svg = b"<svg" in content[:2000] and not _ACTIVE_SVG.search(content)
    return next((mime for magic, mime in _MAGIC.items() if content.startswith(magic)), SVG if plain_svg else None)


def from_disk(source: str, folders: list[Path]) -> bytes:
    """Empty if there is no such file."""
    # Two slashes would reach a network share on Windows.
    if "://" in source or source.replace("\\", "/").startswith("//"):
        return b""
    try:
        return next((path.read_bytes() for folder in folders if (path := locate(folder, source)).is_file()), b"")
    except (OSError, ValueError):
        return b""


def attached(
    markdown: str, folders: list[Path], only: Collection[str] | None = None
) -> tuple[str, dict[str, dict[str, str]]]:
    """The text with its images as attachments of the cell, so that they show there and travel with the notebook."""
    attachments, visible = {}, markup.masked(markdown)

    def attach(match: re.Match[str]) -> str:
        path = unquote(match["file"].strip("<>"))
        content = from_disk(path, folders) if visible[match.start()] == "!" and (only is None or path in only) else b""
        if not (mime := kind_of(content)):
            return match[0]
        name = _attachment_name(path)
        attachments[name] = stored(mime, content)
        return f"![{match['words']}](attachment:{name})"

    return IMAGE.sub(attach, markdown), attachments


def attach_distant(cell: Any, folders: list[Path]) -> None:
    """Attach the pictures that are not beside the notebook, where Jupyter looks. Each goes on following its file."""
    paths = dict(cell.metadata.get("cpue_pictures", {}))
    for match in IMAGE.finditer(cell.source):
        path = unquote(match["file"].strip("<>"))
        if not from_disk(path, folders[:1]) and kind_of(from_disk(path, folders)):
            paths[_attachment_name(path)] = path
    if not paths:
        return
    cell.source = attached(cell.source, folders, paths.values())[0]
    cell.metadata["cpue_pictures"] = paths = {name: path for name, path in paths.items() if name in cell.source}
    for name, path in paths.items():
        if mime := kind_of(content := from_disk(path, folders)):
            cell["attachments"] = {**cell.get("attachments", {}), name: stored(mime, content)}


def _attachment_name(path: str) -> str:
    return re.sub(r"[^A-Za-z0-9.-]", lambda odd: f"_{ord(odd[0]):x}", path)


def rasterize(drawings: list[bytes]) -> list[bytes]:
    """SVG images as PNG, all in one call."""
    if not drawings:
        return []
    import typst

    with tempfile.TemporaryDirectory() as temporary:
        lines = ["#set page(width: auto, height: auto, margin: 0pt)"]
        for number, drawing in enumerate(drawings):
            Path(temporary, f"{number}.svg").write_bytes(drawing)
            lines.append(f'#page(image("{number}.svg"))')
        Path(temporary, "all.typ").write_text("\n".join(lines), "utf-8")
        needs_fonts = any(b"<text" in drawing for drawing in drawings)
        pages: Any = typst.compile(
            str(Path(temporary, "all.typ")), format="png", ppi=200, ignore_system_fonts=not needs_fonts
        )
    return pages if isinstance(pages, list) else [pages]

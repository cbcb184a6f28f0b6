"""Make people's Markdown safe and regular: nothing in it may run, fetch, or break the document's structure."""

import base64
import binascii
import html
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from pandocfilters import stringify, walk

from cpue_lib.documents.pandoc import Node, attr, node, para, words
from cpue_lib.notebook import images
from cpue_lib.wording.markup import VALUE, masked
from cpue_lib.wording.text import slug

_TAGS = {
    "i": "Emph", "em": "Emph", "b": "Strong", "strong": "Strong", "sup": "Superscript", "sub": "Subscript",
    "u": "Underline", "s": "Strikeout", "del": "Strikeout",
}  # fmt: skip
_TAG = re.compile(r"<(/?)(\w+)([^<>]*)>")
_ENVIRONMENT = re.compile(
    r"(?P<code>^```.*?^```|`[^`\n]+`)|(?:\$\$\s*)?\\begin\{(?P<name>equation|align|gather|eqnarray|multline)(?P<star>\*?)\}"
    r"(?P<body>.*?)\\end\{(?P=name)\*?\}(?:\s*\$\$)?|(?<!\\)\$\$(?P<display>.+?)\$\$"
    r"|(?P<dollar>\$)?(?<!\\)\\(?P<brackets>eq)?ref\{(?P<label>[^{}]+)\}(?(dollar)\$)",
    re.DOTALL | re.MULTILINE,
)
NUMBERED = r"\numbered "


def with_display_math(markdown: str) -> str:
    """Put LaTeX's equation environments, as notebooks allow them, on one line between $$, and link what cites them."""

    def convert(match: re.Match[str]) -> str:
        if match["code"]:
            return match[0]
        if match["label"]:
            # A link whose text is a number prints as its target's number alone.
            link = f"[0](#equation-{slug(match['label'])})"
            return f"({link})" if match["brackets"] else link
        body = " ".join((match["display"] or match["body"]).split())
        if match["name"] not in (None, "equation"):
            body = rf"\begin{{aligned}} {body} \end{{aligned}}"
        return f"$${NUMBERED if match['name'] and not match['star'] else ''}{body}$$"

    markdown = _ENVIRONMENT.sub(convert, markdown)
    # pandoc would set the prices in $3-$4 as a formula.
    visible = masked(markdown) if "$" in markdown else ""
    return re.sub(r"\$(?=\d)", lambda sign: "\\$" if visible[sign.start()] == "$" else "$", markdown)


def is_safe_link(target: str) -> bool:
    """A web or mail address, a place in the paper, or a file beside it."""
    return bool(re.match(r"https?://|mailto:|#|[\w.%][\w./%+-]*$", target, re.IGNORECASE))


def data_uri(mime: str, content: bytes) -> str:
    return f"data:{mime};base64,{base64.b64encode(content).decode()}"


def from_data_uri(uri: str) -> tuple[str, bytes]:
    header, _, content = uri.partition(",")
    return header.removeprefix("data:").partition(";")[0], base64.b64decode(content)


class Cleaner:
    """Raw HTML and Typst become text, images are embedded from the disk alone, and links may only be followed."""

    def __init__(self, folders: list[Path], warn: Callable[[str], None]) -> None:
        self.folders, self.warn = folders, warn
        self.attachments: dict[str, Any] = {}

    def clean(self, blocks: list[Node], attachments: dict[str, Any]) -> list[Node]:
        self.attachments = attachments
        return walk(_paired(blocks), self._node, "", {})

    def _node(self, kind: str, content: Any, *_: object) -> Node | list[Node] | None:
        if kind in ("RawInline", "RawBlock"):
            inlines = self._raw(content[1])
            return inlines if kind == "RawInline" else [para(*inlines)] if inlines else []
        if kind == "Image":
            return self._image(content[2][0], stringify(content[1]))
        if kind == "Link":
            text = content[1] or words(content[2][0])
            return (
                node("Link", attr(), text, [content[2][0], ""])
                if is_safe_link(content[2][0]) and not content[2][0].startswith(f"#{VALUE}")
                else node("Span", attr(), text)
            )
        if kind in ("Div", "Span", "Code", "CodeBlock", "Table", "Figure"):
            return node(kind, attr(), *content[1:])
        return None

    def _raw(self, markup: str) -> list[Node]:
        markup = re.sub(r"<!--.*?-->", "", markup, flags=re.DOTALL).strip()
        tag = _TAG.fullmatch(markup)
        if tag and tag[2].lower() == "br":
            return [node("LineBreak")]
        if tag and tag[2].lower() == "img":
            given = {name.lower(): html.unescape(text) for name, _, text in re.findall(r"(\w+)=([\"'])(.*?)\2", tag[3])}
            return self._image(given.get("src", ""), given.get("alt", ""))
        return words(markup)

    def _image(self, source: str, alt: str) -> list[Node]:
        content = self._read(source)
        mime = images.kind_of(content)
        if mime is None:
            absent = "there is no such file beside the notebook or the parameter file"
            self.warn(
                f"The image '{source[:80]}' is left out: {'it is not PNG, JPEG or plain SVG' if content else absent}."
            )
            return words(f"[Image not shown: {alt or source[:80]}]")
        if not alt:
            self.warn(
                f"The image '{source[:80]}' has no alt text. Describe it between the brackets: ![description](file)."
            )
        return [node("Image", attr(), words(alt or "Image added by the author"), [data_uri(mime, content), ""])]

    def _read(self, source: str) -> bytes:
        source = unquote(source)
        try:
            if source.startswith("attachment:"):
                return (images.image_in(self.attachments.get(source.partition(":")[2], {})) or ("", b""))[1]
            if source.startswith("data:"):
                return from_data_uri(source)[1]
            return images.from_disk(source, self.folders)
        except (ValueError, binascii.Error):
            return b""


def _paired(tree: Any) -> Any:
    """Turn matching pairs of harmless tags, such as <i> and </i>, into the nodes that they stand for."""
    if isinstance(tree, dict):
        return {key: _paired(value) for key, value in tree.items()}
    if not isinstance(tree, list):
        return tree
    done: list[Any] = []
    opened: list[tuple[str, int]] = []
    for item in map(_paired, tree):
        tag = _TAG.fullmatch(item["c"][1]) if isinstance(item, dict) and item.get("t") == "RawInline" else None
        name = tag[2].lower() if tag else ""
        if tag and tag[1] and opened and opened[-1][0] == name:
            start = opened.pop()[1]
            done[start:] = [node(_TAGS[name], done[start + 1 :])]
            continue
        if tag and not tag[1] and name in _TAGS:
            opened.append((name, len(done)))
        done.append(item)
    return done

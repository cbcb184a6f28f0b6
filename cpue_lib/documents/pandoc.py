"""Call the pandoc that pip installed, and build nodes of its syntax tree."""

import json
import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from pandocfilters import stringify

Node = dict[str, Any]
STYLES = Path(__file__).parent / "styles"
MARKDOWN = "commonmark+pipe_tables+tex_math_dollars+strikeout+footnotes"
_API_VERSION = [1, 23, 1]


def run(arguments: list[str], text: str) -> bytes:
    # By path, since another pandoc on PATH may write Typst that ours cannot set.
    package = find_spec("pypandoc")
    assert package and package.origin
    program = Path(package.origin).parent / "files" / ("pandoc.exe" if sys.platform == "win32" else "pandoc")
    # A larger nursery spares pandoc most of its garbage collection.
    done = subprocess.run(
        [str(program), "+RTS", "-A64m", "-RTS", *arguments],
        input=text.encode(errors="replace"),
        capture_output=True,
        check=False,
    )
    if done.returncode:
        raise RuntimeError(f"pandoc failed: {done.stderr.decode(errors='replace')}")
    return done.stdout


def read(chunks: list[tuple[str, str]]) -> list[list[Node]]:
    """The blocks of each (format, text), in one call."""
    request = json.dumps([{"format": kind, "text": text} for kind, text in chunks])
    tree = json.loads(run(["--sandbox", "--from", str(STYLES / "chunks.lua"), "--to", "json"], request))
    return [block["c"][1] for block in tree["blocks"]]


def write(blocks: list[Node], meta: dict[str, Node], *arguments: str) -> bytes:
    tree = {"pandoc-api-version": _API_VERSION, "meta": meta, "blocks": blocks}
    return run(["--from", "json", "--wrap", "none", *arguments], json.dumps(tree))


def node(kind: str, *content: Any) -> Node:
    return {"t": kind, "c": content[0] if len(content) == 1 else list(content)} if content else {"t": kind}


def attr(anchor: str = "", *classes: str, **values: str) -> list[Any]:
    return [anchor, list(classes), [list(pair) for pair in values.items()]]


def words(text: str) -> list[Node]:
    """Plain text as inline nodes."""
    return [
        node("Space") if piece.isspace() else node("Str", piece) for piece in re.split(r"([ \t\n]+)", text) if piece
    ]


def div(style: str, *blocks: Node) -> Node:
    return node("Div", attr("", style), list(blocks))


def para(*inlines: Node) -> Node:
    return node("Para", list(inlines))


def inlines_of(blocks: list[Node]) -> list[Node]:
    return [
        inline
        for block in blocks
        for inline in (block["c"] if block["t"] in ("Plain", "Para") else words(stringify(block)))
    ]

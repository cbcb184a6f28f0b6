"""Find and call pandoc, and build nodes of its syntax tree."""

import json
import re
import shutil
import subprocess
import sys
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from pandocfilters import stringify, walk

from cpue_lib.errors import OutputError

Node = dict[str, Any]
STYLES = Path(__file__).parent / "styles"
MARKDOWN = "commonmark+pipe_tables+tex_math_dollars+strikeout+footnotes"
_API_VERSION = [1, 23, 1]
_OLDEST = (3, 6)
# A larger nursery spares pandoc most of its garbage collection.
_RUNTIME = ["+RTS", "-A64m", "-RTS"]


@cache
def program() -> str:
    """The pandoc that pip installed, whose Typst ours is known to set. If that does not start, the one on PATH."""
    faults = []
    for whose, path in {"that came with cpue": _bundled(), "on PATH": shutil.which("pandoc")}.items():
        fault = _fault(path) if path else "is absent"
        if path and not fault:
            return path
        faults.append(f"the one {whose} {fault}")
    raise OutputError(
        f"the documents need pandoc, but {', and '.join(faults)}. Install pandoc {_OLDEST[0]}.{_OLDEST[1]} or later "
        "from https://pandoc.org/installing.html (on a Mac, `brew install pandoc`), and run again. "
        "`cpue fit` gives the index without it."
    )


def _bundled() -> str | None:
    package = find_spec("pypandoc")
    name = "pandoc.exe" if sys.platform == "win32" else "pandoc"
    return str(Path(package.origin).parent / "files" / name) if package and package.origin else None


def _fault(path: str) -> str:
    try:
        match = _version(path)
    except OSError as error:
        return f"does not start ({error.strerror})"
    if not match:
        return "does not start"
    return f"is version {match[0]}.{match[1]}" if match < _OLDEST else ""


@cache
def _version(path: str) -> tuple[int, ...]:
    done = subprocess.run([path, *_RUNTIME, "--version"], input=b"", capture_output=True, check=False)
    match = re.search(rb"(\d+)\.(\d+)", done.stdout)
    return tuple(map(int, match.groups())) if match and not done.returncode else ()


def no_highlighting() -> str:
    return "--syntax-highlighting=none" if _version(program()) >= (3, 8) else "--no-highlight"


def run(arguments: list[str], text: str) -> bytes:
    done = subprocess.run(
        [program(), *_RUNTIME, *arguments],
        input=text.encode(errors="replace"),
        capture_output=True,
        check=False,
    )
    if done.returncode and b"resource exhausted" in done.stderr:
        raise OutputError("pandoc could not write its working files. Make room on the disk, and run again.")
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


def in_one_walk(blocks: list[Node], *changes: Callable[[str, Any], Any]) -> list[Node]:
    """For changes of different kinds of node. A walk copies every cell of every table, so each one counts."""

    def first(kind: str, content: Any, *_: object) -> Any:
        if kind in ("Str", "Space", "Plain"):
            return None
        return next((new for change in changes if (new := change(kind, content)) is not None), None)

    return walk(blocks, first, "", {})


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

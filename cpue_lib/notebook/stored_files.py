"""The result files that an executed notebook carries, so that they are always written in step with its paper."""

import base64
import gzip
import hashlib
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from cpue_lib.notebook.cells import cpue_metadata
from cpue_lib.notebook.mime import in_outputs

LARGEST_PACKED = 1_000_000
_SAFE_NAME = re.compile(r"(\w[\w.-]*/)?\w[\w.-]*\.(csv|json|txt|dat)", re.ASCII)


def pack(content: bytes) -> str:
    return base64.b64encode(gzip.compress(content, 1, mtime=0)).decode()


def stores_in(cell: Any) -> Iterator[dict[str, Any]]:
    return (ours for ours in in_outputs(cell) if ours["kind"] == "files")


def stored_in(notebook: Any) -> dict[str, Any] | None:
    """Return the result files from the outputs, or else from the metadata, where typesetting moves them."""
    stores = [stored for cell in notebook.cells for stored in stores_in(cell)]
    return stores[-1] if stores else cpue_metadata(notebook).get("files")


def unpack(stored: dict[str, Any], folder: Path, warn: Callable[[str], None]) -> dict[str, bytes]:
    """The stored files, and those in `folder` that still have the checksum stored in their place."""
    files = {}
    for name in filter(_SAFE_NAME.fullmatch, stored["files"]):
        files[name] = gzip.decompress(base64.b64decode(stored["files"][name]))
    for name in filter(_SAFE_NAME.fullmatch, stored.get("beside", {})):
        content = (folder / name).read_bytes() if (folder / name).is_file() else b""
        if hashlib.sha256(content).hexdigest() == stored["beside"][name]:
            files[name] = content
        else:
            warn(
                f"{name} is too large to keep in the notebook, and is missing or changed beside it. "
                "Use `cpue render --execute` to write it again."
            )
    return files


def lighten(notebook: Any, written: dict[str, bytes]) -> None:
    """Keep only the checksum of each large file. With a million sets, the notebook would be too heavy to open."""
    if stored := stored_in(notebook):
        for name in [name for name, packed in stored["files"].items() if len(packed) > LARGEST_PACKED]:
            if name in written:
                del stored["files"][name]
                stored.setdefault("beside", {})[name] = hashlib.sha256(written[name]).hexdigest()

"""The name and version under which notebook outputs carry the parts of a paper.

Format 2 adds the kind `paper`, which is set as cells. The other kinds are as in format 1.
"""

from collections.abc import Iterator
from typing import Any

from cpue_lib.errors import OutputError

MIME = "application/vnd.cpue+json"
FORMAT = 2
PREVIEW = "preview"
"""The kind of the outputs that show the paper until it is set as cells."""
TYPESET_BY_CALLER = "CPUE_TYPESET_BY_CALLER"
"""A kernel with this environment variable shows no preview."""


def readable(ours: dict[str, Any]) -> dict[str, Any]:
    if ours.get("format", FORMAT) > FORMAT:
        raise OutputError("the notebook was run by a newer cpue. Upgrade cpue, or run it again with this one.")
    return ours


def in_outputs(cell: Any) -> Iterator[dict[str, Any]]:
    return (readable(output["data"][MIME]) for output in cell.get("outputs", []) if kind_of(output))


def kind_of(output: Any) -> str:
    return output.get("data", {}).get(MIME, {}).get("kind", "")


def no_content() -> dict[str, Any]:
    """All that an output of the kind `paper` holds."""
    return {"values": {}, "wordings": {}, "repeats": {}, "passages": {}, "exhibits": [], "references": [],
            "bibliography": {}}  # fmt: skip

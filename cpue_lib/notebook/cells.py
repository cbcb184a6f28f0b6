"""What a paper's cells carry in their metadata, and what the notebook remembers of how they were generated.

A generated cell has a `key`, by which it is known after any editing, and may have a `role` in the documents.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import nbformat

from cpue_lib.wording import markup

Cell = nbformat.NotebookNode
HIDDEN_TAGS = {"remove-cell", "remove_cell", "remove-output", "papermill-error-cell-tag"}
EXHIBITS = ("table", "figure")
RUN_ON = "run-on"
"""A cell with this tag continues the paragraph before it."""
FROM_WORD = "from_word"
"""Where a notebook's metadata lists the changes that it has taken from Word files."""
_QUOTED = 400
_NOT_PROSE = (*EXHIBITS, "note", "values")


def cpue_metadata(node: Any) -> dict[str, Any]:
    """Return cpue's part of a cell's or a notebook's metadata."""
    return node.metadata.get("cpue", {})


def role(cell: Cell) -> str:
    return cpue_metadata(cell).get("role", "")


def tags(cell: Cell) -> list[str]:
    return list(cell.metadata.get("tags") or [])


def is_hidden(cell: Cell) -> bool:
    return bool(HIDDEN_TAGS & set(tags(cell))) or role(cell) in ("note", "values")


def is_prose(cell: Cell) -> bool:
    return cell.cell_type == "markdown" and role(cell) not in _NOT_PROSE


def series_of(exhibit: dict[str, Any]) -> str:
    return exhibit["label"].rpartition(" ")[0]


def checksum(text: str) -> str:
    return hashlib.sha256(text.strip().encode(errors="replace")).hexdigest()[:16]


def markdown_cell(source: str, **ours: Any) -> Cell:
    return nbformat.from_dict({"cell_type": "markdown", "id": "", "metadata": {"cpue": ours}, "source": source})


def note(text: str, words: str, says: Sequence[str], **ours: Any) -> Cell:
    """Make a cell that is never printed, and is warned of until someone deletes it. It quotes `words` under `text`.

    `says` is that warning, as plain words and quoted Markdown in turn, so that the quoted values can stay live.
    """
    quoted = "".join(f"\n> > {line}".rstrip() for line in ["", *words.splitlines()]) if words else ""
    source = f"> **Note, not printed.** {text} Delete this cell once that is settled." + quoted.replace("> >", ">", 1)
    cell = markdown_cell(source, role="note", says=warning_of(says), pieces=list(says), **ours)
    cell.id, cell.metadata["tags"] = f"note-{checksum(source)}", ["remove-cell"]
    return cell


def warning_of(pieces: Sequence[str]) -> str:
    return "".join(markup.excerpt(piece, _QUOTED) if place % 2 else piece for place, piece in enumerate(pieces))


@dataclass(frozen=True)
class Generated:
    """A cell as it was generated, from the template's cell `origin`. Of an exhibit only a checksum is kept."""

    key: str
    origin: str
    scope: str
    kind: str
    role: str
    source: str
    tags: list[str]

    @classmethod
    def of(cls, cell: Cell) -> "Generated":
        ours, kind = cpue_metadata(cell), role(cell) if role(cell) in _NOT_PROSE else cell.cell_type
        source = checksum(cell.source) if kind in EXHIBITS else cell.source
        return cls(ours["key"], ours["origin"], ours.get("scope", ""), kind, role(cell), source, tags(cell))

    @property
    def cell_type(self) -> str:
        return "markdown" if self.kind in _NOT_PROSE else self.kind

    def has_text_of(self, cell: Cell) -> bool:
        if self.kind in EXHIBITS:
            return checksum(cell.source) == self.source
        if self.kind == "markdown":
            return markup.skeleton(cell.source) == markup.skeleton(self.source)
        return cell.source.strip() == self.source.strip()


def generated_in(notebook: Any) -> dict[str, Generated]:
    """In the order in which they were generated. Empty for a notebook that has never been set."""
    return {record["key"]: Generated(**record) for record in cpue_metadata(notebook).get("generated", [])}

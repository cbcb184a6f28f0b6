"""What a run tells its caller, while it works and when it is done."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Progress = Callable[[str, float], None]
"""Told what is being done, and what share of the work is finished."""


@dataclass(frozen=True)
class Report:
    """Where the files went, the content of results.json, warnings about the documents, and the edits kept."""

    folder: Path
    results: dict[str, Any]
    warnings: list[str]
    kept: str = ""


def silent(doing: str, share: float) -> None:
    """A Progress that shows nothing."""

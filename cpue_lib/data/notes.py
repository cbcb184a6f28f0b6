"""What the paper must say about its data."""

from collections.abc import Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class Note:
    """Plain text for the paper. A warning also goes to the terminal, with `advice` on what to do."""

    text: str
    warning: bool = False
    advice: str = ""


class Notes:
    """Notes in the order they were made, each once."""

    def __init__(self) -> None:
        self._notes: dict[Note, None] = {}

    def state(self, text: str) -> None:
        self._notes[Note(text)] = None

    def warn(self, text: str, advice: str = "", rows: str = "") -> None:
        """`rows`, from `Table.name_rows`, are for the author, and so join the advice."""
        self._notes[Note(text, True, f"See {rows}. {advice}".strip() if rows else advice)] = None

    def __iter__(self) -> Iterator[Note]:
        return iter(self._notes)

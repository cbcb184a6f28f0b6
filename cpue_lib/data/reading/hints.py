"""What a file knows of a column, beyond the text of its cells."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Hint:
    """`doubt` becomes a warning, with `advice`, only if the column is used. `seconds` is the unit of a span of time."""

    doubt: str = ""
    advice: str = ""
    seconds: float | None = None

"""What a file knows of a column, beyond the text of its cells."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Hint:
    """If the column is used, `remark` becomes a note, and `doubt` a warning with `advice`.

    `seconds` is the unit of a span of time.
    """

    doubt: str = ""
    advice: str = ""
    seconds: float | None = None
    remark: str = ""

"""Helpers that turn columns of numbers into the rows of a table."""

from collections.abc import Iterable

from cpue_lib.paper.blocks import Row
from cpue_lib.series.trend import Trend
from cpue_lib.wording.text import BLANK, fixed


def rows_of(*columns: Iterable[str]) -> list[Row]:
    return [Row(cells) for cells in zip(*columns, strict=True)]


def heading(text: str, width: int) -> Row:
    return Row([(text, width)], "heading")


def signed_cell(percent: float, decimals: int = 1) -> str:
    return ("+" if round(percent, decimals) > 0 else "") + fixed(percent, decimals)


def trend_cell(line: Trend | None, decimals: int = 1) -> str:
    """Return a percentage with its limits."""
    if not line:
        return BLANK
    percent, lower, upper = (signed_cell(value, decimals) for value in (line.percent, line.lower, line.upper))
    return f"{percent} ({lower}\xa0to\xa0{upper})"

"""Helpers that turn columns of numbers into the rows of a table."""

from collections.abc import Iterable

from cpue_lib.paper.blocks import Row


def rows_of(*columns: Iterable[str]) -> list[Row]:
    return [Row(cells) for cells in zip(*columns, strict=True)]


def heading(text: str, width: int) -> Row:
    return Row([(text, width)], "heading")

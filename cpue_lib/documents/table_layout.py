"""Fit a table to the page: shrink it, turn the page, or split its columns. Typst would let it overprint."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from pandocfilters import stringify

from cpue_lib.documents.pandoc import Node

PORTRAIT, LANDSCAPE = 468.0, 648.0
SIZES = (9.5, 9.0, 8.5, 8.0)
PADDING = 7.0
LONGEST_WORD = 24
_WRAP_AT = 9.0
_SHORT = 14


@dataclass(frozen=True)
class Cell:
    blocks: list[Node]
    text: str
    start: int
    span: int
    align: str

    def span_within(self, columns: dict[int, float]) -> int:
        return sum(self.start <= column < self.start + self.span for column in columns)


@dataclass(frozen=True)
class Line:
    style: str
    cells: list[Cell]


@dataclass(frozen=True)
class Layout:
    """`pieces` map the columns of each part of the table to their widths in points."""

    size: float
    turned: bool
    pieces: list[dict[int, float]]


def lines_of(table: list[Any]) -> list[Line]:
    """The rows of a pandoc table. A cell that spans rows is followed by blanks."""
    _, _, columns, head, bodies, foot = table
    rows = [("header", row) for row in head[1]]
    rows += [
        (next(iter(row[0][1]), "plain"), row) for row in (*(r for body in bodies for r in body[2] + body[3]), *foot[1])
    ]
    lines, covered = [], [0] * len(columns)
    for style, (_, stored) in rows:
        cells, waiting, column = [], list(stored), 0
        while column < len(columns):
            if covered[column] or not waiting:
                covered[column] = max(covered[column] - 1, 0)
                cells.append(Cell([], "", column, 1, "AlignDefault"))
            else:
                _, align, down, span, blocks = waiting.pop(0)
                span = min(span, len(columns) - column)
                covered[column : column + span] = [down - 1] * span
                side = columns[column][0] if align["t"] == "AlignDefault" else align
                cells.append(Cell(blocks, stringify(blocks), column, span, side["t"]))
            column += cells[-1].span
        lines.append(Line(style, cells))
    return lines


@lru_cache(maxsize=20_000)
def ems(text: str, bold: bool = False) -> float:
    """A width that Libertinus Serif will not exceed."""
    narrow = sum(letter in " .,:;'()[]/|!ijlftr-" for letter in text)
    wide = sum(letter in "mw%" or letter.isupper() for letter in text)
    widest = sum(letter in "MW@—" or ord(letter) > 0x2E7F for letter in text)
    return (0.54 * len(text) - 0.2 * narrow + 0.2 * wide + 0.3 * widest) * (1.1 if bold else 1)


def fit(lines: list[Line], columns: int) -> Layout:
    least, liked = _needs(lines, columns)
    # A short table would leave most of a turned page blank, so its columns are split sooner.
    widest = LANDSCAPE if len(lines) > _SHORT else PORTRAIT
    for page in (PORTRAIT, widest):
        for size in SIZES:
            if sum(least) * size + PADDING * columns <= page:
                return Layout(size, page == LANDSCAPE, [_widths(list(range(columns)), least, liked, size, page)])
    size, pieces = SIZES[-1], [[0]]
    for column in range(1, columns):
        if len(pieces[-1]) > 1 and sum(least[c] * size + PADDING for c in (*pieces[-1], column)) > widest:
            pieces.append([0])
        pieces[-1].append(column)
    return Layout(size, widest == LANDSCAPE, [_widths(piece, least, liked, size, widest) for piece in pieces])


def _needs(lines: list[Line], columns: int) -> tuple[list[float], list[float]]:
    """For each column, in ems: the least width that it can be read at, and the width at which nothing wraps."""
    least, liked = [1.0] * columns, [1.0] * columns
    for cell, style in sorted(
        ((cell, line.style) for line in lines for cell in line.cells), key=lambda pair: pair[0].span
    ):
        bold = style != "plain"
        word = max((ems(word[:LONGEST_WORD], bold) for word in cell.text.split()), default=0)
        whole = ems(cell.text, bold)
        spanned = range(cell.start, cell.start + cell.span)
        floor = word if style == "header" or cell.span > 1 else max(word, min(whole, _WRAP_AT))
        for widths, need in ((least, floor), (liked, whole if cell.span == 1 else floor)):
            short = max(need - sum(widths[column] for column in spanned), 0)
            for column in spanned:
                widths[column] += short / cell.span
    return least, [max(pair) for pair in zip(least, liked, strict=True)]


def _widths(columns: list[int], least: list[float], liked: list[float], size: float, page: float) -> dict[int, float]:
    widths = {column: least[column] * size + PADDING for column in columns}
    wanted = {column: min((liked[column] - least[column]) * size, page) for column in columns}
    spare = max(page - sum(widths.values()), 0)
    share = min(spare / (sum(wanted.values()) or 1), 1)
    left = (spare - share * sum(wanted.values())) / len(columns)
    # A table of few columns is not stretched across the page.
    return {column: widths[column] + share * wanted[column] + min(left, 36) for column in columns}

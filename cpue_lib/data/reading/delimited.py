"""Split delimited text into a grid of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from cpue_lib.errors import DataError

MAX_COLUMNS = 5_000
_SAMPLE_ROWS = 200
_LONGEST_PACKED = 48
_CELLS_AT_ONCE, _ROWS_AT_ONCE = 1_000_000, 20_000

_Piece = tuple[np.ndarray, np.ndarray]
Columns = list[_Piece]
"""For each column, its distinct texts and each row's place among them."""


def split(text: str, shown: str) -> tuple[Columns, str, np.ndarray | None]:
    """Every row of the file, blank rows included; the delimiter; and how many values each row has, if that varies."""
    sample = text.lstrip("\n")[:1_000_000].split("\n", _SAMPLE_ROWS)[:_SAMPLE_ROWS]
    widths = {mark: _widths(sample, mark) for mark in "\t;|,"}
    delimiter = max(widths, key=lambda mark: _consistency(widths[mark]))
    if _consistency(widths[delimiter]) == (0, 0):
        delimiter = ","
    if _is_spaced(spaced := _widths([line.strip() for line in sample], " "), widths[delimiter]):
        delimiter, widths[" "], text = " ", spaced, re.sub(r" +$", "", text, flags=re.MULTILINE)
    width = max(widths[delimiter], default=1)
    while width <= MAX_COLUMNS:
        try:
            columns = _columns(text, delimiter, _sizes(sample, delimiter, width))
        except pd.errors.ParserError as error:
            wider = re.search(r"saw (\d+)", str(error))
            if wider is None:
                row = re.search(r"row (\d+)", str(error))
                raise unclosed_quote(shown, int(row[1]) + 1 if row else 1) from None
            width = max(int(wider[1]), width + 1)
        else:
            rows = len(columns[0][1])
            ragged = text.count(delimiter) != rows * (width - 1) or '"' in text
            counts = _row_widths(text, delimiter, rows) if ragged else None
            # pandas can miss a long row that is the first of a chunk.
            if counts is None or counts.max() <= width:
                return columns, delimiter, counts
            width = int(counts.max())
    raise DataError(f"'{shown}' has over {MAX_COLUMNS:,} columns. Keep only those that the analysis needs.")


def _is_spaced(widths: list[int], rival: list[int]) -> bool:
    """Whether spaces divide the header and nearly all rows alike, and into more columns than the rival mark does."""
    if len(widths) < 2:
        return False
    usual, times = Counter(widths[1:]).most_common(1)[0]
    return (
        usual > 1
        and rival[0] == 1
        and usual - widths[0] in (0, 1)
        and usual > max(rival)
        and times >= 0.9 * (len(widths) - 1)
    )


def _sizes(sample: list[str], delimiter: str, width: int) -> list[int]:
    """A guess at the bytes that each column needs, in whole words with a byte to spare."""
    longest = [max(map(len, cells)) for cells in zip_longest(*(line.split(delimiter) for line in sample), fillvalue="")]
    return [8 * ((size + 1) // 8 + 1) for size in (*longest, *[0] * width)[:width]]


def _columns(text: str, delimiter: str, sizes: list[int]) -> Columns:
    """Short cells are read as packed bytes, so that only the distinct ones become Python strings."""

    def read(kinds: dict[int, Any], wanted: Collection[int]) -> dict[int, list[_Piece | None]]:
        pieces: dict[int, list[_Piece | None]] = {place: [] for place in wanted}
        with pd.read_csv(
            io.BytesIO(text.encode()), sep=delimiter, header=None, names=range(len(sizes)), dtype=kinds,
            na_filter=False, skip_blank_lines=False, skipinitialspace=True, index_col=False,
            chunksize=max(_CELLS_AT_ONCE // len(sizes), _ROWS_AT_ONCE),
        ) as chunks:  # fmt: skip
            for cells in chunks:
                for place in wanted:
                    pieces[place].append(_distinct(np.asarray(cells[place], dtype=kinds[place])))
        return pieces

    kinds = {place: f"S{size}" if size <= _LONGEST_PACKED else object for place, size in enumerate(sizes)}
    pieces = read(kinds, kinds)
    if cut := [place for place, of_column in pieces.items() if not all(of_column)]:
        pieces |= read(dict.fromkeys(kinds, "S1") | dict.fromkeys(cut, object), cut)
    return [_joined(list(filter(None, pieces.pop(place)))) for place in kinds]


def _joined(pieces: list[_Piece]) -> _Piece:
    """Make one column of its chunks, with its distinct cells as texts."""
    cells, codes = pieces[0]
    if len(pieces) > 1:
        whole = _distinct(np.concatenate([cells for cells, _ in pieces]))
        assert whole
        cells, starts = whole[0], np.cumsum([0, *(len(cells) for cells, _ in pieces)])
        codes = np.concatenate([whole[1][start:][codes] for start, (_, codes) in zip(starts, pieces, strict=False)])
    texts = cells if cells.dtype == object else np.empty(len(cells), dtype=object)
    for start in range(0, len(cells), _ROWS_AT_ONCE) if texts is not cells else ():
        block = slice(start, start + _ROWS_AT_ONCE)
        texts[block] = b"\0".join(cells[block].tolist()).decode().split("\0")
    return texts, codes.astype("int32", copy=False)


def _distinct(cells: np.ndarray) -> _Piece | None:
    """Number the distinct cells. Return None if a cell fills its bytes, and so may have been cut short."""
    if cells.dtype == object:
        codes, texts = pd.factorize(cells)
        return texts, codes.astype("int32")
    words = np.ascontiguousarray(cells).view("<u8").reshape(len(cells), cells.itemsize // 8)
    if (words[:, -1] >> 56).any():
        return None
    codes = pd.factorize(words[:, 0])[0]
    for word in words.T[1:]:
        # Often only the header is this long.
        if len(longer := np.flatnonzero(word)):
            word_codes, distinct = pd.factorize(word[longer])
            codes[longer] = len(codes) + codes[longer] * len(distinct) + word_codes
            codes = pd.factorize(codes)[0]
    member = np.empty(codes.max(initial=-1) + 1, dtype=int)
    member[codes] = np.arange(len(codes))
    return cells[member], codes.astype("int32")


def _row_widths(text: str, delimiter: str, rows: int) -> np.ndarray | None:
    """How many values each row has, which pandas hides by padding."""
    try:
        widths = np.fromiter(map(len, csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)), int)
    except csv.Error:
        return None
    return widths if len(widths) == rows else None


def unclosed_quote(shown: str, row: int) -> DataError:
    return DataError(f"'{shown}', row {row}: a quotation mark opens here and runs on over other rows. Remove it.")


def _widths(lines: list[str], delimiter: str) -> list[int]:
    widths = []
    for line in filter(str.strip, lines):
        try:
            widths.append(len(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))))
        except csv.Error:
            widths.append(line.count(delimiter) + 1)
    return widths


def _consistency(widths: list[int]) -> tuple[int, int]:
    """How many rows split at all, then how many split alike. Decimal commas leave the header whole, so they lose."""
    split_rows = Counter(width for width in widths if width > 1)
    if split_rows.total() * 4 < len(widths):
        return 0, 0
    return max(split_rows.values(), default=0), split_rows.total()

"""Split CSV and TSV text into a grid of cells."""

import csv
import io
import re
from collections import Counter

import numpy as np
import pandas as pd

from cpue_lib.errors import DataError

MAX_COLUMNS = 5_000
_SAMPLE_ROWS = 200


def split(text: str, shown: str) -> tuple[pd.DataFrame, str]:
    """Every row of the file as text, blank rows included, and the delimiter. Ragged rows add `widths` to attrs."""
    sample = text[:1_000_000].split("\n", _SAMPLE_ROWS)[:_SAMPLE_ROWS]
    widths = {mark: _widths(sample, mark) for mark in "\t;|,"}
    delimiter = max(widths, key=lambda mark: _consistency(widths[mark]))
    if _consistency(widths[delimiter]) == (0, 0):
        delimiter = ","
    width = max(widths[delimiter], default=1)
    content = text.encode()
    while width <= MAX_COLUMNS:
        try:
            grid = pd.read_csv(
                io.BytesIO(content), sep=delimiter, header=None, names=range(width), dtype=object, na_filter=False,
                skip_blank_lines=False, skipinitialspace=True, index_col=False,
            )  # fmt: skip
        except pd.errors.ParserError as error:
            wider = re.search(r"saw (\d+)", str(error))
            if wider is None:
                row = re.search(r"row (\d+)", str(error))
                raise unclosed_quote(shown, int(row[1]) + 1 if row else 1) from None
            width = max(int(wider[1]), width + 1)
        else:
            if text.count(delimiter) != len(grid) * (width - 1) or '"' in text:
                grid.attrs["widths"] = _row_widths(text, delimiter, len(grid))
            return grid, delimiter
    raise DataError(f"'{shown}' has over {MAX_COLUMNS:,} columns. Keep only those that the analysis needs.")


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

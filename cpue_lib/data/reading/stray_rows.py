"""Rows that are not data: units below the header, text below the table, and totals anywhere in it."""

import re

import numpy as np

from cpue_lib.data.reading import dates, numbers
from cpue_lib.data.reading.cells import BLANKS, Sheet
from cpue_lib.data.reading.delimited import Columns
from cpue_lib.errors import DataError, some

_TOTAL = re.compile(r"(grand |sub[- ]?)?(totals?|sums?)( general| \(all\))?:?", re.IGNORECASE)


def data_rows(sheet: Sheet, columns: Columns, body: np.ndarray, filled: np.ndarray) -> np.ndarray:
    """The rows of `body` that hold data. `filled` counts the cells of every row."""
    if sheet.kind not in ("sas", "frame") and len(body) > 1 and _is_units(columns, body):
        sheet.notes.state(f"Row {body[0] + 1} of {sheet.name} holds the columns' units, and was skipped.")
        body = body[1:]
    while len(body) and len(columns) > 2 and filled[body[-1]] == 1 and _is_remark(_words(columns, body[-1])):
        sheet.notes.state(f"Row {body[-1] + 1} of {sheet.name} is a line of text below the table, and was skipped.")
        body = body[:-1]
    totals = _totals(columns, body, filled) if len(body) and sheet.source.totals_row != "keep" else []
    if not totals:
        return body
    others = f" The same goes for {some([f'row {row + 1}' for row in totals[1:]])}." if len(totals) > 1 else ""
    if sheet.source.totals_row is None:
        raise DataError(
            f"'{sheet.name}', row {totals[0] + 1} is labelled '{_words(columns, totals[0])[0]}' and may be a row of "
            f"totals.{others} Set `totals_row: drop` to leave it out, or `totals_row: keep` if it is data."
        )
    sheet.notes.state(f"Row {totals[0] + 1} of {sheet.name} is a row of totals, and was skipped.{others}")
    return np.setdiff1d(body, totals)


def _is_units(columns: Columns, body: np.ndarray) -> bool:
    """Whether the first row has no number or date, and has words above two columns of those, as ERDDAP writes it."""

    def is_value(text: str) -> bool:
        return numbers.is_number(text) or dates.looks_like_date(text)

    # These are the units of a count or a salinity.
    words = [
        (texts, codes) for texts, codes in columns if texts[codes[body[0]]] not in {*BLANKS, "NA", "1", "1e-3", "0.001"}
    ]
    if any(is_value(texts[codes[body[0]]]) for texts, codes in words):
        return False
    below = [set(texts[codes[body[1:200]]]) - BLANKS - {"NA"} for texts, codes in words]
    measured = [bool(cells) and all(map(is_value, cells)) for cells in below]
    return sum(measured) >= 2 or measured == [True]


def _words(columns: Columns, row: int) -> list[str]:
    return [text for texts, codes in columns if (text := texts[codes[row]]) and not numbers.is_number(text)]


def _is_remark(words: list[str]) -> bool:
    return bool(words) and " " in words[0]


def _totals(columns: Columns, body: np.ndarray, filled: np.ndarray) -> list[int]:
    total_rows: set[int] = set()
    for texts, codes in columns:
        joined = "".join(texts.tolist()).lower()
        if "total" not in joined and "sum" not in joined:
            continue
        labelled = np.array([bool(_TOTAL.fullmatch(text)) for text in texts])
        rows = body[labelled[codes[body]]]
        # Among other words and in a full row, "total" is more likely a kind of length.
        if np.mean([*map(numbers.is_number, texts[codes[body[:200]]])]) < 0.5:
            rows = rows[(filled[rows] < np.quantile(filled[body], 0.25)) | ((rows == body[-1]) & (len(rows) == 1))]
        total_rows |= {int(row) for row in rows if len(_words(columns, row)) == 1}
    return sorted(total_rows)

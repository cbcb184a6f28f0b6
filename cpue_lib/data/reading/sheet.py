"""Find the table among the cells of a file: its header and its columns."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from cpue_lib.data.notes import Notes
from cpue_lib.data.reading import delimited, numbers
from cpue_lib.data.reading.cells import Cells, Sheet
from cpue_lib.data.reading.grid import Grid
from cpue_lib.data.reading.hints import Hint
from cpue_lib.data.reading.stray_rows import data_rows
from cpue_lib.errors import DataError, some, suggestion
from cpue_lib.settings.expression import fold_name
from cpue_lib.settings.table_keys import Source

_TITLE_ROWS = 50


def make_sheet(grid: Grid, source: Source, notes: Notes, private: bool) -> Sheet:
    kind, columns, filled = grid.kind, grid.columns, grid.filled

    def row(number: int) -> list[str]:
        return [texts[codes[number]] for texts, codes in columns]

    occupied = np.flatnonzero(filled)
    if source.header_row:
        header = source.header_row - 1
    elif kind in ("sas", "frame") or not len(occupied):
        header = 0
    else:
        header = int(occupied[_find_header([row(number) for number in occupied[:_TITLE_ROWS]])])
    body = occupied[occupied > header]
    sheet = Sheet(source, kind, body + 1, notes, private, date_origin=grid.date_origin)
    body = data_rows(sheet, columns, body, filled)
    if not len(body):
        raise DataError(f"'{sheet.name}' has no rows below its header (row {header + 1}). Check the file.")
    # A typed file has no header row to count.
    sheet.rows = body if kind in ("sas", "frame") else body + 1
    if header > occupied[0]:
        notes.state(f"The column names of {sheet.name} were taken from row {header + 1}; the rows above were skipped.")
    names = [" ".join(name.split()) for name in row(header)]
    if header == 0 and _has_row_names(sheet, grid, names, body):
        names = ["", *names[:-1]]
    last_named = max((place for place, name in enumerate(names) if name), default=-1)
    for place, (name, (texts, codes)) in enumerate(zip(names, columns, strict=True)):
        cells = Cells(sheet, name, *_of_body(texts, codes, body), grid.hints.get(place, Hint()))
        _check_alignment(cells, beyond_header=place > last_named, width=last_named + 1)
        if name:
            _add(sheet, cells)
    _warn_of_short_rows(sheet, grid.widths, body, last_named + 1)
    _rename(sheet)
    return sheet


def _has_row_names(sheet: Sheet, grid: Grid, names: list[str], body: np.ndarray) -> bool:
    """R's write.table gives each row a name, and leaves that column out of the header."""
    if grid.widths is None or names[-1] or grid.widths[0] != len(names) - 1 or (grid.widths[body] != len(names)).any():
        return False
    first, last = grid.columns[0], grid.columns[-1]
    if len(np.unique(first[1][body])) < len(body) or grid.quoted == (True, False):
        return False
    if grid.quoted != (True, True) and not (last[0][last[1][body]] != "").any():
        return False
    text = f"Each row of {sheet.name} has one more value than the header has names. The first was taken as a row name."
    if "year" in (folded := [fold_name(name) for name in names]):
        texts, codes = grid.columns[folded.index("year") + 1]
        if not np.mean([bool(re.match(r"(19|20)\d\d\b", cell)) for cell in texts[codes[body[:200]]]]) > 0.5:
            return False
    elif grid.quoted != (True, True):
        sheet.notes.warn(text, "If it is the last column that lacks a name, or to confirm, add the missing name.")
        return True
    sheet.notes.state(text)
    return True


def _of_body(texts: np.ndarray, codes: np.ndarray, body: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The texts of these rows alone, in order of their first use, and the rows' places among them."""
    if len(body) == len(codes) - 1 and codes[0] == 0 and codes[1:].all() and body[0] == 1:
        return texts[1:], codes[1:] - 1
    body_codes, used = pd.factorize(codes[body])
    return texts[used], body_codes.astype("int32")


def _warn_of_short_rows(sheet: Sheet, widths: np.ndarray | None, body: np.ndarray, width: int) -> None:
    short = body[widths[body] < width] if widths is not None else body[:0]
    if len(short) and sheet.kind == " ":
        raise DataError(
            f"'{sheet.name}', row {short[0] + 1} has fewer values than column names, and spaces cannot show which is "
            "missing. Write NA for a missing value, or save the table as CSV."
        )
    # Some programs leave off every row's closing blanks.
    if 0 < len(short) <= max(len(body) / 10, 1):
        sheet.notes.warn(
            f"{sheet.name} has fewer values than column names in {some([f'row {row + 1}' for row in short])}. The "
            "last columns were taken as blank.",
            "If a value is missing earlier in the row, the others have shifted: add its delimiter.",
        )


def _find_header(rows: list[list[str]]) -> int:
    sizes = [sum(map(bool, row)) for row in rows]
    usual = np.median(sizes[len(sizes) // 2 :])
    wide = [place for place, size in enumerate(sizes) if size > usual / 2 and not rows[place][0].startswith("# ")]
    place = wide[0] if wide else 0
    for below in wide[1:]:
        if sizes[below] <= sizes[place] or any(map(numbers.is_number, rows[below])):
            break
        place = below
    return place


def _check_alignment(cells: Cells, beyond_header: bool, width: int) -> None:
    sheet = cells.sheet
    if len(sheet.kind) > 1:
        return
    if beyond_header and (stray := (cells.texts != "")[cells.codes]).any():
        raise DataError(
            f"'{sheet.name}', row {sheet.rows[stray.argmax()]} has more values than the header's {width} names, so its "
            f"columns may have shifted. Quote any value that holds {sheet.kind!r}, or name the extra column."
        )
    if "\n" in "".join(cells.texts.tolist()):
        swallowed = np.array(["\n" in text and text.count(sheet.kind) >= max(width - 1, 2) for text in cells.texts])
        if swallowed.any():
            raise delimited.unclosed_quote(sheet.name, sheet.rows[swallowed[cells.codes].argmax()])


def _add(sheet: Sheet, cells: Cells) -> None:
    twin = sheet.columns.get(cells.name)
    if twin and np.array_equal(twin.texts, cells.texts) and np.array_equal(twin.codes, cells.codes):
        return
    if twin and sheet.source.duplicate_headers is None:
        raise DataError(
            f"'{sheet.name}' has two different columns called '{cells.name}'. Rename one, or set `duplicate_headers: "
            f"number` beside the file's `path` to call the second '{cells.name}_2'."
        )
    name, number = cells.name, 1
    while cells.name in sheet.columns:
        number += 1
        cells.name = f"{name}_{number}"
    sheet.columns[cells.name] = cells


def match(name: str, names: Collection[str], shown: str) -> str | None:
    """The column meant by a name: the exact one, else the only one that differs in case or spacing."""
    if name in names:
        return name
    folded = fold_name(name)
    near = [other for other in names if fold_name(other) == folded]
    if len(near) > 1:
        raise DataError(f"'{name}' could be column '{near[0]}' or '{near[1]}' of {shown}. Spell it as one of them.")
    return near[0] if near else None


def _rename(sheet: Sheet) -> None:
    new_names = {}
    for old, new in sheet.source.rename.items():
        column = match(old, sheet.columns, sheet.name)
        if column is None:
            raise DataError(
                f"'{sheet.name}' has no column '{old}' to rename. {suggestion(old, sheet.columns, 'columns')}"
            )
        new_names[column] = new
    columns = [(new_names.get(name, name), cells) for name, cells in sheet.columns.items()]
    for name, value in sheet.source.constants.items():
        texts = np.array([value or ""], dtype=object)
        columns.append((name, Cells(sheet, name, texts, np.zeros(len(sheet.rows), dtype=int))))
    sheet.columns = {}
    for name, cells in columns:
        if name in sheet.columns:
            raise DataError(f"'{sheet.name}' would have two columns called '{name}'. Change `rename` or `constants`.")
        cells.name = name
        sheet.columns[name] = cells

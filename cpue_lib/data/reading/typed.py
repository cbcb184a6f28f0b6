"""Workbooks, Parquet and DataFrames, as the same grid of text that a CSV gives."""

import datetime as dt
import io
import re
import zipfile
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
import pandas as pd

from cpue_lib.data.reading.hints import Hint
from cpue_lib.data.reading.workbook_faults import faults
from cpue_lib.errors import DataError, some, suggestion
from cpue_lib.settings.expression import fold

MAX_UNPACKED = 2_000_000_000
# The attribute of an xlsx file, or the records Date1904 and CalcPrecision of an xls.
_FROM_1904 = re.compile(rb"""date1904=["'](1|true)|\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00""")
_THREE_DECIMALS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def workbook(content: bytes, shown: str, sheet: str | None) -> pd.DataFrame:
    from python_calamine import CalamineError, CalamineWorkbook

    hints: dict[int, Hint] = {}
    properties = content
    try:
        if content.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                if sum(item.file_size for item in archive.infolist()) > MAX_UNPACKED:
                    raise DataError(f"'{shown}' unpacks to over {MAX_UNPACKED / 1e9:g} GB. Save the sheet as CSV.")
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = book.sheet_names if sheet is None else [sheet_named(sheet, book.sheet_names, shown)]
        sheets = {name: book.get_sheet_by_name(name) for name in names}
        tables = [name for name, frame in sheets.items() if frame.height > 1 and frame.width > 1] or names[:1]
        if len(tables) > 1:
            raise DataError(
                f"'{shown}' has tables on several sheets ({some(tables, 20)}). "
                f"Choose one with `sheet`, as in {{path: {shown}, sheet: {tables[0]}}}."
            )
        rows = sheets[tables[0]].to_python(skip_empty_area=False)
        if content.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                texts, hints = faults(archive, tables[0])
                properties = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
            for (row, column), text in texts.items():
                if row < len(rows) and column < len(rows[row]):
                    rows[row][column] = text
    except (CalamineError, zipfile.BadZipFile, OSError, ParseError) as error:
        raise DataError(f"'{shown}' cannot be opened as a workbook ({error}). Save it again as xlsx or CSV.") from None
    cells = pd.DataFrame([[cell_text(cell) for cell in row] for row in rows], dtype=object)
    cells.attrs |= {"hints": hints, "date_origin": "excel_1904" if _FROM_1904.search(properties) else "excel"}
    return cells


def sheet_named(sheet: str, names: list[str], shown: str) -> str:
    for name in sorted(names, key=lambda name: name != sheet):
        if fold(name) == fold(sheet):
            return name
    if sheet.isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise DataError(f"'{shown}' has no sheet '{sheet}'. {suggestion(sheet, names, 'sheets')}")


def parquet(content: bytes, shown: str) -> pd.DataFrame:
    try:
        from pyarrow.parquet import read_table

        # As floats, long identifiers beside a null would merge.
        return from_frame(read_table(io.BytesIO(content)).flatten().to_pandas(integer_object_nulls=True))
    except ImportError:
        raise DataError(f"'{shown}' is Parquet, which needs an extra. Run: python -m pip install pyarrow") from None
    except (ValueError, OSError) as error:
        raise DataError(f"'{shown}' cannot be read as Parquet ({error}). Export it again, or as CSV.") from None


def from_frame(frame: pd.DataFrame) -> pd.DataFrame:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    columns: dict[object, object] = {}
    for name, values in frame.items():
        try:
            codes, distinct = pd.factorize(values)
        except TypeError:  # A column of lists cannot be used.
            continue
        # Iterating a float32 Index would widen 0.1 to 0.10000000149.
        items = distinct.to_numpy() if pd.api.types.is_float_dtype(distinct.dtype) else distinct
        texts = np.array([*map(cell_text, items), ""], dtype=object)
        columns[len(columns)] = np.concatenate([np.array([cell_text(name)], dtype=object), texts[codes]])
    return pd.DataFrame(columns, dtype=object)


def cell_text(value: Any) -> str:
    if isinstance(value, bytes):
        try:
            return value.decode()
        except UnicodeDecodeError:
            return value.decode("cp1252", errors="replace")
    if isinstance(value, float | np.floating):
        text = str(value).removesuffix(".0")
        # A fourth decimal keeps a true 1.234 from looking like a thousand.
        return f"{text}0" if _THREE_DECIMALS.fullmatch(text) else text
    if isinstance(value, dt.timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return "" if value is None else str(value)

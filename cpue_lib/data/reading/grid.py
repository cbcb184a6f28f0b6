"""The cells of a file of any format, as text."""

import gzip
import io
import zlib
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue_lib.data.reading import delimited, typed
from cpue_lib.errors import DataError
from cpue_lib.files import decode
from cpue_lib.settings.data_keys import Source

MAX_BYTES = 2_000_000_000
MAX_ROWS = 10_000_000
_INVISIBLE = " \t\n\xa0\u202f\u200b\ufeff\x1a"
_SAS_MAGIC = bytes.fromhex("c2ea8160b31411cfbd92080009c7318c")

Columns = list[tuple[np.ndarray, np.ndarray]]
"""For each column, its distinct texts and each row's place among them."""


@dataclass(frozen=True, repr=False, eq=False)
class Grid:
    """`filled` counts the cells of each row that hold something, and `widths` those of a ragged text file."""

    kind: str
    columns: Columns
    filled: np.ndarray
    widths: np.ndarray | None

    @classmethod
    def of(cls, cells: pd.DataFrame, kind: str) -> "Grid":
        columns = [_trimmed(cells[place].to_numpy()) for place in cells.columns]
        filled = sum(((texts != "")[codes] for texts, codes in columns), np.zeros(len(cells), dtype=int))
        return cls(kind, columns, filled, cells.attrs.get("widths"))


def read_grid(content: bytes, source: Source) -> Grid:
    return Grid.of(*_read(content, source))


def _read(content: bytes, source: Source) -> tuple[pd.DataFrame, str]:
    """All cells as text, and the kind of file, which is told by its content and not its name."""
    shown = source.path
    if content.startswith(b"\x1f\x8b"):
        content = _unzip(content, shown)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return typed.workbook(content, shown, source.sheet), "workbook"
    if source.sheet:
        raise DataError(f"'{shown}' is not a workbook, so it has no sheet '{source.sheet}'. Remove `sheet`.")
    if content[12:28] == _SAS_MAGIC or content.startswith(b"HEADER RECORD*"):
        return typed.sas(content, shown, transport=content.startswith(b"HEADER")), "sas"
    if content.startswith(b"PAR1") and content.endswith(b"PAR1"):
        return typed.parquet(content, shown), "frame"
    text = decode(content, shown)
    if not text.strip():
        raise DataError(f"'{shown}' is empty. Export the table again.")
    if text.count("\n") > MAX_ROWS:
        raise DataError(f"'{shown}' has over {MAX_ROWS:,} rows. Keep only the years and species that you need.")
    return delimited.split(text, shown)


def _unzip(content: bytes, shown: str) -> bytes:
    try:
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise DataError(f"'{shown}' is a damaged gzip file ({error}). Copy or compress it again.") from None
    if len(unpacked) > MAX_BYTES:
        raise DataError(f"'{shown}' unpacks to over {MAX_BYTES / 1e9:g} GB. Keep only the columns that you need.")
    return unpacked


def _trimmed(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    codes, distinct = pd.factorize(values)
    joined = "".join(distinct)
    if not any(mark in joined for mark in f"{_INVISIBLE}="):
        return distinct, codes.astype("int32")
    # Excel users keep leading zeros by writing ="005".
    texts = [text[2:-1] if text[:2] == '="' and text[-1] == '"' else text.strip(_INVISIBLE) for text in distinct]
    merged, distinct = pd.factorize(np.array(texts, dtype=object))
    return distinct, merged.astype("int32")[codes]

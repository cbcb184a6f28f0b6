"""The cells of a file of any format, as text."""

import re
import unicodedata
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cpue_lib.data.reading import archives, delimited, r_data, sas, stacked, typed
from cpue_lib.data.reading.delimited import Columns
from cpue_lib.data.reading.hints import Hint
from cpue_lib.errors import DataError
from cpue_lib.files import decode
from cpue_lib.settings.table_keys import Source

MAX_ROWS = 10_000_000
_INVISIBLE = " \t\n\xa0\u202f\u200b\ufeff\x1a"
# Western words seldom have three accented letters in a row. Ã© is UTF-8 read as Windows-1252.
_GARBLED = re.compile(r"[^\x00-\x7f\xa0]{3}|[ÂÃ][\xa1-\xbf]")
_OTHER_ENCODING = Hint(
    "the text looks garbled: the file is not valid UTF-8, and was read as Windows-1252.", "Save it again as UTF-8."
)


@dataclass(frozen=True, repr=False, eq=False)
class Grid:
    """`filled` counts the cells of each row that hold something, and `widths` those of a ragged text file."""

    kind: str
    columns: Columns
    filled: np.ndarray
    widths: np.ndarray | None
    hints: dict[int, Hint]
    date_origin: str | None = None
    quoted: tuple[bool, ...] = ()
    """Whether each of a text file's first two lines opens with a quotation mark."""

    @classmethod
    def of(cls, cells: pd.DataFrame, kind: str) -> "Grid":
        columns = [pd.factorize(cells[place].to_numpy())[::-1] for place in cells.columns]
        grid = cls.of_columns(columns, kind, None, cells.attrs.get("hints", {}))
        return replace(grid, date_origin=cells.attrs.get("date_origin"))

    @classmethod
    def of_columns(cls, columns: Columns, kind: str, widths: np.ndarray | None, hints: dict[int, Hint]) -> "Grid":
        columns = [_trimmed(texts, codes.astype("int32", copy=False)) for texts, codes in columns]
        filled = np.full(len(columns[0][1]) if columns else 0, len(columns))
        for texts, codes in columns:
            for blank in np.flatnonzero(texts == ""):
                filled -= codes == blank
        return cls(kind, columns, filled, widths, hints)


def read_grid(content: bytes, source: Source) -> Grid:
    """The kind of file is told by its content and not its name."""
    shown = source.path
    content, chosen = archives.unpack(content, shown, source.sheet)
    if r_data.is_r(content):
        return Grid.of(r_data.read(content, shown, chosen), "frame")
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return Grid.of(typed.workbook(content, shown, chosen), "workbook")
    is_parquet = content.startswith(b"PAR1") and content.endswith(b"PAR1")
    if chosen and (is_parquet or sas.is_sas(content)):
        raise DataError(f"'{shown}' holds one table, so it has no sheet '{chosen}'. Remove `sheet`.")
    if sas.is_sas(content):
        return Grid.of(sas.read(content, shown), "sas")
    if is_parquet:
        return Grid.of(typed.parquet(content, shown), "frame")
    text = decode(content, shown)
    if not text or text.isspace():
        raise DataError(f"'{shown}' is empty. Export the table again.")
    if text.count("\n") > MAX_ROWS:
        raise DataError(f"'{shown}' has over {MAX_ROWS:,} rows. Keep only the years and species that you need.")
    (columns, delimiter, widths), garbled = delimited.split(stacked.one_table(text, shown, chosen), shown), []
    # Only an encoding of one byte to a letter keeps the length, line ends aside.
    if not text.isascii() and len(content) - content.count(b"\r\n") == len(text) and _GARBLED.search(text):
        garbled = [place for place, (texts, _) in enumerate(columns) if _GARBLED.search(" ".join(texts))]
    grid = Grid.of_columns(columns, delimiter, widths, dict.fromkeys(garbled, _OTHER_ENCODING))
    return replace(grid, quoted=tuple(line.startswith('"') for line in text[:1_000_000].split("\n", 2)[:2]))


def _trimmed(distinct: np.ndarray, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    joined = "".join(distinct.tolist())
    if not any(mark in joined for mark in f"{_INVISIBLE}=") and unicodedata.is_normalized("NFC", joined):
        return distinct, codes
    # Excel users keep leading zeros by writing ="005".
    texts = [text[2:-1] if text[:2] == '="' and text[-1] == '"' else text.strip(_INVISIBLE) for text in distinct]
    # macOS writes an accent apart from its letter.
    merged, distinct = pd.factorize(np.array([unicodedata.normalize("NFC", text) for text in texts], dtype=object))
    return distinct, merged.astype("int32")[codes]

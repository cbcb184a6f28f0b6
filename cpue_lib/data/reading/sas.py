"""SAS data sets and transport files. pandas would return deleted rows, and can lose the last row."""

import io
import re

import numpy as np
import pandas as pd

from cpue_lib.data.reading import dates, typed
from cpue_lib.data.reading.hints import Hint
from cpue_lib.errors import DataError

_MAGIC = bytes.fromhex("c2ea8160b31411cfbd92080009c7318c")
_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(ER|V8)  HEADER RECORD!{7}")
_TIME_FORMATS = ("TIME", "HHMM", "HOUR", "MMSS", "E8601TM", "B8601TM", "IS8601TM", "E8601TZ", "B8601TZ", "NLTIME")
# These show the clock of either a time or a date with a time.
_CLOCK_FORMATS = ("TOD", "TIMEAMPM", "NLTIMAP")
_CUT_SHORT = Hint(
    "the file ends within a record, so its last rows may be lost.", "Copy the file again, and compare the row counts."
)


def is_sas(content: bytes) -> bool:
    return content[12:28] == _MAGIC or content.startswith((b"HEADER RECORD*", b"**COMPRESSED** **COMPRESSED**"))


def read(content: bytes, shown: str) -> pd.DataFrame:
    from pandas.io.sas.sas_constants import sas_date_formats, sas_datetime_formats

    if content.startswith(b"**"):
        raise DataError(f"'{shown}' is from PROC CPORT, which only SAS reads. Export it as sas7bdat or CSV.")
    transport = content.startswith(b"HEADER")
    if transport and (members := len(_MEMBER.findall(content))) > 1:
        raise DataError(f"'{shown}' holds {members} data sets. Export the one that you need to a file of its own.")
    frame, formats = _parse(content, shown, transport)
    hints = {}
    for place, name in enumerate(frame.columns):
        written = (formats.get(name) or "").upper().rstrip("0123456789.")
        if transport and len(content) % 80:
            hints[place] = _CUT_SHORT
        elif not pd.api.types.is_numeric_dtype(frame[name]):
            continue
        elif written in _TIME_FORMATS or (written in _CLOCK_FORMATS and not frame[name].abs().max() > 1e6):
            hints[place] = Hint(seconds=1)
        elif not transport and written in sas_date_formats:
            frame[name] = dates.from_seconds(np.floor(frame[name].to_numpy(float)) * 86400, "1960-01-01")
        elif not transport and written in (*sas_datetime_formats, *_CLOCK_FORMATS):
            frame[name] = dates.from_seconds(frame[name].to_numpy(float), "1960-01-01")
    cells = typed.from_frame(frame)
    cells.attrs |= {"hints": hints, "date_origin": "sas"}
    return cells


def _parse(content: bytes, shown: str, transport: bool) -> tuple[pd.DataFrame, dict[str, str | None]]:
    import pyreadstat

    reader = pyreadstat.read_xport if transport else pyreadstat.read_sas7bdat
    # A transport file does not name its encoding.
    for encoding in (None, "WINDOWS-1252", "ISO-8859-1"):
        try:
            # Its own conversion would wrap a time of 26:30 round to 02:30.
            frame, about = reader(io.BytesIO(content), encoding=encoding, disable_datetime_conversion=True)
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError) as error:
            fault = error
        else:
            return frame, about.original_variable_types
    raise DataError(f"'{shown}' cannot be read as a SAS data set ({fault}). Export it again, or as CSV.")

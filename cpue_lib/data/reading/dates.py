"""Dates and clock times, in the spellings of Excel, Oracle, SAS and people."""

import datetime as dt
import re
from collections.abc import Sequence

import numpy as np

from cpue_lib.data.reading.numbers import MONTHS

_TIME = re.compile(
    r"(?:^|(?<=[\sT])|(?<=[A-Za-z]\d\d:)|(?<=[A-Za-z]\d{4}:))(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?"
    r"\s*(?:([ap])\.?m\.?)?\s*(?:Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?$",
    re.IGNORECASE,
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+|(?<=\d)(st|nd|rd|th)\b", re.IGNORECASE)
_ORIGINS = {
    "excel": np.datetime64("1899-12-30", "s"),
    "sas": np.datetime64("1960-01-01", "s"),
    "r": np.datetime64("1970-01-01", "s"),
    "excel_1904": np.datetime64("1904-01-01", "s"),
}
PROGRAMS = {"excel": "Excel", "sas": "SAS", "r": "R", "excel_1904": "Excel (1904 system)"}
_EARLIEST = np.datetime64("1950-01-01", "s")
NO_DATE = np.datetime64("NaT", "s")


class AmbiguousError(Exception):
    """The values can be read in two ways. The caller names the file and column."""


def split_time(text: str) -> tuple[str, float]:
    """The text without its clock time, and that time in seconds (NaN for none)."""
    match = _TIME.search(text)
    if not match:
        return text, np.nan
    hour, minute, second = int(match[1]), int(match[2]), int(match[3] or 0)
    if minute > 59 or second > 59 or hour * 60 + minute > (12 * 60 + 59 if match[4] else 24 * 60):
        return text, np.nan
    if match[4]:
        hour = hour % 12 + 12 * (match[4].lower() == "p")
    return text[: match.start()].rstrip(" T:,"), hour * 3600 + minute * 60 + second


def parse_dates(texts: Sequence[str], order: str | None) -> np.ndarray:
    """The day of each text, and NaT where it is not a date."""
    days = [split_time(text)[0] for text in texts]
    orders = [order] if order else ["mdy", "dmy", "ymd"]
    distinct = {day: _fields(day) for day in days}
    readings = {name: {day: _day(fields, name) for day, fields in distinct.items()} for name in orders}
    valid = {name: sum(date is not None for date in dates.values()) for name, dates in readings.items()}
    best, *rivals = (name for name in orders if valid[name] == max(valid.values()))
    for rival in rivals:
        for day in distinct:
            if readings[best][day] != readings[rival][day]:
                raise AmbiguousError(
                    f"a date such as '{day}' can be read in more than one order. "
                    f"Set `date_order` to {best} or {rival} (m is month, d day, y year)."
                )
    return np.array([readings[best][day] or NO_DATE for day in days], dtype="datetime64[s]")


def _fields(text: str) -> list[str]:
    if re.fullmatch(r"(18|19|20)\d{6}(\.0+)?", text):
        return [text[:4], text[4:6], text[6:8]]
    text = _WEEKDAY.sub("", text)
    return re.findall(r"[0-9]+|[a-z]+", text.lower()) if re.fullmatch(r"[\w\s,./-]{1,40}", text) else []


def _day(fields: list[str], order: str) -> dt.date | None:
    if len(fields) != 3:
        return None
    if len(fields[0]) == 4 and fields[0].isdecimal():
        order = "ymd"
    elif fields[0] in MONTHS:
        order = "mdy"
    elif fields[1] in MONTHS:
        order = "dmy"
    year, month, day = (fields[order.index(letter)] for letter in "ymd")
    if not year.isdecimal() or len(year) not in (2, 4):
        return None
    full_year = int(year)
    if len(year) == 2:
        full_year += 2000 if full_year <= dt.date.today().year % 100 else 1900
        # Otherwise every dd/mm/yy would also be a valid yy/mm/dd.
        if order == "ymd" and full_year < 1950:
            return None
    try:
        return dt.date(full_year, MONTHS.get(month) or int(month), int(day))
    except ValueError:
        return None


def origins_of(serials: np.ndarray, likely: str | None, years: np.ndarray | None) -> list[str]:
    """Return the programs whose day numbers these can be, with the one to use first.

    They must give dates between 1950 and today. A column of `years` beside them decides, and else the `likely` origin.
    """
    if ((serials >= 1800) & (serials <= 2200)).all():
        raise AmbiguousError("it holds years, not dates. Name the column itself, with no date function around it.")
    today = np.datetime64(dt.date.today(), "s") + np.timedelta64(1, "D")
    readings = {origin: from_serials(serials, origin) for origin in _ORIGINS}
    possible = [origin for origin, dates in readings.items() if ((dates >= _EARLIEST) & (dates <= today)).all()]
    for origin in possible if years is not None else ():
        # A fishing year or a winter survey may be one year off.
        if np.mean(np.abs(years_in(readings[origin]) - years) <= 1) >= 0.8:
            return [origin]
    if likely in possible:
        return [str(likely)]
    possible = [origin for origin in possible if origin != "excel_1904"]
    if not possible or ("excel" in possible and len(possible) > 1) or np.abs(serials).max() > 1e6:
        raise AmbiguousError(
            "it holds numbers, and they do not show which dates they stand for. If they are day numbers from Excel, "
            "SAS or R, set `date_origin` to excel, excel_1904, sas or r. Write other dates as 2010-11-04."
        )
    return possible


def years_in(moments: np.ndarray) -> np.ndarray:
    return moments.astype("datetime64[Y]").astype(int) + 1970


def from_serials(serials: np.ndarray, origin: str) -> np.ndarray:
    # SAS and R count a date with a time in seconds.
    in_seconds = origin in ("sas", "r") and np.abs(serials).max(initial=0) > 1e6
    seconds = np.round(np.clip(serials, -1e12, 1e12) * (1 if in_seconds else 86400))
    return _ORIGINS[origin] + seconds.astype("int64").astype("timedelta64[s]")


def from_seconds(seconds: np.ndarray, origin: str) -> np.ndarray:
    known = np.abs(seconds) < 1e12
    elapsed = np.round(np.where(known, seconds, 0)).astype("int64").astype("timedelta64[s]")
    return np.where(known, np.datetime64(origin, "s") + elapsed, NO_DATE)


def clock_seconds(numbers: np.ndarray, from_sas: bool) -> tuple[np.ndarray, str] | None:
    """Seconds after midnight for times held as numbers, and how they were read; None if they are dates."""
    top = numbers.max(initial=0)
    whole = (numbers % 1 == 0).all()
    if top < 1:
        seconds, reading = numbers * 86400, "fractions of a day"
    elif top <= 24:
        seconds, reading = numbers * 3600, "hours"
    elif from_sas and 2400 < top <= 86400 and np.median(numbers) > 2400:
        seconds, reading = numbers, "seconds after midnight"
    elif whole and np.median(numbers) <= 2400:
        valid = (numbers % 100 < 60) & (numbers <= 2400)
        seconds, reading = (
            np.where(valid, numbers // 100 * 3600 + numbers % 100 * 60, np.nan),
            "hours and minutes (hhmm)",
        )
    else:
        return None
    return np.where(numbers < 0, np.nan, np.round(seconds)), reading


def looks_like_date(text: str) -> bool:
    fields = _fields(split_time(text)[0])
    marked = any(field in MONTHS or re.fullmatch(r"(19|20)\d\d", field) for field in fields) or text.count("/") == 2
    return marked and any(_day(fields, order) for order in ("mdy", "dmy"))

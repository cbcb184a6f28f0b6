"""The month and depth of each set, found wherever the file has them, so that the paper can say what was sampled.

Nothing is fitted to these. So a column that cannot be read is passed over, with no message.
"""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from cpue_lib.data.column import Column
from cpue_lib.data.expressions.computed import columns_read
from cpue_lib.data.expressions.evaluate import numbers_of
from cpue_lib.data.reading import dates, numbers
from cpue_lib.data.table import Table
from cpue_lib.errors import CpueError
from cpue_lib.settings.expression import fold_name, quoted
from cpue_lib.settings.schema import Settings

MONTH, DEPTH = "sampled_month", "sampled_depth"
_DAY_OF_YEAR = re.compile(r"dayofyear|doy|yday|julian(day)?|jday")
_DEPTH = re.compile(r"(bottom|water|mean|avg|average)?depth(?P<units>m|ft|fm)?")


def depth_column(settings: Settings, names: frozenset[str]) -> tuple[str, str]:
    """Return the column of depths, or nothing, and its units if they are known."""
    matches = {name: match for name in sorted(names) if (match := _DEPTH.fullmatch(fold_name(name)))}
    for column, match in matches.items():
        given = (spec.units for name, spec in settings.variables.items() if fold_name(spec.source or name) == match[0])
        return column, next(filter(None, given), {"fm": "fathoms"}.get(match["units"], match["units"] or ""))
    return "", ""


def context_of(table: Table, settings: Settings, years: np.ndarray) -> dict[str, np.ndarray]:
    found = {}
    with suppress(CpueError, dates.AmbiguousError):
        months = _months(table, settings, years)
        if np.isin(months, range(1, 13)).mean() >= 0.95:
            found[MONTH] = np.where(np.isin(months, range(1, 13)), months, np.nan).astype("float32")
    with suppress(CpueError):
        if column := depth_column(settings, frozenset(table.columns))[0]:
            depths = _plain_numbers(table, column)
            if (known := (depths > 0) & (depths < 9000) & (depths != 999)).mean() >= 0.8:
                found[DEPTH] = np.where(known, depths, np.nan).astype("float32")
    return found


def _texts(table: Table, name: str) -> tuple[np.ndarray, np.ndarray]:
    column = table.columns[name](table)
    return pd.factorize(column.raw_texts() if isinstance(column, Column) else np.full(len(table), "", dtype=object))


def _plain_numbers(table: Table, name: str) -> np.ndarray:
    codes, texts = _texts(table, name)
    values = numbers.parse(texts, "comma" if "comma" in numbers.evidence(texts[:200]) else "point")
    if len(texts) < 50:
        values = np.array([numbers.MONTHS.get(text.casefold(), x) for text, x in zip(texts, values, strict=True)])
    return values[codes]


def _months(table: Table, settings: Settings, years: np.ndarray) -> np.ndarray:
    if "month" in settings.model_fields_set:
        return numbers_of(settings.month, table)
    if (
        re.fullmatch(r"year\(.+\)", settings.year)
        and len(read := columns_read(settings.year, {}) - {settings.year}) == 1
    ):
        return numbers_of(f"month({quoted(read.pop())})", table)
    if column := table.find("month"):
        return _plain_numbers(table, column)
    for column in table.columns:
        if _DAY_OF_YEAR.fullmatch(fold_name(column)):
            days = _plain_numbers(table, column)
            moments = (years - 1970).astype("datetime64[Y]") + np.nan_to_num(days - 1).astype("timedelta64[D]")
            return np.where((days >= 1) & (days <= 366), moments.astype("datetime64[M]").astype(int) % 12 + 1, np.nan)
        if "date" in fold_name(column) and dates.looks_like_date(str((texts := _texts(table, column))[1][0])):
            when = pd.DatetimeIndex(dates.parse_dates(list(texts[1]), settings.date_order))[texts[0]]
            # The date of a later edit is not that of the set. A fishing year runs on into the next.
            if np.isin(when.year - years, (0, 1)).mean() > 0.95 and (when.year == years).mean() > 0.2:
                return when.month.to_numpy(float)
    return np.zeros(1)

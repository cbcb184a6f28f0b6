"""Data frames in .rds and .RData files. rdata parses them; its converter fails on matrix columns and ignores dates."""

import re
import warnings
from collections.abc import Iterator
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from cpue_lib.data.reading import dates, typed
from cpue_lib.data.reading.hints import Hint
from cpue_lib.errors import DataError, some, suggestion

_MAGIC = re.compile(rb"(RD[XAB][23]\r?\n)?(X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n)")
_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86400, "weeks": 604800}
_NO_ZONE = Hint(
    "the times have no known time zone, and were read as UTC. R may have shown other hours and days.",
    'In R, name the zone before saving, as in attr(sets$start, "tzone") <- "America/Chicago".',
)


def is_r(content: bytes) -> bool:
    return bool(_MAGIC.match(content))


def read(content: bytes, shown: str, chosen: str | None) -> pd.DataFrame:
    from rdata.parser import DEFAULT_ALTREP_MAP, parse_data

    def whole_numbers(state: Any) -> tuple[Any, np.ndarray]:
        # rdata's own expansion cuts a falling sequence, such as n:1, two short.
        size, start, step = map(int, state.value)
        return DEFAULT_ALTREP_MAP[b"compact_intseq"](state)[0], start + step * np.arange(size)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            root = parse_data(
                content,
                extension=".rda" if content.startswith(b"RD") else ".rds",
                altrep_constructor_dict={**DEFAULT_ALTREP_MAP, b"compact_intseq": whole_numbers},
            ).object
        columns = list(_columns(_choose(dict(_frames(root, "")), shown, chosen), ""))
    except DataError:
        raise
    except Exception as error:  # rdata raises a dozen kinds on a damaged file.
        raise DataError(
            f"'{shown}' cannot be read as R data ({str(error)[:100] or 'damaged'}). "
            "Save the data frame alone with saveRDS(), or as CSV."
        ) from None
    if len({len(values) for _, values, _ in columns}) != 1:
        raise DataError(f"the data frame in '{shown}' has no plain columns of one length. Save it as CSV.")
    frame = pd.DataFrame({place: values for place, (_, values, _) in enumerate(columns)})
    cells = typed.from_frame(frame.set_axis([name for name, _, _ in columns], axis="columns"))
    cells.attrs["date_origin"] = "r"
    cells.attrs["hints"] = {place: hint for place, (_, _, hint) in enumerate(columns)}
    return cells


def _choose(frames: dict[str, Any], shown: str, chosen: str | None) -> Any:
    if not frames:
        raise DataError(f"'{shown}' holds no data frame. In R, save as.data.frame() of the table.")
    if chosen and list(frames) == [""]:
        raise DataError(f"'{shown}' is a single data frame, so it has no '{chosen}'. Remove `sheet`.")
    if chosen and chosen not in frames:
        raise DataError(f"'{shown}' has no data frame '{chosen}'. {suggestion(chosen, frames, 'data frames')}")
    first = next(iter(frames))
    if not chosen and len(frames) > 1:
        raise DataError(
            f"'{shown}' holds several data frames ({some(list(frames), 20)}). "
            f"Choose one with `sheet`, as in {{path: {shown}, sheet: {first}}}."
        )
    return frames[chosen or first]


def _frames(node: Any, name: str) -> Iterator[tuple[str, Any]]:
    """Each data frame, under the name that R would reach it by."""
    if node.info.type.name == "VEC" and "data.frame" in _attribute(node, "class"):
        yield name, node
    elif node.info.type.name in ("VEC", "LIST"):
        for member_name, member in _members(node):
            yield from _frames(member, f"{name}${member_name}" if name else member_name)


def _members(node: Any) -> Iterator[tuple[str, Any]]:
    if node is not None and node.info.type.name == "VEC":
        names = _attribute(node, "names") or [None] * len(node.value)
        for number, (name, member) in enumerate(zip(names, node.value, strict=True), 1):
            yield name or str(number), member
    while node is not None and node.info.type.name == "LIST":
        symbol = node.tag and (node.tag.referenced_object or node.tag)
        yield (_text(symbol.value) or "") if symbol else "", node.value[0]
        node = node.value[1]


def _text(node: Any) -> str | None:
    return None if node.value is None else typed.cell_text(node.value)


def _plain(node: Any) -> list[Any]:
    if node.info.type.name == "STR":
        return [_text(item) for item in node.value]
    if node.info.type.name == "VEC":
        return [_plain(item) for item in node.value]
    return [] if node.value is None else list(node.value)


def _attribute(node: Any, name: str) -> list[Any]:
    return next((_plain(value) for key, value in _members(node.attributes) if key == name), [])


def _columns(frame: Any, prefix: str) -> Iterator[tuple[str, np.ndarray, Hint]]:
    """A matrix or an inner data frame is spread out as write.csv() does. Lists, such as geometries, are left out."""
    for name, node in _members(frame):
        if "data.frame" in _attribute(node, "class"):
            yield from _columns(node, f"{prefix}{name}.")
        elif node.info.type.name in ("STR", "LGL", "INT", "REAL"):
            values, hint = _without_declared(node, *_values(node))
            width = int(np.prod(_attribute(node, "dim")[1:]))
            labels: list[str] = [*_attribute(node, "dimnames"), [], []][1]
            for place in range(width):
                suffix = f".{labels[place] if len(labels) == width else place + 1}" if width > 1 else ""
                yield f"{prefix}{name}{suffix}", np.split(values, width)[place], hint


def _without_declared(node: Any, values: np.ndarray, hint: Hint) -> tuple[np.ndarray, Hint]:
    """haven keeps the codes that an SPSS file calls missing, and lists them in attributes."""
    codes, ends = _attribute(node, "na_values"), _attribute(node, "na_range")
    if not (codes or ends) or values.dtype.kind not in "fO":
        return values, hint
    column = pd.Series(values)
    declared = column.isin(codes) | (column.between(*ends) if ends else False)
    if not declared.any():
        return values, hint
    found = some(sorted(set(map(typed.cell_text, column[declared]))))
    return column.mask(declared).to_numpy(), Hint(
        remark=f"the file declares {found} to mean missing, and was followed."
    )


def _values(node: Any) -> tuple[np.ndarray, Hint]:
    classes = _attribute(node, "class")
    if node.info.type.name == "STR":
        return np.array(_plain(node), dtype=object), Hint()
    if "integer64" in classes:
        whole = np.asarray(node.value, dtype="float64").view("int64")
        return np.where(whole == np.iinfo("int64").min, np.array(None), whole.astype(object)), Hint()
    values = np.ma.filled(node.value.astype(float), np.nan)
    # R's NA is a signalling NaN, of which NumPy would warn.
    values[np.isnan(values)] = np.nan
    if "factor" in classes:
        return np.array([None, *_attribute(node, "levels")], dtype=object)[np.nan_to_num(values).astype(int)], Hint()
    if node.info.type.name == "LGL":
        return np.array(["FALSE", "TRUE", None], dtype=object)[np.nan_to_num(values, nan=2).astype(int)], Hint()
    if "Date" in classes:
        days = dates.from_seconds(np.floor(values) * 86400, "1970-01-01")
        return np.where(np.isnat(days), "", np.datetime_as_string(days, "D")), Hint()
    if "POSIXct" in classes:
        return _local(dates.from_seconds(values, "1970-01-01"), [*_attribute(node, "tzone"), ""][0])
    if "dates" in classes or "date" in classes:
        # chron counts days from an origin of month, day and year, and the package date from 1960.
        month, day, year = map(int, _attribute(node, "origin") or (1, 1, 1970 if "dates" in classes else 1960))
        moments = dates.from_seconds(values * 86400, f"{year:04}-{month:02}-{day:02}")
        unit: Any = "s" if "chron" in classes else "D"
        return np.where(np.isnat(moments), "", np.datetime_as_string(moments, unit)), Hint()
    if "times" in classes:
        return pd.to_timedelta(np.round(values * 86400), unit="s").to_numpy(), Hint()
    if "hms" in classes or "ITime" in classes:
        return pd.to_timedelta(values, unit="s").to_numpy(), Hint()
    if "difftime" in classes:
        return values, Hint(seconds=_SECONDS[_attribute(node, "units")[0]])
    return values, Hint(seconds=1 if "Duration" in classes else None)


def _local(moments: np.ndarray, zone: str | None) -> tuple[np.ndarray, Hint]:
    """R stores UTC, and shows the clock of the column's zone."""
    try:
        clock = pd.DatetimeIndex(moments, tz="UTC").tz_convert(ZoneInfo(zone or ""))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return moments, _NO_ZONE
    return clock.tz_localize(None).to_numpy(), Hint()

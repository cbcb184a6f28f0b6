"""Spans of time, which unlike clock times may pass 24 hours."""

import re

import numpy as np

_AMOUNT = r"(\d{1,6}(?:[.,]\d{1,2}|\.\d{4,})?)"
_CLOCK = re.compile(r"(?:(\d{1,4}) ?d(?:ays?)?,? *)?(\d{1,5}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?: ?h)?")
_FRENCH = re.compile(r"()(\d{1,5}) ?h ?([0-5]\d)()")
_UNITS = re.compile(
    rf"(?:p(?=t|\d+d))?(?:{_AMOUNT} ?d(?:ays?)?,? *)?t?(?:{_AMOUNT} ?h(?:ours?|rs?)?,? *)?"
    rf"(?:{_AMOUNT} ?m(?:in(?:ute)?s?)?,? *)?(?:{_AMOUNT} ?s(?:ec(?:ond)?s?)?)?"
)
# A workbook cell of 26:30 in a clock's format is a moment of 1 January 1900.
_WORKBOOK = re.compile(r"(?:1899-12-31|1900-01-(\d\d))(?: (\d\d):(\d\d):(\d\d(?:\.\d+)?))?")


def seconds(text: str) -> float:
    """NaN if the text is not a span of time. A bare number is none, since it has no unit."""
    for pattern in (_CLOCK, _FRENCH, _UNITS, _WORKBOOK):
        if (match := pattern.fullmatch(text.lower())) and any(match.groups()):
            parts = [float((part or "0").replace(",", ".")) for part in match.groups()]
            return parts[0] * 86400 + parts[1] * 3600 + parts[2] * 60 + parts[3]
    return np.nan

"""Numbers as people write them: decimal commas, thousands separators and month names."""

import re
from decimal import Decimal

import numpy as np

from cpue_lib.wording.text import MONTH_NAMES

MONTHS = {name.lower()[:size]: number for number, name in enumerate(MONTH_NAMES, 1) for size in (3, 4, 9)}

_SIGNS = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "'": " ", "’": " "})
_PATTERNS = {
    name: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?", re.ASCII
    )
    for name, mark, group in (("point", ".", ","), ("comma", ",", "."))
}
_CANONICAL = re.compile(r"[-+]?(\d{1,40}\.?\d{0,40}|\.\d{1,40})([eE][-+]?\d{1,2})?", re.ASCII)


def plain(text: str, decimal: str) -> str | None:
    """The number in Python's spelling, or None if the text is not one under this decimal mark."""
    text = text.translate(_SIGNS)
    if not _PATTERNS[decimal].fullmatch(text):
        return None
    text = text.replace(" ", "")
    return text.replace(",", "") if decimal == "point" else text.replace(".", "").replace(",", ".")


def is_number(text: str) -> bool:
    return any(plain(text, decimal) for decimal in _PATTERNS)


def evidence(texts: np.ndarray) -> dict[str, str]:
    """An example of each: a value that needs a decimal `point`, a `comma`, or reads differently under `either`."""
    examples: dict[str, str] = {}
    commas = "," in "".join(texts.tolist())
    for text in texts:
        if "point" in examples and not commas:
            break
        if "," in text or ("." in text and "point" not in examples):
            point, comma = plain(text, "point"), plain(text, "comma")
            if point or comma:
                examples.setdefault("either" if point and comma else "point" if point else "comma", text)
    return examples


def parse(texts: np.ndarray, decimal: str) -> np.ndarray:
    """The value of each text, and NaN where it is not a finite number."""
    values = _parse_plain(texts) if decimal == "point" else None
    if values is None:
        values = np.array([float(plain(text, decimal) or "nan") for text in texts])
        months = np.array([MONTHS.get(text.casefold().rstrip("."), np.nan) for text in texts])
        if np.isin(values[~np.isnan(values)], range(1, 13)).all():
            values = np.where(np.isnan(values), months, values)
    return np.where(np.isfinite(values), values, np.nan)


def _parse_plain(texts: np.ndarray) -> np.ndarray | None:
    if "".join(texts.tolist()).encode(errors="replace").translate(None, b"0123456789.eE+-"):
        return None
    try:
        return texts.astype(float)
    except ValueError:
        return None


def canonical(text: str) -> str:
    """One spelling for 5, 5.0 and 005. It works on the digits, since a float would merge long identifiers."""
    if not _CANONICAL.fullmatch(text):
        return text
    digits = f"{Decimal(text):f}"
    digits = digits.rstrip("0").rstrip(".") if "." in digits else digits
    return "0" if digits == "-0" else digits


def show(value: float) -> str:
    """A number as a level's name or in a message."""
    return f"{value + 0.0:.15g}"

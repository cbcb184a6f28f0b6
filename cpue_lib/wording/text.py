"""Numbers and lists as a paper prints them, and users' text made safe inside Markdown."""

import math
import re
from collections.abc import Iterable

BLANK = "–"
MONTH_NAMES = ("January", "February", "March", "April", "May", "June",
               "July", "August", "September", "October", "November", "December")  # fmt: skip
_WORD_BREAKS = re.compile(r"[_.\s]+|(?<=[a-z]{2})(?=[A-Z][a-z])")
_MARKUP = re.compile(r"[\\`*_\[\]<>&$#|~^!{}@]|^[-+=:]|(?<=^\d)[.)]|(?<=^\d\d)[.)]|(?<=^\d{3})[.)]|(?<=^\d{4})[.)]")


def escape(text: object) -> str:
    """Markdown that prints as this text."""
    return _MARKUP.sub(lambda mark: f"\\{mark[0]}", " ".join(str(text).split()))


def places(values: Iterable[float], least: int = 3) -> int:
    """The decimals that give each value three significant figures, and no fewer than `least`."""
    sizes = [abs(value) for value in values if math.isfinite(value) and value]
    return max([least, *(2 - math.floor(math.log10(size)) for size in sizes)])


def fixed(value: float, decimals: int, grouped: bool = True) -> str:
    if not math.isfinite(value):
        return BLANK
    if decimals > 9 or abs(value) >= 1e12:
        return f"{value:.2e}".replace("-", "−") if value else "0"
    return f"{value:z{',' if grouped else ''}.{decimals}f}".replace("-", "−")


def estimate(value: float) -> str:
    """An estimate in a sentence: three significant figures."""
    if not math.isfinite(value) or not value:
        return fixed(value, 0)
    rounded = float(f"{value:.3g}")
    return fixed(rounded, places([rounded], 0))


def estimates(values: Iterable[float], least: int = 0) -> list[str]:
    """A column with its decimal points in line: three significant figures of its median, and two of its least."""
    listed = list(values)
    sizes = sorted(abs(value) for value in listed if math.isfinite(value) and value) or [1]
    decimals = max(places([sizes[len(sizes) // 2]], least), places(sizes, 0) - 1)
    return [fixed(value, decimals if decimals <= 6 else places([value], least)) for value in listed]


def cv(value: float) -> str:
    """A CV in a sentence."""
    return fixed(value, 2 if not 0 < value < 0.095 else places([value], 0) - 1)


def times(ratio: float, like: float | None = None) -> str:
    """A ratio to two significant figures, or three where it is near 1. A limit has the decimals of its estimate."""
    like = like or ratio
    decimals = 2 if 0.995 <= like < 1.995 else places([float(f"{like:.2g}")], 0) - 1
    return fixed(ratio, max(decimals, 0, places([ratio], 0) - 2))


def whole(value: float) -> str:
    return fixed(value, 0)


def spelled(number: int) -> str:
    words = ["no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven", "twelve"]
    return words[number] if number < len(words) else str(number)


def amount(value: float) -> str:
    """A measurement or total, to three significant figures or to the unit."""
    text = fixed(value, places([value], 0))
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def percent(share: float) -> str:
    if 0 < share < 0.0005:
        return "under 0.1%"
    return "over 99.9%" if 0.9995 <= share < 1 else f"{100 * share:.1f}%"


def p_value(p: float) -> str:
    return "<0.0001" if p < 0.0001 else fixed(p, 4)


def listing(items: Iterable[object], last: str = "and") -> str:
    words = [str(item) for item in items]
    if len(words) < 3:
        return f" {last} ".join(words)
    mark = "; " if any(", " in word for word in words) else ", "
    return f"{mark.join(words[:-1])}{mark if mark == '; ' else ' '}{last} {words[-1]}"


def capital(text: str) -> str:
    """The first letter in upper case, unless the word has capitals of its own, as pH does."""
    return text[:1].upper() + text[1:] if text.split(" ")[0].islower() else text


def compass(east: float, north: float) -> str:
    points = ["north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest"]
    return points[round(math.degrees(math.atan2(east, north)) / 45) % 8]


def degrees(value: float, hemispheres: str, decimals: int | None = None) -> str:
    """'28.5°N' for the hemispheres 'NS'."""
    value = (value + 180) % 360 - 180
    size = f"{round(abs(value), 6):g}" if decimals is None else f"{abs(value):.{decimals}f}"
    return f"{size}°{'' if float(size) in (0, 180) else hemispheres[int(value < 0)]}"


def signed(percent: float) -> str:
    sign = "+" if round(percent, 1) > 0 else ""
    return f"{sign}{fixed(percent, int(abs(percent) < 9.95))}%"


def slug(*words: str) -> str:
    """A name that is safe as a file name and as a link."""
    return re.sub(r"[^a-z0-9]+", "-", "-".join(words).lower()).strip("-")[:60]


def count(number: float, noun: str, plural: str = "") -> str:
    """'1 set', '1,200 sets'."""
    return f"{number:,.0f} {noun if number == 1 else plural or plural_of(noun)}"


def plural_of(noun: str) -> str:
    if noun.endswith(("stratum", "strata")):
        return re.sub("um$", "a", noun)
    if re.search("[^aeiou]y$", noun):
        return f"{noun[:-1]}ies"
    return noun + ("es" if noun.endswith(("s", "sh", "ch", "x")) else "s")


def plain_name(name: str) -> str:
    """A column for the paper's reader: 'AreaSwept_km2' as 'area swept km2'. Capitals that mean something stay."""
    words = [word for word in _WORD_BREAKS.split(name) if word]
    shouted = name.isupper() and len(name) > 4
    return " ".join(word.lower() if shouted or (word.istitle() and len(word) > 2) else word for word in words) or name

"""Years that span two calendar years, such as 2010/11. Each is numbered by the year in which it starts."""

import datetime as dt
import re
from dataclasses import dataclass

_WRITTEN = re.compile(r"(\d{4}|\d\d(?=\s*/\s*\d\d$))(\s*[-/–_]\s*)(\d{4}|\d\d?)", re.ASCII)


@dataclass(frozen=True)
class Spelling:
    """How such years are written: the digits of the first year, the mark between, and the digits of the second."""

    first: int
    mark: str
    second: int

    def of(self, year: int) -> str:
        return f"{str(year)[-self.first :]}{self.mark}{str(year + 1)[-self.second :]}"


def read(text: str) -> tuple[int, Spelling] | None:
    """The second year must follow the first, which tells 2010-11 from a month such as 2010-04."""
    if not (match := _WRITTEN.fullmatch(text.strip())):
        return None
    year = int(match[1])
    if len(match[1]) == 2:
        year += 2000 if year <= dt.date.today().year % 100 + 1 else 1900
    if not str(year + 1).endswith(match[3]):
        return None
    # 2008/9 stands beside 2009/10, and 1999/2000 beside 2000/01.
    return year, Spelling(len(match[1]), match[2].strip(), max(2, len(match[3])))

"""Print a year as the data write it. It is a whole number everywhere else."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

from cpue_lib.data import fishing_years

if TYPE_CHECKING:
    from cpue_lib.study.analysis import Study

# Held for the length of a call, since nearly every sentence and axis would otherwise have to pass it on.
_SPELLING: ContextVar[fishing_years.Spelling | None] = ContextVar("spelling", default=None)


@contextmanager
def years_as_written(study: "Study") -> Iterator[None]:
    """Analyses share tables and axes, so if only some have fishing years, all keep the number."""
    readings = [
        fishing_years.read(analysis.sets["fishing_year"].iloc[0]) if "fishing_year" in analysis.sets else None
        for analysis in study.analyses.values()
    ]
    token = _SPELLING.set(readings[0][1] if readings[0] and all(readings) else None)
    try:
        yield
    finally:
        _SPELLING.reset(token)


def year_namer() -> Callable[[int], str] | None:
    """For an axis, which is drawn later. None for calendar years."""
    spelling = _SPELLING.get()
    return spelling.of if spelling else None


def year_name(year: float) -> str:
    return (year_namer() or str)(int(year))


def year_range(first: int, last: int) -> str:
    start = year_name(first)
    return f"{start}{' to ' if '-' in start or '–' in start else '–'}{year_name(last)}"

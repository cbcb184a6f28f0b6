"""The rows of a table by year."""

from collections.abc import Iterable

from cpue_lib.paper.blocks import Cell, Row
from cpue_lib.privacy.withholding import WITHHELD
from cpue_lib.series.timeline import Timeline
from cpue_lib.wording.text import capital


def heading_of(timeline: Timeline) -> str:
    return capital(timeline.unit)


def year_rows(
    timeline: Timeline, years: Iterable[float], *columns: Iterable[Cell], hidden: Iterable[float] = ()
) -> list[Row]:
    cells: dict[float, tuple[Cell, ...]] = dict(zip(years, zip(*columns, strict=True), strict=True))
    cells |= dict.fromkeys(hidden, ((WITHHELD, len(columns)),))
    return [Row([timeline.label(year), *cells[year]]) for year in sorted(cells)]

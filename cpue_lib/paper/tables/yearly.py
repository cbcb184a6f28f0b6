"""The rows of a table by year, and what its caption says of the years that have none."""

from collections.abc import Iterable

from cpue_lib.paper.blocks import Cell, Row
from cpue_lib.paper.years import year_name
from cpue_lib.privacy.withholding import WITHHELD
from cpue_lib.study.analysis import SetGroup
from cpue_lib.wording import naming
from cpue_lib.wording.text import escape, year_runs


def year_rows(years: Iterable[int], *columns: Iterable[Cell], hidden: Iterable[int] = ()) -> list[Row]:
    cells: dict[int, tuple[Cell, ...]] = dict(zip(years, zip(*columns, strict=True), strict=True))
    cells |= dict.fromkeys(hidden, ((WITHHELD, len(columns)),))
    return [Row([year_name(year), *cells[year]]) for year in sorted(cells)]


def absent_remark(*scopes: SetGroup) -> str:
    """Of the years within the series that none of these has."""
    years = {year for scope in scopes for year in scope.sets["year"].unique()}
    absent = set(range(min(years), max(years))) - years
    emptied = absent & {year for scope in scopes for year in scope.sample.ledger.emptied_years}
    units = escape(naming.units(scopes[0].settings))
    said = f" The data hold no {units} from {year_runs(absent - emptied)}." * bool(absent - emptied)
    return said + f" All the {units} of {year_runs(emptied)} were left out." * bool(emptied)

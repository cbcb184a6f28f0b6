"""The table of cells that an index stands for, with the model's variables derived as they are for the sets."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue_lib.data.catches import amounts
from cpue_lib.data.expressions.computed import columns_read, with_computed
from cpue_lib.data.expressions.evaluate import evaluate, numbers_of
from cpue_lib.data.geography import places
from cpue_lib.data.inputs import Inputs
from cpue_lib.data.ledger import Sieve
from cpue_lib.data.measures import years_of
from cpue_lib.data.notes import Notes
from cpue_lib.data.steps import steps_of
from cpue_lib.data.table import Table
from cpue_lib.data.values import is_blank
from cpue_lib.data.variables import derive
from cpue_lib.errors import CpueError, DataError, about, some
from cpue_lib.series.timeline import Timeline, whole_years
from cpue_lib.settings.data_keys import TimeStep, Variable
from cpue_lib.settings.expression import fold, names
from cpue_lib.settings.schema import Settings
from cpue_lib.settings.table_keys import DomainTable


@dataclass(frozen=True, repr=False, eq=False)
class Domain:
    """A variable that cannot be had is an error only if selection keeps it, so `faults` holds that error's message."""

    variables: pd.DataFrame
    area: np.ndarray
    faults: dict[str, str]
    has_areas: bool
    table: Table | None
    year: np.ndarray | None = None
    """The year of each row, if the cells' values or areas change between years."""
    cell: np.ndarray | None = None
    """In such a domain with fields, the number of each row's place."""

    def area_in(self, year: int) -> float:
        return float(self.area.sum() if self.year is None else self.area[self.year == year].sum())

    @property
    def n_years(self) -> int:
        return 1 if self.year is None else len(np.unique(self.year))

    @property
    def cell_areas(self) -> np.ndarray:
        """The area of each place, as a mean over the years."""
        return self.area if self.cell is None else np.bincount(self.cell, self.area) / self.n_years


def read_domain(spec: DomainTable, model: Settings, inputs: Inputs, sets: Table, variables: pd.DataFrame) -> Domain:
    """`variables` are those of the sets, whose levels and cut points the cells take."""
    table = inputs.table(spec.data, "domain.data")
    table = with_computed(table, {name: source for name, source in model.columns.items() if not table.find(name)})
    if model.regions and not table.find("region"):
        table = places.with_regions(table, places.read_zones("regions", inputs), inputs)
    sieve = Sieve(table)
    sieve.keep_sources(spec.data, "domain.data")
    with about("domain.area"):
        area = amounts(spec.area, sieve.table, "an area") if spec.area else np.ones(len(sieve.table))
        if np.isnan(area).any():
            raise DataError(f"'{spec.area}' is blank in {sieve.table.name_rows(np.isnan(area))}. Give each its area.")
        if not area.any():
            raise DataError(f"'{spec.area}' is 0 in every row of {table.name}. Name the column of the cells' areas.")
    table, area = sieve.table.where(area > 0), area[area > 0]
    with about("domain"):
        periods = variables["year"].array.categories
        year = _years_of_rows(table, model, np.unique(whole_years(periods)), inputs.notes)
        if model.time_step:
            rows, year = _rows_by_period(table, year, periods, model.time_step)
            table, area = table.where(rows), area[rows]
        elif year is not None:
            sampled = np.isin(year, periods)
            table, area, year = table.where(sampled), area[sampled], year[sampled]
        _check_places(table, year, sets, model, inputs.notes)
    frame, faults = pd.DataFrame(index=range(len(table))), {}
    for name in variables.columns.drop("year"):
        try:
            values = _derived(name, model.variables[name], table, sets)
        except CpueError as error:
            cause = error.message.split(". ")[0].rstrip(".")
            faults[name] = f"{name} is in the model, but {cause}. Add it, or hold the variable with `at`."
            continue
        blank = pd.isna(values)
        frame[name] = _with_levels_of(values, variables[name].array) if isinstance(values, pd.Categorical) else values
        if blank.any():
            faults[name] = f"{name} is blank in {table.name_rows(blank)}. Fill it in, or leave those out with `keep`."
        elif (unseen := frame[name].isna().to_numpy()).any():
            level = "" if table.private else f" '{values[unseen.argmax()]}'"
            faults[name] = (
                f"no set has the level{level} of {name}, which is in {table.name_rows(unseen)}. Merge it with "
                "another level, or leave those rows out with `keep`."
            )
    if year is not None and _is_same_each_year(frame.assign(**{" area": area, **_places(table, model)}), year):
        first = year == year[0]
        frame, area, table, year = frame[first].reset_index(drop=True), area[first], table.where(first), None
    if year is not None:
        unit = model.time_step.unit if model.time_step else "year"
        inputs.notes.state(
            f"The domain's cells differ between {unit}s, and each {unit} was predicted on its own. "
            f"Their number and area are means over the {unit}s."
        )
    return Domain(frame, area, faults, bool(spec.area), table, year)


def _years_of_rows(table: Table, model: Settings, years: np.ndarray, notes: Notes) -> np.ndarray | None:
    """A grid for sdmTMB has a copy of each cell for each year."""
    read = columns_read(model.year, model.columns) - {model.year} - set(model.columns)
    has_source = (
        table.find(model.year) if model.year not in model.columns and not read else read and all(map(table.find, read))
    )
    source = model.year if has_source else table.find("year") if "year" not in model.columns else None
    if not source:
        return None
    year = years_of(source, table, model.simulated)
    if np.isnan(year).any():
        raise DataError(f"'{source}' is blank in {table.name_rows(np.isnan(year))}. Give each cell its year.")
    if np.ptp(year) == 0 and len(years) > 1:
        notes.warn(
            f"The domain's cells are all of {year[0]:.0f}, and were used for every year.",
            f"If that is meant, `rename` the column '{source}' of {table.name}. If not, add the other years' rows.",
        )
        return None
    if lacking := sorted(set(years) - set(year)):
        raise DataError(
            f"{table.name} has rows for each year but {some(lacking)}, in which there are sets. Add those rows, or "
            "leave those years out with `filters`."
        )
    return year.astype(int)


def _rows_by_period(
    table: Table, year: np.ndarray | None, periods: pd.Index, spec: TimeStep
) -> tuple[np.ndarray, np.ndarray | None]:
    """Return the rows of each period in turn, and their periods. Cells may differ by year, by step, or by both."""
    has_steps = all(map(table.find, names(spec.source) - {spec.source} or {spec.source}))
    if year is None and not has_steps:
        return np.arange(len(table)), None
    steps, rows = steps_of(spec.source, spec.per_year, table) if has_steps else None, []
    for period in periods:
        step = Timeline(per_year=spec.per_year).step_of(period)
        rows.append(np.flatnonzero((year is None or year == int(period)) & (steps is None or steps == step)))
        if not len(rows[-1]):
            raise DataError(
                f"{table.name} has no rows for {spec.unit} {step} of {int(period)}, which has sets. Add them."
            )
    return np.concatenate(rows), np.repeat(periods.to_numpy(), list(map(len, rows)))


def _places(table: Table, model: Settings) -> dict[str, np.ndarray]:
    """Return the coordinates of the rows, if they have any."""
    with suppress(CpueError):
        if model.spatial and model.spatial.x and model.spatial.y:
            return {" x": numbers_of(model.spatial.x, table), " y": numbers_of(model.spatial.y, table)}
        if places.has_positions(model, table):
            return dict(zip((" x", " y"), places.positions(model, table), strict=True))
    return {}


def _is_same_each_year(rows: pd.DataFrame, year: np.ndarray) -> bool:
    sums = pd.util.hash_pandas_object(rows, index=False).groupby(year).sum()
    return sums.nunique() == 1


def _check_places(cells: Table, year: np.ndarray | None, sets: Table, model: Settings, notes: Notes) -> None:
    from scipy.spatial import KDTree

    grid, fished = (pd.DataFrame(_places(table, model)).dropna() for table in (cells, sets))
    if grid.empty:
        return
    copies = grid.assign(year=0 if year is None else year[grid.index]).value_counts()
    if copies.min() > 1:
        notes.warn(
            f"Each place stands {copies.min()} times or more in the domain's table, and all its rows were added up.",
            "If they are its copies for each year, `rename` that column to year. If they are repeats, remove them.",
        )
    if fished.empty:
        return
    spots = np.unique(grid.to_numpy(), axis=0)
    extent = max(np.ptp(spots, axis=0).max(), np.ptp(fished.to_numpy(), axis=0).max())
    nearest = KDTree(spots).query(fished.to_numpy()[:: max(len(fished) // 5_000, 1)])[0].min()
    if len(spots) >= 10 and nearest > extent / 2 > 0:
        middles = " and ".join(f"({side[' x'].median():.4g}, {side[' y'].median():.4g})" for side in (grid, fished))
        text = "The domain and the sets are in different places: no set lies in or near the grid."
        advice = (
            f"Check the signs of longitude and latitude, and the order and projection of any x and y, in {cells.name}."
        )
        advice += "" if cells.private else f" Their middles are at {middles}."
        if model.spatial:
            raise DataError(f"{text[0].lower()}{text[1:]} {advice}")
        notes.warn(text, advice)


def _derived(name: str, spec: Variable, cells: Table, sets: Table) -> np.ndarray | pd.Categorical:
    for source in spec.sources(name):
        if is_blank(evaluate(source, cells)).all():
            raise DataError(f"'{source}' is blank in every row of {cells.name}.")
    return derive(name, spec, cells, Notes(), cut_like=sets)


def _with_levels_of(values: pd.Categorical, sets: pd.Categorical) -> pd.Categorical:
    places = {fold(level): place for place, level in enumerate(sets.categories)}
    places |= {level: place for place, level in enumerate(sets.categories)}
    lookup = [places.get(level, places.get(fold(level), -1)) for level in values.categories]
    return pd.Categorical.from_codes(np.array([*lookup, -1])[values.codes], dtype=sets.dtype)

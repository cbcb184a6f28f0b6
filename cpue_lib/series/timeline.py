"""The periods of an index, and what the paper calls them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cpue_lib.series.fishing_years import Spelling


def whole_years(periods: Any) -> np.ndarray:
    return np.floor(np.asarray(periods, dtype=float)).astype(int)


def seasons_of(periods: Any) -> np.ndarray:
    """Return a number that is the same for periods at the same time of year, and 0 for whole years."""
    return np.round(np.asarray(periods, dtype=float) % 1, 6)


def within_seasons(values: Any, periods: Any) -> np.ndarray:
    """Return the values less their mean at the same time of year, so that a seasonal cycle is no trend."""
    series = pd.Series(np.asarray(values, dtype=float))
    return (series - series.groupby(seasons_of(periods)).transform("mean")).to_numpy()


@dataclass(frozen=True)
class Timeline:
    """A period is a time in years: a whole year or, with steps within the year, the middle of its step.

    Every column called `year` holds periods, so that slopes are a year and axes are in years. A fishing year has the
    number of the year in which it starts.
    """

    spelling: Spelling | None = None
    """How the data write a fishing year; None for calendar years."""
    unit: str = "year"
    per_year: int = 1
    names: tuple[str, ...] = ()
    """What each step is called."""
    sampled: tuple[int, ...] = (1,)
    """The steps that have sets in any year. One that never has is no gap."""

    @property
    def has_steps(self) -> bool:
        return self.per_year > 1

    def period(self, year: Any, step: Any) -> Any:
        """Every period comes from here, so that equal ones are equal to the last bit."""
        return year + (step - 0.5) / self.per_year if self.has_steps else year

    def step_of(self, period: float) -> int:
        return int(period % 1 * self.per_year) + 1

    def name_of_step(self, period: float) -> str:
        return self.names[self.step_of(period) - 1]

    def label(self, period: float) -> str:
        year = self.spelling.of(int(period)) if self.spelling else str(int(period))
        if not (self.has_steps and period % 1):
            return year
        name = self.name_of_step(period)
        return f"{year} {name}" if name[-1].isdecimal() else f"{name} {year}"

    def key(self, period: float) -> str:
        """Return the name of a period in results.json: 2010, or 2010.3 for its third step."""
        return f"{int(period)}.{self.step_of(period)}" if self.has_steps else str(int(period))

    def split(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return a table as users get it, with the whole `year` and the `step` of each period."""
        if not (self.has_steps and list(table.columns).count("year") == 1) or "step" in table:
            return table
        periods = pd.to_numeric(table["year"], errors="coerce").reset_index(drop=True)
        years = np.floor(periods).astype("Int64" if periods.hasnans else int)
        if table["year"].dtype == object:
            years = years.astype(object).where(periods.notna(), table["year"].to_numpy())
        steps = (np.floor(periods % 1 * self.per_year) + 1).where(periods % 1 > 0)
        table = table.assign(year=years.array)
        table.insert(table.columns.get_loc("year") + 1, "step", steps.astype("Int64" if steps.hasnans else int).array)
        return table

    def _between(self, first: str, last: str) -> str:
        if first == last:
            return first
        return f"{first} to {last}" if set(first) & set("-– ") else f"{first}–{last}"

    def span(self, periods: Iterable[float]) -> str:
        """Return the first and last year, as in '1995–2015'."""
        years = [math.floor(period) for period in periods]
        return self._between(self.label(min(years)), self.label(max(years)))

    def after(self, period: float) -> float:
        """Return the next period that the survey could have sampled."""
        if not (self.has_steps and period % 1):
            return period + 1
        later = [step for step in self.sampled if step > self.step_of(period)]
        return self.period(int(period) + (not later), (later or self.sampled)[0])

    def runs(self, periods: Iterable[float]) -> list[str]:
        """Return the labels, with three or more in a row as a span: ['1995–1997', '1999']."""
        runs: list[list[float]] = []
        for period in sorted(set(periods)):
            if runs and period == self.after(runs[-1][-1]):
                runs[-1].append(period)
            else:
                runs.append([period])
        labels = [list(map(self.label, run)) for run in runs]
        return [label for run in labels for label in ([self._between(run[0], run[-1])] if len(run) > 2 else run)]

    def gaps(self, periods: Iterable[float]) -> set[float]:
        """Return the periods that are missing between the first and the last of these."""
        present = set(periods)
        first, last = min(present), max(present)
        every = (self.period(year, step) for year in range(int(first), int(last) + 1) for step in self.sampled)
        return {period for period in every if first < period < last} - present


CALENDAR = Timeline()

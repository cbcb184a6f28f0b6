"""The periods of an index, and what the paper calls them."""

from collections.abc import Iterable
from dataclasses import dataclass

from cpue_lib.series.fishing_years import Spelling


@dataclass(frozen=True)
class Timeline:
    """Periods are whole numbers that count up by one. A fishing year has the number of the year in which it starts."""

    spelling: Spelling | None = None
    """How the data write a fishing year; None for calendar years."""
    unit: str = "year"
    per_year: int = 1

    def label(self, period: float) -> str:
        return self.spelling.of(int(period)) if self.spelling else str(int(period))

    def positions(self, periods: Iterable[int]) -> list[float]:
        """Return each period's place in time, in years."""
        return [period / self.per_year for period in periods]

    def span(self, periods: Iterable[int]) -> str:
        """Return the first and last period, as in '1995–2015'."""
        listed = list(periods)
        first, last = self.label(min(listed)), self.label(max(listed))
        if first == last:
            return first
        return f"{first} to {last}" if "-" in first or "–" in first else f"{first}–{last}"

    def runs(self, periods: Iterable[int]) -> list[str]:
        """Return the labels, with three or more in a row as a span: ['1995–1997', '1999']."""
        runs: list[list[int]] = []
        for period in sorted(set(map(int, periods))):
            if runs and period == runs[-1][-1] + 1:
                runs[-1].append(period)
            else:
                runs.append([period])
        return [label for run in runs for label in ([self.span(run)] if len(run) > 2 else map(self.label, run))]

    def gaps(self, periods: Iterable[int]) -> set[int]:
        """Return the periods that are missing between the first and the last of these."""
        present = set(periods)
        return set(range(min(present), max(present))) - present


CALENDAR = Timeline()

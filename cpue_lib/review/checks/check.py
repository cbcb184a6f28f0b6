"""What one check found. All of it is plain text."""

from dataclasses import dataclass, replace
from typing import Literal

import pandas as pd

from cpue_lib.data.notes import count
from cpue_lib.review.diagnostics.shape import slope
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording.text import fixed, year_runs

TREND_GAP = 1.5
"""Trends that differ by so many points a year differ enough to matter."""


@dataclass(frozen=True)
class Check:
    """`standard` is what passes, and `found` the figure, or why there is none.

    One that needs attention has an `effect` on the index, in sentences for the reader. The `setting` that addresses
    it and the `advice` are for the author alone. If it bears on the trend or the CVs, `brief` says so in a clause.
    """

    title: str
    standard: str
    status: Literal["pass", "attention", "not_run"] = "not_run"
    found: str = ""
    effect: str = ""
    setting: str = ""
    advice: str = ""
    brief: str = ""

    @property
    def name(self) -> str:
        """Its title within a sentence."""
        return self.title[0].lower() + self.title[1:]

    @property
    def clause(self) -> str:
        """What it found, within a sentence."""
        first = self.effect.partition(". ")[0].removesuffix(".")
        return self.brief or first[:1].lower() + first[1:]

    def not_run(self, why: str) -> "Check":
        return replace(self, found=why)

    def passed(self, found: str) -> "Check":
        return replace(self, status="pass", found=found)

    def failed(self, found: str, effect: str, setting: str, advice: str, brief: str = "") -> "Check":
        return replace(
            self, status="attention", found=found, effect=effect, setting=setting, advice=advice, brief=brief
        )


def scaled_of(analysis: Analysis) -> pd.Series:
    return analysis.index.set_index("year")["scaled"]


def level_ratio(analysis: Analysis) -> float:
    """The mean index over the mean nominal CPUE, in the years with an index above zero."""
    known = analysis.index[analysis.index["index"] > 0]
    return float(known["index"].mean() / known["nominal"].mean())


def signed(percent: float) -> str:
    return f"{'+' * int(round(percent, 1) > 0)}{fixed(percent, int(abs(percent) < 9.95))}%"


def trends(index: pd.Series, other: pd.Series) -> tuple[float, float]:
    """The plain change a year of each, in percent, over the years in which both are above zero."""
    both = (index > 0) & (other.reindex(index.index) > 0)
    return slope(index[both]), slope(other.reindex(index.index)[both])


def trend_gap(ours: float, theirs: float) -> str:
    """How their trend compares, of two unweighted slopes. The paper's own trend is weighted."""
    size = "less than 0.1" if abs(theirs - ours) < 0.05 else f"{abs(theirs - ours):.1f}"
    return f"{size} percentage points a year {'higher' if theirs > ours else 'lower'}"


def some_years(years: list[int]) -> str:
    return year_runs(years) if len(years) <= 8 else count(len(years), "year")

"""One index with the sets behind it, and groups of sets that a paper describes."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import Any, TypeVar

import pandas as pd

from cpue_lib.data.sample import Dataset, Sample
from cpue_lib.data.space import Space
from cpue_lib.errors import CpueError, Failure, WordingError
from cpue_lib.model.analysis import Result
from cpue_lib.model.bootstrap import Resampled
from cpue_lib.model.surface import Surface, surface_of
from cpue_lib.model.terms.coding import is_factor
from cpue_lib.series.comparing import Change
from cpue_lib.series.index_series import IndexSeries
from cpue_lib.series.timeline import Timeline
from cpue_lib.settings.schema import Settings
from cpue_lib.study.refit import Changes, refit
from cpue_lib.wording.naming import is_weighed
from cpue_lib.wording.text import slug

Value = TypeVar("Value")
Scope = TypeVar("Scope", bound="SetGroup")


@dataclass(frozen=True, repr=False, eq=False)
class SetGroup:
    """Sets to describe, with their fish. `label` tells them from the paper's others, and is empty if there are none."""

    label: str
    sample: Sample
    sets: pd.DataFrame
    fish: pd.DataFrame | None
    dataset: Dataset
    n_analyses: int = field(default=1, kw_only=True)
    peers: list["Analysis"] = field(default_factory=list, kw_only=True)
    """All the analyses of its paper."""
    failures: dict[str, Failure] = field(default_factory=dict, kw_only=True)
    """Each optional part of the paper that could not be computed, by what its author would call it."""
    memory: dict[object, Any] = field(default_factory=dict, init=False)

    @property
    def settings(self) -> Settings:
        return self.sample.settings

    @property
    def timeline(self) -> Timeline:
        return self.dataset.timeline

    @property
    def tag(self) -> str:
        """The label, for exhibits' names. A code leads it where only signs or non-Latin letters tell it apart."""
        plain = [slug(name)[:40] for name in self.dataset.samples]
        alike = [short for short in plain if not short or plain.count(short) > 1]
        is_unclear = self.label and any(short in slug(self.label) if short else not slug(self.label) for short in alike)
        return f"{zlib.crc32(self.label.encode()):08x} {self.label}" if is_unclear else self.label

    @property
    def has_counts(self) -> bool:
        """Whether the catch is a number of fish, and not a weight or a rate."""
        settings = self.settings
        counted = settings.effort or settings.catch_table or settings.is_inflated
        return bool(counted and not is_weighed(settings) and (self.sets["catch"] % 1 == 0).all())

    @property
    def has_positions(self) -> bool:
        return "latitude" in self.sets and bool(self.sets["latitude"].notna().any())

    @property
    def factors(self) -> list[str]:
        """The fixed factors, with year first."""
        variables = self.sample.variables
        return [
            name for name in variables if is_factor(variables[name]) and name not in self.settings.random_intercepts
        ]

    def attempt(self, what: str, compute: Callable[[], Value]) -> Value | Failure:
        """Compute something that the paper can do without. If that fails, record why, for the author."""
        try:
            return compute()
        except WordingError:
            raise
        except Exception as error:
            self.failures[what] = Failure.of(error)
            return self.failures[what]


def remembered(compute: Callable[[Scope], Value]) -> Callable[[Scope], Value]:
    """Compute this once for each analysis or group of sets, which keeps the answer."""

    @wraps(compute)
    def recall(scope: Scope) -> Value:
        if compute not in scope.memory:
            scope.memory[compute] = compute(scope)
        return scope.memory[compute]

    return recall


@dataclass(frozen=True, repr=False, eq=False)
class Analysis(SetGroup):
    """One index, and the sets behind it. `judge` runs the checks, which are a later layer's business."""

    result: Result
    continuity: Change | None
    resampled: Resampled | None
    judge: Callable[["Analysis"], dict[str, str]]

    @property
    def index(self) -> pd.DataFrame:
        """The table of index.csv. With `time_step` it has a `step` beside the year."""
        return self.timeline.split(self.result.index)

    @cached_property
    def series(self) -> IndexSeries:
        return IndexSeries.from_fit(self.result.index, self.result.covariance, self.timeline)

    @property
    def checks(self) -> dict[str, str]:
        """The status of each check, by name: pass, attention or not_run."""
        return self.judge(self)

    @property
    def has_zero_years(self) -> bool:
        return bool((self.index["index"] == 0).any())

    @property
    def by_containment(self) -> bool:
        """Whether the bias correction took its degrees of freedom from the random terms."""
        return bool(self.result.lo_df and self.settings.lo_df == "containment" and self.result.amount.random)

    @property
    def space(self) -> Space:
        """The mesh and domain of a model with fields."""
        assert self.sample.space
        return self.sample.space

    @cached_property
    def surface(self) -> Surface:
        return surface_of(self.result, self.space.coordinates)

    def refit(self, changes: Changes, what: str) -> pd.Series | Failure:
        """Return the scaled index of a refit that the paper reports, or why there is none."""
        return self.attempt(what, lambda: refit(self.result, changes))

    def trial(self, changes: Changes) -> pd.Series | None:
        """Return the scaled index of a refit that the paper mentions only if it can be fitted."""
        try:
            return refit(self.result, changes)
        except CpueError:
            return None

"""Join the data to the model: each analysis with its sets and its result."""

import gc
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from cpue_lib.data.prepared import Prepared
from cpue_lib.data.sample import Dataset, Sample, within_analysis
from cpue_lib.data.space import Space
from cpue_lib.errors import DataError, ModelError, some
from cpue_lib.model.analysis import Result, analyze, fit_parts
from cpue_lib.model.index.bootstrap import Resampled, resample
from cpue_lib.model.index.stratified import stratified_mean
from cpue_lib.model.index.surface import Surface, surface_of
from cpue_lib.model.problem import Problem
from cpue_lib.review.diagnostics.refits import Refits, changed, on_mesh, retrospective
from cpue_lib.series.comparing import Change, decompose
from cpue_lib.series.trend import Course, course_of
from cpue_lib.settings.schema import Settings
from cpue_lib.settings.spatial_keys import POSITION

_MANY_ROWS = 300_000
_DEFINES_THE_SETS = {
    "data",
    "year",
    "catch",
    "effort",
    "per",
    "catch_table",
    "lengths",
    "columns",
    "species",
    "area",
    "targeting",
}


@dataclass(frozen=True, repr=False, eq=False)
class SetGroup:
    """Sets to describe, with their fish. `label` tells it from the paper's others, and is empty if it is alone."""

    label: str
    sample: Sample
    sets: pd.DataFrame
    fish: pd.DataFrame | None
    n_analyses: int = field(default=1, kw_only=True)
    peers: list["Analysis"] = field(default_factory=list, kw_only=True)
    """All the analyses of its paper."""

    @property
    def settings(self) -> Settings:
        return self.sample.settings


@dataclass(frozen=True, repr=False, eq=False)
class Analysis(SetGroup):
    """One index, and the sets behind it."""

    result: Result
    continuity: Change | None
    resampled: Resampled | None

    @property
    def index(self) -> pd.DataFrame:
        return self.result.index

    @cached_property
    def course(self) -> Course | None:
        """The trend of the index, with any turning points."""
        return course_of(self.index.set_index("year")["index"], self.result.covariance)

    @cached_property
    def unshrunk(self) -> pd.Series | None:
        """The scaled index with its random year interactions fixed, if it has any and that can be fitted."""
        shrunk = any("*" in term for model in self.result.models for term in model.random)
        return changed(self.result, lambda problem: problem.with_keys(year_interactions="fixed")) if shrunk else None

    @cached_property
    def untargeted(self) -> pd.Series | None:
        """The index of the final terms without the choice of sets, if there was one and that can be fitted."""
        sets = self.sample.untargeted
        with suppress(ModelError):
            return (
                fit_parts(problem_of(sets).with_terms(self.result.final_terms), refit=True).series() if sets else None
            )
        return None

    @property
    def space(self) -> Space:
        """For a model with fields."""
        assert self.sample.space
        return self.sample.space

    @cached_property
    def surface(self) -> Surface:
        return surface_of(self.result, self.space.coordinates)

    @cached_property
    def without_fields(self) -> pd.Series | str:
        """The scaled index of the same terms over the same domain, or why there is none."""
        return on_mesh(self.result, lambda: None)

    @cached_property
    def finer(self) -> pd.Series | str | None:
        """The same with twice the vertices, if the settings ask for it."""
        if not (self.settings.spatial and "finer_mesh" in self.settings.diagnostics):
            return None
        years = len(self.index) * (self.settings.spatial.yearly != "none")
        return on_mesh(self.result, lambda: self.space.finer(years))

    @cached_property
    def peels(self) -> tuple[Refits, float] | None:
        """The retrospective and Mohn's rho, if the settings ask for them."""
        of_years, years = self.sample.of_years, self.index["year"]
        return retrospective(self.result, lambda end: problem_of(of_years(years[years <= end]))) if of_years else None


@dataclass(frozen=True, repr=False, eq=False)
class Study:
    """Everything computed for one paper."""

    dataset: Dataset
    analyses: dict[str, Analysis]

    @property
    def settings(self) -> Settings:
        return self.dataset.settings

    @property
    def coverages(self) -> list[SetGroup]:
        """The sets of all analyses, each counted once. Analyses that define the catch differently stay apart."""
        return set_groups_of(self.analyses.values())


def set_groups_of(analyses: Iterable[Analysis]) -> list[SetGroup]:
    groups: dict[str, list[Analysis]] = {}
    for analysis in analyses:
        settings = analysis.settings
        area = settings.variables.get(settings.area_variable or "")
        groups.setdefault(settings.model_dump_json(include=_DEFINES_THE_SETS) + repr(area), []).append(analysis)
    return [_union(members, labelled=len(groups) > 1) for members in groups.values()]


def _union(analyses: list[Analysis], labelled: bool) -> SetGroup:
    first = analyses[0]
    label = " and ".join(analysis.label for analysis in analyses) if labelled else ""
    if len(analyses) == 1:
        return SetGroup(label, first.sample, first.sets, first.fish, peers=first.peers)
    sets = pd.concat([analysis.sets for analysis in analyses], ignore_index=True)
    if "area" in sets:
        sets["area"] = pd.api.types.union_categoricals([analysis.sets["area"] for analysis in analyses])
    new = ~sets.duplicated(["file", "row"]).to_numpy()
    fish = None
    if first.fish is not None:
        starts = np.cumsum([0, *(len(analysis.sets) for analysis in analyses)])
        tables = [analysis.fish for analysis in analyses if analysis.fish is not None]
        fish = pd.concat([own.assign(set=own["set"] + start) for own, start in zip(tables, starts, strict=False)])
        fish = fish[new[fish["set"]]].reset_index(drop=True)
        fish["set"] = (np.cumsum(new) - 1)[fish["set"]]
    return SetGroup(
        label, first.sample, sets[new].reset_index(drop=True), fish, n_analyses=len(analyses), peers=first.peers
    )


def fit(dataset: Dataset) -> Study:
    """Select and fit the model of each analysis, and compute its index."""
    if any(sample.ledger.n_read > _MANY_ROWS for sample in dataset.samples.values()):
        gc.collect()  # A file's sheet and cells refer to each other, and would stay in memory beside the fit.
    analyses = {}
    for name, sample in dataset.samples.items():
        with within_analysis(dataset.settings, name):
            analyses[name] = _analysis(name if len(dataset.samples) > 1 else "", sample)
    for analysis in analyses.values():
        analysis.peers.extend(analyses.values())
    return Study(dataset, analyses)


def problem_of(sample: Prepared, per: float | None = None) -> Problem:
    sets, settings = sample.sets, sample.settings
    exposure = sets["effort"].to_numpy() / (per or settings.per)
    variables, mesh = sample.variables, None
    if spatial := sample.space:
        variables, mesh = variables.assign(**dict(zip(POSITION, spatial.sets.T, strict=True))), spatial.mesh
    return Problem(variables, sets["cpue"].to_numpy(), exposure, settings, sample.domain, mesh)


def _analysis(label: str, sample: Sample) -> Analysis:
    settings, problem = sample.settings, problem_of(sample)
    try:
        result, resampled = analyze(problem), None
    except ModelError as error:
        error.message += _sets_at_fault(sample.sets.take(error.sets)) if error.sets else ""
        raise
    if settings.bootstrap:
        resampled = resample(result, sample.sets["cluster"].to_numpy() if "cluster" in sample.sets else None)
        result = resampled.applied_to(result)
    if settings.strata:
        result = replace(result, index=result.index.join(stratified_mean(problem), on="year"))
    return Analysis(label, sample, sample.sets, sample.fish, result, _continuity(sample, result), resampled)


def _sets_at_fault(sets: pd.DataFrame) -> str:
    by_file = sets.groupby("file", observed=True)["row"]
    rows = "; ".join(f"{'rows' if len(rows) > 1 else 'row'} {some(rows)} of {file}" for file, rows in by_file)
    return f" The sets at fault are in {some(sorted(sets['year'].unique()))}: {rows}."


def _continuity(sample: Sample, result: Result) -> Change | None:
    earlier = sample.earlier
    if earlier is None:
        return None

    def refit(sets: Prepared) -> pd.Series:
        return fit_parts(problem_of(sets, sample.settings.per).with_terms(earlier.terms)).series()

    refits: list[pd.Series] | str
    try:
        if isinstance(earlier.steps, str):
            refits = earlier.steps
        else:
            as_then, old_years, all_years = (refit(sets) if sets else None for sets in earlier.steps)
            if as_then is None:
                as_then = earlier.index["index"] if earlier.changed_choices else old_years
            refits = [as_then, old_years, all_years]
    except ModelError as error:
        refits = f"{error.cause}."
    change = decompose(earlier.index["index"], result.index.set_index("year")["index"], refits)
    if change.table["difference"].isna().all():
        raise DataError(
            "the two indices have no year in common. Name the results of the same series.", "previous_results"
        )
    return change

"""Everything that is fitted for one paper."""

import gc
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from cpue_lib.data.prepared import Prepared
from cpue_lib.data.sample import Dataset, Sample, within_analysis
from cpue_lib.errors import DataError, Failure, ModelError, some
from cpue_lib.model.analysis import Result, analyze
from cpue_lib.model.bootstrap import resample
from cpue_lib.model.index.stratified import stratified_mean
from cpue_lib.series.comparing import Change, decompose
from cpue_lib.series.timeline import Timeline
from cpue_lib.settings.schema import Settings
from cpue_lib.study.analysis import Analysis, SetGroup
from cpue_lib.study.refit import Changes, problem_of, refit
from cpue_lib.wording import naming
from cpue_lib.wording.text import listing

BOOTSTRAP = "The bootstrap"
_MANY_ROWS = 300_000
_DEFINES_THE_SETS = {
    "data", "year", "catch", "effort", "per", "catch_table", "lengths", "columns", "species", "area", "targeting",
    "survey",
}  # fmt: skip


@dataclass(frozen=True, repr=False, eq=False)
class Study:
    """Everything computed for one paper."""

    dataset: Dataset
    analyses: dict[str, Analysis]

    @property
    def settings(self) -> Settings:
        return self.dataset.settings

    @property
    def timeline(self) -> Timeline:
        return self.dataset.timeline

    @property
    def years(self) -> list[float]:
        return sorted({year for analysis in self.analyses.values() for year in analysis.result.index["year"]})

    @cached_property
    def subject(self) -> Settings:
        """The paper's settings, naming the species, size class and survey of every analysis."""
        each = [analysis.settings for analysis in self.analyses.values()]
        surveys = listing(dict.fromkeys(settings.survey for settings in each))
        names = {
            "species": naming.stock(*each),
            "size_class": None,
            "catch_table": None,
            "lengths": None,
            "survey": surveys,
        }
        return self.settings.model_copy(update=names)

    @property
    def coverages(self) -> list[SetGroup]:
        """The sets of all analyses, each counted once. Those of another survey or catch stay apart."""
        return set_groups_of(self.analyses.values())


def set_groups_of(analyses: Iterable[Analysis]) -> list[SetGroup]:
    groups: dict[str, list[Analysis]] = {}
    for analysis in analyses:
        settings = analysis.settings
        area = settings.variables.get(settings.area_variable or "")
        groups.setdefault(settings.model_dump_json(include=_DEFINES_THE_SETS) + repr(area), []).append(analysis)
    parts = [part for members in groups.values() for part in _by_survey(members)]
    return [_union(members, labelled=len(parts) > 1) for members in parts]


def _by_survey(analyses: list[Analysis]) -> list[list[Analysis]]:
    """Part analyses that take different surveys from one file, as their years show. Their pooled mean would zigzag."""
    if not any(_take_turns(first, second) for first, second in combinations(analyses, 2)):
        return [analyses]
    by_years: dict[frozenset[int], list[Analysis]] = {}
    for analysis in analyses:
        by_years.setdefault(frozenset(analysis.sets["year"]), []).append(analysis)
    return list(by_years.values())


def _take_turns(first: Analysis, second: Analysis) -> bool:
    """Whether they share no set, and within the span of both, often only one of them has sets."""
    ours, theirs = (set(one.sets["year"].unique()) for one in (first, second))
    start, end = max(min(ours), min(theirs)), min(max(ours), max(theirs))
    within = {year for year in ours | theirs if start <= year <= end}
    if len(within - (ours & theirs)) <= len(within) / 4:
        return False
    return first.sets[["file", "row"]].merge(second.sets[["file", "row"]]).empty


def _union(analyses: list[Analysis], labelled: bool) -> SetGroup:
    first = analyses[0]
    label = " and ".join(analysis.label for analysis in analyses) if labelled else ""
    if len(analyses) == 1:
        return SetGroup(label, first.sample, first.sets, first.fish, first.dataset, peers=first.peers)
    sets = pd.concat([analysis.sets for analysis in analyses], ignore_index=True)
    if "area" in sets:
        sets["area"] = pd.api.types.union_categoricals([analysis.sets["area"] for analysis in analyses])
    new = ~sets.duplicated(["file", "row"]).to_numpy()
    fish = None
    if first.fish is not None:
        starts = np.cumsum([0, *(len(analysis.sets) for analysis in analyses)])
        tables = [analysis.fish for analysis in analyses if analysis.fish is not None]
        fish = pd.concat([table.assign(set=table["set"] + start) for table, start in zip(tables, starts, strict=False)])
        fish = fish[new[fish["set"]]].reset_index(drop=True)
        fish["set"] = (np.cumsum(new) - 1)[fish["set"]]
    return SetGroup(
        label,
        first.sample,
        sets[new].reset_index(drop=True),
        fish,
        first.dataset,
        n_analyses=len(analyses),
        peers=first.peers,
    )


def fit_study(
    dataset: Dataset, judge: Callable[[Analysis], dict[str, str]], known: Mapping[str, Result] | None = None
) -> Study:
    """Select and fit the model of each analysis, and compute its index. `known` has any that is fitted already.

    An analysis that cannot be fitted does not stop the others.
    """
    if any(sample.ledger.n_read > _MANY_ROWS for sample in dataset.samples.values()):
        gc.collect()  # A file's sheet and cells refer to each other, and would stay in memory beside the fit.
    analyses, errors = {}, {}
    for name, sample in dataset.samples.items():
        try:
            with within_analysis(dataset.settings, name):
                label = name if len(dataset.samples) + len(dataset.unfitted) > 1 else ""
                analyses[name] = analysis_of(label, sample, dataset, judge, result=(known or {}).get(name))
        except ModelError as error:
            errors[name] = error
    if not analyses:
        raise next(iter(errors.values()))
    if errors:
        unfitted = dataset.unfitted | {name: Failure(error.kind, str(error)) for name, error in errors.items()}
        dataset = replace(dataset, samples={name: dataset.samples[name] for name in analyses}, unfitted=unfitted)
        analyses = {name: replace(analysis, dataset=dataset) for name, analysis in analyses.items()}
    for analysis in analyses.values():
        analysis.peers.extend(analyses.values())
    return Study(dataset, analyses)


def analysis_of(
    label: str,
    sample: Sample,
    dataset: Dataset,
    judge: Callable[[Analysis], dict[str, str]],
    resampling: bool = True,
    result: Result | None = None,
) -> Analysis:
    settings, problem, failures = sample.settings, problem_of(sample), {}
    try:
        result, resampled = result or analyze(problem), None
    except ModelError as error:
        error.message += _sets_at_fault(sample.sets.take(error.sets), dataset.timeline) if error.sets else ""
        raise
    if settings.bootstrap and resampling:
        try:
            resampled = resample(result, sample.sets["cluster"].to_numpy() if "cluster" in sample.sets else None)
            result = resampled.applied_to(result)
        except ModelError as error:
            if settings.bootstrap.report == "instead":
                raise
            failures[BOOTSTRAP] = Failure.of(error)
    if settings.strata and "design_mean" not in result.index:
        result = replace(result, index=result.index.join(stratified_mean(problem), on="year"))
    if (continuity := _continuity(sample, result)) and continuity.failure:
        failures["The refit of the previous model"] = continuity.failure
    return Analysis(
        label, sample, sample.sets, sample.fish, dataset, result, continuity, resampled, judge, failures=failures
    )


def _sets_at_fault(sets: pd.DataFrame, timeline: Timeline) -> str:
    by_file = sets.groupby("file", observed=True)["row"]
    rows = "; ".join(f"{'rows' if len(rows) > 1 else 'row'} {some(rows)} of {file}" for file, rows in by_file)
    return f" The sets at fault are in {some(map(timeline.label, sorted(sets['year'].unique())))}: {rows}."


def _continuity(sample: Sample, result: Result) -> Change | None:
    earlier = sample.earlier
    if earlier is None:
        return None

    def previous_model(sets: Prepared) -> pd.Series:
        return refit(result, Changes(terms=earlier.terms, sets=lambda: sets, same_levels=False))

    refits: list[pd.Series] | Failure
    try:
        if isinstance(earlier.steps, Failure):
            refits = earlier.steps
        else:
            as_then, old_years, all_years = (previous_model(sets) if sets else None for sets in earlier.steps)
            if as_then is None:
                as_then = earlier.index["index"] if earlier.changed_choices else old_years
            refits = [as_then, old_years, all_years]
    except ModelError as error:
        refits = Failure.of(error)
    change = decompose(earlier.index["index"], result.index.set_index("year")["index"], refits)
    if change.table["difference"].isna().all():
        raise DataError(
            "the two indices have no year in common. Name the results of the same series.", "previous_results"
        )
    return change

"""Prepare the sets of each analysis, from the files to the model's variables."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from cpue_lib.data import vessels
from cpue_lib.data.author_text import read_texts
from cpue_lib.data.catches import amounts
from cpue_lib.data.checks import check_sets
from cpue_lib.data.checksums import checksums_of
from cpue_lib.data.context import context_of
from cpue_lib.data.earlier import Earlier, read_earlier
from cpue_lib.data.expressions.evaluate import evaluate
from cpue_lib.data.fish import fish_of
from cpue_lib.data.geography import places
from cpue_lib.data.inputs import Files, Inputs
from cpue_lib.data.ledger import Ledger, Sieve
from cpue_lib.data.left_out import account
from cpue_lib.data.measures import years_of
from cpue_lib.data.notes import Note
from cpue_lib.data.prepared import Prepared, anonymous, prepare, sift
from cpue_lib.data.steps import steps_of, timeline_of
from cpue_lib.data.strata import check_strata
from cpue_lib.data.table import Table
from cpue_lib.data.unused import Unused, unused_in
from cpue_lib.data.values import as_labels
from cpue_lib.errors import CpueError, DataError, Failure, about
from cpue_lib.files import UNPUBLISHED
from cpue_lib.series.index_series import IndexSeries
from cpue_lib.series.timeline import Timeline, whole_years
from cpue_lib.settings.load import analyses_of, key_in, make_settings, sensitivities_of
from cpue_lib.settings.schema import Settings
from cpue_lib.settings.table_keys import PreviousIndex
from cpue_lib.wording.folder import read_wording
from cpue_lib.wording.passages import Wording


@dataclass(frozen=True, repr=False, eq=False)
class Sample(Prepared):
    """The sets of one analysis, with all that the paper says of them.

    Where a retrospective is asked for, `of_years` prepares them as a run with only those years would have.
    With `targeting`, the `untargeted` are the sets without that choice.
    """

    ledger: Ledger
    notes: tuple[Note, ...]
    fish: pd.DataFrame | None
    previous: IndexSeries | None
    regions: tuple[places.Zone, ...]
    closures: tuple[places.Zone, ...]
    checksums: dict[str, dict[str, str]]
    earlier: Earlier | None
    untargeted: Prepared | None
    of_years: Callable[[Collection[float]], Prepared] | None
    given: Settings
    """The settings as they were given, before any area was read or level renamed."""
    unused: Unused
    sensitivities: dict[str, "Sample"]


@dataclass(frozen=True, repr=False, eq=False)
class Dataset:
    """Everything read for one paper: the sample of each analysis, the author's text, and each file's SHA-256."""

    settings: Settings
    samples: dict[str, Sample]
    texts: dict[str, str]
    inputs: dict[str, str]
    bibliography: dict[str, str]
    wording: Wording
    files: Files
    unfitted: dict[str, Failure] = field(default_factory=dict)
    """In a study, the analyses that could not be fitted. They are no longer among the `samples`."""

    def sample_of(self, settings: Settings) -> Sample:
        """Prepare the sets under other settings, for their index alone."""
        return _for_index_alone(settings, self.files.lightened())

    @cached_property
    def timeline(self) -> Timeline:
        first, *others = (sample.sets for sample in self.samples.values())
        return timeline_of(first, self.settings, others)


def load(settings: Settings, frames: Mapping[str, pd.DataFrame] | None = None) -> Dataset:
    """Read, filter and check the data. `frames` maps a path in the settings to a DataFrame to use in its place."""
    return load_from(settings, Files(frames))


def load_from(settings: Settings, files: Files) -> Dataset:
    given = settings
    settings = protected(settings, files)
    whole = Inputs(settings, files)
    texts = read_texts(whole)
    with about("bibliography"):
        works = {path: whole.text(path) for path in settings.bibliography}
    with about("wording"):
        wording = read_wording(settings.folder, settings.wording, whole.text) if settings.wording else Wording()
    samples = {}
    for name, of_analysis in analyses_of(settings).items():
        with within_analysis(settings, name):
            inputs = Inputs(of_analysis, files)
            table = inputs.sets()
            if settings is not given:
                inputs.notes.warn(
                    f"The column '{settings.vessel}' was taken to name vessels, so the data count as confidential.",
                    "Name the right column in `vessel`, or write `confidential: false` if the data are public.",
                )
            if settings.is_confidential:
                vessels.refuse_identifiers(settings, texts, _identifiers(table, inputs), table.columns)
            samples[name] = _prepare(name, table, inputs)
    checksums = files.hashes | dict.fromkeys(
        files.short & set(files.hashes) if settings.is_confidential else (), UNPUBLISHED
    )
    return Dataset(settings, samples, texts, checksums, works, wording, files.lightened())


def _for_index_alone(settings: Settings, files: Files) -> Sample:
    needless = ["previous_results", "previous_index", "compositions"]
    needless += [] if settings.lengths and settings.lengths.size else ["lengths"]
    inputs = Inputs(settings.model_copy(update=dict.fromkeys(needless) | {"diagnostics": ()}), files)
    return replace(_prepare("", inputs.sets(), inputs), given=settings)


def protected(settings: Settings, files: Files | None = None) -> Settings:
    """A fishery's settings with the `vessel` that they lack, if a column looks like one and nothing says otherwise."""
    if not settings.may_be_confidential or settings.vessel:
        return settings
    for name, of_analysis in analyses_of(settings).items():
        with within_analysis(settings, name):
            # No message may quote a cell before it is known whether the cells are secret.
            inputs = Inputs(of_analysis.model_copy(update={"confidential": True}), files)
            if column := vessels.likely_column(inputs.sets()):
                return make_settings(
                    settings.as_values(given_only=True) | {"vessel": column, "base_dir": settings.base_dir}
                )
    return settings


@contextmanager
def within_analysis(settings: Settings, name: str) -> Iterator[None]:
    """Make an error say which analysis it arose in."""
    try:
        yield
    except CpueError as error:
        if settings.analyses:
            error.key = key_in(settings, name, error.key)
            error.message += "" if error.key.startswith("analyses.") else f" (In the analysis '{name}'.)"
        raise


def _identifiers(table: Table, inputs: Inputs) -> set[str]:
    with about("vessel"):
        return set(as_labels(table.get(inputs.settings.vessel or "")).categories)


def _prepare(analysis: str, table: Table, inputs: Inputs) -> Sample:
    settings, sifted = inputs.settings, sift(table, inputs)
    prepared, sieve, untargeted = prepare(sifted), copy(sifted.sieve), None
    if prepared.choice:
        sieve.drop(~prepared.choice.sets["kept"].to_numpy(), "its other species did not point to the habitat")
        with suppress(CpueError):
            untargeted = prepare(replace(sifted, company=None, inputs=inputs.unnoted()))
    kept = sieve.table
    if settings.strata:
        check_strata(prepared.settings, prepared.variables[settings.strata.variable], sieve, inputs.notes)
    prepared = anonymous(prepared, kept, inputs)
    sets = prepared.sets
    if settings.bootstrap and settings.bootstrap.cluster:
        with about("bootstrap.cluster"):
            sets["cluster"] = _clusters(settings.bootstrap.cluster, kept)
    if settings.trip:
        with about("trip"):
            sets["trip"] = vessels.anonymous_codes(as_labels(evaluate(settings.trip, kept)))
    fish = sifted.fish
    if fish is not None and prepared.choice:
        fish = fish_of(fish, prepared.choice.sets["kept"].to_numpy())
    previous = (
        _previous(settings.previous_index, timeline_of(sets, settings), inputs) if settings.previous_index else None
    )
    inputs.check_missing_values()
    ledger = account(sieve, sets, inputs)
    if analysis:
        check_sets(settings, kept, sets.assign(year=whole_years(sets["year"])), prepared.variables, inputs.notes)
        for name, values in context_of(kept, settings, whole_years(sets["year"])).items():
            sets[name] = values
    checksums = checksums_of(settings, sifted.sets, sifted.sieve.table)
    with about("previous_results"):
        earlier = read_earlier(analysis, sifted, checksums) if settings.previous_results else None
    sensitivities = {}
    for name, other in sensitivities_of(settings).items():
        try:
            sensitivities[name] = _for_index_alone(other, inputs.files)
        except CpueError as error:
            error.key = f"sensitivities.{name}.{error.key}".rstrip(".")
            raise
    return Sample(
        **vars(prepared), ledger=ledger, notes=tuple(inputs.notes), fish=fish, previous=previous,
        regions=sifted.regions, closures=sifted.closures, checksums=checksums, earlier=earlier, untargeted=untargeted,
        of_years=partial(prepare, sifted, None) if "retrospective" in settings.diagnostics else None,
        given=settings, unused=unused_in(kept, settings), sensitivities=sensitivities,
    )  # fmt: skip


def _clusters(source: str, table: Table) -> np.ndarray:
    clusters = vessels.anonymous_codes(as_labels(evaluate(source, table)))
    if np.isnan(clusters).any():
        raise DataError(
            f"'{source}' is blank in {table.name_rows(np.isnan(clusters))}. Fill it in, or filter those out."
        )
    return clusters


def _previous(spec: PreviousIndex, timeline: Timeline, inputs: Inputs) -> IndexSeries:
    sieve = Sieve(inputs.table(spec.data, "previous_index.data"))
    sieve.keep_sources(spec.data, "previous_index.data")
    with about("previous_index.year"):
        years = years_of(spec.year, sieve.table, inputs.settings.simulated)
    with about("previous_index.step"):
        years = timeline.period(years, steps_of(spec.step, timeline.per_year, sieve.table)) if spec.step else years
    with about("previous_index.index"):
        index = pd.Series(amounts(spec.index, sieve.table, "an index"), years)[~np.isnan(years)].dropna()
    if index.index.has_duplicates:
        year = index.index[index.index.duplicated()][0]
        raise DataError(
            f"{sieve.table.name} has two rows for {timeline.label(year)}. Choose one with `keep`.",
            "previous_index.data",
        )
    return IndexSeries.from_table(index, timeline)

"""Prepare the sets of each analysis, from the files to the model's variables."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue_lib.data import vessels
from cpue_lib.data.author_text import read_texts
from cpue_lib.data.catches import amounts, read_fish
from cpue_lib.data.checks import check_sets
from cpue_lib.data.checksums import yearly_checksums
from cpue_lib.data.earlier import Earlier, read_earlier
from cpue_lib.data.expressions.computed import with_computed
from cpue_lib.data.expressions.evaluate import evaluate
from cpue_lib.data.expressions.values import as_labels
from cpue_lib.data.geography import places
from cpue_lib.data.inputs import Files, Inputs
from cpue_lib.data.joins import add_covariates
from cpue_lib.data.ledger import Ledger, Sieve
from cpue_lib.data.measures import measure, years_of
from cpue_lib.data.notes import Note, count
from cpue_lib.data.table import Table
from cpue_lib.data.variables import derive
from cpue_lib.errors import CpueError, DataError, about, some
from cpue_lib.settings.data_keys import PreviousIndex, Variable
from cpue_lib.settings.load import analyses_of, key_in
from cpue_lib.settings.model_keys import Strata
from cpue_lib.settings.schema import Settings


@dataclass(frozen=True, repr=False, eq=False)
class Sample:
    """The sets of one analysis.

    `sets` has file, row, year, catch, effort and cpue and, where the settings give them, longitude, latitude, area
    and an anonymous vessel number. `variables` has year and each candidate, row for row.
    """

    settings: Settings
    sets: pd.DataFrame
    variables: pd.DataFrame
    ledger: Ledger
    notes: tuple[Note, ...]
    fish: pd.DataFrame | None
    previous: pd.Series | None
    regions: tuple[places.Zone, ...]
    closures: tuple[places.Zone, ...]
    checksums: dict[str, dict[str, str]]
    earlier: Earlier | None


@dataclass(frozen=True, repr=False, eq=False)
class Dataset:
    """Everything read for one paper: the sample of each analysis, the author's text, and each file's SHA-256."""

    settings: Settings
    samples: dict[str, Sample]
    texts: dict[str, str]
    inputs: dict[str, str]
    bibliography: dict[str, str]


def load(settings: Settings, frames: Mapping[str, pd.DataFrame] | None = None) -> Dataset:
    """Read, filter and check the data. `frames` maps a path in the settings to a DataFrame to use in its place."""
    files = Files(frames)
    whole = Inputs(settings, files)
    texts = read_texts(whole)
    with about("bibliography"):
        works = {path: whole.text(path) for path in settings.bibliography}
    samples = {}
    for name, own in analyses_of(settings).items():
        with within_analysis(settings, name):
            inputs = Inputs(own, files)
            table = inputs.table(own.data, "data")
            if settings.is_confidential:
                vessels.refuse_identifiers(settings, texts, _identifiers(table, inputs))
            samples[name] = _prepare(name, table, inputs)
    return Dataset(settings, samples, texts, files.hashes, works)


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
    settings, notes = inputs.settings, inputs.notes
    regions, closures = places.read_zones("regions", inputs), places.read_zones("closures", inputs)
    table = places.with_closures(
        places.with_regions(with_computed(table, settings.columns), regions, inputs), closures, inputs
    )
    sieve = Sieve(table)
    sieve.keep_sources(settings.data, "data")
    unmatched = []
    for number, joined in enumerate(settings.covariates, 1):
        sieve.table, rows = add_covariates(sieve.table, joined, inputs, f"covariates.{number}")
        unmatched.append(rows)
    every_set = sieve.table
    with about("vessel"):
        vessel = vessels.vessel_codes(as_labels(table.get(settings.vessel))) if settings.vessel else None
    for number, rule in enumerate(settings.filters, 1):
        with about(f"filters.{number}.keep"):
            before = sieve.table.rows
            sieve.keep(rule.keep, rule.reason or "did not meet the condition")
        if settings.is_confidential and vessel is not None:
            vessels.warn_if_singled_out(number, rule.keep, vessel[np.setdiff1d(before, sieve.table.rows)], inputs)
    sets = measure(sieve, every_set, inputs)
    kept = sieve.table
    for joined, rows in zip(settings.covariates, unmatched, strict=True):
        if (lacking := np.isin(kept.rows, rows)).any():
            notes.warn(
                f"No row of {joined.data[0].path} gave {', '.join(joined.columns)} for {count(lacking.sum(), 'set')} "
                f"({kept.name_rows(lacking)}), which kept a blank.",
                "Add the missing rows to that table.",
            )
    if places.has_positions(settings, kept):
        sets["longitude"], sets["latitude"] = places.positions(settings, kept)
    if vessel is not None:
        sets["vessel"] = vessel[kept.rows]
    variables = pd.DataFrame({"year": pd.Categorical(sets["year"])})
    for name, spec in settings.variables.items():
        with about(f"variables.{name}"):
            variables[name] = _variable(name, spec, kept, sets, inputs)
    if area := settings.area_variable:
        with about("area"):
            sets["area"] = variables[area] if area in variables else _variable(area, Variable(), kept, sets, inputs)
    if settings.strata:
        _check_strata(settings.strata, variables[settings.strata.variable])
    if settings.bootstrap and settings.bootstrap.cluster:
        with about("bootstrap.cluster"):
            sets["cluster"] = _clusters(settings.bootstrap.cluster, kept)
    fish = read_fish(every_set, kept, settings.lengths, inputs) if settings.lengths else None
    previous = _previous(settings.previous_index, inputs) if settings.previous_index else None
    inputs.check_missing_values()
    check_sets(settings, kept, sets, variables, notes)
    sources = {spec.source or name for name, spec in settings.variables.items()}
    checksums = yearly_checksums(sets, {source: evaluate(source, kept) for source in sorted(sources)})
    with about("previous_results"):
        earlier = read_earlier(analysis, inputs, kept, sets, checksums) if settings.previous_results else None
    return Sample(
        settings, sets, variables, sieve.ledger(), tuple(notes), fish, previous, regions, closures, checksums, earlier
    )


def _variable(
    name: str, spec: Variable, table: Table, sets: pd.DataFrame, inputs: Inputs
) -> np.ndarray | pd.Categorical:
    values = derive(name, spec, table, inputs.notes)
    from_data = isinstance(values, pd.Categorical) and not (spec.breaks or spec.quantiles or spec.groups)
    if inputs.settings.is_confidential and from_data:
        strata = inputs.settings.strata
        named = strata.areas if strata and strata.variable == name else ()
        return vessels.anonymous_levels(values, sets["vessel"].to_numpy(), inputs.settings.min_vessels, named)
    return values


def _check_strata(strata: Strata, levels: pd.Series) -> None:
    for level in levels.cat.categories:
        if level not in strata.areas:
            unused = [name for name in strata.areas if name not in levels.cat.categories]
            hint = f" The names that match no level are: {some(unused)}." if unused else ""
            raise DataError(f"the level '{level}' of {strata.variable} has no area. Add it.{hint}", "strata.areas")


def _clusters(source: str, table: Table) -> np.ndarray:
    clusters = vessels.anonymous_codes(as_labels(evaluate(source, table)))
    if np.isnan(clusters).any():
        raise DataError(
            f"'{source}' is blank in {table.name_rows(np.isnan(clusters))}. Fill it in, or filter those out."
        )
    return clusters


def _previous(spec: PreviousIndex, inputs: Inputs) -> pd.Series:
    sieve = Sieve(inputs.table(spec.data, "previous_index.data"))
    sieve.keep_sources(spec.data, "previous_index.data")
    with about("previous_index.year"):
        years = years_of(spec.year, sieve.table, inputs.settings.simulated)
    with about("previous_index.index"):
        index = pd.Series(amounts(spec.index, sieve.table, "an index"), years)[~np.isnan(years)].dropna()
    if index.index.has_duplicates:
        year = index.index[index.index.duplicated()][0]
        raise DataError(
            f"{sieve.table.name} has two rows for {year:.0f}. Choose one with `keep`.", "previous_index.data"
        )
    return index.set_axis(index.index.astype(int)).sort_index()

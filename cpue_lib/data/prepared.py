"""From the table of sets to what a model is fitted to: filters, catch and effort, variables and the domain."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cpue_lib.data import vessels
from cpue_lib.data.blanks import check_blank_catches, check_blocks
from cpue_lib.data.domain import Domain, read_domain
from cpue_lib.data.expressions.computed import with_computed
from cpue_lib.data.fish import with_fish
from cpue_lib.data.geography import places
from cpue_lib.data.inputs import Inputs
from cpue_lib.data.joins import add_covariates, warn_unmatched
from cpue_lib.data.ledger import Sieve
from cpue_lib.data.measures import UNKNOWN_CATCH, measure
from cpue_lib.data.set_id import count_once
from cpue_lib.data.space import Space, lay_out
from cpue_lib.data.steps import refuse_seasonal, with_steps
from cpue_lib.data.strata import areas_of
from cpue_lib.data.table import Table
from cpue_lib.data.targeting import Choice, choose, company_of
from cpue_lib.data.values import as_labels
from cpue_lib.data.variables import derive
from cpue_lib.errors import about
from cpue_lib.settings.data_keys import Variable
from cpue_lib.settings.schema import Settings


@dataclass(frozen=True, repr=False, eq=False)
class Prepared:
    """The sets of one analysis. In `settings`, the areas of the strata are numbers.

    `sets` has file, row, year, catch, effort and cpue and, where the settings give them, longitude, latitude, area
    and an anonymous vessel number. `variables` has year and each candidate, row for row.
    """

    settings: Settings
    sets: pd.DataFrame
    variables: pd.DataFrame
    domain: Domain | None
    choice: Choice | None
    space: Space | None


@dataclass(frozen=True, repr=False, eq=False)
class Sifted:
    """The sets that the filters and their catch and effort leave. `sieve` has their rows, and `every_set` all."""

    inputs: Inputs
    sets: pd.DataFrame
    sieve: Sieve
    every_set: Table
    regions: tuple[places.Zone, ...]
    closures: tuple[places.Zone, ...]
    company: pd.DataFrame | None
    fish: pd.DataFrame | None


def sift(table: Table, inputs: Inputs) -> Sifted:
    settings = inputs.settings
    regions, closures = places.read_zones("regions", inputs), places.read_zones("closures", inputs)
    table = places.with_regions(with_computed(table, settings.columns), regions, inputs)
    sieve = Sieve(places.with_closures(table, closures, inputs))
    sieve.keep_sources(settings.data, "data")
    unmatched = []
    for number, joined in enumerate(settings.covariates, 1):
        sieve.table, rows = add_covariates(sieve.table, joined, inputs, f"covariates.{number}")
        unmatched.append(rows)
    every_set = sieve.table
    with about("vessel"):
        vessel = (
            vessels.vessel_codes(as_labels(table.get(settings.vessel)), inputs.files.vessels)
            if settings.vessel
            else None
        )
    for number, rule in enumerate(settings.filters, 1):
        with about(f"filters.{number}.keep"):
            before = sieve.table.rows
            sieve.keep(rule.keep, rule.reason or "did not meet the condition")
        if settings.is_confidential and vessel is not None:
            vessels.warn_if_singled_out(number, rule.keep, vessel[np.setdiff1d(before, sieve.table.rows)], inputs)
    if settings.set_id:
        with about("set_id"):
            every_set = every_set.where(~np.isin(every_set.rows, count_once(sieve, inputs)))
    filtered = sieve.table
    sets, fish = measure(sieve, every_set, inputs), None
    if settings.time_step:
        sets = with_steps(sets, sieve, inputs)
    if settings.lengths:
        sets, fish = with_fish(sets, sieve, every_set, inputs)
    kept = sieve.table
    check_blocks(settings, kept, inputs.notes)
    if len(unknown := sieve.dropped(UNKNOWN_CATCH)):
        check_blank_catches(settings, filtered, np.isin(filtered.rows, unknown), inputs.notes)
    for joined, rows in zip(settings.covariates, unmatched, strict=True):
        if (lacking := np.isin(kept.rows, rows)).any():
            warn_unmatched(joined, kept, lacking, inputs)
    if places.has_positions(settings, kept):
        sets["longitude"], sets["latitude"] = places.positions(settings, kept, inputs.notes)
    if vessel is not None:
        sets["vessel"] = vessel[kept.rows]
    company = company_of(every_set, kept, inputs) if settings.targeting else None
    return Sifted(inputs, sets, sieve, every_set, regions, closures, company, fish)


def prepare(sifted: Sifted, model: Settings | None = None, years: Collection[float] | None = None) -> Prepared:
    """With `years`, as if no others had been sampled. With `model`, by the variables of those other settings."""
    inputs, sets, kept = sifted.inputs, sifted.sets, sifted.sieve.table
    settings, company, choice = model or inputs.settings, sifted.company, None
    if model or years is not None:
        inputs = inputs.unnoted()
        chosen = np.ones(len(sets), dtype=bool) if years is None else sets["year"].isin(years).to_numpy()
        sets, kept = sets[chosen].reset_index(drop=True), kept.where(chosen)
        company = None if company is None else company[chosen]
    if company is not None:
        choice = choose(sets, company, inputs)
        chosen = choice.sets["kept"].to_numpy()
        sets, kept = sets[chosen].reset_index(drop=True), kept.where(chosen)
    if model:
        kept = with_computed(kept, model.columns, replacing=True)
    variables = pd.DataFrame({"year": pd.Categorical(sets["year"])})
    for name, spec in settings.variables.items():
        with about(f"variables.{name}"):
            variables[name] = derive(name, spec, kept, inputs.notes)
    if settings.time_step and years is None and not model:
        refuse_seasonal(variables, settings)
    if strata := settings.strata:
        with about("strata.areas"):
            strata = strata.model_copy(update={"areas": areas_of(strata, variables[strata.variable], kept)})
        settings = settings.model_copy(update={"strata": strata})
    domain = read_domain(settings.domain, settings, inputs, kept, variables) if settings.domain else None
    space = None
    if settings.spatial:
        space, domain = lay_out(settings.spatial, inputs, kept, variables, domain)
    return Prepared(settings, sets, variables, domain, choice, space)


def anonymous(prepared: Prepared, kept: Table, inputs: Inputs) -> Prepared:
    """Add the area of each set, and rename any level whose name could be that of one vessel."""
    settings, sets, domain = prepared.settings, prepared.sets, prepared.domain
    variables, specs = prepared.variables.copy(deep=False), dict(settings.variables)
    if (area := settings.area_variable) and area not in variables:
        with about("area"):
            variables[area], specs[area] = derive(area, Variable(), kept, inputs.notes), Variable()
    given = inputs.settings.strata
    for name, spec in specs.items() if settings.is_confidential else ():
        if spec.is_numeric or spec.breaks or spec.quantiles or spec.groups:
            continue
        named = [*(given.areas if given and given.variable == name else ()), settings.at.get(name)]
        levels = variables[name].array
        variables[name] = vessels.anonymous_levels(levels, sets["vessel"].to_numpy(), settings.min_vessels, named)
        renamed = pd.DataFrame({"old": levels, "new": variables[name]}).dropna().drop_duplicates()
        names = dict(zip(renamed["old"], renamed["new"], strict=True))
        if domain and name in domain.variables:
            recoded = domain.variables[name].astype(object).map(names).astype(variables[name].dtype)
            domain = replace(domain, variables=domain.variables.assign(**{name: recoded}))
        if settings.strata and settings.strata.variable == name:
            areas = {new: settings.strata.of(old) for old, new in names.items()}
            settings = settings.model_copy(update={"strata": settings.strata.model_copy(update={"areas": areas})})
    if area:
        sets["area"] = variables[area]
    return Prepared(settings, sets, variables[prepared.variables.columns], domain, prepared.choice, prepared.space)

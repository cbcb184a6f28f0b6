"""The index again with other terms, fewer years, a group of sets left out, or another mesh."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cpue_lib.errors import Failure
from cpue_lib.model.selection.forward import Forward
from cpue_lib.settings.terms import YEAR, Term, names_of
from cpue_lib.study.analysis import Analysis, remembered
from cpue_lib.study.refit import Changes

PEELS = 5
LEAST_YEARS_LEFT = 3


@dataclass(frozen=True, repr=False, eq=False)
class Refits:
    """Each refit that succeeded, on the scale of the full scaled index; and why each other one failed."""

    series: dict[Any, pd.Series]
    failures: dict[Any, Failure]
    full: pd.Series

    @classmethod
    def of(cls, analysis: Analysis, changes: Mapping[Any, Changes], what: str) -> "Refits":
        """`what` names a refit to the author, before its key."""
        done = {key: analysis.refit(change, f"{what} {key}") for key, change in changes.items()}
        failures = {key: outcome for key, outcome in done.items() if isinstance(outcome, Failure)}
        return cls({key: done[key] for key in done if key not in failures}, failures, analysis.series.scaled)

    def differences(self) -> pd.DataFrame:
        """Return each refit's relative difference from the full index, by year."""
        ratios = {key: series / self.full - 1 for key, series in self.series.items()}
        return pd.DataFrame(ratios, index=self.full.index).where(self.full > 0, axis=0)

    def largest_change(self) -> "LargestChange | None":
        changes = self.differences().stack().dropna()
        if changes.empty:
            return None
        year, key = changes.abs().idxmax()
        return LargestChange(key, year, 100 * changes[year, key])


class LargestChange(NamedTuple):
    refit: Any
    year: int
    percent: float


def term_by_term(analysis: Analysis) -> Refits:
    """Year alone, then each term added to the parts that have it: in order of entry, and random terms last."""
    result, settings, intercepts = analysis.result, analysis.settings, analysis.settings.random_intercepts
    selections = (part.selection for part in result.parts.values())
    entered = [term for selection in selections if isinstance(selection, Forward) for term in selection.entered]

    def rank(term: Term) -> tuple[int, ...]:
        kinds = term != YEAR, term.name in intercepts, settings.is_random(term), term.is_interaction
        return *kinds, [*entered, term.name].index(term.name)

    def with_only(added: list[Term]) -> Changes:
        unwanted = set(intercepts) - set(names_of(added))
        variables = {name: spec for name, spec in settings.variables.items() if name not in unwanted}
        terms = {part: [term for term in listed if term in added] for part, listed in result.final_terms.items()}
        return Changes({"variables": variables}, terms)

    order = sorted(dict.fromkeys(term for terms in result.final_terms.values() for term in terms), key=rank)
    changes = {term.name: with_only(order[:size]) for size, term in enumerate(order, 1)}
    return Refits.of(analysis, changes, "The step that adds")


@remembered
def retrospective_refits(analysis: Analysis) -> Refits | None:
    """Return what a run with these terms would have given in several earlier years, if the settings ask for it."""
    if not (of_years := analysis.sample.of_years):
        return None
    index = analysis.series.index
    # Whole years are peeled, each series ending with its year's last step.
    years = list({int(period): period for period in index.index[index > 0]}.values())
    ends = years[max(len(years) - 1 - PEELS, LEAST_YEARS_LEFT - 1) : -1][::-1]
    changes = {end: Changes(sets=partial(of_years, index.index[index.index <= end]), same_levels=False) for end in ends}
    return Refits.of(analysis, changes, "The retrospective up to")


def mohns_rho(peeled: Refits) -> float:
    """Return the mean relative error of each earlier series in its last year."""
    errors = peeled.differences()
    return float(pd.Series([errors[end][end] for end in errors], dtype=float).mean())


def leaving_out(analysis: Analysis, groups: dict[str, np.ndarray]) -> Refits:
    return Refits.of(analysis, {name: Changes(keep=~members) for name, members in groups.items()}, "The refit without")


@remembered
def untargeted_refit(analysis: Analysis) -> pd.Series | Failure | None:
    """Return the index without the choice of sets by their other species, if there was such a choice."""
    sets = analysis.sample.untargeted
    return analysis.refit(Changes(sets=lambda: sets), "The refit to all the sets") if sets else None


def refit_without_fields(analysis: Analysis) -> pd.Series | Failure:
    return analysis.refit(Changes(mesh=lambda: None), "The refit without fields")


@remembered
def finer_mesh_refit(analysis: Analysis) -> pd.Series | Failure | None:
    """Return the index on a mesh with twice the vertices, if the settings ask for it."""
    settings = analysis.settings
    if not (settings.spatial and "finer_mesh" in settings.diagnostics):
        return None
    years = 0 if settings.spatial.yearly == "none" else len(analysis.index)
    return analysis.refit(Changes(mesh=lambda: analysis.space.finer(years)), "The refit on a finer mesh")

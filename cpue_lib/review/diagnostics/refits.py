"""The index again with fewer terms, fewer years, or a group of sets left out. The terms are not selected again."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from cpue_lib.errors import CpueError
from cpue_lib.model.analysis import Result, fit_parts
from cpue_lib.model.problem import Problem
from cpue_lib.model.selection.forward import Forward
from cpue_lib.model.terms.field import Mesh
from cpue_lib.series.comparing import on_scale_of

PEELS = 5
LEAST_YEARS_LEFT = 3


@dataclass(frozen=True, repr=False, eq=False)
class Refits:
    """Each refit that succeeded, on the scale of the full scaled index; and why each other one failed."""

    series: dict[str, pd.Series]
    failures: dict[str, str]
    full: pd.Series

    def differences(self) -> pd.DataFrame:
        """Each refit's relative difference from the full index, by year."""
        return pd.DataFrame(
            {name: own / self.full - 1 for name, own in self.series.items()}, index=self.full.index
        ).where(self.full > 0, axis=0)


def _refit(result: Result, problems: Mapping[str, Callable[[], Problem]], same_levels: bool = True) -> Refits:
    full, series, failures = result.index.set_index("year")["scaled"], {}, {}
    for name, problem in problems.items():
        try:
            own = problem() if same_levels else problem().with_terms(result.final_terms)
            series[name] = on_scale_of(full, fit_parts(own, refit=same_levels).series())
        except CpueError as error:
            failures[name] = error.cause
    return Refits(series, failures, full)


def changed(result: Result, change: Callable[[Problem], Problem]) -> pd.Series | None:
    """The scaled index after some change to the final model; None if that cannot be fitted."""
    everywhere = np.ones(len(result.problem.cpue), dtype=bool)
    return _refit(result, {"": lambda: change(_final(result, everywhere))}).series.get("")


def on_mesh(result: Result, mesh: Callable[[], Mesh | None]) -> pd.Series | str:
    """The scaled index on another mesh, or with no fields; or else why that cannot be fitted."""
    everywhere = np.ones(len(result.problem.cpue), dtype=bool)
    found = _refit(result, {"": lambda: replace(_final(result, everywhere), mesh=mesh())})
    return found.failures[""] if found.failures else found.series[""]


def steps(result: Result) -> Refits:
    """Year alone, then each term added to the parts that have it: in order of entry, and random terms last."""
    problem = result.problem
    entered = [
        term for part in result.parts.values() if isinstance(part.selection, Forward) for term in part.selection.entered
    ]
    final = dict.fromkeys(term for terms in result.final_terms.values() for term in terms)
    within = _final(result, np.ones(len(problem.cpue), dtype=bool))
    intercepts = problem.keys.random_intercepts
    order = sorted(
        final,
        key=lambda term: (
            term.name != "year",
            term.name in intercepts,
            problem.keys.is_random(term),
            term.is_interaction,
            [*entered, term.name].index(term.name),
        ),
    )

    def at(size: int) -> Problem:
        variables = {
            name: spec
            for name, spec in problem.keys.variables.items()
            if name not in set(intercepts) - set(map(str, order[:size]))
        }
        terms = {part: tuple(term for term in own if term in order[:size]) for part, own in result.final_terms.items()}
        return replace(within, keys=problem.keys.model_copy(update={"variables": variables})).with_terms(terms)

    return _refit(result, {term.name: partial(at, size) for size, term in enumerate(order, 1)})


def _final(result: Result, keep: np.ndarray) -> Problem:
    within = result.species_range
    return result.problem.with_terms(result.final_terms).take(keep & (within.keep | ~within.in_caught_year))


def retrospective(result: Result, until: Callable[[int], Problem]) -> tuple[Refits, float]:
    """What a run with these terms would have given in each of several earlier years, whose sets `until` prepares.

    Mohn's rho is their mean relative error in that year.
    """
    years = result.index["year"][result.index["index"] > 0].tolist()
    ends = years[max(len(years) - 1 - PEELS, LEAST_YEARS_LEFT - 1) : -1][::-1]
    peels = _refit(result, {str(end): partial(until, end) for end in ends}, same_levels=False)
    errors = peels.differences()
    return peels, float(pd.Series([errors[end][int(end)] for end in errors], dtype=float).mean())


def leaving_out(result: Result, groups: dict[str, np.ndarray]) -> Refits:
    return _refit(result, {name: partial(_final, result, ~members) for name, members in groups.items()})

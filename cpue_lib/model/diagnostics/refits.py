"""The index again with fewer terms, fewer years, or a group of sets left out. The terms are not selected again."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cpue_lib.errors import ModelError
from cpue_lib.model.analysis import Problem, Result, fit_parts
from cpue_lib.model.fitting.design import is_random
from cpue_lib.model.index.continuity import on_scale_of
from cpue_lib.model.selection.forward import Forward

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


def _refit(result: Result, problems: Iterable[tuple[str, Problem]]) -> Refits:
    full, series, failures = result.index.set_index("year")["scaled"], {}, {}
    for name, problem in problems:
        try:
            series[name] = on_scale_of(full, fit_parts(problem, refit=True).series())
        except ModelError as error:
            failures[name] = error.cause
    return Refits(series, failures, full)


def steps(result: Result) -> Refits:
    """Year alone, then each term added to the parts that have it: in order of entry, and random terms last."""
    problem = result.problem
    entered = [
        term for part in result.parts.values() if isinstance(part.selection, Forward) for term in part.selection.entered
    ]
    final = dict.fromkeys(term for terms in result.terms.values() for term in terms)
    within = _final(result, np.ones(len(problem.cpue), dtype=bool))
    intercepts = problem.keys.random_intercepts
    order = sorted(
        final,
        key=lambda term: (
            term != "year",
            term in intercepts,
            is_random(term),
            "*" in term,
            [*entered, term].index(term),
        ),
    )

    def at(size: int) -> Problem:
        variables = {
            name: spec
            for name, spec in problem.keys.variables.items()
            if name not in set(intercepts) - set(order[:size])
        }
        terms = {part: tuple(term for term in own if term in order[:size]) for part, own in result.terms.items()}
        return replace(within, keys=problem.keys.model_copy(update={"variables": variables})).with_terms(terms)

    return _refit(result, ((term, at(size)) for size, term in enumerate(order, 1)))


def _final(result: Result, keep: np.ndarray) -> Problem:
    within = result.species_range
    return result.problem.with_terms(result.terms).take(keep & (within.keep | ~within.in_caught_year))


def retrospective(result: Result) -> tuple[Refits, float]:
    """The index ending in each of several earlier years. Mohn's rho is their mean relative error in that year."""
    years = result.index["year"][result.index["index"] > 0].tolist()
    ends = years[max(len(years) - 1 - PEELS, LEAST_YEARS_LEFT - 1) : -1][::-1]
    peels = _refit(result, ((str(end), _final(result, result.problem.year <= end)) for end in ends))
    errors = peels.differences()
    return peels, float(pd.Series([errors[end][int(end)] for end in errors], dtype=float).mean())


def leaving_out(result: Result, groups: dict[str, np.ndarray]) -> Refits:
    return _refit(result, ((name, _final(result, ~members)) for name, members in groups.items()))

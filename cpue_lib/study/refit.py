"""Fit an analysis' final model again, with changes. The terms are not selected again."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from cpue_lib.data.prepared import Prepared
from cpue_lib.model.analysis import Result, fit_parts
from cpue_lib.model.problem import Problem
from cpue_lib.model.terms.field import Mesh
from cpue_lib.series.comparing import on_scale_of
from cpue_lib.settings.spatial_keys import POSITION
from cpue_lib.settings.terms import Term


@dataclass(frozen=True)
class Changes:
    """What a refit does differently. The sets and the mesh are functions, since making them can fail too."""

    settings: Mapping[str, Any] = field(default_factory=dict)
    terms: Mapping[str, Sequence[Term]] | None = None
    """The terms of each part, in place of the final ones."""
    columns: Mapping[str, np.ndarray] = field(default_factory=dict)
    """Further variables, with a value for each set."""
    keep: np.ndarray | None = None
    """Which of the sets to use."""
    sets: Callable[[], Prepared] | None = None
    """Other sets altogether, prepared by their own settings."""
    same_levels: bool = True
    """Keep every level of a factor, so that the index averages over the same ones as the first fit."""
    mesh: Callable[[], Mesh | None] | None = None


def problem_of(sample: Prepared, per: float | None = None) -> Problem:
    sets, settings = sample.sets, sample.settings
    exposure = sets["effort"].to_numpy() / (per or settings.per)
    variables, mesh = sample.variables, None
    if spatial := sample.space:
        variables, mesh = variables.assign(**dict(zip(POSITION, spatial.sets.T, strict=True))), spatial.mesh
    return Problem(variables, sets["cpue"].to_numpy(), exposure, settings, sample.domain, mesh)


def refit(result: Result, changes: Changes) -> pd.Series:
    """Return the refitted index, on the scale of the first one's scaled index."""
    if changes.sets:
        problem = problem_of(changes.sets(), result.problem.keys.per).with_terms(changes.terms or result.final_terms)
    else:
        within, problem = result.species_range, result.problem.with_terms(result.final_terms)
        problem = replace(problem.with_keys(**changes.settings), variables=problem.variables.assign(**changes.columns))
        problem = problem.with_terms(changes.terms) if changes.terms else problem
        problem = problem.take(
            (within.keep | ~within.in_caught_year) & (True if changes.keep is None else changes.keep)
        )
    problem = replace(problem, mesh=changes.mesh()) if changes.mesh else problem
    return on_scale_of(result.index.set_index("year")["scaled"], fit_parts(problem, refit=changes.same_levels).series())

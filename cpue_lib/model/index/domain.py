"""The rows that a predicted index is the mean over, and the values at which variables are held."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue_lib.errors import ModelError, suggestion
from cpue_lib.model.fitting.rows import Rows
from cpue_lib.model.fitting.sparse import Range
from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.model.problem import Problem
from cpue_lib.model.terms.coding import is_factor
from cpue_lib.settings.expression import fold
from cpue_lib.settings.spatial_keys import POSITION
from cpue_lib.settings.terms import variables_of


@dataclass(frozen=True, repr=False, eq=False)
class Places:
    """The rows where there can be a catch. Their `weights` sum to 1 with those of the rows where there cannot."""

    frame: pd.DataFrame
    weights: np.ndarray
    year: np.ndarray | None = None
    """The year of each row, if each year has its own. The weights then sum to 1 in each."""

    def of(self, year: int) -> "Places":
        return self if self.year is None else Places(self.frame[self.year == year], self.weights[self.year == year])


def held_values(problem: Problem) -> dict[str, object]:
    """The level or number that each entry of `at` stands for."""
    held: dict[str, object] = {}
    for name, typed in problem.keys.at.items():
        if name not in problem.variables:
            continue
        if not is_factor(problem.variables[name]):
            held[name] = float(typed)
            continue
        levels = list(problem.variables[name].array.categories)
        matching = [level for level in levels if level == typed] or [
            other for other in levels if _plain(other) == _plain(typed)
        ]
        if not matching:
            raise ModelError(f"{name} has no level '{typed}'. {suggestion(typed, levels, 'levels')}", f"at.{name}")
        held[name] = matching[0]
    return held


def _plain(level: str) -> object:
    try:
        return float(level)
    except ValueError:
        return fold(level).replace(" ", "")


def places_of(problem: Problem, models: Sequence[Submodel], within: Range, most: int | None = None) -> Places:
    """Return the rows that predictions are averaged over. With `most`, a larger domain is thinned to so many."""
    keys, held = problem.keys, held_values(problem)
    terms = [*(term for model in models for term in model.fixed_terms), *(t for m in models for t in m.intercepts)]
    used = [name for name in variables_of(terms) if name != "year"]
    if problem.domain:
        frame, weights = problem.domain.variables, problem.domain.area
        for name in used:
            if name in problem.domain.faults and name not in (*held, *keys.random_intercepts):
                raise ModelError(problem.domain.faults[name], "domain")
    else:
        needed = [*used, keys.strata.variable] if keys.strata else used
        frame = problem.variables[problem.variables[needed].notna().all(axis=1).to_numpy()]
        weights = np.ones(len(frame))
        if keys.strata:
            strata = frame[keys.strata.variable].array
            areas = np.array([keys.strata.of(level) for level in strata.categories])
            weights = areas[strata.codes] / np.bincount(strata.codes)[strata.codes]
    year = problem.domain.year if problem.domain else None
    if most and len(frame) > most and year is None:
        chosen = np.random.default_rng(0).choice(len(frame), most, replace=False)
        frame, weights = frame.take(chosen), weights[chosen]
    for name, value in held.items():
        frame = frame.assign(**{name: pd.Series(value, frame.index, dtype=problem.variables[name].dtype)})
    possible = ~_without_catch(frame, problem, models, within)
    if not possible.any():
        raise ModelError(
            "nothing was caught at these levels, so every index would be 0. Choose others.", "at", "held_level"
        )
    frame = frame.loc[possible, [name for name in frame if name in (*used, *(POSITION if problem.mesh else ()))]]
    if year is not None:
        return Places(
            frame, (weights / pd.Series(weights).groupby(year).transform("sum").to_numpy())[possible], year[possible]
        )
    rows = Rows.of(frame, weights[possible] / weights.sum())
    if len(rows.factors(list(frame))) < frame.shape[1]:
        return Places(frame, rows.y)
    cells = rows.pooled(list(frame))
    return Places(cells.frame, cells.y * cells.trials)


def _without_catch(frame: pd.DataFrame, problem: Problem, models: Sequence[Submodel], within: Range) -> np.ndarray:
    """Rows outside the species' range, or at a level or cell of the model that was sampled and gave no catch."""
    empty = np.zeros(len(frame), dtype=bool)
    for level in within.outside:
        if level.variable in frame:
            empty |= (frame[level.variable] == level.level).to_numpy()
    amount = (models[-1].additive or models[-1]).sets
    caught = amount if models[-1].part == "positive" else amount.where(amount.y > 0)
    for term in dict.fromkeys(term for model in models for term in model.fixed_terms):
        names = term.variables
        if "year" in names or len(amount.factors(names)) < len(names):
            continue
        seen, sampled = (np.zeros([len(frame[n].array.categories) + 1 for n in names], dtype=bool) for _ in range(2))
        seen[tuple(caught.values(name) for name in names)] = True
        sampled[tuple(problem.variables[name].array.codes for name in names)] = True
        # A cell that nobody sampled is unknown, not empty. A refit may lack a whole level, and leaves it out.
        empty |= ((sampled | (len(names) == 1)) & ~seen)[tuple(frame[name].array.codes for name in names)]
    return empty

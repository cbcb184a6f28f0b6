"""Forward selection by deviance per degree of freedom, and the choice of a random term by AIC."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from cpue_lib.errors import Failure, ModelError
from cpue_lib.model.fitting import sparse
from cpue_lib.model.fitting.design import Design
from cpue_lib.model.fitting.families import Family
from cpue_lib.model.fitting.fitter import fit_submodel, require_sets
from cpue_lib.model.fitting.glm import with_shape
from cpue_lib.model.fitting.rows import Rows
from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.model.selection.deviance import Comparison, Deviance, Deviances, compare
from cpue_lib.settings.schema import Settings
from cpue_lib.settings.terms import YEAR, Term, names_of, terms_named, variables_of

MANY_LEVELS = 20
SETS_PER_DF = 10
AIC_MARGIN = 0.01


class Barrier(StrEnum):
    """Why a candidate cannot enter, however well it fits."""

    ONE_OUTCOME = "one_outcome"
    EMPTY_CELL = "empty_cell"
    MANY_LEVELS = "many_levels"
    NO_DF = "no_df"
    SATURATED = "saturated"
    FAILED = "failed"


@dataclass(frozen=True)
class Candidate:
    term: Term
    fit: Deviance | None
    test: Comparison | None
    barrier: Barrier | None = None
    failure: Failure | None = None


@dataclass(frozen=True)
class Step:
    """The candidates tried beside `base`, best first. A `forced` term entered without having to qualify."""

    base: tuple[Term, ...]
    candidates: tuple[Candidate, ...]
    entered: Candidate | None
    forced: bool = False


@dataclass(frozen=True)
class MixedTrial:
    """The final fixed terms with one random term, or none, and that term's likelihood-ratio test as a fixed one."""

    term: Term | None
    criterion: float = np.nan
    aic: float = np.nan
    bic: float = np.nan
    test: Comparison | None = None
    failure: Failure | None = None


@dataclass(frozen=True)
class Forward:
    n_sets: int
    n: int
    null: Deviance
    steps: tuple[Step, ...]
    trials: tuple[MixedTrial, ...]

    @property
    def path(self) -> list[Candidate]:
        return [step.entered for step in self.steps if step.entered]

    @property
    def failed(self) -> list[Term]:
        candidates = [candidate.term for step in self.steps for candidate in step.candidates if candidate.failure]
        return candidates + [trial.term for trial in self.trials if trial.term and trial.failure]

    @property
    def entered(self) -> tuple[str, ...]:
        return names_of(candidate.term for candidate in self.path)


class _Search:
    def __init__(self, family: Family, sets: Rows, mains: Sequence[Term], keys: Settings) -> None:
        self.sets, self.keys, self._mains = sets, keys, mains
        pooled = family.part == "binomial" and keys.binomial_rows == "cells" and not keys.by_likelihood
        self.rows = sets.pooled(list(sets.frame.columns)) if pooled else sets
        if not np.isnan(family.shape):
            # Deviances compare only at one shape, so all steps use that of the model with every variable.
            family = with_shape(Design.of(sets.frame, mains, specs=keys.variables), sets, family)[0]
        self.family, self.deviances = family, Deviances(family, self.rows, keys.variables)
        self.null = self.current = self.deviances.of([])
        self._barriers: dict[tuple[Term, frozenset[str]], Barrier | None] = {}
        self.model: tuple[Term, ...] = ()
        self.steps: list[Step] = []

    def force(self, term: Term) -> None:
        if term not in self.model:
            candidate = self.measure(term)
            if candidate.failure:
                raise ModelError(f"with '{term}', {candidate.failure.message}", kind=candidate.failure.kind)
            self._record(Step(self.model, (candidate,), candidate, forced=True))

    def exhaust(self, pool: Sequence[Term]) -> None:
        while remaining := [term for term in pool if term not in self.model]:
            tried = sorted(map(self.measure, remaining), key=lambda c: c.fit.per_df if c.fit and c.fit.df else np.inf)
            best = next(filter(self._qualifies, tried), None)
            self._record(Step(self.model, tuple(tried), best))
            if best is None:
                return

    def measure(self, term: Term) -> Candidate:
        try:
            fit = self.deviances.of(self._with(term))
        except ModelError as error:
            return Candidate(term, None, None, self._barrier(term) or Barrier.FAILED, Failure.of(error))
        test = compare(self.family, self.null, self.current, fit, len(self.rows))
        barrier = self._barrier(term) or (Barrier.NO_DF if test.df <= 0 else None if fit.df else Barrier.SATURATED)
        return Candidate(term, fit, test, barrier)

    def _with(self, term: Term) -> tuple[Term, ...]:
        """Return the model with this term. A smooth brings the factor by whose levels it differs."""
        factors = (factor for factor in self.keys.factors_under([term]) if factor in self._mains)
        return tuple(dict.fromkeys([*self.model, *factors, term]))

    def _record(self, step: Step) -> None:
        self.steps.append(step)
        if step.entered and step.entered.fit:
            self.model, self.current = self._with(step.entered.term), step.entered.fit

    def _qualifies(self, candidate: Candidate) -> bool:
        test = candidate.test
        if candidate.barrier or test is None:
            return False
        reduction = test.reduction if self.keys.reduction_base == "previous" else test.delta
        return test.p < self.keys.alpha and reduction >= self.keys.min_reduction

    def _barrier(self, term: Term) -> Barrier | None:
        new = frozenset(term.variables) - {"year", *variables_of(self.model)}
        if (term, new) not in self._barriers:
            self._barriers[term, new] = self._find_barrier(term, new)
        return self._barriers[term, new]

    def _find_barrier(self, term: Term, new: frozenset[str]) -> Barrier | None:
        sets, part = self.sets, self.family.part
        factors = sets.factors(term.variables)
        levels = {name: np.count_nonzero(np.bincount(sets.values(name))) for name in factors}
        positives = len(sets) if part == "positive" else np.count_nonzero(sets.y)
        informative = min(positives, len(sets) - positives) if part == "binomial" else positives
        if any(
            levels[name] > MANY_LEVELS and informative < SETS_PER_DF * (levels[name] - 1) for name in new & set(factors)
        ):
            return Barrier.MANY_LEVELS
        if len(factors) == 2:
            cells = sets.pooled(factors)
            if np.isin(cells.y, {"binomial": (0, 1), "catch": (0,), "positive": ()}[part]).any():
                return Barrier.ONE_OUTCOME
            margins, strata = self.keys.margins.of(part), self.keys.strata
            averaged = margins == "equal" or (margins == "area" and strata and strata.variable in factors)
            averaged = (averaged and not self.keys.is_predicted) or "year" in factors
            if averaged and not self.keys.is_random(term) and len(cells) < np.prod(list(levels.values())):
                return Barrier.EMPTY_CELL
        return None


def select_forward(family: Family, rows: Rows, candidates: Sequence[Term], keys: Settings) -> tuple[Submodel, Forward]:
    variables = variables_of(candidates)
    sets, mains = sparse.own_sets(rows, variables, family.part), terms_named(variables)
    require_sets(sets, variables)
    sparse.refuse_confounded(sets, variables)
    by_aic = [term for term in candidates if keys.is_random(term) and keys.random_selection == "aic"]
    search = _Search(family, sets, mains, keys)
    required = [name for name in keys.always if name in variables]
    for term in terms_named(["year", *required] if keys.year_first else required):
        search.force(term)
    search.exhaust(mains)
    search.force(YEAR)
    search.exhaust([term for term in candidates if term.is_interaction and term not in by_aic])
    fit = fit_submodel(family, rows, search.model, keys)
    eligible = [term for term in by_aic if set(term.variables) <= set(fit.terms)]
    trials = [MixedTrial(None, fit.criterion, fit.aic, fit.bic)] if eligible else []
    limit = fit.aic - AIC_MARGIN
    for term in eligible:
        test = search.measure(term).test
        try:
            mixed = fit_submodel(family, rows, [*search.model, term], keys)
        except ModelError as error:
            trials.append(MixedTrial(term, test=test, failure=Failure.of(error)))
            continue
        trials.append(MixedTrial(term, mixed.criterion, mixed.aic, mixed.bic, test))
        if mixed.aic <= min(limit, fit.aic):
            fit = mixed
    return fit, Forward(len(sets), len(search.rows), search.null, tuple(search.steps), tuple(trials))

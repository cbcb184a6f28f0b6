"""Backward steps on the likelihood: by AIC, by BIC or, where there are extra zeros, by likelihood ratio."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cpue_lib.errors import Failure, ModelError
from cpue_lib.model.fitting import sparse
from cpue_lib.model.fitting.by_likelihood import ratio_p
from cpue_lib.model.fitting.families import Family
from cpue_lib.model.fitting.fitter import fit_submodel
from cpue_lib.model.fitting.rows import Rows
from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.settings.schema import Settings
from cpue_lib.settings.terms import Term, names_of, variables_of, without


@dataclass(frozen=True)
class Trial:
    """A model without `term`, which is one of the extra zeros if `of_zeros`. The starting model has no term."""

    term: str = ""
    of_zeros: bool = False
    n_parameters: int = 0
    log_likelihood: float = np.nan
    criterion: float = np.nan
    p: float = np.nan
    failure: Failure | None = None


@dataclass(frozen=True)
class Steps:
    """`path` is the starting model and each that followed. `last` are the trials that could not better its end."""

    n_sets: int
    path: tuple[Trial, ...]
    last: tuple[Trial, ...]
    failed: tuple[Term, ...]

    def dropped(self, of_zeros: bool = False) -> list[str]:
        return [trial.term for trial in self.path[1:] if trial.of_zeros == of_zeros]


def select_by_likelihood(
    family: Family, rows: Rows, candidates: Sequence[Term], keys: Settings
) -> tuple[Submodel, Steps]:
    sets = sparse.own_sets(rows, [*variables_of(candidates), *keys.random_intercepts], family.part)
    likelihood = keys.model_copy(update={"estimation": "likelihood"})
    # A smooth has random effects, and the extra zeros can have none.
    terms = {
        False: list(candidates),
        True: list(without(candidates, ["year", *keys.smooths]) if family.inflated else ()),
    }
    n_curves: dict[str, int] = {}

    def measure(term: str, of_zeros: bool, before: Trial) -> Trial:
        counts, zero = (
            [other for other in terms[side] if (other.name, side) != (term, of_zeros)] for side in (False, True)
        )
        try:
            fit = fit_submodel(family, sets, counts, likelihood, selecting=True, zero=zero)
        except ModelError as error:
            if not term:
                raise
            return Trial(term, of_zeros, failure=Failure.of(error))
        size, value = fit.estimates.n_variances, -fit.criterion / 2
        if fit.smooths and not term:
            n_curves.update({smooth.name: smooth.n_parameters for smooth in fit.smooths.blocks})
        chi_square = max(2 * (before.log_likelihood - value), 0)
        p = ratio_p(chi_square, before.n_parameters - size, n_curves.get(term, 0)) if term else np.nan
        return Trial(term, of_zeros, size, value, fit.bic if keys.selection == "bic" else fit.aic, p)

    path, failed = [measure("", False, Trial())], []
    while True:
        kept = {side: ("year", *keys.always, *names_of(keys.factors_under(terms[side]))) for side in terms}
        trials = [measure(t.name, side, path[-1]) for side in terms for t in terms[side] if t.name not in kept[side]]
        failed += [Term.named(trial.term) for trial in trials if trial.failure]
        if keys.selection == "backward":
            best = max((trial for trial in trials if trial.p > keys.alpha), key=lambda trial: trial.p, default=None)
        else:
            better = (trial for trial in trials if trial.criterion < path[-1].criterion)
            best = min(better, key=lambda trial: trial.criterion, default=None)
        if best is None:
            final = fit_submodel(family, rows, terms[False], keys, zero=terms[True])
            return final, Steps(len(sets), tuple(path), tuple(trials), tuple(failed))
        path.append(best)
        terms[best.of_zeros].remove(Term.named(best.term))

"""Backward selection on type 3 tests."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from cpue_lib.errors import ModelError
from cpue_lib.model.fitting.families import Family
from cpue_lib.model.fitting.fitter import fit_submodel
from cpue_lib.model.fitting.glm import STATSMODELS_CELLS
from cpue_lib.model.fitting.rows import Rows
from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.settings.schema import Settings
from cpue_lib.settings.terms import Term, names_of


@dataclass(frozen=True, repr=False, eq=False)
class Run:
    terms: tuple[str, ...]
    n: int
    aic: float
    type3: pd.DataFrame


@dataclass(frozen=True, repr=False, eq=False)
class Backward:
    runs: tuple[Run, ...]
    dropped: tuple[str, ...]


def select_backward(
    family: Family, rows: Rows, candidates: Sequence[Term], keys: Settings
) -> tuple[Submodel, Backward]:
    terms, dropped, runs = list(candidates), [], []
    start = None
    while True:
        fit = fit_submodel(family, rows, terms, keys, selecting=True, start=start)
        assert fit.type3 is not None
        runs.append(Run(fit.terms, fit.n, fit.aic, fit.type3))
        tested = dict(zip(fit.type3.index.tolist(), fit.type3["p"].tolist(), strict=True))
        kept = ("year", *keys.always, *names_of(keys.factors_under(terms)))
        p_values = {term: tested.get(term.name, math.nan) for term in terms if term.name not in kept}
        if term := next((term for term, p in p_values.items() if math.isnan(p)), None):
            if not fit.design.null.size:
                raise ModelError(
                    f"'{term}' cannot be tested, since the likelihood has no maximum without it. "
                    "List it under `always`.",
                    kind="no_maximum",
                )
            others = [other for other in fit.design.terms_in(fit.design.null) if other != term]
            message = f"'{term}' adds nothing to {' and '.join(map(repr, others))}, so it cannot be tested. Remove one."
            raise ModelError(message, f"variables.{term}", "confounded")
        if max(p_values.values(), default=0) <= keys.alpha:
            break
        weakest = max(p_values, key=p_values.__getitem__)
        dropped.append(weakest.name)
        terms.remove(weakest)
        start = fit.estimates.eta if len(fit.rows) == len(fit.sets) else None
        # Two designs of a million sets do not fit in memory together.
        del fit
    pools = family.part == "binomial" and keys.binomial_rows == "final_cells"
    if pools or fit.estimates.maximum or (fit.estimates.statsmodels and fit.design.size <= STATSMODELS_CELLS):
        fit = fit_submodel(family, rows, terms, keys)
    return fit, Backward(tuple(runs), tuple(dropped))

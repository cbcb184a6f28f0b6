"""Fit one part of the model with given terms."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from cpue_lib.errors import ModelError
from cpue_lib.model.fitting import sparse
from cpue_lib.model.fitting.by_likelihood import fit_likelihood
from cpue_lib.model.fitting.by_year import fit_by_year
from cpue_lib.model.fitting.curvature import Pattern
from cpue_lib.model.fitting.design import Design
from cpue_lib.model.fitting.effects import RandomEffects
from cpue_lib.model.fitting.estimates import Estimates
from cpue_lib.model.fitting.families import ExtraZeros, Family, Lognormal
from cpue_lib.model.fitting.fields import Fields
from cpue_lib.model.fitting.glm import fit_glm
from cpue_lib.model.fitting.pseudo_likelihood import fit_pseudo_likelihood
from cpue_lib.model.fitting.reml import fit_reml
from cpue_lib.model.fitting.rows import Rows
from cpue_lib.model.fitting.smooths import Smooths
from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.model.fitting.thin_cells import ThinCells
from cpue_lib.model.terms.field import Mesh
from cpue_lib.settings.data_keys import FOR_BLANK_NUMBERS
from cpue_lib.settings.schema import Settings
from cpue_lib.settings.spatial_keys import POSITION
from cpue_lib.settings.terms import YEAR, Term, names_of, terms_named, variables_of, with_main_effects


def fit_submodel(
    family: Family,
    available: Rows,
    terms: Sequence[Term],
    keys: Settings,
    *,
    selecting: bool = False,
    final: bool = True,
    start: np.ndarray | None = None,
    zero: Sequence[Term] = (),
    mesh: Mesh | None = None,
    weights: Callable[[np.ndarray], np.ndarray] | None = None,
) -> Submodel:
    """Fit `terms`, whose year interactions may be random, the settings' random intercepts, and any `mesh`'s fields.

    `final_cells` does not pool while `selecting`, and only a `final` fit goes through statsmodels. `weights` gives
    the precision of a lognormal set from its year.
    """
    terms = with_main_effects([YEAR, *terms])
    fixed = tuple(term for term in terms if not keys.is_random(term))
    random = (*filter(keys.is_random, terms), *terms_named(keys.random_intercepts))
    zero = with_main_effects(zero) if family.inflated else ()
    used = variables_of([*fixed, *random, *zero])
    sets = rows = sparse.own_sets(available, used, family.part)
    require_sets(sets, used)
    thin, additive = None, None
    if keys.is_predicted and not family.inflated:
        thin, others = ThinCells.of(sets, fixed, family.part)
    if thin and len(others):
        plain = [term for term in terms if not (term.has_year and term.is_interaction)]
        additive = fit_submodel(family, available, plain, keys, final=False, mesh=mesh, weights=weights)
        sets = rows = others
    else:
        sparse.refuse_thin_years(sets, fixed, family.part, keys.is_predicted)
    if family.part == "binomial":
        rows = sparse.softened(sets, variables_of(fixed))
        pooling = "sets" if keys.by_likelihood else keys.binomial_rows
        if pooling == "cells":
            rows = rows.pooled(list(rows.frame.columns))
        else:
            rows = (
                rows.pooled(used)
                if pooling == "final_cells" and not selecting
                else rows.compressed([*used, *(POSITION if mesh else ())])
            )
    design = Design.of(rows.frame, fixed, rows.trials * rows.count, keys.variables)
    if weights:
        sets = rows = replace(rows, trials=weights(np.asarray(rows.frame["year"], dtype=float)))
    if rows.n == design.rank and (family.part != "binomial" or random):
        error = ModelError(
            f"its {rows.n:,} observation{'s are' if rows.n > 1 else ' is'} too few for {', '.join(names_of(fixed))}: "
            "no degrees of freedom are left. "
            "Use fewer variables or levels. If year alone is too much, the species is too rare for an index.",
            kind="too_few",
        )
        error.sets = sets.frame.index.tolist()
        raise error
    sparse.refuse_confounded(sets, variables_of(fixed))
    effects = RandomEffects(rows, random) if random else None
    if mesh and keys.spatial:
        effects = Fields(rows, random, mesh, keys.spatial.yearly != "none", keys.spatial.yearly == "trend")
    smooths = Smooths.of_design(design, rows.frame)
    # The predictor of a like fit saves iterations, if it is of these very rows.
    near = start if start is not None and len(start) == len(rows) == len(sets) else None
    zeros, extra = Design.of(rows.frame, zero, specs=keys.variables) if family.inflated else None, None
    try:
        if keys.by_likelihood or smooths:
            # A dispersion that is given spares a saturated start the complaint that it has none.
            family = replace(family, dispersion=1.0) if family.part == "binomial" else family
            estimates, extra, family = fit_likelihood(
                family, design, zeros, rows, effects, smooths, final and not selecting
            )
        else:
            estimates, family = _estimate(family, design, rows, effects, keys, final and not selecting, near)
    except np.linalg.LinAlgError:
        raise ModelError(
            f"{', '.join(names_of(terms))} are too nearly collinear to be fitted. Remove one of them.",
            kind="confounded",
        ) from None
    except ModelError as error:
        error.sets = sets.frame.index[sets.alike(rows.take(np.array(error.sets, dtype=int)), used)].tolist()
        raise
    inflation = Submodel(ExtraZeros(), tuple(zero), (), sets, rows, zeros, extra, None) if zeros and extra else None
    return Submodel(
        family, fixed, random, sets, rows, design, estimates, effects, inflation, smooths, thin=thin, additive=additive
    )


def require_sets(sets: Rows, variables: Sequence[str]) -> None:
    if not len(sets):
        raise ModelError(
            f"no usable set has a value for each of {', '.join(variables)}. "
            f"Remove the variable that is most often blank or, if it is a factor, give it a `missing` level. "
            f"{FOR_BLANK_NUMBERS}",
            kind="too_few",
        )


def _estimate(
    family: Family,
    design: Design,
    rows: Rows,
    effects: RandomEffects | None,
    keys: Settings,
    final: bool,
    near: np.ndarray | None,
) -> tuple[Estimates, Family]:
    dispersion = keys.binomial_dispersion if family.part == "binomial" else "estimated"
    by_year = dispersion == "by_year" and rows.n > design.rank
    family = replace(family, dispersion=1.0) if dispersion == "fixed" else family
    start, family = fit_glm(design, rows, family, final and not (effects or by_year), near)
    if effects and isinstance(family, Lognormal):
        return fit_reml(design.matrix, rows.y, rows.trials, rows.count, Pattern(effects)), family
    if effects:
        known, pattern = dispersion == "fixed", Pattern(effects)
        return fit_pseudo_likelihood(
            rows, family, start.eta, lambda z, w, last: fit_reml(design.matrix, z, w, rows.count, pattern, known, last)
        ), family
    if by_year:
        return fit_pseudo_likelihood(
            rows, family, start.eta, lambda z, w, _: fit_by_year(design.X, z, w, rows.count, rows.frame["year"])
        ), family
    return start, family

"""What the paper says of how each part was fitted: what it left out, and what ran to a limit."""

from collections.abc import Iterator

import numpy as np

from cpue_lib.data.notes import Note
from cpue_lib.model.fitting.families import Lognormal
from cpue_lib.model.fitting.maximum import SETTLED
from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.model.selection.criteria import Steps
from cpue_lib.model.selection.forward import AIC_MARGIN, Forward
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording import naming
from cpue_lib.wording.text import listing, mains_of, percent

LAPLACE_VARIANCE = 25


def of_the_parts(analysis: Analysis) -> Iterator[Note]:
    settings = analysis.settings
    for part, selected in analysis.result.parts.items():
        model = selected.model
        if model is None:
            continue
        name = model.family.title
        if selected.omitted:
            yield Note(f"The {name} omits {naming.terms(settings, selected.omitted)}, of which it had only one level.")
        blank = selected.available.frame[list(mains_of(selected.used))].isna()
        if blank.any(axis=None):
            yield Note(
                f"The final {name} left out {naming.n_units(settings, blank.any(axis=1).sum())} with no value for "
                f"{listing(map(settings.label_of, blank.columns[blank.any()]), 'or')}."
            )
        if part == "binomial" and model.residual_df == 0 and not settings.by_likelihood:
            yield Note(f"The {name} has no residual degrees of freedom, so its dispersion was set to 1.")
        if model.design.null.size:
            aliased = naming.terms(settings, model.design.terms_in(model.design.null))
            yield Note(
                f"In the {name}, {model.design.null.shape[1]} of the coefficients of {aliased} could not be estimated "
                "separately; degrees of freedom count only the others."
            )
        if zero := [term for term in model.random if model.variances[term] == 0]:
            yield Note(f"In the {name}, the variance of {naming.terms(settings, zero)} was estimated as zero.")
        for key, which in (("sd", "lasting field"), ("trend_sd", "trend field"), ("yearly_sd", "yearly fields")):
            if model.fields.get(key) == 0:
                yield Note(f"In the {name}, the standard deviation of the {which} was estimated as zero.")
        yield from _limits(analysis, model)
        if isinstance(steps := selected.selection, Steps) and steps.n_sets < len(model.sets):
            yield Note(
                f"The steps for the {name} used the {naming.n_units(settings, steps.n_sets)} that had a value for "
                f"every candidate; its final fit used {len(model.sets):,}."
            )
        if isinstance(selected.selection, Forward):
            yield from _forward(analysis, model, selected.selection)


def _limits(analysis: Analysis, model: Submodel) -> Iterator[Note]:
    """Parameters that were not estimated freely."""
    found, name = model.estimates.maximum, model.family.title
    kind = model.family.shape_name
    if not found:
        if model.random and not np.isnan(model.family.shape):
            yield Note(
                f"The {kind} of the {name} comes from the fit without its random terms, and so also holds their "
                f"variation.",
                True,
                "Use `estimation: likelihood`, which estimates them together.",
            )
        return
    if wide := [term for term in model.random if model.variances[term] > LAPLACE_VARIANCE]:
        yield Note(
            f"In the {name}, the variance of {naming.terms(analysis.settings, wide)} is so large "
            f"({max(model.variances[term] for term in wide):.0f}) that the Laplace approximation, and with it the "
            "index’s level, cannot be relied on. That can happen when most levels never have a catch.",
            True,
            "Compare the index without that term, or keep only the ground where the species occurs.",
        )
    if found.at_bound[found.marginal.own].any():
        limit = "the counts are Poisson to all purposes" if kind == "shape" else "it was held"
        yield Note(f"The {kind} of the {name} ran to its limit, where {limit}.")
    if model.zero and (settled := np.abs(model.zero.estimates.eta) >= SETTLED).any():
        where = "" if settled.all() else f" for {percent(settled.mean())} of the {naming.units(analysis.settings)}"
        ends = listing(np.unique(1 * (model.zero.estimates.eta[settled] > 0)), "or")
        yield Note(f"The chance of an extra zero ran to its limit of {ends}{where}, and was taken as known there.")


def _forward(analysis: Analysis, model: Submodel, forward: Forward) -> Iterator[Note]:
    settings, name = analysis.settings, model.family.title
    if forward.n_sets < len(model.sets):
        yield Note(
            f"The steps for the {name} used the {naming.n_units(settings, forward.n_sets)} that had a value for every "
            f"candidate; its final fit used {len(model.sets):,}."
        )
    for trial in forward.trials:
        if trial.term is None:
            continue
        term = settings.label_of(trial.term)
        if trial.failure:
            yield Note(f"The {name} could not be fitted with {term} as a random term.")
        elif not (isinstance(model.family, Lognormal) or settings.by_likelihood) and trial.test:
            favoured = trial.aic <= forward.trials[0].aic - AIC_MARGIN
            if favoured != (trial.test.p < settings.alpha):
                verdicts = "favors it, but its likelihood-ratio test is not" if favoured else (
                    "rejects it, but its likelihood-ratio test is")  # fmt: skip
                yield Note(
                    f"The two criteria disagree on {term} in the {name}: the pseudo-likelihood AIC {verdicts} "
                    "significant.",
                    True,
                    "Compare the index under `random_selection: stepwise`.",
                )

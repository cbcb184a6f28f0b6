"""What the sparse-data rules did, what ran to a limit, and what weakens the index."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cpue_lib.model.analysis import Selected
from cpue_lib.model.bootstrap import FEW_CLUSTERS
from cpue_lib.model.fitting import sparse
from cpue_lib.model.fitting.families.positive import Lognormal
from cpue_lib.model.fitting.maximum import SETTLED
from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.model.index.domain import places_of
from cpue_lib.model.selection.criteria import Steps
from cpue_lib.model.selection.forward import AIC_MARGIN, Forward
from cpue_lib.review.checks.check import TREND_GAP
from cpue_lib.review.checks.fit import binomial_levels
from cpue_lib.review.checks.uncertainty import FEW_DF
from cpue_lib.review.diagnostics.curves import shares_beyond
from cpue_lib.series.comparing import trends
from cpue_lib.settings.schema import Settings
from cpue_lib.settings.terms import Term, variables_of
from cpue_lib.study.analysis import Analysis
from cpue_lib.study.refit import Changes

BEYOND_CURVE, UNEQUAL_SPREADS = 0.05, 20
LARGE_LEVEL, NEARLY_ALWAYS = 30, 0.98
LARGE_LOGIT_VARIANCE, LAPLACE_VARIANCE = 1.0, 25


@dataclass(frozen=True)
class Notice:
    """Something that the paper must say. Its words are the passage `note_NAME` of the wording files."""

    name: str
    warning: bool
    measures: Mapping[str, Any]


def statement(name: str, /, **measures: Any) -> Notice:
    return Notice(name, False, measures)


def caution(name: str, /, **measures: Any) -> Notice:
    return Notice(name, True, measures)


def range_notices(within: sparse.Range) -> Iterator[Notice]:
    """Yield what is known before anything is fitted."""
    if within.empty_years:
        yield statement("empty_years", empty=within.empty_years, n=(~within.in_caught_year).sum())
    if within.outside:
        yield statement("outside_range", levels=within.outside, least=sparse.LEAST_EXPECTED)


def fit_notices(analysis: Analysis) -> Iterator[Notice]:
    yield from _years(analysis)
    yield from _levels(analysis)
    for selected in analysis.result.parts.values():
        for notice in _part(analysis.settings, selected, selected.model) if selected.model else ():
            yield replace(notice, measures={"fit": selected.model, **notice.measures})
    yield from _thin_cells(analysis)
    yield from _bootstrap(analysis)
    yield from _shrinkage(analysis) if analysis.settings.is_predicted else _margins(analysis)
    if (df := analysis.result.lo_df) and df < FEW_DF:
        yield caution("few_df", df=df, by_containment=analysis.by_containment)
    yield from _extrapolation(analysis)
    yield from _smooths(analysis)


def _years(analysis: Analysis) -> Iterator[Notice]:
    result, table = analysis.result, analysis.series.estimates
    if certain := list(result.certain_years):
        yield statement("certain_years", certain=certain, only_modeled=(table["frequency"][certain] < 1).any())
    lost, fitted = table[table["index"].isna()], set(result.amount.design.codings["year"].levels)
    if unrecorded := [year for year in lost.index if year not in fitted or np.isnan(lost["p"][year])]:
        yield caution("unrecorded_years", lost=unrecorded)
    if unstable := [year for year in lost.index if year not in unrecorded]:
        yield caution("unstable_years", lost=unstable)


def _levels(analysis: Analysis) -> Iterator[Notice]:
    levels = binomial_levels(model) if (model := analysis.result.binomial) else []
    if pure := [level for level in levels if level.n_positive in (0, level.n)]:
        yield statement("one_outcome", levels=pure)
    full = [level for level in levels if level.n >= LARGE_LEVEL and level.n_positive >= NEARLY_ALWAYS * level.n]
    if full and not analysis.settings.is_predicted:
        yield caution("nearly_always", levels=full, least=NEARLY_ALWAYS)


def _part(settings: Settings, selected: Selected, model: Submodel) -> Iterator[Notice]:
    if selected.omitted:
        yield statement("omitted", terms=selected.omitted)
    if (blank := selected.available.frame[list(selected.used)].isna()).any(axis=None):
        yield statement("blanks", n=blank.any(axis=1).sum(), terms=list(blank.columns[blank.any()]))
    if model.part == "binomial" and model.residual_df == 0 and not settings.by_likelihood:
        yield statement("no_residual_df")
    if (null := model.design.null).size and not model.thin:
        yield statement("aliased", n=null.shape[1], terms=model.design.terms_in(null))
    if flat := [term for term in model.random if model.variances[term] == 0]:
        yield statement("zero_variance", terms=flat)
    yield from (
        statement("flat_field", which=key) for key in ("sd", "trend_sd", "yearly_sd") if model.fields.get(key) == 0
    )
    yield from _limits(model)
    if isinstance(steps := selected.selection, Steps | Forward) and steps.n_sets < len(model.sets):
        yield statement("fewer_in_steps", in_steps=steps.n_sets, in_final=len(model.sets))
    if isinstance(steps, Forward):
        yield from _random_trials(settings, model, steps)


def _limits(model: Submodel) -> Iterator[Notice]:
    """Yield the parameters that were not estimated freely."""
    if not (maximum := model.estimates.maximum):
        if model.random and not np.isnan(model.family.shape):
            yield caution("shape_apart")
        return
    if wide := [term for term in model.random if model.variances[term] > LAPLACE_VARIANCE]:
        yield caution("wide_variance", terms=wide, variance=max(model.variances[term] for term in wide))
    if maximum.at_bound[maximum.marginal.of_family].any():
        yield statement("shape_at_limit")
    if model.zero and (settled := np.abs(eta := model.zero.estimates.eta) >= SETTLED).any():
        yield statement("zeros_at_limit", share=settled.mean(), ends=np.unique(eta[settled] > 0).astype(int).tolist())


def _random_trials(settings: Settings, model: Submodel, forward: Forward) -> Iterator[Notice]:
    for trial in (trial for trial in forward.trials if trial.term):
        if trial.failure:
            yield statement("random_failed", term=trial.term)
        elif not (isinstance(model.family, Lognormal) or settings.by_likelihood) and trial.test:
            favored = trial.aic <= forward.trials[0].aic - AIC_MARGIN
            if favored != (trial.test.p < settings.alpha):
                yield caution("criteria_disagree", term=trial.term, favored=favored)


def _thin_cells(analysis: Analysis) -> Iterator[Notice]:
    result = analysis.result
    for model in (model for model in result.models if model.thin and model.additive):
        assert model.thin
        assert model.additive
        places = places_of(result.problem, result.models, result.species_range)
        years: Any = model.additive.design.codings["year"].levels
        cells = [(places.of(year).weights, model.thin.at(places.of(year).frame, year)) for year in years]
        unknown = [weights @ np.isnan(entries) for weights, entries in cells]
        sure = sum(int((table.abs() > 0).sum().sum()) for table in model.thin.tables.values())
        yield statement(
            "thin_cells",
            fit=model,
            terms=list(model.thin.tables),
            n_sure=sure,
            most=max(unknown),
            mean=np.mean(unknown),
        )


def _bootstrap(analysis: Analysis) -> Iterator[Notice]:
    resampled, spec = analysis.resampled, analysis.settings.bootstrap
    if not (resampled and spec):
        return
    if resampled.failed:
        yield Notice("failed_resamples", resampled.failed > spec.replicates / 20, {"n": resampled.failed})
    if spec.cluster and resampled.fewest < FEW_CLUSTERS:
        yield caution("few_clusters", n=resampled.fewest)
    if resampled.held:
        yield caution("held_levels", terms=resampled.held)


def _shrinkage(analysis: Analysis) -> Iterator[Notice]:
    if any(term.is_interaction for model in analysis.result.models for term in model.intercepts):
        unshrunk = analysis.trial(Changes({"year_interactions": "fixed"}))
        if unshrunk is not None and abs((slopes := trends(analysis.series.scaled, unshrunk)).gap) >= TREND_GAP:
            yield caution("shrinkage", slopes=slopes)


def _margins(analysis: Analysis) -> Iterator[Notice]:
    settings, strata, binomial = analysis.settings, analysis.settings.strata, analysis.result.binomial
    by_area = [model for model in analysis.result.models if settings.margins.of(model.part) == "area"]
    if unweighted := [model.family.title for model in by_area if strata and strata.variable not in model.terms]:
        yield caution("unweighted", titles=unweighted)
    if binomial and (variance := sum(binomial.variances[term] for term in binomial.random)) > LARGE_LOGIT_VARIANCE:
        yield caution("logit_variance", variance=variance)


def _extrapolation(analysis: Analysis) -> Iterator[Notice]:
    settings, domain, models = analysis.settings, analysis.sample.domain, analysis.result.models
    used = variables_of(term for model in models for term in model.fixed_terms)
    if unused := [name for name in settings.at if name not in (*used, *settings.random_intercepts)]:
        yield statement("held_unused", terms=unused)
    for name in (
        name
        for name in used
        if name != "year" and settings.variables[name].is_numeric and not settings.variables[name].is_surface
    ):
        # The part with the most sets has the widest range.
        fitted = next(model.sets.frame[name] for model in models if name in variables_of(model.fixed_terms))
        if name in settings.at and not fitted.min() <= float(settings.at[name]) <= fitted.max():
            yield caution("held_beyond", term=name)
        elif domain and settings.is_predicted and name not in settings.at and not settings.variables[name].by:
            beyond = ~domain.variables[name].between(fitted.min(), fitted.max()).to_numpy()
            if beyond.any():
                yield caution("extrapolation", term=name, share=domain.area[beyond].sum() / domain.area.sum())


def _separates(model: Submodel, term: Term) -> bool:
    """Whether nearly every set's outcome is fitted as certain, and this term is why."""
    certain = (np.abs(model.estimates.eta) > SETTLED).mean() > 0.9
    return bool(certain and model.contribution(model.sets.frame, term).std() > SETTLED)


def _smooths(analysis: Analysis) -> Iterator[Notice]:
    settings, seen = analysis.settings, set()
    for model in analysis.result.models:
        for smooth in filter(None, map(model.smooth, model.edf)):
            name, spec, x = smooth.name, smooth.straight.spec, model.sets.frame[smooth.name].to_numpy()
            if smooth.basis.k < spec.basis_size:
                yield statement("few_values", fit=model, term=name, k=smooth.basis.k, n=len(np.unique(x)))
            if spec.by and (n_straight := len(smooth.sizes) - smooth.n_parameters):
                yield statement("straight_levels", fit=model, term=name, by=spec.by, n=n_straight)
            if model.part == "binomial" and _separates(model, smooth):
                yield caution("smooth_separates", fit=model, term=name)
            # The part with the most sets comes first, and has the widest range.
            if name in seen:
                continue
            seen.add(name)
            low, high = sorted([x.real.std(), x.imag.std()])
            if spec.is_surface and high > UNEQUAL_SPREADS * low > 0:
                yield caution("unequal_spreads", term=name, ratio=high / low)
            if settings.is_predicted and (spec.by or spec.is_surface) and not spec.cyclic and name not in settings.at:
                shares = shares_beyond(analysis.result, model, smooth)
                if large := {key: share for key, share in shares.items() if share > BEYOND_CURVE}:
                    years = [key for key in large if key is not None]
                    yield caution("beyond_smooth", term=name, by=spec.by, share=max(large.values()), beyond=years)

"""Facts about the fitted models of one analysis, which a passage knows as `fits`."""

import math
from functools import cached_property
from typing import Any

from cpue_lib.model.fitting.families.binomial import Binomial
from cpue_lib.model.fitting.families.counts import NegativeBinomial, Poisson
from cpue_lib.model.fitting.families.positive import Lognormal
from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.model.index.domain import held_values
from cpue_lib.model.selection.forward import AIC_MARGIN, MANY_LEVELS, SETS_PER_DF, Barrier, Forward
from cpue_lib.review.diagnostics.predictive import amount_residuals, deviance_explained, is_overdispersed_poisson, zeros
from cpue_lib.review.diagnostics.shape import Shape, residual_shape
from cpue_lib.settings.terms import YEAR, terms_named, variables_of
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording import naming
from cpue_lib.wording.expressions import ExpressionWords


class FitFacts:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._settings, result = analysis, analysis.settings, analysis.result
        self.models, self.amount, self.binomial, self.rho = result.models, result.amount, result.binomial, result.rho
        self.is_lognormal = isinstance(result.amount.family, Lognormal)
        self.has_shape = not math.isnan(result.amount.family.shape)
        self.is_overdispersed_poisson = is_overdispersed_poisson(result.amount)
        self.has_random = any(model.random for model in result.models)
        self.has_effects = any(model.effects for model in result.models)
        self.has_random_interaction = any(term.is_interaction for model in result.models for term in model.intercepts)
        self.has_trend_field = any("trend_sd" in model.fields for model in result.models)
        self.has_levels_outside = bool(result.species_range.outside)
        self.is_year_alone = all(model.fixed_terms == (YEAR,) for model in result.models)
        self.variables = variables_of(
            term for model in result.models for term in (*model.fixed_terms, *model.intercepts)
        )
        self.by_containment, self.resampled = analysis.by_containment, analysis.resampled
        self.space, self.choice = analysis.sample.space, analysis.sample.choice
        self.is_first = analysis is analysis.peers[0]
        self._forward = [part.selection for part in result.parts.values() if isinstance(part.selection, Forward)]
        self.always = [name for name in self._settings.always if name != "year"]
        self.rules = {"many_levels": MANY_LEVELS, "sets_per_df": SETS_PER_DF, "aic_margin": AIC_MARGIN}

    @property
    def has_factors(self) -> bool:
        """Whether a final model has a fixed factor besides year."""
        return any(name in self._analysis.factors[1:] for model in self.models for name in variables_of(model.fixed))

    @property
    def change_in_variance(self) -> float:
        """In percent a year."""
        return 100 * math.expm1(self.amount.spread.slope) if self.amount.spread else 0.0

    @property
    def has_covariates(self) -> bool:
        return any(spec.is_numeric for spec in self._settings.offered.values())

    @property
    def smooths(self) -> dict[str, list[tuple[str, float, int]]]:
        """By part, the name of each smooth, its effective degrees of freedom, and the number of its curves."""
        return {model.part: [(name, edf.sum(), len(edf)) for name, edf in model.edf.items()] for model in self.models}

    @property
    def kinds_of_smooth(self) -> set[str]:
        """Which of curve, cyclic, surface and by are among the smooths on offer."""
        specs = self._settings.smooths.values()
        kinds = {"cyclic" if spec.cyclic else "surface" if spec.is_surface else "curve" for spec in specs}
        return kinds | {"by" for spec in specs if spec.by}

    @property
    def residual_shape(self) -> Shape | None:
        return residual_shape(amount_residuals(self._analysis.result))

    @cached_property
    def explained(self) -> dict[str, float | None]:
        """By part, the share of the deviance that its model explains."""
        return {model.part: deviance_explained(self._analysis.result, model) for model in self.models}

    @property
    def zeros(self) -> tuple[float, float] | None:
        """The observed and predicted shares of sets with no catch, in a model that has no part for them."""
        is_whole = len(self.amount.sets) == len(self._analysis.sets) or not self._settings.is_confidential
        return zeros(self._analysis.result) if not self._settings.is_delta and is_whole else None

    @property
    def shows_aic(self) -> bool:
        """Whether an AIC chose anything, or is one that other programs would give too."""
        by_aic = self._settings.selection in ("aic", "bic") or any(forward.trials for forward in self._forward)
        return by_aic or self._settings.by_likelihood

    @property
    def flat_terms(self) -> dict[str, list[str]]:
        """By submodel, the random terms whose variance is zero to all purposes."""
        flat = {model.family.title: [t for t in model.random if model.variances[t] < 1e-6] for model in self.models}
        return {title: terms for title, terms in flat.items() if terms}

    @property
    def spreads(self) -> dict[str, dict[str, float]]:
        """By part, what describes its spread: a range of dispersions, a log likelihood, a shape, or a variance."""
        return {model.part: _spread(model) for model in self.models}

    @property
    def held(self) -> dict[str, object]:
        """The variables of the model that the index holds at one value."""
        return {
            name: value for name, value in held_values(self._analysis.result.problem).items() if name in self.variables
        }

    @property
    def weightings(self) -> list[tuple[str, str]]:
        """The title and margins of each model that has a factor besides year to average over."""

        def margins(model: Submodel) -> str:
            given, strata = self._settings.margins.of(model.part), self._settings.strata
            return "observed" if given == "area" and not (strata and strata.variable in model.terms) else given

        weighed = (model for model in self.models if sum(bool(one.levels) for one in model.design.codings.values()) > 1)
        return [(model.family.title, margins(model)) for model in weighed]

    @property
    def domain(self) -> dict[str, Any] | None:
        if not (domain := self._analysis.sample.domain):
            return None
        in_km2 = naming.in_km2(self._settings)
        return {
            "n_cells": round(len(domain.area) / domain.n_years),
            "area": domain.area.sum() / domain.n_years,
            "has_areas": domain.has_areas,
            "in_km2": in_km2,
        }

    @property
    def cluster(self) -> str:
        """What the bootstrap's clusters are, in words."""
        spec = self._settings.bootstrap
        return ExpressionWords(self._settings).of(spec.cluster) if spec and spec.cluster else ""

    @property
    def misses_a_stratum(self) -> bool:
        return self._analysis.index["design_mean"].hasnans

    @property
    def has_candidates(self) -> bool:
        return not set(self._settings.variables) <= set(self._settings.random_intercepts)

    @property
    def barred_many_levels(self) -> bool:
        steps = (step for forward in self._forward for step in forward.steps)
        return any(candidate.barrier is Barrier.MANY_LEVELS for step in steps for candidate in step.candidates)

    @property
    def interactions(self) -> dict[str, Any]:
        """The interactions that were tried `by_aic` and `stepwise`, and what kinds the stepwise ones are."""
        settings, terms = self._settings, terms_named(self._settings.interactions)
        by_aic = [term for term in terms if settings.is_random(term) and settings.random_selection == "aic"]
        stepwise = [term for term in terms if term not in by_aic]
        equally = "equal" in settings.averaged.model_dump().values()
        return {
            "by_aic": by_aic,
            "stepwise": stepwise,
            "weighted_equally": equally and not all(map(settings.is_random, stepwise)),
            "fixed_with_year": any(term.has_year and not settings.is_random(term) for term in stepwise),
            "random": any(map(settings.is_random, stepwise)),
        }

    @property
    def by_pseudo_likelihood(self) -> list[Submodel]:
        return [model for model in self.models if not isinstance(model.family, Lognormal)]

    @property
    def compared_pseudo_likelihoods(self) -> bool:
        parts = self._analysis.result.parts
        return any(getattr(parts[model.part].selection, "trials", ()) for model in self.by_pseudo_likelihood)


def _spread(model: Submodel) -> dict[str, float]:
    family, variances, maximum = model.family, model.variances, model.estimates.maximum
    if "residual" not in variances:
        return {"least": min(variances.values()), "most": max(variances.values())}
    if maximum and isinstance(family, Binomial | Poisson):
        return {"log_likelihood": maximum.log_likelihood}
    if isinstance(family, NegativeBinomial) and (maximum or not model.random):
        return {"shape": family.shape}
    return ({} if math.isnan(family.shape) else {"shape": family.shape}) | {"variance": variances["residual"]}

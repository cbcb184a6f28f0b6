"""The keys that choose the statistical method."""

from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from cpue_lib.settings.spatial_keys import Spatial
from cpue_lib.settings.terms import Term
from cpue_lib.settings.values import Code, Composed, Expression, Number, Positive, Section, Text, Texts, Whole, as_tuple

Part = Literal["binomial", "positive", "catch", "zero"]
FamilyName = Literal[
    "delta_lognormal",
    "delta_gamma",
    "poisson",
    "negative_binomial",
    "tweedie",
    "zero_inflated_poisson",
    "zero_inflated_negative_binomial",
]

Diagnostic = Literal["steps", "influence", "residuals", "area_trends", "retrospective", "leave_out", "finer_mesh"]
Margin = Literal["equal", "observed", "area", "predicted"]
PARTS: tuple[Part, ...] = ("binomial", "positive")


def _as_term(text: str) -> str:
    return Term.named(text).name


Terms = Annotated[tuple[Annotated[Text, AfterValidator(_as_term)], ...], BeforeValidator(as_tuple)]


class ByPart(Section):
    """One value for both parts, or one for each. A one-model family takes that of `catch` or `positive`."""

    @classmethod
    def from_short_form(cls, given: Any) -> Any:
        if isinstance(given, dict) and "catch" in given and not given.keys() & set(PARTS):
            return dict.fromkeys(PARTS, given["catch"]) | {key: value for key, value in given.items() if key != "catch"}
        return dict.fromkeys(PARTS, given) if isinstance(given, str | list | tuple) else given

    def of(self, part: Part) -> Any:
        return getattr(self, "positive" if part == "catch" else part)


class Margins(ByPart):
    binomial: Margin = "equal"
    """The margins of the binomial submodel."""
    positive: Margin = "observed"
    """The margins of the positive submodel, or of a family's one model."""

    @classmethod
    def predicted(cls) -> "Margins":
        return cls(binomial="predicted", positive="predicted")


class GivenTerms(ByPart):
    binomial: Terms
    """The terms of the binomial submodel."""
    positive: Terms
    """The terms of the positive submodel, or of a family's one model."""
    zero: Terms = ()
    """The terms of the extra zeros, in a zero-inflated family."""


class Strata(Section):
    variable: Text = "area"
    """The factor whose levels are the strata."""
    areas: Annotated[
        Annotated[dict[Annotated[str, Composed], Positive], Field(min_length=1), Tag("")] | Annotated[Text, Tag(" ")],
        Discriminator(lambda given: " " if isinstance(given, str) else ""),
    ]
    """The area of each stratum, in any one unit, or the column that holds it."""

    def of(self, level: object) -> float:
        """A stratum's area, once a column of them has been read."""
        assert isinstance(self.areas, dict)
        return self.areas[str(level)]


class Bootstrap(Section):
    replicates: Annotated[Whole, Field(ge=20, le=100_000)] = 500
    """The number of resamples."""
    cluster: Expression | None = None
    """The column of trips or vessels to resample; single sets by default."""
    report: Literal["beside", "instead"] = "beside"
    """Whether its CVs and limits stand beside the model's or replace them."""

    @classmethod
    def from_short_form(cls, given: Any) -> Any:
        return {} if given is True or given in ("true", "yes") else given


def _all_or(choices: Any) -> BeforeValidator:
    return BeforeValidator(lambda given: get_args(choices) if given == "all" else as_tuple(given))


class ModelKeys(Section):
    family: FamilyName = "delta_lognormal"
    """The error distribution."""
    estimation: Literal["pseudo_likelihood", "likelihood"] = "pseudo_likelihood"
    """As the SAS macros fit, or by maximum likelihood as glmmTMB does."""
    bias_correction: bool = True
    """Under likelihood, make a predicted index the mean over what the random effects could be."""
    selection: Literal["backward", "forward", "aic", "bic", "none"] = "backward"
    """How the terms are chosen."""
    alpha: Annotated[Number, Field(gt=0, lt=1)] = 0.05
    """The significance level for selection."""
    always: Texts = ()
    """Variables kept in both submodels, whatever selection finds."""
    terms: GivenTerms | None = None
    """The terms to fit with `selection: none`."""
    interactions: Terms = ()
    """Interactions for forward selection to try, such as year*area."""
    year_first: bool = True
    """Enter year before the other variables in forward selection."""
    min_reduction: Annotated[Number, Field(ge=0, le=100)] = 1
    """The least percent fall in deviance/DF with which a term enters."""
    reduction_base: Literal["previous", "null_model"] = "previous"
    """The model whose deviance/DF that percentage refers to."""
    random_selection: Literal["stepwise", "aic"] = "stepwise"
    """How year interactions are chosen."""
    binomial_rows: Literal["sets", "cells", "final_cells"] = "sets"
    """The rows of the binomial submodel: sets, or events/trials pooled by factors."""
    binomial_dispersion: Literal["estimated", "fixed", "by_year"] = "estimated"
    """One estimated dispersion, a dispersion of 1, or one for each year with Kenward-Roger."""
    positive_dispersion: Literal["constant", "trend"] = "constant"
    """Whether the variance of the lognormal submodel is constant, or its log is a line in the year."""
    margins: Margins = Margins()
    """How least-squares means weight the levels of other factors; or `predicted`, the mean over sets or a domain."""
    at: dict[str, Code] = {}
    """Variables to hold at one level or value, as in {area: North, depth: 50}."""
    back_transform: Literal["lo", "half_variance"] = "lo"
    """How the least-squares mean of ln CPUE is returned to the scale of CPUE."""
    year_interactions: Literal["random", "fixed"] = "random"
    """Whether an interaction with year is a random intercept for each combination, or a fixed term."""
    variance: Literal["independent", "correlated", "goodman"] = "independent"
    """The form of the index's variance."""
    lo_df: Literal["residual", "containment"] = "residual"
    """The degrees of freedom of the bias correction."""
    limit_multiplier: Annotated[Positive, Field(le=10)] = 2
    """The number of log-scale standard errors to each confidence limit."""
    strata: Strata | None = None
    """Stratum areas, for `margins: area` or `predicted`, and a design-based mean."""
    bootstrap: Bootstrap | None = None
    """Resample the sets and refit the final model."""
    spatial: Spatial | None = None
    """Spatial fields, lasting and yearly. `{}` is enough."""
    diagnostics: Annotated[tuple[Diagnostic, ...], _all_or(Diagnostic)] = ()
    """Further diagnostics for the appendix, or `all`."""
    compare_families: Annotated[tuple[FamilyName, ...], _all_or(FamilyName)] = ()
    """Families to fit, overlay and cross-validate, or `all`."""
    seed: Annotated[Whole, Field(ge=0)] = 1
    """The seed of the bootstrap, the cross-validation and the quantile residuals."""

    @property
    def is_delta(self) -> bool:
        return self.family.startswith("delta")

    @property
    def is_inflated(self) -> bool:
        return self.family.startswith("zero_inflated")

    @property
    def by_likelihood(self) -> bool:
        return self.estimation == "likelihood" or self.is_inflated or self.spatial is not None

    @property
    def parts(self) -> tuple[Part, ...]:
        return PARTS if self.is_delta else ("catch",)

    def is_random(self, term: Term) -> bool:
        """Whether this is an interaction that is fitted as random intercepts."""
        return self.year_interactions == "random" and term.is_interaction and term.has_year

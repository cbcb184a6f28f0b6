"""The keys that choose the statistical method."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from cpue_lib.settings.values import Number, Positive, Section, Text, Texts, as_tuple

Part = Literal["binomial", "positive"]
PARTS: tuple[Part, ...] = ("binomial", "positive")


def _as_term(text: str) -> str:
    return "*".join(name.strip() for name in text.split("*"))


Terms = Annotated[tuple[Annotated[Text, AfterValidator(_as_term)], ...], BeforeValidator(as_tuple)]


class ByPart(Section):
    @classmethod
    def from_short_form(cls, given: Any) -> Any:
        return dict.fromkeys(PARTS, given) if isinstance(given, str | list | tuple) else given


class Margins(ByPart):
    binomial: Literal["equal", "observed"] = "equal"
    """The margins of the binomial submodel."""
    positive: Literal["equal", "observed"] = "observed"
    """The margins of the lognormal submodel."""


class GivenTerms(ByPart):
    binomial: Terms
    """The terms of the binomial submodel."""
    positive: Terms
    """The terms of the lognormal submodel."""


class ModelKeys(Section):
    family: Literal["delta_lognormal"] = "delta_lognormal"
    """The error distribution."""
    selection: Literal["backward", "forward", "none"] = "backward"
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
    margins: Margins = Margins()
    """How least-squares means weight the levels of other factors."""
    variance: Literal["independent", "correlated", "goodman"] = "independent"
    """The form of the index's variance."""
    lo_df: Literal["residual", "containment"] = "residual"
    """The degrees of freedom of the bias correction."""
    limit_multiplier: Annotated[Positive, Field(le=10)] = 2
    """The number of log-scale standard errors to each confidence limit."""

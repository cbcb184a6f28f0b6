"""All the keys of a parameter file."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from cpue_lib.settings.data_keys import DataKeys, Variable
from cpue_lib.settings.kinds import protects_vessels
from cpue_lib.settings.model_keys import Margins, ModelKeys
from cpue_lib.settings.paper_keys import PaperKeys
from cpue_lib.settings.terms import Term, terms_named, variables_of
from cpue_lib.settings.values import Number, Section, Text, Whole

SWEEP_KEYS = ("each_species", "runs", "grid")


def _as_month(month: float) -> float:
    if not (1 <= month < 13 or 1001 <= month < 1013):
        raise ValueError(f"{month:g} is not a month. Write a number from 1 to under 13, or 1000 + such a number.")
    return month


class Exports(Section):
    fleet: Annotated[Whole, Field(ge=1)] = 1
    """The Stock Synthesis fleet number. Analyses that give none count up from it."""
    month: Annotated[Number, AfterValidator(_as_month)] = 7
    """The month of the Stock Synthesis observations. A fishing fleet with timing -1 needs 1000 + month."""
    cv: Literal["index", "scaled", "design"] = "index"
    """Whose CV is exported. `scaled` leaves out the error that all years share, and `design` is that of the strata."""
    units: Literal["numbers", "biomass"] | None = None
    """What Stock Synthesis is told that the index measures; judged from the catch by default."""
    sexes: Literal[1, 2] = 2
    """The number of sexes in the Stock Synthesis model, which sets the width of a row of compositions."""


class Settings(ModelKeys, DataKeys, PaperKeys):
    """Validated, frozen settings. Make them with `read_settings` or `notebook_settings`."""

    species: Text
    """The common name."""
    survey: Text
    """The name of the survey or observer program."""
    scientific_name: Text | None = None
    """Printed in italics after the common name."""
    size_class: Text | None = None
    """What the paper calls the sizes or ages that the catch counts, such as age 1+."""
    labels: dict[str, Text] = {}
    """What the paper calls each column, as `column: words`."""
    cpue_units: Text | None = None
    """The units of CPUE, such as sharks per 100 hook hours."""
    catch_units: Text | None = None
    """The units of a catch that is a weight, such as pounds. Without them, whole numbers are taken for fish."""
    effort_units: Text | None = None
    """The units of effort, such as hook hours."""
    exports: Exports = Exports()
    """How the index is labelled for assessment models."""
    analyses: dict[str, dict[str, Any] | None] = {}
    """Several indices in one paper: each name with the keys that it changes."""
    sensitivities: dict[str, dict[str, Any]] = {}
    """Other ways to make the index, for a table and a figure of how far each moves it: each name with its changes."""
    base_dir: Text = "."
    """The folder that paths are relative to."""

    @property
    def folder(self) -> Path:
        return Path(self.base_dir)

    @property
    def is_confidential(self) -> bool:
        return bool(self.confidential or (self.may_be_confidential and self.vessel is not None))

    @property
    def may_be_confidential(self) -> bool:
        """Whether that is left to the kind of paper, and this kind protects any vessels that the data name."""
        return self.confidential is None and protects_vessels(self.template)

    @property
    def offered(self) -> dict[str, Variable]:
        """The variables that the paper names: with given terms, only those in them."""
        if self.terms is None:
            return self.variables
        given = terms_named([*self.terms.binomial, *self.terms.positive, *self.terms.zero, *self.always])
        wanted = (*variables_of(self.with_factors_under(given)), *self.random_intercepts)
        return {name: spec for name, spec in self.variables.items() if name in wanted}

    @property
    def smooths(self) -> dict[str, Variable]:
        """The variables on offer that are smooths."""
        smooths = {name: spec for name, spec in self.variables.items() if spec.type == "smooth"}
        return smooths and {name: spec for name, spec in smooths.items() if name in self.offered}

    @property
    def by_likelihood(self) -> bool:
        return super().by_likelihood or bool(self.smooths)

    def factors_under(self, terms: Iterable[Term]) -> tuple[Term, ...]:
        """Return the factors by whose levels the smooths among these terms differ, which a model must hold too."""
        factors = (self.variables[term.name].by for term in terms if term.name in self.variables)
        return terms_named(dict.fromkeys(name for name in factors if name in ("year", *self.variables) and name))

    def with_factors_under(self, terms: Iterable[Term]) -> tuple[Term, ...]:
        """Return these terms, with any factor by whose levels a smooth differs before that smooth."""
        return tuple(dict.fromkeys(each for term in terms for each in (*self.factors_under([term]), term)))

    @property
    def has_rho(self) -> bool:
        """Whether the variance of the index has a term for the correlation of its two parts."""
        return self.variance == "correlated" and self.is_delta and not self.is_predicted

    @property
    def area_variable(self) -> str | None:
        default = self.variables.get("area")
        return self.area or ("area" if default and default.type == "factor" else None)

    @property
    def is_predicted(self) -> bool:
        if "margins" in self.model_fields_set:
            return self.margins.positive == "predicted"
        return self.domain is not None or self.is_inflated or self.spatial is not None or bool(self.smooths)

    @property
    def averaged(self) -> Margins:
        """The margins in effect."""
        return Margins.predicted() if self.is_predicted else self.margins

    def as_values(self, given_only: bool = False) -> dict[str, Any]:
        """Plain JSON values that validate to these settings again. `base_dir` is left out: it names this machine."""
        values = self.model_dump(mode="json", by_alias=True, exclude_unset=given_only, exclude={"base_dir"})
        if not given_only and "margins" not in self.model_fields_set:
            # The default follows from other keys, which each analysis may change.
            values["margins"] = None if self.analyses else "predicted" if self.is_predicted else values["margins"]
        if not given_only and self.by_likelihood and not self.analyses:
            values["estimation"] = "likelihood"
        return values

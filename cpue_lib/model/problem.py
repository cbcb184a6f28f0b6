"""What one analysis is fitted to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import pandas as pd

from cpue_lib.model.terms.field import Mesh
from cpue_lib.settings.model_keys import GivenTerms, Part
from cpue_lib.settings.schema import Settings
from cpue_lib.settings.terms import Term, names_of, terms_named, variables_of, with_main_effects, without


class Domain(Protocol):
    """The cells that an index stands for. `faults` says why a variable cannot be used there, should it be needed."""

    @property
    def variables(self) -> pd.DataFrame: ...
    @property
    def area(self) -> np.ndarray: ...
    @property
    def faults(self) -> dict[str, str]: ...

    @property
    def year(self) -> np.ndarray | None: ...

    @property
    def cell(self) -> np.ndarray | None: ...

    def area_in(self, year: int) -> float: ...


@dataclass(frozen=True, repr=False, eq=False)
class Problem:
    """`variables` has a categorical `year` and the candidates. `exposure` is effort / per.

    `judged` are candidates that were not kept, whose levels may still lie outside the species' range.
    With a `mesh`, the variables include each set's POSITION.
    """

    variables: pd.DataFrame
    cpue: np.ndarray
    exposure: np.ndarray
    keys: Settings
    domain: Domain | None = None
    mesh: Mesh | None = None
    judged: tuple[str, ...] = ()

    @property
    def year(self) -> np.ndarray:
        return np.asarray(self.variables["year"])

    @property
    def years(self) -> pd.Index:
        return self.variables["year"].array.categories

    def take(self, chosen: np.ndarray) -> "Problem":
        """The sets at these positions, or where this is true."""
        chosen = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        variables = self.variables.take(chosen).reset_index(drop=True)
        return replace(self, variables=variables, cpue=self.cpue[chosen], exposure=self.exposure[chosen])

    def with_keys(self, **keys: object) -> "Problem":
        return replace(self, keys=self.keys.model_copy(update=keys))

    def candidates(self, part: Part) -> tuple[Term, ...]:
        keys = self.keys
        offered = [name for name in self.variables if name in keys.variables]
        if part == "zero":
            return with_main_effects(terms_named(keys.terms.zero)) if keys.terms and keys.is_inflated else ()
        given = keys.terms.of(part) if keys.terms else (*offered, *keys.interactions)
        terms = keys.with_factors_under(terms_named(["year", *given, *keys.always]))
        return without(with_main_effects(terms), keys.random_intercepts)

    def in_range_rule(self) -> tuple[str, ...]:
        parts: tuple[Part, ...] = (*self.keys.parts, "zero")
        terms = (term for part in parts for term in self.candidates(part))
        return tuple(name for name in dict.fromkeys([*variables_of(terms), *self.judged]) if name in self.variables)

    def with_terms(self, terms: Mapping[str, Sequence[Term]]) -> "Problem":
        """Return this problem with no selection, and with these terms for each part."""
        fixed = {part: names_of(without(listed, self.keys.random_intercepts)) for part, listed in terms.items()}
        amount = fixed.get("positive", fixed.get("catch", ()))
        given = GivenTerms.model_construct(
            binomial=fixed.get("binomial", ()), positive=amount, zero=fixed.get("zero", ())
        )
        # What a smooth implies must hold for a refit that lacks it, or the two would not compare.
        implied = {"estimation": "likelihood", "margins": self.keys.averaged} if self.keys.smooths else {}
        fixed_terms = self.with_keys(selection="none", terms=given, interactions=(), always=(), **implied)
        return replace(fixed_terms, judged=self.in_range_rule())

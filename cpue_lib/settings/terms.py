"""A term of a model, as a value: one variable, or the interaction of two."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True, eq=False, repr=False)
class Term:
    """Two terms are equal if they have the same variables, in any order. The intercept has none.

    The subclasses in `model.terms` are terms that have met their data, and so have `columns()` and a `penalty()`.
    """

    variables: tuple[str, ...]

    @staticmethod
    def named(name: str) -> "Term":
        """Return the term that a parameter file writes as `area` or `year*area`."""
        return Term(tuple(variable.strip() for variable in name.split("*")) if name else ())

    @property
    def name(self) -> str:
        return "*".join(self.variables)

    @property
    def is_interaction(self) -> bool:
        return len(self.variables) > 1

    @property
    def has_year(self) -> bool:
        return "year" in self.variables

    def contains(self, other: "Term") -> bool:
        return set(other.variables) <= set(self.variables)

    def _identity(self) -> object:
        return frozenset(self.variables)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Term) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return repr(self.name)


INTERCEPT, YEAR = Term(()), Term(("year",))


def terms_named(names: Iterable[str]) -> tuple[Term, ...]:
    return tuple(map(Term.named, names))


def names_of(terms: Iterable[Term]) -> tuple[str, ...]:
    return tuple(term.name for term in terms)


def variables_of(terms: Iterable[Term]) -> tuple[str, ...]:
    """Return each variable that these terms use, once, in order of appearance."""
    return tuple(dict.fromkeys(variable for term in terms for variable in term.variables))


def with_main_effects(terms: Iterable[Term]) -> tuple[Term, ...]:
    """Return the main effects first, and then the interactions that brought them."""
    listed = list(terms)
    return tuple(dict.fromkeys([*terms_named(variables_of(listed)), *listed]))


def without(terms: Iterable[Term], variables: Iterable[str]) -> tuple[Term, ...]:
    """Return the terms that use none of these variables."""
    unwanted = set(variables)
    return tuple(term for term in terms if unwanted.isdisjoint(term.variables))

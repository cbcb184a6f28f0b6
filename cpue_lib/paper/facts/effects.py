"""Facts about what each variable of the final models does to the catch."""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from cpue_lib.model.fitting import sparse
from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.privacy.subsets import hidden_levels
from cpue_lib.results.saying import say
from cpue_lib.review.diagnostics.influence import Effect, effect_of
from cpue_lib.review.diagnostics.measures import share_explained
from cpue_lib.settings import expression
from cpue_lib.settings.terms import variables_of
from cpue_lib.study.analysis import Analysis, remembered
from cpue_lib.wording import naming
from cpue_lib.wording.marked import Text
from cpue_lib.wording.text import MONTH_NAMES

# The ends of a confidential covariate's range are single sets.
TRIM = 0.05
_ENTANGLED = 0.5


@dataclass(frozen=True)
class Contrast:
    """How far an effect reaches. A factor has a `high` and a `low` level, a slope a `step`, and a curve a `peak`.

    `ratio` comes with its limits. A factor has none where it would rest on the half observation that keeps it finite.
    """

    term: "TermEffect"
    ratio: tuple[float, ...] = ()
    high: str = ""
    low: str = ""
    step: float = 0
    peak: float | None = None
    peak_end: str = ""

    @property
    def is_month(self) -> bool:
        return self.high in MONTH_NAMES


@dataclass(frozen=True, repr=False, eq=False)
class TermEffect:
    analysis: Analysis
    model: Submodel
    name: str
    effect: Effect
    withheld: bool

    @property
    def label(self) -> str:
        return self.analysis.settings.label_of(self.name)

    @property
    def units(self) -> str:
        settings = self.analysis.settings
        spec = settings.variables[self.name]
        is_position = self.label in ("latitude", "longitude") or (
            spec.is_numeric and (spec.source or self.name) in (settings.latitude, settings.longitude)
        )
        return spec.units or ("°" if is_position else "")

    @property
    def is_factor(self) -> bool:
        return bool(self.model.design.codings[self.name].levels)

    def level(self, value: object) -> str:
        return naming.level(self.analysis.settings, self.analysis.timeline, self.name, value)

    def _quoted(self, value: object) -> str:
        name, spec = self.level(value), self.analysis.settings.variables[self.name]
        if (spec.breaks or spec.quantiles) and not spec.labels and spec.units and name[-1:].isdecimal():
            name += f" {spec.units}"
        return name if name.isdecimal() or name in MONTH_NAMES else f"“{name}”"

    def _ratio(self, value: object, other: object, power: float = 1) -> tuple[float, ...]:
        difference, se = self.effect.between(value, other)
        margin = self.analysis.settings.limit_multiplier * se
        return tuple(math.exp(np.clip(power * (difference + by), -99, 99)) for by in (0, -margin, margin))

    def contrast(self) -> Contrast:
        estimates = self.effect.table["effect"]
        high, low = estimates.idxmax(), estimates.idxmin()
        if self.is_factor:
            counts = sparse.level_counts(self.model.sets, (self.name,)) if self.model.part == "binomial" else []
            pure = any(one.level in (str(high), str(low), high, low) and one.n_positive in (0, one.n) for one in counts)
            return Contrast(self, () if pure else self._ratio(high, low), self._quoted(high), self._quoted(low))
        first, last = estimates.index[[0, -1]]
        if self.model.design.codings[self.name].curve:
            grain = _round_below((last - first) / 25)
            return Contrast(self, peak=round(high / grain) * grain, peak_end={first: "low", last: "high"}.get(high, ""))
        size = _round_below((last - first) / 3)
        return Contrast(self, self._ratio(last, first, size / (last - first)), step=size)


def _round_below(size: float) -> float:
    power = 10 ** math.floor(math.log10(size))
    return max(multiple * power for multiple in (1, 2, 5) if multiple * power <= size * (1 + 1e-9))


@remembered
def term_effects(analysis: Analysis) -> list[TermEffect]:
    private, terms = analysis.settings.is_confidential, []
    for model in analysis.result.predictors:
        hidden = hidden_levels(analysis, model) if private else {}
        for name in (name for name in variables_of(model.fixed) if name != "year"):
            effect = effect_of(model, name, TRIM if private else 0, hidden.get(name, set()))
            if len(effect.values) > 1:
                terms.append(TermEffect(analysis, model, name, effect, bool(hidden.get(name))))
    return terms


@dataclass(frozen=True)
class ModelEffects:
    """`contrasts` are grouped by kind. `spreads` has the factor by which one SD of each random term multiplies."""

    part: str
    contrasts: list[list[Contrast]]
    interactions: list[list[str]]
    spreads: dict[str, float]

    @classmethod
    def of(cls, model: Submodel, terms: list[TermEffect]) -> "ModelEffects":
        kinds: dict[tuple[bool, bool], list[Contrast]] = {}
        for contrast in (term.contrast() for term in terms if term.model is model):
            kinds.setdefault((bool(contrast.ratio), bool(contrast.step)), []).append(contrast)
        varying = [term.name for term in model.intercepts if not term.is_interaction and model.variances[term.name] > 0]
        return cls(
            model.part,
            list(kinds.values()),
            [sorted(term.variables, key="year".__eq__) for term in model.fixed if term.is_interaction],
            {name: math.exp(math.sqrt(model.variances[name])) for name in varying},
        )


def tied_variables(terms: list[TermEffect]) -> list[tuple[str, ...]]:
    """Return the labels of variables such as depth and its square, of which neither can be held constant."""
    made: dict[tuple[str, str, frozenset[str]], list[str]] = {}
    for term in (term for term in terms if not term.is_factor):
        source = term.analysis.settings.variables[term.name].source or term.name
        columns = expression.names(source) - {source} or {source}
        made.setdefault((term.analysis.label, term.model.part, frozenset(columns)), []).append(term.label)
    return list(dict.fromkeys(tuple(labels) for labels in made.values() if len(labels) > 1))


def entangled_variables(analysis: Analysis, terms: list[TermEffect]) -> list[tuple[str, str, float]]:
    """Return each pair of which the first explains much of the second, with that share of its variance."""
    variables, shares = analysis.sample.variables, {}
    for first, second in combinations(sorted(terms, key=lambda term: not term.is_factor), 2):
        if first.model is second.model:
            x, y = variables[first.name], variables[second.name]
            share = share_explained(x, y, by_contrast=False) if first.is_factor else x.corr(y) ** 2
            shares[first.label, second.label] = share
    return [(*labels, share) for labels, share in shares.items() if share > _ENTANGLED]


def effects_in_words(analysis: Analysis) -> Text:
    terms = term_effects(analysis)
    return say(
        analysis,
        "effects_of_variables",
        models=[ModelEffects.of(model, terms) for model in analysis.result.predictors],
        tied=tied_variables(terms),
        entangled=entangled_variables(analysis, terms),
        some_withheld=any(term.withheld for term in terms),
    )

"""Facts about what each variable of the final models does to the catch."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from cpue_lib.model.fitting import sparse
from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.paper.facts.surfaces import surfaces_of
from cpue_lib.privacy.subsets import hidden_levels
from cpue_lib.results.saying import say
from cpue_lib.review.diagnostics.curves import (
    STEEP,
    TAIL,
    Shape,
    columns_of,
    is_significant,
    round_below,
    shape_of,
    shares_of_curves,
    well_sampled,
)
from cpue_lib.review.diagnostics.influence import Effect, effect_along, effect_of
from cpue_lib.review.diagnostics.measures import share_explained
from cpue_lib.settings.schema import Settings
from cpue_lib.settings.terms import variables_of
from cpue_lib.study.analysis import Analysis, remembered
from cpue_lib.wording import naming
from cpue_lib.wording.marked import Text
from cpue_lib.wording.text import MONTH_NAMES

# The ends of a confidential covariate's range are single sets.
TRIM = 0.05
_ENTANGLED, _CURVES_TOLD = 0.5, 4
_Function = Callable[[np.ndarray], np.ndarray]
_TRANSFORMS: dict[str, tuple[_Function, _Function]] = {
    "": (np.asarray, np.asarray),
    "log": (np.log, np.exp),
    "log10": (np.log10, lambda x: 10**x),
    "sqrt": (np.sqrt, np.square),
}


@dataclass(frozen=True)
class Contrast:
    """How far an effect reaches. A factor has a `high` and a `low` level, a slope a `step`, and a `curve` a shape.

    `ratio` comes with its limits. A factor has none where it would rest on next to no catches at one level.
    Where a variable has many curves, one contrast stands for all `n_curves`, with the `peaks` of the clear ones.
    """

    term: "TermEffect"
    ratio: tuple[float, ...] = ()
    high: str = ""
    low: str = ""
    step: float = 0
    peak: float | None = None
    peak_end: str = ""
    is_curve: bool = False
    curve: Shape | None = None
    peaks: list[float] | None = None
    n_curves: int = 1

    @property
    def sides(self) -> tuple[str, str]:
        """The high and the low level as a reader would say them, such as 'at night' and 'by day'."""
        high, low = (naming.at_level(self.term.label, level) for level in (self.high, self.low))
        if high and low:
            return high, low
        return (
            f"where {self.term.label} was {naming.class_in_words(self.high)}",
            f"where it was {naming.class_in_words(self.low)}",
        )


@dataclass(frozen=True, repr=False, eq=False)
class TermEffect:
    analysis: Analysis
    model: Submodel
    name: str
    effect: Effect
    withheld: bool
    curve_of: object = None
    """The level of a smooth's `by` factor that this curve is of."""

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

    def _quoted(self, value: object, factor: str) -> str:
        settings = self.analysis.settings
        name, spec = naming.level(settings, self.analysis.timeline, factor, value), settings.variables.get(factor)
        if not spec:
            return name
        if (spec.breaks or spec.quantiles) and not spec.labels and spec.units and name[-1:].isdecimal():
            name += f" {spec.units}"
        return name if name.isdecimal() or name in MONTH_NAMES else f"“{name}”"

    @property
    def by(self) -> str:
        """The factor of whose levels this is one curve."""
        return self.model.design.codings[self.name].by

    @property
    def by_level(self) -> str:
        return self._quoted(self.curve_of, self.by)

    @property
    def sets(self) -> np.ndarray:
        """The values of a covariate in the sets that this effect rests on, in the units that it is shown in."""
        return _values(self.analysis, self.model, self.name, self.curve_of)

    @property
    def is_cyclic(self) -> bool:
        return bool(self.analysis.settings.variables[self.name].cyclic)

    @cached_property
    def described(self) -> np.ndarray | None:
        """The values at which a curve is well sampled; None for a line or a factor."""
        if not self.model.design.codings[self.name].curve:
            return None
        return well_sampled(self.sets, TRIM if self.analysis.settings.is_confidential else TAIL, self.is_cyclic)

    def contrast(self) -> Contrast:
        estimates, z = self.effect.table["effect"], self.analysis.settings.limit_multiplier
        if self.is_factor:
            high, low = estimates.idxmax(), estimates.idxmin()
            counts = sparse.level_counts(self.model.sets, (self.name,)) if self.model.part == "binomial" else []
            pure = any(one.level in (str(high), str(low), high, low) and one.n_positive in (0, one.n) for one in counts)
            ratio = () if pure or np.ptp(estimates) > math.log(STEEP) else self.effect.ratio(high, low, z)
            return Contrast(self, ratio, self._quoted(high, self.name), self._quoted(low, self.name))
        if self.described is not None:
            if len(self.described) < 2:
                return Contrast(self, is_curve=True)
            effect = _curve_at(self.analysis, self.model, self.name, self.curve_of, self.described)
            if len(effect.values) < 2:
                return Contrast(self, is_curve=True)
            curve = shape_of(
                effect, z, self.is_cyclic, is_significant(self.model, self.name, self.analysis.settings.alpha)
            )
            return Contrast(self, is_curve=True, curve=curve, peak=curve.peak, peak_end=curve.peak_end)
        first, last = estimates.index[[0, -1]]
        size = round_below((last - first) / 3)
        return Contrast(self, self.effect.ratio(last, first, z, size / (last - first)), step=size)


def hidden_transform(settings: Settings, name: str) -> str:
    """Return the function in a source such as log(depth), if the variable's label reads as the plain column."""
    applied = re.fullmatch(r"(log|log10|sqrt)\( *(\w+|`[^`]+`) *\)", settings.variables[name].source or "")
    is_told = re.search(r"log|\bln|sqrt|root", f"{settings.label_of(name)} {settings.variables[name].units}", re.I)
    return applied[1] if applied and not is_told and not settings.variables[name].is_surface else ""


def _values(analysis: Analysis, model: Submodel, name: str, level: object) -> np.ndarray:
    """A curve in the log of depth that is called depth is shown against depth itself."""
    frame, coding = model.sets.frame, model.design.codings[name]
    values = (frame[name] if level is None else frame[name][frame[coding.by] == level]).to_numpy()
    transform = hidden_transform(analysis.settings, name) if coding.curve else ""
    return _TRANSFORMS[transform][1](values).astype("float32").astype(float) if transform else values


def _curve_at(analysis: Analysis, model: Submodel, name: str, level: object, values: np.ndarray) -> Effect:
    fitted = _TRANSFORMS[hidden_transform(analysis.settings, name)][0](values)
    effect = effect_along(model, name, fitted, level)
    return replace(effect, values=pd.Index(values[np.isin(fitted, effect.values)]))


@remembered
def term_effects(analysis: Analysis) -> list[TermEffect]:
    """A factor by whose levels a curve differs has no effect of its own here, since the curves take that in."""
    settings, terms = analysis.settings, []
    trim = TRIM if settings.is_confidential else 0
    for model in analysis.result.predictors:
        hidden, codings = hidden_levels(analysis, model) if settings.is_confidential else {}, model.design.codings
        in_curves = [one.by for name, one in codings.items() if one.by and not settings.variables[name].is_surface]
        for name in (name for name in variables_of(model.fixed) if name not in ("year", *in_curves)):
            coding, effects = codings[name], dict[object, Effect]()
            thin = hidden.get(coding.by or name, set())
            if not coding.curve:
                effects[None] = effect_of(model, name, trim, thin)
            elif not settings.variables[name].is_surface:
                for level in (one for one in (codings[coding.by].levels if coding.by else [None]) if one not in thin):
                    low, high = np.quantile(_values(analysis, model, name, level), [trim, 1 - trim])
                    values = np.unique(np.linspace(low, high, 120))
                    effects[level] = _curve_at(analysis, model, name, level, values)
            shown = ((level, effect) for level, effect in effects.items() if len(effect.values) > 1)
            terms += [TermEffect(analysis, model, name, effect, bool(thin), level) for level, effect in shown]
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
        curves: dict[str, list[Contrast]] = {}
        for contrast in (term.contrast() for term in terms if term.model is model):
            if contrast.is_curve:
                curves.setdefault(contrast.term.name, []).append(contrast)
            else:
                kinds.setdefault((bool(contrast.ratio), bool(contrast.step)), []).append(contrast)
        varying = [term.name for term in model.intercepts if not term.is_interaction and model.variances[term.name] > 0]
        return cls(
            model.part,
            [*kinds.values(), *([one] for of_variable in curves.values() for one in _told(of_variable))],
            [sorted(term.variables, key="year".__eq__) for term in model.fixed if term.is_interaction],
            {name: math.exp(math.sqrt(model.variances[name])) for name in varying},
        )


def _told(curves: list[Contrast]) -> list[Contrast]:
    """Return the curves of one variable or, if they are too many to tell one by one, their summary."""
    if len(curves) <= _CURVES_TOLD:
        return curves
    peaks = [one.curve.peak for one in curves if one.curve and one.curve.is_clear]
    return [Contrast(curves[0].term, is_curve=True, peaks=peaks, n_curves=len(curves))]


def tied_variables(terms: list[TermEffect]) -> list[tuple[str, ...]]:
    """Return the labels of variables such as depth and its square, of which neither can be held constant."""
    made: dict[tuple[str, str, frozenset[str]], dict[str, str]] = {}
    for term in (term for term in terms if not term.is_factor):
        columns = columns_of(term.name, term.analysis.settings.variables[term.name])
        made.setdefault((term.analysis.label, term.model.part, columns), {})[term.name] = term.label
    return list(dict.fromkeys(tuple(labels.values()) for labels in made.values() if len(labels) > 1))


def entangled_variables(analysis: Analysis, terms: list[TermEffect]) -> list[tuple[str, str, float]]:
    """Return each pair of which the first explains much of the second, with that share of its variance."""
    variables, shares = analysis.sample.variables, {}
    for first, second in combinations(sorted(terms, key=lambda term: not term.is_factor), 2):
        if first.model is second.model and first.described is None and second.described is None:
            x, y = variables[first.name], variables[second.name]
            share = share_explained(x, y, by_contrast=False) if first.is_factor else x.corr(y) ** 2
            shares[first.label, second.label] = share
    of_curves, label_of = shares_of_curves(analysis), analysis.settings.label_of
    for (one, other), share in of_curves.items():
        if share > of_curves.get((other, one), 0):
            shares[label_of(one), label_of(other)] = share
    return [(*labels, share) for labels, share in shares.items() if share > _ENTANGLED]


def effects_in_words(analysis: Analysis) -> Text:
    terms = term_effects(analysis)
    return say(
        analysis,
        "effects_of_variables",
        models=[ModelEffects.of(model, terms) for model in analysis.result.predictors],
        surfaces=surfaces_of(analysis),
        tied=tied_variables(terms),
        entangled=entangled_variables(analysis, terms),
        some_withheld=any(term.withheld for term in terms),
    )

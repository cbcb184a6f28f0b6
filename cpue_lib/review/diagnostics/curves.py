"""Splines and smooths: where they have data, their shape there, and whether they have room to bend."""

import math
from dataclasses import dataclass
from itertools import permutations
from typing import cast

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from cpue_lib.model.analysis import Fit
from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.model.index.domain import places_of
from cpue_lib.model.terms.bases import Basis, coordinates
from cpue_lib.model.terms.coding import is_factor
from cpue_lib.model.terms.smooth import Smooth
from cpue_lib.review.diagnostics.influence import Effect
from cpue_lib.review.diagnostics.measures import share_explained
from cpue_lib.review.diagnostics.predictive import amount_residuals, presence_residuals
from cpue_lib.settings import expression
from cpue_lib.settings.data_keys import Variable
from cpue_lib.settings.terms import variables_of
from cpue_lib.study.analysis import Analysis, remembered

TAIL, LEAST_NEAR = 0.025, 10
"""A curve is described between these quantiles of its variable, at values that have at least so many sets near."""
STEEP = 200
"""A larger ratio rests on next to no catches at its low end."""
NEAR_LIMIT, PATTERN_P = 0.8, 0.001
_MOST_SETS = 20_000


def round_below(size: float) -> float:
    power = 10 ** math.floor(math.log10(size))
    return max(multiple * power for multiple in (1, 2, 5) if multiple * power <= size * (1 + 1e-9))


def well_sampled(x: np.ndarray, tail: float = TAIL, cyclic: bool = False) -> np.ndarray:
    """Return the round values at which a curve on these sets may be described."""
    x = np.sort(x)
    skipped = 0 if cyclic and tail == TAIL else int(min(max(tail * len(x), LEAST_NEAR), len(x) / 4))
    low, high = x[skipped], x[-1 - skipped]
    if low == high:
        return np.zeros(0)
    grain = max(round_below((high - low) / 25), 1 if (x % 1 == 0).all() else 0)
    values = np.arange(math.ceil(low / grain - 1e-9), math.floor(high / grain + 1e-9) + 1) * float(grain)
    reach = max((high - low) / 20, grain / 2)
    near = np.searchsorted(x, values + reach, side="right") - np.searchsorted(x, values - reach)
    return values[near >= max(min(LEAST_NEAR, len(x) / 20), len(x) / 100)].round(12)


@dataclass(frozen=True)
class Shape:
    """A curve's `peak` and `trough` among its well-sampled values, and the `ratio` of the two with its limits.

    It `is_clear` if those limits exclude 1, and its term passes any test. It `is_steep` if the ratio is too large to be
    estimated, as where nothing is caught beyond some depth. `direction` is 1 if it only rises, and -1 if it only
    falls. A `second_peak` stands clearly above the dip between it and the first.
    """

    peak: float
    trough: float
    ratio: tuple[float, ...]
    is_clear: bool
    is_steep: bool
    direction: int
    peak_end: str
    second_peak: float | None


def is_significant(model: Submodel, name: str, alpha: float) -> bool:
    """Whether a term passes its test, if it has one. Chance alone parts the highest and lowest points of a curve."""
    return (p := model.test_p(name)) is None or p <= alpha


def shape_of(effect: Effect, z: float, cyclic: bool, passes: bool) -> Shape:
    """`effect` is at the well-sampled values, and `z` is the number of standard errors to a limit."""
    heights, values = effect.table["effect"].to_numpy(), effect.values
    top, bottom, steps = int(heights.argmax()), int(heights.argmin()), np.sign(np.diff(heights))
    ratio = effect.ratio(values[top], values[bottom], z)

    is_steep = ratio[0] > STEEP or (ratio[0] > 50 and ratio[1] < ratio[0] / 20)

    def stands_apart(place: int) -> bool:
        first, last = sorted((place, top))
        ways = [np.arange(first, last + 1), *([np.r_[last : len(heights), : first + 1]] if cyclic else [])]
        dips = (way[heights[way].argmin()] for way in ways)
        rises = (effect.ratio(values[place], values[dip], z) for dip in dips)
        return all(rise[1] > 1 and rise[0] > ratio[0] ** 0.15 for rise in rises)

    crests = np.flatnonzero((steps[:-1] > 0) & (steps[1:] < 0)) + 1
    second = next((place for place in crests[np.argsort(-heights[crests])] if stands_apart(place)), None)
    return Shape(
        values[top], values[bottom], ratio, passes and (is_steep or ratio[1] > 1 + 1e-9), is_steep,
        direction=int(steps[0]) if not cyclic and (steps == steps[0]).all() else 0,
        peak_end="" if cyclic else {0: "low", len(values) - 1: "high"}.get(top, ""),
        second_peak=None if second is None else values[second],
    )  # fmt: skip


@dataclass(frozen=True)
class Room:
    """How much of its basis a smooth uses in one model. `edf` is that of its wiggliest curve, and could be `most`.

    `has_pattern` says that the residuals follow what a basis of twice the size would add.
    """

    name: str
    title: str
    edf: float
    most: int
    has_pattern: bool
    can_grow: bool

    @property
    def is_near_limit(self) -> bool:
        return self.edf >= max(NEAR_LIMIT * self.most, 1.5)


def most_edf(smooth: Smooth) -> int:
    return smooth.rotation.shape[1] + smooth.straight.n_slopes


def rooms_of(fit: Fit) -> list[Room]:
    rooms = []
    for model in (model for model in fit.models if model.smooths):
        # Quantile residuals also follow a wrong spread, and Pearson's a few huge catches. A wrong mean moves both.
        kinds = (
            amount_residuals(fit) if model is fit.amount else presence_residuals(fit, model),
            model.residuals().to_numpy(),
        )
        for name, edf in model.edf.items():
            smooth, n_distinct = model.smooth(name), model.sets.frame[name].nunique()
            assert smooth
            can_grow = n_distinct > most_edf(smooth) + 1 and smooth.basis.k == smooth.straight.spec.basis_size
            has_pattern = can_grow and all(_pattern_p(smooth, model.sets.frame, kind) < PATTERN_P for kind in kinds)
            rooms.append(Room(name, model.family.title, float(edf.max()), most_edf(smooth), has_pattern, can_grow))
    return rooms


def _pattern_p(smooth: Smooth, frame: pd.DataFrame, residuals: np.ndarray) -> float:
    """Test the residuals against a larger basis. One far too small can leave a curve straight, and its edf low."""
    spec, chosen = smooth.straight.spec, _at_most(len(frame))
    x, places, residuals = (
        frame[smooth.name].to_numpy()[chosen],
        smooth.straight.places(frame)[chosen],
        residuals[chosen],
    )
    columns = _flexible(x, spec, 2 * spec.basis_size)
    explained, left, df = 0.0, 0.0, 0
    for rows in (places == place for place in np.unique(places)):
        fitted, rank = _fitted(columns[rows], residuals[rows])
        explained, left, df = explained + fitted @ fitted, left + ((residuals[rows] - fitted) ** 2).sum(), df + rank
    return float(fdtrc(df, len(x) - df, explained / df / (left / (len(x) - df)))) if len(x) > 2 * df else 1.0


def _at_most(size: int) -> np.ndarray | slice:
    return np.random.default_rng(0).choice(size, _MOST_SETS, replace=False) if size > _MOST_SETS else slice(None)


def _flexible(x: np.ndarray, spec: Variable, k: int) -> np.ndarray:
    """Return the columns of an unpenalized curve with a basis of this size."""
    straight = [] if spec.cyclic else [coordinates(x - x.mean())]
    columns = np.hstack([np.ones((len(x), 1)), *straight, Basis.of(x, k, spec.cyclic).columns(x)])
    return columns / np.linalg.norm(columns, axis=0).clip(1e-300)


def _fitted(columns: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, int]:
    coefficients, _, rank, _ = np.linalg.lstsq(columns, y, rcond=1e-9)
    return columns @ coefficients, int(rank)


def columns_of(name: str, spec: Variable) -> frozenset[str]:
    """Return the names in the expressions that a variable is made from."""
    return frozenset(one for source in spec.sources(name) for one in expression.names(source) - {source} or {source})


@remembered
def shares_of_curves(analysis: Analysis) -> dict[tuple[str, str], float]:
    """For pairs of a model's variables, return the share of the second's variance that the first explains.

    Each pair has a curve. Left out are a curve with its `by` factor, and two that are made from the same column.
    """
    specs, shares = analysis.settings.variables, {}
    pairs = (pair for model in analysis.result.predictors for pair in permutations(variables_of(model.fixed), 2))
    for first, second in dict.fromkeys(pair for pair in pairs if "year" not in pair):
        one, other = specs[first], specs[second]
        if not other.is_numeric or other.is_surface or not (one.is_curve or other.is_curve) or other.by == first:
            continue
        if one.is_numeric and columns_of(first, one) == columns_of(second, other):
            continue
        both = analysis.sample.variables[[first, second]].dropna()
        both = both.iloc[_at_most(len(both))]
        # A place on a cycle is a point on a circle, as near to one end as to the other.
        y = np.exp(2j * np.pi * both[second] / np.ptp(other.cyclic)) if other.cyclic else both[second]
        shares[first, second] = _share(both[first], one, pd.Series(y))
    return shares


def _share(x: pd.Series, spec: Variable, y: pd.Series) -> float:
    """Return the share of variance explained, adjusted for the number of coefficients that explain it."""
    if is_factor(x):
        share, rank = share_explained(x, y), x.nunique()
    else:
        values, k = coordinates((y - y.mean()).to_numpy()), spec.df + 1 if spec.type == "spline" else spec.basis_size
        fitted, rank = _fitted(_flexible(x.to_numpy(), spec, k if spec.is_curve else 2), values)
        share = float(np.vdot(fitted, fitted) / np.vdot(values, values)) if values.any() else 0.0
    return max(1 - (1 - share) * (len(x) - 1) / (len(x) - rank), 0) if len(x) > rank else 0.0


def shares_beyond(fit: Fit, model: Submodel, smooth: Smooth) -> dict[object, float]:
    """Return the share of the index's rows, by weight, that lies beyond the sets of a smooth's own curve.

    It is by year for a smooth that differs by year, and otherwise under None. What chance alone would leave is let be.
    """
    places, straight = places_of(fit.problem, fit.models, fit.species_range, _MOST_SETS), smooth.straight
    fitted, curves = model.sets.frame, straight.places(model.sets.frame)
    shares: dict[object, float] = {}
    for place in range(straight.n_curves):
        year = cast(int, straight.by_levels[place]) if straight.by == "year" else None
        among, own = places if year is None else places.of(year), fitted[smooth.name].to_numpy()[curves == place]
        rows = straight.places(among.frame, year) == place
        weights, x = among.weights[rows] / among.weights.sum(), among.frame[smooth.name].to_numpy()[rows]
        by_chance = (15 if np.iscomplexobj(x) else 4) / len(own) * weights.sum()
        if (beyond := weights[_is_outside(x, own)].sum()) > by_chance:
            shares[year] = shares.get(year, 0) + beyond
    return shares


def _is_outside(x: np.ndarray, fitted: np.ndarray) -> np.ndarray:
    """Return which values lie outside the range, or the convex hull, of those fitted."""
    # The hull is taken as the meeting of the ranges along many directions.
    turns = np.exp(1j * np.linspace(0, np.pi, 36, endpoint=False)) if np.iscomplexobj(x) else np.ones(1)
    along = ((np.real(x * turn), np.real(fitted * turn)) for turn in turns)
    return np.any([(new < old.min()) | (new > old.max()) for new, old in along], axis=0)

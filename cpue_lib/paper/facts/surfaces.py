"""Facts about the smooths of two variables, and about where they can be drawn."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cpue_lib.data.geography import geometry
from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.model.terms.smooth import Smooth
from cpue_lib.review.diagnostics.curves import is_significant
from cpue_lib.review.diagnostics.influence import effect_at
from cpue_lib.settings.terms import Term
from cpue_lib.study.analysis import Analysis, remembered
from cpue_lib.wording.expressions import ExpressionWords

_MOST_SETS, _SAME_PLACE = 5_000, 0.003


@dataclass(frozen=True, repr=False, eq=False)
class FittedSurface:
    analysis: Analysis
    model: Submodel
    smooth: Smooth

    @property
    def label(self) -> str:
        return self.analysis.settings.label_of(self.smooth.name)

    @property
    def axes(self) -> list[str]:
        """Its two variables, in words."""
        words = ExpressionWords(self.analysis.settings)
        return [words.of(source).removeprefix("the ") for source in self.smooth.straight.spec.sources(self.smooth.name)]

    @property
    def levels(self) -> tuple[object, ...]:
        return self.smooth.straight.by_levels or (None,)

    def sets_of(self, level: object) -> pd.Series:
        """Return the variable's values in the sets of one level's surface."""
        frame = self.model.sets.frame
        return (
            frame[self.smooth.name]
            if level is None
            else frame[self.smooth.name][frame[self.smooth.straight.by] == level]
        )

    def heights(self, values: np.ndarray, level: object) -> np.ndarray:
        """Return the surface at these values, on the link scale."""
        frame = pd.DataFrame({self.smooth.name: values})
        if level is not None:
            frame[self.smooth.straight.by] = pd.Categorical([level] * len(values))
        return self.model.contribution(frame, self.smooth)

    @cached_property
    def _at_sets(self) -> pd.Series:
        frame = self.model.sets.frame
        return pd.Series(self.model.contribution(frame, Term(self.smooth.variables)), frame.index)

    @property
    def is_clear(self) -> bool:
        return is_significant(self.model, self.smooth.name, self.analysis.settings.alpha)

    @property
    def ratio(self) -> tuple[float, ...]:
        """Its geometric mean over the best tenth of the sets against that over the poorest tenth, with limits."""
        order = self._at_sets.sort_values().index
        tenth = max(len(order) // 10, 1)
        ends = (self.model.sets.frame.loc[sets[:: 1 + tenth // 200]] for sets in (order[-tenth:], order[:tenth]))
        return effect_at(self.model, self.smooth, *ends).ratio(0, 1, self.analysis.settings.limit_multiplier)

    @cached_property
    def from_positions(self) -> "FromPositions | None":
        return FromPositions.fitted(self.analysis.sets, self.sets_of(None))


@dataclass(frozen=True, repr=False, eq=False)
class FromPositions:
    """A surface's two variables as polynomials in longitude and latitude, as any projection nearly is."""

    meridian: float
    centre: np.ndarray
    coefficients: np.ndarray

    @classmethod
    def fitted(cls, sets: pd.DataFrame, values: pd.Series) -> "FromPositions | None":
        """Return None unless the values are the sets' positions in some projection."""
        placed = sets.loc[values.index].dropna(subset="latitude") if "latitude" in sets else sets[:0]
        if len(placed) < max(30, 0.9 * len(values)):
            return None
        placed = placed[:: 1 + len(placed) // _MOST_SETS]
        longitude, latitude, wanted = (
            placed["longitude"].to_numpy(),
            placed["latitude"].to_numpy(),
            values[placed.index].to_numpy(),
        )
        meridian = geometry.central_meridian(longitude)
        centre = np.array([geometry.wrap(longitude, meridian).mean(), latitude.mean()])
        powers = cls(meridian, centre, np.zeros(0)).powers(longitude, latitude)
        coefficients = np.linalg.lstsq(powers, wanted, rcond=None)[0]
        misses = powers @ coefficients - wanted
        is_close = all(part(misses).std() <= _SAME_PLACE * np.ptp(part(wanted)) for part in (np.real, np.imag))
        return cls(meridian, centre, coefficients) if is_close else None

    def x(self, longitude: np.ndarray) -> np.ndarray:
        return geometry.wrap(longitude, self.meridian)

    def powers(self, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
        east, north = self.x(longitude) - self.centre[0], latitude - self.centre[1]
        return np.column_stack([east**i * north**j for i in range(4) for j in range(4 - i)])

    def __call__(self, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
        return self.powers(longitude, latitude) @ self.coefficients


@remembered
def surfaces_of(analysis: Analysis) -> list[FittedSurface]:
    smooths = ((model, model.smooth(name)) for model in analysis.result.models for name in model.edf)
    return [FittedSurface(analysis, model, one) for model, one in smooths if one and one.straight.spec.is_surface]

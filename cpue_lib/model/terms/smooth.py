"""A smooth as two terms of one name: its straight part, which is fixed, and its wiggles, which are penalized."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue_lib.model.terms.bases import Basis, coordinates
from cpue_lib.model.terms.coding import Coding, Factor
from cpue_lib.model.terms.penalized import Entries, PenalizedTerm
from cpue_lib.settings.data_keys import Variable

_NEGLIGIBLE = 1e-7
_SIGNAL = 100


class StraightPart(Coding):
    """What a smooth's penalty leaves free: a line, a plane, or nothing if the smooth is cyclic.

    With `by`, each level of that factor has its own, which is zero at the mean of the level's sets.
    """

    curve = True

    def __init__(self, rows: pd.DataFrame, name: str, spec: Variable, by: str) -> None:
        self.name, self.spec, self.by = name, spec, by
        self.factor = Factor(rows[by]) if by else None
        self.n_curves = len(self.factor.levels) if self.factor else 1
        x, places = rows[name].to_numpy(), self.places(rows)
        self.centre, self._spread = x.mean(), float(x.std()) or 1.0
        self.centres = np.array([_middle(x[places == place]) for place in range(self.n_curves)])
        self.n_slopes = 0 if spec.cyclic else 1 + spec.is_surface
        self.labels = tuple(f"slope {number + 1}" for number in range(self.n_curves * self.n_slopes))

    @property
    def by_levels(self) -> tuple[object, ...]:
        """The levels that have a curve each; none without `by`."""
        return self.factor.levels if self.factor else ()

    def places(self, frame: pd.DataFrame, year: int | None = None) -> np.ndarray:
        """Return the number of each row's curve, or -1 for none. With a `year`, all rows are taken in that one."""
        if not self.factor:
            return np.zeros(len(frame), dtype=int)
        if self.by == "year" and year is not None:
            return np.full(len(frame), self.factor.levels.index(year) if year in self.factor.levels else -1)
        return self.factor.places(frame[self.by])

    def slopes(self, x: np.ndarray, places: np.ndarray) -> np.ndarray:
        """Return the columns of each value in its own curve."""
        return coordinates((x - self.centres[places]) / self._spread)[:, : self.n_slopes]

    def columns_of(self, frame: pd.DataFrame, name: str, year: int | None = None) -> np.ndarray:
        places = self.places(frame, year)
        in_curve = places[:, None] == np.arange(self.n_curves)
        slopes = self.slopes(frame[name].to_numpy(), places)
        return (in_curve[:, :, None] * slopes[:, None, :]).reshape(len(frame), self.width)

    def at(self, value: object) -> np.ndarray:
        """Return zeros, since `Smooths.at_typical` gives the straight part together with the wiggles."""
        return np.zeros(self.width)


def _middle(x: np.ndarray) -> complex:
    """Return the mean. That of equal values is exact, so that their slope is seen to be unknown."""
    return x[0] + (x - x[0]).mean()


@dataclass(frozen=True, eq=False, repr=False)
class Smooth(PenalizedTerm):
    """The wiggles of each of a variable's curves. Each curve has its own variance, and the same number of columns.

    `rotation` makes the basis' columns orthonormal over the sets. `shifts` then takes from each curve the constant and
    the straight part that fit its own sets best. `variances` has, for each curve, its coefficients' prior variances
    per unit of its parameter, and `sizes` the number of its sets, which is 0 if they are too few to show a bend.
    """

    straight: StraightPart
    basis: Basis
    rotation: np.ndarray
    shifts: np.ndarray
    variances: np.ndarray
    sizes: np.ndarray

    @classmethod
    def fitted(cls, straight: StraightPart, rows: pd.DataFrame, k: int) -> "Smooth":
        x, places, spec = rows[straight.name].to_numpy(), straight.places(rows), straight.spec
        basis = Basis.of(x, k, spec.cyclic)
        raw, flat = basis.columns(x), _flat(straight, x, np.zeros(len(x), dtype=int))
        _, spreads, directions = np.linalg.svd(np.linalg.qr(_without(flat, raw)[0], mode="r"), full_matrices=False)
        kept = spreads > _NEGLIGIBLE * spreads.max(initial=0)
        rotation, relative = directions[kept].T / spreads[kept] * np.sqrt(len(x)), spreads[kept] ** 2
        columns, flat = raw @ rotation, _flat(straight, x, places)
        shifts, variances, sizes = [], [], []
        for in_curve in (places == place for place in range(straight.n_curves)):
            wiggles, shift = _without(flat[in_curve], columns[in_curve])
            signal = (wiggles**2).sum(axis=0) @ relative
            bends = signal > _NEGLIGIBLE**2 * relative.sum() * len(x)
            shifts.append(shift)
            # On this scale a parameter of 0.01 is a bend that the sets can barely show, whatever their number.
            variances.append(_SIGNAL * relative / (signal if bends else relative.sum() * len(x)))
            sizes.append(in_curve.sum() if bends else 0)
        width = straight.n_curves * rotation.shape[1]
        return cls((straight.name,), width, straight, basis, rotation, *map(np.array, (shifts, variances, sizes)))

    @property
    def n_parameters(self) -> int:
        """The number of its curves whose smoothing is estimated."""
        return int(np.count_nonzero(self.sizes))

    def parameter_for(self, variance: float) -> np.ndarray:
        """Return the parameter at which each curve's wiggles are expected to have this variance over its sets."""
        return variance * self.sizes / _SIGNAL

    def penalty(self, variance: float | np.ndarray) -> np.ndarray:
        """`variance` may be the parameter of each curve."""
        return (1 / (np.reshape(variance, (-1, 1)) * self.variances)).ravel()

    def by_curve(self, frame: pd.DataFrame) -> Callable[[int | None], tuple[np.ndarray, np.ndarray]]:
        """Return what gives each row's columns in its own curve, and the number of that curve."""
        x = frame[self.name].to_numpy()
        known = ~np.isnan(x)
        columns = np.full((len(x), self.rotation.shape[1]), np.nan)
        columns[known] = self.basis.columns(x[known]) @ self.rotation

        def in_year(year: int | None) -> tuple[np.ndarray, np.ndarray]:
            places = self.straight.places(frame, year)
            flat, wiggles = _flat(self.straight, x, places), np.zeros_like(columns)
            for place in np.unique(places[places >= 0]):
                rows = places == place
                wiggles[rows] = columns[rows] - flat[rows] @ self.shifts[place]
            return wiggles, places.clip(0)

        return in_year

    def entries(self, frame: pd.DataFrame) -> Entries:
        by_curve, each = self.by_curve(frame), self.rotation.shape[1]

        def in_year(year: int | None) -> tuple[np.ndarray, np.ndarray]:
            wiggles, places = by_curve(year)
            return wiggles, each * places[:, None] + np.arange(each)

        return in_year


def _flat(straight: StraightPart, x: np.ndarray, places: np.ndarray) -> np.ndarray:
    return np.column_stack([np.ones(len(x)), straight.slopes(x, places)])


def _without(flat: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the residuals of the columns' regression on the flat ones, and its coefficients."""
    shift = np.linalg.pinv(flat, rcond=1e-10) @ columns
    return columns - flat @ shift, shift

"""How one variable becomes columns of a design: a class for each `type` of fixed variable."""

from collections.abc import Mapping
from itertools import compress

import numpy as np
import pandas as pd

from cpue_lib.settings.data_keys import Variable


def is_factor(values: pd.Series) -> bool:
    return isinstance(values.dtype, pd.CategoricalDtype)


class Coding:
    """What a fit remembers of a variable, so that any other rows are coded alike.

    A covariate's columns are zero at its mean. `labels` tell the columns apart, and `scale` is what a covariate was
    divided by. A `curve` has coefficients that mean nothing singly, and may differ `by` a factor's levels.
    """

    labels: tuple[object, ...]
    levels: tuple[object, ...] = ()
    knots: tuple[float, ...] = ()
    scale = 1.0
    curve = False
    by = ""

    @staticmethod
    def of(values: pd.Series, spec: Variable | None) -> "Coding":
        if is_factor(values):
            return Factor(values)
        return _OF_TYPE[spec.type].fitted(values.to_numpy(), spec) if spec else Line(values.to_numpy())

    @classmethod
    def fitted(cls, x: np.ndarray, spec: Variable) -> "Coding":
        raise NotImplementedError

    @property
    def width(self) -> int:
        return len(self.labels)

    def columns(self, values: pd.Series) -> np.ndarray:
        """Return an array with a row for each value, and `width` columns."""
        raise NotImplementedError

    def columns_of(self, frame: pd.DataFrame, name: str, year: int | None = None) -> np.ndarray:
        """Return the columns of this variable of any rows. Only a curve that differs by year has use for a `year`."""
        return self.columns(frame[name])

    def unseen(self, values: pd.Series) -> np.ndarray:
        """Return which values are levels that were not fitted, or blank ones."""
        return np.zeros(len(values), dtype=bool)

    def at(self, value: object) -> np.ndarray:
        return self.columns(pd.Series([value], dtype="category" if self.levels else float))[0]

    def at_origin(self) -> np.ndarray:
        """Return the columns at the value against which the coefficients are reported."""
        return self.at(0.0)

    def at_centre(self, weights: Mapping[str, float] | None = None) -> np.ndarray:
        """Return the columns at a covariate's mean, or averaged over a factor's levels: equally, or by `weights`."""
        return np.zeros(self.width)


class Factor(Coding):
    """An indicator of each level but the first."""

    def __init__(self, values: pd.Series) -> None:
        self.levels = tuple(compress(values.array.categories.tolist(), np.bincount(values.array.codes)))
        self.labels = self.levels[1:]

    def places(self, values: pd.Series) -> np.ndarray:
        """Return the position of each value among the levels; -1 for a blank or a level that was not fitted."""
        position = {level: place for place, level in enumerate(self.levels)}
        factor = values.array
        return np.array([*(position.get(level, -1) for level in factor.categories.tolist()), -1])[factor.codes]

    def columns(self, values: pd.Series) -> np.ndarray:
        return (self.places(values) == np.arange(1, len(self.levels))[:, None]).T

    def unseen(self, values: pd.Series) -> np.ndarray:
        return self.places(values) < 0

    def at_origin(self) -> np.ndarray:
        return np.zeros(self.width)

    def at_centre(self, weights: Mapping[str, float] | None = None) -> np.ndarray:
        shares = np.array([weights[str(level)] if weights else 1.0 for level in self.levels])
        return shares[1:] / shares.sum()


class Line(Coding):
    """One column, standardized so that the covariate's units cannot cost precision."""

    labels = (None,)

    def __init__(self, x: np.ndarray) -> None:
        self.centre, self.scale = float(x.mean()), float(x.std()) or 1.0

    @classmethod
    def fitted(cls, x: np.ndarray, spec: Variable) -> Coding:
        return cls(x)

    def columns(self, values: pd.Series) -> np.ndarray:
        return (values.to_numpy(dtype=float)[:, None] - self.centre) / self.scale


class Spline(Coding):
    """A natural cubic spline. Each column is 1 at its own knot and 0 at the others, and is straight beyond the last."""

    curve = True

    def __init__(self, knots: np.ndarray, centre: float) -> None:
        self.knots, self.centre = tuple(knots), centre
        self.labels = tuple(f"knot {number}" for number in range(2, len(knots) + 1))

    @classmethod
    def fitted(cls, x: np.ndarray, spec: Variable) -> Coding:
        # The knots of R's ns(x, df). Tied ones merge, and leave fewer columns.
        knots = np.unique(np.quantile(x, np.linspace(0, 1, spec.df + 1)))
        return cls(knots, float(x.mean())) if len(knots) > 2 else Line(x)

    def columns(self, values: pd.Series) -> np.ndarray:
        from scipy.interpolate import CubicSpline

        x, first, last = values.to_numpy(dtype=float), self.knots[0], self.knots[-1]
        curves = CubicSpline(self.knots, np.eye(len(self.knots))[:, 1:], bc_type="natural")
        heights = curves(x.clip(first, last))
        for end, beyond in ((first, x < first), (last, x > last)):
            heights[beyond] += np.outer(x[beyond] - end, curves(end, 1))
        heights -= curves(self.centre)
        return heights

    def at_origin(self) -> np.ndarray:
        return self.at(self.knots[0])


_OF_TYPE: dict[str, type[Coding]] = {"continuous": Line, "spline": Spline}

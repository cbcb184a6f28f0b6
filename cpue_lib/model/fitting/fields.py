"""Spatial fields as random effects. After any intercepts come the lasting field, any trend field, and each year's."""

from collections.abc import Sequence

import numpy as np

from cpue_lib.model.fitting.algebra import ZERO_VARIANCE
from cpue_lib.model.fitting.effects import SOFT, RandomEffects
from cpue_lib.model.fitting.rows import Rows
from cpue_lib.model.terms.field import Field, FieldKind, Matern, Mesh
from cpue_lib.settings.spatial_keys import POSITION
from cpue_lib.settings.terms import Term


class Fields(RandomEffects):
    """Their parameters follow those of the intercepts: ln(sd^2 + SOFT) for each kind of field, and then each ln range.

    `kinds` has the kind of each field, and `ranges` the range of each kind. A trend field has a range of its own,
    since a stock shifts over far longer distances than its patches span.
    """

    def __init__(self, rows: Rows, terms: Sequence[Term], mesh: Mesh, yearly: bool, trend: bool = False) -> None:
        years, matern = rows.frame["year"].array.categories, Matern(mesh)
        self.size, self.trend, self.n_years = matern.size, trend and len(years) > 1, len(years) if yearly else 0
        wanted: dict[FieldKind, bool] = {"lasting": True, "trend": self.trend, "yearly": yearly}
        self.fields = [Field.of(kind, matern, years) for kind in wanted if wanted[kind]]
        super().__init__(rows, terms, self.fields)
        self.kinds = np.repeat(np.arange(len(self.fields)), [field.width // self.size for field in self.fields])
        self.ranges = np.array([int(field.kind == "trend") for field in self.fields])
        points = rows.frame[POSITION].to_numpy()
        spacing, width = mesh.spacing(points), np.hypot(*np.ptp(points, axis=0))
        self.start += [np.log(1 + SOFT), *[np.log(0.3 + SOFT)] * (self.trend + yearly)]
        self.start += [np.log(max(width / parts, 1.5 * spacing)) for parts in (10, 2)[: 1 + self.trend]]
        self.bounds += [self.VARIANCES] * len(self.ranges)
        self.bounds += [(np.log(spacing / 5), np.log(5 * max(width, spacing)))] * (1 + self.trend)

    def split(self, spread: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the variance of each kind of field, and each ln range."""
        of_fields = spread[len(self.names) :]
        return np.exp(of_fields[: len(self.ranges)]) - SOFT, of_fields[len(self.ranges) :]

    def described(self, spread: np.ndarray) -> dict[str, float]:
        """Return range and sd, and any yearly_sd, trend_range and trend_sd. The last is that of a year's change."""
        variances, log_ranges = self.split(spread)
        sds, ranges = np.sqrt(variances * (variances > ZERO_VARIANCE)).tolist(), np.exp(log_ranges).tolist()
        parameters = {"range": ranges[0], "sd": sds[0]} | ({"yearly_sd": sds[-1]} if self.n_years else {})
        return parameters | (
            {"trend_range": ranges[1], "trend_sd": sds[1] / self.fields[1].time_unit} if self.trend else {}
        )

    def idle(self, spread: np.ndarray) -> np.ndarray:
        """Fields that are flat have no range."""
        flat = np.bincount(self.ranges, self.split(spread)[0] > ZERO_VARIANCE) == 0
        return np.append(np.zeros(len(spread) - len(flat), dtype=bool), flat)

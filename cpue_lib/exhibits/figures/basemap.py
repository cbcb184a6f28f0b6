"""A view of the sea with its coastline, on which maps are drawn."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, MaxNLocator

from cpue_lib.data.geography import coast, geometry
from cpue_lib.exhibits.figures import style
from cpue_lib.exhibits.text import degrees

LAND, SHORE = "#E8E4DA", "#8A8678"


@dataclass(frozen=True)
class View:
    """A box of longitude and latitude. `centre` keeps a survey across the date line in one piece."""

    box: coast.Box
    centre: float

    @classmethod
    def around(cls, longitude: np.ndarray, latitude: np.ndarray) -> "View":
        centre = geometry.central_meridian(longitude)
        x = geometry.wrap(longitude, centre)
        middle = (x.min() + x.max()) / 2, (latitude.min() + latitude.max()) / 2
        squeeze = max(np.cos(np.radians(middle[1])), 0.1)
        wide, high = np.ptp(x) * squeeze, np.ptp(latitude)
        margin = max(0.08 * max(wide, high), 0.05)
        # Neither side is under half the other, so that a narrow shelf still shows its coast.
        half_x, half_y = (max(wide, high * 0.7) / 2 + margin) / squeeze, max(high, wide * 0.4) / 2 + margin
        half_x = min(half_x, 180)
        return cls(
            (middle[0] - half_x, middle[0] + half_x, max(middle[1] - half_y, -90), min(middle[1] + half_y, 90)), centre
        )

    def x(self, longitude: np.ndarray) -> np.ndarray:
        return geometry.wrap(np.asarray(longitude), self.centre)

    @property
    def aspect(self) -> float:
        return 1 / max(float(np.cos(np.radians((self.box[2] + self.box[3]) / 2))), 0.1)

    @property
    def shape(self) -> float:
        """Height over width, on paper."""
        return (self.box[3] - self.box[2]) * self.aspect / (self.box[1] - self.box[0])

    @cached_property
    def _layers(self) -> tuple[list[tuple[int, np.ndarray]], list[np.ndarray]]:
        size = max(self.box[1] - self.box[0], self.box[3] - self.box[2])
        resolution = "f" if size < 2.5 else "h" if size < 7 else "i" if size < 45 else "l"
        shores = sorted(coast.outlines(self.box, resolution), key=lambda shore: shore[0])
        borders = [line for layer in ("countries", "states") for _, line in coast.outlines(self.box, resolution, layer)]
        return [(level, self._clip(ring)) for level, ring in shores], borders

    def _clip(self, ring: np.ndarray) -> np.ndarray:
        """Press the outline onto a frame just outside the view, and drop the points that then lie in a row."""
        west, east, south, north = self.box
        low, high = np.array([west - 0.5, south - 0.5]), np.array([east + 0.5, north + 0.5])
        ring = np.clip(ring, low, high)
        ring = ring[(ring != np.roll(ring, 1, 0)).any(axis=1)]
        in_a_row = ((ring == low) | (ring == high)) & (ring == np.roll(ring, 1, 0)) & (ring == np.roll(ring, -1, 0))
        return ring[~in_a_row.any(axis=1)]

    def is_land(self, spots: np.ndarray) -> np.ndarray:
        return geometry.inside(spots[:, 0], spots[:, 1], [ring for _, ring in self._layers[0]])

    @cached_property
    def _paths(self) -> tuple[Path, Path]:
        """The land, with its lakes as holes, and the borders. One path each draws far sooner than thousands."""
        shores, borders = self._layers
        rings = [
            ring if _is_clockwise(ring) == bool(level % 2) else ring[::-1] for level, ring in shores if len(ring) > 2
        ]
        return _joined([np.vstack([ring, ring[:1]]) for ring in rings]), _joined(borders)

    def draw(self, ax: Axes, ticks: bool = True) -> None:
        for path, fill in zip(self._paths, (LAND, "none"), strict=True):
            ax.add_artist(
                PathPatch(path, facecolor=fill, edgecolor=SHORE, linewidth=0.35 if ticks else 0.15, in_layout=False)
            )
        ax.set(xlim=self.box[:2], ylim=self.box[2:], aspect=self.aspect)
        ax.spines[:].set_visible(True)
        for axis, hemispheres in ((ax.xaxis, "EW"), (ax.yaxis, "NS")):
            if ticks:
                axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
                axis.set_major_formatter(FuncFormatter(lambda value, _, ends=hemispheres: degrees(value, ends)))
            else:
                axis.set_ticks([])

    def canvas(self) -> tuple[Canvas, Axes]:
        figure, (ax,) = style.canvas(min(5.9 * self.shape, 5.6) + 0.8)
        self.draw(ax)
        return figure, ax


def _is_clockwise(ring: np.ndarray) -> bool:
    return bool(ring[:, 1] @ np.roll(ring[:, 0], -1) > ring[:, 0] @ np.roll(ring[:, 1], -1))


def _joined(lines: list[np.ndarray]) -> Path:
    points = np.concatenate([np.empty((0, 2)), *lines])
    codes = np.full(len(points), Path.LINETO)
    codes[np.cumsum([0, *map(len, lines)])[:-1]] = Path.MOVETO
    return Path(points, codes)


def placed(sets: pd.DataFrame) -> pd.DataFrame:
    """The sets that have a position."""
    return sets.dropna(subset="latitude") if "latitude" in sets else sets[:0]


def view_of(sets: pd.DataFrame) -> View:
    return View.around(sets["longitude"].to_numpy(), sets["latitude"].to_numpy())


def position(longitude: float, latitude: float) -> str:
    return f"{degrees(latitude, 'NS', 1)}, {degrees(longitude, 'EW', 1)}"

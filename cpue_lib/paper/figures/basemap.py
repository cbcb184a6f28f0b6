"""A view of the sea with its coastline, on which maps are drawn.

`View.draw` adds a scale bar and a locator, once to a figure. `View.name_areas` adds the areas' names.
"""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, MaxNLocator

from cpue_lib.data.geography import coast, geometry
from cpue_lib.paper.figures import furniture, style
from cpue_lib.privacy import withholding as privacy
from cpue_lib.settings.schema import Settings
from cpue_lib.wording.text import degrees

LAND, SHORE = "#E8E4DA", "#8A8678"
_LOCATOR, _MOST_NAMES, _SAMPLE = 0.85, 20, 100


@dataclass(frozen=True)
class View:
    """A box of longitude and latitude. `centre` keeps a survey across the date line in one piece.

    `points` are the longitudes and latitudes that it was made around, which nothing may cover.
    """

    box: coast.Box
    centre: float
    points: np.ndarray = field(default_factory=lambda: np.empty((0, 2)), compare=False, repr=False)
    crude: bool = False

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
        box = (middle[0] - half_x, middle[0] + half_x, max(middle[1] - half_y, -90), min(middle[1] + half_y, 90))
        return cls(box, centre, np.column_stack([x, latitude]))

    def x(self, longitude: np.ndarray) -> np.ndarray:
        return geometry.wrap(np.asarray(longitude), self.centre)

    @property
    def aspect(self) -> float:
        return 1 / max(float(np.cos(np.radians((self.box[2] + self.box[3]) / 2))), 0.1)

    @property
    def shape(self) -> float:
        """Height over width, on paper."""
        return (self.box[3] - self.box[2]) * self.aspect / (self.box[1] - self.box[0])

    def is_land(self, spots: np.ndarray) -> np.ndarray:
        return geometry.inside(spots[:, 0], spots[:, 1], [ring for _, ring in _layers(self.box, self.crude)[0]])

    def draw(self, ax: Axes, ticks: bool = True) -> None:
        """The coast, with a scale bar and a locator. Small maps, which have no ticks, share those of the first."""
        self.draw_coast(ax, ticks)
        if ticks:
            furniture.scale_bar(ax, self.box, 0.25)
            self.locate(ax.inset_axes(self._locator_room(ax)))
        elif ax is ax.figure.axes[0]:
            furniture.scale_bar(ax, self.box, min(0.4, 0.55 / self._inches(ax)[0]), in_foot=True)
            self.locate(ax.inset_axes((0.05, 0.04, 0.54, 0.54), transform=ax.figure.dpi_scale_trans))

    def add_coast(self, ax: Axes, width: float) -> list[Artist]:
        return [
            ax.add_artist(PathPatch(path, facecolor=fill, edgecolor=SHORE, linewidth=width, in_layout=False))
            for path, fill in zip(_paths(self.box, self.crude), (LAND, "none"), strict=True)
        ]

    def draw_coast(self, ax: Axes, ticks: bool, shore: float | None = None) -> None:
        self.add_coast(ax, shore or (0.35 if ticks else 0.15))
        ax.set(xlim=self.box[:2], ylim=self.box[2:], aspect=self.aspect)
        ax.spines[:].set_visible(True)
        for axis, hemispheres in ((ax.xaxis, "EW"), (ax.yaxis, "NS")):
            if ticks:
                most = int(np.clip(self._inches(ax)[axis is ax.yaxis] / 0.65, 2, 7))
                axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))
                axis.set_major_formatter(FuncFormatter(lambda value, _, ends=hemispheres: degrees(value, ends)))
            else:
                axis.set_ticks([])

    def _inches(self, ax: Axes) -> tuple[float, float]:
        """About how large the map will be, since the layout is settled only when the figure is saved."""
        room = np.multiply(ax.get_position(original=True).size, ax.figure.bbox.size) / ax.figure.dpi
        width = min(room[0], room[1] / self.shape)
        return width, width * self.shape

    def shares(self, points: np.ndarray) -> np.ndarray:
        return (points - self.box[::2]) / np.subtract(self.box[1::2], self.box[::2])

    def _locator_room(self, ax: Axes) -> style.Room:
        """A corner without data, or else beside the map."""
        width, height = np.minimum(
            _LOCATOR / np.array(self._inches(ax)), 0.45 * min(self.shape, 1) / np.array([1, self.shape])
        )
        return furniture.free_corner(self.shares(self.points), width, height) or (1.015, 1 - height, width, height)

    @cached_property
    def _surroundings(self) -> "View":
        west, east, south, north = self.box
        half = min(max(16, 1.3 * (north - south), 1.3 * (east - west) / self.aspect), 90)
        middle = float(np.clip((south + north) / 2, half - 90, 90 - half))
        wide = min(half / np.cos(np.radians(middle)), 180) if half < 90 else 180
        box = ((west + east) / 2 - wide, (west + east) / 2 + wide, middle - half, middle + half)
        return View(box, self.centre, crude=True)

    def locate(self, ax: Axes) -> None:
        """Draw where this view lies in the wider world."""
        around, (west, east, south, north) = self._surroundings, self.box
        around.draw_coast(ax, ticks=False, shore=0.25)
        # A frame too small to see is drawn larger.
        least = (around.box[3] - around.box[2]) / 20
        width, height = max(east - west, least * around.aspect), max(north - south, least)
        corner = (west + east - width) / 2, (south + north - height) / 2
        ax.add_artist(Rectangle(corner, width, height, fill=False, edgecolor=style.VERMILION, linewidth=0.9, zorder=3))
        ax.set_label("locator")

    def sheet(self, ax: Axes, cell: float = 0) -> furniture.Sheet:
        reach = cell / 2 / np.subtract(self.box[1::2], self.box[::2])
        sheet = furniture.Sheet(self._inches(ax), self.shares(self.points), reach)
        sheet.take(self._locator_room(ax))
        return sheet

    def name_areas(self, ax: Axes, settings: Settings, sets: pd.DataFrame, cell: float = 0) -> list[str]:
        """Write each area's name clear of the data, with a line to its middle, and give the names written.

        On a map of grid cells, `cell` is their size, and a line leads only to the centre of a cell in which
        enough vessels fished that area. Confidential sets get no names without it.
        """
        sets = placed(sets).dropna(subset="area") if "area" in sets else sets[:0]
        if sets.empty or not 1 < sets["area"].nunique() <= _MOST_NAMES or (settings.is_confidential and not cell):
            return []
        spots = np.column_stack([self.x(sets["longitude"]), sets["latitude"]])
        if cell:
            spots = (np.floor(spots / cell + 1e-9) + 0.5) * cell
        shown = ~privacy.too_few(settings, sets, [*spots.T, sets["area"]])
        shown &= (np.abs(self.shares(spots) - 0.5) <= 0.5).all(axis=1)
        spots, areas = self.shares(spots[shown]), sets["area"][shown].astype(str).to_numpy()
        sheet = self.sheet(ax, cell)
        return [name for name, middle in _middles(spots, areas).items() if sheet.write(ax, name, middle)]

    def canvas(self) -> tuple[Canvas, Axes]:
        figure, (ax,) = style.canvas(min(5.9 * self.shape, 5.6) + 0.8)
        self.draw(ax)
        return figure, ax


@lru_cache(maxsize=16)
def _layers(box: coast.Box, crude: bool) -> tuple[list[tuple[int, np.ndarray]], list[np.ndarray]]:
    """The shores and borders. A paper's maps, and those of a sweep, mostly show the same box."""
    size = max(box[1] - box[0], box[3] - box[2])
    resolution = "c" if crude else "f" if size < 2.5 else "h" if size < 7 else "i" if size < 45 else "l"
    shores = sorted(coast.outlines(box, resolution), key=lambda shore: shore[0])
    borders = [line for layer in ("countries", "states") for _, line in coast.outlines(box, resolution, layer)]
    return [(level, _clip(box, ring)) for level, ring in shores], borders


def _clip(box: coast.Box, ring: np.ndarray) -> np.ndarray:
    """Press the outline onto a frame just outside the view, and drop the points that then lie in a row."""
    west, east, south, north = box
    low, high = np.array([west - 0.5, south - 0.5]), np.array([east + 0.5, north + 0.5])
    if ((ring > low) & (ring < high)).all():
        return ring[(ring != np.concatenate([ring[-1:], ring[:-1]])).any(axis=1)]
    ring = np.clip(ring, low, high)
    ring = ring[(ring != np.roll(ring, 1, 0)).any(axis=1)]
    in_a_row = ((ring == low) | (ring == high)) & (ring == np.roll(ring, 1, 0)) & (ring == np.roll(ring, -1, 0))
    return ring[~in_a_row.any(axis=1)]


@lru_cache(maxsize=16)
def _paths(box: coast.Box, crude: bool) -> tuple[Path, Path]:
    """The land, with its lakes as holes, and the borders. One path each draws far sooner than thousands."""
    shores, borders = _layers(box, crude)
    closed = [(level, np.concatenate([ring, ring[:1]])) for level, ring in shores if len(ring) > 2]
    rings = [ring if _is_clockwise(ring) == bool(level % 2) else ring[::-1] for level, ring in closed]
    return _joined(rings), _joined(borders)


def _middles(spots: np.ndarray, areas: np.ndarray) -> dict[str, np.ndarray]:
    """For each area, its most central spot among its own kind. An area that is mixed with others has no place."""
    frame = pd.DataFrame({"x": spots[:, 0], "y": spots[:, 1], "area": areas})
    frame = frame.sample(min(len(frame), 20_000), random_state=0).groupby("area").head(_SAMPLE)
    at, kinds = frame[["x", "y"]].to_numpy(), frame["area"].to_numpy()
    middles = {}
    for name in sorted(set(kinds)):
        of_area = at[kinds == name]
        nearest = np.linalg.norm(of_area[:, None] - at, axis=2).argsort(axis=1, kind="stable")[
            :, : min(len(of_area), 8)
        ]
        alike = (kinds[nearest] == name).mean(axis=1) > 0.7
        if alike.mean() > 0.5:
            middles[name] = of_area[alike][np.linalg.norm(of_area[alike] - np.median(of_area, axis=0), axis=1).argmin()]
    return middles


def _is_clockwise(ring: np.ndarray) -> bool:
    return bool(ring[:-1, 1] @ ring[1:, 0] > ring[:-1, 0] @ ring[1:, 1])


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

"""What helps a reader of a map: a scale bar, and room for a locator and names where they cover no data.

Places are shares of the map's width and height, from its lower left corner.
"""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.offsetbox import AnchoredOffsetbox, AuxTransformBox, HPacker, TextArea
from matplotlib.patches import Rectangle
from matplotlib.patheffects import withStroke
from matplotlib.transforms import blended_transform_factory

from cpue_lib.data.geography.coast import Box
from cpue_lib.paper.figures import style
from cpue_lib.paper.figures.style import Room
from cpue_lib.wording.text import amount, degrees

KM_PER_DEGREE = 111.195
_STEPS = 100


def scale_bar(ax: Axes, box: Box, share: float, in_foot: bool = False) -> None:
    """A round distance of at most `share` of the map's width, outside its frame: above it, or in the figure's foot."""
    west, east, south, north = box
    latitude = (south + north) / 2
    stretches = np.cos(np.radians([south, latitude, north]))
    # Where the meridians converge much, the bar is true at one latitude only, and says which.
    varies = np.abs(stretches / stretches[1] - 1).max() > 0.1
    latitude = float(np.clip(round(latitude), -89, 89)) if varies else latitude
    per_degree = KM_PER_DEGREE * math.cos(math.radians(latitude))
    most = share * (east - west) * per_degree
    power = 10.0 ** math.floor(math.log10(most))
    km = max(step * power for step in (1, 2, 5) if step * power <= most)
    bar = AuxTransformBox(blended_transform_factory(ax.transData, ax.figure.dpi_scale_trans))
    for half, color in enumerate(("black", "white")):
        width = km / per_degree / 2
        bar.add_artist(Rectangle((half * width, 0), width, 0.04, facecolor=color, edgecolor="black", linewidth=0.5))
    words = TextArea(
        f"{amount(km)} km at {degrees(latitude, 'NS')}" if varies else f"{amount(km)} km", textprops={"fontsize": 7}
    )
    packed = HPacker(children=[bar, words], align="center", pad=0, sep=3)
    anchor, transform = ((0.995, 0), ax.figure.transFigure) if in_foot else ((1, 1), ax.transAxes)
    ax.add_artist(
        AnchoredOffsetbox(
            "lower right",
            pad=0.25,
            borderpad=0,
            child=packed,
            frameon=False,
            bbox_to_anchor=anchor,
            bbox_transform=transform,
        )
    )


def free_corner(points: np.ndarray, width: float, height: float) -> Room | None:
    """The corner of this size that lies farthest from the points, unless each holds some."""
    best, corner = 0.03, None
    for left, bottom in ((0, 1 - height), (1 - width, 1 - height), (0, 0), (1 - width, 0)):
        beyond = np.abs(points - [left + width / 2, bottom + height / 2]) - [width / 2, height / 2]
        if (gap := beyond.max(axis=1).min(initial=1)) > best:
            best, corner = gap, (left, bottom, width, height)
    return corner


class Sheet:
    """Which parts of a map of `size` inches are taken: the points with `reach` around them, and what is written."""

    def __init__(self, size: tuple[float, float], points: np.ndarray, reach: np.ndarray) -> None:
        from scipy.ndimage import maximum_filter

        self._size = np.array(size)
        held = np.histogram2d(points[:, 0], points[:, 1], _STEPS, [(0, 1), (0, 1)])[0] > 0
        self._data = maximum_filter(held, 2 * np.ceil((reach + 0.08 / self._size) * _STEPS).astype(int) + 1)
        self._written = np.zeros_like(held)

    def take(self, room: Room) -> None:
        low = np.maximum(np.array(room[:2]) * _STEPS, 0).astype(int)
        high = np.ceil(np.add(room[:2], room[2:]) * _STEPS).astype(int)
        self._written[low[0] : high[0], low[1] : high[1]] = True

    def write(self, ax: Axes, name: str, target: np.ndarray) -> bool:
        """Put a name in the nearest free room, with a line to its target. False if there is no room."""
        from scipy.ndimage import maximum_filter

        lines = style.wrapped(name, 14).split("\n")
        extent = np.array([0.072 * max(map(len, lines)) + 0.06, 0.125 * len(lines) + 0.04]) / self._size
        window = 2 * np.ceil(extent / 2 * _STEPS).astype(int) + 1
        blocked = maximum_filter(self._data | self._written, window, mode="constant", cval=True)
        spots = (np.argwhere(~blocked) + 0.5) / _STEPS
        if not len(spots):
            return False
        spot = spots[np.linalg.norm((spots - target) * self._size, axis=1).argmin()]
        self.take((*(spot - extent / 2), *extent))
        ax.annotate(
            "\n".join(lines), tuple(target), tuple(spot), xycoords="axes fraction", ha="center", va="center",
            fontsize=7.5, fontweight="bold", path_effects=[withStroke(linewidth=2.5, foreground="white")], zorder=6,
            arrowprops={"arrowstyle": "-", "color": "black", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 0},
        ).set_in_layout(False)  # fmt: skip
        return True

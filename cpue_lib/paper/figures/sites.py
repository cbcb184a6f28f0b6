"""Sites that lie so far apart that each is a blot on a map of them all, and their layout as insets."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.patches import Rectangle

from cpue_lib.paper.figures import furniture, style
from cpue_lib.paper.figures.basemap import View, position

MOST = 12
_BLOT, _CELLS, _FOOT, _TITLE = 0.1, 40, 0.6, 0.32


@dataclass(frozen=True, repr=False, eq=False)
class Site:
    name: str
    sets: pd.DataFrame
    view: View


def far_apart(view: View, sets: pd.DataFrame) -> list[Site]:
    """The areas, or else the clumps of sets, on one scale and in order along the map; none unless all are blots."""
    from scipy.ndimage import label

    # In degrees of latitude, so that both ways measure alike.
    spots = np.column_stack([view.x(sets["longitude"]) / view.aspect, sets["latitude"]])
    extent = np.ptp(spots, axis=0).max()
    if not extent:
        return []
    cells = tuple(((spots - spots.min(axis=0)) / extent * _CELLS).astype(int).T)
    held = np.zeros((_CELLS + 1, _CELLS + 1), dtype=bool)
    held[cells] = True
    named = "area" in sets and sets["area"].notna().all()
    for by_area in (True, False)[not named :]:
        keys = sets["area"].array if by_area else label(held, np.ones((3, 3)))[0][cells]
        groups = pd.DataFrame(spots).groupby(keys, observed=True)
        low, high = groups.min(), groups.max()
        size = (high - low).max(axis=None)
        # Fixed stations are points at any scale, and gain nothing from an inset.
        if not (1 < len(low) <= MOST and extent / 2000 < size < _BLOT * extent):
            continue
        middles = (low + high) / 2
        order = middles.sort_values(1, ascending=False) if view.shape > 1 else middles.sort_values(0)
        return [
            Site(str(key) if by_area else position(x, y), sets[keys == key], _square(x, y, 0.62 * size, view.centre))
            for key, x, y in zip(order.index, order[0] * view.aspect, order[1], strict=True)
        ]
    return []


def _square(x: float, y: float, half: float, centre: float) -> View:
    wide = half / max(math.cos(math.radians(y)), 0.1)
    return View((x - wide, x + wide, y - half, y + half), centre)


def canvas(view: View, sites: list[Site]) -> tuple[Canvas, list[Axes]]:
    """A map of all the sites, lettered, beside or above an inset for each. The insets' axes are in the sites' order."""
    beside = view.shape > 1
    columns = 4 if beside or len(sites) > 6 or len(sites) == 4 else 3
    width = style.WIDTH / columns
    # A tall map takes the upper left quarter of the grid.
    free = [(line, column) for line in range(4) for column in range(columns) if not beside or line > 1 or column > 1]
    places, step = free[: len(sites)], width - 0.08 + _TITLE
    above = 0 if beside else min(5.7 * view.shape, 2.4 if len(sites) < 9 else 1.5) + 0.6
    tall = above + max(places[-1][0] + 1, 2 * beside) * step + _FOOT
    figure = Canvas(figsize=(style.WIDTH, tall))

    def axes(left: float, top: float, wide: float, high: float) -> Axes:
        return figure.add_axes((left / style.WIDTH, 1 - (top + high) / tall, wide / style.WIDTH, high / tall))

    whole = (
        axes(0.5, _TITLE, 2 * width - 0.7, 2 * step - _TITLE - 0.22) if beside else axes(0.5, 0.25, 5.1, above - 0.55)
    )
    view.draw(whole)
    sheet, insets = view.sheet(whole), []
    for number, (site, (line, column)) in enumerate(zip(sites, places, strict=True)):
        ax, mark = axes(column * width + 0.04, above + line * step + _TITLE, *[width - 0.08] * 2), chr(65 + number)
        site.view.draw_coast(ax, ticks=False, shore=0.35)
        ax.set_title(style.wrapped(f"{mark}  {site.name}", int(width * 13), 2), pad=3, y=1, fontsize=7.5, weight="bold")
        west, east, south, north = site.view.box
        whole.add_artist(Rectangle((west, south), east - west, north - south, fill=False, color=style.BLUE, zorder=3))
        sheet.write(whole, mark, view.shares(np.array([east, (south + north) / 2])))
        insets.append(ax)
    furniture.scale_bar(insets[0], sites[0].view.box, 0.4, in_foot=True)
    return figure, insets

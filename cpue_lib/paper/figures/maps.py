"""Maps of single sets, and of regions and closures."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.figure import Figure as Canvas
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.transforms import ScaledTranslation, TransformedBbox

from cpue_lib.data.geography.places import Zone
from cpue_lib.paper.blocks import Figure
from cpue_lib.paper.facts.sets import Range
from cpue_lib.paper.facts.variables import is_run_of_months
from cpue_lib.paper.figures import coverage, sites, style
from cpue_lib.paper.figures.basemap import View, placed, view_of
from cpue_lib.paper.figures.gridded import cpue_map, effort_map
from cpue_lib.results.saying import say
from cpue_lib.series.timeline import Timeline, whole_years
from cpue_lib.study.analysis import SetGroup
from cpue_lib.wording import naming
from cpue_lib.wording.text import MONTH_NAMES, amount, slug

MAX_CIRCLES = 30_000


def _bubbles(ax: Axes, view: View, sets: pd.DataFrame, per_area: float, small: bool) -> list[Artist]:
    # Of sets that would overprint, only the highest CPUE is drawn.
    grain = (view.box[1] - view.box[0]) / (150 if small else 500)
    x, y, cpue = view.x(sets["longitude"]), sets["latitude"].to_numpy(), sets["cpue"].to_numpy()
    order = np.argsort(-cpue, kind="stable")
    spot = ((x // grain) * 1e6 + y // grain) * 2 + (cpue == 0)
    drawn = order[~pd.Index(spot[order]).duplicated()]
    zero, caught = drawn[cpue[drawn] == 0], drawn[cpue[drawn] > 0]
    crosses = ax.plot(x[zero], y[zero], "+", color=style.GRAY, markersize=2.2 if small else 3.2, markeredgewidth=0.5)
    circles = ax.scatter(
        x[caught],
        y[caught],
        np.maximum(cpue[caught] * per_area, 1),
        facecolor=f"{style.BLUE}59",
        edgecolor=style.BLUE,
        linewidth=0.4,
        zorder=3,
    )
    return [*crosses, circles]


def _small_maps(
    figure: Canvas, rooms: dict[int, style.Room], view: View, sets: pd.DataFrame, per_area: float, timeline: Timeline
) -> None:
    """Each is drawn in the first one's Axes and moved to its room, since an Axes each would cost more than the maps."""
    first = next(iter(rooms.values()))
    ax = figure.add_axes(first)
    view.draw(ax, ticks=False)
    for year, room in rooms.items():
        right, up = np.subtract(room[:2], first[:2]) * figure.get_size_inches()
        move = ScaledTranslation(right, up, figure.dpi_scale_trans)
        drawn = _bubbles(ax, view, sets[sets["year"] == year], per_area, small=True)
        if room != first:
            drawn += view.add_coast(ax, 0.15)
            frame = figure.add_artist(Rectangle((0, 0), 1, 1, fill=False, transform=ax.transAxes + move))
            frame.set(edgecolor=ax.spines["left"].get_edgecolor(), linewidth=ax.spines["left"].get_linewidth())
        for artist in drawn:
            place = artist.set_offset_transform if isinstance(artist, Collection) else artist.set_transform
            place(ax.transData + move)
            artist.set(clip_path=None, clip_box=TransformedBbox(ax.bbox, move))
        above = ScaledTranslation(0, 3 / 72, figure.dpi_scale_trans)
        figure.text(0, 1, timeline.label(year), size=9, transform=ax.transAxes + move + above)


def _bubble_legend(figure: Canvas, scope: SetGroup, top: float, per_area: float) -> None:
    least = scope.sets["cpue"][scope.sets["cpue"] > 0].min()
    values = sorted({float(f"{max(top * share, least):.1g}") for share in (0.03, 0.2, 0.7)})
    handles = [Line2D([], [], marker="+", color=style.GRAY, linestyle="", markeredgewidth=0.6)] + [
        Line2D(
            [],
            [],
            marker="o",
            linestyle="",
            markersize=math.sqrt(value * per_area),
            markerfacecolor=f"{style.BLUE}59",
            markeredgecolor=style.BLUE,
            markeredgewidth=0.4,
        )
        for value in values
    ]
    figure.legend(
        handles,
        ["0", *map(amount, values)],
        title=style.wrapped(naming.cpue_label(scope.settings), 80),
        loc="outside lower center" if figure.get_layout_engine() else "lower center",
        ncols=4,
    )


@style.styled()
def station_map(scope: SetGroup) -> Figure | None:
    """Every set, with CPUE as the size of a circle. Confidential sets, or too many to see, are gridded."""
    settings, sets = scope.settings, placed(scope.sets)
    if sets.empty or settings.is_confidential:
        return effort_map(scope)
    if len(sets) > MAX_CIRCLES:
        return cpue_map(scope)
    view, top = view_of(sets), scope.sets["cpue"].max()
    # The more circles there are, the smaller they must be to be told apart.
    per_area = min(250, 9_000 * top / max(sets["cpue"].sum(), top)) / top
    if apart := sites.far_apart(view, sets):
        figure, insets = sites.canvas(view, apart)
        for site, ax in zip(apart, insets, strict=True):
            _bubbles(ax, site.view, site.sets, per_area, small=False)
    elif (axis := coverage.long_axis(view)) is not None:
        figure, panels = coverage.stretches(view, axis)
        for ax, part in panels:
            spots = view.points[:, axis]
            within = sets[(spots >= part.box[2 * axis]) & (spots <= part.box[2 * axis + 1])]
            _bubbles(ax, part, within, per_area, small=False)
    else:
        figure, ax = view.canvas()
        _bubbles(ax, view, sets, per_area, small=False)
        view.name_areas(ax, settings, sets)
    _bubble_legend(figure, scope, top, per_area)
    text = say(
        scope,
        "figure_station_map",
        covered=sets["year"].unique(),
        has_insets=bool(apart),
        is_cut=len(figure.axes) > 1 and not apart,
        n=len(sets),
        n_unplaced=len(scope.sets) - len(sets),
        latitudes=Range.of(sets["latitude"]),
        share=(sets["cpue"] > 0).mean(),
        **sets.loc[sets["cpue"].idxmax(), ["cpue", "latitude", "longitude"]],
    )
    return Figure.worded(slug("map", scope.tag), text, figure, dense=True)


@style.styled()
def yearly_maps(scope: SetGroup) -> list[Figure]:
    """The station map for each year, on as many pages as that takes. Gridded sets and sites far apart get none."""
    settings, sets = scope.settings, placed(scope.sets)
    if sets.empty or settings.is_confidential or len(sets) > MAX_CIRCLES:
        return []
    view, top = view_of(sets), scope.sets["cpue"].max()
    if sites.far_apart(view, sets):
        return []
    if (axis := coverage.long_axis(view)) is not None:
        return [coverage.along_the_coast(scope, sets, view, axis)]
    sets = sets.assign(year=whole_years(sets["year"]))
    years = sorted(sets["year"].unique())
    figures = []
    for figure, rooms in style.pages_of(years, 3 if view.shape < 0.95 or len(years) < 7 else 4, view.shape, 0.6):
        on_page = list(rooms)
        _small_maps(figure, rooms, view, sets, 110 / top, scope.timeline)
        _bubble_legend(figure, scope, top, 110 / top)
        shares = (sets["cpue"] > 0).groupby(sets["year"]).mean()[on_page]
        text = say(scope, "figure_yearly_maps", covered=on_page, shares=shares)
        figures.append(Figure.worded(slug("maps", str(on_page[0]), scope.tag), text, figure, dense=True))
    return figures


@style.styled()
def zone_map(scope: SetGroup) -> Figure | None:
    """The regions and closures of the settings."""
    regions, closures = scope.sample.regions, scope.sample.closures
    corners = [rings[0] for zone in (*regions, *closures) for rings in zone.polygons]
    if not corners:
        return None
    if all(_zones(other) == _zones(scope) for other in scope.peers):
        scope = replace(scope, label="")
    view = View.around(*np.concatenate(corners).T)
    # Points along the edges keep the locator off the zones.
    ends = [np.column_stack([view.x(ring[:, 0]), ring[:, 1]]) for ring in corners]
    edges = [np.linspace(ring, np.roll(ring, 1, axis=0), 20).reshape(-1, 2) for ring in ends]
    view = replace(view, points=np.concatenate(edges))
    figure, ax = view.canvas()
    for zone in regions:
        _outline(ax, view, zone, zone.name, closures, facecolor=f"{style.SKY}30", edgecolor=style.BLUE)
    for number, zone in enumerate(closures, 1):
        _outline(ax, view, zone, str(number), (), facecolor="none", edgecolor=style.VERMILION, hatch="////")
    eastward = sorted(regions or closures, key=lambda zone: view.x(zone.polygons[0][0][:, 0]).mean())
    seasons = [
        (zone.name, [MONTH_NAMES[month - 1] for month in zone.months], is_run_of_months(zone.months))
        for zone in closures
    ]
    text = say(
        scope, "figure_zone_map", has_regions=bool(regions), closures=seasons, eastward=[zone.name for zone in eastward]
    )
    return Figure.worded(slug("zones", scope.tag), text, figure, dense=True)


def _zones(scope: SetGroup) -> list[Any]:
    return [
        [(zone.name, zone.months, [ring.tolist() for rings in zone.polygons for ring in rings]) for zone in zones]
        for zones in (scope.sample.regions, scope.sample.closures)
    ]


def _outline(ax: Axes, view: View, zone: Zone, label: str, avoid: tuple[Zone, ...], **look: Any) -> None:
    rings = [np.column_stack([view.x(ring[:, 0]), ring[:, 1]]) for polygon in zone.polygons for ring in polygon]
    path = Path.make_compound_path(*(Path(np.vstack([ring, ring[:1]]), closed=True) for ring in rings))
    ax.add_patch(PathPatch(path, linewidth=0.9, zorder=0.5, **look))
    # The name goes where the zone has most open water around it.
    low, high = rings[0].min(axis=0), rings[0].max(axis=0)
    spots = np.stack(np.meshgrid(*np.linspace(low - 0.01, high + 0.01, 25).T), axis=-1).reshape(-1, 2)
    free = zone.holds(*spots.T) & ~np.any([view.is_land(spots), *(other.holds(*spots.T) for other in avoid)], axis=0)
    room = np.linalg.norm((spots[:, None] - spots[~free]) * [0.5, 1], axis=2).min(axis=1)
    off_centre = np.linalg.norm(spots - (low + high) / 2, axis=1)
    middle = spots[(room - 0.05 * off_centre).argmax()]
    ax.text(middle[0], middle[1], style.wrapped(label, 12), ha="center", va="center", fontsize=7.5, fontweight="bold",
            path_effects=[withStroke(linewidth=2.5, foreground="white")])  # fmt: skip

"""A smooth of two variables, masked to where there were sets: over the coast if the two are a position."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from cpue_lib.model.terms.bases import coordinates
from cpue_lib.paper.blocks import Figure
from cpue_lib.paper.facts.surfaces import FittedSurface, surfaces_of
from cpue_lib.paper.figures import style
from cpue_lib.paper.figures.basemap import View, placed, view_of
from cpue_lib.results.saying import say
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording import naming
from cpue_lib.wording.text import capital, slug

_PIXELS, _PANELS, _DOTS = 220, 12, 3_000


@style.styled()
def surfaces(analysis: Analysis) -> list[Figure]:
    """Where the data are confidential none is drawn, since its outline would show where single vessels fished."""
    return [
        _figure(surface, start)
        for surface in ([] if analysis.settings.is_confidential else surfaces_of(analysis))
        for start in range(0, len(surface.levels), _PANELS)
    ]


def _figure(surface: FittedSurface, start: int) -> Figure:
    analysis, levels, by = surface.analysis, surface.levels[start : start + _PANELS], surface.smooth.straight.by
    view = view_of(placed(analysis.sets.loc[surface.sets_of(None).index])) if surface.from_positions else None
    spots = {level: _spots(surface, level, view) for level in levels}
    every = _spots(surface, None, view)
    margin = 0.04 * np.ptp(every, axis=0)
    box = view.box if view else np.column_stack([every.min(axis=0) - margin, every.max(axis=0) + margin]).ravel()
    x, y = np.meshgrid(np.linspace(box[0], box[1], _PIXELS), np.linspace(box[2], box[3], _PIXELS))
    values = surface.from_positions(x.ravel(), y.ravel()) if surface.from_positions else (x + 1j * y).ravel()
    shape = view.shape if view else 0.75
    on_paper = np.array([1 / (box[1] - box[0]), shape / (box[3] - box[2])]) / max(shape, 1)
    images = {}
    for level in levels:
        near = _is_near(np.column_stack([x.ravel(), y.ravel()]) * on_paper, spots[level] * on_paper)
        images[level] = np.full(x.shape, np.nan)
        images[level].flat[near] = surface.heights(values[near], level)
    at_sets = np.concatenate([surface.heights(surface.sets_of(level).to_numpy(), level) for level in surface.levels])
    reach = max(float(np.quantile(np.abs(at_sets), 0.98)), 0.05)
    scale, extent = Normalize(-reach, reach), (box[0], box[1], box[2], box[3])
    columns = 1 if len(levels) == 1 else 2 if len(levels) in (2, 4) and shape < 1.3 else 3 if shape < 1.1 else 4
    columns, lines = min(columns, len(levels)), math.ceil(len(levels) / columns)
    figure, axes = style.canvas(min(5.9 / columns * shape, 4.8) * lines + 0.9, lines, columns, sharex=True, sharey=True)
    for ax, level in zip(axes, levels, strict=False):
        ax.imshow(images[level], "RdBu_r", scale, extent=extent, origin="lower", aspect="auto", zorder=0.5)
        dots = spots[level][:: 1 + len(spots[level]) // _DOTS]
        ax.plot(*dots.T, ".", color="0.15", markersize=1.6 / columns**0.5, markeredgewidth=0, alpha=0.6, zorder=3)
        _frame(ax, surface, view, len(levels) == 1)
        if by:
            ax.set_title(
                style.wrapped(naming.level(analysis.settings, analysis.timeline, by, level), 24), fontweight="bold"
            )
    for ax in axes[len(levels) :]:
        ax.remove()
    response = say(analysis, "response", part=surface.model.part).plain.removeprefix("the ")
    bar = figure.colorbar(
        ScalarMappable(scale, "RdBu_r"),
        ax=axes[: len(levels)],
        location="bottom",
        shrink=0.55,
        aspect=30,
        pad=0.02,
        extend="both",
    )
    bar.set_label(f"Relative {response}")
    style.multiples(bar.ax.xaxis, -reach, reach, most=7)
    text = say(
        analysis, "figure_surface", surface=surface, on_map=bool(view), by=by,
        is_thinned=any(len(own) >= _DOTS for own in spots.values()), span=np.exp([at_sets.min(), at_sets.max()]),
    )  # fmt: skip
    name = slug("surface", surface.model.part, surface.smooth.name, str(start // _PANELS or ""), analysis.label)
    return Figure.worded(name, text, figure, dense=True)


def _spots(surface: FittedSurface, level: object, view: View | None) -> np.ndarray:
    """Return where the sets of one level lie on the figure's axes."""
    values = surface.sets_of(level)
    if not view:
        return coordinates(values.to_numpy())
    sets = placed(surface.analysis.sets.loc[values.index])
    return np.column_stack([view.x(sets["longitude"]), sets["latitude"]])


def _is_near(pixels: np.ndarray, spots: np.ndarray) -> np.ndarray:
    """Return which pixels lie within about the usual gap between sets of one. Both are in shares of the figure."""
    from scipy.spatial import KDTree

    # Repeats of a station are one place, or its neighbour would seem to be at no distance.
    tree = KDTree(np.unique((spots * _PIXELS).round(), axis=0) / _PIXELS)
    gaps = tree.query(tree.data, [2])[0]
    reach = float(np.clip(1.5 * np.quantile(gaps.clip(max=1), 0.9), 0.015, 0.06)) if len(gaps) else 0
    return tree.query(pixels, distance_upper_bound=reach)[0] <= reach


def _frame(ax: Axes, surface: FittedSurface, view: View | None, alone: bool) -> None:
    if view and alone:
        view.draw(ax)
    elif view:
        view.draw_coast(ax, ticks=True)
    else:
        ax.set(xlabel=style.wrapped(capital(surface.axes[0]), 30), ylabel=style.wrapped(capital(surface.axes[1]), 30))
        ax.label_outer()

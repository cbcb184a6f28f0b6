"""Values of the domain's cells, drawn over the coast or, for a user's own x and y, on a plain grid."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure as Canvas
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar  # type: ignore[import-untyped]

from cpue_lib.data.space import Space
from cpue_lib.paper.figures import style
from cpue_lib.paper.figures.basemap import View
from cpue_lib.series.timeline import Timeline
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording.text import amount

_PIXELS, _BAR = 500, 0.7


class Chart:
    """A map that shows all the points of `around`, which are in km."""

    def __init__(self, space: Space, around: np.ndarray, timeline: Timeline) -> None:
        from scipy.spatial import KDTree

        self._timeline = timeline
        self._projection = projection = space.projection
        self._view = View.around(*projection.to_degrees(around)) if projection else None
        low, high = around.min(axis=0) - 2 * space.side, around.max(axis=0) + 2 * space.side
        self._box = self._view.box if self._view else (low[0], high[0], low[1], high[1])
        self.shape = self._view.shape if self._view else (high[1] - low[1]) / (high[0] - low[0])
        x, y = (axis.ravel() for axis in np.meshgrid(*np.linspace(self._box[::2], self._box[1::2], _PIXELS).T))
        pixels = projection.to_km(x, y) if projection else np.column_stack([x, y])
        # A user's grid may be turned or oblong, so its cells are given a little room.
        reach = space.side * (0.51 if space.reach else 0.7)
        self._cell = KDTree(space.cells).query(pixels, p=np.inf, distance_upper_bound=reach)[1].reshape(_PIXELS, -1)

    def place(self, km: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if not (self._projection and self._view):
            return km[:, 0], km[:, 1]
        longitude, latitude = self._projection.to_degrees(km)
        return self._view.x(longitude), latitude

    def paint(self, ax: Axes, values: np.ndarray, **colors: Any) -> None:
        image = np.append(values, np.nan)[self._cell]
        ax.imshow(image, extent=self._box, origin="lower", interpolation="nearest", zorder=0.5, **colors)

    def frame(self, ax: Axes, ticks: bool) -> None:
        if self._view:
            self._view.draw(ax, ticks)
            return
        ax.set(xlim=self._box[:2], ylim=self._box[2:], aspect=1)
        if ticks:
            ax.set(xlabel="x (km)", ylabel="y (km)")
        else:
            ax.set(xticks=[], yticks=[])
            if ax is ax.figure.axes[0]:
                self._scale_bar(ax)
        ax.spines[:].set_visible(True)

    def _scale_bar(self, ax: Axes) -> None:
        """Draw one scale bar in the figure's foot, for all its panels."""
        most = (self._box[1] - self._box[0]) * min(0.4, 0.12 / ax.get_position(original=True).width)
        km = max(step for step in 10 ** np.floor(np.log10(most)) * np.array([1, 2, 5]) if step <= most)
        foot = {"bbox_to_anchor": (0.995, 0.01), "bbox_transform": ax.figure.transFigure, "frameon": False}
        ax.add_artist(AnchoredSizeBar(ax.transData, km, f"{amount(km)} km", "lower right", **foot))

    def name_areas(self, ax: Axes, analysis: Analysis) -> None:
        if self._view:
            self._view.name_areas(ax, analysis.settings, analysis.sets)

    def canvas(self, tallest: float) -> tuple[Canvas, Axes]:
        figure, (ax,) = style.canvas(min(5.9 * self.shape + 0.8, tallest))
        return figure, ax

    def pages(self, panels: Mapping[Any, np.ndarray], label: str, **colors: Any) -> Iterator[tuple[list[Any], Canvas]]:
        """Small maps on one colour scale, on as many pages as that takes, each with the names of its panels."""
        wide = self.shape < (0.9 if len(panels) <= 4 else 0.5)
        layouts = (2,) if wide else (3, 4) if self.shape < 1.1 else (4, 5)
        columns = min(layouts, key=lambda across: -len(panels) % across)  # The fewest places left empty.
        for figure, rooms in style.pages_of(list(panels), columns, self.shape, _BAR):
            axes = {name: figure.add_axes(room) for name, room in rooms.items()}
            for name, ax in axes.items():
                self.paint(ax, panels[name], **colors)
                self.frame(ax, ticks=False)
                title, size = (name, 8) if isinstance(name, str) else (self._timeline.label(name), 9)
                ax.set_title(title, fontsize=size, pad=3, y=1)
            tall = figure.get_figheight()
            bar = figure.add_axes((0.2, (_BAR - 0.22) / tall, 0.6, 0.11 / tall))
            figure.colorbar(ScalarMappable(**colors), bar, orientation="horizontal", label=label, format="{x:,.10g}")
            yield list(axes), figure

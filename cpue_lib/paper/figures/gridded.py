"""Maps of grid cells, which withhold those that rest on too few vessels."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.collections import PolyCollection
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import MaxNLocator

from cpue_lib.paper.blocks import Figure
from cpue_lib.paper.figures import style
from cpue_lib.paper.figures.basemap import View, placed, view_of
from cpue_lib.privacy import withholding as privacy
from cpue_lib.results.saying import say
from cpue_lib.settings.schema import Settings
from cpue_lib.study.analysis import SetGroup
from cpue_lib.wording import naming
from cpue_lib.wording.text import slug

_SIZES = (0.05, 0.1, 0.25, 0.5, 1, 2, 5, 10, 20)


@dataclass(frozen=True, repr=False, eq=False)
class Grid:
    """The `west` and `south` edge of each set's cell, and whether that cell is `hidden`."""

    size: float
    west: np.ndarray
    south: np.ndarray
    hidden: np.ndarray
    settings: Settings
    sets: pd.DataFrame

    @classmethod
    def of(cls, settings: Settings, sets: pd.DataFrame) -> "Grid":
        view = view_of(sets)
        extent = max(view.box[1] - view.box[0], view.box[3] - view.box[2])
        size = settings.map_cell or next((size for size in _SIZES if extent / size <= 40), _SIZES[-1])
        west, south = (
            np.floor(x / size + 1e-9) * size for x in (view.x(sets["longitude"]), sets["latitude"].to_numpy())
        )
        return cls(size, west, south, privacy.too_few(settings, sets, [west, south]), settings, sets)

    @classmethod
    def gated(cls, scope: SetGroup, sets: pd.DataFrame, amounts: bool) -> "Grid":
        """Return the grid for a map of totals, which may not give away other totals by subtraction either."""
        grid = cls.of(scope.settings, sets)
        cell = pd.factorize(grid.west + 1j * grid.south)[0]
        return replace(grid, hidden=privacy.withheld(scope, [cell], amounts, sets=sets))

    def cells(self, values: np.ndarray, summary: str) -> pd.Series:
        shown = ~self.hidden
        return pd.Series(values[shown]).groupby([self.west[shown], self.south[shown]]).agg(summary)

    def facts(self, cells: pd.Series) -> dict[str, Any]:
        """Return what a caption says of these cells, with the value and the center of the highest."""
        longitude, latitude = np.add(cells.idxmax(), self.size / 2)
        return {
            "size": self.size,
            "n_cells": len(cells),
            "top": cells.max(),
            "longitude": longitude,
            "latitude": latitude,
        }

    def draw(self, cells: pd.Series, edges: np.ndarray, colors: str, label: str, extend: str = "neither") -> Canvas:
        corners = np.array(cells.index.tolist())
        squares = corners[:, None, :] + self.size * np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
        # The frame follows the cells shown, since one fitted to the sets would give away the outermost.
        view = View.around(squares[:, :, 0].ravel(), squares[:, :, 1].ravel())
        squares[:, :, 0] += (view.x(corners[:, 0]) - corners[:, 0])[:, None]
        figure, ax = view.canvas()
        shades = colormaps[colors]
        norm = BoundaryNorm(edges, shades.N, extend=extend)  # type: ignore[arg-type]
        grid = PolyCollection(
            list(squares), array=cells, cmap=shades, norm=norm, edgecolors="#bbbbbb", linewidths=0.3, zorder=0.5
        )
        ax.add_collection(grid, autolim=False)
        figure.colorbar(grid, ax=ax, location="bottom", shrink=0.55, aspect=30, pad=0.02, label=label)
        view.name_areas(ax, self.settings, self.sets[~self.hidden], self.size)
        return figure


@style.styled()
def effort_map(scope: SetGroup) -> Figure | None:
    """The number of sets in each cell of a grid."""
    settings, sets = scope.settings, placed(scope.sets)
    if sets.empty or (grid := Grid.gated(scope, sets, amounts=False)).hidden.all():
        return None
    cells, units = grid.cells(np.ones(len(sets)), "size"), naming.units(settings)
    edges = np.asarray(MaxNLocator(6, integer=True).tick_values(0, cells.max()))
    figure = grid.draw(cells, edges, "viridis_r", f"Number of {units}")
    hidden = privacy.hidden_share(settings, sets, grid.hidden)
    text = say(scope, "figure_effort_map", hidden=hidden, covered=sets["year"].unique(), **grid.facts(cells))
    return Figure.worded(slug("effort-map", scope.tag), text, figure, dense=True)


@style.styled()
def cpue_map(scope: SetGroup) -> Figure:
    """Mean CPUE in each cell of a grid, for sets too many to draw."""
    settings, sets = scope.settings, placed(scope.sets)
    grid = Grid.gated(scope, sets, amounts=True)
    cells = grid.cells(sets["cpue"].to_numpy(), "mean")
    edges = np.asarray(MaxNLocator(6).tick_values(0, cells.quantile(0.98) or 1))
    figure = grid.draw(cells, edges, "viridis_r", style.wrapped(naming.cpue_label(settings, "Mean CPUE"), 70), "max")
    text = say(scope, "figure_cpue_map", covered=sets["year"].unique(), **grid.facts(cells))
    return Figure.worded(slug("map", scope.tag), text, figure, dense=True)

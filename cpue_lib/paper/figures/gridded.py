"""Maps of grid cells, which withhold those that rest on too few vessels."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.collections import PolyCollection
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import MaxNLocator

from cpue_lib.paper.blocks import Figure, slug
from cpue_lib.paper.figures import style
from cpue_lib.paper.figures.basemap import View, placed, position, view_of
from cpue_lib.privacy import withholding as privacy
from cpue_lib.settings.schema import Settings
from cpue_lib.study.analysis import SetGroup
from cpue_lib.wording import naming
from cpue_lib.wording.text import amount, escape, span, whole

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
        """For a map of totals, which may not give away others by subtraction either."""
        grid = cls.of(scope.settings, sets)
        cell = pd.factorize(grid.west + 1j * grid.south)[0]
        return replace(grid, hidden=privacy.withheld(scope, [cell], amounts, sets=sets))

    def cells(self, values: np.ndarray, summary: str) -> pd.Series:
        shown = ~self.hidden
        return pd.Series(values[shown]).groupby([self.west[shown], self.south[shown]]).agg(summary)

    def centre(self, cell: tuple[float, float]) -> str:
        return position(cell[0] + self.size / 2, cell[1] + self.size / 2)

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
    caption = f"Number of {escape(units)} in cells of {grid.size:g}°, {span(sets['year'])}{naming.in_analysis(scope)}."
    if settings.is_confidential:
        caption += (
            privacy.remark(settings, sets, grid.hidden, "Cells", linked=True)
            or f" Every cell rests on at least {settings.min_vessels} vessels."
        )
    alt = (
        f"Fishing is shown in {len(cells):,} cells. The busiest, with {whole(cells.max())} {units}, is centered "
        f"on {grid.centre(cells.idxmax())}."
    )
    return Figure(slug("effort-map", scope.label), caption, alt, figure, dense=True)


@style.styled()
def cpue_map(scope: SetGroup) -> Figure:
    """Mean CPUE in each cell of a grid, for sets too many to draw."""
    settings, sets = scope.settings, placed(scope.sets)
    grid = Grid.gated(scope, sets, amounts=True)
    cells = grid.cells(sets["cpue"].to_numpy(), "mean")
    edges = np.asarray(MaxNLocator(6).tick_values(0, cells.quantile(0.98) or 1))
    figure = grid.draw(cells, edges, "viridis_r", style.wrapped(naming.cpue_label(settings, "Mean CPUE"), 70), "max")
    caption = (
        f"Mean CPUE of {escape(settings.species)} in cells of {grid.size:g}°, {span(sets['year'])}"
        f"{naming.in_analysis(scope)}. "
        f"The {escape(naming.units(settings))} are too many to show singly or by year."
    )
    alt = (
        f"Of {len(cells):,} cells, the one with the highest mean, {amount(cells.max())}, is centered on "
        f"{grid.centre(cells.idxmax())}."
    )
    return Figure(slug("map", scope.label), caption, alt, figure, dense=True)

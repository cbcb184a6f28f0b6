"""Where the sets and the domain's cells are, in km, with the mesh and the domain that a spatial model needs."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from cpue_lib.data.domain import Domain
from cpue_lib.data.expressions.evaluate import evaluate
from cpue_lib.data.geography import coast, geometry, places
from cpue_lib.data.geography.mesh import Mesh, build_mesh, read_mesh
from cpue_lib.data.geography.projection import Projection
from cpue_lib.data.inputs import Inputs
from cpue_lib.data.table import Table
from cpue_lib.data.values import as_numbers
from cpue_lib.errors import DataError, about
from cpue_lib.settings.spatial_keys import POSITION, Spatial

CELLS = 2_500
MOST_BYTES = 4e9


@dataclass(frozen=True, repr=False, eq=False)
class Space:
    """`projection` is None for the user's own x and y. A domain that was made lies within `reach` km of a set."""

    sets: np.ndarray
    cells: np.ndarray
    mesh: Mesh
    projection: Projection | None
    reach: float | None
    trend: bool

    @cached_property
    def side(self) -> float:
        """The side of one cell of the domain, in km."""
        from scipy.spatial import KDTree

        cells = np.unique(self.cells, axis=0)
        return float(np.median(KDTree(cells).query(cells, [2])[0])) if len(cells) > 1 else self.spacing

    @property
    def coordinates(self) -> np.ndarray:
        """The coordinates of the cells, in degrees or in the user's own km."""
        return np.column_stack(self.projection.to_degrees(self.cells)) if self.projection else self.cells

    @cached_property
    def spacing(self) -> float:
        return self.mesh.spacing(self.sets)

    @property
    def extent(self) -> float:
        return float(np.hypot(*np.ptp(self.cells, axis=0)))

    def finer(self, years: int) -> Mesh:
        require_memory(2 * len(self.mesh.vertices), years, self.trend)
        return build_mesh(self.sets, self.cells, 2 * len(self.mesh.vertices))


def require_memory(vertices: int, years: int, trend: bool) -> None:
    """A fit holds about 12 square matrices of the vertices for each field. A trend field widens them all."""
    most = int(np.sqrt(MOST_BYTES / (8 * (18 * (years + 3) if trend else 12 * (years + 1)))))
    if vertices > most:
        raise DataError(
            f"a mesh of {vertices:,} vertices would need over {MOST_BYTES / 1e9:g} GB of memory. "
            f"{f'With {years} yearly fields the' if years else 'The'} limit is {most:,}. Use fewer.",
            "spatial",
        )


def lay_out(
    spec: Spatial, inputs: Inputs, table: Table, variables: pd.DataFrame, domain: Domain | None
) -> tuple[Space, Domain]:
    """The domain comes back with the POSITION of its cells."""
    years = len(variables["year"].array.categories) * (spec.yearly != "none")
    if (trend := spec.yearly == "trend") and years < 3:
        raise DataError(f"a `trend` needs three years, and the sets have {years}. Remove this key.", "spatial.yearly")
    with about("spatial.mesh"):
        mesh = read_mesh(inputs.text(spec.mesh), spec.mesh) if spec.mesh else None
    require_memory(len(mesh.vertices) if mesh else spec.knots, years, trend)
    sets, reach = _coordinates(spec, inputs, table), None
    if len(np.unique(sets, axis=0)) < 10:
        raise DataError("the sets lie at fewer than 10 places, too few for a field. Remove this key.", "spatial")
    _check_km(spec, sets, domain, inputs)
    projection = None if spec.x else Projection.about(*sets.T)
    sets = projection.to_km(*sets.T) if projection else sets
    if domain and domain.table:
        cells = _coordinates(spec, inputs, domain.table)
        cells = projection.to_km(*cells.T) if projection else cells
    else:
        assert projection
        cells, side, reach = _sea_near(sets, projection)
        faults = {
            name: f"{name} is in the model, and is not known away from the sets. Give a `domain` table that has it, "
            "hold it with `at`, or remove it."
            for name in variables.columns.drop("year")
        }
        domain = Domain(pd.DataFrame(index=range(len(cells))), np.full(len(cells), side**2), faults, True, None)
    for points, source in ((sets, table), (cells, domain.table)) if mesh else ():
        if mesh and source and (outside := np.isnan(mesh.locate(points)[1][:, 0])).any():
            raise DataError(
                f"{spec.mesh} does not cover {source.name_rows(outside)}. Check that both are in km, widen the mesh, "
                "or leave those rows out.",
                "spatial.mesh",
            )
    domain = replace(domain, variables=domain.variables.assign(**dict(zip(POSITION, cells.T, strict=True))))
    if domain.year is not None:
        cells, cell = np.unique(cells, axis=0, return_inverse=True)
        domain = replace(domain, cell=cell)
    return Space(sets, cells, mesh or build_mesh(sets, cells, spec.knots), projection, reach, trend), domain


def _check_km(spec: Spatial, sets: np.ndarray, domain: Domain | None, inputs: Inputs) -> None:
    """Degrees are told by their names, by cells too large for the ground, or by a small patch far from the origin."""
    if not (spec.x and spec.y) or (np.abs(sets).max(axis=0) > [360, 90]).any():
        return
    spans = np.ptp(sets, axis=0)
    named = all(re.fullmatch(r"-?\w*(lat|lon)\w*", source, re.IGNORECASE) for source in (spec.x, spec.y))
    in_km2 = domain and inputs.settings.domain and re.search("km", inputs.settings.domain.area or "", re.IGNORECASE)
    too_large = domain and in_km2 and domain.area.sum() / domain.n_years > 100 * spans.prod()
    if named or too_large or (spans.max() < 30 and sets[:, 0].max() < -30):
        inputs.notes.warn(
            "The coordinates x and y look like degrees, but were taken as km. If they are degrees, every distance "
            "and range in this paper is wrong, and so is the shape of the fields.",
            f"Remove `spatial.x` and `spatial.y`, and name '{spec.x}' and '{spec.y}' in `longitude` and `latitude`.",
        )


def _coordinates(spec: Spatial, inputs: Inputs, table: Table) -> np.ndarray:
    """x and y, or else longitude and latitude."""
    if spec.x and spec.y:
        with about("spatial"):
            points = np.column_stack([as_numbers(evaluate(source, table)) for source in (spec.x, spec.y)])
    else:
        points = np.column_stack(places.positions(inputs.settings, table))
    if (blank := ~np.isfinite(points).all(axis=1)).any():
        raise DataError(
            f"there is no position in {table.name_rows(blank)}. Fill it in, or filter those out.", "spatial"
        )
    if (width := np.ptp(points, axis=0).max()) > 20_000:
        raise DataError(f"x and y span {width:,.0f} in {table.name}, which is not in km. Divide by 1000.", "spatial")
    return points


def _sea_near(sets: np.ndarray, projection: Projection) -> tuple[np.ndarray, float, float]:
    """The centres of about CELLS square cells, their side, and how far from a set they reach."""
    from scipy.spatial import KDTree

    width = np.ptp(sets, axis=0).max()
    # Repeats of a station are one place, or its neighbour would seem to be at no distance.
    spots = np.unique((sets / (width / 150)).round(), axis=0) * width / 150
    reach = float(max(1.5 * np.quantile(KDTree(spots).query(spots, [2])[0], 0.9), width / 100))
    tree, side = KDTree(sets), reach / 2
    for _ in range(2):
        lines = (np.arange(low - reach, high + reach, side) for low, high in zip(sets.min(0), sets.max(0), strict=True))
        cells = np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, 2)
        cells = cells[tree.query(cells, distance_upper_bound=reach)[0] <= reach]
        used, side = side, min(side * np.sqrt(len(cells) / CELLS), reach)
    longitude, latitude = projection.to_degrees(cells)
    box = (longitude.min() - 0.1, longitude.max() + 0.1, latitude.min() - 0.1, latitude.max() + 0.1)
    sea = ~geometry.inside(longitude, latitude, [ring for _, ring in coast.outlines(box, "f")])
    if sea.mean() < 0.05:
        raise DataError("nearly all the ground near the sets is land. Check the signs of the positions.", "spatial")
    return cells[sea], used, reach

"""A trawl survey of the Atlantic shelf. The stock moves north, and in three years the ship does not get there."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from parameters.simulate.common import path

YEARS, TOWS, CELL = list(range(2015, 2025)), 150, 0.125
CUT_SHORT, TURNED_BACK = (2019, 2023, 2024), 36.5
POWER, DISPERSION, KM = 1.5, 2.0, 111.2

# Latitude, and the longitudes of the inner and outer edges of the survey. The inner one keeps clear of the capes.
EDGES = np.array([
    (33.0, -79.1, -77.6), (33.5, -78.7, -76.9), (33.75, -77.8, -76.6), (34.25, -77.45, -76.0), (34.5, -76.35, -75.7),
    (35.0, -75.7, -75.15), (35.15, -75.35, -75.0), (35.6, -75.3, -74.8), (36.0, -75.5, -74.8), (36.5, -75.7, -74.7),
    (37.0, -75.7, -74.65), (37.5, -75.45, -74.35), (38.0, -75.0, -73.9),
])  # fmt: skip


def simulate() -> dict[str, pd.DataFrame]:
    tows, truth = survey(np.random.default_rng(23))
    return {"seabass_trawl_tows.csv": tows, "seabass_trawl_cells.csv": cells(), "seabass_trawl_truth.csv": truth}


def cells() -> pd.DataFrame:
    longitude, latitude = np.meshgrid(np.arange(-80, -73, CELL) + CELL / 2, np.arange(33, 38, CELL) + CELL / 2)
    on_shelf = np.abs(_offshore(longitude, latitude) - 0.5) < 0.5
    grid = _places(longitude[on_shelf], latitude[on_shelf])
    return grid.assign(km2=((CELL * KM) ** 2 * np.cos(np.radians(grid["latitude"]))).round(1))


def survey(
    rng: Generator, cut_short: tuple[int, ...] = CUT_SHORT, centers: tuple[float, float] = (34.7, 36.5)
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tows, and each year's true mean density in kg per km2, total in kg and mean latitude over the cells."""
    grid, lasting = cells(), _patches(rng)
    area, trend = grid["km2"].to_numpy(), np.exp(path(rng, YEARS, {2015: 4.0, 2024: 3.7}, 0.1))
    tows, truth = [], []
    for year, center in zip(YEARS, np.linspace(*centers, len(YEARS)), strict=True):
        waves = [(0.6, lasting), (0.3, _patches(rng))]
        stock = _density(grid, center, waves) * area
        reached = area * ((grid["latitude"] < TURNED_BACK).to_numpy() | (year not in cut_short))
        chosen = grid.take(rng.choice(len(grid), TOWS, p=reached / reached.sum()))
        own = _places(*(chosen[["longitude", "latitude"]].to_numpy() + rng.uniform(-0.5, 0.5, (TOWS, 2)) * CELL).T)
        own.insert(0, "year", year)
        own["swept_km2"] = rng.normal(0.04, 0.004, TOWS).round(4)
        density = trend[year] * _density(own, center, waves) * area.sum() / stock.sum()
        tows.append(own.assign(seabass=_tweedie(rng, (density * own["swept_km2"]).to_numpy()).round(3)))
        truth.append((year, trend[year], trend[year] * area.sum(), np.average(grid["latitude"], weights=stock)))
    table = pd.concat(tows, ignore_index=True)
    table.insert(0, "tow", table.index + 1)
    return table, pd.DataFrame(truth, columns=["year", "index", "total", "latitude"]).round(4)


def _offshore(longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    inner, outer = (np.interp(latitude, EDGES[:, 0], EDGES[:, side]) for side in (1, 2))
    return (longitude - inner) / (outer - inner)


def _places(longitude: np.ndarray, latitude: np.ndarray) -> pd.DataFrame:
    depth = 15 * 8 ** _offshore(longitude, latitude).clip(0, 1)
    return pd.DataFrame({"longitude": longitude.round(4), "latitude": latitude.round(4), "depth": depth.round(1)})


def _patches(rng: Generator) -> np.ndarray:
    """Wave numbers east and north, and phases. Their sum is smooth over about 100 km, and is not the fitted Matérn."""
    return np.vstack([rng.normal(0, 1 / 50, (2, 60)), rng.uniform(0, 2 * np.pi, 60)])


def _density(places: pd.DataFrame, center: float, waves: list[tuple[float, np.ndarray]]) -> np.ndarray:
    longitude, latitude, depth = places[["longitude", "latitude", "depth"]].to_numpy().T
    spots = np.column_stack([longitude * KM * np.cos(np.radians(35.5)), latitude * KM, np.ones(len(places))])
    patches = sum(sd * np.sqrt(2 / own.shape[1]) * np.cos(spots @ own).sum(axis=1) for sd, own in waves)
    return np.exp(patches - ((latitude - center) / 1.3) ** 2 / 2 - np.log(depth / 40) ** 2)


def _tweedie(rng: Generator, mean: np.ndarray) -> np.ndarray:
    schools = rng.poisson(mean ** (2 - POWER) / (DISPERSION * (2 - POWER)))
    return rng.gamma(schools * (2 - POWER) / (POWER - 1), DISPERSION * (POWER - 1) * mean ** (POWER - 1))

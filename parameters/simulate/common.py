"""What the simulations share: positions at sea, delta-lognormal catches, and the index that they imply."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit, ndtri

from cpue_lib.data.geography import coast, geometry

# Lines across the shelf, each from the shore side to the edge: longitude, latitude, longitude, latitude.
SHELF: dict[str, list[tuple[float, ...]]] = {
    "West": [(-97.1, 26.1, -96.3, 26.2), (-97.25, 27.2, -96.4, 27.1), (-96.4, 28.25, -95.8, 27.6),
             (-95.0, 28.95, -94.8, 27.8), (-93.7, 29.5, -93.6, 27.8)],
    "Central": [(-93.7, 29.5, -93.6, 27.8), (-92.2, 29.3, -92.2, 27.9), (-90.8, 28.85, -90.7, 28.0),
                (-89.4, 28.85, -89.3, 28.6), (-88.5, 30.1, -88.1, 29.15), (-87.3, 30.2, -87.2, 29.75)],
    "East": [(-87.3, 30.2, -87.2, 29.75), (-85.6, 29.7, -86.1, 29.0), (-83.7, 29.5, -85.0, 28.0),
             (-83.0, 28.0, -84.8, 27.2), (-82.3, 26.5, -84.4, 26.0), (-81.7, 25.2, -84.1, 24.9)],
    "Atlantic": [(-80.05, 27.0, -79.85, 27.0), (-80.45, 28.5, -79.95, 28.5), (-81.25, 30.2, -80.15, 30.2),
                 (-80.9, 31.7, -79.6, 31.3), (-79.4, 32.85, -78.5, 32.2), (-77.8, 33.8, -77.0, 33.2),
                 (-76.3, 34.55, -75.8, 34.2), (-75.4, 35.3, -74.9, 35.2)],
}  # fmt: skip


def at_sea(draw: Callable[[], np.ndarray], resolution: str = "h") -> tuple[np.ndarray, np.ndarray]:
    """Longitudes and latitudes from `draw`, drawn again wherever they fall on land."""
    spots = draw().round(3)
    (west, south), (east, north) = spots.min(axis=0) - 1, spots.max(axis=0) + 1
    rings = [ring for _, ring in coast.outlines((west, east, south, north), resolution)]
    for _ in range(200):
        land = geometry.inside(spots[:, 0], spots[:, 1], rings)
        if not land.any():
            return spots[:, 0], spots[:, 1]
        spots[land] = draw().round(3)[land]
    raise ValueError("some positions are always on land")


def across(
    rng: Generator, lines: dict[str, list[tuple[float, ...]]], area: pd.Series, offshore: np.ndarray
) -> np.ndarray:
    """A position for each set, anywhere along its area and `offshore` (0 to 1) of the way across."""
    spots = np.empty((len(area), 2))
    for name, transects in lines.items():
        own = (area == name).to_numpy()
        along = rng.uniform(0, len(transects) - 1, own.sum())
        ends = np.column_stack([np.interp(along, range(len(transects)), side) for side in np.transpose(transects)])
        spots[own] = ends[:, :2] + offshore[own, None] * (ends[:, 2:] - ends[:, :2])
    return spots + rng.normal(0, 0.02, spots.shape)


def dates(rng: Generator, year: pd.Series, month: np.ndarray | pd.Series) -> pd.Series:
    return pd.to_datetime(pd.DataFrame({"year": year, "month": month, "day": rng.integers(1, 29, len(year))}))


def clock(minutes: np.ndarray) -> list[str]:
    return [f"{minute // 60 % 24:02}:{minute % 60:02}" for minute in minutes]


@dataclass
class Predictor:
    """A true linear predictor: year, factor effects, covariate effects, and noise that averages to zero."""

    year: pd.Series
    factors: list[tuple[pd.Series, dict]] = field(default_factory=list)
    covariates: np.ndarray | float = 0.0
    random: np.ndarray | float = 0.0

    def at(self, year: pd.Series) -> np.ndarray:
        effects = sum(levels.map(effect).to_numpy(dtype=float) for levels, effect in self.factors)
        return year.map(self.year).to_numpy() + effects + self.covariates + self.random

    def yearly(self, among: np.ndarray, margins: str) -> pd.Series:
        """Its least-squares means over some of the sets."""
        effects = [
            levels[among] if margins == "observed" else levels[among].drop_duplicates() for levels, _ in self.factors
        ]
        average = sum(
            levels.map(effect).astype(float).mean() for levels, (_, effect) in zip(effects, self.factors, strict=True)
        )
        return self.year + average + np.broadcast_to(self.covariates, among.shape)[among].mean()


@dataclass
class Population:
    """The chance of a catch is logistic, and a positive catch is lognormal, rounded to whole fish."""

    chance: Predictor
    size: Predictor
    sigma: float

    def catch(self, rng: Generator, year: pd.Series, effort: np.ndarray) -> np.ndarray:
        present = rng.random(len(year)) < expit(self.chance.at(year))
        return present * _whole_fish(np.exp(rng.normal(self.size.at(year), self.sigma)) * effort)

    def truth(
        self, sets: pd.DataFrame, among: np.ndarray, effort: np.ndarray, catch: np.ndarray, margins: str = "equal"
    ) -> pd.DataFrame:
        """The index of the chosen sets' years, with these binomial margins and observed ones for the positives."""
        positive = among & (catch > 0)
        noise = np.exp(self.sigma * ndtri((np.arange(2000) + 0.5) / 2000))
        efforts = np.quantile(effort[positive], np.linspace(0.02, 0.98, 25))[:, None]
        c = self.size.yearly(positive, "observed").map(
            lambda mean: (_whole_fish(np.exp(mean) * noise * efforts) / efforts).mean()
        )
        index = (expit(self.chance.yearly(among, margins)) * c)[np.unique(sets["year"][among])]
        return index.round(6).rename_axis("year").rename("index").reset_index()


def _whole_fish(expected: np.ndarray) -> np.ndarray:
    return np.maximum(np.round(expected), 1).astype(int)


def path(rng: Generator, years: list[int], knots: dict[int, float], wobble: float) -> pd.Series:
    """A yearly effect that runs through the knots, with some scatter."""
    return pd.Series(np.interp(years, list(knots), list(knots.values())) + rng.normal(0, wobble, len(years)), years)


def cell_effects(rng: Generator, year: pd.Series, levels: pd.Series, sd: float) -> np.ndarray:
    cells = year.groupby([year, levels]).ngroup().to_numpy()
    return rng.normal(0, sd, cells.max() + 1)[cells]

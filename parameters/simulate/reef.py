"""Two reef fishes: a video survey with extra zeros, and a handline logbook that does not say what a trip fished for."""

import numpy as np
import pandas as pd
from scipy.special import expit

from parameters.simulate.common import SHELF, across, at_sea, path

# The chance of each species on a trip to the reef, to mud bottom, and after mackerel.
COMPANY = {
    "gag": (0.55, 0.06, 0.03), "scamp": (0.45, 0.03, 0.01), "white grunt": (0.4, 0.05, 0.04),
    "gray snapper": (0.35, 0.1, 0.06), "lane snapper": (0.25, 0.15, 0.03), "red porgy": (0.2, 0.2, 0.02),
    "greater amberjack": (0.12, 0.12, 0.1), "tilefish": (0.01, 0.6, 0.0), "snowy grouper": (0.02, 0.45, 0.0),
    "king mackerel": (0.04, 0.02, 0.8), "Spanish mackerel": (0.01, 0.0, 0.45), "cobia": (0.05, 0.02, 0.2),
    "wahoo": (0.002, 0.004, 0.01),
}  # fmt: skip


def simulate() -> dict[str, pd.DataFrame]:
    return _video(np.random.default_rng(21)) | _logbook(np.random.default_rng(22))


def _truth(trend: pd.Series, rest: np.ndarray) -> pd.DataFrame:
    """The mean, over the places fished, of what the stock gives in each year."""
    return (np.exp(trend) * rest.mean()).round(6).rename_axis("year").rename("index").reset_index()


def _video(rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    years = list(range(2011, 2025))
    drops = pd.DataFrame({"year": np.repeat(years, rng.integers(140, 200, len(years)))})
    size, offshore = len(drops), rng.uniform(0.15, 0.85, len(drops))
    drops.insert(0, "drop", np.arange(1, size + 1))
    shelf = pd.Series(["Atlantic"] * size)
    drops["longitude"], drops["latitude"] = at_sea(lambda: across(rng, SHELF, shelf, offshore))
    drops["depth"] = (15 + 70 * offshore + rng.normal(0, 3, size)).round(1)
    drops["relief"] = rng.choice(["low", "moderate", "high"], size, p=[0.45, 0.35, 0.2])
    drops["clarity"] = rng.choice(["poor", "fair", "good"], size, p=[0.2, 0.35, 0.45])
    drops["current"] = rng.choice(["toward", "away", "across"], size)
    trend = path(rng, years, {2011: 1.9, 2017: 1.4, 2024: 1.2}, 0.12)
    absent = expit(drops["relief"].map({"low": 0.7, "moderate": -0.4, "high": -1.5}).to_numpy())
    rest = np.exp(drops["clarity"].map({"poor": -0.6, "fair": 0, "good": 0.2}) - ((drops["depth"] - 48) / 25) ** 2)
    mean = np.exp(drops["year"].map(trend)) * rest
    drops["vermilion"] = (rng.random(size) > absent) * rng.poisson(rng.gamma(1.6, mean / 1.6))
    return {"vermilion_video_drops.csv": drops, "vermilion_video_truth.csv": _truth(trend, (1 - absent) * rest)}


def _logbook(rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    years = list(range(2010, 2025))
    trips = pd.DataFrame({"year": np.repeat(years, rng.integers(230, 290, len(years)))})
    size, vessel = len(trips), rng.integers(0, 60, len(trips))
    trips.insert(0, "trip", np.arange(1, size + 1))
    trips["vessel"], trips["month"] = [f"HL{4100 + 13 * number}" for number in vessel], rng.integers(1, 13, size)
    trips["area"] = rng.choice(["North", "Central", "South"], size)
    trips["crew"], trips["line_hours"] = rng.integers(1, 5, size), rng.gamma(6, 8, size).round().astype(int) + 4
    # The fleet turns to mackerel over the years, which would pass for a decline.
    mackerel = np.interp(trips["year"], [2010, 2024], [0.15, 0.4])
    ground = (rng.random(size)[:, None] > np.column_stack([0.8 - mackerel, 1 - mackerel])).sum(axis=1)
    trend = path(rng, years, {2010: 0.0, 2015: -0.3, 2024: 0.3}, 0.06)
    rest = np.exp(trips["area"].map({"North": -0.3, "Central": 0.2, "South": 0.0}) + rng.normal(0, 0.4, 60)[vessel])
    pounds = 2 * np.exp(trips["year"].map(trend)) * rest * trips["line_hours"] * rng.lognormal(-0.18, 0.6, size)
    caught = {"red grouper": (rng.random(size) < np.array([0.8, 0.04, 0.02])[ground]) * np.ceil(pounds)}
    for name, chances in COMPANY.items():
        caught[name] = (rng.random(size) < np.array(chances)[ground]) * np.ceil(rng.lognormal(3.3, 0.9, size))
    rows = pd.concat(
        pd.DataFrame({"trip": trips["trip"], "species": name, "pounds": own.astype(int)})[own > 0]
        for name, own in caught.items()
    )
    return {
        "grouper_logbook_trips.csv": trips,
        "grouper_logbook_landings.csv": rows.sort_values("trip", kind="stable"),
        "grouper_logbook_truth.csv": _truth(trend, 1.6 * rest.to_numpy()[ground == 0]),
    }

"""An observer program on pelagic longliners: some 20,000 sets, in which the shark is a rare bycatch."""

from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from matplotlib.path import Path as Outline

from parameters.simulate.common import Population, Predictor, across, at_sea, cell_effects, dates, path

YEARS = list(range(2000, 2024))
GROUNDS: dict[str, list[tuple[float, ...]]] = {
    "Gulf": [
        (-95.0, 27.4, -94.5, 25.8),
        (-90.0, 27.9, -90.0, 25.8),
        (-87.5, 29.2, -87.5, 26.0),
        (-85.2, 27.0, -86.0, 25.0),
    ],
    "Florida": [(-79.9, 25.5, -79.4, 25.5), (-79.8, 27.6, -78.8, 27.6), (-79.9, 29.8, -77.0, 29.6)],
    "South Atlantic": [(-79.9, 30.2, -77.0, 30.2), (-78.6, 32.0, -76.5, 31.0), (-75.6, 34.7, -74.0, 33.8)],
    "Mid-Atlantic": [(-74.8, 35.3, -73.2, 35.2), (-74.4, 37.5, -72.6, 36.8), (-72.0, 39.6, -71.3, 38.2)],
    "Northeast": [(-70.7, 39.9, -70.6, 38.4), (-68.0, 40.3, -67.6, 38.8), (-66.0, 41.2, -65.2, 39.6)],
}


def _closed(sets: pd.DataFrame, month: pd.Series) -> np.ndarray:
    """Found with matplotlib, so that the truth does not lean on the code that it tests."""
    closures = yaml.safe_load((Path(__file__).parents[1] / "sandbar_pelagic.yaml").read_text("utf-8"))["closures"]
    spots = sets[["longitude", "latitude"]].to_numpy()
    inside = [
        Outline(zone["polygon"]).contains_points(spots) & month.isin(zone.get("months", range(13)))
        for zone in closures.values()
    ]
    return np.any(inside, axis=0)


def simulate() -> dict[str, pd.DataFrame]:
    rng = np.random.default_rng(13)
    trips = pd.DataFrame({"year": np.repeat(YEARS, np.linspace(70, 170, len(YEARS)).astype(int))})
    trips["area"] = rng.choice(list(GROUNDS), len(trips), p=[0.36, 0.13, 0.19, 0.22, 0.1])
    trips["month"] = rng.integers(1, 13, len(trips))
    trips["vessel"] = [f"PL{100 * list(GROUNDS).index(area) + rng.integers(101, 125)}" for area in trips["area"]]
    sets = trips.loc[trips.index.repeat(rng.integers(3, 12, len(trips)))].reset_index(drop=True)
    size, year, area = len(sets), sets["year"], sets["area"]
    sets["date"] = dates(rng, year, sets["month"])
    sets["longitude"], sets["latitude"] = at_sea(
        lambda: across(rng, GROUNDS, area, rng.gamma(1.6, 0.24, size).clip(0, 1.6))
    )
    sets["hooks"] = 10 * rng.integers(45, 100, size)
    effort = sets["hooks"].to_numpy() / 1000
    sets["light_sticks"] = np.where(rng.random(size) < 0.7, "Y", "N")
    sets["swordfish"] = rng.poisson(rng.gamma(1.3, np.where(sets["light_sticks"] == "Y", 9, 3)) * effort)
    sets["yellowfin"], sets["bigeye"] = (rng.poisson(rng.gamma(1.1, mean, size) * effort) for mean in (6, 2))
    quarter, target = (sets["month"] + 2) // 3, pd.qcut(sets["swordfish"] / effort, 4, labels=False)
    population = Population(
        chance=Predictor(
            path(rng, YEARS, {2000: -3.0, 2010: -4.6, 2016: -4.3, 2023: -3.8}, 0.15),
            [
                (area, {"Gulf": -0.7, "Florida": -0.2, "South Atlantic": 0.6, "Mid-Atlantic": 1.0, "Northeast": -0.5}),
                (quarter, {1: 0.7, 2: 0.1, 3: -0.8, 4: 0.0}),
            ],
        ),
        size=Predictor(
            path(rng, YEARS, {2000: 1.5, 2010: 1.05, 2023: 1.25}, 0.08),
            [(quarter, {1: 0.25, 2: 0.0, 3: -0.25, 4: 0.0}), (target, {0: 0.3, 1: 0.1, 2: -0.1, 3: -0.3})],
            random=cell_effects(rng, year, quarter, 0.3),
        ),
        sigma=0.55,
    )
    catch = population.catch(rng, year, effort)
    sets["kept"], sets["released"], sets["discarded"] = rng.multinomial(catch, [0.15, 0.6, 0.25]).T
    sets["set"] = np.arange(1, size + 1)
    fish = pd.DataFrame({"set": sets["set"].repeat(rng.binomial(catch, 0.2))})
    fish["fork_length"] = rng.normal(148, 22, len(fish)).round().astype(int)
    chosen = {"full": np.ones(size, dtype=bool), "restricted": ~_closed(sets, sets["month"])}
    truth = pd.concat(
        population.truth(sets, among, effort, catch, "observed").assign(analysis=name) for name, among in chosen.items()
    )
    return {
        "sandbar_pelagic_sets.csv": sets[["set", *sets.columns.drop(["set", "year", "month", "area"])]],
        "sandbar_pelagic_fish.csv": fish,
        "sandbar_pelagic_truth.csv": truth,
    }

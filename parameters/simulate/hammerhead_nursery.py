"""A longline survey of seven estuaries: some 3,600 short sets, of which about 8% catch a young of the year."""

import numpy as np
import pandas as pd

from parameters.simulate.common import Population, Predictor, at_sea, clock, dates, path

YEARS = list(range(2009, 2024))
# Longitude, latitude, and the effects on the chance and on the size of a catch.
ESTUARIES = {
    "Winyah Bay": (-79.25, 33.29, 0.9, 0.35),
    "Port Royal Sound": (-80.69, 32.26, 0.3, 0.1),
    "Wassaw Sound": (-80.94, 31.92, -0.5, -0.2),
    "Sapelo Sound": (-81.2, 31.54, -0.8, -0.25),
    "Altamaha Sound": (-81.29, 31.31, -0.3, -0.1),
    "St. Marys Entrance": (-81.45, 30.71, -0.6, -0.2),
    "St. Johns Entrance": (-81.39, 30.4, 1.0, 0.3),
}


def simulate() -> dict[str, pd.DataFrame]:
    rng = np.random.default_rng(15)
    sets = pd.DataFrame({"year": np.repeat(YEARS, rng.integers(170, 310, len(YEARS)))})
    size, year = len(sets), sets["year"]
    month = pd.Series(rng.integers(6, 9, size))
    sets["set"], sets["date"] = np.arange(1, size + 1), dates(rng, year, month)
    sets["estuary"] = estuary = pd.Series(rng.choice(list(ESTUARIES), size))
    start, soak = rng.integers(7 * 60, 17 * 60, size), rng.integers(25, 40, size)
    sets["set_time"], sets["haul_time"], sets["hooks"] = clock(start), clock(start + soak), 50
    centres = np.array([ESTUARIES[name][:2] for name in estuary])
    sets["longitude"], sets["latitude"] = at_sea(lambda: centres + rng.normal(0, 0.025, (size, 2)), "f")
    sets["depth"] = rng.gamma(5, 1.1, size).round(1)
    sets["salinity"] = rng.normal(28, 4.5, size).clip(8, 37).round(1)
    sets["temperature"] = rng.normal(28.5, 2, size).round(1)
    effort = 50 * soak / 6000
    population = Population(
        chance=Predictor(
            path(rng, YEARS, {2009: -2.1, 2015: -2.5, 2023: -3.3}, 0.18),
            [(estuary, {name: site[2] for name, site in ESTUARIES.items()}), (month, {6: 0.45, 7: 0.05, 8: -0.5})],
        ),
        size=Predictor(
            path(rng, YEARS, {2009: 1.6, 2023: 1.3}, 0.08),
            [(estuary, {name: site[3] for name, site in ESTUARIES.items()})],
        ),
        sigma=0.5,
    )
    catch = population.catch(rng, year, effort)
    young = np.minimum(rng.normal(42, 4.5, catch.sum()), 54.5)
    fish = pd.DataFrame({
        "set": np.r_[sets["set"].repeat(catch), rng.choice(sets["set"], 36)],
        "fork_length": np.r_[young, rng.uniform(58, 105, 36)].round(1),
    })  # fmt: skip
    fish["fork_length"] = fish["fork_length"].mask(rng.random(len(fish)) < 0.015)
    return {
        "hammerhead_nursery_sets.csv": sets.drop(columns="year"),
        "hammerhead_nursery_fish.csv": fish.sort_values("set", kind="stable"),
        "hammerhead_nursery_truth.csv": population.truth(sets, np.ones(size, dtype=bool), effort, catch),
    }

"""A monthly longline survey of an 80 km sound: some 320 sets, a table of fish, and monthly rainfall."""

import numpy as np
import pandas as pd

from parameters.simulate.common import Population, Predictor, at_sea, clock, dates, path

YEARS = list(range(2015, 2023))
# The western edge of each sampling region, as in sharpnose_longline.yaml.
REGIONS = {"1": -89.2, "2": -88.99, "3": -88.78, "4": -88.57}


def simulate() -> dict[str, pd.DataFrame]:
    rng = np.random.default_rng(12)
    design = [(year, month) for year in YEARS for month in range(3, 11) for _ in range(rng.integers(4, 7))]
    sets = pd.DataFrame(design, columns=["year", "month"])
    size, year, month = len(sets), sets["year"], sets["month"]
    region = pd.Series(rng.choice(list(REGIONS), size))
    rain = pd.DataFrame([(y, m) for y in YEARS for m in range(1, 13)], columns=["year", "month"])
    rain["inches"] = rng.gamma(4, 1.3, len(rain)).round(2)
    sets["set"] = np.arange(1, size + 1)
    sets["date"] = dates(rng, year, month)
    start, soak = rng.integers(8 * 60, 19 * 60, size), rng.integers(60, 95, size)
    sets["set_time"], sets["haul_time"], sets["hooks"] = clock(start), clock(start + soak), 50
    sets["longitude"], sets["latitude"] = at_sea(
        lambda: np.column_stack(
            [region.map(REGIONS) + rng.uniform(0.005, 0.175, size), rng.uniform(30.205, 30.295, size)]
        ),
        "f",
    )
    sets["temperature"] = (30 - 0.55 * (month - 7.5) ** 2 + rng.normal(0, 1.3, size)).round(1)
    sets["salinity"] = (19 + 1.5 * region.astype(int) + rng.normal(0, 4, size)).round(1)
    sets["oxygen"] = rng.normal(6, 1.1, size).round(1)
    effort = 50 * soak / 6000
    season = dict(zip(range(3, 11), [-1.6, -0.3, 0.6, 0.9, 0.7, 0.4, 0.1, -0.8], strict=True))
    population = Population(
        chance=Predictor(
            path(rng, YEARS, {2015: 0.7, 2018: 0.6, 2019: -0.4, 2020: -0.3, 2022: 0.4}, 0.1),
            [(month, season), (region, {"1": -0.8, "2": -0.1, "3": 0.6, "4": 0.3})],
            0.11 * (sets["salinity"].to_numpy() - 23),
        ),
        size=Predictor(
            path(rng, YEARS, {2015: 1.6, 2019: 1.35, 2022: 1.55}, 0.08),
            [
                (month, {key: value / 3 for key, value in season.items()}),
                (region, {"1": -0.35, "2": 0, "3": 0.35, "4": 0}),
            ],
        ),
        sigma=0.65,
    )
    catch = population.catch(rng, year, effort)
    young = rng.poisson(np.where(month > 5, 0.5, 0))
    older = np.where(rng.random(catch.sum()) < 0.35, rng.normal(540, 35, catch.sum()), rng.normal(715, 65, catch.sum()))
    fish = pd.DataFrame({
        "set": np.r_[sets["set"].repeat(catch), sets["set"].repeat(young)],
        "species": "SHARPNOSE",
        "fork_length": np.r_[np.maximum(older, 450), np.minimum(rng.normal(380, 30, young.sum()), 445)].round(),
    })  # fmt: skip
    fish["fork_length"] = (
        fish["fork_length"].astype("Int64").mask((fish["fork_length"] >= 450) & (rng.random(len(fish)) < 0.04))
    )
    others = pd.DataFrame(
        {"set": rng.choice(sets["set"], 150), "species": "BLACKTIP", "fork_length": rng.integers(480, 1100, 150)}
    )
    return {
        "sharpnose_longline_sets.csv": sets.drop(columns=["year", "month"]),
        "sharpnose_longline_fish.csv": pd.concat([fish, others]).sort_values("set", kind="stable"),
        "sharpnose_longline_rain.csv": rain,
        "sharpnose_longline_truth.csv": population.truth(sets, np.ones(size, dtype=bool), effort, catch),
    }

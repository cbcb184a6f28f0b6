"""A shelf-wide research longline survey of some 3,800 stations, with a supplement in one year."""

import numpy as np
import pandas as pd

from parameters.simulate.common import SHELF, Population, Predictor, across, at_sea, path

YEARS = [year for year in range(2003, 2024) if year != 2007]
SUPPLEMENT = 2018


def simulate() -> dict[str, pd.DataFrame]:
    rng = np.random.default_rng(11)
    design = [
        (year, area, "annual")
        for year in YEARS
        for area, usual in {"Atlantic": 58, "East": 82, "Central": 44, "West": 44}.items()
        if not (area == "Atlantic" and year in (2005, 2009, 2012, 2020))
        for _ in range(int(usual * rng.uniform(0.55, 1.4) * (0.35 if year == SUPPLEMENT else 1)))
    ]
    design += [(SUPPLEMENT, area, "supplement") for area in ("East", "Central", "West") for _ in range(150)]
    sets = pd.DataFrame(design, columns=["year", "area", "source"])
    size, year, extra = len(sets), sets["year"], sets["source"] == "supplement"
    sets["station"] = [f"{number + 1:04}" for number in sets.groupby("year").cumcount()]
    sets["month"] = np.where(
        extra, rng.integers(4, 11, size), rng.choice(range(6, 11), size, p=[0.05, 0.17, 0.42, 0.34, 0.02])
    )
    stratum = rng.choice(3, size, p=[0.52, 0.4, 0.08])
    sets["depth"] = rng.uniform(np.array([9, 55, 183])[stratum], np.array([55, 183, 366])[stratum]).round(1)
    offshore = np.interp(sets["depth"], [9, 55, 183, 366], [0, 0.55, 0.92, 1.05])
    sets["longitude"], sets["latitude"] = at_sea(lambda: across(rng, SHELF, sets["area"], offshore))
    sets["hook"] = np.where(
        rng.random(size) < year.map({2003: 1, 2004: 0.85, 2005: 0.7, 2006: 0.5, 2008: 0.25}).fillna(0), "J", "C"
    )
    sets["hooks"] = 100 - rng.poisson(0.8, size)
    sets["soak_minutes"] = rng.normal(62, 4, size).round().astype(int)
    effort = (sets["hooks"] * sets["soak_minutes"] / 6000).to_numpy()
    population = Population(
        chance=Predictor(
            path(rng, YEARS, {2003: -1.9, 2010: -2.2, 2014: -2.0, 2019: -1.0, 2023: -0.7}, 0.1),
            [(sets["area"], {"Atlantic": 0.3, "East": 0.35, "Central": -0.45, "West": -0.2})],
            np.where(sets["depth"] > 183, -9, -0.004 * (sets["depth"].to_numpy() - 70)),
        ),
        size=Predictor(path(rng, YEARS, {2003: 0.3, 2014: 0.2, 2023: 0.75}, 0.06)),
        sigma=0.62,
    )
    catch = sets["sandbar"] = population.catch(rng, year, effort)
    in_season = np.where(extra, sets["month"] == np.where(sets["area"] == "East", 8, 9), sets["month"] <= 9)
    truth = population.truth(sets, (sets["depth"] <= 183).to_numpy() & in_season, effort, catch)
    fish = sets.loc[sets.index.repeat(catch), ["year", "station"]]
    fish["fork_length"] = np.where(
        rng.random(len(fish)) < 0.12, rng.normal(1020, 170, len(fish)), rng.normal(1530, 135, len(fish))
    )
    estimated = rng.random(len(fish)) < np.where(fish["year"] < 2012, 0.75, 0.2)
    fish["fork_length"] = np.where(estimated, fish["fork_length"].round(-2), fish["fork_length"].round()).astype(int)
    fish["method"] = np.where(estimated, "estimated", "measured")
    sets["soak_minutes"] = sets["soak_minutes"].astype("Int64").mask(rng.random(size) < 0.002)
    sets = sets.drop(columns="source")
    return {
        "sandbar_longline_annual.csv": sets[~extra],
        "sandbar_longline_supplement.csv": sets[extra].drop(columns="hook").rename(columns={"depth": "depth_m"}),
        "sandbar_longline_fish.csv": fish[rng.random(len(fish)) > 0.02],
        "sandbar_longline_truth.csv": truth,
    }

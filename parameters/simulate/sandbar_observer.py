"""An observer program on bottom longliners: some 2,500 sets, with a small research fishery in the later years."""

import numpy as np
import pandas as pd

from parameters.simulate.common import SHELF, Population, Predictor, across, at_sea, cell_effects, clock, dates, path

YEARS = list(range(2002, 2024))
RESEARCH_FROM = 2016


def simulate() -> dict[str, pd.DataFrame]:
    rng = np.random.default_rng(14)
    sets = pd.DataFrame(
        {"year": np.repeat(YEARS, [rng.integers(75, 150) + 35 * (year >= RESEARCH_FROM) for year in YEARS])}
    )
    size, year = len(sets), sets["year"]
    fleet = np.array([f"BL{number}" for number in rng.choice(range(1000, 9999), 42, replace=False)])
    research = (year >= RESEARCH_FROM) & (rng.random(size) < 0.77)
    sets["set"] = np.arange(1, size + 1)
    sets["vessel"] = np.where(
        research,
        rng.choice(fleet[:9], size),
        np.where(year < RESEARCH_FROM, rng.choice(fleet, size), rng.choice(fleet[9:], size)),
    )
    month = pd.Series(rng.integers(1, 13, size))
    sets["date"] = dates(rng, year, month)
    minute = rng.integers(0, 24 * 60, size)
    sets["set_time"] = clock(minute)
    shelf = pd.Series(rng.choice(["Atlantic", "East", "Central"], size, p=[0.46, 0.52, 0.02]))
    sets["area"] = area = shelf.where(shelf == "Atlantic", "Gulf")
    depth = rng.gamma(3, 55, size).clip(25, 600)
    sets["set_depth"], sets["haul_depth"] = (
        (depth * rng.uniform(0.9, 1.1, size)).round().astype(int) for _ in range(2)
    )
    sets["longitude"], sets["latitude"] = at_sea(
        lambda: across(rng, SHELF, shelf, np.interp(depth, [25, 180, 600], [0, 0.55, 0.95]))
    )
    sets["hook_size"] = pd.Series(rng.choice([8, 9, 11, 12, 14, 16, 18], size), dtype="Int64").mask(
        rng.random(size) < 0.09
    )
    sets["bait"] = rng.choice(["shark", "skate", "mullet", "mackerel", "eel", "mixed", "unknown"], size)
    sets["hooks"] = 10 * rng.integers(30, 95, size)
    effort = sets["hooks"].to_numpy() / 10_000
    night, season = pd.Series((minute > 18 * 60) | (minute <= 5 * 60)), (month + 2) // 3
    zone = pd.Series(np.digitize((sets["set_depth"] + sets["haul_depth"]) / 2, [100, 200, 300]))
    population = Population(
        chance=Predictor(
            path(rng, YEARS, {2002: 0.9, 2009: 0.6, 2015: 1.1, 2016: 1.6, 2023: 2.0}, 0.12),
            [
                (night, {True: 0.6, False: -0.6}),
                (zone, {0: -0.5, 1: 0.6, 2: 0.4, 3: -0.5}),
                (area, {"Atlantic": -0.35, "Gulf": 0.35}),
            ],
        ),
        size=Predictor(
            path(rng, YEARS, {2002: 5.0, 2009: 4.7, 2015: 5.3, 2016: 5.8, 2023: 6.5}, 0.12),
            [(area, {"Atlantic": 0.3, "Gulf": -0.3}), (season, {1: 0.35, 2: -0.1, 3: -0.3, 4: 0.05})],
            random=cell_effects(rng, year, area, 0.22) * (year < RESEARCH_FROM).to_numpy(),
        ),
        sigma=1.05,
    )
    catch = population.catch(rng, year, effort)
    counts = {"SANDBAR": catch, "BLACKTIP": rng.poisson(rng.gamma(0.3, 12, size)), "TIGER": rng.poisson(0.7, size)}
    rows = pd.concat(pd.DataFrame({"set": sets["set"], "species": name, "all": n})[n > 0] for name, n in counts.items())
    rows["kept"] = rng.binomial(rows["all"], 0.85)
    rows["released"] = rows.pop("all") - rows["kept"]
    chosen = {"open fishery": (year < RESEARCH_FROM).to_numpy(), "research fishery": research.to_numpy()}
    truth = pd.concat(
        population.truth(sets, among, effort, catch).assign(analysis=name) for name, among in chosen.items()
    )
    previous = truth[truth["year"] <= 2019][["year", "index"]]
    return {
        "sandbar_observer_sets.csv": sets.drop(columns="year"),
        "sandbar_observer_catch.csv": rows.sort_values("set", kind="stable"),
        "sandbar_observer_research.txt": pd.DataFrame(sorted(fleet[:9])),
        "sandbar_observer_previous.csv": previous.assign(
            index=(previous["index"] * rng.lognormal(0, 0.15, len(previous))).round(1)
        ),
        "sandbar_observer_truth.csv": truth,
    }

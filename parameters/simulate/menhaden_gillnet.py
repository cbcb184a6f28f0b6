"""A gillnet survey that runs all year, on a stock with a strong seasonal cycle. It missed the spring of 2020."""

import numpy as np
import pandas as pd
from scipy.special import expit

from parameters.simulate.common import dates, path

YEARS = list(range(2013, 2025))
SEASON = np.array([-0.7, 0.3, 0.5, -0.1])
BAYS = {"Upper bay": 0.4, "Middle bay": 0.0, "Lower bay": -0.4}


def simulate() -> dict[str, pd.DataFrame]:
    rng = np.random.default_rng(4)
    yearly = path(rng, YEARS, {2013: -0.25, 2024: 0.25}, 0.08)
    truth = pd.DataFrame([(year, step) for year in YEARS for step in range(1, 5)], columns=["year", "step"])
    truth = truth[(truth["year"] != 2020) | (truth["step"] != 2)].reset_index(drop=True)
    level = truth["year"].map(yearly).to_numpy() + SEASON[truth["step"] - 1] + rng.normal(0, 0.1, len(truth))
    period = np.repeat(truth.index, rng.integers(40, 55, len(truth)))
    size, month = len(period), 3 * truth["step"].to_numpy()[period] - rng.integers(0, 3, len(period))
    sets = pd.DataFrame(
        {"set": np.arange(1, size + 1), "date": dates(rng, truth["year"][period].reset_index(drop=True), month)}
    )
    sets["bay"], sets["hours"] = rng.choice(list(BAYS), size), rng.uniform(0.8, 1.3, size).round(2)
    sets["tide"] = rng.choice(["ebb", "flood"], size)
    effect = level[period] + sets["bay"].map(BAYS).to_numpy()
    fish = np.maximum(np.round(np.exp(rng.normal(3 + effect, 0.7)) * sets["hours"]), 1).astype(int)
    sets["menhaden"] = (rng.random(size) < expit(0.4 + 0.7 * effect)) * fish
    by_bay = level[:, None] + list(BAYS.values())
    truth["index"] = (expit(0.4 + 0.7 * by_bay) * np.exp(3 + by_bay + 0.7**2 / 2)).mean(axis=1).round(5)
    return {"menhaden_gillnet_sets.csv": sets, "menhaden_gillnet_truth.csv": truth}

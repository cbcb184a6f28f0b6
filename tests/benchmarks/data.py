"""Simulated logbooks of any size, and the parameter files that the benchmarks run on them."""

import numpy as np
import pandas as pd
import yaml
from scipy.special import expit

from parameters.simulate.common import SHELF, across

COMMON = {
    "species": "Shark",
    "survey": "Simulated Logbooks",
    "simulated": True,
    "catch": "shark",
    "effort": "hooks",
    "per": 100,
}
BACKWARD = {
    "variables": {
        "area": {},
        "bait": {},
        "depth": {"type": "continuous"},
        "soak": {"type": "continuous"},
        "temperature": {"type": "continuous"},
    }
}
FORWARD = {
    "variables": {
        "area": {},
        "quarter": {},
        "bait": {},
        "depth": {"breaks": [40, 80, 120]},
        "target": {"from": "tuna / hooks", "quantiles": 4},
    },
    "selection": "forward",
    "interactions": ["year*area", "area*target", "area*depth", "quarter*depth"],
    "margins": "observed",
}


def logbook(size, years=28):
    """Area, quarter, depth and target matter, and each year favors other areas. Bait, soak and temperature do not."""
    rng = np.random.default_rng(7)
    year, area, quarter = rng.integers(0, years, size), rng.integers(0, 4, size), rng.integers(0, 4, size)
    sets = pd.DataFrame(
        {"set": np.arange(size), "year": 1996 + year, "area": np.array(list(SHELF))[area], "quarter": quarter + 1}
    )
    offshore = rng.uniform(0.15, 0.95, size)
    sets["longitude"], sets["latitude"] = across(rng, SHELF, sets["area"], offshore).round(4).T
    sets["depth"], sets["soak"] = (180 * offshore).round(1), rng.normal(400, 60, size).round()
    sets["temperature"], sets["bait"] = rng.normal(24, 3, size).round(1), rng.choice(["squid", "mackerel", "eel"], size)
    sets["hooks"] = rng.integers(300, 900, size)
    rate = rng.gamma(2, 0.01, size)
    sets["tuna"] = rng.poisson(rate * sets["hooks"])

    def predictor():
        cells = rng.normal(0, 0.25, years)[year] + rng.normal(0, 0.4, (years, 4))[year, area]
        return cells + 0.3 * (area - 1.5) + 0.25 * (quarter - 1.5) - 1.8 * (offshore - 0.5) - 22 * (rate - 0.02)

    present = rng.random(size) < expit(predictor())
    return sets.assign(
        shark=present * np.ceil(np.exp(predictor() / 1.5 + rng.normal(0, 0.7, size)) * sets["hooks"] / 100).astype(int)
    )


def write_case(folder, name, size, keys, stem="sets"):
    data = folder / f"{stem}_{size}.csv"
    if not data.exists():
        logbook(size).to_csv(data, index=False)
    (folder / f"{name}.yaml").write_text(yaml.safe_dump(COMMON | {"data": data.name} | keys, sort_keys=False))
    return folder / f"{name}.yaml"


DRIFTING = FORWARD | {
    "variables": {
        "area": {},
        "depth": {"breaks": [40, 80, 120]},
        "soak": {"quantiles": 3},
        "target": {"from": "tuna / hooks", "quantiles": 4},
    },
    "interactions": ["year*area", "area*target", "depth*soak"],
    "lo_df": "containment",
    "analyses": {"full": {}, "restricted": {"filters": [{"keep": "depth < 160", "reason": "too deep"}]}},
}


def drifting(size):
    """The logbook with effort that triples, and warmer water that raises the catch. The checks then make refits."""
    sets, rng = logbook(size), np.random.default_rng(13)
    time = (sets["year"] - 1996) / 27
    sets["hooks"], sets["temperature"] = (sets["hooks"] * 3**time).round(), (sets["temperature"] + 3 * time).round(1)
    kept = rng.random(size) < expit((sets["temperature"] - 22) / 3)
    return sets.assign(shark=np.ceil(sets["shark"] * kept * 3**time).astype(int))


CONFIDENTIAL = {"template": "fishery", "vessel": "boat", "variables": {"area": {}}}


def boats(size, vessels=60):
    """Ten years of a fleet's sets, in three areas side by side."""
    sets, rng = logbook(size, years=10), np.random.default_rng(14)
    sets["area"] = rng.integers(0, 3, size)
    sets["longitude"], sets["latitude"] = (-84.5 - sets["area"] - rng.random(size)) / 2 - 43, 27 + rng.random(size)
    return sets.assign(boat=[f"Boat {number}" for number in rng.integers(0, vessels, size)]).round(4)


def wide(width):
    """A few sets, with a column for each of many other species."""
    others = np.random.default_rng(15).integers(0, 3, (120, width))
    return logbook(120, years=6).join(pd.DataFrame(others).add_prefix("species_"))


COMPOSITIONS = {
    "variables": {"area": {}},
    "selection": "none",
    "terms": ["area"],
    "margins": "predicted",
    "lengths": {
        "data": "fish.csv",
        "join": ["set"],
        "length": "length",
        "sex": "sex",
        "age": "age",
        "raise_to": "shark",
    },
    "compositions": {"lengths": {"from": 40, "to": 200, "by": 5}, "ages": {"from": 0, "to": 15}},
}


def measured(n_fish):
    """Return sets, and ten fish of each that had a catch. A fifth of the fish were aged."""
    sets, rng = logbook(n_fish // 4), np.random.default_rng(16)
    caught = sets["set"][sets["shark"] > 0][: n_fish // 10]
    sets["shark"] = np.where(sets["set"].isin(caught), sets["shark"] + 10, 0)
    age = rng.poisson(5, 10 * len(caught))
    fish = pd.DataFrame({"set": caught.repeat(10), "sex": rng.choice(["F", "M"], len(age))})
    fish["length"] = (200 * (1 - np.exp(-0.15 * (age + 2))) * rng.lognormal(0, 0.08, len(age))).round(1)
    return sets, fish.assign(age=np.where(rng.random(len(age)) < 0.2, age, np.nan))


LIKELIHOOD = {
    "variables": {"area": {}, "depth": {"type": "continuous"}, "vessel": {"type": "random"}},
    "family": "negative_binomial",
    "estimation": "likelihood",
    "selection": "none",
    "terms": ["area", "depth"],
    "margins": "predicted",
    "bias_correction": False,
}


def fleet(size=50_000, vessels=500):
    """The logbook with negative binomial catches, and vessels that differ."""
    sets, rng = logbook(size), np.random.default_rng(8)
    sets["vessel"] = rng.integers(0, vessels, size)
    eta = rng.normal(0, 0.25, 28)[sets["year"] - 1996] + rng.normal(0, 0.5, vessels)[sets["vessel"]]
    mean = np.exp(eta + 0.3 * pd.factorize(sets["area"])[0] - sets["depth"] / 100) * sets["hooks"] / 100
    return sets.assign(shark=rng.poisson(rng.gamma(1.5, mean / 1.5)))


TRIPS = {
    "variables": {"area": {}, "depth": {"type": "continuous"}, "trip": {"type": "random"}},
    "selection": "none",
    "terms": ["area", "depth"],
}


def trips(levels, sets_a_trip=3):
    """Delta-lognormal sets in trips, each of one year and with its own luck."""
    rng, trip = np.random.default_rng(11), np.arange(levels * sets_a_trip) // sets_a_trip
    sets = pd.DataFrame({"trip": trip, "year": 1996 + trip % 28, "area": rng.choice(list(SHELF), len(trip))})
    sets["depth"], sets["hooks"] = rng.uniform(20, 170, len(trip)).round(2), rng.integers(300, 900, len(trip))
    eta = rng.normal(0, 0.25, 28)[trip % 28] + rng.normal(0, 0.5, levels)[trip] - (sets["depth"] - 95) / 100
    amount = np.exp(eta + rng.normal(0, 0.7, len(trip))) * sets["hooks"] / 100
    return sets.assign(shark=((rng.random(len(trip)) < expit(eta)) * amount).round(3))


SMOOTHS = {
    "variables": {
        "area": {},
        "depth": {"type": "smooth"},
        "day": {"type": "smooth", "cyclic": [0.5, 366.5]},
        "place": {"type": "smooth", "from": ["longitude", "latitude"]},
    },
    "family": "negative_binomial",
    "selection": "none",
    "terms": ["area", "depth", "day", "place"],
}


def seasonal(size):
    """The logbook with negative binomial catches that peak at one depth, in one season and in some places."""
    sets, rng = logbook(size), np.random.default_rng(12)
    sets["day"] = rng.integers(1, 366, size)
    eta = rng.normal(0, 0.25, 28)[sets["year"] - 1996] - ((sets["depth"] - 80) / 70) ** 2
    eta += 0.6 * np.sin(sets["day"] / 58.1) + 0.5 * np.sin(sets["longitude"] / 2) * np.cos(sets["latitude"] / 2)
    return sets.assign(shark=rng.poisson(rng.gamma(1.5, np.exp(eta - 1) * sets["hooks"] / 150)))


SPATIAL = {"family": "tweedie", "selection": "none", "terms": ["year"], "spatial": {"knots": 400}}


def patchy(size, years=30):
    """Tweedie catches in the open sea, with patches that last and patches of a year. The stock is one at any size."""
    rng = np.random.default_rng(9)
    trend, waves = rng.normal(0, 0.25, years), rng.normal(0, 1.2, (years + 1, 30, 2))
    phases = rng.uniform(0, 2 * np.pi, (years + 1, 30))
    year, spots = np.arange(size) % years, rng.uniform((-70, 30), (-64, 35), (size, 2)).round(4)

    def field(which):
        return np.cos((waves[which] * spots[:, None]).sum(axis=2) + phases[which]).sum(axis=1) / np.sqrt(15)

    hooks = rng.integers(300, 900, size)
    root = np.sqrt(np.exp(trend[year] + 0.8 * field(years) + 0.4 * field(year) - 1) * hooks / 100)
    sets = pd.DataFrame({"set": np.arange(size), "year": 1995 + year, "hooks": hooks})
    return sets.assign(longitude=spots[:, 0], latitude=spots[:, 1], shark=rng.gamma(rng.poisson(root), root).round(3))


SPECIES = [f"species_{number}" for number in range(1, 62)]


def multispecies(size=5_000):
    """The logbook with a column for each of SPECIES, caught on about 5% to 80% of sets. Each has its own habits."""
    sets, rng = logbook(size).drop(columns="shark"), np.random.default_rng(10)
    year, area = sets["year"].to_numpy() - 1996, pd.factorize(sets["area"])[0]
    covariates = sets[["depth", "soak", "temperature"]].pipe(lambda x: (x - x.mean()) / x.std()).to_numpy()
    catches = {}
    for name, logit in zip(SPECIES, rng.permutation(np.linspace(-3, 1.5, len(SPECIES))), strict=True):
        eta = rng.normal(0, 0.25, 28)[year] + rng.normal(0, 0.4, 4)[area] + covariates @ rng.normal(0, [0.5, 0.05, 0.1])
        amount = np.exp(eta / 1.5 + rng.normal(0, 0.7, size)) * sets["hooks"] / 100
        catches[name] = (rng.random(size) < expit(logit + eta)) * np.ceil(amount).astype(int)
    return pd.concat([sets, pd.DataFrame(catches)], axis=1)

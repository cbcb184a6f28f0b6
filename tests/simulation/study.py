"""How biased is the index, and how often do its limits hold the truth? Prints the table of docs/simulation.md.

python -m tests.simulation.study [REPLICATES]
"""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

import cpue_lib as cpue
from cpue_lib.model.analysis import Problem, analyze
from cpue_lib.model.index.bootstrap import resample

YEARS, SETS, TRIP = 10, 150, 10
TREND = np.array([0.3, 0.4, 0.1, 0.2, -0.1, -0.3, -0.2, -0.4, 0.0, 0.0])
AREAS = np.array([-0.6, 0.0, 0.6])
DEPTH, SIGMA = -0.3, 0.7
VARIABLES = {"area": {}, "depth": {"type": "continuous"}, "bait": {}}


@dataclass(frozen=True)
class World:
    logit: float = -0.2
    drift: float = 0.0
    gamma_shape: float = 0.0
    trip_sd: float = 0.0


SCENARIOS = {
    "The model is right": (World(), {"defaults": {}}),
    "Few positives": (
        World(logit=-3.3),
        {
            "defaults": {},
            "`family: delta_gamma`": {"family": "delta_gamma"},
            "`selection: none`": {"selection": "none", "terms": ["area", "depth"]},
        },
    ),
    "Sampling drifts between areas": (
        World(drift=1.2),
        {"defaults": {}, "year alone": {"selection": "none", "terms": ["year"]}},
    ),
    "Gamma positives": (World(gamma_shape=1.0), {"defaults": {}, "`family: delta_gamma`": {"family": "delta_gamma"}}),
    "Catches clustered by trip": (
        World(trip_sd=0.6),
        {
            "defaults": {},
            "`bootstrap` by set": {"bootstrap": {"replicates": 100, "report": "instead"}},
            "`bootstrap` by trip": {"bootstrap": {"replicates": 100, "cluster": "trip", "report": "instead"}},
        },
    ),
}


def simulate(world, rng):
    """Sets, and the true index at the margins that the default method uses."""
    year = np.repeat(np.arange(YEARS), SETS)
    size, trip = len(year), np.arange(len(year)) // TRIP
    favoured = world.drift * np.outer(np.linspace(-1, 1, YEARS)[year], [-1, 0, 1])
    area = (favoured + rng.gumbel(size=(size, 3))).argmax(axis=1)
    depth = rng.normal(size=size)
    effect = AREAS[area] + DEPTH * depth
    luck = rng.normal(0, world.trip_sd, (2, trip.max() + 1))[:, trip]
    present = rng.random(size) < expit(world.logit + TREND[year] + effect + luck[0])
    shape = world.gamma_shape
    noise = rng.gamma(shape, 1 / shape, size) if shape else rng.lognormal(-(SIGMA**2) / 2, SIGMA, size)
    catch = present * np.exp(1 + TREND[year] / 2 + effect / 2 + luck[1] - world.trip_sd**2 / 2) * noise
    trips = world.trip_sd * ndtri((np.arange(200) + 0.5) / 200)
    p = expit(world.logit + TREND[:, None] + DEPTH * depth.mean() + trips).mean(axis=1)
    truth = p * np.exp(1 + TREND / 2 + effect[present].mean() / 2)
    factors = {"year": year + 2001, "area": area.astype(str), "bait": rng.choice(["a", "b"], size)}
    return (
        pd.DataFrame({name: pd.Categorical(values) for name, values in factors.items()}).assign(depth=depth),
        catch,
        trip,
        truth,
    )


def replicate(world, methods, seed):
    variables, catch, trip, truth = simulate(world, np.random.default_rng(seed))
    rows = []
    for method, keys in methods.items():
        settings = cpue.make_settings(
            {"species": "-", "survey": "-", "data": "-", "catch": "-", "variables": VARIABLES, **keys}
        )
        try:
            result = analyze(Problem(variables, catch, np.ones(len(catch)), settings))
            bootstrap = settings.bootstrap
            index = (
                resample(result, trip if bootstrap.cluster else None).applied_to(result) if bootstrap else result.index
            )
        except cpue.CpueError:
            continue
        rows.append(index.assign(method=method, seed=seed, truth=truth))
    return rows


def summarize(table):
    """A year with no limits, because it had no catch, counts as not covered."""
    by_run = table.groupby("seed")
    scaled_truth = table["truth"] / by_run["truth"].transform("mean")

    def bias(scaled):
        yearly = 100 * (scaled / scaled_truth - 1).groupby(table["year"]).mean().abs()
        return f"{yearly.mean():.1f} ({yearly.max():.1f})"

    nominal = table["nominal"] / by_run["nominal"].transform("mean")
    level = 100 * (table["index"] / table["truth"] - 1).mean()
    covered = 100 * table["truth"].between(table["lcl"], table["ucl"]).mean()
    return [bias(table["scaled"]), bias(nominal), f"{level:+.1f}", f"{covered:.1f}", f"{by_run.ngroups}"]


def main(replicates=500):
    header = [
        "Scenario",
        "Settings",
        "Bias of scaled index, %",
        "Bias of nominal, %",
        "Bias of level, %",
        "Coverage, %",
        "Fits",
    ]
    print("|", " | ".join(header), "|\n|" + "---|" * len(header))
    with ProcessPoolExecutor() as pool:
        for name, (world, methods) in SCENARIOS.items():
            runs = pool.map(partial(replicate, world, methods), range(replicates), chunksize=10)
            table = pd.concat([rows for run in runs for rows in run], ignore_index=True)
            for method in methods:
                print("|", " | ".join([name, method, *summarize(table[table["method"] == method])]), "|", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

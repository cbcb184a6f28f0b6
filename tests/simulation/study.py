"""Does the index follow the stock, do the checks say so, and does the advice mend it? Prints docs/simulation.md's
table.

python -m tests.simulation.study [REPLICATES [SCENARIO...]]
"""

import os
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pandas as pd

import cpue_lib as cpue
from tests.simulation import worlds

VARIABLES = {"area": {}, "depth": {"type": "continuous"}, "bait": {}}
WITH_TEMPERATURE = VARIABLES | {"temperature": {"type": "continuous"}}
BY_BOAT = {"vessel": "boat"}

# For each world, the settings that an analyst would first write.
SCENARIOS = {
    "right_model": {"trip": "trip"},
    "honest_fleet": BY_BOAT | {"variables": WITH_TEMPERATURE},
    "few_positives": {},
    "drifting_sampling": {},
    "companion_species": {},
    "gamma_positives": {},
    "huge_catches": {},
    "contracting_range": {},
    "unequal_strata": {"strata": {"areas": {"0": 8, "1": 1, "2": 1}}},
    "depth_optimum": {"variables": VARIABLES | {"depth": {"type": "spline"}}},
    "random_stations": {"variables": VARIABLES | {"station": {"type": "random"}}},
    "dropped_stations": {"set_id": ["year", "station"]},
    "gear_change": {"variables": VARIABLES | {"hook": {}}},
    "drifting_effort": {"effort": "hooks"},
    "saturating_soaks": {"effort": "soak"},
    "few_vessels": {"variables": VARIABLES | {"vessel": {"type": "random"}}},
    "fleet_turnover": BY_BOAT,
    "clustered_trips": {"trip": "trip"},
    "warming_water": {"variables": WITH_TEMPERATURE},
    "growing_patchiness": {},
    "year_alone": {"selection": "none", "terms": ["year"]},
    "slipping_season": {},
    "refitted_vessel": BY_BOAT,
}
OF_THE_DATA = ("precision", "few_positives")


def slope(values):
    known = np.flatnonzero(values > 0)
    return 100 * np.expm1(np.polyfit(known, np.log(values[known]), 1)[0])


def score(analysis, truth):
    """The bias of the trend, the squared error of the log scaled index, and the share of years covered."""
    index = analysis.index
    error = np.abs(np.log(index["scaled"].where(index["scaled"] > 0) / (truth / truth[index["index"] > 0].mean())))
    covered = (error <= 2 * np.sqrt(np.log1p(index["scaled_cv"] ** 2))).mean()
    return {"bias": slope(index["index"].to_numpy()) - slope(truth), "squared": (error**2).mean(), "covered": covered}


def load(scenario, seed):
    sets, truth = getattr(worlds, scenario.replace("year_alone", "drifting_sampling"))(np.random.default_rng(seed))
    common = {"species": "-", "survey": "-", "data": "sets", "catch": "catch", "variables": VARIABLES}
    return cpue.load(cpue.make_settings(common | SCENARIOS[scenario]), {"sets": sets}), truth


def replicate(scenario, seed):
    dataset, truth = load(scenario, seed)
    advice = cpue.advise(dataset)
    first, advised = advice.steps["main"][0], advice.study.analyses["main"]
    flags = [name for name, status in first.checks.items() if status == "attention" and name not in OF_THE_DATA]
    new = {f"advised_{name}": value for name, value in score(advised, truth).items()}
    return {"flags": flags, "changes": [change.check for change in advice.changes], **score(first, truth), **new}


def summarize(table):
    common = Counter(name for names in table["flags"] for name in names).most_common(1)
    cells = [f"{100 * table['flags'].map(bool).mean():.0f}", "".join(f"`{name}`" for name, _ in common)]
    for model in ("", "advised_"):
        bias, squared, covered = (table[model + name] for name in ("bias", "squared", "covered"))
        cells += [
            f"{bias.mean():+.1f} ± {bias.sem():.1f}",
            f"{np.sqrt(squared.mean()):.2f}",
            f"{100 * covered.mean():.0f}",
        ]
    return cells


def main(replicates=100, *scenarios):
    header = [
        "Scenario",
        "Flagged, %",
        "Mostly by",
        "First: bias",
        "Error",
        "Coverage, %",
        "Advised: bias",
        "Error",
        "Coverage, %",
    ]
    print("|", " | ".join(header), "|\n|" + "---|" * len(header))
    with ProcessPoolExecutor() as pool:
        for name in scenarios or SCENARIOS:
            table = pd.DataFrame(pool.map(partial(replicate, name), range(int(replicates)), chunksize=5))
            print("|", " | ".join([name.replace("_", " ").capitalize(), *summarize(table)]), "|", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

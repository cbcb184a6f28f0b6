"""Does the index follow the stock, and do the checks say so when it does not? Prints the table of docs/simulation.md.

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
from cpue_lib.review.checks import checks_of
from tests.simulation import worlds

VARIABLES = {"area": {}, "depth": {"type": "continuous"}, "bait": {}}
PREDICTED = {"margins": "predicted"}
BY_AREA = PREDICTED | {"selection": "none", "terms": ["area", "depth", "year*area"]}
AREA_TRENDS = {"`predicted`, year × area": BY_AREA, "the same, fixed": BY_AREA | {"year_interactions": "fixed"}}

# For each world: what describes its data, and the settings to try beside the defaults.
SCENARIOS = {
    "right_model": ({"trip": "trip"}, {"`predicted`": PREDICTED}),
    "contracting_range": ({}, AREA_TRENDS),
    "unequal_strata": ({"strata": {"areas": {"0": 8, "1": 1, "2": 1}}}, AREA_TRENDS),
    "depth_optimum": ({"variables": VARIABLES | {"depth": {"type": "spline"}}}, {"`predicted`": PREDICTED}),
    "random_stations": ({"variables": VARIABLES | {"station": {"type": "random"}}}, {"`predicted`": PREDICTED}),
    "gear_change": ({"variables": VARIABLES | {"hook": {}}}, {"`always: hook`": {"always": ["hook"]}}),
    "drifting_effort": ({"effort": "hooks"}, {"`negative_binomial`": {"family": "negative_binomial"}}),
    "few_vessels": ({"variables": VARIABLES | {"vessel": {"type": "random"}}}, {"`predicted`": PREDICTED}),
    "clustered_trips": (
        {"trip": "trip"},
        {
            "`bootstrap` by trip": {"bootstrap": {"replicates": 100, "cluster": "trip", "report": "instead"}},
            "a random trip": {"variables": VARIABLES | {"trip": {"type": "random"}}},
        },
    ),
    "drifting_sampling": ({}, {"year alone": {"selection": "none", "terms": ["year"]}}),
    "gamma_positives": ({}, {"`delta_gamma`": {"family": "delta_gamma"}}),
    "few_positives": ({}, {}),
}


def slope(values):
    known = np.flatnonzero(values > 0)
    return 100 * np.expm1(np.polyfit(known, np.log(values[known]), 1)[0])


def replicate(scenario, methods, seed):
    """A row for each method that gave an index. A year with no limits counts as not covered."""
    sets, truth = getattr(worlds, scenario)(np.random.default_rng(seed))
    common = {"species": "-", "survey": "-", "data": "sets", "catch": "catch", "variables": VARIABLES}
    rows = []
    for method, keys in methods.items():
        try:
            settings = cpue.make_settings(common | SCENARIOS[scenario][0] | keys)
            analysis = cpue.fit(cpue.load(settings, {"sets": sets})).analyses["main"]
        except cpue.CpueError:
            continue
        index, checks = analysis.index, checks_of(analysis)
        scaled = truth / truth[index["index"] > 0].mean()
        error = np.abs(np.log(index["scaled"].where(index["scaled"] > 0) / scaled))
        rows.append(
            {
                "method": method,
                "bias": slope(index["index"].to_numpy()) - slope(truth),
                "truth": slope(truth),
                "covered": (error <= 2 * np.sqrt(np.log1p(index["scaled_cv"] ** 2))).mean(),
                "attention": [name for name, check in checks.items() if check.status == "attention"]
                + ["shrinkage"] * ("toward the common trend" in cpue.describe(analysis).cautions),
            }
        )
    return rows


def summarize(table):
    common = Counter(name for names in table["attention"] for name in names).most_common(2)
    return [
        f"{table['truth'].mean():+.1f}",
        f"{table['bias'].mean():+.2f} ± {table['bias'].sem():.2f}",
        f"{100 * table['covered'].mean():.1f}",
        f"{100 * table['attention'].map(bool).mean():.0f}",
        ", ".join(f"{name} {100 * number / len(table):.0f}" for name, number in common),
        str(len(table)),
    ]


def main(replicates=300, *scenarios):
    header = [
        "Scenario",
        "Settings",
        "Stock, % a year",
        "Bias of trend",
        "Coverage, %",
        "Attention, %",
        "Mostly",
        "Fits",
    ]
    print("|", " | ".join(header), "|\n|" + "---|" * len(header))
    with ProcessPoolExecutor() as pool:
        for name in scenarios or SCENARIOS:
            methods = {"defaults": {}} | SCENARIOS[name][1]
            runs = pool.map(partial(replicate, name, methods), range(int(replicates)), chunksize=5)
            for method, table in pd.DataFrame([row for run in runs for row in run]).groupby("method", sort=False):
                print(
                    "|", " | ".join([name.replace("_", " ").capitalize(), method, *summarize(table)]), "|", flush=True
                )


if __name__ == "__main__":
    main(*sys.argv[1:])

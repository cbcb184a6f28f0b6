"""How well indices of a known stock are combined and judged. Prints the tables of docs/indices.md.

python -m tests.simulation.combining [REPLICATES]
"""

import sys
from itertools import combinations

import numpy as np
import pandas as pd

from cpue_lib.data.indices.doubts import looks_like_se
from cpue_lib.data.indices.given import GivenSeries
from cpue_lib.model.hierarchical import combine
from cpue_lib.series.overlap import agreements

YEARS = np.arange(1991, 2021)
WORLDS = {
    "Five similar series": {},
    "One of five is noisy": {"process": (0.15, 0.15, 0.15, 0.15, 0.8)},
    "Staggered years, one noisy": {"process": (0.15, 0.15, 0.15, 0.15, 0.8), "staggered": True},
    "Two series": {"process": (0.15, 0.3)},
    "Process errors that persist": {"persistence": 0.5},
    "One gains 4% a year in catchability": {"drift": (0, 0, 0, 0, 0.04)},
    "All gain 2% a year": {"drift": (0.02,) * 5},
}


def simulated(rng, process=(0.2,) * 5, staggered=False, persistence=0.0, drift=None):
    """Return the stock over its mean, and the values and CVs of series in very different units."""
    stock = np.exp(np.cumsum(rng.normal(-0.02, 0.12, len(YEARS))))
    errors = rng.standard_normal((len(YEARS), len(process)))
    for year in range(1, len(YEARS)):
        errors[year] = persistence * errors[year - 1] + np.sqrt(1 - persistence**2) * errors[year]
    cvs = pd.DataFrame(rng.uniform(0.1, 0.35, errors.shape), YEARS, list("ABCDE")[: len(process)])
    logs = errors * process + np.sqrt(np.log1p(cvs**2)) * rng.standard_normal(errors.shape)
    logs += np.outer(YEARS - YEARS.mean(), drift or np.zeros(len(process)))
    values = np.exp(logs).mul(stock, axis=0) * 10 ** rng.uniform(-2, 3, len(process))
    if staggered:
        for name, (first, last) in zip(values, [(0, 14), (5, 22), (12, 30), (18, 30), (0, 30)], strict=True):
            values[name] = values[name].iloc[first:last]
    return pd.Series(stock / stock.mean(), YEARS), values, cvs.where(values.notna())


def findings(values):
    return agreements({(a, b): (values[a], values[b]) for a, b in combinations(values, 2)})


def study(replicates, **world):
    """Return the coverage of the limits, the errors of the log of each estimate, and how often a conflict is found."""
    rng, rows = np.random.default_rng(18), []
    for _ in range(replicates):
        stock, values, cvs = simulated(rng, **world)
        index, plain = combine(values, cvs, means_only=True).index, (values / values.mean()).mean(axis=1)
        rows.append(
            {
                "coverage": stock.between(index["lcl"], index["ucl"]).mean(),
                "combined": (np.log(index["index"] / stock) ** 2).mean(),
                "plain": (np.log(plain / plain.mean() / stock) ** 2).mean(),
                "conflict": any(one.is_conflict for one in findings(values)),
            }
        )
    means = pd.DataFrame(rows).mean()
    return means.pow(pd.Series({"coverage": 1, "combined": 0.5, "plain": 0.5, "conflict": 1}))


def doubted_as_se(replicates, years, as_se):
    """Return the share of series whose CVs are said to look like standard errors."""
    rng, doubted = np.random.default_rng(19), 0
    for _ in range(replicates):
        _, values, cvs = simulated(rng)
        index = (values["A"] / values["A"].mean())[:years]
        rows = pd.DataFrame({"index": index, "cv": cvs["A"][:years] * (index if as_se else 1)})
        doubted += looks_like_se(GivenSeries("A", rows, ""))
    return doubted / replicates


if __name__ == "__main__":
    size = int(sys.argv[1]) if sys.argv[1:] else 200
    print("| Series | Coverage | Error, combined | Error, plain mean | Some pair conflicts |\n|---|---|---|---|---|")
    for title, keys in WORLDS.items():
        found = study(size, **keys)
        print(
            "| {} | {coverage:.1%} | {combined:.3f} | {plain:.3f} | {conflict:.0%} |".format(title, **found), flush=True
        )
    for length in (10, 30):
        rates = (doubted_as_se(5 * size, length, as_se) for as_se in (True, False))
        print("{} years: {:.0%} of SEs are doubted, and {:.1%} of true CVs".format(length, *rates))

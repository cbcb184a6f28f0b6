"""A stratified trawl survey of a stock with year classes, in which a few fish of each catch are measured and aged."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

YEARS, AGES, MOST_MEASURED, YOUNG = np.arange(2012, 2025), np.arange(7), 10, 17
# The area, the tows a year, and the relative density of each age. The young stay inshore.
STRATA = {
    "Inshore": (2000, 40, 1.6 * 0.6**AGES),
    "Middle": (3500, 25, 0.6 + 0 * AGES),
    "Outer": (5500, 15, 0.1 + 0.1 * AGES),
}
CV = 0.08


def _mean_length(age: np.ndarray, is_female: np.ndarray | bool) -> np.ndarray:
    return np.where(is_female, 38, 35) * (1 - np.exp(-0.33 * (age + 1.4)))


def simulate() -> dict[str, pd.DataFrame]:
    rng = np.random.default_rng(25)
    born = np.arange(YEARS[0] - AGES[-1], YEARS[-1] + 1)
    recruits = pd.Series(18 * np.exp(rng.normal(0, 0.35, len(born)) + 1.1 * (born == 2018)), born)
    numbers = np.array([recruits[year - AGES] * np.exp(-0.5 * AGES) for year in YEARS])
    strata = np.repeat(list(STRATA), [n_tows for _, n_tows, _ in STRATA.values()])
    tows = pd.DataFrame({"year": np.repeat(YEARS, len(strata)), "stratum": np.tile(strata, len(YEARS))})
    tows.insert(0, "tow", tows.index + 1)
    tows["minutes"] = rng.integers(18, 23, len(tows))
    density = numbers[tows["year"] - YEARS[0]] * np.array([STRATA[name][2] for name in tows["stratum"]])
    patch = (rng.random(len(tows)) < 0.7) / 0.7 * rng.lognormal(-0.18, 0.6, len(tows))
    caught = rng.poisson(density * (patch * tows["minutes"].to_numpy() / 20)[:, None])
    tows["number"] = caught.sum(axis=1)
    is_sampled = rng.random(len(tows)) < 0.93
    measured = [
        rng.permutation(np.repeat(AGES, row))[: MOST_MEASURED * on] for row, on in zip(caught, is_sampled, strict=True)
    ]
    age = np.concatenate(measured)
    fish, is_female = pd.DataFrame({"tow": tows["tow"].repeat(list(map(len, measured)))}), rng.random(len(age)) < 0.5
    fish["length"] = (_mean_length(age, is_female) * rng.normal(1, CV, len(age))).round(1)
    fish["sex"] = np.where((age == 0) & (rng.random(len(age)) < 0.1), "U", np.where(is_female, "F", "M"))
    fish["age"] = pd.Series(age, fish.index, "Int64").where(fish.groupby("tow").cumcount() < 4)
    over_area = numbers * np.average([own for *_, own in STRATA.values()], 0, [area for area, *_ in STRATA.values()])
    young = np.mean([ndtr(((YOUNG - 0.05) / _mean_length(AGES, sex) - 1) / CV) for sex in (True, False)], axis=0)
    truth = pd.DataFrame({"year": YEARS, "young": over_area @ young, "adult": over_area @ (1 - young)})
    truth["mean_age"] = over_area @ AGES / over_area.sum(axis=1)
    return {"croaker_trawl_tows.csv": tows, "croaker_trawl_fish.csv": fish, "croaker_trawl_truth.csv": truth.round(5)}

"""The yearly proportions of a catch by length or by age, raised from subsamples and weighted by effort and stratum."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue_lib.data.fish import FEMALE, MALE
from cpue_lib.series.comparing import slope as slope_of
from cpue_lib.series.timeline import seasons_of, within_seasons
from cpue_lib.settings.table_keys import Bins
from cpue_lib.study.analysis import Analysis

MARKED, CLEAR = 0.1, 3
"""A change in the mean is marked if it is this share of the mean, and so many standard errors."""
LEAST_SETS = 5


@dataclass(frozen=True, repr=False, eq=False)
class Composition:
    """Each frame has a row for each year with a sample. `all`, `female` and `male` have a column for each bin.

    The two sexes together sum to 1, and lack the years in which no fish was sexed. `yearly` has n_sets, n_fish,
    input_n, the `mean` with its `se`, and the share that was `unsexed`. `beyond` is the share outside the bins' range.
    """

    all: pd.DataFrame
    female: pd.DataFrame
    male: pd.DataFrame
    yearly: pd.DataFrame
    beyond: float


def _weights_of_sets(analysis: Analysis) -> pd.Series:
    """Return what one fish caught counts for. A set in no stratum has no weight."""
    sets, strata = analysis.sets, analysis.settings.strata
    if not strata:
        return 1 / sets["effort"]
    levels = analysis.sample.variables[strata.variable]
    sizes = sets["effort"].groupby([sets["year"], levels], observed=True).transform("size")
    return levels.map(strata.of).astype(float) / sizes / sets["effort"]


def entering(analysis: Analysis, fish: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Return the fish that have this measure, with their `year` and the `weight` that each row counts for."""
    sets, of_sets = analysis.sets, _weights_of_sets(analysis).to_numpy()
    fish = fish[fish[measure].notna().to_numpy() & ~np.isnan(of_sets[fish["set"]])]
    sampled = np.bincount(fish["set"], fish["count"], len(sets))
    caught = sets["number_caught"].where(sets["number_caught"] > 0, sampled) if "number_caught" in sets else sampled
    raised = np.asarray(caught) / np.where(sampled > 0, sampled, 1) * of_sets
    return fish.assign(year=sets["year"].to_numpy()[fish["set"]], weight=fish["count"] * raised[fish["set"]])


def composition_of(fish: pd.DataFrame, measure: str, bins: Bins, fish_per_set: float) -> Composition:
    """`fish` come from `entering`."""
    edges, values, weight = np.array(bins.edges), fish[measure].to_numpy(), fish["weight"].to_numpy()
    year, years = pd.factorize(fish["year"], sort=True)
    # A length that was converted may fall a rounding error short of its bin.
    cell = year * len(edges) + (np.searchsorted(edges, values * (1 + 1e-12), "right") - 1).clip(0)

    def totals(chosen: np.ndarray | bool) -> pd.DataFrame:
        sums = np.bincount(cell, weight * chosen, len(years) * len(edges))
        return pd.DataFrame(sums.reshape(len(years), -1), years.rename("year"), edges)

    sex = fish["sex"].to_numpy() if "sex" in fish else np.zeros(len(fish))
    every, female, male = totals(True), totals(sex == FEMALE), totals(sex == MALE)
    whole, sexed = every.sum(axis=1), (female + male).sum(axis=1)
    by_set = fish.assign(moment=weight * values).groupby(["year", "set"])[["count", "weight", "moment"]].sum()
    yearly = by_set.groupby("year")["count"].agg(n_sets="size", n_fish="sum").round().astype(int)
    yearly["input_n"] = np.minimum(np.floor(fish_per_set * yearly["n_sets"] + 1e-9), yearly["n_fish"]).astype(int)
    yearly["mean"] = by_set["moment"].groupby("year").sum() / whole
    # The fish of one set are alike, so the error of the mean is that of a ratio over sets.
    pulls = by_set["moment"] - by_set["weight"].mul(yearly["mean"], level="year")
    n_sets = yearly["n_sets"].where(yearly["n_sets"] > 1)
    yearly["se"] = np.sqrt((pulls**2).groupby("year").sum() * n_sets / (n_sets - 1)) / whole
    yearly["unsexed"] = (1 - sexed / whole).clip(0).round(12)
    outside = (values * (1 + 1e-12) < edges[0]) | (values >= edges[-1] + bins.by)
    return Composition(
        every.div(whole, axis=0),
        female.div(sexed, axis=0)[sexed > 0],
        male.div(sexed, axis=0)[sexed > 0],
        yearly,
        float(np.bincount(year, weight * outside) @ (1 / whole) / len(years)),
    )


def unsampled_sets(analysis: Analysis, fish: pd.DataFrame) -> tuple[np.ndarray, float]:
    """Return which sets had a catch and none of these fish, and their share of the catch."""
    sets = analysis.sets
    catch = sets[next(name for name in ("number_caught", "catch_of_all_sizes", "catch") if name in sets)].fillna(0)
    lacking = (catch > 0).to_numpy() & ~sets.index.isin(fish["set"].unique())
    return lacking, float(catch[lacking].sum() / catch.sum()) if lacking.any() else 0.0


@dataclass(frozen=True)
class MeanChanges:
    """`drift` is the change along a line from the first year to the last, as a share, if it is marked.

    `low` and `high` are the years that lie markedly below and above that line, or the mean if it has no drift.
    """

    drift: float | None
    low: list[float]
    high: list[float]
    n_judged: int


def changes_in_mean(yearly: pd.DataFrame) -> MeanChanges:
    """Years of few sets are not judged, since their standard errors are themselves unsure."""
    judged = yearly[(yearly["n_sets"] >= LEAST_SETS) & (yearly["mean"] > 0)]
    if len(judged) < 3:
        return MeanChanges(None, [], [], len(judged))
    logs, time = np.log(judged["mean"]), judged.index.to_numpy(float)
    about, since = (pd.Series(within_seasons(values, time), logs.index) for values in (logs, time))
    slope, df = np.log1p(slope_of(judged["mean"]) / 100), len(judged) - len(set(seasons_of(time))) - 1
    scatter = np.sqrt(((about - slope * since) ** 2).sum() / df) if df > 2 else np.inf
    change = np.expm1(slope * np.ptp(time))
    drifts = abs(change) >= MARKED and abs(slope) * np.sqrt(since @ since) > CLEAR * scatter
    gaps = about - slope * since * drifts
    marked = (gaps.abs() >= np.log1p(MARKED)) & (gaps.abs() > CLEAR * judged["se"] / judged["mean"])
    low, high = (judged.index[marked & side].tolist() for side in (gaps < 0, gaps > 0))
    return MeanChanges(float(change) if drifts else None, low, high, len(judged))

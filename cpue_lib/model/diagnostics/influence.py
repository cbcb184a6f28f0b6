"""How each term moves the index (Bentley et al. 2012), what a spline looks like, and each area's own trend."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue_lib.model.analysis import Result
from cpue_lib.model.fitting.coding import is_factor
from cpue_lib.model.fitting.submodel import Submodel

_CLASSES = 8


@dataclass(frozen=True, repr=False, eq=False)
class Influence:
    """Multipliers of CPUE, or of the odds of a catch, against the mean over all sets.

    `levels` is the level or class of each of the model's sets, `effects` that of each level, and `yearly` what each
    year's mix of levels would do to its catch rate if it were not standardized.
    """

    model: Submodel
    term: str
    levels: pd.Series
    effects: pd.Series
    yearly: pd.Series

    @property
    def overall(self) -> float:
        """The mean size of the yearly influence, as a share."""
        return float(np.expm1(np.abs(np.log(self.yearly)).mean()))


def influences(model: Submodel) -> list[Influence]:
    frame = model.sets.frame
    found = []
    for term in (*model.terms, *model.random):
        if "year" in term.split("*"):
            continue
        values = pd.Series(model.contribution(frame, term), frame.index)
        values -= values.mean()
        if "*" in term:
            levels = pd.Series(pd.Categorical([None] * len(frame)), frame.index)
        else:
            levels = (
                frame[term]
                if is_factor(frame[term])
                else pd.qcut(frame[term], _CLASSES, labels=False, duplicates="drop")
            )
        effects, yearly = (
            np.exp(values.groupby(by, observed=True).mean()) for by in (levels, frame["year"].to_numpy())
        )
        found.append(Influence(model, term, levels, effects, yearly))
    return found


def spline_effect(model: Submodel, name: str, trim: float = 0.0) -> pd.DataFrame:
    """The `effect` of a covariate against its mean, on the link scale, and its `se`, along its range."""
    low, high = model.sets.frame[name].quantile([trim, 1 - trim])
    x = np.linspace(low, high, 120)
    L = np.zeros((len(x), len(model.design.observed)))
    L[:, model.design.blocks[name]] = model.design.codings[name].columns(pd.Series(x))
    effect, variance = model.combine(L)
    return pd.DataFrame({"effect": effect, "se": np.sqrt(variance)}, index=x)


def area_trends(result: Result, fitted: pd.DataFrame, area: pd.Series) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The index implied for each area: the scaled index times its observed over expected CPUE, by year.

    Also the `drift` of that ratio a year, and its `se`, from a regression weighted by the number of positive sets.
    """
    by = [result.problem.year[fitted.index], area[fitted.index].array]
    sums = fitted.assign(positive=fitted["cpue"] > 0).groupby(by, observed=True)[["cpue", "expected", "positive"]].sum()
    ratios, weights = (sums["cpue"] / sums["expected"]).unstack(), sums["positive"].unstack()
    # A model can overpredict everywhere, as the lognormal does of a short upper tail; that is no area's own trend.
    ratios = ratios.div(sums["cpue"].groupby(level=0).sum() / sums["expected"].groupby(level=0).sum(), axis=0)
    ratios /= ratios.mean()
    drifts = {}
    for name, ratio in ratios.items():
        known = ratio[ratio > 0]
        if len(known) > 3:
            (slope, _), covariance = np.polyfit(
                known.index, np.log(known), 1, w=np.sqrt(weights[name][known.index]), cov=True
            )
            drifts[name] = {"drift": slope, "se": np.sqrt(covariance[0, 0])}
    implied = ratios.mul(result.index.set_index("year")["scaled"], axis=0)
    return implied, pd.DataFrame.from_dict(drifts, orient="index", columns=["drift", "se"])

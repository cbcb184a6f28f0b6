"""How each term moves the index (Bentley et al. 2012), and what a spline looks like."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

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

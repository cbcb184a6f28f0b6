"""A fit finds its maximum wherever there is one, and otherwise names the term and the sets at fault."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from cpue_lib import CpueError
from tests.support import analysis, survey

VARIABLES = {"area": {}, "depth": {"type": "continuous"}}
GIVEN = {"variables": VARIABLES, "selection": "none", "terms": ["area", "depth"]}


def with_aggregations(seed, times=2000):
    """A small survey in which one set in twenty meets a school."""
    sets = survey(seed, years=4, per_year=30)
    return sets.assign(catch=sets["catch"] * np.where(np.random.default_rng(seed).random(len(sets)) < 0.05, times, 1))


def negative_log_likelihood(family, model, y, mean):
    if family == "delta_gamma":
        return -stats.gamma.logpdf(y, 1, scale=mean).sum()
    shape = model.family.shape
    if family == "negative_binomial":
        return -stats.nbinom.logpmf(y, shape, shape / (shape + mean)).sum()
    return (y * mean ** (1 - shape) / (shape - 1) + mean ** (2 - shape) / (2 - shape)).sum()


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("family", ["delta_gamma", "negative_binomial", "tweedie"])
def test_huge_catches_give_the_maximum_that_a_general_optimizer_finds(family, seed):
    sets = with_aggregations(seed)
    model = analysis(sets, family=family, **GIVEN).result.amount
    fitted = sets.iloc[model.sets.frame.index]
    dummies = pd.get_dummies(fitted[["year", "area"]].astype(str), drop_first=True)
    X, y = np.column_stack([np.ones(len(fitted)), dummies, fitted["depth"] / 100]).astype(float), fitted["catch"]
    start = np.log(y.mean()) * np.eye(X.shape[1])[0]
    best = optimize.minimize(lambda beta: negative_log_likelihood(family, model, y, np.exp(X @ beta)), start)
    assert model.predict(model.sets.frame) == pytest.approx(X @ best.x, abs=2e-3)
    assert model.statsmodels.fittedvalues == pytest.approx(np.exp(X @ best.x), rel=2e-3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "keys",
    [
        {"family": "delta_gamma", "selection": "aic"},
        {"family": "tweedie", "selection": "forward"},
        {"family": "delta_gamma", "selection": "none", "terms": ["depth", "year*area"]},
        {"family": "negative_binomial", "bootstrap": {"replicates": 20}},
    ],
    ids=["aic", "forward", "pseudo-likelihood", "bootstrap"],
)
def test_selection_mixed_models_and_resamples_converge_too(keys, seed):
    fitted = analysis(with_aggregations(seed), variables=VARIABLES, **keys)
    assert (fitted.index["index"] > 0).all()
    assert not [term for part in fitted.result.parts.values() for term in getattr(part.selection, "failed", ())]
    assert not (fitted.resampled and fitted.resampled.failed)


def test_a_count_of_a_hundred_million_does_not_drown_the_likelihood_in_rounding():
    sets = with_aggregations(1, times=10_000_000)
    model = analysis(sets, family="negative_binomial", estimation="likelihood", **GIVEN).result.amount
    expected = negative_log_likelihood("negative_binomial", model, sets["catch"], np.exp(model.estimates.eta))
    assert model.criterion / 2 == pytest.approx(expected, abs=1e-4)


def test_separation_names_the_term_and_the_rows():
    sets = survey(years=3, per_year=40)
    sets["catch"] = sets["catch"].clip(lower=1) * (sets["depth"] < 80)
    with pytest.raises(CpueError, match="'depth' tells positive sets from zeros") as refusal:
        analysis(sets, **GIVEN)
    assert re.search(r"at fault are in 2001, 2002, 2003: rows \d+, .* of sets.csv", str(refusal.value))


def test_separation_in_one_corner_names_only_its_sets():
    sets = survey(years=3, per_year=200)
    corner = (sets["area"] == "East") & (sets["bait"] == "squid")
    sets["catch"] *= ~corner
    with pytest.raises(CpueError, match=r"area\*bait") as refusal:
        analysis(sets, variables={"area": {}, "bait": {}}, selection="none", terms=["area*bait"])
    assert list(refusal.value.sets) == list(sets.index[corner])


def test_a_random_term_with_one_set_to_a_level_is_named_with_its_counts():
    sets = survey(years=3, per_year=20).assign(catch=lambda own: own["catch"] + 1)
    with pytest.raises(CpueError, match=r"'station' \(60 levels among 60 observations, 60 of them with only one"):
        analysis(sets, variables={"station": {"type": "random"}})

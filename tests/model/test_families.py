"""The other families and terms, against R (tests/r/families.R) and closed forms."""

import json

import numpy as np
import pandas as pd
import pytest

from cpue_lib.errors import CpueError
from cpue_lib.model.fitting import glm
from cpue_lib.review.diagnostics.ranking import rank_families
from tests.support import PARAMETERS, ROOT, analysis, survey

R = json.loads((ROOT / "tests" / "r" / "families.json").read_text())
SETS = pd.read_csv(PARAMETERS / "data" / "sandbar_longline_annual.csv").drop(columns="latitude")
VARIABLES = {"area": {}, "depth": {"type": "continuous"}}


def fitted(variables=VARIABLES, **keys):
    terms = [name for name, spec in variables.items() if spec.get("type") != "random"]
    common = {"catch": "sandbar", "effort": "hooks * soak_minutes / 60", "per": 100, "filters": ["depth <= 183"]}
    return analysis(SETS, **common | keys, variables=variables, selection="none", terms=terms)


def assert_means(one, expected, atol=1e-6, rtol=1e-5):
    mean, variance = one.result.amount.combine(one.result.amount.year_rows(one.settings, {}))
    np.testing.assert_allclose(mean, expected["mean"], atol=atol)
    np.testing.assert_allclose(variance, expected["variance"], rtol=rtol)


@pytest.mark.parametrize("family", ["delta_gamma", "poisson", "negative_binomial"])
def test_log_link_families(family):
    one = fitted(family=family)
    assert_means(one, R[family])
    np.testing.assert_allclose(one.index["c"], np.exp(R[family]["mean"]), rtol=1e-5)
    np.testing.assert_allclose(one.index["c_se"] / one.index["c"], np.sqrt(R[family]["variance"]), rtol=1e-5)
    assert list(one.result.parts) == (["binomial", "positive"] if family == "delta_gamma" else ["catch"])
    assert one.result.amount.family.shape == pytest.approx(R[family].get("shape", np.nan), rel=1e-5, nan_ok=True)


def test_tweedie_by_maximum_likelihood():
    model, expected = fitted(family="tweedie").result.amount, R["tweedie"]
    found = model.family.log_likelihood(model.rows, model.estimates.eta, model.family.dispersion)
    assert found == pytest.approx(expected["log_likelihood"], abs=1e-3)
    assert [model.family.shape, model.family.dispersion] == pytest.approx(
        [expected["shape"], expected["dispersion"]], rel=1e-3
    )


def test_aic_of_the_count_families():
    scores = rank_families(
        fitted(family="poisson", compare_families=["negative_binomial", "delta_gamma"]).result
    ).scores
    assert scores["delta_aic"]["poisson"] == pytest.approx(R["poisson_aic"] - R["negative_binomial"]["aic"], abs=1e-4)
    assert np.isnan(scores["delta_aic"]["delta_gamma"])


def test_a_spline_is_rs_natural_spline():
    assert_means(fitted(VARIABLES | {"depth": {"type": "spline", "df": 3}}), R["spline"])


def test_margins_weighted_by_area():
    areas = {"Atlantic": 4, "Central": 1, "East": 3, "West": 2}
    assert_means(fitted({"area": {}}, margins="area", strata={"areas": areas}), R["by_area"])
    with pytest.raises(CpueError, match=r"strata.areas: the level 'Central' of area has no area"):
        fitted({"area": {}}, strata={"areas": {"Atlantic": 4}})


def test_a_random_intercept_with_many_levels():
    one = fitted(
        {"depth": {"type": "continuous"}, "block": {"from": "floor(longitude * 8)", "type": "random"}},
        catch="sandbar * 2 ** (floor(longitude * 8) % 3)",
    )
    assert one.result.amount.effects.sizes[0] == R["random"]["levels"] > 100
    assert one.result.amount.variances["block"] == pytest.approx(R["random"]["block"], rel=1e-4)
    assert_means(one, R["random"])


@pytest.mark.parametrize("family", ["delta_lognormal", "delta_gamma", "poisson", "negative_binomial", "tweedie"])
def test_every_family_selects_the_true_terms_and_finds_a_vessel_effect(family):
    sets = survey(per_year=100)
    keys = {"effort": "hooks", "family": family, "alpha": 0.01}
    for rule in ("backward", "forward"):
        model = analysis(sets, **keys, variables=VARIABLES | {"bait": {}}, selection=rule).result.amount
        assert set(model.terms) == {"year", "area", "depth"}
    boat = sets.index % 30
    sets = sets.assign(boat=boat, catch=np.ceil(sets["catch"] * np.exp(0.5 * np.where(boat % 2, 1, -1))))
    mixed = analysis(sets, **keys, variables=VARIABLES | {"boat": {"type": "random"}}).result.amount
    assert mixed.variances["boat"] == pytest.approx(0.25, abs=0.12)


@pytest.mark.parametrize("family", ["delta_lognormal", "delta_gamma", "poisson", "negative_binomial", "tweedie"])
def test_a_large_fit_without_statsmodels_is_the_same_fit(family, monkeypatch):
    keys = {"effort": "hooks", "family": family, "variables": VARIABLES, "selection": "none", "terms": list(VARIABLES)}
    usual = analysis(survey(), **keys)
    monkeypatch.setattr(glm, "STATSMODELS_CELLS", 0)
    large = analysis(survey(), **keys)
    np.testing.assert_allclose(large.index[["index", "cv"]], usual.index[["index", "cv"]], rtol=1e-5)
    model = large.result.amount
    np.testing.assert_allclose(model.statsmodels.bse, np.sqrt(np.diag(model.estimates.covariance)), rtol=1e-4)


def test_a_negative_binomial_refuses_weights():
    with pytest.raises(CpueError, match="family: a negative binomial model needs counts"):
        analysis(survey().assign(catch=lambda sets: sets["catch"] / 7), family="negative_binomial")


def test_the_stratified_mean():
    sets = {
        "year": [2001] * 5 + [2002] * 3 + [2003] * 2,
        "area": list("AABBBAABAA"),
        "catch": [0, 4, 1, 2, 6, 1, 3, 5, 2, 4],
    }
    index = analysis(
        sets, variables={"area": {}}, selection="none", terms=["year"], strata={"areas": {"A": 30, "B": 10}}
    ).index
    np.testing.assert_allclose(index["design_mean"], [0.75 * 2 + 0.25 * 3, 0.75 * 2 + 0.25 * 5, np.nan])
    np.testing.assert_allclose(index["design_cv"], [np.sqrt(0.75**2 * 8 / 2 + 0.25**2 * 7 / 3) / 2.25, np.nan, np.nan])


def test_a_negative_binomial_at_its_poisson_limit_converges():
    sets = {
        "year": np.repeat([2010, 2011, 2012, 2013, 2014], 60),
        "hooks": 100,
        "catch": (np.arange(300) % 25 == 0) * 1,
    }
    index = analysis(sets, effort="hooks", family="negative_binomial").index
    np.testing.assert_allclose(index["index"], index["nominal"])

"""The predicted index and the covariance between years, against closed forms and statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from statsmodels.genmod import families

import cpue_lib as cpue
from cpue_lib.errors import CpueError
from tests.support import analysis, sets_with, survey

SETS = survey(per_year=120)
KEYS = {"variables": {"area": {}, "depth": {"type": "continuous"}}, "selection": "none", "terms": ["area", "depth"]}
PREDICTED = KEYS | {"margins": "predicted"}
GRID = pd.DataFrame({"area": ["East", "west", "North", "East"], "depth": [20, 60, 100, 140], "km2": [1, 2, 3, 4]})
AREAS = {"East": 5, "North": 1, "West": 2}


def by_statsmodels(rows, weights):
    binomial = smf.glm(
        "y ~ C(year) + area + depth", SETS.assign(y=1 * (SETS["catch"] > 0)), family=families.Binomial()
    ).fit()
    positive = smf.ols("np.log(catch) ~ C(year) + area + depth", SETS[SETS["catch"] > 0]).fit()
    years = [rows.assign(year=year) for year in range(2001, 2007)]
    means = [binomial.predict(own) * np.exp(positive.predict(own) + positive.scale / 2) for own in years]
    return np.array([np.average(own, weights=weights) for own in means])


def test_the_mean_over_sets_strata_and_a_domain():
    np.testing.assert_allclose(analysis(SETS, **PREDICTED).index["index"], by_statsmodels(SETS, None), rtol=1e-6)
    weights = SETS["area"].map(AREAS) / SETS.groupby("area")["area"].transform("size")
    for areas in (AREAS, "km2"):
        found = analysis(SETS.assign(km2=SETS["area"].map(AREAS)), **PREDICTED, strata={"areas": areas})
        np.testing.assert_allclose(found.index["index"], by_statsmodels(SETS, weights), rtol=1e-6)
    index = analysis(SETS, {"grid": GRID}, **KEYS, domain={"data": "grid", "area": "km2"}).index
    expected = by_statsmodels(GRID.replace("west", "West"), GRID["km2"])
    np.testing.assert_allclose(index[["index", "total"]], np.outer(expected, [1, 10]), rtol=1e-6)


@pytest.mark.parametrize("family", ["poisson", "delta_gamma"])
def test_with_a_fixed_interaction_it_is_the_stratified_mean(family):
    keys = {"variables": {"area": {}}, "terms": ["year*area"], "year_interactions": "fixed", "strata": {"areas": AREAS}}
    index = analysis(SETS, **PREDICTED | keys, family=family).index
    np.testing.assert_allclose(index["index"], index["design_mean"], rtol=1e-6)
    assert index["cv"].mean() == pytest.approx(index["design_cv"].mean(), rel=0.1)


@pytest.mark.parametrize("margins", ["equal", "predicted"])
def test_at_holds_variables_under_any_margins(margins):
    keys = KEYS | {"margins": margins, "at": {"area": "north", "depth": 50}, "back_transform": "half_variance"}
    one = analysis(SETS, **keys)
    np.testing.assert_allclose(
        one.index["index"], by_statsmodels(pd.DataFrame({"area": ["North"], "depth": [50]}), None)
    )
    other = analysis(SETS, **keys | {"margins": "predicted" if margins == "equal" else "equal"})
    np.testing.assert_allclose(
        one.index[["cv", "scaled_cv", "c_se"]], other.index[["cv", "scaled_cv", "c_se"]], rtol=1e-6
    )
    assert cpue.describe(one).meaning.endswith("with area at North and depth at 50")


def test_scaled_cv_of_independent_years_has_a_closed_form():
    index = analysis(SETS, family="poisson").index
    w, v = index["index"] / index["index"].sum(), index["cv"] ** 2
    np.testing.assert_allclose(index["scaled_cv"] ** 2, v * (1 - 2 * w) + (w**2 * v).sum())


@pytest.mark.parametrize("margins", ["equal", "predicted"])
def test_a_few_vessels_stay_out_of_scaled_cv_and_the_trend(margins):
    sets = sets_with(extra=lambda s: s["boat"] / 3 - 0.35 * s["t"])
    fixed, random = (
        analysis(sets, variables={"boat": {"type": kind}}, margins=margins) for kind in ("factor", "random")
    )
    np.testing.assert_allclose(random.index["scaled_cv"], fixed.index["scaled_cv"], rtol=0.03)
    assert random.result.trend.lower < -3.8 < random.result.trend.upper < 0
    boot = analysis(sets, variables={"boat": {}}, margins=margins, bootstrap={"replicates": 100, "report": "instead"})
    assert (boot.index["scaled_cv"] / fixed.index["scaled_cv"]).mean() == pytest.approx(1, abs=0.1)
    assert boot.result.trend.upper == pytest.approx(fixed.result.trend.upper, abs=0.4)


def test_a_level_with_no_catch_counts_as_zero_and_an_all_positive_year_as_one():
    barren = SETS.assign(area="South", catch=0)
    alone, half = (analysis(sets, **PREDICTED).index for sets in (SETS, pd.concat([SETS, barren])))
    np.testing.assert_allclose(half["index"], alone["index"] / 2)
    index = analysis(SETS.assign(catch=SETS["catch"] + (SETS["year"] == 2003)), **PREDICTED).index
    assert index.loc[2, ["p", "p_se"]].tolist() == pytest.approx([1, 0])


def test_a_domain_takes_the_cut_points_of_the_sets():
    keys = KEYS | {"variables": {"area": {}, "depth": {"quantiles": 2}}, "family": "poisson"}
    over = analysis(SETS, {"grid": pd.DataFrame({"area": "East", "depth": [11, 12, 13]})}, **keys, domain="grid")
    held = analysis(SETS, **keys, at={"area": "East", "depth": over.sample.variables["depth"].cat.categories[0]})
    np.testing.assert_allclose(over.index["index"], held.index["index"])


@pytest.mark.parametrize(
    ("grid", "keys", "message"),
    [
        (GRID.replace("North", "Moon"), {}, "domain: no set has the level 'Moon' of area, which is in row 3 of grid"),
        (GRID.replace(60, np.nan), {}, "domain: depth is blank in row 2 of grid"),
        (GRID.drop(columns="depth"), {}, "domain: depth is in the model, but there is no column 'depth'"),
        (GRID.replace(3, np.nan), {}, "domain.area: 'km2' is blank in row 3"),
        (GRID, {"at": {"area": "Nort"}}, "at.area: area has no level 'Nort'. Did you mean 'North'"),
        (GRID, {"at": {"depth": "deep"}}, "at.depth: depth is continuous"),
        (GRID, {"margins": {"binomial": "predicted"}}, "margins: a predicted index takes both parts"),
        (GRID, {"strata": {"areas": "hooks"}}, "strata.areas: 'hooks' runs from 80 to 119 within one stratum"),
        (GRID, {"strata": {"areas": {"East": -1}}}, "strata.areas.East: -1 is not allowed"),
    ],
    ids=range(9),
)
def test_what_cannot_be_predicted_is_refused_by_name(grid, keys, message):
    with pytest.raises(CpueError, match=message):
        analysis(SETS, {"grid": grid}, **KEYS | keys, domain={"data": "grid", "area": "km2"})


def test_a_domain_beyond_the_fitted_range_is_warned_of_with_its_share_of_area():
    one = analysis(SETS, {"grid": GRID.replace(140, 400)}, **KEYS, domain={"data": "grid", "area": "km2"})
    assert "In 40.0% of the domain’s area, depth lies beyond" in cpue.describe(one).cautions


def test_a_factor_that_is_constant_within_vessels_is_tested_on_the_vessels():
    sets = sets_with(logit=30, extra=lambda s: s["boat"] % 3 / 2, effect=0, per_year=80).assign(
        boat=lambda s: s.index % 8
    )
    sets = sets.assign(gear=sets["boat"] // 4, catch=sets["catch"] * np.exp(sets["boat"] % 3))
    variables = {"gear": {}, "boat": {"type": "random"}}
    tests = analysis(sets, variables=variables, selection="none", terms=["gear"]).result.amount.type3
    # The design is balanced, so this is the t test of the vessels' means.
    means = np.log(sets["catch"]).groupby([sets["gear"], sets["boat"]]).mean().reset_index()
    assert tests.loc["gear", "den_df"] == 6
    assert tests.loc["gear", "p"] == pytest.approx(smf.ols("catch ~ gear", means).fit().pvalues["gear"], rel=1e-4)
    assert tests.loc["year", "den_df"] > 700


@pytest.mark.parametrize("seed", range(12))
def test_the_binomial_fit_converges_with_a_lone_empty_set_among_sure_catches(seed):
    rng = np.random.default_rng(seed)
    sets = survey(seed, per_year=150).assign(catch=lambda s: (rng.random(900) < 0.985) * rng.lognormal(size=900))
    sets.loc[rng.integers(900), ["area", "catch"]] = "Lone", 0
    model = analysis(sets, **KEYS).result.binomial
    expected = model.family.statsmodels(model.rows, model.design.X).fit(tol=1e-12).params
    np.testing.assert_allclose(model.estimates.beta, expected, atol=1e-5)

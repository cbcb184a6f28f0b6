"""Each diagnostic is tripped by a planted fault, and not by clean data."""

import numpy as np
import pytest
from scipy import stats

import cpue_lib as cpue
from cpue_lib.review.diagnostics import areas, influence, refits
from cpue_lib.review.diagnostics.predictive import Predictive, fitted_sets
from cpue_lib.review.diagnostics.ranking import crps, rank_families
from tests.support import analysis, drifting, sets_with

KEYS = {"variables": {"area": {}}, "selection": "none", "terms": ["area"]}
FAMILIES = ["delta_lognormal", "delta_gamma", "poisson", "negative_binomial", "tweedie"]


def test_a_retrospective_peel_is_the_index_of_the_earlier_data():
    # The quartiles of depth move with the years, and so must a peel's.
    sets = sets_with(rich=drifting, extra=lambda s: s["depth"] / 50).assign(depth=lambda s: s["depth"] + 30 * s["t"])
    keys = {"variables": {"area": {}, "depth": {"quantiles": 4}}, "selection": "none", "terms": ["area", "depth"]}
    peels = refits.retrospective_refits(analysis(sets, **keys, diagnostics="retrospective"))
    errors = []
    for end in range(2005, 2010):
        then, full = analysis(sets[sets["year"] <= end], **keys).index["scaled"].to_numpy(), peels.full[: end - 2000]
        errors.append(then[-1] / (full.iloc[-1] / full.mean()) - 1)
    assert refits.mohns_rho(peels) == pytest.approx(np.mean(errors))


@pytest.mark.parametrize(("rich", "swing"), [(0.5, 1), (drifting, np.exp(0.8))])
def test_steps_and_influence_show_drifting_sampling(rich, swing):
    result = (one := analysis(sets_with(rich=rich), **KEYS)).result
    yearly = influence.influences(result.amount)[0].yearly
    assert yearly[2010] / yearly[2001] == pytest.approx(swing, rel=0.1)
    steps = refits.term_by_term(one).series
    removed = steps["year"] / steps["area"]
    assert removed[2010] / removed[2001] == pytest.approx(swing, rel=0.1)
    np.testing.assert_allclose(steps["area"], result.index["scaled"])


@pytest.mark.parametrize(("slope", "drift"), [(0, 0), (0.9, 0.1)])
def test_area_trends(slope, drift):
    one = analysis(sets_with(effect=lambda s: slope * s["t"]), **KEYS)
    drifts = areas.trends_by_area(one.result, one.sets["area"]).drifts["drift"]
    assert drifts["Rich"] - drifts["Poor"] == pytest.approx(drift, abs=0.025)


@pytest.mark.parametrize(("column", "culprit"), [("boat", 3), ("area", "Rich")])
def test_leaving_out_finds_the_group_that_drives_the_index(column, culprit):
    def change(size):
        sets = sets_with(rich=0.15, extra=lambda s: size * s["t"] * (s[column] == culprit))
        found = refits.leaving_out(analysis(sets, **KEYS), {"it": (sets[column] == culprit).to_numpy()})
        return found.differences()["it"].abs().max()

    assert change(0) < 0.08 < 0.2 < change(4)


def test_a_spline_finds_a_dome_only_where_there_is_one():
    for height in (0, 1):
        sets = sets_with(extra=lambda s, h=height: -h * ((s["depth"] - 50) / 50) ** 2)
        model = analysis(sets, variables={"area": {}, "depth": {"type": "spline"}}, always=["depth"]).result.amount
        curve = influence.effect_of(model, "depth").table
        np.testing.assert_allclose(curve["effect"], height * (1 / 3 - ((curve.index - 50) / 50) ** 2), atol=0.13)


@pytest.mark.parametrize("family", FAMILIES)
def test_quantile_residuals_are_normal_when_the_model_is_right(family):
    one = analysis(sets_with().round(), **KEYS, family=family)
    predictive, rng = Predictive.of(one.result, one.result.problem), np.random.default_rng(0)
    draws = predictive.draw(40, rng)
    assert stats.kstest(predictive.quantile_residuals(draws[0], rng), "norm").pvalue > 0.01
    assert draws.mean() == pytest.approx(predictive.mean().mean(), rel=0.02)
    assert (draws > 0).mean() == pytest.approx(predictive.positive().mean(), abs=0.01)


def test_quantile_residuals_show_a_missing_variable_and_are_seeded():
    for size in (0, 1.5):
        sets = sets_with(extra=lambda s, k=size: k * (s["depth"] > 50))
        result = analysis(sets, **KEYS).result
        residuals = fitted_sets(result)["residual"]
        gap = residuals[sets["depth"] > 50].mean() - residuals[sets["depth"] <= 50].mean()
        assert abs(gap) < 0.1 if size == 0 else gap > 0.4
        assert residuals.equals(fitted_sets(result)["residual"])


def test_predicted_proportion_positive_exposes_a_model_without_enough_zeros():
    sets = sets_with().round()
    gaps = {
        family: fitted_sets(analysis(sets, **KEYS, family=family).result)["chance"].mean() - (sets["catch"] > 0).mean()
        for family in FAMILIES[::2]
    }
    assert abs(gaps["delta_lognormal"]) < 1e-6
    assert gaps["poisson"] > 0.1


def test_crps_against_the_normals_closed_form():
    y = np.array([0.0, 1.5])
    exact = y * (2 * stats.norm.cdf(y) - 1) + 2 * stats.norm.pdf(y) - 1 / np.sqrt(np.pi)
    np.testing.assert_allclose(crps(np.random.default_rng(0).normal(size=(200_000, 2)), y), exact, atol=0.005)


@pytest.mark.parametrize(
    ("noise", "best"),
    [
        (lambda rng, size: rng.normal(0, 1.3, size), "delta_lognormal"),
        (lambda rng, size: np.log(rng.gamma(0.7, 1, size)), "delta_gamma"),
    ],
)
def test_the_family_that_made_the_data_ranks_first(noise, best):
    ranking = rank_families(
        analysis(sets_with(noise=noise), **KEYS, compare_families=["delta_gamma", "negative_binomial"]).result
    )
    assert ranking.scores.index[0] == best
    assert ranking.scores["delta_aic"][best] == 0
    assert "needs counts" in ranking.failures["negative_binomial"].message


def test_the_bootstrap_agrees_with_a_right_model_and_exposes_clustering():
    def ratio(sets, **bootstrap):
        index = analysis(sets, **KEYS, bootstrap={"replicates": 100, **bootstrap}).index
        return (index["boot_cv"] / index["model_cv"]).mean()

    shared = np.random.default_rng(0).normal(0, 0.6, 250)
    assert ratio(sets_with()) == pytest.approx(1, abs=0.1)
    assert ratio(sets_with(), cluster="trip") == pytest.approx(1, abs=0.15)
    assert ratio(sets_with(extra=lambda s: shared[s["trip"]]), cluster="trip") > 1.5


def test_the_bootstrap_is_seeded_and_can_replace_the_cvs():
    sets, spec = sets_with(per_year=60), {"replicates": 20, "cluster": "boat", "report": "instead"}
    first, again, other = (analysis(sets, **KEYS, bootstrap=spec, seed=seed) for seed in (1, 1, 2))
    assert not first.resampled.within_years
    assert first.index.equals(again.index)
    assert not first.index["cv"].equals(other.index["cv"])
    assert first.index["cv"].equals(first.index["boot_cv"])
    assert first.index["index"].equals(analysis(sets, **KEYS).index["index"])


@pytest.mark.parametrize(
    ("term", "cluster", "held"), [("boat", None, True), ("boat", "boat", False), ("year*area", "boat", True)]
)
def test_a_bootstrap_that_holds_a_random_term_is_warned_of(term, cluster, held):
    sets = sets_with(per_year=80, extra=lambda s: s["boat"] / 4 + (s["year"] % 2) * (s["area"] == "Rich"))
    keys = {"variables": {"area": {}, "boat": {"type": "random"}}} if term == "boat" else {"terms": [term]}
    one = analysis(sets, **KEYS | keys, bootstrap={"replicates": 20, "cluster": cluster})
    assert ("does not draw new levels" in cpue.describe(one).cautions) == held


@pytest.mark.parametrize("spread", [0.1, 1.0])
def test_a_large_logit_variance_is_warned_of(spread):
    sets = sets_with(per_year=80, logit=lambda s: spread * (s["boat"] - 3.5))
    one = analysis(sets, **KEYS | {"variables": {"area": {}, "boat": {"type": "random"}}})
    assert ("typical level" in cpue.describe(one).cautions) == (spread == 1)


def test_the_influence_of_a_term_in_an_interaction_is_that_of_its_mean_effect():
    sets = sets_with(effect=lambda own: 2 * own["t"], logit=9)
    keys = {"selection": "none", "terms": ["year*area"], "year_interactions": "fixed"}
    (found,) = influence.influences(analysis(sets, variables={"area": {}}, **keys).result.amount)
    assert np.log(found.effects["Rich"] / found.effects["Poor"]) == pytest.approx(1, abs=0.06)

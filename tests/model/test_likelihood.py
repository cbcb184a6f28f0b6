"""Fits by likelihood, against glmmTMB (tests/r/likelihood.R), closed forms and known truths."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import cpue_lib as cpue
from cpue_lib.errors import CpueError
from cpue_lib.model.fitting import maximum
from cpue_lib.results.results import result_files
from cpue_lib.review.diagnostics.predictive import observed_and_expected
from tests.support import PARAMETERS, ROOT, analysis, example, sets_with, study, survey

R = json.loads((ROOT / "tests" / "r" / "likelihood.json").read_text())
DROPS = pd.read_csv(PARAMETERS / "data" / "vermilion_video_drops.csv").rename(columns={"vermilion": "catch"})
DROPS = DROPS.assign(band=DROPS["depth"] // 5, reef=DROPS["drop"] // 8)
RANDOM = {"type": "random"}
CROSSED = {"variables": {"clarity": {}, "relief": {}, "band": RANDOM, "reef": RANDOM}, "selection": "none"}
BY_BOAT = {"variables": {"boat": RANDOM}, "estimation": "likelihood", "margins": "predicted"}


@pytest.mark.parametrize("name", [name for name in R if name != "without_clarity"])
def test_crossed_random_intercepts_agree_with_glmmtmb(name):
    terms = {"catch": ["clarity"], "zero": ["relief"]} if "zero" in name else ["clarity"]
    family = "delta_gamma" if name == "binomial" else name
    result = analysis(DROPS, **CROSSED, terms=terms, family=family, estimation="likelihood").result
    model, expected = result.binomial if name == "binomial" else result.amount, R[name]
    found = [model.estimates.maximum.log_likelihood, model.aic, model.bic]
    assert found == pytest.approx([expected[key] for key in ("log_likelihood", "aic", "bic")], abs=0.002)
    assert [model.variances[key] for key in ("band", "reef")] == pytest.approx(
        [expected["band"], expected["reef"]], rel=0.005, abs=1e-5
    )
    assert model.coefficients()["se"][1] == pytest.approx(expected["se"], rel=0.002)
    if name == "negative_binomial":
        assert model.family.shape == pytest.approx(expected["sigma"], rel=0.001)
        chi_square = 2 * (expected["log_likelihood"] - R["without_clarity"])
        assert model.type3.loc["clarity", "chi_square"] == pytest.approx(chi_square, abs=0.005)


@pytest.mark.parametrize("family", ["delta_lognormal", "tweedie", "zero_inflated_negative_binomial"])
def test_the_gradient_is_that_of_the_likelihood(family):
    one = analysis(DROPS[:900], **CROSSED, terms=["clarity"], family=family, estimation="likelihood")
    for model in one.result.models:
        found, rng = model.estimates.maximum, np.random.default_rng(0)
        theta = found.point.theta + rng.uniform(0.02, 0.1, found.n_parameters)
        direction = rng.normal(size=len(theta))
        up, down = (found.marginal.at(theta + side * 1e-5 * direction, found.point.u).value for side in (1, -1))
        assert found.marginal.at(theta, found.point.u).gradient @ direction == pytest.approx(
            (up - down) / 2e-5, rel=1e-5
        )


def test_the_shape_is_estimated_with_the_random_term_and_pseudo_likelihood_says_that_it_is_not():
    rng, sets = np.random.default_rng(1), sets_with().assign(boat=lambda s: s.index % 50)
    sets["catch"] = rng.poisson(rng.gamma(3, np.exp(rng.normal(1.5, 0.8, 50))[sets["boat"]] / 3))
    assert analysis(sets, **BY_BOAT, family="negative_binomial").result.amount.family.shape == pytest.approx(3, rel=0.1)
    pseudo = study(sets, variables={"boat": RANDOM}, family="negative_binomial")
    assert b"Use `estimation: likelihood`" in result_files(pseudo)["results.json"]


def test_the_bias_correction_is_the_mean_over_the_effects():
    """For a lognormal with one random term, each effect is normal given the data, and its variance is known."""
    sets = sets_with(logit=30, effect=0, per_year=40, extra=lambda s: np.sin(s.index % 100)).assign(
        boat=lambda s: s.index % 100
    )
    corrected, plain = (analysis(sets, **BY_BOAT, bias_correction=on) for on in (True, False))
    variances = plain.result.amount.variances
    left = 1 / (1 / variances["boat"] + 4 / variances["residual"])
    np.testing.assert_allclose(corrected.index["index"] / plain.index["index"], 1 + left / 2)
    np.testing.assert_allclose(corrected.index["cv"], plain.index["cv"])


def test_for_counts_the_corrected_index_of_a_balanced_survey_is_near_the_mean_catch():
    rng, sets = np.random.default_rng(2), sets_with(per_year=200).assign(boat=lambda s: s.index % 200)
    sets["catch"] = rng.poisson(np.exp(rng.normal(-1.5, 1, 200))[sets["boat"]])
    corrected, plain = (analysis(sets, **BY_BOAT, family="poisson", bias_correction=on).index for on in (True, False))
    np.testing.assert_allclose(corrected["index"], corrected["nominal"], rtol=0.005)
    assert (plain["index"] / plain["nominal"]).max() < 0.985


def test_a_variance_at_zero_and_a_lack_of_extra_zeros_are_said():
    sets = sets_with(per_year=80).assign(boat=lambda s: s.index % 8, catch=lambda s: 2 + s.index // 8 % 5)
    said = cpue.describe(analysis(sets, **BY_BOAT, family="zero_inflated_negative_binomial")).sparse_data
    for words in ("variance of boat was estimated as zero", "Poisson to all purposes", "ran to its limit of 0"):
        assert words in said


def test_a_fit_that_is_no_maximum_gives_a_message(monkeypatch):
    sets = sets_with(per_year=40, logit=30).assign(boat=lambda s: s.index)
    with pytest.raises(CpueError, match=r"lognormal submodel cannot be fitted: the Hessian .* not positive definite"):
        analysis(sets, **BY_BOAT, selection="none", terms=[])
    monkeypatch.setattr(maximum, "_lower", lambda marginal, point, *_: point)
    monkeypatch.setattr(maximum, "_search", lambda m, start, _, u: (m.at(start, u), maximum._axes(m, m.at(start, u))))
    with pytest.raises(CpueError, match="did not converge"):
        analysis(sets_with(per_year=40), **BY_BOAT)


@pytest.mark.parametrize("rule", ["aic", "bic"])
def test_the_steps_are_those_of_statsmodels_criteria(rule):
    sets = survey(seed=1)
    one = analysis(sets, variables={"area": {}, "bait": {}, "depth": {"type": "continuous"}}, selection=rule)
    steps, positive = one.result.parts["positive"].selection, sets[sets["catch"] > 0]
    assert steps.dropped() == ["bait"]
    for trial, formula in zip(steps.path, ["area + depth + bait", "area + depth"], strict=True):
        fit = smf.ols(f"np.log(catch) ~ C(year) + {formula}", positive).fit()
        # statsmodels counts no parameter for the variance, and has the density of the log.
        rest = (2 if rule == "aic" else np.log(len(positive))) + 2 * np.log(positive["catch"]).sum()
        assert trial.criterion == pytest.approx(getattr(fit, rule) + rest)
    assert one.result.amount.estimates.maximum is None
    assert "Without bait" in [row.cells[1] for row in cpue.tables.selection(one)[0].rows if len(row.cells) > 1]


@pytest.mark.slow
def test_the_video_survey_finds_what_makes_its_zeros_and_expects_its_counts():
    one = example("vermilion_video").analyses["main"]
    assert one.result.terms == {"catch": ("year", "depth", "clarity"), "zero": ("relief",)}
    counts, _ = observed_and_expected(one.result, one.sets["catch"].to_numpy())
    assert counts["observed"].iloc[:2].tolist() == DROPS["catch"].value_counts()[[0, 1]].tolist()
    assert stats.chisquare(counts["observed"], counts["expected"]).pvalue > 0.01


def test_zero_inflation_under_least_squares_means_the_bootstrap_and_the_annual_update(tmp_path):
    keys = {
        "variables": {"relief": {}},
        "family": "zero_inflated_poisson",
        "selection": "none",
        "base_dir": str(tmp_path),
    }
    keys["terms"], sets = {"catch": [], "zero": ["relief"]}, DROPS[DROPS["year"] < 2016]
    typical, predicted = (
        analysis(sets, **keys, at={"relief": "low"}, margins=own).index for own in ("equal", "predicted")
    )
    np.testing.assert_allclose(
        typical[["index", "cv", "scaled_cv"]], predicted[["index", "cv", "scaled_cv"]], rtol=1e-6
    )
    (tmp_path / "old.json").write_bytes(result_files(study(sets[sets["year"] < 2015], **keys))["results.json"])
    one = analysis(sets, **keys, previous_results="old.json", bootstrap={"replicates": 20})
    np.testing.assert_allclose(one.continuity.table[["data", "model"]].dropna(), 0, atol=1e-4)
    # These counts vary more than a Poisson's.
    assert (one.index["boot_cv"] / one.index["cv"]).mean() > 1.2

"""Smooths, against mgcv (tests/r/smooths.R), closed forms and known truths."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cpue_lib.errors import CpueError
from cpue_lib.model.fitting.by_likelihood import ratio_p
from cpue_lib.model.terms.smooth import Smooth, StraightPart
from cpue_lib.results.results import result_files, set_files
from cpue_lib.review.diagnostics.influence import effect_along
from cpue_lib.settings.terms import Term, without
from cpue_lib.study.refit import Changes, refit
from tests.support import ROOT, analysis, notes_of, sample, settings, study

R = json.loads((ROOT / "tests" / "r" / "smooths.json").read_text())
SETS = pd.read_csv(ROOT / "tests" / "r" / "smooths.csv").assign(noise=np.random.default_rng(1).normal(size=1200))
SMOOTH = {"type": "smooth"}
DEPTH, DAY = {"depth": SMOOTH}, {"day": SMOOTH | {"cyclic": [0.5, 366.5]}}
PLACE, BOAT = {"place": SMOOTH | {"from": ["x", "y"]}}, {"boat": {"type": "random"}}
BY_AREA = {"area": {}, "depth": SMOOTH | {"by": "area"}}


def keys_for(variables, family, **keys):
    terms = [name for name in variables if name != "boat"]
    catch = "count" if "poisson" in family or "negative" in family else "weight"
    return {"variables": variables, "family": family, "catch": catch, "selection": "none", "terms": terms} | keys


def fitted(variables, family, sets=SETS, **keys):
    return analysis(sets, **keys_for(variables, family, **keys))


@pytest.mark.parametrize(
    ("name", "spec"), [("curve", {"from": "depth"}), ("cyclic", {"from": "day", "cyclic": [0.5, 366.5], "k": 8}),
                       ("surface", {"from": ["x", "y"], "k": 20})],
)  # fmt: skip
def test_the_basis_and_its_penalty_are_those_of_mgcv(name, spec):
    prepared = sample(SETS, catch="count", variables={"s": SMOOTH | spec})
    frame, spec = prepared.variables, prepared.settings.variables["s"]
    smooth = Smooth.fitted(StraightPart(frame, "s", spec, ""), frame, spec.basis_size)
    X = np.column_stack([np.ones(len(frame)), smooth.straight.columns_of(frame, "s"), smooth.columns(frame).toarray()])
    np.testing.assert_allclose(
        (X @ np.linalg.lstsq(X, np.log1p(SETS["count"]))[0])[:8], R["bases"][name]["fitted"], 1e-5
    )
    np.testing.assert_allclose(smooth.penalty(1) / smooth.penalty(1)[0], R["bases"][name]["penalties"], 1e-4)


@pytest.mark.parametrize(
    ("name", "variables", "keys"),
    [
        ("negative_binomial", DEPTH | DAY | PLACE | BOAT, {"bias_correction": False}),
        ("poisson", BY_AREA, {}),
        ("by_year", {"depth": SMOOTH | {"by": "year", "k": 5}}, {}),
        ("typical", BY_AREA, {"margins": "equal", "at": {"depth": 100, "area": "North"}}),
        ("tweedie", DEPTH | PLACE, {}),
        ("delta_gamma", DEPTH | DAY, {}),
        ("delta_lognormal", BY_AREA, {}),
    ],
)
def test_the_index_and_the_degrees_of_freedom_are_near_those_of_mgcv(name, variables, keys):
    """mgcv's are by REML and expected information, and ours by maximum likelihood and observed information."""
    one, expected = (
        fitted(variables, "negative_binomial" if name in ("by_year", "typical") else name, **keys),
        R["fits"][name],
    )
    np.testing.assert_allclose(one.index["index"], expected["index"], rtol=0.01)
    np.testing.assert_allclose(one.index["scaled_cv"], expected["scaled_cv"], rtol=0.05)
    edf = np.concatenate([edf for model in one.result.models for edf in model.edf.values()])
    # mgcv's own two criteria differ by more than we do from the nearer.
    by_mgcv = np.array([expected["edf"], expected["edf_ml"]])
    np.testing.assert_allclose(edf, edf.clip(by_mgcv.min(axis=0), by_mgcv.max(axis=0)), rtol=0.03)
    if name == "negative_binomial":
        curve = effect_along(one.result.amount, "depth", np.array([40.0, 80, 140])).table
        np.testing.assert_allclose(curve["effect"], R["curve"]["effect"], atol=0.01)
        np.testing.assert_allclose(curve["se"], R["curve"]["se"], rtol=0.05)


@pytest.mark.parametrize(
    ("family", "keys"),
    [
        ("delta_lognormal", {}),
        pytest.param("zero_inflated_negative_binomial", {}, marks=pytest.mark.slow),
        pytest.param(
            "tweedie", {"spatial": {"x": "x", "y": "y", "knots": 30, "yearly": "trend"}}, marks=pytest.mark.slow
        ),
    ],
)
def test_the_gradient_is_that_of_the_likelihood_beside_intercepts_and_fields(family, keys):
    keys = keys_for(BY_AREA | DAY | BOAT, family, domain="cells.csv", **keys)
    for model in analysis(SETS[::2], {"cells.csv": SETS[1::9].drop(columns="year")}, **keys).result.models:
        found, rng = model.estimates.maximum, np.random.default_rng(0)
        theta = found.point.theta + rng.uniform(0.02, 0.1, len(found.point.theta))
        gradient = found.marginal.at(theta, found.point.u).gradient
        for place in [0, *range(found.marginal.of_family.start, len(theta))]:
            step = 1e-4 * np.eye(len(theta))[place]
            up, down = (found.marginal.at(theta + side * step, found.point.u).value for side in (1, -1))
            assert gradient[place] == pytest.approx((up - down) / 2e-4, rel=1e-4, abs=1e-5)


def test_the_bias_correction_leaves_smooths_out():
    """For a lognormal, a boat's effect given the smooth is normal, with a variance that is known."""
    sets = SETS.assign(weight=SETS["weight"] + 0.2, boat=SETS.index // 4)
    corrected, plain = (fitted(DEPTH | BOAT, "delta_lognormal", sets, bias_correction=on) for on in (True, False))
    variances = plain.result.amount.variances
    left = 1 / (1 / variances["boat"] + 4 / variances["residual"])
    assert left > 0.01
    np.testing.assert_allclose(corrected.index["index"] / plain.index["index"], 1 + left / 2)


def test_a_smooth_of_a_line_is_that_line_and_a_cycle_closes():
    sets = SETS.assign(weight=np.exp(SETS["x"] / 100 + np.cos(SETS["day"] / 58.25) + SETS["noise"] / 4))
    smooth, line = (fitted(DAY | {"x": {"type": kind}}, "delta_lognormal", sets) for kind in ("smooth", "continuous"))
    assert smooth.result.amount.edf["x"] == pytest.approx(1, abs=1e-3)
    np.testing.assert_allclose(smooth.index[["index", "cv"]], line.index[["index", "cv"]], rtol=1e-3)
    heights = smooth.result.amount.contribution(pd.DataFrame({"day": [0.5, 0.6, 366.4, 366.5]}), Term(("day",)))
    assert (heights[0], heights[1] - heights[0]) == pytest.approx((heights[3], heights[3] - heights[2]), abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["backward", "forward", "aic", "bic"])
def test_selection_keeps_or_drops_a_smooth_whole_and_keeps_the_factor_under_it(rule):
    sets = SETS.assign(side=np.where(SETS.index % 2, "port", "starboard"))
    variables = {"depth": SMOOTH | {"by": "side"}, "noise": SMOOTH, "side": {}} | DAY
    result = analysis(sets, catch="count", variables=variables, family="negative_binomial", selection=rule).result
    assert set(result.terms["catch"]) == {"year", "side", "depth", "day"}
    assert len(result.amount.edf["depth"]) == 2


def test_a_smooths_test_allows_for_a_variance_at_its_bound():
    assert ratio_p(stats.chi2.isf(0.1, 1), 1, 1) == pytest.approx(0.05)
    assert ratio_p(5.138, 2, 1) == pytest.approx(0.05, abs=1e-4)  # The 5% point of half chi-square 1 and half 2.
    assert ratio_p(0, 1, 1) == 1


def test_a_refit_without_the_smooth_is_still_a_predicted_index_by_likelihood():
    result = fitted(DEPTH | {"area": {}}, "delta_lognormal").result
    terms = {part: without(listed, ["depth"]) for part, listed in result.final_terms.items()}
    plain = fitted({"area": {}}, "delta_lognormal", estimation="likelihood", margins="predicted")
    np.testing.assert_allclose(refit(result, Changes(terms=terms)), plain.index["scaled"], rtol=1e-4)


@pytest.mark.slow
def test_a_domain_and_a_bootstrap_take_a_surface():
    keys = keys_for(DEPTH | PLACE, "negative_binomial")
    over_sets = analysis(SETS, **keys).index
    whole = study(
        SETS, {"cells.csv": SETS.drop(columns="year")}, **keys, domain="cells.csv", bootstrap={"replicates": 40}
    )
    index = whole.analyses["main"].index
    np.testing.assert_allclose(index["index"], over_sets["index"], rtol=1e-6)
    assert (index["boot_cv"] / index["cv"]).mean() == pytest.approx(1, abs=0.15)
    assert set(json.loads(result_files(whole)["results.json"])["analyses"]["main"]["catch"]["edf"]) == {
        "depth",
        "place",
    }
    assert b"place_x,place_y" in set_files(whole)["sets.csv"]


def test_a_basis_is_cut_where_sets_or_values_are_few_and_the_paper_says_so():
    sets = SETS[::40].assign(weight=lambda s: s["weight"] + 1, month=lambda s: s["day"] // 100)
    said = " ".join(note.text for note in notes_of(fitted(PLACE | {"month": SMOOTH}, "delta_lognormal", sets)))
    assert "smooth of place was cut to 11, since there were only 30 sets" in said


@pytest.mark.parametrize(
    ("variables", "keys", "message"),
    [
        ({"depth": {"k": 5}}, {}, "`k` belongs to a smooth"),
        ({"depth": SMOOTH | {"df": 5}}, {}, "Limit them with `k`"),
        ({"place": {"from": ["x", "y"]}}, {}, "make a surface. Add `type: smooth`"),
        ({"place": SMOOTH | {"from": ["x", "y", "depth"]}}, {}, "two columns, not 3"),
        ({"day": SMOOTH | {"cyclic": True}}, {}, "two ends of a cycle"),
        ({"day": SMOOTH | {"cyclic": [24, 0]}}, {}, "must rise"),
        ({"day": SMOOTH | {"cyclic": [0, 24]}}, {}, "lies outside the cycle from 0 to 24"),
        ({"depth": SMOOTH | {"by": "aera"}, "area": {}}, {}, "Did you mean 'area'"),
        ({"depth": SMOOTH | {"by": "boat"}} | BOAT, {}, "needs a factor"),
        (DEPTH | {"area": {}}, {"selection": "none", "terms": ["area*depth"]}, "add `by: area`"),
        (PLACE, {"at": {"place": 3}}, "cannot be held"),
        (DEPTH, {"family": "zero_inflated_poisson", "selection": "none", "terms": {"catch": [], "zero": ["depth"]}},
         "count model alone"),
    ],
)  # fmt: skip
def test_a_smooth_that_cannot_be_gets_a_next_step(variables, keys, message):
    with pytest.raises(CpueError, match=message):
        sample(SETS, catch="count", variables=variables, **keys)


@pytest.mark.parametrize("kind", ["smooth", "spline"])
def test_the_advice_on_blanks_in_a_curve_works(kind):
    sets = SETS.assign(depth=SETS["depth"].mask((SETS["year"] == 2003) | (SETS.index % 7 == 0)))
    advice = next(note.advice for note in notes_of(fitted({"depth": {"type": kind}}, "poisson", sets)) if note.warning)
    with pytest.raises(CpueError) as refusal:
        settings(variables={"depth": {"type": kind, "missing": "Unknown"}})
    for words, spec in {
        "from: coalesce(depth, 50)": {"type": kind, "from": "coalesce(depth, 50)"},
        "{quantiles: 4, missing: Unknown}": {"quantiles": 4, "missing": "Unknown"},
    }.items():
        assert words in advice
        assert words in str(refusal.value)
        assert fitted({"depth": spec}, "poisson", sets).index["index"].notna().all()


def test_a_year_with_one_value_cannot_have_a_curve_of_its_own():
    sets = SETS.assign(depth=SETS["depth"].mask(SETS["year"] == 2003, 70))
    with pytest.raises(CpueError, match="a level of year has too few values of 'depth'"):
        fitted({"depth": SMOOTH | {"by": "year", "k": 4}}, "poisson", sets)


@pytest.mark.slow
def test_a_smooth_that_separates_catches_from_zeros_is_refused_by_name():
    sets = SETS.assign(weight=(SETS["weight"] + 1) * SETS["depth"].between(50, 110))
    with pytest.raises(CpueError, match="'depth' tells positive sets from zeros perfectly"):
        fitted(DEPTH, "delta_lognormal", sets)

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array

from cpue_lib.errors import CpueError, ModelError
from cpue_lib.model.fitting.design import Design
from cpue_lib.model.index.combining import finney
from cpue_lib.model.selection.forward import Barrier
from cpue_lib.series.trend import log_linear_trend
from cpue_lib.settings.terms import terms_named
from tests.support import analysis, checks_in_words, notes_of, survey

VARIABLES = {"area": {}, "depth": {"type": "continuous"}, "bait": {}}
FACTORS = VARIABLES | {"depth": {"breaks": [50, 100]}}
KEYS = {"effort": "hooks", "variables": VARIABLES}


def said(fitted):
    return " ".join(note.text for note in notes_of(fitted))


def year_of(fitted, year):
    return fitted.index.set_index("year").loc[year]


def test_finneys_function_against_closed_forms():
    assert finney(4.0, 1) == pytest.approx(math.cosh(2))
    assert finney(-100.0, 1) == pytest.approx(math.cos(10))
    assert finney(0.7, 10**9) == pytest.approx(math.exp(0.7))
    assert finney(-30.0, 10**12) == pytest.approx(math.exp(-30), rel=1e-6, abs=0)


def test_with_year_alone_p_is_the_frequency():
    index = analysis(survey(), binomial_dispersion="fixed").index
    np.testing.assert_allclose(index["p"], index["frequency"])
    np.testing.assert_allclose(index["p_se"], np.sqrt(index["p"] * (1 - index["p"]) / 60))
    assert index["scaled"].mean() == pytest.approx(1)


def test_the_statsmodels_results_are_the_fits():
    result = analysis(survey(), **KEYS).result
    for model in (result.binomial, result.amount):
        np.testing.assert_allclose(model.statsmodels.bse, np.sqrt(np.diag(model.estimates.covariance)), rtol=1e-6)
        assert "area[North]" in str(model.statsmodels.summary())


def test_the_three_variances():
    plain, goodman, correlated = (
        analysis(survey(), variance=form) for form in ("independent", "goodman", "correlated")
    )
    t = plain.index
    base = t["c"] ** 2 * t["p_se"] ** 2 + t["p"] ** 2 * t["c_se"] ** 2
    logs = np.log(survey().query("catch > 0").set_index("year")["catch"]).groupby("year")
    s2 = (logs.var() * (logs.size() - 1)).sum() / (logs.size() - 1).sum()
    rho = np.corrcoef(t["p"], np.exp(logs.mean() + s2 / logs.size() / 2))[0, 1]
    extras = [0, -((t["c_se"] * t["p_se"]) ** 2), 2 * t["index"] * rho * t["c_se"] * t["p_se"]]
    for fitted, extra in zip((plain, goodman, correlated), extras, strict=True):
        np.testing.assert_allclose(fitted.index["cv"], np.sqrt(base + extra) / t["index"])


@pytest.mark.parametrize("selection", ["backward", "forward"])
def test_selection_finds_the_true_terms_and_always_keeps_another(selection):
    for always, terms in ([], {"year", "area", "depth"}), (["bait"], {"year", "area", "depth", "bait"}):
        result = analysis(survey(), **KEYS, selection=selection, always=always).result
        assert set(result.binomial.terms) == set(result.amount.terms) == terms


def test_sets_come_back_when_their_blank_variable_is_dropped():
    sets = survey()
    sets.loc[::10, "bait"] = None
    assert [run.n for run in analysis(sets, **KEYS).result.parts["binomial"].selection.runs] == [324, 360]
    forward = analysis(sets, **KEYS, selection="forward").result
    assert (forward.parts["binomial"].selection.n_sets, forward.binomial.n) == (324, 360)


def test_a_year_with_no_catch_is_zero_and_changes_no_other():
    sets = survey()
    fitted = analysis(sets.assign(catch=sets["catch"] * (sets["year"] != 2003)), **KEYS)
    assert list(year_of(fitted, 2003)[["n", "index", "scaled"]]) == [60, 0, 0]
    assert year_of(fitted, 2003)[["cv", "lcl", "ucl"]].isna().all()
    without = analysis(sets[sets["year"] != 2003], **KEYS).index
    np.testing.assert_allclose(fitted.index.drop(index=2)[["scaled", "cv"]], without[["scaled", "cv"]])
    assert "No set was positive in 2003" in said(fitted)


def test_years_that_are_all_positive():
    sets = survey()
    fitted = analysis(sets[(sets["year"] != 2002) | (sets["catch"] > 0)], **KEYS)
    assert list(year_of(fitted, 2002)[["p", "p_se"]]) == [1, 0]
    assert fitted.result.binomial.n == 300
    every = analysis(sets[sets["catch"] > 0], **KEYS)
    assert every.result.binomial is None
    assert (every.index["index"] == every.index["c"]).all()


def test_a_level_with_no_catch_is_left_out_only_if_five_were_expected():
    sets = survey()
    zeros = sets.index[sets["catch"] == 0]
    large = analysis(sets.assign(area=sets["area"].mask(sets.index.isin(zeros[::8]), "Far")), **KEYS)
    assert large.result.binomial.n == 360 - len(zeros[::8])
    assert large.index["n"].sum() == 360
    assert "Nothing was caught in area “Far”" in said(large)
    small = analysis(sets.assign(area=sets["area"].mask(sets.index.isin(zeros[:3]), "Far")), **KEYS)
    assert small.result.binomial.n == 360
    assert list(small.result.binomial.rows.y[zeros[:3]]) == [0.5 / 4] * 3
    assert "only one outcome occurred in area “Far”" in said(small)


def test_a_large_level_that_is_always_positive_is_warned_of():
    sets = survey()
    assert "flattens its trend" in said(analysis(sets[(sets["area"] != "East") | (sets["catch"] > 0)], **KEYS))
    assert said(analysis(sets, **KEYS)) == ""


def test_a_year_without_its_covariate_has_no_index():
    sets = survey()
    fitted = analysis(sets.assign(depth=sets["depth"].mask(sets["year"] == 2001)), **KEYS)
    assert np.isnan(year_of(fitted, 2001)["index"])
    assert fitted.index["scaled"].mean() == pytest.approx(1)
    assert "There is no index for 2001" in said(fitted)


def test_a_factor_with_one_level_is_omitted():
    fitted = analysis(survey().assign(bait="squid"), **KEYS)
    for selected in fitted.result.parts.values():
        assert "bait" not in (*selected.terms, *selected.selection.dropped)
    assert "omits bait" in said(fitted)


def test_a_covariate_that_year_nearly_explains_is_warned_of():
    sets = survey()
    one = analysis(sets.assign(depth=sets["depth"] / 100 + sets["year"]), **KEYS, always=["depth"])
    assert "Year explains 9" in checks_in_words(one)["confounding"].effect
    assert "inflates every CV" in checks_in_words(one)["confounding"].effect


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda s: s.assign(bait=np.where(s["year"] < 2004, "a", "b")),
            "'bait' has one value a year, so it is confounded",
        ),
        (lambda s: s.assign(depth=50), "'depth' does not vary"),
        (lambda s: s.assign(bait=s["area"]), "'area' adds nothing to 'bait'"),
        (
            lambda s: s.assign(depth=s["depth"] + 200 * (s["catch"] > 0)),
            "'depth' tells positive sets from zeros perfectly",
        ),
        (lambda s: s.assign(catch=0), "none of the 360 sets has a catch"),
        (lambda s: s.assign(catch=s["catch"] > 0, hooks=1).astype({"catch": int}), "fits every positive catch exactly"),
        (lambda s: s.assign(catch=1.0 * (s.index % 60 == 0)), "no degrees of freedom are left"),
    ],
    ids=range(7),
)
def test_what_cannot_be_estimated_gets_its_cause(change, message):
    with pytest.raises(ModelError, match=message):
        analysis(change(survey()), **KEYS)


def barriers(selected):
    return {c.term.name: c.barrier for step in selected.selection.steps for c in step.candidates if c.barrier}


def test_forward_barriers():
    sets = survey(per_year=120).assign(site=lambda s: s.index % 50)
    sets = sets[(sets["area"] != "East") | (sets["bait"] != "squid")]
    sets = sets[(sets["area"] != "West") | (sets["year"] != 2002) | (sets["catch"] == 0)]
    keys = {"variables": FACTORS | {"site": {}}, "selection": "forward", "interactions": ["area*bait", "year*area"]}
    parts = analysis(sets, **keys).result.parts
    assert barriers(parts["binomial"]) == {
        "site": Barrier.MANY_LEVELS,
        "area*bait": Barrier.EMPTY_CELL,
        "year*area": Barrier.ONE_OUTCOME,
    }
    assert barriers(parts["positive"]) == {"site": Barrier.MANY_LEVELS}
    with pytest.raises(ModelError, match=r"'area\*bait' has an empty cell"):
        analysis(sets, variables=FACTORS, selection="none", terms=["area*bait"])


def test_a_cell_fished_only_in_one_year_is_not_blamed_on_the_margins():
    sets = survey(per_year=120)
    sets = sets[((sets["area"] == "East") & (sets["bait"] == "squid")) == (sets["year"] == 2002)]
    with pytest.raises(ModelError, match=r"'year', 'bait' and 'area' overlap too little"):
        analysis(sets, variables=FACTORS, selection="none", terms=["area*bait"], margins="observed")


def test_year_is_added_last_if_it_does_not_earn_its_place():
    forward = analysis(survey(), **KEYS, selection="forward", year_first=False).result.parts["binomial"].selection
    assert forward.entered[-1] == "year"
    assert forward.steps[-1].forced


@pytest.mark.parametrize("rule", ["stepwise", "aic"])
def test_a_real_year_interaction_becomes_random(rule):
    sets = survey(per_year=150)
    sets["catch"] *= np.random.default_rng(0).lognormal(0, 0.7, 18)[sets.groupby(["year", "area"]).ngroup()]
    keys = {"selection": "forward", "interactions": ["year*area", "year*depth"], "random_selection": rule}
    fitted = analysis(sets, variables=FACTORS, **keys, lo_df="containment")
    assert fitted.result.amount.random == ("year*area",)
    assert fitted.result.lo_df == (6 - 1) * (3 - 1)
    assert "only 10 degrees of freedom" in said(fitted)


def test_a_failed_candidate_is_a_row_and_a_failed_final_model_an_error():
    sets = survey()
    # With one set in each cell, the cells' variance and the residual are the same thing.
    sets["site"] = sets.index % 60
    sets["catch"] = sets["catch"] + 1 + sets["site"]
    keys = {"variables": {"site": {}}, "always": ["site"]}
    chosen = analysis(sets, **keys, selection="forward", random_selection="aic", interactions=["year*site"])
    assert "cannot be told from the residual" in chosen.result.parts["positive"].selection.trials[1].failure.message
    assert chosen.result.amount.random == ()
    with pytest.raises(ModelError, match="lognormal submodel cannot be fitted"):
        analysis(sets, **keys, selection="none", terms=["year*site"])


def test_pooling_changes_the_rows_but_not_the_estimates():
    keys = {
        "variables": FACTORS,
        "selection": "none",
        "terms": ["area"],
        "margins": "observed",
        "binomial_dispersion": "fixed",
    }
    fits = [analysis(survey(), **keys, binomial_rows=rows) for rows in ("sets", "cells", "final_cells")]
    cells = (
        survey()
        .assign(depth=lambda s: np.digitize(s["depth"], [50, 100]))
        .groupby(["year", "area", "depth", "bait"])
        .ngroups
    )
    assert [fitted.result.binomial.n for fitted in fits] == [360, cells, 18]
    for fitted in fits[1:]:
        np.testing.assert_allclose(fitted.index[["index", "cv"]], fits[0].index[["index", "cv"]], rtol=1e-7)


def test_a_saturated_binomial_has_dispersion_one():
    fitted = analysis(survey(), binomial_rows="final_cells")
    assert fitted.result.binomial.variances == {"residual": 1}
    assert "dispersion was set to 1" in said(fitted)


def test_a_trend_is_claimed_about_one_time_in_twenty_when_there_is_none():
    rng, years = np.random.default_rng(0), np.arange(2000, 2015)

    def trend(slope):
        index = np.exp(slope * (years - 2000) + rng.normal(0, 0.3, 15))
        return log_linear_trend(pd.Series(index, years), pd.DataFrame(0.15**2 * np.eye(len(years)) + 0.3, years, years))

    assert 0.025 < np.mean([trend(0).supported for _ in range(600)]) < 0.075
    assert np.mean([trend(np.log(1.1)).percent for _ in range(100)]) == pytest.approx(10, abs=0.6)


RULES = st.sampled_from(
    [
        {"variables": VARIABLES},
        {"variables": VARIABLES, "family": "delta_gamma", "selection": "forward"},
        {"variables": VARIABLES | {"depth": {"type": "spline", "df": 3}}, "family": "poisson"},
        {"variables": VARIABLES, "binomial_dispersion": "by_year", "variance": "correlated"},
        {
            "variables": FACTORS,
            "selection": "forward",
            "interactions": ["year*area", "area*bait"],
            "binomial_rows": "cells",
        },
        {"variables": FACTORS, "selection": "none", "terms": ["year*area", "depth"], "lo_df": "containment"},
    ]
)


@settings(max_examples=16)
@given(st.integers(0, 1000), RULES, st.sampled_from([1e-6, 2.2, 1e7]))
def test_the_index_ignores_order_names_and_units(seed, keys, factor):
    sets = survey(seed)
    first = analysis(sets, effort="hooks", **keys).index
    other = sets.sample(frac=1, random_state=seed).assign(catch=sets["catch"] * factor)
    other["area"] = other["area"].map({"East": "z", "North": "y", "West": "a"})
    if keys["variables"] is not FACTORS:
        other["depth"] = other["depth"] * 1e4 + 1e9
    second = analysis(other, effort="hooks", **keys).index
    np.testing.assert_allclose(second["index"], first["index"] * factor, rtol=1e-6)
    np.testing.assert_allclose(second[["cv", "scaled"]], first[["cv", "scaled"]], rtol=1e-6)


ROW = st.fixed_dictionaries(
    {
        "year": st.sampled_from([2001, 2002, 2004]),
        "area": st.sampled_from(["a", "b", "c", None]),
        "bait": st.sampled_from(["x", "y"]),
        "depth": st.sampled_from([10, 60, 61.5, 120, 5000, None]),
        "catch": st.sampled_from([0, 0, 0, 1, 2, 7, 300, None]),
    }
)


@pytest.mark.filterwarnings("error")
@settings(max_examples=150)
@given(st.lists(ROW, min_size=1, max_size=8) | st.lists(ROW, min_size=30, max_size=60), RULES)
def test_any_small_table_gives_finite_results_or_our_own_error(rows, keys):
    try:
        fitted = analysis(rows, **keys)
    except CpueError as error:
        assert error.message
        return
    estimated = fitted.index[fitted.index["index"] > 0]
    assert len(estimated)
    assert np.isfinite(estimated.to_numpy(dtype=float)).all()
    assert fitted.index["index"].notna().all() or "There is no index" in said(fitted)


@pytest.mark.parametrize(
    "terms",
    [
        [],
        ["year"],
        ["year", "area", "depth", "again"],
        ["depth", "year"],
        ["year", "depth", "area", "year*area", "area*depth"],
    ],
)
def test_cross_products_by_level_are_the_plain_ones(terms):
    sets = survey(years=20, per_year=400)
    frame = sets.astype({"year": "category", "area": "category"}).assign(again=sets["depth"])[sets["year"] != 2001]
    design, weights = Design.of(frame, terms_named(terms)), np.random.default_rng(0).random(len(frame))
    assert design.null.shape[1] == ("again" in terms)
    X, beta = np.hstack([term.columns(frame) for term in design.terms])[:, design.kept], weights[: design.rank]
    np.testing.assert_array_equal(design.X, X)
    np.testing.assert_allclose(design.matrix.gram(weights), X.T * weights @ X, rtol=1e-10, atol=1e-9)
    np.testing.assert_allclose(design.matrix.sums(weights), weights @ X, rtol=1e-10, atol=1e-9)
    np.testing.assert_allclose(design.matrix.times(beta), X @ beta, rtol=1e-10, atol=1e-9)
    for n_levels in (3, 2_000):
        left = csr_array((weights, (np.arange(len(X)) % n_levels, np.arange(len(X)))))
        np.testing.assert_allclose(design.matrix.after(left), left @ X, rtol=1e-10, atol=1e-9)

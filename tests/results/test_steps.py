"""An index by quarter is that of each year and quarter taken as a year, and its rates are still a year."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest

import cpue_lib as cpue
from cpue_lib.errors import CpueError
from cpue_lib.paper.figures.series import with_gaps
from cpue_lib.results.exports import export_files
from cpue_lib.results.results import result_files
from cpue_lib.series.comparing import slope
from cpue_lib.series.index_series import IndexSeries
from cpue_lib.series.timeline import CALENDAR, Timeline
from cpue_lib.series.trend import log_linear_trend
from tests.results.assessment_files import numbers
from tests.results.test_compositions import text_of
from tests.support import analysis, composed, study, survey

QUARTERS = Timeline(None, "quarter", 4, ("Q1", "Q2", "Q3", "Q4"), (1, 2, 3, 4))
SETS = survey(years=7, per_year=160).assign(month=lambda sets: sets["station"] % 12 + 1)
SETS["quarter"] = (SETS["month"] + 2) // 3
SETS = SETS[(SETS["year"] != 2003) | (SETS["quarter"] != 2)].reset_index(drop=True)
MODEL = {"variables": {"area": {}, "depth": {"type": "continuous"}}, "effort": "hooks"}
KEYS = MODEL | {"time_step": {"from": "ceil(month / 3)", "per_year": 4}}


@pytest.mark.parametrize(
    "keys",
    [
        {}, {"family": "delta_gamma"}, {"family": "tweedie"}, {"family": "negative_binomial", "margins": "predicted"},
        {"family": "zero_inflated_poisson", "selection": "none", "terms": ["area"]}, {"bootstrap": {"replicates": 20}},
        {"selection": "none", "terms": ["year*area"]}, {"strata": {"areas": {"East": 1, "North": 2, "West": 3}}},
    ],
    ids=str,
)  # fmt: skip
def test_each_year_and_step_takes_the_place_of_the_year(keys):
    by_step = analysis(SETS, **KEYS | keys).index
    as_years = analysis(SETS.eval("year = 1900 + (year - 2001) * 4 + quarter"), **MODEL | keys).index
    assert ((by_step["year"] - 2001) * 4 + by_step["step"] + 1900).tolist() == as_years["year"].tolist()
    pd.testing.assert_frame_equal(by_step.drop(columns=["year", "step"]), as_years.drop(columns="year"), rtol=1e-6)


def test_a_seasonal_cycle_is_no_trend_and_the_limits_hold():
    """The series starts in its worst season and ends in its best, and each year's quarters stray together."""
    rng, periods = np.random.default_rng(0), pd.Index(QUARTERS.period(2001 + np.arange(42) // 4, np.arange(42) % 4 + 1))
    truth = np.log(1.05) * periods.to_numpy() - 90 + np.resize([-1.5, 1.5, 0.3, 0], 42)
    assert slope(pd.Series(np.exp(truth), periods)) == pytest.approx(5)
    covariance = pd.DataFrame(0.01 * np.eye(42), periods, periods)
    trends = [
        log_linear_trend(
            pd.Series(np.exp(rng.normal(truth, 0.15) + rng.normal(0, 0.2, 11).repeat(4)[:42]), periods), covariance
        )
        for _ in range(300)
    ]
    assert np.mean([trend.percent for trend in trends]) == pytest.approx(5, abs=0.4)
    assert 0.92 <= np.mean([trend.lower < 5 < trend.upper for trend in trends]) <= 0.98


def test_the_exports_have_months_and_yearly_means():
    fitted = study(SETS, **KEYS)
    files, one = export_files(fitted), fitted.analyses["main"]
    rows = np.reshape(list(numbers(files["exports/stock_synthesis.dat"])), (-1, 5))
    assert (
        rows[:5, :2].tolist() == [[2001, 2.5], [2001, 5.5], [2001, 8.5], [2001, 11.5], [2002, 2.5]] and len(rows) == 28
    )
    means, errors = (
        pd.read_csv(io.BytesIO(files[f"exports/jabba_{name}.csv"]), index_col=0)["main"] for name in ("cpue", "se")
    )
    assert means.isna().tolist() == [year == 2003 for year in range(2001, 2008)]
    first = one.index[:4]
    assert means[2001] == pytest.approx(first["index"].mean())
    # Quarters share a little error, so the mean's is a little over that of independent ones.
    apart = np.sqrt(((first["index"] * first["cv"]) ** 2).sum()) / first["index"].sum()
    assert apart * 0.98 < errors[2001] < apart * 1.2


def test_results_are_read_back_and_updated(tmp_path):
    early = study(SETS[SETS["year"] + SETS["quarter"] / 10 < 2007.25], **KEYS)
    (tmp_path / "results.json").write_bytes(content := result_files(early)["results.json"])
    series = IndexSeries.from_results(json.loads(content)["analyses"]["main"])
    assert series.trend == early.analyses["main"].series.trend
    keys = KEYS | {"previous_results": "results.json", "base_dir": str(tmp_path)}
    revised = SETS.assign(catch=SETS["catch"].mask(SETS["station"] == 3, 50))
    said = text_of(study(revised, **keys))
    assert "this one adds 2007 Q3 and 2007 Q4" in said and "have changed in 2001 Q2" in said
    with pytest.raises(CpueError, match="has 4 and this analysis 1 values a year"):
        study(SETS, **keys | {"time_step": None})


def test_the_paper_names_quarters_and_prints_no_fraction_of_a_year():
    diagnostics = ["influence", "residuals", "steps", "retrospective", "leave_out", "area_trends"]
    fitted = study(
        SETS,
        **KEYS,
        diagnostics=diagnostics,
        binomial_dispersion="by_year",
        sensitivities={"Gamma": {"family": "delta_gamma"}},
    )
    notebook, files = composed(fitted)
    assert "27 quarters (2001–2007)" in text_of(fitted) and "no sets from 2003 Q2" in text_of(fitted)
    whole = json.dumps([cell.source for cell in notebook.cells]) + str(
        {k: v for k, v in files.items() if k.endswith(".csv")}
    )
    assert not re.search(r"\b200\d\.(125|375|625|875)\b", whole)


def test_a_quarter_that_a_filter_empties_was_left_out_and_one_never_sampled_is_no_gap():
    said = text_of(study(SETS[SETS["quarter"] > 1], **KEYS, filters=["station < 160 or station > 319 or month < 10"]))
    assert "That left no sets in 2002 Q4" in said and "no sets from 2003 Q2." in said
    assert "are all from Q2, Q3 and Q4" in said


def test_no_line_crosses_a_time_with_no_survey():
    assert with_gaps(pd.Series(1.0, [2001, 2003, 2005, 2006]), CALENDAR).isna().tolist() == [0, 1, 0, 1, 0, 0]
    quarters = pd.Series(1.0, QUARTERS.period(np.array([2001, 2001, 2002, 2002]), np.array([3, 4, 1, 3])))
    assert with_gaps(quarters, QUARTERS).isna().tolist() == [0, 0, 0, 1, 0]


def test_a_domain_may_differ_by_step():
    grid = pd.DataFrame({"area": "East", "depth": [20, 20, 120, 120], "quarter": [1, 2, 3, 4]})
    keys = MODEL | {"time_step": {"from": "quarter", "per_year": 4}, "selection": "none", "terms": ["area", "depth"]}
    seasonal = analysis(SETS, {"grid": grid}, **keys, domain="grid").index
    shallow, deep = (
        analysis(SETS, **keys, margins="predicted", at={"area": "East", "depth": d}).index for d in (20, 120)
    )
    np.testing.assert_allclose(seasonal["index"], np.where(seasonal["step"] < 3, shallow["index"], deep["index"]))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"variables": {"month": {}}}, "variables.month: each level of 'month' lies in one quarter"),
        ({"variables": {"half": {"from": "month", "breaks": [7]}}}, "variables.half: the quarter determines 'half'"),
        ({"time_step": {"from": "month", "per_year": 4}}, "time_step.from: .* is not a whole number from 1 to 4"),
        ({"analyses": {"a": {"time_step": None}}}, "analyses.a.time_step: this key belongs to the whole paper"),
        ({"previous_index": {"data": "old.csv"}}, "previous_index.step"),
    ],
)
def test_what_a_step_rules_out_is_refused_by_name(keys, message):
    with pytest.raises(CpueError, match=message):
        cpue.describe(study(SETS, **KEYS | keys))

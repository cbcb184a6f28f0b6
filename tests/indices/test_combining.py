import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cpue_lib as cpue
from cpue_lib.model.hierarchical import combine
from cpue_lib.series.overlap import agreements, linked_groups, overlap_scales
from tests.indices.helpers import STOCK
from tests.simulation import combining
from tests.support import SHARED, needs_shared


def by_quadrature(values, cvs):
    """Integrate the model as it is written, with dense matrices, over a grid of the two process errors."""
    seen = values.notna().to_numpy()
    year, series = np.nonzero(seen)
    y, v = np.log(values / values.mean()).to_numpy()[seen], np.log1p(cvs.to_numpy()[seen] ** 2)
    years = np.eye(len(values))[year]
    prior, centered = years @ years.T + 0.5 * (series[:, None] == series), y - np.log(100) - np.log(0.01)
    edges = 5 * np.linspace(0, 1, 61) ** 2
    grid = (edges[1:] + edges[:-1]) / 2
    sds = np.stack(np.meshgrid(grid, grid), axis=-1).reshape(-1, 2)
    covariance = prior + (sds[:, series] ** 2 + v)[:, None] * np.eye(len(y))
    inverse = np.linalg.inv(covariance)
    weights = np.exp(-(np.linalg.slogdet(covariance)[1] + centered @ inverse @ centered) / 2)
    weights *= np.outer(np.diff(edges), np.diff(edges)).ravel()
    gain = years.T @ inverse
    abundance = weights @ np.exp(np.log(100) + gain @ centered + (1 - np.einsum("gtn,nt->gt", gain, years)) / 2)
    return abundance / abundance.mean(), weights @ sds / weights.sum()


@pytest.mark.slow
@pytest.mark.parametrize("cv", [0.3, 0.003])
def test_the_sampler_agrees_with_quadrature(cv):
    _, values, _ = combining.simulated(np.random.default_rng(1), process=(0.15, 0.4))
    values = values[:12].assign(B=values["B"][3:12])
    index, sds = by_quadrature(values, cvs := values * 0 + cv)
    found = combine(values, cvs)
    assert found.sampling.converged
    assert found.index["index"].to_numpy() == pytest.approx(index, rel=0.01)
    assert found.series["process_sd"].to_numpy() == pytest.approx(sds, rel=0.03)
    pd.testing.assert_frame_equal(combine(values, cvs).index, found.index, check_exact=True)


@pytest.mark.slow
def test_leaving_a_series_out_is_combining_the_others():
    _, values, cvs = combining.simulated(np.random.default_rng(2), staggered=True)
    without = combine(values, cvs).without["E"]
    expected = combine(values.drop(columns="E"), cvs.drop(columns="E")).index["index"]
    assert (without / without.mean()).to_numpy() == pytest.approx(expected.to_numpy(), rel=0.02)


@pytest.mark.slow
@needs_shared
@pytest.mark.parametrize("name", ["blue_marlin", "swordfish"])
def test_the_index_is_that_of_jags(name):
    case = SHARED / "reference" / "cases" / f"combined_{name}.yaml"
    expected = json.loads(case.with_suffix(".json").read_bytes())["combined"]
    found, index = cpue.compare(cpue.read_settings(case)).combination, pd.DataFrame(expected["index"])
    assert found.index["index"].to_numpy() == pytest.approx(index["index"].to_numpy(), rel=0.01)
    assert found.index["cv"].to_numpy() == pytest.approx(index["cv"].to_numpy(), rel=0.05)
    assert found.series["process_sd"].to_dict() == pytest.approx(expected["process_sd"], rel=0.1)


@pytest.mark.slow
def test_the_limits_cover_a_known_stock_and_a_noisy_series_does_little_harm():
    found = combining.study(50, **combining.WORLDS["One of five is noisy"])
    assert 0.90 <= found["coverage"] <= 0.97
    assert found["combined"] < 0.8 * found["plain"]


@pytest.mark.slow
def test_a_conflict_is_found_when_there_is_one_and_seldom_otherwise():
    rng = np.random.default_rng(3)

    def rate(**world):
        tables = (combining.simulated(rng, **world)[1] for _ in range(60))
        return np.mean([any(one.is_conflict for one in combining.findings(values)) for values in tables])

    assert rate() <= 0.05 and rate(drift=(0, 0, 0, 0, 0.04)) >= 0.85
    assert combining.doubted_as_se(200, 30, as_se=False) <= 0.01 and combining.doubted_as_se(200, 30, as_se=True) >= 0.8


def test_series_are_scaled_on_their_overlap_and_not_on_their_own_means():
    values = pd.DataFrame({"early": 3 * STOCK[:8], "late": 700 * STOCK[14:], "middle": 0.01 * STOCK[6:16]})
    scaled = values / overlap_scales(values)
    assert scaled.sub(STOCK / STOCK.mean(), axis=0).abs().max(axis=None) < 1e-9
    assert linked_groups(values) == [["early", "late", "middle"]]
    assert linked_groups(values.drop(columns="middle")) == [["early"], ["late"]]


def test_a_pair_is_judged_by_its_shared_years():
    zigzag, time = np.exp(0.05 * (-1.0) ** np.arange(20)), np.arange(20)
    others = {
        "agree": STOCK * zigzag, "drift": STOCK * zigzag * np.exp(0.04 * time), "too_few": STOCK[19:],
        "unclear": STOCK * zigzag**30,
    }  # fmt: skip
    found = {one.second: one for one in agreements({("A", name): (STOCK, other) for name, other in others.items()})}
    assert {name: one.finding for name, one in found.items()} == {name: name for name in others}
    assert agreements({("A", "B"): (STOCK * 0 + zigzag, STOCK * 0 + 1 / zigzag)})[0].finding == "opposed"
    assert np.isnan(found["too_few"].typical_ratio) and found["too_few"].years == [2020]
    # Residuals that alternate have no persistence, so the test is that of ordinary least squares.
    line = stats.linregress(time, np.log(others["drift"] / STOCK))
    drift, margin = found["drift"].seen_from("drift").drift, stats.t.ppf(0.975, 18) * line.stderr
    expected = 100 * np.expm1([line.slope, line.slope - margin, line.slope + margin])
    assert [drift.percent, drift.lower, drift.upper] == pytest.approx(expected)


def test_copies_of_a_series_with_no_sampling_error_combine_to_that_series():
    values = pd.DataFrame({"A": STOCK, "B": 10 * STOCK, "C": STOCK})
    index = combine(values, values * 0 + 1e-9, means_only=True).index["index"]
    assert index.to_numpy() == pytest.approx((STOCK / STOCK.mean()).to_numpy(), rel=0.01)

"""REML with its largest random term absorbed, against lme4 (tests/r/smooths.R) and the dense equations."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from cpue_lib.errors import CpueError
from cpue_lib.model.fitting import reml
from tests.model.test_smooths import SETS, R
from tests.support import analysis

RANDOM = {"type": "random"}
CROSSED = {"catch": "count + 1", "variables": {"area": {}, "boat": RANDOM, "trip": RANDOM}, "selection": "none"}


@pytest.mark.parametrize("sparse_below", [0, 1])
def test_crossed_intercepts_agree_with_lme4_and_with_hendersons_equations(monkeypatch, sparse_below):
    monkeypatch.setattr(reml, "_SPARSE_BELOW", sparse_below)
    model, expected = analysis(SETS, **CROSSED, terms=["area"]).result.amount, R["lme4"]
    assert model.variances == pytest.approx({name: expected[name] for name in model.variances}, rel=1e-4)
    assert model.criterion == pytest.approx(expected["criterion"], abs=1e-4)
    np.testing.assert_allclose(model.coefficients()[["estimate", "se"]].T, [expected["beta"], expected["se"]], 1e-4)
    X, Z, variances = model.design.X, model.effects.Z.toarray(), model.variances
    both, of_levels = np.hstack([X, Z]), np.repeat([variances["boat"], variances["trip"]], model.effects.sizes)
    precision = both.T @ both / variances["residual"] + np.diag(np.r_[np.zeros(X.shape[1]), 1 / of_levels])
    gradients = np.random.default_rng(0).normal(size=(3, both.shape[1]))
    joint = model.estimates.joint(*np.split(gradients, [X.shape[1]], axis=1))
    np.testing.assert_allclose(joint, gradients @ np.linalg.solve(precision, gradients.T))
    ranks = [np.linalg.matrix_rank(both[:, : X.shape[1] + n]) for n in (0, model.effects.sizes[0], Z.shape[1])]
    assert model.effects.containment_df(model.design.matrix) == np.diff(ranks).min()


def test_the_hessian_is_that_of_the_criterion(monkeypatch):
    profiles, minimize = [], reml._minimize
    monkeypatch.setattr(reml, "_minimize", lambda profile, *rest: profiles.append(profile) or minimize(profile, *rest))
    analysis(SETS, **CROSSED, terms=["area"])
    ratios = np.array([0.3, 0.5])
    gradient, hessian = profiles[0].at(ratios).derivatives(2)
    for place, step in enumerate(1e-5 * np.eye(2)):
        up, down = profiles[0].at(ratios + step), profiles[0].at(ratios - step)
        assert gradient[place] == pytest.approx((up.criterion - down.criterion) / 2e-5, rel=1e-5)
        np.testing.assert_allclose(hessian[place], (up.derivatives(2)[0] - down.derivatives(2)[0]) / 2e-5, rtol=1e-5)


def test_the_limit_on_levels_names_a_way_round_it(monkeypatch):
    monkeypatch.setattr(reml, "MAX_LEVELS", 100)
    with pytest.raises(CpueError, match=r"'trip' has \d+ levels, and the limit is 100. Use `estimation: likelihood`"):
        analysis(SETS, **CROSSED, terms=["area"])


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{"lo_df": "containment"}, {"estimation": "likelihood", "margins": "predicted"}])
def test_twenty_thousand_trips_give_their_variance_and_no_square_matrix(keys):
    rng, trip = np.random.default_rng(4), np.arange(60_000) // 3
    sizes = np.exp(rng.normal(0, 0.5, 20_000)[trip] + rng.normal(0, 0.7, len(trip)))
    sets = pd.DataFrame({"year": 2001 + trip % 8, "trip": trip, "catch": sizes * (rng.random(len(trip)) < 0.7)})
    tracemalloc.start()
    variances = analysis(sets, variables={"trip": RANDOM}, **keys).result.amount.variances
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert variances == pytest.approx({"trip": 0.25, "residual": 0.49}, rel=0.05)
    assert peak < 8 * 20_000**2 / 10

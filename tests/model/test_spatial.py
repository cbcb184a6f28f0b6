"""Spatial fields, against dense algebra, closed forms and known truths."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import kv

from cpue_lib.errors import CpueError
from cpue_lib.model.fitting import laplace
from cpue_lib.paper.sections.spatial import findings
from cpue_lib.results.results import result_files
from tests.support import analysis, checks_in_words, notes_of, study

GRID = pd.DataFrame([(x, y, 25) for x in np.arange(2.5, 100, 5) for y in np.arange(2.5, 100, 5)], columns=[*"xya"])
KEYS = {"spatial": {"x": "x", "y": "y", "knots": 60}, "domain": {"data": "grid.csv", "area": "a"}}
TREND = {"yearly": "trend"}


def density(x, y, year):
    return 1 + 20 * np.exp(-((x - 50) ** 2 + (y - 30 - 10 * (year - 2001)) ** 2) / 900)


def tows(mean=density, per_year=150):
    rng, size = np.random.default_rng(0), 4 * per_year
    sets = pd.DataFrame(rng.uniform(0, 100, (size, 2)), columns=["x", "y"])
    sets["year"], sets["boat"] = np.repeat(np.arange(2001, 2005), per_year), rng.integers(0, 6, size)
    return sets.assign(catch=rng.poisson(mean(sets["x"], sets["y"], sets["year"]) * rng.gamma(5, 0.2, size)))


def spatial(sets, **keys):
    return analysis(sets, {"grid.csv": GRID}, **KEYS | keys)


@cache
def moving():
    return spatial(tows(), family="negative_binomial", diagnostics=["finer_mesh"])


@pytest.mark.parametrize("yearly", ["independent", "trend"])
def test_a_lognormal_has_the_likelihood_of_one_multivariate_normal(yearly):
    sets = tows(per_year=60).assign(catch=lambda s: (s["catch"] + 1) * np.exp(s["boat"] / 4))
    # A year without sets must count in the trend, and one year has a patch of its own.
    sets["catch"] *= 1 + 3 * ((sets["year"] == 2002) & (sets["x"] < 30))
    sets["year"] = sets["year"].replace(2004, 2006)
    one = spatial(sets, variables={"boat": {"type": "random"}}, spatial=KEYS["spatial"] | {"yearly": yearly})
    model = one.result.amount
    found, fields = model.fields, model.effects
    assert min(found.values()) > 0.05
    corners, weights = fields.fields[0].matern.mesh.locate(sets[["x", "y"]].to_numpy())
    A = np.zeros((len(sets), fields.size))
    np.put_along_axis(A, corners, weights, 1)

    def correlation(key):
        return A @ np.linalg.inv(fields.fields[0].penalty(1, np.log(found[key]))) @ A.T

    same_year, same_boat = (np.equal.outer(*[sets[name].to_numpy()] * 2) for name in ("year", "boat"))
    covariance = correlation("range") * (found["sd"] ** 2 + found["yearly_sd"] ** 2 * same_year)
    if yearly == "trend":
        covariance += correlation("trend_range") * found["trend_sd"] ** 2 * np.outer(*[sets["year"] - 2003] * 2)
    noise = model.variances["residual"] * np.eye(len(sets))
    covariance += model.variances["boat"] * same_boat + noise
    logs = np.log(sets["catch"])
    expected = stats.multivariate_normal(model.design.X @ model.estimates.beta, covariance).logpdf(logs) - logs.sum()
    assert model.estimates.maximum.log_likelihood == pytest.approx(expected, abs=1e-4)
    kriged = logs - noise @ np.linalg.solve(covariance, logs - model.design.X @ model.estimates.beta)
    np.testing.assert_allclose(model.predict(model.sets.frame), kriged, atol=1e-5)
    variances = model.estimates.maximum.point.H.variances(fields.Z)
    np.testing.assert_allclose(variances, np.diag(noise - noise @ np.linalg.solve(covariance, noise)), atol=1e-6)


def test_the_precision_is_that_of_a_matern_field():
    keys = {"spatial": KEYS["spatial"] | {"knots": 500, "yearly": "none"}, "family": "poisson"}
    fields = spatial(tows(), **keys).result.amount.effects
    vertices = fields.fields[0].matern.mesh.vertices
    middle = np.hypot(*(vertices - 50).T).argmin()
    covariance = np.linalg.inv(fields.fields[0].penalty(1, np.log(40)))[middle]
    scaled = np.sqrt(8) / 40 * np.hypot(*(vertices - vertices[middle]).T).clip(1e-9)
    np.testing.assert_allclose(covariance[scaled < 3], (scaled * kv(1, scaled))[scaled < 3], atol=0.1)


@pytest.mark.parametrize(
    ("family", "yearly"),
    [(family, "independent") for family in ("delta_gamma", "tweedie", "zero_inflated_poisson")]
    + [("delta_gamma", "trend")],
)
def test_each_family_has_its_gradient_and_follows_the_stock(family, yearly):
    keys = {"variables": {"boat": {"type": "random"}}, "spatial": KEYS["spatial"] | {"yearly": yearly}}
    one = spatial(tows(), family=family, **keys)
    truth = np.array([25 * density(GRID["x"], GRID["y"], year).sum() for year in one.index["year"]])
    assert (np.abs(np.log(one.index["total"] / truth)) < 3 * one.index["cv"]).all()
    for model in one.result.models:
        found, rng = model.estimates.maximum, np.random.default_rng(0)
        theta, way = found.point.theta + rng.uniform(0.02, 0.1, found.n_parameters), rng.normal(size=found.n_parameters)
        up, down = (found.marginal.at(theta + side * 1e-5 * way, found.point.u).value for side in (1, -1))
        assert found.marginal.at(theta, found.point.u).gradient @ way == pytest.approx((up - down) / 2e-5, rel=1e-4)


def test_a_trend_field_follows_the_stock_into_ground_that_was_missed():
    def drifting(x, y, year):
        return 10 * np.exp((y - 50) * (year - 2002.5) / 60)

    sets, truth = tows(drifting).query("year < 2004 or y < 50"), 25 * drifting(0, GRID["y"], 2004).sum()
    plain, one = (spatial(sets, family="negative_binomial", spatial=KEYS["spatial"] | own) for own in ({}, TREND))
    assert plain.index["total"].iloc[-1] < 0.7 * truth
    assert abs(np.log(one.index["total"].iloc[-1] / truth)) < 2 * one.index["cv"].iloc[-1] < 0.4
    assert np.polyfit(GRID["y"], one.surface.trend["catch"], 1)[0] == pytest.approx(3 / 60, rel=0.15)
    assert ["`yearly: trend`" in checks_in_words(own)["domain_coverage"].advice for own in (plain, one)] == [
        True,
        False,
    ]
    assert one.result.amount.fields["trend_range"] > one.space.extent
    assert "trend field" not in checks_in_words(one)["field_range"].effect
    said = findings(one)
    assert f"The trend field had a range of {one.result.amount.fields['trend_range']:,.0f} km" in said[0].text.plain
    assert "The trend field is what each place gained" in said[2].exhibits[0].caption
    with pytest.raises(CpueError, match="needs three years, and the sets have 2"):
        spatial(sets.query("year < 2003"), spatial=KEYS["spatial"] | TREND)


def test_the_centre_the_area_and_the_cells_hold_the_truth():
    surface, covered = moving().surface, []
    for year, own in surface.shifts.iterrows():
        truth = density(GRID["x"], GRID["y"], year)
        assert abs(own["y"] - np.average(GRID["y"], weights=truth)) < 3 * own["y_se"] < 6
        assert abs(own["log_share"] - np.log(truth.mean() ** 2 / (truth**2).mean())) < 3 * own["log_share_se"] < 0.3
        covered.append(np.abs(np.log(surface.density[year] / truth)) < 2 * surface.error[year])
    assert np.mean(covered) > 0.9
    assert surface.error.median(axis=None) < 0.4


def test_a_sound_survey_passes_the_checks_and_shows_every_map():
    checks = checks_in_words(moving())
    assert [checks[name].status for name in ("field_range", "domain_coverage", "finer_mesh")] == ["pass"] * 3
    shown = [exhibit for finding in findings(moving()) for exhibit in finding.exhibits if exhibit]
    assert len(shown) == 9


def test_missed_ground_small_patches_and_a_plain_slope_need_attention():
    missed = checks_in_words(spatial(tows().query("year < 2004 or y < 50"), family="poisson"))["domain_coverage"]
    assert (missed.status, "In 2004, over 20%" in missed.effect) == ("attention", True)
    patchy = spatial(tows(lambda x, y, _: np.exp(1 + 1.5 * np.sin(x / 5) * np.sin(y / 5))), family="negative_binomial")
    assert "under the mesh’s spacing" in checks_in_words(patchy)["field_range"].effect
    waves = tows(lambda x, y, year: np.exp(1 + (year - 2002.5) * np.sin(x / 5) * np.sin(y / 5)))
    shifting = spatial(waves, family="negative_binomial", spatial=KEYS["spatial"] | TREND)
    assert checks_in_words(shifting)["field_range"].effect.startswith("The range of the trend field")
    sloping = spatial(tows(lambda x, y, _: np.exp(x / 30)), family="negative_binomial")
    assert "beyond the domain’s length" in checks_in_words(sloping)["field_range"].effect


def test_flat_fields_are_said_and_give_the_plain_mean():
    one = spatial(tows().assign(catch=lambda s: s["year"] - 2000 + s.index % 2), family="poisson")
    np.testing.assert_allclose(one.index["index"], [1.5, 2.5, 3.5, 4.5], rtol=1e-3)
    assert sum("standard deviation" in note.text for note in notes_of(one)) == 2
    said = " ".join(finding.text.plain for finding in findings(one))
    assert ("came out flat" in said, "fitted pattern" in said) == (True, False)


def test_confidential_data_are_not_mapped_and_no_file_has_a_position():
    keys = KEYS | {"vessel": "boat", "confidential": True, "family": "poisson"}
    whole = study(tows().assign(x=lambda s: s["x"].mask(s.index == 5, 12.3456)), {"grid.csv": GRID}, **keys)
    shown = [own for finding in findings(whole.analyses["main"]) for own in finding.exhibits if own]
    assert [own for own in shown if getattr(own, "dense", False)] == [] != shown
    assert not any(b"12.3456" in content for content in result_files(whole).values())


def test_terms_are_selected_without_the_fields_and_a_long_fit_tells_its_progress(monkeypatch, capsys):
    monkeypatch.setattr(laplace, "PATIENCE", 0)
    sets = tows().assign(catch=lambda s: s["catch"] * (1 + 2 * (s["boat"] == 0)))
    keys = {"family": "negative_binomial", "variables": {"boat": {}}, "selection": "aic", "at": {"boat": 1}}
    one, plain = spatial(sets, **keys), analysis(sets, **keys, estimation="likelihood")
    assert one.result.parts["catch"].selection.path[0].criterion == pytest.approx(plain.result.amount.aic, abs=0.01)
    assert one.result.amount.aic < plain.result.amount.aic - 100
    assert "Fitting the spatial fields: step 2," in capsys.readouterr().err


SQUARE = {"vertices": [[-1, -1], [90, -1], [90, 101], [-1, 101]], "triangles": [[0, 1, 2], [0, 2, 3]]}


@pytest.mark.parametrize(
    ("mesh", "message"),
    [
        (SQUARE, r"mesh\.json does not cover .*sets\.csv"),
        (SQUARE | {"triangles": [[1, 2, 3], [1, 3, 4]]}, "has the vertex 4, and there are 4. Count them from 0"),
        (SQUARE | {"triangles": [[0, 1, 2]]}, "the vertex 3 of mesh.json is in no triangle"),
        ([1, 2], "mesh.json is not a mesh"),
    ],
)
def test_a_bad_mesh_is_named(tmp_path, mesh, message):
    (tmp_path / "mesh.json").write_text(json.dumps(mesh))
    with pytest.raises(CpueError, match=message):
        spatial(tows(), spatial={"x": "x", "y": "y", "mesh": "mesh.json"}, base_dir=str(tmp_path))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"spatial": KEYS["spatial"] | {"knots": 5000}}, "With 4 yearly fields the limit is 2,886"),
        ({"spatial": {"x": "x * 1000", "y": "y * 1000"}}, "not in km"),
        ({"spatial": {"x": "x"}}, "only one of `x` and `y`"),
        ({"margins": "equal"}, "a sum of predictions"),
        ({"bootstrap": {"replicates": 20}}, "would lose the pattern"),
        ({"domain": None}, "Add a `domain`"),
    ],
)
def test_bad_settings_are_named(keys, message):
    with pytest.raises(CpueError, match=message):
        spatial(tows(), **keys)


def test_the_variation_that_fields_absorb_is_not_called_a_fault():
    sets = tows(per_year=60)
    mean = np.exp(1 + 2 * np.sin(sets["x"] / 12 + 2 * sets["year"]) * np.sin(sets["y"] / 12))
    rng = np.random.default_rng(0)
    right = checks_in_words(spatial(sets.assign(catch=rng.poisson(mean)), family="poisson"))["dispersion"]
    assert right.status == "pass" and float(right.found.split()[4].rstrip(",")) < 0.67
    assert (
        checks_in_words(spatial(tows().eval("catch = 5 * catch"), family="poisson"))["dispersion"].status == "attention"
    )

"""Each check is tripped by a planted fault, and says what that does. Their rates are in tests/simulation."""

import json
import re

import numpy as np
import pytest
import yaml

import cpue_lib as cpue
from cpue_lib.results.exports import export_files
from cpue_lib.review.checks import checks_of
from tests.simulation import worlds
from tests.support import analysis, checks_in_words, command, drifting, project, sets_with, study

KEYS = {
    "variables": {"area": {}},
    "selection": "none",
    "terms": ["area"],
    "diagnostics": "retrospective",
    "trip": "trip",
}
LUCK = np.random.default_rng(0).normal(0, 0.6, 250)
RANDOM_BOAT = {"variables": {"area": {}, "boat": {"type": "random"}}}


def checks(sets, **keys):
    return checks_in_words(analysis(sets, **KEYS | keys))


def test_clean_data_pass_every_check_that_can_be_run():
    statuses = {name: check.status for name, check in checks(sets_with()).items()}
    assert {name for name in statuses if statuses[name] != "pass"} == {
        *("dispersion", "convergence", "vessel_step", "spatial_pattern", "turnover", "curvature", "typical_set")
    }
    assert "attention" not in statuses.values()


@pytest.mark.parametrize(
    ("check", "sets", "keys"),
    [
        (
            "convergence",
            sets_with(per_year=30, logit=9, extra=lambda s: s.index % 30 / 9).assign(site=lambda s: s.index % 30),
            {"variables": {"area": {}, "site": {}}, "selection": "forward", "terms": None, "always": ["site"]}
            | {"random_selection": "aic", "interactions": ["year*site"]},
        ),
        ("separation", sets_with(logit=lambda s: np.where(s["area"] == "Rich", 30, 0)), {}),
        ("dispersion", sets_with().round(), {"family": "poisson"}),
        ("dispersion", sets_with(logit=lambda s: (s["area"] == "Rich") * (s["year"] % 2)), {"binomial_rows": "cells"}),
        ("few_positives", sets_with(logit=lambda s: np.where(s["year"] == 2004, -4.5, 0.5)), {}),
        ("few_positives", sets_with().assign(area=lambda s: s["area"].mask((s["year"] == 2004) & (s["boat"] > 1))), {}),
        ("coverage", sets_with(rich=lambda s: 0.5 * (s["year"] > 2004)), {}),
        ("shape", sets_with(noise=lambda rng, size: np.log(rng.exponential(1, size))), {}),
        ("retrospective", sets_with(rich=drifting, effect=lambda s: 6 * s["t"] ** 2), {}),
        ("precision", sets_with(noise=lambda rng, size: rng.normal(0, 2.5, size), per_year=25), {}),
        ("averaging", sets_with(logit=lambda s: 1 - 3 * s["t"] + 4 * (s["area"] == "Rich"), effect=2), {}),
        ("level", sets_with(noise=lambda rng, size: np.log(rng.gamma(0.3, 1, size))), {}),
        ("confounding", sets_with(rich=lambda s: np.where(s["year"] > 2005, 0.99, 0.01)), {}),
        ("confounding", sets_with().assign(hooks=lambda s: 1 + 2 * s["t"] + s["boat"] / 50), {"effort": "hooks"}),
        ("area_trends", sets_with(logit=lambda s: np.where((s["area"] == "Poor") & (s["year"] > 2005), -30, 0)), {}),
        ("shared_variance", sets_with(extra=lambda s: s["boat"] / 4), RANDOM_BOAT),
        ("clustering", sets_with(extra=lambda s: LUCK[s["trip"]]), {}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_planted_fault_trips_its_check_which_gives_a_number_and_a_setting(check, sets, keys):
    one = analysis(sets, **KEYS | keys)
    found = checks_in_words(one)[check]
    assert found.status == one.checks[check] == "attention"
    assert re.search(r"\d", found.effect)
    assert found.advice
    if found.setting:
        assert {key.partition(".")[0] for key in yaml.safe_load(found.setting)} <= set(type(one.settings).model_fields)


@pytest.mark.parametrize(
    ("check", "sets", "keys"),
    [
        ("averaging", sets_with(logit=lambda s: 1 - 3 * s["t"] + 4 * (s["area"] == "Rich"), effect=2), {}),
        ("area_trends", sets_with(extra=lambda s: s["t"] * (s["area"] == "Rich")), {}),
        ("area_trends", sets_with(extra=lambda s: s["t"] * (s["area"] == "Rich")), {"family": "tweedie"}),
        ("level", sets_with(noise=lambda rng, size: np.log(rng.gamma(0.3, 1, size))), {}),
        (
            "dispersion",
            sets_with().assign(catch=np.random.default_rng(1).negative_binomial(1, 0.2, 2500)),
            {"family": "poisson"},
        ),
        ("clustering", sets_with(extra=lambda s: LUCK[s["trip"]], per_year=100), {}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_remedy_is_settings_that_mend_the_fault(check, sets, keys):
    one = analysis(sets, **KEYS | keys | {"diagnostics": []})
    mended = checks_of(one)[check].remedy.applied_to(one.settings)
    assert cpue.fit(cpue.load(mended, {"sets.csv": sets})).analyses["main"].checks[check] != "attention"


def test_no_remedy_is_offered_that_is_already_on():
    sets = sets_with(extra=lambda s: s["boat"] / 4)
    usual, exported = (
        checks_of(analysis(sets, **KEYS | RANDOM_BOAT, exports={"cv": cv})) for cv in ("index", "scaled")
    )
    assert usual["shared_variance"].remedy.changes == {"exports.cv": "scaled"}
    assert (exported["shared_variance"].status, exported["shared_variance"].remedy) == ("attention", None)


def test_the_setting_that_a_check_names_mends_it():
    sets = sets_with().assign(hooks=lambda s: 1 + 2 * s["t"] + s["boat"] / 2)
    variables = {"area": {}, "effort": {"from": "log(hooks)", "type": "continuous"}}
    assert checks(sets, effort="hooks", variables=variables, terms=["area", "effort"])["confounding"].status == "pass"
    sets = sets_with(extra=lambda s: s["t"] * (s["area"] == "Rich"))
    assert checks(sets)["area_trends"].status == "attention"
    mended = checks(sets, terms=["year*area"], year_interactions="fixed", margins="predicted")
    assert [name for name, check in mended.items() if check.status == "attention"] == []


def test_the_ratio_for_clusters_is_that_of_a_cluster_bootstrap():
    sets = sets_with(extra=lambda s: LUCK[s["trip"]])
    found = [
        checks(sets, **keys)["clustering"].found for keys in ({}, {"bootstrap": {"replicates": 150, "cluster": "trip"}})
    ]
    quick, resampled = (float(re.search(r"\d\.\d+", text)[0]) for text in found)
    assert quick == pytest.approx(resampled, rel=0.1)


def test_a_random_interaction_that_hides_a_large_stratum_is_warned_of():
    sets, _ = worlds.unequal_strata(np.random.default_rng(1))
    keys = {"margins": "predicted", "terms": ["year*area"], "strata": {"areas": {"0": 8, "1": 1, "2": 1}}, "trip": None}
    assert "toward the common trend" in cpue.describe(analysis(sets, **KEYS | keys)).cautions
    assert cpue.describe(analysis(sets, **KEYS | keys, year_interactions="fixed")).cautions == ""


def test_a_check_reaches_the_terminal_the_results_the_abstract_and_the_exports(tmp_path, capsys):
    sets = sets_with(extra=lambda s: s["boat"] / 4, per_year=100)
    assert command("fit", project(tmp_path, sets, "variables: {boat: {type: random}}"), "--out", tmp_path / "out") == 0
    assert re.search("shared_variance needs attention", capsys.readouterr().err)
    results = json.loads((tmp_path / "out" / "results.json").read_bytes())
    assert results["analyses"]["main"]["checks"]["shared_variance"] == "attention"
    scaled = study(sets, **RANDOM_BOAT, exports={"cv": "scaled"})
    files, index = export_files(scaled), scaled.analyses["main"].index
    assert "common to all years" in cpue.describe(scaled.analyses["main"]).caveat
    assert b"Cod: Checks found that much of the error is common to all years" in files["exports/README.txt"]
    np.testing.assert_allclose(
        np.loadtxt(files["exports/bam.dat"].decode().splitlines()[-1:]), index["scaled_cv"], rtol=1e-6
    )


def test_the_averaging_check_is_blind_to_the_correction_for_bias():
    """With year alone there is nothing to average, though one catch leaves much to correct."""
    sets = sets_with(noise=lambda rng, size: rng.normal(0, 1.5, size))
    thin = sets.index[(sets["year"] == 2004) & (sets["catch"] > 0)]
    sets.loc[thin[1:], "catch"] = 0
    fitted = analysis(sets)
    ratios = fitted.result.predicted_series(10_000) / fitted.index.set_index("year")["index"]
    assert ratios.max() / ratios.min() == pytest.approx(1, abs=0.01)


def test_a_harmless_fault_is_a_note_apart_from_the_row_of_the_table():
    found = checks(sets_with(noise=lambda rng, size: rng.uniform(-0.5, 0.5, size)))["shape"]
    assert found.status == "pass" and "hardly affects the index" in found.note and "hardly" not in found.found

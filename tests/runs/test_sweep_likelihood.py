import json

import numpy as np
import pandas as pd
import pytest

from cpue_lib.runs.sweep.jobs import Options
from cpue_lib.runs.sweep.sweep import run_all
from cpue_lib.settings.sweep import read_sweep
from tests.support import project

pytestmark = pytest.mark.slow
ON_REEF = np.array([12, 9, 6, 4])
SWEEP = """
variables: {vessel: {type: random}}
family: negative_binomial
selection: none
terms: [year]
margins: predicted
runs:
  pseudo: {estimation: pseudo_likelihood}
  likelihood: {estimation: likelihood}
  inflated: {family: zero_inflated_negative_binomial}
  targeted: {estimation: likelihood, targeting.species: [scamp, mackerel]}
"""


def logbook(size=2_000):
    """Half the trips fish the reef, with a mean catch of ON_REEF. The others catch none, and mostly land mackerel."""
    rng = np.random.default_rng(1)
    year, vessel, reef = np.arange(size) % 4, rng.integers(0, 20, size), rng.random(size) < 0.5
    skill = rng.lognormal(0, 0.3, 20)
    return pd.DataFrame(
        {
            "year": 2001 + year,
            "vessel": vessel,
            "catch": reef * rng.poisson(rng.gamma(8, ON_REEF[year] * (skill / skill.mean())[vessel] / 8)),
            "scamp": 1 * (rng.random(size) < np.where(reef, 0.97, 0.03)),
            "mackerel": 1 * (rng.random(size) < np.where(reef, 0.1, 0.9)),
        }
    )


def test_a_sweep_varies_estimation_zero_inflation_and_targeting(tmp_path):
    trips, out = logbook(), tmp_path / "out"
    sweep = read_sweep(project(tmp_path, trips, SWEEP))
    outcomes = run_all(sweep, out, Options(paper=False, force=False, timeout=300), None, None, print)
    assert [outcome.status for outcome in outcomes.values()] == ["done"] * 4
    runs = {name: json.loads((out / name / "results.json").read_bytes())["analyses"]["main"] for name in outcomes}

    # Each setting reaches its own run, and no other.
    assert {name for name, run in runs.items() if "log_likelihood" not in run["catch"]} == {"pseudo"}
    assert {name for name, run in runs.items() if "zero" in run} == {"inflated"}
    assert {name for name, run in runs.items() if "targeting" in run} == {"targeted"}

    # The extra zeros are real, and once they are modelled the shape is that of the reef's trips.
    assert runs["inflated"]["catch"]["aic"] < runs["likelihood"]["catch"]["aic"] - 100
    assert runs["inflated"]["catch"]["shape"] == pytest.approx(8, rel=0.25)
    assert runs["likelihood"]["catch"]["shape"] < 1

    # Targeting gives the catch rate on the reef, and the others that of all trips.
    assert runs["targeted"]["catch"]["n"] == pytest.approx((trips["catch"] > 0).sum(), rel=0.05)
    for name, run in runs.items():
        truth = ON_REEF if name == "targeted" else ON_REEF / 2
        assert [row["index"] for row in run["index"]] == pytest.approx(truth, rel=0.15), name

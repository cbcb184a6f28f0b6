import pandas as pd
import pytest

from tests.simulation.study import replicate

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("scenario", "check"),
    [("depth_optimum", "averaging"),
     ("warming_water", "curvature"), ("saturating_soaks", "confounding"), ("growing_patchiness", "spread"),
     ("unequal_strata", "area_trends"), ("year_alone", "unmodeled")],
)  # fmt: skip
def test_a_false_trend_is_flagged_and_mended(scenario, check):
    table = pd.DataFrame([replicate(scenario, seed) for seed in range(4)])
    assert all(check in flags for flags in table["flags"])
    assert abs(table["advised_bias"].mean()) < abs(table["bias"].mean()) / 2


@pytest.mark.parametrize(("scenario", "flagged", "left"), [("fleet_turnover", 0.7, 0.25), ("dropped_stations", 1, 0.6)])
def test_turnover_is_flagged_and_mended_as_often_as_the_manual_says(scenario, flagged, left):
    table = pd.DataFrame([replicate(scenario, seed) for seed in range(12)])
    assert table["flags"].map(lambda flags: "turnover" in flags).mean() >= flagged
    assert abs(table["advised_bias"].mean()) < left * abs(table["bias"].mean())


@pytest.mark.parametrize(
    ("scenario", "flags"),
    [
        ("honest_fleet", []),
        ("companion_species", []),
        ("slipping_season", ["unmodeled"]),
        ("refitted_vessel", ["vessel_step"]),
    ],
)
def test_what_is_harmless_or_for_the_analyst_is_not_changed(scenario, flags):
    outcome = replicate(scenario, 0)
    assert (outcome["flags"], outcome["changes"]) == (flags, ["averaging"])

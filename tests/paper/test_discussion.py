"""The discussion, and what the paper says of the sampling beside a change."""

import numpy as np
import pandas as pd
import pytest

import cpue_lib as cpue
from cpue_lib.paper.sections.discussion import discussion, points_table
from cpue_lib.series.trend import further_peaks, jump_in
from tests.support import analysis, study, survey

STEPS = np.arange(20)


def dated(years=8):
    sets = survey(years=years, per_year=120)
    rng = np.random.default_rng(2)
    return sets.assign(month=rng.integers(4, 10, len(sets)), latitude=rng.uniform(26, 30, len(sets)), longitude=-85.0)


def said_of(sets, **keys):
    return cpue.describe(analysis(sets, **keys))


def test_an_ordinary_last_year_gets_no_remark():
    assert said_of(dated(), effort="hooks").sampling_at_the_end == ""


@pytest.mark.parametrize(
    ("kept", "words"),
    [
        ("month > 5", "no sets were made in April or May"),
        ("station % 3 == 0", "only 40 sets (against a usual 120)"),
        ("latitude > 27.4", "south of 27.4°N"),
    ],
)
def test_the_last_year_comes_with_what_its_sampling_lacked(kept, words):
    assert words in said_of(dated().query(f"year < 2008 or {kept}")).sampling_at_the_end


def test_a_change_of_effort_and_one_large_catch_are_told():
    sets = dated().assign(hooks=lambda own: np.where(own["year"] == 2008, 25, 100))
    last = sets.index[sets["year"] == 2008]
    sets.loc[last[0], "catch"] = sets.loc[last[1:], "catch"].sum()
    said = said_of(sets, effort="hooks")
    assert "effort per set fell to 25% of what it had been" in said.sampling_at_the_end
    assert said.one_catch == "In 2008 one set gave 50% of the catch."


def test_a_place_that_joined_late_was_added_and_not_missed():
    said = said_of(dated().query("area != 'West' or year > 2003"), variables={"area": {}})
    assert said.areas_added == "West was added in 2004."
    assert "West" not in said.sampling_of_extremes


def test_the_discussion_gives_the_season_the_depths_and_the_cvs():
    sets = dated()
    fitted = study(sets, variables={"area": {}, "depth": {"type": "continuous", "units": "m"}})
    text = " ".join(block.plain for block in discussion(fitted))
    low, high = (float(f"{depth:.2g}") for depth in sets["depth"].quantile([0.05, 0.95]))
    assert f"depths of {low:g} to {high:g} m" in text and "and were made from April to September." in text
    assert f"(on average {fitted.analyses['main'].index['cv'].mean():.2f})" in text
    assert text.endswith("Whether to use the index is for the panel to decide.")
    assert {"Covers", "Limits", "Use"} <= set(points_table(fitted).data["point"])


def test_repeats_that_crowd_into_one_year_are_in_the_discussion_with_that_year():
    sets = dated()
    sets = pd.concat([sets, sets.query("year == 2003 and catch > 0").head(25)])
    of_year = sets.query("year == 2003")["catch"]
    text = " ".join(block.plain for block in discussion(study(sets)))
    assert f"{of_year.tail(25).sum() / of_year.sum():.0%} of that of 2003" in text


def share_found(find, logs, cv, scatter=0.0):
    rng, years = np.random.default_rng(1), 2000 + STEPS
    covariance = pd.DataFrame(np.eye(len(years)) * cv**2, years, years)
    noise = rng.normal(0, np.hypot(cv, scatter), (40, len(years)))
    return np.mean([bool(find(pd.Series(np.exp(logs + one), years), covariance)) for one in noise])


def test_a_step_is_found_and_a_slope_is_not_taken_for_one():
    assert share_found(jump_in, np.log(2) * (STEPS > 9), 0.1, 0.05) >= 0.8
    assert share_found(jump_in, 0.06 * STEPS, 0.1, 0.1) <= 0.05


def test_a_second_peak_is_found_and_noise_is_not_taken_for_one():
    two = 1.1 * np.exp(-((STEPS - 4) ** 2) / 3) + np.exp(-((STEPS - 14) ** 2) / 3)
    assert share_found(further_peaks, two, 0.1) >= 0.9
    assert share_found(further_peaks, 0 * STEPS, 0.25) <= 0.05

"""What a paper says and draws of splines and smooths, and their checks, on data whose truth is known."""

import re

import numpy as np
import pandas as pd
import pytest

import cpue_lib as cpue
from cpue_lib.paper.facts.effects import effects_in_words
from cpue_lib.paper.figures.covariates import against_covariates
from cpue_lib.paper.figures.effects import effects
from cpue_lib.review.checks import checks_of
from tests.support import analysis, checks_in_words, composed, notes_of, study

SMOOTH = {"type": "smooth"}


def survey(effect, size=1500, **columns):
    """Six flat years of positive catches. `effect` and each further column are functions of the sets."""
    rng = np.random.default_rng(5)
    sets = pd.DataFrame({"year": 2001 + np.arange(size) % 6, "depth": rng.uniform(10, 200, size).round(1)})
    sets = sets.assign(
        day=rng.integers(1, 366, size), area=rng.choice(["East", "West"], size), boat=rng.integers(0, 9, size),
        longitude=rng.uniform(-70, -66, size), latitude=rng.uniform(35, 38, size), noise=rng.normal(size=size),
    ).assign(**columns)  # fmt: skip
    return sets.assign(catch=np.exp(effect(sets) + rng.normal(0, 0.4, size)))


def given(**variables):
    return {"variables": variables, "selection": "none", "terms": list(variables)}


def hump(x, at, width=40):
    return np.exp(-(((x - at) / width) ** 2))


def number_after(words, text):
    return float(re.search(rf"{words} ([\d.]+)", text)[1])


@pytest.mark.parametrize("kind", ["smooth", "spline"])
def test_a_curve_is_not_said_to_peak_on_a_handful_of_sets(kind):
    sets = survey(
        lambda s: hump(s["depth"], 80) + 3 * (s["depth"] > 300), depth=lambda s: s["depth"].mask(s.index < 7, 400)
    )
    said = effects_in_words(analysis(sets, **given(depth={"type": kind}))).plain
    assert number_after("highest where depth was about", said) == pytest.approx(80, abs=10)
    assert "400" not in said


def test_curves_are_told_by_their_shape_their_level_and_their_own_units():
    def effect(s):
        seasons = hump(s["day"], 90) + 0.6 * hump(s["day"], 270)
        return seasons + np.where(s["area"] == "East", np.log(s["depth"]), hump(s["depth"], 60))

    depth, day = SMOOTH | {"from": "log(depth)", "by": "area", "units": "m"}, SMOOTH | {"cyclic": [0.5, 366.5]}
    said = effects_in_words(analysis(survey(effect), **given(area={}, depth=depth, day=day, noise=SMOOTH))).plain
    rise = re.search(
        r"“East”, positive CPUE rose with depth, and was ([\d.]+) times as high at (\d+) m as at (\d+) m", said
    )
    assert float(rise[1]) == pytest.approx(int(rise[2]) / int(rise[3]), rel=0.15)
    assert number_after("“West”, positive CPUE was highest where depth was about", said) == pytest.approx(60, abs=10)
    assert number_after("second peak at about", said) == pytest.approx(270, abs=15)
    assert "no clear change over the well-sampled range of noise" in said


def test_where_nothing_is_caught_the_curve_is_called_steep_and_not_unclear():
    sets = survey(lambda s: 0 * s["depth"], 600)
    sets["catch"] = (2 * sets["catch"]).round() * (sets["depth"] < 90)
    said = effects_in_words(analysis(sets, **given(depth=SMOOTH), family="poisson")).plain
    assert "by a factor too large to be estimated well" in said


def test_a_basis_too_small_needs_attention_only_if_it_moves_the_index_and_its_remedy_mends_it():
    def waves(s):
        return np.sin(s["depth"] / 12)

    drifting = survey(waves, depth=lambda s: s["depth"] / 2 + 20 * (s["year"] - 2001))
    small = analysis(drifting, **given(depth=SMOOTH | {"k": 5}))
    found = checks_of(small)["basis_size"]
    assert (found.status, found.remedy.changes) == ("attention", {"variables.depth.k": 10})
    assert "Raise `k` to 10 for depth" in checks_in_words(small)["basis_size"].advice
    advice = cpue.advise(small.dataset)
    mended = advice.study.analyses["main"]
    assert (advice.changes[0].check, mended.checks["basis_size"]) == ("basis_size", "pass")
    assert mended.index["scaled"].std() < small.index["scaled"].std() / 2
    harmless = checks_in_words(analysis(survey(lambda s: hump(s["depth"], 80)), **given(depth=SMOOTH | {"k": 4})))
    assert harmless["basis_size"].status == "pass"
    assert "of its 3 degrees of freedom" in harmless["basis_size"].found
    assert (
        "Each smooth used under"
        in checks_in_words(analysis(survey(waves), **given(depth=SMOOTH | {"k": 40})))["basis_size"].found
    )


def test_a_covariate_that_another_determines_along_a_curve_is_named():
    """Temperature is no line in the day of the year. Of its variance of 32 + 4, the season makes 89%."""
    keys = given(day=SMOOTH | {"cyclic": [0.5, 366.5]}, heat=SMOOTH)
    one = analysis(
        survey(lambda s: np.cos(s["day"] / 58), heat=lambda s: 8 * np.cos(s["day"] / 58) + 2 * s["noise"]), **keys
    )
    check = checks_in_words(one)["concurvity"]
    assert (check.status, number_after("Day explains", check.found)) == ("pass", pytest.approx(89, abs=1))
    assert "remove heat" in check.advice.lower()
    assert "of the variance of heat" in effects_in_words(one).plain
    warming = survey(
        lambda s: s["heat"] / 5, heat=lambda s: 8 * np.cos(s["day"] / 58) + s["noise"] + (s["year"] - 2001) / 2
    )
    assert analysis(warming, **keys).checks["concurvity"] == "attention"
    assert (
        checks_in_words(analysis(survey(lambda s: s["noise"], heat=lambda s: s["noise"]), **keys))["concurvity"].advice
        == ""
    )


def test_a_years_curve_is_not_extrapolated_in_silence():
    sets = survey(lambda s: s["depth"] / 100)
    keys = given(depth=SMOOTH | {"by": "year"})
    assert not [note for note in notes_of(analysis(sets, **keys)) if note.warning]
    shallow = analysis(sets[(sets["year"] != 2004) | (sets["depth"] < 105)], **keys)
    assert re.search(
        r"In 2004, 4\d% of what the index averages over", " ".join(note.text for note in notes_of(shallow))
    )


@pytest.mark.slow
def test_a_surface_in_km_is_mapped_by_position_and_only_near_the_sets():
    sets = survey(
        lambda s: hump(s["longitude"], -69, 0.7), x=lambda s: 90 * s["longitude"], y=lambda s: 111 * s["latitude"]
    )
    sets = sets[(sets["longitude"] < -68) | (sets["latitude"] < 36.5)]
    (figure,) = effects(study(sets, **given(place=SMOOTH | {"from": ["x", "y"]})))
    image = figure.figure.axes[0].images[0]
    (west, east, south, north), heights = image.get_extent(), image.get_array()

    def at(x, y):
        return heights[
            int(len(heights) * (y - south) / (north - south)), int(len(heights) * (x - west) / (east - west))
        ]

    assert at(-69, 36) - at(-66.5, 36) == pytest.approx(1, abs=0.25)
    assert at(-66.8, 37.6) is np.ma.masked


def test_residuals_against_a_covariate_show_the_bend_that_a_line_misses():
    sets = survey(lambda s: hump(s["depth"], 105))
    for kind, is_bent in (("continuous", True), ("smooth", False)):
        (figure,) = against_covariates(analysis(sets, **given(depth={"type": kind})))
        assert (np.ptp(figure.figure.axes[0].containers[0][0].get_ydata()) > 1) == is_bent


@pytest.mark.slow
def test_a_confidential_paper_draws_no_rug_dot_or_surface():
    sets = survey(lambda s: hump(s["depth"], 80) + hump(s["longitude"], -69, 0.7))
    keys = given(depth=SMOOTH, place=SMOOTH | {"from": ["longitude", "latitude"]})
    public, private = study(sets, **keys), study(sets, **keys, template="fishery", vessel="boat")
    for whole, shown in ((public, True), (private, False)):
        curves, *maps = effects(whole)
        (residuals,) = against_covariates(whole.analyses["main"])
        assert bool(maps) == shown
        assert (len(curves.figure.axes[0].collections) > 1) == shown
        assert (max(len(line.get_xdata()) for line in residuals.figure.axes[0].lines) > 20) == shown
    assert "Surfaces are not drawn" in " ".join(cell.source for cell in composed(private)[0].cells)

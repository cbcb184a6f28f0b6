"""A trend in the lognormal variance, against glmmTMB (tests/r/spread.R); and a fixed year x area with thin cells."""

import json

import numpy as np
import pandas as pd
import pytest

from cpue_lib.errors import ModelError
from tests.model.test_likelihood import DROPS
from tests.support import ROOT, analysis, composed, notes_of, study, survey

R = json.loads((ROOT / "tests" / "r" / "spread.json").read_text())
SPREADING = DROPS.assign(catch=DROPS["catch"] ** (1 + (DROPS["year"] - DROPS["year"].min()) / 15))
TREND = {"positive_dispersion": "trend", "selection": "none", "terms": ["clarity"]}


@pytest.mark.parametrize("name", R)
def test_the_trend_in_the_variance_agrees_with_glmmtmb(name):
    variables = {"clarity": {}} | ({"band": {"type": "random"}} if name == "mixed" else {})
    model = analysis(
        SPREADING, **TREND, variables=variables, estimation=name.replace("mixed", "likelihood")
    ).result.amount
    found = [model.variances["residual"], model.spread.slope, *model.estimates.beta[1:6]]
    assert found == pytest.approx([R[name]["variance"], R[name]["slope"], *R[name]["years"]], rel=0.002, abs=2e-4)
    assert np.sqrt(model.spread.variance) == pytest.approx(R[name]["slope_se"], rel=0.02)
    if model.estimates.maximum:
        assert model.estimates.maximum.log_likelihood == pytest.approx(R[name]["log_likelihood"], abs=0.002)


@pytest.mark.parametrize(
    "keys", [{"margins": "predicted"}, {"back_transform": "half_variance"}, {"estimation": "likelihood"}]
)
def test_each_year_is_back_transformed_with_its_own_variance(keys):
    fitted = analysis(SPREADING, **TREND | {"terms": []}, **keys)
    logs, model = (
        np.log(SPREADING.query("catch > 0").set_index("year")["catch"]).groupby("year").mean(),
        fitted.result.amount,
    )
    variances = model.variances["residual"] * np.exp(model.spread.slope * (logs.index - model.spread.centre))
    assert list(fitted.index["c"]) == pytest.approx(list(np.exp(logs + variances / 2)))


def thinned():
    sets = survey(per_year=90).query("not (year == 2002 and area == 'West')").copy()
    sets.loc[sets.eval("year == 2003 and area == 'West'"), "catch"] = 0
    sets.loc[sets.eval("year == 2004 and area == 'East' and catch == 0"), "catch"] = 3
    return sets


BY_AREA = {"variables": {"area": {}}, "selection": "none", "terms": ["year*area"], "year_interactions": "fixed"}
STRATA = {"strata": {"areas": {"East": 1, "North": 1, "West": 2}}, "margins": "predicted"}


def test_thin_cells_take_zero_one_or_the_additive_prediction():
    """With a Poisson model and year x area alone, each cell's prediction is its own mean."""
    sets, keys = thinned(), STRATA | BY_AREA | {"family": "poisson"}
    fitted = analysis(sets, **keys)
    means = sets.groupby(["year", "area"])["catch"].mean().unstack()
    means.loc[2002, "West"] = analysis(sets, **keys | {"terms": ["area"], "at": {"area": "West"}}).index["index"][1]
    assert list(fitted.index["index"]) == pytest.approx(
        list(means @ pd.Series({"East": 1, "North": 1, "West": 2}) / 4), rel=1e-5
    )
    assert (fitted.index["cv"] > 0.05).all()
    assert "at most 50.0% in one year" in " ".join(note.text for note in notes_of(fitted))


def test_thin_cells_of_a_delta_model():
    sets = thinned()
    fitted = study(sets, **STRATA | BY_AREA)
    shares = (sets["catch"] > 0).groupby([sets["year"], sets["area"]]).mean().unstack().drop(2002)
    p = fitted.analyses["main"].series.estimates["p"].drop(2002)
    assert list(p) == pytest.approx(list(shares @ pd.Series({"East": 1, "North": 1, "West": 2}) / 4), rel=1e-5)
    composed(fitted)
    assert fitted.analyses["main"].failures == {}
    with pytest.raises(ModelError, match="`margins: predicted` or"):
        analysis(sets, **BY_AREA)

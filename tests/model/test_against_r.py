"""R's answers for the example data; tests/r/answers.R makes them."""

import numpy as np
import pytest

from cpue_lib.model.selection.deviance import Deviances
from cpue_lib.settings.terms import terms_named
from tests.support import R, example, example_with

POOLED_OFF = {"analyses": {}, "selection": "none", "interactions": [], "binomial_rows": "sets", "lo_df": "residual"}


def assert_index(analysis, expected, rtol=1e-6):
    for column, values in expected.items():
        np.testing.assert_allclose(analysis.index[column], values, rtol=rtol, err_msg=column)


def assert_type3(model, expected):
    assert set(model.type3.index) == {term.replace(":", "*") for term in expected}
    for term, test in expected.items():
        assert dict(model.type3.loc[term.replace(":", "*"), ["chi_square", "p"]]) == pytest.approx(test, rel=1e-5)


def test_backward_selection_with_every_default():
    analysis, expected = example("sandbar_longline").analyses["main"], R["backward"]
    for part, selected in analysis.result.parts.items():
        assert list(selected.selection.dropped) == expected[part]["dropped"]
        assert selected.model.aic == pytest.approx(expected[part]["aic"], abs=1e-4)
        assert_type3(selected.model, expected[part]["type3"])
    assert_index(analysis, expected["index"] | {"nominal": expected["nominal"]})


def test_fixed_interactions_and_the_other_margins():
    terms = {"binomial": ["area*hook", "depth"], "positive": ["area*depth"]}
    analysis = example_with(
        "sandbar_longline", selection="none", terms=terms, margins={"binomial": "observed", "positive": "equal"}
    )
    assert_type3(analysis.result.binomial, R["interaction"]["binomial"]["type3"])
    assert_index(analysis, R["interaction"]["index"])
    slope = analysis.result.amount.coefficients().set_index("term").loc["depth", ["estimate", "se"]]
    assert list(slope) == pytest.approx(R["interaction"]["slope"])


def test_two_random_terms_in_each_part():
    analysis = example_with("sandbar_observer", **POOLED_OFF, terms=["year*area", "year*season"])
    for part, selected in analysis.result.parts.items():
        expected = R["mixed"][part]
        assert selected.model.criterion == pytest.approx(expected["criterion"], abs=1e-3)
        variances = {term.replace(":", "*"): value for term, value in expected["variances"].items()}
        assert selected.model.variances == pytest.approx(variances, rel=1e-4, abs=1e-9)
    assert analysis.result.binomial.variances["year*area"] == 0
    assert analysis.result.binomial.aic == analysis.result.binomial.criterion + 4
    assert_index(analysis, R["mixed"]["index"], rtol=1e-5)


def test_a_dispersion_for_each_year():
    model = example_with(
        "sandbar_observer", **POOLED_OFF, terms=["area"], binomial_dispersion="by_year"
    ).result.binomial
    assert list(model.variances.values()) == pytest.approx(R["by_year"]["variances"], rel=1e-4)
    assert model.criterion == pytest.approx(R["by_year"]["criterion"], abs=0.01)
    assert model.coefficients()["estimate"].iloc[-1] == pytest.approx(R["by_year"]["area"], rel=1e-5)


def test_deviances():
    result = example_with("sandbar_observer", **POOLED_OFF, terms=["year"]).result
    for part, selected in result.parts.items():
        found = [
            Deviances(selected.model.family, selected.available, {})
            .of(terms_named(["year", "area", "season"][:size]))
            .deviance
            for size in range(4)
        ]
        assert found == pytest.approx(R["deviances"][part])

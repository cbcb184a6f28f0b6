"""The paper still comes if an optional part fails. It holds no error's message, and its author is told why."""

import json
import re

import numpy as np
import pytest

import cpue_lib as cpue
from cpue_lib.documents.to_check import to_check
from cpue_lib.errors import ModelError
from tests.support import composed, study, survey

KEYS = {"variables": {"area": {}}, "always": ["area"], "diagnostics": "all"}


def paper_and_advice(fitted):
    notebook, files = composed(fitted)
    paper = " ".join(cell.source for cell in notebook.cells) + files["results.json"].decode()
    return paper, to_check(notebook, files, [])["to_check.html"].decode()


def fail(*_, **__):
    raise np.linalg.LinAlgError("Sea Witch is singular")


@pytest.mark.parametrize(
    ("function", "part", "said"),
    [
        (
            "paper.diagnostics.effects.influences",
            "The diagnostic “Influence”",
            "**Influence.** This could not be computed",
        ),
        ("review.checks.fit.residual_shape", "The check `shape`", "residual shape (it could not be computed"),
        (
            "study.analysis.refit",
            "The refit without East",
            "could not be fitted without East, North or West, since the",
        ),
        ("paper.figures.amount_fit", "The figure `fit_figure`", "Each fit’s residuals are plotted"),
        ("review.diagnostics.nominal.departures", "The comparison with nominal CPUE", "The yearly estimates are given"),
        ("paper.facts.effects.effect_of", "The figure `effects_figure`", "The yearly estimates are given"),
    ],
)
def test_an_unexpected_error_in_an_optional_part(function, part, said, monkeypatch):
    monkeypatch.setattr(f"cpue_lib.{function}", fail)
    paper, advice = paper_and_advice(study(survey(), **KEYS))
    assert said in paper and "Sea Witch" not in paper and "LinAlg" not in paper
    assert f"{part} is not in the paper: an unexpected LinAlgError: Sea Witch is singular." in re.sub(
        "</?code>", "`", advice
    )


def test_its_message_is_withheld_where_the_data_are_confidential(monkeypatch):
    monkeypatch.setattr("cpue_lib.paper.diagnostics.effects.influences", fail)
    fitted = study(survey().eval("boat = station % 9"), **KEYS, template="fishery", vessel="boat")
    notebook, files = composed(fitted)
    assert "Sea Witch" not in json.dumps(notebook)
    assert b"LinAlgError, whose message is withheld" in to_check(notebook, files, [])["to_check.html"]


def test_a_refit_that_the_data_do_not_allow_is_worded_for_the_reader():
    paper, advice = paper_and_advice(study(survey(), **KEYS, at={"area": "East"}))
    assert "could not be fitted without East, since it had no data at a level that the index holds." in paper
    assert "Choose another" in advice and "Choose another" not in paper


def test_a_bootstrap_beside_the_model_is_optional_and_one_in_its_place_is_not(monkeypatch):
    def refuse(*_, **__):
        raise ModelError("it is thin. Use fewer variables.", kind="too_few")

    monkeypatch.setattr("cpue_lib.model.bootstrap.fit_parts", refuse)
    paper, advice = paper_and_advice(study(survey(), bootstrap={"replicates": 20, "cluster": "station"}))
    assert "**Bootstrap.** This could not be computed, since the data were too few" in paper
    assert "bootstrap resamples" not in paper and "20 of 20 resamples failed" in advice
    with pytest.raises(cpue.CpueError, match="20 of 20 resamples failed"):
        study(survey(), bootstrap={"replicates": 20, "report": "instead"})

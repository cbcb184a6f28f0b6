"""`cpue advise`, the remedies that it applies, dotted keys and sensitivities."""

import json

import numpy as np
import pytest
import yaml

import cpue_lib as cpue
from cpue_lib.errors import CpueError, SettingsError
from cpue_lib.results.results import result_files
from tests.simulation import worlds
from tests.support import REQUIRED, analysis, checks_in_words, command, composed, project, settings, study, survey

WARMING = worlds.warming_water(np.random.default_rng(0))[0]
MINE = """\
# My own comment.
variables:
  area: {}            # as in the design
  temperature: {type: continuous, units: °C}
always: [area]   # a reason
margins: {binomial: equal, positive: observed}
"""


@pytest.mark.slow
@pytest.mark.parametrize("more", ["", "analyses: {all: , deep: {filters: depth > -1}}\n", None])
def test_the_advised_file_has_my_comments_and_gives_the_advised_index(tmp_path, more):
    file = project(tmp_path, WARMING, MINE + (more or ""))
    if more is None:
        file.write_text(json.dumps(yaml.safe_load(file.read_text("utf-8"))))
    before = file.read_bytes()
    assert command("advise", file) == 0
    text = (tmp_path / "cod.advised.yaml").read_text("utf-8")
    assert file.read_bytes() == before
    assert more is None or all(comment in text for comment in ("# My own comment.", "# as in the design", "# a reason"))
    assert "Does it act on the fish" in (tmp_path / "cod.advice.html").read_text("utf-8")
    first, advised = (cpue.fit(cpue.load(cpue.read_settings(path))) for path in (file, tmp_path / "cod.advised.yaml"))
    for name, one in cpue.advise(first.dataset).study.analyses.items():
        assert list(one.index["index"]) == pytest.approx(list(advised.analyses[name].index["index"]))
        assert one.settings.variables["temperature"].model_dump(exclude_defaults=True) == {
            "type": "spline",
            "units": "°C",
        }
        kept = json.loads(result_files(advised)["results.json"])["analyses"][name]["sensitivities"]["First model"]
        assert kept["scaled"] == pytest.approx(list(first.analyses[name].index["scaled"]))
    assert cpue.advise(advised.dataset).changes == []


def test_a_remedy_can_be_pasted_and_does_what_was_said():
    keys = {"variables": {"area": {}, "temperature": {"type": "continuous"}}}
    words = checks_in_words(analysis(WARMING, **keys))["curvature"]
    mended = analysis(WARMING, **keys | yaml.safe_load(words.setting))
    trend = 100 * np.expm1(np.polyfit(mended.index["year"], np.log(mended.index["index"]), 1)[0])
    assert f"to {trend:+.1f}% a year".replace("-", "−") in words.tried
    assert mended.checks["curvature"] != "attention"


def test_dotted_keys():
    given = settings(**{"variables": {"Temp.C": {}}, "variables.Temp.C.type": "continuous", "exports.cv": "scaled"},
                     analyses={"a": {"variables.bait": {}}})  # fmt: skip
    assert (given.variables["Temp.C"].type, given.exports.cv) == ("continuous", "scaled")
    assert list(given.analyses["a"]["variables"]) == ["Temp.C", "bait"]
    with pytest.raises(SettingsError, match=r"exports\.cvs"):
        cpue.make_settings(REQUIRED | {"exports.cvs": "scaled"})


def test_sensitivities_are_the_indices_of_their_settings():
    sets, keys = survey(), {"variables": {"area": {}}, "effort": "hooks"}
    runs = {
        "Tweedie": {"family": "tweedie"},
        "Shallow": {"filters": "depth < 80"},
        "Counts": {"family": "negative_binomial", "catch": "catch / 7"},
    }
    fitted = study(sets, **keys, sensitivities=runs)
    notebook, files = composed(fitted)
    stored = json.loads(files["results.json"])["analyses"]["main"]["sensitivities"]
    assert stored["Shallow"]["scaled"] == pytest.approx(
        list(analysis(sets, **keys, filters="depth < 80").index["scaled"])
    )
    assert stored["Counts"] is None
    text = " ".join(cell.source for cell in notebook.cells)
    assert "“Counts” could not be fitted, since a model of counts needs whole numbers" in text
    assert {"table-sensitivities", "figure-sensitivities"} <= {cell.id for cell in notebook.cells}
    for wrong, key in (
        ({"family": "normal"}, "sensitivities.x.family"),
        ({"effort": "hoks"}, "sensitivities.x.effort"),
    ):
        with pytest.raises(CpueError, match=key):
            study(sets, sensitivities={"x": wrong})


def test_effort_that_year_all_but_fixes_is_asked_about_and_not_added():
    sets = survey(years=8, per_year=100)
    sets["hooks"] = (800 - 640 * (sets["year"] > 2004)) + sets.index % 9
    advice = cpue.advise(cpue.load(settings(effort="hooks"), {"sets.csv": sets}))
    assert "confounding" not in [change.check for change in advice.changes]
    assert "confounding" in [question.check for question in advice.questions]

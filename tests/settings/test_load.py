import json

import jsonschema
import pytest
import yaml

import cpue_lib as cpue
from cpue_lib import resources
from cpue_lib.errors import SettingsError
from cpue_lib.settings.json_schema import json_schema
from cpue_lib.settings.load import analyses_of
from cpue_lib.settings.yaml_file import parse_document, parse_override
from tests.support import PARAMETERS, REQUIRED, ROOT, settings

BASE = "species: Cod\nsurvey: S\ndata: sets.csv\ncatch: n\n"
AREA = {"variables": {"area": {}, "depth": {"type": "continuous"}}}


def read(tmp_path, text, encoding="utf-8", **overrides):
    (tmp_path / "p.yaml").write_text(text, encoding)
    return cpue.read_settings(tmp_path / "p.yaml", overrides)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"alhpa": 0.1}, "alhpa: this is not a known key. Did you mean 'alpha'"),
        ({"variables": {"d": {"brakes": [1]}}}, "variables.d.brakes: .* 'breaks'"),
        ({"variables": {"data": {"form": "x"}}}, "variables.data.form: .* 'from'"),
        ({"filters": [{"keep": "x > 1", "reson": "y"}]}, "filters.1.reson: .* 'reason'"),
        ({"analyses": {"late": {"alhpa": 1}}}, "analyses.late.alhpa"),
        ({"catch": None}, "catch: this is required"),
        ({"alpha": 5}, "alpha: 5 is not allowed. It must be less than 1"),
        ({"per": 0}, "per: 0 is not allowed"),
        ({"per": "many"}, "per: 'many' is not a number"),
        (
            {"selection": "stepwise"},
            "'stepwise' is not allowed. It must be 'backward', 'forward', 'aic', 'bic' or 'none'",
        ),
        ({"selection": "none"}, "terms: `selection: none` needs"),
        ({"terms": ["year"]}, "terms: these are fitted only with"),
        ({**AREA, "always": ["aera"]}, "always: 'aera' .* Did you mean 'area'"),
        ({**AREA, "interactions": ["year*area"]}, "interactions: only forward"),
        ({**AREA, "selection": "forward", "interactions": ["year*depth"]}, "'depth' must be a factor"),
        ({**AREA, "binomial_rows": "cells"}, "binomial_rows: .* 'depth' is continuous"),
        ({**AREA, "selection": "none", "terms": ["year*area"], "binomial_dispersion": "by_year"}, "cannot be combined"),
        ({"variables": {"year": {}}}, "year is always in the model"),
        ({"variables": {"d": {"breaks": [3, 2]}}}, "must be finite and rise"),
        ({"variables": {"d": {"breaks": [2], "labels": ["a"]}}}, "2 classes but 1"),
        ({"variables": {"d": {"breaks": [2], "quantiles": 3}}}, "cannot both"),
        ({"margins": "area"}, "margins: weighting by area needs"),
        ({"template": "trawl"}, "template: 'trawl' is not a template"),
        ({"diagnostics": ["retro"]}, "diagnostics.1: 'retro' is not allowed"),
        ({"latitude": "lat"}, "longitude: only one"),
        ({"analyses": {"a": {"title": "x"}}}, "belongs to the whole paper"),
        ({"grid": {"alpha": [0.1]}}, "describes a sweep"),
        # What plain papermill makes of `no` and `18:00`.
        ({"variables": {"d": {"groups": {"Unlit": [False]}}}}, "Quote it"),
        ({"document_number": 1080}, "Quote it"),
        ({"variables": {"t": {"from": "hour(t)", "breaks": ["05:00", 1080]}}}, "quote it"),
    ],
)
def test_bad_settings_name_the_key_and_the_remedy(keys, message):
    with pytest.raises(SettingsError, match=message):
        settings(**keys)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_values_mean_what_was_typed(tmp_path, encoding):
    text = BASE.replace("sets.csv", r'"C:\data\new.csv"') + (
        "title:\xa0Señor\ndocument_number: 0501\ndate: 2024.10\nyear_first: no\nper: 1e3\n"
        "variables:\n  lit: {groups: {no: [no, 007], yes: [yes, true]}}\n  time: {breaks: [5:00, 18:00]}\n  "
        "t: {breaks: [0501]}\n"
    )
    found = read(tmp_path, text, encoding)
    assert (found.title, found.document_number, found.date) == ("Señor", "0501", "2024.10")
    assert (found.year_first, found.per, found.data[0].path) == (False, 1000, r"C:\data\new.csv")
    assert found.variables["lit"].groups == {"no": ("no", "007"), "yes": ("yes", "true")}
    assert (found.variables["time"].breaks, found.variables["t"].breaks) == (("5:00", "18:00"), (501,))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BASE + "per: 1\nper: 2\n", "per: this key is given twice, on lines 5 and 6"),
        (BASE + "variables:\n\tarea: {}\n", "line 6 .* not tabs"),
        (BASE + "title: a: b\n", "line 5 is not valid YAML"),
        ("- a\n- b\n", "not a parameter file"),
        (BASE + "x: &a [*a]\n", "nested over"),
        (BASE + "x: " + "[" * 5000 + "]" * 5000, "nested over"),
        ("a0: &a0 [1]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(9)), "aliases"),
    ],
    ids=range(7),
)
def test_faulty_files(tmp_path, text, message):
    with pytest.raises(SettingsError, match=message):
        read(tmp_path, text)


def test_lines_are_found_for_nested_keys():
    document = parse_document("a: 1\nfilters:\n  - {keep: x}\n  - keep: y\n    reason: z\n")
    assert [document.line_of(key) for key in ("filters.2.reason", "filters.1.other", "b")] == [5, 3, None]


def test_overrides_replace(tmp_path):
    text = BASE + "margins: observed\nvariables: {d: {breaks: [1, 2]}}\nfilters: [a > 1, b > 1]\n"
    overrides = {"variables.d.breaks": [5], "margins.binomial": "equal", "filters.2": "c > 1", "text.data": "Hi"}
    found = read(tmp_path, text, **overrides)
    assert found.variables["d"].breaks == (5,)
    assert (found.margins.binomial, found.margins.positive) == ("equal", "observed")
    assert [rule.keep for rule in found.filters] == ["a > 1", "c > 1"]
    assert found.text.data == "Hi"
    assert parse_override("Rockfish #1: a study") == "Rockfish #1: a study"
    assert parse_override("[1, {a: 2}]") == [1, {"a": 2}]


def test_an_analysis_adds_filters_and_replaces_other_keys():
    own = {"late": {"filters": ["b > 1"], "alpha": 0.1, "effort": None}, "all": None}
    resolved = analyses_of(settings(filters=["a > 1"], effort="hooks", analyses=own))
    assert [rule.keep for rule in resolved["late"].filters] == ["a > 1", "b > 1"]
    assert [(one.alpha, one.effort) for one in resolved.values()] == [(0.1, None), (0.05, "hooks")]


@pytest.mark.parametrize("path", sorted(PARAMETERS.glob("*.yaml")), ids=lambda path: path.stem)
def test_examples_meet_the_json_schema(path):
    jsonschema.validate(yaml.safe_load(path.read_text("utf-8")), json.loads(json_schema()))


def test_the_shipped_json_schema_is_current_and_knows_a_wrong_key():
    assert resources.SCHEMA.read_text("utf-8") == json_schema()
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(REQUIRED | {"variables": {"d": {"brakes": [1]}}}, json.loads(json_schema()))


@pytest.mark.parametrize("given_only", [True, False])
def test_settings_survive_the_trip_through_json(given_only):
    first = cpue.read_settings(PARAMETERS / "sandbar_observer.yaml")
    again = cpue.make_settings(json.loads(json.dumps(first.as_values(given_only))))
    assert again.as_values() == first.as_values()


def test_a_notebook_refuses_an_injected_key_that_it_does_not_know():
    history = ["# Parameters: defaults\nalpha = None", "# Parameters\nalhpa = 0.1", "later = 3"]
    namespace = REQUIRED | {"alpha": None, "alhpa": 0.1, "later": 3}
    with pytest.raises(SettingsError, match="alhpa"):
        cpue.notebook_settings(namespace | {"In": history})
    assert cpue.notebook_settings(namespace | {"In": [*history, "# Parameters\nalpha = None"]}).alpha == 0.05


def test_the_example_lends_nothing_to_a_real_analysis():
    assert cpue.notebook_settings({}, example="sandbar_longline").per == 100
    assert cpue.notebook_settings(REQUIRED, example="sandbar_longline").per == 1


def after_running(*cells):
    namespace = {"In": [*cells, "cpue.notebook_settings(globals())"]}
    for cell in cells:
        exec(cell, namespace)
    return cpue.notebook_settings(namespace, example="sandbar_longline")


def test_the_templates_cell_takes_a_parameter_file_and_undoes_no_value(capsys):
    cell = "".join(json.loads((ROOT / "notebooks" / "survey.ipynb").read_bytes())["cells"][2]["source"])
    file = f"parameter_file = {str(ROOT / 'parameters' / 'sharpnose_longline.yaml')!r}"
    named = after_running(cell.replace("parameter_file = None", file).replace("alpha = None", "alpha = 0.2"))
    assert (named.species, named.alpha, named.folder) == ("Atlantic Sharpnose Shark", 0.2, ROOT / "parameters")
    assert after_running(f"{file}\nalpha = 0.3\n{cell}") == named.model_copy(update={"alpha": 0.3})
    assert after_running(f"alpha = 0.3\n{cell}", "# Parameters\nalpha = 0.1").alpha == 0.1
    with pytest.raises(cpue.CpueError, match="`alpha = None` undoes your value"):
        after_running(f"alpha = 1 / 4\n{cell}")
    assert capsys.readouterr().err == ""
    after_running("alpha = 0.3", cell)
    assert "undid the `alpha`" in capsys.readouterr().err

import base64
import gzip
import json
import zipfile

import numpy as np
import pandas as pd
import pytest

from cpue_lib import describe, figures, tables
from cpue_lib.errors import CpueError
from cpue_lib.privacy import withholding as privacy
from cpue_lib.wording.passages import Wording
from tests.support import analysis, command, pdf_text, project, sample, settings, survey, warnings_of

KEYS = {"template": "fishery", "vessel": "boat"}


def fleet():
    """Eight boats. One of them alone fishes a far area, and two alone the last year."""
    sets, rng = survey(), np.random.default_rng(5)
    sets["boat"] = [
        f"SECRET{number}" for number in np.where(sets["year"] == 2006, rng.integers(0, 2, 360), rng.integers(0, 8, 360))
    ]
    sets["latitude"], sets["longitude"] = rng.uniform(26, 28, 360).round(5), rng.uniform(-88, -86, 360).round(5)
    far = sets.index % 30 == 1
    sets.loc[far, ["area", "boat", "longitude"]] = ["Hideaway", "SECRET0", -93.51234]
    return sets.assign(trip=sets["boat"] + "-" + sets["year"].astype(str))


def every_text(folder):
    for path in (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".png"):
        if path.suffix == ".pdf":
            yield path, pdf_text(path)
        elif path.suffix == ".docx":
            yield path, zipfile.ZipFile(path).read("word/document.xml").decode()
        elif path.suffix == ".gz":
            yield path, gzip.decompress(path.read_bytes()).decode()
        else:
            yield path, path.read_text("utf-8")
        if path.suffix == ".ipynb":
            stored = json.loads(path.read_bytes())["metadata"]["cpue"]["files"]["files"]
            yield from ((path, gzip.decompress(base64.b64decode(packed)).decode()) for packed in stored.values())


@pytest.mark.slow
def test_no_identifier_or_position_reaches_any_output(tmp_path, capsys):
    sets = fleet()
    text = (
        "template: fishery\nvessel: boat\neffort: hooks\nlists: {fleet: fleet.txt}\nfilters: [boat in "
        "fleet]\nmap_cell: 1\n"
        "variables: {area: {}, boat: {}, trip: {type: random}, latitude: {type: continuous}, lon: {from: "
        "longitude, quantiles: 3}}\n"
        "always: [area, boat, latitude]\ndiagnostics: all\n"
    )
    file = project(tmp_path, sets, text)
    (tmp_path / "fleet.txt").write_text("\n".join(f"SECRET{number}" for number in range(7)))
    assert command("run", file, "--out", tmp_path / "out") == 0
    positions = {str(value) for value in (*sets["latitude"], *-sets["longitude"]) if len(str(value)) == 8}
    for path, content in every_text(tmp_path / "out"):
        assert "SECRET" not in content, path
        assert "Hideaway" not in content, path
        if path.suffix in (".csv", ".json", ".pdf", ".docx"):
            assert not [value for value in positions if value in content], path
    assert not (tmp_path / "out" / "sets.csv").exists()
    paper = pdf_text(tmp_path / "out" / "paper.pdf")
    assert "Cells that rest on fewer than 3 vessels are withheld; they hold" in paper
    assert "Vessels left out" in paper
    assert "The index for 2006 rests on fewer than 3 vessels" in capsys.readouterr().err


@pytest.mark.parametrize(
    "keys",
    [
        {"filters": ['boat != "SECRET3"']},
        {"filters": ["BO_AT in [17, 18]"]},
        {"columns": {"who": "boat"}, "analyses": {"a": {"filters": ["who == 17"]}}},
        {"variables": {"fleet": {"from": "boat", "groups": {"Big": ["SECRET3"]}, "other": "Small"}}},
        {"filters": [{"keep": "depth > 0", "reason": "SECRET3 misreported"}]},
        {"text": {"discussion": "We thank SECRET3."}},
    ],
    ids=range(6),
)
def test_identifiers_in_the_settings_are_refused_without_repeating_them(keys):
    with pytest.raises(CpueError, match="would publish a vessel identifier") as refusal:
        sample(fleet(), **KEYS, **keys)
    assert "SECRET" not in str(refusal.value)


def test_a_refused_identifier_reaches_no_notebook(tmp_path):
    file = project(tmp_path, fleet(), "template: fishery\nvessel: boat\ntitle: The catch of SECRET3\n")
    assert command("run", file, "--out", tmp_path / "out") == 2
    assert not (tmp_path / "out").exists()


def test_errors_give_the_row_and_not_the_value():
    with pytest.raises(CpueError, match="row 1, column 'trip': the value is not a number"):
        sample(fleet(), **KEYS, effort="trip")


def test_the_map_leaves_out_a_lone_vessels_ground_and_gives_its_share_of_effort():
    sets = fleet()
    one = analysis(sets, **KEYS, effort="hooks", map_cell=1, area="area")
    figure = figures.station_map(one)
    assert figure.figure.axes[0].get_xlim()[0] > -90
    # With the number of all sets, the four cells of the main ground would give the fifth.
    assert figure.alt.startswith("Fishing is shown in 3 cells")
    assert "would reveal those by subtraction, are withheld; they hold 2" in figure.caption
    assert figures.yearly_maps(one) == []
    assert tables.stations(one).data.set_index("year").loc[2006].isna().sum() >= 4


def test_totals_do_not_give_back_what_is_withheld():
    found = analysis(fleet(), **KEYS, effort="hooks", variables={"area": {}}, always=["area"])
    assert describe(found).total_catch == ""
    table = tables.coefficients(found)
    assert "Intercept" not in set(table.data["term"])
    assert set(table.data.query("term == 'Area'")["level"]) == {"East", "North", "West"}
    assert "at most 10% of the effort by area" in table.caption


def test_no_coefficient_is_shown_relative_to_a_withheld_level():
    groups = {"Far": ["Hideaway"], "Near": ["East", "North"], "West": ["West"]}
    found = analysis(fleet(), **KEYS, variables={"area": {"groups": groups}}, always=["area"])
    assert "Area" not in set(tables.coefficients(found).data["term"])


def test_spellings_and_placeholders_add_no_vessels():
    sets = {"year": 2001, "catch": 1, "boat": ["123456", "123456.0", "0123456", "UNKNOWN", "Sea Hawk"]}
    np.testing.assert_equal(sample(sets, **KEYS).sets["vessel"].to_numpy(), [1, 1, 1, np.nan, 2])


def test_a_filter_that_singles_out_a_vessel_is_warned_of():
    assert "Filter 1 names a value" in warnings_of(sample(fleet(), **KEYS, filters=["area != 'Hideaway'"]))
    assert "Filter 1" not in warnings_of(sample(fleet(), **KEYS, filters=["area != 'East'"]))


def test_a_stratum_with_few_vessels_keeps_its_area():
    strata = {"variable": "area", "areas": {"East": 1, "North": 2, "West": 3, "Hideaway": 4}}
    assert "Hideaway" in set(sample(fleet(), **KEYS, variables={"area": {}}, strata=strata).variables["area"])


def test_the_share_of_effort_is_exact_only_if_it_is_of_enough_vessels():
    sets = pd.DataFrame({"vessel": [1, 2, 3, 4], "effort": [11, 12, 14, 63]})
    shares = [privacy.hidden_share(settings(**KEYS), sets, np.arange(4) < hidden) for hidden in (2, 3)]
    said = [
        Wording().say("withholding", hidden=share, linked=False, settings=settings(**KEYS)).plain for share in shares
    ]
    assert [text.partition("hold ")[2] for text in said] == ["at most 30% of the effort.", "37.0% of the effort."]

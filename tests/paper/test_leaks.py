"""Ways round the gate: a second file, a lone catcher, the parts of the index, a checksum and a name in capitals."""

import json

import numpy as np
import pytest

import cpue_lib as cpue
from cpue_lib.errors import SettingsError
from cpue_lib.results.results import result_files
from cpue_lib.runs.sweep.differences import differences
from tests.support import REQUIRED, composed, sample, study, survey

SETS = survey().assign(boat=np.tile([f"Sea Hawk {letter}" for letter in "ABCDEFGHIJ"], 36))
KEYS = {"template": "fishery", "vessel": "boat", "effort": "hooks", "variables": {"area": {}}}


def published(fitted, name="main"):
    return {row["year"]: row for row in json.loads(result_files(fitted)["results.json"])["analyses"][name]["index"]}


def test_a_second_file_that_lacks_one_vessel():
    shuffled = SETS.sample(frac=1, random_state=0)
    for other, n_shown in (
        (shuffled, 6),
        (shuffled.query("boat != 'Sea Hawk A'"), 0),
        (shuffled[shuffled["boat"] > "Sea Hawk E"], 6),
    ):
        fitted = study(SETS, {"other.csv": other}, **KEYS, analyses={"all": {}, "other": {"data": "other.csv"}})
        assert sum(row["nominal"] is not None for row in published(fitted, "other").values()) == n_shown


def test_a_year_with_two_catchers_shows_neither_its_cpue_nor_the_parts_of_its_index():
    few = (SETS["year"] != 2003) | (SETS["boat"] < "Sea Hawk C")
    rows = published(study(SETS.assign(catch=SETS["catch"] * few), **KEYS))
    assert [rows[2003][key] for key in ("nominal", "n_positive", "p", "p_se", "c", "c_se")] == [None] * 6
    assert rows[2003]["index"] > 0


def test_runs_of_a_sweep_that_differ_by_one_vessel(tmp_path):
    SETS.assign(deep=SETS["boat"] == "Sea Hawk A").to_csv(tmp_path / "sets.csv", index=False)
    runs = {name: REQUIRED | KEYS | {"base_dir": str(tmp_path), "filters": keep} for name, keep in
            (("all", []), ("squid", "bait == 'squid'"), ("shallow", "not deep"))}  # fmt: skip
    (warning,) = differences(runs)
    assert "'all' and 'shallow' differ by the sets of fewer than 3 vessels" in warning


def test_a_list_has_no_published_checksum(tmp_path):
    (tmp_path / "gone.txt").write_text("Sea Hawk A")
    keys = KEYS | {"base_dir": str(tmp_path), "lists": {"gone": "gone.txt"}, "filters": "boat not in gone"}
    assert study(SETS, **keys).dataset.inputs["gone.txt"] == "withheld"


@pytest.mark.parametrize("name", ["SEA HAWK B", "sea hawk b", "SeaHawk B"])
def test_a_vessel_is_named_in_any_case(name):
    with pytest.raises(SettingsError, match="would publish a vessel identifier"):
        sample(SETS, **KEYS, text={"introduction": f"The {name} fished most."})


def test_alt_text_gives_no_single_set():
    assert "runs from" not in cpue.figures.amount_fit(study(SETS, **KEYS).analyses["main"]).alt


@pytest.mark.slow
@pytest.mark.parametrize("names", [("depth > 80", "depth < 80"), ("深", "浅")])
def test_analyses_whose_names_look_alike_keep_their_own_exhibits(names):
    analyses = {name: {"filters": f"depth {sign} 80"} for name, sign in zip(names, "><", strict=True)}
    notebook, _ = composed(study(SETS, analyses=analyses, variables={"area": {"label": "a\x01rea"}}), drawn=True)
    assert sum(cell.id.startswith("table-coefficients") for cell in notebook.cells) == 2
    assert not any(
        "\x01" in str(cell.metadata["cpue"].get("image", {}).get("image/svg+xml")) for cell in notebook.cells
    )

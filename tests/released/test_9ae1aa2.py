"""What release 9ae1aa2 wrote still opens, and its notebooks merge with no note. Never remake those files."""

import gzip
import json
import re
import shutil

import nbformat
import pandas as pd
import pytest

import cpue_lib as cpue
from tests.support import ROOT, command, texts

pytestmark = pytest.mark.slow
RELEASE = ROOT / "tests" / "released" / "9ae1aa2"
STORED = json.loads((RELEASE / "results.json").read_bytes())["analyses"]["main"]
EDITS = [
    "Our catch rates of Cod", "if it was above α = 0.05", "multiplied by 100 for convenience", "in a typical year",
    "times as great for area", "Its steepest change", "Our index of abundance for Cod",
]  # fmt: skip


@pytest.fixture
def home(tmp_path):
    return shutil.copytree(RELEASE, tmp_path / "home")


def unpacked(name, folder):
    folder.mkdir(exist_ok=True)
    (folder / "paper.ipynb").write_bytes(gzip.decompress((RELEASE / f"{name}.ipynb.gz").read_bytes()))
    return folder / "paper.ipynb"


def notes_in(path):
    return [cell.source for cell in nbformat.read(path, 4).cells if cell.metadata.get("cpue", {}).get("role") == "note"]


def test_an_edited_notebook_renders_without_its_data_and_is_left_as_it_is(tmp_path, capsys):
    notebook = unpacked("edited", tmp_path)
    before = notebook.read_bytes()
    assert command("render", notebook) == 0
    assert "Warning" not in capsys.readouterr().err
    assert [edit for edit in EDITS if edit not in texts(tmp_path)[0]] == []
    assert (tmp_path / "results.json").read_bytes() == (RELEASE / "results.json").read_bytes()
    assert notebook.read_bytes() == before


def test_an_edited_notebook_merges_with_no_note_and_then_follows_new_data(home, capsys):
    notebook = unpacked("edited", home / "paper")
    assert command("render", notebook) == 0
    assert command("run", home / "cod.yaml", "--out", home / "paper") == 0
    assert "Warning" not in capsys.readouterr().err
    assert notes_in(notebook) == []
    assert [edit for edit in EDITS if edit not in texts(home / "paper")[0]] == []
    assert "Whether to use the index is for the panel" in texts(home / "paper")[0]

    sets = pd.read_csv(home / "sets.csv")
    pd.concat([sets, sets.query("year == 2008").assign(year=2009)]).to_csv(home / "sets.csv", index=False)
    assert command("run", home / "cod.yaml", "--out", home / "paper") == 0
    text, said = texts(home / "paper")[0], cpue.describe(fitted(home).analyses["main"])
    assert [edit for edit in EDITS if edit not in text] == [] and notes_in(notebook) == []
    assert f"By 2009 the stock was low, having fallen by {said.yearly_fall} a year" in text
    assert said.against_nominal.replace("an average year", "a typical year") in text
    assert "Akaike information criterion (AIC) is" not in text


@pytest.mark.parametrize("edit", ["reworded", "deleted"])
def test_any_paragraph_may_have_been_edited(edit, home, capsys):
    notebook = unpacked("two_analyses", home / "paper")
    stored = nbformat.read(notebook, 4)
    prose = [cell for cell in stored.cells if cell.cell_type == "markdown" and not cell.metadata.cpue.get("role")]
    prose = [cell for cell in prose if not cell.source.startswith("#") and cell.id != "provenance"]
    for cell in prose:
        cell.source = "" if edit == "deleted" else re.sub(r"\b(the|of|in)\b(?= )", r"\1 truly", cell.source)
    nbformat.write(stored, notebook)
    assert command("run", home / "two.yaml", "--out", home / "paper") == 0
    assert notes_in(notebook) == [] and "changed the same sentence" not in capsys.readouterr().err
    merged = " ".join(cell.source for cell in nbformat.read(notebook, 4).cells)
    assert len(prose) > 40 and merged.count(" truly ") == " ".join(cell.source for cell in prose).count(" truly ")


def test_the_output_of_plain_papermill_is_set_as_a_paper(tmp_path):
    assert command("render", unpacked("plain_papermill", tmp_path / "out")) == 0
    assert "The index fell by an average of 13% a year (95% interval 5.0% to 20%)." in texts(tmp_path / "out")[0]


def fitted(home, **overrides):
    return cpue.fit(cpue.load(cpue.read_settings(home / "cod.yaml", overrides)))


def test_stored_results_serve_the_annual_update_and_keep_their_numbers(home):
    analysis = fitted(home, previous_results="results.json").analyses["main"]
    pd.testing.assert_frame_equal(analysis.index, pd.DataFrame(STORED["index"]), rtol=1e-7, check_dtype=False)
    assert cpue.Continuity(analysis).what_changed.startswith("No setting of the data or the model has changed.")


def test_a_sweeps_folder_opens(home):
    stored = pd.read_csv(RELEASE / "sweep" / "summary.csv").drop(columns=["message", "attention"])
    pd.testing.assert_frame_equal(cpue.Comparison(home / "sweep").runs[stored.columns], stored)

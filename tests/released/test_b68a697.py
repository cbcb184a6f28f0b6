"""What release b68a697 wrote still opens, and what was written against it still runs. Never remake those files."""

import gzip
import json
import re
import shutil
import subprocess
import sys

import nbformat
import pandas as pd
import pytest

import cpue_lib as cpue
from tests.support import ROOT, command, pdf_text, texts

pytestmark = pytest.mark.slow
RELEASE = ROOT / "tests" / "released" / "b68a697"
STORED = json.loads((RELEASE / "results.json").read_bytes())["analyses"]["main"]
ASIDE = re.compile(
    r"A reviewer wrote \{\{this\}\} and \{\{last_year\}\} as plain text, .* \[@nobody\], about Figure\s3"
)


@pytest.fixture
def home(tmp_path):
    return shutil.copytree(RELEASE, tmp_path / "home")


def unpacked(name, path):
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(gzip.decompress((RELEASE / f"{name}.ipynb.gz").read_bytes()))
    return path


def assert_same_index(folder):
    stored = pd.DataFrame(STORED["index"])
    pd.testing.assert_frame_equal(pd.read_csv(folder / "index.csv")[stored.columns], stored, rtol=1e-7)


def test_an_edited_notebook_renders_whole_without_its_data_and_is_left_as_it_is(tmp_path, capsys):
    notebook = unpacked("edited", tmp_path / "paper.ipynb")
    before = notebook.read_bytes()
    assert command("render", notebook) == 0
    assert "Warning" not in capsys.readouterr().err
    for text in texts(tmp_path):
        assert "Our catch rates of Cod" in text
        assert ASIDE.search(text)
        assert "Table 3. Index of abundance for Cod" in text
        assert "Appendix Table 5. The settings" in text
    assert [len(list((tmp_path / kind).iterdir())) for kind in ("tables", "figures", "exports")] == [9, 5, 5]
    assert (tmp_path / "results.json").read_bytes() == (RELEASE / "results.json").read_bytes()
    assert notebook.read_bytes() == before
    line = [sys.executable, "-m", "nbconvert", "--to", "cpue_pdf", "--output", "again", "paper.ipynb"]
    subprocess.run(line, cwd=tmp_path, check=True)
    assert pdf_text(tmp_path / "again.pdf") == pdf_text(tmp_path / "paper.pdf")


def test_an_edited_notebook_runs_again_and_is_never_replaced_unasked(home, capsys):
    notebook = unpacked("edited", home / "paper" / "paper.ipynb")
    for _ in range(2):
        before = notebook.read_bytes()
        assert command("run", home / "cod.yaml", "--out", home / "paper") == 2
        assert re.search("cpue render --execute.*--force", capsys.readouterr().err)
        assert notebook.read_bytes() == before
        assert command("render", notebook, "--execute") == 0
        assert all("Our catch rates of Cod" in text for text in texts(home / "paper"))
    assert_same_index(home / "paper")


def test_a_labs_own_template_runs_and_replaces_an_unedited_notebook(home):
    unpacked("unedited", home / "paper" / "paper.ipynb")
    template = unpacked("own_template", home / "own.ipynb")
    assert command("run", home / "cod.yaml", "--out", home / "paper", "-p", "template", template.name) == 0
    for text in texts(home / "paper"):
        assert re.search(r"Our own count of hooks is in Table\s4\s?\..*Table 4\. Hooks by area", text)
    assert "own-table" in {cell.id for cell in nbformat.read(home / "paper" / "paper.ipynb", 4).cells}
    assert not list((home / "paper").glob("*edited*"))
    assert_same_index(home / "paper")


def test_stored_results_serve_the_annual_update(home):
    settings = cpue.read_settings(home / "cod.yaml", {"previous_results": "results.json"})
    change = cpue.Continuity(cpue.fit(cpue.load(settings)).analyses["main"])
    assert "agree to within 0.05%" in change.overlap
    assert change.what_changed.startswith("No setting of the data or the model has changed.")
    assert change.what_changed.endswith("The sets of past years are unchanged.")


def test_a_sweeps_folder_opens_and_can_be_swept_again(home):
    stored = pd.read_csv(RELEASE / "sweep" / "summary.csv").drop(columns="message")
    pd.testing.assert_frame_equal(cpue.Comparison(home / "sweep").runs[stored.columns], stored)
    assert command("sweep", home / "sweep.yaml", "--out", home / "sweep", "--fit-only") == 0
    assert_same_index(home / "sweep" / "main__family-delta_lognormal")

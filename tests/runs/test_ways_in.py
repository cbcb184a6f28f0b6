"""The paper after plain papermill or Run All, and after a render or export of an older notebook."""

import json
import os
import re
import shutil
import subprocess
import sys

import nbformat
import pytest
from nbclient import NotebookClient

from cpue_lib.documents.exporters import HtmlExporter
from cpue_lib.notebook import cells
from tests.support import ROOT, command, pdf_text, project, snapshot, survey, texts

pytestmark = pytest.mark.slow
SETS = survey(years=7)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A folder whose paper of 2006 was edited, and then run again with 2007."""
    home = tmp_path_factory.mktemp("home")
    file, notebook = project(home, SETS[SETS["year"] < 2007]), home / "out" / "paper.ipynb"
    assert command("run", file, "--out", home / "out") == 0
    notebook.write_bytes(notebook.read_bytes().replace(b"Catch rates of", b"Our catches of", 1))
    SETS.to_csv(home / "sets.csv", index=False)
    assert command("run", file, "--out", home / "out") == 0
    return home


@pytest.fixture
def out(made, tmp_path, capsys):
    capsys.readouterr()
    return shutil.copytree(made, tmp_path / "home") / "out"


def papermill(*arguments, cwd):
    line = [sys.executable, "-m", "papermill", *arguments]
    return subprocess.run(line, cwd=cwd, capture_output=True, text=True, errors="replace", check=True)


def prose_of(path):
    return [
        cell.source
        for cell in nbformat.read(path, 4).cells
        if cell.cell_type == "markdown" and not cells.is_hidden(cell)
    ]


def test_plain_papermill_writes_the_finished_paper_and_never_last_years(out):
    papermill(ROOT / "notebooks" / "survey.ipynb", "new.ipynb", "-p", "parameter_file", "../cod.yaml", cwd=out)
    expected = prose_of(out / "paper.ipynb")
    assert prose_of(out / "new.ipynb") == [text.replace("Our catches of", "Catch rates of") for text in expected]
    papermill("paper.edited-1.ipynb", "again.ipynb", cwd=out)
    assert prose_of(out / "again.ipynb") == expected


def test_papermill_leaves_other_notebooks_as_it_always_did(tmp_path):
    given = [nbformat.v4.new_markdown_cell("{{cover}}"), nbformat.v4.new_code_cell("print(6 * 7)")]
    nbformat.write(nbformat.v4.new_notebook(cells=given), tmp_path / "in.ipynb")
    papermill("in.ipynb", "out.ipynb", "-k", "python3", "-l", "python", cwd=tmp_path)
    first, second = nbformat.read(tmp_path / "out.ipynb", 4).cells
    assert (first.source, second.outputs[0].text, second.metadata.papermill.status) == (
        "{{cover}}",
        "42\n",
        "completed",
    )


def run_all(path):
    """Do as JupyterLab does, and return what the last cell of code shows."""
    notebook = nbformat.read(path, 4)
    client = NotebookClient(notebook, resources={"metadata": {"path": str(path.parent)}})
    client.execute(env=os.environ | {"JPY_SESSION_NAME": str(path)})
    nbformat.write(notebook, path)
    return [output.data for output in next(cell for cell in notebook.cells if cell.id == "compose").outputs]


def test_run_all_shows_todays_paper_with_its_edits_unless_the_cells_do(out):
    assert "up to date" in run_all(out / "paper.ipynb")[-1]["text/markdown"]
    shown = run_all(out / "paper.edited-1.ipynb")
    text = " ".join(bundle.get("text/markdown", "") for bundle in shown)
    assert "Our catches of Cod in the Test Survey, 2001–2007" in text and "2001–2006" not in text and "{{" not in text
    assert sum("image/png" in bundle for bundle in shown) == len(list((out / "figures").iterdir()))
    assert len(shown) < 50
    assert (
        text.count("<table") == len(list((out / "tables").iterdir()))
        and "from an earlier run" in shown[-1]["text/html"]
    )
    before = texts(out)
    assert command("render", out / "paper.ipynb") == 0
    assert texts(out) == before


def test_a_kept_copy_prints_todays_results_and_touches_nothing(out, capsys):
    before = snapshot(out)
    assert command("render", out / "paper.edited-1.ipynb") == 0
    assert "older than the last run" in capsys.readouterr().err
    after = snapshot(out)
    assert {path.name for path in after if after[path] != before.get(path)} == {
        f"paper.edited-1.{kind}" for kind in ("pdf", "html", "docx")
    }
    assert pdf_text(out / "paper.edited-1.pdf") == pdf_text(out / "paper.pdf")


def test_a_stale_save_brings_back_neither_results_nor_parameters(out):
    stale = (out / "paper.edited-1.ipynb").read_bytes().replace(b"Our catches", b"Late catches", 1)
    assert command("run", out.parent / "cod.yaml", "--out", out, "-p", "per", "10") == 0
    index = (out / "index.csv").read_bytes()
    for options in ([], ["--execute"]):
        (out / "paper.ipynb").write_bytes(stale)
        page, _ = HtmlExporter().from_filename(str(out / "paper.ipynb"))
        assert command("render", out / "paper.ipynb", *options) == 0
        for text in (page, *texts(out)):
            assert "Late catches" in text and "2001–2007" in text and "2001–2006" not in text and "Draft" not in text
        assert (out / "index.csv").read_bytes() == index
        assert json.loads((out / "results.json").read_bytes())["provenance"]["settings"]["per"] == 10


def test_text_under_an_equation_or_a_copy_of_one_repeats_no_number(out):
    notebook = nbformat.read(out / "paper.ipynb", 4)
    first, second, *others = [cell for cell in notebook.cells if cells.role(cell) == "equation"]
    notebook.cells.append(nbformat.v4.new_markdown_cell(second.source))
    first.source = f"Before it.\n\n{first.source}\n\nAfter it."
    page, _ = HtmlExporter().from_notebook_node(notebook)
    assert re.findall(r'class="number">\s*<p>\((\d+)\)', page) == [str(number + 1) for number in range(len(others) + 3)]
    assert "Before it." in page and "After it." in page

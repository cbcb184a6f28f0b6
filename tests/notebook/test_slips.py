"""What people do in JupyterLab that they did not mean to: join cells, type in a code cell, and save too late."""

import re
from copy import deepcopy
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from PIL import Image

from cpue_lib.notebook import cells, latest
from cpue_lib.notebook.latest import Latest
from cpue_lib.notebook.live import Values
from cpue_lib.notebook.mistyped import is_prose
from cpue_lib.notebook.parts import parts_of
from cpue_lib.notebook.typeset import typeset
from tests.notebook.test_merging import edited, printed, run


def place_of(notebook, words):
    return next(place for place, cell in enumerate(notebook.cells) if words in cell.source)


@pytest.mark.parametrize("between", ["\n\n", " "])
@pytest.mark.parametrize("keeper", [0, 1])
@pytest.mark.parametrize("verb", ["converged", "settled"])
def test_joined_cells_go_on_following_the_data(between, keeper, verb):
    notebook = edited("converged", verb)
    place = place_of(notebook, "Terms were dropped")
    pair = notebook.cells[place : place + 2]
    pair[keeper].source = between.join(cell.source for cell in pair)
    notebook.cells[place : place + 2] = [pair[keeper]]
    notebook, warnings = run(notebook, alpha=0.1, year=2023, shape="skewed")
    assert warnings == []
    assert printed(notebook) == printed(run(alpha=0.1, year=2023, shape="skewed")[0]).replace("converged", verb)
    assert [part.text[:9] for part in parts_of(notebook, print) if part.runs_on] == ["The model"] * (between == " ")


@pytest.mark.parametrize(
    "text",
    ["We thank the crew.", "Thanks.", "Fishing is hard", "It rose (see {{last_year}}), as p = 0.05 shows.",
     "We didn't sail in 2020", "![The net.](net.png){#figure-net}", "Why did it fall?",
     "- nets were lost\n- boats sank",
     "## Gear\n\nNets were used: two a day.", "In 2020, 5% of sets were lost."],
)  # fmt: skip
def test_a_sentence_in_a_code_cell_is_prose(text):
    assert is_prose(text)


@pytest.mark.parametrize(
    "code",
    ["study", "x = 1", "improt pandas as pd", "print('We thank the crew.'", "%time fit()", "!pip list", "study?",
     "# We thank the crew.", "for year in years:\nprint(year)", "x = we thank the crew", "study.", "a if b else c",
     '"""We thank the crew."""', "frame[frame.year > 2001"],
)  # fmt: skip
def test_code_is_code_even_with_a_slip(code):
    assert not is_prose(code)


def test_prose_in_a_code_cell_is_printed_and_told_of_once():
    notebook = run()[0]
    failure = new_output("error", ename="SyntaxError", evalue="", traceback=[])
    notebook.cells.append(new_code_cell("We sailed until {{last_year}}.", outputs=[failure]))
    notebook, (warning,) = run(notebook)
    assert "now a Markdown cell" in warning and "We sailed until 2022." in printed(notebook)
    assert run(notebook)[1] == []


def test_a_note_quotes_its_sentence_with_todays_values():
    notebook = edited("rose steadily", "climbed until {{last_year}}", text="It ended in 2022.")
    for year, trend in [(2022, "rose steadily"), (2023, "fell"), (2024, "fell")]:
        notebook, warnings = run(notebook, text="It ended in 2022.", trend=trend, year=year)
    notes = [cell.source for cell in notebook.cells if cells.role(cell) == "note"]
    assert all(line.startswith(">") for note in notes for line in note.splitlines())
    assert "\n>\n> > The index climbed until [2024]" in notes[0] and "is now “[2024]" in notes[1]
    assert "climbed until 2024" in warnings[0] and "is now “2024”" in warnings[1]
    assert len(run(notebook, text="It ended.", trend="fell", year=2024)[1]) == 1


def test_an_authors_table_does_not_take_over_the_citation_of_a_computed_one():
    own = "See [Table 1](#table-index).\n\n| a | b |\n|---|---|\n| 1 | 2 |\n\nTable: Mine. {#table-index}"
    notebook, warnings = run()[0], []
    notebook.cells.insert(1, new_markdown_cell(own, id="own"))
    parts = parts_of(notebook, warnings.append)
    assert {part.text: part.content["anchor"] for part in parts if part.kind == "table"} == {
        "Mine.": "table-index-2", "The index by year.": "table-index",
    }  # fmt: skip
    assert re.findall(r"\(#(table[\w-]+)\)", " ".join(part.text for part in parts)) == ["table-index-2", "table-index"]
    assert len(warnings) == 1


def test_a_picture_beside_the_parameter_file_shows_in_the_notebook_and_follows_its_file(tmp_path):
    (tmp_path / "out").mkdir()
    notebook, shown = run()[0], []
    notebook.metadata.cpue["base_dir"] = ".."
    notebook.cells.append(new_markdown_cell("![A net](net.png) ![A boat](boat.png)", id="own"))
    Image.new("RGB", (2, 2)).save(tmp_path / "out" / "boat.png")
    for color in ("red", "blue"):
        Image.new("RGB", (2, 2), color).save(tmp_path / "net.png")
        notebook = typeset(notebook, tmp_path / "out", print)
        assert notebook.cells[-1].source == "![A net](attachment:net.png) ![A boat](boat.png)"
        shown.append(notebook.cells[-1].attachments["net.png"])
    assert shown[0] != shown[1]


def test_one_number_of_a_value_is_live_while_the_value_keeps_its_shape():
    text = "[5](#value-span~2of2)"
    assert Values({"": {"span": "−7.8% to +0.7%"}}).refresh(text) == "[+0.7%](#value-span~2of2)"
    warnings = []
    assert Values({"": {"span": "1, 2 and 3"}}).printed(text, warnings.append) == text
    assert "may be out of date" in warnings[0]


def after_runs(folder, *notebooks):
    path = folder / "paper.ipynb"
    for notebook in notebooks:
        (folder / latest.NAME).write_bytes(Latest.of(path).followed_by(notebook)[latest.NAME])
    return Latest.of(path)


def test_a_stale_notebook_gets_the_same_paper_as_a_new_run_would_give_it(tmp_path):
    newest = {"year": 2024, "trend": "fell by half", "steps": (0, 1, 2), "cautions": "Thin."}
    stale, warnings = edited("and converged", "and settled"), []
    stale.cells.append(new_markdown_cell("We sailed until {{last_year}}.", id="own"))
    last_run = run(edited("Year was always", "Another tab was"), **newest)[0]
    folder = after_runs(tmp_path, run()[0], run(year=2023)[0], last_run)
    caught_up = folder.caught_up(deepcopy(stale), tmp_path, warnings.append)
    nbformat.validate(caught_up)
    assert [cell.source for cell in caught_up.cells] == [cell.source for cell in run(stale, **newest)[0].cells]
    assert len(warnings) == 1 and folder.caught_up(caught_up, tmp_path, warnings.append) is caught_up


def test_results_that_a_run_has_brought_back_are_not_stale(tmp_path):
    first = run()[0]
    assert after_runs(tmp_path, first, run(year=2023)[0], first).caught_up(first, Path(), print) is first
    assert Latest.of(tmp_path / "paper.ipynb").caught_up(new_notebook(), Path(), print) == new_notebook()

"""One paper with awkward text, made once and then examined, edited and made again."""

import hashlib
import json
import re
import shutil
import subprocess
import sys
import zipfile

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell
from pypdf import PdfReader

from cpue_lib.notebook import edits, stored_files
from tests.documents.fill import half_blank
from tests.support import PARAMETERS, ROOT, command, pdf_text, project, snapshot, survey, texts

TITLE = "Rockfish #1 <b>& $5 *each*"
LEVEL = "=1+1 <i>$2 & $3 _x_ #y"
TEXT = f"""title: '{TITLE}'
document_number: WP-007
effort: hooks
variables: {{area: {{}}, depth: {{type: continuous}}, bait: {{}}}}
text:
  discussion: See [the index](#table-index).
"""


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    home = tmp_path_factory.mktemp("study {a} é")
    sets = survey().replace({"area": {"East": LEVEL}})
    assert command("run", project(home, sets[sets["year"] != 2003], TEXT), "--out", home / "out") == 0
    return home


@pytest.fixture
def moved(made, tmp_path):
    return shutil.copytree(made, tmp_path / "elsewhere")


def test_users_text_prints_as_typed_and_code_is_hidden(made):
    for text in texts(made / "out"):
        assert TITLE in text
        assert LEVEL in text
        assert re.search(r"See Table \d\s?\.", text)
        assert "paper.write" not in text
        assert not re.search(r"\b(nan|None)\b", text)
    assert f"'{LEVEL}" in set(pd.read_csv(made / "out" / "sets.csv")["area"])


def test_the_pdf_is_tagged_with_bookmarks_title_language_and_alt_text(made):
    reader = PdfReader(made / "out" / "paper.pdf")
    root = reader.trailer["/Root"]
    assert (reader.metadata.title, root["/Lang"], root["/MarkInfo"]["/Marked"]) == (TITLE, "en-US", True)
    assert {"Abstract", "Methods", "Results", "References"} <= {
        item["/Title"] for item in reader.outline if not isinstance(item, list)
    }

    def tags(element):
        element = element.get_object()
        if isinstance(element, dict):
            yield element
        for child in (
            element
            if isinstance(element, list)
            else [element["/K"]]
            if isinstance(element, dict) and "/K" in element
            else []
        ):
            yield from tags(child)

    figures = [tag for tag in tags(root["/StructTreeRoot"]) if tag.get("/S") == "/Figure"]
    assert len(figures) == len(list((made / "out" / "figures").iterdir()))
    assert all(len(tag["/Alt"]) > 30 for tag in figures)
    assert all("WP-007" in page.extract_text() for page in reader.pages)


def test_the_html_is_one_offline_file(made):
    html = (made / "out" / "paper.html").read_text("utf-8")
    assert "<script" not in html
    assert {link[:5] for link in re.findall(r'(?:src|href)="([^#"][^"]*)"', html)} == {"data:"}
    assert set(re.findall(r'href="#([^"]+)"', html)) <= set(re.findall(r'id="([^"]+)"', html))
    assert html.count("<table") == len(list((made / "out" / "tables").iterdir()))
    assert '<nav aria-label="Table of contents">' in html


def test_word_has_native_equations_tables_captions_and_alt_text(made):
    xml = zipfile.ZipFile(made / "out" / "paper.docx").read("word/document.xml").decode()
    assert xml.count("<m:oMathPara>") == 8
    assert xml.count("<w:tbl>") == len(list((made / "out" / "tables").iterdir()))
    assert all(
        mark in xml
        for mark in ("SEQ Table", "SEQ Figure", '"Heading1"', '"Title"', "<w:tblHeader", 'descr="The standardized')
    )


def test_in_word_each_citation_is_a_field_that_shows_what_its_bookmark_holds(made):
    xml = zipfile.ZipFile(made / "out" / "paper.docx").read("word/document.xml").decode()
    fields = re.findall(r'w:instr=" REF _Ref(\d+) [^>]*>(.*?)</w:fldSimple>', xml)
    assert len(fields) >= xml.count(" SEQ ")
    for mark, shown in fields:
        held = re.search(rf'w:name="_Ref{mark}"\s*/>(.*?)<w:bookmarkEnd w:id="{mark}"', xml)[1]
        assert " SEQ " in held
        assert re.sub("<[^>]+>", "", held).split() == re.sub("<[^>]+>", "", shown).split()
    assert not re.search(r'w:anchor="(table|figure)-', xml)


def test_results_hold_their_provenance_and_agree_with_fit(made, tmp_path):
    results = json.loads((made / "out" / "results.json").read_bytes())
    checksum = hashlib.sha256((made / "sets.csv").read_bytes()).hexdigest()
    assert results["provenance"]["inputs"] == {"sets.csv": checksum}
    assert results["provenance"]["settings"]["alpha"] == 0.05
    assert checksum in texts(made / "out")[0]
    assert command("fit", made / "cod.yaml", "--out", tmp_path) == 0
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "index.csv"), pd.read_csv(made / "out" / "index.csv"))
    assert not [path for path, content in snapshot(made / "out").items() if made.parent.name.encode() in content]


def test_a_failed_run_keeps_the_paper_and_leaves_its_notebook(moved, capsys):
    before = snapshot(moved / "out")
    assert command("run", moved / "cod.yaml", "--out", moved / "out", "-p", "effort", "hoks") == 2
    said = capsys.readouterr().err
    assert "effort: there is no column 'hoks' in 'sets.csv'. Did you mean 'hooks'?" in said
    assert "Traceback" not in said
    after = snapshot(moved / "out")
    assert b"hoks" in after.pop(moved / "out" / "failed.ipynb")
    record = moved / "out" / ".cpue.json"  # It now lists failed.ipynb too.
    assert after | {record: b""} == before | {record: b""}


@pytest.mark.slow
def test_an_edit_reaches_every_format_after_the_folder_has_moved(moved, capsys):
    out = moved / "out"
    notebook = nbformat.read(out / "paper.ipynb", 4)
    notebook.cells[1].source += "\ndocument_number = 'WP-008'"
    for cell in notebook.cells:
        cell.source = cell.source.replace("# Parameters\n", "# Parameters\nalways = ['bait']\n").replace(
            "Catch rates of", "Said for our own"
        )
    place = next(number for number, cell in enumerate(notebook.cells) if cell.source == "## Acknowledgments")
    notebook.cells[place:place] = [
        new_markdown_cell(
            "#### Reviewer’s aside\nA <i>slanted</i> word, 5 m<sup>2</sup>, and\n\\begin{equation}\nq = a\n+ "
            "b\n\\end{equation}"
        ),
        new_code_cell("import pandas as pd\npd.DataFrame({'gear': ['Handline'], 'share': [0.8125]})"),
        new_code_cell("import matplotlib.pyplot as plt\nplt.plot([1, 3, 2])", metadata={"alt": "A line that peaks"}),
        new_code_cell(
            "ax = pd.Series([1, 2]).plot()\n"
            "own = paper.add(pd.DataFrame({'gear': ['Trap'], 'share': [0.4375]}), caption='Shares by gear.')\n"
            "paper.write(f\"Compare {own} with {paper.add(ax, caption='My own line.', alt='It rises.')}.\")"
        ),
    ]
    nbformat.write(notebook, out / "paper.ipynb")
    assert edits.out_of_step(notebook)
    (out / "paper.docx").write_bytes(b"tracked changes")

    assert command("render", out / "paper.ipynb", "--execute") == 0
    said = capsys.readouterr().err
    assert "skips a level" in said
    assert re.findall(r"`(\w+)` is set in both parameters cells", said) == ["document_number"]
    for text in texts(out):
        expected = ("for our own", "Reviewer’s aside", "A slanted word", "Handline", "0.8125", "(9)", "depth and bait")
        assert [words for words in expected if words not in text] == []
        number = re.search(r"Compare Table\s(\d+) with Figure\s\d", text)[1]
        assert re.search(rf"Table {number}\. Shares by gear\..*Trap\s*0\.438.*My own line\.", text)
    assert not (out / "figures" / "added-2.png").exists()
    assert 'alt="A line that peaks"' in (out / "paper.html").read_text("utf-8")
    assert "bait" in json.loads((out / "results.json").read_bytes())["analyses"]["main"]["binomial"]["terms"]
    assert "Bait" in next((out / "tables").glob("*coefficients.csv")).read_text("utf-8-sig")
    assert (out / "paper.edited-1.docx").read_bytes() == b"tracked changes"
    assert not edits.out_of_step(nbformat.read(out / "paper.ipynb", 4))

    edited = (out / "paper.ipynb").read_bytes()
    assert command("run", moved / "cod.yaml", "--out", out, "--force") == 0
    assert (out / "paper.edited-1.ipynb").read_bytes() == edited
    assert not (out / "figures" / "added-1.png").exists()


@pytest.mark.slow
def test_a_large_file_stays_beside_the_notebook_and_is_known_by_its_checksum(moved, monkeypatch, capsys):
    monkeypatch.setattr(stored_files, "LARGEST_PACKED", 5_000)
    notebook, table = moved / "out" / "paper.ipynb", moved / "out" / "sets.csv"
    before = table.read_bytes()
    assert command("render", notebook, "--execute") == 0
    assert "sets.csv" not in stored_files.stored_in(nbformat.read(notebook, 4))["files"]
    assert command("render", notebook) == 0
    assert table.read_bytes() == before
    assert "too large" not in capsys.readouterr().err
    table.write_text("edited")
    assert command("render", notebook) == 0
    assert "sets.csv is too large" in capsys.readouterr().err
    assert table.read_text() == "edited"


@pytest.mark.parametrize(
    ("line", "count"),
    [("effort = 'hours'", 1), ('effort = "hooks"', 0), ("effort = None", 0), ("alpha = 0.1", 0), ("%time", 0)],
)
def test_only_a_value_that_the_second_parameters_cell_replaces_is_warned_of(made, line, count):
    notebook = nbformat.read(made / "out" / "paper.ipynb", 4)
    notebook.cells[1].source += f"\n{line}"
    assert len(edits.overridden(notebook)) == count


def test_saving_a_notebook_unchanged_is_no_edit(made):
    notebook = nbformat.read(made / "out" / "paper.ipynb", 4)
    notebook.metadata.kernelspec.display_name = "Python 3 (ipykernel)"
    notebook.cells[3].metadata["collapsed"] = True
    notebook.cells.append(new_code_cell(""))
    assert not edits.is_edited(notebook)


@pytest.mark.slow
def test_nbconvert_knows_the_exporters(moved):
    subprocess.run(
        [sys.executable, "-m", "nbconvert", "--to", "cpue_pdf", "--output", "again", "paper.ipynb"],
        cwd=moved / "out",
        check=True,
    )
    assert pdf_text(moved / "out" / "again.pdf") == pdf_text(moved / "out" / "paper.pdf")


@pytest.mark.slow
def test_a_notebook_that_exits_early_is_a_failure(tmp_path):
    cells = [new_code_cell("", metadata={"tags": ["parameters"]}), new_code_cell("import sys; sys.exit(0)")]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "own.ipynb")
    assert command("run", project(tmp_path, survey(), "template: own.ipynb"), "--out", tmp_path / "out") == 1
    assert [path.name for path in (tmp_path / "out").glob("[!.]*")] == ["failed.ipynb"]


def papermill(tmp_path, *arguments):
    template, out = ROOT / "notebooks" / "survey.ipynb", tmp_path / "out.ipynb"
    line = [
        sys.executable,
        "-m",
        "papermill",
        template,
        out,
        "-f",
        PARAMETERS / "sharpnose_longline.yaml",
        "--cwd",
        PARAMETERS,
    ]
    return subprocess.run([*line, *arguments], capture_output=True, text=True, errors="replace", check=False)


@pytest.mark.slow
def test_plain_papermill_does_the_same_analysis_and_is_guarded(tmp_path):
    assert papermill(tmp_path).returncode == 0
    assert command("render", tmp_path / "out.ipynb") == 0
    assert command("fit", PARAMETERS / "sharpnose_longline.yaml", "--out", tmp_path / "fit") == 0
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "index.csv"), pd.read_csv(tmp_path / "fit" / "index.csv"))
    assert command("run", PARAMETERS / "sharpnose_longline.yaml", "--out", tmp_path / "run") == 0
    by_hand, by_run = pdf_text(tmp_path / "out.pdf"), pdf_text(tmp_path / "run" / "paper.pdf")
    assert "The data in this paper are simulated" in by_hand
    assert by_hand == by_run
    prose = [[cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "markdown"]
             for path in (tmp_path / "out.ipynb", tmp_path / "run" / "paper.ipynb")]  # fmt: skip
    assert prose[0] == prose[1]
    assert "Did you mean 'alpha'" in papermill(tmp_path, "-p", "alhpa", "0.1").stderr


def test_at_most_one_page_is_half_blank(made):
    assert len(half_blank(made / "out" / "paper.pdf")) <= 1


@pytest.mark.slow
def test_advice_is_beside_the_paper_and_not_in_it(tmp_path):
    sets = survey().rename(columns={"hooks": "n_<b>hooks"})
    sets.loc[sets["year"] == 2003, "catch"] *= np.arange(60) < 6
    text = "effort: '`n_<b>hooks`'\ntext: {discussion: Written.}\n"
    assert command("run", project(tmp_path, sets, text), "--out", tmp_path / "out") == 0
    page, paper = (tmp_path / "out" / "to_check.html").read_text("utf-8"), texts(tmp_path / "out")[1]
    advice = "Treat those years with care"
    assert advice in page and advice not in paper and "fewer than 5 positive sets were fitted in 2003" in paper
    assert "text.survey_design" in page and "text.discussion" not in page
    assert "labels.n_&lt;b&gt;hooks" in page

    path = tmp_path / "out" / "paper.ipynb"
    notebook = nbformat.read(path, 4)
    place = [cell.source for cell in notebook.cells].index("### Survey design")
    notebook.cells.insert(place + 1, nbformat.v4.new_markdown_cell("Stations were drawn at random."))
    nbformat.write(notebook, path)
    assert command("render", path) == 0
    assert "text.survey_design" not in (tmp_path / "out" / "to_check.html").read_text("utf-8")

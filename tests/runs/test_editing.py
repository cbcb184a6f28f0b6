"""A biologist's year with one paper: edit it, add to it, and bring in new data."""

import json
import re
import shutil

import nbformat
import pytest
from matplotlib.figure import Figure
from nbformat.v4 import new_markdown_cell, new_output

import cpue_lib as cpue
from cpue_lib.notebook.live import Values
from tests.support import ROOT, command, project, survey, texts

pytestmark = pytest.mark.slow
SETS = survey(years=7).replace({"area": {"East": "{{title}}", "West": "[@x]"}})
SETS["catch"] *= 1 + (SETS["year"] - 2001) // 2
KEYS = """species: '{{title}} [@x]'
effort: hooks
variables: {area: {}, depth: {type: continuous}}
bibliography: [refs.bib, more.ris, works.json]
text:
  discussion: |
    The series has {{n_years}}, and ended in 2006.

    ![Where we fished.](art/ground.png){#figure-ground}
"""
WORKS = {
    "refs.bib": "@article{x, author={Lo, N. C. H. and Jacobson, L. D. and Squire, J. L.}, year=1992, volume=49,\n"
    "title={Indices of relative abundance from fish spotter data}, journal={CJFAS}, pages={2515--2526}}\n"
    "@techreport{gulf, author={{Test Agency}}, title={Sharks of the Gulf of Mexico}, year=2020, institution={A lab}}",
    "more.ris": "TY  - BOOK\nID  - manual\nAU  - ICES\nPY  - 2001\nTI  - A manual of gear\nER  - \n",
    "works.json": '[{"id": "uncited", "type": "book", "title": "Never cited"}]',
}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    file = project(home, SETS[SETS["year"] < 2007], KEYS)
    for name, text in WORKS.items():
        (home / name).write_text(text)
    (home / "art").mkdir()
    Figure(figsize=(2, 1)).savefig(home / "art" / "ground.png")
    assert command("run", file, "--out", home / "out") == 0
    return home


@pytest.fixture
def home(made, tmp_path, capsys):
    capsys.readouterr()
    return shutil.copytree(made, tmp_path / "home")


class Editor:
    def __init__(self, path):
        self.path, self.notebook = path, nbformat.read(path, 4)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        nbformat.write(self.notebook, self.path)

    def place(self, words):
        return next(place for place, cell in enumerate(self.notebook.cells) if words in cell.source)

    def reword(self, old, new):
        cell = self.notebook.cells[self.place(old)]
        cell.source = cell.source.replace(old, new)

    def add(self, after, text):
        self.notebook.cells.insert(self.place(after) + 1, new_markdown_cell(text))


def test_the_notebook_reads_as_the_paper_with_no_kernel_and_no_trust(made):
    cells = nbformat.read(made / "out" / "paper.ipynb", 4).cells
    code = [cell for cell in cells if cell.cell_type == "code"]
    assert [cell.metadata.jupyter.source_hidden for cell in code] == [True] * 7
    steps = [output.data["text/plain"] for cell in code for output in cell.outputs]
    assert [text.partition(".")[0] for text in steps] == ["Settings", "Data", "Fit", "Checks"]
    assert steps[1] == "Data. 360 sets kept of 360 read, in 6 years."
    assert "kept of 360" not in texts(made / "out")[0]
    shown = [cell for cell in cells if cell.metadata.cpue.get("role") in ("table", "figure")]
    assert len(shown) + 1 == len([*(made / "out" / "tables").iterdir(), *(made / "out" / "figures").iterdir()])
    for cell in shown:
        assert cell.source.startswith("<table") or list(cell.attachments["figure.png"]) == ["image/png"]
        prose = [before for before in cells[: cells.index(cell)] if not before.metadata.cpue.get("role")]
        if cell.metadata.cpue["label"]:
            assert [f"(#{cell.id})" in before.source for before in prose].index(True) == len(prose) - 1


def test_users_text_is_no_name_and_no_citation(made):
    for text in texts(made / "out"):
        assert "Catch rates of {{title}} [@x] in the Test Survey" in text
        assert "Area: [@x], North, {{title}}" in text or "Area: North, [@x], {{title}}" in text
        assert "CJFAS" not in text


def test_the_manual_lists_every_name(made):
    manual = (ROOT / "docs" / "values.md").read_text("utf-8")
    names = json.loads((made / "out" / "paper.ipynb").read_bytes())["metadata"]["cpue"]["values"][""]
    assert set(Values({"": names}).names()) - set(re.findall(r"`(\w+)`", manual)) == set()


def test_edits_outlive_a_new_year_of_data(home, capsys):
    path = home / "out" / "paper.ipynb"
    with Editor(path) as editor:
        editor.reword("is called positive when", "counts as a success when")
        editor.reword("Index of abundance for", "Our yearly index for")
        del editor.notebook.cells[editor.place("The analysis was made with cpue")]
        editor.add("## Introduction", "The data now run to {{last_year}}.")
    before = path.read_bytes()
    SETS.to_csv(home / "sets.csv", index=False)
    assert command("run", home / "cod.yaml", "--out", home / "out") == 0
    said = capsys.readouterr().err
    assert "Kept your edits of the notebook's cells: 2 changed, 1 added and 1 deleted." in said
    assert re.search("typed number 2006 matched last_year, which is now “2007”.*and ended in 2006", said)
    assert said.count("Warning") == 1
    assert (home / "out" / "paper.edited-1.ipynb").read_bytes() == before
    documents = texts(home / "out")
    for text in documents:
        for words in ("counts as a success when", "Our yearly index for", "now run to 2007.", "series has 7 years"):
            assert words in text
        assert "The analysis was made with" not in text
        assert "2001–2006" not in text
    fresh = cpue.describe(cpue.fit(cpue.load(cpue.read_settings(home / "cod.yaml"))).analyses["main"])
    prose = " ".join(cell.source for cell in nbformat.read(path, 4).cells if cell.metadata.get("tags") is None)
    links = {name: text for text, name in re.findall(r"\[([^]]*)\]\(#value-(\w+)\)", prose)}
    assert len(links) > 25
    assert links == {name: str(getattr(fresh, name)) for name in links}

    before = path.read_bytes()
    assert command("run", home / "cod.yaml", "--out", home / "out") == 0
    assert path.read_bytes() == before
    assert texts(home / "out") == documents
    assert len(list((home / "out").glob("*edited*"))) == 1


def test_an_author_adds_exhibits_and_citations_on_a_machine_without_the_data(made, tmp_path, capsys):
    path = shutil.copy(made / "out" / "paper.ipynb", tmp_path / "paper.ipynb")
    shutil.copy(made / "art" / "ground.png", tmp_path / "map.png")
    with Editor(path) as editor:
        editor.add(
            "## Introduction",
            "See [it](#figure-x) and [Table 9](#table-gear) [@gulf, p. 3; @manual], as @x did [@nobody]. "
            "{{last_yaer}}\nis wrong. It was zero in {{zero_years}}. The end.\n\n"
            "![Our *own* map of {{last_year}}.](map.png){#figure-x}"
            "\n\n| Gear | Hooks |\n|---|--:|\n| Longline | {{n_sets}} |\nTable: The gear. {#table-gear}",
        )
        editor.reword("# Standardized index", "# A new index")
        editor.reword("I_y = c_y p_y", "I_y = p_y c_y")
        # Run All was pressed, and the data were not found.
        editor.notebook.cells[3].outputs = [new_output("error", ename="DataError", evalue="no file", traceback=[])]
    capsys.readouterr()
    assert command("render", path) == 0
    said = capsys.readouterr().err
    for words in ("key 'nobody'", "Did you mean 'last_year'", "zero_years has no value", "last complete run"):
        assert words in said
    assert said.count("Warning") == 4
    for text in texts(tmp_path):
        text = text.replace("\xa0", " ")
        assert re.search(
            r"See Figure 1 and Table 1 \(Test Agency 2020, p\. 3; ICES 2001\), as Lo et al\. \(1992\) did "
            r"\[@nobody\]\. \{\{last_yaer\}\} is wrong\. The end\.",
            text,
        )
        assert re.search(r"Table 1\. The gear\. Gear Hooks Longline 360 sets.*Table 2\. ", text)
        assert re.search(r"Figure 1\. Our own map of 2006\..*Figure 2\. .*Figure 6\. Where we fished", text)
        assert re.search(r"ICES\. 2001\. A manual.*CJFAS 49:2515–2526\..*Pennington.*of the Gulf of Mexico", text)
        assert text.count("fish spotter data") == 1
        assert "Never cited" not in text
        assert "Standardized index of abundance" not in text
    sources = " ".join(cell.source for cell in nbformat.read(path, 4).cells)
    assert "[Table\xa01](#table-gear)" in sources
    assert "[Table\xa02](#table-stations)" in sources
    assert (tmp_path / "results.json").read_bytes() == (made / "out" / "results.json").read_bytes()


def test_a_changed_parameter_file_is_never_ignored_in_silence(home, capsys):
    path, file = home / "out" / "paper.ipynb", home / "cod.yaml"
    with Editor(path) as editor:
        editor.reword("# Parameters\n", "# Parameters\nalpha = 0.2\nper = 10\n")
    file.write_text(file.read_text() + "per: 100\nlimit_multiplier: 1\n")
    assert command("render", path) == 0
    assert "cod.yaml has changed since this notebook was made" in capsys.readouterr().err
    assert command("run", file, "--out", home / "out") == 0
    said = capsys.readouterr().err
    assert re.search("Conflict. The parameter file changed .*per = 10”.*per = 100", said)
    assert "`alpha` is 0.2 in the notebook's cell of parameters" in said
    used = json.loads((home / "out" / "results.json").read_bytes())["provenance"]["settings"]
    assert (used["alpha"], used["per"], used["limit_multiplier"]) == (0.2, 100, 1)


def test_a_lab_rewords_a_template_without_python(home, capsys):
    with Editor(shutil.copy(ROOT / "notebooks" / "survey.ipynb", home / "lab.ipynb")) as editor:
        editor.reword("The index {{trend}}.", "Our lab saw {{n_positive}} catches. The count was {{yearly_fall}} down.")
        editor.reword("{{nominal_figure}} shows", "{{zone_map}} shows")
        editor.add("## Introduction", "The late series starts in {{late.first_year}}, and both end in {{last_year}}.")
    keys = ["-p", "template", "lab.ipynb", "-p", "analyses", "{all: {}, late: {filters: [year > 2002]}}"]
    assert command("run", home / "cod.yaml", "--out", home / "lab", *keys) == 0
    assert "Warning" not in capsys.readouterr().err
    caught = SETS.query("catch > 0 and year < 2007")
    for text in texts(home / "lab"):
        assert re.findall(r"Our lab saw (\d+) catches", text) == [str(len(caught)), str(sum(caught["year"] > 2002))]
        assert "The late series starts in 2003, and both end in 2006." in text
        assert "The count was" not in text
    assert not list((home / "lab" / "figures").glob("*nominal*"))


def test_a_broken_bibliography_is_named(home, capsys):
    (home / "refs.bib").write_text("@article{x,\n title = {no end")
    assert command("render", home / "out" / "paper.ipynb") == 2
    assert re.search("bibliography: refs.bib.* cannot be read as BibTeX", capsys.readouterr().err)

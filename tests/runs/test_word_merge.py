"""Co-authors edit the Word file, and their changes reach the notebook."""

import io
import random
import re
import shutil
import subprocess
import zipfile

import nbformat
import pytest
from docx.oxml.ns import qn
from PIL import Image

from cpue_lib.documents.coauthors.changes import changes_in, opened
from cpue_lib.documents.coauthors.reading import paragraphs_of
from cpue_lib.documents.coauthors.record import record_in
from cpue_lib.documents.coauthors.text import plain
from cpue_lib.documents.document import build
from cpue_lib.documents.word import to_word
from cpue_lib.notebook import cells
from cpue_lib.notebook.from_word import Returned, take
from cpue_lib.notebook.typeset import typeset
from tests.documents.coauthor import Coauthor, picture, text_of
from tests.support import ROOT, command, project, snapshot, survey, texts

pytestmark = pytest.mark.slow
SETS = survey(years=7)
KEYS = """effort: hooks
variables: {area: {}, depth: {type: continuous}}
bibliography: refs.bib
authors: [{name: First Author, affiliation: 1}, {name: Second Author, affiliation: 2}]
affiliations: [One lab, Another lab]
text:
  discussion: |
    The _series_ has {{n_years}} [@x], as <i>we</i> hoped.[^a] <!-- Ask the chief. --> See [the site](https://example.org/a)
    and `code`, with $x^2$ & 5 m<sup>2</sup> of net.

    - Gear was lost twice.
    - Crews were changed often.

    ![Where we fished in {{last_year}}.](ground.png){#figure-ground}

    [^a]: It began in {{first_year}} at sea.
"""
SOFFICE = shutil.which("soffice")


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    file = project(home, SETS[SETS["year"] < 2007], KEYS)
    (home / "refs.bib").write_text("@book{x, author={{Test Agency}}, title={A manual}, year=2020}")
    Image.new("RGB", (40, 40), "blue").save(home / "ground.png")
    assert command("run", file, "--out", home / "out") == 0
    return home


@pytest.fixture
def home(made, tmp_path, capsys):
    capsys.readouterr()
    return shutil.copytree(made, tmp_path / "home")


@pytest.fixture(params=[False, True], ids=["untracked", "tracked"])
def coauthor(made, request):
    return Coauthor((made / "out" / "paper.docx").read_bytes(), request.param)


class Merged:
    """The notebook after some Word files, without writing the documents."""

    def __init__(self, made, *contents):
        self.before = self.notebook = nbformat.read(made / "out" / "paper.ipynb", 4)
        self.account = []
        for content in contents:
            file = opened(content if isinstance(content, bytes) else content.content())
            returned = Returned("back.docx", changes_in(file, record_in(file), "back.docx"), {})
            self.notebook, account = take(self.notebook, returned, print)
            self.account += account
        self.notebook = typeset(self.notebook, made / "out", print)
        nbformat.validate(self.notebook)
        self.notes = [cell.metadata.cpue.says for cell in self.notebook.cells if cells.role(cell) == "note"]
        self.sources = [cell.source for cell in self.notebook.cells if cells.is_prose(cell)]
        self.changed = [source for source in self.sources if source not in [cell.source for cell in self.before.cells]]

    def source(self, words):
        (source,) = [source for source in self.sources if words in source]
        return source

    def printed(self):
        return paragraphs_of(opened(to_word(build(self.notebook, [ROOT]))))


def saved_by_libreoffice(content, folder):
    (folder / "given.docx").write_bytes(content)
    profile = f"-env:UserInstallation={(folder.parent / 'libreoffice').as_uri()}"
    options = ["--headless", "--convert-to", "docx:MS Word 2007 XML", "--outdir", folder / "saved"]
    subprocess.run([SOFFICE, profile, *options, folder / "given.docx"], check=True, capture_output=True)
    return (folder / "saved" / "given.docx").read_bytes()


def edit_much(coauthor):
    coauthor.replace("covered", "took in", "The analysis covered").replace("sets", "hauls", "360 sets, of which")
    coauthor.replace("Introduction", "Why we did this").replace("Index of abundance for", "Our index for")
    coauthor.append("A survey’s mean", " Costs rose by $5 & *more* [sic], as Table 1 shows.")
    coauthor.add(coauthor.add("A survey’s mean", "Caveats", "Heading 2"), "1. Nets tear.")
    coauthor.delete("The analysis was made with cpue").delete("Gear was lost twice")
    coauthor.replace("hoped", "feared").footnote("called positive", "Or successful.")
    coauthor.add(coauthor.add("Crews were changed", picture()), "Figure 9. Our new net.")
    for run in coauthor.runs("logit link"):
        run.italic = True
    coauthor.comment("each year", "Is *this* true?", "A <b>reviewer")


def assert_much_is_taken(merged):
    assert "took in [360](#value-n_sets~1of1) hauls, of which [" in merged.source("took in")
    assert "## Why we did this" in merged.sources
    assert re.match(r"\*\*\[Table.\d\]\(#table-index\)\.\*\* Our index for Cod", merged.source("Our index for"))
    place = merged.sources.index(merged.source("Costs rose"))
    assert merged.sources[place].endswith(
        " Costs rose by \\$5 \\& \\*more\\* \\[sic\\], as [Table\xa01](#table-stations) shows."
    )
    assert merged.sources[place + 1 : place + 3] == ["### Caveats", "1\\. Nets tear."]
    assert not re.search("was made with cpue and|Gear was lost", " ".join(merged.sources))
    assert merged.source("feared").startswith(
        "The *series* has [6 years](#value-n_years) [@x], as *we* feared.[^a] <!-- Ask the chief. --> See "
        "[the site](https://example.org/a)\nand `code`, with $x^2$ & 5 m<sup>2</sup> of net.\n\n- Crews were"
    )
    assert re.search(r"called positive(\[\^[\w-]+\]) when.*\n\n\1: Or successful\.$", merged.source("Or successful"))
    assert re.fullmatch(r"!\[Our new net\.\]\(attachment:\S+png\)\{#figure-\S+\}", merged.source("Our new net"))
    assert "through a *logit link*," in merged.source("logit link")
    assert merged.notes == ["Comment by A <b>reviewer on “each year”: “Is *this* true?”"]
    assert len(merged.changed) == 10


def test_every_kind_of_change_of_the_text_is_taken(made, coauthor):
    edit_much(coauthor)
    assert_much_is_taken(Merged(made, coauthor))


@pytest.mark.skipif(not SOFFICE, reason="LibreOffice is not installed")
def test_libreoffice_may_have_saved_the_file(made, coauthor, tmp_path):
    if coauthor.tracked:
        untouched = opened(saved_by_libreoffice(coauthor.content(), tmp_path))
        assert changes_in(untouched, record_in(untouched), "") == []
    edit_much(coauthor)
    assert_much_is_taken(Merged(made, saved_by_libreoffice(coauthor.content(), tmp_path)))


def test_a_changed_number_table_equation_or_citation_is_a_note(made, coauthor):
    coauthor.replace("360", "361", "The analysis covered").replace("covered", "took in", "The analysis covered")
    coauthor.replace("Of the 360 sets", "In the 12 areas").replace("Test Agency 2020", "Best Agency 2020")
    cell = coauthor.file.tables[1].cell(1, 1)
    was, cell.text = cell.text, "999"
    next(next(coauthor.file.element.iter(qn("m:oMathPara"))).iter(qn("m:t"))).text = "J"
    figure = coauthor.paragraph("Where we fished")._p.getprevious()
    figure.getparent().remove(figure)
    merged = Merged(made, coauthor)
    assert merged.changed == [merged.source("took in [360 sets](#value-n_sets)")]
    expected = [
        "a number.*covered 360 sets.*took in 361 sets", "an equation.*“I_y=c_yp_y.*“J_y=c_yp_y",
        "a number.*Of the 360 sets.*In the 12 areas", "a citation.*Best Agency",
        f"Table.*“{was}” became “999”", "deletes a figure",
    ]  # fmt: skip
    assert [sum(bool(re.search(words, note)) for note in merged.notes) for words in expected] == [1] * 6
    assert len(merged.notes) == 6


def test_paragraphs_may_be_split_joined_and_moved_and_keep_their_numbers_live(made, coauthor):
    coauthor.split("The analysis covered")
    coauthor.join("Each submodel was separately")
    moving = coauthor.paragraph("The data held")
    coauthor.add("A survey’s mean", text_of(moving._p).replace("held", "had"))
    moving._p.getparent().remove(moving._p)
    merged = Merged(made, coauthor)
    assert merged.notes == []
    assert "abundance.\n\nThe analysis covered [360 sets](#value-n_sets)" in merged.source("The analysis covered")
    after = merged.sources[merged.sources.index(merged.source("A survey’s mean")) + 1]
    assert after.startswith("The data had [360 sets](#value-n_read)")
    again = merged.printed()
    assert [plain(one.tokens) for one in again] == [plain(one.tokens) for one in paragraphs_of(coauthor.file)]
    file = opened(to_word(build(merged.notebook, [ROOT])))
    assert changes_in(file, record_in(file), "") == []


def test_the_cover_footnotes_own_captions_and_references_can_be_changed(made, coauthor):
    coauthor.replace("Standardized index", "A new index").replace("Second Author", "Other Author")
    coauthor.replace("Where we fished", "Where we set").replace("Pennington, M.", "Pennington, M. R.")
    notes = next(link.target_part for link in coauthor.file.part.rels.values() if link.reltype.endswith("/footnotes"))
    notes._blob = notes.blob.replace(b"at sea", b"on land", 1)
    merged = Merged(made, coauthor)
    assert merged.notes == []
    assert merged.source("A new index").startswith("# A new index of abundance")
    assert merged.source("Other Author") == "First Author<sup>1</sup> and Other Author<sup>2</sup>"
    assert merged.source("Where we set").endswith(
        "![Where we set in [2006](#value-last_year).](attachment:ground.png){#figure-ground}\n\n"
        "[^a]: It began in [2001](#value-first_year) on land."
    )
    assert "Pennington, M. R." in merged.source("Pennington, M.")


@pytest.mark.parametrize("seed", range(3))
def test_after_random_edits_the_paper_reads_as_the_coauthors_file(made, seed):
    rng, coauthor = random.Random(seed), Coauthor((made / "out" / "paper.docx").read_bytes(), seed % 2)
    prose = [
        one for one in coauthor.file.paragraphs if one.style.name in ("Body Text", "First Paragraph", "Image Caption")
    ]
    for paragraph in (one for one in prose if len(one.text) > 60):
        for _ in range(rng.randint(1, 3)):
            whole = text_of(paragraph._p)
            if not (words := list(re.finditer(r"(?<= )[a-z]{4,}(?= )", whole))):
                break
            word = rng.choice(words)
            new = rng.choice(["", "other", f"{word[0]} (truly)", "a_b*c", "naïve—“new” <words>"])
            coauthor.paragraph = lambda _, found=paragraph: found
            coauthor.replace(word[0], new, whole[word.start() :])
    merged = Merged(made, coauthor)
    assert merged.notes == [] and len(merged.changed) > 30
    assert [plain(one.tokens) for one in merged.printed()] == [
        plain(one.tokens) for one in paragraphs_of(coauthor.file)
    ]
    links = (
        " ".join(cell.source for cell in one.cells if cells.is_prose(cell)) for one in (merged.before, merged.notebook)
    )
    before, after = (set(re.findall(r"\]\(#([^~)]*)", text)) for text in links)
    assert before == after


def test_copies_merge_one_after_another_and_a_conflict_is_a_note(made):
    first, second = (Coauthor((made / "out" / "paper.docx").read_bytes()) for _ in range(2))
    first.replace("covered", "took in", "The analysis covered").append("A survey’s mean", " One says so.")
    second.replace("covered", "spanned", "The analysis covered").append("A survey’s mean", " Two agrees.")
    first.add("Methods", "We went to sea.")
    merged = Merged(made, first, second, first)
    assert merged.source("One says so").count("so.") == 1 and "Two agrees." in merged.source("One says so")
    assert "took in" in merged.source("The analysis took") and merged.source("We went to sea.")
    assert [bool(re.match("Conflict.*The analysis spanned 360 sets", note)) for note in merged.notes] == [True]


def test_a_copy_from_an_earlier_run_merges_and_its_changes_outlive_a_stale_save(home, capsys):
    out, notebook = home / "out", home / "out" / "paper.ipynb"
    coauthor = Coauthor((out / "paper.docx").read_bytes(), tracked=True)
    edit_much(coauthor)
    coauthor.append("Catch rates of", " Sampling ended in 2006.")
    (out / "paper.docx").write_bytes(coauthor.content())
    SETS.to_csv(home / "sets.csv", index=False)
    assert command("run", home / "cod.yaml", "--out", out) == 0
    assert f"use `cpue merge {out / 'paper.edited-1.docx'} {notebook}`" in capsys.readouterr().err
    before = notebook.read_bytes()
    assert command("merge", out / "paper.edited-1.docx") == 0
    said = capsys.readouterr()
    assert "Reworded to “The analysis took in" in said.out and "Deleted “This paper rests" in said.out
    assert "The typed number 2006 matched" in said.err and "Conflict" not in said.err
    assert (out / "paper.edited-1.ipynb").read_bytes() == before
    assert "Is *this* true?" in (out / "to_check.html").read_text("utf-8")
    for text in texts(out):
        assert (
            "took in 420 hauls" in text and "Our new net." in text and "2001–2006" not in text and "true?" not in text
        )

    done = snapshot(out)
    for file in ("paper.edited-1.docx", "paper.docx"):
        assert command("merge", out / file) == 0
        assert "Nothing was written" in capsys.readouterr().out and snapshot(out) == done

    notebook.write_bytes(before.replace(b"Year was always kept.", b"Year stayed.", 1))
    assert command("render", notebook) == 0
    assert "took in 420 hauls" in texts(out)[0] and "Year stayed." in texts(out)[0]
    notebook.write_bytes(before)
    assert command("render", notebook) == 0
    assert "from before the merge" in capsys.readouterr().err and "took in" not in texts(out)[0]


def without_record(content):
    stripped = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as given, zipfile.ZipFile(stripped, "w") as file:
        for name in given.namelist():
            file.writestr(name, b"<empty/>" if name == "customXml/item1.xml" else given.read(name))
    return stripped.getvalue()


def test_a_file_with_no_record_never_brings_back_old_words(home, capsys):
    out, file = home / "out", home / "back.docx"
    coauthor = Coauthor(without_record((out / "paper.docx").read_bytes()))
    file.write_bytes(coauthor.replace("Introduction", "Preface").content())
    assert command("merge", file, out / "paper.ipynb") == 0
    assert "Preface" in texts(out)[0]
    (out / "paper.ipynb").write_bytes(
        (out / "paper.ipynb").read_bytes().replace(b"Year was always kept", b"Year stayed", 1)
    )
    coauthor.tracked = True
    file.write_bytes(coauthor.replace("called positive", "a success").content())
    assert command("merge", file, out / "paper.ipynb") == 0
    assert "a success when" in texts(out)[0] and "Year stayed" in texts(out)[0]
    assert "differs from the notebook in 1 paragraph" in capsys.readouterr().err


def test_a_wrong_file_is_refused_and_changes_nothing(home, capsys):
    out, file = home / "out", home / "back.docx"
    notebook = nbformat.read(out / "paper.ipynb", 4)
    notebook.metadata.cpue["values"][""]["species"] = "Hake"
    before = snapshot(out)
    for content, words in [(b"not a zip", "not a Word file"), (to_word(build(notebook, [out])), "the paper on Hake")]:
        file.write_bytes(content)
        assert command("merge", file, out / "paper.ipynb") == 2
        assert words in capsys.readouterr().err and snapshot(out) == before

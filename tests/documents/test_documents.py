import io
import zipfile
from symtable import symtable

import nbformat
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from pypdf import PdfReader

from cpue_lib import resources
from cpue_lib.documents.exporters import export
from cpue_lib.notebook import outputs
from cpue_lib.paper.blocks import Link, Row, Table
from cpue_lib.runs.templates import shipped
from cpue_lib.settings.indices_keys import INDICES_KEYS
from cpue_lib.settings.kinds import KINDS
from cpue_lib.settings.schema import Settings
from cpue_lib.wording.text import escape
from tests.support import pdf_text


def documents(folder, *cells):
    files, warnings = export(new_notebook(cells=[new_markdown_cell("## Start"), *cells]), folder, "p")
    return files["p.html"].decode(), io.BytesIO(files["p.pdf"]), zipfile.ZipFile(io.BytesIO(files["p.docx"])), warnings


def shown(table):
    made = [
        new_output("display_data", bundle, metadata=meta)
        for bundle, meta in outputs.exhibit(table, "table-t", "Table 1")
    ]
    return new_code_cell("", outputs=made)


AWKWARD = [
    "- a",
    "= b",
    "1. c",
    "+ d",
    "/ e: f",
    "#let x = 1",
    "a // b",
    "@ref <lab>",
    "$x$ \\ y",
    "a -- b ... ~c",
    '"q" `r`',
    "![a](b)",
    "&amp;",
]


def test_text_stays_text_in_prose_and_cells(tmp_path):
    table = Table("t", "Caption", [["Name", "n"]], [Row([text, "1"]) for text in AWKWARD], pd.DataFrame(), "lr")
    prose = [new_markdown_cell(wrap(text)) for text in AWKWARD for wrap in (escape, "`` {} ``".format)]
    printed = pdf_text(documents(tmp_path, *prose, shown(table))[1])
    assert [printed.count(text) for text in AWKWARD] == [3] * len(AWKWARD)


def test_markdown_cannot_run_or_fetch(tmp_path):
    (tmp_path / "note.txt").write_text("PRIVATE")
    (tmp_path / "active.svg").write_text('<svg xmlns="http://www.w3.org/2000/svg"><script>1</script></svg>')
    markdown = (
        '<script>alert(1)</script>\n\n<b onclick="x()">bold</b> [link](javascript:alert(1))\n\n'
        '```{=typst}\n#panic("ran")\n```\n\n`#panic("ran")`{=typst} $\\text{" #panic("ran") "}$ '
        "$\\operatorname{#panic()}$\n\n"
        "![remote](https://example.invalid/a.png) ![file](note.txt) ![active](active.svg)\n\n"
        '<iframe src="https://example.invalid"></iframe>'
    )
    html, pdf, word, warnings = documents(tmp_path, new_markdown_cell(markdown))
    assert not [
        mark for mark in ("<script", "<iframe", "<img", "onclick", 'href="javascript', "PRIVATE") if mark in html
    ]
    assert '#panic("ran")' in pdf_text(pdf)
    assert not [name for name in word.namelist() if "media" in name]
    assert sum("is left out" in warning for warning in warnings) == 3


def test_ordinary_markdown_and_images(tmp_path):
    from matplotlib.figure import Figure

    Figure(figsize=(1, 1)).savefig(tmp_path / "my gear.png")
    markdown = (
        "![A longline](<my gear.png>)\n\n| a | b |\n|---|--:|\n| *x* | $y_1$ |\n\n> quoted[^1]\n\n1. one\n   "
        "- two\n\n---\n\n"
        "[site](https://example.org) line<br>break\n\n$$\nx = 1\n- y\n$$\n\n[^1]: The footnote.\n"
    )
    html, pdf, word, warnings = documents(tmp_path, new_markdown_cell(markdown))
    assert warnings == []
    assert all(
        mark in html
        for mark in ('alt="A longline"', "<table", "<blockquote>", 'href="https://example.org"', 'display="block"')
    )
    assert "The footnote." in pdf_text(pdf)
    assert 'descr="A longline"' in word.read("word/document.xml").decode()


def test_latex_references_print_the_equations_number(tmp_path):
    markdown = (
        r"\begin{equation}a = 1\end{equation} \begin{equation}b = 2 \label{eq:b}\end{equation}"
        r" See \eqref{eq:b}, $\eqref{eq:b}$, \ref{eq:b}, `\ref{eq:b}` and \ref{lost}."
    )
    _, pdf, _, warnings = documents(tmp_path, new_markdown_cell(markdown))
    assert r"See (2), (2), 2, \ref{eq:b} and ?." in pdf_text(pdf)
    assert [warning[:29] for warning in warnings] == ["The link to '#equation-lost' "]


def test_word_raises_a_bracketed_group_and_not_its_last_bracket(tmp_path):
    word = documents(tmp_path, new_markdown_cell(r"$[p (1 - p)]^2 + (m + 1)^k + \left(a\right)^2$"))[2]
    assert word.read("word/document.xml").decode().count("<m:sSup><m:e><m:d>") == 3


def test_a_long_link_wraps_within_its_column(tmp_path):
    name = "rougheye_blackspotted_rockfish_complex" * 2
    rows = [Row([Link.to("a.html", name), "many words " * 30])]
    pdf = documents(tmp_path, shown(Table("t", "Caption", [["Run", "Terms"]], rows, pd.DataFrame(), "ll")))[1]
    assert name not in pdf_text(pdf)
    assert name in pdf_text(pdf).replace(" ", "")


def test_a_missing_glyph_and_a_broken_link_give_warnings_and_a_pdf(tmp_path):
    _, pdf, _, warnings = documents(tmp_path, new_markdown_cell("Odd \U00013460 sign; see [it](#table-none)."))
    assert "Odd □ sign" in pdf_text(pdf)
    assert [warning[:11] for warning in warnings] == ["The link to", "No font has"]


@pytest.mark.parametrize(("columns", "turned"), [(6, False), (12, True), (40, True)])
def test_wide_tables_turn_or_split_and_long_ones_repeat_their_header(tmp_path, columns, turned):
    names = [f"Col{number:02}" for number in range(columns)]
    rows = [Row([f"r{line}", *(f"{line + 10}.{number:06}" for number in range(columns))]) for line in range(70)]
    table = Table("t", "Caption", [["Stub", *names]], rows, pd.DataFrame(), "l" + "r" * columns)
    pages = [page for page in PdfReader(documents(tmp_path, shown(table))[1]).pages if ".0000" in page.extract_text()]
    assert len(pages) > 1
    assert all(
        "Stub" in page.extract_text() and (page.mediabox.width > page.mediabox.height) == turned for page in pages
    )
    printed = set(" ".join(page.extract_text() for page in pages).split())
    assert {cell for row in rows for cell in row.cells} <= printed


@pytest.mark.parametrize("name", KINDS)
def test_a_template_lists_every_key_and_never_reuses_one(name):
    assert resources.template(name).read_text("utf-8") == shipped(name), "run python -m cpue_lib.runs.templates"
    notebook = nbformat.read(resources.template(name), 4)
    (parameters,) = [cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", [])]
    keys = Settings.model_fields if KINDS[name].fits_sets else INDICES_KEYS
    assert set(compile(parameters.source, "", "exec").co_names) == {*keys, "parameter_file"}
    others = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code" and cell is not parameters)
    assigned = {symbol.get_name() for symbol in symtable(others, "", "exec").get_symbols() if symbol.is_assigned()}
    assert assigned & set(keys) == set()

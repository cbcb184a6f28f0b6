"""Where pages end, and where the summary stands."""

import io
import re

import docx
import numpy as np
import pandas as pd
import pytest
from nbformat.v4 import new_markdown_cell, new_notebook
from pypdf import PdfReader

from cpue_lib.documents.document import build
from cpue_lib.documents.html import to_html
from cpue_lib.documents.pdf import to_pdf
from cpue_lib.documents.typst_markup import Markup
from cpue_lib.documents.word import to_word
from cpue_lib.notebook import outputs
from cpue_lib.paper.blocks import Row, Table
from tests.documents.fill import fills, half_blank

SENTENCE = "The catch rate of the survey rose in some years and fell in others, as it does. "


def cell(text="", **ours):
    return new_markdown_cell(text, metadata={"cpue": ours})


def figure(name, inches, label="Figure 0"):
    drawing = f'<svg xmlns="http://www.w3.org/2000/svg" width="468pt" height="{72 * inches}pt"/>'
    anchor = f"figure-{name}"
    return [
        cell(role="figure", key=anchor, anchor=anchor, label=label, alt="A plot", image={"image/svg+xml": drawing}),
        cell(f"Caption of {name}. {SENTENCE * 2}", role="caption", anchor=anchor),
    ]


def table(name, rows, columns=3):
    lines = [Row([(f"Group of {name}", columns)], "heading")]
    lines += [Row([f"{name}r{line}", *["12.345678"] * (columns - 1)]) for line in range(rows)]
    made = Table(name, "", [["Stub"] * columns], lines, pd.DataFrame(), "l" * columns)
    content = outputs.exhibit_data(made, f"table-{name}", "Table 0")
    return [
        cell(f"Caption of {name}. {SENTENCE}", role="caption", anchor=content["anchor"]),
        cell(role="table", key=name, **content),
    ]


def document(tmp_path, *cells):
    made = build(new_notebook(cells=list(cells)), [tmp_path])
    assert made.warnings == []
    return made


def pages(pdf):
    return [" ".join(page.extract_text().split()) for page in PdfReader(pdf).pages]


def test_fill_is_measured_to_the_last_caption(tmp_path):
    short, tall = (fills(io.BytesIO(to_pdf(document(tmp_path, *figure("a", inches)))))[0] for inches in (2, 6.6))
    assert tall - short == pytest.approx(4.6 / 9.2, abs=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_pages_are_filled_whatever_the_sizes_of_the_exhibits(tmp_path, seed):
    rng, cells, names = np.random.default_rng(seed), [], []
    for section in ("Main", "Appendix"):
        cells += [cell(f"## {section}"), cell(SENTENCE * rng.integers(5, 70)), cell(f"## {section} tables")]
        for _ in range(4):
            names.append(f"t{len(names)}")
            cells += table(names[-1], rng.integers(3, 50))
        cells.append(cell(f"## {section} figures"))
        for _ in range(4):
            names.append(f"f{len(names)}")
            cells += figure(names[-1], rng.uniform(2.5, 7.6))
    pdf = io.BytesIO(to_pdf(document(tmp_path, *cells)))
    assert len(half_blank(pdf)) <= 1
    printed = pages(pdf)
    assert re.findall(r"Caption of (\w+)", " ".join(printed)) == names
    for text in printed:
        assert all(f"{name}r1 " in text for name in re.findall(r"Caption of (t\d+)", text))
        assert not re.search(r"(tables|figures) \d+$", text)


def test_a_short_wide_table_is_split_and_turns_no_page(tmp_path):
    pdf = io.BytesIO(to_pdf(document(tmp_path, cell("## Tables"), *table("t", 4, 14))))
    (page,) = PdfReader(pdf).pages
    assert page.mediabox.width < page.mediabox.height
    assert page.extract_text().count("12.345678") == 4 * 13


def with_summary(tmp_path, abstract, summary):
    return document(
        tmp_path,
        cell("# A title", role="cover", line="title"),
        cell(SENTENCE * 25, role="cover", line="notice"),
        *(cell(text) for text in ("## Abstract", SENTENCE * abstract, "## Summary for the review panel")),
        *figure("summary", 1.9, label=""),
        *(cell(text) for text in (SENTENCE * summary + "Decide.", "## Introduction", SENTENCE * 60, "## Figures")),
        *figure("index", 3),
    )


@pytest.mark.parametrize(("abstract", "summary", "places"), [(10, 10, [1, 1]), (20, 30, [0, 1]), (50, 30, [1, 2])])
def test_the_summary_keeps_to_one_page_with_no_half_blank_one_beside_it(tmp_path, abstract, summary, places):
    pdf = io.BytesIO(to_pdf(with_summary(tmp_path, abstract, summary)))
    printed = pages(pdf)
    marks = ("Abstract", "Summary for the review panel", "Caption of summary", "Decide.")
    assert [next(n for n, text in enumerate(printed) if mark in text) for mark in marks] == [*places, *places[1:] * 2]
    assert half_blank(pdf) == []
    assert re.findall(r"Figure \d+\. Caption of (\w+)|Figure 2", " ".join(printed)) == ["index"]


def test_word_keeps_the_summary_together(tmp_path):
    paragraphs = docx.Document(io.BytesIO(to_word(with_summary(tmp_path, 10, 10)))).paragraphs
    kept = [paragraph.text[:18] for paragraph in paragraphs if paragraph.paragraph_format.keep_with_next]
    assert kept == ["Summary for the re", "", "Caption of summary"]


def test_html_lists_its_sections_and_lets_a_group_heading_span_its_table(tmp_path):
    html = to_html(document(tmp_path, cell("## Results"), cell("### Tables"), *table("t", 2)))
    assert re.findall(r'href="#(\w+)"', html.partition("<nav")[2].partition("</nav>")[0]) == ["results", "tables"]
    assert re.search(r'colspan="3"[^>]*>Group\sof\st', html)


def test_pages_are_numbered_in_order_however_many_passes_the_layout_needs(tmp_path, monkeypatch):
    # Each run that is planned takes a pass, so six are more than Typst makes.
    monkeypatch.setattr(Markup._flow, "__defaults__", (6,))
    rng, cells = np.random.default_rng(1), []
    for run in "abcdef":
        cells.append(cell(SENTENCE * int(rng.integers(5, 40))))
        cells += [made for number in range(3) for made in figure(f"{run}{number}", rng.uniform(1, 4))]
    printed = pages(io.BytesIO(to_pdf(document(tmp_path, *cells))))
    assert [text.split()[-1] for text in printed] == [str(number + 1) for number in range(len(printed))]

"""The look of the Word file. It is set through styles, so that a co-author's additions match."""

from typing import Any

from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Inches, Pt, RGBColor

from cpue_lib.documents.document import Document
from cpue_lib.documents.sections import SUMMARY
from cpue_lib.wording.text import slug

FONT = "Times New Roman"
OF_CLASS = {
    "title": "Title", "title-again": "Opening Title", "authors": "Author", "affiliations": "Affiliation",
    "identity": "Date", "simulated": "Simulated Data", "notice": "Notice", "citation": "Citation",
    "references": "Bibliography",
}  # fmt: skip
# Size, space before and space after in points; then b for bold, i for italic, c for centered and k for keep with next.
_LOOKS = {
    "Normal": (11, 0, 0, ""), "Body Text": (11, 0, 8, ""), "First Paragraph": (11, 0, 8, ""), "Compact": (11, 0, 3, ""),
    "Heading 1": (13, 16, 6, "bk"), "Heading 2": (11, 12, 4, "bk"), "Heading 3": (11, 10, 4, "bik"),
    "Heading 4": (11, 8, 4, "ik"), "Heading 5": (11, 8, 4, "ik"),
    "Title": (20, 90, 36, "bc"), "Opening Title": (14, 0, 10, "bc"), "Author": (12, 0, 10, "c"),
    "Date": (12, 0, 6, "c"),
    "Affiliation": (9.5, 0, 3, "c"), "Simulated Data": (11, 36, 0, "bc"),
    "Notice": (10.5, 130, 12, "i"),
    "Citation": (10.5, 0, 0, ""), "Bibliography": (11, 0, 6, ""), "Figure": (11, 12, 3, "ck"),
    "Image Caption": (10, 0, 14, ""), "Table Caption": (10, 10, 4, "k"), "Table Text": (9, 1, 1, ""),
    "Table Small": (8, 1, 1, ""), "Header": (9, 0, 0, ""), "Footer": (9, 0, 0, "c"),
}  # fmt: skip
_SHORT_TABLE = 10
_W = nsdecls("w")
_RULE = 'w:val="single" w:sz="6" w:space="0" w:color="000000"'


def section_end(turned: bool) -> str:
    size = 'w:w="15840" w:h="12240" w:orient="landscape"' if turned else 'w:w="12240" w:h="15840"'
    return f"<w:p><w:pPr><w:sectPr><w:pgSz {size}/></w:sectPr></w:pPr></w:p>"


def apply(file: Any, document: Document, widths: list[list[float]], abstract_on_cover: bool) -> None:
    _set_styles(file)
    for table, table_widths in zip(file.tables, widths, strict=True):
        _set_widths(table, table_widths)
    _keep_summary_together(file)
    if abstract_on_cover:
        file.styles["Title"].paragraph_format.space_before = file.styles["Notice"].paragraph_format.space_before = Pt(8)
        file.styles["Title"].paragraph_format.space_after = Pt(14)
        file.styles["Simulated Data"].paragraph_format.space_before = Pt(8)
    _set_pages(file, document.cover.get("document_number", ""), has_cover=bool(document.front))
    # Word allows no more than this in a property.
    file.core_properties.title = document.title[:255]
    file.core_properties.author = "; ".join(name for name, _ in document.cover.get("authors", []))[:255]


def _keep_summary_together(file: Any) -> None:
    held: list[Any] = []
    for element in file.element.body:
        if element.tag == qn("w:p") and element.style == "Heading1":
            if held:
                break
            held += [element] if slug(element.text) == SUMMARY else []
        elif held:
            held += element.iter(qn("w:p"))
    for paragraph in held[:-1]:
        paragraph.get_or_add_pPr().keepNext_val = True


def _set_styles(file: Any) -> None:
    known = {style.name.casefold(): style for style in file.styles}
    for name, (size, before, after, marks) in _LOOKS.items():
        style = known.get(name.casefold()) or file.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        # A theme font would win over the named one.
        for fonts in list(style.element.iter(qn("w:rFonts"))):
            fonts.getparent().remove(fonts)
        font, spacing = style.font, style.paragraph_format
        font.name, font.size, font.bold, font.italic = FONT, Pt(size), "b" in marks, "i" in marks
        font.color.rgb = RGBColor(0, 0, 0)
        spacing.space_before, spacing.space_after, spacing.keep_with_next = Pt(before), Pt(after), "k" in marks
        spacing.alignment = WD_ALIGN_PARAGRAPH.CENTER if "c" in marks else WD_ALIGN_PARAGRAPH.LEFT
    references = known["bibliography"].paragraph_format
    references.left_indent, references.first_line_indent = Inches(0.3), Inches(-0.3)
    known["verbatim char"].font.size = Pt(9)
    known["hyperlink"].font.color.rgb = RGBColor(0x00, 0x4A, 0x75)
    table = known["table"].element.find(qn("w:tblPr"))
    margins = table.find(qn("w:tblCellMar"))
    margins.addprevious(parse_xml(f"<w:tblBorders {_W}><w:top {_RULE}/><w:bottom {_RULE}/></w:tblBorders>"))
    for side in ("left", "right"):
        margins.find(qn(f"w:{side}")).set(qn("w:w"), "50")


def _set_widths(table: Any, widths: list[float]) -> None:
    table.autofit = False
    for row in table._tbl.tr_lst:
        row.get_or_add_trPr().insert(0, parse_xml(f"<w:cantSplit {_W}/>"))
    # A short table stays in one piece, and a long one leaves no row alone at either end.
    rows = table._tbl.tr_lst
    for row in rows[:-1] if len(rows) <= _SHORT_TABLE else (*rows[:3], *rows[-3:-1]):
        for paragraph in row.iter(qn("w:p")):
            paragraph.get_or_add_pPr().keepNext_val = True
    for column, width in zip(table.columns, widths, strict=True):
        column.width = Pt(width)
    total = table._tbl.tblPr.find(qn("w:tblW"))
    total.set(qn("w:type"), "dxa")
    total.set(qn("w:w"), str(round(20 * sum(widths))))


def _set_pages(file: Any, number: str, has_cover: bool) -> None:
    for section in file.sections:
        section.page_width, section.page_height = section.page_width or Inches(8.5), section.page_height or Inches(11)
        section.left_margin = section.right_margin = section.top_margin = section.bottom_margin = Inches(1)
        section.header_distance = section.footer_distance = Inches(0.5)
        section.gutter = 0
    first = file.sections[0]
    first.different_first_page_header_footer = has_cover
    header = first.header.paragraphs[0]
    header.text, header.alignment = number, WD_ALIGN_PARAGRAPH.RIGHT
    first.footer.paragraphs[0]._p.append(
        parse_xml(f'<w:fldSimple {_W} w:instr=" PAGE "><w:r><w:t>2</w:t></w:r></w:fldSimple>')
    )

"""Edit a Word file as Word does: in runs that split words, with or without tracked changes."""

import io
import re
from copy import deepcopy

import docx
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.text.paragraph import Paragraph
from docx.text.run import Run
from PIL import Image


def picture(color="red", kind="PNG"):
    content = io.BytesIO()
    Image.new("RGB", (60, 20), color).save(content, kind)
    return io.BytesIO(content.getvalue())


def text_of(element):
    return "".join(text.text or "" for text in element.iter(qn("w:t"))).replace("\xa0", " ")


class Coauthor:
    def __init__(self, content, tracked=False):
        self.file, self.tracked, self.marks = docx.Document(io.BytesIO(content)), tracked, 1000

    def content(self):
        saved = io.BytesIO()
        self.file.save(saved)
        return saved.getvalue()

    def paragraph(self, words):
        return next(one for one in self.file.paragraphs if words in text_of(one._p))

    def _change(self, kind):
        self.marks += 1
        return OxmlElement(f"w:{kind}", {qn("w:id"): str(self.marks), qn("w:author"): "Reviewer"})

    def _track(self, run, kind):
        if self.tracked:
            run.addprevious(change := self._change(kind))
            change.append(run)
            for text in run.findall(qn("w:t")) if kind == "del" else []:
                text.tag = qn("w:delText")
        elif kind == "del":
            run.getparent().remove(run)

    def _track_end(self, paragraph, kind):
        properties = paragraph._p.get_or_add_pPr()
        properties.append(mark := OxmlElement("w:rPr"))
        mark.append(self._change(kind))

    def runs(self, words, within=None):
        """Split a paragraph into a run for each letter, and return those of these words."""
        paragraph = self.paragraph(within or words)
        for run in [run for run in paragraph._p.iter(qn("w:r")) if len(text_of(run)) > 1]:
            for letter in run.text:
                run.addprevious(twin := deepcopy(run))
                twin.text = letter
            run.getparent().remove(run)
        letters = [run for run in paragraph._p.iter(qn("w:r")) if text_of(run)]
        whole = text_of(paragraph._p)
        start = whole.index(words, whole.index(within or words))
        return [Run(run, paragraph) for run in letters[start : start + len(words)]]

    def replace(self, old, new, within=None):
        runs = self.runs(old, within)
        if new:
            runs[0]._r.addprevious(typed := deepcopy(runs[0]._r))
            typed.text = new
            self._track(typed, "ins")
        for run in runs:
            self._track(run._r, "del")
        return self

    def append(self, within, text):
        self._track(self.paragraph(within).add_run(text)._r, "ins")
        return self

    def add(self, after, text, style=None):
        before = self.paragraph(after) if isinstance(after, str) else after
        before._p.addnext(element := OxmlElement("w:p"))
        new = Paragraph(element, before._parent)
        new.style = style or "Body Text"
        if isinstance(text, str):
            self._track(new.add_run(text)._r, "ins")
        else:
            (run := new.add_run()).add_picture(text)
            self._track(run._r, "ins")
        if self.tracked:
            self._track_end(new, "ins")
        return new

    def delete(self, words):
        paragraph = self.paragraph(words)
        if self.tracked:
            for run in list(paragraph._p.iter(qn("w:r"))):
                self._track(run, "del")
            self._track_end(paragraph, "del")
        else:
            paragraph._p.getparent().remove(paragraph._p)
        return self

    def join(self, first):
        paragraph = self.paragraph(first)
        paragraph.add_run(" ")
        if self.tracked:
            self._track_end(paragraph, "del")
        else:
            following = next(paragraph._p.itersiblings(qn("w:p")))
            paragraph._p.extend(child for child in list(following) if child.tag != qn("w:pPr"))
            following.getparent().remove(following)

    def split(self, before):
        first = self.runs(before)[0]
        new = self.add(first._parent, "")
        new._p.extend([first._r, *first._r.itersiblings()])

    def comment(self, words, text, author="Reviewer"):
        self.file.add_comment(self.runs(words), text, author)

    def footnote(self, after, text):
        part = next(link.target_part for link in self.file.part.rels.values() if link.reltype.endswith("/footnotes"))
        note = f'<w:footnote w:id="1"><w:p><w:r><w:footnoteRef/></w:r><w:r><w:t>{text}</w:t></w:r></w:p></w:footnote>'
        # LibreOffice takes footnotes in the order of their ids, so this serves for a paper's first.
        part._blob = re.sub(rb"(?=<w:footnote w:id=|</w:footnotes>)", note.encode(), part.blob, count=1)
        self.runs(after)[-1]._r.addnext(run := OxmlElement("w:r"))
        run.append(OxmlElement("w:footnoteReference", {qn("w:id"): "1"}))

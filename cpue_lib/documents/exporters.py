"""The nbconvert exporters. They share one Document through `resources`, so a notebook is read once for all formats."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

from nbconvert.exporters import Exporter
from traitlets import default

from cpue_lib.documents.document import Document, build
from cpue_lib.documents.html import to_html
from cpue_lib.documents.pandoc import attr, div, node, para, words
from cpue_lib.documents.pdf import to_pdf
from cpue_lib.documents.word import to_word
from cpue_lib.notebook.cells import cpue_metadata
from cpue_lib.notebook.edits import out_of_step
from cpue_lib.notebook.latest import Latest
from cpue_lib.notebook.typeset import folders_of, typeset
from cpue_lib.wording.text import count


class PaperExporter(Exporter):
    suffix = ""

    @default("file_extension")
    def _suffix(self) -> str:
        return self.suffix

    @default("default_preprocessors")
    def _no_preprocessors(self) -> list[str]:
        return []

    def write(self, document: Document) -> str | bytes:
        raise NotImplementedError

    def from_notebook_node(self, nb: Any, resources: Any = None, **_: Any) -> tuple[Any, dict[str, Any]]:
        resources = self._init_resources(resources)
        if "cpue_document" in resources:
            return self.write(resources["cpue_document"]), resources
        folder = Path(resources["metadata"].get("path") or ".")
        warnings: list[str] = []
        if resources["metadata"].get("path") is not None:
            nb = Latest.of(folder / f"{resources['metadata'].get('name')}.ipynb").caught_up(nb, folder, warnings.append)
        notebook = typeset(nb, folder, warnings.append)
        document = build(notebook, folders_of(notebook, folder))
        content = self.write(document)
        warnings = [*cpue_metadata(notebook).get("failures", []), *warnings, *out_of_step(notebook), *document.warnings]
        for warning in warnings:
            self.log.warning(warning)
        # Jupyter's server gives these resources, and shows its user nothing but the file.
        if warnings and "config_dir" in resources and "unique_key" not in resources:
            content = self.write(_as_draft(document, warnings))
        return content, resources


def _as_draft(document: Document, warnings: list[str]) -> Document:
    """Return the document with its warnings at the end, and a line on the cover that points to them."""
    line = div("simulated", para(*words(f"Draft with {count(len(warnings), 'warning')}, listed at the end.")))
    listed = [
        node("Header", 1, attr("warnings-about-this-draft"), words("Warnings about this draft")),
        node("BulletList", [[para(*words(text))] for text in warnings]),
        para(*words("The paper that cpue writes beside the notebook lacks this page, and its line on the cover.")),
    ]
    if not document.front:
        return replace(document, blocks=[line, *document.blocks, *listed])
    title, *others = document.front[0]["c"][1]
    return replace(
        document, front=[div("cover", title, line, *others), *document.front[1:]], blocks=[*document.blocks, *listed]
    )


class HtmlExporter(PaperExporter):
    export_from_notebook = "Working paper (HTML)"
    output_mimetype = "text/html"
    suffix = ".html"

    def write(self, document: Document) -> str:
        return to_html(document)


class PdfExporter(PaperExporter):
    export_from_notebook = "Working paper (PDF)"
    output_mimetype = "application/pdf"
    suffix = ".pdf"

    def write(self, document: Document) -> bytes:
        return to_pdf(document)


class WordExporter(PaperExporter):
    export_from_notebook = "Working paper (Word)"
    output_mimetype = "application/vnd.openxmlformats-officedocument.wordprocessingml.document"
    suffix = ".docx"

    def write(self, document: Document) -> bytes:
        return to_word(document)


EXPORTERS = (HtmlExporter, PdfExporter, WordExporter)


def export(notebook: Any, folder: Path, stem: str, without: str = "") -> tuple[dict[str, bytes], list[str]]:
    """Every document and file that a set notebook gives, and the warnings met on the way."""
    document = build(notebook, folders_of(notebook, folder))
    exporters = [exporter() for exporter in EXPORTERS if exporter.suffix != without]

    def write(exporter: PaperExporter) -> bytes:
        content, _ = exporter.from_notebook_node(notebook, {"metadata": {"name": stem}, "cpue_document": document})
        return content.encode() if isinstance(content, str) else content

    # pandoc and Typst do most of the work, outside Python's lock.
    with ThreadPoolExecutor() as pool:
        files = {
            stem + exporter.suffix: content
            for exporter, content in zip(exporters, pool.map(write, exporters), strict=True)
        }
    return files | document.files, document.warnings

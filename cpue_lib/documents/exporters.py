"""The nbconvert exporters. They share one Document through `resources`, so a notebook is read once for all formats."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from nbconvert.exporters import Exporter
from traitlets import default

from cpue_lib.documents.document import Document, build
from cpue_lib.documents.html import to_html
from cpue_lib.documents.pdf import to_pdf
from cpue_lib.documents.word import to_word
from cpue_lib.notebook.typeset import folders_of, typeset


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
        document = build(typeset(nb, folder, self.log.warning), folders_of(nb, folder))
        content = self.write(document)
        for warning in document.warnings:
            self.log.warning(warning)
        return content, resources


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

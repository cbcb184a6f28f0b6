"""The nbconvert exporters. They share one Document through `resources`, so a notebook is read once for all formats."""

from pathlib import Path
from typing import Any

from nbconvert.exporters import Exporter
from traitlets import default

from cpue_lib.publish.document import Document, build
from cpue_lib.publish.html import to_html
from cpue_lib.publish.pdf import to_pdf
from cpue_lib.publish.word import to_word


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
        if "cpue_document" not in resources:
            folder = Path(resources["metadata"].get("path") or ".")
            base = nb.metadata.get("papermill", {}).get("parameters", {}).get("base_dir", ".")
            resources["cpue_document"] = build(nb, [folder, folder / base])
        document = resources["cpue_document"]
        content = self.write(document)
        if not resources.get("cpue_quiet"):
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
    """Every document and file that an executed notebook gives, and the warnings met on the way."""
    resources: dict[str, Any] = {"metadata": {"path": str(folder), "name": stem}, "cpue_quiet": True}
    files = {}
    for exporter in (exporter for exporter in EXPORTERS if exporter.suffix != without):
        content, resources = exporter().from_notebook_node(notebook, resources)
        files[stem + exporter.suffix] = content.encode() if isinstance(content, str) else content
    document = resources["cpue_document"]
    return files | document.files, document.warnings

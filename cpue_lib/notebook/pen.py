"""The notebook's pen: it writes prose, and numbers the tables, figures and equations."""

from typing import Any

from IPython.display import display

from cpue_lib.notebook import outputs
from cpue_lib.paper.blocks import Figure, Table
from cpue_lib.paper.reviewers_exhibits import exhibits_of
from cpue_lib.wording.marked import Equation
from cpue_lib.wording.numbering import Numbering

Exhibit = Table | Figure


class _Citation(str):
    """At the end of a cell it shows as the link that it is, not as quoted text."""

    def _repr_markdown_(self) -> str:
        return str(self)


class Pen:
    """Numbers exhibits as they are added. One added again keeps its number, so a cell can be re-run."""

    def __init__(self) -> None:
        self._numbering = Numbering()
        self._exhibits: dict[str, Exhibit] = {}
        self._shown: set[str] = set()
        self._equations: dict[str, int] = {}
        self._written: list[str] = []

    def write(self, *blocks: str | Equation | None) -> None:
        """Add paragraphs of Markdown, and equations. Empty ones are skipped."""
        for block in blocks:
            if isinstance(block, Equation):
                self._show(outputs.equation(self._numbered(block)))
            elif block and block.strip():
                self._written.append(block)
                self._show(outputs.prose(block.strip("\n")))

    def _numbered(self, equation: Equation) -> dict[str, Any]:
        anchor = "" if equation.name in self._equations else f"equation-{equation.name}"
        number = self._equations.setdefault(equation.name, len(self._equations) + 1)
        return outputs.equation_data(equation, anchor, number)

    def add(self, exhibits: Any, appendix: bool = False, caption: str = "", alt: str = "") -> str:
        """Number tables or figures, and give back the words that cite them: empty, if there are none.

        Your own DataFrame needs a `caption`, and your own matplotlib figure a `caption` and `alt` text.
        """
        anchors = []
        for exhibit in exhibits_of(exhibits, caption, alt):
            kind = type(exhibit).__name__
            anchors.append(anchor := f"{kind.lower()}-{exhibit.name}")
            self._numbering.add(anchor, f"Appendix {kind}" if appendix else kind)
            self._exhibits[anchor] = exhibit
            self._shown.discard(anchor)
            self._written.append(exhibit.caption)
        return _Citation(self._numbering.cite(anchors))

    def tables(self, appendix: bool = False, heading: str = "") -> None:
        """Show the tables added so far, in order, under `heading` if there are any."""
        self._show_series("Appendix Table" if appendix else "Table", heading)

    def figures(self, appendix: bool = False, heading: str = "") -> None:
        """Show the figures added so far, in order, under `heading` if there are any."""
        self._show_series("Appendix Figure" if appendix else "Figure", heading)

    def _show_series(self, series: str, heading: str) -> None:
        anchors = self._numbering.anchors_in(series)
        self.write(heading if anchors else None)
        self._show_exhibits(anchors)

    def _show_exhibits(self, anchors: list[str]) -> None:
        for anchor in anchors:
            self._shown.add(anchor)
            self._show(*outputs.exhibit(self._exhibits[anchor], anchor, self._numbering.label(anchor)))

    @staticmethod
    def _show(*shown: outputs.Output) -> None:
        for bundle, metadata in shown:
            display(bundle, metadata=metadata, raw=True)

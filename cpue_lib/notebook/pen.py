"""The notebook's pen: it writes prose, and numbers the tables, figures and equations."""

from dataclasses import dataclass
from typing import Any

from IPython.display import display

from cpue_lib.notebook import outputs
from cpue_lib.paper.blocks import Equation, Figure, Table
from cpue_lib.paper.reviewers_exhibits import exhibits_of
from cpue_lib.wording.text import listing

Exhibit = Table | Figure


@dataclass
class _Entry:
    exhibit: Exhibit
    series: str
    number: int
    shown: bool = False

    @property
    def label(self) -> str:
        return f"{self.series} {self.number}"


class _Citation(str):
    """At the end of a cell it shows as the link that it is, not as quoted text."""

    def _repr_markdown_(self) -> str:
        return str(self)


class Pen:
    """Numbers exhibits as they are added. One added again keeps its number, so a cell can be re-run."""

    def __init__(self) -> None:
        self._entries: dict[str, _Entry] = {}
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
        return _Citation(self._number(exhibits_of(exhibits, caption, alt), appendix))

    def _number(self, listed: list[Exhibit], appendix: bool) -> str:
        links = []
        for exhibit in listed:
            kind = type(exhibit).__name__
            anchor, series = f"{kind.lower()}-{exhibit.name}", f"Appendix {kind}" if appendix else kind
            known = self._entries.get(anchor)
            if known is None:
                known = self._entries[anchor] = _Entry(exhibit, series, len(self._series(series)) + 1)
            known.exhibit, known.shown = exhibit, False
            self._written.append(known.exhibit.caption)
            links.append((known, anchor))
        if len(links) > 1 and len({entry.series for entry, _ in links}) == 1:
            numbers = [f"[{entry.number}](#{anchor})" for entry, anchor in links]
            # Never a range: exhibits are numbered again in the order of citing, and others could then fall within it.
            return f"{links[0][0].series}s\xa0{listing(numbers)}"
        return listing(f"[{entry.series}\xa0{entry.number}](#{anchor})" for entry, anchor in links)

    def tables(self, appendix: bool = False, heading: str = "") -> None:
        """Show the tables added so far, in order, under `heading` if there are any."""
        self._show_series("Appendix Table" if appendix else "Table", heading)

    def figures(self, appendix: bool = False, heading: str = "") -> None:
        """Show the figures added so far, in order, under `heading` if there are any."""
        self._show_series("Appendix Figure" if appendix else "Figure", heading)

    def _series(self, series: str) -> dict[str, _Entry]:
        return {anchor: entry for anchor, entry in self._entries.items() if entry.series == series}

    def _show_series(self, series: str, heading: str) -> None:
        self.write(heading if self._series(series) else None)
        for anchor, entry in self._series(series).items():
            self._show_exhibit(anchor, entry)

    def _show_exhibit(self, anchor: str, entry: _Entry) -> None:
        entry.shown = True
        self._show(*outputs.exhibit(entry.exhibit, anchor, entry.label))

    @staticmethod
    def _show(*shown: outputs.Output) -> None:
        for bundle, metadata in shown:
            display(bundle, metadata=metadata, raw=True)

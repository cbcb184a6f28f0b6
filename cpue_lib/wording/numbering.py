"""Number a paper's tables and figures, and word the links that cite them."""

import re
from collections.abc import Sequence

from cpue_lib.wording import markup
from cpue_lib.wording.text import listing


class Numbering:
    """Each series, such as Table or Appendix Figure, counts from 1. An exhibit keeps the number that it first got."""

    def __init__(self) -> None:
        self._places: dict[str, tuple[str, int]] = {}

    def add(self, anchor: str, series: str) -> str:
        """Number an exhibit, and return its label."""
        self._places.setdefault(anchor, (series, len(self.anchors_in(series)) + 1))
        return self.label(anchor)

    def anchors_in(self, series: str) -> list[str]:
        return [anchor for anchor, (its_series, _) in self._places.items() if its_series == series]

    def label(self, anchor: str) -> str:
        return "{} {}".format(*self._places[anchor])

    def labels(self) -> dict[str, str]:
        return {anchor: self.label(anchor) for anchor in self._places}

    def _link(self, anchor: str, number_alone: bool) -> str:
        series, number = self._places[anchor]
        return f"[{number}](#{anchor})" if number_alone else f"[{series}\xa0{number}](#{anchor})"

    def cite(self, anchors: Sequence[str]) -> str:
        """Never a range: exhibits are numbered again in the order of citing, and others could then fall within it."""
        series = {self._places[anchor][0] for anchor in anchors}
        if len(anchors) > 1 and len(series) == 1:
            return f"{series.pop()}s\xa0{listing(self._link(anchor, True) for anchor in anchors)}"
        return listing(self._link(anchor, False) for anchor in anchors)

    def relabel(self, markdown: str) -> str:
        """Return the text with today's number in each link that cites an exhibit by its number."""

        def present(link: re.Match[str]) -> str:
            numbered = link["anchor"] in self._places and markup.is_label(link["text"])
            return self._link(link["anchor"], link["text"].isdecimal()) if numbered else link[0]

        return markup.rewrite(markdown, "anchor", present)

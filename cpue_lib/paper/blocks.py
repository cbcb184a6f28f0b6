"""The numbered parts of a paper, free of any output format. Captions are Markdown; all else is plain text."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from cpue_lib.wording.marked import Text

if TYPE_CHECKING:
    import matplotlib.figure
    import pandas as pd


class Link(str):
    """A cell's text that leads to a file beside the document."""

    target: str

    @classmethod
    def to(cls, target: str, text: str) -> "Link":
        link = cls(text)
        link.target = target
        return link


Cell = str | tuple[str, int]
"""Text, or text with the number of columns that it spans."""


@dataclass(frozen=True)
class Row:
    """A `heading` or `subheading` opens a group of rows, a `total` closes one, and a `marked` row was chosen."""

    cells: Sequence[Cell]
    style: Literal["plain", "heading", "subheading", "total", "marked"] = "plain"


@dataclass(frozen=True, repr=False, eq=False)
class Table:
    """`data` holds the same values unrounded, for the CSV. `align` has l or r for each column."""

    name: str
    caption: str
    header: Sequence[Sequence[Cell]]
    rows: Sequence[Row]
    data: "pd.DataFrame"
    align: str


@dataclass(frozen=True, repr=False, eq=False)
class Figure:
    """`alt` says what the data show. A `dense` figure is stored as pixels, since it would be huge as shapes."""

    name: str
    caption: str
    alt: str
    figure: "matplotlib.figure.Figure"
    dense: bool = False

    @classmethod
    def worded(cls, name: str, text: Text, figure: "matplotlib.figure.Figure", dense: bool = False) -> "Figure":
        """Make a figure from a passage that has its caption, and its alt text after `Alt:`."""
        return cls(name, text.markdown, text.field("Alt").plain, figure, dense)

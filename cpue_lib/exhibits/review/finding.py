"""What one diagnostic found."""

from collections.abc import Sequence
from dataclasses import dataclass

from cpue_lib.exhibits.blocks import Figure, Table


@dataclass(frozen=True, repr=False, eq=False)
class Finding:
    """`text` is Markdown that says how it was done and what came out."""

    title: str
    text: str
    exhibits: Sequence[Table | Figure | None] = ()

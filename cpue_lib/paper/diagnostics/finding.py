"""What one diagnostic found."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from cpue_lib.paper.blocks import Figure, Table
from cpue_lib.study.analysis import Analysis


@dataclass(frozen=True, repr=False, eq=False)
class Finding:
    """`text` is Markdown that says how it was done and what came out."""

    title: str
    text: str
    exhibits: Sequence[Table | Figure | None] = ()


Offer = tuple[Callable[[Analysis], object], Callable[[Analysis], Finding]]
"""Whether an analysis has this finding, and what makes it. Each module lists its own as OFFERS."""


def asked(name: str) -> Callable[[Analysis], bool]:
    return lambda analysis: name in analysis.settings.diagnostics

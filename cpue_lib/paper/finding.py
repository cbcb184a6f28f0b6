"""A paragraph of results, with the exhibits that it points to."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from cpue_lib.paper.blocks import Figure, Table
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording.marked import Text


@dataclass(frozen=True, repr=False, eq=False)
class Finding:
    """`text` says how something was done and what came out."""

    text: Text
    exhibits: Sequence[Table | Figure | None] = ()


@dataclass(frozen=True)
class Diagnostic:
    """A finding for the appendix, for any analysis that `wants` it. Its title is the passage `title_of_NAME`."""

    name: str
    wants: Callable[[Analysis], object]
    find: Callable[[Analysis], Finding]


def asked(name: str) -> Callable[[Analysis], bool]:
    return lambda analysis: name in analysis.settings.diagnostics

"""Say once what all analyses share, and say the rest for each."""

from collections.abc import Callable

from cpue_lib.exhibits.blocks import Equation
from cpue_lib.exhibits.text import capital, escape, listing
from cpue_lib.study import Analysis, Study

Block = str | Equation
Passage = Callable[[Analysis], list[Block]]


def for_each(study: Study, *passages: Passage) -> list[Block]:
    blocks: list[Block] = []
    for passage in passages:
        versions: dict[tuple[Block, ...], list[str]] = {}
        for analysis in study.analyses.values():
            versions.setdefault(tuple(passage(analysis)), []).append(analysis.label)
        for version, labels in versions.items():
            if version and len(versions) > 1:
                lead = f"**{escape(capital(listing(labels)))} {'analysis' if len(labels) == 1 else 'analyses'}.**"
                first, *rest = version
                joined = isinstance(first, str) and not first.startswith("- ")
                blocks += [f"{lead} {first}", *rest] if joined else [lead, *version]
            else:
                blocks += version
    return blocks

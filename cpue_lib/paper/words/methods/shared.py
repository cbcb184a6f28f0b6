"""Say once what all analyses share, and then how they differ."""

import re
from collections.abc import Callable, Iterable, Mapping

from cpue_lib.paper.blocks import Equation
from cpue_lib.study.analysis import Analysis, Study
from cpue_lib.wording.text import capital, escape, listing

Block = str | Equation
Passage = Callable[[Analysis], list[Block]]
_SENTENCE_END = re.compile(r"(?<=[^\\]\.)(?<!\bet al\.)(?<!\b[A-Z][a-z]\.)(?<!\b[A-Z]\.) (?=[A-Z])")


def for_each(study: Study, *passages: Passage) -> list[Block]:
    blocks: list[Block] = []
    for passage in passages:
        versions = {analysis.label: tuple(passage(analysis)) for analysis in study.analyses.values()}
        outlines = {tuple(map(_outline, version)) for version in versions.values()}
        if len(outlines) > 1:
            blocks += _labelled(versions)
            continue
        for alternatives in zip(*versions.values(), strict=True):
            blocks += _differences(dict(zip(versions, alternatives, strict=True)))
    return blocks


def grouped(texts: Mapping[str, str]) -> dict[str, list[str]]:
    """Each distinct text, with the labels of the analyses that have it."""
    groups: dict[str, list[str]] = {}
    for label, text in texts.items():
        groups.setdefault(text, []).append(label)
    return groups


def analyses_named(labels: Iterable[str]) -> str:
    listed = list(labels)
    return f"{listing(listed)} {'analysis' if len(listed) == 1 else 'analyses'}"


def has_blanks(analysis: Analysis) -> bool:
    """Asked of the whole paper, so that its analyses share the sentence."""
    return any(peer.sample.variables.isna().any(axis=None) for peer in analysis.peers)


def _outline(block: Block) -> Block:
    """What versions must share to be told side by side: the equations, and the half sentences that touch them."""
    if isinstance(block, Equation):
        return block
    first, *_, last = _SENTENCE_END.split(block) * 2
    return first * first[:1].islower() + last * (not last.endswith("."))


def _differences(versions: Mapping[str, Block]) -> list[Block]:
    if len(set(versions.values())) == 1:
        return [next(iter(versions.values()))]
    sentences = {label: _SENTENCE_END.split(str(text)) for label, text in versions.items()}
    opening: list[str] = []
    closing: list[str] = []
    for place, shared in ((0, opening), (-1, closing)):
        while all(sentences.values()) and len({own[place] for own in sentences.values()}) == 1:
            shared += {own.pop(place) for own in sentences.values()}
    apart = _labelled({label: (" ".join(own),) * bool(own) for label, own in sentences.items()})
    return [block for block in (" ".join(opening), *apart, " ".join(closing[::-1])) if block]


def _labelled(versions: Mapping[str, tuple[Block, ...]]) -> list[Block]:
    blocks: list[Block] = []
    for version in filter(None, dict.fromkeys(versions.values())):
        lead = f"**{escape(capital(analyses_named(label for label, own in versions.items() if own == version)))}.**"
        first, *rest = version
        blocks += [f"{lead} {first}", *rest] if isinstance(first, str) else [lead, *version]
    return blocks

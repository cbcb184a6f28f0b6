"""Say once what all of a paper's analyses share, and then how they differ."""

from collections.abc import Callable, Mapping
from typing import TypeVar

from cpue_lib.wording.marked import Block, Equation, Text, joined

Key = TypeVar("Key")


def grouped(versions: Mapping[str, Key]) -> dict[Key, list[str]]:
    """Return each distinct version, with the labels of the analyses that have it."""
    groups: dict[Key, list[str]] = {}
    for label, version in versions.items():
        groups.setdefault(version, []).append(label)
    return groups


def combined(texts: Mapping[str, Text], lead: Callable[[list[str]], Text]) -> list[Block]:
    """Merge one passage as each analysis has it. `lead` gives the words that open a version of only some."""
    versions = {label: tuple(text.blocks()) for label, text in texts.items()}
    if len({tuple(map(_outline, version)) for version in versions.values()}) > 1:
        return _labelled(versions, lead)
    blocks: list[Block] = []
    for alternatives in zip(*versions.values(), strict=True):
        paragraphs = {
            label: block for label, block in zip(versions, alternatives, strict=True) if isinstance(block, Text)
        }
        blocks += alternatives[:1] if len(set(alternatives)) == 1 else _differences(paragraphs, lead)
    return blocks


def _outline(block: Block) -> object:
    """What versions must share to be told side by side: the equations, and the half sentences that touch them."""
    if isinstance(block, Equation):
        return block
    first, last = (block.sentences()[end].markdown for end in (0, -1))
    return first if first[:1].islower() else "", "" if last.endswith(".") else last


def _differences(paragraphs: Mapping[str, Text], lead: Callable[[list[str]], Text]) -> list[Block]:
    sentences = {label: paragraph.sentences() for label, paragraph in paragraphs.items()}
    opening: list[Text] = []
    closing: list[Text] = []
    for place, shared in ((0, opening), (-1, closing)):
        while all(sentences.values()) and len({version[place] for version in sentences.values()}) == 1:
            shared += {version.pop(place) for version in sentences.values()}
    apart = _labelled({label: (joined(rest),) if rest else () for label, rest in sentences.items()}, lead)
    return [block for block in (joined(opening), *apart, joined(closing[::-1])) if block]


def _labelled(versions: Mapping[str, tuple[Block, ...]], lead: Callable[[list[str]], Text]) -> list[Block]:
    blocks: list[Block] = []
    for version, labels in grouped(versions).items():
        if version and isinstance(first := version[0], Text):
            blocks += [Text(f"{lead(labels)} {first}", first.passage), *version[1:]]
        elif version:
            blocks += [lead(labels), *version]
    return blocks

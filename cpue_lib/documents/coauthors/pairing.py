"""Tell which paragraph of a returned Word file was which. Paragraphs may be reworded, moved, split or joined."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from difflib import SequenceMatcher
from itertools import pairwise

from cpue_lib.documents.coauthors.text import Paragraph, Token

_SHARED, _LEAST_WORDS, _REWRITTEN = 0.5, 4, 0.3


@dataclass
class Pair:
    """A paragraph as it was written, or None for a new one, and the one or more that it has become.

    A deleted paragraph has become none. One that now continues another has a first paragraph that `runs_on`.
    """

    old: Paragraph | None
    new: list[Paragraph] = field(default_factory=list)
    moved: bool = False

    @property
    def is_unchanged(self) -> bool:
        shapes = [(one.identity, one.runs_on) for one in self.new]
        return self.old is not None and not self.moved and shapes == [(self.old.identity, self.old.runs_on)]


@dataclass(frozen=True)
class _Link:
    """The places of the tokens that two paragraphs share, in each of them."""

    old: int
    new: int
    in_old: frozenset[int] = frozenset()
    in_new: frozenset[int] = frozenset()


def paired(old: list[Paragraph], new: list[Paragraph]) -> list[Pair]:
    """Return the pairs in the order of the returned file, with each deleted paragraph where it stood."""
    matcher = SequenceMatcher(None, [one.identity for one in old], [one.identity for one in new], autojunk=False)
    links = [_Link(i + step, j + step) for i, j, size in matcher.get_matching_blocks() for step in range(size)]
    gaps = [(range(*ends[:2]), range(*ends[2:])) for kind, *ends in matcher.get_opcodes() if kind != "equal"]
    links += _by_words(old, new, gaps)
    links += _by_place(old, new, gaps, links)
    of_new: dict[int, list[_Link]] = defaultdict(list)
    for link in sorted(links, key=lambda link: link.old):
        of_new[link.new].append(link)
    pairs: dict[int, Pair] = {}
    order: list[tuple[int | None, Pair]] = []
    for j, paragraph in enumerate(new):
        if not of_new[j]:
            order.append((None, Pair(None, [paragraph])))
        for link, piece in zip(of_new[j], _divided(paragraph, of_new[j]), strict=False):
            if link.old not in pairs:
                order.append((link.old, pairs.setdefault(link.old, Pair(old[link.old]))))
            pairs[link.old].new.append(piece)
    places = [i for i, _ in order if i is not None]
    steady = SequenceMatcher(None, places, sorted(places), autojunk=False).get_matching_blocks()
    for i in set(places) - {i for start, _, size in steady for i in places[start : start + size]}:
        pairs[i].moved = True
    for i in (i for i in range(len(old)) if i not in pairs):
        before = [n for n, (place, pair) in enumerate(order) if place is not None and place < i and not pair.moved]
        order.insert(before[-1] + 1 if before else 0, (i, Pair(old[i])))
    # LibreOffice gives a paragraph the style of a deleted one before it, which is nobody's edit.
    for i in (i for i in pairs if i and (i - 1 not in pairs or pairs[i - 1].moved)):
        first = pairs[i].new[0]
        if first.is_text and old[i].is_text and (first.kind, first.level) == (old[i - 1].kind, old[i - 1].level):
            pairs[i].new[0] = replace(first, kind=old[i].kind, level=old[i].level)
    return [pair for _, pair in order]


def _words(paragraph: Paragraph) -> list[str]:
    return [token.key.casefold() for token in paragraph.tokens]


def _by_words(old: list[Paragraph], new: list[Paragraph], gaps: list[tuple[range, range]]) -> list[_Link]:
    """Link the changed paragraphs that share most of the shorter one's words, the likest first."""
    found = []
    for i, j in ((i, j) for olds, _ in gaps for i in olds for _, news in gaps for j in news):
        first, second = _words(old[i]), _words(new[j])
        near, shorter = any(i in olds and j in news for olds, news in gaps), min(len(first), len(second))
        if old[i].identity == new[j].identity:
            found.append((10_000, near, _Link(i, j, frozenset(range(shorter)), frozenset(range(shorter)))))
        elif (
            old[i].is_text
            and new[j].is_text
            and len({*first} & {*second}) >= _SHARED * min(len({*first}), len({*second}))
        ):
            runs = [
                run
                for run in SequenceMatcher(None, first, second, autojunk=False).get_matching_blocks()
                if run.size > 1
            ]
            shared = sum(run.size for run in runs)
            whole = shorter if near else max(len(first), len(second))
            is_all = near and shared == shorter
            if shared >= _SHARED * whole and (shared >= _LEAST_WORDS or is_all):
                sides = (frozenset(run[side] + step for run in runs for step in range(run.size)) for side in (0, 1))
                found.append((shared, near, _Link(i, j, *sides)))
    links: list[_Link] = []
    # A piece of a split paragraph may have to wait for the piece beside it.
    for *_, link in sorted(found, key=lambda one: one[:2], reverse=True) * 2:
        rivals = [other for other in links if other.old == link.old or other.new == link.new]
        if not rivals or (link not in links and _fits_beside(link, rivals, links)):
            links.append(link)
    return links


def _fits_beside(link: _Link, rivals: list[_Link], links: list[_Link]) -> bool:
    """A paragraph was split or joined only if its neighbor took other words of it, in their order."""
    for other in rivals:
        mine, theirs = (link.in_old, other.in_old) if other.old == link.old else (link.in_new, other.in_new)
        comes_first = (link.old, link.new) < (other.old, other.new)
        if (
            not mine
            or len(mine & theirs) > 0.2 * len(mine)
            or comes_first != (sorted(mine)[len(mine) // 2] < min(theirs))
        ):
            return False
    beside = any(abs(link.old - other.old) + abs(link.new - other.new) == 1 for other in rivals)
    return beside and not any(
        (link.old - one.old) * (link.new - one.new) < 0 for one in links if abs(link.new - one.new) == 1
    )


def _by_place(
    old: list[Paragraph], new: list[Paragraph], gaps: list[tuple[range, range]], links: list[_Link]
) -> list[_Link]:
    """Link a paragraph that is left over to one that stands in its place, unless that is new text altogether."""
    made: list[_Link] = []
    for olds, news in gaps:
        for i in (i for i in olds if all(link.old != i for link in links)):
            known = [link for link in (*links, *made) if link.old in olds and link.new in news]
            free = [
                (_likeness(old[i], new[j]), -j)
                for j in news
                if all(link.new != j for link in links) and all((link.old - i) * (link.new - j) > 0 for link in known)
            ]
            if free and max(free)[0] >= _REWRITTEN:
                made.append(_Link(i, -max(free)[1]))
    return made


def _likeness(old: Paragraph, new: Paragraph) -> float:
    if old.kind != new.kind and not (old.is_text and new.is_text):
        return 0
    first, second = ([*_words(one), *(text for row in one.rows for text in row)] for one in (old, new))
    ratio = SequenceMatcher(None, first, second, autojunk=False).ratio()
    is_line = old.kind not in ("text", "item") or max(len(first), len(second)) <= 12
    return ratio + _REWRITTEN if old.kind == new.kind and is_line else ratio


def _divided(paragraph: Paragraph, links: list[_Link]) -> list[Paragraph]:
    """Cut a paragraph that joins several into one for each, at the start of a sentence where there is one."""
    cuts, tokens = [0], paragraph.tokens
    for before, link in pairwise(links):
        first = min((place for place in link.in_new if place > max(before.in_new)), default=max(link.in_new))
        starts = [place for place in range(max(before.in_new) + 1, first + 1) if starts_sentence(tokens, place)]
        cuts.append(max(starts[-1] if starts else first, cuts[-1]))
    return [
        replace(paragraph, tokens=tokens[start:end], runs_on=bool(start), comments=[] if start else paragraph.comments)
        for start, end in zip(cuts, [*cuts[1:], None], strict=True)
    ]


def starts_sentence(tokens: list[Token], place: int) -> bool:
    ended = place > 0 and any(token.text in ".!?" for token in tokens[max(place - 2, 0) : place] if token.text)
    closes = tokens[place - 1].kind == "footnote" or tokens[place - 1].text in ".!?)”"
    return (
        ended
        and closes
        and bool(tokens[place].space)
        and not tokens[place].text[:1].islower()
        and not tokens[place].is_number
    )

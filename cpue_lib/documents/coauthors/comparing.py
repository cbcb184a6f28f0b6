"""Compare a paragraph's tokens before and after a co-author's edit, and hold back any change of a number or formula."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from difflib import SequenceMatcher

from cpue_lib.documents.coauthors.pairing import starts_sentence
from cpue_lib.documents.coauthors.source import Piece
from cpue_lib.documents.coauthors.text import Token, plain
from cpue_lib.errors import some
from cpue_lib.wording.text import spelled

_SPELLED = {spelled(number) for number in range(13)} | {"zero", "none", "half", "twenty", "thirty", "hundred"}


@dataclass
class Comparison:
    """`tokens` are the paragraph to print, each with its place in the old paragraph if it was there.

    Each of `refused` has what kind of thing was changed, the sentence as it was, and the co-author's version.
    """

    tokens: list[tuple[Token, int | None]] = field(default_factory=list)
    refused: list[tuple[str, str, str]] = field(default_factory=list)


@dataclass(frozen=True)
class _Hunk:
    old: range
    new: range
    sentences: frozenset[int]


def compared(old: list[Token], new: list[Token], pieces: list[Piece]) -> Comparison:
    """`pieces` are the Markdown of the old paragraph."""
    sentence_of = [0]
    for place in range(1, len(old)):
        sentence_of.append(sentence_of[-1] + starts_sentence(old, place))
    origins: dict[int, int] = {}
    hunks = []
    matcher = SequenceMatcher(None, [token.key for token in old], [token.key for token in new], autojunk=False)
    for kind, start, end, first, last in _with_numbers_apart(matcher, old, new):
        if kind == "equal" or [token.text for token in old[start:end]] == [token.text for token in new[first:last]]:
            origins |= zip(range(first, last), range(start, end), strict=True)
        else:
            # A whole new sentence belongs to no old one.
            between = start == end and (start in (0, len(old)) or starts_sentence(old, start))
            whole = between and (new[last - 1].text in ".!?" or new[first].kind == "break")
            places = [] if whole else range(start, end) or [min(start, len(old) - 1)]
            hunks.append(
                _Hunk(range(start, end), range(first, last), frozenset(sentence_of[place] for place in places))
            )
    _follow_moves(old, new, pieces, hunks, origins)

    result, undone = Comparison(), dict[int, _Hunk]()
    for group in _by_sentence(hunks):
        what, held = _held_back(old, new, pieces, group, origins)
        undone |= {hunk.new.start: hunk for hunk in held}
        if held:
            sentences = frozenset().union(*(hunk.sentences for hunk in group))
            was = [place for place in range(len(old)) if sentence_of[place] in sentences]
            now = [*(j for j, i in origins.items() if i in was), *(j for hunk in group for j in hunk.new)]
            theirs = new[min(now) : max(now) + 1] if now else []
            result.refused.append((what, plain([old[place] for place in was]), plain(theirs)))
    skipped = {j for hunk in undone.values() for j in hunk.new}
    for j in range(len(new) + 1):
        if j in undone:
            result.tokens += [(old[i], i) for i in undone[j].old]
        if j < len(new) and j not in skipped:
            result.tokens.append((new[j], origins.get(j)))
    return result


def _with_numbers_apart(
    matcher: SequenceMatcher[str], old: list[Token], new: list[Token]
) -> Iterator[tuple[str, int, int, int, int]]:
    """A number that was changed along with the words before it, but not with its unit, is a change of its own."""
    for kind, start, end, first, last in matcher.get_opcodes():
        if (
            min(end - start, last - first) > 1
            and kind == "replace"
            and old[end - 1].is_number
            and new[last - 1].is_number
        ):
            yield kind, start, end - 1, first, last - 1
            start, first = end - 1, last - 1
        yield kind, start, end, first, last


def _follow_moves(
    old: list[Token], new: list[Token], pieces: list[Piece], hunks: list[_Hunk], origins: dict[int, int]
) -> None:
    """A number, link or formula that was taken out and put in elsewhere in the paragraph is the same one."""
    whole = [piece.tokens for piece in pieces if piece.kind not in ("word", "mark") and piece.tokens]
    added = {j for hunk in hunks for j in hunk.new}
    for places in [*whole, *([place] for place, token in enumerate(old) if token.is_number)]:
        if set(places) & set(origins.values()):
            continue
        wanted = [(old[i].kind, old[i].text) for i in places]
        for j in sorted(added - origins.keys()):
            found = range(j, j + len(places))
            if set(found) <= added - origins.keys() and [(new[k].kind, new[k].text) for k in found] == wanted:
                origins |= zip(found, places, strict=True)
                break


def _by_sentence(hunks: list[_Hunk]) -> list[list[_Hunk]]:
    groups: list[list[_Hunk]] = []
    for hunk in hunks:
        if groups and any(hunk.sentences & other.sentences for other in groups[-1]):
            groups[-1].append(hunk)
        else:
            groups.append([hunk])
    return groups


def _held_back(
    old: list[Token], new: list[Token], pieces: list[Piece], hunks: list[_Hunk], origins: dict[int, int]
) -> tuple[str, list[_Hunk]]:
    """Return what these changes of one sentence touch that they may not, and those of them that must be undone.

    Where one number merely stands for another, the sentence's other changes are safe. Else they may not fit.
    """
    kept, piece_of = set(origins.values()), {place: piece for piece in pieces for place in piece.tokens}
    lost = [i for hunk in hunks for i in hunk.old if i not in kept]
    novel = [j for hunk in hunks for j in hunk.new if j not in origins]
    cited = [piece_of[i] for i in lost if i in piece_of and piece_of[i].kind == "citation"]
    if any(set(piece.tokens) & kept for piece in cited):
        return "a citation from the bibliography", hunks
    if any(i not in piece_of for i in lost):
        return "text that is computed as the paper is printed", hunks
    if any(new[j].kind == "math" for j in novel):
        return "a formula", hunks

    def is_swap(hunk: _Hunk) -> bool:
        before, after = [old[i] for i in hunk.old if i in lost], [new[j] for j in hunk.new if j in novel]
        if len(hunk.old) != 1 or not before or not after:
            return False
        in_words = {before[0].text.casefold(), after[0].text.casefold()} <= _SPELLED
        return before[0].is_number or (
            len(after) == 1 and before[0].text.casefold() in _SPELLED and (in_words or after[0].is_number)
        )

    swaps = [hunk for hunk in hunks if is_swap(hunk)]
    others = [hunk for hunk in hunks if hunk not in swaps]
    taken_out = any(old[i].is_number for hunk in others for i in hunk.old if i in lost)
    put_in = any(new[j].is_number for hunk in others for j in hunk.new if j in novel)
    if (taken_out and put_in) or (swaps and (taken_out or any(len(hunk.new) > 1 for hunk in swaps))):
        return "a number", hunks
    return "a number", swaps


def table_differences(old: list[list[str]], new: list[list[str]]) -> str:
    """Return in words how two tables differ."""
    found = []
    matcher = SequenceMatcher(None, list(map(tuple, old)), list(map(tuple, new)), autojunk=False)
    for kind, start, end, first, last in matcher.get_opcodes():
        before, after = old[start:end], new[first:last]
        if kind == "replace" and list(map(len, before)) == list(map(len, after)):
            found += [
                f"“{was}” became “{now}” in the row of “{row[0]}”"
                for row, other in zip(before, after, strict=True)
                for was, now in zip(row, other, strict=True)
                if was != now
            ]
        elif kind != "equal":
            found += [f"the row “{' | '.join(row)}” was deleted" for row in before]
            found += [f"the row “{' | '.join(row)}” was added" for row in after]
    return f"{some(found, 20)}."

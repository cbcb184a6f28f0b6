"""A three-way merge of prose: what was generated, what a person made of it, and what is generated now."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from difflib import SequenceMatcher

from cpue_lib.wording import markup
from cpue_lib.wording.markup import NUMBER

_TOKEN = re.compile(rf"\s*(?:{markup.PIECE.pattern}|{NUMBER.pattern}|\w+|\S)")
ALIKE = 0.5


@dataclass
class Merged:
    """Each of `conflicts` has the person's words, and the computed ones that stand in their place.

    `blended` are sentences in which both changed words, but not the same ones.
    """

    text: str = ""
    conflicts: list[tuple[str, str]] = field(default_factory=list)
    blended: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Change:
    start: int
    end: int
    pieces: list[str]
    typed: bool


def merge_text(base: str, mine: str, new: str, mine_stands: bool = False) -> Merged:
    """A number's name changes with the words of its sentence, so only a name that all three texts have stays a link."""
    shared = set.intersection(*(set(markup.found_in(text, "anchor")) for text in (base, mine, new)))
    merged = _merged(*(_comparable(text, shared) for text in (base, mine, new)), mine_stands=mine_stands)
    linked = {_comparable(sentence, shared).strip(): sentence.strip() for sentence in markup.sentences(new)}
    sentences = markup.sentences(merged.text)
    merged.text = "".join(text.replace(text.strip(), linked.get(text.strip(), text.strip()), 1) for text in sentences)
    return merged


def _comparable(text: str, kept: Collection[str] = ()) -> str:
    """Earlier releases escaped some marks within a line, where they mean nothing."""
    return re.sub(r"(?m)(^\s*(?:- )?\d*\\[-+.)]|\\\\)|\\([-+.)])", r"\1\2", markup.unlinked(text, kept))


def _merged(base: str, mine: str, new: str, *, mine_stands: bool) -> Merged:
    if markup.skeleton(mine) == markup.skeleton(base):
        return Merged(new)
    if markup.skeleton(new) == markup.skeleton(base):
        return Merged(mine)
    before, edited, now = (markup.sentences(text.strip() + "\n") for text in (base, mine, new))
    changes = [*_sentence_changes(before, edited, True), *_sentence_changes(before, now, False)]
    # A sentence that one side left alone still has that side's line breaks and live values.
    before, latest = _as_in(before, edited), _as_in(before, now)
    merged, done = Merged(), []
    for group in _overlapping(changes):
        start, end = group[0].start, max(change.end for change in group)
        sides = [
            _applied(side, [c for c in group if c.typed is (side is before)], start, end) for side in (before, latest)
        ]
        if len(group) > 1:
            text = sides[0] if mine_stands else _resolved("".join(before[start:end]), sides[0], sides[1], merged)
            group = [_Change(start, end, [text], True)]
        done += group
    merged.text = _applied(before, done, 0, len(before)).strip()
    return merged


def similarity(first: str, second: str) -> float:
    one, other = (re.findall(r"\w+", NUMBER.sub("0", markup.skeleton(_comparable(text)))) for text in (first, second))
    return SequenceMatcher(None, one, other, autojunk=False).ratio()


def differs_in_words(first: str, second: str) -> bool:
    return len({tuple(NUMBER.sub("0", markup.skeleton(_comparable(text))).split()) for text in (first, second)}) > 1


def _matcher(first: list[str], second: list[str]) -> SequenceMatcher[tuple[str, bool]]:
    one, other = ([(markup.skeleton(text), text.endswith("\n\n")) for text in texts] for texts in (first, second))
    return SequenceMatcher(None, one, other, autojunk=False)


def _as_in(base: list[str], other: list[str]) -> list[str]:
    aligned = list(base)
    for start, place, size in _matcher(base, other).get_matching_blocks():
        aligned[start : start + size] = other[place : place + size]
    return aligned


def _sentence_changes(base: list[str], other: list[str], typed: bool) -> Iterator[_Change]:
    def paired(start: int, end: int, pieces: list[str]) -> Iterator[_Change]:
        """Within a changed passage, a sentence that is still recognizable is a change of its own."""
        pairs = [(similarity(base[i], text), i, j) for i in range(start, end) for j, text in enumerate(pieces)]
        score, i, j = max(pairs, key=lambda pair: pair[0], default=(0, 0, 0))
        if len(pairs) > 1 and score >= ALIKE:
            yield from paired(start, i, pieces[:j])
            yield _Change(i, i + 1, [pieces[j]], typed)
            yield from paired(i + 1, end, pieces[j + 1 :])
        elif len(pieces) == end - start:
            yield from (_Change(place, place + 1, [text], typed) for place, text in enumerate(pieces, start))
        elif pieces:
            yield _Change(start, end, pieces, typed)
        else:
            yield from (_Change(place, place + 1, [], typed) for place in range(start, end))

    for kind, start, end, first, last in _matcher(base, other).get_opcodes():
        if kind != "equal":
            yield from paired(start, end, other[first:last])


def _overlapping(changes: list[_Change]) -> list[list[_Change]]:
    groups: list[list[_Change]] = []
    for change in sorted(changes, key=lambda change: (change.start, change.end)):
        if groups and (change.start < max(one.end for one in groups[-1]) or _is_same(change, groups[-1][-1])):
            groups[-1].append(change)
        else:
            groups.append([change])
    return groups


def _is_same(one: _Change, other: _Change) -> bool:
    first, second = ((c.start, c.end, markup.skeleton("".join(c.pieces))) for c in (one, other))
    return first == second


def _applied(base: list[str], changes: list[_Change], start: int, end: int) -> str:
    pieces = []
    for change in sorted(changes, key=lambda change: (change.start, change.end)):
        pieces += [*base[start : change.start], *change.pieces]
        start = change.end
    return "".join([*pieces, *base[start:end]])


def _resolved(base: str, mine: str, new: str, merged: Merged) -> str:
    """Both changed these sentences. Their words are merged if they lie apart; else the computed ones stand."""
    words = _tokens(base)
    typed, computed = _word_changes(words, _tokens(mine), True), _word_changes(words, _tokens(new), False)
    taken, blended = [], False
    for change in computed:
        in_words = differs_in_words("".join(words[change.start : change.end]), "".join(change.pieces))
        # An adverb beside a verb that has turned from rose to fell is as doubtful as the verb.
        met = [edit for edit in typed if edit.start < change.end + in_words and change.start < edit.end + in_words]
        if not met:
            taken.append(change)
            blended |= in_words
        elif not _is_same(met[0], change) and (in_words or any(NUMBER.search("".join(edit.pieces)) for edit in met)):
            merged.conflicts.append((mine.strip(), new.strip()))
            return new
    text = _applied(words, [*typed, *taken], 0, len(words))
    if blended and typed:
        merged.blended.append(text)
    return text + mine[len(mine.rstrip()) :]


def _tokens(text: str) -> list[str]:
    return [match[0] for match in _TOKEN.finditer(text)]


def _word_changes(base: list[str], other: list[str], typed: bool) -> list[_Change]:
    first, second = ([(word[0].isspace(), markup.skeleton(word)) for word in words] for words in (base, other))
    opcodes = SequenceMatcher(None, first, second, autojunk=False).get_opcodes()
    return [_Change(start, end, other[i:j], typed) for kind, start, end, i, j in opcodes if kind != "equal"]

"""Write a co-author's paragraph as Markdown. What was there before keeps its live values, links and line breaks."""

import hashlib
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

from PIL import Image

from cpue_lib.documents.coauthors.comparing import compared
from cpue_lib.documents.coauthors.source import Piece, aligned, block_of
from cpue_lib.documents.coauthors.text import Token, appearance, plain
from cpue_lib.documents.prose import is_safe_link
from cpue_lib.notebook import images
from cpue_lib.notebook.live import SIGNED
from cpue_lib.wording import markup

_MARKUP = re.compile(r"[\\`*_\[\]<>&$#|~^{}@]")
_OPENING_MARKUP = re.compile(
    r"^[-+=:]|(?<=^\d)[.)](?!\d)|(?<=^\d\d)[.)](?!\d)|(?<=^\d{3})[.)](?!\d)|(?<=^\d{4})[.)](?!\d)"
)
_ORDER = ("link", "strong", "em", "s", "u", "sup", "sub")
Context = tuple[str, ...]


@dataclass(frozen=True)
class _Word:
    markdown: str
    space: str
    marks: tuple[str, ...] = ()
    is_break: bool = False


@dataclass
class Writer:
    """Rewrites the paragraphs of one cell, whose `source` follows along.

    `known` has the Markdown of the file's live numbers by the words around them, and of its exhibits by their labels,
    so that a sentence which was copied or moved stays live. `refused` gathers what was not taken.
    """

    source: str
    known: dict[Context, str]
    attachments: dict[str, dict[str, str]] = field(default_factory=dict)
    refused: list[tuple[str, str, str]] = field(default_factory=list)
    _footnotes: list[tuple[Token, Token]] = field(default_factory=list)

    def reword(self, old: list[Token], new: list[Token], prefix: str | None = None) -> None:
        """Change a paragraph, or delete it if `new` is empty. `prefix` replaces its own, such as `## `."""
        block = block_of(self.source, old)
        if block is None:
            self.refused.append(("text that is computed as the paper is printed", plain(old), plain(new)))
            return
        before, text, after = self.source[: block.start], self.source[block.start : block.end], self.source[block.end :]
        pieces, self._footnotes = aligned(text, old), []
        if new:
            comparison = compared(old, new, pieces)
            self.refused += comparison.refused
            if prefix is None and appearance([token for token, _ in comparison.tokens]) == appearance(old):
                return
            written = self._markdown(comparison.tokens, old, pieces)
        else:
            written = " ".join(
                piece.markdown for piece in pieces if piece.markdown.startswith("![") and not piece.tokens
            )
        if prefix is not None or not written:
            before = before[: block.opening] + (prefix or "" if written else "")
        self.source = (before + written + (after if written else after.removeprefix("\n"))).strip()
        self._follow_footnotes(pieces, old)

    def fresh(self, tokens: list[Token]) -> str:
        """Return the Markdown of a new paragraph. Call `define_footnotes` once it is in the source."""
        return self._markdown([(token, None) for token in tokens], [], [])

    def define_footnotes(self) -> None:
        self._follow_footnotes([], [])

    def _follow_footnotes(self, pieces: list[Piece], old: list[Token]) -> None:
        footnotes, self._footnotes = self._footnotes, []
        for piece in (piece for piece in pieces if piece.kind == "footnote"):
            if not re.search(rf"{re.escape(piece.markdown)}(?!:)", self.source):
                self.source = re.sub(rf"(?m)^{re.escape(piece.markdown)}:.*(\n.+)*", "", self.source).strip()
        for was, now in footnotes:
            if was.kind != "footnote":
                self.source += f"\n\n{was.text}: {self.fresh(list(now.inner))}"
            elif appearance(was.inner) != appearance(now.inner):
                self.reword(list(was.inner), list(now.inner))

    def _markdown(self, tokens: list[tuple[Token, int | None]], old: list[Token], pieces: list[Piece]) -> str:
        paragraphs = groupby(self._words(tokens, old, pieces), lambda word: word.is_break)
        texts = [
            list(words)[-1].markdown if is_break else _OPENING_MARKUP.sub(r"\\\g<0>", _marked(list(words)).lstrip())
            for is_break, words in paragraphs
        ]
        return "".join(texts).strip()

    def _words(self, tokens: list[tuple[Token, int | None]], old: list[Token], pieces: list[Piece]) -> Iterator[_Word]:
        piece_of = {place: piece for piece in pieces for place in piece.tokens}
        origins, new, waiting = [origin for _, origin in tokens], [token for token, _ in tokens], list(pieces)
        place = 0
        while place < len(tokens):
            token, origin = tokens[place]
            piece, size = None if origin is None else piece_of.get(origin), 1
            # What is in the cell but was not printed, such as a comment, stays before the words that it preceded.
            while piece in waiting:
                if not (passed := waiting.pop(0)).tokens:
                    yield _Word(passed.markdown, passed.space)
            if origin is None:
                markdown, size = self._new(new, place)
                yield _Word(markdown, token.space, token.marks if token.kind == "word" else (), token.kind == "break")
            elif piece and origins[place : place + len(piece.tokens)] == piece.tokens:
                size, marks = len(piece.tokens), (old[origin] if token.field else token).marks
                if piece.kind == "footnote":
                    self._footnotes.append((old[origin], token))
                marks = () if piece.markdown.startswith("<") else marks
                yield _Word(piece.markdown, (piece.space or token.space) if token.space or not origin else "", marks)
            elif piece:
                yield _Word(_part_of(piece, old, origin), token.space, token.marks)
            place += size
        yield from (_Word(piece.markdown, piece.space) for piece in waiting if not piece.tokens)

    def _new(self, tokens: list[Token], place: int) -> tuple[str, int]:
        """Return the Markdown of a token that was not in the paragraph, and how many tokens that stands for."""
        token = tokens[place]
        if token.kind == "picture":
            alt = escaped(token.text.partition(" ")[2].rstrip(".") or "Picture added by a co-author")
            name = self.attach(token)
            return (f"![{alt}](attachment:{name})" if name else ""), 1
        if token.kind == "footnote":
            label = f"[^word-{hashlib.sha256(plain(token.inner).encode()).hexdigest()[:6]}]"
            self._footnotes.append((Token(label), token))
            return label, 1
        if token.kind == "math":
            self.refused.append(("a formula, which is printed here as plain letters", "", token.text))
        for size in (3, 2):
            words, following = tuple(one.text for one in tokens[place : place + size]), tokens[place + size :][:1]
            if ("label", *words) in self.known and not (following and following[0].text in ("of", "in", "from")):
                return self.known["label", *words], size
        live = self.known.get(context_of(tokens, place)) if token.is_number else None
        return live or (token.text if token.kind == "break" else escaped(token.text)), 1

    def attach(self, token: Token) -> str:
        """Attach a picture to the cell as PNG or JPEG, and return its name; or else note that it was not taken."""
        content = token.picture
        if images.kind_of(content) not in (images.PNG, images.JPEG):
            try:
                converted = io.BytesIO()
                Image.open(io.BytesIO(content)).convert("RGBA").save(converted, "PNG")
                content = converted.getvalue()
            except (OSError, ValueError, Image.DecompressionBombError):
                self.refused.append(("a chart or drawing, which can be taken only as a PNG or JPEG picture", "", ""))
                return ""
        mime = images.kind_of(content) or images.PNG
        name = f"word-{hashlib.sha256(content).hexdigest()[:8]}.{'png' if mime == images.PNG else 'jpg'}"
        self.attachments[name] = images.stored(mime, content)
        return name


def escaped(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", text)


def context_of(tokens: list[Token], place: int) -> Context:
    """Return a number with the two words on either side of it."""
    return tuple(token.text.casefold() for token in tokens[max(place - 2, 0) : place + 3])


def _part_of(piece: Piece, old: list[Token], place: int) -> str:
    """Return the Markdown of one token of a link whose other words were changed. Its number stays a link."""
    token = old[place]
    numbers = [one for one in piece.tokens if old[one].is_number]
    whole = plain([old[one] for one in piece.tokens])
    if not (piece.anchor and token.is_number):
        return escaped(token.text)
    if piece.markdown.endswith("%"):
        return piece.markdown if len(piece.tokens) == 1 else escaped(token.text)
    if piece.kind == "link" or len(piece.tokens) == 1:
        return f"[{token.text}](#{piece.anchor})"
    # The words of a longer value may say what its numbers mean, as "rose by" does, and could not follow them.
    if not markup.is_figure(whole) or len(SIGNED.findall(whole)) != len(numbers) or "~" in piece.anchor:
        return escaped(token.text)
    return f"[{token.text}](#{piece.anchor}~{numbers.index(place) + 1}of{len(numbers)})"


def live_numbers(source: str, tokens: list[Token]) -> Iterator[tuple[Context, str]]:
    """Yield each live number of a printed paragraph, by its context."""
    if "](#value-" in source and (block := block_of(source, tokens)):
        for piece in aligned(source[block.start : block.end], tokens):
            for place in (place for place in piece.tokens if piece.kind == "value" and tokens[place].is_number):
                yield context_of(tokens, place), _part_of(piece, tokens, place)


def _marked(words: list[_Word], depth: int = 0) -> str:
    """Join the words, with the marks of each format around every stretch that has it."""
    if depth == len(_ORDER):
        return "".join(word.space + word.markdown for word in words)
    name = _ORDER[depth]
    stretches = [
        (mark, _marked(list(group), depth + 1))
        for mark, group in groupby(words, lambda word: next((m for m in word.marks if m.split()[0] == name), ""))
    ]
    done = ""
    for (mark, text), (_, following) in zip(stretches, [*stretches[1:], ("", "")], strict=True):
        inner = text.lstrip()
        done += text[: len(text) - len(inner)]
        done += _wrapped(mark, inner, done[-1:], following[:1]) if mark and inner else inner
    return done


def _wrapped(mark: str, text: str, before: str, after: str) -> str:
    if mark.startswith("link "):
        address = mark.removeprefix("link ").replace(" ", "%20").replace("(", "%28").replace(")", "%29")
        return f"[{text}]({address})" if is_safe_link(address) and "](#" not in text else text
    stars = {"em": "*", "strong": "**"}.get(mark)
    # Stars are read as emphasis only beside a space or a letter on the proper side.
    edges = ((before, text[0]), (after, text[-1]))
    if stars and all(
        outer != "*" and inner != "*" and (inner.isalnum() or not outer.isalnum()) for outer, inner in edges
    ):
        return f"{stars}{text}{stars}"
    return f"<{mark}>{text}</{mark}>"

"""Find the Markdown behind each token of a printed paragraph, so that what a co-author left alone stays as it was."""

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from typing import Literal

from cpue_lib.documents.coauthors.text import TOKEN, Token
from cpue_lib.notebook.images import IMAGE
from cpue_lib.notebook.live import name_of
from cpue_lib.wording import markup

Kind = Literal["word", "value", "link", "citation", "math", "footnote", "picture", "mark", "other"]
_PREFIX = r"[ \t]*(?:#{1,6} +|[-*+] +|\d+[.)] +|> ?|\[\^[^\]]+\]: *|(?:Table)?: +)"
_BLOCK = re.compile(rf"(?m)^(?:{_PREFIX})?[ \t]*(?P<text>(?<=# )[^\n]*|\S(?:[^\n]|\n(?!\s*\n|{_PREFIX}))*)")
_DISPLAY = re.compile(r"\$\$.+?\$\$|\\begin\{(\w+\*?)\}.*?\\end\{\1\}", re.DOTALL)
_SPECIAL = re.compile(
    rf"(?P<picture>{IMAGE.pattern}(?P<id>[ \t]*\{{#[^{{}}]*\}})?|<img\b[^<>]*>)|(?P<footnote>\[\^[^\]]+\])"
    r"|(?P<raised><sup>[\d,]+</sup>)|(?P<reference>\$?\\(?:eq)?ref\{[^{}]+\}\$?)"
    r"|(?P<mark></?(?:i|em|b|strong|sup|sub|u|s|del)>|\[(?=[^\[\]]*\]\([^#)])|\]\([^#)][^()]*\))"
    rf"|(?P<other><br ?/?>|\{{#[^{{}}]*\}})|<(?P<address>https?://[^<>\s]+)>|{markup.PIECE.pattern}"
)
_ESCAPED = re.compile(r"\\([!-/:-@\[-`{-~])|&#?\w+;|[\s\S]")


@dataclass(frozen=True)
class Block:
    """The text of one paragraph lies from `start` to `end` in its cell. Its line begins at `opening`, with any `- `."""

    opening: int
    start: int
    end: int


@dataclass(eq=False)
class Piece:
    """A word of Markdown, or something that is kept or lost whole, such as a link. It prints as the `tokens`."""

    markdown: str
    kind: Kind
    expected: list[str]
    space: str = ""
    anchor: str = ""
    tokens: list[int] = field(default_factory=list)


def block_of(source: str, tokens: list[Token]) -> Block | None:
    """Return the paragraph of a cell that prints most nearly as these tokens."""
    printed = [_expected(token) for token in tokens]

    def likeness(block: Block) -> float:
        words = [word for piece in pieces_of(source[block.start : block.end]) for word in piece.expected]
        return SequenceMatcher(None, words, printed, autojunk=False).ratio()

    best = max(_blocks(source), key=likeness, default=None)
    return best if best and likeness(best) > 0.3 else None


def _blocks(source: str) -> Iterator[Block]:
    for match in _BLOCK.finditer(source):
        opening, start = match.start(), match.start("text")
        for formula in _DISPLAY.finditer(source, start, match.end()):
            yield _trimmed(source, opening, start, formula.start())
            opening = start = formula.end()
        yield _trimmed(source, opening, start, match.end())
    for image in IMAGE.finditer(source):
        yield Block(image.start("words"), *image.span("words"))


def _trimmed(source: str, opening: int, start: int, end: int) -> Block:
    text = source[start:end]
    return Block(opening, start + len(text) - len(text.lstrip()), max(start + len(text.rstrip()), start))


def pieces_of(markdown: str) -> list[Piece]:
    """Split a paragraph's Markdown into pieces, each with the white space before it."""
    found: list[tuple[int, Piece]] = []
    end = 0
    for match in _SPECIAL.finditer(markdown):
        if piece := _special(match):
            found += [*_words(markdown, end, match.start()), (match.start(), piece)]
            end = match.end()
            # A live number prints as one token with the percent sign that follows it.
            if piece.kind == "value" and markdown[end : end + 1] == "%" and "".join(piece.expected)[-1:].isdigit():
                piece.markdown, piece.expected[-1], end = f"{piece.markdown}%", f"{piece.expected[-1]}%", end + 1
    found += _words(markdown, end, len(markdown))
    end = 0
    for start, piece in found:
        piece.space, end = markdown[end:start], start + len(piece.markdown)
    return [piece for _, piece in found]


def _special(match: re.Match[str]) -> Piece | None:
    text = match[0]
    if match["picture"]:
        # A figure with a name is printed elsewhere.
        return Piece(text, "other", []) if match["id"] else Piece(text, "picture", ["<picture>"])
    if match["footnote"]:
        return Piece(text, "footnote", ["<footnote>"])
    if match["raised"] or match["address"]:
        return Piece(text, "link", TOKEN.findall(match["address"] or text[5:-6]))
    if match["citation"] or match["reference"]:
        return Piece(text, "citation", [text])
    if match["anchor"]:
        words = [word for piece in pieces_of(match["text"]) if piece.kind != "mark" for word in piece.expected]
        return Piece(text, "value" if name_of(match["anchor"]) else "link", words, anchor=match["anchor"])
    if match["mark"]:
        return Piece(text, "mark", [])
    if match["fence"]:
        return Piece(text, "link", TOKEN.findall(text.strip("`")))
    if text.startswith("$"):
        return Piece(text, "math", ["<math>"])
    return None if len(text) == 2 and text.startswith("\\") else Piece(text, "other", [])


def _words(markdown: str, start: int, end: int) -> list[tuple[int, Piece]]:
    letters = list(_ESCAPED.finditer(markdown, start, end))
    text = "".join((letter[1] or html.unescape(letter[0]))[:1] for letter in letters)
    words = []
    for word in TOKEN.finditer(text):
        first, last = letters[word.start()].start(), letters[word.end() - 1].end()
        kind: Kind = "mark" if markdown[first:last] in ("*", "_", "~") else "word"
        words.append((first, Piece(markdown[first:last], kind, [word[0]])))
    return words


def _expected(token: Token) -> str:
    return token.text if token.kind == "word" else f"<{token.kind}>"


def aligned(markdown: str, tokens: list[Token]) -> list[Piece]:
    """Return the pieces, each with the places of the tokens that it printed as.

    A piece with none was not printed. The marks of emphasis are left out, since the tokens have them.
    """
    pieces = pieces_of(markdown)
    words = [(word, piece) for piece in pieces for word in piece.expected]
    matcher = SequenceMatcher(None, [word for word, _ in words], list(map(_expected, tokens)), autojunk=False)
    for kind, start, end, first, last in matcher.get_opcodes():
        citations = [piece for _, piece in words[start:end] if piece.kind == "citation"]
        if kind == "equal":
            for (_, piece), place in zip(words[start:end], range(first, last), strict=True):
                piece.tokens.append(place)
        elif citations:
            citations[0].tokens += range(first, last)
        else:
            # A table may have had another number when the cell was last saved.
            for (_, piece), place in zip(
                (one for one in words[start:end] if one[1].anchor), range(first, last), strict=False
            ):
                piece.tokens.append(place)
    kept, space = [], ""
    for piece in pieces:
        space = space or piece.space
        if piece.tokens or piece.kind != "mark":
            piece.space, space = space, ""
            kept.append(piece)
    return kept

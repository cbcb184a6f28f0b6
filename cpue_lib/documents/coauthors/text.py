"""A Word file's text as paragraphs of tokens, which is the same however a program has split it into runs."""

import re
from dataclasses import dataclass, field
from typing import Literal

from cpue_lib.notebook.live import SIGNED

TOKEN = re.compile(rf"{SIGNED.pattern}|[^\W_]+(?:[_'’][^\W_]+)*|\S")
TokenKind = Literal["word", "math", "footnote", "picture", "break"]
ParagraphKind = Literal["text", "item", "heading", "caption", "picture", "equation", "table"]


@dataclass(frozen=True)
class Token:
    """A word, number or mark of punctuation, or one whole formula, footnote or picture.

    `space` stands before it. `marks` are its formats, as `em`, `sup` or `link ADDRESS`. Word fills in the numbers of
    tables and figures itself, so those have a `field`, by which they are compared. A footnote has `inner` tokens.
    """

    text: str
    space: str = ""
    marks: tuple[str, ...] = ()
    kind: TokenKind = "word"
    field: str = ""
    inner: tuple["Token", ...] = ()
    picture: bytes = b""

    @property
    def key(self) -> str:
        return self.field or (self.text if self.kind == "word" else f"{self.kind} {self.text}")

    @property
    def is_number(self) -> bool:
        return self.kind == "word" and bool(SIGNED.fullmatch(self.text))


@dataclass(frozen=True)
class Comment:
    """`about` is the text that its author had selected."""

    author: str
    text: str
    about: str


@dataclass
class Paragraph:
    """A paragraph, or a whole table with its `rows`. `level` is that of a heading, or is 1 in a numbered list.

    As cpue wrote it, it knows its `cell`. One that `runs_on` is printed as the end of the paragraph before it.
    """

    kind: ParagraphKind
    tokens: list[Token] = field(default_factory=list)
    level: int = 0
    rows: list[list[str]] = field(default_factory=list)
    comments: list[Comment] = field(default_factory=list)
    cell: int | None = None
    runs_on: bool = False

    @property
    def is_text(self) -> bool:
        return self.kind in ("text", "item", "heading", "caption")

    @property
    def identity(self) -> tuple[object, ...]:
        """All that a co-author can change and a notebook can hold."""
        shape = self.kind if self.kind in ("item", "heading") else ""
        return shape, self.level, appearance(self.tokens), tuple(map(tuple, self.rows))


def appearance(tokens: list[Token] | tuple[Token, ...]) -> tuple[object, ...]:
    return tuple(
        (token.key, bool(token.space and place), () if token.field else token.marks, appearance(token.inner))
        for place, token in enumerate(tokens)
    )


def plain(tokens: list[Token] | tuple[Token, ...]) -> str:
    """Return the words as a note would quote them."""

    def shown(token: Token) -> str:
        stand_ins = {"picture": "[a picture]", "break": " ", "footnote": f" [footnote: {plain(token.inner)}]"}
        return stand_ins.get(token.kind, token.text)

    return " ".join("".join(token.space + shown(token) for token in tokens).split())

"""The text that a passage gives, which can be had as Markdown, as plain text, or with its numbers as live values.

Jinja works on strings, so what each character is has to travel in the string. Unicode's noncharacters, which no
file's text holds, stand for the passage's own Markdown and for the ends of a number. Any other character that Markdown
would read as markup came from a user, and is escaped.
"""

import itertools
import re
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

from cpue_lib.wording import markup

_MARKUP = "\\`*_[]<>&$#|~^!{}@"
_CODES = [chr(code) for code in range(0xFDD0, 0xFDF0)]
SOFT_SPACE, PARAGRAPH, ITEM, FIELD, _FIXED_SPACE, _OPEN, _NAME, _CLOSE = _CODES[:8]
_PROTECT = str.maketrans(dict(zip(_MARKUP + "\xa0", [*_CODES[8 : 8 + len(_MARKUP)], _FIXED_SPACE], strict=True)))
_RESTORE = {ord(str(code)): chr(character) for character, code in _PROTECT.items()}
_LAYOUT = {ord(PARAGRAPH): "\n\n", ord(ITEM): "\n- "}

FIELDS = (
    "Advice",
    "Alt",
    "Blanks",
    "Brief",
    "Effect",
    "Found",
    "Note",
    "Setting",
    "Spoken",
    "Standard",
    "Title",
    "Values",
)
_NUMBER = re.compile(f"{_OPEN}([^{_NAME}]*){_NAME}([^{_CLOSE}]*){_CLOSE}")
_FIELD = re.compile(rf"{FIELD}(\w+){FIELD}([^{FIELD}{PARAGRAPH}]*)")
_FROM_A_USER = re.compile(f"[{re.escape(_MARKUP)}]")
_END = rf"(?:[ {PARAGRAPH}{ITEM}]|$)"
_OPENS_A_BLOCK = re.compile(rf"((?:^|[{PARAGRAPH}{ITEM}])(?:\d{{1,9}}(?=[.)]{_END})|(?=[-+=:](?:[-=]|{_END}))))")
_EQUATION = re.compile(r"\$\$(.+)\$\$ ?\{#([\w.-]+)\}")


@dataclass(frozen=True)
class Equation:
    """`spoken` is the equation as a screen reader should say it."""

    name: str
    latex: str
    spoken: str


def literal(source: str) -> str:
    """Mark a wording file's own text. A line break is a space, unless it starts a paragraph, item or field."""
    source = re.sub(r"\n[ \t]*(?=\n)", PARAGRAPH, source.replace("&nbsp;", "\xa0"))
    source = re.sub(rf"\n[ \t]*({'|'.join(FIELDS)}):", rf"{FIELD}\1{FIELD}", re.sub(r"\n[ \t]*- ", ITEM, source))
    return re.sub(r"\s+", SOFT_SPACE, source.translate(_PROTECT))


def number(text: object, name: str = "") -> str:
    """Mark this text as one live value. A number with no name gets one from its sentence."""
    return f"{_OPEN}{_without_marks(str(text))}{_NAME}{name}{_CLOSE}" if str(text) else ""


def _without_marks(marked: str) -> str:
    return _NUMBER.sub(r"\1", marked)


class Text:
    """`str` gives the marked string, so that one passage can be used in another. Nothing else should print that."""

    def __init__(self, marked: str = "", passage: str = "") -> None:
        """A wording file's own spaces give way to punctuation, so that an empty phrase leaves no gap."""
        marked = re.sub(rf"(?<=\(){SOFT_SPACE}+|{SOFT_SPACE}+(?=[,.;:)](?!\w))", "", marked)
        marked = re.sub(rf"[\s{SOFT_SPACE}]+", " ", marked)
        marked = re.sub(rf" ?{PARAGRAPH}[ {PARAGRAPH}]*", PARAGRAPH, marked)
        self._marked, self.passage = re.sub(f" ?([{ITEM}{FIELD}]) ?", r"\1", marked).strip(f" {PARAGRAPH}"), passage

    @classmethod
    def of_markdown(cls, markdown: str) -> "Text":
        return cls(markdown.translate(_PROTECT))

    def __str__(self) -> str:
        return self._marked

    def __repr__(self) -> str:
        return f"Text({self.markdown!r})"

    def __bool__(self) -> bool:
        return bool(self._body)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Text) and self._marked == other._marked

    def __hash__(self) -> int:
        return hash(self._marked)

    def _part(self, marked: str) -> "Text":
        return Text(marked, self.passage)

    @property
    def _body(self) -> str:
        return str(Text(_FIELD.sub("", self._marked))) if FIELD in self._marked else self._marked

    @property
    def body(self) -> "Text":
        """The text without its labelled fields."""
        return self._part(self._body)

    def field(self, label: str) -> "Text":
        """Return what follows each line that starts with this label, up to the next label or blank line."""
        return self._part(" ".join(text for name, text in _FIELD.findall(self._marked) if name == label))

    @property
    def markdown(self) -> str:
        return _markdown(_without_marks(self._body))

    @property
    def plain(self) -> str:
        star, backslash = "*".translate(_PROTECT), "\\".translate(_PROTECT)
        text = re.sub(f"{backslash}(.)|{star}", r"\1", _without_marks(self._body))
        return text.translate(_RESTORE | _LAYOUT).strip()

    @property
    def named_numbers(self) -> dict[str, "Text"]:
        return {name: self._part(text) for text, name in _NUMBER.findall(self._body) if name}

    def of_analysis(self, label: str) -> "Text":
        """Return the text with each named number as that analysis' own, for use outside its paragraphs."""
        prefix = f"{label}." if label else ""
        return self._part(_NUMBER.sub(lambda match: number(match[1], match[2] and prefix + match[2]), self._marked))

    def with_live_values(self, values: dict[str, str]) -> str:
        """Return Markdown with a {{name}} for each number, and add the unnamed ones to `values`.

        Their names are made from the words of their sentence. So a copy of the sentence follows the data for as long
        as the paper says the same thing, and cannot come to show some other number.
        """
        numbers: dict[str, str] = {}

        def placeholder(stem: str, match: re.Match[str]) -> str:
            taken = (f"{stem}-{place}" for place in itertools.count(1))
            name = match[2] or next(name for name in taken if name not in values and name not in numbers)
            numbers[name] = _markdown(match[1])
            return f"{{{{{name}}}}}".translate(_PROTECT)

        marked = ""
        for sentence in self._sentences():
            words = " ".join(_NUMBER.sub("#", sentence).split()).encode(errors="replace")
            marked += _NUMBER.sub(partial(placeholder, f"{self.passage}-{zlib.crc32(words) % 16**6:06x}"), sentence)
        text = _markdown(marked)
        visible = set(markup.found_in(text, "name"))
        values |= {name: text for name, text in numbers.items() if name in visible and markup.is_unnamed(name)}
        # A number within mathematics cannot be a link.
        for name in numbers.keys() - visible:
            text = text.replace(f"{{{{{name}}}}}", numbers[name])
        return text

    def _sentences(self) -> list[str]:
        """The one splitter sees a string of the same length, in which users' markup and the numbers are harmless."""
        body = self._body
        shown = _FROM_A_USER.sub("x", _NUMBER.sub(lambda match: "\0" * len(match[0]), body)).translate(_RESTORE)
        sizes = map(len, markup.sentences(shown.replace(PARAGRAPH, " ").replace(ITEM, " ")))
        return [body[start:end] for start, end in pairwise([0, *itertools.accumulate(sizes)])]

    def sentences(self) -> list["Text"]:
        return list(map(self._part, self._sentences()))

    def items(self) -> list["Text"]:
        return list(filter(None, map(self._part, self._marked.split(ITEM))))

    def blocks(self) -> list["Block"]:
        """Return the paragraphs and the numbered equations."""
        blocks: list[Block] = []
        for paragraph in filter(None, map(self._part, self._marked.split(PARAGRAPH))):
            if equation := _EQUATION.fullmatch(_without_marks(paragraph._body).translate(_RESTORE)):
                blocks.append(
                    Equation(equation[2].replace(".", "-"), equation[1].strip(), paragraph.field("Spoken").plain)
                )
            else:
                blocks.append(paragraph)
        return blocks

    def with_first_letter(self, change: Callable[[str], str]) -> "Text":
        """Return the text with its first letter as `change` leaves that of the plain text."""
        opening = self._marked[:1] if self._marked[:1] == _OPEN else ""
        rest, plain = self._marked.removeprefix(opening), self.plain
        return self._part(opening + change(plain)[:1] + rest[1:]) if rest[:1] == plain[:1] else self


Block = Text | Equation


def joined(texts: Iterable[object], between: str = " ") -> Text:
    listed = [text for text in texts if text]
    return Text(between.join(map(str, listed)), next((text.passage for text in listed if isinstance(text, Text)), ""))


def _markdown(marked: str) -> str:
    escaped = _OPENS_A_BLOCK.sub(r"\1\\", _FROM_A_USER.sub(r"\\\g<0>", marked))
    return escaped.translate(_RESTORE | _LAYOUT).strip("\n").replace("\n\n\n", "\n\n")

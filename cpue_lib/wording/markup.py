"""Find names, links and sentences in Markdown. Code, mathematics and escaped text are never searched."""

import re
from collections.abc import Callable, Collection

_CODE = r"(?P<fence>`+)(?!`)[\s\S]*?(?<!`)(?P=fence)(?!`)"
_MATH = r"\$\$[\s\S]+?\$\$|\$(?!\s)(?:\\.|[^$\\\n]|\n(?!\n))+?(?<!\s)\$(?!\d)"
_ENVIRONMENT = r"\\begin\{(?P<environment>\w+\*?)\}[\s\S]*?\\end\{(?P=environment)\}"
_BRACKETED = r"(?:\\.|`[^`\n]*`|[^\\\[\]`])*"
PIECE = re.compile(
    rf"(?P<opaque>{_ENVIRONMENT}|\\.|{_CODE}|{_MATH}|<!--[\s\S]*?-->)"
    r"|\{\{\s*(?P<name>[^{}\s](?:[^{}\n]*[^{}\s])?)\s*\}\}"
    rf"|(?<!!)\[(?P<text>{_BRACKETED})\]\(#(?P<anchor>[^()\s]+)\)"
    rf"|(?P<citation>\[(?=[^\[\]]*(?<![^\s\[;-])@\w){_BRACKETED}\](?![(\[])|(?<![^\s(])@\w(?:[\w:./-]*\w)?)"
)
VALUE = "value-"
LABEL = re.compile(r"(?:Appendix\s)?(?:Table|Figure)\s\d+")
NUMBER = re.compile(r"(?<![\w.])\d+(?:,\d{3})*(?:\.\d+)?")
_NO_ABBREVIATION = r"(?<!\b[A-Z])(?<!\b(?:St|Mt|Ft|Pt|Dr|Mr|Ms|No|vs|cf|sp))(?<!\b(?:Fig|Mrs|spp|e\.g|i\.e))"
_SENTENCE_END = re.compile(
    _NO_ABBREVIATION
    + r"[.!?][)\"”’*]*\s+(?=[A-Z{\[*“\0])|\}\}[ \t]*\n\s*(?=[A-Z{])|\n\s*\n\s*|\n(?=\s*(?:[-*+|]|\d+\.)\s)"
)


def rewrite(markdown: str, group: str, change: Callable[[re.Match[str]], str]) -> str:
    """Replace each `name`, link to an `anchor`, or `citation`."""
    return PIECE.sub(lambda match: change(match) if match[group] else match[0], markdown)


def found_in(markdown: str, group: str) -> list[str]:
    return [match[group] for match in PIECE.finditer(markdown) if match[group]]


def masked(markdown: str) -> str:
    """The text with its code, mathematics and links blotted out, each character in its place."""
    return PIECE.sub(lambda match: match[0] if match["name"] else "\0" * len(match[0]), markdown)


def sentences(markdown: str) -> list[str]:
    """Pieces that join to the text again, each with the white space that follows it."""
    ends = [match.end() for match in _SENTENCE_END.finditer(masked(markdown))]
    return [markdown[start:end] for start, end in zip([0, *ends], [*ends, None], strict=True) if markdown[start:end]]


def is_figure(text: str) -> bool:
    """Whether this is a number or a few, with no more words than their units need."""
    return bool(NUMBER.search(text)) and sum(not NUMBER.search(word) for word in text.split()) <= 4


def is_unnamed(name: str) -> bool:
    """Whether this live value is one number of one generated sentence, and nothing that a person would type."""
    return "-" in name.rpartition(".")[2]


def unlinked(markdown: str, kept: Collection[str] = ()) -> str:
    """Return the text with its unnamed live values as plain numbers, but for those whose anchors are `kept`."""

    def plain(link: re.Match[str]) -> str:
        anchor = link["anchor"]
        unnamed = anchor.startswith(VALUE) and is_unnamed(anchor.removeprefix(VALUE))
        return link["text"] if unnamed and anchor not in kept else link[0]

    return rewrite(markdown, "anchor", plain)


def is_label(text: str) -> bool:
    return text.isdecimal() or bool(LABEL.fullmatch(text))


def skeleton(markdown: str) -> str:
    """The text less what each run fills in: its live values, and the numbers of tables and figures."""

    def blank(link: re.Match[str]) -> str:
        return f"[](#{link['anchor']})" if link["anchor"].startswith(VALUE) or is_label(link["text"]) else link[0]

    return rewrite(markdown, "anchor", blank).strip()


def excerpt(markdown: str, longest: int = 160) -> str:
    """Enough of a text, on one line and without its links, to find it by."""
    text = " ".join(re.sub(r"\\([\W_])", r"\1", rewrite(markdown, "anchor", lambda link: link["text"])).split())
    return f"“{text[:longest]}{'…' if len(text) > longest else ''}”"

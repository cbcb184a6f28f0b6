"""Read the wording files, and fill their passages with facts. docs/wording.md gives the format."""

import re
import traceback
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache
from typing import Any

import jinja2
from jinja2 import nodes
from jinja2.ext import Extension
from jinja2.lexer import Token, TokenStream
from jinja2.sandbox import ImmutableSandboxedEnvironment

from cpue_lib import resources
from cpue_lib.errors import WordingError
from cpue_lib.wording.filters import FILTERS, printed
from cpue_lib.wording.marked import Text, literal

_HEADING = re.compile(r"^## +(?P<name>[^\s:]*)(?:: *(?P<scope>\w+))?(?P<rest>.*)$", re.MULTILINE)
_SLIPS = (jinja2.TemplateError, ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)


@dataclass(frozen=True)
class Passage:
    """`source` starts on the line of its heading. `scope` is what it describes, if the passage is a live value."""

    name: str
    scope: str
    source: str
    file: str
    line: int

    def slip(self, line: int, message: str) -> WordingError:
        return WordingError(f"'{self.file}', line {self.line + line - 1}: {message}", "wording")


def passages_in(text: str, file: str) -> dict[str, Passage]:
    text = re.sub(r"<!--.*?-->", lambda comment: re.sub(r"(?m)^##", "  ", comment[0]), text, flags=re.DOTALL)
    headings = list(_HEADING.finditer(text))
    opening = text[: headings[0].start()] if headings else text
    if stray := re.search(
        r"\S", re.sub(r"(?s:<!--.*?-->)|\A# .*", lambda skipped: re.sub(".", " ", skipped[0]), opening)
    ):
        line = opening.count("\n", 0, stray.start()) + 1
        raise Passage("", "", "", file, 1).slip(line, "this text is in no passage. Put it under a heading `## name`.")
    passages: dict[str, Passage] = {}
    for heading, following in zip(headings, [*headings[1:], None], strict=False):
        source = text[heading.end() : following.start() if following else None].rstrip()
        passage = Passage(
            heading["name"], heading["scope"] or "", source, file, text.count("\n", 0, heading.start()) + 1
        )
        if heading["rest"].strip():
            raise passage.slip(1, f"'{heading[0]}' is not the name of a passage. Restore the heading.")
        if passages.setdefault(passage.name, passage) is not passage:
            raise passage.slip(1, f"the passage '{passage.name}' is here twice. Keep one.")
    return passages


@cache
def shipped() -> dict[str, Passage]:
    files = sorted(resources.WORDING.glob("*.md"))
    return {name: one for path in files for name, one in passages_in(path.read_text("utf-8"), path.name).items()}


class _MarkLiterals(Extension):
    def filter_stream(self, stream: TokenStream) -> Iterator[Token]:
        for token in stream:
            yield Token(token.lineno, "data", literal(token.value)) if token.type == "data" else token


class _Sandbox(ImmutableSandboxedEnvironment):
    def is_safe_callable(self, obj: Any) -> bool:
        """A fact's methods could write a file."""
        return isinstance(obj, _Reference)


@cache
def sandbox() -> jinja2.Environment:
    # Jinja's own comment mark would clash with {#name}.
    environment = _Sandbox(
        comment_start_string="<!--", comment_end_string="-->", undefined=jinja2.StrictUndefined, finalize=printed,
        extensions=[_MarkLiterals], optimized=False,
    )  # fmt: skip
    environment.filters, environment.globals = dict(FILTERS), {}
    return environment


@lru_cache(maxsize=2048)
def _compiled(source: str) -> tuple[jinja2.Template, set[str]]:
    """Return the template, and the names that it uses."""
    tree = sandbox().parse(source)
    return sandbox().from_string(tree), {node.name for node in tree.find_all(nodes.Name)}


@dataclass(frozen=True)
class Wording:
    """The shipped passages, with a lab's `reworded` ones in their place."""

    reworded: Mapping[str, Passage] = field(default_factory=dict)

    def say(self, name: str, /, **facts: Any) -> Text:
        """Fill one passage. Any passage that it names is filled with the same facts."""
        passage = self.reworded.get(name) or shipped()[name]
        template, names = _compiled(passage.source)
        references = {other: _Reference(self, other, facts) for other in names if other in shipped()}
        try:
            return Text(template.render(references | facts), name)
        except _SLIPS as error:
            if name not in self.reworded:
                raise
            frames = traceback.extract_tb(error.__traceback__)
            line = next((frame.lineno or 1 for frame in frames if frame.filename == "<template>"), 1)
            reason = "passages name each other in a circle" if isinstance(error, RecursionError) else str(error)
            message = f"'{name}' cannot be filled ({reason}). Correct it, or delete the passage to use cpue's own."
            raise passage.slip(line, message) from None


class _Reference:
    """A passage that another one names. It is filled only if it is used, and may be called with further facts."""

    def __init__(self, wording: Wording, name: str, facts: dict[str, Any]) -> None:
        self._wording, self.passage_name, self._facts = wording, name, facts

    def __call__(self, **facts: Any) -> Text:
        return self._wording.say(self.passage_name, **self._facts | facts)

    @cached_property
    def _text(self) -> Text:
        return self()

    def __str__(self) -> str:
        return str(self._text)

    def __bool__(self) -> bool:
        return bool(self._text)

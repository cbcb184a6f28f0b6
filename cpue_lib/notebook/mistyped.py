"""JupyterLab's + makes a code cell, in which people then type sentences. Take those as the prose that they are."""

import ast
import keyword
import re
from itertools import pairwise
from typing import Any

from cpue_lib.notebook.cells import cpue_metadata
from cpue_lib.notebook.live import Warn
from cpue_lib.wording.markup import excerpt

_MARKDOWN = re.compile(r"#{2,6} [A-Z].*|!\[.*\]\(.*\).*|\$\$.*\$\$|\|.*\|")
_WORDS_ALONE = re.compile(r"[A-Z][a-z]+(?:,? [a-z]+)+")


def retype_prose(notebook: Any, warn: Warn) -> None:
    """Make a Markdown cell of each code cell that a person added and that holds only prose."""
    for cell in notebook.cells:
        if cell.cell_type == "code" and "key" not in cpue_metadata(cell) and is_prose(cell.source):
            cell["cell_type"] = "markdown"
            cell.pop("outputs", None)
            cell.pop("execution_count", None)
            warn(f"A code cell held only text, so it is now a Markdown cell and is printed: {excerpt(cell.source)}")


def is_prose(source: str) -> bool:
    """Code with a slip in it must still fail as code, so one line that looks like code decides."""
    text, lines = source.strip(), [line.strip() for line in source.splitlines() if line.strip()]
    if _WORDS_ALONE.fullmatch(text) or (len(lines) == 1 and _MARKDOWN.fullmatch(text)):
        return True
    try:
        ast.parse(text)
    except (SyntaxError, ValueError):
        pass
    else:
        return False
    if any(_is_code(line) for line in lines):
        return False
    words = re.sub(r"(?m)^#.*|\"[^\"\n]*\"", "", text).split()
    plain = [re.sub(r"\b['’]\b", "", word).rstrip(".,;:!?").isalpha() and not keyword.iskeyword(word) for word in words]
    neighbors = sum(first and second for first, second in pairwise(plain))
    is_sentence = bool(re.fullmatch(r"[^a-z_].*[.!?][)”\"*]*", text, re.DOTALL)) and (len(words) > 1 or text[-1] != "?")
    return is_sentence or neighbors >= 2 or (neighbors == 1 and text[0].isupper()) or bool(_MARKDOWN.match(text))


def _is_code(line: str) -> bool:
    return bool(
        re.match(
            r"[%?]|!(?!\[)|[\w.]+(?:\[.*\])?(?:, \w+)*\s*[-+*/]?=|[a-z_][\w.]*\(|import \w|from [\w.]+ import", line
        )
        or re.fullmatch(r"(?:for|if|while|with|def|class)\s.*:", line)
    )

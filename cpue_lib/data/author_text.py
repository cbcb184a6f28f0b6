"""The author's own text, from the settings or from .md files."""

import re

from cpue_lib.data.inputs import Inputs
from cpue_lib.errors import DataError, about, suggestion
from cpue_lib.settings.paper_keys import AuthorText

SECTIONS = [name for name in AuthorText.model_fields if name != "file"]


def read_texts(inputs: Inputs) -> dict[str, str]:
    given = inputs.settings.text
    with about("text"):
        texts = _sections(inputs.text(given.file), given.file) if given.file else {}
    for name in SECTIONS:
        text = (getattr(given, name) or "").strip()
        if text:
            with about(f"text.{name}"):
                texts[name] = inputs.text(text).strip() if re.fullmatch(r"[^\n]+\.md", text, re.IGNORECASE) else text
    return texts


def _sections(markdown: str, path: str) -> dict[str, str]:
    headings = re.findall(r"^(#+) ", markdown, re.MULTILINE)
    before, *parts = re.split(rf"^{min(headings, default='#')} +(.*)$", markdown, flags=re.MULTILINE)
    if before.strip() or not parts:
        raise DataError(f"'{path}' has text before any section's heading. Start it with one, such as # Introduction.")
    texts: dict[str, str] = {}
    for heading, body in zip(parts[::2], parts[1::2], strict=True):
        name = "_".join(heading.casefold().split()).replace("acknowledgements", "acknowledgments")
        if name not in SECTIONS:
            raise DataError(
                f"'{path}' has a section '{heading}' that the paper lacks. {suggestion(name, SECTIONS, 'sections')}"
            )
        texts[name] = f"{texts.get(name, '')}\n\n{body}".strip()
    return texts

"""Print each `[@key]` as its author and year, and join the works cited to the paper's one list of references."""

import json
import re
import tempfile
from pathlib import Path
from typing import Any

from cpue_lib.documents import pandoc
from cpue_lib.documents.bibliography import works_by_key
from cpue_lib.documents.pandoc import MARKDOWN, STYLES
from cpue_lib.errors import suggestion
from cpue_lib.files import decode, locate
from cpue_lib.notebook.live import Warn
from cpue_lib.notebook.parts import Part
from cpue_lib.wording import markup
from cpue_lib.wording.references import is_same_work

_PLAIN_KEY = r"\w(?:[\w:./-]*\w)?"
_WITH_CITATIONS = ("prose", "author", "table", "figure")


def cite(parts: list[Part], files: dict[str, str], base: Path, warn: Warn) -> list[Part]:
    """`files` are the bibliographies as the last run read them. One that is at hand under `base` is read afresh."""
    texts = [part for part in parts if part.kind in _WITH_CITATIONS]
    typed = [
        mention for part in texts for text in (part.text, part.body) for mention in markup.found_in(text, "citation")
    ]
    works = works_by_key({name: _current(name, text, base) for name, text in files.items()}, warn)
    # A key may hold signs that would otherwise end it.
    odd = sorted((key for key in works if not re.fullmatch(_PLAIN_KEY, key)), key=len, reverse=True)
    keys = re.compile(
        rf"(?<![^\s\[(;-])@({'|'.join([*(re.escape(key) + '(?![A-Za-z0-9])' for key in odd), _PLAIN_KEY])})"
    )
    known = []
    for citation in dict.fromkeys(typed):
        unknown = [key for key in keys.findall(citation) if key not in works]
        known += [citation] if not unknown else []
        # Without brackets or a bibliography it may be any other use of the sign.
        for key in unknown if citation.startswith("[") or files else ():
            hint = suggestion(key, works, "keys") if files else "Name a file under `bibliography`, and use `cpue run`."
            warn(f"{' or '.join(files) or 'The paper'} has no work with the key '{key}', so it prints as typed. {hint}")
    if not known:
        return parts
    by_id = [keys.sub(lambda key: f"@{works[key[1]]['id']}", citation) for citation in known]
    printed = _formatted(by_id, list({work["id"]: work for work in works.values()}.values()))
    words = dict(zip(known, printed, strict=False))
    for part in texts:
        part.text, part.body = (
            markup.rewrite(text, "citation", lambda mention: words.get(mention[0], mention[0]))
            for text in (part.text, part.body)
        )
    lists = [part for part in parts if part.kind == "references"]
    if not lists:
        lists = [Part("references")]
        parts = [*parts, Part("prose", "## References"), *lists]
    cited = printed[len(known) :]
    others = [entry.strip() for part in lists for entry in part.text.split("\n\n")]
    entries = [*cited, *(entry for entry in others if not any(is_same_work(entry, work) for work in cited))]
    for part in lists:
        part.text = "\n\n".join(sorted(entries, key=str.casefold)) if part is lists[0] else ""
    return parts


def _current(name: str, stored: str, base: Path) -> str:
    try:
        return decode(locate(base, name).read_bytes(), name)
    except OSError:
        return stored


def _formatted(citations: list[str], works: list[dict[str, Any]]) -> list[str]:
    """The Markdown of each citation, and then of each work cited."""
    options = ["--sandbox", "--citeproc", "--csl", str(STYLES / "references.csl"), "-M", "link-bibliography=false"]
    options += ["--from", "markdown-smart", "--to", f"{MARKDOWN}-raw_html", "--wrap", "none"]
    text = "\n\n".join(" ".join(citation.split()) for citation in citations)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "works.json").write_text(json.dumps(works), "utf-8")
        printed = pandoc.run([*options, "--bibliography", str(Path(folder, "works.json"))], text).decode()
    return [paragraph.strip() for paragraph in re.split(r"\r?\n\r?\n", printed.strip())]

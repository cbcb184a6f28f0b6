"""Print each `[@key]` as its author and year, and join the works cited to the paper's one list of references."""

import json
import re
import tempfile
from pathlib import Path
from typing import Any

from cpue_lib.documents import pandoc
from cpue_lib.documents.pandoc import MARKDOWN, STYLES
from cpue_lib.errors import DataError, suggestion
from cpue_lib.files import decode, locate
from cpue_lib.notebook.live import Warn
from cpue_lib.notebook.parts import Part
from cpue_lib.wording import markup

_KEY = re.compile(r"(?<![^\s\[(;-])@(\w(?:[\w:./-]*\w)?)")
_WITH_CITATIONS = ("prose", "author", "table", "figure")


def cite(parts: list[Part], files: dict[str, str], base: Path, warn: Warn) -> list[Part]:
    """`files` are the bibliographies as the last run read them. One that is at hand under `base` is read afresh."""
    texts = [part for part in parts if part.kind in _WITH_CITATIONS]
    typed = [
        mention for part in texts for text in (part.text, part.body) for mention in markup.found_in(text, "citation")
    ]
    works = {work["id"]: work for name, text in files.items() for work in _works(name, _current(name, text, base))}
    known = []
    for citation in dict.fromkeys(typed):
        unknown = [key for key in _KEY.findall(citation) if key not in works]
        known += [citation] if not unknown else []
        # Without brackets or a bibliography it may be any other use of the sign.
        for key in unknown if citation.startswith("[") or files else ():
            hint = suggestion(key, works, "keys") if files else "Name a file under `bibliography`, and use `cpue run`."
            warn(f"{' or '.join(files) or 'The paper'} has no work with the key '{key}', so it prints as typed. {hint}")
    if not known:
        return parts
    printed = _formatted(known, list(works.values()))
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
    entries = [*cited, *(entry for entry in others if _identity(entry) not in map(_identity, cited))]
    for part in lists:
        part.text = "\n\n".join(sorted(entries, key=str.casefold)) if part is lists[0] else ""
    return parts


def _identity(entry: str) -> tuple[str, str, str] | str:
    """A work may be both the author's and the paper's own. It is known by its first author, year and title."""
    match = re.match(r"(\w+).*?\b(\d{4})[a-z]?\. (.*)", entry)
    return (match[1].casefold(), match[2], re.sub(r"\W", "", match[3]).casefold()[:25]) if match else entry


def _current(name: str, stored: str, base: Path) -> str:
    try:
        return decode(locate(base, name).read_bytes(), name)
    except OSError:
        return stored


def _works(name: str, text: str) -> list[dict[str, Any]]:
    kind = "csljson" if text.lstrip().startswith("[") else "ris" if re.search(r"(?m)^TY {1,2}-", text) else "biblatex"
    if kind == "biblatex":
        # In English pandoc would put a title in lower case, Gulf of Mexico and all.
        text = re.sub(r"(@\w+\s*\{[^,={}\n]+,)", r"\1 langid={latin},", text)
    try:
        works = json.loads(pandoc.run(["--sandbox", "--from", kind, "--to", "csljson"], text))
    except RuntimeError as error:
        works, place = [], re.search(r"line (\d+)", str(error))
        name += f", line {place[1]}," if place else ""
    if not works:
        message = f"{name} cannot be read as BibTeX, RIS or CSL JSON. Correct it, or export it again."
        raise DataError(message, "bibliography")
    return works


def _formatted(citations: list[str], works: list[dict[str, Any]]) -> list[str]:
    """The Markdown of each citation, and then of each work cited."""
    options = ["--sandbox", "--citeproc", "--csl", str(STYLES / "references.csl"), "-M", "link-bibliography=false"]
    options += ["--from", "markdown-smart", "--to", f"{MARKDOWN}-raw_html", "--wrap", "none"]
    text = "\n\n".join(" ".join(citation.split()) for citation in citations)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "works.json").write_text(json.dumps(works), "utf-8")
        printed = pandoc.run([*options, "--bibliography", str(Path(folder, "works.json"))], text).decode()
    return [paragraph.strip() for paragraph in re.split(r"\r?\n\r?\n", printed.strip())]

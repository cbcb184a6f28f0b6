"""Read BibTeX, RIS and CSL JSON files into works, each under the keys that cite it."""

import json
import re
from collections.abc import Callable, Mapping
from string import ascii_lowercase
from typing import Any

from cpue_lib.documents import pandoc, ris
from cpue_lib.errors import DataError, about
from cpue_lib.files import decode, locate, read_bytes
from cpue_lib.settings.schema import Settings

Work = dict[str, Any]
_ENTRY = re.compile(r"^[ \t]*@(?!comment|string|preamble)\w+\s*[{(](?P<key>[^,={}\n]*,|\s*(?=\w+\s*=))", re.M | re.I)
_FIELD = r"""(?i)\b({})\s*=\s*(?:\{{\{{?([^{{}}]*)\}}?\}}|"([^"{{}}]*)")"""


def read_bibliography(settings: Settings) -> tuple[dict[str, Work], list[str]]:
    """Return the works of the files that the settings name, and any warnings."""
    warnings: list[str] = []
    with about("bibliography"):
        files = {
            name: decode(read_bytes(locate(settings.folder, name), name, 10**9), name) for name in settings.bibliography
        }
    return works_by_key(files, warnings.append), warnings


def works_by_key(files: Mapping[str, str], warn: Callable[[str], None]) -> dict[str, Work]:
    """Each work gets an `id` that pandoc can read. One with no key of its own is cited by its authors and year."""
    works: dict[str, Work] = {}
    listed = [(name, _tidied(work)) for name, text in files.items() for work in _works(name, text)]
    for number, (name, work) in enumerate(sorted(listed, key=lambda pair: not pair[1].get("id"))):
        key = str(work.get("id", ""))
        work["id"] = f"work{number}"
        if key and key in works and _summary(works[key]) != _summary(work):
            warn(
                f"{name} gives the key '{key}' to two works: {_summary(works[key])} and {_summary(work)}. "
                "The second is the one cited. Give it another key."
            )
        if not key:
            stem = "_".join(filter(None, [*_surnames(work), _year(work)]))
            key = next(stem + mark for mark in ["", *ascii_lowercase, str(number)] if stem + mark not in works)
        works[key] = work
    return works


def _surnames(work: Work) -> list[str]:
    people = work.get("author") or work.get("editor") or []
    return [str(person.get("family") or person.get("literal") or "work").split()[-1] for person in people] or ["work"]


def _year(work: Work) -> str:
    return "".join(re.findall(r"\d{4}", json.dumps(work.get("issued", "")))[:1])


def _summary(work: Work) -> str:
    return f"“{work.get('title', 'no title')}” ({' '.join([_surnames(work)[0], _year(work)]).strip()})"


def _tidied(work: Work) -> Work:
    if typed := work.pop("year", ""):
        year = re.match(r"\D{0,12}(\d{4})(?!\d)|[\d/.-]{3,6}(\d{4})", str(typed))
        work["issued"] = {"date-parts": [[int(year[1] or year[2])]]} if year else {"literal": str(typed).lower()}
    elif "issued" not in work and work.get("status"):
        work["issued"] = {"literal": work["status"].replace("inpress", "in press")}
    if "DOI" in work:
        work["DOI"] = re.sub(r"(?i)^\s*((https?://)?(dx\.|www\.)?doi\.org/|doi:? *)+", "", work["DOI"]).replace(
            "\\", ""
        )
    if "URL" in work:
        work["URL"] = work["URL"].replace("\\%", "%")
    return work


def _works(name: str, text: str) -> list[Work]:
    try:
        if text.lstrip().startswith("["):
            works = _converted(text, "csljson")
        else:
            works = ris.works_in(text) if re.search(r"(?m)^TY {1,2}-", text) else _from_bibtex(text)
    except RuntimeError as error:
        works, place = [], re.search(r"line (\d+)", str(error))
        name += f", line {place[1]}," if place else ""
    if not works:
        message = f"{name} cannot be read as BibTeX, RIS or CSL JSON. Correct it, or export it again."
        raise DataError(message, "bibliography")
    return works


def _converted(text: str, kind: str) -> list[Work]:
    return json.loads(pandoc.run(["--sandbox", "--from", kind, "--to", "csljson"], text))


def _from_bibtex(text: str) -> list[Work]:
    """pandoc refuses some keys, takes a bare % for a comment, and drops a year in words. Lines keep their numbers."""
    text = re.sub(
        r"(?m)^\s*%.*|(?<=[}\"],)[ \t]*%.*|(?<!\\)(%)",
        lambda mark: "\\%" if mark[1] else "\n" * mark[0].count("\n"),
        text,
    )
    text = re.sub(_FIELD.format("author|editor"), _with_whole_agencies, text)
    entries, keys = list(_ENTRY.finditer(text)), {}
    years: dict[str, str] = {}
    pieces = [text[: entries[0].start()]] if entries else []
    names = [entry["key"].strip(", \t\n") for entry in entries]
    for number, (entry, key) in enumerate(zip(entries, names, strict=True)):
        body = text[entry.end() : entries[number + 1].start() if number + 1 < len(entries) else None]
        # A sound key stays, since another entry's crossref may name it.
        sound = re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_:.-]*", key) and names.count(key) == 1
        keys[stand_in := key if sound else f"cpue-entry-{number}"] = key
        if year := re.search(_FIELD.format("year|date"), body):
            years[stand_in] = year[2] or year[3] or ""
        # In English pandoc would put a title in lower case, Gulf of Mexico and all.
        opening = text[entry.start() : entry.start("key")] + "\n" * entry["key"].count("\n")
        pieces.append(f"{opening}{stand_in}, langid={{latin}},{body}")
    works = _converted("".join(pieces), "biblatex")
    return [work | {"id": keys.get(work["id"], work["id"]), "year": years.get(work["id"], "")} for work in works]


def _with_whole_agencies(field: re.Match[str]) -> str:
    """Without braces of its own, an agency would be cited by its last word, and split at 'and'."""
    value = field[2] or field[3] or ""
    if "{{" in field[0]:
        return field[0]
    names = re.split(r"(?<=\s)and(?=\s)", value)
    if ris.is_agency(value.strip()) and not re.search(r",\s*\S|\b[A-Z]\.", value):
        names = [value]
    whole = (f" {{{name.strip(' ,')}}} " if ris.is_agency(name.strip()) else name for name in names)
    return f"{field[1]} = {{{'and'.join(whole).strip(' ')}}}"

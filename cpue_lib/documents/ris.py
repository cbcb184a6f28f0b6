"""Read RIS files as reference managers write them. pandoc refuses their wrapped lines, and misreads their dates."""

import re
from collections import defaultdict
from typing import Any

_TAGGED = re.compile(r"([A-Z][A-Z0-9]) {1,2}-(?: (.*))?")
_TYPES = {
    "JOUR": "article-journal", "EJOUR": "article-journal", "JFULL": "article-journal", "INPR": "article-journal",
    "MGZN": "article-magazine", "BOOK": "book", "EBOOK": "book", "EDBOOK": "book", "CHAP": "chapter",
    "ECHAP": "chapter", "CONF": "paper-conference", "CPAPER": "paper-conference", "RPRT": "report", "GOVDOC": "report",
    "THES": "thesis", "ELEC": "webpage", "WEB": "webpage", "COMP": "software", "DATA": "dataset", "UNPB": "manuscript",
}  # fmt: skip
_FIELDS = {
    "title": "TI T1 CT", "container-title": "JF JO T2 BT JA J2 J1", "volume": "VL", "issue": "IS", "publisher": "PB",
    "publisher-place": "CY PP", "DOI": "DO", "URL": "UR", "edition": "ET", "collection-title": "T3",
}  # fmt: skip
AGENCY = re.compile(
    r"\b(Administration|Agency|Association|Authority|Board|Bureau|Cent(er|re)|Commission|Committee|Council|Department|"
    r"Division|Fisheries|Foundation|Group|Institute|Laboratory|Ministry|Office|Organi[sz]ation|Panel|Program(me)?|"
    r"Service|Society|Survey|Team|University|NOAA|NMFS|SEDAR|ICCAT|ICES|FAO|Inc)\b"
)


def is_agency(name: str) -> bool:
    """EndNote marks an agency with a closing comma. A person called Service has given names after a comma."""
    return name.endswith(",") or bool(
        AGENCY.search(name) and not re.fullmatch(r"[\w'-]+, [^,]+", name.replace(", Inc", ""))
    )


def works_in(text: str) -> list[dict[str, Any]]:
    """Return each record as CSL. Its `id` is empty if it has none."""
    records: list[dict[str, list[str]]] = []
    last: list[str] = []
    for line in filter(None, map(str.strip, text.split("\n"))):
        if tagged := _TAGGED.fullmatch(line):
            records += [defaultdict(list)] if tagged[1] == "TY" else []
            last = records[-1][tagged[1]] if records else []
            last.append((tagged[2] or "").strip())
        elif last:
            last[-1] += f" {line}"
    return [_work(record) for record in records]


def _work(record: dict[str, list[str]]) -> dict[str, Any]:
    def first(tags: str) -> str:
        return next((value for tag in tags.split() for value in record[tag] if value), "")

    kind, authors = _TYPES.get(first("TY"), "document"), list(filter(None, record["AU"] + record["A1"]))
    work: dict[str, Any] = {"id": first("ID"), "type": kind} | {name: first(tags) for name, tags in _FIELDS.items()}
    work["author"] = [_person(name) for name in authors]
    work["editor"] = [_person(name) for name in record["ED"] + record["A2"] if name]
    work["page"] = "-".join(filter(None, [first("SP"), first("EP")]))
    dates = [value for tag in ("PY", "Y1", "DA") for value in record[tag]]
    work["year"] = next(
        (date for date in dates if re.search(r"\d{4}|[A-Za-z]", date)), "in press" if first("TY") == "INPR" else ""
    )
    if kind == "report":
        # Zotero has a report's number in SN, EndNote in SN or M1, and Mendeley in IS.
        work["number"], work["genre"], work["issue"] = first("SN M1 IS"), first("M3"), ""
    return {name: value for name, value in work.items() if value or name == "id"}


def _person(name: str) -> dict[str, str]:
    if is_agency(name):
        return {"literal": name.rstrip(",").replace(",,", ",")}
    if "," in name:
        return dict(zip(("family", "given", "suffix"), map(str.strip, name.split(",")), strict=False))
    # Without a comma, the initials stand last, as in Ingram GW, or the given names first.
    if initials := re.fullmatch(r"(.+) ((?:[A-Z]\.?){1,3})", name):
        return {"family": initials[1], "given": " ".join(f"{letter}." for letter in initials[2].replace(".", ""))}
    given, _, family = name.rpartition(" ")
    return {"family": family, "given": given}

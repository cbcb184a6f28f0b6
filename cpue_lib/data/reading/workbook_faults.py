"""Find the xlsx cells that hold an error or an uncomputed formula, which calamine reads as blanks."""

import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

_SUSPECT = re.compile(rb"""t=["']e["']|<(\w+:)?f[ >]""")


def faulty_cells(archive: zipfile.ZipFile, sheet: str) -> Iterator[tuple[int, int, str]]:
    """The row and column, from zero, and the text to read there."""
    part = _part(archive, sheet)
    if part not in archive.namelist() or not _SUSPECT.search(archive.read(part)):
        return
    with archive.open(part) as stream:
        for _, row in ElementTree.iterparse(stream):
            if not row.tag.endswith("}row"):
                continue
            for cell in row:
                value, place = cell.findtext("{*}v"), re.fullmatch(r"([A-Z]{1,3})(\d{1,7})", cell.get("r", ""))
                uncomputed = cell.find("{*}f") is not None and not value and cell.get("t") not in ("str", "inlineStr")
                if place and (cell.get("t") == "e" or uncomputed):
                    column = sum((ord(letter) - 64) * 26**power for power, letter in enumerate(place[1][::-1]))
                    yield int(place[2]) - 1, column - 1, value or "a formula never computed"
            row.clear()


def _part(archive: zipfile.ZipFile, sheet: str) -> str:
    if "xl/workbook.xml" not in archive.namelist():
        return ""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for entry in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        if entry.get("name") == sheet:
            target = next((targets.get(value, "") for key, value in entry.items() if key.endswith("}id")), "")
            return target[1:] if target.startswith("/") else f"xl/{target}"
    return ""

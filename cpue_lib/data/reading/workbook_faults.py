"""Find the xlsx cells that hold an error or an uncomputed formula, which calamine reads as blanks or zeros."""

import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from xml.etree import ElementTree

from cpue_lib.data.reading.hints import Hint

UNCOMPUTED = "a formula never computed"
RECALCULATE = "Open the workbook in a spreadsheet, recalculate all its formulas, and save it."
_SUSPECT = re.compile(rb"""t=["']e["']|<(\w+:)?f[ >]""")
_PLACEHOLDERS = {"", "0", "0.0"}


def faults(archive: zipfile.ZipFile, sheet: str) -> tuple[dict[tuple[int, int], str], dict[int, Hint]]:
    """The text to read at each faulty row and column, from zero, and the doubts about whole columns."""
    texts: dict[tuple[int, int], str] = {}
    formulas: dict[int, dict[int, str]] = defaultdict(dict)
    for row, column, cell in _cells(archive, _part(archive, sheet)):
        value, kind = cell.findtext("{*}v") or "", cell.get("t")
        if kind == "e" or not (value or kind in ("str", "inlineStr")):
            texts[row, column] = value or UNCOMPUTED
        else:
            formulas[column][row] = value or cell.findtext("{*}is/{*}t") or ""
    if not formulas:
        return texts, {}
    calculation = ElementTree.fromstring(archive.read("xl/workbook.xml")).find("{*}calcPr")
    flags = {} if calculation is None else calculation.attrib
    # Programs that cannot calculate store 0 for every formula, and ask the spreadsheet to do it on opening.
    deferred = flags.get("fullCalcOnLoad") in ("1", "true")
    stale = flags.get("calcMode") == "manual" and flags.get("calcOnSave") in ("0", "false")
    zeros = [column for column, values in formulas.items() if set(values.values()) <= _PLACEHOLDERS]
    all_zero = len(zeros) == len(formulas)
    # Only a spreadsheet that has calculated writes the chain.
    calculated = "xl/calcChain.xml" in archive.namelist()
    if deferred and all_zero and not calculated:
        return texts | {(row, column): UNCOMPUTED for column in zeros for row in formulas[column]}, {}
    if stale or flags.get("calcCompleted") in ("0", "false"):
        doubt = "the formulas were saved without being recalculated, so their values may be out of date."
        return texts, dict.fromkeys(formulas, Hint(doubt, RECALCULATE))
    doubtful = [column for column in zeros if deferred or (all_zero and not calculated and len(formulas[column]) > 9)]
    doubt = "every formula has the value 0 or none, as if it had never been calculated."
    return texts, dict.fromkeys(doubtful, Hint(doubt, RECALCULATE))


def _cells(archive: zipfile.ZipFile, part: str) -> Iterator[tuple[int, int, ElementTree.Element]]:
    """The cells with an error or a formula."""
    if part not in archive.namelist() or not _SUSPECT.search(archive.read(part)):
        return
    with archive.open(part) as stream:
        for _, row in ElementTree.iterparse(stream):
            if not row.tag.endswith("}row"):
                continue
            for cell in row:
                place = re.fullmatch(r"([A-Z]{1,3})(\d{1,7})", cell.get("r", ""))
                if place and (cell.get("t") == "e" or cell.find("{*}f") is not None):
                    column = sum((ord(letter) - 64) * 26**power for power, letter in enumerate(place[1][::-1]))
                    yield int(place[2]) - 1, column - 1, cell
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

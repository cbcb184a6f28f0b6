"""Unpack a compressed file, or take a table out of a zip archive."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from typing import IO

from cpue_lib.errors import DataError, some, suggestion

MAX_BYTES = 2_000_000_000
_PACKED = re.compile(rb"(?P<gzip>\x1f\x8b)|(?P<bzip2>BZh[1-9]1AY&SY)|(?P<xz>\xfd7zXZ\x00)")
_OF_A_WORKBOOK = {"[Content_Types].xml", "mimetype"}
_NO_TABLE = re.compile(
    r"(^|/)(__MACOSX/|\.|(read.?me|licen[cs]e|citation|disclaimer)[^/]*$)|/$|\.(pdf|docx?|rtf|html?|xml|json|md|png|jpe?g)$",
    re.IGNORECASE,
)
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def unpack(content: bytes, shown: str, chosen: str | None) -> tuple[bytes, str | None]:
    """Return the content of the table's own file, and what is left of `chosen` to name a sheet within that."""
    if content.startswith(b"PK\x03\x04"):
        content, chosen = _from_archive(content, shown, chosen)
    if packed := _PACKED.match(content):
        packing = str(packed.lastgroup)
        try:
            with {"gzip": gzip, "bzip2": bz2, "xz": lzma}[packing].open(io.BytesIO(content)) as stream:
                content = _read(stream, shown)
        except _DAMAGE as error:
            raise DataError(f"'{shown}' is a damaged {packing} file ({error}). Copy or compress it again.") from None
    return content, chosen


def _from_archive(content: bytes, shown: str, chosen: str | None) -> tuple[bytes, str | None]:
    if not zipfile.is_zipfile(io.BytesIO(content)) and not shown.lower().endswith(".zip"):
        return content, chosen
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if _OF_A_WORKBOOK & set(archive.namelist()):
                return content, chosen
            member, chosen = _member(archive.namelist(), shown, chosen)
            with archive.open(member) as stream:
                return _read(stream, shown), chosen
    except _DAMAGE as error:
        raise DataError(f"'{shown}' is a damaged zip archive ({error}). Download or copy it again.") from None
    except RuntimeError:
        raise DataError(
            f"'{shown}' has a password, or an unusual compression. Unpack it, and name the table."
        ) from None


def _member(names: list[str], shown: str, chosen: str | None) -> tuple[str, str | None]:
    tables = [name for name in names if not _NO_TABLE.search(name)]
    if not tables:
        raise DataError(f"'{shown}' is a zip archive that holds no table. Check that it is the right file.")
    for name in tables if chosen else ():
        short = name.rpartition("/")[2]
        for spelling in (name, short, short.partition(".")[0]):
            matches = f"{chosen}/".casefold().startswith(f"{spelling}/".casefold())
            if matches and sum(other == name or other.endswith(f"/{spelling}") for other in tables) == 1:
                return name, str(chosen)[len(spelling) + 1 :] or None
    if len(tables) == 1:
        return tables[0], chosen
    if chosen:
        raise DataError(f"'{shown}' holds no file '{chosen}'. {suggestion(chosen, tables, 'files')}")
    raise DataError(
        f"'{shown}' holds several files ({some(tables, 20)}). "
        f"Choose one with `sheet`, as in {{path: {shown}, sheet: {tables[0]}}}."
    )


def _read(stream: IO[bytes], shown: str) -> bytes:
    unpacked = stream.read(MAX_BYTES + 1)
    if len(unpacked) > MAX_BYTES:
        raise DataError(f"'{shown}' unpacks to over {MAX_BYTES / 1e9:g} GB. Keep only the columns that you need.")
    return unpacked

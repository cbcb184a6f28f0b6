"""Open an input file, with a clear message when that fails."""

import codecs
from pathlib import Path

from cpue_lib.errors import DataError, suggestion

UNPUBLISHED = "withheld"
"""Stands for the checksum of a confidential file so short that its content could be found by trying."""


def locate(base: Path, typed: str) -> Path:
    """The file meant by a path typed in the settings, on any system."""
    return base / Path(typed.replace("\\", "/"))


def read_bytes(path: Path, shown: str, limit: int) -> bytes:
    try:
        if path.is_dir():
            raise DataError(f"'{shown}' is a folder. Name a file in it.")
        if not path.is_file():
            beside = sorted(p.name for p in path.parent.glob(f"*{path.suffix}")) if path.parent.is_dir() else []
            hint = suggestion(path.name, beside, "files of that kind there") if beside else "Correct the path."
            raise DataError(f"there is no file '{shown}' (looked for {path.resolve()}). {hint}")
        if path.stat().st_size > limit:
            raise DataError(
                f"'{shown}' is larger than the limit of {limit / 1e6:,.0f} MB. Check that it is the right file."
            )
        return path.read_bytes()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise DataError(f"'{shown}' cannot be read ({reason}). Close any program that has it open.") from None


def decode(content: bytes, shown: str) -> str:
    """Text by its byte-order mark, else UTF-8, else cp1252. Charset guessers misread short tables."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in content[:2]:
        encodings = ["utf-16-be" if content[0] == 0 else "utf-16-le"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise DataError(f"'{shown}' is not text in UTF-8, UTF-16 or Windows-1252. Save it again as UTF-8.")

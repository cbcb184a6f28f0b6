"""Put a run's files into its folder. Only what a run wrote, and nobody has changed, is replaced without a copy."""

import hashlib
import json
import os
import shutil
import uuid
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from filelock import FileLock

from cpue_lib.errors import OutputError, next_step, some

RECORD = ".cpue.json"
KEPT = ".edited-"
FAILED = "failed.ipynb"
_LOCK = ".cpue.lock"


def read_record(folder: Path) -> dict[str, Any]:
    """What the last run noted: `files`, with the SHA-256 of each, and whatever else it asked for."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
    except (OSError, ValueError):
        record = None
    return record if isinstance(record, dict) and isinstance(record.get("files"), dict) else {"files": {}}


def prepare(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OutputError(
            f"the folder '{folder}' cannot be made ({error.strerror}). Choose another with --out."
        ) from None


def publish(
    folder: Path, files: dict[str, bytes], inputs: Iterable[Path] = (), whole: bool = True,
    taken_in: Collection[str] = (), confidential: bool = False, in_place: Collection[str] = (), **noted: Any,
) -> list[str]:  # fmt: skip
    """Write `files`, all or none, and return warnings about the files that were in the way.

    With `whole`, also remove what an earlier run wrote, nobody has changed, and this one lacks. `taken_in` names the
    files whose changes the caller has merged or kept itself, and which need no copy. Those `in_place` are there
    already and may be open in an editor, so they are recorded and not written.
    """
    prepare(folder)
    protected = {path.resolve() for path in inputs}
    for name in files:
        if (folder / name).resolve() in protected:
            raise OutputError(
                f"writing '{folder / name}' would replace an input file. Choose another folder with --out."
            )
        if (folder / name).is_dir():
            raise OutputError(f"'{folder / name}' is a folder, where a file must go. Move it, or choose another --out.")
    try:
        with FileLock(folder / _LOCK):
            before = read_record(folder)
            unwanted = [name for name in before["files"] if (whole or name == FAILED) and name not in files]
            stale = [
                name
                for name in unwanted
                if is_as_written(folder, name, before) and (folder / name).resolve() not in protected
            ]
            copies = {
                name: name_to_keep(folder, name)
                for name, content in files.items()
                if name not in taken_in and _is_someones(folder, name, content, before)
            }
            checksums = {name: _checksum(content) for name, content in files.items() if KEPT not in name}
            remaining = {name: digest for name, digest in before["files"].items() if name not in unwanted}
            record = {**noted, "files": remaining | checksums}
            left = {*before["files"], *copies.values(), *(name for name in files if KEPT in name)}
            record["public"] = _public(folder, before, left - {*stale, *checksums}) if confidential else []
            if list(files) == [FAILED]:
                record = before | {"files": record["files"], "public": before.get("public", [])}
            written = {name: content for name, content in files.items() if name not in in_place}
            _swap(folder, written, copies, stale, before, record)
    except OSError as error:
        name = Path(error.filename).name if error.filename else folder.name
        raise OutputError(
            f"'{name}' cannot be written in '{folder}' ({error.strerror}), so nothing was changed. {next_step(error)}"
        ) from None
    return _warnings(folder, copies, record["public"])


def _warnings(folder: Path, copies: dict[str, str], public: list[str]) -> list[str]:
    warnings = [
        f"{folder / name} was not as cpue had left it, so it is kept as {folder / kept}."
        for name, kept in copies.items()
    ]
    if len(copies) > 5:
        warnings = [
            f"{len(copies)} files in {folder} were not as cpue had left them, so each is kept with {KEPT} and a "
            f"number in its name: {some(copies.values())}."
        ]
    if public:
        warnings.append(
            f"{folder} holds files from before the data were confidential, which may show single sets and their "
            f"positions: {some(public, 12)}. Move them before you share the folder."
        )
    return warnings


def _public(folder: Path, before: dict[str, Any], left: set[str]) -> list[str]:
    """Return the files that will remain from a time when the data were not confidential, as sets.csv shows."""
    names = set(before.get("public", ()))
    if "sets.csv" in before["files"]:
        names |= {path.relative_to(folder).as_posix() for path in folder.rglob(f"*{KEPT}*")} | left
    return sorted(name for name in names if (folder / name).exists() or (name in left and KEPT in name))


def name_to_keep(folder: Path, name: str) -> str:
    """A free name under which someone's edited file is kept. No later run removes it."""
    stem, _, suffix = name.rpartition(".")
    return next(kept for number in count(1) if not (folder / (kept := f"{stem}{KEPT}{number}.{suffix}")).exists())


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def is_as_written(folder: Path, name: str, record: dict[str, Any]) -> bool:
    path = folder / name
    if not (path.resolve().is_relative_to(folder.resolve()) and path.is_file()):
        return False
    # git on Windows changes the ends of lines, which is nobody's edit.
    content, known = path.read_bytes(), (record["files"].get(name), record.get("interrupted", {}).get(name))
    return _checksum(content) in known or _checksum(content.replace(b"\r\n", b"\n")) in known


def _is_someones(folder: Path, name: str, content: bytes, record: dict[str, Any]) -> bool:
    path = folder / name
    return path.is_file() and not is_as_written(folder, name, record) and path.read_bytes() != content


def _swap(
    folder: Path, files: dict[str, bytes], copies: dict[str, str], stale: list[str], before: dict[str, Any],
    record: dict[str, Any],
) -> None:  # fmt: skip
    """Replace each file in one step, so that a kill leaves it whole, old or new. After an error the old ones return.

    Until the last step the record knows both checksums, and does not say that the run is finished.
    """
    for abandoned in folder.glob(".incoming-*"):
        shutil.rmtree(abandoned, ignore_errors=True)
    # On Windows, files made in a mkdtemp folder stay closed to colleagues after they are moved out of it.
    staging = folder / f".incoming-{uuid.uuid4().hex[:8]}"
    old = {name: _checksum((folder / name).read_bytes()) for name in files if is_as_written(folder, name, before)}
    meanwhile = {"files": before["files"] | record["files"], "interrupted": old, "public": record["public"]}
    steps: list[tuple[str, bytes | Path | None]] = [
        (RECORD, json.dumps(meanwhile).encode()),
        *((kept, folder / name) for name, kept in copies.items()),
        *sorted(files.items(), key=lambda file: KEPT not in file[0]),
        *((name, None) for name in stale),
        (RECORD, json.dumps(record, indent=1).encode()),
    ]
    done = 0
    try:
        staging.mkdir()
        for number, (name, content) in enumerate(steps):
            with _naming(name):
                if (folder / name).is_file():
                    _duplicate(folder / name, staging / f"{number}.old")
                if isinstance(content, Path):
                    shutil.copy2(content, staging / str(number))
                elif content is not None:
                    (staging / str(number)).write_bytes(content)
        for number, (name, content) in enumerate(steps):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            with _naming(name):
                (folder / name).unlink() if content is None else (staging / str(number)).replace(folder / name)
            done += 1
    except BaseException:
        for number, (name, _) in reversed(list(enumerate(steps[:done]))):
            backup = staging / f"{number}.old"
            backup.replace(folder / name) if backup.exists() else (folder / name).unlink(missing_ok=True)
        raise
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    for name in stale:
        with suppress(OSError):
            (folder / name).parent.rmdir()


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        error.filename = name
        raise


def _duplicate(path: Path, twin: Path) -> None:
    try:
        os.link(path, twin)
    except OSError:  # Memory sticks and some network drives have no links.
        shutil.copy2(path, twin)

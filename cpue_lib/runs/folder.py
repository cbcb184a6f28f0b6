"""Put a run's files into its folder all together or not at all, and touch nothing that a run did not write."""

import hashlib
import json
import shutil
import uuid
from collections.abc import Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from filelock import FileLock

from cpue_lib.errors import OutputError

RECORD = ".cpue.json"
KEPT = ".edited-"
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
    folder: Path, files: dict[str, bytes], inputs: Iterable[Path] = (), whole: bool = True, **noted: Any
) -> None:
    """Write `files`. With `whole`, also remove what an earlier run wrote, nobody has changed, and this one lacks."""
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
            _finish_interrupted(folder)
            record = read_record(folder)
            stale = [
                name
                for name in record["files"]
                if whole
                and name not in files
                and is_as_written(folder, name, record)
                and (folder / name).resolve() not in protected
            ]
            checksums = {
                name: hashlib.sha256(content).hexdigest() for name, content in files.items() if KEPT not in name
            }
            record = {**noted, "files": ({} if whole else record["files"]) | checksums}
            _swap(folder, files | {RECORD: json.dumps(record, indent=1).encode()}, stale)
    except OSError as error:
        name = Path(error.filename).name if error.filename else folder.name
        raise OutputError(
            f"'{name}' cannot be written in '{folder}' ({error.strerror}), so nothing was changed. "
            "Close any program that has it open, and run again."
        ) from None


def name_to_keep(folder: Path, name: str) -> str:
    """A free name under which someone's edited file is kept. No later run removes it."""
    stem, _, suffix = name.rpartition(".")
    return next(kept for number in count(1) if not (folder / (kept := f"{stem}{KEPT}{number}.{suffix}")).exists())


def _finish_interrupted(folder: Path) -> None:
    """A process killed while it moved files has left the rest of them, all complete, in its staging folder."""
    for staging in folder.glob(".staging-*"):
        waiting = (
            [path for path in (staging / "new").rglob("*") if path.is_file()] if (staging / "old").is_dir() else []
        )
        for path in waiting:
            target = folder / path.relative_to(staging / "new")
            target.parent.mkdir(parents=True, exist_ok=True)
            path.replace(target)
        shutil.rmtree(staging, ignore_errors=True)


def is_as_written(folder: Path, name: str, record: dict[str, Any]) -> bool:
    path = folder / name
    inside = path.resolve().is_relative_to(folder.resolve())
    return inside and path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == record["files"].get(name)


def _swap(folder: Path, files: dict[str, bytes], stale: list[str]) -> None:
    """Windows refuses to move a file that is open, so the old files step aside first and can step back."""
    # On Windows, files made in a mkdtemp folder stay closed to colleagues after they are moved out of it.
    staging = folder / f".staging-{uuid.uuid4().hex[:8]}"
    staging.mkdir()
    moves = [(folder / name, staging / "old" / name) for name in (*files, *stale) if (folder / name).exists()]
    # The record goes out first and comes in last, so a run killed between the two does not look finished.
    moves.sort(key=lambda move: move[0].name != RECORD)
    moves += [(staging / "new" / name, folder / name) for name in files]
    done = []
    try:
        for name, content in files.items():
            (staging / "new" / name).parent.mkdir(parents=True, exist_ok=True)
            (staging / "new" / name).write_bytes(content)
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        shutil.rmtree(staging, ignore_errors=True)
        raise
    shutil.rmtree(staging, ignore_errors=True)
    for name in stale:
        with suppress(OSError):
            (folder / name).parent.rmdir()

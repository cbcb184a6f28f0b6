"""The notebook that a folder already holds, and whether what it was made from has changed."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cpue_lib.errors import CpueError, OutputError, some
from cpue_lib.files import UNPUBLISHED, locate
from cpue_lib.notebook import edits
from cpue_lib.notebook.cells import cpue_metadata
from cpue_lib.runs import folder as folders
from cpue_lib.runs.resuming import checksum_of
from cpue_lib.runs.templates import read_notebook
from cpue_lib.wording.text import listing


@dataclass(frozen=True)
class Earlier:
    """`notebook` is what to merge with, if anything."""

    path: Path
    content: bytes = b""
    notebook: Any = None
    edited: bool = False
    found: Any = None
    """The notebook that was there, whether or not it is merged."""

    @classmethod
    def at(cls, path: Path, force: bool) -> "Earlier":
        """Without `force`, an edited notebook that cannot be merged is an error."""
        if not path.is_file():
            return cls(path)
        try:
            notebook = read_notebook(path, path.name)
            edited, merged = edits.is_edited(notebook), edits.can_be_merged(notebook)
        except CpueError:
            notebook, edited, merged = None, True, False  # What cannot be read cannot be shown to be ours.
        if edited and not (merged or force):
            raise OutputError(
                f"'{path}' has been edited, and this run would replace it. Use `cpue render --execute {path}` to "
                "re-run it with its edits, or add --force to start afresh and keep it under another name."
            )
        return cls(path, path.read_bytes(), notebook if merged and not force else None, edited, notebook)

    def copy(self, successor: bytes) -> dict[str, bytes]:
        """An edited notebook's content, under the name to keep it by, unless nothing in it changes."""
        if (self.path.read_bytes() if self.path.is_file() else b"") != self.content:
            raise OutputError(f"'{self.path}' was saved while this ran, so nothing was changed. Run it once more.")
        wanted = self.edited and successor != self.content
        return {folders.name_to_keep(self.path.parent, self.path.name): self.content} if wanted else {}

    def account(self, copies: dict[str, bytes]) -> str:
        """What was kept, in a sentence or two."""
        if not (self.notebook and self.edited):
            return ""
        counts = listing(f"{number} {how}" for how, number in edits.edits_in(self.notebook).items())
        saved = "".join(f" The earlier notebook is saved as {self.path.with_name(name)}." for name in copies)
        return f"Kept your edits of the notebook's cells: {counts}.{saved}"


def offer_to_merge(word: Path, notebook: Path) -> list[str]:
    """Return a warning if someone has changed the Word file, which is about to be kept under another name."""
    if not word.is_file() or folders.is_as_written(word.parent, word.name, folders.read_record(word.parent)):
        return []
    kept = word.with_name(folders.name_to_keep(word.parent, word.name))
    command = " ".join(f'"{path}"' if " " in str(path) else str(path) for path in (kept, notebook))
    return [
        f"{word.name} had been changed, and the paper lacks those changes. To take them, use `cpue merge {command}`."
    ]


def relative(target: Path, start: Path) -> str:
    try:
        return Path(os.path.relpath(target.resolve(), start.resolve())).as_posix()
    except ValueError:  # On Windows there is no relative path to another drive.
        return target.resolve().as_posix()


def source_record(file: Path, folder: Path) -> dict[str, str]:
    return {"path": relative(file, folder), "sha256": checksum_of(file)}


def changed_since(notebook: Any, folder: Path, base: Path, inputs: dict[str, str]) -> list[str]:
    """Warnings for a parameter file or an input that is at hand, and is no longer what the notebook was made from."""
    warnings, source = [], cpue_metadata(notebook).get("source")
    if source and checksum_of(file := Path(os.path.normpath(folder / source["path"]))) not in ("", source["sha256"]):
        warnings.append(
            f"{file} has changed since this notebook was made, and the paper does not show that. Use `cpue run` "
            "or `cpue sweep` on it, which keep your edits."
        )
    # A bibliography that is at hand is always read afresh.
    bibliography = cpue_metadata(notebook).get("bibliography", {})
    watched = {name: digest for name, digest in inputs.items() if name not in bibliography and digest != UNPUBLISHED}
    if changed := [name for name, digest in watched.items() if checksum_of(locate(base, name)) not in ("", digest)]:
        warnings.append(f"The paper is from before a change in {some(changed)}. Use `cpue run`, or add --execute.")
    return warnings

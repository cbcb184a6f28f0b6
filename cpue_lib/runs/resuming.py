"""Record what a run was made from, and tell whether it would come out the same now."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from cpue_lib import resources
from cpue_lib.files import UNPUBLISHED, locate
from cpue_lib.runs.folder import is_as_written, read_record
from cpue_lib.settings.kinds import KINDS
from cpue_lib.settings.schema import Settings
from cpue_lib.version import __version__


def template_path(settings: Settings) -> Path:
    name = settings.template
    return resources.template(name) if name in KINDS else locate(settings.folder, name)


def made_from(settings: Settings, inputs: Mapping[str, str], paper: bool) -> dict[str, Any]:
    return {
        "product": _product(),
        "settings": hashlib.sha256(json.dumps(settings.as_values()).encode()).hexdigest(),
        "inputs": dict(inputs),
        "all_inputs": _joint_checksum(settings.folder, inputs) if UNPUBLISHED in inputs.values() else None,
        "template": checksum_of(template_path(settings)) if paper else None,
        # A file that a lab has added since is not among the inputs.
        "wording": sorted(path.name for path in locate(settings.folder, settings.wording).glob("*.md"))
        if settings.wording
        else [],
    }


def is_current(settings: Settings, folder: Path, paper: bool) -> bool:
    """Whether `folder` holds this run, whole. A finished paper also serves where only results are wanted."""
    record = read_record(folder)
    then = record.get("made_from")
    if not isinstance(then, dict) or not is_as_written(folder, "results.json", record):
        return False
    inputs = {
        name: digest if digest == UNPUBLISHED else checksum_of(locate(settings.folder, name))
        for name, digest in then["inputs"].items()
    }
    whole = all((folder / name).is_file() for name in record["files"])
    # An edit of the notebook has still to reach the documents.
    whole &= not paper or is_as_written(folder, "paper.ipynb", record)
    return whole and then == made_from(settings, inputs, paper or then["template"] is not None)


def _joint_checksum(base: Path, names: Iterable[str]) -> str:
    """Return one checksum of all the files' content. Without the data it tells nothing of a short list."""
    joint = hashlib.sha256()
    for name in names:
        with suppress(OSError):
            joint.update(locate(base, name).read_bytes())
    return joint.hexdigest()


def checksum_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""


@cache
def _product() -> str:
    """The version, and the code itself: an install from git can change without a new number."""
    package = Path(resources.__file__).parent
    files = sorted(
        [*package.rglob("*.py"), *(package / "documents" / "styles").iterdir(), *resources.WORDING.iterdir()]
    )
    return f"{__version__} {hashlib.sha256(''.join(map(checksum_of, files)).encode()).hexdigest()}"

"""From the settings of a paper of many indices to its results, fitting any parameter file that they name."""

import json
import posixpath
import re
from pathlib import Path
from typing import Any

from cpue_lib.data.indices.sources import gather
from cpue_lib.data.indices.sweeps import Swept, read_swept
from cpue_lib.data.inputs import Inputs
from cpue_lib.errors import CpueError, ModelError, SettingsError
from cpue_lib.files import locate
from cpue_lib.runs.resuming import is_current
from cpue_lib.settings.indices_keys import IndicesSettings
from cpue_lib.settings.load import read_settings
from cpue_lib.settings.schema import Settings
from cpue_lib.study.indices import Indices, compare_indices


def compare(settings: Settings) -> Indices | Swept:
    """Read the series that `indices` lists, compare them and, unless told not to, combine them."""
    if not isinstance(settings, IndicesSettings):
        raise SettingsError("these settings describe one survey's sets. List finished indices here.", "indices")
    return read_swept(settings) if settings.sweep else compare_indices(gather(settings, results_of))


def results_of(path: str, inputs: Inputs, fitting: bool = True) -> dict[str, Any] | None:
    """Return a parameter file's results, and record its files among the paper's inputs.

    Without `fitting`, results that are not at hand are None, and the data are only checked.
    """
    inputs.text(path)
    file = locate(inputs.settings.folder, path)
    try:
        settings = read_settings(file)
        if isinstance(settings, IndicesSettings):
            raise SettingsError("this is itself a paper of many indices. List that paper's sources instead.")
        results = _stored(settings, file, inputs.settings.folder) or _fitted(settings, fitting)
    except CpueError as error:
        raise type(error)(f"in '{path}': {error}") from None
    folder = posixpath.join(posixpath.dirname(path.replace("\\", "/")), _base_of(settings, file))
    for name, checksum in (results["provenance"]["inputs"] if results else {}).items():
        if re.fullmatch("[0-9a-f]{64}", checksum or ""):
            inputs.files.hashes[posixpath.normpath(posixpath.join(folder, name.replace("\\", "/")))] = checksum
    return results


def _base_of(settings: Settings, file: Path) -> str:
    """Return the parameter file's own `base_dir`, as it was typed."""
    inside = settings.folder.is_relative_to(file.parent)
    return (settings.folder.relative_to(file.parent) if inside else settings.folder).as_posix()


def _stored(settings: Settings, file: Path, base: Path) -> dict[str, Any] | None:
    """Return the results in the folder that `cpue run` writes by default, if the same run would give them now."""
    for start in dict.fromkeys([file.parent, file.parent / "..", base, base / ".."]):
        folder = start / "reports" / file.stem
        if is_current(settings, folder, paper=False):
            results = json.loads((folder / "results.json").read_bytes())
            # A value that was changed in that paper's notebook is not the parameter file's.
            if results["provenance"]["settings"] == settings.as_values():
                return results
    return None


def _fitted(settings: Settings, fitting: bool) -> dict[str, Any] | None:
    from cpue_lib.data.sample import load
    from cpue_lib.results.results import result_files
    from cpue_lib.review.fitting import fit

    try:
        dataset = load(settings)
        return json.loads(result_files(fit(dataset))["results.json"]) if fitting else None
    except Exception as error:
        if isinstance(error, CpueError) or not (settings.is_confidential or settings.may_be_confidential):
            raise
        # Another library's message may quote confidential data.
        raise ModelError(f"an unexpected {type(error).__name__}. Run `cpue fit` on that file to see more.") from None

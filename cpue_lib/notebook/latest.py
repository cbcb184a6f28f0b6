"""A folder's own copy of its newest notebook, which a late save of an older one cannot replace."""

import gzip
import json
import zlib
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import nbformat

from cpue_lib.notebook import cells, mime
from cpue_lib.notebook.cells import checksum, cpue_metadata
from cpue_lib.notebook.live import Warn
from cpue_lib.notebook.stored_files import stored_in
from cpue_lib.notebook.typeset import with_results_of

NAME = ".cpue.latest.gz"
PAPER = "paper.ipynb"


@dataclass(frozen=True)
class Latest:
    """`superseded` has the edition of each earlier notebook of this name, with the checksum of its results."""

    name: str = ""
    notebook: Any = None
    superseded: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, path: Path) -> "Latest":
        """Return what the folder knows of the notebook at this path. A run's paper also stands for its copies."""
        try:
            stored = json.loads(gzip.decompress(path.with_name(NAME).read_bytes()))
            latest = cls(**stored | {"notebook": nbformat.from_dict(stored["notebook"])})
        except (OSError, EOFError, zlib.error, ValueError, KeyError, TypeError):
            return cls(path.name)
        return latest if latest.name in (path.name, PAPER) else cls(path.name)

    def followed_by(self, notebook: Any, *earlier: Any) -> dict[str, bytes]:
        """Return the file to publish with this notebook, which takes the place of the `earlier` ones."""
        if not cells.generated_in(notebook):
            return {}
        older = [one for one in (self.notebook, *earlier) if one and cells.generated_in(one)]
        superseded = {_edition(one): _results(one) for one in reversed(older)} | self.superseded
        superseded.pop(_edition(notebook), None)
        stored = vars(self) | {"notebook": notebook, "superseded": superseded}
        return {NAME: gzip.compress(json.dumps(stored, sort_keys=True).encode(), 1, mtime=0)}

    def caught_up(self, notebook: Any, folder: Path, warn: Warn) -> Any:
        """Return the notebook, or if the folder has had a run since it was made, the newest results with its edits."""
        if self.notebook is None or _edition(notebook) not in self.superseded:
            return notebook
        if _was_run_again(notebook):
            results = _results(notebook)
            if results == _results(self.notebook) or results not in self.superseded.values():
                return notebook
        warn(
            "This notebook is older than the last run in its folder, so its edits were merged into that run's "
            "results. To print it as it was, render a copy in another folder."
        )
        return with_results_of(deepcopy(self.notebook), notebook, folder, warn)

    def is_stranger(self, notebook: Any) -> bool:
        """Whether the notebook has results that were never computed in this folder, where others were."""
        known = self.notebook is None or _edition(notebook) in (*self.superseded, _edition(self.notebook))
        return not (known or _was_run_again(notebook) or _results(notebook) == _results(self.notebook))


def _edition(notebook: Any) -> str:
    """Return a name for all that a run generated, which no edit changes."""
    ours = cpue_metadata(notebook)
    return checksum(json.dumps([ours.get("generated"), ours.get("values")], sort_keys=True))


def _results(notebook: Any) -> str:
    return checksum((stored_in(notebook) or {}).get("files", {}).get("results.json", ""))


def _was_run_again(notebook: Any) -> bool:
    return any(ours["kind"] == "paper" for cell in notebook.cells for ours in mime.in_outputs(cell))

"""A folder's own copy of its newest notebook, which a late save of an older one cannot replace."""

import gzip
import json
import re
import zlib
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import nbformat

from cpue_lib.errors import some
from cpue_lib.notebook import cells, mime
from cpue_lib.notebook.cells import checksum, cpue_metadata
from cpue_lib.notebook.from_word import Returned, take
from cpue_lib.notebook.live import Warn
from cpue_lib.notebook.stored_files import stored_in
from cpue_lib.notebook.typeset import typeset, with_results_of
from cpue_lib.wording import markup

NAME = ".cpue.latest.gz"
PAPER = "paper.ipynb"
_MERGES = 20


@dataclass(frozen=True)
class Latest:
    """`superseded` has the edition of each earlier notebook of this name, with the checksum of its results.

    `merges` are the changes lately taken from Word files, each with the checksum of the notebook `before` them.
    """

    name: str = ""
    notebook: Any = None
    superseded: dict[str, str] = field(default_factory=dict)
    merges: list[dict[str, Any]] = field(default_factory=list)

    @classmethod
    def of(cls, path: Path) -> "Latest":
        """Return what the folder knows of the notebook at this path. A run's paper also stands for its copies."""
        try:
            stored = json.loads(gzip.decompress(path.with_name(NAME).read_bytes()))
            latest = cls(**stored | {"notebook": nbformat.from_dict(stored["notebook"])})
        except (OSError, EOFError, zlib.error, ValueError, KeyError, TypeError):
            return cls(path.name)
        original = re.sub(r"\.edited-\d+", "", path.name)
        return latest if latest.name in (original, PAPER) else cls(path.name)

    def followed_by(self, notebook: Any, *earlier: Any) -> dict[str, bytes]:
        """Return the file to publish with this notebook, which takes the place of the `earlier` ones."""
        if not cells.generated_in(notebook):
            return {}
        older = [one for one in (self.notebook, *earlier) if one and cells.generated_in(one)]
        superseded = {_edition(one): _results(one) for one in reversed(older)} | self.superseded
        superseded.pop(_edition(notebook), None)
        merges = [merge for merge in self.merges if not Returned.read(merge).new_to(notebook)][-_MERGES:]
        stored = vars(self) | {"notebook": notebook, "superseded": superseded, "merges": merges}
        return {NAME: gzip.compress(json.dumps(stored, sort_keys=True).encode(), 1, mtime=0)}

    def with_merge(self, returned: Returned, before: Any) -> "Latest":
        return replace(self, merges=[*self.merges, returned.stored() | {"before": _text(before)}])

    def caught_up(self, notebook: Any, folder: Path, warn: Warn) -> Any:
        """Return the notebook with the results, and the co-authors' changes, that came after it was opened."""
        missed = self.missed_merges(notebook, warn)
        notebook = self._with_results(notebook, folder, warn)
        for returned in missed:
            notebook = take(typeset(notebook, folder, lambda _: None), returned, warn)[0]
        return notebook

    def missed_merges(self, notebook: Any, warn: Warn) -> list[Returned]:
        """Return what a save has overwritten. To put back the notebook from before a merge undoes that merge."""
        ours = self.notebook and _edition(notebook) in (*self.superseded, _edition(self.notebook))
        missed = [merge for merge in self.merges if ours and Returned.read(merge).new_to(notebook)]
        names = some(dict.fromkeys(merge["name"] for merge in missed))
        if any(merge["before"] == _text(notebook) for merge in missed):
            warn(f"This notebook is from before the merge of {names}, and lacks its changes. Merge again for them.")
            return []
        if missed:
            warn(f"This notebook was saved over the changes merged from {names}, so those were merged again.")
        return list(map(Returned.read, missed))

    def _with_results(self, notebook: Any, folder: Path, warn: Warn) -> Any:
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


def _text(notebook: Any) -> str:
    return checksum(json.dumps([markup.skeleton(cell.source) for cell in notebook.cells if cell.source.strip()]))


def _results(notebook: Any) -> str:
    return checksum((stored_in(notebook) or {}).get("files", {}).get("results.json", ""))


def _was_run_again(notebook: Any) -> bool:
    return any(ours["kind"] == "paper" for cell in notebook.cells for ours in mime.in_outputs(cell))

"""Tell a run that only brings a later release's sentences from one that brings other results."""

import json
from functools import cache
from pathlib import Path
from typing import Any

from cpue_lib.notebook import cells, stored_files
from cpue_lib.notebook.cells import cpue_metadata
from cpue_lib.wording.passages import shipped


@cache
def wording_mark() -> str:
    return cells.checksum("".join(passage.source for _, passage in sorted(shipped().items())))


def is_only_reworded(earlier: Any, now: Any) -> bool:
    """Whether cpue's own wording differs between two notebooks, while their data, settings and indices do not.

    A sentence that a person edited is then as true as it was, and need not give way to the new one.
    """
    if cpue_metadata(earlier).get("wording") == cpue_metadata(now).get("wording"):
        return False
    old, new = _results(earlier), _results(now)
    if not (old.get("analyses") and new.get("analyses")):
        return False
    return (
        old["provenance"]["inputs"] == new["provenance"]["inputs"]
        and _is_within(old["provenance"]["settings"], new["provenance"]["settings"])
        and _indices(old) == _indices(new)
    )


def _results(notebook: Any) -> dict[str, Any]:
    stored = stored_files.stored_in(notebook) or {"files": {}}
    only = {"files": {name: packed for name, packed in stored["files"].items() if name == "results.json"}}
    return dict(json.loads(stored_files.unpack(only, Path(), print).get("results.json", b"{}")))


def _is_within(old: Any, new: Any) -> bool:
    """A later release has further keys, at their defaults."""
    if isinstance(old, dict) and isinstance(new, dict):
        return all(key in new and _is_within(value, new[key]) for key, value in old.items())
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(_is_within, old, new))
    return bool(old == new)


def _indices(results: dict[str, Any]) -> dict[str, list[str]]:
    return {
        name: [f"{row[column] or 0:.5g}" for row in one["index"] for column in ("year", "index", "cv")]
        for name, one in results["analyses"].items()
    }

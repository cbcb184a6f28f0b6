"""Standardized abundance indices, from one parameter file to a finished working paper.

These names are the public API (docs/python.md). They load on first use, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cpue_lib.errors import CpueError
from cpue_lib.version import __version__

if TYPE_CHECKING:
    from cpue_lib.data.sample import load
    from cpue_lib.exhibits import figures, methods, tables
    from cpue_lib.exhibits.continuity import Continuity
    from cpue_lib.exhibits.phrases import describe
    from cpue_lib.exhibits.review.review import Review
    from cpue_lib.publish.paper import Paper
    from cpue_lib.publish.run import run
    from cpue_lib.publish.sweep.comparison import Comparison
    from cpue_lib.settings.load import make_settings, read_settings
    from cpue_lib.settings.notebook import notebook_settings
    from cpue_lib.study import fit

__all__ = [
    "Comparison",
    "Continuity",
    "CpueError",
    "Paper",
    "Review",
    "__version__",
    "describe",
    "figures",
    "fit",
    "load",
    "make_settings",
    "methods",
    "notebook_settings",
    "read_settings",
    "run",
    "tables",
]  # fmt: skip

_HOMES = {
    "Review": "exhibits.review.review",
    "Continuity": "exhibits.continuity",
    "Comparison": "publish.sweep.comparison",
    "Paper": "publish.paper",
    "describe": "exhibits.phrases",
    "fit": "study",
    "load": "data.sample",
    "make_settings": "settings.load",
    "notebook_settings": "settings.notebook",
    "read_settings": "settings.load",
    "run": "publish.run",
}


def __getattr__(name: str) -> Any:
    if name in ("figures", "methods", "tables"):
        return import_module(f"cpue_lib.exhibits.{name}")
    if name in _HOMES:
        return getattr(import_module(f"cpue_lib.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'cpue_lib' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__

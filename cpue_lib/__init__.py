"""Standardized abundance indices, from one parameter file to a finished working paper.

These names are the public API (docs/python.md). They load on first use, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cpue_lib.errors import CpueError
from cpue_lib.version import __version__

if TYPE_CHECKING:
    from cpue_lib.advice.advising import advise
    from cpue_lib.data.sample import load
    from cpue_lib.notebook import steps as show
    from cpue_lib.notebook.comparison import Comparison
    from cpue_lib.notebook.paper import Paper
    from cpue_lib.paper import figures, tables
    from cpue_lib.released import methods
    from cpue_lib.released.phrases import Continuity, Review, describe
    from cpue_lib.review.fitting import fit
    from cpue_lib.runs.indices import compare
    from cpue_lib.runs.run import run
    from cpue_lib.settings.load import make_settings, read_settings
    from cpue_lib.settings.notebook import notebook_settings

__all__ = [
    "Comparison",
    "Continuity",
    "CpueError",
    "Paper",
    "Review",
    "__version__",
    "advise",
    "compare",
    "describe",
    "figures",
    "fit",
    "load",
    "make_settings",
    "methods",
    "notebook_settings",
    "read_settings",
    "run",
    "show",
    "tables",
]  # fmt: skip

_MODULES = {
    "figures": "paper.figures",
    "methods": "released.methods",
    "show": "notebook.steps",
    "tables": "paper.tables",
}
_HOMES = {
    "Review": "released.phrases",
    "Continuity": "released.phrases",
    "Comparison": "notebook.comparison",
    "Paper": "notebook.paper",
    "advise": "advice.advising",
    "compare": "runs.indices",
    "describe": "released.phrases",
    "fit": "review.fitting",
    "load": "data.sample",
    "make_settings": "settings.load",
    "notebook_settings": "settings.notebook",
    "read_settings": "settings.load",
    "run": "runs.run",
}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"cpue_lib.{_MODULES[name]}")
    if name in _HOMES:
        return getattr(import_module(f"cpue_lib.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'cpue_lib' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__

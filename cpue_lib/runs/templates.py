"""Open notebooks and templates."""

from pathlib import Path
from typing import Any

import nbformat

from cpue_lib.errors import SettingsError, about
from cpue_lib.files import decode, read_bytes
from cpue_lib.runs.resuming import template_path
from cpue_lib.settings.schema import Settings


def read_notebook(path: Path, shown: str) -> Any:
    text = decode(read_bytes(path, shown, 2_000_000_000), shown)
    try:
        return nbformat.reads(text, as_version=4)
    except (ValueError, AttributeError, KeyError, TypeError, nbformat.ValidationError):
        raise SettingsError(f"'{shown}' is not a Jupyter notebook. Open it in JupyterLab and save it again.") from None


def read_template(settings: Settings) -> Any:
    with about("template"):
        notebook = read_notebook(template_path(settings), settings.template)
        if not any("parameters" in cell.metadata.get("tags", []) for cell in notebook.cells):
            raise SettingsError(
                f"'{settings.template}' has no cell tagged `parameters`. Start from a shipped template."
            )
    return notebook

"""Show the finished paper after Run All. A kernel cannot change a notebook's cells, so it shows the paper as output."""

import base64
import os
from pathlib import Path
from typing import Any

import nbformat

from cpue_lib import resources
from cpue_lib.notebook import cells, images, mime, outputs
from cpue_lib.notebook.cells import Cell, cpue_metadata
from cpue_lib.notebook.images import PNG
from cpue_lib.notebook.outputs import Output
from cpue_lib.notebook.typeset import typeset
from cpue_lib.wording import markup
from cpue_lib.wording.text import escape

# JupyterLab shows only the first 50 outputs of a cell, so further figures go within the text.
_FIGURES_ALONE = 20
_CURRENT = "The paper is computed, and the cells below are up to date."
_OPENING = (
    "**This is the paper that was just computed.** To edit it, and to get the PDF and Word files, save the notebook "
    "and give it to `cpue open` or `cpue render`."
)
# JupyterLab trusts what has just been run, and so obeys this style.
_CLOSING = """<style>
.jp-Cell:has(.cpue-older-cells input:not(:checked)) ~ .jp-MarkdownCell {{ display: none; }}
</style><p class="cpue-older-cells"><b>The paper ends here.</b> The cells below {}.
<label><input type="checkbox"> Show them</label></p>"""


def preview(content: dict[str, Any], kind: str) -> list[Output]:
    """Return the outputs that show this content as a paper, in the words of the notebook that is being run."""
    saved = _as_saved()
    notebook = saved or nbformat.read(resources.template(kind), 4)
    was_set, before = bool(cells.generated_in(notebook)), _appearance(notebook)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for cell in code:
        cell.outputs = []
    code[-1].outputs = [nbformat.from_dict({"output_type": "display_data", "data": outputs.paper(content)[0]})]
    warnings: list[str] = []
    opening = _OPENING if saved else f"{_OPENING} Until then it has the shipped template’s sentences."
    paper = typeset(notebook, Path(), warnings.append)
    if _appearance(paper) == before:
        bundles = [{"text/markdown": _CURRENT}]
    else:
        below = "are from an earlier run" if was_set else "are the template that it was made from"
        bundles = [
            {"text/markdown": "\n\n".join([opening, *(f"> **Warning.** {escape(text)}" for text in warnings)])},
            *_bundles(_printed(paper)),
            {"text/html": _CLOSING.format(below), "text/plain": f"The paper ends here. The cells below {below}."},
        ]
    return [outputs.shown_only(bundle, mime.PREVIEW) for bundle in bundles]


def _as_saved() -> Any:
    """Return the notebook that Jupyter is running, as it was last saved, if it is a paper or a template of one."""
    try:
        notebook = nbformat.read(Path(os.environ.get("JPY_SESSION_NAME", "")).name, 4)
    except (OSError, ValueError):
        return None
    composes = any(cell.cell_type == "code" and ".compose(" in cell.source for cell in notebook.cells)
    return notebook if composes else None


def _printed(notebook: Any) -> list[Cell]:
    shown = (cell for cell in notebook.cells if cell.cell_type == "markdown" and not cells.is_hidden(cell))
    return [cell for cell in shown if cell.source.strip()]


def _appearance(notebook: Any) -> list[Any]:
    return [(cell.source, cell.get("attachments") or {}) for cell in _printed(notebook)]


def _bundles(printed: list[Cell]) -> list[dict[str, Any]]:
    bundles: list[dict[str, Any]] = []
    for cell in printed:
        if cells.role(cell) == "figure" and sum(PNG in bundle for bundle in bundles) < _FIGURES_ALONE:
            bundles.append({PNG: cell.attachments["figure.png"][PNG], "text/plain": cpue_metadata(cell)["alt"]})
        elif bundles and PNG not in bundles[-1]:
            bundles[-1]["text/markdown"] += f"\n\n{_markdown(cell)}"
        else:
            bundles.append({"text/markdown": _markdown(cell)})
    return bundles


def _markdown(cell: Cell) -> str:
    """An output has no attachments, so its pictures are written into it."""
    text = markup.rewrite(cell.source, "anchor", lambda link: link["text"])
    for name, bundle in cell.get("attachments", {}).items():
        kind, content = images.image_in(bundle) or (PNG, b"")
        text = text.replace(f"(attachment:{name})", f"(data:{kind};base64,{base64.b64encode(content).decode()})")
    return text

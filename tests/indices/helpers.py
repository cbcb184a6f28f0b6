"""Small tables of indices, and their paper made without a kernel."""

from unittest.mock import patch

import nbformat
import numpy as np
import pandas as pd

import cpue_lib as cpue
from cpue_lib.data.indices.sources import gather
from cpue_lib.notebook.stored_files import stored_in, unpack
from cpue_lib.notebook.typeset import typeset
from cpue_lib.runs.indices import results_of
from tests.snapshots.papers import printed
from tests.support import ROOT

YEARS = np.arange(2001, 2021)
STOCK = pd.Series(np.exp(-0.05 * (YEARS - 2001) + 0.3 * np.sin(YEARS)), YEARS)


def long_table(noise=0.05, **series):
    """Each series is given as its years, or as its years and the factors by which it departs from the stock."""
    rng, rows = np.random.default_rng(5), []
    for place, (name, given) in enumerate(series.items()):
        years, factors = given if isinstance(given, tuple) else (given, 1)
        values = 10**place * STOCK[list(years)] * factors * np.exp(rng.normal(0, noise, len(years)))
        rows.append(pd.DataFrame({"series": name, "year": list(years), "index": values.to_numpy(), "cv": 0.1}))
    return pd.concat(rows, ignore_index=True)


def settings_for(folder, table=None, entry=None, **keys):
    if table is not None:
        table.to_csv(folder / "indices.csv", index=False)
    given = {"species": "Cod", "indices": [{"data": "indices.csv", **(entry or {})}], "base_dir": str(folder)}
    return cpue.make_settings(given | keys)


def gathered(folder, table=None, entry=None, **keys):
    return gather(settings_for(folder, table, entry, **keys), results_of)


def warnings_of(read):
    return " ".join(note.text for note in read.notes if note.warning)


def composed(compared):
    """Return the paper's text with its tables, its notebook, and its result files. The figures are not rendered."""
    notebook, shown, warnings = nbformat.read(ROOT / "notebooks" / "indices.ipynb", 4), [], []
    with (
        patch("cpue_lib.notebook.pen.display", lambda bundle, **_: shown.append(bundle)),
        patch("cpue_lib.notebook.images.rasterize", lambda drawings: [b""] * len(drawings)),
        patch("cpue_lib.notebook.outputs.render", lambda *_: b""),
    ):
        cpue.Comparison(compared).compose()
        cell = next(cell for cell in notebook.cells if cell.id == "compose")
        cell.outputs = [nbformat.v4.new_output("display_data", bundle) for bundle in shown]
        notebook = typeset(notebook, ROOT, warnings.append)
    assert warnings == []
    lines = []
    for cell in notebook.cells:
        if cell.cell_type == "markdown" and "remove-cell" not in cell.metadata.get("tags", ()):
            ours = cell.metadata["cpue"]
            rows = [" | ".join(text for text, *_ in row["cells"]) for row in ours.get("rows", ())]
            lines += rows or [printed(ours.get("alt") or cell.source)]
    text = "\n".join(lines)
    assert "{{" not in text and "nan" not in text.lower().split()
    return text, notebook, unpack(stored_in(notebook), ROOT, warnings.append)

"""Warn of blanks that stand for something: a value written once for a block of rows, or a catch of none."""

import numpy as np
import pandas as pd

from cpue_lib.data.expressions.computed import columns_read
from cpue_lib.data.expressions.evaluate import evaluate
from cpue_lib.data.notes import Notes
from cpue_lib.data.reading.cells import Cells
from cpue_lib.data.set_id import sources_used
from cpue_lib.data.table import Table, table_count
from cpue_lib.data.values import as_labels
from cpue_lib.errors import some
from cpue_lib.settings.expression import fold_name
from cpue_lib.settings.schema import Settings
from cpue_lib.wording.text import plain_name


def check_blocks(settings: Settings, table: Table, notes: Notes) -> None:
    """Merged cells and pivot tables leave a value on the first row of its block alone."""
    sources = [source for source in sources_used(settings, table) if source != settings.catch]
    sources += [rule.keep for rule in settings.filters] + [source.keep for source in settings.data if source.keep]
    sources += [key for joined in settings.covariates for key in joined.join]
    read = {fold_name(name) for source in sources for name in columns_read(source, settings.columns)}
    for sheet in table.sheets:
        columns = {fold_name(name): cells for name, cells in sheet.columns.items()}
        for name, cells in columns.items():
            if name in read and (blanks := _blanks_below_heads(cells, columns.get(fold_name(settings.year)))):
                notes.warn(
                    f"In the data, {plain_name(cells.name)} seems to be filled only on the first row of each block, "
                    f"as by merged cells. It was taken as not recorded in {table_count(table, blanks, 'other row')}.",
                    f"If the value of '{cells.name}' in {sheet.name} holds for the rows below, write it in every row.",
                )


def _blanks_below_heads(cells: Cells, year: Cells | None) -> int:
    empty = cells.texts == ""
    if not empty.any() or len(empty) < 3:
        return 0
    filled = ~empty[cells.codes]
    heads = cells.codes[filled]
    if not filled[0] or filled.mean() > 0.6 or (filled[:-1] & filled[1:]).sum() > 0.6 * len(heads):
        return 0
    # How likely is it that a value recorded now and then heads the file, heads each year, and never follows itself?
    chance = filled.mean()
    if year is not None and year is not cells:
        starts = np.flatnonzero(np.diff(year.codes)) + 1
        chance **= 1 + len(starts) * filled[starts].all()
    if np.diff(heads).all():
        chance *= (1 - ((np.bincount(heads) / len(heads)) ** 2).sum()) ** (len(heads) - 1)
    gaps = np.diff(np.flatnonzero(filled))
    if len(gaps) >= 8 and np.ptp(gaps) == 0:
        chance = 0
    return int((~filled).sum()) if chance < 0.01 else 0


def check_blank_catches(settings: Settings, table: Table, unknown: np.ndarray, notes: Notes) -> None:
    """Blanks that crowd into a few years may be their zeros. A year with no catch recorded just drops out."""
    year = as_labels(evaluate(settings.year, table))
    years = pd.Series(unknown).groupby(year, observed=True).agg(["sum", "mean"])
    years = years[years["mean"] < 1]
    crowded = years[(years["sum"] >= 5) & (years["mean"] > 0.15 + 3 * years["mean"].median())]
    if len(crowded):
        notes.warn(
            f"The catch was not known for {table_count(table, crowded['sum'].sum(), 'set')} of "
            f"{some(sorted(crowded.index))}, a far larger share than in other years. They were left out.",
            "If a blank means none there, write coalesce(column, 0) in `catch`.",
            table.name_rows(unknown & np.asarray(year.isin(crowded.index))),
        )

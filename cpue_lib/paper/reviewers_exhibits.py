"""A reviewer's own DataFrame or matplotlib figure, as an exhibit that can be numbered."""

import sys
import zlib
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pandas as pd

from cpue_lib.errors import OutputError
from cpue_lib.paper.blocks import Figure, Table
from cpue_lib.paper.tables.build import rows_of
from cpue_lib.wording.text import BLANK, estimates, fixed, slug


def exhibits_of(given: Any, caption: str, alt: str) -> list[Table | Figure]:
    """One exhibit, several or none, with `caption` and `alt` in place of their own where those are given."""
    if isinstance(given, Figure):
        return [replace(given, caption=caption or given.caption, alt=alt or given.alt)]
    if isinstance(given, Table):
        return [replace(given, caption=caption or given.caption)]
    if isinstance(given, pd.DataFrame | pd.Series):
        return [_table(pd.DataFrame(given), caption)]
    # Axes and seaborn's grids know their figure, and a figure is its own.
    if hasattr(canvas := getattr(given, "figure", None), "savefig"):
        return [_figure(canvas, caption, alt)]
    if isinstance(given, Iterable) and not isinstance(given, str):
        return [exhibit for item in given for exhibit in exhibits_of(item, caption, alt)]
    if given is None:
        return []
    raise OutputError(f"`add` was given a {type(given).__name__}. Give it a DataFrame or a matplotlib figure.")


def _name(caption: str) -> str:
    """Made from the caption, so that a cell run again replaces its exhibit."""
    if not caption:
        raise OutputError('your own table or figure needs a caption. Add caption="..." to `add`.')
    return slug(slug(caption)[:40], f"{zlib.crc32(caption.encode()):08x}")


def _table(frame: pd.DataFrame, caption: str) -> Table:
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True, names=[name or "" for name in frame.index.names])
    names = [" ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name) for name in frame.columns]
    columns = [values for _, values in frame.items()]
    align = "".join("r" if pd.api.types.is_numeric_dtype(values) else "l" for values in columns)
    return Table(_name(caption), caption, [names], rows_of(*map(_texts, columns)), frame.set_axis(names, axis=1), align)


def _texts(values: pd.Series) -> list[str]:
    if not pd.api.types.is_float_dtype(values):
        return [BLANK if pd.isna(value) else str(value) for value in values]
    numbers = values.astype(float)
    # A blank turns a column of years or counts into floats.
    return [fixed(x, 0, grouped=False) for x in numbers] if (numbers.dropna() % 1 == 0).all() else estimates(numbers)


def _figure(canvas: Any, caption: str, alt: str) -> Figure:
    name = _name(caption)
    if not alt:
        raise OutputError('your own figure needs alt text. Add alt="what the data show" to `add`.')
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        # Else the notebook would also show it, without a number, below its cell.
        pyplot.close(canvas)
    if canvas.get_layout_engine() is None:
        canvas.set_layout_engine("tight")
    return Figure(name, caption, alt, canvas, dense=True)

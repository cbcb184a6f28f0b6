"""What the file holds beside the model's variables, for the checks: other columns, and the vessels and stations."""

import pickle
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from cpue_lib.data import vessels
from cpue_lib.data.column import Column
from cpue_lib.data.expressions.computed import columns_read
from cpue_lib.data.expressions.evaluate import evaluate
from cpue_lib.data.reading import dates, numbers
from cpue_lib.data.reading.cells import BLANKS
from cpue_lib.data.table import Table
from cpue_lib.data.values import as_labels, as_numbers
from cpue_lib.errors import CpueError
from cpue_lib.settings.expression import fold_name, quoted
from cpue_lib.settings.schema import Settings

MOST_SETS, MOST_COLUMNS, MOST_LEVELS = 10_000, 150, 30


@dataclass(frozen=True, repr=False, eq=False)
class Unused:
    """All of it is of the sets at `positions`, which in a large survey are a seeded sample.

    `cells` has the text of each column that the model does not use, and `measured` the numbers behind each variable
    that is cut into classes. `units` has the vessels and stations that the settings name, by their source.
    """

    positions: np.ndarray
    names: frozenset[str]
    """Those of all the columns."""
    cells: dict[str, np.ndarray] = field(default_factory=dict)
    measured: dict[str, np.ndarray] = field(default_factory=dict)
    units: dict[str, pd.Categorical] = field(default_factory=dict)

    @cached_property
    def columns(self) -> dict[str, np.ndarray | pd.Categorical]:
        """Numbers, factors of a few levels, and the day of the year of any date, each by its source."""
        read: dict[str, np.ndarray | pd.Categorical] = {}
        for name, cells in self.cells.items():
            codes, texts = pd.factorize(cells)
            blank = np.array([text in BLANKS or text == "NA" for text in texts], dtype=bool)
            if blank[codes].mean() > 0.2 or (~blank).sum() < 2:
                continue
            values = np.full(len(texts), np.nan)
            values[~blank] = numbers.parse(
                texts[~blank], "comma" if "comma" in numbers.evidence(texts[:200]) else "point"
            )
            if not np.isnan(values[~blank]).any():
                read[name] = values[codes]
            elif all(map(dates.looks_like_date, texts[~blank][:20])):
                with suppress(dates.AmbiguousError):
                    days = pd.DatetimeIndex(dates.parse_dates(list(texts), None)).day_of_year
                    read[f"day_of_year({quoted(name)})"] = days.to_numpy(dtype=float)[codes]
            elif len(texts) <= MOST_LEVELS:
                read[name] = pd.Categorical(np.where(blank, np.array(None), texts)[codes])
        return read


def unused_in(table: Table, settings: Settings) -> Unused:
    positions = np.arange(len(table))
    if is_sampled := len(table) > MOST_SETS:
        positions = np.sort(np.random.default_rng(0).choice(len(table), MOST_SETS, replace=False))
    unused, table = Unused(positions, frozenset(table.columns)), table.where(positions)
    sources = {name: spec.source or name for name, spec in settings.variables.items()}
    named = [settings.year, settings.catch, settings.effort, settings.trip, settings.vessel, *settings.set_id]
    named += [source for name, spec in settings.variables.items() if not spec.breaks for source in spec.sources(name)]
    named += [
        *(settings.targeting.species if settings.targeting else ()),
        *((*settings.lengths.join, settings.lengths.raise_to) if settings.lengths else ()),
        settings.time_step.source if settings.time_step else None,
    ]
    used = {fold_name(name) for source in named if source for name in columns_read(source, settings.columns)}
    for name, spec in settings.variables.items():
        if spec.breaks or spec.quantiles:
            used.add(fold_name(sources[name]))
            unused.measured[name] = as_numbers(evaluate(sources[name], table))
    for name in [name for name in table.columns if name not in settings.columns][:MOST_COLUMNS]:
        with suppress(CpueError):
            if isinstance(column := table.columns[name](table), Column):
                cells = column.raw_texts()
                # A date gives the year, and its day is still unused.
                if fold_name(name) not in used or (
                    name not in settings.set_id and dates.looks_like_date(str(cells[0]))
                ):
                    # Scattered texts of a large file would keep the memory of all its texts from being freed.
                    unused.cells[name] = pickle.loads(pickle.dumps(cells)) if is_sampled else cells
    for source in filter(None, dict.fromkeys([settings.vessel, *settings.set_id])):
        labels = as_labels(evaluate(source, table))
        unused.units[source] = pd.Categorical(vessels.anonymous_codes(labels)) if settings.is_confidential else labels
    return unused

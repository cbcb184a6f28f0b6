"""What is known of the sets that were left out: whose they were, and which years they empty."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from cpue_lib.data import vessels
from cpue_lib.data.expressions.computed import columns_read
from cpue_lib.data.expressions.evaluate import evaluate
from cpue_lib.data.inputs import Inputs
from cpue_lib.data.ledger import Entry, Ledger, Sieve
from cpue_lib.data.measures import MAX_YEAR_SPAN
from cpue_lib.data.steps import timeline_of
from cpue_lib.data.table import Table
from cpue_lib.data.values import as_labels, as_numbers
from cpue_lib.errors import DataError
from cpue_lib.series import fishing_years
from cpue_lib.series.timeline import Timeline
from cpue_lib.settings.expression import fold_name
from cpue_lib.settings.schema import Settings
from cpue_lib.wording.text import count


def account(sieve: Sieve, sets: pd.DataFrame, inputs: Inputs) -> Ledger:
    """The ledger of a finished sieve, whose kept `sets` these are."""
    settings, ledger, whole = inputs.settings, sieve.ledger(), sieve.table.whole()
    if not ledger.n_left_out:
        return ledger
    if settings.is_confidential:
        codes = vessels.vessel_codes(as_labels(whole.get(settings.vessel or "")), inputs.files.vessels)
        ledger = replace(ledger, entries=tuple(replace(rule, vessels=codes[rule.places]) for rule in ledger.entries))
    kept, timeline = pd.unique(sets["year"]), timeline_of(sets, settings)
    emptied: dict[float, list[Entry]] = {}
    for entry in ledger.entries:
        for year in _periods(settings, timeline, whole.where(entry.places)) - set(kept):
            if abs(year - kept[0]) <= MAX_YEAR_SPAN:
                emptied.setdefault(year, []).append(entry)
    _tell(dict(sorted(emptied.items())), sets, inputs)
    return replace(ledger, emptied_years=tuple(sorted(emptied)))


def _periods(settings: Settings, timeline: Timeline, table: Table) -> set[float]:
    if not settings.time_step:
        return set(_years(settings.year, table))
    with suppress(DataError):
        steps = as_numbers(evaluate(settings.time_step.source, table)) if len(table) else np.zeros(0)
        by_step = {step: _years(settings.year, table.where(steps == step)) for step in timeline.sampled}
        return {timeline.period(year, step) for step, years in by_step.items() for year in years}
    return set()


def _years(source: str, table: Table) -> set[int]:
    """Return the years that can be read. A row may have been left out just because its date is faulty."""
    with suppress(DataError):
        labels = as_labels(evaluate(source, table)).categories if len(table) else []
        readings = [(int(text),) if text.isdecimal() else fishing_years.read(text) for text in labels]
        return {reading[0] for reading in readings if reading}
    # Halving finds the sound rows around a few faulty ones, and gives up on many.
    halves = np.array_split(np.arange(len(table)), 2) if len(table) > max(1, len(table.whole()) // 200) else []
    return {year for half in halves for year in _years(source, table.where(half))}


def _tell(emptied: dict[float, list[Entry]], sets: pd.DataFrame, inputs: Inputs) -> None:
    """A rule on the year itself means to do this, and one that only shortens the series may. Others are warned of."""
    settings = inputs.settings
    timeline = timeline_of(sets, settings)

    def read(source: str) -> set[str]:
        return set(map(fold_name, columns_read(source, settings.columns)))

    spacing = np.diff(np.unique(sets["year"]))
    is_regular = len(spacing) > 1 and spacing.min() == spacing.max() > 1
    chosen_years: Counter[str] = Counter()
    told: dict[tuple[bool, str], list[float]] = {}
    for year, entries in emptied.items():
        chosen = [entry.condition for entry in entries if entry.condition and not entry.undecided]
        if any(read(condition) & read(settings.year) for condition in chosen):
            continue
        reasons = "; ".join(dict.fromkeys(entry.reason for entry in entries))
        chosen_years.update([reasons] if chosen else [])
        doubtful = sets["year"].min() < year < sets["year"].max() or not chosen
        told.setdefault((doubtful, reasons), []).append(year)
    # Two surveys in one file may take turns.
    in_turn = {reasons for reasons, n in chosen_years.items() if n > 1 and is_regular}
    for (doubtful, reasons), years in told.items():
        if reasons in in_turn:
            continue
        names = [timeline.label(year) for year in years]
        named = " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
        if len(years) > 2 and len(timeline.runs(years)) == 1:
            named = f"{names[0]} to {names[-1]}"
        those = f"that {timeline.unit}" if len(years) == 1 else f"those {count(len(years), timeline.unit)}"
        text = f"Every {settings.sampling_unit} of {named} was left out ({reasons}), so there is no index for {those}."
        if doubtful:
            inputs.notes.warn(text, "If that was not meant, correct the data or the filter. See left_out.csv.")
        else:
            inputs.notes.state(text)

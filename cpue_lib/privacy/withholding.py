"""Decide what rests on too few vessels to be shown. Totals go through the gate; estimates need only `too_few`."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue_lib.data.notes import Note
from cpue_lib.privacy.gate import Groups, gate_of, rows_read
from cpue_lib.settings.schema import Settings
from cpue_lib.study.analysis import Analysis, SetGroup
from cpue_lib.wording import naming
from cpue_lib.wording.text import escape, listing, percent, year_runs

WITHHELD = "withheld"
OBSERVED = ("n", "n_positive", "frequency", "nominal", "design_mean", "design_cv")


def too_few(settings: Settings, sets: pd.DataFrame, groups: Sequence[pd.Series | np.ndarray]) -> np.ndarray:
    """Which sets lie in a group with too few vessels. A set of no known vessel adds none."""
    if not settings.is_confidential:
        return np.zeros(len(sets), dtype=bool)
    vessels = sets["vessel"].groupby(list(groups), observed=True, dropna=False).transform("nunique")
    return vessels.to_numpy() < settings.min_vessels


def withheld(
    scope: SetGroup, groups: Groups, amounts: bool = True, positives: bool = False, sets: pd.DataFrame | None = None
) -> np.ndarray:
    """As `too_few`, with further groups added until no totals of the paper give one away by subtraction.

    Without `amounts` the table counts sets and no more, and with `positives` only those with a catch. It is of the
    scope's sets, unless other `sets` that it read are given.
    """
    sets = scope.sets if sets is None else sets
    if not scope.settings.is_confidential:
        return np.zeros(len(sets), dtype=bool)
    return gate_of(scope).withheld(sets, groups, "amounts" if amounts else "sets", positives)


def withheld_years(scope: SetGroup) -> list[int]:
    """Those whose numbers of sets and positives, catch and nominal CPUE may not be shown."""
    years = scope.sets["year"]
    return sorted(set(years[withheld(scope, [years])]))


def index_of(analysis: Analysis) -> pd.DataFrame:
    """The table of the index as it may be published, with blanks for what was observed in the years withheld."""
    table = analysis.index
    if not (years := withheld_years(analysis)):
        return table
    hidden = table["year"].isin(years)
    return table.assign(**{name: table[name].mask(hidden) for name in OBSERVED if name in table})


@dataclass(frozen=True)
class Counts:
    """The numbers of a ledger as they may be published: None for one that is withheld."""

    read: int | None
    by_rule: tuple[int | None, ...]
    left_out: int | None
    by_file: bool = True


def ledger_of(scope: SetGroup) -> Counts:
    """Sets that are only previewed are for their owner's eyes, and are counted in full."""
    ledger = scope.sample.ledger
    sizes = tuple(len(entry.sets) for entry in ledger.entries)
    if not (scope.settings.is_confidential and scope.peers):
        return Counts(ledger.n_read, sizes, ledger.n_left_out)
    rows = rows_read(scope)
    rules, whole, files = (
        withheld(scope, [group], amounts=False, sets=rows)
        for group in (rows["rule"], np.zeros(len(rows)), rows["file"])
    )
    hidden, told = set(rows["rule"][rules]), not (whole.any() and ledger.n_left_out)
    by_rule = tuple(None if number in hidden else size for number, size in enumerate(sizes))
    return Counts(ledger.n_read if told else None, by_rule, ledger.n_left_out if told else None, not files.any())


def stand_ins(scope: SetGroup) -> dict[str, str]:
    """The live values of these sets that are withheld, each with the words that take its place."""
    if not scope.settings.is_confidential:
        return {}
    names = ["sets_a_year"] * bool(withheld_years(scope))
    if withheld(scope, [np.zeros(len(scope.sets))]).any():
        names += ["total_effort", "total_catch", "mean_cpue"]
    words = dict.fromkeys(names, "")
    if isinstance(scope, Analysis):
        counts = ledger_of(scope)
        if counts.read is None:
            words |= {"n_read": "", "rows_read": "", "sources": "", "left_out": "some were"}
        elif not counts.by_file:
            words |= {"sources": "", "rows_read": escape(naming.n_units(scope.settings, counts.read))}
    return words


def notes(scope: SetGroup) -> Iterator[Note]:
    """Warnings of what is printed although it rests on too few vessels."""
    settings = scope.settings
    if thin := thin_years(settings, scope.sets):
        yield Note(
            f"The index for {year_runs(thin)} rests on fewer than {settings.min_vessels} vessels.",
            True,
            "What was observed there is withheld, but the index itself is printed. Decide whether it may be "
            "published; a filter on year leaves it out.",
        )
    if settings.is_confidential and scope.peers[:1] == [scope] and gate_of(scope).sizes_by_difference:
        yield Note(
            f"The analyses differ by the {naming.units(settings)} of fewer than {settings.min_vessels} vessels.",
            True,
            "Their catch rate is withheld, but the sizes of the fits give their number, and the indices hint at the "
            "rest. Publish one of those analyses, or widen the filter that parts them.",
        )


def remark(settings: Settings, sets: pd.DataFrame, hidden: np.ndarray, things: str, linked: bool = False) -> str:
    """A sentence for the caption, on how much effort is hidden."""
    if not hidden.any():
        return ""
    return f"{_withholding(settings, things, linked)} {_share(settings, sets, hidden)} of the effort."


def levels_remark(
    settings: Settings, sets: pd.DataFrame, hidden: Mapping[str, np.ndarray], linked: bool = False
) -> str:
    """The same, for the sets hidden at the levels of each factor."""
    shares = [
        f"{_share(settings, sets, own)} of the effort by {escape(settings.label_of(name))}"
        for name, own in hidden.items()
        if own.any()
    ]
    return f"{_withholding(settings, 'Levels', linked)} {listing(shares)}." if shares else ""


def counts_remark(settings: Settings) -> str:
    return (
        f" Counts that rest on fewer than {settings.min_vessels} vessels, or that would reveal those by subtraction, "
        "are withheld."
    )


def _withholding(settings: Settings, things: str, linked: bool) -> str:
    others = ", or that would reveal those by subtraction," if linked else ""
    return f" {things} that rest on fewer than {settings.min_vessels} vessels{others} are withheld; they hold"


def _share(settings: Settings, sets: pd.DataFrame, hidden: np.ndarray) -> str:
    share = sets["effort"][hidden].sum() / sets["effort"].sum()
    if sets["vessel"][hidden].nunique() >= settings.min_vessels:
        return percent(share)
    # With the total, an exact share would give away the effort of those few vessels.
    return f"at most {10 * math.ceil(10 * share)}%"


def thin_years(settings: Settings, sets: pd.DataFrame) -> list[int]:
    return sorted(set(sets["year"][too_few(settings, sets, [sets["year"]])]))

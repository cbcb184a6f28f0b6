"""Warn of catches that are not what they seem: a total on every row, sets with no record, or a zero beside a weight."""

import re

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from cpue_lib.data.column import Column
from cpue_lib.data.notes import Notes
from cpue_lib.data.table import Table, table_count
from cpue_lib.errors import some
from cpue_lib.settings.schema import Settings
from cpue_lib.wording.text import plain_name

_NUMBER_WORDS = {
    "number",
    "numbers",
    "num",
    "no",
    "nos",
    "n",
    "nb",
    "count",
    "counts",
    "cnt",
    "abundance",
    "individuals",
}
_WEIGHT_WORDS = {"weight", "weights", "wt", "wgt", "wght", "kg", "kgs", "g", "lb", "lbs", "pounds", "biomass", "w"}
_IDLE_WORDS = {"catch", "caught", "total", "tot", "of", "in", "fish"}


def totals_repeat(group: np.ndarray, catch: np.ndarray, year: np.ndarray) -> np.ndarray:
    """Return the rows that repeat the catch of the row before in their group, in the years where nearly all do.

    Rows of one fish each are alike for a good reason, and count against it.
    """
    order = np.flatnonzero(catch > 0)
    order = order[np.argsort(group[order], kind="stable")]
    later = order[1:][np.diff(group[order]) == 0]
    earlier = order[:-1][np.diff(group[order]) == 0]
    same = (catch[later] == catch[earlier]) & (catch[later] != 1)
    years = pd.Series(same).groupby(year[later]).agg(["mean", "size"])
    doubtful = years.index[(years["mean"] >= 0.8) & (years["size"] >= 20)]
    if len(same) >= 10 and same.mean() >= 0.7:
        doubtful = years.index
    rows = later[same & np.isin(year[later], doubtful)]
    return np.isin(np.arange(len(catch)), rows if len(np.unique(catch[rows])) >= 3 else [])


def check_summed_totals(
    table: Table, owner: np.ndarray, catch: np.ndarray, year: np.ndarray, advice: str, notes: Notes
) -> None:
    """`owner` is the set of each row of a joined table, and `year` that set's year."""
    if (repeated := totals_repeat(owner, catch, year)).any():
        size = "" if table.private else f", which makes it {catch.sum() / catch[~repeated].sum():.1f} times as large"
        notes.warn(
            f"In {table_count(table, len(np.unique(owner[repeated])), 'set')} the same catch stands on several rows, "
            f"as a total does that is repeated for each length. All were added up{size}.",
            advice,
            table.name_rows(repeated),
        )


def check_totals_as_sets(table: Table, sets: pd.DataFrame, variables: pd.DataFrame, notes: Notes) -> bool:
    """A table of sets that has a row for each length repeats all that the analysis uses. Return whether it warned."""
    catch = sets["catch"].to_numpy()
    caught = catch > 0
    steps = np.sign(np.diff(catch[caught]))
    # A file that is sorted by its catch has runs too.
    if min((steps > 0).sum(), (steps < 0).sum()) < max(10, np.count_nonzero(steps) / 4):
        return False
    repeated = np.append(False, (np.diff(catch) == 0) & (np.diff(sets["effort"]) == 0)) & caught
    for _, values in variables.items() if repeated.any() else ():
        repeated &= np.diff(pd.factorize(values)[0], prepend=-2) == 0
    by_chance = (pd.Series(catch[caught]).value_counts(normalize=True) ** 2).sum()
    if (repeated & (catch != 1)).sum() < max(0.5, 2 * by_chance) * caught.sum():
        return False
    notes.warn(
        f"There may be duplicate sets: {table_count(table, repeated.sum())} repeated the catch and effort of the row "
        "before, as in a table with a row for each length. Each was taken as a set.",
        "Give `set_id`, the columns that identify a set, and each will count once.",
        table.name_rows(repeated),
    )
    return True


def check_absent_sets(
    sets: Table, n_species: np.ndarray, year: pd.Categorical, lists_zeros: bool, notes: Notes
) -> None:
    """`n_species` counts each set's rows in the whole catch table, by species if it names them."""
    absent = n_species == 0
    if not absent.any() or absent.all():
        return
    doubtful, why = np.zeros(len(absent), dtype=bool), ""
    years = pd.Series(absent).groupby(year, observed=True).agg(["sum", "size", "mean"])
    usual = max(years["mean"].median(), 1 / len(absent))
    odd = (years["mean"] > 0.1 + 3 * usual) & (bdtrc(years["sum"] - 1, years["size"], min(2 * usual, 1)) < 1e-4)
    runs = np.diff(np.flatnonzero(np.concatenate([[True], ~absent, [True]]))) - 1
    if n_species[~absent].mean() >= 3 and absent.sum() > 2 * (n_species == 1).sum() + 2:
        doubtful, why = absent, "though nearly all other sets have several"
    elif lists_zeros and absent.mean() < 0.3:
        doubtful, why = absent, "though it lists the zero catches of other sets"
    elif usual < 0.15 and odd.any():
        doubtful, why = absent & np.asarray(year.isin(years.index[odd])), "far more than in other years"
    elif runs[-1] > 3 * runs[:-1].max() and years["mean"].max() < 1 and usual ** runs[-1] < 1e-6:
        doubtful[-runs[-1] :], why = True, "the last in the file, as if the table were cut short"
    if why:
        when = sorted(set(year[doubtful].dropna()))
        notes.warn(
            f"The catch table has no rows of any species for {table_count(sets, doubtful.sum(), 'set')}"
            f"{f' of {some(when)}' if len(when) <= 3 else ''}, {why}. They were taken as catches of zero.",
            "If their records are missing, set `catch_table.absent: omit_set`. If they were empty, set it to zero.",
            sets.name_rows(doubtful),
        )


def check_other_measure(settings: Settings, table: Table, catch: np.ndarray, notes: Notes) -> None:
    """A count of zero beside a weight is a catch that was weighed and not counted, and the reverse."""
    name = table.find(settings.catch)
    if not name or not (catch == 0).any() or not (catch > 0).any():
        return
    is_weight, subject = _measure(name)
    for other in table.sheets[0].columns:
        other_is_weight, other_subject = _measure(other)
        if other_is_weight is None or other_is_weight == bool(is_weight) or other_subject != subject:
            continue
        column = table.get(other)
        if not (isinstance(column, Column) and all(other in sheet.columns for sheet in table.sheets)):
            continue
        present = column.is_positive()
        lost = present & (catch == 0)
        # The weight of all species is above zero in nearly every set. A few small fish round to no weight.
        least = 0.02 * (catch > 0).sum() if is_weight else 0
        if present[catch > 0].mean() > 0.8 and present[catch == 0].mean() < 0.9 and lost.sum() > least:
            notes.warn(
                f"The catch is zero in {table_count(table, lost.sum())} where {plain_name(other)} is above zero, as if "
                f"it had been {'counted but not weighed' if is_weight else 'weighed but not counted'}. "
                "They were taken as zeros.",
                f"Use '{other}' as the `catch`, or estimate those values, as in "
                f"where(`{name}` == 0, `{other}` {'*' if is_weight else '/'} WEIGHT_OF_A_FISH, `{name}`).",
                table.name_rows(lost),
            )


def _measure(name: str) -> tuple[bool | None, set[str]]:
    """Return whether a column's name says weight or number (None for neither), and the words that say of what."""
    words = set(re.findall(r"[a-z]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))
    is_weight = True if words & _WEIGHT_WORDS else False if words & _NUMBER_WORDS else None
    return is_weight, words - _WEIGHT_WORDS - _NUMBER_WORDS - _IDLE_WORDS

"""Warn of rows that seem to stand twice. Different sets can look alike, so each rule asks for more than chance."""

from collections.abc import Iterable, Iterator
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from cpue_lib.data.checksums import bits, mix
from cpue_lib.data.expressions.computed import columns_read
from cpue_lib.data.expressions.evaluate import evaluate
from cpue_lib.data.notes import Notes
from cpue_lib.data.table import Table, table_count
from cpue_lib.data.values import as_labels
from cpue_lib.errors import some
from cpue_lib.settings.expression import fold_name
from cpue_lib.settings.schema import Settings
from cpue_lib.wording.text import plain_name

_NAME_THEM = "Give `set_id`, the columns that identify a set, and each will count once."
_RUN = 8


class _Rows:
    """A code for each cell of the columns that all the files share. A row's signature is a sum over its columns."""

    def __init__(self, table: Table) -> None:
        sheets, self.size = table.sheets, len(table)
        self.codes: dict[str, np.ndarray] = {}
        self.serials: list[str] = []
        for name in sheets[0].columns:
            if any(name not in sheet.columns or name in sheet.source.constants for sheet in sheets):
                continue
            cells = [sheet.columns[name] for sheet in sheets]
            codes = cells[0].codes
            if len(cells) > 1:
                shared = pd.factorize(np.concatenate([column.texts for column in cells]))[0]
                starts = np.cumsum([0, *(len(column.texts) for column in cells)])
                codes = np.concatenate(
                    [shared[start + column.codes] for start, column in zip(starts, cells, strict=False)]
                )
            self.codes[name] = codes if len(codes) == self.size else codes[table.rows]
            if all(len(column.texts) == len(column.codes) for column in cells):
                self.serials.append(name)
        odd = mix(np.arange(1, len(self.codes) + 1, dtype="uint64")) | np.uint64(1)
        self._weights = dict(zip(self.codes, odd, strict=True))

    def signature(self, names: Iterable[str]) -> np.ndarray:
        total = np.zeros(self.size, dtype="uint64")
        for name in names:
            total += self.codes[name].astype("uint64") * self._weights[name]
        return total

    def read_by(self, sources: Iterable[str | None], settings: Settings) -> set[str]:
        read = {name for source in sources if source for name in {source, *columns_read(source, settings.columns)}}
        folded = set(map(fold_name, read))
        return {name for name in self.codes if fold_name(name) in folded}


def _repeated(signature: np.ndarray) -> np.ndarray:
    # Sorting is the fastest way to learn that there is none.
    ordered = np.sort(signature)
    if (ordered[1:] != ordered[:-1]).all():
        return np.zeros(len(signature), dtype=bool)
    return np.asarray(pd.Series(signature).duplicated())


def _alike(codes: np.ndarray) -> float:
    """The chance that two rows have the same code."""
    return float(((np.bincount(codes) / len(codes)) ** 2).sum())


def check_repeated_sets(settings: Settings, table: Table, sets: pd.DataFrame, notes: Notes) -> None:
    if len(table.sheets) > 1 and _years_in_two_files(table, sets, bool(settings.set_id), notes):
        return
    if settings.set_id:
        return
    rows = _Rows(table)
    year, catch = sets["year"].to_numpy(), sets["catch"].to_numpy()
    of_catch = rows.read_by([] if settings.catch_table else [settings.catch], settings)
    sources = [source for name, spec in settings.variables.items() for source in spec.sources(name)]
    sources += [
        settings.year,
        settings.effort or "",
        settings.latitude or "latitude",
        settings.longitude or "longitude",
    ]
    used = rows.read_by([*sources, settings.vessel], settings) | of_catch
    serials = [name for name in rows.serials if name not in used]
    plain = [name for name in rows.codes if name not in serials]
    signature = rows.signature(plain) + mix(year.astype("uint64"))
    same = _repeated(signature + rows.signature(serials))
    # In a table of a few coarse columns, different sets often look alike.
    if same.any() and ("latitude" in sets or same.mean() < 0.1 or len(rows.codes) > 7):
        apart = _repeated(signature + rows.signature(serials) - rows.signature(of_catch))
        if not _by_chance(same, apart, catch):
            _warn(table, same, catch, year, "in every column", notes)
            return
    caught = mix(bits(catch))
    for others, repeated in _but_for(rows, signature, caught, catch > 0, serials, used, of_catch):
        _warn(table, repeated, catch, year, f"in every column but {plain_name(some(others))}", notes)
        return
    positive = catch > 0
    signature += caught
    _, first, times = np.unique(signature[positive], return_index=True, return_counts=True)
    if doubled := _doubled(times % 2 == 0, year[positive][first]):
        repeated = _repeated(signature) & np.isin(year, doubled)
        notes.warn(
            f"There may be duplicate sets: nearly every row of {some(doubled)} stands twice"
            f"{f', but for {plain_name(some(serials))}' if serials else ''}. All were kept.",
            _NAME_THEM,
            table.name_rows(repeated),
        )


def _warn(table: Table, repeated: np.ndarray, catch: np.ndarray, year: np.ndarray, where: str, notes: Notes) -> None:
    share = 0 if table.private or not catch.any() else catch[repeated].sum() / catch.sum()
    held = f" The repeats hold {share:.0%} of the catch" if share >= 0.01 else ""
    yearly = (pd.Series(catch * repeated).groupby(year).sum() / pd.Series(catch).groupby(year).sum()).dropna()
    if held and yearly.max() >= max(1.5 * share, 0.1):
        held += f", and {yearly.max():.0%} of that of {int(yearly.idxmax())}"
    notes.warn(
        f"There may be duplicate sets: {table_count(table, repeated.sum())} repeated an earlier row {where}. "
        f"All were kept.{held and f'{held}.'}",
        _NAME_THEM,
        table.name_rows(repeated),
    )


def _by_chance(same: np.ndarray, alike: np.ndarray, catch: np.ndarray) -> bool:
    """Where different sets are `alike` in all but their catch, some of those will agree in that too."""
    if not (alike & ~same).any():
        return False
    # Sets at one place and time agree more often than any two.
    agree = min(2 * _alike(pd.factorize(catch)[0]), 0.9)
    return bool(bdtrc(same.sum() - 1, alike.sum(), agree) > 0.01)


def _but_for(
    rows: _Rows,
    signature: np.ndarray,
    caught: np.ndarray,
    positive: np.ndarray,
    serials: list[str],
    used: set[str],
    of_catch: set[str],
) -> Iterator[tuple[list[str], np.ndarray]]:
    """Rows that differ only in serial numbers and at most one other column that the analysis does not use."""
    alike = {name: _alike(codes) for name, codes in rows.codes.items() if name not in serials}
    unused = [name for name in alike if name not in used and alike[name] < 1]
    extras = [[name] for name in unused]
    for extra in [[], *extras] if serials else extras:
        rest = [chance for name, chance in alike.items() if name not in extra]
        by_chance = rows.size**2 / 2 * np.prod(rest)
        if by_chance > rows.size / 100:
            continue
        remainder = signature - rows.signature(extra)
        repeated = _repeated(remainder + caught)
        if repeated.sum() <= 100 * by_chance:
            continue
        # Sets that merely share a station and a day would mostly differ in their catch.
        differing = _repeated(remainder - rows.signature(of_catch)).sum() - repeated.sum()
        agreeing = (repeated & positive).sum()
        has_identity = min(rest, default=1) * rows.size < 1.25
        if agreeing >= differing if has_identity else agreeing > max(4 * differing, 1):
            yield [*serials, *extra], repeated


def _doubled(twice: np.ndarray, year: np.ndarray) -> list[int]:
    """The years in which nearly all items stand twice, beyond what chance and the other years allow."""
    years = pd.Series(twice).groupby(year).agg(["sum", "size"])
    elsewhere = (years["sum"].sum() - years["sum"] + 1) / (years["size"].sum() - years["size"] + 2)
    chance = bdtrc(years["sum"] - 1, years["size"], np.minimum(elsewhere, 0.5))
    return list(years.index[(years["sum"] >= np.maximum(0.8 * years["size"], 4)) & (chance < 1e-5)])


def _years_in_two_files(table: Table, sets: pd.DataFrame, identified: bool, notes: Notes) -> bool:
    """Files may share a year rightly, so the sets must match, or the year be a doubled one where two files meet."""
    year, sheet = sets["year"].to_numpy(), table.sheet_numbers()
    sizes = pd.Series(year).groupby([year, sheet]).size().unstack(fill_value=0)
    if ((sizes > 0).sum(axis=1) < 2).all():
        return False
    signature = np.zeros(len(sets), dtype="uint64")
    for name in sets.columns.intersection(["year", "catch", "effort", "longitude", "latitude"]):
        signature = mix(signature ^ bits(sets[name].to_numpy(dtype=float).round(3)))
    positive, is_repeated = sets["catch"].to_numpy() > 0, False
    totals = sizes.sum(axis=1)
    for one, other in combinations(sizes.columns, 2):
        in_one, in_other = sizes[one] > 0, sizes[other] > 0
        shared = sizes.index[in_one & in_other]
        if not len(shared):
            continue
        meeting = len(shared) <= 2 and (in_one & ~in_other).any() and (in_other & ~in_one).any() and not identified
        pair = [np.flatnonzero((sheet == file) & positive) for file in (one, other)]
        doubtful = [
            when
            for when in shared
            if _same_sets(*(signature[file[year[file] == when]] for file in pair))
            or (meeting and totals[when] >= 1.5 * totals.drop(shared).median())
        ]
        if doubtful:
            is_repeated = True
            files = " and ".join(table.sheets[file].name for file in (one, other))
            notes.warn(
                f"There may be duplicate sets: two files hold {some(doubtful)}, and seem to repeat each other there. "
                "All were kept.",
                f"They are {files}. Choose each file's years with `keep`, or give `set_id`, the columns that identify "
                "a set in both.",
            )
    return is_repeated


def _same_sets(one: np.ndarray, other: np.ndarray) -> bool:
    small, large = (pd.Series(keys).value_counts() for keys in sorted((one, other), key=len))
    matched = np.minimum(small, large.reindex(small.index, fill_value=0))
    if len(large) >= 0.9 * large.sum() and (matched > 0).sum() >= 5:
        return bool(matched.sum() >= 0.7 * small.sum())
    # Coarse values match by chance, though not in just the same numbers.
    return bool((matched > 0).sum() >= 5 and matched.sum() == large.sum())


def check_repeated_catches(
    settings: Settings, table: Table, owner: np.ndarray, catch: np.ndarray, sets: Table, notes: Notes
) -> bool:
    """`owner` is the position in `sets` of each row. Return whether it warned."""
    counted = catch > 0
    table, owner = table.where(counted), owner[counted]
    if (doubtful := _entered_twice(settings, table, owner, catch[counted], sets, totals=True)).any():
        notes.warn(
            f"The catch of {table_count(table, len(np.unique(owner[doubtful])), 'set')} may be counted twice: "
            f"{table_count(table, doubtful.sum())} repeated an earlier row. All were added up.",
            "Remove them from the file if they were entered twice. If they repeat a total, set `catch_table.once_for`.",
            table.name_rows(doubtful),
        )
    return bool(doubtful.any())


def check_repeated_fish(
    settings: Settings, table: Table, owner: np.ndarray, length: np.ndarray, sets: Table, notes: Notes
) -> None:
    measured = length > 0
    table = table.where(measured)
    if (doubtful := _entered_twice(settings, table, owner[measured], length[measured], sets, totals=False)).any():
        notes.warn(
            f"Some lengths may be counted twice: {table_count(table, doubtful.sum())} repeated an earlier row. "
            "All were kept.",
            "Remove them from the file if they were entered twice.",
            table.name_rows(doubtful),
        )


def _entered_twice(
    settings: Settings, table: Table, owner: np.ndarray, value: np.ndarray, sets: Table, totals: bool
) -> np.ndarray:
    """Two fish of one set may well be alike. With `totals`, a row may instead hold a set's whole catch."""
    if not len(owner) or np.bincount(owner).max() < 2:
        return np.zeros(len(owner), dtype=bool)
    rows = _Rows(table)
    signature = rows.signature(name for name in rows.codes if name not in rows.serials)
    signature += mix(mix(owner.astype("uint64")) ^ bits(value))
    _, first, kind, times = np.unique(signature, return_index=True, return_inverse=True, return_counts=True)
    repeated = first[kind] != np.arange(len(owner))
    if not repeated.any():
        return repeated
    kinds = np.bincount(owner[first], minlength=len(sets))
    twice = (kinds > 0) & (np.bincount(owner[first], times % 2, len(sets)) == 0)
    year = as_labels(evaluate(settings.year, sets)).codes
    doubtful = np.isin(year[owner], _doubled(twice[kinds > 0], year[kinds > 0])) | _copied(first[kind], owner)
    # Where a set's catch is otherwise one total, even a single repeat stands out.
    if totals and (value != 1).mean() > 0.2 and (kinds > 1).sum() <= (repeated & (value != 1)).sum() / 10:
        return repeated
    return doubtful & repeated


def _copied(original: np.ndarray, owner: np.ndarray) -> np.ndarray:
    """The rows of each long run that repeats an earlier run over several sets."""
    repeated = original != np.arange(len(original))
    # A fish like an earlier one of its own set points back, and need not end the run.
    follows = (np.diff(original, prepend=-9) > 0) | (np.diff(owner, prepend=-1) == 0)
    run = np.cumsum(~(repeated & follows))
    sets = np.bincount(run, repeated & (np.diff(owner, prepend=-1) != 0) & (np.diff(original, prepend=-9) == 1))
    return np.asarray(sets[run] >= _RUN)

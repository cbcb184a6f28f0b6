"""The one record of the totals that a confidential paper publishes, over all its analyses."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd

from cpue_lib.model.terms.coding import is_factor
from cpue_lib.privacy.disclosure import cells_to_hide
from cpue_lib.privacy.identity import identities, rows_read
from cpue_lib.study.analysis import Analysis, SetGroup, remembered
from cpue_lib.study.study import set_groups_of

Groups = Sequence[pd.Series | np.ndarray]
Kind = Literal["sets", "amounts", "lengths", "estimated lengths", "ages"]
"""What a table sums: numbers of sets; those with positives, catch, effort or CPUE; or fish, by length or by age."""

_TELLS: dict[Kind, tuple[Kind, ...]] = {kind: (kind,) for kind in get_args(Kind)} | {"amounts": ("sets", "amounts")}


@dataclass(frozen=True, repr=False, eq=False)
class _Totals:
    """Each row's cell, as `asked` for and as `shown`."""

    asked: np.ndarray
    shown: np.ndarray
    kind: Kind
    catch: str = ""
    """How the catch is defined, in a table of amounts."""


def _catch_of(scope: SetGroup) -> str:
    return scope.settings.model_dump_json(include={"catch", "catch_table"}) + str(scope.settings.size_condition)


class Gate:
    """Totals pass in one order, the most useful first, so that what is withheld does not depend on who asks first.

    Those of results.json come before the usual tables, which wait until one is asked for.
    """

    def __init__(self, analyses: Sequence[SetGroup]) -> None:
        read = [rows_read(one.sample) for one in analyses]
        rows = identities([one.sample for one in analyses])
        self._rows, self._sets = rows.index, rows["set"].to_numpy()
        self._vessels = pd.factorize(rows.drop_duplicates("set").sort_values("set")["vessel"])[0]
        self._caught: dict[str, np.ndarray] = {}
        for one in analyses:
            caught = self._caught.setdefault(_catch_of(one), np.zeros(len(self._vessels), dtype=bool))
            caught[self._places(one.sets)[one.sets["cpue"] > 0]] = True
        self._least, self._passed = analyses[0].settings.min_vessels, list[_Totals]()
        fitted = [one for one in analyses if isinstance(one, Analysis)]
        self._analyses, self._coverages, self._tables_passed = analyses, set_groups_of(fitted), False
        self.sizes_by_difference = False
        """Whether the analyses' numbers of sets, which are always printed, differ by those of too few vessels."""
        for scope in (*analyses, *self._coverages):
            cells = self._cells(scope.sets, [np.zeros(len(scope.sets))])
            thick = self._thick(cells)
            self.sizes_by_difference |= bool((self._safe(thick, "sets") != thick).any())
            self._printed(cells)
        for one in analyses:
            for _, values in one.sample.variables.items():
                if values.hasnans:
                    self._printed(self._cells(one.sets, [values.isna()]))
        for one in fitted:
            for fate in (fate for part, fate in one.result.fates().items() if part != "positive"):
                if fate.nunique() > 1:
                    self._printed(self._cells(one.sets, [fate]))
        for scope in (*analyses, *self._coverages):
            self._pass(scope.sets, [scope.sets["year"]], "amounts", _catch_of(scope))
        for scope in (*analyses, *self._coverages):
            self._pass(scope.sets, [np.zeros(len(scope.sets))], "amounts", _catch_of(scope))
        for rows_of_one in read:
            for group in (rows_of_one["rule"], np.zeros(len(rows_of_one)), rows_of_one["file"]):
                self._pass(rows_of_one, [group], "sets")

    def _printed(self, cells: np.ndarray) -> None:
        """Numbers of sets that the methods and the sizes of the fits give, whatever they show."""
        if not any(np.array_equal(totals.asked, cells) for totals in self._passed):
            self._passed.append(_Totals(cells, cells, "sets"))

    def _pass_usual_tables(self) -> None:
        self._tables_passed = True
        for one in self._analyses:
            for name, values in one.sample.variables.items():
                if is_factor(values) and name not in one.settings.random_intercepts:
                    self._pass(one.sets, [values], "amounts", _catch_of(one))
        for scope in (scope for scope in self._coverages if "area" in scope.sets):
            sets, area = scope.sets, scope.sets["area"].cat.codes
            self._pass(sets, [area], "amounts", _catch_of(scope))
            self._pass(sets, [sets["year"], area], "sets")
            self._pass(sets, [sets["year"], area], "amounts", _catch_of(scope))
        for one in (one for one in self._analyses if isinstance(one, Analysis)):
            for part, fate in one.result.fates().items():
                self._pass(one.sets, [one.sets["year"], fate], "sets", positives=part == "positive")

    def withheld(
        self, sets: pd.DataFrame, groups: Groups, kind: Kind, scope: SetGroup, positives: bool = False
    ) -> np.ndarray:
        """Which of these sets lie in a cell that may not be shown. The other cells count as published from now on."""
        catch = _catch_of(scope) if kind == "amounts" else ""
        if not self._tables_passed and not self._known(self._cells(sets, groups), kind, catch):
            self._pass_usual_tables()
        return self._pass(sets, groups, kind, catch, positives)

    def _known(self, asked: np.ndarray, kind: Kind, catch: str) -> _Totals | None:
        alike = (totals for totals in self._passed if kind in _TELLS[totals.kind] and catch in ("", totals.catch))
        return next((totals for totals in alike if np.array_equal(totals.asked, asked)), None)

    def _pass(
        self, sets: pd.DataFrame, groups: Groups, kind: Kind, catch: str = "", positives: bool = False
    ) -> np.ndarray:
        asked, places = self._cells(sets, groups), self._places(sets)
        if (totals := self._known(asked, kind, catch)) is None:
            among = np.isin(np.arange(len(asked)), places[sets["cpue"] > 0]) if positives else None
            shown = self._thick(asked)
            if catch:
                shown[np.isin(shown, self._few_caught(shown, catch))] = -1
            shown[places[_beside_single_sets(groups, asked[places], shown[places] < 0)]] = -1
            totals = _Totals(asked, self._safe(shown, kind, among, catch), kind, catch)
            self._passed.append(totals)
        return (self._thick(totals.shown) != asked)[places]

    def _few_caught(self, cells: np.ndarray, catch: str) -> np.ndarray:
        """Return the cells whose catch is that of too few vessels, however many fished there."""
        of_catches = np.where(self._caught[catch], cells, -1)
        return np.unique(of_catches[self._thick(of_catches) != of_catches])

    def _places(self, sets: pd.DataFrame) -> np.ndarray:
        return self._sets[self._rows.get_indexer(pd.MultiIndex.from_arrays([sets["file"].astype(str), sets["row"]]))]

    def _cells(self, sets: pd.DataFrame, groups: Groups) -> np.ndarray:
        """Numbered in order of appearance, so that two names for one table are seen as one. A blank is in no cell."""
        cells = np.full(len(self._vessels), np.nan)
        cells[self._places(sets)] = sets.groupby(list(groups), observed=True).ngroup()
        return pd.factorize(cells)[0]

    def _thick(self, cells: np.ndarray) -> np.ndarray:
        vessels = pd.Series(self._vessels).where(self._vessels >= 0).groupby(cells).transform("nunique")
        return np.where(vessels >= self._least, cells, -1)

    def _safe(self, cells: np.ndarray, kind: Kind, among: np.ndarray | None = None, catch: str = "") -> np.ndarray:
        """Counts and catches are judged apart: that a group's size is known does not excuse giving its catch."""
        rows, cells = slice(None) if among is None else among, cells.copy()
        # To hide a cell for one of them can only make the other safer.
        for told in _TELLS[kind]:
            known = [totals.shown[rows] for totals in self._passed if told in _TELLS[totals.kind]]
            if (cells[rows] >= 0).any():
                cells[rows] = cells_to_hide(known, cells[rows], self._vessels[rows], self._least)
        if catch and (cells[caught := self._caught[catch]] >= 0).any():
            # Sets with no catch add nothing to a sum of catches, and so hide nobody.
            known = [totals.shown[caught] for totals in self._passed if totals.catch == catch]
            safe = cells_to_hide(known, cells[caught], self._vessels[caught], self._least)
            cells[np.isin(cells, cells[caught][safe < 0])] = -1
        return cells


def _beside_single_sets(groups: Groups, cells: np.ndarray, hidden: np.ndarray) -> np.ndarray:
    """Further sets to hide where a line has several hidden cells of one set each, which its total would tell.

    A row loses its smallest cell. A column goes whole, with the smallest other, so that its zeros can be hidden too.
    """
    sizes, more = np.bincount(cells + 1)[cells + 1], np.zeros(len(cells), dtype=bool)
    hidden, shown = hidden & (cells >= 0), ~hidden & (cells >= 0)
    codes = [pd.factorize(group)[0] for group in groups]
    rows = codes[0] if len(codes) > 1 else np.zeros(len(cells), dtype=int)

    def pinned(lines: np.ndarray) -> np.ndarray:
        line, thin = np.unique(lines[hidden], return_counts=True)
        return np.setdiff1d(line[thin > 2], lines[hidden & (sizes > 1)])

    for row in pinned(rows):
        if (in_row := shown & (rows == row)).any():
            more |= cells == cells[in_row][sizes[in_row].argmin()]
    if len(codes) > 1 and len(columns := pinned(codes[1])):
        others = pd.Series(codes[1][shown & ~np.isin(codes[1], columns)]).value_counts()
        more |= np.isin(codes[1], [*columns, *others.index[-1:]]) & (cells >= 0)
    return more


def gate_of(scope: SetGroup) -> Gate:
    """Return the disclosure record that this paper's analyses share. Sets that are only previewed have their own."""
    return _gate_kept_by(scope.peers[0] if scope.peers else scope)


@remembered
def _gate_kept_by(first: SetGroup) -> Gate:
    return Gate(first.peers or [first])

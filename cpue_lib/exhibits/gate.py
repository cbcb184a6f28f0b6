"""The one record of the totals that a confidential paper publishes, over all its analyses."""

from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from cpue_lib.exhibits.disclosure import cells_to_hide
from cpue_lib.model.fitting.coding import is_factor
from cpue_lib.study import Analysis, Coverage, coverages_of

Groups = Sequence[pd.Series | np.ndarray]


@dataclass(frozen=True, repr=False, eq=False)
class _Totals:
    """Each set's cell, as `asked` for and as `shown`. Those without `amounts` give numbers of sets alone."""

    asked: np.ndarray
    shown: np.ndarray
    amounts: bool


class Gate:
    """The usual tables pass first and in one order, so that what is withheld does not depend on who asks first."""

    def __init__(self, analyses: Sequence[Analysis]) -> None:
        sets = pd.concat([one.sets[["file", "row", "vessel"]].astype({"file": str}) for one in analyses])
        sets = sets.drop_duplicates(["file", "row"])
        self._sets, self._vessels = pd.MultiIndex.from_frame(sets[["file", "row"]]), pd.factorize(sets["vessel"])[0]
        self._least, self._passed = analyses[0].settings.min_vessels, list[_Totals]()
        coverages = coverages_of(analyses)
        # The index table and the sizes of the fits are printed whatever they show.
        self.years_by_difference = False
        for scope in (*analyses, *coverages):
            years = self._cells(scope, [scope.sets["year"]])
            thick = self._thick(years)
            self.years_by_difference |= bool((self._safe(thick, True) != thick).any())
            self._passed.append(_Totals(years, years, True))
        for one in analyses:
            for fate in (fate for part, fate in one.result.fates().items() if part != "positive"):
                if fate.nunique() > 1:
                    fitted = self._cells(one, [fate])
                    self._passed.append(_Totals(fitted, fitted, False))
        for one in analyses:
            for name, values in one.sample.variables.items():
                if is_factor(values) and name not in one.settings.random_intercepts:
                    self.withheld(one, [values])
        for scope in (scope for scope in coverages if "area" in scope.sets):
            area = scope.sets["area"].cat.codes
            self.withheld(scope, [area])
            self.withheld(scope, [scope.sets["year"], area])

    def withheld(self, scope: Coverage, groups: Groups, amounts: bool = True, positives: bool = False) -> np.ndarray:
        """Which of its sets lie in a cell that may not be shown. The others' cells count as published from now on."""
        asked, places = self._cells(scope, groups), self._places(scope)
        same = (own for own in self._passed if own.amounts >= amounts and np.array_equal(own.asked, asked))
        if (totals := next(same, None)) is None:
            among = np.isin(np.arange(len(asked)), places[scope.sets["cpue"] > 0]) if positives else None
            shown = self._thick(asked)
            shown[places[_beside_single_sets(groups, asked[places], shown[places] < 0)]] = -1
            totals = _Totals(asked, self._safe(shown, amounts, among), amounts)
            self._passed.append(totals)
        return (self._thick(totals.shown) != asked)[places]

    def _places(self, scope: Coverage) -> np.ndarray:
        return self._sets.get_indexer(pd.MultiIndex.from_arrays([scope.sets["file"].astype(str), scope.sets["row"]]))

    def _cells(self, scope: Coverage, groups: Groups) -> np.ndarray:
        """Numbered in order of appearance, so that two names for one table are seen as one. A blank is in no cell."""
        cells = np.full(len(self._sets), np.nan)
        cells[self._places(scope)] = scope.sets.groupby(list(groups), observed=True).ngroup()
        return pd.factorize(cells)[0]

    def _thick(self, cells: np.ndarray) -> np.ndarray:
        vessels = pd.Series(self._vessels).where(self._vessels >= 0).groupby(cells).transform("nunique")
        return np.where(vessels >= self._least, cells, -1)

    def _safe(self, cells: np.ndarray, amounts: bool, among: np.ndarray | None = None) -> np.ndarray:
        """Counts and catches are judged apart: that a group's size is known does not excuse giving its catch."""
        rows, cells = slice(None) if among is None else among, cells.copy()
        for of_amounts in (False, True)[: 1 + (amounts and not all(own.amounts for own in self._passed))]:
            known = [own.shown[rows] for own in self._passed if own.amounts >= of_amounts]
            cells[rows] = cells_to_hide(known, cells[rows], self._vessels[rows], self._least)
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
        if (own := shown & (rows == row)).any():
            more |= cells == cells[own][sizes[own].argmin()]
    if len(codes) > 1 and len(columns := pinned(codes[1])):
        others = pd.Series(codes[1][shown & ~np.isin(codes[1], columns)]).value_counts()
        more |= np.isin(codes[1], [*columns, *others.index[-1:]]) & (cells >= 0)
    return more


_GATES: WeakKeyDictionary[Analysis, Gate] = WeakKeyDictionary()


def gate_of(scope: Coverage) -> Gate:
    if scope.peers[0] not in _GATES:
        _GATES[scope.peers[0]] = Gate(scope.peers)
    return _GATES[scope.peers[0]]

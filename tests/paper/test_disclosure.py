"""The shortcuts of the search for leaks must miss none that trying every group of vessels finds."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from cpue_lib.privacy import disclosure, fine_cells

N_VESSELS = 10


def thick(cells, vessels, least):
    return np.where(pd.Series(vessels).where(vessels >= 0).groupby(cells).transform("nunique") >= least, cells, -1)


def leaking_groups(known, table, vessels, least):
    """By ranks: a group leaks if more combinations are zero outside it with the table than without."""
    before = np.column_stack([cells == cell for cells in known for cell in set(cells) - {-1}])
    after = np.column_stack([before, *(table == cell for cell in set(table) - {-1})])

    def rank(totals):
        return np.linalg.matrix_rank(totals.T.astype(float) @ totals, tol=1e-8, hermitian=True)

    gained, groups = rank(after) - rank(before), combinations(range(N_VESSELS), least - 1)
    outside = (~np.isin(vessels, [*group, -1]) for group in groups)
    return sum(rank(after[rows]) - rank(before[rows]) < gained for rows in outside)


def tables(seed, least):
    """A map whose cells lie within areas. Each area has a set or two in a cell too thin to show."""
    rng, size = np.random.default_rng(seed), 400
    vessels, spot = rng.integers(-(seed % 2), N_VESSELS, size), rng.integers(0, 24, size)
    area, year = spot // 6, rng.integers(0, 3, size)
    spot[:7] = np.arange(24, 31)
    return vessels, *(thick(cells, vessels, least) for cells in (year, area, spot))


@pytest.mark.parametrize("least", [3, pytest.param(5, marks=pytest.mark.slow)])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("order", ["map last", "map first", "map twice"])
def test_the_shortcuts_leave_no_leak_and_hide_little(monkeypatch, seed, least, order):
    vessels, year, area, spot = tables(seed, least)
    *known, table = {
        "map last": (year, area, spot),
        "map first": (year, spot, area),
        "map twice": (year, area, np.where(spot % 6 == 0, -1, spot), spot),
    }[order]
    assert leaking_groups(known, table, vessels, least)
    by_trying_all = disclosure.cells_to_hide(known, table, vessels, least)
    for limit in ("_MANY_PAIRS", "_MANY_GROUPS", "_FEW_GROUPS"):
        monkeypatch.setattr(disclosure, limit, 1)
    monkeypatch.setattr(fine_cells, "MANY_CELLS", 10)
    assert fine_cells.merged(np.column_stack([*known, table]), vessels, least).max() < 20
    shown = disclosure.cells_to_hide(known, table, vessels, least)
    assert not leaking_groups(known, shown, vessels, least)
    assert len(set(shown)) >= len(set(by_trying_all)) - 1

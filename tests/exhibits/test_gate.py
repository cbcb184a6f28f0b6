"""A solver that knows only what the tables print tries to pin down what few vessels did."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import null_space
from scipy.optimize import linprog

import cpue_lib as cpue
from cpue_lib.exhibits import gate
from cpue_lib.exhibits.words.notes import model_notes
from tests.support import example, sample, study, warnings_of

KEYS = {"template": "fishery", "vessel": "boat", "variables": {"area": {}, "bait": {}}, "always": ["area"]}


def fleet(seed):
    rng, size = np.random.default_rng(seed), 260
    sets = pd.DataFrame({"year": rng.integers(2001, 2006, size), "boat": rng.integers(1, 9, size)})
    sets["area"] = rng.choice(np.array([*"ABCDE", None]), size, p=[0.4, 0.3, 0.14, 0.09, 0.06, 0.01])
    sets["bait"] = rng.choice(["squid", "herring", "skate", "eel"], size, p=[0.6, 0.3, 0.09, 0.01])
    return sets.assign(catch=rng.poisson(2, size), late=rng.random(size) < 0.97)


def published(sets, whole):
    """The groups of sets whose number is printed, and those whose CPUE is."""
    counts, amounts, area = [], [], sets["area"].fillna("Not recorded")
    for name, one in whole.analyses.items():
        own = sets["late"] | (name != "late")
        amounts += [own & (sets["year"] == year) for year in one.index["year"]]
        levels = cpue.tables.levels(one).data
        amounts += [own & (sets[row.factor].astype(str) == str(row.level)) for row in levels.itertuples()]
        if losses := cpue.tables.losses(one):
            lacking = sets[list(one.result.terms["binomial"])].isna().any(axis=1)
            shown = losses.data.set_index("year").get("binomial value missing", pd.Series()).dropna()
            counts += [own & lacking & (sets["year"] == year) for year in shown.index]
    cells = cpue.tables.stations(whole.coverages[0]).data.set_index("year").drop(index="Total", columns="Total")
    # The figure of catches has the same cells.
    amounts += [(sets["year"] == year) & (area == name) for year, name in cells.stack().dropna().index]
    return np.array(counts + amounts, dtype=float), np.array(amounts, dtype=float)


def leaks(sets, whole):
    found, (counts, amounts) = [], published(sets, whole)
    for key, cell in sets.groupby(["year", "area"]):
        if cell["boat"].nunique() < 3:
            target = sets.index.isin(cell.index)
            low, high = (side * linprog(side * target, A_eq=counts, b_eq=counts.sum(axis=1)).fun for side in (1, -1))
            found += [key] * bool(high - low < 0.5)
    for pair in combinations(range(1, 9), 2):
        theirs = sets["boat"].isin(pair).to_numpy()
        weights = null_space(amounts[:, ~theirs].T)
        found += [pair] * bool(np.abs(weights.T @ amounts[:, theirs]).max(initial=0) > 1e-8)
    return found


@pytest.mark.parametrize("seed", range(8))
def test_nothing_withheld_can_be_solved_for_and_much_is_still_shown(seed):
    whole = study(sets := fleet(seed), **KEYS)
    assert leaks(sets, whole) == []
    shown = cpue.tables.stations(whole.coverages[0]).data.set_index("year").loc["Total"].drop("Total").sum()
    assert shown > 0.55 * len(sets)


def test_the_solver_does_find_leaks_when_only_thin_cells_are_withheld(monkeypatch):
    monkeypatch.setattr(gate, "cells_to_hide", lambda known, table, *_: table)
    assert all(leaks(fleet(seed), study(fleet(seed), **KEYS)) for seed in range(3))


@pytest.mark.parametrize("seed", range(3))
def test_two_analyses_give_nothing_away_between_them(seed):
    sets = fleet(seed)
    sets["late"] = sets.groupby("year").cumcount() >= 9
    whole = study(sets, **KEYS, analyses={"all": {}, "late": {"filters": ["late"]}})
    assert leaks(sets, whole) == []
    assert not any("analyses differ" in note.text for note in model_notes(whole.analyses["all"]))


def test_yearly_totals_that_differ_by_one_vessel_are_warned_of():
    whole = study(
        fleet(0).assign(late=lambda s: s.index > 0), **KEYS, analyses={"all": {}, "late": {"filters": ["late"]}}
    )
    assert any("analyses differ" in note.text for note in model_notes(whole.analyses["all"]))


@pytest.mark.parametrize("column", ["Vessel Name", "VESSEL_ID", "permit_no", "captain"])
def test_a_column_that_looks_like_a_vessel_is_protected(column):
    sets = fleet(0).rename(columns={"boat": column})
    found = sample(sets, template="fishery", variables={"who": {"from": f"`{column}`"}})
    assert f"'{column}' was taken to name vessels" in warnings_of(found)
    assert all(level.startswith("Anonymous") for level in found.variables["who"].cat.categories)
    assert not sample(sets, template="fishery", confidential=False).settings.is_confidential
    assert not sample(sets).settings.is_confidential


def test_a_vessels_length_is_no_vessel():
    assert not sample(fleet(0).rename(columns={"boat": "vessel_length"}), template="fishery").settings.is_confidential


def test_single_sets_are_not_found_by_counting_the_cells_withheld():
    """Six years each have one set with no area, and the paper says how many sets have none."""
    whole = example("sandbar_pelagic")
    sets, one = whole.coverages[0].sets, next(iter(whole.analyses.values()))
    assert (sets["area"].isna().groupby(sets["year"]).sum() == 1).sum() == 6
    cells = cpue.tables.stations(whole.coverages[0]).data.set_index("year").drop(index="Total")
    assert cells["Not recorded"].isna().all()
    assert (cells.isna().sum(axis=1) >= 2).all()
    assert cpue.tables.losses(one).data["binomial value missing"].isna().all()
    assert cells.drop(columns="Total").sum().sum() > 0.85 * len(sets)

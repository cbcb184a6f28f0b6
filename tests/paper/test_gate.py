"""A solver that knows only what the tables print tries to pin down what few vessels did."""

import json

import numpy as np
import pytest

import cpue_lib as cpue
from cpue_lib.commands.check import preview
from cpue_lib.notebook.composing import content_of
from cpue_lib.paper.contents import Contents
from cpue_lib.privacy import gate
from cpue_lib.results.exports import export_files
from cpue_lib.results.results import result_files, set_files
from cpue_lib.settings.kinds import KINDS
from tests.paper.solver import fleet, leaks, paper_on
from tests.support import example, notes_of, project, sample, study, warnings_of

KEYS = {"template": "fishery", "vessel": "boat", "variables": {"area": {}, "bait": {}}}
# An exhibit or file that is in none of these has not been shown to be safe. Totals must pass `privacy.withheld`.
SOLVED_FOR = "index stations exclusions levels lengths losses effort-map results.json index.csv left_out.csv"
THE_SAME_TOTALS = "analyses catch nominal summary"
NO_TOTALS = (
    "components coefficients selection deviance fit binomial-residuals lognormal-residuals checks effects inputs "
    "settings exports"
)


@pytest.mark.parametrize(("seed", "two"), [(0, False), (1, False), (3, True), (4, True), (5, True)])
def test_nothing_withheld_can_be_solved_for_and_much_is_still_shown(seed, two):
    whole = paper_on(sets := fleet(seed), two)
    assert leaks(sets, whole) == set()
    shown = cpue.tables.stations(whole.coverages[0]).data.set_index("year").iloc[-1].drop("Total").sum()
    assert shown > 0.5 * len(sets)


@pytest.mark.slow
def test_the_solver_does_find_leaks_when_only_thin_cells_are_withheld(monkeypatch):
    monkeypatch.setattr(gate, "cells_to_hide", lambda known, table, *_: table)
    found = [leaks(fleet(seed), paper_on(fleet(seed), two=True)) for seed in (3, 5)]
    assert all(found)
    assert set.union(*found) == {"counts", "amounts", "lengths", "cells"}


def one_set_apart():
    sets = fleet(0).assign(sound=True, hooks=1)
    return sets.assign(late=sets.index != sets["catch"].idxmax())


def test_analyses_that_differ_by_one_set_do_not_give_its_catch():
    whole = paper_on(sets := one_set_apart(), two=True)
    year, late = sets["year"][~sets["late"]].item(), whole.analyses["late"]
    assert leaks(sets, whole) == set()
    stored = json.loads(result_files(whole)["results.json"])["analyses"]["late"]["index"]
    assert [row["year"] for row in stored if row["nominal"] is None and row["n"] is None and row["index"]] == [year]
    assert any("analyses differ" in note.text for note in notes_of(whole.analyses["all"]))
    observed = next(line for line in cpue.figures.index(whole).figure.axes[1].lines if "Observed" in line.get_label())
    assert list(np.asarray(observed.get_xdata())[np.isnan(observed.get_ydata())]) == [year]
    assert cpue.describe(late).mean_cpue == ""


def test_every_exhibit_and_file_is_accounted_for():
    whole, names = paper_on(fleet(3), two=True), set()

    def cite(exhibits, appendix=False):
        names.update(own.name for own in (exhibits if hasattr(exhibits, "__iter__") else [exhibits]) if own)
        return "cited"

    content_of(whole, Contents(whole, KINDS["fishery"], cite))
    names |= {name.partition("/")[0] for name in result_files(whole) | set_files(whole) | export_files(whole)}
    known = tuple(f"{SOLVED_FOR} {THE_SAME_TOTALS} {NO_TOTALS}".split())
    assert {name for name in names if not name.startswith(known)} == set()


def test_no_coefficient_rests_on_the_catches_of_few_vessels():
    sets = fleet(0).assign(bait=np.tile(["squid", "tuna"], 130)).dropna(subset="area")
    sets["catch"] *= (sets["bait"] == "squid") | (sets["boat"] < 3)
    keys = KEYS | {"selection": "none", "year_interactions": "fixed"}
    for terms, hidden in ((["year", "bait"], "tuna"), (["year", "bait", "year*bait"], "2002 × tuna")):
        tables = [
            cpue.tables.coefficients(study(sets, **keys, terms=terms, confidential=secret).analyses["main"])
            for secret in (True, False)
        ]
        assert [hidden in set(table.data["level"]) for table in tables] == [False, True]


def test_the_owner_can_preview_confidential_sets(tmp_path):
    text = "template: fishery\nvessel: boat\nvariables: {area: {}}\nfilters: [{keep: late, reason: too early}]"
    said = preview(cpue.read_settings(project(tmp_path, one_set_apart(), text)))
    assert "Too early late 1 259" in " ".join(said.split())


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


@pytest.mark.slow
def test_single_sets_are_not_found_by_counting_the_cells_withheld():
    """Six years each have one set with no area, and the paper says how many sets have none."""
    whole = example("sandbar_pelagic")
    sets, one = whole.coverages[0].sets, next(iter(whole.analyses.values()))
    assert (sets["area"].isna().groupby(sets["year"]).sum() == 1).sum() == 6
    cells = cpue.tables.stations(whole.coverages[0]).data.set_index("year")[:-1]
    assert cells["Unassigned"].isna().all()
    assert (cells.isna().sum(axis=1) >= 2).all()
    assert cpue.tables.losses(one) is None
    assert cells.drop(columns="Total").sum().sum() > 0.85 * len(sets)

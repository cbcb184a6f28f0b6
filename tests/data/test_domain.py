"""Grids with a copy of each cell for each year, and strata that the sets do not cover."""

import numpy as np
import pandas as pd
import pytest

from cpue_lib.errors import DataError
from tests.support import analysis, composed, sample, study, survey, warnings_of

RNG = np.random.default_rng(0)
SETS = survey(per_year=100).assign(longitude=RNG.uniform(-68, -67, 600), latitude=RNG.uniform(42, 43, 600))
GRID = pd.DataFrame([(-68 + i / 5, 42 + j / 5, 20 + 20 * i, 300) for i in range(6) for j in range(6)])
GRID.columns = ["longitude", "latitude", "depth", "km2"]
YEARLY = GRID.merge(pd.Series(range(2000, 2007), name="Year"), how="cross")
KEYS = {"effort": "hooks", "family": "negative_binomial", "selection": "none", "terms": ["depth"],
        "variables": {"depth": {"type": "continuous"}}, "domain": {"data": "grid.csv", "area": "km2"}}  # fmt: skip


def index_on(grid, **keys):
    return analysis(SETS, {"grid.csv": grid}, **KEYS | keys).index.set_index("year")[["index", "cv", "total"]]


@pytest.mark.parametrize(
    "keys", [{}, pytest.param({"spatial": {"knots": 30, "yearly": "none"}}, marks=pytest.mark.slow)]
)
def test_each_year_is_predicted_on_its_own_rows(keys):
    plain, deeper = index_on(GRID, **keys), index_on(GRID.assign(depth=GRID["depth"] + 30, km2=600), **keys)
    pd.testing.assert_frame_equal(index_on(YEARLY, **keys), plain)
    changing = YEARLY.copy()
    changing.loc[changing["Year"] == 2003, ["depth", "km2"]] += [30, 300]
    plain.loc[2003] = deeper.loc[2003]
    pd.testing.assert_frame_equal(index_on(changing, **keys), plain, rtol=1e-6)
    if keys:
        composed(study(SETS, {"grid.csv": changing.drop(index=3)}, **KEYS | keys))


def test_grids_that_do_not_fit_the_sets():
    def said(grid, **keys):
        return warnings_of(sample(SETS, {"grid.csv": grid}, **KEYS | keys))

    assert said(GRID) == said(YEARLY) == said(GRID.query("longitude > -67.3")) == ""
    with pytest.raises(DataError, match="rows for each year but 2004"):
        said(YEARLY.query("Year != 2004"))
    assert "Each place stands 7 times" in said(YEARLY.rename(columns={"Year": "season"}))
    assert "all of 2002" in said(YEARLY.query("Year == 2002"))
    elsewhere = GRID.assign(longitude=-GRID["longitude"])
    assert "in different places" in said(elsewhere)
    with pytest.raises(DataError, match="in different places"):
        said(elsewhere, spatial={})
    assert "look like degrees" in said(GRID, spatial={"x": "longitude", "y": "latitude", "knots": 30})


def test_strata_without_sets_or_cut_by_a_filter():
    def notes(areas=(), **keys):
        strata = {"areas": {"East": 1, "North": 1, "West": 2, **dict(areas)}}
        return sample(SETS, variables={"area": {}}, strata=strata, **keys)

    assert warnings_of(notes()) == warnings_of(notes(filters="bait == 'squid'")) == ""
    assert "no sets in “Slope”, with 60.0% of the listed area" in warnings_of(notes({"Slope": 6}))
    assert "left out part of “East”, “North” and “West”" in warnings_of(notes(filters="depth < 100"))
    (note,) = notes(filters="area != 'West'").notes
    assert ("with 50.0% of the listed area" in note.text, note.warning) == (True, False)

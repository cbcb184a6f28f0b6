"""Ordinary spreadsheet slips that would bend the index, and so must stop the run or be warned of."""

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

import cpue_lib as cpue
from cpue_lib.errors import DataError
from tests.support import sample, settings, survey, warnings_of


def read(tmp_path, name, **keys):
    return cpue.load(settings(data=name, base_dir=str(tmp_path), **keys)).samples["main"]


def test_clean_sets_raise_no_warning():
    assert warnings_of(sample(survey(), effort="hooks")) == ""


def test_blanks_that_may_mean_zero():
    sets = survey().replace({"catch": {0: np.nan}})
    said = warnings_of(sample(sets))
    assert f"leaves out {sets['catch'].isna().sum()} sets" in said
    assert "Every set had a catch" in said
    assert warnings_of(sample(sets, catch="coalesce(catch, 0)")) == ""


def test_a_catch_table_that_stops_a_year_early():
    sets = survey()
    fish = sets.query("catch > 0 and year < 2006")[["station", "catch"]]
    table = {"data": "fish.csv", "join": ["station"]}
    assert "Nothing was caught in 2006" in warnings_of(
        sample(sets.drop(columns="catch"), {"fish.csv": fish}, catch_table=table)
    )


def test_every_subtotal_row_is_found():
    sets = survey()[["station", "year", "hooks", "catch"]]
    totals = sets.groupby("year", as_index=False).sum().assign(station="Subtotal")
    both = pd.concat([sets, totals]).sort_values("year", kind="stable")
    with pytest.raises(DataError, match=r"row 62 is labelled 'Subtotal'.*row 123"):
        sample(both)
    assert sample(both, totals_row="drop").sets["catch"].tolist() == sets["catch"].tolist()


def test_total_as_a_level_is_no_row_of_totals():
    sets = pd.DataFrame({"year": 2001, "kind": ["fork", "total"] * 5, "catch": range(10)})
    assert len(sample(sets).sets) == 10


@pytest.mark.parametrize(("cell", "said"), [("#REF!", "'#REF!'"), ("=1+1", "'a formula never computed'")])
def test_a_workbook_cell_with_no_value(tmp_path, cell, said):
    book = Workbook()
    for row in [["year", "catch"], [2001, 1], [2001, cell], [2002, "#N/A"], [2002, 0]]:
        book.active.append(row)
    book.save(tmp_path / "sets.xlsx")
    with pytest.raises(DataError, match=f"row 3, column 'catch': {said} is not a number"):
        read(tmp_path, "sets.xlsx")


def test_a_short_row(tmp_path):
    (tmp_path / "sets.csv").write_text("year,depth,catch,other\n2001,5,1,0\n2001,2,0\n2002,5,0,\n")
    assert "fewer values than column names in row 3." in warnings_of(read(tmp_path, "sets.csv"))


@pytest.mark.parametrize(
    ("years", "source", "said"),
    [
        ([2010, 2101, 2011], "year", "'2101' is not a whole year, in the past"),
        ([2010, None, None], "year", "2 of 3 sets have no year"),
        ([2010, 2010, 2011], "year(year)", "it holds years, not dates"),
    ],
)
def test_years_that_cannot_be_meant(years, source, said):
    with pytest.raises(DataError, match=said):
        sample({"year": years, "catch": [1, 0, 2]}, year=source)


def test_an_end_typed_before_its_start():
    sets = {"year": 2001, "catch": 1, "set": ["10:00", "23:30", "10:00"], "haul": ["11:00", "00:30", "09:55"]}
    said = warnings_of(sample(sets, effort="hours_between(set, haul)"))
    assert "over 20 hours, across midnight, in 1 row (first at 'sets.csv', row 3)" in said


def test_a_quoted_day_equals_any_time_of_it():
    sets = {"year": 2014, "catch": [1, 2, 3], "date": ["2014-12-27 23:00", "2014-12-28 09:00", "2014-12-29 00:00"]}
    assert sample(sets, filters=["date != '2014-12-28'"]).sets["catch"].tolist() == [1, 3]

import io
import json

import numpy as np
import pandas as pd
import pytest

from cpue_lib.errors import CpueError
from cpue_lib.results.exports import export_files
from cpue_lib.results.results import result_files
from cpue_lib.results.spreadsheet import to_csv
from tests.support import study, survey


def test_text_cannot_become_a_formula():
    frame = pd.DataFrame({"=name": ["=1+1", "@x", "-5", "+cmd", "plain"], "n": [-1.5, 0, 1, 2, 3]})
    assert to_csv(frame).decode().split() == ["'=name,n", "'=1+1,-1.5", "'@x,0.0", "-5,1.0", "'+cmd,2.0", "plain,3.0"]


@pytest.fixture(scope="module")
def gappy():
    sets = survey()
    sets = sets.assign(catch=sets["catch"] * (sets["year"] != 2002))[sets["year"] != 2004]
    return study(sets, exports={"fleet": 4, "month": 6.5}, analyses={"all": {}, "late": {"filters": ["year > 2004"]}})


def test_results_are_strict_json(gappy):
    results = json.loads(result_files(gappy)["results.json"], parse_constant=pytest.fail)
    row = results["analyses"]["all"]["index"][1]
    assert (results["format"], row["year"], row["index"], row["cv"]) == (1, 2002, 0, None)


def numbers_in(text):
    """As AD Model Builder reads a file: without its comments or line breaks."""
    return [float(word) for line in text.splitlines() for word in line.partition("#")[0].split()]


@pytest.mark.parametrize(
    ("given", "fleets", "warned"),
    [
        ([None, None, 7], [1, 2, 7], ""),
        ([None, None, 1], [3, 2, 1], "a"),
        ([2, None, None], [2, 4, 3], "b"),
        ([5, 5, None], [3], "ab"),
    ],
)
def test_no_fleet_is_shared_in_silence(given, fleets, warned):
    own = [{"exports": {"fleet": fleet}} if fleet else {} for fleet in given]
    fitted = study(survey(years=3), analyses=dict(zip("abc", own, strict=True)))
    files = export_files(fitted)
    assert numbers_in(files["exports/stock_synthesis.dat"].decode())[2:-5:15] == fleets
    assert "exports/bam_by_year.dat" not in files
    results = json.loads(result_files(fitted)["results.json"])["analyses"]
    assert "".join(name for name in results if "Stock Synthesis" in str(results[name]["notes"])) == warned


@pytest.mark.parametrize(
    ("first", "second", "n_rows", "said"),
    [
        ({}, {}, 0, "which is fatal to it. So stock_synthesis.dat has no rows"),
        ({}, {"exports": {"fleet": 2, "month": 1007}}, 0, "which is fatal to it. So"),
        ({}, {"exports": {"fleet": 2, "month": 1002.125}}, 8, "unless their months fall in different subseasons"),
        ({"filters": "year < 2003"}, {"filters": "year >= 2003"}, 4, "would read them as one index"),
    ],
)
def test_no_block_has_two_rows_of_one_fleet_year_and_month(first, second, n_rows, said):
    fleet = {"exports": {"fleet": 2}}
    files = export_files(study(survey(years=4), analyses={"a": fleet | first, "b": fleet | second}))
    rows = np.reshape(numbers_in(files["exports/stock_synthesis.dat"].decode()), (-1, 5))[:-1]
    assert len({tuple(row[:3]) for row in rows}) == len(rows) == n_rows
    assert n_rows != 8 or set(rows[:, 1]) == {7, 1002.125}
    assert said in files["exports/README.txt"].decode()


@pytest.mark.parametrize("month", [0, 13, 1000, 1013])
def test_a_month_that_stock_synthesis_does_not_know_is_refused(month):
    with pytest.raises(CpueError, match=f"exports.month: {month} is not a month"):
        study(survey(), exports={"month": month})


def test_exports(gappy):
    files = {name.removeprefix("exports/"): content.decode("ascii") for name, content in export_files(gappy).items()}
    index = gappy.analyses["all"].index.query("index > 0")
    se = np.sqrt(np.log(1 + index["cv"] ** 2))
    block = np.loadtxt(io.StringIO(files["stock_synthesis.dat"]))
    np.testing.assert_allclose(
        block[:4], np.column_stack([index["year"], [6.5] * 4, [4] * 4, index["index"], se]), rtol=1e-7
    )
    assert list(block[4:6, 2]) == [5, 5]
    assert files["stock_synthesis.dat"].endswith("\n-9999 0 0 0 0\n")
    cpue, errors = (pd.read_csv(io.StringIO(files[f"jabba_{name}.csv"]), index_col="Year") for name in ("cpue", "se"))
    assert list(cpue.index) == list(range(2001, 2007))
    assert cpue.isna().equals(errors.isna())
    np.testing.assert_allclose(errors["all"].dropna(), se)
    late = gappy.analyses["late"].index
    np.testing.assert_allclose(numbers_in(files["bam.dat"]), [2005, 2006, *late["index"], *late["cv"]], rtol=1e-7)
    assert "# all: NOT WRITTEN HERE" in files["bam.dat"]
    by_year = [4, 2001, 2003, 2005, 2006, *index["index"], *index["cv"]]
    np.testing.assert_allclose(numbers_in(files["bam_by_year.dat"]), by_year, rtol=1e-7)
    assert "all: left out 2002 (no catch)\nall: left out 2004 (no sets)" in files["README.txt"]

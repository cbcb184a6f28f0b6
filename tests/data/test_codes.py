"""Values that look like something else: codes like numbers, and durations like clock times."""

import pandas as pd
import pytest

import cpue_lib as cpue
from cpue_lib.errors import DataError
from tests import support


def load(*files, others=None, **keys):
    frames = {f"{n}.csv": pd.DataFrame({"year": 2007, "catch": 1, "x": values}) for n, values in enumerate(files)}
    settings = support.settings(data=list(frames), **{"variables": {"x": {}}} | keys)
    return cpue.load(settings, frames | (others or {})).samples["main"]


def levels(prepared):
    return list(prepared.variables["x"])


@pytest.mark.parametrize(
    ("files", "spellings", "expected", "warning"),
    [
        ([["37E5", "10E2", "01E3", "100E1"]], None, "37E5 10E2 01E3 100E1", ""),
        ([["37E5"], ["3700000", "3.70E+06"]], None, "37E5 37E5 37E5", ""),
        ([["37F1", "3.70E+06"]], None, "37F1 3.70E+06", "a spreadsheet"),
        ([["1e+05", "100000", "5.0", "5"]], None, "100000 100000 5 5", ""),
        ([["01", "10"], ["1", "10"]], None, "01 10 01 10", "'01' and '1' are written differently"),
        ([["01", "3A"], ["1.0"]], None, "01 3A 01", "taken as one"),
        ([["01"], ["1"]], "merge", "01 01", ""),
        ([["01"], ["1"]], "keep", "01 1", "kept as separate"),
        ([["01", "1"]], None, "01 1", "kept as separate"),
        ([["01", "1"]], "keep", "01 1", ""),
        ([["A01"], ["A1"]], None, "A01 A1", "kept as separate"),
        ([["A01"], ["A1"]], "merge", "A01 A01", ""),
        ([["1.1", "1.10"]], None, "1.1 1.1", "the same number"),
        ([["1.1", "1.10"]], "keep", "1.1 1.10", ""),
        ([["1.5"], ["1.50"]], None, "1.5 1.5", ""),
    ],
    ids=str,
)
def test_levels(files, spellings, expected, warning):
    prepared = load(*files, **({"spellings": spellings} if spellings else {}))
    assert levels(prepared) == expected.split()
    said = " ".join(note.text for note in prepared.notes if note.warning and "codes" in note.text)
    assert warning in said and bool(said) == bool(warning)


def test_a_confidential_code_is_not_shown():
    said = support.warnings_of(load(["0417", "2", "3"], ["417"], confidential=True, vessel="x"))
    assert "written differently" in said and "417" not in said


def test_conditions_and_joins_match_codes_across_files():
    assert levels(load(["01", "02"], ["1", "2"], filters=["x == '01'"])) == ["01", "01"]
    assert levels(load(["10E2", "37E5"], filters=["x in ['01E3', '37E5']"])) == ["37E5"]
    zones = {"zones.csv": pd.DataFrame({"x": ["1", "2"], "depth": [10, 20]})}
    joined = [{"data": "zones.csv", "join": ["x"], "columns": ["depth"]}]
    prepared = load(["01", "02"], ["1"], others=zones, covariates=joined, variables={"x": {"from": "depth"}})
    assert levels(prepared) == ["10", "20", "10"]


def hours(values, function="duration"):
    return load(values, variables={"x": {"from": f"{function}(x)", "type": "continuous"}})


@pytest.mark.parametrize(
    "written",
    ["26:30", "026:30:00", "1 day, 2:30:00", "26h30", "26 h 30 min", "PT26H30M", "1590 min", "26,5 hours",
     pd.Timedelta(hours=26.5)],
    ids=str,
)  # fmt: skip
def test_durations(written):
    assert levels(hours([written])) == [26.5]


@pytest.mark.parametrize("written", ["26:75", "-1:30", "6:00 PM", "2007-03-04 06:00", "12", "1,590 min"])
def test_what_is_no_duration(written):
    with pytest.raises(DataError, match=f"row 2, column 'x': '{written}' is not a length of time"):
        hours(["24:00", written])


def test_hour_points_to_duration():
    with pytest.raises(DataError, match=r"use duration\(x\)"):
        hours(["12:00", "26:30"], "hour")
    assert "24:00 was read as a time of day" in support.warnings_of(hours(["12:00", "24:00"], "hour"))
    assert "24:00" not in support.warnings_of(hours(["00:15", "24:00"], "hour"))

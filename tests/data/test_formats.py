"""Files of R, SAS and spreadsheets."""

import datetime as dt
import io
import re
import shutil
import subprocess
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import rdata

import cpue_lib as cpue
from cpue_lib.errors import DataError
from tests import support
from tests.data.sas_files import data_set

needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")


def load(path, source=None, **keys):
    settings = support.settings(data={"path": path.name, **(source or {})}, base_dir=str(path.parent), **keys)
    return cpue.load(settings).samples["main"]


def read(path, expression, source=None):
    prepared = load(path, source, variables={"v": {"from": expression, "type": "continuous"}})
    return list(prepared.variables["v"])


def catches(path, source=None, **keys):
    return list(load(path, source, **keys).sets["catch"])


@pytest.mark.parametrize("compression", ["gzip", "bzip2", "xz", None])
def test_rds(tmp_path, compression):
    rdata.write_rds(tmp_path / "a.rds", pd.DataFrame({"year": 2007, "catch": [1.234, 0]}), compression=compression)
    assert catches(tmp_path / "a.rds") == [1.234, 0]
    (tmp_path / "a.rds").write_bytes((tmp_path / "a.rds").read_bytes()[:-30])
    with pytest.raises(DataError, match=r"'a.rds' (is a damaged|cannot be read as R data)"):
        load(tmp_path / "a.rds")


def test_a_workspace_with_several_data_frames(tmp_path):
    path, sets = tmp_path / "a.RData", pd.DataFrame({"year": 2007, "catch": [3.0, 0]})
    rdata.write_rda(path, {"sets": sets, "n": 2.0, "more": {"old": sets[:1]}})
    with pytest.raises(DataError, match=r"several data frames \(sets, more\$old\). Choose one with `sheet`"):
        load(path)
    assert catches(path, {"sheet": "sets"}) == [3, 0]
    assert catches(path, {"sheet": "more$old"}) == [3]
    with pytest.raises(DataError, match="no data frame 'n'"):
        load(path, {"sheet": "n"})


@needs_r
@pytest.mark.parametrize("save", ["saveRDS(d, 'a')", "saveRDS(d, 'a', version = 2)", "save(d, fit, file = 'a')",
                                  "save(d, file = 'a', ascii = TRUE)"])  # fmt: skip
def test_the_columns_of_r(tmp_path, save):
    script = """
    d <- data.frame(year = 2007L, catch = 1:3, n = c(4L, NA, 6L), zone = factor(c("30", NA, "10")),
      ok = c(TRUE, NA, FALSE), name = c("Ba\\u00eda", NA, "Cabo"), day = as.Date(c("2007-03-04", NA, "1969-12-31")),
      start = as.POSIXct(c("2007-12-31 23:30", NA, "2007-07-01 00:00"), tz = "America/Chicago"),
      soak = as.difftime(c(90, NA, 1590), units = "mins"), code = as.character(c(7L, NA, 9L)))
    d$scaled <- scale(1:3); d$both <- cbind(a = 1:3, b = 4:6); d$shape <- list(1, 2:3, "x")
    d$bare <- .POSIXct(c(0, 3600, 7200)); d$sorted <- sort(d$day[c(1, 3, 1)])
    fit <- list(catch ~ n, function(x) x)
    """
    (tmp_path / "make.R").write_text(script + save)
    subprocess.run(["Rscript", "make.R"], cwd=tmp_path, check=True)
    nan = np.nan
    expected = {
        "n": [4, nan, 6], "zone": [30, nan, 10], "where(ok, 1, 0)": [1, nan, 0], "name == 'Baía'": [1, nan, 0],
        "day(day)": [4, nan, 31], "hour(start)": [23.5, nan, 0], "year(start)": [2007, nan, 2007],
        "duration(soak)": [1.5, nan, 26.5], "code": [7, nan, 9], "scaled": [-1, 0, 1], "`both.b`": [4, 5, 6],
        "year(sorted)": [1969, 2007, 2007],
    }  # fmt: skip
    for expression, values in expected.items():
        np.testing.assert_equal(read(tmp_path / "a", expression), values, expression)
    assert "time zone" not in support.warnings_of(load(tmp_path / "a"))
    assert "no known time zone" in support.warnings_of(load(tmp_path / "a", filters=["hour(bare) < 9"]))


def test_rows_deleted_in_sas_stay_deleted(tmp_path):
    (tmp_path / "a").write_bytes(data_set({"year": [2007] * 10, "catch": range(10)}, deleted=[1, 8]))
    assert catches(tmp_path / "a") == [0, 2, 3, 4, 5, 6, 7, 9]


def test_sas_dates_and_times(tmp_path):
    columns = {"year": [2007], "catch": [1], "day": [17229], "start": [17229 * 86400 + 5400], "soak": [95400]}
    (tmp_path / "a").write_bytes(data_set(columns, formats={"day": "DATE", "start": "DATETIME", "soak": "TIME"}))
    expected = {"day == '2007-03-04'": 1, "hour(start)": 1.5, "soak": 95400, "duration(soak)": 26.5}
    assert {expression: read(tmp_path / "a", expression)[0] for expression in expected} == expected


@pytest.mark.parametrize("version", [5, 8])
@pytest.mark.parametrize("rows", range(1, 11))
def test_a_transport_file_keeps_its_last_row(tmp_path, version, rows):
    sets = pd.DataFrame({"year": 2007, "catch": np.arange(rows) + 1, "remark": ["torn net"] + [""] * (rows - 1)})
    pyreadstat.write_xport(sets, tmp_path / "a.xpt", file_format_version=version)
    assert catches(tmp_path / "a.xpt") == list(sets["catch"])


def test_odd_transport_files(tmp_path):
    path = tmp_path / "a.xpt"
    pyreadstat.write_xport(pd.DataFrame({"year": 2007, "catch": range(9), "area": "Bay_"}), path, file_format_version=5)
    content = path.read_bytes()
    path.write_bytes(content.replace(b"Bay_", "Baía".encode("cp1252")))
    assert read(path, "area == 'Baía'") == [1] * 9
    path.write_bytes(content[:-100])
    assert "last rows may be lost" in support.warnings_of(load(path))
    path.write_bytes(content + content[240:])
    with pytest.raises(DataError, match="holds 2 data sets"):
        load(path)


def workbook(path, values, number_format=None):
    book = openpyxl.Workbook()
    book.active.append(["year", "catch", "x"])
    for row, value in enumerate(values, 2):
        book.active.append([2007, 1, value])
        if number_format:
            book.active.cell(row, 3).number_format = number_format
    book.save(path)
    return path


def formulas(path, stored, calculation):
    with (
        zipfile.ZipFile(io.BytesIO(workbook(path, ["=B2*2"] * 12).read_bytes())) as old,
        zipfile.ZipFile(path, "w") as new,
    ):
        for name in old.namelist():
            text = re.sub(r"<v ?/>|<v></v>", f"<v>{stored}</v>", old.read(name).decode())
            new.writestr(name, re.sub(r"<calcPr[^>]*>", f"<calcPr {calculation}/>", text))
    return path


@pytest.mark.parametrize("stored", ["", 0])
@pytest.mark.parametrize("use", [{"catch": "catch + x"}, {"variables": {"x": {}}}, {"filters": ["x != 'bad'"]}])
def test_formulas_never_calculated_are_refused_when_used(tmp_path, stored, use):
    path = formulas(tmp_path / "a.xlsx", stored, 'fullCalcOnLoad="1"')
    assert "formula" not in support.warnings_of(load(path))
    with pytest.raises(DataError, match=r"row 2, column 'x'.*a formula never computed.* Open the workbook"):
        load(path, **use)


@pytest.mark.parametrize(
    ("stored", "calculation", "doubtful"),
    [(2, 'fullCalcOnLoad="1"', False), (2, "", False), (0, "", True), (2, 'calcMode="manual" calcOnSave="0"', True)],
)
def test_doubtful_formulas_warn_when_used(tmp_path, stored, calculation, doubtful):
    path = formulas(tmp_path / "a.xlsx", stored, calculation)
    assert "formula" not in support.warnings_of(load(path))
    assert read(path, "x") == [stored] * 12
    assert ("formula" in support.warnings_of(load(path, catch="catch + x"))) == doubtful


def test_midnight(tmp_path):
    path = workbook(tmp_path / "a.xlsx", [dt.datetime(2007, 3, 4, 6), dt.datetime(2007, 3, 5)])
    assert read(path, "hour(x)") == [6, 0]
    assert "midnight" not in support.warnings_of(load(path, filters=["hour(x) < 9"]))
    assert read(workbook(path, [0.25, 0, 1], "h:mm"), "hour(x)") == [6, 0, 0]
    with pytest.raises(DataError, match="is not a time of day"):
        read(workbook(path, [dt.date(2007, 3, 4)] * 2), "hour(x)")
    (tmp_path / "a.csv").write_text("year,catch,x\n2007,1,2007-03-04 06:00\n2007,1,2007-03-05\n")
    assert "1 date with no time" in support.warnings_of(load(tmp_path / "a.csv", filters=["hour(x) < 9"]))


@pytest.mark.parametrize("number_format", ["[h]:mm", "h:mm"])
def test_durations_in_a_workbook(tmp_path, number_format):
    hours = [0, 1.5, 24, 26.5, 48, 73]
    assert read(workbook(tmp_path / "a.xlsx", [hour / 24 for hour in hours], number_format), "duration(x)") == hours


@pytest.mark.parametrize("end", [b"\n", b"\r\n"])
@pytest.mark.parametrize(
    ("area", "garbled"),
    [
        ("Залив".encode("cp1251"), True),
        ("Baía".encode() + b"\xe9", True),
        ("Conceição".encode("cp1252"), False),
        ("Залив".encode(), False),
    ],
)
def test_another_code_page_brings_a_warning(tmp_path, area, garbled, end):
    (tmp_path / "a.csv").write_bytes(end.join([b"year,catch,area", b"2007,1," + area, b"2007,0,Bay"]))
    assert ("garbled" in support.warnings_of(load(tmp_path / "a.csv", variables={"area": {}}))) == garbled

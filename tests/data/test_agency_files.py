"""Files as agencies give them: each is read to the values that it was made from, or warned of."""

import io
import subprocess
import unicodedata
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import cpue_lib as cpue
from cpue_lib.commands.new import starter
from cpue_lib.errors import DataError
from cpue_lib.review.lengths import quantiles, summary
from tests.data.sas_files import data_set
from tests.data.test_formats import catches, load, needs_r, read
from tests.support import analysis, sample, survey, warnings_of

SETS = survey()
HAULS = SETS.drop(columns="catch")
JOINED = {"data": "fish.csv", "join": ["station"]}
DAYS = pd.to_datetime(["2003-05-01", "2010-06-15", "2015-07-30"])


def written(folder, text, name="a.csv"):
    (folder / name).write_text(text, "utf-8")
    return folder / name


def years(path, source=None):
    found = load(path, source, year="year(date)")
    return list(found.sets["year"]), warnings_of(found)


def test_day_numbers_of_r_are_not_silently_those_of_sas(tmp_path):
    frame = pd.DataFrame({"date": (DAYS - pd.Timestamp("1970-01-01")).days, "catch": [1, 0, 2]})
    path = written(tmp_path, frame.to_csv(index=False))
    assert "from 1993 to 2005. As R's day numbers" in years(path)[1]
    assert years(path, {"date_origin": "r"}) == ([2003, 2010, 2015], "")
    assert years(written(tmp_path, frame.assign(Year=DAYS.year).to_csv(index=False))) == ([2003, 2010, 2015], "")


@pytest.mark.parametrize("source", [None, {"date_origin": "excel"}])
def test_a_workbook_of_the_1904_system(tmp_path, source):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    for row in [("date", "catch"), *zip((DAYS - pd.Timestamp("1904-01-01")).days, [1, 0, 2], strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert years(tmp_path / "a.xlsx", source)[0] == [2003, 2010, 2015]


@needs_r
def test_what_an_r_file_declares(tmp_path):
    script = """
    d <- data.frame(year = 2007, back = 3:1, plain = as.numeric(as.Date('2003-05-01')) + 0:2)
    d$catch <- c(1, 0, 2)
    d$old <- structure(c(0.5, 1, 366), origin = c(1, 1, 1980), class = c('chron', 'dates', 'times'))
    d$clock <- structure(c(0.25, 0.5, 0.75), class = 'times')
    d$depth <- structure(c(10, 97, 998), na_values = 97, na_range = c(990, 999), class = 'haven_labelled_spss')
    saveRDS(d, 'a.rds')
    write.table(d[c(1, 2, 4)], 'spaces.txt'); write.table(d[c(1, 2, 4)], 'tabs.txt', sep = '\\t', quote = FALSE)
    """
    subprocess.run(["Rscript", "-e", script], cwd=tmp_path, check=True)
    path = tmp_path / "a.rds"
    assert read(path, "back") == [3, 2, 1]
    assert read(path, "day(plain) + year(plain)") == [2004, 2005, 2006]
    assert read(path, "year(old) + hour(old)") == [1992, 1980, 1981]
    assert read(path, "hour(clock)") == [6, 12, 18]
    assert read(path, "coalesce(depth, -5)") == [10, -5, -5]
    assert catches(tmp_path / "spaces.txt") == catches(tmp_path / "tabs.txt") == [1, 0, 2]


@pytest.mark.parametrize(
    "text",
    [
        '"site" "year" "catch"\n"1" "St. Mary, GA" 2007 3\n"2" "Tybee, GA" 2007 0\n',
        "year  catch\n2007      3 \n2007      0 \n",
        "site\tyear\tcatch\n7\tA\t2007\t3\n9\tB\t2007\t0\n",
        "time,year,salinity,catch\nUTC,year,1e-3,1\n2007-06-14T04:15:00Z,2007,31,3\n2007-06-15T04:15:00Z,2007,30,0\n",
    ],
)
def test_spaces_row_names_and_a_row_of_units(tmp_path, text):
    found = load(written(tmp_path, text))
    assert (list(found.sets["catch"]), warnings_of(found)) == ([3, 0], "")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("haul,year,catch\n1,2007,3,x\n2,2007,0,y\n", "more values than the header"),
        ("year depth catch\n" + "2007 5 3\n" * 20 + "2007 3\n", "row 22 has fewer values"),
        ("year,depth,catch\n2007,n/r,n/r\n2007,5,3\n", "'n/r' is not a number"),
    ],
)
def test_what_only_looks_like_those_is_refused(tmp_path, text, message):
    with pytest.raises(DataError, match=message):
        load(written(tmp_path, text))


def test_a_zip_archive(tmp_path):
    path, book = tmp_path / "a.zip", io.BytesIO()
    with zipfile.ZipFile(path, "w") as archive:
        for name in ("d/sets.csv", "README.txt", "__MACOSX/d/._sets.csv"):
            archive.writestr(name, "year,catch\n2007,3\n")
    assert catches(path) == [3]
    pd.DataFrame({"year": [2007], "catch": [5]}).to_excel(book, sheet_name="Tows", index=False)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("more.xlsx", book.getvalue())
    with pytest.raises(DataError, match=r"several files \(d/sets.csv, more.xlsx\). Choose one with `sheet`"):
        load(path)
    assert (catches(path, {"sheet": "sets.csv"}), catches(path, {"sheet": "more.xlsx/Tows"})) == ([3], [5])
    path.write_bytes(path.read_bytes()[:60])
    with pytest.raises(DataError, match="damaged zip archive"):
        load(path)


def test_several_tables_in_one_file(tmp_path):
    path = written(tmp_path, "Type,haul,catch\nHL,1,2\nHL,1,3\nType,haul,ship,year\nHH,1,Auk,2007\nHH,2,Auk,2007\n")
    with pytest.raises(DataError, match=r"several tables.*\(HL, HH\). Choose one with `sheet`"):
        load(path)
    found = load(path, {"sheet": "HH"}, catch_table={"data": "a.csv", "join": "haul", "keep": 'Type == "HL"'})
    assert found.sets[["row", "catch"]].to_numpy().tolist() == [[5, 5], [6, 0]]


def test_an_accent_is_one_letter_however_it_is_written():
    joined, apart = (unicodedata.normalize(form, "Gaspé") for form in ("NFC", "NFD"))
    sets = pd.DataFrame({"year": 2007, "catch": [1, 2, 3], "bay": [joined, apart, "Fundy"]})
    found = sample(
        sets, variables={"bay": {}}, filters=f"bay == '{apart}'", strata={"variable": "bay", "areas": {apart: 1}}
    )
    assert list(found.variables["bay"]) == [joined, joined]


def test_sas_times_of_day(tmp_path):
    columns = {"year": [2007] * 2, "catch": [1, 0], "start": [79200, 600], "end": [7200, 1500]}
    (tmp_path / "a.sas7bdat").write_bytes(data_set(columns, formats={"start": "TOD", "end": "TOD"}))
    assert read(tmp_path / "a.sas7bdat", "hours_between(start, end)") == [4, 0.25]


def test_parquet_with_lists_structs_and_long_identifiers(tmp_path):
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    ids = [2**60 + 1, 2**60 + 2, None]
    columns = {"tags": [[1], [], None], "at": [{"depth": 5}] * 3, "id": ids, "year": [2007] * 3, "catch": [1, 0, 2]}
    parquet.write_table(arrow.table(columns), tmp_path / "a.parquet")
    assert read(tmp_path / "a.parquet", "`at.depth`") == [5, 5, 5]
    assert list(load(tmp_path / "a.parquet", variables={"id": {}}).variables["id"].dropna()) == list(map(str, ids[:2]))


def at_length(seed=0):
    """A row for each length class of each set, with the number in it and the set's total."""
    rng = np.random.default_rng(seed)
    fish = SETS.loc[SETS.index.repeat(SETS["catch"].astype(int)), ["station", "year"]]
    fish = fish.assign(length=rng.normal(40, 6, len(fish)).round())
    fish = fish.groupby(["station", "year", "length"], as_index=False).size().rename(columns={"size": "catch"})
    return fish.assign(total=fish.groupby("station")["catch"].transform("sum"))


def with_table(fish, catch="catch", **keys):
    return sample(HAULS, {"fish.csv": fish}, catch=catch, catch_table=JOINED | keys)


def test_a_total_on_every_row():
    fish = at_length()
    assert warnings_of(with_table(fish)) == ""
    assert "the same catch stands on several rows" in warnings_of(with_table(fish, "total"))
    one_year = fish.assign(catch=fish["catch"].where(fish["year"] != 2003, fish["total"]))
    assert "the same catch stands on several rows" in warnings_of(with_table(one_year))
    once = with_table(fish, "total", once_for="station")
    assert (list(once.sets["catch"]), warnings_of(once)) == (list(SETS["catch"]), "")
    with pytest.raises(DataError, match="catch differs between rows of one set"):
        with_table(fish, once_for="station")
    flat = SETS.merge(fish[["station", "length"]].assign(tag=range(len(fish)), sex=fish.index % 2), how="left")
    assert "duplicate sets" in warnings_of(sample(flat, effort="hooks"))


def many_species(chance):
    rng = np.random.default_rng(1)
    rows = pd.DataFrame({"station": np.repeat(SETS["station"], 8), "species": np.tile(list("ABCDEFGH"), len(SETS))})
    return rows.assign(catch=rng.integers(1, 30, len(rows)))[rng.random(len(rows)) < chance]


@pytest.mark.parametrize("lost", [range(330, 360), range(130, 160), range(0, 360, 12)])
def test_sets_with_no_row_of_any_species(lost):
    rows, keep = many_species(0.7), 'species == "A"'
    assert warnings_of(with_table(rows, keep=keep)) == warnings_of(with_table(many_species(0.1), keep=keep)) == ""
    rows = rows[~rows["station"].isin(lost)]
    assert "no rows of any species for 30 sets" in warnings_of(with_table(rows, keep=keep))
    assert warnings_of(with_table(rows, keep=keep, absent="zero")) == ""
    assert len(with_table(rows, keep=keep, absent="omit_set").sets) == 330


def test_weighed_but_not_counted():
    sets = SETS.rename(columns={"catch": "cod_n"}).assign(
        cod_kg=SETS["catch"] * 1.7, hake_kg=3 * (SETS.index % 2), kg=9
    )
    assert warnings_of(sample(sets, catch="cod_n")) == ""
    sets.loc[SETS.query("catch > 0").index[:7], "cod_n"] = 0
    assert "zero in 7 rows where cod kg is above zero" in warnings_of(sample(sets, catch="cod_n"))


def test_a_code_does_not_pass_a_size_rule():
    fish = at_length()
    fish.loc[:4, "length"] = -9
    with pytest.raises(DataError, match="row 1, column 'length': '-9' is zero or negative"):
        with_table(fish, size="length < 35")
    declared = sample(HAULS, {"fish.csv": fish}, catch_table=JOINED | {"size": "length < 35"}, missing_values=[-9])
    assert declared.sets["catch"].sum() == fish.query("0 < length < 35")["catch"].sum()


@pytest.mark.parametrize(("factor", "where"), [(10, "year < 2003"), (2.54, "year > 2004"), (10, "station % 5 == 0")])
def test_lengths_in_two_units(factor, where):
    fish = at_length()
    assert warnings_of(with_table(fish, size="length >= 35")) == ""
    fish.loc[fish.eval(where), "length"] *= factor
    assert f"about {factor:g} times as large" in warnings_of(with_table(fish, size="length >= 35"))


def test_a_strong_year_class_is_no_change_of_units():
    fish = at_length()
    fish.loc[(fish["year"] == 2003) & (fish.index % 4 > 0), "length"] /= 2.5
    assert warnings_of(with_table(fish, size="length >= 10")) == ""


def test_a_row_may_stand_for_several_fish():
    rows = at_length().rename(columns={"catch": "number"})
    each = rows["length"].repeat(rows["number"])
    lengths = JOINED | {"length": "length"}
    assert "taken as one fish" in warnings_of(sample(SETS, {"fish.csv": rows}, lengths=lengths))
    fitted = analysis(SETS, {"fish.csv": rows}, effort="hooks", lengths=lengths | {"count": "number"})
    assert list(summary(fitted.fish)) == pytest.approx([len(each), *each.agg(["min", "max", "mean", "std"])])
    assert quantiles(fitted.fish, [0.1, 0.5, 0.77]) == pytest.approx(each.quantile([0.1, 0.5, 0.77]))
    assert cpue.tables.lengths(fitted).data["measured"].iloc[-1] == len(each)


def test_cpue_new_offers_to_choose_one_survey(tmp_path):
    path = written(tmp_path, SETS.assign(survey=np.where(SETS.index % 3, "Spring", "Fall")).to_csv(index=False))
    assert "several surveys: Spring (240 rows), Fall (120 rows)" in starter(path, {})
    assert "keep: survey == 'Spring'" in starter(path, {})
    assert "several surveys" not in starter(written(tmp_path, SETS.assign(survey_id=SETS["year"] - 1990).to_csv()), {})

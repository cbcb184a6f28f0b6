import datetime as dt
import gzip
import struct

import numpy as np
import pandas as pd
import pytest

import cpue_lib as cpue
from cpue_lib.errors import DataError
from tests import support

CLEAN = "year,area,depth,hooks,catch\n2007,Baía,10.5,1200,3\n2007,Cabo,,950,0\n2008,Cabo,7.25,1500,12\n"
KEYS = {"effort": "hooks", "variables": {"area": {}, "depth": {"type": "continuous"}}}


def load(tmp_path, content, name="sets.csv", source=None, **keys):
    if content is not None:
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    settings = support.settings(data={"path": name, **(source or {})}, base_dir=str(tmp_path), **keys)
    return cpue.load(settings).samples["main"]


def assert_clean(sample):
    assert sample.sets[["year", "catch", "effort"]].to_numpy().tolist() == [
        [2007, 3, 1200],
        [2007, 0, 950],
        [2008, 12, 1500],
    ]
    assert list(sample.variables["area"]) == ["Baía", "Cabo", "Cabo"]
    np.testing.assert_equal(sample.variables["depth"].to_numpy(), [10.5, np.nan, 7.25])


EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    **{name: CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")},
    "gzip": gzip.compress(CLEAN.encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": EUROPEAN,
    "european thousands": EUROPEAN.replace("1200", "1.200").replace("1500", "1.500"),
    "thousands": CLEAN.replace("1200", '"1,200"').replace("1500", "1 500"),
    "titles": "Longline survey, 2007-2008\nExported:,May 2009\n\n" + CLEAN,
    "sep line": "sep=;\n" + EUROPEAN,
    "empty rows and columns": "".join(f",{line},,\n,,,,,,,\n\n" for line in CLEAN.splitlines()),
    "header case": CLEAN.replace("year,area,depth", " YEAR ,Area,Depth\xa0"),
    "padding": CLEAN.replace(",", " , "),
    "footer": CLEAN + "\n3 rows selected.\n",
    "years": CLEAN.replace("2007", "2007.0").replace("2008", "2.008e3"),
    **{f"missing {mark}": CLEAN.replace(",,", f",{mark},") for mark in ("NA", "#N/A", ".", "NULL", "NaN")},
}


@pytest.mark.parametrize("way", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, way):
    assert_clean(load(tmp_path, SAVED[way], **KEYS))


def clean_frame(tmp_path):
    (tmp_path / "clean.csv").write_text(CLEAN, "utf-8")
    return pd.read_csv(tmp_path / "clean.csv")


def test_workbook_parquet_and_dataframe(tmp_path):
    frame = clean_frame(tmp_path)
    frame.to_parquet(tmp_path / "sets.parquet")
    with pd.ExcelWriter(tmp_path / "sets.xlsx") as book:
        frame[:1].to_excel(book, sheet_name="Trial", index=False)
        frame.to_excel(book, sheet_name="Sets", startrow=2, startcol=1, index=False)
    assert_clean(load(tmp_path, None, "sets.parquet", **KEYS))
    assert_clean(support.sample(frame, **KEYS))
    from_book = load(tmp_path, None, "sets.xlsx", {"sheet": "sets"}, **KEYS)
    assert_clean(from_book)
    assert list(from_book.sets["row"]) == [4, 5, 6]
    with pytest.raises(DataError, match=r"several sheets \(Trial, Sets\). Choose one with `sheet`"):
        load(tmp_path, None, "sets.xlsx")


def transport_file(columns):
    """A SAS version 5 transport file of whole numbers under 4096."""

    def record(name, tail="0" * 30):
        return f"HEADER RECORD*******{name:<8}HEADER RECORD!!!!!!!{tail}  ".encode()

    def padded(content):
        return content + b" " * (-len(content) % 80)

    def ibm(value):
        digits = len(f"{value:x}")
        return bytes([64 + digits]) + (value << 56 - 4 * digits).to_bytes(7, "big") if value else bytes(8)

    stamp = "01JAN20:00:00:00"
    described = b"".join(
        struct.pack(
            ">hhhh8s40s8shhh2s8shhl52s",
            1,
            0,
            8,
            i + 1,
            name.encode().ljust(8),
            b" " * 40,
            b" " * 8,
            0,
            0,
            0,
            b"",
            b" " * 8,
            0,
            0,
            8 * i,
            b"",
        )
        for i, name in enumerate(columns)
    )
    return b"".join(
        [
            record("LIBRARY"),
            f"{'SAS':<8}{'SAS':<8}{'SASLIB':<8}{'9.4':<40}{stamp}{stamp:<80}".encode(),
            record("MEMBER", "000000000000000001600000000140"),
            record("DSCRPTR"),
            f"{'SAS':<8}{'SETS':<8}{'SASDATA':<8}{'9.4':<40}{stamp}{stamp:<80}".encode(),
            record("NAMESTR", f"000000{len(columns):04}{'0' * 20}"),
            padded(described),
            record("OBS"),
            padded(b"".join(ibm(value) for row in zip(*columns.values(), strict=True) for value in row)),
        ]
    )


def test_a_zero_in_a_sas_transport_file_is_no_catch(tmp_path):
    sample = load(tmp_path, transport_file({"YEAR": [2007, 2007, 2008], "CATCH": [3, 0, 12]}), "sets.xpt")
    assert sample.sets[["year", "catch"]].to_numpy().tolist() == [[2007, 3], [2007, 0], [2008, 12]]


@pytest.mark.parametrize(
    ("content", "message", "keys", "catches"),
    [
        ('year,catch\n2007,"1,234"\n2007,5\n', "'1,234' .* Set `decimal`", {"decimal": "point"}, [1234, 5]),
        ("year;catch\n2007;1,234\n2007;5\n", "Set `decimal`", {"decimal": "comma"}, [1.234, 5]),
        ("year,catch\n2007,1\n2007,5\nTotal,6\n", "row 4 .* `totals_row: drop`", {"totals_row": "drop"}, [1, 5]),
        (
            "year,catch,catch\n2007,1,7\n2007,5,8\n",
            "two different columns called 'catch'",
            {"duplicate_headers": "number"},
            [1, 5],
        ),
        (
            "year,catch\n2007,1\n2007,-999.0\n",
            "row 3, column 'catch': '-999.0' is negative",
            {"missing_values": [-999]},
            [1],
        ),
        (
            "year,catch\n2007,1\n2007,lost\n",
            "row 3, column 'catch': 'lost' is not a number",
            {"missing_values": {"catch": "lost"}},
            [1],
        ),
    ],
)
def test_what_is_ambiguous_is_refused_until_a_key_settles_it(tmp_path, content, message, keys, catches):
    with pytest.raises(DataError, match=message):
        load(tmp_path, content)
    assert list(load(tmp_path, content, source=keys).sets["catch"]) == catches


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("year,catch\n", "no rows below its header"),
        ("year,area,catch\n2007,A,1\n2007,B,C,2\n2008,A,1\n", "row 3 has more values"),
        ('year,area,catch\n2007,"A,1\n2007,B,2\n', "row 2: a quotation mark"),
        ('year,area,catch\n2007,"A,1\n2007,B,2\n2007,C",3\n', "row 2: a quotation mark"),
        ("year,catch\n2007,1\n20007,1\n2008,1\n", "row 3, column 'year': '20007' is not a whole year"),
        ("year,catch\n98,1\n01,1\n", "two-digit years"),
        ("year,catch\n2007,inf\n", "'inf' is not a number"),
        (b"PK\x03\x04broken", "cannot be opened as a workbook"),
        (b"\x1f\x8bbroken", "damaged gzip"),
        (bytes(range(1, 256)) + b"\0", "is not text"),
    ],
    ids=range(11),
)
def test_damaged_files(tmp_path, content, message):
    with pytest.raises(DataError, match=message):
        load(tmp_path, content)


def test_a_code_cannot_hide_in_a_sum():
    with pytest.raises(DataError, match="column 'released': '-9' is negative"):
        support.sample({"year": [2007] * 3, "kept": [20, 1, 1], "released": [-9, 0, 1]}, catch="kept + released")


def derived(values, source, **keys):
    sets = {"year": 2007, "catch": 1, "x": values}
    return list(support.sample(sets, variables={"v": {"from": source, "type": "continuous"}}, **keys).variables["v"])


@pytest.mark.parametrize(
    "written",
    [
        ["2007-03-04", "1998-11-25"],
        ["3/4/2007", "11/25/1998"],
        ["04.03.07", "25.11.98"],
        ["04-MAR-07", "25-NOV-98"],
        ["04MAR2007:06:30:00", "25NOV1998:00:00:00"],
        ["Sunday, March 4th, 2007", "25 November 1998"],
        ["2007-03-04T23:30:00-06:00", "1998-11-25 1:00 PM"],
        [20070304, 19981125],
        [39145, 36124],
        [17229, 14208],
        [dt.datetime(2007, 3, 4), dt.datetime(1998, 11, 25, 6)],
    ],
    ids=str,
)
def test_dates(written):
    assert derived(written, "year(x) * 10000 + month(x) * 100 + day(x)") == [20070304, 19981125]


def test_dates_that_could_be_two_things():
    with pytest.raises(DataError, match="Set `date_order`"):
        derived(["03/04/2007", "05/06/2007"], "month(x)")
    assert derived(["03/04/2007", "05/06/2007"], "month(x)", date_order="dmy") == [4, 6]
    with pytest.raises(DataError, match="`date_origin`"):
        derived([21915, 22000], "year(x)")
    assert derived([21915, 22000], "year(x)", date_origin="sas") == [2020, 2020]
    with pytest.raises(DataError, match=r"row 2, column 'x': '2007-02-30' is not a date"):
        derived(["2007-02-28", "2007-02-30"], "year(x)")


@pytest.mark.parametrize(
    "written",
    [
        ["05:30", "18:00:00"],
        ["5:30 AM", "6:00 pm"],
        ["0530", "1800"],
        [5.5, 18],
        [5.5 / 24, 0.75],
        [dt.time(5, 30), dt.time(18)],
    ],
    ids=str,
)
def test_clock_times(written):
    assert derived(written, "hour(x)") == [5.5, 18]


def test_month_names():
    assert derived(["Jan", "september", "Sept.", "12"], "x") == [1, 9, 9, 12]


def levels(values, **keys):
    return support.sample(
        {"year": 2007, "catch": 1, "x": values} | keys.pop("more", {}), variables={"x": {}}, **keys
    ).variables["x"]


def test_levels_that_differ_in_case_or_spacing():
    written = ["Big Bend", "Big Bend", "big  bend"]
    with pytest.raises(
        DataError, match=r"row 3.* differs from 'Big Bend' only in case, spacing or a stop. Set `spellings"
    ):
        levels(written)
    assert list(levels(written, spellings="merge")) == ["Big Bend"] * 3
    assert list(levels(written, spellings="keep")) == written


@pytest.mark.parametrize("stray", ["Cod.", "Ｃｏｄ", "COD"])
def test_a_stray_spelling_cannot_slip_past_a_condition(stray):
    sets = {"year": 2007, "catch": 1, "Species Name": ["Cod", "Cod", stray]}
    with pytest.raises(DataError, match="Set `spellings"):
        support.sample(sets, filters=['species_name == "Cod"'])
    assert len(support.sample(sets, filters=['species_name == "Cod"'], spellings="merge").sets) == 3


def test_na_is_an_area_unless_the_file_or_a_key_says_otherwise():
    r_style = {"depth": ["NA", 3]}
    assert list(levels(["NA", "Gulf"])) == ["NA", "Gulf"]
    assert list(levels(["NA", "GOM"], more=r_style)) == ["NA", "GOM"]
    assert list(levels(["NA", "Circle"], more=r_style).isna()) == [True, False]
    assert list(levels(["NA", "GOM"], missing_values=["NA"]).isna()) == [True, False]


def test_numbers_as_levels():
    assert list(levels(["10", "5.0", "5", "007"]).cat.categories) == ["5", "007", "10"]

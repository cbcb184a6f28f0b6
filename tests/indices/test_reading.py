import json

import numpy as np
import pandas as pd
import pytest

import cpue_lib as cpue
from cpue_lib.data.indices.stored import yearly
from cpue_lib.results.results import result_files
from tests.indices.helpers import STOCK, YEARS, gathered, long_table, settings_for, warnings_of
from tests.support import command, project, study, survey

TABLE = long_table(A=YEARS, B=YEARS[5:])


def changed(row, **values):
    table = TABLE.astype(dict.fromkeys(values, object))
    table.loc[row, list(values)] = list(values.values())
    return table


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"catch": "n"}, "catch: a paper of many indices has no such key"),
        ({"combined": "none"}, "Did you mean 'combine'"),
        ({"species": None}, "species: this is required"),
        ({"template": "survey"}, "cannot compare finished indices"),
        ({"indices": [{"data": "a.csv", "results": "b.json"}]}, "indices.1: each entry needs exactly one"),
        ({"indices": [{"data": "a.csv", "seris": "x"}]}, "indices.1.seris: .*Did you mean 'series'"),
        ({"indices": [{"data": "a.csv", "se": "sd"}]}, "could be the standard error of the index or of its log"),
        ({"indices": None, "sweep": "out", "combine": "hierarchical"}, "cannot be combined"),
    ],
)
def test_a_slip_in_the_settings_is_named(tmp_path, keys, message):
    with pytest.raises(cpue.CpueError, match=message):
        settings_for(tmp_path, **keys)


def test_settings_survive_the_way_to_the_notebook():
    entries = ["a/results.json", "b.yaml", {"data": "c.csv", "se": "d.csv"}, {"data": "c.csv", "cv": 0.2}]
    settings = cpue.make_settings({"species": "Cod", "indices": entries})
    for given_only in (True, False):
        assert cpue.make_settings(settings.as_values(given_only)).indices == settings.indices
    assert [spec.is_wide for spec in settings.indices] == [False, False, True, False]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (changed(3, year=2003), "2003 is given twice for 'A', in rows 4, 5 of indices.csv"),
        (changed(3, index=-99), "row 5, column 'index': '-99' is below zero.*missing_values"),
        (changed(3, cv="12%"), "row 5, column 'cv': '12%' is not a number.*0.25 for 25%"),
        (changed(3, series=None), "the series has no name in row 5"),
        (changed(3, year=None), "the year is blank in row 5"),
        (TABLE.assign(cv=np.where(TABLE["series"] == "B", 23, 0.2)), "CVs of 'B'.*median of 23.*percentages"),
        (TABLE.drop(columns="series"), "given twice.*name the column of `series`"),
    ],
)
def test_a_faulty_table_is_refused_by_its_row(tmp_path, table, message):
    with pytest.raises(cpue.CpueError, match=message):
        gathered(tmp_path, table)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE, ""),
        (changed(3, index=0), "A is zero in 2004"),
        (changed(3, cv=None), "A has no CV above zero for 2004"),
        (changed(3, cv=25), "In 2004, the CV of A is over 3"),
        (changed(3, index=TABLE["index"][3] * 10), "In 2004, A differs more than 5-fold"),
        (TABLE.assign(cv=np.where(TABLE["series"] == "A", 0.2 * TABLE["index"], 0.2)), "The CVs of A rise and fall"),
        (TABLE.assign(cv=0.002), "mostly under 0.01"),
        (pd.concat([TABLE, TABLE[:20].assign(series="C", index=TABLE["index"][:20] * 7)]), "A and C are the same"),
    ],
)
def test_a_doubtful_table_is_warned_of(tmp_path, table, message):
    said = warnings_of(gathered(tmp_path, table))
    assert message in said and bool(said) == bool(message)


def test_each_kind_of_error_becomes_a_cv(tmp_path):
    table = TABLE.assign(sd=0.3 * TABLE["index"], log_sd=np.sqrt(np.log(1.09)), percent=30)
    for entry in ({"se": "sd", "se_scale": "index"}, {"se": "log_sd", "se_scale": "log"}, {"cv": "percent / 100"}):
        assert gathered(tmp_path, table, entry).series["B"].rows["cv"].to_numpy() == pytest.approx(0.3)


def test_jabbas_files_are_matched_by_year_and_name(tmp_path):
    values = TABLE.pivot(index="year", columns="series", values="index").rename_axis("Yr")
    errors = pd.DataFrame({"B": 0.3, "A": np.linspace(0.2, 0.1, 20)}, values.index)
    errors[::-1].to_csv(tmp_path / "se.csv")
    read = gathered(tmp_path, values.reset_index(), {"se": "se.csv"})
    assert read.series["A"].rows["cv"].to_numpy() == pytest.approx(np.sqrt(np.exp(errors["A"] ** 2) - 1).to_numpy())
    assert read.series["B"].rows["index"].to_dict() == pytest.approx(values["B"].dropna().to_dict())
    assert warnings_of(read) == ""
    errors.rename(columns={"A": "C"}).to_csv(tmp_path / "se.csv")
    with pytest.raises(cpue.CpueError, match=r"'se\.csv' has no column for A"):
        gathered(tmp_path, entry={"se": "se.csv"})


def test_rows_that_keep_leaves_out_are_counted_and_fleets_count_up(tmp_path):
    first = {"data": {"path": "indices.csv", "keep": "series == 'A'", "reason": "another stock"}}
    second = {"data": "indices.csv", "name": "Lab", "exports": {"fleet": 2, "month": 3}}
    read = gathered(tmp_path, TABLE, indices=[first, second], exports={"fleet": 2})
    assert [(name, one.fleet, one.month) for name, one in read.series.items()] == [
        ("A", 4, 7), ("Lab (A)", 2, 3), ("Lab (B)", 3, 3),
    ]  # fmt: skip
    assert "15 rows (another stock)" in read.notes[0].text
    with pytest.raises(cpue.CpueError, match=r"indices.2: two series are called 'A'"):
        gathered(tmp_path, indices=["indices.csv", "indices.csv"])


def test_a_results_file_gives_its_analyses_of_the_species(tmp_path):
    analyses = {"all": {}, "east": {"filters": ["area == 'East'"]}, "ling": {"species": "Ling"}}
    fitted = study(survey(), analyses=analyses, simulated=True, exports={"cv": "scaled"})
    (tmp_path / "results.json").write_bytes(result_files(fitted)["results.json"])
    read = gathered(tmp_path, indices=["results.json"])
    assert list(read.series) == ["Test Survey (all)", "Test Survey (east)"] and read.settings.simulated
    expected = fitted.analyses["east"].index[["index", "scaled_cv"]].to_numpy()
    assert read.series["Test Survey (east)"].rows.to_numpy() == pytest.approx(expected)
    assert "come from one survey in the same years" in warnings_of(read)
    other = gathered(tmp_path, indices=[{"results": "results.json", "analysis": "ling"}])
    assert "is an index of Ling, and this paper is about Cod" in warnings_of(other)
    with pytest.raises(cpue.CpueError, match=r"indices.1.results: .*Did you mean 'east'"):
        gathered(tmp_path, indices=[{"results": "results.json", "analysis": "eastt"}])


def test_steps_are_averaged_in_the_years_that_have_them_all():
    steps = [(2001, 1, 1.0), (2001, 2, 3.0), (2002, 1, 5.0), (2003, 1, 0.0), (2003, 2, 4.0)]
    rows = [{"year": year, "step": step, "index": value, "cv": 0.2 if value else None} for year, step, value in steps]
    independent = {"log_index": (np.log(1.04) * np.eye(4)).tolist()}
    independent |= {"years": [2001, 2001, 2002, 2003], "steps": [1, 2, 1, 2]}
    halves = {"per_year": 2, "unit": "half-year", "names": ["H1", "H2"]}
    series, partial = yearly({"index": rows, "covariance": independent, "time_step": halves})
    assert partial == [2002] and series.index.to_dict() == {2001: 2, 2003: 2}
    assert series.estimates["cv"].tolist() == pytest.approx([np.hypot(0.2, 0.6) / 4, 0.2])


@pytest.mark.slow
def test_a_parameter_file_is_fitted_only_if_its_results_are_out_of_date(tmp_path, monkeypatch):
    file, entries = project(tmp_path, survey()), ["cod.yaml", "indices.csv"]
    assert command("fit", file, "--out", tmp_path / "reports" / "cod") == 0
    stored = json.loads((tmp_path / "reports" / "cod" / "results.json").read_bytes())["analyses"]["main"]["index"]
    with monkeypatch.context() as patched:
        patched.setattr("cpue_lib.review.fitting.fit", lambda _: pytest.fail("it was fitted again"))
        read = gathered(tmp_path, long_table(A=STOCK.index), indices=entries)
    assert read.series["Test Survey"].values.tolist() == [row["index"] for row in stored]
    assert set(read.inputs) == {"cod.yaml", "sets.csv", "indices.csv"}
    project(tmp_path, survey().eval("catch = 2 * catch"))
    doubled = gathered(tmp_path, indices=entries).series["Test Survey"].values
    assert doubled.tolist() == pytest.approx([2 * row["index"] for row in stored])
    project(tmp_path, survey(), "effort: hoks")
    with pytest.raises(cpue.CpueError, match=r"indices.1.parameters: in 'cod.yaml': effort: .*'hooks'"):
        gathered(tmp_path, indices=entries)

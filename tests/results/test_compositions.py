"""Compositions and size classes, against sums done by hand."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import cpue_lib as cpue
from cpue_lib.errors import CpueError
from cpue_lib.results.exports import export_files
from cpue_lib.results.results import result_files
from cpue_lib.review.compositions import changes_in_mean
from tests.results.assessment_files import bam_compositions, numbers, stock_synthesis_compositions
from tests.support import command, composed, project, sample, study, survey, warnings_of

# In each year: two tows in a stratum of area 1, and three in one of area 6.
SETS = pd.DataFrame({
    "tow": range(10), "year": [2001] * 5 + [2002] * 5, "area": list("AABBB") * 2,
    "catch": [8, 0, 3, 5, 0, 4, 2, 0, 6, 1], "hours": [2, 1, 1, 1, 1] * 2,
})  # fmt: skip
FISH = pd.DataFrame(
    [(0, 5, "F", 1), (0, 25, "m", None), (2, 10, "Female", 0), (2, 19.9, "U", 9), (2, 99, "M", 2), (5, 12, "?", None),
     (8, 22, "?", None)],
    columns=["tow", "length", "sex", "age"],
)  # fmt: skip
LENGTHS = {"data": "fish", "join": "tow", "length": "length", "sex": "sex", "age": "age", "raise_to": "catch"}
KEYS = {
    "effort": "hours", "variables": {"area": {}}, "selection": "none", "terms": ["year"], "lengths": LENGTHS,
    "strata": {"areas": {"A": 1, "B": 6}},
    "compositions": {"lengths": {"from": 10, "to": 30, "by": 10}, "ages": {"from": 1, "to": 2}, "fish_per_set": 1.7},
}  # fmt: skip


def stored(fitted, name="main"):
    return json.loads(result_files(fitted)["results.json"])["analyses"][name]["compositions"]


def text_of(fitted, drawn=False):
    source = " ".join(cell.source for cell in composed(fitted, drawn)[0].cells if cell.cell_type == "markdown")
    return " ".join(re.sub(r"\[([^]]*)\]\([^)]*\)", r"\1", source).split())


def test_fish_are_raised_and_weighted_by_effort_and_stratum():
    found = stored(study(SETS, {"fish": FISH}, **KEYS))
    # A fish of tow 0 weighs 8/2/2 x 1/2 = 1, and one of tow 2 weighs 3/3/1 x 6/3 = 2.
    first = found["lengths"]["2001"]
    assert first["all"] == pytest.approx({"10": 5 / 8, "20": 1 / 8, "30": 2 / 8})
    assert first["female"] == pytest.approx({"10": 3 / 6, "20": 0, "30": 0})
    assert first["male"] == pytest.approx({"10": 0, "20": 1 / 6, "30": 2 / 6})
    assert [first[key] for key in ("n_sets", "n_fish", "input_n")] == [2, 5, 3]
    assert "female" not in found["lengths"]["2002"] and found["lengths"]["2002"]["input_n"] == 2
    # The one aged fish of tow 0 weighs twice as much.
    assert found["ages"]["2001"]["all"] == pytest.approx({"1": 4 / 8, "2": 4 / 8}) and list(found["ages"]) == ["2001"]


def test_a_row_with_a_count_is_that_many_fish():
    counted = study(
        SETS, {"fish": FISH.assign(n=[3, 1, 1, 2, 1, 1, 1])}, **KEYS | {"lengths": LENGTHS | {"count": "n"}}
    )
    single = study(SETS, {"fish": FISH.loc[[0, 0, 0, 1, 2, 3, 3, 4, 5, 6]]}, **KEYS)
    assert stored(counted)["lengths"]["2001"]["all"] == pytest.approx(stored(single)["lengths"]["2001"]["all"])


def test_the_blocks_are_read_as_the_assessment_models_read_them():
    files = export_files(study(SETS, {"fish": FISH}, **KEYS, exports={"fleet": 4, "month": 9}))
    bins, (first, second) = stock_synthesis_compositions(files["exports/stock_synthesis_lengths.dat"])
    assert bins == [10, 20, 30]
    assert [first[key] for key in ("year", "month", "fleet", "sex", "partition", "input_n")] == [2001, 9, 4, 3, 0, 3]
    np.testing.assert_allclose(first["shares"], [[1 / 2, 0, 0], [0, 1 / 6, 1 / 3]], rtol=1e-7)
    assert second["sex"] == 0
    np.testing.assert_allclose(second["shares"], [[1 / 13, 12 / 13, 0], [0, 0, 0]], rtol=1e-7)
    _, (aged,) = stock_synthesis_compositions(files["exports/stock_synthesis_ages.dat"], ages=True)
    assert [aged[key] for key in ("ageing", "low", "high", "input_n")] == [1, -1, -1, 3]
    years, sets, fish, shares = bam_compositions(files["exports/bam_lengths.dat"], 3)
    assert (years, sets, fish, shares[0].tolist()) == ([2001, 2002], [2, 2], [5, 2], [0.625, 0.125, 0.25])
    assert list(numbers(files["exports/stock_synthesis_units.dat"])) == [4, 0, 0, 0]
    for name, content in files.items():
        if not name.endswith(".csv"):
            assert b"Cod" in content and b"Test Survey" in content and b"main" not in content


def test_a_model_of_one_sex_and_an_index_of_weight():
    files = export_files(study(SETS, {"fish": FISH}, **KEYS, exports={"sexes": 1}, cpue_units="kg per hour"))
    _, rows = stock_synthesis_compositions(files["exports/stock_synthesis_lengths.dat"], sexes=1)
    assert rows[0]["sex"] == 0 and rows[0]["shares"].tolist() == [[0.625, 0.125, 0.25]]
    assert list(numbers(files["exports/stock_synthesis_units.dat"])) == [1, 1, 0, 0]


def test_the_paper_tells_caught_from_sampled_and_measured():
    fitted = study(SETS, {"fish": FISH}, **KEYS)
    first = cpue.tables.lengths(fitted.coverages[0]).data.iloc[0]
    assert first[["sets", "positive", "sampled", "collected", "measured"]].tolist() == [5, 3, 2, 16, 5]
    said = text_of(fitted, drawn=True)
    assert f"none was measured held {100 * 8 / 29:.1f}% of the catch" in said and "None was aged in 2002" in said


def test_a_size_class_takes_its_share_and_an_unmeasured_set_its_years():
    sets = sample(SETS, {"fish": FISH}, lengths=LENGTHS | {"size": "length < 20"}).sets
    usual = (8 / 2 + 3 * 2 / 3) / 11, 4 / 10
    np.testing.assert_allclose(sets["catch"], [4, 0, 2, 5 * usual[0], 0, 4, 2 * usual[1], 0, 0, usual[1]])


def test_a_year_with_no_fish_measured_has_no_index_of_a_size_class():
    found = sample(SETS, {"fish": FISH[:5]}, lengths=LENGTHS | {"size": "length < 20"})
    assert set(found.sets["year"]) == {2001} and "No fish was measured in 2002" in warnings_of(found)


def test_a_length_of_zero_is_of_no_size_class():
    fish = FISH.assign(length=FISH["length"].replace(5, 0))
    assert sample(SETS, {"fish": fish}, lengths=LENGTHS | {"size": "length < 20"}).sets["catch"][0] == 0


def test_a_weight_that_is_divided_by_numbers_is_warned_of():
    found = sample(SETS, {"fish": FISH}, lengths=LENGTHS | {"size": "length < 20"}, catch_units="kg")
    assert "The catch is a weight" in warnings_of(found)


def test_numbers_for_sexes_need_their_codes():
    fish = FISH.assign(sex=[2, 1, 2, 3, 1, 3, 3])
    with pytest.raises(CpueError, match=r"lengths.sex: 'sex' holds numbers"):
        study(SETS, {"fish": fish}, **KEYS)
    coded = study(SETS, {"fish": fish}, **KEYS | {"lengths": LENGTHS | {"sex_codes": {"female": 2, "male": 1}}})
    assert stored(coded) == stored(study(SETS, {"fish": FISH}, **KEYS))


def test_the_number_caught_may_be_in_the_catch_table():
    keys = KEYS | {
        "catch_table": {"data": "landed", "join": "tow"},
        "catch": "kg",
        "lengths": LENGTHS | {"raise_to": "n"},
    }
    landed = SETS[SETS["catch"] > 0].eval("kg = catch * 0.3").rename(columns={"catch": "n"})[["tow", "kg", "n"]]
    found = study(SETS.drop(columns="catch"), {"fish": FISH, "landed": landed}, **keys)
    assert stored(found) == stored(study(SETS, {"fish": FISH}, **KEYS))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"compositions": {"lengths": {"from": 10, "to": 25, "by": 10}}}, "End them at 20 or 30"),
        ({"lengths": None}, "compositions: these are made from a table of fish"),
        ({"lengths": LENGTHS | {"age": None}}, "compositions.ages: the fish have no ages"),
    ],
)
def test_faulty_settings_are_named(keys, message):
    with pytest.raises(CpueError, match=message):
        study(SETS, {"fish": FISH}, **KEYS | keys)


def test_the_fish_of_few_vessels_are_withheld_everywhere():
    sets = survey().eval("boat = station % 9")
    fish = sets.loc[sets.index.repeat(2 * (sets["catch"] > 0)), ["station", "year", "boat"]].reset_index(drop=True)
    fish = fish.assign(length=20 + fish.index % 17, sex=["F", "M"] * (len(fish) // 2), age=fish.index % 5)
    fish["age"] = fish["age"].mask((fish["year"] == 2002) & (fish["boat"] > 1))
    fish["sex"] = fish["sex"].mask((fish["year"] == 2003) & (fish["boat"] == 0), "U")
    fish = fish[(fish["year"] != 2004) | (fish["boat"] < 2)].drop(columns=["year", "boat"])
    keys = {"lengths": LENGTHS | {"join": "station"}, "compositions": KEYS["compositions"], "vessel": "boat"}
    fitted = study(sets, {"fish": fish}, **keys, template="fishery")
    found = stored(fitted)
    assert "2004" not in found["lengths"] and "2002" in found["lengths"] and not {"2002", "2004"} & set(found["ages"])
    assert "female" not in found["lengths"]["2003"] and "female" in found["lengths"]["2001"]
    _, rows = stock_synthesis_compositions(export_files(fitted)["exports/stock_synthesis_ages.dat"], ages=True)
    assert [row["year"] for row in rows] == list(map(int, found["ages"]))
    assert "The sexes are withheld for 2003" in text_of(fitted)


def test_a_marked_change_in_the_mean_is_found_and_chance_seldom_is():
    rng, years = np.random.default_rng(0), np.arange(2001, 2016)

    def changes(truth):
        return changes_in_mean(pd.DataFrame({"mean": rng.normal(truth, 2), "se": 2, "n_sets": 30}, years))

    level = [changes(np.full(15, 50)) for _ in range(100)]
    assert np.mean([bool(one.drift or one.low or one.high) for one in level]) < 0.1
    assert np.mean([changes(np.linspace(55, 43, 15)).drift is not None for _ in range(40)]) > 0.9
    assert np.mean([2008 in changes(50 - 14 * (years == 2008)).low for _ in range(40)]) > 0.9


def test_an_analysis_that_cannot_be_fitted_does_not_stop_the_others(tmp_path, capsys):
    file = project(tmp_path, survey(), "analyses: {giants: {catch: catch * 0}, all: {}}")
    assert command("fit", file, "--out", tmp_path / "out") == 1
    assert "the analysis 'giants' could not be fitted" in capsys.readouterr().err
    results = json.loads((tmp_path / "out" / "results.json").read_bytes())
    assert list(results["analyses"]) == ["all"] and "none of the 360 sets has a catch" in results["unfitted"]["giants"]
    fitted = cpue.fit(cpue.load(cpue.read_settings(file)))
    assert "The giants analysis has no index here" in text_of(fitted)
    # It keeps the fleet that it would have had.
    assert b"\n2001 7 2 " in export_files(fitted)["exports/stock_synthesis.dat"]

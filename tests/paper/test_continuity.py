import numpy as np
import pytest

import cpue_lib as cpue
from cpue_lib.errors import DataError
from cpue_lib.results.remarks import failure_messages
from cpue_lib.results.results import result_files
from tests.support import analysis, study, survey, warnings_of

SETS = survey(years=8)
OLD = SETS[SETS["year"] <= 2006]
KEYS = {"variables": {"area": {}, "depth": {"quantiles": 3}}, "selection": "none", "terms": ["area", "depth"]}


@pytest.fixture
def updated(tmp_path):
    (tmp_path / "old.json").write_bytes(result_files(study(OLD, **KEYS))["results.json"])
    return lambda sets, **keys: analysis(sets, **KEYS | keys, previous_results="old.json", base_dir=str(tmp_path))


@pytest.mark.parametrize(
    ("sets", "keys", "cause"),
    [
        (SETS, {}, "years"),
        (OLD, {"terms": ["area"], "variables": {"area": {}}}, "model"),
        (OLD.assign(catch=OLD["catch"] * np.where(OLD["year"] == 2003, 2, 1)), {}, "data"),
    ],
    ids=["years", "model", "data"],
)
def test_one_change_is_put_down_to_its_own_cause(updated, sets, keys, cause):
    table = updated(sets, **keys).continuity.table.dropna()
    assert table["difference"].abs().max() > 0.005
    np.testing.assert_allclose(table[cause], table["difference"], atol=1e-7)
    np.testing.assert_allclose(table[["previous", "current"]].mean(), 1)


def test_what_changed_is_named(updated):
    sets = SETS.sample(frac=1, random_state=0)
    sets.loc[sets.index[sets["year"] == 2002][0], "depth"] += 0.1
    said = cpue.Continuity(updated(sets, terms=["depth"], margins="equal"))
    assert "adds 2007 and 2008" in said.overlap
    assert "what the index averages over" in said.what_changed
    assert "lost area" in said.what_changed
    assert said.what_changed.endswith("have changed in 2002.")


def test_an_old_model_that_cannot_be_refitted_is_said_so(updated):
    one = updated(SETS.drop(columns="depth"), variables={"area": {}}, terms=["area"])
    said = cpue.Continuity(one)
    assert "could not be fitted again: its variables could not be made from today’s data." in said.causes
    assert "there is no column 'depth'" in failure_messages(one)[0]
    assert "model" not in said.table().data


def test_results_of_another_series_are_refused(updated):
    with pytest.raises(DataError, match=r"previous_results: .* no year with a catch in common"):
        updated(SETS.assign(year=SETS["year"] + 10))


def test_a_year_that_falls_to_zero_is_named(updated):
    said = cpue.Continuity(updated(OLD.assign(catch=OLD["catch"] * (OLD["year"] != 2003))))
    assert said.overlap.endswith("the index for 2003 was above zero, and is now zero.")


def test_a_change_of_units_is_said_and_is_no_change_of_data(updated):
    said = cpue.Continuity(updated(OLD, per=10))
    assert "averages 10.0 times the previous one" in said.overlap
    assert said.what_changed.endswith("are unchanged.")


def test_a_new_formula_for_a_variable_is_a_change_of_model(tmp_path):
    keys = KEYS | {"variables": {"area": {}, "depth": {"from": "x", "type": "continuous"}}, "base_dir": str(tmp_path)}
    (tmp_path / "old.json").write_bytes(result_files(study(OLD, **keys, columns={"x": "depth"}))["results.json"])
    said = cpue.Continuity(analysis(OLD, **keys, columns={"x": "log(depth)"}, previous_results="old.json"))
    assert said.what_changed.endswith("are unchanged.")


def test_results_of_another_species_are_warned_of(updated):
    one = updated(OLD, species="Hake")
    assert "are for another species, or another name for it: Cod." in warnings_of(one.sample)
    assert "differ in the species." in cpue.Continuity(one).what_changed


def test_a_new_analysis_is_left_uncompared(tmp_path):
    keys = KEYS | {"base_dir": str(tmp_path)}
    (tmp_path / "old.json").write_bytes(result_files(study(OLD, **keys, analyses={"a": {}, "b": {}}))["results.json"])
    now = study(SETS, **keys, analyses={"a": {}, "c": {}}, previous_results="old.json").analyses
    assert now["a"].continuity
    assert now["c"].continuity is None
    assert "none called c" in warnings_of(now["c"].sample)


@pytest.mark.parametrize("keys", [{"effort": "hooks"}, {"catch": "catch ** 2"}, {"filters": ["station % 5 > 0"]}])
def test_a_change_of_catch_effort_or_filter_is_the_analysts_choice_and_not_one_of_data(updated, keys):
    one = updated(OLD, **keys)
    table = one.continuity.table
    assert table["difference"].abs().max() > 0.005
    np.testing.assert_allclose(table["choices"], table["difference"], atol=1e-7)
    assert cpue.Continuity(one).what_changed.endswith("The records of past years are unchanged.")
    assert "0.0% for changes in past years’ data" in cpue.Continuity(one).causes


def test_a_revised_record_is_told_from_a_new_filter(updated):
    revised = OLD.assign(catch=OLD["catch"] * np.where(OLD["year"] == 2003, 2, 1))
    both = updated(revised, filters=["station % 5 > 0"])
    np.testing.assert_allclose(
        both.continuity.table["data"], updated(revised).continuity.table["difference"], atol=1e-7
    )
    assert cpue.Continuity(both).what_changed.endswith("have changed in 2003.")
    renamed = cpue.Continuity(updated(revised.rename(columns={"catch": "fish"}), catch="fish"))
    assert renamed.causes.endswith("includes any change in past data.")


def test_a_dropped_variable_that_set_the_range_is_no_change_of_data(tmp_path):
    sets = OLD.assign(bait=np.where((OLD["catch"] == 0) & (OLD["station"] % 4 == 0), "none", OLD["bait"]))
    keys = {"variables": {"area": {}, "bait": {}}, "base_dir": str(tmp_path)}
    (tmp_path / "old.json").write_bytes(result_files(study(sets, **keys))["results.json"])
    one = analysis(sets, **keys, previous_results="old.json")
    assert one.result.species_range.outside
    assert "bait" not in one.result.terms["binomial"]
    np.testing.assert_allclose(one.continuity.table[["data", "years", "model"]], 0, atol=1e-7)

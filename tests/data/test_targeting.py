import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import cpue_lib as cpue
from cpue_lib.errors import CpueError
from cpue_lib.paper.sections import targeting
from cpue_lib.results.results import result_files
from cpue_lib.review.diagnostics.refits import retrospective_refits
from tests.support import PARAMETERS, analysis, sample, study

TRIPS = pd.read_csv(PARAMETERS / "data" / "grouper_logbook_trips.csv")
ROWS = pd.read_csv(PARAMETERS / "data" / "grouper_logbook_landings.csv")
CATCHES = ROWS.pivot(index="trip", columns="species", values="pounds").reindex(TRIPS["trip"]).fillna(0)
WIDE = TRIPS.join(CATCHES, on="trip")
BY_COLUMNS = {"catch": "red grouper", "targeting": {"species": list(CATCHES)}}
BY_ROWS = {"catch": "pounds", "catch_table": {"data": "rows", "join": "trip", "keep": "kind == 'red grouper'"}}


@pytest.mark.parametrize("positives", [False, True])
def test_columns_and_a_catch_table_keep_the_trips_that_a_plain_logistic_regression_does(positives):
    present, others = WIDE["red grouper"] > 0, (WIDE[CATCHES.columns.drop(["red grouper", "wahoo"])] > 0).astype(float)
    fit = sm.Logit(present, sm.add_constant(others)).fit(disp=False)
    chance = fit.predict().round(9)
    threshold = min(sorted(set(chance), reverse=True), key=lambda cut: abs((chance >= cut).sum() - present.sum()))
    kept = (chance >= threshold) | (present & positives)
    rows, spec = {"rows": ROWS.rename(columns={"species": "kind"})}, {"keep_positives": positives}
    for found in (
        sample(WIDE, catch="red grouper", targeting=BY_COLUMNS["targeting"] | spec),
        sample(TRIPS, rows, **BY_ROWS, species_column="kind", targeting=spec),
    ):
        assert found.sets["row"].tolist() == (np.flatnonzero(kept) + 1).tolist()
        np.testing.assert_allclose(found.choice.species["estimate"][others.columns], fit.params[1:], rtol=1e-6)
        assert found.ledger.n_left_out == (~kept).sum()


def test_of_two_thresholds_equally_near_the_higher_is_taken_and_blanks_are_counted():
    sets = {
        "year": 2001,
        "a": [1] * 3 + [0] * 5 + [None],
        "b": [0] * 3 + [1] * 2 + [0] * 4,
        "catch": [1, 1, 0, 1, 0, 1, 0, 0, 0],
    }
    found = sample(sets, targeting={"species": ["a", "b"]})
    assert (len(found.sets), found.choice.threshold) == (3, pytest.approx(2 / 3))
    assert "1 blank for other species counted as absent" in " ".join(note.text for note in found.notes)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"targeting": {}}, "targeting.species: without a `catch_table`"),
        ({"targeting": {"species": ["gagg"]}}, "targeting.species: there is no column 'gagg'.*'gag'"),
        ({"targeting": {"species": ["wahoo"]}}, "targeting: no other species is in 1% of the sets"),
        ({"filters": ["`red grouper` > 0"]}, "targeting: every set caught the species"),
    ],
)
def test_a_choice_that_cannot_be_made_is_refused(keys, message):
    with pytest.raises(CpueError, match=message):
        sample(WIDE, **BY_COLUMNS | keys)


def test_the_choice_is_made_afresh_for_a_peel_and_is_no_change_of_data_in_the_update(tmp_path):
    keys = BY_COLUMNS | {"base_dir": str(tmp_path)}
    old = study(WIDE[WIDE["year"] < 2024], **keys)
    (tmp_path / "old.json").write_bytes(result_files(old)["results.json"])
    one = analysis(WIDE, **keys, previous_results="old.json", diagnostics="retrospective", bootstrap={"replicates": 20})
    peel = retrospective_refits(one).series[2023].dropna()
    np.testing.assert_allclose(peel / peel.mean(), old.analyses["main"].index["scaled"])
    np.testing.assert_allclose(one.continuity.table[["data", "choices", "model"]].dropna(), 0, atol=1e-7)
    assert cpue.Continuity(one).what_changed.endswith("are unchanged.")


def test_a_species_or_year_of_few_vessels_is_withheld():
    sets = WIDE.assign(secret=(WIDE["vessel"] == "HL4100") * 1)
    sets.loc[(sets["year"] == 2012) & (sets["red grouper"] > 0), "vessel"] = "HL4113"
    keys = {"targeting": {"species": [*CATCHES, "secret"]}, "template": "fishery", "vessel": "vessel"}
    whole = study(sets, **BY_COLUMNS | keys)
    coefficients = json.loads(result_files(whole)["results.json"])["analyses"]["main"]["targeting"]["coefficients"]
    assert set(whole.analyses["main"].sample.choice.species.index) - set(coefficients) == {"secret"}
    (species, _), (_, table), _ = (finding.exhibits for finding in targeting.findings(whole.analyses["main"]))
    assert "Secret" not in [label.get_text() for label in species.figure.axes[0].get_yticklabels()]
    withheld = set(range(2010, 2025)) - set(table.data["year"])
    assert 2012 in withheld
    assert len(withheld) == 2


def test_the_share_kept_is_given_for_the_first_and_last_years():
    fitted = analysis(WIDE, **BY_COLUMNS)
    kept, every = (own.groupby("year").size() for own in (fitted.sets, TRIPS))
    size = len(every) // 3
    early, late = (kept[part].sum() / every[part].sum() for part in (every.index[:size], every.index[-size:]))
    assert f"share kept went from {early:.0%} to {late:.0%}" in " ".join(
        one.text.plain for one in targeting.findings(fitted)
    )

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cpue_lib as cpue
from cpue_lib.data.geography import coast, geometry
from cpue_lib.results.compositions import compositions_of
from parameters.simulate import seabass_trawl
from parameters.simulate.__main__ import write_all
from tests.support import EXAMPLES, PARAMETERS, example, warnings_of

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_recovers_its_truth(name):
    truths = pd.read_csv(PARAMETERS / "data" / f"{name}_truth.csv")
    for label, analysis in example(name).analyses.items():
        truth = truths[truths["analysis"] == label] if "analysis" in truths else truths
        index = analysis.index.merge(truth, on="year", suffixes=("", "_true"), validate="one_to_one")
        assert len(index) == len(truth)
        errors = np.log(index["index"] / index["index_true"]) / np.sqrt(np.log1p(index["cv"] ** 2))
        assert (errors**2).sum() < stats.chi2.ppf(0.99, len(index))
        assert (~index["index_true"].between(index["lcl"], index["ucl"])).sum() <= stats.binom.ppf(
            0.99, len(index), 0.05
        )
        assert warnings_of(analysis.sample) == ""


def test_the_example_with_smooths_follows_its_stock():
    index = example("seabass_smooths").analyses["main"].index.set_index("year")
    truth = pd.read_csv(PARAMETERS / "data" / "seabass_trawl_truth.csv", index_col="year")["index"][index.index]
    assert ((np.log(index["index"] / truth) / index["cv"]) ** 2).sum() < stats.chi2.ppf(0.99, len(truth))


def test_the_script_makes_the_shipped_data(tmp_path):
    write_all(tmp_path)
    made = list(tmp_path.iterdir())
    assert len(made) > 15
    for path in made:
        shipped = PARAMETERS / "data" / path.name
        pd.testing.assert_frame_equal(pd.read_csv(path), pd.read_csv(shipped), rtol=1e-5)


@pytest.mark.parametrize("name", ["vermilion_video", "grouper_logbook"])
def test_the_reef_examples_follow_their_stocks(name):
    analysis, truth = example(name).analyses["main"], pd.read_csv(PARAMETERS / "data" / f"{name}_truth.csv")["index"]
    errors = np.log(analysis.index["scaled"] / (truth / truth.mean())) / analysis.index["scaled_cv"]
    assert (errors**2).sum() < stats.chi2.ppf(0.99, len(truth) - 1)
    assert analysis.index["index"].mean() == pytest.approx(truth.mean(), rel=0.1)
    assert warnings_of(analysis.sample) == ""


def test_the_trawl_example_follows_its_stock():
    analysis = example("seabass_trawl").analyses["main"]
    index, truth = analysis.index, pd.read_csv(PARAMETERS / "data" / "seabass_trawl_truth.csv")
    errors = np.log(index["scaled"] / (truth["total"] / truth["total"].mean())) / index["scaled_cv"]
    assert (errors**2).sum() < stats.chi2.ppf(0.99, len(truth) - 1)
    whole = ~index["year"].isin(seabass_trawl.CUT_SHORT)
    assert index["total"][whole].mean() == pytest.approx(truth["total"][whole].mean(), rel=0.1)
    # Ground that was missed must show as doubt: a little between surveys of it, and more the longer ago the last was.
    cv = index.set_index("year")["cv"]
    assert cv[2019] > max(cv[2018], cv[2020])
    assert cv[2024] > cv[2023] > cv.drop([2023, 2024]).max()
    said, north = cpue.describe(analysis), 111 * (truth["latitude"].iloc[-1] - truth["latitude"].iloc[0])
    # The shelf runs to the northeast, so the way along it is longer than the way north.
    assert 0.7 * north < float(said.shift_km.removesuffix(" km")) < 1.5 * north and "north" in said.stock_shift
    assert "In 2024 the tows fell more than usual on what was then the poorer ground" in said.against_nominal
    assert said.last_total.endswith(" kg")
    assert warnings_of(analysis.sample) == ""


def test_the_trawl_example_is_at_sea():
    places = pd.concat(pd.read_csv(PARAMETERS / "data" / f"seabass_trawl_{name}.csv") for name in ("tows", "cells"))
    shores = [ring for _, ring in coast.outlines((-80, -73, 32, 39), "h")]
    assert not geometry.inside(places["longitude"].to_numpy(), places["latitude"].to_numpy(), shores).any()


def test_the_size_classes_and_ages_follow_their_stock():
    study, truth = example("croaker_trawl"), pd.read_csv(PARAMETERS / "data" / "croaker_trawl_truth.csv")
    for name, analysis in study.analyses.items():
        errors = np.log(analysis.index["scaled"] / (truth[name] / truth[name].mean())) / analysis.index["scaled_cv"]
        assert (errors**2).sum() < stats.chi2.ppf(0.99, len(truth) - 1)
        assert analysis.index["index"].mean() == pytest.approx(truth[name].mean(), rel=0.1)
        assert warnings_of(analysis.sample) == ""
    ages = compositions_of(study.analyses["young"])["ages"].composition.yearly
    assert (((ages["mean"].to_numpy() - truth["mean_age"]) / ages["se"].to_numpy()) ** 2).sum() < stats.chi2.ppf(
        0.99, 13
    )


def test_the_quarterly_example_follows_its_stock():
    analysis = example("menhaden_gillnet").analyses["main"]
    truth = pd.read_csv(PARAMETERS / "data" / "menhaden_gillnet_truth.csv")
    index = analysis.index.merge(truth, on=["year", "step"], suffixes=("", "_true"), validate="one_to_one")
    assert len(index) == len(truth) == 47
    assert ((np.log(index["index"] / index["index_true"]) / index["cv"]) ** 2).sum() < stats.chi2.ppf(0.99, 47)
    assert warnings_of(analysis.sample) == ""

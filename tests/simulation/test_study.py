import pandas as pd
import pytest

from tests.simulation.study import PREDICTED, replicate

pytestmark = pytest.mark.slow


def test_a_short_run_tells_an_index_that_follows_the_stock_from_one_that_does_not():
    methods = {"typical": {}, "predicted": PREDICTED}
    table = pd.DataFrame([row for seed in range(20) for row in replicate("depth_optimum", methods, seed)])
    typical, predicted = (table[table["method"] == method] for method in methods)
    assert typical["bias"].mean() > 2
    assert all("averaging" in names for names in typical["attention"])
    assert abs(predicted["bias"].mean()) < 0.5
    assert predicted["covered"].mean() > 0.9

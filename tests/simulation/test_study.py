import pandas as pd

from tests.simulation.study import SCENARIOS, replicate, summarize


def test_a_short_run_tells_the_standardized_index_from_the_nominal():
    world, methods = SCENARIOS["Sampling drifts between areas"]
    table = pd.concat(
        [replicate(world, {"defaults": methods["defaults"]}, seed)[0] for seed in range(30)], ignore_index=True
    )
    ours, nominal, _, coverage, fits = (float(text.split()[0]) for text in summarize(table))
    assert ours < 5 < 12 < nominal
    assert coverage > 90
    assert fits == 30

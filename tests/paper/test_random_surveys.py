"""Any small survey, under any valid settings, gives a sound paper or a clear refusal."""

import re

import numpy as np
import pytest

import cpue_lib as cpue
from cpue_lib.review.checks import checks_of
from tests.snapshots.papers import lines_of
from tests.support import study, survey

FAMILIES = ["delta_lognormal", "delta_gamma", "tweedie", "poisson", "negative_binomial", "zero_inflated_poisson"]
DEPTHS = [{"quantiles": 3}, {"breaks": [70], "units": "m"}, {"type": "continuous"}, {"type": "spline", "df": 3}]
# Python's own notation, the marks of a passage, and a word or mark that an empty phrase left behind.
UNSOUND = re.compile(
    r"\b(nan|inf|None|True|False|Traceback)\b(?! of| was)|Error\b|np\.|"
    r"[\ufdd0-\ufdef]|\{\{|\{%|\(\)|\w  +\w| [,.;](?: |$)"
)


def drawn(seed):
    """A thin survey, perhaps with gaps, blanks and huge catches, and settings for it."""
    rng = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    sets = survey(seed, years=one_of(2, 3, 5, 8, 12), per_year=one_of(12, 20, 40))
    size, year = len(sets), sets["year"] - 2001
    sets["catch"] *= (rng.random(size) < one_of(0.4, 1, 1)) * np.where(rng.random(size) < one_of(0, 0.02), 200, 1)
    sets["catch"] = sets["catch"] * (year != one_of(1, -1, -1, -1)) + (year == one_of(0, -1, -1, -1))
    sets = sets.assign(boat=rng.integers(1, 8, size), depth=sets["depth"].mask(rng.random(size) < one_of(0, 0, 0.1)))
    sets = sets.assign(**one_of({}, {"latitude": rng.uniform(26, 28, size), "longitude": rng.uniform(-86, -84, size)}))
    sets = sets[(year != one_of(3, -1)) & ((sets["area"] != "West") | (year != one_of(0, 2, -1)))]
    variables = {"area": {}} | one_of({}, {"depth": one_of(*DEPTHS)}) | one_of({}, {}, {"bait": {}})
    keys = {"family": one_of(FAMILIES[0], FAMILIES[0], *FAMILIES)}
    forward = [] if keys["family"].startswith("zero") else [{"selection": "forward", "interactions": ["year*area"]}]
    keys |= one_of(
        {},
        {"selection": "aic"},
        {"selection": "none", "terms": list(variables)},
        {"estimation": "likelihood"},
        *forward,
    )
    keys |= one_of({}, {}, {"margins": "predicted"}, {"strata": {"areas": {"East": 1, "North": 2, "West": 7}}})
    keys |= one_of({}, {"effort": "hooks", "per": 100}) | one_of({}, {}, {"template": "fishery", "vessel": "boat"})
    keys |= one_of(
        {}, {}, {}, {"diagnostics": "all"}, {"compare_families": ["tweedie"]}, {"bootstrap": {"replicates": 20}}
    )
    keys |= one_of({}, {}, {}, {"analyses": {"all": {}, "long": {"filters": "hooks > 85"}}})
    return sets, keys | {"variables": variables | one_of({}, {}, {}, {"boat": {"type": "random"}})}


def gives_a_paper(seed):
    sets, keys = drawn(seed)
    try:
        fitted = study(sets, **keys)
    except cpue.CpueError as refusal:
        assert refusal.kind not in ("", "no_maximum"), refusal
        return False
    lines = lines_of(fitted)
    assert [line for line in lines[: lines.index("## live values")] if " | " not in line and UNSOUND.search(line)] == []
    for analysis in fitted.analyses.values():
        assert [failure for failure in analysis.failures.values() if not failure.expected] == []
        assert all(check.remedy is None or check.status == "attention" for check in checks_of(analysis).values())
    return True


@pytest.mark.parametrize("seeds", [range(8), pytest.param(range(8, 68), marks=pytest.mark.slow)], ids=["few", "many"])
def test_a_random_survey_gives_a_sound_paper(seeds):
    assert np.mean([gives_a_paper(seed) for seed in seeds]) > 0.8

"""The papers that have a snapshot: the examples, and a grid of settings on small simulated surveys."""

from functools import partial

import numpy as np

import cpue_lib as cpue
from tests.support import PARAMETERS, ROOT, drifting, sets_with, study, survey

EXAMPLES = [
    path.stem
    for path in sorted(PARAMETERS.glob("*.yaml"))
    if "sweep" not in path.stem and "\nindices:" not in path.read_text("utf-8")
]
RELEASE = ROOT / "tests" / "released" / "9ae1aa2"
FACTORS = {"area": {}, "depth": {"breaks": [50, 100], "units": "m"}, "bait": {}}
CURVES = {"area": {}, "depth": {"type": "spline", "df": 3, "units": "m"}, "hooks": {"type": "continuous"}}
SMOOTHS = {
    "area": {},
    "depth": {"type": "smooth", "by": "area", "units": "m"},
    "day": {"type": "smooth", "from": "station * 7 % 365 + 1", "cyclic": [0.5, 366.5]},
    "place": {"type": "smooth", "from": ["longitude", "latitude"], "k": 12},
}
BOATS = FACTORS | {"boat": {"type": "random"}}
STRATA = {"areas": {"East": 1, "North": 2, "West": 7}}
FORWARD = {"selection": "forward", "interactions": ["year*area", "area*bait"]}
FLEET = {"template": "fishery", "vessel": "boat"}
PERIODS = {"early": {"filters": "year < 2005"}, "late": {"filters": "year >= 2005"}}


def plain():
    sets, rng = survey(years=8, per_year=50), np.random.default_rng(5)
    return sets.assign(boat=rng.integers(1, 9, len(sets)), trip=sets["station"] // 5)


def placed():
    sets, rng = plain(), np.random.default_rng(6)
    return sets.assign(latitude=rng.uniform(26, 28, len(sets)), longitude=rng.uniform(-86, -84, len(sets)))


def gappy():
    """A missing year, a year of no catch, a year of all catches, an area missed, and blanks."""
    sets = survey(3, years=12, per_year=30).query("year != 2003 and (area != 'West' or year not in (2006, 2012))")
    sets["catch"] = (sets["catch"] + (sets["year"] == 2008)) * (sets["year"] != 2005)
    return sets.assign(bait=sets["bait"].mask(sets.index % 17 == 0), boat=sets.index % 7 * (sets["year"] != 2010))


def seasons():
    sets = gappy()
    return sets.assign(year=[f"{year}/{year + 1 - 2000:02}" for year in sets["year"]])


def turning():
    logs = np.array([0, -0.3, -0.6, -0.9, -1.2, -1.5, -1.1, -0.7, -0.3, 0.6])
    return sets_with(extra=lambda sets: logs[sets["year"] - 2001], rich=drifting, per_year=80)


def faulty():
    """Areas with trends of their own, skewed catches, and effort that drifts."""
    sets = sets_with(
        effect=lambda sets: 3 * sets["t"], noise=lambda rng, size: np.log(rng.gamma(0.4, 1, size)), per_year=80
    )
    return sets.assign(hooks=1 + 2 * sets["t"] + sets["boat"] / 50, gear=np.where(sets.index > 390, "New", "Old"))


GRID = {
    "year_alone": (plain, {"variables": {}}),
    "backward": (plain, {"effort": "hooks", "per": 100, "cpue_units": "fish per 100 hooks", "trip": "trip"}),
    "forward": (plain, FORWARD | {"year_first": False, "variance": "goodman", "limit_multiplier": 1.645}),
    "forward_aic": (plain, FORWARD | {"random_selection": "aic", "binomial_rows": "cells", "always": ["bait"]}),
    "mixed": (plain, {"selection": "none", "terms": ["year*area", "depth"], "lo_df": "containment"}),
    "by_year": (plain, {"binomial_dispersion": "by_year", "variance": "correlated", "binomial_rows": "final_cells"}),
    "strata": (plain, {"strata": STRATA, "margins": "area", "back_transform": "half_variance"}),
    "predicted": (plain, {"variables": CURVES, "strata": STRATA, "margins": "predicted", "at": {"hooks": 200}}),
    "gamma_bic": (plain, {"family": "delta_gamma", "selection": "bic", "compare_families": ["tweedie", "poisson"]}),
    "poisson": (plain, {"family": "poisson", "effort": "hooks", "per": 100, "diagnostics": ["residuals"]}),
    "negative_binomial": (plain, {"family": "negative_binomial", "variables": BOATS, "selection": "forward"}),
    "tweedie": (plain, {"family": "tweedie", "estimation": "likelihood", "variables": BOATS, "margins": "predicted"}),
    "zero_inflated": (plain, {"family": "zero_inflated_poisson", "variables": {"area": {}}, "selection": "aic"}),
    "bootstrap": (plain, {"bootstrap": {"replicates": 20, "cluster": "trip", "report": "instead"}}),
    "diagnostics": (placed, {"diagnostics": "all", "vessel": "boat", "variables": CURVES}),
    "smooths": (placed, {"variables": SMOOTHS, "selection": "forward", "always": ["day"], "diagnostics": "influence"}),
    "spatial": (placed, {"spatial": {"knots": 30}, "variables": {}, "family": "tweedie", "diagnostics": "finer_mesh"}),
    "confidential": (placed, FLEET | {"diagnostics": "all", "filters": [{"keep": "hooks > 80", "reason": "short"}]}),
    "gaps": (gappy, {"always": ["bait"], "diagnostics": ["steps", "retrospective"]}),
    "confidential_gaps": (gappy, FLEET),
    "fishing_years": (seasons, {"diagnostics": ["retrospective", "influence"]}),
    "periods": (plain, {"analyses": PERIODS}),
    "families": (plain, {"analyses": {"usual": {}, "counts": {"family": "negative_binomial", "alpha": 0.2}}}),
    "species": (plain, {"analyses": {"cod": {}, "ling": {"species": "Ling *sp.*", "catch": "catch * boat"}}}),
    "turning": (turning, {"variables": {"area": {}}}),
    "faults": (faulty, {"variables": {"area": {}, "gear": {}}, "effort": "hooks"}),
}  # fmt: skip


def _of_file(path, **overrides):
    return cpue.fit(cpue.load(cpue.read_settings(path, {"date": "1 March 2026", **overrides})))


def _of_grid(name):
    sets, keys = GRID[name]
    return study(sets(), **{"date": "1 March 2026", "variables": FACTORS} | keys)


CASES = {
    **{name: partial(_of_file, PARAMETERS / f"{name}.yaml") for name in EXAMPLES},
    **{name: partial(_of_grid, name) for name in GRID},
    "annual_update": partial(_of_file, RELEASE / "cod.yaml", previous_results="results.json", filters=[], alpha=0.9),
}

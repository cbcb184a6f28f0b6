"""Each area's own trend, from its observed over expected CPUE in each year. A year with no catch counts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from cpue_lib.model.analysis import Fit
from cpue_lib.model.fitting import glm
from cpue_lib.model.fitting.design import Design
from cpue_lib.model.fitting.families import Poisson
from cpue_lib.model.fitting.rows import Rows
from cpue_lib.review.diagnostics.predictive import Predictive
from cpue_lib.settings.terms import Term, terms_named

LEAST_YEARS, LEAST_POSITIVE = 4, 5


@dataclass(frozen=True, repr=False, eq=False)
class AreaTrends:
    """`ratios` are by year and area. `drifts` has each area's `drift` a year from the common trend, and its `se`.

    Both are on the log scale. `p` is that of the test that no area drifts.
    """

    ratios: pd.DataFrame
    drifts: pd.DataFrame
    p: float


def trends_by_area(fit: Fit, area: pd.Series, name: str = "", among: np.ndarray | None = None) -> AreaTrends | None:
    """None with fewer than two areas that can have a trend. The interaction of year and `name` is not expected."""
    problem = fit.problem
    model = Predictive.of(fit, problem, without=[Term(("year", name))])
    used = model.known & fit.species_range.keep & area.notna().to_numpy() & (True if among is None else among)
    areas, years = pd.Categorical(area.array), problem.variables["year"].array
    shape = len(years.categories), len(areas.categories)
    cell = np.ravel_multi_index((years.codes[used], areas.codes[used]), shape)
    n, positive, observed, expected, variance = (
        np.bincount(cell, values[used], shape[0] * shape[1]).reshape(shape)
        for values in (used, problem.cpue > 0, problem.cpue, model.mean(), model.variance())
    )
    kept = (n > 0) & ((n > 0).sum(axis=0) >= LEAST_YEARS) & (positive.sum(axis=0) >= LEAST_POSITIVE)
    kept &= (positive * kept).any(axis=1, keepdims=True)
    if kept.any(axis=0).sum() < 2:
        return None
    year, place = np.nonzero(kept)
    observed, expected = observed[kept], expected[kept]
    cells = pd.DataFrame(
        {
            "year": pd.Categorical.from_codes(year, dtype=years.dtype),
            "area": pd.Categorical.from_codes(place, dtype=areas.dtype),
            "time": years.categories.to_numpy(dtype=float)[year],
        }
    )
    # Weighted so that each ratio has the variance that the model gives it.
    rows, family = Rows.of(cells, observed / expected, expected**2 / variance[kept]), Poisson()
    common, separate = (Design.of(cells, terms_named(["year", "area", *extra])) for extra in ([], ["area*time"]))
    df, extra = len(cells) - separate.rank, separate.rank - common.rank
    if df < 1 or extra < len(separate.codings["area"].levels) - 1:
        return None
    beta = glm.score(separate, rows, family)[0]
    before, after = common.matrix.times(glm.score(common, rows, family)[0]), separate.matrix.times(beta)
    working, residuals = family.working(rows, after)
    # The areas may differ from year to year by more than their sets do, and that is no trend.
    dispersion = max(float(working @ residuals**2) / df, 1)
    gain = max(family.deviance(rows, before) - family.deviance(rows, after), 0)
    levels = list(separate.codings["area"].levels)
    shares = np.bincount(place, observed)[np.unique(place)]
    L = (np.eye(len(levels)) - shares / shares.sum())[:, 1:] / separate.codings["time"].scale
    covariance = dispersion * np.linalg.pinv(separate.matrix.gram(working), hermitian=True)[-extra:, -extra:]
    drifts = pd.DataFrame({"drift": L @ beta[-extra:], "se": np.sqrt(np.diag(L @ covariance @ L.T))}, levels)
    # A model can overpredict everywhere, as the lognormal does of a short upper tail; that is no area's own trend.
    ratios = np.full(shape, np.nan)
    ratios[kept] = rows.y * np.bincount(year, expected)[year] / np.bincount(year, observed)[year]
    table = pd.DataFrame(ratios[np.ix_(np.unique(year), np.unique(place))], years.categories[np.unique(year)], levels)
    return AreaTrends(table / table.mean(), drifts, float(fdtrc(extra, df, gain / extra / dispersion)))

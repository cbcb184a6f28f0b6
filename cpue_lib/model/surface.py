"""What a model with fields predicts in each cell and year, and where that puts the stock."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cpue_lib.model.analysis import Result, sure_years
from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.model.index.domain import places_of
from cpue_lib.model.index.predicted import Means
from cpue_lib.model.terms.field import Field, FieldKind


@dataclass(frozen=True, repr=False, eq=False)
class Surface:
    """Each frame has a row for each cell of the domain. `density` and the `error` of its log have a column a year.

    `lasting` has each part's lasting field, and `trend` what its trend field adds from the first year to the last.
    `shifts` has, by year, the centre of gravity in `x` and `y`, the log of the effective share of the domain as
    `log_share`, and the standard error of each.
    """

    density: pd.DataFrame
    error: pd.DataFrame
    lasting: pd.DataFrame
    trend: pd.DataFrame
    shifts: pd.DataFrame


def surface_of(result: Result, coordinates: np.ndarray) -> Surface:
    """Predict at the conditional modes of the fields. The cells' `coordinates` set the units of the centre."""
    problem, cells = result.problem, pd.RangeIndex(len(coordinates))
    every_year = places_of(problem, result.models, result.species_range)
    cell_of_row = problem.domain.cell if problem.domain else None
    if cell_of_row is not None:
        every_year = replace(every_year, frame=every_year.frame.set_axis(cell_of_row[every_year.frame.index]))
    frame, means = every_year.frame, Means(result.models, every_year.frame) if every_year.year is None else None
    sure = dict(zip(problem.years, sure_years(problem, result.certain_years), strict=True))

    def in_year(year: int) -> pd.DataFrame:
        return frame.assign(year=pd.Series(year, frame.index, dtype=problem.variables["year"].dtype))

    density, error, shifts = {}, {}, {}
    for year in result.index["year"][result.index["index"] > 0]:
        places = every_year.of(year)
        frame, points = places.frame, coordinates[places.frame.index]
        means = means if means and every_year.year is None else Means(result.models, frame)
        p, extra, mean = means.of(year, sure[year])
        shares = places.weights * mean / (places.weights @ mean)
        centre, crowding = shares @ points, shares @ mean
        # The derivatives of the three summaries in each cell's log density.
        slopes = np.vstack([(shares[:, None] * (points - centre)).T, 2 * shares * (1 - mean / crowding)])
        by_cell, summed = np.zeros(len(frame)), np.zeros(3)
        of_year = in_year(year)
        for model in result.models:
            if model.part == "binomial" and sure[year]:
                continue
            factor = 1 - p if model.part == "binomial" else np.ones(len(p))
            each, together = _variances(
                model, of_year, factor, extra, means.half(year) * (model is result.amount), slopes
            )
            by_cell, summed = by_cell + each, summed + together
        density[year], error[year] = (_by_cell(values, frame) for values in (mean, np.sqrt(by_cell)))
        shifts[year] = [*centre, np.log(places.weights @ mean / crowding), *np.sqrt(summed)]
    frame = every_year.frame[~every_year.frame.index.duplicated()]
    first, last = (in_year(year) for year in problem.years[[0, -1]])
    lasting = {model.part: _field(model, first, "lasting") for model in result.models}
    trend = {model.part: _field(model, last, "trend") - _field(model, first, "trend") for model in result.models}
    return Surface(
        pd.DataFrame(density).reindex(cells).fillna(0),
        pd.DataFrame(error).reindex(cells),
        pd.DataFrame(lasting, frame.index).reindex(cells),
        pd.DataFrame(trend, frame.index).reindex(cells),
        pd.DataFrame.from_dict(shifts, "index", columns=["x", "y", "log_share", "x_se", "y_se", "log_share_se"]),
    )


def _by_cell(values: np.ndarray, frame: pd.DataFrame) -> pd.Series:
    return pd.Series(values, frame.index).groupby(level=0).mean()


def _field(model: Submodel, frame: pd.DataFrame, kind: FieldKind) -> np.ndarray:
    fields = (term for term in model.penalized if isinstance(term, Field) and term.kind == kind)
    return sum((model.contribution(frame, term) for term in fields), np.zeros(len(frame)))


def _columns(model: Submodel, frame: pd.DataFrame) -> np.ndarray:
    return np.hstack([term.columns(frame) for term in model.design.terms])[:, model.design.kept]


def _variances(
    model: Submodel, frame: pd.DataFrame, factor: np.ndarray, extra: np.ndarray, half: float, slopes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """What one part adds to the variance of each cell's log density, and to that of sums with these slopes."""
    maximum = model.estimates.maximum
    columns = model.random_columns(frame)
    assert maximum and columns
    Z, marginal = columns(None), maximum.marginal
    total = Z @ maximum.following
    total[:, marginal.beta] += _columns(model, frame)
    total[:, marginal.of_family] += half
    if model.zero:
        total[:, marginal.zero] -= extra[:, None] * _columns(model.zero, frame)
    each = factor**2 * ((total @ maximum.V * total).sum(axis=1) + maximum.point.H.variances(Z))
    by_parameter, by_effect = slopes * factor @ total, Z.T @ (slopes * factor).T
    return each, np.diag(by_parameter @ maximum.V @ by_parameter.T + by_effect.T @ maximum.point.H.solve(by_effect))

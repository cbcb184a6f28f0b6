"""What one more term would do to the trend, from one Newton step.

It spares a refit for each thing that might matter.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import chdtrc, expit

from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.review.diagnostics.measures import share_explained
from cpue_lib.series.timeline import within_seasons
from cpue_lib.study.analysis import Analysis, remembered

CLEAR = 0.001
"""A fault is clear if its p is under this."""


@dataclass(frozen=True)
class Screened:
    """`p` tests the term in all parts together, and `shift` is about what it adds to the trend, in points a year."""

    p: float
    shift: float


@dataclass(frozen=True, repr=False, eq=False)
class _Part:
    """One submodel as a weighted regression of its working residuals, on the `rows` of the screen that it fitted.

    `slope` turns a change in the coefficients into that of the index's trend.
    """

    rows: np.ndarray
    X: np.ndarray
    weights: np.ndarray
    residuals: np.ndarray
    slope: np.ndarray

    @classmethod
    def of(cls, model: Submodel, positions: np.ndarray) -> "_Part":
        place = model.sets.frame.index.get_indexer(positions)
        sets = model.sets.take(place[place >= 0])
        eta, frame = model.predict(sets.frame), sets.frame
        weights, residuals = model.family.working(sets, eta)
        if model.zero:
            extra = expit(model.zero.predict(frame))
            weights, residuals = (1 - extra) / (1 / weights + extra), (residuals + extra) / (1 - extra).clip(1e-6)
        blocks = [term.columns(frame).astype(float) for term in model.design.terms]
        X = np.hstack(blocks)
        of_year = np.concatenate(
            [np.full(block.shape[1], term.has_year) for term, block in zip(model.design.terms, blocks, strict=True)]
        )
        yearly = pd.DataFrame(X * of_year).groupby(np.asarray(frame["year"], dtype=float)).mean()
        time = within_seasons(yearly.index, yearly.index)
        factor = 1 - sets.y.mean() if model.part == "binomial" else 1
        slope = 100 * factor * time @ yearly.to_numpy() / max(time @ time, 1e-9)
        residuals = residuals - X @ _solved(X, weights, residuals)
        return cls(np.flatnonzero(place >= 0), X, np.asarray(weights), residuals, slope)

    @cached_property
    def gram(self) -> np.ndarray:
        return _gram(self.X, self.weights)

    @cached_property
    def scale(self) -> float:
        return float(self.weights @ self.residuals**2 / max(len(self.rows) - self.X.shape[1], 1)) or 1.0


def _gram(X: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return X'WX, kept just invertible."""
    gram = X.T * weights @ X
    return gram + 1e-9 * np.diag(np.diag(gram) + 1)


def _solved(X: np.ndarray, weights: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.linalg.solve(_gram(X, weights), (weights * y) @ X)


@dataclass(frozen=True, repr=False, eq=False)
class Screen:
    """It works on the sets of `Sample.unused`. Each array that it is given has a value for each of those."""

    parts: list[_Part]
    year: pd.Series

    @cached_property
    def _n_years(self) -> int:
        return self.year.nunique()

    @property
    def amount_scores(self) -> np.ndarray:
        """The standardized residuals of the last part, and NaN for the sets that it did not fit."""
        part, scores = self.parts[-1], np.full(len(self.year), np.nan)
        scores[part.rows] = (part.residuals * np.sqrt(part.weights / part.scale)).clip(-3, 3)
        return scores

    def drifts(self, values: np.ndarray | pd.Categorical) -> bool:
        """Whether it differs between years beyond chance, and yet can be told from year."""
        if isinstance(values, pd.Categorical):
            share = share_explained(self.year, pd.Series(values), by_contrast=False)
        else:
            known = ~np.isnan(values)
            year, ranks = self.year.array.codes[known], ranks_of(values)[known] - (known.sum() + 1) / 2
            share = (np.bincount(year, ranks) ** 2 / np.bincount(year).clip(1)).sum() / (ranks @ ranks or 1)
        df = self._n_years - 1
        return bool(0.02 + df / len(values) < share < 0.95 and chdtrc(df, share * len(values)) < CLEAR)

    def rises_with(self, values: np.ndarray) -> bool:
        """Whether the catch is higher than the model expects where these values are high."""
        ranks = np.nan_to_num(ranks_of(values) - (np.count_nonzero(~np.isnan(values)) + 1) / 2)
        return sum(part.weights * part.residuals @ ranks[part.rows] / part.scale for part in self.parts) > 0

    def adding(self, Z: np.ndarray) -> Screened:
        """Screen a few columns. The test is a sandwich, so that a huge catch or two cannot make it significant."""
        chi_square, df, shift = 0.0, 0, 0.0
        for part in self.parts:
            own = Z.T.take(part.rows, axis=1)
            explained = np.linalg.solve(part.gram, (own * part.weights @ part.X).T)
            new = (own - explained.T @ part.X.T).T
            variances, axes = np.linalg.eigh(new.T * part.weights @ new)
            kept = variances > 1e-6 * (own**2 @ part.weights).max()
            if not kept.any():
                continue
            new, pulls = (axes[:, kept].T @ new.T).T, part.weights * part.residuals
            score = new.T @ pulls
            chi_square += score @ np.linalg.lstsq(new.T * pulls**2 @ new, score)[0]
            effects = axes[:, kept] @ (score / variances[kept])
            df, shift = df + int(kept.sum()), shift - part.slope @ explained @ effects
        return Screened(float(chdtrc(df, chi_square)) if df else 1.0, float(shift))

    def absorbing(self, codes: np.ndarray) -> Screened:
        """Screen a factor of many levels, by taking each level's mean out of everything."""
        chi_square, df, shift = 0.0, 0, 0.0
        for part in self.parts:
            level, both = pd.factorize(codes[part.rows])[0], np.column_stack([part.X, part.residuals])
            means = (
                pd.DataFrame(both * part.weights[:, None]).groupby(level).sum().to_numpy()
                / np.bincount(level, part.weights)[:, None]
            )
            X, residuals = (both - means[level])[:, :-1], (both - means[level])[:, -1]
            change = _solved(X, part.weights, residuals)
            gain = part.weights @ (part.residuals**2 - (residuals - X @ change) ** 2)
            chi_square, df, shift = chi_square + gain / part.scale, df + level.max(), shift + part.slope @ change
        return Screened(float(chdtrc(df, max(chi_square, 0))) if df else 1.0, float(shift))

    @property
    def scores(self) -> np.ndarray:
        """Each set's standardized residual over all parts, cut at three so that no single catch leads."""
        sums = np.zeros(len(self.year))
        for part in self.parts:
            sums[part.rows] += (np.sqrt(part.weights / part.scale) * part.residuals).clip(-3, 3)
        return sums / (sums.std() or 1)


@remembered
def screen_of(analysis: Analysis) -> Screen:
    positions = analysis.sample.unused.positions
    parts = [_Part.of(model, positions) for model in analysis.result.models]
    return Screen(parts, analysis.sample.variables["year"].take(positions).reset_index(drop=True))


def columns_of(values: np.ndarray | pd.Categorical) -> np.ndarray:
    """Return the indicators of a factor, or a cubic in the ranks of a covariate. A blank counts as the average."""
    if isinstance(values, pd.Categorical):
        Z = np.where(values.codes[:, None] < 0, np.nan, values.codes[:, None] == np.arange(len(values.categories)))
    else:
        ranks = 2 * ranks_of(values) / np.count_nonzero(~np.isnan(values)) - 1
        line = (values - np.nanmean(values)) / (np.nanstd(values) or 1)
        Z = np.array([ranks, ranks**2, ranks**2 * ranks, line]).T
    return np.where(np.isnan(Z), 0, Z - np.nanmean(Z, axis=0))


def ranks_of(values: np.ndarray) -> np.ndarray:
    """Return what pandas' `rank` does, but several times as fast, since a survey may have a hundred columns."""
    if ((whole := np.fmin(np.fmax(values, 0), 9_999).astype(int)) == values).all():
        codes = whole  # Most are counts, which need no sorting.
    else:
        codes = pd.factorize(values, sort=True)[0]
    sizes = np.bincount(codes + 1)[1:]
    return np.append(np.cumsum(sizes) - (sizes - 1) / 2, np.nan)[codes]

"""The predicted index: the mean over a domain's rows of the product of the parts' means, in each year."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.special import expit

from cpue_lib.model.fitting.families import Lognormal
from cpue_lib.model.fitting.submodel import Submodel, errors_of
from cpue_lib.model.fitting.thin_cells import SURE
from cpue_lib.model.index.domain import Places
from cpue_lib.model.index.yearly import Yearly


class Predictor:
    """One part's linear predictor over some rows, which take each year in turn."""

    def __init__(self, model: Submodel, frame: pd.DataFrame) -> None:
        self.model, design = model, model.design
        self.years = {
            year: place for place, year in enumerate(design.codings["year"].levels if "year" in design.codings else ())
        }
        self._frame, self.additive = frame, Predictor(model.additive, frame) if model.additive else None
        self.coefficients = model.all_coefficients()
        lasting = [term for term in design.terms if not (term.has_year or term.differs_by_year)]
        self._X = np.hstack([term.columns(frame) for term in lasting])
        self._places = np.concatenate([np.arange(len(self.coefficients))[design.blocks[term]] for term in lasting])
        self._base = self._X @ self.coefficients[self._places]
        self._by_year = [design.by_year(frame, term) for term in design.blocks if term.has_year]
        self._frame, self._curves = frame, [term for term in design.terms if term.differs_by_year]
        self._Z = model.random_columns(frame)
        # A level that the binomial part never saw occurred only in years when every set was positive.
        self.unseen = np.any([term.unseen(frame) for term in lasting], axis=0)
        self.unseen = self.additive.unseen if self.additive else self.unseen

    def _of_year(self, year: int) -> Iterator[tuple[np.ndarray, np.ndarray | slice]]:
        """Yield the columns that the rows have in this year alone, and the places of their coefficients."""
        if place := self.years.get(year, 0):
            yield from ((columns, places[place - 1]) for columns, places in self._by_year)
        for term in self._curves:
            yield term.codings[0].columns_of(self._frame, term.name, year), self.model.design.blocks[term]

    def eta(self, year: int) -> np.ndarray:
        if not (self.additive and self.model.thin):
            return self._fitted_eta(year)
        entries = self.model.thin.at(self._frame, year)
        return np.where(
            np.isnan(entries), self.additive.eta(year), np.where(entries == 0, self._fitted_eta(year), entries)
        )

    def has(self, year: int) -> bool:
        return year in (self.additive or self).years

    def gradients(self, year: int, slopes: np.ndarray) -> list[np.ndarray]:
        """Return `gradient` over the fitted cells. With thin cells, add the additive fit's over those, and over all."""
        if not (self.additive and self.model.thin):
            return list(self.gradient(year, slopes))
        entries = self.model.thin.at(self._frame, year)
        fitted, unsure = slopes * (entries == 0), slopes * (np.abs(entries) != SURE)
        return [
            *self.gradient(year, fitted),
            *self.additive.gradient(year, fitted),
            *self.additive.gradient(year, unsure),
        ]

    def covariance(self, gradients: list[np.ndarray], by_s2: np.ndarray, by_zero: np.ndarray | None) -> np.ndarray:
        """The additive fit is the more precise, so its covariance with the other is its own variance."""
        covariance = self.model.delta_method_covariance(gradients[0], gradients[1], by_s2, by_zero)
        if self.additive:
            of_fitted, of_all = (
                self.additive.model.delta_method_covariance(gradients[i], gradients[i + 1], 0 * by_s2) for i in (2, 4)
            )
            covariance += of_all - of_fitted
        return covariance

    def _fitted_eta(self, year: int) -> np.ndarray:
        eta = self._base
        for columns, places in self._of_year(year):
            eta = eta + columns @ self.coefficients[places]
        return eta + self._Z(year) @ self.model.estimates.effects if self._Z else eta

    def gradient(self, year: int, slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return a sum's gradient in the coefficients and the random effects, from its `slopes` in each row's eta."""
        fixed = np.zeros(len(self.coefficients))
        fixed[self._places] = slopes @ self._X
        for columns, places in self._of_year(year):
            fixed[places] = slopes @ columns
        return fixed, self._Z(year).T @ slopes if self._Z else np.zeros(0)

    def bias(self, year: int, slopes: np.ndarray, bends: np.ndarray) -> float:
        """What a sum gains as a mean over what the effects could be. `bends` are its second derivatives in eta."""
        if not (self._Z and self.model.effects and (maximum := self.model.estimates.maximum)):
            return 0.0
        # A smooth stands for one true curve, and not for a draw from many, so it is left out.
        Z, (H, skew) = self._Z(year).sparse if self.model.smooths else self._Z(year), maximum.given_smooths
        return float(bends @ H.variances(Z) / 2 - slopes @ (Z @ skew))


class Means:
    """The parts together, over some rows."""

    def __init__(self, models: Sequence[Submodel], frame: pd.DataFrame) -> None:
        *self.chances, self.amount = self.parts = [Predictor(model, frame) for model in models]
        self.zero = Predictor(models[-1].zero, frame) if models[-1].zero else None

    def half(self, year: int) -> float:
        """Half the year's residual variance, which takes a lognormal submodel to its mean."""
        model = self.amount.model
        return float(model.residual_variance(year)) / 2 if isinstance(model.family, Lognormal) else 0

    def of(self, year: int, sure: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each row's chance of a catch, chance of an extra zero, and mean CPUE."""
        eta = self.amount.eta(year)
        p = np.ones(len(eta))
        if self.chances and not sure:
            p = np.where(self.chances[0].unseen, 1, expit(self.chances[0].eta(year)))
        extra = expit(self.zero.eta(year)) if self.zero else np.zeros(len(eta))
        with np.errstate(over="ignore"):
            return p, extra, p * (1 - extra) * np.exp(eta + self.half(year))


def predicted(
    years: pd.Index, models: Sequence[Submodel], sure: np.ndarray, places: Places, errors: bool, corrected: bool
) -> Yearly:
    """`sure` marks the years in which p is 1. Without `errors` the variances are left out.

    The bias correction moves the index of a fit by likelihood, and leaves its relative errors as they are.
    """
    every_year, size = places, len(years)
    means = Means(models, places.of(years[0]).frame)
    parts, chances, amount, zero = means.parts, means.chances, means.amount, means.zero
    by_zero = np.zeros((2 * size, len(zero.coefficients))) if zero else None
    yearly = Yearly.unknown(size)
    # For each part, the gradient of ln I in each year, and then of ln p.
    none = np.zeros(len(places.of(years[0]).weights))
    gradients = [[np.zeros((2 * size, len(block))) for block in part.gradients(years[0], none)] for part in parts]

    def note(part: int, row: int, blocks: list[np.ndarray]) -> None:
        for table, block in zip(gradients[part], blocks, strict=True):
            table[row] = block

    for place, year in enumerate(years):
        if not amount.has(year) or not (sure[place] or all(part.has(year) for part in chances)):
            continue
        if every_year.year is not None:
            places = every_year.of(year)
            means = Means(models, places.frame)
            chances, amount, zero = means.chances, means.amount, means.zero
        p, extra, mean = means.of(year, sure[place])
        shares = places.weights * mean
        index, chance = shares.sum(), places.weights @ p if amount.model.part == "positive" else 1
        if not 0 < index < np.inf:
            continue
        bias = amount.bias(year, shares, shares) if corrected else 0
        if corrected and chances and not sure[place]:
            bias += chances[0].bias(year, shares * (1 - p), shares * (1 - p) * (1 - 2 * p))
        yearly.p[place], yearly.c[place] = chance, (index + bias) / chance if index + bias > 0 else np.nan
        if errors and zero and by_zero is not None:
            by_zero[place] = zero.gradient(year, -extra * shares / index)[0]
        if errors:
            note(-1, place, amount.gradients(year, shares / index))
        if errors and chances and not sure[place]:
            for row, row_weights in ((place, shares / index), (size + place, places.weights * p / chance)):
                note(0, row, chances[0].gradients(year, row_weights * (1 - p)))
    yearly.plain_c[:] = yearly.c
    if not errors:
        return yearly
    joint = np.zeros((2 * size, 2 * size))
    for part, blocks in zip(parts, gradients, strict=True):
        with errors_of(part.model.family):
            part.model.require_estimable(blocks[0][:size])
        by_s2 = np.zeros(2 * size)
        if part is parts[-1]:
            by_s2[:size] = [means.half(year) / part.model.variances["residual"] for year in years]
        joint += part.covariance(blocks, by_s2, by_zero)
        joint[:size, :size] += part.model.covariance_from_spread(years)
    of_index, of_p, between = np.diag(joint)[:size], np.diag(joint)[size:], np.diag(joint, size)
    yearly.covariance[:] = joint[:size, :size]
    yearly.p_var[:], yearly.c_var[:] = yearly.p**2 * of_p, yearly.c**2 * (of_index + of_p - 2 * between)
    return yearly

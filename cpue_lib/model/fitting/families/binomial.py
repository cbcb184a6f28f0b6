"""Whether a set catches anything."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.special import expit, xlogy

from cpue_lib.model.fitting import likelihoods
from cpue_lib.model.fitting.families.family import Family, glm_of
from cpue_lib.model.fitting.likelihoods import Terms
from cpue_lib.model.fitting.rows import Rows
from cpue_lib.settings.model_keys import Part


@dataclass(frozen=True)
class Binomial(Family):
    label = "binomial"
    part: ClassVar[Part] = "binomial"

    def start(self, rows: Rows) -> np.ndarray:
        # From the overall share, the first step would throw a small level that differs from it out of reach.
        share = (rows.trials * rows.y + 0.5) / (rows.trials + 1)
        return np.log(share / (1 - share))

    def mean(self, eta: np.ndarray) -> np.ndarray:
        return expit(eta)

    def working(self, rows: Rows, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # From the odds, so that mu is never rounded to 0 or 1.
        odds = np.exp(np.clip(eta, -300, 300))
        return rows.trials * odds / (1 + odds) ** 2, (rows.y / odds - (1 - rows.y)) * (1 + odds)

    def deviance(self, rows: Rows, eta: np.ndarray) -> float:
        saturated = (rows.trials * rows.count) @ (xlogy(rows.y, rows.y) + xlogy(1 - rows.y, 1 - rows.y))
        return max(2 * (float(saturated) - self.log_likelihood(rows, eta, 1)), 0.0)

    def log_likelihood(self, rows: Rows, eta: np.ndarray, dispersion: float) -> float:
        # NumPy's exp and log1p are several times as fast as SciPy's log_expit.
        log_mean = np.minimum(eta, 0) - np.log1p(np.exp(-np.abs(eta)))
        return float((rows.trials * rows.count) @ (log_mean - (1 - rows.y) * eta))

    def is_certain(self, rows: Rows, eta: np.ndarray) -> np.ndarray:
        return (np.abs(eta) >= 15) & ((rows.y == 0) | (rows.y == 1))

    def statsmodels(self, rows: Rows, X: np.ndarray) -> Any:
        from statsmodels.genmod import families

        return glm_of(rows.y, X, families.Binomial(), var_weights=rows.trials, freq_weights=rows.count)

    class Likelihood(likelihoods.Likelihood):
        def terms(self, eta: np.ndarray, parameters: np.ndarray) -> Terms:
            p, sets = expit(eta), self.rows.trials * self.rows.count
            spread = sets * p * expit(-eta)
            return sets * (np.logaddexp(0, eta) - self.y * eta), sets * (p - self.y), spread, spread * (1 - 2 * p)


@dataclass(frozen=True)
class ExtraZeros(Binomial):
    label = "extra-zero"
    part = "zero"

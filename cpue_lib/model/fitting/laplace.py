"""The marginal likelihood by the Laplace approximation, and its gradient.

The parameters are the coefficients, those of the extra zeros, the family's own, those of the spread of the random
effects, and the smoothing of each curve, in that order. The smooths' coefficients are the last of the random effects.
"""

import sys
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from cpue_lib.errors import PROGRESS
from cpue_lib.model.fitting.arrow import ArrowPattern
from cpue_lib.model.fitting.bordered import BorderedPattern
from cpue_lib.model.fitting.curvature import Curvature, Pattern, Prior
from cpue_lib.model.fitting.effects import RandomEffects
from cpue_lib.model.fitting.fields import Fields
from cpue_lib.model.fitting.likelihoods import Likelihood, Terms, inflated
from cpue_lib.model.fitting.smooths import Smooths

PATIENCE = 10
"""The seconds between the lines that a long fit writes to stderr."""
_STEP = 1e-30


@dataclass(frozen=True, repr=False, eq=False)
class Point:
    """`value` is the negative log-likelihood, at the conditional modes `u` of the random effects.

    `skew` is H^-1 Z'(h l3 / 2), by which the effects' mean falls short of that mode, and `third` is l3.
    """

    theta: np.ndarray
    value: float
    gradient: np.ndarray
    u: np.ndarray
    eta: np.ndarray
    weights: np.ndarray
    H: Any
    skew: np.ndarray
    third: np.ndarray


class Marginal:
    """`W` is the design of the extra zeros, and has no column if there are none."""

    def __init__(
        self,
        likelihood: Likelihood,
        X: np.ndarray,
        W: np.ndarray,
        effects: RandomEffects,
        smooths: Smooths | None = None,
    ) -> None:
        self.likelihood, self.X, self.W, self.effects, self.smooths = likelihood, X, W, effects, smooths
        inner = ArrowPattern(effects) if isinstance(effects, Fields) else Pattern(effects)
        self.pattern: Any = BorderedPattern(inner, smooths) if smooths else inner
        self.Z = self.pattern.transposed.T if smooths else effects.Z
        self.n_effects = effects.width + (smooths.width if smooths else 0)
        self._last: Curvature | None = None
        self._steps, self._told = 0, time.monotonic()
        n_curves = len(smooths.start) if smooths else 0
        ends = np.cumsum([0, X.shape[1], W.shape[1], len(likelihood.start), len(effects.start), n_curves])
        self.beta, self.zero, self.of_family, self.spread, self.smoothing = (slice(*ends[i : i + 2]) for i in range(5))

    def cross(self, weights: np.ndarray) -> np.ndarray:
        """Return Z'WX."""
        if self.smooths:
            return self.pattern.transposed @ (weights[:, None] * self.X)
        return self.pattern.transposed.multiply(weights).tocsr() @ self.X

    def _terms(self, eta: np.ndarray, zeta: np.ndarray, parameters: np.ndarray) -> Terms:
        terms = self.likelihood.terms(eta, parameters)
        return inflated(terms, zeta, self.likelihood.y == 0) if self.W.size else terms

    def at(self, theta: np.ndarray, u: np.ndarray) -> Point:
        """`u` is where the search for the effects starts. Raises LinAlgError where they have no single mode."""
        Z, Zt, prior = self.Z, self.pattern.transposed, self.pattern.prior(theta[self.spread.start :])
        fixed, zeta, parameters = self.X @ theta[self.beta], self.W @ theta[self.zero], theta[self.of_family]
        u, eta, (values, first, second, third), H = self._mode(fixed, zeta, parameters, prior, u)
        h = H.variances(Z) if len(u) else np.zeros(len(eta))
        skew = H.solve(Zt @ (h * third / 2))
        shift = Z @ skew

        def change(zeta: np.ndarray, parameters: np.ndarray) -> np.ndarray:
            moved = self._terms(eta, zeta, parameters)
            return (moved[0].imag + h * moved[2].imag / 2 - shift * moved[1].imag) / _STEP

        gradient = np.empty(len(theta))
        gradient[self.beta] = self.X.T @ (first + h * third / 2 - second * shift)
        if self.W.size:
            gradient[self.zero] = self.W.T @ change(zeta + 1j * _STEP, parameters)
        gradient[self.of_family] = [
            change(zeta, moved).sum() + np.imag(self.likelihood.constant(moved)) / _STEP
            for moved in parameters + 1j * _STEP * np.eye(len(parameters))
        ]
        gradient[self.spread.start :] = prior.gradient(H, u, skew)
        value = float(
            values.sum() + self.likelihood.constant(parameters) + (u @ prior.times(u) - prior.log_det + H.log_det) / 2
        )
        if not np.isfinite([value, *gradient]).all():
            raise np.linalg.LinAlgError
        self._steps += 1
        if self.pattern.costly and time.monotonic() > self._told + PATIENCE:
            self._told = time.monotonic()
            print(f"{PROGRESS}: step {self._steps}, log-likelihood {-value:,.1f}", file=sys.stderr, flush=True)
        return Point(theta, value, gradient, u, eta, second, H, skew, third)

    def _mode(
        self, fixed: np.ndarray, zeta: np.ndarray, parameters: np.ndarray, prior: Prior, u: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, Terms, Curvature]:
        """Newton's method, with steps halved until they go down. A costly H is kept while its steps shrink fast."""
        Z, Zt = self.Z, self.pattern.transposed
        eta, longest = fixed + Z @ u, np.inf
        terms = self._terms(eta, zeta, parameters)
        for _ in range(200 if self.pattern.costly else 100):
            pull = prior.times(u)
            loss, slope, exact = terms[0].sum() + u @ pull / 2, Zt @ terms[1] + pull, False
            step = self._last.solve(slope) if self._last else None
            if step is None or not 1e-10 < np.abs(step).max() < min(0.4 * longest, 3):
                try:
                    H, exact = prior.curvature(terms[2]), True
                except np.linalg.LinAlgError:
                    # A zero that may be an extra one can curve the wrong way.
                    H = prior.curvature(np.abs(terms[2]))
                step, self._last = H.solve(slope), H if self.pattern.costly else None
            longest = np.abs(step).max(initial=0)
            if longest < 1e-9 and exact:
                return u, eta, terms, H
            step *= min(1, 3 / longest)
            for _ in range(25):
                eta = fixed + Z @ (u - step)
                terms = self._terms(eta, zeta, parameters)
                if terms[0].sum() + (u - step) @ prior.times(u - step) / 2 <= loss + 1e-11 * abs(loss):
                    break
                step /= 2
            else:
                break
            u = u - step
        raise np.linalg.LinAlgError

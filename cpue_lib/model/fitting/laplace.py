"""The marginal likelihood by the Laplace approximation, and its gradient.

The parameters are the coefficients, those of the extra zeros, the family's own, and ln(variance + SOFT) for each
random term, in that order. With SOFT, a variance of zero is a bound that the gradient leads to.
"""

from dataclasses import dataclass

import numpy as np

from cpue_lib.model.fitting.curvature import Curvature, Pattern
from cpue_lib.model.fitting.effects import RandomEffects
from cpue_lib.model.fitting.likelihoods import Likelihood, Terms, inflated

SOFT = 0.01
_STEP = 1e-30


@dataclass(frozen=True, repr=False, eq=False)
class Point:
    """`value` is the negative log-likelihood, at the likeliest effects `u`.

    `skew` is H^-1 Z'(h l3 / 2), by which the effects' mean falls short of that mode.
    """

    theta: np.ndarray
    value: float
    gradient: np.ndarray
    u: np.ndarray
    eta: np.ndarray
    weights: np.ndarray
    H: Curvature
    skew: np.ndarray


class Marginal:
    """`W` is the design of the extra zeros, and has no column if there are none."""

    def __init__(self, likelihood: Likelihood, X: np.ndarray, W: np.ndarray, effects: RandomEffects) -> None:
        self.likelihood, self.X, self.W, self.effects = likelihood, X, W, effects
        self.pattern = Pattern(effects)
        ends = np.cumsum([0, X.shape[1], W.shape[1], len(likelihood.start), len(effects.names)])
        self.beta, self.zero, self.own, self.spread = (slice(*ends[i : i + 2]) for i in range(4))

    def _terms(self, eta: np.ndarray, zeta: np.ndarray, own: np.ndarray) -> Terms:
        terms = self.likelihood.terms(eta, own)
        return inflated(terms, zeta, self.likelihood.y == 0) if self.W.size else terms

    def at(self, theta: np.ndarray, u: np.ndarray) -> Point:
        """`u` is where the search for the effects starts. Raises LinAlgError where they have no single mode."""
        Z, Zt, term = self.effects.Z, self.pattern.transposed, self.effects.term
        fixed, zeta, own = self.X @ theta[self.beta], self.W @ theta[self.zero], theta[self.own]
        variances = np.exp(theta[self.spread]) - SOFT
        precision = 1 / variances[term]
        u, eta, (values, first, second, third), H = self._mode(fixed, zeta, own, precision, u)
        h = H.variances(Z) if len(u) else np.zeros(len(eta))
        skew = H.solve(Zt @ (h * third / 2))
        shift = Z @ skew

        def change(zeta: np.ndarray, own: np.ndarray) -> np.ndarray:
            moved = self._terms(eta, zeta, own)
            return (moved[0].imag + h * moved[2].imag / 2 - shift * moved[1].imag) / _STEP

        gradient = np.empty(len(theta))
        gradient[self.beta] = self.X.T @ (first + h * third / 2 - second * shift)
        if self.W.size:
            gradient[self.zero] = self.W.T @ change(zeta + 1j * _STEP, own)
        gradient[self.own] = [
            change(zeta, moved).sum() + np.imag(self.likelihood.constant(moved)) / _STEP
            for moved in own + 1j * _STEP * np.eye(len(own))
        ]
        by_level = precision**2 * ((variances[term] - H.inverse_diagonal - u**2) / 2 + skew * u)
        gradient[self.spread] = np.bincount(term, by_level, len(variances)) * (variances + SOFT)
        prior = precision @ u**2 - np.log(precision).sum()
        value = float(values.sum() + self.likelihood.constant(own) + (prior + H.log_det) / 2)
        if not np.isfinite([value, *gradient]).all():
            raise np.linalg.LinAlgError
        return Point(theta, value, gradient, u, eta, second, H, skew)

    def _mode(
        self, fixed: np.ndarray, zeta: np.ndarray, own: np.ndarray, precision: np.ndarray, u: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, Terms, Curvature]:
        """Newton's method, with steps halved until they go down."""
        Z, Zt = self.effects.Z, self.pattern.transposed
        eta = fixed + Z @ u
        terms = self._terms(eta, zeta, own)
        for _ in range(100):
            loss, exact = terms[0].sum() + precision @ u**2 / 2, True
            try:
                H = Curvature(self.pattern, terms[2], precision)
            except np.linalg.LinAlgError:
                # A zero that may be an extra one can curve the wrong way.
                H, exact = Curvature(self.pattern, np.abs(terms[2]), precision), False
            step = H.solve(Zt @ terms[1] + precision * u)
            longest = np.abs(step).max(initial=0)
            if longest < 1e-9 and exact:
                return u, eta, terms, H
            step *= min(1, 3 / longest)
            for _ in range(25):
                eta = fixed + Z @ (u - step)
                terms = self._terms(eta, zeta, own)
                if terms[0].sum() + precision @ (u - step) ** 2 / 2 <= loss + 1e-11 * abs(loss):
                    break
                step /= 2
            else:
                break
            u = u - step
        raise np.linalg.LinAlgError

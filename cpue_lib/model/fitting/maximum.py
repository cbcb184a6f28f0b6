"""Maximize a marginal likelihood, and make sure that what was found is a maximum."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cpue_lib.errors import ModelError
from cpue_lib.model.fitting.algebra import weighted_gram
from cpue_lib.model.fitting.design import independent_columns
from cpue_lib.model.fitting.laplace import Marginal, Point

SETTLED = 8
"""Beyond this logit, the chance of an extra zero is taken to be at its limit of 0 or 1."""
_NUDGE = 1e-3


@dataclass(frozen=True, repr=False, eq=False)
class Maximum:
    """`V` is the covariance of the parameters, and `following` the derivative of the effects in them.

    Those `at_bound` are held, and so are any coefficients of the extra zeros that have run to their limit.
    The smoothing of each curve is taken as known too, as mgcv takes it.
    """

    marginal: Marginal
    point: Point
    V: np.ndarray
    following: np.ndarray
    at_bound: np.ndarray

    @property
    def log_likelihood(self) -> float:
        return -self.point.value

    @property
    def n_parameters(self) -> int:
        """A curve whose sets are too few to show a bend has no smoothing to estimate."""
        smooths = self.marginal.smooths
        return len(self.point.theta) - (sum(low == high for low, high in smooths.bounds) if smooths else 0)

    @cached_property
    def given_smooths(self) -> tuple[Any, np.ndarray]:
        """H and the skew of the intercepts and fields alone, with any smooths held at their estimates."""
        point, Z = self.point, self.marginal.effects.Z
        if not self.marginal.smooths:
            return point.H, point.skew
        return point.H.inner, point.H.inner.solve(Z.T @ (point.H.inner.variances(Z) * point.third / 2))

    @cached_property
    def wiggles_edf(self) -> np.ndarray:
        """For each curve of the smooths, the trace of the influence matrix over its penalized coefficients."""
        marginal, point, smooths = self.marginal, self.point, self.marginal.smooths
        assert smooths
        information, slopes = _information(marginal, point)
        of_fixed, slopes = np.linalg.pinv(information, hermitian=True), slopes[marginal.effects.width :]
        variances = point.H.of_smooths.diagonal() + (slopes @ of_fixed * slopes).sum(axis=1)
        return smooths.by_curve(1 - smooths.precision(point.theta[marginal.smoothing]) * variances).clip(0)

    def delta_method_covariance(
        self, beta: np.ndarray, zero: np.ndarray, by_shape: np.ndarray, u: np.ndarray
    ) -> np.ndarray:
        """Return the k x k covariance of k quantities, from their gradients.

        Each gradient has k rows. Its columns are the coefficients, those of the extra zeros, the family's own
        parameters, or the random effects.
        """
        direct = np.hstack([beta, zero, by_shape, np.zeros((len(beta), len(self.V) - self.marginal.spread.start))])
        total = direct + u @ self.following
        return total @ self.V @ total.T + u @ self.point.H.solve(u.T)


def maximize(marginal: Marginal, starts: list[np.ndarray], final: bool, u: np.ndarray | None = None) -> Maximum:
    """From the best of some starts. Unless the fit is `final`, its covariance is only the rough one of the search."""
    bounds = np.tile([-np.inf, np.inf], (len(starts[0]), 1))
    bounds[marginal.of_family] = np.reshape(marginal.likelihood.bounds, (-1, 2))
    bounds[marginal.spread] = np.reshape(marginal.effects.bounds, (-1, 2))
    bounds[marginal.smoothing] = np.reshape(marginal.smooths.bounds if marginal.smooths else [], (-1, 2))
    u = np.zeros(marginal.n_effects) if u is None else u
    searches = []
    with np.errstate(all="ignore"):
        for start in starts:
            with suppress(np.linalg.LinAlgError):
                searches.append(_search(marginal, start.clip(*bounds.T), bounds, u))
        # The approximation has spikes where the effects lose their single mode. Those are no maxima.
        for point, axes in sorted(searches, key=lambda search: search[0].value):
            with suppress(np.linalg.LinAlgError):
                return _finished(marginal, point, axes, bounds, final)
    if (
        marginal.smooths
        and any((np.abs(point.eta) > SETTLED).mean() > 0.9 for point, _ in searches)
        and marginal.likelihood.family.part == "binomial"
    ):
        raise ModelError(
            f"{' with '.join(map(repr, marginal.smooths.blocks))} tells positive sets from zeros perfectly "
            "(separation), so the estimates are infinite. Filter out the range in which nothing is caught, or use a "
            "family with one model, such as tweedie.",
            kind="separation",
        )
    raise ModelError(_why_no_maximum(marginal, [point for point, _ in searches], bounds), kind="no_maximum")


def _why_no_maximum(marginal: Marginal, ends: list[Point], bounds: np.ndarray) -> str:
    effects, of_family = marginal.effects, marginal.of_family
    if marginal.smooths and not effects.names:
        named = " and ".join(map(repr, marginal.smooths.blocks))
        return f"the likelihood with {named} did not converge to a maximum. Lower `k`, or use fewer smooths."
    if not effects.names:
        return "the likelihood did not converge to a maximum. Use fewer terms, or a simpler family."
    terms = effects.in_words(marginal.likelihood.rows.count)
    if marginal.W.size:
        return (
            f"a level of {terms} with no catch can be either a low level or extra zeros, so the likelihood has no "
            "single maximum. Remove that term, or use a family without extra zeros."
        )
    if marginal.likelihood.family.part == "positive" and any(
        end.theta[of_family] <= bounds[of_family, 0] for end in ends
    ):
        return f"{terms} fits every positive catch exactly, which leaves no variance to estimate. Remove that term."
    return f"the likelihood with {terms} did not converge to a maximum. Remove that term, or use a simpler family."


def _finished(marginal: Marginal, point: Point, axes: np.ndarray, bounds: np.ndarray, final: bool) -> Maximum:
    """Raises LinAlgError if the search does not settle."""
    for _ in range(3):
        if _slope(point, axes, bounds) > 1e-2:
            point, axes = _search(marginal, point.theta, bounds, point.u)
    for term, high in zip(marginal.effects.blocks, (point.theta >= bounds[:, 1] - 1e-9)[marginal.spread], strict=False):
        if high:
            raise ModelError(
                f"the variance of {term!r} grows without limit. Remove that from the model.", kind="variance"
            )
    if final:
        # The Hessian leaves the smoothing out, so only the search can show that it has settled.
        if (np.abs(point.gradient @ axes) * ~_at_bound(point, bounds))[marginal.smoothing].max(initial=0) > 0.1:
            raise np.linalg.LinAlgError
        return _verified(marginal, point, axes, bounds)
    if _slope(point, axes, bounds) > 0.1:
        raise np.linalg.LinAlgError
    return Maximum(marginal, point, axes @ axes.T, np.zeros((len(point.u), len(axes))), _at_bound(point, bounds))


def _at_bound(point: Point, bounds: np.ndarray) -> np.ndarray:
    low, high = point.theta <= bounds[:, 0] + 1e-9, point.theta >= bounds[:, 1] - 1e-9
    return (low & (point.gradient >= 0)) | (high & (point.gradient <= 0))


def _slope(point: Point, axes: np.ndarray, bounds: np.ndarray) -> float:
    return float(np.abs((point.gradient @ axes)[~_at_bound(point, bounds)]).max())


def _axes(marginal: Marginal, point: Point) -> np.ndarray:
    """Directions of about one standard error each. A bounded parameter keeps an axis of its own."""
    axes, X, weights = np.zeros((len(point.theta),) * 2), marginal.X, np.abs(point.weights)
    gram = weighted_gram(X, weights)
    cross = marginal.cross(point.weights)
    curvatures, directions = np.linalg.eigh(gram - cross.T @ point.H.solve(cross))
    axes[marginal.beta, marginal.beta] = directions / np.sqrt(np.abs(curvatures).clip(1e-2))
    if marginal.W.size:
        axes[marginal.zero, marginal.zero] = np.linalg.inv(np.linalg.cholesky(marginal.W.T @ marginal.W / 30)).T
    for place in range(marginal.of_family.start, len(axes)):
        nudged = marginal.at(point.theta + 1e-4 * np.eye(len(axes))[place], point.u)
        axes[place, place] = 1 / np.sqrt(max(abs(nudged.gradient[place] - point.gradient[place]) / 1e-4, 4))
    return axes


def _search(marginal: Marginal, start: np.ndarray, bounds: np.ndarray, u: np.ndarray) -> tuple[Point, np.ndarray]:
    from scipy.optimize import minimize

    best = origin = marginal.at(start, u)
    axes = _axes(marginal, origin)

    def loss(x: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal best
        try:
            point = marginal.at((start + axes @ x).clip(*bounds.T), best.u)
        except np.linalg.LinAlgError:
            # High enough to send the line search back, and not so high that it gives up.
            return 100 + abs(best.value - origin.value), np.zeros(len(x))
        best = point if point.value <= best.value else best
        return point.value - origin.value, point.gradient @ axes

    limits = np.where(np.isfinite(bounds), (bounds - start[:, None]) / np.diag(axes)[:, None], bounds)
    options = {"maxiter": 300, "maxfun": 400, "maxcor": 40, "ftol": 1e-14, "gtol": 2e-4}
    minimize(loss, np.zeros(len(start)), jac=True, method="L-BFGS-B", bounds=limits, options=options)
    return best, axes


def _free_axes(marginal: Marginal, point: Point, axes: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    free, axes = ~_at_bound(point, bounds), axes.copy()
    free[marginal.spread] &= ~marginal.effects.idle(point.theta[marginal.spread])
    free[marginal.smoothing] = False
    if marginal.W.size:
        unsettled = marginal.W[np.abs(marginal.W @ point.theta[marginal.zero]) < SETTLED]
        kept = marginal.zero.start + independent_columns(unsettled.T @ unsettled)[0]
        columns = unsettled[:, kept - marginal.zero.start]
        axes[marginal.zero, marginal.zero], free[marginal.zero] = 0, False
        axes[np.ix_(kept, kept)], free[kept] = np.linalg.inv(np.linalg.cholesky(columns.T @ columns / 30)).T, True
    return axes[:, free]


def _changes_along(marginal: Marginal, point: Point, axes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the Hessian in these axes, and a row for each with the derivative of the effects along it.

    Where smooths are the only random effects, the coefficients' part is that of the penalized likelihood, as in mgcv.
    It differs from the marginal one by next to nothing, and spares a fit of the effects for every coefficient.
    """
    known = marginal.beta.stop if marginal.smooths and not (marginal.effects.width or marginal.W.size) else 0
    changes = np.zeros((axes.shape[1], axes.shape[1] + len(point.u)))
    for place in range(known, axes.shape[1]):
        nudged = marginal.at(point.theta + _NUDGE * axes[:, place], point.u)
        changes[place] = np.concatenate([(nudged.gradient - point.gradient) @ axes, nudged.u - point.u]) / _NUDGE
    hessian, following = np.split(changes, [axes.shape[1]], axis=1)
    if known:
        (information, slopes), of_beta = _information(marginal, point), axes[:known, :known]
        hessian[:known] = np.hstack([of_beta.T @ information @ of_beta, hessian[known:, :known].T])
        following[:known] = -(slopes @ of_beta).T
    return hessian, following


def _information(marginal: Marginal, point: Point) -> tuple[np.ndarray, np.ndarray]:
    """Return the joint Hessian of the coefficients with the effects taken out, and H^-1 Z'WX."""
    cross = marginal.cross(point.weights)
    slopes = point.H.solve(cross)
    return marginal.X.T * point.weights @ marginal.X - cross.T @ slopes, slopes


def _verified(marginal: Marginal, point: Point, rough: np.ndarray, bounds: np.ndarray) -> Maximum:
    """Take the Hessian from the gradient's differences, and Newton's steps until nothing is to be gained."""
    for _ in range(12):
        axes = _free_axes(marginal, point, rough, bounds)
        hessian, following = _changes_along(marginal, point, axes)
        curvatures, directions = np.linalg.eigh((hessian + hessian.T) / 2)
        inverse = directions / np.abs(curvatures).clip(1e-9) @ directions.T
        step = -inverse @ (point.gradient @ axes)
        if -step @ (point.gradient @ axes) < 1e-5:
            # Differences leave some curvature on a flat ridge between variances, so those must show more.
            spreads = axes[marginal.of_family.start :].any(axis=0)
            if curvatures[0] < 1e-7 or np.linalg.eigvalsh(hessian[np.ix_(spreads, spreads)]).min(initial=1) < 1e-3:
                raise ModelError(
                    "the Hessian of its likelihood is not positive definite, so the data cannot tell all its "
                    "parameters apart. Use fewer terms, or a simpler family.",
                    kind="confounded",
                )
            V = axes @ inverse @ axes.T
            return Maximum(marginal, point, V, following.T @ np.linalg.pinv(axes), _at_bound(point, bounds))
        point = _lower(marginal, point, axes @ step, bounds)
    raise np.linalg.LinAlgError


def _lower(marginal: Marginal, point: Point, step: np.ndarray, bounds: np.ndarray) -> Point:
    for size in 0.5 ** np.arange(15):
        try:
            trial = marginal.at((point.theta + size * step).clip(*bounds.T), point.u)
        except np.linalg.LinAlgError:
            continue
        if trial.value <= point.value:
            return trial
    raise np.linalg.LinAlgError

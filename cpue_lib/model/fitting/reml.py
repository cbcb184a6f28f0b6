"""REML for random intercepts, on cross-products: no matrix is larger than the number of random effects squared."""

from dataclasses import dataclass

import numpy as np

from cpue_lib.errors import ModelError
from cpue_lib.model.fitting.algebra import ZERO_VARIANCE, inverse_and_log_det, restricted_criterion, weighted_gram
from cpue_lib.model.fitting.effects import RandomEffects
from cpue_lib.model.fitting.estimates import Estimates

MAX_EFFECTS = 5_000
_LARGEST_RATIO = 1e9


@dataclass(frozen=True, eq=False)
class _Point:
    criterion: float
    gradient: np.ndarray
    hessian: np.ndarray
    scale: float
    shrinkage: np.ndarray


@dataclass(frozen=True, eq=False)
class _Profile:
    """The REML criterion in the ratios of each variance to the residual, with the fixed effects absorbed.

    With P the projection away from X: M = Z'PZ, b = Z'Pz and rss = z'Pz.
    """

    M: np.ndarray
    b: np.ndarray
    rss: float
    df: int
    term: np.ndarray
    fixed_scale: bool

    def at(self, ratios: np.ndarray) -> _Point:
        root = np.sqrt(ratios[self.term])
        inverse, log_det = inverse_and_log_det(np.eye(len(root)) + root[:, None] * self.M * root)
        shrinkage = root[:, None] * inverse * root
        effects = shrinkage @ self.b
        rss = max(self.rss - self.b @ effects, self.rss * 1e-14)
        scale = 1.0 if self.fixed_scale else rss / self.df
        P, u = self.M - self.M @ shrinkage @ self.M, self.b - self.M @ effects
        member = np.eye(len(ratios))[self.term]
        squares = member.T @ u**2 / scale
        hessian = member.T @ (2 * np.outer(u, u) * P / scale - P**2) @ member
        if not self.fixed_scale:
            hessian -= np.outer(squares, squares) / self.df
        criterion = restricted_criterion(log_det, 0, rss, self.df, scale)
        return _Point(criterion, member.T @ np.diag(P) - squares, hessian, scale, shrinkage)


def fit_reml(
    X: np.ndarray, z: np.ndarray, each: np.ndarray, count: np.ndarray, random: RandomEffects, fixed_scale: bool = False,
    start: Estimates | None = None,
) -> Estimates:  # fmt: skip
    """`each` is the weight of one observation, and `count` how many identical ones a row stands for."""
    if len(random.term) > MAX_EFFECTS:
        raise ModelError(f"the random terms have over {MAX_EFFECTS:,} levels. Use `estimation: likelihood`.")
    weights = each * count
    unscaled, log_det = inverse_and_log_det(weighted_gram(X, weights))
    weighted = random.Z.multiply(weights[:, None]).T.tocsr()
    cross = weighted @ X
    slopes = unscaled @ cross.T
    ordinary = unscaled @ (X.T @ (weights * z))
    residuals = z - X @ ordinary
    gram = (weighted @ random.Z).toarray()
    M = gram - cross @ slopes
    information = np.bincount(random.term, np.diag(M)) / random.sizes
    for name, informed, total in zip(random.names, information, np.bincount(random.term, np.diag(gram)), strict=True):
        if informed < 1e-11 * total:
            raise ModelError(
                f"the fixed terms leave nothing for the random term '{name}' to explain. Remove it.", kind="variance"
            )
    profile = _Profile(
        M,
        weighted @ residuals,
        float(weights @ residuals**2),
        round(count.sum()) - X.shape[1],
        random.term,
        fixed_scale,
    )
    guess = (
        None
        if start is None
        else np.array([start.variances[name] / start.variances["residual"] for name in random.names])
    )
    ratios = _minimize(profile, information, guess)
    if ratios is None:
        raise ModelError(
            f"the variance of {random.in_words(count)} cannot be told from the residual variance. "
            "Remove that term, or give each of its levels more sets by merging levels or with `binomial_rows: sets`.",
            kind="variance",
        )
    ratios[ratios < ZERO_VARIANCE] = 0
    best = profile.at(ratios)
    effects = best.shrinkage @ profile.b
    beta = ordinary - slopes @ effects

    def joint(by_beta: np.ndarray, by_effects: np.ndarray) -> np.ndarray:
        net = by_effects - by_beta @ slopes
        return best.scale * (by_beta @ unscaled @ by_beta.T + net @ best.shrinkage @ net.T)

    return Estimates(
        beta=beta,
        covariance=best.scale * (unscaled + slopes @ best.shrinkage @ slopes.T),
        eta=X @ beta + random.Z @ effects,
        variances={**dict(zip(random.names, map(float, ratios * best.scale), strict=True)), "residual": best.scale},
        criterion=best.criterion + log_det - float(count @ np.log(each)),
        n_variances=int((ratios > 0).sum()) + (not fixed_scale),
        effects=effects,
        joint=joint,
    )


def _minimize(profile: _Profile, information: np.ndarray, guess: np.ndarray | None) -> np.ndarray | None:
    """Newton's method in x = ln(1 + ratio x information), which reaches zero and keeps large ratios in scale.

    Return the ratios, or None if the criterion has no minimum.
    """
    x = np.ones(len(information)) if guess is None else np.log1p(guess * information)
    point = profile.at(np.expm1(x) / information)
    for _ in range(100):
        unit = np.exp(x) / information
        gradient = point.gradient * unit
        free = (x > 0) | (gradient < 0)
        if not free.any():
            return np.zeros(len(information))
        curvatures, axes = np.linalg.eigh((point.hessian * np.outer(unit, unit) + np.diag(gradient))[free][:, free])
        step = np.zeros(len(x))
        # Where the criterion is not convex, the size of its curvature still gives a step downhill.
        step[free] = -axes @ (axes.T @ gradient[free] / np.maximum(np.abs(curvatures), 1e-8))
        longest = np.abs(step).max()
        if longest < 1e-6 or np.abs(gradient[free]).max() < 1e-9:
            if curvatures[0] < 1e-6:
                break
            return np.expm1(np.maximum(x + step, 0)) / information
        step *= min(2 / longest, 1)
        for _ in range(20):
            trial = profile.at(np.expm1(np.maximum(x + step, 0)) / information)
            if trial.criterion <= point.criterion + 1e-11 * abs(point.criterion):
                break
            step /= 2
        x, point = np.maximum(x + step, 0), trial
        if x.max() > np.log(_LARGEST_RATIO):
            break
    return None

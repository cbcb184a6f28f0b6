"""REML for random intercepts, on cross-products.

The term with the most levels has a diagonal block, and is absorbed first. So the work is linear in those levels, and
no matrix is square in more than the fixed effects and the levels of the other terms.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cpue_lib.errors import ModelError
from cpue_lib.model.fitting.algebra import ZERO_VARIANCE, inverse_and_log_det, restricted_criterion, weighted_gram
from cpue_lib.model.fitting.curvature import Pattern
from cpue_lib.model.fitting.estimates import Estimates
from cpue_lib.model.fitting.matrix import Matrix

MAX_LEVELS = 100_000
_LARGEST_RATIO = 1e9
_SPARSE_BELOW = 0.05


@dataclass(frozen=True, eq=False)
class _Profile:
    """The cross-products behind the REML criterion, which is taken in the ratios of each variance to the residual.

    Z1 has the columns of the `largest` term. A has those of X, and then those of the other terms, which `term` numbers.
    `d` is the diagonal of Z1'WZ1, C = Z1'WA and G = A'WA. `by_level`, `by_column` and `rss` are Z1'Wr, A'Wr and r'Wr,
    for the residuals r of the fit without random terms.
    """

    largest: int
    term: np.ndarray
    d: np.ndarray
    C: Any
    G: np.ndarray
    by_level: np.ndarray
    by_column: np.ndarray
    rss: float
    df: int
    fixed_scale: bool

    def gram(self, weights: np.ndarray) -> np.ndarray:
        """Return C' diag(weights) C."""
        if isinstance(self.C, np.ndarray):
            return weighted_gram(self.C, weights)
        return (self.C.T @ self.C.multiply(weights[:, None])).toarray()

    def at(self, ratios: np.ndarray) -> "_Point":
        return _Point(self, ratios)


class _Point:
    """The solution at some ratios. `S` is the covariance, over `scale`, of the estimates for the columns of A.

    P is the projection of REML: V^-1, less what X explains. `kept` is the share of a level's sum that is not shrunk.
    """

    def __init__(self, profile: _Profile, ratios: np.ndarray) -> None:
        self._profile, self.ratio, n_others = profile, ratios[profile.largest], len(profile.term)
        self.kept = 1 / (1 + self.ratio * profile.d)
        self._G = profile.G - profile.gram(self.ratio * self.kept)
        self._others = slice(len(self._G) - n_others, None)
        root = np.append(np.ones(self._others.start), np.sqrt(ratios[profile.term]))
        prior = np.diag(np.append(np.zeros(self._others.start), np.ones(n_others)))
        inverse, log_det = inverse_and_log_det(prior + root[:, None] * self._G * root)
        self.S, shrunk = root[:, None] * inverse * root, self.ratio * self.kept * profile.by_level
        right = profile.by_column - profile.C.T @ shrunk
        self.of_columns = self.S @ right
        # Z'Pz, for the largest term and for the others.
        self._first = self.kept * (profile.by_level - profile.C @ self.of_columns)
        self._rest = (right - self._G @ self.of_columns)[self._others]
        self.of_levels = self.ratio * self._first
        rss = max(profile.rss - shrunk @ profile.by_level - right @ self.of_columns, profile.rss * 1e-14)
        self.scale = 1.0 if profile.fixed_scale else rss / profile.df
        self.criterion = restricted_criterion(log_det - np.log(self.kept).sum(), 0, rss, profile.df, self.scale)

    @cached_property
    def _blocks(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return N, R and P22. With B = diag(kept) C, N is B'B, and the blocks of Z'PZ are these.

        P11 = diag(d kept) - B S B', which is never formed; P12 = B R; and P22.
        """
        G, others = self._G, self._others
        R = -self.S @ G[:, others]
        R[others] += np.eye(R.shape[1])
        return self._profile.gram(self.kept**2), R, G[others] @ R

    def traces(self, n_terms: int) -> np.ndarray:
        """Return the trace of each term's block of Z'PZ."""
        profile, (N, _, P22) = self._profile, self._blocks
        traces = np.bincount(profile.term, P22.diagonal(), n_terms).astype(float)
        traces[profile.largest] = profile.d @ self.kept - np.vdot(self.S, N)
        return traces

    def derivatives(self, n_terms: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the gradient and the Hessian of the criterion."""
        profile, (N, R, P22), S, first, rest = self._profile, self._blocks, self.S, self._first, self._rest
        member, largest, diagonal = np.eye(n_terms)[profile.term], profile.largest, profile.d * self.kept
        pulled, SN = profile.C.T @ (self.kept * first), S @ N
        hessian = member.T @ (2 * np.outer(rest, rest) * P22 / self.scale - P22**2) @ member
        between = 2 * (pulled @ R) * rest / self.scale - (N @ R * R).sum(axis=0)
        hessian[largest] = hessian[:, largest] = between @ member
        norm = diagonal @ diagonal - 2 * np.vdot(S, profile.gram(diagonal * self.kept**2)) + np.vdot(SN, SN.T)
        hessian[largest, largest] = 2 * (diagonal @ first**2 - pulled @ S @ pulled) / self.scale - norm
        squares = (rest**2 @ member + np.eye(n_terms)[largest] * (first @ first)) / self.scale
        if not profile.fixed_scale:
            hessian -= np.outer(squares, squares) / profile.df
        return self.traces(n_terms) - squares, hessian


def _profile(
    X: Matrix, gram: np.ndarray, residuals: np.ndarray, weights: np.ndarray, pattern: Pattern, df: int, known: bool
) -> _Profile:
    from scipy import sparse

    first, rest = (Z.multiply(weights).tocsr() for Z in (pattern.Z_first, pattern.Z_rest))
    with_fixed, with_rest, rest_with_fixed = X.after(first), first @ pattern.Z_rest.T, X.after(rest)
    n_cells = len(with_fixed) * (X.shape[1] + rest.shape[0])
    if rest.shape[0] and np.count_nonzero(with_fixed) + with_rest.nnz < _SPARSE_BELOW * n_cells:
        C = sparse.hstack([sparse.csr_array(with_fixed), with_rest], format="csr")
    else:
        C = np.hstack([with_fixed, with_rest.toarray()])
    G = np.block([[gram, rest_with_fixed.T], [rest_with_fixed, (rest @ pattern.Z_rest.T).toarray()]])
    return _Profile(
        int(pattern.is_first.argmax()), pattern.effects.term[pattern.rest], pattern.Z_first @ weights, C, G,
        first @ residuals, np.append(X.sums(weights * residuals), rest @ residuals), float(weights @ residuals**2), df,
        known,
    )  # fmt: skip


def fit_reml(
    X: Matrix, z: np.ndarray, each: np.ndarray, count: np.ndarray, pattern: Pattern, fixed_scale: bool = False,
    start: Estimates | None = None,
) -> Estimates:  # fmt: skip
    """`each` is the weight of one observation, and `count` how many identical ones a row stands for."""
    random, weights, n_fixed = pattern.effects, each * count, X.shape[1]
    if len(pattern.first) > MAX_LEVELS:
        raise ModelError(
            f"'{random.names[pattern.is_first.argmax()]}' has {len(pattern.first):,} levels, and the limit is "
            f"{MAX_LEVELS:,}. Use `estimation: likelihood`, which has none."
        )
    gram = X.gram(weights)
    ordinary = inverse_and_log_det(gram)[0] @ X.sums(weights * z)
    profile = _profile(X, gram, z - X.times(ordinary), weights, pattern, round(count.sum()) - n_fixed, fixed_scale)
    information = profile.at(np.zeros(len(random.names))).traces(len(random.names)) / random.sizes
    for name, informed in zip(random.names, information, strict=True):
        if informed < 1e-11 * weights.sum():
            raise ModelError(
                f"the fixed terms leave nothing for the random term '{name}' to explain. Remove it.", kind="variance"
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
    best, effects = profile.at(ratios), np.empty(random.width)
    effects[pattern.first], effects[pattern.rest] = best.of_levels, best.of_columns[n_fixed:]
    beta = ordinary + best.of_columns[:n_fixed]

    def joint(by_beta: np.ndarray, by_effects: np.ndarray) -> np.ndarray:
        by_levels = by_effects[:, pattern.first]
        shrunk = by_levels * best.ratio * best.kept
        net = np.hstack([by_beta, by_effects[:, pattern.rest]]) - shrunk @ profile.C
        return best.scale * (shrunk @ by_levels.T + net @ best.S @ net.T)

    return Estimates(
        beta=beta,
        covariance=best.scale * best.S[:n_fixed, :n_fixed],
        eta=X.times(beta) + random.Z @ effects,
        variances={**dict(zip(random.names, map(float, ratios * best.scale), strict=True)), "residual": best.scale},
        criterion=best.criterion - float(count @ np.log(each)),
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
        gradient, hessian = point.derivatives(len(x))
        gradient = gradient * unit
        free = (x > 0) | (gradient < 0)
        if not free.any():
            return np.zeros(len(information))
        curvatures, axes = np.linalg.eigh((hessian * np.outer(unit, unit) + np.diag(gradient))[free][:, free])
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

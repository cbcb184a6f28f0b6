"""Combine several indices of one stock by Conn's (2010) hierarchical model. docs/indices.md has the equations.

Given the process errors the model is Gaussian, so only they are sampled by Metropolis steps, with the yearly abundances
integrated out. All chains advance together, as the first axis of each array.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

SEED = 2010
CHAINS, WARMUP, KEPT = 32, 100, 600
LARGEST_SD = 5.0
# The priors of ln abundance and ln catchability have the means ln 100 and ln 0.01. Those cancel, so both are 0 here.
_ABUNDANCE_PRECISION, _CATCHABILITY_PRECISION = 1.0, 2.0
_LEAST_VARIANCE, _WANTED_ERROR = 1e-8, 0.006
_BEND = 0.05
"""Steps are taken in asinh(sd / _BEND), which is linear near zero and logarithmic in a short series' long tail."""


@dataclass(frozen=True)
class Sampling:
    """`r_hat` and `effective_draws` are those of the worst process error. `index_error` is the worst year's."""

    chains: int
    warmup: int
    kept: int
    seed: int
    r_hat: float
    effective_draws: float
    index_error: float

    @property
    def converged(self) -> bool:
        return self.r_hat < 1.05 and self.effective_draws >= 400


@dataclass(frozen=True, repr=False, eq=False)
class Combination:
    """Each table has a row a year, or for `series` a row a series."""

    index: pd.DataFrame
    """index, cv, lcl, ucl and n_series."""
    covariance: pd.DataFrame
    """That of the log of abundance."""
    draws: pd.DataFrame
    """A column for each draw of abundance, divided by its mean over the years."""
    series: pd.DataFrame
    """process_sd with its lcl and ucl, and `weight`: the series' share of a year's precision, averaged over years."""
    residuals: pd.DataFrame
    """The log of each value less the log of its fitted value, with a column a series."""
    without: pd.DataFrame
    """The index without each series in turn, on no set scale. It is blank in years that no other series has."""
    sampling: Sampling


class _Draw(NamedTuple):
    sd: np.ndarray
    log_abundance: np.ndarray
    mean_abundance: np.ndarray
    residuals: np.ndarray
    weights: np.ndarray


class _Chains:
    """`y` and `variance` are series by years. `seen` adds an axis of chains, so that one can leave out a series."""

    def __init__(self, y: np.ndarray, variance: np.ndarray, seen: np.ndarray, rng: np.random.Generator) -> None:
        self.y, self.variance, self.seen, self.rng = y, variance, seen, rng
        self.sd = np.exp(rng.uniform(np.log(0.02), np.log(2), seen.shape[:2]))
        self.steps = np.ones(len(y))
        self.years = [np.flatnonzero(row) for row in seen.max(axis=0)]
        self.pairs = np.argwhere(np.triu(seen.max(axis=0) @ seen.max(axis=0).T, 1))

    def run(self, warmup: int, kept: int) -> "_Draw":
        """Return each kept draw of `sd` and `log_abundance`, and each chain's mean of the rest."""
        sds, abundances, totals = [], [], [0.0, 0.0, 0.0]
        for sweep in range(warmup + kept):
            draw, centered = self._given_sds()
            if sweep >= warmup:
                sds.append(draw.sd)
                abundances.append(draw.log_abundance)
                totals = [total + part for total, part in zip(totals, draw[2:], strict=True)]
            accepted = self._step_each(centered)
            self._trade(centered)
            if sweep < warmup:
                self.steps *= np.exp(0.5 * (accepted - 0.44))
        return _Draw(np.array(sds), np.array(abundances), *(np.asarray(total) / kept for total in totals))

    def _weights(self, sd: np.ndarray) -> np.ndarray:
        return self.seen / (sd[..., None] ** 2 + self.variance)

    def _given_sds(self) -> tuple[_Draw, np.ndarray]:
        """Draw the catchabilities and abundances, and return them with the data less the catchabilities."""
        w = self._weights(self.sd)
        precision, weighted = _ABUNDANCE_PRECISION + w.sum(axis=1), w * self.y
        share = w / precision[:, None]
        alone = weighted.sum(axis=1) / precision
        information = (_CATCHABILITY_PRECISION + w.sum(axis=2))[..., None] * np.eye(len(self.y)) - share @ w.mT
        root = np.linalg.inv(np.linalg.cholesky(information))
        whitened = root @ (weighted.sum(axis=2)[..., None] - w @ alone[..., None])
        mean_q, q = root.mT @ whitened, root.mT @ (whitened + self.rng.standard_normal(whitened.shape))
        mean = alone - (share * mean_q).sum(axis=1)
        variance = 1 / precision + ((root @ share) ** 2).sum(axis=1)
        drawn = alone - (share * q).sum(axis=1) + self.rng.standard_normal(alone.shape) / np.sqrt(precision)
        draw = _Draw(self.sd.copy(), drawn, np.exp(mean + variance / 2), self.y - mean_q - mean[:, None], share)
        return draw, self.y - q

    def _step_each(self, centered: np.ndarray) -> np.ndarray:
        """Move each process error against what the other series predict. Return the share of each that moved."""
        w = self._weights(self.sd)
        precision, total = _ABUNDANCE_PRECISION + w.sum(axis=1), (w * centered).sum(axis=1)
        jumps = self.steps * self.rng.standard_normal(self.sd.shape)
        both = np.stack([self.sd, np.abs(_BEND * np.sinh(np.arcsinh(self.sd / _BEND) + jumps))])
        stretch = np.log(np.hypot(both, _BEND))
        needed = np.where(both[1] < LARGEST_SD, np.log(self.rng.random(jumps.shape)) - stretch[1] + stretch[0], np.inf)
        moved = np.zeros(jumps.shape, dtype=bool)
        for i, years in enumerate(self.years):
            own, weight, seen = centered[:, i, years], w[:, i, years], self.seen[:, i, years]
            others, their_total = precision[:, years] - weight, total[:, years] - weight * own
            variances = both[:, :, i, None] ** 2 + self.variance[i, years]
            spread = variances + 1 / others
            deviance = (seen * (np.log(spread) + (own - their_total / others) ** 2 / spread)).sum(axis=2)
            moved[:, i] = (deviance[0] - deviance[1]) / 2 > needed[:, i]
            weight = seen / np.where(moved[:, i, None], variances[1], variances[0])
            precision[:, years], total[:, years] = others + weight, their_total + weight * own
        self.sd = np.where(moved, both[1], both[0])
        return moved.mean(axis=0)

    def _trade(self, centered: np.ndarray) -> None:
        """Two series' differences fix only the sum of their process variances, so move along that ridge too."""
        if not len(self.pairs):
            return
        chains = np.arange(len(self.sd))
        first, second = self.pairs[self.rng.integers(len(self.pairs), size=len(chains))].T
        radius, angle = np.hypot(self.sd[chains, first], self.sd[chains, second]), self.rng.random(len(chains))
        sd = self.sd.copy()
        sd[chains, first], sd[chains, second] = radius * np.cos(angle * np.pi / 2), radius * np.sin(angle * np.pi / 2)
        gain = (self._deviance(self.sd, centered) - self._deviance(sd, centered)) / 2
        moved = (gain > np.log(self.rng.random(len(chains)))) & (sd.max(axis=1) < LARGEST_SD)
        self.sd = np.where(moved[:, None], sd, self.sd)

    def _deviance(self, sd: np.ndarray, centered: np.ndarray) -> np.ndarray:
        variances = sd[..., None] ** 2 + self.variance
        w = self.seen / variances
        precision = _ABUNDANCE_PRECISION + w.sum(axis=1)
        by_year = np.log(precision) - (w * centered).sum(axis=1) ** 2 / precision
        return (self.seen * np.log(variances) + w * centered**2).sum(axis=(1, 2)) + by_year.sum(axis=1)


def combine(values: pd.DataFrame, cvs: pd.DataFrame, means_only: bool = False) -> Combination:
    """Both tables have a row a year and a column a series, and are blank in the same places. Values are above zero.

    With `means_only` the run is short, which is enough for the index itself, and no series is left out in turn.
    """
    years, names, seen = values.index, values.columns, values.notna().to_numpy(dtype=float).T
    y, variance = np.log(values / values.mean()).fillna(0).to_numpy().T, np.log1p(cvs**2).fillna(1).to_numpy().T
    # Two copies of a series with no sampling error would have an infinite precision.
    variance = variance.clip(_LEAST_VARIANCE)
    rng = np.random.default_rng(SEED)
    for warmup, length in [(WARMUP // 2, KEPT // 6)] if means_only else [(WARMUP, KEPT), (4 * WARMUP, 4 * KEPT)]:
        chains = _Chains(y, variance, np.tile(seen, (CHAINS, 1, 1)), rng)
        drawn = chains.run(warmup, length)
        if (sampling := _sampling(drawn, warmup)).converged and sampling.index_error < _WANTED_ERROR:
            break
    index = _scaled(drawn.mean_abundance.mean(axis=0))
    logs, sds = drawn.log_abundance.reshape(-1, len(years)), drawn.sd.reshape(-1, len(names))
    ratios = _scaled(np.exp(logs))
    shares = drawn.weights.mean(axis=0)
    return Combination(
        index=pd.DataFrame(
            {"index": index, "cv": ratios.std(axis=0) / index, **_limits(ratios), "n_series": values.count(axis=1)}
        ),
        covariance=pd.DataFrame(np.atleast_2d(np.cov(logs.T)), years, years),
        draws=pd.DataFrame(ratios.T, years),
        series=pd.DataFrame(
            {"process_sd": sds.mean(axis=0), **_limits(sds), "weight": (shares / shares.sum(axis=0)).mean(axis=1)},
            names,
        ),
        residuals=pd.DataFrame(drawn.residuals.mean(axis=0).T, years, names).where(values.notna()),
        without=pd.DataFrame(np.nan if means_only else _without_each(chains), years, names),
        sampling=sampling,
    )


def _scaled(abundance: np.ndarray) -> np.ndarray:
    return abundance / abundance.mean(axis=-1, keepdims=True)


def _limits(draws: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip(("lcl", "ucl"), np.percentile(draws, [2.5, 97.5], axis=0), strict=True))


def _without_each(full: _Chains, each: int = 8) -> np.ndarray:
    """Only posterior means are wanted, and those need few draws. The chains start where the full model's ended."""
    size = len(full.y)
    seen = np.repeat(full.seen[0] * (1 - np.eye(size))[..., None], each, axis=0)
    chains = _Chains(full.y, full.variance, seen, full.rng)
    chains.sd, chains.steps = np.tile(full.sd[:each], (size, 1)), full.steps.copy()
    means = chains.run(40, 200).mean_abundance.reshape(size, each, -1).mean(axis=1)
    return np.where(seen[::each].any(axis=1), means, np.nan).T


def _sampling(drawn: _Draw, warmup: int) -> Sampling:
    """R-hat compares the halves of all chains. The spread of the chains' means gives the Monte Carlo errors."""
    bent = np.arcsinh(drawn.sd / _BEND)
    kept, chains, _ = bent.shape
    halves = np.concatenate([bent[: kept // 2], bent[-(kept // 2) :]], axis=1)
    within, between = halves.var(axis=0, ddof=1).mean(axis=0), halves.mean(axis=0).var(axis=0, ddof=1)
    r_hat = np.sqrt(1 - 1 / len(halves) + between / within)
    effective = chains * bent.var(axis=(0, 1)) / bent.mean(axis=0).var(axis=0, ddof=1)
    by_chain = _scaled(drawn.mean_abundance)
    error = by_chain.std(axis=0, ddof=1) / by_chain.mean(axis=0) / np.sqrt(chains)
    worst = float(r_hat.max()), float(min(effective.min(), kept * chains)), float(error.max())
    return Sampling(chains, warmup, kept, SEED, *worst)

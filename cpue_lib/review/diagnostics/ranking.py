"""Compare families on like terms: by predicting the same held-out sets, and by AIC where that is allowed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue_lib.errors import Failure, ModelError
from cpue_lib.model.analysis import Fit, Result, analyze, fit_parts
from cpue_lib.model.fitting.families import Lognormal
from cpue_lib.model.problem import Problem
from cpue_lib.review.diagnostics.predictive import Predictive

FOLDS = 5
_DRAWS, _CHUNK = 200, 10_000


@dataclass(frozen=True, repr=False, eq=False)
class Ranking:
    """`scores` has a row a family, best first. `gap` is its CRPS less the best one's, and `gap_se` that gap's error."""

    results: dict[str, Result]
    failures: dict[str, Failure]
    scores: pd.DataFrame
    n_scored: int


def rank_families(result: Result) -> Ranking:
    problem = result.problem
    results: dict[str, Result] = {problem.keys.family: result}
    failures: dict[str, Failure] = {}
    losses = {}
    folds = _folds(problem)
    for family in dict.fromkeys([problem.keys.family, *problem.keys.compare_families]):
        try:
            if family not in results:
                other = problem.with_keys(family=family)
                if other.keys.is_inflated and other.keys.selection == "forward":
                    other = other.with_keys(selection="aic", interactions=())
                results[family] = analyze(other)
            losses[family] = _held_out(results[family], folds)
        except ModelError as error:
            failures[family] = Failure.of(error)
    scored = np.all([np.isfinite(loss["crps"]) for loss in losses.values()], axis=0)
    scores = pd.DataFrame(
        {family: loss[scored].mean() for family, loss in losses.items()}, index=["crps", "squared", "brier"]
    ).T
    scores = scores.assign(rmse=np.sqrt(scores.pop("squared"))).sort_values("crps")
    gaps = [(losses[family]["crps"] - losses[scores.index[0]]["crps"])[scored] for family in scores.index]
    scores = scores.assign(gap=[gap.mean() for gap in gaps], gap_se=[gap.sem() for gap in gaps])
    return Ranking(results, failures, scores.join(_aics(results)), int(np.sum(scored)))


def _folds(problem: Problem) -> np.ndarray:
    """Return each set's fold. Each fold gets its share of every year's zeros and positives."""
    shuffled = np.random.default_rng(problem.keys.seed).random(len(problem.cpue))
    return np.argsort(np.lexsort([shuffled, problem.cpue > 0, problem.year])) % FOLDS


def _held_out(result: Result, folds: np.ndarray) -> pd.DataFrame:
    problem, rng = result.problem.with_terms(result.final_terms), np.random.default_rng(result.problem.keys.seed)
    losses = np.full((len(folds), 3), np.nan)
    keep = result.species_range.keep
    for fold in range(FOLDS):
        fit = fit_parts(problem.take(keep & (folds != fold)), refit=True)
        held = np.flatnonzero(keep & (folds == fold))
        predictive = Predictive.of(fit, problem.take(held))
        known = np.flatnonzero(predictive.known)
        for start in range(0, len(known), _CHUNK):
            some = known[start : start + _CHUNK]
            chunk, y = predictive.take(some), problem.cpue[held[some]]
            losses[held[some]] = np.column_stack(
                [crps(chunk.draw(_DRAWS, rng), y), (chunk.mean() - y) ** 2, (chunk.positive() - (y > 0)) ** 2]
            )
    return pd.DataFrame(losses, columns=["crps", "squared", "brier"])


def crps(draws: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The continuous ranked probability score, E|X - y| - E|X - X'| / 2, which scores counts and rates alike."""
    size = len(draws)
    spread = (2 * np.arange(size) - size + 1) @ np.sort(draws, axis=0) / (size * (size - 1))
    return np.abs(draws - y).mean(axis=0) - spread


def _aics(results: dict[str, Result]) -> pd.DataFrame:
    """`delta_aic` within each `group` of families whose likelihoods are of the same thing on the same sets."""
    groups: dict[tuple[bool, bytes], dict[str, float]] = {}
    for family, result in results.items():
        sets = _sets_of(result)
        if sets is not None:
            groups.setdefault((result.amount.family.counted, sets.tobytes()), {})[family] = _aic(result)
    rows = {
        family: {"group": "counts" if of_counts else "CPUE", "delta_aic": aic - min(aics.values())}
        for (of_counts, _), aics in groups.items()
        if len(aics) > 1
        for family, aic in aics.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index", columns=["group", "delta_aic"])


def _sets_of(fit: Fit) -> np.ndarray | None:
    """The sets of the fit's likelihood; None if it has no full one, being mixed or its parts on different sets."""
    if any(model.random and not model.estimates.maximum for model in fit.models):
        return None
    fates = fit.fates()
    covered = fates.iloc[:, 0].isin(["fitted", "one outcome that year"]).to_numpy()
    positives_agree = (
        "positive" not in fates or ((fates["positive"] == "fitted") == (covered & (fit.problem.cpue > 0))).all()
    )
    return covered if positives_agree else None


def _aic(fit: Fit) -> float:
    total = 2.0 * len(fit.certain_years)
    for model in fit.models:
        if model.estimates.maximum:
            total += model.aic
            continue
        family = model.family
        eta = model.predict(model.sets.frame)
        log_likelihood = family.log_likelihood(model.sets, eta, family.dispersion or 1)
        if isinstance(family, Lognormal):
            # From the density of ln CPUE to that of CPUE.
            log_likelihood -= float(model.sets.y.sum())
        total += 2 * (model.design.rank + family.extra_parameters - log_likelihood)
    return total

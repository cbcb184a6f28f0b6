"""The checks of every paper. They judge the size of a fault, since any test fails on a large survey."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue_lib.model.analysis import Result
from cpue_lib.model.diagnostics.predictive import amount_residuals
from cpue_lib.model.fitting import sparse
from cpue_lib.model.fitting.families import AMOUNTS
from cpue_lib.model.index.summaries import Shape, residual_shape
from cpue_lib.model.selection.forward import Candidate, Forward, MixedTrial

DISPERSION = (2 / 3, 1.5)
FEW_POSITIVES = 5
EMPTY_CELLS = 0.1
SKEWNESS, KURTOSIS = 0.5, 1.0
MOHN = 0.1
HIGH_CV = 0.5


@dataclass(frozen=True)
class Checks:
    """What each check measured; None where it could not be run."""

    failed_fits: int
    pure_levels: int
    dispersion: float | None
    sparse_years: list[int]
    empty_cells: float | None
    shape: Shape | None
    mohn: float | None
    uncertain_years: list[int]

    def verdicts(self) -> dict[str, bool | None]:
        """True for a pass, False where attention is needed, None if not run."""
        shape = self.shape
        return {
            "convergence": not self.failed_fits,
            "separation": not self.pure_levels,
            "dispersion": None if self.dispersion is None else DISPERSION[0] <= self.dispersion <= DISPERSION[1],
            "positives": not self.sparse_years,
            "coverage": None if self.empty_cells is None else self.empty_cells <= EMPTY_CELLS,
            # In a small sample chance alone exceeds the limits, so each is at least two standard errors.
            "shape": None if shape is None else bool(
                abs(shape.skewness) <= max(SKEWNESS, 2 * np.sqrt(6 / shape.n))
                and abs(shape.excess_kurtosis) <= max(KURTOSIS, 2 * np.sqrt(24 / shape.n))
            ),
            "retrospective": None if self.mohn is None else abs(self.mohn) <= MOHN,
            "precision": not self.uncertain_years,
        }  # fmt: skip


def run_checks(result: Result, area: pd.Series | None, mohn: float | None) -> Checks:
    index, binomial = result.index, result.binomial
    selections = [part.selection for part in result.parts.values() if isinstance(part.selection, Forward)]
    tried: list[Candidate | MixedTrial] = [
        *(c for forward in selections for step in forward.steps for c in step.candidates),
        *(t for f in selections for t in f.trials),
    ]
    levels = sparse.level_counts(binomial.sets, binomial.terms) if binomial else []
    cells = (
        None
        if area is None or area.nunique() < 2
        else pd.crosstab(result.problem.year, area.cat.remove_unused_categories().array)
    )
    return Checks(
        failed_fits=len({candidate.term for candidate in tried if candidate.failure}),
        pure_levels=sum(level.n_positive in (0, level.n) for level in levels),
        dispersion=_dispersion(result),
        sparse_years=index["year"][index["n_positive"] < FEW_POSITIVES].tolist(),
        empty_cells=None if cells is None else float((cells == 0).mean(axis=None)),
        shape=residual_shape(amount_residuals(result)),
        mohn=None if mohn is None or np.isnan(mohn) else mohn,
        uncertain_years=index["year"][index["cv"] > HIGH_CV].tolist(),
    )


def _dispersion(result: Result) -> float | None:
    """Pearson's chi-square over its DF, against what the distribution of the zeros or counts implies."""
    model = result.binomial if AMOUNTS[result.problem.keys.family].part == "positive" else result.amount
    if model is None or not model.residual_df:
        return None
    return float((model.residuals() ** 2).sum() / model.residual_df / (model.family.dispersion or 1))

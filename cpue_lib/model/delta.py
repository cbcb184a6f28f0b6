"""Fit the delta-lognormal model: the sparse-data rules, the selection of each part, and the index."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from cpue_lib.errors import ModelError
from cpue_lib.model import index, sparse
from cpue_lib.model.backward import Backward, select_backward
from cpue_lib.model.design import mains_of, with_mains
from cpue_lib.model.forward import Forward, select_forward
from cpue_lib.model.rows import Rows
from cpue_lib.model.submodel import Submodel, fit_submodel
from cpue_lib.settings.model_keys import PARTS, ModelKeys, Part

NAMES: dict[Part, str] = {"binomial": "binomial", "positive": "lognormal"}
FATES = ("no catch that year", "outside the range", "value missing", "one outcome that year", "fitted")
INDEX_COLUMNS = [
    "year", "n", "n_positive", "frequency", "nominal", "index", "cv", "lcl", "ucl",
    "scaled", "scaled_lcl", "scaled_ucl", "p", "p_se", "c", "c_se",
]  # fmt: skip


def _as_given(part: Part, rows: Rows, terms: tuple[str, ...], keys: ModelKeys) -> tuple[Submodel, None]:
    return fit_submodel(part, rows, terms, keys), None


_RULES: dict[str, Callable[[Part, Rows, tuple[str, ...], ModelKeys], tuple[Submodel, Backward | Forward | None]]] = {
    "backward": select_backward,
    "forward": select_forward,
    "none": _as_given,
}


@dataclass(frozen=True, repr=False, eq=False)
class Selected:
    """One part: its final fit, how that was chosen, and the sets that were open to it.

    `model` is None for a binomial part with nothing to fit, because every set was positive.
    """

    model: Submodel | None
    selection: Backward | Forward | None
    omitted: tuple[str, ...]
    available: Rows

    @property
    def terms(self) -> tuple[str, ...]:
        return (*self.model.terms, *self.model.random) if self.model else ()


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """`index` has INDEX_COLUMNS and a row for each year with sets. `lo_df` is m, and `rho` the correlation of p and
    c.
    """

    index: pd.DataFrame
    parts: dict[Part, Selected]
    species_range: sparse.Range
    certain_years: tuple[int, ...]
    lo_df: int
    rho: float

    @property
    def binomial(self) -> Submodel | None:
        return self.parts["binomial"].model

    @property
    def positive(self) -> Submodel:
        model = self.parts["positive"].model
        assert model is not None
        return model

    def fates(self) -> pd.DataFrame:
        """For each set and part, one of FATES. A set with no catch has no fate in the positive part."""
        size = len(self.species_range.keep)
        codes = {part: np.full(size, -1) for part in PARTS}
        codes["binomial"][:] = np.where(self.species_range.in_caught_year, 1, 0)
        for part, selected in self.parts.items():
            codes[part][selected.available.frame.index] = FATES.index("value missing")
            codes[part][selected.available.complete(selected.terms).frame.index] = FATES.index("one outcome that year")
            if selected.model:
                codes[part][selected.model.sets.frame.index] = FATES.index("fitted")
        return pd.DataFrame({part: pd.Categorical.from_codes(own, FATES) for part, own in codes.items()})


def fit_delta(variables: pd.DataFrame, cpue: np.ndarray, keys: ModelKeys) -> Result:
    """`variables` has a categorical `year` and the candidates, with a row for each value of `cpue`."""
    positive = cpue > 0
    within = range_of(variables, cpue, keys)
    rows = {
        "positive": Rows.of(variables[positive], np.log(cpue[positive])),
        "binomial": Rows.of(variables, positive).where(within.keep),
    }
    parts = {part: _select(part, rows[part], _candidates(part, variables, keys), keys) for part in reversed(PARTS)}
    lognormal = parts["positive"].model
    assert lognormal is not None
    with _naming("positive"):
        lo_df = _lo_df(lognormal, keys)
        log_means = lognormal.ls_means(keys.margins.positive)
    with _naming("binomial"):
        chances, certain = _chances(parts["binomial"], keys)
    nominal = nominal_series(variables["year"], cpue)
    yearly = chances.join(index.lognormal_means(log_means, lognormal.variances["residual"], lo_df), how="outer")
    plain_means = np.exp(log_means["mean"] + log_means["variance"] / 2).reindex(yearly.index)
    rho = (
        index.correlation(yearly["p"], plain_means.where(yearly["c"].notna())) if keys.variance == "correlated" else 0.0
    )
    table = nominal.join(index.combine(yearly, keys.variance, rho, keys.limit_multiplier))
    if table["index"].isna().all():
        raise ModelError(
            "no year can be estimated by both submodels. Use fewer variables, or ones that are seldom blank."
        )
    table.loc[list(within.empty_years), ["index", "scaled"]] = 0.0
    table = table.rename_axis("year").reset_index()[INDEX_COLUMNS]
    return Result(table, {part: parts[part] for part in PARTS}, within, certain, lo_df, rho)


def range_of(variables: pd.DataFrame, cpue: np.ndarray, keys: ModelKeys) -> sparse.Range:
    """The sets that the rules before selection leave in."""
    if not (cpue > 0).any():
        raise ModelError(f"none of the {len(cpue):,} sets has a catch. Check this key and the filters.", "catch")
    used = mains_of(term for part in PARTS for term in _candidates(part, variables, keys))
    return sparse.species_range(variables, cpue > 0, used, sparse.LEAST_EXPECTED)


def nominal_series(year: pd.Series, cpue: np.ndarray) -> pd.DataFrame:
    groups = pd.DataFrame({"cpue": cpue, "positive": cpue > 0}).groupby(year.to_numpy())
    return groups.agg(
        n=("cpue", "size"), n_positive=("positive", "sum"), frequency=("positive", "mean"), nominal=("cpue", "mean")
    )


def _candidates(part: Part, variables: pd.DataFrame, keys: ModelKeys) -> tuple[str, ...]:
    given = getattr(keys.terms, part) if keys.terms else (*variables.columns, *keys.interactions)
    return with_mains(["year", *given, *keys.always])


@contextmanager
def _naming(part: Part) -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        error.message = f"the {NAMES[part]} submodel cannot be fitted: {error.message}"
        raise


def _select(part: Part, rows: Rows, candidates: tuple[str, ...], keys: ModelKeys) -> Selected:
    if part == "binomial" and rows.y.all():
        return Selected(None, None, (), rows)
    omitted = sparse.one_level_factors(rows, candidates, part == "binomial")
    with _naming(part):
        model, selection = _RULES[keys.selection](part, rows, sparse.without(candidates, omitted), keys)
    return Selected(model, selection, omitted, rows)


def _lo_df(model: Submodel, keys: ModelKeys) -> int:
    if not (model.effects and keys.lo_df == "containment"):
        return model.residual_df
    df = model.effects.containment_df(model.design.X)
    if df == 0:
        raise ModelError("its containment DF is 0. Use `lo_df: residual`, or fewer random terms.", "lo_df")
    return df


def _chances(part: Selected, keys: ModelKeys) -> tuple[pd.DataFrame, tuple[int, ...]]:
    """`p` and `p_var` by year, and the years in which every set was positive."""
    _, certain, _ = sparse.mixed_years(part.available.complete(["year", *part.terms]))
    chances = pd.DataFrame({"p": 1.0, "p_var": 0.0}, index=pd.Index(certain, dtype=int))
    if part.model:
        logits = part.model.ls_means(keys.margins.binomial)
        p = expit(logits["mean"])
        chances = pd.concat(
            [chances, pd.DataFrame({"p": p, "p_var": (p * expit(-logits["mean"])) ** 2 * logits["variance"]})]
        )
    return chances, certain

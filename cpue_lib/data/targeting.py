"""Keep the sets that probably fished the species' habitat, by the company it keeps (Stephens and MacCall 2004)."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue_lib.data.catches import amounts
from cpue_lib.data.expressions.computed import columns_read
from cpue_lib.data.expressions.evaluate import condition_of
from cpue_lib.data.inputs import Inputs
from cpue_lib.data.joins import open_joined, set_of_each_row
from cpue_lib.data.table import Table, table_count
from cpue_lib.data.values import as_labels
from cpue_lib.errors import DataError, about, some, suggestion
from cpue_lib.settings.data_keys import Targeting
from cpue_lib.settings.expression import fold, fold_name
from cpue_lib.settings.table_keys import CatchTable

_SEPARATED = 10


@dataclass(frozen=True, repr=False, eq=False)
class Choice:
    """`sets` are all that were open to it, each with its `chance` and whether it was `kept`.

    `species` has an `estimate`, its `se`, and whether it may be `shown`, for each in the regression.
    """

    sets: pd.DataFrame
    threshold: float
    species: pd.DataFrame
    n_rare: int


def company_of(every_set: Table, kept: Table, inputs: Inputs) -> pd.DataFrame:
    """Whether each set caught each other species."""
    settings = inputs.settings
    assert settings.targeting
    with about("targeting.species"):
        if settings.catch_table:
            present, blanks = _from_rows(every_set, kept, settings.catch_table, settings.targeting, inputs)
        else:
            target = set(map(fold_name, [settings.catch, *columns_read(settings.catch, settings.columns)]))
            names = [name for name in settings.targeting.species if fold_name(name) not in target]
            caught = pd.DataFrame({name: amounts(name, kept, "a catch") for name in names}, range(len(kept)))
            present, blanks = caught > 0, int(caught.isna().sum().sum())
    if blanks:
        inputs.notes.state(
            f"In choosing the sets, {table_count(kept, blanks, 'blank')} for other species counted as absent."
        )
    return present


def _from_rows(
    every_set: Table, kept: Table, table: CatchTable, spec: Targeting, inputs: Inputs
) -> tuple[pd.DataFrame, int]:
    rows = open_joined(table.model_copy(update={"keep": None}), inputs.unnoted(), "catch_table")
    with about("species_column"):
        names = as_labels(rows.get(inputs.settings.species_column))
    target = set(names[condition_of(table.keep, rows) == 1]) if table.keep else set(names)
    known = {fold(name): name for name in names.categories}
    for name in spec.species:
        if fold(name) not in known:
            raise DataError(f"no row of {rows.name} is of '{name}'. {suggestion(name, known.values(), 'species')}")
    wanted = [name for name in [known[fold(name)] for name in spec.species] or names.categories if name not in target]
    _, owner = set_of_each_row(every_set, kept, rows, table, inputs.unnoted())
    place = pd.Index(list(dict.fromkeys(wanted))).get_indexer(np.asarray(names))
    used = (owner >= 0) & (place >= 0)
    caught = amounts(inputs.settings.catch, rows.where(used), "a catch")
    present = np.zeros((len(kept), len(set(wanted))), dtype=bool)
    present[owner[used][caught > 0], place[used][caught > 0]] = True
    return pd.DataFrame(present, columns=list(dict.fromkeys(wanted))), int(np.isnan(caught).sum())


def choose(sets: pd.DataFrame, company: pd.DataFrame, inputs: Inputs) -> Choice:
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    settings, spec = inputs.settings, inputs.settings.targeting
    assert spec
    shares, positive = company.mean(), (sets["cpue"] > 0).to_numpy()
    common = company.loc[:, (shares >= spec.min_percent / 100) & (shares > 0) & (shares < 1)]
    if common.empty or positive.all() or not positive.any():
        cause = f"{'every' if positive.all() else 'no'} set caught the species, so there is nothing to choose by"
        rare = f"no other species is in {spec.min_percent:g}% of the sets. Lower `min_percent`, or name others"
        raise DataError(f"{rare if common.empty else cause + '. Remove this key'}.", "targeting")
    # Sets with the same species are one row of the fit, and so tie exactly.
    patterns, pattern = np.unique(np.packbits(common.to_numpy(), axis=1), axis=0, return_inverse=True)
    X = np.column_stack([np.ones(len(patterns)), np.unpackbits(patterns, axis=1, count=common.shape[1])])
    sizes = np.bincount(pattern)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = GLM(np.bincount(pattern, positive) / sizes, X, families.Binomial(), var_weights=sizes).fit(tol=1e-10)
    chance = np.round(fit.fittedvalues, 10)[pattern]
    cuts, ties = np.unique(chance, return_counts=True)
    threshold = float(cuts[::-1][np.abs(np.cumsum(ties[::-1]) - positive.sum()).argmin()])
    species = pd.DataFrame({"estimate": fit.params[1:], "se": fit.bse[1:], "shown": True}, common.columns)
    if settings.is_confidential:
        species["shown"] = [
            sets["vessel"][common[name].to_numpy()].nunique() >= settings.min_vessels for name in common
        ]
    species["se"] = species["se"].where(species["estimate"].abs() < _SEPARATED)
    if len(sure := species.index[species["se"].isna() & species["shown"]]):
        inputs.notes.warn(
            f"Sets with {some(sure)} always or never had the species, so no finite coefficient describes them.",
            "Check that none is the species under another name, or raise `min_percent`.",
        )
    kept = (chance >= threshold) | (positive & spec.keep_positives)
    frame = sets.filter(["file", "row", "year", "vessel", "effort", "cpue"]).assign(chance=chance, kept=kept)
    return Choice(frame, threshold, species, company.shape[1] - common.shape[1])

"""The views of the sets and fish that tables, figures and phrases share."""

import numpy as np
import pandas as pd

from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.model.terms.coding import is_factor
from cpue_lib.privacy import withholding as privacy
from cpue_lib.privacy.gate import gate_of
from cpue_lib.study.analysis import Analysis, SetGroup
from cpue_lib.wording.text import year_runs

_UNKNOWN = "Unassigned"


def areas_of(sets: pd.DataFrame) -> pd.Series:
    """The area of each set, with a level of its own for blanks."""
    area = sets["area"]
    if _UNKNOWN not in area.cat.categories:
        area = area.cat.add_categories(_UNKNOWN)
    return area.fillna(_UNKNOWN).cat.remove_unused_categories()


def shown_fish(scope: SetGroup) -> tuple[pd.DataFrame, list[int]]:
    """The fish that may be shown, with their `year` and whether they were `measured`; then the years withheld."""
    assert scope.fish is not None
    sets, settings = scope.sets, scope.settings
    fish = scope.fish.join(sets.filter(["year", "vessel"]), on="set")
    fish["measured"] = fish["length"].notna() & ~fish["estimated"]
    if not settings.is_confidential:
        return fish, []
    gate, years = gate_of(scope), privacy.withheld_years(scope)
    own = sets[sets.index.isin(fish["set"][fish["measured"]]) & ~sets["year"].isin(years)]
    hidden = sorted({*years, *own["year"][gate.withheld(own, [own["year"]], "lengths")]})
    fish = fish[~fish["year"].isin(hidden)]
    # The means with and without the estimated lengths give the sum of those.
    guessed = fish["length"].notna() & fish["estimated"]
    own = sets[sets.index.isin(fish["set"][guessed])]
    if gate.withheld(own, [np.zeros(len(own))], "estimated lengths").any():
        fish = fish.assign(length=fish["length"].mask(guessed))
    return fish, hidden


def hidden_fish_remark(scope: SetGroup, years: list[int]) -> str:
    """A year of many vessels may still have had its fish measured on few."""
    if not years:
        return ""
    return (
        f" Lengths are withheld for {year_runs(years)}, so that none can be traced to fish from fewer than "
        f"{scope.settings.min_vessels} vessels."
    )


def hidden_levels(analysis: Analysis, model: Submodel | None = None) -> dict[str, set[object]]:
    """The levels of each factor that rest on too few vessels: among the sets of a submodel, if one is given."""
    sets, variables = _fitted(analysis, model)
    return {
        name: set(values[privacy.too_few(analysis.settings, sets, [values])].dropna())
        for name, values in variables.items()
        if is_factor(values)
    }


def hidden_interactions(analysis: Analysis, model: Submodel) -> list[str]:
    """The fixed interactions of which some cell rests on too few vessels."""
    sets, variables = _fitted(analysis, model)

    def is_thin(term: str) -> bool:
        factors = [variables[name] for name in term.split("*") if is_factor(variables[name])]
        return bool(factors and privacy.too_few(analysis.settings, sets, factors).any())

    return [term for term in map(str, model.fixed_terms) if "*" in term and is_thin(term)]


def _fitted(analysis: Analysis, model: Submodel | None) -> tuple[pd.DataFrame, pd.DataFrame]:
    rows = slice(None) if model is None or not analysis.settings.is_confidential else model.sets.frame.index
    return analysis.sets.loc[rows], analysis.sample.variables.loc[rows]


def hidden_levels_remark(analysis: Analysis, hidden: dict[str, set[object]], linked: bool = False) -> str:
    sets = {name: analysis.sample.variables[name].isin(own).to_numpy() for name, own in hidden.items()}
    return privacy.levels_remark(analysis.settings, analysis.sets, sets, linked)

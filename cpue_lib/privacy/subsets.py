"""The fish, levels and counts of targeted sets that may be shown."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cpue_lib.data.targeting import Choice
from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.model.terms.coding import is_factor
from cpue_lib.privacy import withholding as privacy
from cpue_lib.privacy.gate import gate_of
from cpue_lib.settings.terms import Term
from cpue_lib.study.analysis import Analysis, SetGroup, remembered

_UNKNOWN = "Unassigned"


def areas_of(sets: pd.DataFrame) -> pd.Series:
    """The area of each set, with a level of its own for blanks."""
    area = sets["area"]
    if _UNKNOWN not in area.cat.categories:
        area = area.cat.add_categories(_UNKNOWN)
    return area.fillna(_UNKNOWN).cat.remove_unused_categories()


@remembered
def shown_fish(scope: SetGroup) -> tuple[pd.DataFrame, list[float]]:
    """The fish that may be shown, with their `year` and whether they were `measured`; then the years withheld."""
    assert scope.fish is not None
    sets, settings = scope.sets, scope.settings
    fish = scope.fish.join(sets.filter(["year", "vessel"]), on="set")
    fish["measured"] = fish["length"].notna() & ~fish["estimated"]
    if not settings.is_confidential:
        return fish, []
    gate, years = gate_of(scope), privacy.withheld_years(scope)
    with_fish = sets[sets.index.isin(fish["set"][fish["measured"]]) & ~sets["year"].isin(years)]
    hidden = sorted({*years, *with_fish["year"][gate.withheld(with_fish, [with_fish["year"]], "lengths", scope)]})
    fish = fish[~fish["year"].isin(hidden)]
    # The means with and without the estimated lengths give the sum of those.
    guessed = fish["length"].notna() & fish["estimated"]
    with_fish = sets[sets.index.isin(fish["set"][guessed])]
    if gate.withheld(with_fish, [np.zeros(len(with_fish))], "estimated lengths", scope).any():
        fish = fish.assign(length=fish["length"].mask(guessed))
    return fish, hidden


def hidden_levels(analysis: Analysis, model: Submodel | None = None) -> dict[str, set[object]]:
    """The levels of each factor that rest on too few vessels: among the sets of a submodel, if one is given."""
    sets, variables = _fitted(analysis, model)
    return {
        name: set(values[privacy.too_few(analysis.settings, sets, [values])].dropna())
        for name, values in variables.items()
        if is_factor(values)
    }


def hidden_interactions(analysis: Analysis, model: Submodel) -> list[Term]:
    """The fixed interactions of which some cell rests on too few vessels."""
    sets, variables = _fitted(analysis, model)

    def is_thin(term: Term) -> bool:
        factors = [variables[name] for name in term.variables if is_factor(variables[name])]
        return bool(factors and privacy.too_few(analysis.settings, sets, factors).any())

    return [term for term in model.fixed_terms if term.is_interaction and is_thin(term)]


def _fitted(analysis: Analysis, model: Submodel | None) -> tuple[pd.DataFrame, pd.DataFrame]:
    rows = slice(None) if model is None or not analysis.settings.is_confidential else model.sets.frame.index
    return analysis.sets.loc[rows], analysis.sample.variables.loc[rows]


def shares_of_levels(analysis: Analysis, hidden: Mapping[str, set[object]]) -> dict[str, privacy.HiddenShare]:
    variables = analysis.sample.variables
    return privacy.hidden_shares(analysis, {name: variables[name].isin(hidden[name]).to_numpy() for name in hidden})


def hidden_coefficients(analysis: Analysis) -> dict[str, set[object]]:
    """Levels with too few vessels, and all those of a factor whose reference level is one, being relative to it."""
    hidden: dict[str, set[object]] = {}
    for model in analysis.result.predictors:
        thin = hidden_levels(analysis, model)
        for name, coding in model.design.codings.items():
            if coding.levels:
                every = name != "year" and coding.levels[0] in thin[name]
                hidden.setdefault(name, set()).update(coding.levels if every else thin[name] & set(coding.levels))
    return hidden


def without_telling_zeros(counts: pd.DataFrame) -> pd.DataFrame:
    """In a column that is otherwise all withheld, zeros would show which years have its sets."""
    return counts.mask(np.broadcast_to((counts.isna().any() & (counts.sum() == 0)).to_numpy(bool), counts.shape))


def thin_in_choice(analysis: Analysis, choice: Choice, groups: list[pd.Series | np.ndarray]) -> np.ndarray:
    """Return the sets of any group whose kept or other sets, positive or not, are those of too few vessels."""
    sets = choice.sets
    thin = privacy.too_few(analysis.settings, sets, [*groups, sets["kept"], sets["cpue"] > 0])
    return pd.Series(thin).groupby([np.asarray(group) for group in groups]).transform("any").to_numpy()


def hidden_in_choice(analysis: Analysis, choice: Choice) -> np.ndarray:
    """Return the sets of the years whose counts before and after a choice by other species may not be shown."""
    sets, years = choice.sets, choice.sets["year"]
    hidden = thin_in_choice(analysis, choice, [years]) | years.isin(privacy.withheld_years(analysis)).to_numpy()
    # The totals are printed, so years are withheld until what is left of them rests on enough vessels.
    for year in years.value_counts(ascending=True).index if hidden.any() else ():
        if not thin_in_choice(analysis, choice, [hidden])[hidden].any():
            break
        hidden = hidden | (years == year).to_numpy()
    return hidden | privacy.withheld(analysis, [years.mask(hidden)], sets=sets)

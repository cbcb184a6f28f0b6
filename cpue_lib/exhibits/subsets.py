"""The views of the sets and fish that tables, figures and phrases share."""

import pandas as pd

from cpue_lib.exhibits import privacy
from cpue_lib.model.fitting.coding import is_factor
from cpue_lib.study import Analysis, Coverage

_UNKNOWN = "Not recorded"


def areas_of(sets: pd.DataFrame) -> pd.Series:
    """The area of each set, with a level of its own for blanks."""
    area = sets["area"]
    if _UNKNOWN not in area.cat.categories:
        area = area.cat.add_categories(_UNKNOWN)
    return area.fillna(_UNKNOWN).cat.remove_unused_categories()


def shown_fish(scope: Coverage) -> tuple[pd.DataFrame, list[int]]:
    """The fish that may be shown, with their `year` and whether they were `measured`; then the years withheld."""
    assert scope.fish is not None
    fish = scope.fish.join(scope.sets.filter(["year", "vessel"]), on="set")
    fish["measured"] = fish["length"].notna() & ~fish["estimated"]
    measured = fish[fish["measured"]]
    thin = {*privacy.thin_years(scope.settings, measured), *privacy.thin_years(scope.settings, scope.sets)}
    return fish[~fish["year"].isin(thin)], sorted(thin)


def hidden_levels(analysis: Analysis) -> dict[str, set[object]]:
    """The levels of each factor that rest on too few vessels."""
    variables = analysis.sample.variables
    return {
        name: set(values[privacy.too_few(analysis.settings, analysis.sets, [values])].dropna())
        for name, values in variables.items()
        if is_factor(values)
    }


def hidden_levels_remark(analysis: Analysis, hidden: dict[str, set[object]], linked: bool = False) -> str:
    sets = {name: analysis.sample.variables[name].isin(own).to_numpy() for name, own in hidden.items()}
    return privacy.levels_remark(analysis.settings, analysis.sets, sets, linked)

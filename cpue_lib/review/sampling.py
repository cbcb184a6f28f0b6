"""How each year's sampling departed from the usual, which a reader needs beside any change in the index."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from cpue_lib.data.context import MONTH
from cpue_lib.series.timeline import seasons_of
from cpue_lib.study.analysis import SetGroup, remembered

FEW, ONE_CATCH, USUAL_MONTH = 0.6, 1 / 3, 0.06
"""The shares of the usual sets, of a year's catch, and of a usual year's sets, from which each is worth saying."""
_OF_PLACES = re.compile(r"strat|area|region|zone|estuar|\bbay\b|basin|river", re.IGNORECASE)


@dataclass(frozen=True)
class Oddities:
    """What was unusual in one year. Each pair is its number and the usual one, and is None unless it was few."""

    year: float
    months: list[int] = field(default_factory=list)
    places: list[str] = field(default_factory=list)
    sets: tuple[int, int] | None = None
    vessels: tuple[int, int] | None = None
    one_catch: float | None = None

    def __bool__(self) -> bool:
        return bool(self.months or self.places or self.sets or self.vessels or self.one_catch)


@remembered
def places_of(scope: SetGroup) -> tuple[str, pd.Series] | None:
    """Return the variable that says where each set was, and its values: the area, the strata, or one named so."""
    settings, variables = scope.settings, scope.sample.variables
    if "area" in scope.sets:
        return settings.area_variable or "area", scope.sets["area"]
    named = [name for name in scope.factors[1:] if _OF_PLACES.search(settings.label_of(name))]
    name = settings.strata.variable if settings.strata else next(iter(named), "")
    return (name, variables[name]) if name and scope.sets is scope.sample.sets else None


@remembered
def unsampled_places(scope: SetGroup) -> pd.DataFrame:
    """Return, by year and place, whether there were no sets."""
    if not (places := places_of(scope)):
        return pd.DataFrame()
    return scope.sets.groupby([scope.sets["year"], places[1]], observed=True).size().unstack().isna()


def _usual(values: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
    return values.groupby(seasons_of(values.index)).transform("median")


@remembered
def oddities(scope: SetGroup) -> dict[float, Oddities]:
    sets, places = scope.sets, unsampled_places(scope)
    by_year = sets.groupby("year")
    counts = pd.DataFrame(
        {"sets": by_year.size(), **({"vessels": by_year["vessel"].nunique()} if "vessel" in sets else {})}
    )
    usual, missed = _usual(counts), pd.DataFrame(index=counts.index)
    if MONTH in sets:
        shares = pd.crosstab(sets["year"], sets[MONTH], normalize="index").reindex(counts.index)
        # With few sets, a month can be empty by chance.
        missed = (shares == 0) & (_usual(shares) >= USUAL_MONTH) & (_usual(shares) * usual[["sets"]].to_numpy() >= 5)
    largest = (by_year["catch"].max() / by_year["catch"].sum()).where(
        (sets["catch"] > 0).groupby(sets["year"]).sum() >= 5
    )

    def few(name: str, year: float) -> tuple[int, int] | None:
        is_few = name in counts and counts[name][year] <= FEW * usual[name][year]
        return (int(counts[name][year]), round(usual[name][year])) if is_few else None

    return {
        year: Oddities(
            year,
            missed.columns[missed.loc[year].to_numpy(bool)].astype(int).tolist(),
            places.columns[places.loc[year]].tolist() if year in places.index else [],
            few("sets", year),
            few("vessels", year),
            largest[year] if largest[year] >= ONE_CATCH else None,
        )
        for year in counts.index
    }


def main_months(months: pd.Series) -> tuple[list[int], float]:
    """Return the shortest run of months that holds 95% of the sets, and its share."""
    shares = np.bincount(months.dropna().astype(int) - 1, minlength=12) / months.count()
    for length in range(1, 13):
        held = [shares[(start + np.arange(length)) % 12].sum() for start in range(12)]
        if max(held) >= 0.95:
            break
    start = int(np.argmax(held)) if length < 12 else 0
    return ((start + np.arange(length)) % 12 + 1).tolist(), float(max(held))

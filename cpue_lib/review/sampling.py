"""How each year's sampling departed from the usual, which a reader needs beside any change in the index."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from cpue_lib.data.context import MONTH
from cpue_lib.data.geography import geometry
from cpue_lib.series.timeline import seasons_of
from cpue_lib.study.analysis import SetGroup, remembered

FEW, ONE_CATCH, USUAL_MONTH, USUAL_SPAN = 0.6, 1 / 4, 0.06, 0.25
"""The shares from which each is worth saying: of the usual sets, a year's catch, a year's sets, and the usual ground.
"""
_OF_PLACES = re.compile(r"strat|area|region|zone|estuar|\bbay\b|basin|river", re.IGNORECASE)


@dataclass(frozen=True)
class Oddities:
    """What was unusual in one year. Each pair is its number and the usual one, and is None if they are near.

    `ends` gives each side, such as "south", on which the sets stopped short, and at what degree. `effort` is the median
    effort of a set, as a multiple of that a year, or a survey, before.
    """

    year: float
    months: list[int] = field(default_factory=list)
    places: list[str] = field(default_factory=list)
    sets: tuple[int, int] | None = None
    vessels: tuple[int, int] | None = None
    one_catch: float | None = None
    ends: dict[str, float] = field(default_factory=dict)
    effort: float | None = None

    def __bool__(self) -> bool:
        return any((self.months, self.places, self.sets, self.vessels, self.one_catch, self.ends, self.effort))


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


def _short_ends(scope: SetGroup) -> pd.DataFrame:
    """Return, by year and side, where the sets ended, if that left out much of the usual ground along its length."""
    placed = scope.sets.dropna(subset=["latitude", "longitude"]) if scope.has_positions else pd.DataFrame()
    if placed.empty:
        return pd.DataFrame()
    y, x = placed["latitude"], placed["longitude"]
    x = pd.Series(geometry.wrap(x.to_numpy(), geometry.central_meridian(x.to_numpy())), x.index)
    runs_north = y.std() >= x.std() * np.cos(np.radians(y.mean()))
    along, sides = (y, ["south", "north"]) if runs_north else (x, ["west", "east"])
    by_year = along.groupby(placed["year"])
    ends = by_year.agg(["min", "max"]).set_axis(sides, axis=1)
    usual = _usual(ends)
    is_short = ((ends - usual) * [1, -1]).gt(USUAL_SPAN * (usual[sides[1]] - usual[sides[0]]), axis=0)
    # The ground that was missed must hold enough of the other years' sets for that to be no chance.
    ordered = np.sort(along)
    beyond = np.column_stack(
        [np.searchsorted(ordered, ends[sides[0]]), len(ordered) - np.searchsorted(ordered, ends[sides[1]], "right")]
    ) / len(ordered)
    return ends.where(is_short & (beyond >= 0.1) & (beyond * by_year.size().to_numpy()[:, None] >= 7))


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

    ends, effort = _short_ends(scope), by_year["effort"].median()
    effort = (effort / effort.groupby(seasons_of(effort.index)).shift()).fillna(1)
    # A place that has yet to join the survey was not missed.
    places = places & (~places).cummax()

    def far_from_usual(name: str, year: float) -> tuple[int, int] | None:
        is_odd = name in counts and not FEW < counts[name][year] / (usual[name][year] or 1) < 1 / FEW
        return (int(counts[name][year]), round(usual[name][year])) if is_odd and usual[name][year] else None

    return {
        year: Oddities(
            year,
            missed.columns[missed.loc[year].to_numpy(bool)].astype(int).tolist(),
            places.columns[places.loc[year]].tolist() if year in places.index else [],
            far_from_usual("sets", year),
            far_from_usual("vessels", year),
            largest[year] if largest[year] >= ONE_CATCH else None,
            ends.loc[year].dropna().to_dict() if year in ends.index else {},
            None if 0.5 < effort[year] < 2 else effort[year],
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

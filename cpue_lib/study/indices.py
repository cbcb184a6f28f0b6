"""Everything that is computed for a paper of many indices."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import pandas as pd

from cpue_lib.data.indices.doubts import looks_like_se
from cpue_lib.data.indices.given import GivenSeries
from cpue_lib.data.indices.sources import Gathered
from cpue_lib.data.notes import Note
from cpue_lib.errors import DataError
from cpue_lib.model.hierarchical import Combination, combine
from cpue_lib.series.comparing import on_scale_of
from cpue_lib.series.index_series import IndexSeries
from cpue_lib.series.overlap import Agreement, agreements, linked_groups, overlap_scales
from cpue_lib.series.timeline import CALENDAR
from cpue_lib.settings.indices_keys import IndicesSettings
from cpue_lib.wording.text import listing


@dataclass(frozen=True, repr=False, eq=False)
class Indices:
    """`combination` is None if none was asked for. `as_se` is its index if the CVs that look like SEs are SEs."""

    gathered: Gathered
    combination: Combination | None
    as_se: pd.Series | None

    @property
    def settings(self) -> IndicesSettings:
        return self.gathered.settings

    @property
    def series(self) -> dict[str, GivenSeries]:
        return self.gathered.series

    @cached_property
    def values(self) -> pd.DataFrame:
        """The values above zero, with a row a year and a column a series."""
        return pd.DataFrame({name: one.values for name, one in self.series.items()}).sort_index()

    @cached_property
    def scaled(self) -> pd.DataFrame:
        """The values on one scale, which comes from the years that the series share."""
        return self.values / overlap_scales(self.values)

    @cached_property
    def groups(self) -> list[list[str]]:
        """The series, in groups that no shared year links. With a combination, they are the series in it."""
        return linked_groups(self.combination.residuals if self.combination else self.values)

    @cached_property
    def pairs(self) -> list[Agreement]:
        return agreements({(a, b): (self.values[a], self.values[b]) for a, b in combinations(self.values, 2)})

    @cached_property
    def periods_without(self) -> dict[str, list[list[int]]]:
        """For each combined series, the years of each group of the others that is still linked without it."""
        seen = self.combination.residuals if self.combination else pd.DataFrame()
        rest = {name: seen.drop(columns=name).dropna(how="all") for name in seen}
        return {
            name: sorted(others[group].dropna(how="all").index.tolist() for group in linked_groups(others))
            for name, others in rest.items()
        }

    @cached_property
    def without(self) -> pd.DataFrame:
        """The combined index without each series. Each period that the others link is put on the full index's scale."""
        assert self.combination
        index, without = self.combination.index["index"], self.combination.without.copy()
        for name, periods in self.periods_without.items():
            for years in periods:
                without.loc[years, name] *= index[years].mean() / without.loc[years, name].mean()
        return without

    @cached_property
    def against_rest(self) -> dict[str, Agreement]:
        """Each combined series against the combination of the others, in the linked period that it shares most of."""
        pairs = {}
        for name, periods in self.periods_without.items():
            own = self.values[name].dropna()
            years = max(periods, key=lambda period: len(own.index.intersection(period)))
            pairs[name, ""] = own, self.without[name][years]
        return {one.first: one for one in agreements(pairs)}

    @cached_property
    def combined(self) -> IndexSeries | None:
        return IndexSeries(CALENDAR, self.combination.index, self.combination.covariance) if self.combination else None

    @property
    def notes(self) -> list[Note]:
        notes = list(self.gathered.notes)
        if len(self.groups) > 1:
            groups = "; ".join(f"{listing(names)} ({CALENDAR.span(self.years_of(names))})" for names in self.groups)
            effect = "The levels of these groups cannot be compared"
            if self.combination:
                effect += (
                    ", and the combined index ties them by its priors alone, so its trend across them means nothing"
                )
            advice = "Add a series that spans them, or treat each group in a paper of its own."
            notes.insert(0, Note(f"No shared year links these groups of series: {groups}. {effect}.", True, advice))
        if self.combination and not self.combination.sampling.converged:
            text = "The sampler did not converge, so the combined index and its limits are not reliable."
            notes.insert(0, Note(text, True, "Look for two series that are nearly the same, or CVs near zero."))
        return notes

    def years_of(self, names: list[str]) -> list[int]:
        return self.values[names].dropna(how="all").index.tolist()

    def __repr__(self) -> str:
        done = "compared and combined" if self.combination else "compared"
        return f"{len(self.series)} indices of {self.settings.species}, {CALENDAR.span(self.values.index)}, {done}"


def checked(gathered: Gathered) -> Gathered:
    """Refuse series that are too few for what is asked."""
    if len(gathered.series) < 2:
        raise DataError(
            f"only one series was found ({listing(gathered.series)}), and a comparison needs two. Add another entry, "
            "or name the column that tells a table's series apart under `series`.",
            "indices",
        )
    if gathered.settings.combine == "none":
        return gathered
    lacking = [name for name, one in gathered.series.items() if not len(one.usable)]
    if len(gathered.series) - len(lacking) < 2:
        raise DataError(
            f"combining needs two series with CVs, and there are none for {listing(lacking)}. Give them under `cv` or "
            "`se`, or set `combine: none`.",
            "combine",
        )
    if len({year for one in gathered.series.values() for year in one.usable.index}) < 2:
        raise DataError("the series have only one year between them, so there is nothing to combine.", "indices")
    return gathered


def compare_indices(gathered: Gathered) -> Indices:
    if checked(gathered).settings.combine == "none":
        return Indices(gathered, None, None)
    usable = {name: one.usable for name, one in gathered.series.items() if len(one.usable)}
    values, cvs = (
        pd.DataFrame({name: rows[key] for name, rows in usable.items()}).sort_index() for key in ("index", "cv")
    )
    combination, as_se = combine(values, cvs), None
    if doubted := [name for name in usable if looks_like_se(gathered.series[name])]:
        cvs[doubted] /= values[doubted]
        as_se = on_scale_of(combination.index["index"], combine(values, cvs, means_only=True).index["index"])
    return Indices(gathered, combination, as_se)

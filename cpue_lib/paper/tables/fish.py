"""The table of the fish that were caught, sampled and measured."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cpue_lib.paper.blocks import Cell, Row, Table
from cpue_lib.paper.tables.sampling import after_exclusions
from cpue_lib.paper.tables.yearly import heading_of
from cpue_lib.privacy import withholding as privacy
from cpue_lib.privacy.subsets import shown_fish
from cpue_lib.results.saying import say
from cpue_lib.review.lengths import summary
from cpue_lib.study.analysis import SetGroup
from cpue_lib.wording import naming
from cpue_lib.wording.text import capital, fixed, places, slug, whole

_STATISTICS = {"min": "Minimum", "max": "Maximum", "mean": "Mean", "std": "SD"}


def lengths(scope: SetGroup) -> Table | None:
    """The sets and the fish by year, and the lengths of those that were measured."""
    spec = scope.settings.lengths
    if spec is None:
        return None
    (fish, thin), hidden = shown_fish(scope), privacy.withheld_years(scope)
    measured = fish[fish["measured"]]
    data, counted = _numbers(scope, fish, thin)
    by_year = {year: summary(of_year) for year, of_year in measured.groupby("year")}
    yearly = pd.DataFrame([by_year.get(year, summary(measured[:0])) for year in data.index], data.index)
    data["measured"] = yearly["n"].mask(data.index.isin(thin))
    data = data.astype("Int64").join(yearly[list(_STATISTICS)]).drop(index=hidden)
    of_sets = {"sets": "All", "positive": "Positive", "sampled": "Sampled"}
    of_sets = {name: heading for name, heading in of_sets.items() if name in data}
    of_fish = {"collected": "Caught" if counted else "Recorded", "measured": "Measured"}
    if not counted and data["collected"].equals(data["measured"]):
        del of_fish["collected"]
    counts = [*of_sets, *of_fish]
    total = pd.concat(
        [data.drop(index=thin, errors="ignore").iloc[:, :-4].sum().astype(float), summary(measured)[list(_STATISTICS)]]
    )
    closing = "Total shown" if thin else "Total"
    decimals = places(measured["length"].nsmallest(1).clip(lower=1), 0)
    of_ends = decimals if (measured["length"] % 1).any() else 0

    def cells(values: Sequence[float]) -> list[Cell]:
        known = [whole(value) for value in values[:-4] if pd.notna(value)]
        if len(known) < len(counts):
            return [*known, (privacy.WITHHELD, len(values) - len(known))]
        return [*known, *map(fixed, values[-4:], [of_ends, of_ends, decimals, decimals])]

    printed = [*counts, *_STATISTICS]
    lines = {year: cells(values) for year, *values in data[printed].itertuples()}
    lines |= {year: cells([np.nan] * len(printed)) for year in hidden}
    rows = [Row([scope.timeline.label(year), *lines[year]]) for year in sorted(lines)]
    rows.append(Row([closing, *cells(total[printed].tolist())], "total"))
    measure = f"{spec.label} ({spec.units})" if spec.units else spec.label
    header: list[list[Cell]] = [
        ["", (capital(naming.units(scope.settings)), len(of_sets)), ("Fish", len(of_fish)), (capital(measure), 4)],
        [heading_of(scope.timeline), *of_sets.values(), *of_fish.values(), *_STATISTICS.values()],
    ]
    caption = say(
        scope, "table_lengths", counted=counted, has_estimated=fish["estimated"].any(), thin=thin,
        has_sampled="sampled" in data, has_records="collected" in of_fish, is_subsample=bool(spec.raise_to),
        **after_exclusions(scope),
    ).markdown  # fmt: skip
    data = pd.concat([data.reset_index(), pd.DataFrame([[closing, *total]], columns=["year", *data.columns])])
    data = data.rename(columns={"std": "sd"})
    return Table(slug("lengths", scope.tag), caption, header, rows, data, "l" + "r" * len(printed))


def _numbers(scope: SetGroup, fish: pd.DataFrame, thin: list[float]) -> tuple[pd.DataFrame, bool]:
    """Return the numbers of sets and of fish collected, and whether those fish are the catch and not only its records.

    Of confidential data, only what other tables already give is counted.
    """
    sets, private = scope.sets, scope.settings.is_confidential
    catch = sets["catch"] if private else sets.get("catch_of_all_sizes", sets["catch"])
    raised = "number_caught" in sets and not private
    sampled = np.bincount(fish["set"], fish["count"], len(sets))
    columns = {"sets": 1, "positive": catch > 0, "sampled": sets.index.isin(fish["set"][fish["measured"]].unique())}
    columns["collected"] = sets["number_caught"].where(sets["number_caught"] > 0, sampled) if raised else catch
    data = pd.DataFrame(columns).groupby(sets["year"]).sum().round()
    recorded = pd.Series(sampled).groupby(sets["year"]).sum().round()
    whole_fish = scope.has_counts or (not private and (catch % 1 == 0).all() and not naming.is_weighed(scope.settings))
    counted = bool(raised or (whole_fish and (data["collected"] >= recorded).all()))
    if not counted:
        data["collected"] = recorded.mask(data.index.isin(thin))
    every_catch = data["positive"].equals(data["sampled"])
    return data.drop(columns=["positive", "sampled"] if private or every_catch else []), counted

"""Tables that describe the sets and the fish."""

from itertools import islice
from typing import Any, overload

import numpy as np
import pandas as pd

from cpue_lib.model.analysis import FATES, nominal_series
from cpue_lib.paper.blocks import Row, Table
from cpue_lib.paper.facts.sets import AbsentYears
from cpue_lib.paper.tables.build import heading, rows_of
from cpue_lib.paper.tables.left_out import count_cell
from cpue_lib.paper.tables.yearly import heading_of, year_rows
from cpue_lib.privacy import withholding as privacy
from cpue_lib.privacy.subsets import areas_of, without_telling_zeros
from cpue_lib.results.saying import say
from cpue_lib.study.analysis import Analysis, SetGroup
from cpue_lib.study.study import Study
from cpue_lib.wording import naming
from cpue_lib.wording.text import capital, count, estimates, fixed, listing, slug, whole


def stations(scope: SetGroup) -> Table:
    """The number of sets by year and area."""
    settings, sets = scope.settings, scope.sets
    by_area = "area" in sets
    groups = [sets["year"], areas_of(sets)] if by_area else [sets["year"]]
    hidden = privacy.withheld(scope, groups, amounts=False)
    column = groups[1] if by_area else pd.Series(capital(naming.units(settings)), index=sets.index)
    counts = pd.crosstab(sets["year"], column).astype("Int64")
    counts.columns = counts.columns.astype(object)
    totals = counts.sum(axis=1).mask(counts.index.isin(privacy.withheld_years(scope)))
    counts = counts.mask(pd.crosstab(sets["year"], column, hidden, aggfunc="sum").fillna(0).to_numpy() > 0)
    counts = without_telling_zeros(counts)
    closing = counts.sum().astype("Int64").mask(counts.isna().any() & (counts.sum() == 0))
    if by_area:
        counts.insert(counts.shape[1], "Total", totals, allow_duplicates=True)
        closing = pd.concat([closing, pd.Series({"Total": totals.sum()})])
    printed = counts.notna().any().to_numpy() | (np.arange(counts.shape[1]) == counts.shape[1] - 1)
    cells = [list(map(count_cell, values)) for _, values in counts.loc[:, printed].items()]
    last = "Total shown" if counts.loc[:, printed].isna().any(axis=None) else "Total"
    rows = [*year_rows(scope.timeline, counts.index, *cells), Row([last, *map(count_cell, closing[printed])], "total")]
    caption = say(
        scope, "table_stations", by_area=by_area, never_shown=list(counts.columns[~printed]),
        hidden=privacy.hidden_share(settings, sets, hidden), **after_exclusions(scope),
    ).markdown  # fmt: skip
    data = pd.DataFrame([*counts.to_numpy(dtype=object), closing.to_numpy()], columns=counts.columns)
    data.insert(0, "year", [*counts.index, last], allow_duplicates=True)
    return Table(
        slug("stations", scope.tag),
        caption,
        [[heading_of(scope.timeline), *counts.columns[printed]]],
        rows,
        data,
        "l" + "r" * len(cells),
    )


def after_exclusions(scope: SetGroup) -> dict[str, Any]:
    return {"has_exclusions": bool(scope.sample.ledger.n_left_out), "absent": AbsentYears.of(scope)}


@overload
def levels(subject: SetGroup) -> Table: ...
@overload
def levels(subject: Study) -> list[Table]: ...
def levels(subject: SetGroup | Study) -> Table | list[Table]:
    """Sets, positives and mean CPUE for each level of each factor.

    A study's tables leave the years to the table of the index, and analyses with the same table share it.
    """
    if not isinstance(subject, Study):
        return _levels(subject, subject.factors, [subject.label])
    alike: dict[str, list[Analysis]] = {}
    for one in subject.analyses.values():
        if factors := _offered(one):
            table = _levels(one, factors, [])
            alike.setdefault(repr((table.caption, table.rows)), []).append(one)
    return [_levels(same[0], _offered(same[0]), [one.label for one in same]) for same in alike.values()]


def _offered(scope: SetGroup) -> list[str]:
    return [name for name in scope.factors if name in scope.settings.offered]


def _levels(scope: SetGroup, factors: list[str], labels: list[str]) -> Table:
    """`labels` are those of the analyses that share the table."""
    settings, sets, variables = scope.settings, scope.sets, scope.sample.variables
    frames, withheld = {}, {}
    for name in factors:
        hidden = withheld[name] = privacy.withheld(scope, [variables[name]])
        shown = variables[name][~hidden]
        frame = nominal_series(shown, sets["cpue"].to_numpy()[~hidden])
        frame = frame.reindex([level for level in shown.cat.categories if level in frame.index])
        frames[name] = frame.rename_axis("level").reset_index().assign(factor=name)
    data = pd.concat(frames.values())[["factor", "level", "n", "n_positive", "frequency", "nominal"]]
    rows, means = [], iter(estimates(data["nominal"]))
    for name, frame in frames.items():
        rows.append(heading(capital(settings.label_of(name)), 5))
        rows += rows_of(
            (naming.level(settings, scope.timeline, name, level) for level in frame["level"]), map(whole, frame["n"]),
            map(whole, frame["n_positive"]), (fixed(share, 3) for share in frame["frequency"]),
            islice(means, len(frame)),
        )  # fmt: skip
        if others := variables[name][withheld[name]].nunique():
            rows.append(Row([count(others, "other level"), (privacy.WITHHELD, 4)]))
    units = naming.units(settings)
    caption = say(
        scope,
        "table_levels",
        label=listing(labels),
        n_analyses=len(labels),
        hidden_levels=privacy.hidden_shares(scope, withheld),
    ).markdown
    header = [["Level", capital(units), "Positive", "Proportion positive", "Mean CPUE"]]
    return Table(slug("levels", scope.tag), caption, header, rows, data, "lrrrr")


def losses(analysis: Analysis) -> Table | None:
    """By year, the sets that the sparse-data rules and missing values kept out of each submodel."""
    settings, sets, fate = analysis.settings, analysis.sets, analysis.result.fates()
    if fate.isin(["fitted", np.nan]).all(axis=None):
        return None
    titles = {model.part: model.family.title for model in analysis.result.models}
    reasons = {part: [why for why in FATES if why == "fitted" or (fate[part] == why).any()] for part in fate}
    years, thin = sets["year"], privacy.withheld_years(analysis)
    data, hidden = years.groupby(years).size().astype("Int64").to_frame("sets"), years.isin(thin).to_numpy()
    for part, fates in reasons.items():
        secret = privacy.withheld(analysis, [years, fate[part]], amounts=False, positives=part == "positive")
        hidden = hidden | secret
        for why in fates:
            counts = (fate[part] == why).groupby(years).sum().astype("Int64")
            data[f"{part} {why}"] = counts.mask(counts.index.isin(years[secret & (fate[part] == why)]))
    data = without_telling_zeros(data).drop(index=thin)
    # The table of the index has the sets of the years with no catch.
    if not data[[name for name in data.columns[1:] if not name.endswith(("fitted", FATES[0]))]].gt(0).any(axis=None):
        return None
    rows = year_rows(
        analysis.timeline, data.index, *(map(count_cell, values) for _, values in data.items()), hidden=thin
    )
    rows.append(Row(["Total shown" if hidden.any() else "Total", *map(count_cell, data.sum(min_count=1))], "total"))
    units = naming.units(settings)
    header: list[list[str | tuple[str, int]]] = [
        ["", "", *((capital(titles.get(part, "binomial submodel")), len(fates)) for part, fates in reasons.items())],
        [heading_of(analysis.timeline), capital(units), *(capital(why) for fates in reasons.values() for why in fates)],
    ]
    caption = say(analysis, "table_losses", absent=AbsentYears.of(analysis), has_withheld=hidden.any()).markdown
    return Table(slug("losses", analysis.tag), caption, header, rows, data.reset_index(), "l" + "r" * data.shape[1])

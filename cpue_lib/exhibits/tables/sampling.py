"""Tables that describe the sets and the fish."""

import numpy as np
import pandas as pd

from cpue_lib.data.notes import count
from cpue_lib.exhibits import naming, privacy
from cpue_lib.exhibits.blocks import Row, Table, slug
from cpue_lib.exhibits.subsets import areas_of, shown_fish
from cpue_lib.exhibits.tables.build import by_year, gap_remark, heading, rows_of
from cpue_lib.exhibits.text import capital, escape, estimates, fixed, places, whole
from cpue_lib.exhibits.years import level_name
from cpue_lib.model.analysis import FATES, nominal_series
from cpue_lib.model.fitting.coding import is_factor
from cpue_lib.study import Analysis, Coverage


def stations(scope: Coverage) -> Table:
    """The number of sets by year and area."""
    settings, sets = scope.settings, scope.sets
    by_area = "area" in sets
    groups = [sets["year"], areas_of(sets)] if by_area else [sets["year"]]
    hidden = privacy.withheld(scope, groups)
    column = groups[1] if by_area else pd.Series(capital(naming.units(settings)), index=sets.index)
    counts = pd.crosstab(sets["year"], column).astype("Int64")
    counts.columns = counts.columns.astype(object)
    totals = counts.sum(axis=1).mask(counts.index.isin(privacy.thin_years(settings, sets)))
    counts = counts.mask(pd.crosstab(sets["year"], column, hidden, aggfunc="sum").fillna(0).to_numpy() > 0)
    counts = _without_telling_zeros(counts)
    closing = counts.sum().astype("Int64").mask(counts.isna().any() & (counts.sum() == 0))
    if by_area:
        counts.insert(counts.shape[1], "Total", totals, allow_duplicates=True)
        closing = pd.concat([closing, pd.Series({"Total": totals.sum()})])
    cells = [list(map(_number, values)) for _, values in counts.items()]
    rows = [
        *by_year(counts.index, *cells),
        Row(["Total shown" if hidden.any() else "Total", *map(_number, closing)], "total"),
    ]
    split = f" and {escape(settings.label_of(settings.area_variable or ''))}" if by_area else ""
    caption = (
        f"Number of {escape(naming.units(settings))} by year{split}{naming.in_analysis(scope)}"
        f"{', after the exclusions' * bool(scope.sample.ledger.n_left_out)}."
        f"{gap_remark(counts.index)}{privacy.remark(settings, sets, hidden, 'Cells', linked=True)}"
    )
    data = pd.DataFrame([*counts.to_numpy(dtype=object), closing.to_numpy()], columns=counts.columns)
    data.insert(0, "year", [*counts.index, "Total"], allow_duplicates=True)
    return Table(
        slug("stations", scope.label), caption, [["Year", *counts.columns]], rows, data, "l" + "r" * len(cells)
    )


def _without_telling_zeros(counts: pd.DataFrame) -> pd.DataFrame:
    """In a column that is otherwise all withheld, zeros would show which years have its sets."""
    return counts.mask(np.broadcast_to((counts.isna().any() & (counts.sum() == 0)).to_numpy(bool), counts.shape))


def _number(sets: float) -> str:
    return privacy.WITHHELD if pd.isna(sets) else whole(sets)


def exclusions(analysis: Coverage) -> Table | None:
    """The ledger: what each rule left out, in order."""
    ledger, settings = analysis.sample.ledger, analysis.settings
    if not ledger.entries:
        return None
    removed = [len(entry.sets) for entry in ledger.entries]
    data = pd.DataFrame({
        "reason": ["Read from the data", *(capital(entry.reason) for entry in ledger.entries)],
        "condition": ["", *(entry.condition for entry in ledger.entries)],
        "left_out": pd.array([None, *removed], dtype="Int64"),
        "remaining": ledger.n_read - np.cumsum([0, *removed]),
    })  # fmt: skip
    rows = rows_of(data["reason"], data["condition"], ["", *map(whole, removed)], map(whole, data["remaining"]))
    rows.append(Row(["Total", "", whole(ledger.n_left_out), whole(len(analysis.sets))], "total"))
    caption = (
        f"{escape(capital(naming.units(settings)))} left out before modeling{naming.in_analysis(analysis)}, in "
        "the order that the rules were applied."
    )
    return Table(
        slug("exclusions", analysis.label),
        caption,
        [["Reason", "Condition to be kept", "Left out", "Remaining"]],
        rows,
        data,
        "llrr",
    )


def lengths(scope: Coverage) -> Table | None:
    """The numbers collected and measured, and the lengths, by year."""
    settings, sets, spec = scope.settings, scope.sets, scope.settings.lengths
    if spec is None:
        return None
    fish, thin = shown_fish(scope)
    measured = fish[fish["measured"]]
    data = sets.groupby("year").agg(sets=("catch", "size"), collected=("catch", "sum"))
    recorded = fish.groupby("year").size().reindex(data.index, fill_value=0)
    counted = naming.has_counts(scope) and (data["collected"] >= recorded).all()
    data["collected"] = (data["collected"] if counted else recorded).astype(int)
    statistics = ["min", "max", "mean", "std"]
    data["measured"] = measured.groupby("year").size().reindex(data.index, fill_value=0)
    data = data.join(measured.groupby("year")["length"].agg(statistics)).drop(index=thin)
    total = [*data[["sets", "collected", "measured"]].sum(), *measured["length"].agg(statistics)]
    decimals = places(measured["length"].nlargest(1), 0)

    def cells(values: list[float]) -> list[str]:
        return [*map(whole, values[:3]), *(fixed(value, decimals) for value in values[3:])]

    columns = np.array([cells(list(values)) for values in data.to_numpy()], dtype=object).reshape(-1, 7).T
    rows = [
        *by_year(data.index, *columns, hidden=thin),
        Row(["All shown" if thin else "All years", *cells(total)], "total"),
    ]
    measure = f"{spec.label} ({spec.units})" if spec.units else spec.label
    header: list[list[str | tuple[str, int]]] = [
        ["", ("Number", 3), (capital(measure), 4)],
        ["Year", capital(naming.units(settings)), "Collected", "Measured", "Minimum", "Maximum", "Mean", "SD"],
    ]
    caption = (
        f"{escape(settings.species)} collected and measured by year{naming.in_analysis(scope)}. The number collected "
        f"is {'the catch' if counted else 'the number of fish in the length records'}."
        f"{' Estimated lengths are not included.' if fish['estimated'].any() else ''}{gap_remark(sets['year'])}"
        f"{privacy.remark(settings, sets, sets['year'].isin(thin).to_numpy(), 'Years')}"
    )
    data = pd.concat([data.reset_index(), pd.DataFrame([["All years", *total]], columns=["year", *data.columns])])
    return Table(slug("lengths", scope.label), caption, header, rows, data.rename(columns={"std": "sd"}), "lrrrrrrr")


def levels(analysis: Coverage) -> Table:
    """Sets, positives and mean CPUE for each level of each factor."""
    settings, sets, variables = analysis.settings, analysis.sets, analysis.sample.variables
    frames, rows, withheld = [], [], {}
    for name in (name for name in variables if is_factor(variables[name]) and name not in settings.random_intercepts):
        hidden = withheld[name] = privacy.withheld(analysis, [variables[name]])
        shown = variables[name][~hidden]
        frame = nominal_series(shown, sets["cpue"].to_numpy()[~hidden])
        frame = frame.reindex([level for level in shown.cat.categories if level in frame.index])
        frames.append(frame.rename_axis("level").reset_index().assign(factor=name))
        rows.append(heading(capital(settings.label_of(name)), 5))
        rows += rows_of(
            (level_name(name, level) for level in frame.index), map(whole, frame["n"]), map(whole, frame["n_positive"]),
            estimates(frame["frequency"]), estimates(frame["nominal"]),
        )  # fmt: skip
        if hidden.any():
            rows.append(
                Row([count(variables[name][hidden].nunique(dropna=False), "other level"), (privacy.WITHHELD, 4)])
            )
    data = pd.concat(frames)[["factor", "level", "n", "n_positive", "frequency", "nominal"]]
    units = naming.units(settings)
    caption = (
        f"{escape(capital(units))}, positive {escape(units)} and mean {escape(naming.cpue_label(settings))} "
        f"for each level of each factor{naming.in_analysis(analysis)}."
        + privacy.levels_remark(settings, sets, withheld, linked=True)
    )
    header = [["Level", capital(units), "Positive", "Proportion positive", "Mean CPUE"]]
    return Table(slug("levels", analysis.label), caption, header, rows, data, "lrrrr")


def losses(analysis: Analysis) -> Table | None:
    """By year, the sets that the sparse-data rules and missing values kept out of each submodel."""
    settings, sets, fate = analysis.settings, analysis.sets, analysis.result.fates()
    if fate.isin(["fitted", np.nan]).all(axis=None):
        return None
    titles = {model.part: model.family.title for model in analysis.result.models}
    reasons = {part: [why for why in FATES if why == "fitted" or (fate[part] == why).any()] for part in fate}
    years, thin = sets["year"], privacy.thin_years(settings, sets)
    data, hidden = years.groupby(years).size().astype("Int64").to_frame("sets"), years.isin(thin).to_numpy()
    for part, own in reasons.items():
        secret = privacy.withheld(analysis, [years, fate[part]], amounts=False, positives=part == "positive")
        hidden = hidden | secret
        for why in own:
            counts = (fate[part] == why).groupby(years).sum().astype("Int64")
            data[f"{part} {why}"] = counts.mask(counts.index.isin(years[secret & (fate[part] == why)]))
    data = _without_telling_zeros(data).drop(index=thin)
    rows = by_year(data.index, *(map(_number, values) for _, values in data.items()), hidden=thin)
    rows.append(Row(["Total shown" if hidden.any() else "Total", *map(_number, data.sum(min_count=1))], "total"))
    units = naming.units(settings)
    header: list[list[str | tuple[str, int]]] = [
        ["", "", *((capital(titles.get(part, "binomial submodel")), len(own)) for part, own in reasons.items())],
        ["Year", capital(units), *(capital(why) for own in reasons.values() for why in own)],
    ]
    caption = f"{escape(capital(units))} fitted and left out{naming.in_analysis(analysis)}, by year and reason."
    caption += privacy.remark(settings, sets, hidden, "Counts", linked=True)
    return Table(slug("losses", analysis.label), caption, header, rows, data.reset_index(), "l" + "r" * data.shape[1])

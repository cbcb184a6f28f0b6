"""Figures of the residuals of the final submodels."""

import math
import re
import textwrap
from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.special import ndtri

from cpue_lib.model.fitting.families import Lognormal
from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.paper.blocks import Figure
from cpue_lib.paper.facts.sets import Range
from cpue_lib.paper.figures import style
from cpue_lib.paper.figures.covariates import against_covariates
from cpue_lib.privacy import withholding as privacy
from cpue_lib.privacy.subsets import hidden_levels, shares_of_levels
from cpue_lib.results.saying import say
from cpue_lib.review.diagnostics.predictive import amount_residuals, presence_residuals
from cpue_lib.series.timeline import Timeline
from cpue_lib.settings.terms import variables_of
from cpue_lib.study.analysis import Analysis, SetGroup
from cpue_lib.wording.text import capital, listing, slug

_QQ_POINTS = 400
_NAMED_LEVELS = 14
_LETTERS = 84


def _sharing(analysis: Analysis, shown: Callable[[Analysis], pd.DataFrame]) -> SetGroup:
    """The analyses for which a figure would be the same. They give it one name, and so it appears once."""

    def same(other: Analysis) -> bool:
        theirs = shown(other)
        return theirs.shape == ours.shape and theirs.round(8).equals(ours.round(8))

    ours = shown(analysis)
    labels = [other.label for other in analysis.peers if other is analysis or same(other)] or [analysis.label]
    return SetGroup(listing(labels), analysis.sample, analysis.sets, None, analysis.dataset, n_analyses=len(labels))


def _residuals_of(analysis: Analysis, part: str) -> pd.DataFrame:
    """The factors of a submodel for each of its sets, and last a residual that is standard normal if it is right."""
    fit = analysis.result
    model = next((model for model in fit.models if model.part == part), None)
    if model is None:
        return pd.DataFrame()
    values = amount_residuals(fit) if model is fit.amount else presence_residuals(fit, model)
    levels = model.sets.frame[model.sets.factors(variables_of(model.fixed))]
    return pd.concat([levels, pd.Series(values, levels.index, name=model.family.title)], axis=1).reset_index(drop=True)


@style.styled()
def amount_fit(analysis: Analysis) -> Figure:
    """Histograms of log CPUE and of the residuals, and the residuals' QQ plot."""
    import seaborn as sns

    model, cpue = analysis.result.amount, analysis.result.problem.cpue[analysis.result.amount.sets.frame.index]
    standardized, logs = np.sort(amount_residuals(analysis.result)), np.log(cpue[cpue > 0])
    lognormal = isinstance(model.family, Lognormal)
    kind = "Standardized residual" if lognormal else "Quantile residual"
    # The log of the positive catches is no part of a model that takes zeros and positives together.
    histograms = ({"ln(CPUE)": logs} if model.part == "positive" else {}) | {kind: standardized}
    figure, axes = style.canvas(2.5, 1, len(histograms) + 1)
    for ax, (label, values) in zip(axes, histograms.items(), strict=False):
        sns.histplot(
            x=values,
            bins=int(np.clip(np.sqrt(len(values)), 5, 25)),
            ax=ax,
            color=style.BLUE,
            alpha=1,
            edgecolor="white",
            linewidth=0.4,
        )
        ax.set(xlabel=label, ylabel="Count")
        ax.locator_params(axis="x", nbins=4)
    size = len(standardized)
    # Both tails are drawn whole; the middle is thinned, where points would only overprint.
    spaced = np.linspace(0, size - 1, _QQ_POINTS).round()
    chosen = np.unique(np.r_[spaced, np.arange(min(size, 100)), np.arange(max(size - 100, 0), size)]).astype(int)
    axes[-1].plot(ndtri((chosen + 0.625) / (size + 0.25)), standardized[chosen], ".", color=style.BLUE, markersize=3)
    axes[-1].axline((0, 0), slope=1, color="black", linewidth=0.8)
    axes[-1].set(xlabel="Normal quantile", ylabel=kind)
    style.letter(axes)
    scope = _sharing(
        analysis,
        lambda one: pd.DataFrame(
            {one.result.amount.family.title: amount_residuals(one.result),
             "cpue": one.result.problem.cpue[one.result.amount.sets.frame.index]}
        ),
    )  # fmt: skip
    text = say(
        scope, "figure_fit", fit=model, lognormal=lognormal, values=Range.of(standardized), n=size,
        reach=float(ndtri((size - 0.375) / (size + 0.25))),
    )  # fmt: skip
    return Figure.worded(slug("fit", scope.tag), text, figure)


def residuals(analysis: Analysis) -> list[Figure]:
    """For each submodel, the standardized or quantile residuals by year and by each retained factor.

    After those come the residuals of all the submodels against each continuous variable.
    """
    return [*(_residuals(analysis, model) for model in analysis.result.models), *against_covariates(analysis)]


def _residuals(analysis: Analysis, model: Submodel) -> Figure:
    table = _residuals_of(analysis, model.part)
    # What is withheld may differ between analyses that fit alike.
    scope = (
        analysis
        if analysis.settings.is_confidential
        else _sharing(analysis, lambda one: _residuals_of(one, model.part))
    )
    name, levels = f"{model.family.label}-residuals", table.iloc[:, :-1]
    if len(analysis.result.models) == 1 and "residuals" in analysis.settings.diagnostics:
        # That diagnostic draws these same residuals by every factor. Under its name the two are one figure.
        name, scope = "quantile-residuals", analysis
        levels = analysis.sample.variables.loc[model.sets.frame.index, analysis.factors]
    return by_factor(analysis, table.iloc[:, -1].to_numpy(), levels, model, name, scope)


@style.styled()
def by_factor(
    analysis: Analysis,
    values: np.ndarray,
    levels: pd.DataFrame,
    model: Submodel | None,
    name: str,
    scope: SetGroup | None = None,
) -> Figure:
    """Boxes of residuals for each column of `levels`, of which the first is year.

    They are those of one `model`, or else of the whole fit. `scope` names the analyses that share them.
    """
    scope = scope or analysis
    settings, hidden, factors = analysis.settings, hidden_levels(analysis), list(levels)
    columns = 1 if len(factors) == 2 else 3 if len(factors) in (4, 6, 7) else 2
    lines = 1 + math.ceil((len(factors) - 1) / columns)
    names = [[_name(level) for level in levels[factor].dropna().unique()] for factor in factors[1:]]
    # Slanted names take height that the boxes would otherwise lose.
    slanted = {i // columns for i, group in enumerate(names) if not _stand_upright(group, _LETTERS // columns)}
    figure, _ = style.canvas(1.6 * lines + 0.45 * len(slanted), 0)
    grid = figure.add_gridspec(lines, columns)
    # The last panel takes what is left of its row.
    cells = [grid[columns + i : None if i == len(names) - 1 else columns + i + 1] for i in range(len(names))]
    axes = [figure.add_subplot(cell) for cell in (grid[0, :], *cells)]
    for ax, factor in zip(axes, factors, strict=True):
        shown = ~levels[factor].isin(hidden[factor]).to_numpy()
        ax.set(
            xlabel=style.wrapped(
                "Year" if factor == "year" else capital(settings.label_of(factor)), _LETTERS // columns
            ),
            ylabel="Residual",
        )
        _by_level(
            ax,
            pd.Series(values[shown]),
            levels[factor].array[shown],
            analysis.timeline if factor == "year" else None,
            _LETTERS // columns,
        )
    style.letter(axes)
    text = say(
        scope,
        "figure_residuals",
        fit=model,
        panels={chr(65 + place % 26): name for place, name in enumerate(factors)},
        hidden_levels=shares_of_levels(analysis, {factor: hidden[factor] for factor in factors}),
        n=len(values),
        values=Range.of(values),
        medians=Range.of(pd.Series(values).groupby(levels["year"].array, observed=True).median()),
    )
    return Figure.worded(slug(name, scope.tag), text, figure)


def _name(level: object) -> str:
    """A sign stays on the line of its number."""
    return re.sub(r"([<>≤≥]) ", "\\1\xa0", str(level))


def _stand_upright(names: list[str], letters: int) -> bool:
    room = max(letters // max(len(names), 1), 1)
    return len(names) > _NAMED_LEVELS or all(
        len(textwrap.wrap(name, room)) <= 3 and all(len(word) <= room for word in name.split(" ")) for name in names
    )


def _by_level(ax: Axes, values: pd.Series, levels: pd.Categorical, timeline: Timeline | None, letters: int) -> None:
    groups = {level: group.to_numpy() for level, group in values.groupby(levels, observed=True)}
    ax.axhline(0, color="black", linewidth=0.6, zorder=0)
    if not groups:
        ax.set_xticks([])
        ax.text(0.5, 0.7, capital(privacy.WITHHELD), transform=ax.transAxes, ha="center")
        return
    places = list(groups) if timeline else list(range(len(groups)))
    style.boxes(ax, list(groups.values()), places, 0.65 / (timeline.per_year if timeline else 1))
    ax.plot(places, [group.mean() for group in groups.values()], "D", color=style.VERMILION, markersize=2.5, zorder=4)
    if timeline:
        style.year_axis(ax, timeline, places)
    elif len(groups) > _NAMED_LEVELS:
        ax.set_xticks([])
        ax.set_xlabel(f"{ax.get_xlabel()} ({len(groups):,} levels)")
    else:
        room, upright = letters // len(groups), _stand_upright([_name(level) for level in groups], letters)
        names = [style.wrapped(_name(level), room if upright else 26, 3 if upright else 1) for level in groups]
        ax.set_xticks(places, names, fontsize=7)
        if not upright:
            ax.set_xticks(places, names, rotation=35, ha="right", rotation_mode="anchor", fontsize=7)

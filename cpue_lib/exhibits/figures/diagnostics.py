"""Figures of the residuals of the final submodels."""

import math

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from scipy.special import ndtri

from cpue_lib.exhibits import naming, privacy
from cpue_lib.exhibits.blocks import Figure, slug
from cpue_lib.exhibits.figures import style
from cpue_lib.exhibits.subsets import hidden_levels, hidden_levels_remark
from cpue_lib.exhibits.text import amount, capital, escape, listing
from cpue_lib.model.diagnostics.predictive import amount_residuals
from cpue_lib.model.fitting.families import Lognormal
from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.study import Analysis

_QQ_POINTS = 400
_NAMED_LEVELS = 14


@style.styled()
def amount_fit(analysis: Analysis) -> Figure:
    """Histograms of log CPUE and of the residuals, and the residuals' QQ plot."""
    model, cpue = analysis.result.amount, analysis.result.problem.cpue[analysis.result.amount.sets.frame.index]
    standardized, logs = np.sort(amount_residuals(analysis.result)), np.log(cpue[cpue > 0])
    lognormal = isinstance(model.family, Lognormal)
    kind = "Standardized residual" if lognormal else "Quantile residual"
    figure, axes = style.canvas(2.5, 1, 3)
    for ax, values, label in zip(axes, (logs, standardized), ("ln(CPUE)", kind), strict=False):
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
    axes[2].plot(ndtri((chosen + 0.625) / (size + 0.25)), standardized[chosen], ".", color=style.BLUE, markersize=3)
    axes[2].axline((0, 0), slope=1, color="black", linewidth=0.8)
    axes[2].set(xlabel="Normal quantile", ylabel=kind)
    style.letter(axes)
    residuals = (
        "the residuals divided by their standard deviation"
        if lognormal
        else "the quantile residuals (Dunn and Smyth 1996)"
    )
    caption = (
        f"Diagnostics of the {model.family.title}{naming.in_analysis(analysis)}: (A) log CPUE of the positive "
        f"{escape(naming.units(analysis.settings))}, (B) {residuals}, and (C) their QQ plot, in which normal "
        "residuals would follow the line."
    )
    alt = (
        f"Log CPUE runs from {amount(logs.min())} to {amount(logs.max())}. The {size:,} residuals run from "
        f"{amount(standardized[0])} to {amount(standardized[-1])} standard deviations; normal ones would reach about "
        f"{amount(float(ndtri((size - 0.375) / (size + 0.25))))} on each side."
    )
    return Figure(slug("fit", analysis.label), caption, alt, figure)


def residuals(analysis: Analysis) -> list[Figure]:
    """For each submodel, the chi-square residuals by year and by each retained factor."""
    return [_residuals(analysis, model) for model in analysis.result.models]


def _residuals(analysis: Analysis, model: Submodel) -> Figure:
    values = model.residuals()
    what = f"Chi-square (Pearson) residuals of the {model.family.title}"
    levels = model.rows.frame[model.rows.factors(model.terms)].loc[values.index]
    return by_factor(analysis, values.to_numpy(), levels, what, f"{model.family.label}-residuals")


@style.styled()
def by_factor(analysis: Analysis, values: np.ndarray, levels: pd.DataFrame, what: str, name: str) -> Figure:
    """Boxes of residuals for each column of `levels`, of which the first is year."""
    settings, hidden, factors = analysis.settings, hidden_levels(analysis), list(levels)
    columns = 1 if len(factors) == 2 else 3 if len(factors) in (4, 6, 7) else 2
    lines = 1 + math.ceil((len(factors) - 1) / columns)
    figure, _ = style.canvas(1.75 * lines, 0)
    grid = figure.add_gridspec(lines, columns)
    axes = [figure.add_subplot(grid[0, :]), *(figure.add_subplot(grid[columns + i]) for i in range(len(factors) - 1))]
    for ax, factor in zip(axes, factors, strict=True):
        shown = ~levels[factor].isin(hidden[factor]).to_numpy()
        _by_level(ax, pd.Series(values[shown]), levels[factor].array[shown], factor == "year", 84 // columns)
        ax.set(xlabel=style.wrapped(capital(settings.label_of(factor)), 45), ylabel="Residual")
    style.letter(axes)
    marks = [f"({chr(65 + place % 26)}) " * (len(factors) > 1) for place in range(len(factors))]
    panels = listing(mark + escape(settings.label_of(factor)) for mark, factor in zip(marks, factors, strict=True))
    caption = (
        f"{what}{naming.in_analysis(analysis)}, by {panels}. Boxes give the median and quartiles, whiskers the range, "
        f"and diamonds the mean.{hidden_levels_remark(analysis, {factor: hidden[factor] for factor in factors})}"
    )
    medians = pd.Series(values).groupby(levels["year"].array, observed=True).median()
    alt = (
        f"The {len(values):,} residuals run from {amount(values.min())} to {amount(values.max())}, and their yearly "
        f"medians from {medians.min():z.2f} to {medians.max():z.2f}."
    )
    return Figure(slug(name, analysis.label), caption, alt, figure)


def _by_level(ax: Axes, values: pd.Series, levels: pd.Categorical, yearly: bool, letters: int) -> None:
    groups = {level: own.to_numpy() for level, own in values.groupby(levels, observed=True)}
    ax.axhline(0, color="black", linewidth=0.6, zorder=0)
    if not groups:
        ax.set_xticks([])
        ax.text(0.5, 0.7, capital(privacy.WITHHELD), transform=ax.transAxes, ha="center")
        return
    places = list(groups) if yearly else list(range(len(groups)))
    style.boxes(ax, list(groups.values()), places)
    ax.plot(places, [own.mean() for own in groups.values()], "D", color=style.VERMILION, markersize=2.5, zorder=4)
    if yearly:
        style.year_axis(ax, places)
    elif len(groups) > _NAMED_LEVELS:
        ax.set_xticks([])
    else:
        room = letters // len(groups)
        upright = all(len(word) <= room for level in groups for word in str(level).split()) and all(
            len(str(level)) <= 2 * room for level in groups
        )
        names = [style.wrapped(str(level), room if upright else 20) for level in groups]
        ax.set_xticks(places, names, fontsize=7)
        if not upright:
            ax.set_xticks(places, names, rotation=35, ha="right", rotation_mode="anchor", fontsize=7)

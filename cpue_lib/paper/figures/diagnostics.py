"""Figures of the residuals of the final submodels."""

import math
import re
import textwrap
from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.special import expit, ndtri

from cpue_lib.model.fitting.families import Lognormal
from cpue_lib.model.fitting.submodel import Submodel
from cpue_lib.model.terms.coding import is_factor
from cpue_lib.paper.blocks import Figure, slug
from cpue_lib.paper.figures import style
from cpue_lib.privacy import withholding as privacy
from cpue_lib.privacy.subsets import hidden_levels, hidden_levels_remark
from cpue_lib.review.diagnostics.predictive import amount_residuals
from cpue_lib.study.analysis import Analysis, SetGroup
from cpue_lib.wording import naming
from cpue_lib.wording.text import amount, capital, escape, listing, mains_of

_QQ_POINTS = 400
_NAMED_LEVELS = 14
_LETTERS = 84


def _sharing(analysis: Analysis, shown: Callable[[Analysis], pd.DataFrame]) -> SetGroup:
    """The analyses for which a figure would be the same. They give it one name, and so it appears once."""

    def same(other: Analysis) -> bool:
        theirs = shown(other)
        return theirs.shape == own.shape and theirs.round(8).equals(own.round(8))

    own = shown(analysis)
    labels = [other.label for other in analysis.peers if other is analysis or same(other)] or [analysis.label]
    return SetGroup(listing(labels), analysis.sample, analysis.sets, None, n_analyses=len(labels))


def _residuals_of(analysis: Analysis, part: str) -> pd.DataFrame:
    """The factors of a submodel for each of its sets, and last a residual that is standard normal if it is right."""
    fit = analysis.result
    model = next((model for model in fit.models if model.part == part), None)
    if model is None:
        return pd.DataFrame()
    sets = model.sets.frame.index.to_numpy()
    if model is fit.amount:
        values = amount_residuals(fit)
    else:
        # Pearson residuals of a rare catch take two values, and their boxes collapse to lines.
        none = expit(-model.predict(fit.problem.variables.iloc[sets]))
        share = np.random.default_rng(fit.problem.keys.seed).random(len(sets))
        values = ndtri(
            np.where(fit.problem.cpue[sets] > 0, none + share * (1 - none), share * none).clip(1e-12, 1 - 1e-12)
        )
    levels = model.sets.frame[model.sets.factors(mains_of(model.terms))]
    return pd.concat([levels, pd.Series(values, levels.index, name=model.family.title)], axis=1).reset_index(drop=True)


@style.styled()
def amount_fit(analysis: Analysis) -> Figure:
    """Histograms of log CPUE and of the residuals, and the residuals' QQ plot."""
    import seaborn as sns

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
        "the residuals divided by the model’s residual standard deviation"
        if lognormal
        else "the quantile residuals (Dunn and Smyth 1996)"
    )
    scope = _sharing(
        analysis,
        lambda one: pd.DataFrame(
            {one.result.amount.family.title: amount_residuals(one.result),
             "cpue": one.result.problem.cpue[one.result.amount.sets.frame.index]}
        ),
    )  # fmt: skip
    caption = (
        f"Diagnostics of the {model.family.title}{naming.in_analysis(scope)}: (A) log CPUE of the positive "
        f"{escape(naming.units(analysis.settings))}, (B) {residuals}, and (C) their QQ plot, in which normal "
        "residuals would follow the line."
    )
    alt = (
        f"Log CPUE runs from {amount(logs.min())} to {amount(logs.max())}. The {size:,} residuals run from "
        f"{amount(standardized[0])} to {amount(standardized[-1])} standard deviations; normal ones would reach about "
        f"{amount(float(ndtri((size - 0.375) / (size + 0.25))))} on each side."
    )
    return Figure(slug("fit", scope.label), caption, alt, figure)


def residuals(analysis: Analysis) -> list[Figure]:
    """For each submodel, the standardized or quantile residuals by year and by each retained factor."""
    return [_residuals(analysis, model) for model in analysis.result.models]


def _residuals(analysis: Analysis, model: Submodel) -> Figure:
    found = _residuals_of(analysis, model.part)
    kind = "Standardized" if isinstance(model.family, Lognormal) else "Randomized quantile"
    what = f"{kind} residuals{' (Dunn and Smyth 1996)' * (kind != 'Standardized')} of the {model.family.title}"
    # What is withheld may differ between analyses that fit alike.
    scope = (
        analysis
        if analysis.settings.is_confidential
        else _sharing(analysis, lambda one: _residuals_of(one, model.part))
    )
    name, levels = f"{model.family.label}-residuals", found.iloc[:, :-1]
    if len(analysis.result.models) == 1 and "residuals" in analysis.settings.diagnostics:
        # That diagnostic draws these same residuals by every factor. Under its name the two are one figure.
        variables, random = analysis.sample.variables, analysis.settings.random_intercepts
        factors = [factor for factor in variables if is_factor(variables[factor]) and factor not in random]
        name, levels, scope = "quantile-residuals", variables.loc[model.sets.frame.index, factors], analysis
    return by_factor(analysis, found.iloc[:, -1].to_numpy(), levels, what, name, scope)


@style.styled()
def by_factor(
    analysis: Analysis, values: np.ndarray, levels: pd.DataFrame, what: str, name: str, scope: SetGroup | None = None
) -> Figure:
    """Boxes of residuals for each column of `levels`, of which the first is year. `scope` names who shares them."""
    scope = scope or analysis
    settings, hidden, factors = analysis.settings, hidden_levels(analysis), list(levels)
    columns = 1 if len(factors) == 2 else 3 if len(factors) in (4, 6, 7) else 2
    lines = 1 + math.ceil((len(factors) - 1) / columns)
    names = [[_name(level) for level in levels[factor].dropna().unique()] for factor in factors[1:]]
    # Slanted names take height that the boxes would otherwise lose.
    slanted = {i // columns for i, own in enumerate(names) if not _stand_upright(own, _LETTERS // columns)}
    figure, _ = style.canvas(1.6 * lines + 0.45 * len(slanted), 0)
    grid = figure.add_gridspec(lines, columns)
    # The last panel takes what is left of its row.
    cells = [grid[columns + i : None if i == len(names) - 1 else columns + i + 1] for i in range(len(names))]
    axes = [figure.add_subplot(cell) for cell in (grid[0, :], *cells)]
    for ax, factor in zip(axes, factors, strict=True):
        shown = ~levels[factor].isin(hidden[factor]).to_numpy()
        ax.set(xlabel=style.wrapped(capital(settings.label_of(factor)), _LETTERS // columns), ylabel="Residual")
        _by_level(ax, pd.Series(values[shown]), levels[factor].array[shown], factor == "year", _LETTERS // columns)
    style.letter(axes)
    marks = [f"({chr(65 + place % 26)}) " * (len(factors) > 1) for place in range(len(factors))]
    panels = listing(mark + escape(settings.label_of(factor)) for mark, factor in zip(marks, factors, strict=True))
    caption = (
        f"{what}{naming.in_analysis(scope)}, by {panels}. Boxes give the median and quartiles, whiskers the range, "
        f"and diamonds the mean.{hidden_levels_remark(analysis, {factor: hidden[factor] for factor in factors})}"
    )
    medians = pd.Series(values).groupby(levels["year"].array, observed=True).median()
    alt = (
        f"The {len(values):,} residuals run from {amount(values.min())} to {amount(values.max())}, and their yearly "
        f"medians from {medians.min():z.2f} to {medians.max():z.2f}."
    )
    return Figure(slug(name, scope.label), caption, alt, figure)


def _name(level: object) -> str:
    """A sign stays on the line of its number."""
    return re.sub(r"([<>≤≥]) ", "\\1\xa0", str(level))


def _stand_upright(names: list[str], letters: int) -> bool:
    room = max(letters // max(len(names), 1), 1)
    return len(names) > _NAMED_LEVELS or all(
        len(textwrap.wrap(name, room)) <= 3 and all(len(word) <= room for word in name.split(" ")) for name in names
    )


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
        ax.set_xlabel(f"{ax.get_xlabel()} ({len(groups):,} levels)")
    else:
        room, upright = letters // len(groups), _stand_upright([_name(level) for level in groups], letters)
        names = [style.wrapped(_name(level), room if upright else 26, 3 if upright else 1) for level in groups]
        ax.set_xticks(places, names, fontsize=7)
        if not upright:
            ax.set_xticks(places, names, rotation=35, ha="right", rotation_mode="anchor", fontsize=7)

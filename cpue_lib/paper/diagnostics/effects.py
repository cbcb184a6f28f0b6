"""Each term's influence on the index."""

import numpy as np
import pandas as pd

from cpue_lib.paper.blocks import Figure, slug
from cpue_lib.paper.diagnostics.finding import Finding, Offer, asked
from cpue_lib.paper.figures import overlays, style
from cpue_lib.paper.figures.series import with_gaps
from cpue_lib.paper.years import year_name, year_namer
from cpue_lib.privacy import withholding as privacy
from cpue_lib.review.diagnostics.influence import Influence, influences
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording import naming
from cpue_lib.wording.text import amount, capital, escape, listing, percent

_NAMED_LEVELS = 20


@style.styled()
def influence(analysis: Analysis) -> Finding:
    settings = analysis.settings
    by_model = [found for model in analysis.result.predictors if (found := influences(model))]
    if not by_model:
        return Finding("Influence", "The final model has no term besides year whose influence could be shown.")
    figure, axes = style.canvas(2.4 * len(by_model), len(by_model), sharex=True)
    for ax, found in zip(axes, by_model, strict=True):
        overlays.draw_lines(ax, {capital(settings.label_of(one.term)): one.yearly for one in found})
        ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))
        ax.axhline(1, color="black", linewidth=0.6)
        ax.set_ylabel(f"Influence on\n{naming.response(found[0].model.part)}")
    style.letter(axes)
    style.year_axis(axes[-1], analysis.index["year"])
    axes[-1].set_xlabel("Year")
    leaders = [max(found, key=lambda one: one.overall) for found in by_model]
    largest = listing(
        f"{settings.label_of(one.term)} ({percent(one.overall)} on average) for {naming.response(one.model.part)}"
        for one in leaders
    )
    caption = (
        f"The yearly influence of each term{naming.in_analysis(analysis)}. Above 1, that year’s sampling favored "
        "a higher catch rate, which the standardization takes out."
    )
    text = (
        "A term’s influence in a year is the mean of its effect over that year’s "
        f"{escape(naming.units(settings))}, relative to all years (Bentley et al. 2012). The largest influence "
        f"was that of {escape(largest)}."
    )
    summary = Figure(
        slug("influence", analysis.label), caption, f"The line that strays farthest from 1 is {largest}.", figure
    )
    return Finding("Influence", text, [summary, *(_cdi(analysis, one) for found in by_model for one in found)])


def _cdi(analysis: Analysis, found: Influence) -> Figure | None:
    """The coefficients, above the distribution of sets by year, beside the influence."""
    settings, model, levels = analysis.settings, found.model, found.levels
    sets, label = analysis.sets.loc[levels.index], settings.label_of(found.term)
    if found.effects.empty:
        return None
    effects, names = found.effects, None
    by_vessel = levels.dtype == "category" and privacy.too_few(settings, sets, [levels]).all()
    if len(effects) > _NAMED_LEVELS or found.term.name in settings.random_intercepts or by_vessel:
        # Many levels, which may be single vessels, are grouped by their effect.
        levels = pd.qcut(levels.map(effects).astype(float), 6, labels=False, duplicates="drop").fillna(0)
        effects, axis = (
            np.exp(np.log(found.levels.map(effects).astype(float)).groupby(levels).mean()),
            "in groups by effect, low to high",
        )
    elif levels.dtype != "category":
        axis = "in classes of equal size, low to high"
        if not settings.is_confidential:
            names = list(map(amount, model.sets.frame[found.term.name].groupby(levels).median()))
            units = settings.variables[found.term.name].units
            axis = f"{f'in {units}, ' * bool(units)}at the medians of classes of equal size"
    else:
        names, axis = [style.wrapped(str(level), 16) for level in effects.index], ""
    groups = [analysis.sets["year"], levels.reindex(analysis.sets.index)]
    hidden = privacy.withheld(analysis, groups, amounts=False)[levels.index]
    if hidden.all():
        return None
    places = pd.Series(range(len(effects)), effects.index)
    counts = sets.groupby([sets["year"], levels.map(places).astype(int)]).size()
    shares = (counts / counts.groupby(level=0).transform("sum")).drop(
        set(zip(sets["year"][hidden], levels[hidden].map(places), strict=True))
    )
    figure, (top, corner, bubbles, side) = style.canvas(
        3.7, 2, 2, sharex="col", sharey="row", height_ratios=[1, 2.4], width_ratios=[3, 1]
    )
    corner.remove()
    top.plot(
        places.to_numpy(),
        effects.mask(effects.index.isin(levels[privacy.too_few(settings, sets, [levels])])).to_numpy(),
        "o",
        color=style.BLUE,
    )
    top.axhline(1, color="black", linewidth=0.6)
    top.set_ylabel("Effect")
    top.margins(y=0.2)
    years = sets["year"].max() - sets["year"].min() + 1
    bubbles.scatter(
        shares.index.get_level_values(1),
        shares.index.get_level_values(0),
        shares * min(4000 / years, 220),
        facecolor=f"{style.BLUE}59",
        edgecolor=style.BLUE,
        linewidth=0.5,
    )
    bubbles.set(
        xlabel=style.wrapped(f"{capital(label)}, {axis}".rstrip(", "), 70),
        ylabel="Year",
        xlim=(-0.6, len(effects) - 0.4),
    )
    bubbles.yaxis.get_major_locator().set_params(integer=True, steps=[1, 2, 5, 10])  # type: ignore[call-arg]
    if namer := year_namer():
        bubbles.yaxis.set_major_formatter(lambda year, _: namer(round(year)))
    bubbles.set_xticks(
        places,
        names or [str(place + 1) for place in places],
        fontsize=7,
        rotation=30 * (bool(names) and len(places) > 6),
    )
    yearly = with_gaps(found.yearly)
    side.plot(yearly, yearly.index, "o-", color=style.BLUE, markersize=3)
    side.axvline(1, color="black", linewidth=0.6)
    side.set_xlabel("Influence")
    caption = (
        f"The effect of {escape(label)} on {naming.response(model.part)}{naming.in_analysis(analysis)} (top), the "
        f"share of each year’s {escape(naming.units(settings))} at each level (circle area), and the influence that "
        "results (right)." + privacy.remark(settings, sets, hidden, "Circles", linked=True)
    )
    alt = (
        f"The influence of {label} runs from {yearly.min():.2f} in {year_name(yearly.idxmin())} to "
        f"{yearly.max():.2f} in {year_name(yearly.idxmax())}."
    )
    name = slug(
        "cdi", model.part, str((*model.terms, *model.random).index(found.term.name)), found.term.name, analysis.label
    )
    return Figure(name, caption, alt, figure)


OFFERS: list[Offer] = [(asked("influence"), influence)]

"""Each term's influence on the index."""

import numpy as np
import pandas as pd

from cpue_lib.paper.blocks import Figure
from cpue_lib.paper.figures import overlays, style
from cpue_lib.paper.figures.series import with_gaps
from cpue_lib.paper.finding import Diagnostic, Finding, asked
from cpue_lib.privacy import withholding as privacy
from cpue_lib.results.saying import say
from cpue_lib.review.diagnostics.influence import Influence, influences
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording.text import amount, capital, slug

_NAMED_LEVELS = 20


@style.styled()
def influence(analysis: Analysis) -> Finding:
    settings = analysis.settings
    by_model = [of_model for model in analysis.result.predictors if (of_model := influences(model))]
    if not by_model:
        return Finding(say(analysis, "finding_influence", leaders=[]))
    figure, axes = style.canvas(2.4 * len(by_model), len(by_model), sharex=True)
    for ax, of_model in zip(axes, by_model, strict=True):
        overlays.draw_lines(
            ax, {capital(settings.label_of(one.term)): one.yearly for one in of_model}, analysis.timeline
        )
        ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))
        ax.axhline(1, color="black", linewidth=0.6)
        ax.set_ylabel("Influence on\n" + say(analysis, "response", part=of_model[0].model.part).plain)
    style.letter(axes)
    style.year_axis(axes[-1], analysis.timeline, analysis.result.index["year"])
    axes[-1].set_xlabel("Year")
    leaders = [max(of_model, key=lambda one: one.overall) for of_model in by_model]
    summary = Figure.worded(slug("influence", analysis.tag), say(analysis, "figure_influence", leaders=leaders), figure)
    each = (_cdi(analysis, one) for of_model in by_model for one in of_model)
    return Finding(say(analysis, "finding_influence", leaders=leaders), [summary, *each])


def _cdi(analysis: Analysis, of_term: Influence) -> Figure | None:
    """The coefficients, above the distribution of sets by year, beside the influence."""
    settings, model, levels = analysis.settings, of_term.model, of_term.levels
    sets, label = analysis.sets.loc[levels.index], settings.label_of(of_term.term)
    if of_term.effects.empty:
        return None
    effects, names = of_term.effects, None
    by_vessel = levels.dtype == "category" and privacy.too_few(settings, sets, [levels]).all()
    if len(effects) > _NAMED_LEVELS or of_term.term.name in settings.random_intercepts or by_vessel:
        # Many levels, which may be single vessels, are grouped by their effect.
        levels = pd.qcut(levels.map(effects).astype(float), 6, labels=False, duplicates="drop").fillna(0)
        effects, axis = (
            np.exp(np.log(of_term.levels.map(effects).astype(float)).groupby(levels).mean()),
            "in groups by effect, low to high",
        )
    elif levels.dtype != "category":
        axis = "in classes of equal size, low to high"
        if not settings.is_confidential:
            names = list(map(amount, model.sets.frame[of_term.term.name].groupby(levels).median()))
            units = settings.variables[of_term.term.name].units
            axis = (f"in {units}, " if units else "") + "at the medians of classes of equal size"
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
    years = (sets["year"].max() - sets["year"].min()) * analysis.timeline.per_year + 1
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
    if analysis.timeline.spelling:
        bubbles.yaxis.set_major_formatter(lambda year, _: analysis.timeline.label(round(year)))
    is_crowded = len(places) * max((len(line) for name in names or [""] for line in name.split("\n")), default=0) > 55
    bubbles.set_xticks(
        places,
        [name.replace("\n", " ") if is_crowded else name for name in names or ()]
        or [str(place + 1) for place in places],
        fontsize=7,
        rotation=35 if is_crowded else 0,
        ha="right" if is_crowded else "center",
        rotation_mode="anchor",
    )
    yearly = with_gaps(of_term.yearly, analysis.timeline)
    side.plot(yearly, yearly.index, "o-", color=style.BLUE, markersize=3)
    side.axvline(1, color="black", linewidth=0.6)
    side.set_xlabel("Influence")
    text = say(
        analysis, "figure_influence_of_term", influence=of_term, hidden=privacy.hidden_share(settings, sets, hidden)
    )
    name = slug(
        "cdi",
        model.part,
        str((*model.terms, *model.random).index(of_term.term.name)),
        of_term.term.name[:20],
        analysis.tag,
    )
    return Figure.worded(name, text, figure)


DIAGNOSTICS = (Diagnostic("influence", asked("influence"), influence),)

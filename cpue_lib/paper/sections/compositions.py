"""The compositions by length and by age: their paragraphs, a table of the samples, and figures of bubbles."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from cpue_lib.paper.blocks import Cell, Figure, Row, Table
from cpue_lib.paper.figures import style
from cpue_lib.paper.figures.series import with_gaps
from cpue_lib.paper.finding import Finding
from cpue_lib.paper.tables.yearly import heading_of
from cpue_lib.privacy.withholding import WITHHELD
from cpue_lib.results.compositions import Shown, compositions_of
from cpue_lib.results.saying import say
from cpue_lib.review.compositions import MARKED, Composition, changes_in_mean
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording.text import BLANK, capital, fixed, places, plural_of, slug, whole


def findings(analysis: Analysis) -> list[Finding]:
    if not (shown := compositions_of(analysis)):
        return []
    if twin := next((peer for peer in analysis.peers[: analysis.peers.index(analysis)] if _alike(peer, shown)), None):
        return [Finding(say(analysis, "compositions_as_before", twin=twin.label))]
    paragraphs, table = [], _table(analysis, shown)
    for kind, one in shown.items():
        made, sampled = one.composition, {*one.withheld, *(one.composition.all.index if one.composition else ())}
        caught = analysis.sets["year"][analysis.sets.get("catch_of_all_sizes", analysis.sets["catch"]) > 0]
        words = partial(
            say, analysis, kind=kind, shown=one, yearly=made and made.yearly, least=MARKED,
            lacking=set(caught.unique()) - sampled, changes=made and changes_in_mean(made.yearly),
            n_fish=made and made.yearly["n_fish"].sum(), n_sampled=made and made.yearly["n_sets"].sum(),
            has_sexes=made and not made.female.empty,
        )  # fmt: skip
        figure = None
        if made:
            text = words("figure_composition", commonest=made.all.mean().idxmax())
            figure = Figure.worded(slug(f"{kind}-composition", analysis.tag), text, _canvas(analysis, kind, made))
        paragraphs.append(Finding(words("finding_composition"), [table, figure] if made else []))
    return paragraphs


def _alike(peer: Analysis, ours: dict[str, Shown]) -> bool:
    def frames(shown: dict[str, Shown]) -> list[pd.DataFrame]:
        made = [one.composition for one in shown.values() if one.composition]
        return [frame for one in made for frame in (one.all, one.female, one.yearly)]

    theirs = frames(compositions_of(peer))
    return 0 < len(theirs) == len(frames(ours)) and all(map(pd.DataFrame.equals, theirs, frames(ours)))


def _axis_label(analysis: Analysis, kind: str) -> str:
    spec = analysis.settings.lengths
    assert spec
    return "age (years)" if kind == "ages" else f"{spec.label} ({spec.units})" if spec.units else spec.label


def _table(analysis: Analysis, shown: dict[str, Shown]) -> Table | None:
    columns = ["n_sets", "n_fish", "input_n", "mean", "se"]
    made = {kind: one.composition.yearly[columns] for kind, one in shown.items() if one.composition}
    if not made:
        return None
    years = sorted({year for kind in made for year in (*made[kind].index, *shown[kind].withheld)})

    def cells(kind: str, year: float) -> list[Cell]:
        if year not in made[kind].index:
            return [(WITHHELD, 5)] if year in shown[kind].withheld else ["0", "0", BLANK, BLANK, BLANK]
        row, decimals = made[kind].loc[year], places([made[kind]["mean"].median()], 0)
        return [*map(whole, row[:3]), *(fixed(value, decimals) for value in row[3:])]

    rows = [Row([analysis.timeline.label(year), *(c for kind in made for c in cells(kind, year))]) for year in years]
    header: list[list[Cell]] = [
        ["", *((capital(_axis_label(analysis, kind)), 5) for kind in made)],
        [
            heading_of(analysis.timeline),
            *[capital(plural_of(analysis.settings.sampling_unit)), "Fish", "Input N", "Mean", "SE"] * len(made),
        ],
    ]
    data = pd.concat(made, names=["composition", "year"]).reset_index()
    caption = say(analysis, "table_compositions", has_withheld=any(one.withheld for one in shown.values())).markdown
    return Table(slug("compositions", analysis.tag), caption, header, rows, data, "l" + "r" * 5 * len(made))


@style.styled()
def _canvas(analysis: Analysis, kind: str, made: Composition) -> style.Canvas:
    panels = {"All fish": made.all} | ({} if made.female.empty else {"Females": made.female, "Males": made.male})
    heights = [3.0] if len(panels) == 1 else [1.85] * 3
    figure, axes = style.canvas(sum(heights) + 1.9, len(panels) + 1, sharex=True, height_ratios=[*heights, 1.3])
    label, timeline, yearly = _axis_label(analysis, kind), analysis.timeline, made.yearly
    # The largest circle is a little wider than the room that a bin and a year have.
    across = 420 / ((np.ptp(yearly.index) + 1.4) * timeline.per_year)
    diameter = float(np.clip(1.7 * min(across, 62 * heights[0] / (made.all.shape[1] + 1)), 5, 19))
    scale = diameter**2 / max(shares.max(axis=None) for shares in panels.values())
    for ax, shares in zip(axes, panels.values(), strict=False):
        _bubbles(ax, shares, scale, middles=kind == "lengths")
        ax.set_ylabel(style.wrapped(capital(label), 24))
    top = max(step for step in (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1) if step <= max(diameter**2 / scale, 0.01))
    keys = [axes[0].scatter([], [], scale * share, **_LOOK) for share in (top / 10, top / 2, top)]
    figure.legend(keys, [f"{100 * top / part:g}%" for part in (10, 2, 1)], loc="outside upper right", ncols=3)
    drawn = with_gaps(yearly, timeline)
    margin = analysis.settings.limit_multiplier * drawn["se"]
    axes[-1].errorbar(drawn.index, drawn["mean"], margin, color=style.BLUE, marker="o", markersize=3, elinewidth=0.7)
    axes[-1].set(xlabel="Year", ylabel=style.wrapped(f"Mean {label}", 18))
    style.year_axis(axes[-1], timeline, yearly.index)
    style.letter(axes, [*panels, "Mean of all fish"])
    return figure


_LOOK: dict[str, Any] = {"facecolor": f"{style.BLUE}66", "edgecolor": style.BLUE, "linewidth": 0.4}


def _bubbles(ax: Axes, shares: pd.DataFrame, scale: float, middles: bool) -> None:
    """A length is drawn in the middle of its bin, and an age at its number."""
    edges = shares.columns.to_numpy(float)
    width, (year, place) = edges[1] - edges[0], np.nonzero(shares.to_numpy())
    heights = edges + middles * width / 2
    ax.scatter(shares.index[year], heights[place], scale * shares.to_numpy()[year, place], clip_on=False, **_LOOK)
    ax.set_ylim(heights[0] - 0.8 * width, heights[-1] + 0.8 * width)
    ax.locator_params(axis="y", nbins=6, integer=bool(width % 1 == 0))

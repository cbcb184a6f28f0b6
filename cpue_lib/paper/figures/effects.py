"""The figure of what each variable of the final models does to the catch."""

import math
import re
import textwrap

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.lines import Line2D

from cpue_lib.paper.blocks import Figure
from cpue_lib.paper.facts.effects import TRIM, TermEffect, term_effects, tied_variables
from cpue_lib.paper.figures import style
from cpue_lib.paper.figures.surfaces import surfaces
from cpue_lib.results.saying import say
from cpue_lib.study.study import Study
from cpue_lib.wording.text import capital, slug

_NAMED_LEVELS, _PANELS, _RUG = 14, 12, 0.04
_RANGE = re.compile(r"[-−\d.,<>≤≥ to]{,24}")


@style.styled()
def effects(study: Study) -> list[Figure]:
    """A panel for each variable of each submodel, with the analyses side by side."""
    panels: dict[tuple[object, ...], list[TermEffect]] = {}
    terms = [term for analysis in study.analyses.values() for term in term_effects(analysis)]
    for term in sorted(terms, key=lambda term: term.model.part != "binomial"):
        # Colours tell the levels of `by` apart, so those curves cannot share a panel with another analysis.
        alone = (term.analysis.label,) if term.by else ()
        panels.setdefault((term.model.part, term.label, term.units, term.is_factor, *alone), []).append(term)
    listed = list(panels.values())
    size = math.ceil(len(listed) / math.ceil(len(listed) / _PANELS)) if listed else 1
    pages = (listed[start : start + size] for start in range(0, len(listed), size))
    tied = tied_variables(terms)
    maps = (figure for analysis in study.analyses.values() for figure in surfaces(analysis))
    return [*(_figure(study, group, page, tied) for page, group in enumerate(pages)), *maps]


def _figure(study: Study, panels: list[list[TermEffect]], page: int, tied: list[tuple[str, ...]]) -> Figure:
    terms, colors = [term for group in panels for term in group], {}
    for place, analysis in enumerate(study.analyses.values()):
        colors[analysis.label] = style.COLORS[place % len(style.COLORS)], style.MARKERS[place % len(style.MARKERS)]
    across = 2 if len(panels) == 4 or any(term.by for term in terms) else 3
    rows = np.array_split(np.arange(len(panels)), math.ceil(len(panels) / across))
    height = 2.6 if len(rows) < 3 and len(rows[0]) < 3 and any(term.described is not None for term in terms) else 1.95
    figure, _ = style.canvas(height * len(rows) + 0.3 * (len(colors) > 1), 0)
    # Each row is laid out alone, since its labels are as wide as its levels' names.
    strips = figure.subfigures(len(rows), 1, squeeze=False)[:, 0]
    axes = [ax for strip, row in zip(strips, rows, strict=True) for ax in strip.subplots(1, len(row), squeeze=False)[0]]
    for place, (ax, group) in enumerate(zip(axes, panels, strict=True)):
        (_draw_levels if group[0].is_factor else _draw_curves)(ax, group, colors)
        title = capital(group[0].label) + (f" ({group[0].units})" if group[0].units else "")
        title += f", {group[0].analysis.label}" if group[0].by and len(colors) > 1 else ""
        title = f"{chr(65 + place)}  {title}" if len(axes) > 1 else title
        ax.set_title(style.wrapped(title, 19 if len(axes) > 2 else 24), fontweight="bold")
    figure.get_layout_engine().set(wspace=0.06, hspace=0.04)  # type: ignore[union-attr, call-arg]
    if len(colors) > 1:
        handles = [Line2D([], [], color=color, marker=marker) for color, marker in colors.values()]
        figure.legend(handles, [capital(label) for label in colors], loc="outside upper center", ncols=4)
    text = say(
        terms[0].analysis,
        "figure_effects",
        several=len(colors) > 1,
        tied=tied,
        has_curves=any(term.described is not None for term in terms),
        has_rug=not study.settings.is_confidential and not all(term.is_factor for term in terms),
        by=list(dict.fromkeys(term.by for term in terms if term.by)),
        has_many=any(len(group) > len(style.COLORS) and group[0].by for group in panels),
        some_withheld=any(term.withheld for term in terms),
        trimmed=TRIM if study.settings.is_confidential and not all(term.is_factor for term in terms) else 0,
        widest=max(terms, key=lambda term: np.ptp(term.effect.table["effect"])),
    )
    return Figure.worded(slug("effects", str(page + 1) if page else ""), text, figure)


def _limits(term: TermEffect) -> tuple[pd.Series, pd.Series, pd.Series]:
    table, z = term.effect.table, term.analysis.settings.limit_multiplier
    return table["effect"], table["effect"] - z * table["se"], table["effect"] + z * table["se"]


def _draw_levels(ax: Axes, terms: list[TermEffect], colors: dict[str, tuple[str, str]]) -> None:
    levels = list(dict.fromkeys(level for term in terms for level in term.effect.values))
    if many := len(levels) > _NAMED_LEVELS:
        levels.sort(key=lambda level: -terms[0].effect.table["effect"].get(level, 0))
    for place, term in enumerate(terms):
        (middle, low, high), (color, marker) = _limits(term), colors[term.analysis.label]
        y = np.array([levels.index(level) for level in middle.index]) + 0.5 * ((place + 0.5) / len(terms) - 0.5)
        ax.hlines(y, low, high, color=color, linewidth=0.5 if many else 1)
        ax.plot(middle, y, marker, color=color, markersize=1.5 if many else 3.5)
    ax.axvline(0, color="black", linewidth=0.6)
    lines, width = (2, 13) if len(levels) < 6 else (1, 22)
    names = [] if many else list(map(terms[0].level, levels))
    # A range of numbers cannot be read across two lines.
    names = [
        name if _RANGE.fullmatch(name) else textwrap.fill(name, width, max_lines=lines, placeholder="…")
        for name in names
    ]
    ax.set_yticks(range(len(names)), names, fontsize=7.5 if len(names) < 10 else 6)
    ax.set(ylim=(len(levels) - 0.5, -0.5), ylabel=f"{len(levels)} levels" if many else "", xlabel=_axis_label(terms))
    style.multiples(ax.xaxis, *ax.get_xlim())


def _draw_curves(ax: Axes, terms: list[TermEffect], colors: dict[str, tuple[str, str]]) -> None:
    many, heights = len(terms) > len(style.COLORS), []
    for place, term in enumerate(terms):
        (middle, low, high), color = _limits(term), colors[term.analysis.label][0]
        if term.by:
            color = to_hex(colormaps["viridis"](0.9 * place / len(terms))) if many else style.COLORS[place]
        solid = _is_described(term)
        if not many:
            ax.fill_between(middle.index, low, high, color=color, alpha=0.15, linewidth=0)
        if not solid.all():
            ax.plot(middle, ":", color=color, linewidth=0.9)
        named = term.by and (not many or place in (0, len(terms) - 1))
        label = textwrap.shorten(term.by_level.strip("“”"), 22, placeholder="…") if named else None
        ax.plot(middle.where(solid), color=color, linewidth=0.8 if many else None, label=label)
        shown = solid if solid.any() else ~solid
        heights += [middle[shown]] if many else [low[shown], high[shown]]
        if not term.analysis.settings.is_confidential:
            _rug(ax, term.sets, color, 0 if many else place)
    if any(term.described is not None for term in terms):
        # The limits of a curve's thin ends would otherwise flatten all the rest.
        least, most = min(0, *map(np.min, heights)), max(0, *map(np.max, heights))
        room, (bottom, top) = max(most - least, 0.1), ax.get_ylim()
        bottom, top = min(max(bottom, least - 0.3 * room), -0.05), max(min(top, most + 0.3 * room), 0.05)
        ax.set_ylim(bottom - (top - bottom) * _RUG * (1 if many else len(terms)), top)
    if terms[0].by:
        title = capital(terms[0].analysis.settings.label_of(terms[0].by))
        ax.legend(
            title=title,
            loc="upper left",
            bbox_to_anchor=(0.98, 1),
            fontsize=7,
            title_fontsize=7,
            handlelength=1,
            alignment="left",
        )
    ax.axhline(0, color="black", linewidth=0.6)
    ax.set_ylabel(_axis_label(terms))
    ax.locator_params(axis="x", nbins=4 if len(ax.figure.axes) > 1 else 8)
    style.multiples(ax.yaxis, *ax.get_ylim(), most=6)


def _is_described(term: TermEffect) -> np.ndarray:
    """Return which of the values drawn lie between neighbouring ones at which a curve is well sampled."""
    x, described = term.effect.values.to_numpy(), term.described
    if described is None or len(described) < 2:
        return np.full(len(x), described is None)
    gaps = np.diff(described)
    return np.concatenate([[False], gaps < 1.5 * gaps.min(), [False]])[np.searchsorted(described, x)]


def _rug(ax: Axes, x: np.ndarray, color: str, row: int) -> None:
    """Mark the sets along the foot of a panel. Those too close to be seen apart share a mark, which is darker."""
    counts, edges = np.histogram(x, 150)
    middles, shades = (edges[:-1] + edges[1:])[counts > 0] / 2, (counts[counts > 0] / counts.max()) ** 0.5
    ax.vlines(
        middles, _RUG * row, _RUG * (row + 0.85), transform=ax.get_xaxis_transform(), linewidth=0.7,
        colors=[(*to_rgb(color), 0.25 + 0.75 * shade) for shade in shades],
    )  # fmt: skip


def _axis_label(terms: list[TermEffect]) -> str:
    response = say(terms[0].analysis, "response", part=terms[0].model.part).plain
    return style.wrapped(f"Relative {response.removeprefix('the ')}", 16)

"""Figures of when and where the sets were made: by year and month, and by year along a coast."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import MaxNLocator

from cpue_lib.data.context import MONTH
from cpue_lib.paper.blocks import Figure
from cpue_lib.paper.figures import furniture, style
from cpue_lib.paper.figures.basemap import View
from cpue_lib.privacy import withholding as privacy
from cpue_lib.results.saying import say
from cpue_lib.series.timeline import Timeline, whole_years
from cpue_lib.study.analysis import SetGroup
from cpue_lib.wording import naming
from cpue_lib.wording.text import MONTH_NAMES, amount, degrees, slug

_LONG, _CROWDED, _BANDS = (3.5, 2.2), 1000, 30
"""A coast is long if it is so many times as long as it is wide, and has so many sets."""


@style.styled()
def by_month(scope: SetGroup) -> Figure | None:
    """The sets in each year and month. Of confidential data it shows only which were fished, and so gives no total."""
    settings, sets = scope.settings, scope.sets
    if MONTH not in sets or sets[MONTH].nunique() < 2:
        return None
    groups = [pd.Series(whole_years(sets["year"])), sets[MONTH]]
    shown = ~privacy.too_few(settings, sets, groups)
    if not shown.any():
        return None
    counts = pd.crosstab(groups[1][shown].astype("Int64"), groups[0][shown])
    years, months = (np.arange(values.min(), values.max() + 1) for values in (groups[0], counts.index))
    counts = counts.reindex(index=months, columns=years).where(lambda counts: counts > 0)
    figure, (ax,) = style.canvas(0.9 + 0.17 * max(len(months), 6))
    cells = np.append(years, years[-1] + 1) - 0.5, np.append(months, months[-1] + 1) - 0.5
    if settings.is_confidential:
        ax.pcolormesh(*cells, counts * 0, cmap=ListedColormap([style.SKY]), edgecolors="white", linewidth=0.5)
    else:
        edges = MaxNLocator(6, integer=True).tick_values(0, counts.max(axis=None))
        shades = ListedColormap(style.shades(len(edges) - 1))
        mesh = ax.pcolormesh(
            *cells, counts, cmap=shades, norm=BoundaryNorm(edges, shades.N), edgecolors="white", linewidth=0.5
        )
        figure.colorbar(mesh, ax=ax, label=f"Number of {naming.units(settings)}", aspect=18, pad=0.02)
    ax.set_yticks(months, [MONTH_NAMES[month - 1][:3] for month in months])
    ax.set(xlabel="Year", ylim=(months[-1] + 0.5, months[0] - 0.5))
    style.year_axis(ax, Timeline(scope.timeline.spelling), years)
    text = say(
        scope,
        "figure_months",
        busiest=None if settings.is_confidential else MONTH_NAMES[counts.sum(axis=1).idxmax() - 1],
    )
    return Figure.worded(slug("months", scope.tag), text, figure)


def long_axis(view: View) -> int | None:
    """Return 0 for a long coast that runs east and west, and 1 for one that runs north and south."""
    sides = np.ptp(view.points, axis=0) / [view.aspect, 1]
    is_long = len(view.points) >= _CROWDED and sides.max() >= max(_LONG[sides.argmax()] * sides.min(), 3)
    return int(sides.argmax()) if is_long else None


def stretches(view: View, axis: int) -> tuple[Canvas, list[tuple[Axes, View]]]:
    """Cut a long coast into three maps on one scale, which draws it about three times as large."""
    along, across = view.points[:, axis], view.points[:, 1 - axis]
    ends = np.linspace(along.min(), along.max(), 4) + np.ptp(along) * 0.02 * np.array([-1, 0, 0, 1])
    parts = [(low, high, across[(along >= low) & (along <= high)]) for low, high in pairwise(ends)]
    parts = [part for part in parts if len(part[2])][:: -1 if axis else 1]
    length = (ends[1] - ends[0]) * (view.aspect if axis else 1 / view.aspect)
    half = max(0.56 * max(np.ptp(part[2]) for part in parts), (0.2 if axis else 0.13) * length)
    views = []
    for low, high, values in parts:
        middle = (values.min() + values.max()) / 2
        sides = [(middle - half, middle + half), (low, high)][:: 1 if axis else -1]
        inside = view.points[(along >= low) & (along <= high)]
        views.append(View((*sides[0], *sides[1]), view.centre, inside))
    shape = max(one.shape for one in views)
    height = min(5.4 / len(views) * shape, 5.8) if axis else min(5.8 * shape + 0.3, 2.2) * len(views)
    figure, axes = style.canvas(height + 1.1, *((1, len(views)) if axis else (len(views), 1)))
    for ax, one in zip(axes, views, strict=True):
        one.draw_coast(ax, ticks=True)
        furniture.scale_bar(ax, one.box, 0.4 if axis else 0.2)
    return figure, list(zip(axes, views, strict=True))


@style.styled()
def along_the_coast(scope: SetGroup, sets: pd.DataFrame, view: View, axis: int) -> Figure:
    """Mean CPUE by year and band of latitude or longitude, where yearly maps would be so many ribbons."""
    along = view.points[:, axis]
    width = next(size for size in (0.1, 0.25, 0.5, 1, 2, 5, 10, 20) if np.ptp(along) / size <= _BANDS)
    means = sets["cpue"].groupby([whole_years(sets["year"]), (along // width + 0.5) * width]).mean()
    years, bands = (means.index.get_level_values(level).to_numpy() for level in (0, 1))
    figure, (ax,) = style.canvas(5.2)
    top, caught = means[means > 0].quantile(0.98), (means > 0).to_numpy()
    scale = (
        float(np.clip(1.5 * min(400 / (np.ptp(years) + 1), 310 * width / (np.ptp(bands) + width)), 6, 20)) ** 2 / top
    )
    look: dict[str, Any] = {"facecolor": f"{style.BLUE}59", "edgecolor": style.BLUE, "linewidth": 0.4}
    ax.scatter(years[caught], bands[caught], (scale * means[caught].clip(upper=top)).clip(lower=1), **look)
    (zero,) = ax.plot(years[~caught], bands[~caught], "+", color=style.GRAY, markersize=3, markeredgewidth=0.5)
    ax.yaxis.set_major_formatter(lambda value, _: degrees(value, "NS" if axis else "EW"))
    ax.set(xlabel="Year", ylabel="Latitude" if axis else "Longitude")
    style.year_axis(ax, Timeline(scope.timeline.spelling), years)
    values = [float(f"{top * share:.1g}") for share in (0.05, 0.25, 0.7)]
    keys = [zero, *(ax.scatter([], [], scale * value, **look) for value in values)]
    title = style.wrapped(naming.cpue_label(scope.settings, "Mean CPUE"), 80)
    figure.legend(keys, ["0", *map(amount, values)], title=title, loc="outside lower center", ncols=4)
    year, band = means.idxmax()
    text = say(
        scope,
        "figure_along_the_coast",
        width=width,
        by_latitude=bool(axis),
        top=top,
        peak_year=year,
        peak=degrees(band, "NS" if axis else "EW"),
    )
    return Figure.worded(slug("maps", str(years.min()), scope.tag), text, figure)

"""One look for every figure, without touching the analyst's own matplotlib settings."""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure as Canvas
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator

from cpue_lib.series.timeline import Timeline

Room = tuple[float, float, float, float]
"""Left, bottom, width and height."""

WIDTH = 6.5
MAX_HEIGHT = 7.6
DPI = 200
# Okabe and Ito's palette stays distinct under each common form of color blindness. Series also differ in marker.
BLUE, VERMILION, GREEN, ORANGE, SKY, PURPLE, GRAY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#56B4E9",
    "#CC79A7",
    "#555555",
)
COLORS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GRAY)
MARKERS = "os^DvPX"

_STYLE: dict[Any, Any] = {
    # The look of seaborn's "ticks". Loading seaborn for that alone would cost a sweep's report a second.
    **dict.fromkeys(["text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color"], ".15"),
    **dict.fromkeys(["figure.facecolor", "axes.facecolor", "patch.edgecolor"], "white"),
    **dict.fromkeys(["axes.axisbelow", "patch.force_edgecolor", "xtick.bottom", "ytick.left"], True),
    **dict.fromkeys(["axes.spines.left", "axes.spines.bottom"], True),
    **dict.fromkeys(["axes.grid", "xtick.top", "ytick.right"], False),
    "lines.solid_capstyle": "round", "xtick.direction": "out", "ytick.direction": "out",
    "font.family": "DejaVu Sans", "font.size": 8.5, "axes.titlesize": 9, "axes.labelsize": 8.5, "legend.fontsize": 8,
    "xtick.labelsize": 8, "ytick.labelsize": 8, "axes.titlelocation": "left", "axes.linewidth": 0.7,
    "axes.spines.top": False, "axes.spines.right": False, "legend.frameon": False, "lines.linewidth": 1.4,
    "lines.markersize": 4, "xtick.major.width": 0.7, "ytick.major.width": 0.7, "axes.formatter.useoffset": False,
    # A level called "$5 to $10" is not mathematics.
    "text.parse_math": False, "text.usetex": False,
    "svg.fonttype": "path", "svg.hashsalt": "cpue", "savefig.bbox": None,
}  # fmt: skip


@contextmanager
def styled() -> Iterator[None]:
    # From the defaults, so that no matplotlibrc changes a paper.
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def canvas(height: float, rows: int = 1, columns: int = 1, **options: Any) -> tuple[Canvas, list[Axes]]:
    figure = Canvas(figsize=(WIDTH, min(height, MAX_HEIGHT)), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat) if rows else []


def pages_of(names: Sequence[Any], columns: int, shape: float, foot: float) -> Iterator[tuple[Canvas, dict[Any, Room]]]:
    """The room for a small map for each name, on as many pages as that takes, above `foot` inches for a legend."""
    columns = min(columns, len(names))
    height = min(WIDTH / columns * shape, 4) + 0.25
    pages = math.ceil(len(names) / (columns * max(int((MAX_HEIGHT - foot) / height), 1)))
    per_page = columns * math.ceil(len(names) / pages / columns)
    for start in range(0, len(names), per_page):
        on_page = names[start : start + per_page]
        # Laid out by hand, since the layout engine would take longer than the maps.
        tall = math.ceil(len(on_page) / columns) * height + foot
        rooms = {}
        for place, name in enumerate(on_page):
            left, bottom = place % columns / columns + 0.006, tall - (place // columns + 1) * height
            rooms[name] = (left, bottom / tall, 1 / columns - 0.012, (height - 0.22) / tall)
        yield Canvas(figsize=(WIDTH, tall)), rooms


_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]")


def render(figure: Canvas, dense: bool) -> bytes:
    """PNG if dense, else SVG."""
    buffer = io.BytesIO()
    for text in figure.findobj(Text):
        # No font draws a control character, and SVG cannot hold one.
        if _CONTROL.search(text.get_text()):
            text.set_text(_CONTROL.sub("", text.get_text()))
    with styled():
        _lay_out(figure, dense)
        if dense:
            figure.savefig(buffer, format="png", dpi=DPI, pil_kwargs={"compress_level": 3})
        else:
            figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return buffer.getvalue() if dense else _CONTROL.sub("", buffer.getvalue().decode()).encode()


def _lay_out(figure: Canvas, dense: bool) -> None:
    """Left to itself, savefig would draw the whole figure once more to do this."""
    if engine := figure.get_layout_engine():
        before, dpi = figure.canvas, figure.dpi
        (FigureCanvasAgg if dense else FigureCanvasSVG)(figure)
        figure.dpi = DPI if dense else 72
        engine.execute(figure)
        figure.set_layout_engine(None)
        figure.dpi = dpi
        figure.set_canvas(before)


def letter(axes: list[Axes], titles: Iterable[str] | None = None) -> None:
    """Mark the panels A, B, ... where there are several."""
    for place, (ax, title) in enumerate(zip(axes, titles or [""] * len(axes), strict=True)):
        mark = f"{chr(65 + place % 26)}  " if len(axes) > 1 else ""
        letters = max(int(ax.get_position().width * 95), 20)
        ax.set_title(wrapped(f"{mark}{title}".strip(), letters), fontweight="bold", y=1)


def shades(number: int) -> np.ndarray:
    """Blues from light to dark, of which even the lightest can be told from white."""
    return matplotlib.colormaps["Blues"](np.linspace(0.2, 1, number))


def wrapped(text: str, width: int = 32, lines: int = 3) -> str:
    return "\n".join(textwrap.wrap(text, width, max_lines=lines, placeholder="…"))


def year_axis(ax: Axes, timeline: Timeline, years: Iterable[float], ticks: int = 12) -> None:
    listed = np.array(list(years))
    if timeline.has_steps:
        # A year's tick is at its start.
        ax.set_xlim(np.floor(listed.min()) - 0.1, np.floor(listed.max()) + 1.1)
    else:
        ax.set_xlim(listed.min() - 0.7, listed.max() + 0.7)
    if timeline.spelling:
        ax.xaxis.set_major_formatter(lambda year, _: timeline.label(round(year)))
        ticks = max(2, ticks * 2 // 3)  # The names are longer.
    listed = np.unique(listed)
    is_sparse = len(listed) <= min(ticks, np.ptp(listed)) and not timeline.has_steps
    if is_sparse and np.ptp(listed) < 1.5 * ticks * np.diff(listed).min():
        ax.set_xticks(listed)  # A survey of some years only.
        return
    ax.xaxis.set_major_locator(MaxNLocator(ticks, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def boxes(ax: Axes, groups: list[np.ndarray], places: Iterable[float], width: float = 0.65) -> None:
    """Quartile boxes with whiskers to the extremes, drawn as three collections: boxplot() makes five artists a box."""
    x = np.array(list(places))
    low, lower, middle, upper, high = np.array([np.quantile(values, [0, 0.25, 0.5, 0.75, 1]) for values in groups]).T
    ax.vlines(x, low, high, color=GRAY, linewidth=0.6, zorder=1)
    corners = [
        [(c - width / 2, a), (c + width / 2, a), (c + width / 2, b), (c - width / 2, b)]
        for c, a, b in zip(x, lower, upper, strict=True)
    ]
    ax.add_collection(PolyCollection(corners, facecolor="#CCE3F0", edgecolor=BLUE, linewidth=0.7, zorder=2))
    ax.hlines(middle, x - width / 2, x + width / 2, color=BLUE, linewidth=1.3, zorder=3)


def multiples(axis: Axis, low: float, high: float, most: int = 4) -> None:
    """Round multiples on an axis of logs."""
    ladders = [
        np.arange(0.8, 1.3, 0.05),
        np.arange(0.6, 1.7, 0.1),
        np.arange(0.4, 2.3, 0.2),
        np.array([0.35, 0.5, 0.7, 1, 1.5, 2, 3]),
    ]
    ladders = [ladder for ladder in ladders if np.log(ladder[0]) - 0.3 < low and high < np.log(ladder[-1]) + 0.3]
    ladders += [np.outer(10.0 ** np.arange(-3, 3), steps).ravel() for steps in ([1, 2, 5], [1, 3])]
    ladders += [10.0 ** np.arange(-24, 25, step) for step in (1, 2, 4, 8, 24)]
    within = ([tick for tick in np.log(ladder) if low <= tick <= high] for ladder in ladders)
    axis.set_ticks(next(ticks for ticks in within if len(ticks) <= most))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{math.exp(value):.3g}"))

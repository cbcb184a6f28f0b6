"""What the standardization does, and whether one year, area or vessel drives the index."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cpue_lib.paper.blocks import Figure, Row, Table
from cpue_lib.paper.figures import style
from cpue_lib.paper.figures.overlays import over_the_index
from cpue_lib.paper.figures.series import with_gaps
from cpue_lib.paper.finding import Diagnostic, Finding, asked
from cpue_lib.privacy import withholding as privacy
from cpue_lib.results.saying import say
from cpue_lib.review.diagnostics.refits import Refits, leaving_out, mohns_rho, retrospective_refits, term_by_term
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording.text import fixed, slug
from cpue_lib.wording.versions import grouped

MOST_LEFT_OUT = 30


def _failures(refits: Refits) -> dict[str, list[Any]]:
    """Return the refits that failed, by the kind of failure."""
    return grouped({key: failure.kind for key, failure in refits.failures.items()})


@style.styled()
def steps(analysis: Analysis) -> Finding:
    refits, settings, moves = term_by_term(analysis), analysis.settings, {}
    terms = list(refits.series)
    if len(terms) < 2:
        return Finding(say(analysis, "finding_steps", moves={}, failures=_failures(refits)))
    columns = 2 if len(terms) > 2 else 1
    lines = math.ceil((len(terms) - 1) / columns)
    figure, axes = style.canvas(0.5 + 1.8 * lines, lines, columns, sharey=True)
    for ax, before, after in zip(axes, terms, terms[1:], strict=False):
        old, new = refits.series[before], refits.series[after]
        ax.plot(
            with_gaps(old, analysis.timeline), "s--", color=style.VERMILION, linewidth=1, markersize=3, fillstyle="none"
        )
        ax.plot(with_gaps(new, analysis.timeline), "o-", color=style.BLUE, markersize=3)
        ax.set_title(style.wrapped(f"+ {settings.label_of(after)}", 40), fontweight="bold")
        style.year_axis(ax, analysis.timeline, new.index, ticks=5)
        moves[settings.label_of(after)] = 100 * (new / old - 1).abs().mean()
    for ax in axes[len(terms) - 1 :]:
        ax.remove()
    axes[0].set_ylim(0, None)
    figure.supylabel("Scaled index", fontsize=8.5)
    figure.legend(list(axes[0].lines), ["Before the term", "With the term"], loc="outside upper center", ncols=2)
    shown = Figure.worded(slug("steps", analysis.tag), say(analysis, "figure_steps", moves=pd.Series(moves)), figure)
    return Finding(say(analysis, "finding_steps", moves=moves, failures=_failures(refits)), [shown])


def retrospective(analysis: Analysis) -> Finding:
    peeled = retrospective_refits(analysis)
    assert peeled
    rho = mohns_rho(peeled)
    worst = None if np.isnan(rho) else peeled.largest_change()
    words = partial(say, analysis, worst=worst, rho=rho, ends=sorted(peeled.series), failures=_failures(peeled))
    if worst is None:
        return Finding(words("finding_retrospective"))
    lines = {f"Up to {analysis.timeline.label(end)}": series for end, series in peeled.series.items()}
    canvas = over_the_index(analysis, lines, "All years")
    shown = Figure.worded(slug("retrospective", analysis.tag), words("figure_retrospective"), canvas)
    return Finding(words("finding_retrospective"), [shown])


def without_each_area(analysis: Analysis) -> Finding:
    settings, sets = analysis.settings, analysis.sets
    if "area" not in sets or sets["area"].nunique() < 2:
        return Finding(say(analysis, "finding_none_to_leave_out", kind="area"))
    hidden = privacy.too_few(settings, sets, [sets["area"]])
    areas = sets["area"][~hidden].dropna().drop_duplicates().sort_values()
    groups = {str(area): (sets["area"] == area).to_numpy() for area in areas}
    return _leaving_out(analysis, groups, "area", hidden=privacy.hidden_share(settings, sets, hidden))


def without_each_vessel(analysis: Analysis) -> Finding:
    vessels = analysis.sets["vessel"]
    busiest = vessels.value_counts(sort=False).sort_values(ascending=False, kind="stable").index
    if len(busiest) < 2:
        return Finding(say(analysis, "finding_none_to_leave_out", kind="vessel"))
    groups = {f"Vessel {rank}": (vessels == code).to_numpy() for rank, code in enumerate(busiest[:MOST_LEFT_OUT], 1)}
    return _leaving_out(analysis, groups, "vessel", n_tried=len(groups), n_in_all=len(busiest))


def _leaving_out(analysis: Analysis, groups: dict[str, np.ndarray], kind: str, **facts: Any) -> Finding:
    refits = leaving_out(analysis, groups)
    thin = {name: privacy.thin_years(analysis.settings, analysis.sets[~groups[name]]) for name in refits.series}
    shown = {name: series.mask(series.index.isin(thin[name])) for name, series in refits.series.items()}
    refits = replace(refits, series=shown)
    worst = refits.largest_change()
    words = partial(
        say, analysis, kind=kind, worst=worst, failures=_failures(refits), has_withheld=any(thin.values()), **facts
    )
    if worst is None:
        return Finding(words("finding_left_out"))
    changes = 100 * refits.differences().dropna(axis=1, how="all")
    years = changes.abs().idxmax()
    largest = [changes[name][years[name]] for name in changes]
    data = pd.DataFrame({"mean_change": changes.abs().mean(), "largest_change": largest, "year": years})
    data = data.sort_values("mean_change", ascending=False).rename_axis(kind)[:10]
    rows = [
        Row([name, fixed(mean, 1), fixed(most, 1), analysis.timeline.label(year)])
        for name, mean, most, year in data.itertuples()
    ]
    header = [["Left out", "Mean absolute change (%)", "Largest change (%)", f"In {analysis.timeline.unit}"]]
    caption = words("table_left_out", n_shown=len(data), n_fitted=changes.shape[1]).markdown
    table = Table(slug("without", kind, analysis.tag), caption, header, rows, data.reset_index(), "lrrr")
    crowd = f"One {kind} left out" if kind == "vessel" or len(groups) >= len(style.COLORS) else ""
    canvas = over_the_index(analysis, {f"Without {name}": series for name, series in shown.items()}, "All data", crowd)
    return Finding(words("finding_left_out"), [table, Figure.worded(table.name, words("figure_left_out"), canvas)])


DIAGNOSTICS = (
    Diagnostic("steps", asked("steps"), steps),
    Diagnostic("retrospective", asked("retrospective"), retrospective),
    Diagnostic("areas_left_out", asked("leave_out"), without_each_area),
    Diagnostic("vessels_left_out", lambda one: asked("leave_out")(one) and one.settings.vessel, without_each_vessel),
)

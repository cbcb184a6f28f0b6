"""What the standardization does, and whether one year, area or vessel drives the index."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from cpue_lib.paper.blocks import Figure, Row, Table, slug
from cpue_lib.paper.diagnostics.finding import Finding, Offer, asked
from cpue_lib.paper.diagnostics.lines import largest_change, over_the_index
from cpue_lib.paper.figures import style
from cpue_lib.paper.figures.series import with_gaps
from cpue_lib.paper.years import year_name
from cpue_lib.privacy import withholding as privacy
from cpue_lib.review.diagnostics import refits
from cpue_lib.review.diagnostics.refits import Refits
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording import naming
from cpue_lib.wording.text import capital, escape, fixed, listing

MOST_LEFT_OUT = 30


def _failures(found: Refits, words: str, private: bool = False) -> str:
    if not found.failures:
        return ""
    cause = "" if private else f" ({next(iter(found.failures.values()))})"
    return " " + escape(f"The model could not be fitted {words} {listing(found.failures)}{cause}.")


@style.styled()
def steps(analysis: Analysis) -> Finding:
    found, settings = refits.steps(analysis.result), analysis.settings
    terms = list(found.series)
    text = "The index was computed with year alone, and again as each further term was added."
    if len(terms) < 2:
        return Finding(
            "Steps", f"The final model has no term besides year, so there are no steps.{_failures(found, 'with')}"
        )
    columns = 2 if len(terms) > 2 else 1
    lines = math.ceil((len(terms) - 1) / columns)
    figure, axes = style.canvas(0.5 + 1.8 * lines, lines, columns, sharey=True)
    moves = {}
    for ax, before, after in zip(axes, terms, terms[1:], strict=False):
        old, new = found.series[before], found.series[after]
        ax.plot(with_gaps(old), "s--", color=style.VERMILION, linewidth=1, markersize=3, fillstyle="none")
        ax.plot(with_gaps(new), "o-", color=style.BLUE, markersize=3)
        ax.set_title(style.wrapped(f"+ {settings.label_of(after)}", 40), fontweight="bold")
        style.year_axis(ax, new.index, ticks=5)
        moves[settings.label_of(after)] = 100 * (new / old - 1).abs().mean()
    for ax in axes[len(terms) - 1 :]:
        ax.remove()
    axes[0].set_ylim(0, None)
    figure.supylabel("Scaled index", fontsize=8.5)
    figure.legend(list(axes[0].lines), ["Before the term", "With the term"], loc="outside upper center", ncols=2)
    sizes = listing(f"{move:.1f}% for {term}" for term, move in moves.items())
    caption = (
        f"The index as each term is added to year{naming.in_analysis(analysis)}. Each panel starts from the one before."
    )
    alt = (
        f"The line moves most when {max(moves, key=moves.__getitem__)} is added, by "
        f"{max(moves.values()):.1f}% on average."
    )
    text += f" The mean change in a year’s scaled index was {escape(sizes)}.{_failures(found, 'with')}"
    return Finding("Steps", text, [Figure(slug("steps", analysis.label), caption, alt, figure)])


def retrospective(analysis: Analysis) -> Finding:
    assert analysis.peels
    peels, mohn = analysis.peels
    worst = largest_change(peels)
    if worst is None or np.isnan(mohn):
        return Finding("Retrospective", f"There were too few years for a retrospective.{_failures(peels, 'up to')}")
    ends, last = listing(year_name(int(end)) for end in sorted(peels.series)), year_name(int(worst[0]))
    text = (
        f"The analysis was repeated with the final terms on the data up to {ends}, and each series was "
        "rescaled to the full one’s mean over its years. Mohn’s rho (Mohn 1999), their mean relative difference from "
        f"the full index in their last year, was {fixed(mohn, 3)}. The largest difference in any year was "
        f"{worst[2]}, in {year_name(worst[1])} of the series that ends in {last}.{_failures(peels, 'up to')} "
        "Each year has its own "
        "coefficient, so a year’s value moves only when the estimated effects of the other terms do. Rho is therefore "
        "near zero for most such models, and a small value does not show that the index follows the stock."
    )
    lines = {f"Up to {year_name(int(end))}": series for end, series in peels.series.items()}
    figure = over_the_index(analysis, lines, "All years")
    caption = (
        f"The index as it would have been in earlier years{naming.in_analysis(analysis)}, over the full index "
        "and its limits."
    )
    alt = f"The series that ends in {last} strays farthest from the full one, by {worst[2]} in {year_name(worst[1])}."
    return Finding("Retrospective", text, [Figure(slug("retrospective", analysis.label), caption, alt, figure)])


def without_each_area(analysis: Analysis) -> Finding:
    settings, sets = analysis.settings, analysis.sets
    if "area" not in sets or sets["area"].nunique() < 2:
        return Finding("Areas left out", "With fewer than two areas, none could be left out.")
    hidden = privacy.too_few(settings, sets, [sets["area"]])
    groups = {
        str(area): (sets["area"] == area).to_numpy()
        for area in sets["area"][~hidden].dropna().drop_duplicates().sort_values()
    }
    finding = _leaving_out(analysis, groups, "area")
    return replace(finding, text=finding.text + privacy.remark(settings, sets, hidden, "Areas"))


def without_each_vessel(analysis: Analysis) -> Finding:
    vessels = analysis.sets["vessel"]
    busiest = vessels.value_counts(sort=False).sort_values(ascending=False, kind="stable").index
    if len(busiest) < 2:
        return Finding("Vessels left out", "With fewer than two vessels, none could be left out.")
    groups = {f"Vessel {rank}": (vessels == code).to_numpy() for rank, code in enumerate(busiest[:MOST_LEFT_OUT], 1)}
    finding = _leaving_out(analysis, groups, "vessel")
    among = (
        f", and only the first {MOST_LEFT_OUT} of {len(busiest):,} were tried" if len(busiest) > MOST_LEFT_OUT else ""
    )
    units = escape(naming.units(analysis.settings))
    return replace(finding, text=f"{finding.text} Vessels are numbered from the most {units} to the fewest{among}.")


def _leaving_out(analysis: Analysis, groups: dict[str, np.ndarray], kind: str) -> Finding:
    settings, sets, title = analysis.settings, analysis.sets, f"{capital(kind)}s left out"
    found = refits.leaving_out(analysis.result, groups)
    thin = {name: privacy.thin_years(settings, sets[~groups[name]]) for name in found.series}
    found = replace(
        found, series={name: series.mask(series.index.isin(thin[name])) for name, series in found.series.items()}
    )
    failures = _failures(found, "without", settings.is_confidential)
    worst = largest_change(found)
    if worst is None:
        return Finding(title, f"No index can be shown with any {kind} left out.{failures}")
    changes = 100 * found.differences().dropna(axis=1, how="all")
    years = changes.abs().idxmax()
    data = pd.DataFrame(
        {
            "mean_change": changes.abs().mean(),
            "largest_change": [changes[name][years[name]] for name in changes],
            "year": years,
        }
    )
    data = data.sort_values("mean_change", ascending=False).rename_axis(kind)[:10]
    rows = [
        Row([name, fixed(row["mean_change"], 1), fixed(row["largest_change"], 1), year_name(row["year"])])
        for name, row in data.iterrows()
    ]
    header = [["Left out", "Mean absolute change (%)", "Largest change (%)", "In year"]]
    where = naming.in_analysis(analysis)
    only = f", for the {len(data)} that matter most" * (len(data) < changes.shape[1])
    table = Table(
        slug("without", kind, analysis.label),
        f"The change in the scaled index with each {kind} left out{where}{only}.",
        header,
        rows,
        data.reset_index(),
        "lrrr",
    )
    crowd = f"One {kind} left out" * (kind == "vessel" or len(groups) >= len(style.COLORS))
    canvas = over_the_index(
        analysis, {f"Without {name}": series for name, series in found.series.items()}, "All data", crowd
    )
    caption = f"The index with each {kind} left out{where}, over the full index and its limits."
    if any(thin.values()):
        caption += f" A year that would rest on fewer than {settings.min_vessels} vessels is withheld."
    alt = f"The line without {worst[0]} strays farthest, by {worst[2]} in {year_name(worst[1])}."
    text = (
        f"The final model was fitted again without each {kind} in turn. The largest change in the scaled index was "
        f"{worst[2]}, in {year_name(worst[1])}, without {escape(worst[0])}.{failures}"
    )
    return Finding(title, text, [table, Figure(slug("without", kind, analysis.label), caption, alt, canvas)])


OFFERS: list[Offer] = [
    (asked("steps"), steps),
    (asked("retrospective"), retrospective),
    (asked("leave_out"), without_each_area),
    (lambda analysis: asked("leave_out")(analysis) and analysis.settings.vessel, without_each_vessel),
]

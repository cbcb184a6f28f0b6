"""What the choice of sets by their other species did, with its figures and table."""

from functools import partial

import numpy as np
import pandas as pd

from cpue_lib.data.targeting import Choice
from cpue_lib.paper.blocks import Cell, Figure, Table
from cpue_lib.paper.facts.index import untargeted_index
from cpue_lib.paper.figures import overlays, style
from cpue_lib.paper.figures.overlays import over_the_index
from cpue_lib.paper.finding import Finding
from cpue_lib.paper.tables.yearly import heading_of, year_rows
from cpue_lib.privacy import withholding as privacy
from cpue_lib.privacy.subsets import hidden_in_choice, thin_in_choice
from cpue_lib.results.saying import say
from cpue_lib.series.comparing import percent_from, trends
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording import naming
from cpue_lib.wording.marked import Text
from cpue_lib.wording.text import capital, percent, slug, whole

_MOST_SPECIES = 50


def findings(analysis: Analysis) -> list[Finding]:
    if not (choice := analysis.sample.choice):
        return []
    sets, positive = choice.sets, choice.sets["cpue"] > 0
    total_shown = not privacy.withheld(analysis, [np.zeros(len(sets))], sets=sets).any()
    hidden = hidden_in_choice(analysis, choice)
    # The figure of the threshold gives the numbers of all and of positive sets.
    positives_shown = total_shown and not thin_in_choice(analysis, choice, [np.zeros(len(sets))]).any()
    text = say(
        analysis,
        "targeting_chosen",
        threshold=choice.threshold,
        n_kept=sets["kept"].sum(),
        n=len(sets) if total_shown else None,
        coefficients=choice.species["estimate"][choice.species["shown"]],
        positives=(positive.sum(), sets["kept"][positive].sum()) if positives_shown else None,
    )
    paragraphs = [
        Finding(text, [_species(analysis, choice), _threshold(analysis, choice) if positives_shown else None])
    ]
    columns = {"all": 1, "positive": positive, "predicted": sets["chance"], "kept": sets["kept"]}
    yearly = pd.DataFrame(columns | {"kept_positive": positive & sets["kept"]})[~hidden].groupby(sets["year"]).sum()
    if len(yearly):
        paragraphs.append(
            Finding(
                _by_year(analysis, yearly), [_predicted(analysis, yearly), _table(analysis, choice, yearly, hidden)]
            )
        )
    return [*paragraphs, _without(analysis)]


def _by_year(analysis: Analysis, yearly: pd.DataFrame) -> Text:
    """A range hides a drift, which is what would bias the trend, so the first and last thirds are compared too."""
    third = len(yearly) // 3
    ends = pd.DataFrame([yearly.head(third).sum(), yearly.tail(third).sum()])
    errors, errors_at_ends = (
        100 * (table["predicted"] / table["positive"].where(table["positive"] > 0) - 1) for table in (yearly, ends)
    )
    return say(
        analysis, "targeting_by_year", errors=errors, shares=yearly["kept"] / yearly["all"],
        third=third if third > 1 and not errors_at_ends.hasnans else 0, errors_at_ends=errors_at_ends.tolist(),
        shares_at_ends=(ends["kept"] / ends["all"]).tolist(),
    )  # fmt: skip


@style.styled()
def _species(analysis: Analysis, choice: Choice) -> Figure | None:
    shown = choice.species[choice.species["shown"]].dropna()
    if shown.empty:
        return None
    largest = shown.loc[shown["estimate"].abs().nlargest(_MOST_SPECIES).index].sort_values("estimate")
    figure, (ax,) = style.canvas(0.7 + 0.16 * len(largest))
    colors = np.where(largest["estimate"] > 0, style.BLUE, style.VERMILION)
    ax.barh(range(len(largest)), largest["estimate"], xerr=2 * largest["se"], color=colors, error_kw={"linewidth": 0.7})
    ax.set_yticks(range(len(largest)), [capital(name)[:40] for name in largest.index])
    ax.axvline(0, color="black", linewidth=0.6)
    ax.set(xlabel="Coefficient (log odds)", ylim=(-0.7, len(largest) - 0.3))
    text = say(
        analysis, "figure_other_species", coefficients=largest["estimate"], n_unshown=len(choice.species) - len(largest)
    )
    return Figure.worded(slug("species", analysis.tag), text, figure)


@style.styled()
def _threshold(analysis: Analysis, choice: Choice) -> Figure:
    sets, units = choice.sets, naming.units(analysis.settings)
    cuts, chances = np.union1d(np.linspace(0, 1, 101), [choice.threshold]), np.sort(sets["chance"])
    figure, (ax,) = style.canvas(2.7)
    above, positive = len(sets) - np.searchsorted(chances, cuts), int((sets["cpue"] > 0).sum())
    ax.plot(cuts, above, color=style.BLUE, label=f"{capital(units)} at or above the threshold")
    ax.axhline(positive, color=style.VERMILION, linestyle="--", linewidth=1, label=f"Positive {units}")
    ax.axvline(choice.threshold, color="black", linewidth=0.7, label="Threshold chosen")
    ax.set(xlabel="Threshold (predicted chance of a catch)", ylabel=f"Number of {units}", xlim=(0, 1), ylim=(0, None))
    ax.legend()
    text = say(analysis, "figure_threshold", n_positive=positive, threshold=choice.threshold)
    return Figure.worded(slug("threshold", analysis.tag), text, figure)


@style.styled()
def _predicted(analysis: Analysis, yearly: pd.DataFrame) -> Figure:
    units = naming.units(analysis.settings)
    figure, (ax,) = style.canvas(2.7)
    overlays.draw_lines(ax, {"Observed": yearly["positive"], "Predicted": yearly["predicted"]}, analysis.timeline)
    overlays.legend_above(figure, ax)
    ax.set(xlabel="Year", ylabel=f"Positive {units}", ylim=(0, None))
    style.year_axis(ax, analysis.timeline, yearly.index)
    text = say(analysis, "figure_predicted_positive", gaps=yearly["positive"] - yearly["predicted"])
    return Figure.worded(slug("predicted-positive", analysis.tag), text, figure)


def _table(analysis: Analysis, choice: Choice, yearly: pd.DataFrame, hidden: np.ndarray) -> Table:
    settings, sets, units = analysis.settings, choice.sets, capital(naming.units(analysis.settings))
    header: list[list[Cell]] = [
        ["", ("Before the choice", 3), ("Kept", 3)],
        [heading_of(analysis.timeline), units, "Positive", "Predicted", units, "Positive", "Share kept"],
    ]
    columns = [*(map(whole, values) for _, values in yearly.items()), map(percent, yearly["kept"] / yearly["all"])]
    rows = year_rows(analysis.timeline, yearly.index, *columns, hidden=set(sets["year"][hidden]))
    caption = say(analysis, "table_kept", hidden=privacy.hidden_share(settings, sets, hidden)).markdown
    return Table(slug("kept", analysis.tag), caption, header, rows, yearly.reset_index(), "lrrrrrr")


def _without(analysis: Analysis) -> Finding:
    scaled, units = analysis.series.scaled, naming.units(analysis.settings)
    if (other := untargeted_index(analysis)) is None:
        return Finding(say(analysis, "targeting_compared", slopes=None))
    words = partial(say, analysis, slopes=trends(scaled, other), gap=percent_from(scaled, other).abs().mean())
    canvas = over_the_index(analysis, {f"All {units}": other}, f"{capital(units)} kept")
    return Finding(
        words("targeting_compared"),
        [Figure.worded(slug("untargeted", analysis.tag), words("figure_untargeted"), canvas)],
    )

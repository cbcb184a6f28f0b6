"""How the sets were chosen by their other species, and what that did: the methods, figures and table."""

import numpy as np
import pandas as pd

from cpue_lib.data.notes import count
from cpue_lib.data.targeting import Choice
from cpue_lib.paper.blocks import Cell, Equation, Figure, Table, slug
from cpue_lib.paper.diagnostics.finding import Finding
from cpue_lib.paper.diagnostics.lines import over_the_index
from cpue_lib.paper.figures import overlays, style
from cpue_lib.paper.tables.yearly import year_rows
from cpue_lib.paper.words.comparisons import untargeted
from cpue_lib.paper.years import year_name
from cpue_lib.privacy import withholding as privacy
from cpue_lib.review.checks.check import scaled_of, signed, trends
from cpue_lib.series.comparing import percent_from
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording import naming
from cpue_lib.wording.text import capital, escape, fixed, percent, spelled, whole

_MOST_SPECIES = 50


def method(analysis: Analysis) -> list[str | Equation]:
    choice, spec, settings = analysis.sample.choice, analysis.settings.targeting, analysis.settings
    if not (choice and spec):
        return []
    unit, units = escape(naming.unit(settings)), escape(naming.units(settings))
    rare = (
        f" {capital(spelled(choice.n_rare))} more {'was' if choice.n_rare == 1 else 'were'} not used, having been "
        f"caught in under {spec.min_percent:g}% of the {units} or in every one."
    )
    return [
        f"The {units} that probably fished the species’ habitat were chosen by what else they caught (Stephens and "
        f"MacCall 2004). A logistic regression gave the chance $q_j$ that {unit} *j* caught the species:",
        Equation(
            "targeting",
            r"\ln\left(\frac{q_j}{1 - q_j}\right) = a_0 + \sum_k a_k o_{jk}",
            "The log odds of q sub j equal a sub 0 plus the sum over k of a sub k times o sub j k",
        ),
        f"where $o_{{jk}}$ is 1 if it caught species *k*, of {len(choice.species):,} others, and 0 if not."
        + rare * bool(choice.n_rare)
        + f" The threshold was the chance at which the number of {units} at or above it came nearest to the number "
        f"that were positive. The {units} at or above it were kept"
        f"{', and so was every positive one' * spec.keep_positives}. The CVs of the index take this choice as given.",
    ]


def findings(analysis: Analysis) -> list[Finding]:
    if not (choice := analysis.sample.choice):
        return []
    settings, sets, shown = analysis.settings, choice.sets, choice.species[choice.species["shown"]]
    positive, units = sets["cpue"] > 0, escape(naming.units(settings))
    signs = [
        f" {escape(capital(name))} had the most {side} coefficient."
        for side, name, estimate in (
            ("positive", shown["estimate"].idxmax(), shown["estimate"].max()),
            ("negative", shown["estimate"].idxmin(), -shown["estimate"].min()),
        )
        if estimate > 0
    ] if len(shown) else []  # fmt: skip
    told = not privacy.withheld(analysis, [np.zeros(len(sets))], sets=sets).any()
    chosen = (
        f"At a threshold of {fixed(choice.threshold, 3)}, {whole(sets['kept'].sum())} "
        f"{f'of the {whole(len(sets))} ' * told}{units} were kept.{''.join(signs)}"
    )
    yearly, hidden = _by_year(analysis, choice)
    kept = f"Of the {whole(positive.sum())} positive {units}, {whole(sets['kept'][positive].sum())} were kept."
    # The figure of the threshold gives the numbers of all and of positive sets.
    told = told and not _is_private(analysis, choice, [np.zeros(len(sets))]).any()
    figures = [_species(analysis, choice), _threshold(analysis, choice) if told else None]
    found = [Finding("", chosen + f" {kept}" * told, figures)]
    if len(yearly):
        gaps = 100 * (yearly["predicted"] / yearly["positive"].where(yearly["positive"] > 0) - 1).dropna()
        text = f"The regression’s predicted number of positive {units} is given for each year."
        if len(gaps):
            year, worst = gaps.abs().idxmax(), signed(gaps[gaps.abs().idxmax()])
            text = (
                f"The number of positive {units} that the regression predicted differed most from the observed one in "
                f"{year_name(year)}, by {worst}."
            )
        if len(yearly) > 1:
            shares = yearly["kept"] / yearly["all"]
            ends = (f"{shares[year]:.0%} in {year_name(year)}" for year in shares.agg(["idxmin", "idxmax"]))
            text += f" The share kept ranged from {' to '.join(ends)}."
        text += _early_and_late(yearly)
        found.append(Finding("", text, [_predicted(analysis, yearly), _table(analysis, choice, yearly, hidden)]))
    return [*found, _without(analysis)]


def _early_and_late(yearly: pd.DataFrame) -> str:
    """A range hides a drift, which is what would bias the trend."""
    size = len(yearly) // 3
    early, late = yearly.head(size).sum(), yearly.tail(size).sum()
    if size < 2 or not (early["positive"] and late["positive"]):
        return ""
    errors = [signed(100 * (own["predicted"] / own["positive"] - 1)) for own in (early, late)]
    return (
        f" From the first {spelled(size)} years shown to the last {spelled(size)}, the share kept went from "
        f"{early['kept'] / early['all']:.0%} to {late['kept'] / late['all']:.0%}, and the error of the prediction from "
        f"{errors[0]} to {errors[1]}."
    )


def _is_private(analysis: Analysis, choice: Choice, groups: list[pd.Series | np.ndarray]) -> np.ndarray:
    """The sets of any group whose kept or other sets, positive or not, are those of too few vessels."""
    sets = choice.sets
    thin = privacy.too_few(analysis.settings, sets, [*groups, sets["kept"], sets["cpue"] > 0])
    return pd.Series(thin).groupby([np.asarray(group) for group in groups]).transform("any").to_numpy()


def _by_year(analysis: Analysis, choice: Choice) -> tuple[pd.DataFrame, np.ndarray]:
    sets = choice.sets
    hidden = _is_private(analysis, choice, [sets["year"]]) | sets["year"].isin(privacy.withheld_years(analysis)).values
    # The totals are printed, so years are withheld until what is left of them rests on enough vessels.
    for year in sets["year"].value_counts(ascending=True).index if hidden.any() else ():
        if not _is_private(analysis, choice, [hidden])[hidden].any():
            break
        hidden = hidden | (sets["year"] == year).to_numpy()
    hidden = hidden | privacy.withheld(analysis, [sets["year"].mask(hidden)], sets=sets)
    positive = sets["cpue"] > 0
    columns = {"all": 1, "positive": positive, "predicted": sets["chance"], "kept": sets["kept"]}
    frame = pd.DataFrame(columns | {"kept_positive": positive & sets["kept"]})
    return frame[~hidden].groupby(sets["year"]).sum(), hidden


@style.styled()
def _species(analysis: Analysis, choice: Choice) -> Figure | None:
    shown = choice.species[choice.species["shown"]].dropna()
    if shown.empty:
        return None
    own = shown.loc[shown["estimate"].abs().nlargest(_MOST_SPECIES).index].sort_values("estimate")
    figure, (ax,) = style.canvas(0.7 + 0.16 * len(own))
    colors = np.where(own["estimate"] > 0, style.BLUE, style.VERMILION)
    ax.barh(range(len(own)), own["estimate"], xerr=2 * own["se"], color=colors, error_kw={"linewidth": 0.7})
    ax.set_yticks(range(len(own)), [capital(name)[:40] for name in own.index])
    ax.axvline(0, color="black", linewidth=0.6)
    ax.set(xlabel="Coefficient (log odds)", ylim=(-0.7, len(own) - 0.3))
    caption = (
        f"What each other species says of the presence of {escape(analysis.settings.species)}"
        f"{naming.in_analysis(analysis)}. Lines span two standard errors on each side."
    )
    if len(own) < len(choice.species):
        why = ", or rest on too few vessels" * analysis.settings.is_confidential
        caption += f" Not shown are {len(choice.species) - len(own):,} that are smaller or not finite{why}."
    low, high = (f"{own['estimate'].iloc[end]:.1f} for {own.index[end]}" for end in (0, -1))
    return Figure(slug("species", analysis.label), caption, f"The coefficients run from {low} to {high}.", figure)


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
    caption = f"The choice of the threshold{naming.in_analysis(analysis)}, where the two numbers are nearest to equal."
    alt = f"The falling line meets the {positive:,} positive {units} at a threshold of {choice.threshold:.2f}."
    return Figure(slug("threshold", analysis.label), caption, alt, figure)


@style.styled()
def _predicted(analysis: Analysis, yearly: pd.DataFrame) -> Figure:
    units = naming.units(analysis.settings)
    figure, (ax,) = style.canvas(2.7)
    overlays.draw_lines(ax, {"Observed": yearly["positive"], "Predicted": yearly["predicted"]})
    overlays.legend_above(figure, ax)
    ax.set(xlabel="Year", ylabel=f"Positive {units}", ylim=(0, None))
    style.year_axis(ax, yearly.index)
    caption = (
        f"The number of positive {escape(units)} in each year{naming.in_analysis(analysis)}, and the number "
        f"predicted: the sum of the chances of all that year’s {escape(units)}. The regression has no term for year."
    )
    gap = (yearly["positive"] - yearly["predicted"]).abs()
    year = year_name(gap.idxmax())
    alt = f"The lines are farthest apart in {year}, by {count(gap.max(), naming.unit(analysis.settings))}."
    return Figure(slug("predicted-positive", analysis.label), caption, alt, figure)


def _table(analysis: Analysis, choice: Choice, yearly: pd.DataFrame, hidden: np.ndarray) -> Table:
    settings, sets, units = analysis.settings, choice.sets, capital(naming.units(analysis.settings))
    header: list[list[Cell]] = [
        ["", ("Before the choice", 3), ("Kept", 3)],
        ["Year", units, "Positive", "Predicted", units, "Positive", "Share kept"],
    ]
    columns = [*(map(whole, values) for _, values in yearly.items()), map(percent, yearly["kept"] / yearly["all"])]
    rows = year_rows(yearly.index, *columns, hidden=set(sets["year"][hidden]))
    caption = (
        f"{escape(units)} before and after the choice by other species{naming.in_analysis(analysis)}. Predicted is "
        "the number of positive ones that the regression expects."
        f"{privacy.remark(settings, sets, hidden, 'Years with counts', linked=True)}"
    )
    return Table(slug("kept", analysis.label), caption, header, rows, yearly.reset_index(), "lrrrrrr")


def _without(analysis: Analysis) -> Finding:
    own, units = scaled_of(analysis), naming.units(analysis.settings)
    if (other := untargeted(analysis)) is None:
        return Finding("", f"The final model could not be fitted to all the {escape(units)}, for comparison.")
    gap = percent_from(own, other).abs().mean()
    ours, theirs = map(signed, trends(own, other))
    text = (
        f"Fitted to all the {units}, the same terms gave an index with an unweighted trend of {theirs} a year, against "
        f"{ours} for those kept. Once scaled, the two differed by {gap:.1f}% on average."
    )
    figure = over_the_index(analysis, {f"All {units}": other}, f"{capital(units)} kept")
    caption = (
        f"The index with and without the choice of {escape(units)}{naming.in_analysis(analysis)}. Shading gives the "
        f"{naming.confidence(analysis.settings)} limits of the first."
    )
    return Finding("", escape(text), [Figure(slug("untargeted", analysis.label), caption, text, figure)])

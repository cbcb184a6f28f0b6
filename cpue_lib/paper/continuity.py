"""Why the index differs from the last assessment's: a figure, two tables, and the findings in words."""

import numpy as np
import pandas as pd

from cpue_lib.data.earlier import Earlier
from cpue_lib.data.notes import count
from cpue_lib.paper.blocks import Cell, Figure, Row, Table, slug
from cpue_lib.paper.figures import overlays, style
from cpue_lib.paper.tables.provenance import flow
from cpue_lib.paper.tables.yearly import year_rows
from cpue_lib.paper.years import year_name
from cpue_lib.series.comparing import CAUSES, percent_from
from cpue_lib.settings.data_keys import DataKeys
from cpue_lib.settings.terms import names_of
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording import naming
from cpue_lib.wording.text import escape, estimate, estimates, fixed, listing, span, spelled, year_runs

_CAUSES = {"data": "changes in past years’ data", "choices": "the analyst’s choice of sets, catch or effort",
           "years": "the added years", "model": "the change of model"}  # fmt: skip
_HEADINGS = {"data": "Past data", "choices": "Choices", "years": "Added years", "model": "Model"}
_SUBJECTS = {
    "species": "the species", "survey": "the survey’s name", "data": "the data files", "variables": "the variables",
    "filters": "the exclusions", "targeting": "the exclusions", "family": "the family of model",
    **dict.fromkeys(("catch", "catch_table", "effort", "per"), "the definition of CPUE"),
    **dict.fromkeys(("margins", "at", "strata", "domain"), "what the index averages over"),
    **dict.fromkeys(("selection", "terms", "always", "alpha", "interactions"), "the choice of terms"),
}  # fmt: skip


def _subject_of(key: str) -> str:
    return _SUBJECTS.get(
        key, "the preparation of the data" if key in DataKeys.model_fields else "details of the method"
    )


class Continuity:
    """The exhibits and sentences of one analysis' continuity section."""

    def __init__(self, analysis: Analysis) -> None:
        assert analysis.sample.earlier and analysis.continuity
        self._analysis = analysis
        self._earlier: Earlier = analysis.sample.earlier
        self._change = analysis.continuity
        self._common = self._change.table.dropna(subset="difference")
        self._causes = [cause for cause in CAUSES if cause != "choices" or self._earlier.changed_choices]

    @property
    def overlap(self) -> str:
        """Which years are shared and added, and how far the two series lie apart."""
        now, then = set(self._analysis.index["year"]), set(self._earlier.index.index)
        text = f"The previous index covered {span(then)}"
        text += f", and this one adds {year_runs(now - then)}." if now - then else ", and this one adds no year."
        text += f" It no longer has {year_runs(then - now)}." if then - now else ""
        gaps = percent_from(self._common["previous"], self._common["current"])
        worst = gaps.abs().idxmax()
        text += f" Rescaled over the {count(len(gaps), 'year')} in which both are above zero, the two "
        text += (
            "agree to within 0.05%."
            if abs(gaps[worst]) < 0.05
            else f"differ by {gaps.abs().mean():.1f}% on average, and most in {year_name(worst)} "
            f"({fixed(gaps[worst], 1)}%)."
        )
        return text + self._level() + self._years_apart()

    def _level(self) -> str:
        """Rescaling hides a change of units, which the exported index has."""
        years, now = self._common.index, self._analysis.index.set_index("year")["index"]
        ratio = now[years].mean() / self._earlier.index["index"][years].mean()
        return f" Before rescaling, this index averages {estimate(ratio)} times the previous one in those years."

    def _years_apart(self) -> str:
        """The years of both series in which only one is above zero. No average above includes them."""
        table = self._change.table
        table = table[table.index.isin(self._earlier.index.index) & table.index.isin(self._analysis.index["year"])]
        then, now = table["previous"], table["current"]
        cases = {
            "was above zero, and is now zero": (then > 0) & (now == 0),
            "was above zero, and now cannot be estimated": (then > 0) & now.isna(),
            "was zero, and is now above it": (then == 0) & (now > 0),
            "could not be estimated, and is now above zero": then.isna() & (now > 0),
        }
        clauses = [f"for {year_runs(table.index[years])} {what}" for what, years in cases.items() if years.any()]
        return f" **Those figures leave out a further change:** the index {'; that '.join(clauses)}." * bool(clauses)

    @property
    def what_changed(self) -> str:
        """Which settings, terms and past years' data are not as they were."""
        settings, earlier = self._analysis.settings, self._earlier
        keys = listing(dict.fromkeys(_subject_of(key.split(".")[0]) for key in earlier.changed_settings))
        text = f"The settings differ in {keys}." if keys else "No setting of the data or the model has changed."
        if not earlier.has_settings:
            text = "The previous results do not record their settings, which were taken to be the present ones."
        moved = []
        for part, (then, now) in self._terms().items():
            changes = [
                f"{verb} {escape(naming.terms(settings, terms))}"
                for verb, terms in (
                    ("gained", [t for t in now if t not in then]),
                    ("lost", [t for t in then if t not in now]),
                )
                if terms
            ]
            moved += [f"the {part} part {' and '.join(changes)}"] * bool(changes)
        text += f" Among the terms, {'; '.join(moved)}." if moved else " The final terms are the same."
        revised = year_runs(earlier.changed_years)
        units = escape(naming.units(settings))
        if earlier.inseparable:
            return f"{text} The earlier choice of {units} cannot be repeated, so a change in past data would go unseen."
        if earlier.changed_choices:
            return f"{text} The records of past years {f'have changed in {revised}' if revised else 'are unchanged'}."
        said = f"analyzed have changed in {revised}" if revised else "of past years are unchanged"
        return f"{text} The {units} {said}."

    @property
    def causes(self) -> str:
        """How much of the difference each cause makes."""
        if self._change.failure:
            return (
                "The difference cannot be divided among its causes, because the previous model could not be "
                f"fitted again: {escape(self._change.failure)}"
            )
        sizes = 100 * self._common[self._causes].abs().mean()
        parts = listing(
            f"{sizes[cause]:.1f}% for {_CAUSES[cause]}" for cause in sizes.sort_values(ascending=False).index
        )
        chosen = ", chosen first as they were then and next as they are now," * self._earlier.changed_choices
        return (
            f"The previous model was fitted again to today’s data for the previous years{chosen} and then to all "
            f"years. That divides each year’s difference into {spelled(len(sizes))} parts, which may offset each "
            f"other. As a share of the series’ mean, their average sizes are {parts}."
            + " The part for the analyst’s choice includes any change in past data."
            * self._earlier.inseparable
        )

    def _terms(self) -> dict[str, tuple[tuple[str, ...], tuple[str, ...]]]:
        then, now = self._earlier.terms, self._analysis.result.final_terms
        return {part: (names_of(then.get(part, ())), names_of(now.get(part, ()))) for part in then | now}

    def changes(self) -> Table:
        """The settings that differ, and the terms, then and now."""
        lines = [
            (key, *(flow(value, top=True) or "not set" for value in pair))
            for key, pair in self._earlier.changed_settings.items()
        ]
        lines += [
            (f"Terms, {part}", *(" + ".join(terms) or "not fitted" for terms in pair))
            for part, pair in self._terms().items()
        ]
        caption = (
            f"The settings that have changed since the previous index{naming.in_analysis(self._analysis)}, and "
            "the final terms."
        )
        data = pd.DataFrame(lines, columns=["setting", "previous", "current"])
        return Table(
            slug("changes", self._analysis.label),
            caption,
            [["Setting", "Previous", "Current"]],
            [Row(line) for line in lines],
            data,
            "lll",
        )

    def table(self) -> Table:
        """Both series by year, with the parts of their difference."""
        causes = () if self._change.failure else self._causes
        data = self._change.table[["previous", "current", "difference", *causes]].rename_axis("year")
        data = data.assign(data_changed=data.index.isin(self._earlier.changed_years))
        columns = [estimates(data[name]) for name in ("previous", "current")]
        columns += [[fixed(value, 3) for value in data[name]] for name in ("difference", *causes)]
        rows = year_rows(
            data.index,
            *columns,
            [
                "yes" if year in self._earlier.changed_years else "no" * (year in self._earlier.index.index)
                for year in data.index
            ],
        )
        header: list[list[Cell]] = [
            ["Year", "Previous", "Current", "Difference", *(_HEADINGS[name] for name in causes), "Data changed"]
        ]
        if causes:
            header.insert(0, ["", ("Rescaled index", 3), ("Difference due to", len(causes)), ""])
        caption = (
            f"The previous and current index{naming.in_analysis(self._analysis)}, each divided by its mean over the "
            "years in which both are above zero. Past data change when records are revised."
        )
        return Table(
            slug("continuity", self._analysis.label),
            caption,
            header,
            rows,
            data.reset_index(),
            "l" + "r" * (len(columns) + 1),
        )

    @style.styled()
    def figure(self) -> Figure:
        """Both series, above the parts of their difference."""
        table, split = self._change.table, not self._change.failure
        figure, axes = style.canvas(4.6 if split else 3, 1 + split, sharex=True)
        overlays.draw_lines(axes[0], {"Current": table["current"], "Previous": table["previous"]})
        axes[0].set(ylabel="Rescaled index", ylim=(0, None))
        if split:
            overlays.draw_lines(axes[1], {_HEADINGS[cause]: self._common[cause] for cause in self._causes}, start=2)
            axes[1].set_ylabel("Part of the difference")
        for ax in axes:
            ax.legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
        style.letter(axes)
        style.year_axis(axes[-1], table.index)
        axes[-1].set_xlabel("Year")
        caption = (
            f"The current and previous index{naming.in_analysis(self._analysis)}, rescaled over their common years"
        )
        caption += " (A), and the parts of their difference (B)." if split else "."
        gap = self._common["difference"]
        year = year_name(gap.abs().idxmax())
        alt = f"The two lines are farthest apart in {year}, by {np.abs(gap).max():.2f} of their mean."
        return Figure(slug("continuity", self._analysis.label), caption, alt, figure)

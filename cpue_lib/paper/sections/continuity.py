"""Why the index differs from the last assessment's: a figure, two tables, and the findings in words."""

import pandas as pd

from cpue_lib.data.earlier import Earlier
from cpue_lib.paper.blocks import Cell, Figure, Row, Table
from cpue_lib.paper.figures import overlays, style
from cpue_lib.paper.tables.provenance import flow
from cpue_lib.paper.tables.yearly import heading_of, year_rows
from cpue_lib.results.saying import say
from cpue_lib.series.comparing import CAUSES, percent_from
from cpue_lib.settings.data_keys import DataKeys
from cpue_lib.settings.terms import Term, names_of
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording.marked import Text
from cpue_lib.wording.text import estimates, fixed, slug

_HEADINGS = {"data": "Past data", "choices": "Choices", "years": "Added years", "model": "Model"}
_SUBJECTS = {
    "species": "species", "survey": "survey", "data": "files", "variables": "variables", "family": "family",
    **dict.fromkeys(("filters", "targeting"), "exclusions"),
    **dict.fromkeys(("catch", "catch_table", "lengths", "effort", "per"), "cpue"),
    **dict.fromkeys(("margins", "at", "strata", "domain"), "averaging"),
    **dict.fromkeys(("selection", "terms", "always", "alpha", "interactions"), "terms"),
}  # fmt: skip


def _subject_of(key: str) -> str:
    return _SUBJECTS.get(key, "preparation" if key in DataKeys.model_fields else "method")


class ContinuitySection:
    """The exhibits and sentences of one analysis' continuity section."""

    def __init__(self, analysis: Analysis) -> None:
        assert analysis.sample.earlier and analysis.continuity
        self._analysis = analysis
        self._earlier: Earlier = analysis.sample.earlier
        self._change = analysis.continuity
        self._common = self._change.table.dropna(subset="difference")
        self._causes = [cause for cause in CAUSES if cause != "choices" or self._earlier.changed_choices]

    def overlap(self) -> Text:
        """Say which years are shared and added, and how far the two series lie apart."""
        index, previous, common = self._analysis.series.index, self._earlier.index["index"], self._common.index
        both = self._change.table.loc[index.index.intersection(previous.index)]
        then, now = both["previous"], both["current"]
        # No average includes the years in which only one of the two is above zero.
        apart = {
            "now_zero": (then > 0) & (now == 0),
            "now_lost": (then > 0) & now.isna(),
            "was_zero": (then == 0) & (now > 0),
            "was_lost": then.isna() & (now > 0),
        }
        gaps = percent_from(self._common["previous"], self._common["current"])
        return say(
            self._analysis, "continuity_overlap", covered=previous.index, added=set(index.index) - set(previous.index),
            dropped=set(previous.index) - set(index.index), gaps=gaps, mean_gap=gaps.abs().mean(),
            ratio=index[common].mean() / previous[common].mean(),
            apart={case: both.index[years].tolist() for case, years in apart.items() if years.any()},
        )  # fmt: skip

    def what_changed(self) -> Text:
        """Say which settings, terms and past years' data are not as they were."""
        subjects = list(dict.fromkeys(_subject_of(key.split(".")[0]) for key in self._earlier.changed_settings))
        moved = [
            (part, [term for term in now if term not in then], [term for term in then if term not in now])
            for part, (then, now) in self._terms().items()
            if set(then) != set(now)
        ]
        return say(self._analysis, "continuity_changes", earlier=self._earlier, subjects=subjects, moved=moved)

    def causes(self) -> Text:
        """Say how much of the difference each cause makes."""
        if self._change.failure:
            return say(self._analysis, "continuity_no_causes", failure=self._change.failure.kind)
        sizes = 100 * self._common[self._causes].abs().mean().sort_values(ascending=False)
        return say(self._analysis, "continuity_causes", earlier=self._earlier, sizes=sizes.to_dict())

    def _terms(self) -> dict[str, tuple[tuple[Term, ...], tuple[Term, ...]]]:
        then, now = self._earlier.terms, self._analysis.result.final_terms
        return {part: (then.get(part, ()), now.get(part, ())) for part in then | now}

    def changes(self) -> Table:
        """The settings that differ, and the terms, then and now."""
        lines = [
            (key, *(flow(value, top=True) or "not set" for value in pair))
            for key, pair in self._earlier.changed_settings.items()
        ]
        lines += [
            (f"Terms, {part}", *(" + ".join(names_of(terms)) or "not fitted" for terms in pair))
            for part, pair in self._terms().items()
        ]
        caption = say(self._analysis, "table_changes").markdown
        data = pd.DataFrame(lines, columns=["setting", "previous", "current"])
        return Table(
            slug("changes", self._analysis.tag),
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
        marks = dict.fromkeys(self._earlier.index.index, "no") | dict.fromkeys(self._earlier.changed_years, "yes")
        rows = year_rows(self._analysis.timeline, data.index, *columns, [marks.get(year, "") for year in data.index])
        header: list[list[Cell]] = [
            [
                heading_of(self._analysis.timeline),
                "Previous",
                "Current",
                "Difference",
                *(_HEADINGS[name] for name in causes),
                "Data changed",
            ]
        ]
        if causes:
            header.insert(0, ["", ("Rescaled index", 3), ("Difference due to", len(causes)), ""])
        caption = say(self._analysis, "table_continuity").markdown
        return Table(
            slug("continuity", self._analysis.tag),
            caption,
            header,
            rows,
            data.reset_index(),
            "l" + "r" * (len(columns) + 1),
        )

    @style.styled()
    def figure(self) -> Figure:
        """Both series, above the parts of their difference."""
        table, split, timeline = self._change.table, not self._change.failure, self._analysis.timeline
        figure, axes = style.canvas(4.6 if split else 3, 1 + split, sharex=True)
        overlays.draw_lines(axes[0], {"Current": table["current"], "Previous": table["previous"]}, timeline)
        axes[0].set(ylabel="Rescaled index", ylim=(0, None))
        if split:
            overlays.draw_lines(
                axes[1], {_HEADINGS[cause]: self._common[cause] for cause in self._causes}, timeline, start=2
            )
            axes[1].set_ylabel("Part of the difference")
        for ax in axes:
            ax.legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
        style.letter(axes)
        style.year_axis(axes[-1], self._analysis.timeline, table.index)
        axes[-1].set_xlabel("Year")
        text = say(self._analysis, "figure_continuity", has_parts=split, gaps=self._common["difference"])
        return Figure.worded(slug("continuity", self._analysis.tag), text, figure)

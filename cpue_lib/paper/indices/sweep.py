"""What the template `indices` says of a sweep. Its runs share their data, so they are compared and never combined."""

import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd

from cpue_lib.data.indices.sweeps import RunSeries, Swept, SweptRun
from cpue_lib.paper.blocks import Cell, Figure, Link, Row, Table
from cpue_lib.paper.cover import Cover, make_cover
from cpue_lib.paper.indices import sweep_figures
from cpue_lib.paper.indices.contents import Add, Named, blank_contents, sections
from cpue_lib.paper.tables.build import signed_cell, trend_cell
from cpue_lib.series.comparing import Pair
from cpue_lib.series.overlap import LEAST_SHARED
from cpue_lib.series.timeline import CALENDAR
from cpue_lib.series.trend import LEAST_YEARS, Trend
from cpue_lib.wording.marked import Text
from cpue_lib.wording.naming import the
from cpue_lib.wording.text import BLANK, capital, estimate, fixed, listing, slug

_PARTS = {"binomial": "Binomial", "positive": "Positive", "catch": "Catch", "zero": "Extra zeros"}


@dataclass(frozen=True)
class Difference:
    """How a run lies against the first, in percent. The numbers are NaN where the two share too few years."""

    run: str
    mean_cv: float
    n_years: int
    mean_difference: float = np.nan
    largest_difference: float = np.nan
    year: float = np.nan
    trend_difference: float = np.nan

    @classmethod
    def of(cls, one: RunSeries, base: RunSeries) -> "Difference":
        pair = Pair.of(one.series.index, base.series.index)
        known = one.variant, one.index["cv"].mean(), pair.n_years
        if pair.n_years < LEAST_SHARED:
            return cls(*known)
        year, trend = pair.gaps.abs().idxmax(), -pair.slopes.gap if pair.n_years >= LEAST_YEARS else np.nan
        return cls(*known, 100 * pair.mean_gap, 100 * pair.gaps[year], year, trend)


@dataclass(frozen=True)
class Sensitivity:
    """The runs of one species, against its `first`."""

    subject: str
    first: str
    others: list[Difference]

    @property
    def apart(self) -> list[str]:
        return [one.run for one in self.others if one.n_years < LEAST_SHARED]

    @property
    def compared(self) -> list[Difference]:
        """Those that can be compared, the farthest first."""
        return sorted((one for one in self.others if one.run not in self.apart), key=lambda one: -one.mean_difference)

    @property
    def agree(self) -> bool:
        return all(abs(one.largest_difference) < 0.05 for one in self.compared)

    @property
    def steepest(self) -> Difference | None:
        known = [one for one in self.others if not np.isnan(one.trend_difference)]
        return max(known, key=lambda one: abs(one.trend_difference), default=None)

    @property
    def trend_matters(self) -> bool:
        return bool(self.steepest and abs(self.steepest.trend_difference) >= 1)


class SweepPaper:
    """`runs` has a row a run, as summary.csv does."""

    def __init__(self, swept: Swept) -> None:
        self.swept, self.groups = swept, swept.by_subject
        self.surveys = listing(dict.fromkeys(the(run.record["survey"]) for run in swept.runs))
        self.runs = pd.DataFrame(map(_summary_line, swept.runs))

    def tell(self, passage: str, /, **facts: Any) -> Text:
        common = {"settings": self.swept.settings, "timeline": CALENDAR, "surveys": self.surveys}
        return self.swept.writing.wording.say(passage, **common | facts)

    @cached_property
    def cover(self) -> Cover:
        return make_cover(
            self.swept.settings,
            self.tell("title_of_sweep"),
            lambda name: self.tell(name, subjects=["sensitivity analysis"]),
        )

    def contents(self, add: Add) -> Named:
        def cite(exhibits: Any) -> Text:
            return Text.of_markdown(add(exhibits, False))

        several = [group for group in self.groups.values() if len(group) > 1]
        trends = {subject: group[0].series.trend for subject, group in self.groups.items()}
        facts = {
            "runs_table": cite(self.run_table()),
            "n_runs": len(self.runs),
            "failed": self.runs["run"][self.runs["status"] == "failed"].tolist(),
            "n_with_attention": int((self.runs["attention"] != "").sum()),
            "warnings": self.swept.warnings,
            "has_steps": any(one.per_year > 1 for group in self.groups.values() for one in group),
            "panels_figure": cite(self.small_multiples()),
            "species_table": cite(self._species_table(trends)),
            "subjects": list(self.groups),
            "rose": [subject for subject, line in trends.items() if line and line.direction > 0],
            "fell": [subject for subject, line in trends.items() if line and line.direction < 0],
            "short": [subject for subject, line in trends.items() if not line],
            "sensitivities": [_sensitivity(group) for group in several],
            "citations": [(cite(self.overlays(group)), cite(self.differences(group))) for group in several],
        }
        settings = self.swept.settings
        uncited: Named = {} if settings.references or settings.bibliography else {"references": []}
        return blank_contents() | uncited | sections("sweep", self.tell, **facts)

    def _name(self, kind: str, subject: str) -> str:
        """Subjects that differ only in signs or non-Latin letters have one slug, and so get a checksum as well."""
        short, *others = (slug(slug(text)[:24]) for text in (subject, *(self.groups.keys() - {subject})))
        return slug(kind, short, f"{zlib.crc32(subject.encode()):08x}" if short in ("", *others) else "")

    def small_multiples(self) -> list[Figure]:
        first = [group[0] for group in self.groups.values()]
        return sweep_figures.small_multiples(first, self.tell) if len(first) > 1 else []

    def overlays(self, group: list[RunSeries]) -> list[Figure]:
        return sweep_figures.runs(group, self._name("runs", group[0].subject), self.tell)

    def run_table(self) -> Table:
        rows = []
        for run in self.runs.itertuples():
            cells: list[Cell] = [Link.to(run.link, run.run) if run.link else run.run, capital(run.status)]
            results = [run.terms, estimate(run.mean_cv), str(run.warnings), run.attention.replace("_", " ")]
            rows.append(Row([*cells, *(results if run.link else [run.message, "", "", ""])]))
        header = [["Run", "Status", "Final terms, or why it failed", "Mean CV", "Warnings", "Needs attention"]]
        return Table("runs", self.tell("table_runs").markdown, header, rows, self.runs, "lllrrl")

    def _species_table(self, trends: dict[str, Trend | None]) -> Table | None:
        if len(self.groups) < 2:
            return None
        lines, rows = [], []
        for subject, (first, *_) in self.groups.items():
            years, line, cv = first.series.index.dropna().index, trends[subject], first.index["cv"].mean()
            lines.append({"species": subject, "n_years": len(years), "mean_cv": cv, **(vars(line) if line else {})})
            rows.append(Row([subject, CALENDAR.span(years), str(len(years)), fixed(cv, 2), trend_cell(line)]))
        header, data = [["Species", "Years", "N", "Mean CV", "Trend (% a year)"]], pd.DataFrame(lines)
        return Table("species", self.tell("table_species_of_sweep").markdown, header, rows, data, "llrrr")

    def differences(self, group: list[RunSeries]) -> Table:
        base, others = group[0], _sensitivity(group).others
        rows = [Row([base.variant, estimate(base.index["cv"].mean()), *[BLANK] * 5])]
        for one in others:
            sizes: list[Cell] = [("Cannot be compared", 4)]
            if one.n_years >= LEAST_SHARED:
                largest, trend = signed_cell(one.largest_difference), signed_cell(one.trend_difference)
                sizes = [fixed(one.mean_difference, 1), largest, CALENDAR.label(one.year), trend]
            rows.append(Row([one.run, estimate(one.mean_cv), str(one.n_years), *sizes]))
        header: list[list[Cell]] = [
            ["", "", "", ("Difference from the first run", 4)],
            ["Run", "Mean CV", "Shared years", "Mean (%)", "Largest (%)", "In year", "Trend (points a year)"],
        ]
        data = pd.DataFrame([{"run": base.variant, "mean_cv": base.index["cv"].mean()}, *map(vars, others)])
        caption = self.tell("table_differences", subject=base.subject).markdown
        return Table(self._name("differences", base.subject), caption, header, rows, data, "lrrrrrr")

    def finding(self, group: list[RunSeries]) -> Text:
        return self.tell("sensitivity_of_species", one=_sensitivity(group))


def _sensitivity(group: list[RunSeries]) -> Sensitivity:
    base, *others = group
    return Sensitivity(base.subject, base.variant, [Difference.of(one, base) for one in others])


def _summary_line(run: SweptRun) -> dict[str, Any]:
    record, analyses = run.record, run.analyses
    terms = [
        f"{f'{name}, {label.lower()}' if len(analyses) > 1 else label}: "
        f"{' + '.join([*fit['terms'], *fit['random']]) or ('constant' if part == 'zero' else 'not fitted')}"
        for name, analysis in analyses.items()
        for part, label in _PARTS.items()
        if (fit := analysis.get(part))
    ]
    notes = {note["text"] for analysis in analyses.values() for note in analysis["notes"] if note["warning"]}
    checks = [pair for analysis in analyses.values() for pair in analysis.get("checks", {}).items()]
    page = "paper.html" if record["paper"] else "results.json"
    return {
        "run": record["name"],
        "status": record["status"],
        "species": record["species"],
        "terms": "; ".join(terms),
        "mean_cv": pd.concat(one.index["cv"] for one in run.series).mean() if run.series else np.nan,
        "warnings": len(notes),
        "link": f"{quote(record['name'])}/{page}" if analyses else "",
        "message": record["message"],
        "attention": ", ".join(dict.fromkeys(name for name, status in checks if status == "attention")),
    }

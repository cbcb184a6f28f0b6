"""Show a reviewer the result of each step of an analysis. Nothing shown here is printed in the paper."""

from collections.abc import Sequence
from html import escape

from IPython.display import display

from cpue_lib.data.indices.sweeps import Swept
from cpue_lib.data.sample import Dataset
from cpue_lib.model.terms.coding import is_factor
from cpue_lib.notebook import outputs, showing
from cpue_lib.paper import tables
from cpue_lib.paper.blocks import Table
from cpue_lib.paper.indices.facts import Teller
from cpue_lib.paper.indices.tables import series as table_of_series
from cpue_lib.paper.tables.checks import checks as table_of_checks
from cpue_lib.paper.tables.provenance import flow
from cpue_lib.results.remarks import worded_checks
from cpue_lib.settings.schema import Settings
from cpue_lib.study.indices import Indices
from cpue_lib.study.study import Study
from cpue_lib.wording import naming
from cpue_lib.wording.text import capital, count, listing

__all__ = ["checks", "data", "fit", "indices", "settings"]
_LONGEST_VALUE = 200


def settings(given: Settings) -> None:
    """Show the keys that were given, as they were understood."""
    values = {key: flow(value, top=True) for key, value in given.as_values(given_only=True).items()}
    rows = [
        (key, value if len(value) <= _LONGEST_VALUE else f"{value[:_LONGEST_VALUE]}…")
        for key, value in sorted(values.items())
    ]
    _show(
        "Settings",
        f"{', '.join(filter(None, [given.species, given.survey])) or 'A sweep'}.",
        _listed(("Key", "Value"), rows),
    )


def data(dataset: Dataset) -> None:
    """Show how many sets were read and kept, and how each variable was understood."""
    lines, parts = [], []
    for name, sample in dataset.samples.items():
        lead = f"{name}: " if len(dataset.samples) > 1 else ""
        kept, years = naming.n_units(sample.settings, len(sample.sets)), sample.sets["year"].nunique()
        # Only the paper's own tables know which counts of confidential sets may be shown.
        read = "" if sample.settings.is_confidential else f" of {sample.ledger.n_read:,} read"
        lines.append(f"{lead}{kept} kept{read}, in {count(years, dataset.timeline.unit)}.")
        variables = [
            (variable, f"a factor with {count(values.nunique(), 'level')}" if is_factor(values) else "continuous")
            for variable, values in sample.variables.items()
        ]
        if read:
            rules = [(entry.reason, f"{len(entry.sets):,}") for entry in sample.ledger.entries]
            parts.append(_listed((f"{lead}Reason", "Left out"), rules))
        parts.append(_listed((f"{lead}Variable", "Taken as"), variables))
    _show("Data", " ".join(lines), *parts)


def fit(study: Study) -> None:
    """Show the terms of the final models, how they were chosen, and the index."""
    lines, chosen = [], []
    for analysis in study.analyses.values():
        models = (
            f"{model.family.label}: {listing(analysis.settings.label_of(term) for term in model.terms)}"
            for model in analysis.result.predictors
        )
        lines.append(capital(f"{f'{analysis.label}, ' if analysis.label else ''}{'; '.join(models)}."))
        chosen += tables.selection(analysis)
    _show("Fit", " ".join(lines), *map(_drawn, [*chosen, tables.index(study)]))


def checks(study: Study) -> None:
    """Show what each check found."""
    analyses = list(study.analyses.values())
    results = [check for analysis in analyses for check in worded_checks(analysis).values()]
    doubtful = dict.fromkeys(check.title.plain for check in results if check.status == "attention")
    passed = sum(check.status == "pass" for check in results)
    attention = f"Needing attention: {'; '.join(doubtful)}." if doubtful else "None needs attention."
    _show("Checks", f"{passed} passed. {attention}", _drawn(table_of_checks(analyses)))


def indices(compared: Indices | Swept) -> None:
    """Show the series that were read, and any warnings about them."""
    if isinstance(compared, Swept):
        rows = [(run.record["name"], run.record["status"]) for run in compared.runs]
        _show("Runs", f"{compared!r}.", _listed(("Run", "Status"), rows))
        return
    warnings = [(note.text, note.advice) for note in compared.notes if note.warning]
    series = _drawn(table_of_series(compared.series.values(), Teller(compared)))
    _show(
        "Indices", f"{compared!r}. {count(len(warnings), 'warning')}.", series, _listed(("Warning", "Next"), warnings)
    )


def _listed(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    styled = [("header", header), *(("plain", row) for row in rows)]
    stored = [{"style": style, "cells": [[text, 1, ""] for text in row]} for style, row in styled]
    return showing.table({"anchor": "", "align": "l" * len(header), "rows": stored}) if rows else ""


def _drawn(table: Table) -> str:
    return showing.table(outputs.exhibit_data(table, "", ""))


def _show(title: str, summary: str, *details: str) -> None:
    """The tables are folded away, so that the paper still starts on the notebook's first screen."""
    page = (
        f'<details class="tex2jax_ignore mathjax_ignore"><summary><b>{title}.</b> {escape(summary)}</summary>'
        f"{'<br>'.join(filter(None, details))}</details>"
    )
    bundle, metadata = outputs.shown_only({"text/html": page, "text/plain": f"{title}. {summary}"})
    display(bundle, metadata=metadata, raw=True)

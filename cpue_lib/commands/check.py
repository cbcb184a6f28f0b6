"""What `cpue check` prints: the sets as they would be modelled, with nothing fitted."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from cpue_lib.data.indices.sources import gather
from cpue_lib.data.indices.sweeps import read_swept
from cpue_lib.data.inputs import Inputs
from cpue_lib.data.notes import Note
from cpue_lib.data.sample import load, within_analysis
from cpue_lib.documents.bibliography import read_bibliography
from cpue_lib.errors import some
from cpue_lib.model.analysis import range_of
from cpue_lib.model.terms.coding import is_factor
from cpue_lib.paper import tables
from cpue_lib.paper.blocks import Row, Table
from cpue_lib.paper.indices.tables import series as series_table
from cpue_lib.results.remarks import early_notes
from cpue_lib.runs.indices import results_of
from cpue_lib.settings.indices_keys import IndicesSettings
from cpue_lib.settings.schema import Settings
from cpue_lib.study.analysis import SetGroup
from cpue_lib.study.indices import Indices, checked
from cpue_lib.study.refit import problem_of
from cpue_lib.wording import naming
from cpue_lib.wording.marked import Text
from cpue_lib.wording.text import count


def preview(settings: Settings) -> str:
    paragraphs: list[str] = []
    if isinstance(settings, IndicesSettings):
        paragraphs += _describe_indices(settings)
    else:
        dataset = load(settings)
        for name, sample in dataset.samples.items():
            with within_analysis(settings, name):
                paragraphs += [f"== {name} =="] if settings.analyses else []
                paragraphs += _describe(SetGroup("", sample, sample.sets, sample.fish, dataset))
    if settings.bibliography:
        works, warnings = read_bibliography(settings)
        found = (
            f"The bibliography has {count(len({work['id'] for work in works.values()}), 'work')}: {some(works, 30)}."
        )
        paragraphs.append("\n".join([found, *(f"Warning: {text}" for text in warnings)]))
    return "\n\n".join(paragraphs)


def _describe(scope: SetGroup) -> Iterator[str]:
    settings, sample = scope.settings, scope.sample
    within = range_of(problem_of(sample))
    yield "\n".join(f"Read {rows:,} rows from {name}." for name, rows in sample.ledger.read)
    yield _plain(_with_conditions(ledger)) if (ledger := tables.exclusions(scope)) else "No set is left out."
    yield _plain(tables.levels(scope))
    kinds = [
        f"  {name}: {f'{values.nunique()} levels' if is_factor(values) else 'continuous'}"
        + (f", missing for {naming.n_units(settings, values.isna().sum())}" if values.hasnans else "")
        for name, values in sample.variables.items()
    ]
    yield "\n".join([f"To be fitted: {settings.family}, selection {settings.selection}, with", *kinds])
    yield _listed([*sample.notes, *(one.note for one in early_notes(scope, within))])


def _describe_indices(settings: IndicesSettings) -> Iterator[str]:
    if settings.sweep:
        yield f"{read_swept(settings)!r}."
        return
    unfitted = []

    def at_hand(path: str, inputs: Inputs) -> dict[str, Any] | None:
        results = results_of(path, inputs, fitting=False)
        unfitted.extend([] if results else [path])
        return results

    gathered = gather(settings, at_hand)
    if gathered.series:
        yield _plain(series_table(gathered.series.values(), lambda *_, **__: Text()))
    if unfitted:
        yield f"Checked, and still to be fitted: {', '.join(unfitted)}."
    yield _listed(gathered.notes if unfitted else Indices(checked(gathered), None, None).notes)


def _listed(notes: list[Note]) -> str:
    notes = sorted(notes, key=lambda note: note.warning)
    lines = [f"{'Warning' if note.warning else 'Note'}: {note.text} {note.advice}".strip() for note in notes]
    return "\n".join(lines if any(note.warning for note in notes) else [*lines, "No warnings."])


def _with_conditions(ledger: Table) -> Table:
    """The paper puts each rule in words; its author also wants to see it as typed."""
    typed = [*zip(ledger.data["reason"], ledger.data["condition"], strict=True), (ledger.rows[-1].cells[0], "")]
    rows = [Row([*rule, *row.cells[1:]]) for row, rule in zip(ledger.rows, typed, strict=False)]
    first, *others = ledger.header[-1]
    return replace(ledger, header=[[first, "Condition", *others]], rows=rows, align="l" + ledger.align)


def _plain(table: Table) -> str:
    rows = [
        [cell[0] if isinstance(cell, tuple) else cell for cell in cells]
        for cells in (table.header[-1], *(row.cells for row in table.rows))
    ]
    widths = [max(len(row[column]) for row in rows if len(row) > column) for column in range(len(table.align))]
    return "\n".join(
        f"[{row[0]}]"
        if len(row) == 1
        else "  ".join(
            text.ljust(width) if side == "l" else text.rjust(width)
            for text, width, side in zip(row, widths, table.align, strict=False)
        )
        for row in rows
    )

"""Bring a co-author's changes from a Word file into the notebook, and write the documents again."""

from dataclasses import replace
from difflib import SequenceMatcher
from pathlib import Path
from typing import Any

from cpue_lib.documents.coauthors.changes import changes_in, opened, tracked_changes_in
from cpue_lib.documents.coauthors.reading import paragraphs_of
from cpue_lib.documents.coauthors.record import Record, record_in
from cpue_lib.documents.document import build, subject_of
from cpue_lib.documents.word import to_word
from cpue_lib.errors import DataError, OutputError, some
from cpue_lib.files import read_bytes
from cpue_lib.notebook import cells, edits
from cpue_lib.notebook.from_word import Returned, take, values_shown
from cpue_lib.notebook.latest import PAPER
from cpue_lib.notebook.live import Warn
from cpue_lib.notebook.typeset import folders_of, typeset
from cpue_lib.runs import folder as folders
from cpue_lib.runs.progress import Progress, Report, silent
from cpue_lib.runs.render import Rendering
from cpue_lib.wording.markup import excerpt
from cpue_lib.wording.text import count

_LARGEST = 500_000_000


def read(file: Path) -> bytes:
    return read_bytes(file, str(file), _LARGEST)


def notebook_for(file: Path) -> Path:
    """Return the paper beside the Word file, or else the only one in this folder or in its reports."""
    for found in ([file.with_name(PAPER)], [Path(PAPER)], sorted(Path("reports").glob(f"*/{PAPER}"))):
        if len(found) == 1 and found[0].is_file():
            return found[0]
    raise OutputError(f"it is not clear which notebook it belongs to. Name that too: cpue merge {file} FOLDER/{PAPER}")


def merge(content: bytes, name: str, path: Path, progress: Progress = silent) -> tuple[Report, list[str]]:
    """Merge a Word file into the notebook at `path`. Return the report, and a line about each change taken."""
    file = opened(content)
    rendering = Rendering(path)
    if folders.KEPT in path.name:
        raise OutputError(f"'{path}' is a kept copy, which is never changed. Merge into {path.with_name(PAPER)}.")
    progress("Comparing the Word file with the paper", 0.1)
    current = rendering.current()
    notebook = typeset(current, path.parent, lambda _: None)
    if not cells.cpue_metadata(notebook).get("composed"):
        raise OutputError(f"the text of '{path}' is written by code, and not in cells that could take the changes.")
    returned = _returned(file, name, notebook, path.parent, rendering.warnings.append)
    if not (changes := returned.new_to(notebook)):
        already = "that the notebook has not had already" if returned.changes else "and no comments"
        return Report(path.parent, {}, rendering.warnings, f"{name} has no changes {already}. Nothing was written."), []
    merged, account = take(notebook, returned, rendering.warnings.append)
    rendering.latest = rendering.latest.with_merge(returned, current)
    progress("Writing the documents", 0.5)
    kept = folders.name_to_keep(path.parent, path.name)
    report = rendering.publish(*rendering.exported(merged), copies={kept: rendering.content}, merged=content)
    comments = sum(change.kind == "comment" for change in changes)
    notes = sum(map(_is_note, merged.cells)) - sum(map(_is_note, notebook.cells)) - comments
    left = f", and left {count(notes, 'note')} to settle" if notes > 0 else ""
    summary = (
        f"Took {count(len(account), 'change')} and {count(comments, 'comment')} from {name}{left}. "
        f"The earlier notebook is saved as {path.with_name(kept)}."
    )
    return replace(report, kept=summary), account


def _is_note(cell: Any) -> bool:
    return cells.role(cell) == "note"


def _returned(file: Any, name: str, notebook: Any, folder: Path, warn: Warn) -> Returned:
    if (record := record_in(file)) and record.cells:
        _refuse_another_paper(record, notebook)
        changes = changes_in(file, record, name)
        return Returned(name, changes, values_shown([cell["source"] for cell in record.cells.values()]))
    record = record_in(opened(to_word(build(notebook, folders_of(notebook, folder)))))
    assert record
    before = paragraphs_of(file, accepted=False)
    if len({one.identity for one in before} & {one.identity for one in record.paragraphs}) < len(record.paragraphs) / 4:
        raise DataError(
            "this Word file has little in common with the notebook's paper. Name the one that it came from."
        )
    tables = [[one.rows for one in paragraphs if one.rows] for paragraphs in (before, record.paragraphs)]
    # With the same results and no edit since, today's paper is the one that the co-author was given.
    if tables[0] == tables[1] and not edits.edits_in(notebook):
        return Returned(name, changes_in(file, record, name), {})
    changes, doubtful = tracked_changes_in(file, record, name)
    if doubtful:
        warn(
            f"{name} does not remember the paper that it was made from, so only its tracked changes and comments were "
            f"taken. It also differs from the notebook in {count(len(doubtful), 'paragraph')}, by a co-author's edit "
            f"or by a later one here: {some(excerpt(text, 60) for text in doubtful)}."
        )
    return Returned(name, changes, {})


def _refuse_another_paper(record: Record, notebook: Any) -> None:
    """Two papers have cells of the same names and much the same words, and would merge without a sign."""
    ours = subject_of(notebook)
    if any(
        SequenceMatcher(None, one.casefold(), other.casefold()).ratio() < 0.8
        for one, other in zip(record.subject, ours, strict=True)
    ):
        raise DataError(
            f"this Word file is the paper on {' from '.join(record.subject)}, but the notebook is that on "
            f"{' from '.join(ours)}. Name the notebook that it came from."
        )

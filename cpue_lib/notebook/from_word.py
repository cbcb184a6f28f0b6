"""Take a co-author's changes into a notebook, which may have been edited or run again since their copy was made."""

import json
import re
from copy import deepcopy
from dataclasses import asdict, dataclass, field, replace
from itertools import takewhile
from typing import Any, Literal

import nbformat

from cpue_lib.notebook import cells, merging, parts, stale
from cpue_lib.notebook.cells import Cell, checksum, cpue_metadata
from cpue_lib.notebook.images import IMAGE
from cpue_lib.notebook.live import Values, Warn, name_of
from cpue_lib.notebook.text_merge import ALIKE, differs_in_words, merge_text, similarity
from cpue_lib.wording import markup
from cpue_lib.wording.markup import excerpt
from cpue_lib.wording.text import escape

_COMMENT = re.compile(r"<!--.*?-->", re.DOTALL)
_PARAGRAPH = 8
_ELSEWHERE = 0.8
"""How alike two cells must be to be the same one, where nothing but their words says so."""


@dataclass
class Change:
    """One change, at the `cell` as the co-author's copy had it: its `key`, `origin`, `scope`, `role` and `source`.

    An `edit` gives that cell a new `source`, which is empty to delete it. The others put something after it: a new
    cell, the cell that is `moved`, or a note, which `says` what happened and has the co-author's words `quoted`.
    """

    kind: Literal["edit", "add", "move", "note", "comment"]
    cell: dict[str, str]
    source: str = ""
    attachments: dict[str, dict[str, str]] = field(default_factory=dict)
    runs_on: bool | None = None
    moved: dict[str, str] = field(default_factory=dict)
    says: str = ""
    quoted: str = ""

    @property
    def is_empty(self) -> bool:
        return self.kind == "edit" and self.runs_on is None and self.source.strip() == self.cell["source"].strip()

    def checksum(self, file: str) -> str:
        """Return a name that is the same if a later copy of the file, under any name, still has this change."""
        told = [self.kind, self.cell["key"], markup.skeleton(self.source), self.runs_on, self.moved.get("key")]
        return checksum(json.dumps([*told, self.says.removeprefix(file)]))


@dataclass(frozen=True)
class Returned:
    """The changes in one Word file. `values` are the live values that it showed."""

    name: str
    changes: list[Change]
    values: dict[str, str]

    @classmethod
    def read(cls, stored: dict[str, Any]) -> "Returned":
        return cls(stored["name"], [Change(**change) for change in stored["changes"]], stored["values"])

    def stored(self) -> dict[str, Any]:
        return asdict(self)

    def new_to(self, notebook: Any) -> list[Change]:
        taken = cpue_metadata(notebook).get(cells.FROM_WORD, [])
        return [change for change in self.changes if change.checksum(self.name) not in taken]


def described(cell: Cell) -> dict[str, str]:
    """Return what a Word file remembers of a cell. What an author has commented out does not travel."""
    ours, source = cpue_metadata(cell), cell.source if cells.role(cell) not in cells.EXHIBITS else ""
    source = _COMMENT.sub(lambda comment: _stand_in(comment[0]), source)
    key = ours.get("key", cell.get("id", ""))
    return {"key": key, **{name: ours.get(name, "") for name in ("origin", "scope", "role")}, "source": source}


def _stand_in(comment: str) -> str:
    return f"<!--{checksum(comment)}-->"


def _with_comments(markdown: str, cell: Cell | None) -> str:
    """Put back what the cell still has commented out."""
    comments = {_stand_in(comment): comment for comment in _COMMENT.findall(cell.source if cell else "")}
    return _COMMENT.sub(lambda stand_in: comments.get(stand_in[0], ""), markdown)


def values_shown(sources: list[str]) -> dict[str, str]:
    links = (link for source in sources for link in markup.PIECE.finditer(source) if link["anchor"])
    return {name_of(link["anchor"]): link["text"] for link in links if name_of(link["anchor"])}


def take(notebook: Any, returned: Returned, warn: Warn) -> tuple[Any, list[str]]:
    """Return the notebook with the changes that it has not had before, and a line about each that was taken."""
    notebook, changes = deepcopy(notebook), returned.new_to(notebook)
    base, values = cells.generated_in(notebook), parts.values_of(notebook)
    taker = _Taker(merging.identified(notebook.cells, base), base, returned.name, warn)
    typed_before = {number for cell in taker.cells for number, _ in stale.typed_numbers(cell, base)}
    for cell in filter(cells.is_prose, taker.cells):
        cell.source = values.refresh(values.release(cell.source, warn))
    # Every cell is found before any is changed.
    for located in [(change, taker.find(change.cell), taker.find(change.moved)) for change in changes]:
        taker.take(*located)
    taken = [cell for cell in taker.cells if cell.source.strip()]
    for cell in filter(cells.is_prose, taken):
        cell.source = values.refresh(cell.source)
    typed = {number for cell in taken for number, _ in stale.typed_numbers(cell, base)} - typed_before
    then: dict[str, dict[str, str]] = {}
    for name, text in returned.values.items():
        then.setdefault(name.rpartition(".")[0], {})[name.rpartition(".")[2]] = text
    taken = stale.with_notes(taken, base, typed, stale.value_changes(Values(then), values))
    notebook.cells = merging.with_unique_ids(taken)
    done = [*cpue_metadata(notebook).get(cells.FROM_WORD, []), *(change.checksum(returned.name) for change in changes)]
    notebook.metadata["cpue"] = cpue_metadata(notebook) | {cells.FROM_WORD: done}
    return nbformat.from_dict(notebook), taker.account


class _Taker:
    def __init__(self, given: list[Cell], base: dict[str, cells.Generated], name: str, warn: Warn) -> None:
        self.cells, self.base, self.name, self.warn = given, base, name, warn
        self.own = [cell.source for cell in given if cells.is_prose(cell) and "key" not in cpue_metadata(cell)]
        self.account: list[str] = []
        self.last: Cell = given[0]
        """The cell that was last found, which serves for one that the notebook no longer has."""
        self.placed: dict[int, Cell] = {}
        """What was last put after each cell, by the cell's id()."""

    def find(self, was: dict[str, str]) -> Cell | None:
        """A key counts a passage's paragraphs, so after another run the words tell better which cell is which."""
        if not was:
            return None
        shown = [cell for cell in self.cells if cell.cell_type == "markdown" and cells.role(cell) != "note"]
        same = next((cell for cell in shown if described(cell)["key"] == was["key"]), None)
        generated = self.base.get(was["key"])
        if not was["source"] or (generated and similarity(generated.source, was["source"]) == 1):
            return same
        # Two analyses have paragraphs in the same words, which must never take each other's changes.
        peers = [cell for cell in shown if described(cell)["scope"] in ("", was["scope"]) or not was["scope"]]
        family = [cell for cell in peers if cell is same or described(cell)["origin"] == was["origin"] != ""]
        if same and len(family) == 1 and was["origin"] in ("", was["key"]):
            return same
        own = [cell for cell in peers if "key" not in cpue_metadata(cell)]
        for candidates, least in ((family, ALIKE), (own, _ELSEWHERE)):
            scores = [similarity(was["source"], cell.source) + 0.1 * (cell is same) for cell in candidates]
            if scores and max(scores) >= least:
                return candidates[scores.index(max(scores))]
        return None

    def take(self, change: Change, cell: Cell | None, moved: Cell | None) -> None:
        self.last = cell or self.last
        if change.kind == "edit":
            self._edit(change, cell)
        elif change.kind == "move" and moved:
            self.cells = [one for one in self.cells if one is not moved]
            self._put(moved)
            self.account.append(f"Moved {_told(moved.source)}")
        elif change.kind == "add" and self._has_much_the_same(change.source):
            self._conflict("adds a paragraph much like one that the notebook has", change.source, change)
        elif change.kind == "add":
            self._put(
                _with_attachments(nbformat.v4.new_markdown_cell(change.source, id=checksum(change.source)), change)
            )
            self.account.append(f"Added {_told(change.source)}")
        elif change.kind in ("note", "comment"):
            says = [f"{change.says} ", escape(change.quoted)] if change.quoted else [change.says]
            self._put(_with_attachments(cells.note(escape(change.says), change.source, says), change), is_note=True)

    def _has_much_the_same(self, text: str) -> bool:
        """A co-author may send the same file again, after revising a paragraph that was taken from it."""
        return len(text.split()) >= _PARAGRAPH and any(similarity(text, other) >= _ELSEWHERE for other in self.own)

    def _edit(self, change: Change, cell: Cell | None) -> None:
        was, change = (
            _with_comments(change.cell["source"], cell),
            replace(change, source=_with_comments(change.source, cell)),
        )
        if cell is None:
            if change.source:
                self._conflict("changes a paragraph that the paper no longer has", change.source, change)
            return
        before = cell.source
        if not change.source:
            if differs_in_words(was, before):
                self._conflict("deletes a paragraph that has changed since, and so was kept", was, change)
            else:
                cell.source = ""
                self.account.append(f"Deleted {_told(before)}")
            return
        if markup.skeleton(before) == markup.skeleton(was):
            cell.source = change.source
        else:
            merged = merge_text(was, change.source, before)
            cell.source = merged.text
            for theirs, _ in merged.conflicts:
                what = "changes" if theirs else "deletes"
                self._conflict(f"{what} words that have also changed here since its copy was made", theirs, change)
            for text in merged.blended:
                self.warn(f"{self.name} and the notebook changed the same sentence. Read it: {excerpt(text, 600)}")
        _with_attachments(cell, change)
        if change.runs_on is not None:
            tags = [tag for tag in cells.tags(cell) if tag != cells.RUN_ON]
            cell.metadata["tags"] = [*tags, cells.RUN_ON] if change.runs_on else tags
            self.account.append(f"{'Joined' if change.runs_on else 'Parted'} the paragraphs at {_told(before)}")
        self.account += _differences(before, cell.source)

    def _conflict(self, what: str, theirs: str, change: Change) -> None:
        says = f"{self.name} {what}." + (" Its version:" if theirs else "")
        note = cells.note(escape(says), theirs, [f"Conflict. {says} ", theirs] if theirs else [f"Conflict. {says}"])
        self._put(_with_attachments(note, change), is_note=True)

    def _put(self, new: Cell, is_note: bool = False) -> None:
        """Put a cell after the last one found and what was put there before. A caption stays with its table."""
        after = self.placed.get(id(self.last), self.last)
        place = 1 + next((n for n, cell in enumerate(self.cells) if cell is after), len(self.cells) - 1)
        roles = [cells.role(cell) for cell in self.cells[place:]]
        if is_note:
            place += cells.role(after) == "caption" and roles[:1] == ["table"]
        else:
            place += len(list(takewhile((*cells.EXHIBITS, "caption", "note", "gather").__contains__, roles)))
        self.cells.insert(place, new)
        self.placed[id(self.last)] = new


def _with_attachments(cell: Cell, change: Change) -> Cell:
    if used := {name: content for name, content in change.attachments.items() if name in cell.source}:
        cell["attachments"] = {**cell.get("attachments", {}), **used}
    return cell


def _told(markdown: str) -> str:
    """Quote a text to someone who knows it from Word."""
    text = IMAGE.sub(r"[picture] \g<words>", _COMMENT.sub("", markdown))
    text = re.sub(r"\[\^[^\]]+\](:)?", lambda note: "[footnote]" if note[1] else "", text)
    return excerpt(re.sub(r"^(?:#+|-) |\{#[^{}]*\}", "", text), 120)


def _differences(before: str, after: str) -> list[str]:
    """Return a line for each sentence that an edit has changed, added or taken out."""
    old, new = (
        {" ".join(markup.skeleton(markup.unlinked(one)).split()): one for one in markup.sentences(text)}
        for text in (before, after)
    )
    gone, come = ([text for key, text in one.items() if key not in other] for one, other in ((old, new), (new, old)))
    lines = []
    for sentence in come:
        former = max(gone, key=lambda text: similarity(text, sentence), default=None)
        if former and (similarity(former, sentence) >= ALIKE or len(gone) == 1 == len(come)):
            gone.remove(former)
            lines.append(f"Reworded to {_told(sentence)}")
        else:
            lines.append(f"Added {_told(sentence)}")
    return lines + [f"Deleted {_told(sentence)}" for sentence in gone]

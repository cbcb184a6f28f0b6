"""Merge a notebook's cells with newly generated ones. Changed, added, moved and deleted cells stay so."""

from collections import Counter, defaultdict
from copy import deepcopy
from dataclasses import dataclass, field
from difflib import SequenceMatcher

from cpue_lib.notebook import cells
from cpue_lib.notebook.cells import EXHIBITS, Cell, Generated, cpue_metadata
from cpue_lib.notebook.joined import parted
from cpue_lib.notebook.parameters import merge_parameters
from cpue_lib.notebook.text_merge import ALIKE, differs_in_words, merge_text, similarity
from cpue_lib.wording.markup import excerpt

PARAMETERS = "injected-parameters"


@dataclass
class Merge:
    """`successors` has the new key of each earlier cell that is still generated."""

    cells: list[Cell] = field(default_factory=list)
    successors: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def identified(given: list[Cell], base: dict[str, Generated]) -> list[Cell]:
    """The cells that hold anything. Copying or splitting a cell repeats its key, which the likest alone keeps."""
    kept = [deepcopy(cell) for cell in given if cell.source.strip()]
    claims: dict[str, list[Cell]] = defaultdict(list)
    for cell in kept:
        claims[cpue_metadata(cell).get("key", cell.get("id", ""))].append(cell)
    for key, rivals in claims.items():
        was = base.get(key)
        fitting = [cell for cell in rivals if was and cell.cell_type == was.cell_type]
        best = max(fitting, key=lambda cell: len(fitting) > 1 and similarity(cell.source, base[key].source), default=0)
        for cell in rivals:
            if cell is best:
                cell.metadata["cpue"] = cpue_metadata(cell) | {"key": key}
            elif was and was.kind in EXHIBITS and was.has_text_of(cell) and best:
                cell.source = ""
            elif cells.role(cell) == "references":
                cell.metadata["cpue"] = {"role": "references"}
            elif cells.role(cell) != "note":
                cell.metadata.pop("cpue", None)
    return parted([cell for cell in kept if cell.source], base)


def edits_in(mine: list[Cell], base: dict[str, Generated]) -> Counter[str]:
    """How many of these identified cells were changed, added, moved and deleted."""
    by_key = {cpue_metadata(cell)["key"]: cell for cell in mine if "key" in cpue_metadata(cell)}
    same = [base[key].has_text_of(cell) and cells.tags(cell) == base[key].tags for key, cell in by_key.items()]
    return +Counter(
        changed=same.count(False),
        added=sum("key" not in cpue_metadata(cell) and not is_untouched_reminder(cell) for cell in mine),
        moved=len(_moved(list(by_key), list(base))),
        deleted=len(base.keys() - by_key.keys()),
    )


def is_untouched_reminder(cell: Cell) -> bool:
    """A note on a typed number holds nothing of a person's, unless they have written in it."""
    return "sentence" in cpue_metadata(cell) and cell.get("id") == f"note-{cells.checksum(cell.source)}"


def merge(mine: list[Cell], base: dict[str, Generated], new: list[Cell], only_reworded: bool = False) -> Merge:
    """`mine` are the identified cells of the notebook, `base` what they were made from, and `new` today's cells.

    If those are `only_reworded`, and tell of the same results, a person's words stand wherever the two meet.
    """
    result = Merge(successors=_successors(base, new))
    fresh = {cpue_metadata(cell)["key"]: cell for cell in new}
    present = [cpue_metadata(cell)["key"] for cell in mine if "key" in cpue_metadata(cell)]
    moved = _moved(present, list(base))
    # Each of today's cells has a slot, which also takes the person's cells that followed it.
    opening: list[Cell] = []
    slots = {key: [deepcopy(cell)] for key, cell in fresh.items()}
    for earlier, successor in result.successors.items():
        slots[successor] = (
            [] if earlier in present or only_reworded else _still_deleted(base[earlier], fresh[successor])
        )
    slot = opening
    for cell in mine:
        key = cpue_metadata(cell).get("key")
        if key is None:
            slot.append(cell)
        elif key not in result.successors:
            slot += _no_longer_generated(base[key], cell, only_reworded)
        else:
            slot = slot if key in moved else slots[result.successors[key]]
            slot += _merged(base[key], cell, fresh[result.successors[key]], result.warnings, only_reworded)
    result.cells = with_unique_ids([*opening, *(cell for slot in slots.values() for cell in slot)])
    return result


def with_unique_ids(given: list[Cell]) -> list[Cell]:
    taken = set()
    for cell in sorted(given, key=lambda cell: "key" not in cpue_metadata(cell)):
        while not cell.get("id") or cell.id in taken:
            cell["id"] = cells.checksum(cell.get("id", "") + cell.source)
        taken.add(cell.id)
    return given


def _moved(present: list[str], order: list[str]) -> set[str]:
    blocks = SequenceMatcher(None, present, order, autojunk=False).get_matching_blocks()
    return set(present) - {key for start, _, size in blocks for key in present[start : start + size]}


def _successors(base: dict[str, Generated], new: list[Cell]) -> dict[str, str]:
    """A passage may gain or lose paragraphs, so its cells are paired by their words and not by their number."""
    groups: dict[tuple[str, str], tuple[list[Generated], list[Generated]]] = defaultdict(lambda: ([], []))
    for side, records in enumerate((base.values(), map(Generated.of, new))):
        for record in records:
            groups[record.origin, record.cell_type][side].append(record)
    pairs: dict[str, str] = {}
    for before, now in groups.values():
        sizes = Counter(record.scope for record in before), Counter(record.scope for record in now)
        scores = []
        for old, one in ((old, one) for old in before for one in now):
            same = old.scope == one.scope
            alone = same and sizes[0][old.scope] == sizes[1][one.scope] == 1
            alike = 1 if alone else similarity(old.source, one.source)
            # One analysis has no scope, and its edits pass to the first of several. Two named ones never trade theirs.
            if alike >= ALIKE and (same or "" in (old.scope, one.scope)):
                scores.append((same, alike if same else 0, old.key == one.key, old.key, one.key))
        for *_, key, successor in sorted(scores, key=lambda score: score[:3], reverse=True):
            if key not in pairs and successor not in pairs.values():
                pairs[key] = successor
    return pairs


def _merged(was: Generated, mine: Cell, fresh: Cell, warnings: list[str], only_reworded: bool) -> list[Cell]:
    cell, notes = deepcopy(fresh), []
    cell.metadata = {**fresh.metadata, **mine.metadata, "cpue": cpue_metadata(fresh)}
    cell.metadata.pop("tags", None)
    if tags := cells.tags(fresh if cells.tags(mine) == was.tags else mine):
        cell.metadata["tags"] = tags
    if was.has_text_of(mine):
        return [cell]
    if was.kind == "markdown":
        merged = merge_text(was.source, mine.source, fresh.source, only_reworded)
        cell.source = merged.text
        notes = [_conflict(typed, computed) for typed, computed in merged.conflicts]
        warnings += [
            f"You and this run changed the same sentence. Read it: {excerpt(text, 600)}" for text in merged.blended
        ]
        if attachments := {**mine.get("attachments", {}), **fresh.get("attachments", {})}:
            cell["attachments"] = attachments
    elif was.kind != was.cell_type:
        says = f"You edited the cell of {was.origin}, which is computed, and the paper has the computed one."
        notes = [cells.note(f"{says} Your version is below.", _fenced(mine.source), [f"Conflict. {says}"])]
    elif was.has_text_of(fresh) or mine.source.strip() == fresh.source.strip():
        cell.source = mine.source
    elif was.origin == "fit" and "notebook_settings" in was.source:
        # This cell once took all the steps of the analysis, and a person's version of it still does.
        cell.source = mine.source
    elif was.origin == PARAMETERS:
        cell.source, conflicts = merge_parameters(was.source, mine.source, fresh.source)
        notes = [_conflict(typed, computed, "The parameter file", code=True) for typed, computed in conflicts]
    else:
        notes = [_conflict(mine.source, fresh.source, "The template", code=True)]
    return [cell, *notes] if cell.source.strip() else notes


def _conflict(typed: str, computed: str, cause: str = "A later run", code: bool = False) -> Cell:
    opening = f"Conflict. {cause} changed what you had edited. You had "
    now = [", and it wrote ", computed, "."] if computed else [", and it took that out."]
    says = [f"{opening}written ", typed, *now] if typed else [f"{opening}deleted it{now[0]}", *now[1:]]
    below = "Your version is below." if typed else "You had deleted what it put back above."
    return cells.note(
        f"{cause} changed what you had edited, and the paper has its version. {below}",
        _fenced(typed) if code and typed else typed,
        says,
    )


def _no_longer_generated(was: Generated, mine: Cell, only_reworded: bool) -> list[Cell]:
    if was.has_text_of(mine):
        return []
    if only_reworded and was.kind == "markdown" and not was.role:
        mine.metadata.pop("cpue")
        return [mine]
    says = "The paper no longer has a cell that you had edited"
    words = mine.source if was.kind == "markdown" else _fenced(mine.source)
    note = cells.note(f"{says}. Your version is below.", words, [f"Conflict. {says}: ", mine.source])
    if mine.get("attachments"):
        note["attachments"] = mine.attachments
    return [note]


def _still_deleted(was: Generated, fresh: Cell) -> list[Cell]:
    """A caution that was deleted for what it said may now say something else."""
    if was.kind != "markdown" or cells.is_hidden(fresh) or not differs_in_words(was.source, fresh.source):
        return []
    says = "A paragraph that you deleted stays out, but would now say something else"
    return [cells.note(f"{says}, as below.", fresh.source, [f"Conflict. {says}: ", fresh.source])]


def _fenced(code: str) -> str:
    return f"`````\n{code}\n`````"

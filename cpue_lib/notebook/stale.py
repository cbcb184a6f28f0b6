"""Find numbers that a person typed, which matched a result that has since changed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from cpue_lib.notebook import cells
from cpue_lib.notebook.cells import Cell, Generated, cpue_metadata
from cpue_lib.notebook.live import Values, link_to
from cpue_lib.notebook.merging import is_untouched_reminder
from cpue_lib.notebook.text_merge import similarity
from cpue_lib.wording import markup
from cpue_lib.wording.markup import NUMBER

# The year of a work that is cited, the number of an exhibit, and the address of an image or link are no results.
_NO_RESULT = re.compile(
    r"(?:[A-Z][\w’'-]+|al\.),? (?:\(\d{4}[a-z]?\)|\d{4}[a-z]?(?=[);]))|(?:Table|Figure|Equation|Section)s?\s\d+"
    r"|\]\([^()]*\)(?:\{[^{}]*\})?|^\s*\d+\.\s|<[^<>]*>|95%",
    re.MULTILINE,
)


@dataclass(frozen=True)
class Change:
    """A result as it was and is. A typed number must have `digits` significant figures to be taken for its rounding."""

    what: str
    old: str
    new: str
    digits: int
    named: bool = False

    def explains(self, typed: str, sentence: str) -> bool:
        figures = len(re.sub(r"\D", "", typed).lstrip("0"))
        if figures < self.digits and not self.named:
            return False
        # A lone digit is a result only beside its noun, as in "8 years".
        if len(typed) == 1 and not any(word in sentence for word in re.findall(r"[a-z]{3,}", self.old)):
            return False
        places = len(typed.partition(".")[2]) if figures >= self.digits else 12

        def holds(text: str) -> bool:
            return any(round(_size(number), places) == _size(typed) for number in NUMBER.findall(text))

        return holds(self.old) and not holds(self.new)


def _size(number: str) -> float:
    return float(number.replace(",", ""))


def value_changes(old: Values, new: Values) -> list[Change]:
    """Return the changes in the live values, the shortest first, since those are what one would type."""
    pairs = [(name, old.get(name) or "", new.get(name) or "") for name in old.names()]
    return [
        Change(name, then, now, 2, named=True)
        if markup.is_figure(then)
        else Change("a computed sentence", then, now, 3)
        for name, then, now in sorted(pairs, key=lambda pair: (len(pair[1]), pair[0] != "last_year"))
        if then != now and not markup.found_in(then, "anchor")
    ]


def table_changes(before: list[Cell], now: list[Cell]) -> list[Change]:
    """Return the changes in the table of the index. In other tables, too many counts would match by chance."""

    def entries(given: list[Cell]) -> dict[tuple[str, str, int], str]:
        texts: dict[tuple[str, str, int], str] = {}
        heading = ""
        tables = [
            cpue_metadata(cell)
            for cell in given
            if cells.role(cell) == "table" and cpue_metadata(cell)["anchor"] == "table-index"
        ]
        for row in tables[0]["rows"] if tables else []:
            first, *rest = (text for text, *_ in row["cells"])
            heading = first if row["style"] == "heading" else heading
            texts |= {(heading, first, column): text for column, text in enumerate(rest)}
        return texts

    old, new = entries(before), entries(now)
    return [
        Change(f"the table of the index, for {place[1]}", text, new.get(place, ""), 3)
        for place, text in old.items()
        if text != new.get(place)
    ]


def prose_changes(base: dict[str, Generated], successors: dict[str, str], now: dict[str, Generated]) -> list[Change]:
    """Return the changes in the computed paragraphs, whose numbers have no names that a person types."""
    pairs = [(base[key], now[successor]) for key, successor in successors.items() if base[key].kind == "markdown"]
    return [
        Change("a computed paragraph", _computed_numbers(old), _computed_numbers(new), 3)
        for old, new in pairs
        if old.source != new.source and old.role not in ("author", "cover", "references")
    ]


def _computed_numbers(paragraph: Generated) -> str:
    return " ".join(numbers_in(markup.unlinked(paragraph.source)))


def numbers_in(markdown: str) -> list[str]:
    return NUMBER.findall(_NO_RESULT.sub(" ", markup.masked(markdown)))


def typed_numbers(cell: Cell, base: dict[str, Generated]) -> Iterator[tuple[str, str]]:
    """Each number in a printed cell that was not generated there, with its sentence."""
    if not cells.is_prose(cell) or cells.is_hidden(cell) or cells.role(cell) == "references":
        return
    was = None if cells.role(cell) == "author" else base.get(cpue_metadata(cell).get("key", ""))
    if was and was.has_text_of(cell):
        return
    computed = markup.sentences(markup.unlinked(was.source)) if was else []
    for sentence in markup.sentences(cell.source):
        likest = max(computed, key=lambda other: (similarity(sentence, other), other.strip() in sentence), default="")
        yield from ((number, sentence) for number in numbers_in(sentence) if number not in numbers_in(likest))


def with_notes(merged: list[Cell], base: dict[str, Generated], typed: set[str], changes: list[Change]) -> list[Cell]:
    """The cells, with a note after each that holds a stale number. `typed` are those that stood there before."""
    done, noted = [], {(cpue_metadata(cell).get("number"), cpue_metadata(cell).get("sentence")) for cell in merged}
    for cell in merged:
        done.append(cell)
        for number, sentence in dict.fromkeys(typed_numbers(cell, base)):
            change = next((change for change in changes if number in typed and change.explains(number, sentence)), None)
            if change and (number, markup.skeleton(sentence)) not in noted:
                done.append(_note(number, sentence, change))
    return done


def _note(number: str, sentence: str, change: Change) -> Cell:
    """The present value is a link, so that the note is still true after another run."""
    says = [f"The typed number {number} matched a result in {change.what}, which has changed. Correct it"]
    if change.named:
        opening = f"The typed number {number} matched {change.what}, which "
        says = [f"{opening}is now ", link_to(change.what, change.new), ". Correct it"]
        says = says if change.new else [f"{opening}then lost its value. Correct it"]
        says[-1] += (
            f", or replace {markup.excerpt(change.old)} by `{{{{{change.what}}}}}`" if number in change.old else ""
        )
    says[-1] += ", unless it is meant as it stands."
    text = "".join(f"“{piece}”" if place % 2 else piece for place, piece in enumerate(says))
    says[-1] += " It is in: "
    return cells.note(text, sentence.strip(), [*says, sentence], number=number, sentence=markup.skeleton(sentence))


def refresh_note(note: Cell, values: Values) -> None:
    """Bring the values that a note quotes up to date."""
    untouched, ours = is_untouched_reminder(note), cpue_metadata(note)
    note.source = values.refresh(note.source, names=False)
    if untouched:
        note.id = f"note-{cells.checksum(note.source)}"
    if "pieces" in ours:
        ours["pieces"] = [values.refresh(piece, names=False) for piece in ours["pieces"]]
        ours["says"] = cells.warning_of(ours["pieces"])


def without_settled(given: list[Cell]) -> list[Cell]:
    """A note on a number goes once no sentence like its own has that number."""
    standing = [sentence for cell in filter(cells.is_prose, given) for sentence in markup.sentences(cell.source)]

    def stands(number: str, sentence: str) -> bool:
        return any(number in numbers_in(text) and similarity(text, sentence) > 0.5 for text in standing)

    def is_settled(cell: Cell) -> bool:
        note = cpue_metadata(cell)
        return is_untouched_reminder(cell) and not stands(note["number"], note["sentence"])

    return [cell for cell in given if not is_settled(cell)]

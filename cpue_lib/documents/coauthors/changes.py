"""Turn the differences between a Word file as it was written and as it came back into changes of cells."""

import io
import re
import zipfile
from collections import defaultdict
from dataclasses import replace
from typing import Any, Literal

import docx

from cpue_lib.documents.coauthors.comparing import table_differences
from cpue_lib.documents.coauthors.pairing import Pair, paired
from cpue_lib.documents.coauthors.reading import paragraphs_of
from cpue_lib.documents.coauthors.record import Record
from cpue_lib.documents.coauthors.source import block_of
from cpue_lib.documents.coauthors.text import Paragraph, Token, plain
from cpue_lib.documents.coauthors.writing import Context, Writer, escaped, live_numbers
from cpue_lib.errors import DataError
from cpue_lib.notebook.cells import EXHIBITS, checksum
from cpue_lib.notebook.from_word import Change
from cpue_lib.wording import markup

_LABEL = re.compile(r"(?:Appendix\s)?(?:Table|Fig(?:ure|\.))\s*\w{1,3}\s*[.:]?")
_NOUNS = {"table": "a table", "picture": "a figure", "equation": "an equation"}


def opened(content: bytes) -> Any:
    """Return the python-docx Document of a file's content."""
    try:
        return docx.Document(io.BytesIO(content))
    except (zipfile.BadZipFile, KeyError, ValueError, SyntaxError):
        raise DataError(
            "this is not a Word file that can be read. Open it in Word, and save it as .docx with no password."
        ) from None


def changes_in(file: Any, record: Record, name: str) -> list[Change]:
    """Return the changes and comments in a python-docx Document, in its order. `name` is what notes call the file."""
    return _Finder(record, name).changes(paired(record.paragraphs, paragraphs_of(file)))


def tracked_changes_in(file: Any, record: Record, name: str) -> tuple[list[Change], list[str]]:
    """Do as `changes_in` does with a `record` of today's paper, from which the file may differ by nobody's edit.

    Also return the paragraphs that differ with no tracked change, which are not taken.
    """
    rejected = {one.identity for one in paragraphs_of(file, accepted=False)}
    finder, pairs, doubtful = _Finder(record, name), [], []
    for pair in paired(record.paragraphs, paragraphs_of(file)):
        tracked = [one for one in pair.new if one.identity not in rejected]
        if pair.is_unchanged or (pair.old.identity in rejected if pair.old else tracked):
            pairs.append(pair)
            continue
        comments = [comment for one in pair.new for comment in one.comments]
        pairs.append(
            Pair(pair.old, [replace(pair.old, comments=comments)])
            if pair.old
            else Pair(None, [Paragraph("text", comments=comments)])
        )
        doubtful += [plain(one.tokens) for one in pair.new if one.is_text and one not in tracked]
        finder.unplaced[id(pairs[-1])] = tracked
    return finder.changes(pairs), doubtful


class _Finder:
    def __init__(self, record: Record, name: str) -> None:
        self.record, self.name = record, name
        self.found: list[Change] = []
        self.writers: dict[int, Writer] = {}
        self.edits: dict[int, Change] = {}
        self.unplaced: dict[int, list[Paragraph]] = {}
        self.known = _known(record)
        self.cell = min(record.cells)
        """The cell of the last paragraph, beside which a note goes."""
        self.last_text: Paragraph | None = None
        """The last paragraph that is printed where its cell stands, after which a new one goes."""

    def changes(self, pairs: list[Pair]) -> list[Change]:
        captions: set[int] = set()
        for place, pair in enumerate(pairs):
            later = pairs[place + 1 :]
            if pair.old:
                self._of_old(pair.old, pair, pairs[max(place - 1, 0) : place + 2])
            elif id(pair) not in captions:
                captions |= self._add(pair.new[0], later)
            for paragraph in self.unplaced.get(id(pair), []):
                self._refuse("a paragraph that is not as the notebook has it", "", plain(paragraph.tokens))
            for comment in (comment for one in pair.new for comment in one.comments):
                says = f"Comment by {comment.author}{f' on {_quoted(comment.about, 80)}' if comment.about else ''}"
                self._note(says + ":", comment.text, "comment")
        for place, change in self.edits.items():
            change.source, change.attachments = self.writers[place].source, self.writers[place].attachments
        return [change for change in self.found if not change.is_empty]

    def _of_old(self, old: Paragraph, pair: Pair, around: list[Pair]) -> None:
        self.cell = old.cell if old.cell in self.record.cells else self.cell
        role = self.record.cells[self.cell]["role"]
        is_caption = old.kind == "caption" or role in EXHIBITS
        if pair.is_unchanged:
            pass
        elif not old.is_text:
            self._of_exhibit(old, pair)
        elif is_caption and not pair.new:
            # With its table or figure, it is told of there.
            if not any(one.old and not one.old.is_text and not one.new for one in around):
                self._refuse("a caption", plain(old.tokens), "")
        elif pair.moved and not is_caption and role not in ("cover", "references"):
            self._move(old, pair.new)
            return
        else:
            self._reword(self._writer(self.cell), old, pair.new)
            if pair.new and pair.new[0].runs_on != old.runs_on and self._is_first(old):
                self.edits[self.cell].runs_on = pair.new[0].runs_on
        if pair.new and not (is_caption or old.kind in ("table", "picture") or pair.moved):
            self.last_text = replace(old, cell=self.cell, tokens=pair.new[-1].tokens)

    def _is_first(self, paragraph: Paragraph) -> bool:
        return next(one for one in self.record.paragraphs if one.cell == paragraph.cell) is paragraph

    def _writer(self, place: int) -> Writer:
        if place not in self.writers:
            self.writers[place] = Writer(self.record.cells[place]["source"], self.known)
            self.edits[place] = Change("edit", self.record.cells[place])
            self.found.append(self.edits[place])
        return self.writers[place]

    def _reword(self, writer: Writer, old: Paragraph, new: list[Paragraph]) -> None:
        tokens = list(new[0].tokens) if new else []
        for paragraph in new[1:]:
            tokens += [Token(_separator(new[0], paragraph), kind="break"), *paragraph.tokens]
        if [one.identity for one in new] != [old.identity]:
            reshaped = new and _prefix(new[0]) != _prefix(old) and not new[0].runs_on
            writer.reword(old.tokens, tokens, _prefix(new[0]) if reshaped else None)
        self._note_refusals(writer)

    def _move(self, old: Paragraph, new: list[Paragraph]) -> None:
        cell, writer = self.record.cells[self.cell], self._writer(self.cell)
        if sum(one.cell == old.cell for one in self.record.paragraphs) == 1:
            self._reword(writer, old, new)
            self.found.append(Change("move", self._anchor(), moved=cell))
        elif block := block_of(writer.source, old.tokens):
            definitions = re.findall(r"(?m)^\[\^[^\]]+\]:.*", writer.source)
            text = writer.source[block.opening : block.end]
            moving = Writer(
                "\n\n".join([text, *(one for one in definitions if one.partition(":")[0] in text)]), self.known
            )
            self._reword(moving, old, new)
            self._reword(writer, old, [])
            self._place(moving, new[0], [])
        else:
            self._refuse("text that is computed as the paper is printed", plain(old.tokens), plain(new[0].tokens))

    def _add(self, new: Paragraph, later: list[Pair]) -> set[int]:
        """Add a paragraph. Return the id of the pair after it, if that was taken with it as a caption or its table."""
        writer, taken = Writer("", self.known), set()
        following = later[0].new[0] if later and later[0].old is None else Paragraph("text")
        caption, exhibit = (following, new) if new.kind == "picture" else (new, following)
        label = _LABEL.match(plain(caption.tokens))
        wanted = "picture" if exhibit is new else "table"
        if (
            exhibit.kind == wanted
            and caption.is_text
            and (label or caption.kind == "caption")
            and len(exhibit.tokens) <= 1
        ):
            start = next(
                n
                for n in range(len(caption.tokens) + 1)
                if len(plain(caption.tokens[:n])) >= len(label[0].strip() if label else "")
            )
            words, taken = writer.fresh(caption.tokens[start:]), {id(later[0])}
            if exhibit.kind == "table":
                writer.source = f"{_table(exhibit)}\n\nTable: {words} {{#table-word-{checksum(words)[:6]}}}"
            elif name := writer.attach(exhibit.tokens[0]):
                writer.source = f"![{words}](attachment:{name}){{#figure-{name.partition('.')[0]}}}"
            else:
                writer.source = words
        elif new.kind == "equation":
            self._refuse("an equation", "", plain(new.tokens))
        elif new.kind == "table":
            writer.source = _table(new)
        elif new.tokens:
            writer.source = _prefix(new) + writer.fresh(new.tokens)
        writer.define_footnotes()
        if writer.source:
            self._place(writer, new, later)
        self._note_refusals(writer)
        return taken

    def _place(self, written: Writer, new: Paragraph, later: list[Pair]) -> None:
        """Put a paragraph after the last one: in that one's cell if it goes on there, and else in a new cell."""
        last = self.last_text
        following = next((pair.old for pair in later if pair.old and pair.new and not pair.moved), None)
        if last and last.cell is not None and last.is_text:
            in_references = self.record.cells[last.cell]["role"] == "references"
            inside = in_references or last.kind == new.kind == "item" or (following and following.cell == last.cell)
            if inside and (block := block_of((writer := self._writer(last.cell)).source, last.tokens)):
                gap = "\n" if last.kind == new.kind == "item" else "\n\n"
                text, _, footnotes = written.source.partition("\n\n[^")
                writer.source = f"{writer.source[: block.end]}{gap}{text}{writer.source[block.end :]}"
                writer.source += f"\n\n[^{footnotes}" if footnotes else ""
                writer.attachments |= written.attachments
                self.last_text = replace(new, cell=last.cell) if new.is_text else last
                return
        before = self.found[-1] if self.found else None
        if before and before.kind == "add" and new.kind == "item" and before.source.startswith(_prefix(new)):
            before.source += f"\n{written.source}"
            before.attachments |= written.attachments
        else:
            self.found.append(Change("add", self._anchor(), written.source, written.attachments))
        self.last_text = last and replace(last, kind="equation")
        self.cell = last.cell if last and last.cell is not None else self.cell

    def _anchor(self) -> dict[str, str]:
        last = self.last_text
        return self.record.cells[last.cell if last and last.cell is not None else min(self.record.cells)]

    def _of_exhibit(self, old: Paragraph, pair: Pair) -> None:
        noun = _NOUNS[old.kind]
        which = markup.LABEL.search(self.record.cells[self.cell]["source"]) if old.kind != "equation" else None
        noun = which[0].replace("\xa0", " ") if which and self.record.cells[self.cell]["role"] == "caption" else noun
        if not pair.new:
            self._note(f"{self.name} deletes {noun}, which the paper still has. To take it out, delete its cell.", "")
        elif old.identity == pair.new[0].identity:
            self._note(f"{self.name} moves {noun}, which the paper has where it was. To move it, move its cell.", "")
        elif old.kind == "table":
            self._note(
                f"{self.name} changes {noun}, and that was not taken:", table_differences(old.rows, pair.new[0].rows)
            )
        elif old.kind == "equation":
            self._refuse(noun, plain(old.tokens), plain(pair.new[0].tokens))
        else:
            writer = Writer("", self.known)
            self._note(f"{self.name} has another picture in place of {noun}, and that was not taken.", "")
            self.found[-1].source, self.found[-1].attachments = writer.fresh(pair.new[0].tokens), writer.attachments

    def _note_refusals(self, writer: Writer) -> None:
        while writer.refused:
            self._refuse(*writer.refused.pop(0))

    def _refuse(self, what: str, was: str, theirs: str) -> None:
        verb = "changes" if was and theirs else "deletes" if was else "has"
        had = f" It had {_quoted(was, 300)}" if was else ""
        self._note(
            f"{self.name} {verb} {what}, and that was not taken.{had}{' Its version:' if theirs else ''}", theirs
        )

    def _note(self, says: str, quoted: str, kind: Literal["note", "comment"] = "note") -> None:
        self.found.append(Change(kind, self.record.cells[self.cell], escaped(quoted), says=says, quoted=quoted))


def _known(record: Record) -> dict[Context, str]:
    """Return the live numbers whose context is theirs alone, and the link to each table and figure."""
    found: dict[Context, set[str]] = defaultdict(set)
    for paragraph in (one for one in record.paragraphs if one.cell in record.cells and one.is_text):
        source = record.cells[paragraph.cell or 0]["source"]
        for context, markdown in live_numbers(source, paragraph.tokens):
            found[context].add(markdown)
        if paragraph.kind == "caption" and (
            link := re.match(rf"\*\*(\[({markup.LABEL.pattern})\]\(#[^()]*\))", source)
        ):
            found["label", *link[2].split()].add(link[1])
    return {context: texts.pop() for context, texts in found.items() if len(texts) == 1}


def _prefix(paragraph: Paragraph) -> str:
    if paragraph.kind == "heading":
        return "#" * min(paragraph.level + 1, 6) + " "
    return ("1. " if paragraph.level else "- ") if paragraph.kind == "item" else ""


def _separator(first: Paragraph, second: Paragraph) -> str:
    return ("\n" if first.kind == second.kind == "item" else "\n\n") + _prefix(second)


def _table(table: Paragraph) -> str:
    width = max(map(len, table.rows))
    head, *body = ([*map(escaped, row), *[""] * (width - len(row))] for row in table.rows)
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["---"] * width, *body))


def _quoted(text: str, longest: int) -> str:
    return f"“{text[:longest]}{'…' if len(text) > longest else ''}”"

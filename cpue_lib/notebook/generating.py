"""Generate a paper's cells from a template's sentences, and the values, passages and exhibits that the kernel gave."""

import re
from collections.abc import Iterator
from copy import deepcopy
from itertools import groupby
from pathlib import Path
from typing import Any

from cpue_lib.notebook import cells, images, showing
from cpue_lib.notebook.cells import Cell, cpue_metadata, markdown_cell
from cpue_lib.notebook.images import PNG, SVG
from cpue_lib.notebook.live import Values, qualified
from cpue_lib.wording import markup
from cpue_lib.wording.passages import Wording
from cpue_lib.wording.references import bibliography, works_of
from cpue_lib.wording.text import escape

REPEATS = ("each-analysis", "each-coverage")
_INSTRUCTIONS = {*REPEATS, cells.RUN_ON, "template-only", "step"}
GATHERED = {"tables": "Table", "figures": "Figure", "appendix_tables": "Appendix Table",
            "appendix_figures": "Appendix Figure"}  # fmt: skip
# Stored notebooks may cite "Tables 3–5", and the exhibits within such a range must not be lost.
_RANGE = re.compile(r"\]\(#([^()\s]+)\)–\[\d+\]\(#([^()\s]+)\)")


def generate(template: list[Cell], content: dict[str, Any], folders: list[Path]) -> list[Cell]:
    """`folders` are where to look for the images of the author's text."""
    return _Generator(content, folders).paper(template)


class _Generator:
    def __init__(self, content: dict[str, Any], folders: list[Path]) -> None:
        self.content, self.folders = content, folders
        self.values = Values(content["values"], content["wordings"])
        self.waiting: dict[str, Any] = {exhibit["anchor"]: exhibit for exhibit in content["exhibits"]}
        self.order = list(self.waiting)

    def paper(self, template: list[Cell]) -> list[Cell]:
        made: list[Cell] = []
        for source, scope in self._repeated(template):
            fresh = self._cells_of(source, scope)
            if cells.RUN_ON not in cells.tags(source):
                # An empty cell holds the place, so that a heading over nothing can be told.
                fresh = fresh or [markdown_cell("")]
            elif made and fresh and cells.is_prose(made[-1]):
                made[-1].source = f"{made[-1].source}\n{fresh.pop(0).source}".lstrip()
            made += [_keyed(cell, source.id, scope, place) for place, cell in enumerate(fresh)]
        made = [placed for cell in made for placed in (cell, *self._first_cited(cell))]
        self._finish(made)
        return [cell for cell in _without_bare_headings(made) if cell.source.strip()]

    def _repeated(self, template: list[Cell]) -> Iterator[tuple[Cell, str]]:
        """Neighbors with the same tag are repeated together."""
        wanted = (cell for cell in template if "template-only" not in cells.tags(cell))
        for tag, group in groupby(wanted, lambda cell: next((t for t in REPEATS if t in cells.tags(cell)), None)):
            together = list(group)
            yield from ((cell, scope) for scope in self.content["repeats"].get(tag, [""]) for cell in together)

    def _cells_of(self, source: Cell, scope: str) -> list[Cell]:
        alone = markup.PIECE.fullmatch(source.source.strip()) if source.cell_type == "markdown" else None
        name, passages = (alone["name"] if alone else "") or "", self.content["passages"]
        if name in GATHERED:
            text = f"*The PDF, Word and HTML files gather the {name.replace('_', ' ')} here.*"
            fresh = [markdown_cell(text, role="gather", series=GATHERED[name])]
        elif name == "references" and name not in passages:
            fresh = [markdown_cell(source.source, role="references")]
        elif name == "list_of_names":
            fresh = [markdown_cell(self._list_of_names(), role="values")]
        elif (blocks := passages.get(qualified(scope, name), passages.get(name))) is not None:
            fresh = [cell for block in blocks for cell in self._cells_of_block(block, scope)]
        else:
            fresh = [deepcopy(source)]
            fresh[0].metadata["cpue"] = {}
            if source.cell_type == "markdown":
                fresh[0].source = self.values.fill(source.source, scope)
        for cell in fresh:
            cell.metadata.pop("tags", None)
            if tags := [tag for tag in cells.tags(source) if tag not in _INSTRUCTIONS]:
                cell.metadata["tags"] = tags
        return [cell for cell in fresh if cell.source.strip()]

    def _cells_of_block(self, block: Any, scope: str) -> list[Cell]:
        if isinstance(block, str):
            return [markdown_cell(self.values.fill(block, scope))]
        if block["kind"] == "equation":
            return [markdown_cell(showing.equation(block), role="equation", **block)]
        if block["kind"] == "exhibit":
            return _exhibit_cells(self.waiting.pop(block["anchor"])) if block["anchor"] in self.waiting else []
        if block["kind"] == "cover":
            return [
                markdown_cell(text, role="cover", line=line, **block if line == "title" else {})
                for line, text in showing.cover(block).items()
            ]
        text, attachments = images.attached(self.values.refresh(block["text"]), self.folders)
        cell = markdown_cell(text, role="author")
        if attachments:
            cell["attachments"] = attachments
        return [cell]

    def _first_cited(self, cell: Cell) -> Iterator[Cell]:
        if not cells.is_prose(cell) or cells.is_hidden(cell):
            return

        def whole(run: re.Match[str]) -> str:
            between = self.order[self.order.index(run[1]) : self.order.index(run[2]) + 1]
            return "](#" + ") [](#".join(between) + ")"

        text = _RANGE.sub(lambda run: whole(run) if {run[1], run[2]} <= set(self.order) else run[0], cell.source)
        for anchor in markup.found_in(text, "anchor"):
            if exhibit := self.waiting.pop(anchor, None):
                yield from _exhibit_cells(exhibit)

    def _finish(self, made: list[Cell]) -> None:
        """Whatever depends on the whole paper."""
        shown = {cells.series_of(cpue_metadata(cell)) for cell in made if cells.role(cell) in cells.EXHIBITS}
        text = " ".join(cell.source for cell in made if cells.is_prose(cell) and not cells.is_hidden(cell))
        works = self.content.get("works") or works_of(Wording())
        for cell in made:
            if cells.role(cell) == "references":
                # The works of the author's own file join this list, so it stays even if it is empty.
                cell.source = (
                    "\n\n".join(bibliography(text, self.content["references"], works)) or "<!-- References -->"
                )
            elif cells.role(cell) == "gather" and cpue_metadata(cell)["series"] not in shown:
                cell.source = ""
        figures = [cell for cell in made if cells.role(cell) == "figure" and SVG in cpue_metadata(cell)["image"]]
        drawn = images.rasterize([cpue_metadata(cell)["image"][SVG].encode() for cell in figures])
        for cell, pixels in zip(figures, drawn, strict=True):
            cell.attachments["figure.png"] = images.stored(PNG, pixels)

    def _list_of_names(self) -> str:
        lines = ["<details><summary>The names that you can type between double braces</summary>", ""]
        lines += ["| Name | Value now |", "|:--|:--|"]
        for scope in dict.fromkeys(["", *(scope for scopes in self.content["repeats"].values() for scope in scopes)]):
            for name, text in sorted(self.values.named(scope).items()):
                shown = "*its number*" if markup.found_in(text, "anchor") else escape(markup.excerpt(text, 90)[1:-1])
                lines.append(f"| {escape(qualified(scope, name))} | {shown} |")
        return "\n".join([*lines, "", "</details>"])


def _keyed(cell: Cell, origin: str, scope: str = "", place: int = 0) -> Cell:
    """A cell's id is its key, and so is the same in every run."""
    plain = not (scope or place) and len(origin) <= 64
    cell.id = origin if plain else f"{origin[:44]}-{cells.checksum(f'{origin} {scope} {place}')[:8]}"
    cell.metadata["cpue"] = cpue_metadata(cell) | {"key": cell.id, "origin": origin, "scope": scope}
    return cell


def _exhibit_cells(exhibit: dict[str, Any]) -> list[Cell]:
    anchor, content = exhibit["anchor"], {key: value for key, value in exhibit.items() if key != "caption"}
    caption = _keyed(markdown_cell(showing.caption(exhibit), role="caption", anchor=anchor), f"caption-{anchor}")
    if exhibit["kind"] == "table":
        cell = markdown_cell(showing.table(exhibit), role="table", **content)
    else:
        source = f'<span id="{anchor}"></span>![{escape(exhibit["alt"])}](attachment:figure.png)'
        drawing = {mime: data for mime, data in exhibit["image"].items() if mime == SVG}
        cell = markdown_cell(source, role="figure", **content | {"image": drawing})
        cell["attachments"] = {"figure.png": exhibit["image"]}
    cell.metadata["editable"] = False
    _keyed(cell, anchor)
    return [caption, cell] if exhibit["kind"] == "table" else [cell, caption]


def _without_bare_headings(made: list[Cell]) -> list[Cell]:
    """A heading goes if all the template's cells under it came out empty."""

    def level(cell: Cell) -> int:
        heading = re.fullmatch(r"(#+) [^\n]*", cell.source.strip()) if cell.cell_type == "markdown" else None
        return len(heading[1]) if heading and not cells.role(cell) else 0

    for place in reversed([place for place, cell in enumerate(made[:-1]) if level(cell)]):
        following = next((cell for cell in made[place + 1 :] if cell.source and not cells.is_hidden(cell)), None)
        if not made[place + 1].source and (following is None or 0 < level(following) <= level(made[place])):
            made[place].source = ""
    return made

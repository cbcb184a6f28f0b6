"""Part cells that a person has joined. A computed paragraph follows the data only while it is a cell of its own."""

import re
from copy import deepcopy

from cpue_lib.notebook import cells
from cpue_lib.notebook.cells import Cell, Generated, cpue_metadata
from cpue_lib.notebook.text_merge import similarity
from cpue_lib.wording import markup

_SAME_SENTENCE, _SAME_CELL = 0.75, 0.6


def parted(given: list[Cell], base: dict[str, Generated]) -> list[Cell]:
    """Return the identified cells, with each generated paragraph that now stands inside another cell on its own."""
    present = {cpue_metadata(cell).get("key") for cell in given}
    missing = [was for key, was in base.items() if key not in present and was.kind == "markdown"]
    result = list(given)
    for was in (was for was in missing if was.role in ("", "author", "equation")):
        places = [(*_place_in(cell, was, base), place) for place, cell in enumerate(result) if _may_hold(cell, base)]
        alike, start, end, place = max(places, key=lambda found: found[0], default=(0, 0, 0, 0))
        if alike >= _SAME_CELL:
            result[place : place + 1] = _split(result[place], start, end, was, base)
    return result


def _may_hold(cell: Cell, base: dict[str, Generated]) -> bool:
    was = base.get(cpue_metadata(cell).get("key", ""))
    is_text = cells.is_prose(cell) and not cells.is_hidden(cell) and cells.role(cell) in ("", "author", "equation")
    return is_text and not (was and was.has_text_of(cell))


def _place_in(cell: Cell, was: Generated, base: dict[str, Generated]) -> tuple[float, int, int]:
    """Return how like the generated paragraph a stretch of the cell is, and where that stretch starts and ends."""
    host = base.get(cpue_metadata(cell).get("key", ""))
    wanted, own = markup.sentences(was.source), markup.sentences(host.source) if host else []

    def likeness(sentence: str, others: list[str]) -> float:
        same_kind = (other for other in others if other.startswith("#") == sentence.startswith("#"))
        return max((similarity(sentence, other) for other in same_kind), default=0)

    # Paragraphs about two analyses may have the same words, but their live values have other names.
    if (start := cell.source.rfind(was.source)) >= 0 and not (host and was.source in host.source):
        whole = re.match(r"\s|$", cell.source[start + len(was.source) :]) and not cell.source[:start][-1:].strip()
        if whole:
            return 2, start, start + len(was.source)
    sentences = markup.sentences(cell.source)
    theirs = [
        place
        for place, sentence in enumerate(sentences)
        if _SAME_SENTENCE <= likeness(sentence, wanted) > likeness(sentence, own)
    ]
    if not theirs:
        return 0, 0, 0
    start, end = (len("".join(sentences[:place])) for place in (theirs[0], theirs[-1] + 1))
    return similarity(cell.source[start:end], was.source), start, end


def _split(host: Cell, start: int, end: int, was: Generated, base: dict[str, Generated]) -> list[Cell]:
    texts = [host.source[:start], host.source[start:end], host.source[end:]]
    pieces = [cells.markdown_cell(text.strip()) for text in texts]
    for piece in pieces:
        piece.metadata.clear()
    generated = base.get(cpue_metadata(host).get("key", ""))
    keeper = max((0, 2), key=lambda side: (generated and similarity(texts[side], generated.source), bool(texts[side])))
    pieces[keeper].update(id=host.get("id", ""), metadata=deepcopy(host.metadata))
    pieces[1].id = was.key
    pieces[1].metadata["cpue"] = {"key": was.key, "origin": was.origin, "scope": was.scope}
    pieces[1].metadata["cpue"] |= {"role": "author"} if was.role == "author" else {}
    for place, piece in enumerate(pieces):
        before = "".join(texts[:place])
        tags = [tag for tag in (was.tags if place == 1 else cells.tags(piece)) if tag != cells.RUN_ON]
        continues = (
            not re.match(r"\s*\n\s*\n", host.source[len(before.rstrip()) :])
            if before.strip()
            else cells.RUN_ON in cells.tags(host)
        )
        piece.metadata.pop("tags", None)
        if tags := tags + ([cells.RUN_ON] if continues else []):
            piece.metadata["tags"] = tags
        if "attachment:" in piece.source and "attachments" in host:
            piece["attachments"] = deepcopy(host.attachments)
    return [piece for piece in pieces if piece.source]

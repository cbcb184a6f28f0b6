"""Find the stretches of a paper that are laid out as a whole: the abstract, the summary, and runs of exhibits."""

from cpue_lib.documents.pandoc import Node

SUMMARY = "summary-for-the-review-panel"


def opening(blocks: list[Node]) -> tuple[list[Node], list[Node], list[Node]]:
    """The abstract, the summary that follows it, and the rest. The first two are empty unless the paper starts so."""
    starts = [place for place, block in enumerate(blocks) if block["t"] == "Header" and block["c"][0] == 1]
    if [blocks[place]["c"][1][0] for place in starts[:2]] != ["abstract", SUMMARY] or starts[0]:
        return [], [], blocks
    end = [*starts, len(blocks)][2]
    return blocks[: starts[1]], blocks[starts[1] : end], blocks[end:]


def is_exhibit(block: Node) -> bool:
    return block["t"] in ("Table", "Figure")


def runs(blocks: list[Node]) -> list[list[Node]]:
    """The blocks in order, each in a list of its own. Exhibits share one with the headings before and between them."""
    stretches: list[list[Node]] = []
    for block in reversed(blocks):
        if stretches and is_exhibit(stretches[0][-1]) and (is_exhibit(block) or block["t"] == "Header"):
            stretches[0].insert(0, block)
        else:
            stretches.insert(0, [block])
    return stretches


def cover_halves(front: list[Node]) -> tuple[list[Node], list[Node]]:
    """The lines at the head of the cover, and those at its foot."""
    lines = front[0]["c"][1]
    foot = [line for line in lines if line["c"][0][1][0] in ("notice", "citation")]
    return lines[: len(lines) - len(foot)], foot

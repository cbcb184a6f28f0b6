"""Text files that hold several tables, each under its own row of names, as a DATRAS exchange file does."""

import re
from itertools import pairwise

from cpue_lib.data.reading import numbers
from cpue_lib.data.reading.typed import sheet_named
from cpue_lib.errors import DataError, some


class SeveralTablesError(DataError):
    """`names` are the tables' record types, or their numbers."""

    def __init__(self, shown: str, names: list[str]) -> None:
        super().__init__(
            f"'{shown}' holds several tables, each under its own row of column names ({some(names, 20)}). "
            f"Choose one with `sheet`, as in {{path: {shown}, sheet: {names[0]}}}."
        )
        self.names = names


def one_table(text: str, shown: str, chosen: str | None) -> str:
    """Return the text with the lines of any other table emptied, so that rows keep their numbers."""
    starts = _headers(text)
    blocks = [text[start:end] for start, end in pairwise([*starts, len(text)])]
    headers = [block.partition("\n")[0] for block in blocks]
    if len(set(headers)) < 2:
        if chosen:
            raise DataError(f"'{shown}' holds one table, so it has no sheet '{chosen}'. Remove `sheet`.")
        return text
    types = {header: _record_type(block) for header, block in zip(headers, blocks, strict=True)}
    names = list(types.values())
    if not all(names) or len(set(names)) < len(names):
        names = [str(number) for number in range(1, len(names) + 1)]
    if chosen is None:
        raise SeveralTablesError(shown, names)
    wanted = list(types)[names.index(sheet_named(chosen, names, shown))]
    first = headers.index(wanted)
    return "".join(
        block if place == first else block[len(header) :] if header == wanted else "\n" * block.count("\n")
        for place, (header, block) in enumerate(zip(headers, blocks, strict=True))
    )


def _headers(text: str) -> list[int]:
    """Return where each line starts that opens with the file's first column name, and holds no number."""
    first = re.match(r"[^\n,;\t|]+([,;\t|])", text)
    if not first or f"\n{first[0]}" not in text:
        return [0]
    lines = re.finditer(f"^{re.escape(first[0])}.*", text, re.MULTILINE)
    starts = [line.start() for line in lines if not any(map(numbers.is_number, line[0].split(first[1])))]
    return starts if starts[:1] == [0] else [0]


def _record_type(block: str) -> str:
    """Return the word that opens every row of a table, if one does."""
    words = set(re.findall(r'\n"?([^\n,;\t|"]+)', block))
    return words.pop() if len(words) == 1 and not numbers.is_number(min(words)) else ""

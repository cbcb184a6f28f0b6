"""The sources of the methods. A paper lists those that its text cites."""

import re
from collections.abc import Iterable, Mapping

from cpue_lib.wording.passages import Wording


def works_of(wording: Wording) -> dict[str, str]:
    """Return the Markdown of each entry, by the author and year that cite it."""
    lines = (item.markdown for name in ("works", "further_works") for item in wording.say(name).items())
    return {
        re.sub(r"[(),]", "", citation): entry
        for citation, _, entry in (line.partition(": ") for line in lines)
        if entry
    }


def bibliography(text: str, given: Iterable[str], works: Mapping[str, str]) -> list[str]:
    """The author's references and the works cited in `text`, in alphabetical order and each once."""
    listed = [" ".join(entry.split()) for entry in given]
    given, plain = list(listed), " ".join(re.sub(r"[(),]", "", text).split())
    for citation, entry in works.items():
        if citation in plain and not any(is_same_work(entry, other) for other in given):
            listed.append(entry)
    return sorted(listed, key=str.casefold)


def is_same_work(entry: str, other: str) -> bool:
    """Whether two references have one first author, year and whole title, and no numbers that tell them apart.

    A title may be cut short where the volume and both pages agree.
    """
    readings = [
        re.match(r"\W*(\w+).*?\b(\d{4})[a-z]?\)?[.,]? (.+?)(?:[.?!][*_]*(?: (.*))?)?$", text) for text in (entry, other)
    ]
    if not (readings[0] and readings[1]):
        return entry == other
    heads = [(one[1].casefold(), one[2], re.sub(r"[\W_]", "", one[3]).casefold()) for one in readings if one]
    first, second = (set(re.findall(r"\d+", re.sub(r"http\S+|doi\S+", "", one[4] or ""))) for one in readings if one)
    if len(first) >= 3 and first == second and heads[0][:2] == heads[1][:2]:
        return heads[0][2].startswith(heads[1][2]) or heads[1][2].startswith(heads[0][2])
    return heads[0] == heads[1] and (first <= second or second <= first)

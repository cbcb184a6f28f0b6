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
        surname, year = map(re.escape, (citation.split()[0], citation.split()[-1]))
        if citation in plain and not any(re.match(rf"{surname}\b.*\b{year}\b", other) for other in given):
            listed.append(entry)
    return sorted(listed, key=str.casefold)

"""What the cover says. All of it is plain text."""

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from cpue_lib.results.saying import say
from cpue_lib.settings.paper_keys import PaperKeys
from cpue_lib.study.study import Study
from cpue_lib.wording.marked import Text
from cpue_lib.wording.text import MONTH_NAMES, listing


@dataclass(frozen=True)
class Cover:
    """`authors` are names, each with the numbers of its affiliations."""

    title: str
    authors: list[tuple[str, list[int]]]
    affiliations: list[str]
    document_number: str
    date: str
    notice: str
    simulated: str
    citation: str
    keywords: list[str]


def cover_of(study: Study) -> Cover:
    species = list(dict.fromkeys(analysis.settings.species for analysis in study.analyses.values()))
    words = partial(say, study, covered=study.years, subjects=species)
    return make_cover(study.settings, words("default_title"), words)


def make_cover(settings: PaperKeys, default_title: Text, words: Callable[[str], Text]) -> Cover:
    """`words` fills a passage of the wording."""
    title, today = settings.title or default_title.plain, dt.date.today()
    date = settings.date or f"{today.day} {MONTH_NAMES[today.month - 1]} {today.year}"
    year = re.search(r"\b(19|20)\d\d\b", date)
    names = listing(author.name for author in settings.authors)
    opening = [names, year[0] if year else date, title] if names else [title, year[0] if year else date]
    pieces = filter(None, [*opening, settings.document_number or words("kind_of_document").plain, settings.publisher])
    keywords = settings.keywords or [keyword.plain for keyword in words("default_keywords").items()]
    return Cover(
        title=title,
        authors=[(author.name, list(author.affiliation)) for author in settings.authors],
        affiliations=list(settings.affiliations),
        document_number=settings.document_number or "",
        date=date,
        notice=settings.notice,
        simulated=words("simulated_data").plain if settings.simulated else "",
        citation=" ".join(piece if piece.endswith((".", "?", "!")) else f"{piece}." for piece in pieces),
        keywords=list(keywords),
    )

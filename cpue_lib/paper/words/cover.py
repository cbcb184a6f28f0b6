"""What the cover says. All of it is plain text."""

import datetime as dt
import re
from dataclasses import dataclass

from cpue_lib.data.reading.numbers import MONTH_NAMES
from cpue_lib.paper.years import years_as_written
from cpue_lib.settings.paper_keys import PaperKeys
from cpue_lib.study.analysis import Study
from cpue_lib.wording import naming
from cpue_lib.wording.text import listing, span

SIMULATED = "The data in this paper are simulated. It describes no real stock, and must not be used in an assessment."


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
    settings = naming.subject(study)
    with years_as_written(study):
        years = span(year for analysis in study.analyses.values() for year in analysis.index["year"])
    noun = "indices" if len(study.analyses) > 1 else "index"
    title = f"Standardized {noun} of abundance for {settings.species} from {naming.the(settings.survey)}, {years}"
    return make_cover(settings, title, listing(dict.fromkeys(a.settings.species for a in study.analyses.values())))


def make_cover(settings: PaperKeys, default_title: str, subject: str) -> Cover:
    title, today = settings.title or default_title, dt.date.today()
    date = settings.date or f"{today.day} {MONTH_NAMES[today.month - 1]} {today.year}"
    year = re.search(r"\b(19|20)\d\d\b", date)
    names = listing(author.name for author in settings.authors)
    opening = [names, year[0] if year else date, title] if names else [title, year[0] if year else date]
    pieces = filter(None, [*opening, settings.document_number or "Working paper", settings.publisher])
    keywords = settings.keywords or (subject, "index of abundance", "catch per unit effort", "standardization")
    return Cover(
        title=title,
        authors=[(author.name, list(author.affiliation)) for author in settings.authors],
        affiliations=list(settings.affiliations),
        document_number=settings.document_number or "",
        date=date,
        notice=settings.notice,
        simulated=SIMULATED if settings.simulated else "",
        citation=" ".join(piece if piece.endswith((".", "?", "!")) else f"{piece}." for piece in pieces),
        keywords=list(keywords),
    )

"""The keys that belong to the paper as a whole."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from cpue_lib.settings.values import Section, Text, Texts, Whole, as_tuple

NOTICE = (
    "This working paper is circulated for peer review before dissemination. "
    "It has not been adopted by any agency, and states no agency's finding or policy."
)


class Author(Section):
    name: Text
    """The name, as it should print."""
    affiliation: Annotated[tuple[Whole, ...], BeforeValidator(as_tuple)] = ()
    """Numbers in `affiliations`, counting from 1."""

    @classmethod
    def from_short_form(cls, given: Any) -> Any:
        return {"name": given} if isinstance(given, str) else given


class AuthorText(Section):
    """The author's Markdown for each section, or the path of a .md file that holds it."""

    file: Text | None = None
    """One .md file with a heading for each section."""
    abstract: Text | None = None
    """Opens the abstract."""
    introduction: Text | None = None
    """Opens the introduction."""
    survey_design: Text | None = None
    """The design of the survey or observer program."""
    data: Text | None = None
    """Opens the description of the data."""
    results: Text | None = None
    """Follows the computed results."""
    discussion: Text | None = None
    """The discussion."""
    acknowledgments: Text | None = None
    """Opens the acknowledgments."""

    @classmethod
    def from_short_form(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str) else given


class PaperKeys(Section):
    template: Text = "survey"
    """survey, fishery, indices, or the path of a notebook of one's own."""
    wording: Text | None = None
    """A folder of wording files, whose passages replace the paper's own. `cpue wording FOLDER` copies them there."""
    title: Text | None = None
    """By default made from the species, survey and years."""
    authors: Annotated[tuple[Author, ...], BeforeValidator(as_tuple)] = ()
    """Names, or {name, affiliation}."""
    affiliations: Texts = ()
    """The authors' institutions."""
    document_number: Text | None = None
    """Printed on the cover and on each page."""
    date: Text | None = None
    """As it should print; today by default."""
    publisher: Text | None = None
    """Ends the citation on the cover."""
    notice: Text = NOTICE
    """The pre-dissemination notice on the cover."""
    simulated: bool = False
    """Say on the cover that the data are simulated."""
    keywords: Texts = ()
    """By default the species and the method."""
    references: Texts = ()
    """The author's references, in Markdown. Those for the methods are added."""
    bibliography: Texts = ()
    """BibTeX, RIS or CSL JSON files, whose works are cited as [@key]."""
    text: AuthorText = AuthorText()
    """The author's own text."""
    sampling_unit: Text = "set"
    """What the paper calls a row of the data, such as station or tow."""
    confidential: bool | None = None
    """Withhold what rests on few vessels. True by default for the fishery template when `vessel` is given."""
    min_vessels: Annotated[Whole, Field(ge=2)] = 3
    """The fewest vessels on which a map cell or table row may rest."""
    map_cell: Annotated[float, Field(ge=0.01, le=30)] | None = None
    """The side of a cell of the gridded maps, in degrees."""

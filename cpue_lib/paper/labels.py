"""The names and units that the author has not given, and what the paper prints for want of each."""

import re
from collections.abc import Iterator

from cpue_lib.paper.facts.variables import Definitions, source_of
from cpue_lib.study.analysis import Analysis
from cpue_lib.study.study import Study
from cpue_lib.wording import naming
from cpue_lib.wording.expressions import ExpressionWords, column_in_words

_CODE_LIKE = re.compile(r"[_.\d]|[a-z][A-Z]|^\w{1,2}$|^[A-Z]+$")


def worth_giving(study: Study) -> dict[str, str]:
    """Return why each missing label is worth giving, by its key in the parameter file."""
    return {key: why for analysis in study.analyses.values() for key, why in _lacking(analysis)}


def _lacking(analysis: Analysis) -> Iterator[tuple[str, str]]:
    settings = analysis.settings
    words, table = ExpressionWords(settings), settings.catch_table
    if not settings.authors:
        yield "authors", "The cover names no author."
    if not settings.scientific_name:
        yield "scientific_name", f"{settings.species} has no scientific name."
    if settings.size_condition and not settings.size_class:
        yield "size_class", f"The title says “{naming.stock(settings)}”. A name such as “age 1+” would read better."
    if not settings.cpue_units:
        yield "cpue_units", "CPUE and the index are printed with no units."
    if settings.effort and not naming.effort_units(settings):
        yield "effort_units", "Effort is printed with no units."
    if not settings.catch_units and analysis.has_counts and not table:
        yield "catch_units", "The catch is whole numbers, and so is called fish. Give units if it is a weight."
    for number, rule in enumerate(settings.filters, 1):
        if not rule.reason:
            yield f"filters.{number}.reason", f"The paper gives no reason for the filter {rule.keep}."
    Definitions.of(words)
    for name, spec in settings.variables.items():
        source_of(words, name)
        if not spec.label and _CODE_LIKE.search(name):
            yield f"variables.{name}.label", f"The paper calls it “{settings.label_of(name)}”."
        if (spec.is_numeric or spec.breaks) and not (spec.units or spec.labels or spec.is_surface):
            yield f"variables.{name}.units", f"Values of {settings.label_of(name)} are printed with no units."
    for name in filter(_CODE_LIKE.search, words.unlabelled):
        yield f"labels.{name}", f"The paper calls this column “{column_in_words(name)}”."

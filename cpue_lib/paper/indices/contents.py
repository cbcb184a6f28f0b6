"""The values, paragraphs and exhibits that the template `indices` can name."""

from collections.abc import Callable
from typing import Any

from cpue_lib.errors import some
from cpue_lib.paper.cover import Cover, make_cover
from cpue_lib.paper.indices import figures, tables
from cpue_lib.paper.indices.facts import Teller
from cpue_lib.paper.tables import provenance
from cpue_lib.paper.values import passages_of
from cpue_lib.results.results import versions
from cpue_lib.study.indices import Indices
from cpue_lib.wording.marked import Block, Text
from cpue_lib.wording.text import listing

Add = Callable[[Any, bool], str]
"""Numbers exhibits, in the appendix if told so, and gives the Markdown that cites them."""
Named = dict[str, Text | list[Block]]

_FEW_PAIRS = 15


def blank_contents() -> Named:
    """Return every name of the template with nothing in it, so that a paper leaves out what it does not have."""
    values: Named = dict.fromkeys(passages_of("indices"), Text())
    return values | {_short(name): [] for name in passages_of("section", "sweep")}


def _short(passage: str) -> str:
    """A template says `summary` for the passage `indices_summary`, or in a sweep for `sweep_summary`."""
    return passage.partition("_")[2]


def sections(scope: str, tell: Callable[..., Text], **facts: Any) -> Named:
    return {_short(name): tell(name, **facts).blocks() for name in passages_of(scope)}


def cover(tell: Teller) -> Cover:
    settings = tell.indices.settings
    keywords = {"default_keywords": "keywords_of_indices"}
    return make_cover(settings, tell("title_of_indices"), lambda name: tell(keywords.get(name, name)))


def contents(tell: Teller, add: Add) -> Named:
    def cite(exhibits: Any, appendix: bool = False) -> Text:
        return Text.of_markdown(add(exhibits, appendix))

    indices, n_series = tell.indices, len(tell.compared.names)
    in_matrix = sum(bool(one.years) for one in indices.pairs) > _FEW_PAIRS and n_series <= figures.MOST_IN_MATRIX
    cited = {
        "series_table": cite(tables.series(indices.series.values(), tell)),
        "models_table": cite(tables.models(tell)),
        "values_tables": cite(tables.values(tell), True),
        "coverage_figure": cite(figures.coverage(tell)),
        "overlay_figure": cite(figures.overlay(tell)),
        "panels_figure": cite(figures.each_series(tell)),
        "pairs_table": cite(tables.pairs(tell), in_matrix),
        "matrix_figure": cite(figures.agreement(tell) if in_matrix else None),
    }
    if indices.combination:
        cited |= {
            "index_table": cite(tables.combined(tell)),
            "index_figure": cite(figures.combined(tell)),
            "fit_table": cite(tables.fit(tell)),
            "residuals_figure": cite(figures.residuals(tell)),
            "without_table": cite(tables.influence(tell)),
            "without_figure": cite(figures.without(tell)),
        }
    values = {name: tell(name) for name in ("species", "full_species", "years", *passages_of("indices"))}
    values["last_year"] = Text(str(indices.values.index[-1]))
    cited["inputs_table"] = cite(provenance.inputs_table(indices.gathered.inputs, tell("table_inputs")), True)
    cited["settings_table"] = cite(provenance.settings_table(indices.settings, tell("table_settings")), True)
    software = listing(f"{name} {number}" for name, number in versions().items())
    return blank_contents() | values | cited | sections("section", tell, software=software, **cited)


def worth_giving(indices: Indices) -> dict[str, str]:
    """Return why each missing label is worth giving, by its key in the parameter file."""
    settings, unitless = indices.settings, [name for name, one in indices.series.items() if not one.units]
    lacking = {
        "authors": not settings.authors and "The cover names no author.",
        "scientific_name": not settings.scientific_name and f"{settings.species} has no scientific name.",
        "indices.N.units": unitless and f"The units of {some(unitless)} are not given. N is the number of the entry.",
    }
    return {key: str(why) for key, why in lacking.items() if why}

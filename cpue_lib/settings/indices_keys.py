"""The keys of a paper that compares and combines finished indices."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from cpue_lib.settings.paper_keys import PaperKeys
from cpue_lib.settings.schema import Exports, Settings
from cpue_lib.settings.table_keys import ReadingKeys, Source, Sources
from cpue_lib.settings.values import Expression, Section, Text, Texts, as_tuple

_FILE = re.compile(r".+\.(csv|tsv|txt|dat|gz|zip|xls[xmb]?|ods|sas7bdat|xpt|parquet|rds|rdata|rda)", re.IGNORECASE)
_OF_TABLES = ("series", "columns", "year", "index", "cv", "se", "se_scale")


def _form(given: Any) -> str:
    is_file = isinstance(given, dict | Source) or (isinstance(given, str) and _FILE.fullmatch(given))
    return "" if is_file else " "


Errors = Annotated[Annotated[Source, Tag("")] | Annotated[Expression, Tag(" ")], Discriminator(_form)]


class IndexSource(Section):
    """Where one or more series come from. Give one of `results`, `parameters` and `data`."""

    results: Text | None = None
    """A results.json that cpue wrote."""
    parameters: Text | None = None
    """A parameter file, which is fitted unless its results are up to date."""
    analysis: Texts = ()
    """The analyses to take from it; all those of the paper's species by default."""
    data: Sources | None = None
    """A table of finished indices."""
    series: Expression | None = None
    """In a long table, the column that names the series."""
    columns: Texts = ()
    """In a wide table, the columns to take, each of which is a series."""
    year: Expression | None = None
    """The year column; `year` or `yr` by default."""
    index: Expression | None = None
    """In a long table, the column of values; `index` by default."""
    cv: Errors | None = None
    """The CVs: a column, an expression or a number, or for a wide table a second file of the same shape."""
    se: Errors | None = None
    """Standard errors, in place of `cv`."""
    se_scale: Literal["log", "index"] | None = None
    """Whether `se` is that of the log of the index, as a second file is by default, or in the index's own units."""
    name: Text | None = None
    """What the paper calls the series. Where the source has several, it goes before the name of each."""
    units: Text | None = None
    """The units of the index, or the column that holds them."""
    exports: Exports | None = None
    """The Stock Synthesis fleet of the source's first series, and the month of all."""

    @model_validator(mode="after")
    def _is_one_source(self) -> Self:
        if sum(bool(given) for given in (self.results, self.parameters, self.data)) != 1:
            raise ValueError("each entry needs exactly one of `results`, `parameters` and `data`.")
        if not self.data and (extra := [key for key in _OF_TABLES if getattr(self, key)]):
            raise ValueError(
                f"`{extra[0]}` describes a table under `data`, and cpue's own results need none. Remove it."
            )
        if self.data and self.analysis:
            raise ValueError("`analysis` chooses among cpue's own results. For a table, use `keep` or `columns`.")
        if self.cv and self.se:
            raise ValueError("both `cv` and `se` are given. Keep one.")
        if self.se_scale and not self.se:
            raise ValueError("`se_scale` describes `se`, which is not given. Add `se`, or remove `se_scale`.")
        if isinstance(self.se, str) and not self.se_scale:
            raise ValueError(
                f"'{self.se}' could be the standard error of the index or of its log. Add `se_scale: index` if it is "
                "in the index's own units, or `se_scale: log` if it is as Stock Synthesis and JABBA take it."
            )
        if self.is_wide and (self.series or self.index):
            raise ValueError("a wide table has a column for each series. Remove `series` and `index`.")
        if self.exports and "cv" in self.exports.model_fields_set:
            raise ValueError("`exports.cv` belongs in the parameter file of the index itself. Move it there.")
        return self

    @property
    def is_wide(self) -> bool:
        return bool(self.columns) or isinstance(self.cv or self.se, Source)

    @classmethod
    def from_short_form(cls, given: Any) -> Any:
        if not isinstance(given, str):
            return given
        return {{"json": "results", "yaml": "parameters", "yml": "parameters"}.get(given.split(".")[-1], "data"): given}


class IndicesKeys(Section):
    indices: Annotated[tuple[IndexSource, ...], BeforeValidator(as_tuple)] = ()
    """The finished indices to compare, for `template: indices`."""
    combine: Literal["hierarchical", "none"] = "hierarchical"
    """Whether to combine them into one index, by Conn's model."""
    sweep: Text | None = None
    """In place of `indices`, a folder that `cpue sweep` wrote. Its runs are compared, and never combined."""


_OF_SETS = ("sampling_unit", "confidential", "min_vessels", "map_cell")
INDICES_KEYS = (
    *("species", "scientific_name", "size_class", "exports", "spellings", "base_dir"),
    *IndicesKeys.model_fields,
    *ReadingKeys.model_fields,
    *(key for key in PaperKeys.model_fields if key not in _OF_SETS),
)
"""All the keys that such a paper takes."""


class IndicesSettings(IndicesKeys, Settings):
    """The readers and the wording take it for any paper's settings. The keys that describe sets stay empty."""

    template: Text = "indices"
    species: Text = ""
    survey: Text = ""
    data: Sources = Field(default=())
    catch: Expression = ""

    def as_values(self, given_only: bool = False) -> dict[str, Any]:
        values = self.model_dump(mode="json", by_alias=True, exclude_unset=given_only, exclude={"base_dir"})
        return {key: value for key, value in values.items() if key in INDICES_KEYS and value != ""}


def describes_indices(values: Any) -> bool:
    return values.get("template") == "indices" or any(values.get(key) is not None for key in ("indices", "sweep"))

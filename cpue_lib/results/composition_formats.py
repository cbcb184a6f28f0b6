"""Write the compositions in the input formats of Stock Synthesis and BAM, and as one long table."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cpue_lib.results.compositions import MEASURES, Shown, compositions_of
from cpue_lib.results.formats import ExportedSeries, as_file
from cpue_lib.results.spreadsheet import to_csv
from cpue_lib.review.compositions import Composition
from cpue_lib.series.timeline import seasons_of, whole_years
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording import naming
from cpue_lib.wording.text import listing


@dataclass(frozen=True, repr=False, eq=False)
class _Block:
    series: ExportedSeries
    analysis: Analysis
    shown: Shown
    made: Composition


def composition_files(
    analyses: Sequence[tuple[ExportedSeries, Analysis]], heading: str
) -> tuple[dict[str, bytes], list[str]]:
    """Return the files, and a line on each for README.txt."""
    files, listed, tables = {}, [], []
    for kind, measure in MEASURES.items():
        asked = [(series, one, shown) for series, one in analyses if (shown := compositions_of(one).get(kind))]
        if not (blocks := [_Block(*each, each[2].composition) for each in asked if each[2].composition]):
            continue
        comments = [f"# {line}" for line in (heading, *(line for block in blocks for line in _about(block, measure)))]
        files[f"exports/stock_synthesis_{kind}.dat"] = as_file([*comments, *_stock_synthesis(blocks, measure)])
        files[f"exports/bam_{kind}.dat"] = as_file([*comments, *(line for block in blocks for line in _bam(block))])
        listed.append(f"stock_synthesis_{kind}.dat  the bins and the observations of the {measure} compositions")
        listed.append(f"bam_{kind}.dat  number of years, years, sets, fish, and a row of proportions for each year")
        tables += [table for block in blocks for table in _long(block, kind)]
    if tables:
        files["exports/compositions.csv"] = to_csv(pd.concat(tables))
        listed.append("compositions.csv     every proportion, with a row for each year, sex and bin")
    return files, listed


def _numbers(values: Iterable[float]) -> str:
    return " ".join(f"{value:.8g}" for value in values)


def _about(block: _Block, measure: str) -> list[str]:
    settings, timeline = block.analysis.settings, replace(block.analysis.timeline, spelling=None)
    assert settings.lengths
    what = "age in years" if measure == "age" else settings.lengths.label
    what += f" in {settings.lengths.units}" if settings.lengths.units and measure == "length" else ""
    how = [("raised to the catch", settings.lengths.raise_to), ("weighted by effort", settings.effort)]
    how.append(("weighted by stratum", settings.strata.variable if settings.strata else None))
    lines = [
        f"{settings.species} in {naming.the(settings.survey)}, by {what}; "
        f"{listing(words for words, given in how if given) or 'unweighted'}. They come from the samples, with no model."
    ]
    if settings.size_condition:
        lines.append("These are of all sizes, though the index is of one class. Fit them to one fleet only.")
    if block.shown.withheld:
        lines.append(f"left out {listing(timeline.runs(block.shown.withheld))} (too few vessels)")
    return list(map(block.series.line, lines))


def _stock_synthesis(blocks: list[_Block], measure: str) -> list[str]:
    """A model has one set of bins, so analyses with other bins get a section of their own."""
    sections: dict[tuple[tuple[float, ...], int], list[_Block]] = {}
    for block in (block for block in blocks if not block.series.clashes):
        sections.setdefault((tuple(block.made.all.columns), block.analysis.settings.exports.sexes), []).append(block)
    lines, ageing = [], " ageing_error Lbin_lo Lbin_hi" if measure == "age" else ""
    for (edges, sexes), members in sections.items():
        rows = [row for block in members for row in _rows(block, sexes, "1 -1 -1 " if ageing else "")]
        lines += [
            f"{len(edges)} #_number of {measure} bins, and then their lower edges",
            _numbers(edges),
            *(["# In the data file, the ageing errors and each fleet's options come here."] if ageing else []),
            "# For a model of two sexes. Sex 3 has the females and then the males, without unsexed fish. Sex 0 has all "
            "fish, and then zeros."
            if sexes == 2
            else "# For a model of one sex.",
            f"#_year month fleet sex partition{ageing} input_n proportions",
            *rows,
            "-9999" + " 0" * (len(rows[0].split()) - 1),
        ]
    return lines


def _rows(block: _Block, sexes: int, ageing: str) -> list[str]:
    made, rows = block.made, []
    for year, every in made.all.iterrows():
        sex, shares = 0, [every, 0 * every][:sexes]
        if sexes == 2 and year in made.female.index:
            sex, shares = 3, [made.female.loc[year], made.male.loc[year]]
        size = made.yearly["input_n"][year]
        rows.append(f"{block.series.when(year)} {sex} 0 {ageing}{size} {_numbers(np.concatenate(shares))}")
    return rows


def _bam(block: _Block) -> list[str]:
    """With steps, a year is the mean over them, if it has all."""
    made, name = block.made, block.series.called
    years = whole_years(made.all.index)
    whole = made.all.groupby(years).size() == len(set(seasons_of(made.all.index)))
    shares, sizes = made.all.groupby(years).mean()[whole], made.yearly.groupby(years).sum()[whole]
    if shares.empty:
        return [f"# {name}: NOT WRITTEN, because no year has a sample in all its steps."]
    return [
        f"# {name}: lower edges of the bins: {_numbers(shares.columns)}",
        f"# {name}: number of years, years, sets, fish, and the proportions of all fish",
        str(len(shares)),
        *map(_numbers, (shares.index, sizes["n_sets"], sizes["n_fish"], *shares.to_numpy())),
    ]


def _long(block: _Block, kind: str) -> list[pd.DataFrame]:
    tables = []
    for sex in ("all", "female", "male"):
        if len(shares := getattr(block.made, sex)):
            table = shares.rename_axis(columns="bin").stack().rename("proportion").reset_index()
            table = table.assign(analysis=block.series.name, composition=kind, sex=sex)
            tables.append(
                block.analysis.timeline.split(table[["analysis", "composition", "year", "sex", "bin", "proportion"]])
            )
    return tables

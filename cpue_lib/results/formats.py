"""Write named series in the input formats of Stock Synthesis, JABBA and BAM. Every kind of paper shares these."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue_lib.results.spreadsheet import to_csv

_BAM_GAPS = "bam_by_year.dat"
_FILES = [
    "stock_synthesis.dat  the observations of the data file's index section; se = sqrt(ln(1 + CV^2))",
    "jabba_cpue.csv       a row for every year; pad it with blank rows to the years of your catch file",
    "jabba_se.csv         the same shape, with se on the log scale",
    "bam.dat              first year, last year, index values and arithmetic CVs, of each series without gaps",
]


@dataclass(frozen=True, repr=False, eq=False)
class ExportedSeries:
    """`table` has the columns `index` and `cv`, and a row for each year with an index above zero, in order.

    `clashes` says that another series has the same fleet, year and month, which would stop Stock Synthesis.
    """

    name: str
    table: pd.DataFrame
    fleet: int
    month: float
    clashes: bool = False

    @property
    def with_se(self) -> pd.DataFrame:
        """The table, with the standard error of the log of the index."""
        return self.table.assign(se=np.sqrt(np.log1p(self.table["cv"] ** 2)))

    @property
    def has_gaps(self) -> bool:
        return bool(len(self.table) <= self.table.index[-1] - self.table.index[0])


def format_files(
    series: Sequence[ExportedSeries], years: Collection[int], heading: str, gaps: list[str], remarks: list[str]
) -> dict[str, bytes]:
    """Return the files of exports/. JABBA's have a row for each year from the first to the last of `years`.

    `heading` and `gaps`, which say what years were left out, open each file. `remarks` are for README.txt alone.
    """
    comments = [f"# {line}" for line in (heading, *gaps)]
    texts = {
        "stock_synthesis.dat": [*comments, *_stock_synthesis(series)],
        "bam.dat": [*comments, *(line for one in series for line in _bam(one))],
        "README.txt": [heading, "", *(gaps or ["No year is left out."]), "", *remarks, *[""][: len(remarks)], *_FILES],
    }
    if gappy := [one for one in series if one.has_gaps]:
        texts[_BAM_GAPS] = [*comments, *(line for one in gappy for line in _bam_by_year(one))]
        texts["README.txt"].append(f"{_BAM_GAPS}      series with gaps: number of years, years, index values and CVs")
    files = {name: "".join(f"{_ascii(line)}\n" for line in lines).encode() for name, lines in texts.items()}
    files |= {f"jabba_{name}.csv": _jabba(series, years, column) for name, column in (("cpue", "index"), ("se", "se"))}
    return {f"exports/{name}": content for name, content in files.items()}


def _ascii(text: str) -> str:
    """Keep users' text on one line, in characters that old readers cannot trip over."""
    return re.sub(r"[^ -~]+", " ", text.replace("–", "-").replace("−", "-"))


def _stock_synthesis(series: Sequence[ExportedSeries]) -> list[str]:
    lines = [f"# {one.name}: fleet {one.fleet}" for one in series if len(series) > 1]
    lines += [
        f"# {one.name}: NOT WRITTEN, because another analysis has its fleet, year and month."
        for one in series
        if one.clashes
    ]
    rows = [
        f"{year} {one.month:.8g} {one.fleet} {row['index']:.8g} {row['se']:.8g}"
        for one in series
        if not one.clashes
        for year, row in one.with_se.iterrows()
    ]
    return [*lines, "#_year month fleet index se", *rows, "-9999 0 0 0 0"] if rows else lines


def _bam(series: ExportedSeries) -> list[str]:
    """BAM skips comments and reads on until it has a value for every year, so it would take CVs for the index."""
    if series.has_gaps:
        return [f"# {series.name}: NOT WRITTEN HERE, because its years are not consecutive. See {_BAM_GAPS}."]
    years = series.table.index
    return [f"# {series.name}: first year, last year, index, CV", str(years[0]), str(years[-1]), *_bam_values(series)]


def _bam_by_year(series: ExportedSeries) -> list[str]:
    return [
        f"# {series.name}: number of years, years, index, CV",
        "# Only for a template that reads a count and a vector of years, in place of a first and last year.",
        str(len(series.table)),
        " ".join(map(str, series.table.index)),
        *_bam_values(series),
    ]


def _bam_values(series: ExportedSeries) -> list[str]:
    return [" ".join(f"{x:.8g}" for x in series.table[key]) for key in ("index", "cv")]


def _jabba(series: Sequence[ExportedSeries], years: Collection[int], column: str) -> bytes:
    frame = pd.DataFrame({one.name: one.with_se[column] for one in series}).reindex(range(min(years), max(years) + 1))
    return to_csv(frame.rename_axis("Year").reset_index(allow_duplicates=True))

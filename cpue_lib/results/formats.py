"""Write named series in the input formats of Stock Synthesis, JABBA and BAM. Every kind of paper shares these."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue_lib.results.spreadsheet import to_csv

_PLAIN = str.maketrans("–−’“”×²", '--\'""x2')
_BAM_GAPS = "bam_by_year.dat"
_UNITS = "stock_synthesis_units.dat"
_FILES = [
    "stock_synthesis.dat  the observations of the data file's index section; se = sqrt(ln(1 + CV^2))",
    "jabba_cpue.csv       a row for every year; for each other year of your catch file, add a row with the year alone",
    "jabba_se.csv         the same shape, with se on the log scale",
    "bam.dat              first year, last year, index values and arithmetic CVs, of each series without gaps",
]


@dataclass(frozen=True, repr=False, eq=False)
class ExportedSeries:
    """`table` has the columns `index` and `cv`, and a row for each year with an index above zero, in order.

    `clashes` says that another series has the same fleet, year and month, which would stop Stock Synthesis.
    Comments call it by its `title`, and say what it is `about`. An index by step has those rows in `steps`, for Stock
    Synthesis, and its yearly means in `table`.
    """

    name: str
    table: pd.DataFrame
    fleet: int
    month: float
    clashes: bool = False
    title: str = ""
    about: str = ""
    is_biomass: bool | None = None
    steps: pd.DataFrame | None = None

    @property
    def called(self) -> str:
        return self.title or self.name

    def line(self, text: str) -> str:
        return text if text.startswith(self.called) else f"{self.called}: {text}"

    def when(self, period: float) -> str:
        """Return the year, month and fleet of a Stock Synthesis row. A step is at its middle."""
        month = self.month // 1000 * 1000 + 1 + 12 * (period % 1) if period % 1 else self.month
        return f"{int(period)} {month:.7g} {self.fleet}"

    @property
    def has_gaps(self) -> bool:
        return bool(len(self.table) and len(self.table) <= np.ptp(self.table.index))


def _with_se(table: pd.DataFrame) -> pd.DataFrame:
    """Add the standard error of the log of the index."""
    return table.assign(se=np.sqrt(np.log1p(table["cv"] ** 2)))


def format_files(
    series: Sequence[ExportedSeries],
    years: Collection[int],
    heading: str,
    gaps: list[str],
    remarks: list[str],
    further: Sequence[str] = (),
) -> dict[str, bytes]:
    """Return the files of exports/. JABBA's have a row for each year from the first to the last of `years`.

    `heading` and `gaps`, which say what years were left out, open each file. `remarks`, and the lines on `further`
    files, are for README.txt alone.
    """
    about = [one.line(one.about) for one in series if one.about]
    comments = [f"# {line}" for line in (heading, *about, *gaps)]
    texts = {
        "stock_synthesis.dat": [*comments, *_stock_synthesis(series)],
        "bam.dat": [*comments, *(line for one in series for line in _bam(one))],
        "README.txt": [heading, *about, "", *(gaps or ["No year is left out."]), "", *remarks, *[""][: len(remarks)]],
    }
    texts["README.txt"] += [*_FILES, *further]
    if units := _units(series):
        texts[_UNITS] = [*comments[: 1 + len(about)], *units]
        texts["README.txt"].append(f"{_UNITS}  each fleet's line of units and error type, which goes above those")
    if gappy := [one for one in series if one.has_gaps]:
        texts[_BAM_GAPS] = [*comments, *(line for one in gappy for line in _bam_by_year(one))]
        texts["README.txt"].append(f"{_BAM_GAPS}      series with gaps: number of years, years, index values and CVs")
    files = {name: as_file(lines) for name, lines in texts.items()}
    files |= {f"jabba_{name}.csv": _jabba(series, years, column) for name, column in (("cpue", "index"), ("se", "se"))}
    return {f"exports/{name}": content for name, content in files.items()}


def as_file(lines: Sequence[str]) -> bytes:
    return "".join(f"{_ascii(line)}\n" for line in lines).encode()


def _units(series: Sequence[ExportedSeries]) -> list[str]:
    """The data file has such a line for every fleet of the model, so these cannot be pasted with the observations."""
    known = {one.fleet: one for one in series if one.is_biomass is not None and not one.clashes}
    lines = [f"{fleet} {int(bool(one.is_biomass))} 0 0 # {one.called}" for fleet, one in known.items()]
    key = "# Units: 0 is numbers and 1 is biomass. An error type of 0 is lognormal."
    return [key, "#_fleet units error_type sd_report", *lines] if lines else []


def _ascii(text: str) -> str:
    """Keep users' text on one line, in characters that old readers cannot trip over."""
    return re.sub(r"[^ -~]+", " ", text.translate(_PLAIN))


def _stock_synthesis(series: Sequence[ExportedSeries]) -> list[str]:
    lines = [f"# {one.called}: fleet {one.fleet}" for one in series if len(series) > 1]
    lines += [
        f"# {one.called}: NOT WRITTEN, because another analysis has its fleet, year and month."
        for one in series
        if one.clashes
    ]
    rows = [
        f"{one.when(year)} {row['index']:.8g} {row['se']:.8g}"
        for one in series
        if not one.clashes
        for year, row in _with_se(one.table if one.steps is None else one.steps).iterrows()
    ]
    lines += [f"# {line.lstrip('#_ ')}" for line in _units(series)]
    return [*lines, "#_year month fleet index se", *rows, "-9999 0 0 0 0"] if rows else lines


def _bam(series: ExportedSeries) -> list[str]:
    """BAM skips comments and reads on until it has a value for every year, so it would take CVs for the index."""
    if series.table.empty:
        return [f"# {series.called}: NOT WRITTEN, because no year has an index in all its steps."]
    if series.has_gaps:
        return [f"# {series.called}: NOT WRITTEN HERE, because its years are not consecutive. See {_BAM_GAPS}."]
    years = series.table.index
    return [f"# {series.called}: first year, last year, index, CV", str(years[0]), str(years[-1]), *_bam_values(series)]


def _bam_by_year(series: ExportedSeries) -> list[str]:
    return [
        f"# {series.called}: number of years, years, index, CV",
        "# Only for a template that reads a count and a vector of years, in place of a first and last year.",
        str(len(series.table)),
        " ".join(map(str, series.table.index)),
        *_bam_values(series),
    ]


def _bam_values(series: ExportedSeries) -> list[str]:
    return [" ".join(f"{x:.8g}" for x in series.table[key]) for key in ("index", "cv")]


def _jabba(series: Sequence[ExportedSeries], years: Collection[int], column: str) -> bytes:
    frame = pd.DataFrame({one.name: _with_se(one.table)[column] for one in series}).reindex(
        range(min(years), max(years) + 1)
    )
    return to_csv(frame.rename_axis("Year").reset_index(allow_duplicates=True))

"""Read other people's indices from a long table, or from a wide one with a second file of errors."""

from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from cpue_lib.data.expressions.evaluate import evaluate
from cpue_lib.data.indices.given import GivenSeries
from cpue_lib.data.inputs import Inputs
from cpue_lib.data.ledger import Sieve
from cpue_lib.data.measures import years_of
from cpue_lib.data.table import Table
from cpue_lib.data.values import as_labels, as_numbers, is_numeric
from cpue_lib.errors import DataError, about, some
from cpue_lib.settings.indices_keys import IndexSource
from cpue_lib.settings.table_keys import Source
from cpue_lib.wording.text import count


def read_table(spec: IndexSource, key: str, inputs: Inputs) -> list[GivenSeries]:
    """`key` is the entry's place in the parameter file, for messages."""
    assert spec.data
    table = _kept(spec.data, f"{key}.data", inputs)
    rows = _wide(spec, key, table, inputs) if spec.is_wide else _long(spec, key, table, inputs)
    if spec.se and spec.se_scale == "index":
        rows["cv"] /= rows["index"].where(rows["index"] > 0)
        inputs.notes.state(f"The standard errors for {_file_of(spec)} were divided by the index to give CVs.")
    elif spec.se:
        # A log standard error above 10 is refused later, and must not overflow before that.
        rows["cv"] = np.sqrt(np.expm1(rows["cv"].clip(upper=10) ** 2))
        inputs.notes.state(
            f"The standard errors for {_file_of(spec)} were taken to be on the log scale, and turned into CVs."
        )
    return [
        GivenSeries(
            str(name),
            own.dropna(subset=["index", "cv"], how="all").set_index("year").sort_index()[["index", "cv"]],
            _file_of(spec),
            "; ".join(own["units"].dropna().unique()),
        )
        for name, own in rows.groupby("series", sort=False)
    ]


def _file_of(spec: IndexSource) -> str:
    names = (PurePosixPath(source.path.replace("\\", "/")).name for source in spec.data or ())
    return " and ".join(dict.fromkeys(names))


def _kept(sources: tuple[Source, ...], key: str, inputs: Inputs) -> Table:
    sieve = Sieve(inputs.table(sources, key))
    sieve.keep_sources(sources, key)
    for entry in sieve.ledger().entries:
        if len(entry.sets):
            inputs.notes.state(
                f"Left out of {entry.sets['file'].iloc[0]}: {count(len(entry.sets), 'row')} ({entry.reason})."
            )
    return sieve.table


def _year_column(spec: IndexSource, table: Table) -> str:
    return spec.year or ("yr" if table.find("yr") and not table.find("year") else "year")


def _years(spec: IndexSource, key: str, table: Table, filled: np.ndarray, inputs: Inputs) -> np.ndarray:
    """Return the year of each row. Only a row with nothing `filled` in may lack one, and is then NaN."""
    column = _year_column(spec, table)
    with about(f"{key}.year"):
        years = years_of(column, table, inputs.settings.simulated)
        if (lacking := np.isnan(years) & filled).any():
            raise DataError(f"the year is blank in {table.name_rows(lacking)}. Fill it in, or delete the row.")
    if not is_numeric(evaluate(column, table)):
        inputs.notes.state(f"Each fishing year of {_file_of(spec)} is given the number of the year in which it starts.")
    return years


def _amounts(source: str, table: Table, what: str, key: str) -> np.ndarray:
    with about(key):
        value = evaluate(source, table)
        try:
            numbers = as_numbers(value)
        except DataError as error:
            if "%'" in error.message:
                error.message += " Write a percentage as a fraction, such as 0.25 for 25%."
            raise
        if (negative := numbers < 0).any():
            raise DataError(
                f"{table.fault(value, int(negative.argmax()))} is below zero, which {what} cannot be. Correct it, or "
                "list it under `missing_values` if it means that there is none."
            )
    return numbers


def _refuse_repeats(rows: pd.DataFrame, table: Table, key: str, advice: str) -> None:
    repeated = rows.duplicated(["series", "year"], keep=False) & rows["year"].notna()
    if repeated.any():
        name, year = rows.loc[repeated.idxmax(), ["series", "year"]]
        where = table.name_rows(((rows["series"] == name) & (rows["year"] == year)).to_numpy())
        raise DataError(f"{year:.0f} is given twice{f' for {name!r}' if name else ''}, in {where}. {advice}", key)


def _long(spec: IndexSource, key: str, table: Table, inputs: Inputs) -> pd.DataFrame:
    errors = spec.se or spec.cv or ("cv" if table.find("cv") else None)
    try:
        index = _amounts(spec.index or "index", table, "an index", f"{key}.index")
    except DataError as error:
        if not spec.index and not table.find("index"):
            error.message += " Name it under `index`, or if each series has a column, list those under `columns`."
        raise
    rows = pd.DataFrame({"index": index, "cv": np.nan, "series": "", "units": spec.units})
    if isinstance(errors, str):
        rows["cv"] = _amounts(errors, table, "an error", f"{key}.{'se' if spec.se else 'cv'}")
    filled = ~np.isnan(index)
    rows["year"] = _years(spec, key, table, filled, inputs)
    if spec.units and table.find(spec.units):
        rows["units"] = np.asarray(as_labels(table.get(spec.units)), dtype=object)
    if names := spec.series or table.find("series"):
        with about(f"{key}.series"):
            rows["series"] = np.asarray(as_labels(evaluate(names, table)), dtype=object)
            if (nameless := rows["series"].isna().to_numpy() & filled).any():
                raise DataError(f"the series has no name in {table.name_rows(nameless)}. Name it in every row.")
    advice = "Delete one row, or choose with `keep`." + ("" if names else " Or name the column of `series`.")
    _refuse_repeats(rows.assign(year=rows["year"].where(filled)), table, f"{key}.data", advice)
    rows = rows.dropna(subset=["year", "series"]).sort_values("index", key=pd.isna, kind="stable")
    return rows.drop_duplicates(["series", "year"]).sort_index().astype({"year": int})


def _by_year(spec: IndexSource, key: str, table: Table, names: list[str], what: str, inputs: Inputs) -> pd.DataFrame:
    """Return a wide table's numbers, with a row a year."""
    numbers = pd.DataFrame({name: _amounts(table.find(name) or name, table, what, key) for name in names})
    years = _years(spec, key.rpartition(".")[0], table, numbers.notna().any(axis=1).to_numpy(), inputs)
    _refuse_repeats(pd.DataFrame({"series": "", "year": years}), table, key, "Delete one row, or choose with `keep`.")
    return numbers[~np.isnan(years)].set_axis(years[~np.isnan(years)].astype(int))


def _wide(spec: IndexSource, key: str, table: Table, inputs: Inputs) -> pd.DataFrame:
    """The two files are matched by year and by the columns' names, never by position."""
    year, errors, errors_key = _year_column(spec, table), spec.se or spec.cv, f"{key}.{'se' if spec.se else 'cv'}"
    with about(f"{key}.year"):
        evaluate(year, table)
    names = list(spec.columns) or [name for name in table.columns if name != table.find(year)]
    values = _by_year(spec, key + ".data", table, names, "an index", inputs)
    if isinstance(errors, Source):
        other = _kept((errors,), errors_key, inputs)
        if absent := [name for name in names if not other.find(name)]:
            raise DataError(
                f"{other.name} has no column for {some(absent)}. Give the two files the same column names, or list "
                "the series to take under `columns`.",
                errors_key,
            )
        cvs = _by_year(spec, errors_key, other, names, "an error", inputs).reindex(values.index)
    else:
        cvs = _by_year(spec, errors_key, table, [errors], "an error", inputs) if errors else values[names[:1]] * np.nan
        cvs = pd.DataFrame(dict.fromkeys(names, cvs.iloc[:, 0]))
    # JABBA's file of errors is often filled in for years that have no index.
    columns = [pd.DataFrame({"series": name, "index": values[name], "cv": cvs[name]}) for name in names]
    rows = pd.concat(columns).rename_axis("year").reset_index().assign(units=spec.units)
    return rows.assign(cv=rows["cv"].where(rows["index"].notna()))

"""Rows of one or more files, with their own, joined and computed columns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from cpue_lib.data.column import Column
from cpue_lib.data.reading.cells import Sheet
from cpue_lib.data.reading.sheet import match
from cpue_lib.data.values import Value, take
from cpue_lib.errors import DataError, some, suggestion
from cpue_lib.settings.expression import fold_name
from cpue_lib.wording.text import count, plural_of


@dataclass(frozen=True, repr=False, eq=False)
class Table:
    """Columns are worked out on demand for the rows that remain, so a filter can remove a faulty row."""

    sheets: tuple[Sheet, ...]
    rows: np.ndarray
    columns: Mapping[str, Callable[["Table"], Value]]
    lists: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    @classmethod
    def of(cls, sheets: Sequence[Sheet], spellings: str | None) -> "Table":
        def column(name: str, table: Table) -> Column:
            in_sheets = [match(name, sheet.columns, sheet.name) for sheet in sheets]
            pieces = tuple(
                sheet.columns[spelling] if spelling else sheet
                for sheet, spelling in zip(sheets, in_sheets, strict=True)
            )
            return Column(name, pieces, table.rows, spellings)

        names: list[str] = []
        for sheet in sheets:
            known = set(map(fold_name, names))
            names += [name for name in sheet.columns if fold_name(name) not in known]
        rows = np.arange(sum(len(sheet.rows) for sheet in sheets))
        return cls(tuple(sheets), rows, {name: partial(column, name) for name in names})

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def name(self) -> str:
        return " and ".join(dict.fromkeys(f"'{sheet.name}'" for sheet in self.sheets))

    @property
    def private(self) -> bool:
        return self.sheets[0].private

    def find(self, name: str) -> str | None:
        return match(name, self.columns, self.name)

    def get(self, name: str) -> Value:
        spelling = self.find(name)
        if spelling is None:
            raise self.no_column(name)
        return self.columns[spelling](self)

    def no_column(self, name: str) -> DataError:
        hint = suggestion(name, self.columns, "columns")
        # If the header was missed, the "names" are data.
        if self.private and not hint.startswith("Did"):
            hint = "Check the names in its header."
        return DataError(f"there is no column '{name}' in {self.name}. {hint}")

    def where(self, keep: np.ndarray) -> "Table":
        return replace(self, rows=self.rows[keep])

    def whole(self) -> "Table":
        """The table with every row that was read."""
        return replace(self, rows=np.arange(sum(len(sheet.rows) for sheet in self.sheets)))

    def with_column(self, name: str, compute: Callable[["Table"], Value]) -> "Table":
        if self.find(name):
            raise DataError(f"{self.name} already has a column '{name}'. Choose another name, or `rename` that one.")
        return replace(self, columns={**self.columns, name: compute})

    def with_values(self, name: str, values: Value) -> "Table":
        """Add a column that is already known for these rows."""
        rows = pd.Index(self.rows)
        return self.with_column(name, lambda table: take(values, rows.get_indexer(table.rows)))

    def sheet_numbers(self) -> np.ndarray:
        return np.searchsorted(np.cumsum([len(sheet.rows) for sheet in self.sheets]), self.rows, side="right")

    def origins(self) -> pd.DataFrame:
        """The `file` and `row` of each row."""
        codes, names = pd.factorize(np.array([sheet.name for sheet in self.sheets], dtype=object))
        rows = np.concatenate([sheet.rows for sheet in self.sheets])[self.rows]
        return pd.DataFrame({"file": pd.Categorical.from_codes(codes[self.sheet_numbers()], names), "row": rows})

    def name_rows(self, chosen: np.ndarray) -> str:
        """'rows 4, 9 of sets.csv', for messages and notes."""
        groups = self.where(chosen).origins().groupby("file", observed=True)["row"]
        return "; ".join(f"row{'s' if len(rows) > 1 else ''} {some(rows)} of {file}" for file, rows in groups)

    def fault(self, values: Value, position: int) -> str:
        """Where a value is and, unless the data are confidential, what it is."""
        if isinstance(values, Column):
            return values.fault(position)
        file, row = self.where(np.array([position])).origins().iloc[0]
        shown = "the value" if self.private or not isinstance(values, np.ndarray) else f"the value {values[position]:g}"
        return f"'{file}', row {row}: {shown}"


def table_count(table: Table, number: float, noun: str = "row") -> str:
    """As `count`, but 'some rows' of confidential data, where a count may be that of one vessel's sets."""
    return f"some {plural_of(noun)}" if table.private else count(number, noun)

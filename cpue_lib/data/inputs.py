"""Open the files that the settings name, and record the SHA-256 of each."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from cpue_lib.data.notes import Notes
from cpue_lib.data.reading import typed
from cpue_lib.data.reading.sheet import MAX_BYTES, make_sheet, read_grid
from cpue_lib.data.table import Table
from cpue_lib.errors import DataError, about, suggestion
from cpue_lib.files import decode, locate, read_bytes
from cpue_lib.settings.data_keys import ReadingKeys, Source
from cpue_lib.settings.expression import fold_name
from cpue_lib.settings.schema import Settings


class Inputs:
    """The files of one analysis. `frames` stand in for files of the same name."""

    def __init__(self, settings: Settings, frames: Mapping[str, pd.DataFrame] | None = None) -> None:
        self.settings = settings
        self.frames = frames or {}
        self.notes = Notes()
        self.hashes: dict[str, str] = {}
        self._column_names: set[str] = set()
        self.lists = {}
        for name, path in settings.lists.items():
            with about(f"lists.{name}"):
                self.lists[name] = self._list(path)

    def text(self, path: str) -> str:
        return decode(self._bytes(path), path)

    def table(self, sources: Sequence[Source], key: str) -> Table:
        sheets = []
        for number, source in enumerate(sources, 1):
            common = {name: getattr(self.settings, name) for name in ReadingKeys.model_fields}
            source = source.model_copy(update={k: v for k, v in common.items() if getattr(source, k) is None})
            with about(source_key(key, number, sources)):
                grid, kind = self._grid(source)
                sheets.append(make_sheet(grid, kind, source, self.notes, self.settings.is_confidential))
                _check_named_columns(sources[number - 1], set(sheets[-1].columns))
            self._column_names |= set(sheets[-1].columns)
        return replace(Table.of(sheets, self.settings.spellings), lists=self.lists)

    def check_missing_values(self) -> None:
        """Call once every table is read: a top-level code may belong to any of them."""
        _check_named_columns(self.settings, self._column_names)

    def _grid(self, source: Source) -> tuple[pd.DataFrame, str]:
        if source.path not in self.frames:
            return read_grid(self._bytes(source.path), source)
        grid = typed.from_frame(self.frames[source.path])
        self.hashes[source.path] = hashlib.sha256(grid.to_csv(lineterminator="\n").encode()).hexdigest()
        return grid, "frame"

    def _bytes(self, path: str) -> bytes:
        content = read_bytes(locate(self.settings.folder, path), path, MAX_BYTES)
        self.hashes[path] = hashlib.sha256(content).hexdigest()
        return content

    def _list(self, path: str) -> tuple[str, ...]:
        values = tuple(filter(None, (line.strip().strip('"') for line in self.text(path).split("\n"))))
        if not values:
            raise DataError(f"'{path}' is empty. Write one value to a line.")
        return values


def source_key(key: str, number: int, sources: Sequence[Source]) -> str:
    return f"{key}.{number}" if len(sources) > 1 else key


def _check_named_columns(keys: ReadingKeys, columns: set[str]) -> None:
    for name in keys.missing_values or {}:
        if name != "*" and fold_name(name) not in set(map(fold_name, columns)):
            hint = suggestion(name, sorted(columns), "columns")
            raise DataError(f"there is no column '{name}'. {hint}", "missing_values")

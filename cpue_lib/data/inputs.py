"""Open the files that the settings name, and record the SHA-256 of each."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from pathlib import Path

import pandas as pd

from cpue_lib.data.notes import Notes
from cpue_lib.data.reading import typed
from cpue_lib.data.reading.archives import MAX_BYTES
from cpue_lib.data.reading.grid import Grid, read_grid
from cpue_lib.data.reading.sheet import make_sheet
from cpue_lib.data.reading.stacked import SeveralTablesError
from cpue_lib.data.table import Table
from cpue_lib.errors import DataError, about, suggestion
from cpue_lib.files import decode, locate, read_bytes
from cpue_lib.settings.expression import fold_name
from cpue_lib.settings.schema import Settings
from cpue_lib.settings.table_keys import ReadingKeys, Source

_GUESSABLE_BYTES = 2_000
_shared: list[dict[tuple[str, str | None], Grid]] = []
"""In a sweep's worker, the tables of this run and of the last, by their SHA-256 and sheet."""


def next_run() -> None:
    """Let the run that now starts use the last one's tables, where a file has the very same bytes."""
    _shared[:] = [{}, *_shared[:1]]


class Files:
    """The files of one paper. Its analyses share each table, read once. `frames` stand in for files of their name."""

    def __init__(self, frames: Mapping[str, pd.DataFrame] | None = None) -> None:
        self.frames = frames or {}
        self.hashes: dict[str, str] = {}
        self.short: set[str] = set()
        """The lists and small tables, whose content could be found from a checksum by trying."""
        self.vessels: dict[str, int] = {}
        """The anonymous number of each vessel, which is the same in all the files."""
        self._grids: dict[tuple[Path, str, str | None], Grid] = {}

    def lightened(self) -> "Files":
        """Return these files for later use, without any table so large that it is better read again."""
        other = copy(self)
        other.hashes = dict(self.hashes)
        other._grids = {key: grid for key, grid in self._grids.items() if len(grid.filled) * len(grid.columns) < 5e6}
        return other

    def content(self, folder: Path, path: str) -> bytes:
        content = read_bytes(locate(folder, path), path, MAX_BYTES)
        self.hashes[path] = hashlib.sha256(content).hexdigest()
        return content

    def grid(self, folder: Path, source: Source) -> Grid:
        key = (folder, source.path, source.sheet)
        if key not in self._grids:
            self._grids[key] = self._read(folder, source)
        return self._grids[key]

    def _read(self, folder: Path, source: Source) -> Grid:
        if source.path not in self.frames:
            content = self.content(folder, source.path)
            self.short |= {source.path} if len(content) < _GUESSABLE_BYTES else set()
            key = (self.hashes[source.path], source.sheet)
            grid = next((run[key] for run in _shared if key in run), None) or read_grid(content, source)
            if _shared:
                _shared[0][key] = grid
            return grid
        cells = typed.from_frame(self.frames[source.path])
        self.hashes[source.path] = hashlib.sha256(cells.to_csv(lineterminator="\n").encode()).hexdigest()
        return Grid.of(cells, "frame")


class Inputs:
    """The files of one analysis, read as its settings say."""

    def __init__(self, settings: Settings, files: Files | None = None) -> None:
        self.settings = settings
        self.files = files or Files()
        self.notes = Notes()
        self._column_names: set[str] = set()
        self.lists = {}
        for name, path in settings.lists.items():
            with about(f"lists.{name}"):
                self.lists[name] = self._list(path)
                self.files.short.add(path)

    def unnoted(self) -> "Inputs":
        """Return a copy of these inputs whose notes do not reach the paper."""
        other = copy(self)
        other.notes = Notes()
        return other

    def text(self, path: str) -> str:
        return decode(self.files.content(self.settings.folder, path), path)

    def table(self, sources: Sequence[Source], key: str, keep: str | None = None) -> Table:
        """`keep` is a condition that the caller will put to the rows. It may name one of a file's several tables."""
        sheets = []
        for number, source in enumerate(sources, 1):
            common = {name: getattr(self.settings, name) for name in ReadingKeys.model_fields}
            source = source.model_copy(update={k: v for k, v in common.items() if getattr(source, k) is None})
            with about(source_key(key, number, sources)):
                grid = self._grid(source, f"{source.keep} {keep}")
                sheets.append(make_sheet(grid, source, self.notes, self.settings.is_confidential))
                _check_named_columns(sources[number - 1], set(sheets[-1].columns))
            self._column_names |= set(sheets[-1].columns)
        return replace(Table.of(sheets, self.settings.spellings), lists=self.lists)

    def _grid(self, source: Source, conditions: str) -> Grid:
        try:
            return self.files.grid(self.settings.folder, source)
        except SeveralTablesError as error:
            named = [name for name in error.names if re.search(rf"""==\s*["']{re.escape(name)}["']""", conditions)]
            if len(named) != 1 or source.sheet:
                raise
            return self.files.grid(self.settings.folder, source.model_copy(update={"sheet": named[0]}))

    def sets(self) -> Table:
        return self.table(self.settings.data, "data", " ".join(rule.keep for rule in self.settings.filters))

    def check_missing_values(self) -> None:
        """Call once every table is read: a top-level code may belong to any of them."""
        _check_named_columns(self.settings, self._column_names)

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

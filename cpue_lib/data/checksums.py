"""A checksum of each year's sets, by which a later paper can tell which years' data have changed.

Stored results hold these values, so the arithmetic must stay as it is.
"""

import zlib

import numpy as np
import pandas as pd

from cpue_lib.data.expressions.evaluate import evaluate
from cpue_lib.data.table import Table
from cpue_lib.data.values import Value, as_labels, as_numbers, is_numeric
from cpue_lib.settings.schema import Settings


def checksums_of(settings: Settings, sets: pd.DataFrame, table: Table) -> dict[str, dict[str, str]]:
    sources = {source for name, spec in settings.variables.items() for source in spec.sources(name)}
    return yearly_checksums(sets, {source: evaluate(source, table) for source in sorted(sources)})


def yearly_checksums(sets: pd.DataFrame, sources: dict[str, Value]) -> dict[str, dict[str, str]]:
    """For `catch` (with effort) and for each source of a variable: the checksum by year, whatever the row order."""
    base = mix(mix(bits(sets["catch"].to_numpy())) ^ bits(sets["effort"].to_numpy()))
    rows = {"catch": base} | {f"from {source}": mix(base ^ bits(value)) for source, value in sources.items()}
    codes, years = pd.factorize(sets["year"], sort=True)
    checksums = {}
    for name, values in rows.items():
        sums = np.zeros(len(years), dtype="uint64")
        np.add.at(sums, codes, values)
        # Sixteen bits show a change, and are too few to be searched for a confidential value.
        checksums[name] = {
            str(year): f"{total >> 48:04x}" for year, total in zip(years, mix(sums).tolist(), strict=True)
        }
    return checksums


def bits(value: Value) -> np.ndarray:
    if is_numeric(value):
        # Single precision forgives the last digit, which differs between programs.
        with np.errstate(over="ignore"):
            return np.nan_to_num(as_numbers(value) + 0.0, nan=-1e38).astype("float32").view("uint32").astype("uint64")
    labels = as_labels(value)
    return np.array([*(zlib.crc32(text.encode()) for text in labels.categories), 0], dtype="uint64")[labels.codes]


def mix(x: np.ndarray) -> np.ndarray:
    """The finalizer of SplitMix64."""
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))

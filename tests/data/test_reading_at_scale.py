"""A long file is read in chunks, which must not show."""

import numpy as np
import pytest

from cpue_lib.data.reading import delimited


@pytest.fixture(autouse=True)
def short_chunks(monkeypatch):
    monkeypatch.setattr(delimited, "_CELLS_AT_ONCE", 0)
    monkeypatch.setattr(delimited, "_ROWS_AT_ONCE", 100)


def cells_of(rows):
    columns, _, widths = delimited.split("".join(",".join(row) + "\n" for row in rows), "sets.csv")
    assert all(len(set(texts)) == len(texts) for texts, _ in columns)
    return np.column_stack([texts[codes] for texts, codes in columns]).tolist(), widths


def test_every_cell_is_read_whole_whichever_chunk_it_is_in():
    rows = [["set", "place", "remark"], *([str(n), f"Baie de l'Île {n % 7}", ""] for n in range(450))]
    rows[420][2] = "a remark far longer than any in the first rows"
    assert cells_of(rows) == (rows, None)


@pytest.mark.parametrize("place", [299, 300, 301])
def test_a_long_row_is_seen_at_the_start_of_a_chunk(place):
    rows = [["set", "catch"], *([str(n), "1"] for n in range(450))]
    rows[place].append("9")
    cells, widths = cells_of(rows)
    assert (cells[place], widths[place]) == (rows[place], 3)

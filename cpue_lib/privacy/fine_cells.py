"""Merge the cells of a fine table, such as a map, that every leak treats alike. The search for leaks is then small.

A leak is a weight for each fine cell, plus a combination y of the other totals. It is zero outside a few vessels, and
so on one of any `least` separate blocks of vessels. There y is constant within each fine cell, which few y are. If all
of those are constant over a cell of enough vessels, the leak is zero on it, and the cell's weight is just -y. So such
cells that agree in y have one weight in any leak, and no leak is lost by taking them as one.
"""

from typing import Any

import numpy as np
import pandas as pd

MANY_CELLS = 300
TINY = 1e-7


def totals_of(labels: np.ndarray) -> tuple[Any, np.ndarray]:
    """Return the sparse 0/1 matrix of sets by the cells of all tables, and the column at which each table starts."""
    from scipy import sparse

    starts = np.cumsum([0, *(labels.max(axis=0) + 1)])
    rows, columns = np.nonzero(labels >= 0)
    places = labels[rows, columns] + starts[columns]
    return sparse.csr_array((np.ones(len(rows)), (rows, places)), shape=(len(labels), starts[-1])), starts


def merged(labels: np.ndarray, vessels: np.ndarray, least: int) -> np.ndarray:
    """Return the tables, which are the columns of `labels`, with such cells merged and all numbered anew."""
    labels = _renumbered(labels)
    if labels.max() < MANY_CELLS:
        return labels
    fine = labels[:, labels.max(axis=0).argmax()]
    is_twin = np.column_stack([_same_cell(table, fine) for table in labels.T])
    others = totals_of(_renumbered(np.where(is_twin, -1, labels)))[0]
    cells = pd.DataFrame(np.column_stack([_possible(others, fine, vessels, least), is_twin])[fine >= 0])
    cells = cells.groupby(fine[fine >= 0])
    n_vessels = pd.Series(vessels).where(vessels >= 0)[fine >= 0].groupby(fine[fine >= 0]).nunique()
    is_settled = ((cells.max() - cells.min()).max(axis=1) < TINY) & (n_vessels >= least)
    alike = cells.first().round(7)[is_settled].loc[cells.size()[is_settled].sort_values(kind="stable").index]
    # The smallest of a kind stays apart, so that it alone is hidden if one must be.
    alike = alike[alike.duplicated()]
    kind = np.full(fine.max() + 2, -1)
    kind[alike.index] = alike.groupby(list(alike.columns)).ngroup()
    return _renumbered(np.where(is_twin & (kind[fine] >= 0)[:, None], labels.max() + 1 + kind[fine][:, None], labels))


def _renumbered(labels: np.ndarray) -> np.ndarray:
    """Close the gaps in the numbers of each table's cells."""
    return np.column_stack(
        [np.append(np.cumsum(np.bincount(table[table >= 0]) > 0) - 1, -1)[table] for table in labels.T]
    )


def _same_cell(table: np.ndarray, fine: np.ndarray) -> np.ndarray:
    """Return the sets whose cell holds the very same sets in both tables."""
    pairs = pd.factorize((table + 1) * (fine.max() + 2) + fine + 1)[0]
    ours, theirs, shared = (np.bincount(cells + 1)[cells + 1] for cells in (table, fine, pairs))
    return (table >= 0) & (fine >= 0) & (ours == shared) & (theirs == shared)


def _possible(others: Any, fine: np.ndarray, vessels: np.ndarray, least: int) -> np.ndarray:
    """Return each set's value in three random mixtures of every y that a leak could have."""
    rng, mixtures = np.random.default_rng(0), np.zeros((others.shape[1], 3))
    cells = totals_of(fine[:, None])[0]
    for block in range(least):
        inside = (vessels >= 0) & (vessels % least == block)
        sums, sizes = cells[inside].T @ others[inside], cells[inside].sum(axis=0).clip(1)
        scatter = others[inside].T @ others[inside] - sums.T @ sums.multiply(1 / sizes[:, None])
        values, vectors = np.linalg.eigh(scatter.toarray())
        mixtures += vectors[:, values < TINY] @ rng.normal(size=((values < TINY).sum(), 3))
    return others @ mixtures

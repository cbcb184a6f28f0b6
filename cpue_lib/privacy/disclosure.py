"""Which totals can be published beside those that already are, so that no sum or difference is that of few vessels.

A total is a 0/1 vector over the sets. A leak is a combination of them that is zero outside the sets of a few vessels.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from cpue_lib.privacy.fine_cells import TINY, merged, totals_of

_MANY_PAIRS, _MANY_GROUPS, _FEW_GROUPS = 50_000, 2_000, 20
"""So many are tried one by one. The order of the trials decides which of several cells is hidden."""


def cells_to_hide(known: Sequence[np.ndarray], table: np.ndarray, vessels: np.ndarray, least: int) -> np.ndarray:
    """The table, with -1 for the cells that must go. What the `known` tables give away by themselves is let be.

    A table gives each set the number of its cell, or -1 for none. `vessels` are numbers too, with -1 for no vessel.
    """
    tables = merged(np.column_stack([*known, table]), vessels, least)
    cells = tables[:, -1]
    # Sets that are alike in all of this count as one.
    alike = pd.DataFrame(np.column_stack([tables, vessels])).drop_duplicates().to_numpy()
    labels, owners = alike[:, :-1], alike[:, -1]
    totals, starts = totals_of(labels)
    gram, first = (totals.T @ totals).toarray(), starts[-2]
    sizes = np.bincount(cells[cells >= 0], minlength=starts[-1] - first)
    shown, before = np.append(np.ones(first, dtype=bool), sizes > 0), _basis(gram, np.arange(len(gram)) < first)[0]
    # A combination is the same for all the sets that share their cells, so it must be zero if many vessels do.
    crowd = pd.Series(owners >= 0).groupby(list(labels.T)).transform("sum").to_numpy() >= least
    crowded, totals, owners = (totals[crowd].T @ totals[crowd]).toarray(), totals[~crowd], owners[~crowd]

    spanning, idle = _basis(gram, shown)
    values, vectors = np.linalg.eigh(spanning.T @ crowded @ spanning)
    basis, old = spanning @ vectors[:, values < TINY], before.T @ gram
    if not basis.size:
        return table
    rows_of = dict(pd.Series(owners).groupby(owners).indices)
    nobody = rows_of.pop(-1, np.zeros(0, dtype=int))
    members = list(rows_of.values())
    # The most of any combination that lies on each vessel. A group's must sum to 1, which spares nearly all groups.
    most = np.array([_most(totals[of_vessels] @ basis) for of_vessels in (nobody, *members)])
    # What is already known of one vessel would make a suspect of every group with it, and can be set aside.
    for place in np.flatnonzero(most > 1 - TINY):
        of_vessels = totals[(nobody, *members)[place]]
        while (told := _leaks(of_vessels @ basis, old @ basis, new=False)).size:
            basis = _across(basis, told[:, 0])
        most[place] = _most(of_vessels @ basis)
    overlap = old @ basis
    # Hiding a cell opens no new leak, so a group that is safe stays so.
    limit = _MANY_PAIRS if least <= 3 else _MANY_GROUPS
    for group in _Suspects(totals, members, nobody, old, least - 1).within(basis, most, limit):
        of_vessels = totals[np.concatenate([nobody, *(members[place] for place in group)])]
        while (leaks := _leaks(of_vessels @ basis, overlap)).size:
            # Of the cells that matter most to the leaks, the smallest goes.
            weights = np.linalg.norm(basis[first:] @ leaks, axis=1).round(9) * shown[first:]
            cell = first + int(np.where(weights >= 0.6 * weights.max(), sizes, np.inf).argmin())
            shown[cell], (basis, idle) = False, _without(basis, idle, cell)
            overlap = old @ basis
    return np.where(np.append(shown[first:], False)[cells], table, -1)


class _Suspects:
    """Finds the groups of `size` vessels on which a new leak could lie. `members` has the rows of each vessel."""

    def __init__(self, totals: Any, members: list[np.ndarray], nobody: np.ndarray, old: np.ndarray, size: int) -> None:
        self._totals, self._old, self._size, self._seen = totals, old, size, set[bytes]()
        self._rows = [nobody, *members]

    def within(self, basis: np.ndarray, most: np.ndarray, limit: int) -> Iterator[tuple[int, ...]]:
        """`most` bounds the share of any of these combinations that lies on nobody, and on each vessel."""
        touched = np.flatnonzero(most[1:] > 0)
        groups = list(islice(_groups(most[1:][touched], self._size, 1 - TINY - most[0]), limit + 1))
        if len(groups) <= limit:
            yield from (tuple(touched[list(group)]) for group in groups)
            return
        # A group misses one of size + 1 blocks of vessels, and few combinations are zero on a whole block.
        values, ranked = self._totals @ basis, touched[np.argsort(-most[1:][touched], kind="stable")]
        for block in (ranked[start :: self._size + 1] for start in range(self._size + 1)):
            inside = values[np.concatenate([self._rows[1 + place] for place in block])]
            shares, directions = np.linalg.eigh(inside.T @ inside)
            narrowed = basis @ (directions := directions[:, shares < TINY])
            if narrowed.shape[1] - ((self._old @ narrowed) ** 2).sum() < TINY:
                continue
            squares = ((values @ directions) ** 2).sum(axis=1)
            bounds = np.minimum(most, np.round([squares[rows].sum() for rows in self._rows], 9))
            bounds[1 + block] = 0
            if (key := (bounds > 0).tobytes()) not in self._seen:
                self._seen.add(key)
                yield from self.within(narrowed, bounds, _FEW_GROUPS)


def _basis(gram: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Combinations of the chosen totals that are orthonormal over the sets and span them all; then those that are 0."""
    values, directions = np.linalg.eigh(gram[np.ix_(chosen, chosen)])
    vectors = np.zeros((len(gram), len(values)))
    vectors[chosen] = directions
    return vectors[:, values > TINY] / np.sqrt(values[values > TINY]), vectors[:, values <= TINY]


def _without(basis: np.ndarray, idle: np.ndarray, total: int) -> tuple[np.ndarray, np.ndarray]:
    """Update both bases when a total is hidden. Nothing is lost if other totals add up to it."""
    if (weight := idle[total] @ idle[total]) < TINY**2:
        return _across(basis, basis[total]), idle
    return basis - np.outer(idle @ idle[total] / weight, basis[total]), _across(idle, idle[total])


def _across(vectors: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """The combinations of these that are at right angles to a direction, by a Householder reflection."""
    mirror = direction / np.linalg.norm(direction)
    mirror[0] += np.copysign(1, mirror[0])
    return (vectors - np.outer(vectors @ mirror, mirror / abs(mirror[0])))[:, 1:]


def _shares(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For orthonormal combinations with these values on some sets: the share of each direction that lies on those."""
    if len(values) >= values.shape[1]:
        return np.linalg.eigh(values.T @ values)
    shares, vectors = np.linalg.eigh(values @ values.T)
    return shares, values.T @ vectors


def _most(values: np.ndarray) -> float:
    narrow = values if len(values) >= values.shape[1] else values.T
    return float(np.linalg.eigvalsh(narrow.T @ narrow).max(initial=0).round(9))


def _leaks(values: np.ndarray, overlap: np.ndarray, new: bool = True) -> np.ndarray:
    """The directions that lie wholly on these sets: the `new` ones, or those that totals with this `overlap` make."""
    shares, directions = _shares(values)
    within = directions[:, shares > 1 - TINY]
    known, parts = np.linalg.eigh((overlap @ within).T @ (overlap @ within))
    return within @ parts[:, (known < 1 - TINY) == new]


def _groups(values: np.ndarray, size: int, needed: float) -> Iterator[tuple[int, ...]]:
    """Each choice of so many places whose values sum to what is needed, the largest first."""
    order = np.argsort(-values, kind="stable")

    def extend(start: int, left: int, short: float) -> Iterator[tuple[int, ...]]:
        if not left:
            yield ()
            return
        for place in range(start, len(order) - left + 1):
            if values[order[place : place + left]].sum() < short:
                return
            for rest in extend(place + 1, left - 1, short - values[order[place]]):
                yield (int(order[place]), *rest)

    return extend(0, min(size, len(order)), needed)

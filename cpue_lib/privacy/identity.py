"""Tell which rows are the same set, though they come from different files."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cpue_lib.data.sample import Sample

_PLACE = ["file", "row"]


def rows_read(sample: Sample) -> pd.DataFrame:
    """The `file`, `row` and `vessel` of all that one analysis read, with the `rule` that left it out, if any."""
    left_out = [
        entry.sets.assign(vessel=entry.vessels, rule=number) for number, entry in enumerate(sample.ledger.entries)
    ]
    kept = sample.sets[[*_PLACE, "vessel"]].assign(rule=np.nan)
    return pd.concat([kept, *left_out], ignore_index=True).astype({"file": str, "vessel": float})


def identities(samples: Sequence[Sample]) -> pd.DataFrame:
    """Return the `vessel` and a number for the `set` of each file and row that these analyses read.

    Rows of files that are never read together are one set if they agree in what is summed, as the copies of a set do.
    """
    known = pd.DataFrame()
    for sample in samples:
        rows = rows_read(sample).drop(columns="rule").drop_duplicates(_PLACE).set_index(_PLACE)
        values = sample.sets.astype({"file": str}).drop_duplicates(_PLACE).set_index(_PLACE)
        rows = rows.join(values.filter(["year", "effort", "catch", "area", "longitude", "latitude"]))
        is_new = ~rows.index.isin(known.index) if len(known) else np.ones(len(rows), dtype=bool)
        new = rows[is_new].assign(set=len(known) + np.arange(is_new.sum()))
        if len(known) and len(new):
            free = known[~known["set"].isin(known["set"][known.index.isin(rows.index)])].drop_duplicates("set")
            new["set"] = _twins(new, free).fillna(new["set"])
        known = pd.concat([known, new]) if len(known) and len(new) else known if len(known) else new
    return known[["vessel"]].assign(set=pd.factorize(known["set"])[0])


def _twins(new: pd.DataFrame, free: pd.DataFrame) -> pd.Series:
    """Pair the most alike first. A row that was left out is only counted, so its vessel is enough."""
    shared = [name for name in new.columns.drop("set") if name in free]
    twins = pd.Series(np.nan, new.index)

    def pair(keys: list[str], ours: pd.DataFrame, theirs: pd.DataFrame) -> None:
        sides = [ours[twins[ours.index].isna()], theirs[~theirs["set"].isin(twins)]]
        sides = [side[keys].astype(object).assign(set=side["set"]) for side in sides]
        left, right = (side.assign(turn=side.groupby(keys, dropna=False).cumcount()) for side in sides)
        twins[left.index] = left.drop(columns="set").merge(right, "left", [*keys, "turn"])["set"].to_numpy(float)

    kept, theirs = new.dropna(subset="year"), free.dropna(subset="year")
    pair(shared, kept, theirs)
    pair(["vessel", "year", "effort", "catch"], kept, theirs)
    pair(["vessel"], new.drop(kept.index), free)
    pair(["vessel"], kept, free.drop(theirs.index))
    return twins


def years_that_differ_by_few(samples: Sequence[Sample], least: int) -> dict[tuple[int, int], list[int]]:
    """For each pair of analyses, by their places: the years in which they differ by the sets of too few vessels."""
    known, found = identities(samples), {}
    sets = [
        known.loc[pd.MultiIndex.from_arrays([one.sets["file"].astype(str), one.sets["row"]])].assign(
            year=one.sets["year"].to_numpy()
        )
        for one in samples
    ]
    for second, later in enumerate(sets):
        for first, earlier in enumerate(sets[:second]):
            apart = pd.concat([earlier, later]).drop_duplicates("set", keep=False)
            vessels = (
                apart[apart["year"].isin(earlier["year"]) & apart["year"].isin(later["year"])]
                .groupby("year")["vessel"]
                .nunique()
            )
            if len(years := vessels.index[vessels < least]):
                found[first, second] = years.tolist()
    return found

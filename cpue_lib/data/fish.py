"""The fish of the sets, with their lengths, sexes and ages, and the share of the catch that is of one size class."""

import numpy as np
import pandas as pd

from cpue_lib.data.catches import amounts, summed_catch
from cpue_lib.data.codes import check_codes
from cpue_lib.data.column import Column
from cpue_lib.data.expressions.evaluate import condition_of, evaluate
from cpue_lib.data.inputs import Inputs
from cpue_lib.data.joins import open_joined, set_of_each_row
from cpue_lib.data.ledger import Sieve
from cpue_lib.data.length_doubts import check_uncounted, check_units
from cpue_lib.data.notes import Notes
from cpue_lib.data.reading.numbers import canonical
from cpue_lib.data.repeats import check_repeated_fish
from cpue_lib.data.steps import timeline_of
from cpue_lib.data.table import Table, table_count
from cpue_lib.data.values import as_labels, is_blank, is_numeric
from cpue_lib.errors import DataError, about, some
from cpue_lib.series.timeline import whole_years
from cpue_lib.settings.expression import fold, fold_name, names
from cpue_lib.settings.table_keys import Lengths
from cpue_lib.wording.naming import is_weighed
from cpue_lib.wording.text import listing

FEMALE, MALE, UNSEXED = 1, 2, 0
_SEXES = {"f": FEMALE, "female": FEMALE, "m": MALE, "male": MALE}


def with_fish(sets: pd.DataFrame, sieve: Sieve, every_set: Table, inputs: Inputs) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the sets, with the `number_caught` and the catch of any size class, and their fish.

    A fish has its `set`'s position, a `length`, whether that was `estimated`, and the `count` that it stands for.
    Where the settings name them, it also has a `sex` and an `age`.
    """
    spec = inputs.settings.lengths
    assert spec
    fish = _read(every_set, sieve.table, whole_years(sets["year"]), spec, inputs)
    if spec.raise_to:
        with about("lengths.raise_to"):
            sets = sets.assign(number_caught=_numbers_caught(spec.raise_to, sets, sieve.table, every_set, inputs))
        _check_numbers(sets, fish, sieve.table, inputs.notes)
    if not spec.size:
        return sets, fish
    with about("lengths.size"):
        sets = _of_size_class(sets, fish, inputs)
        known = sets["catch"].notna().to_numpy()
        if not known.all():
            _warn_of_unmeasured(sets, known, inputs)
            sieve.drop(~known, f"no fish was measured in that {timeline_of(sets, inputs.settings).unit}")
    return sets[known].reset_index(drop=True), fish_of(fish.drop(columns="meets"), known)


def fish_of(fish: pd.DataFrame, chosen: np.ndarray) -> pd.DataFrame:
    """Return the fish of the chosen sets, with each set's position among those."""
    kept = fish[chosen[fish["set"]]].reset_index(drop=True)
    return kept.assign(set=(np.cumsum(chosen) - 1)[kept["set"]])


def _read(sets: Table, kept: Table, year: np.ndarray, spec: Lengths, inputs: Inputs) -> pd.DataFrame:
    rows, notes = open_joined(spec, inputs, "lengths"), inputs.notes
    with about("lengths.join"):
        _, owners = set_of_each_row(sets, kept, rows, spec, inputs)
    used, owner = rows.where(owners >= 0), owners[owners >= 0]
    column = inputs.settings.species_column
    if not spec.keep and used.find(column) and len(set(as_labels(used.get(column)).dropna())) > 1:
        advice = f'Choose the species with `lengths.keep`, as in {column} == "NAME".'
        if spec.size or inputs.settings.compositions:
            raise DataError(f"{rows.name} holds more than one species, whose fish would be mixed. {advice}", "lengths")
        notes.warn("The length records hold more than one species, and the lengths shown are of them all.", advice)
    with about("lengths.length"):
        length = amounts(spec.length, used, "a length")
        check_codes([spec.length], inputs.settings, used, notes)
    check_units(spec.length, used, length, owner, year[owner], notes)
    with about("lengths.count"):
        count = amounts(spec.count, used, "a number of fish") if spec.count else np.ones(len(used))
        if (blank := np.isnan(count) & (length > 0)).any():
            raise DataError(
                f"'{spec.count}' is blank beside a length in {used.name_rows(blank)}. Fill it in or, if a blank means "
                "one fish, write coalesce(column, 1)."
            )
    if not spec.count:
        check_uncounted(used, notes)
    if (zero := (length == 0) & (count > 0)).any():
        notes.warn("A length of zero was taken as not measured.", rows=used.name_rows(zero))
    with about("lengths.estimated"):
        estimated = condition_of(spec.estimated, used) if spec.estimated else np.zeros(len(used))
    if unmarked := (np.isnan(estimated) & (length > 0)).sum():
        lengths = table_count(used, unmarked, "length")
        notes.state(f"Where it was not marked whether a length was estimated ({lengths}), it counts as measured.")
    check_repeated_fish(inputs.settings, used, owner, length, kept, notes)
    fish = pd.DataFrame(
        {"set": owner, "length": np.where(length > 0, length, np.nan), "estimated": estimated == 1, "count": count}
    )
    if spec.sex:
        with about("lengths.sex"):
            fish["sex"] = _sexes(spec, used, notes)
    if spec.age:
        with about("lengths.age"):
            fish["age"] = amounts(spec.age, used, "an age")
            check_codes([spec.age], inputs.settings, used, notes)
    if spec.size:
        with about("lengths.size"):
            reads_length = set(map(fold_name, names(spec.size))) & set(map(fold_name, names(spec.length)))
            fish["meets"] = np.where(zero & bool(reads_length), np.nan, condition_of(spec.size, used))
    return fish[count > 0].reset_index(drop=True)


def _sexes(spec: Lengths, table: Table, notes: Notes) -> np.ndarray:
    value = evaluate(spec.sex or "", table)
    # Here f and F are one sex, whatever `spellings` says.
    labels = pd.Categorical(value.raw_texts()) if isinstance(value, Column) else as_labels(value)
    if not spec.sex_codes and is_numeric(value) and not is_blank(value).all():
        raise DataError(
            f"'{spec.sex}' holds numbers ({some(filter(None, labels.categories))}), and "
            "agencies differ on which is which. "
            "Add `lengths.sex_codes`, as in {female: 2, male: 1}."
        )
    known = dict(_SEXES)
    for sex, listed in ((FEMALE, spec.sex_codes.female), (MALE, spec.sex_codes.male)) if spec.sex_codes else ():
        known |= {canonical(fold(code)): sex for code in listed}
    by_label = {label: known.get(canonical(fold(label)), UNSEXED) for label in labels.categories}
    sexes = np.array([*by_label.values(), UNSEXED])[labels.codes]
    others = [label for label, sex in by_label.items() if label and sex == UNSEXED]
    if len(others) and not {FEMALE, MALE} <= set(np.unique(sexes)):
        notes.warn(
            f"No fish was recorded as {listing((n for n in ('female', 'male') if _SEXES[n] not in sexes), 'or')}. "
            f"These codes were taken as unsexed: {some(sorted(others))}.",
            "If some are sexes, list them under `lengths.sex_codes`.",
        )
    return sexes.astype("int8")


def _numbers_caught(source: str, sets: pd.DataFrame, kept: Table, every_set: Table, inputs: Inputs) -> np.ndarray:
    """A column that the sets lack is summed from the catch table, as the catch is."""
    table = inputs.settings.catch_table
    if not table or all(map(kept.find, names(source) - {source} or {source})):
        return amounts(source, kept, "a number of fish")
    counting = inputs.unnoted()
    counting.settings = inputs.settings.model_copy(update={"catch": source})
    every_size = table.model_copy(update={"size": None})
    return summed_catch(every_set, kept, whole_years(sets["year"]), every_size, counting)["catch"]


def _check_numbers(sets: pd.DataFrame, fish: pd.DataFrame, table: Table, notes: Notes) -> None:
    measured, caught = np.bincount(fish["set"], fish["count"], len(sets)), sets["number_caught"].to_numpy()
    if (unknown := (measured > 0) & ~(caught > 0)).any():
        notes.warn(
            f"The number caught was blank or zero in {table_count(table, unknown.sum(), 'set')} with sampled fish. "
            "Those fish were taken as the whole catch.",
            "Fill in the column under `lengths.raise_to`.",
            table.name_rows(unknown),
        )
    # A number that was raised from a weight can fall a little short.
    if (short := (caught > 0) & (measured > 1.1 * caught + 1)).any():
        notes.warn(
            f"More fish were sampled than caught in {table_count(table, short.sum(), 'set')}. The numbers caught were "
            "used as they stand.",
            "Check that `lengths.raise_to` is a number of fish, and that no fish is listed twice.",
            table.name_rows(short),
        )


def _of_size_class(sets: pd.DataFrame, fish: pd.DataFrame, inputs: Inputs) -> pd.DataFrame:
    """A positive set with no fish measured takes its year's share. In a year with none, no set's catch is known."""
    judged, whole = fish.dropna(subset="meets"), sets["catch"]
    measured, meeting = (np.bincount(judged["set"], judged["count"] * w, len(sets)) for w in (1, judged["meets"]))
    share = pd.Series(meeting) / pd.Series(measured).where(measured > 0)
    yearly = pd.DataFrame({"meeting": share * whole, "measured": whole.where(measured > 0), "whole": whole})
    yearly = yearly.groupby(sets["year"]).transform("sum")
    usual = (yearly["meeting"] / yearly["measured"].where(yearly["measured"] > 0)).mask(yearly["whole"] == 0, 0)
    share = share.fillna(usual).where(usual.notna())
    if is_weighed(inputs.settings):
        inputs.notes.warn(
            "The catch is a weight, and was divided among sizes by numbers of fish. That gives small fish too much of "
            "it, and large fish too little.",
            "Use the number caught as the `catch`.",
        )
    return sets.assign(
        catch=whole * share,
        cpue=sets["cpue"] * share,
        catch_of_all_sizes=whole,
        catch_unmeasured=whole.where(measured == 0, 0),
    )


def _warn_of_unmeasured(sets: pd.DataFrame, known: np.ndarray, inputs: Inputs) -> None:
    timeline = timeline_of(sets, inputs.settings)
    inputs.notes.warn(
        f"No fish was measured in {listing(timeline.runs(sets['year'][~known]))}, so the catch of the size class is "
        "not known there, and has no index.",
        "Add the lengths of those sets, or leave them out with `filters`.",
    )

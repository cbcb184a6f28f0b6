"""Doubts about finished indices: errors of the wrong kind, slipped decimal points, and a series given twice."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy.special import stdtr

from cpue_lib.data.indices.given import GivenSeries
from cpue_lib.data.notes import Notes
from cpue_lib.errors import DataError
from cpue_lib.series.comparing import Pair
from cpue_lib.series.timeline import CALENDAR
from cpue_lib.settings.expression import fold
from cpue_lib.wording.text import amount, listing

LARGEST_CV, LARGE_CV, SMALL_CV = 3.0, 1.5, 0.01
_SLIP = 5
_GIVE_CVS = "Give the CVs under `cv`, which may be one number for all years."
_AS_SE = "If they are standard errors, give the column as `se` with `se_scale: index`."


def refuse_impossible_cvs(one: GivenSeries, key: str) -> None:
    cvs = one.usable["cv"]
    if cvs.median() > LARGEST_CV:
        raise DataError(
            f"the CVs of '{one.name}' in {one.source} have a median of {amount(min(cvs.median(), 1e9))}, which is too "
            f"large for a CV. If they are percentages, divide them by 100, as in `cv: cv / 100`. {_AS_SE}",
            key,
        )


def looks_like_se(one: GivenSeries) -> bool:
    """A standard error rises in proportion to its index. A CV stays level, or falls."""
    logs = np.log(one.usable)
    if one.origin or len(logs) < 6 or logs.std().min() < 1e-9:
        return False
    slope, implied = logs["cv"].cov(logs["index"]) / logs["index"].var(), np.exp((logs["cv"] - logs["index"]).median())
    # CVs can fall over the years as sampling grows, while the stock falls too. So the test looks past both trends.
    line = np.vander(logs.index.to_numpy() - np.mean(logs.index), 2)
    around = logs.to_numpy() - line @ np.linalg.lstsq(line, logs.to_numpy())[0]
    r, df = np.corrcoef(around.T)[0, 1] if around.std(axis=0).min() > 1e-9 else 0, len(logs) - 3
    p = stdtr(df, -r * np.sqrt(df / max(1 - r**2, 1e-12)))
    return bool(slope > 0.5 and p < 0.005 and 0.02 < implied < LARGEST_CV)


def note_doubts(series: Sequence[GivenSeries], species: str, combining: bool, notes: Notes) -> None:
    if names := [one.name for one in series if looks_like_se(one)]:
        notes.warn(
            f"The CVs of {listing(names)} rise and fall with the index, as standard errors do and CVs seldom do. They "
            "were used as given.",
            _AS_SE,
        )
    tabled = [one for one in series if not one.origin]
    if names := [one.name for one in tabled if one.usable["cv"].median() < SMALL_CV]:
        notes.warn(
            f"The CVs of {listing(names)} are mostly under {SMALL_CV}, which is too small to be the whole error of an "
            "index. They were used as given.",
            f"Check that they are not variances, or divided by 100 twice. {_AS_SE}",
        )
    if names := [one.name for one in tabled if one.usable["cv"].median() > LARGE_CV]:
        notes.warn(f"The CVs of {listing(names)} are mostly over {LARGE_CV}. They were used as given.", _AS_SE)
    unused = f"compared, but not {'combined or exported' if combining else 'exported'}"
    if names := [one.name for one in series if not len(one.usable)]:
        notes.warn(f"There are no CVs for {listing(names)}, whose values were {unused}.", _GIVE_CVS)
    for one in series:
        _note_left_out(one, unused, notes)
        if one.origin and fold(one.origin.species) != fold(species):
            notes.warn(
                f"{one.name} is an index of {one.origin.species}, and this paper is about {species}.",
                "Check that the right file is named.",
            )
    for one in tabled:
        _note_slips(one, notes)
    for first, second in combinations(series, 2):
        _note_twins(first, second, combining, notes)


def _note_left_out(one: GivenSeries, unused: str, notes: Notes) -> None:
    spans = {reason: listing(CALENDAR.runs(years)) for reason, years in one.left_out.items()}
    if "zero" in spans:
        notes.warn(
            f"{one.name} is zero in {spans['zero']}. A zero has no logarithm and was left out, so a low point of "
            "that series is missing here.",
            "If zero means that there was no index, leave the cell blank.",
        )
    if "no value" in spans:
        notes.state(f"{one.name} has no value for {spans['no value']}.")
    if "no CV" in spans and len(one.usable):
        notes.warn(f"{one.name} has no CV above zero for {spans['no CV']}. Those values were {unused}.", _GIVE_CVS)


def _note_slips(one: GivenSeries, notes: Notes) -> None:
    logs, cvs = np.log(one.values), one.usable["cv"]
    if len(logs) >= 5:
        # A series that jumps about in every year, or has a wide error in this one, is merely noisy.
        jumps = np.stack([logs.diff(), logs.diff(-1)])
        jumps[0, 0], jumps[1, -1] = jumps[1, 0], jumps[0, -1]
        least = np.fmax(
            max(np.log(_SLIP), 6 * logs.diff().abs().median()), 4 * np.sqrt(np.log1p(cvs**2)).reindex(logs.index)
        )
        odd = (np.abs(jumps).min(axis=0) > least.to_numpy()) & (jumps[0] * jumps[1] > 0)
        if odd.any():
            notes.warn(
                f"In {listing(CALENDAR.runs(logs.index[odd]))}, {one.name} differs more than {_SLIP}-fold from the "
                "years beside it. It was used as given.",
                "Look for a slipped decimal point.",
            )
    if len(wild := cvs.index[(cvs > LARGEST_CV) & (cvs > 10 * cvs.median())]):
        notes.warn(
            f"In {listing(CALENDAR.runs(wild))}, the CV of {one.name} is over {LARGEST_CV:g} and more than ten times "
            "its usual size. It was used as given.",
            "Check that it is not a percentage, or a code for a missing value.",
        )


def _note_twins(first: GivenSeries, second: GivenSeries, combining: bool, notes: Notes) -> None:
    pair = Pair.of(first.values, second.values)
    effect = "The combined index counts the same evidence twice" if combining else "Their agreement is no evidence"
    if pair.n_years >= 4 and pair.is_same and pair.ours.std() > 0.01:
        notes.warn(
            f"{first.name} and {second.name} are the same series but for their scale. {effect}.", "Remove one of them."
        )
    elif first.origin and second.origin and fold(first.origin.survey) == fold(second.origin.survey) and pair.n_years:
        notes.warn(
            f"{first.name} and {second.name} come from one survey in the same years. {effect}, if they share sets.",
            "If they do, choose one with `analysis`.",
        )

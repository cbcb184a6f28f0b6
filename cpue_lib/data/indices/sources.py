"""Read every source of a paper of many indices."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

from cpue_lib.data.author_text import read_texts
from cpue_lib.data.indices.doubts import note_doubts, refuse_impossible_cvs
from cpue_lib.data.indices.given import GivenSeries
from cpue_lib.data.indices.stored import parse_results, read_stored
from cpue_lib.data.indices.tables import read_table
from cpue_lib.data.inputs import Inputs
from cpue_lib.data.notes import Note
from cpue_lib.errors import DataError, SettingsError, about
from cpue_lib.settings.indices_keys import IndexSource, IndicesSettings
from cpue_lib.wording.folder import read_wording
from cpue_lib.wording.passages import Wording

MOST_SERIES = 60

ResultsOf = Callable[[str, Inputs], dict[str, Any] | None]
"""Gives the content of results.json for the path of a parameter file, or None to do without it."""


@dataclass(frozen=True, repr=False, eq=False)
class Writing:
    """What the author gave for the paper itself."""

    texts: dict[str, str]
    bibliography: dict[str, str]
    wording: Wording

    @classmethod
    def read(cls, inputs: Inputs) -> "Writing":
        settings, texts = inputs.settings, read_texts(inputs)
        with about("bibliography"):
            works = {path: inputs.text(path) for path in settings.bibliography}
        with about("wording"):
            wording = read_wording(settings.folder, settings.wording, inputs.text) if settings.wording else Wording()
        return cls(texts, works, wording)


@dataclass(frozen=True, repr=False, eq=False)
class Gathered:
    """`inputs` has the SHA-256 of each file."""

    settings: IndicesSettings
    series: dict[str, GivenSeries]
    notes: list[Note]
    inputs: dict[str, str]
    writing: Writing

    @property
    def combined_fleet(self) -> int:
        """The Stock Synthesis fleet after those of the series."""
        return max(one.fleet for one in self.series.values()) + 1


def gather(settings: IndicesSettings, results_of: ResultsOf) -> Gathered:
    inputs, series, fleets = Inputs(settings), dict[str, GivenSeries](), dict[str, int]()
    writing = Writing.read(inputs)
    for number, spec in enumerate(settings.indices, 1):
        key = f"indices.{number}"
        for place, one in enumerate(_with_values(_read(spec, key, inputs, results_of), key, inputs)):
            if one.name in series:
                raise SettingsError(f"two series are called '{one.name}'. Give this entry a `name` of its own.", key)
            own = spec.exports.model_fields_set if spec.exports else set()
            month = one.origin.month if one.origin else settings.exports.month
            series[one.name] = replace(one, month=spec.exports.month if spec.exports and "month" in own else month)
            if spec.exports and "fleet" in own:
                if (fleet := spec.exports.fleet + place) in fleets.values():
                    raise SettingsError(f"two series would be fleet {fleet}. Change one.", f"{key}.exports.fleet")
                fleets[one.name] = fleet
    if len(series) > MOST_SERIES:
        raise DataError(
            f"there are {len(series)} series, and a paper holds at most {MOST_SERIES}. Check the column named under "
            "`series`, or choose some with `keep` or `columns`.",
            "indices",
        )
    if any(spec.data for spec in settings.indices):
        inputs.check_missing_values()
    free = (fleet for fleet in count(settings.exports.fleet) if fleet not in fleets.values())
    series = {name: replace(one, fleet=fleets.get(name) or next(free)) for name, one in series.items()}
    note_doubts(list(series.values()), settings.species, settings.combine != "none", inputs.notes)
    if any(one.origin and one.origin.simulated for one in series.values()):
        settings = settings.model_copy(update={"simulated": True})
    return Gathered(settings, series, list(inputs.notes), inputs.files.hashes, writing)


def _read(spec: IndexSource, key: str, inputs: Inputs, results_of: ResultsOf) -> list[GivenSeries]:
    if spec.data:
        given = read_table(spec, key, inputs)
        if len(given) == 1:
            given = [given[0].named(spec.name or given[0].name or given[0].source.rpartition(".")[0] or "Index")]
        elif spec.name:
            given = [one.named(f"{spec.name} ({one.name})") for one in given]
        for one in given:
            refuse_impossible_cvs(one, f"{key}.{'se' if spec.se else 'cv'}")
        return given
    with about(f"{key}.{'results' if spec.results else 'parameters'}"):
        path = spec.results or spec.parameters or ""
        results = parse_results(inputs.text(path), path) if spec.results else results_of(path, inputs)
        return read_stored(results, spec, inputs.settings.species, inputs.notes) if results else []


def _with_values(given: list[GivenSeries], key: str, inputs: Inputs) -> list[GivenSeries]:
    kept = [one for one in given if len(one.values)]
    if given and not kept:
        raise DataError(f"'{given[0].name}' has no year with a value above zero. Check it, or remove this entry.", key)
    for one in given:
        if one not in kept:
            inputs.notes.warn(f"{one.name} has no year with a value above zero, and so is not in this paper.")
    return kept

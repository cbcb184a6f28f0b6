"""Warn where two runs on confidential data differ by the sets of a few vessels, which subtraction would then show."""

from contextlib import suppress
from typing import Any

from cpue_lib.data.inputs import Files
from cpue_lib.data.sample import Sample, load_from, protected
from cpue_lib.errors import CpueError, some
from cpue_lib.privacy.identity import years_that_differ_by_few
from cpue_lib.settings.load import make_settings

_CHOOSE_THE_SETS = {"data", "filters", "lists", "columns", "year", "effort", "regions", "closures", "covariates",
                    "set_id", "targeting", "missing_values", "analyses"}  # fmt: skip


def differences(runs: dict[str, dict[str, Any]]) -> list[str]:
    """`runs` has the settings of each run that was done. Only those of one species are compared."""
    groups: dict[str, dict[str, tuple[str, Any]]] = {}
    for name, values in runs.items():
        settings = make_settings(values)
        choices = groups.setdefault(settings.species, {})
        choices.setdefault(settings.model_dump_json(include=_CHOOSE_THE_SETS), (name, settings))
    warnings, files = [], Files()
    for choices in (choices for choices in groups.values() if len(choices) > 1):
        samples: list[tuple[str, Sample]] = []
        for name, settings in choices.values():
            with suppress(CpueError):
                if protected(settings, files).is_confidential:
                    samples += [(name, sample) for sample in load_from(settings, files).samples.values()]
        least = max((sample.settings.min_vessels for _, sample in samples), default=0)
        found = years_that_differ_by_few([sample for _, sample in samples], least) if samples else {}
        warnings += [
            f"The runs '{samples[first][0]}' and '{samples[second][0]}' differ by the sets of fewer than {least} "
            f"vessels in {some(years)}, so subtraction gives the catch rate of those vessels. Publish only one of them."
            for (first, second), years in found.items()
            if samples[first][0] != samples[second][0]
        ]
    return list(dict.fromkeys(warnings))

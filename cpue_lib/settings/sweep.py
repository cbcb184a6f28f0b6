"""Expand `each_species`, `runs` and `grid` into the settings of each run."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationError

from cpue_lib.errors import SettingsError
from cpue_lib.settings.indices_keys import INDICES_KEYS, IndicesSettings, describes_indices
from cpue_lib.settings.load import indices_settings, make_settings, merged, read_values
from cpue_lib.settings.messages import explain
from cpue_lib.settings.paper_keys import PaperKeys
from cpue_lib.settings.schema import SWEEP_KEYS, Settings
from cpue_lib.settings.values import Code, Section, as_tuple

MAX_RUNS = 2_000
RECORD = "sweep.json"
_RESERVED = re.compile(
    r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?|index\..*|summary\.csv|sweep\.json|failed\.ipynb|tables|figures", re.I
)


def _as_species(value: Any) -> Any:
    if isinstance(value, dict):
        return {code: {"species": given} if isinstance(given, str) else given for code, given in value.items()}
    return {_word(code): None for code in as_tuple(value)}


class SweepKeys(Section):
    each_species: Annotated[dict[Code, dict[str, Any] | None], BeforeValidator(_as_species)] = {}
    """A run for each species: a list of columns or catch-table values, or each with its common name."""
    runs: dict[str, dict[str, Any] | None] = {}
    """Named runs, each with the keys that it changes."""
    grid: dict[str, Annotated[tuple[Any, ...], BeforeValidator(as_tuple), Field(min_length=1)]] = {}
    """Keys with lists of values. Every run is made with every combination."""


@dataclass(frozen=True)
class Run:
    """`name` is the run's folder, and `variant` what tells it from other runs on the same species."""

    name: str
    variant: str
    settings: Settings


@dataclass(frozen=True)
class Sweep:
    """`paper` holds the cover of the comparison report."""

    runs: tuple[Run, ...]
    paper: dict[str, Any]


@dataclass(frozen=True)
class _Change:
    name: str
    key: str
    values: dict[str, Any]


def read_sweep(path: Path, overrides: Mapping[str, Any] | None = None) -> Sweep:
    common = read_values(path, overrides)
    if describes_indices(common):
        raise SettingsError("a sweep fits sets, and this file lists finished indices. Use `cpue run`.", "indices")
    try:
        keys = SweepKeys.model_validate({key: common.pop(key) for key in SWEEP_KEYS if key in common})
    except ValidationError as error:
        raise explain(error) from None
    axes = [
        list(_species(keys, common)),
        [_Change(name, f"runs.{name}", given or {}) for name, given in keys.runs.items()],
    ]
    axes += [
        [_Change(f"{key}-{_word(value)}", "grid", {key: value}) for value in values]
        for key, values in keys.grid.items()
    ]
    axes = [axis for axis in axes if axis]
    if not axes:
        raise SettingsError("there is nothing to sweep over. Add `each_species`, `runs` or `grid`, or use `cpue run`.")
    runs: dict[str, Run] = {}
    for changes in product(*axes):
        run = _run(common, changes)
        if runs.setdefault(run.name.casefold(), run) is not run:
            raise SettingsError(f"two runs would share the folder '{run.name}'. Rename or remove one.", changes[-1].key)
        if len(runs) > MAX_RUNS:
            raise SettingsError(f"the sweep has over {MAX_RUNS:,} runs. Split it.", changes[-1].key)
    try:
        paper = PaperKeys.model_validate({key: value for key, value in common.items() if key in PaperKeys.model_fields})
    except ValidationError as error:
        raise explain(error) from None
    return Sweep(
        tuple(runs.values()), paper.model_dump(mode="json", exclude_unset=True, exclude={"text", "references"})
    )


def report_settings(paper: Mapping[str, Any], folder: str) -> IndicesSettings:
    """Return the settings of the report in `folder`. Its runs may each have their own wording, so it has cpue's."""
    own = ("template", "wording", "bibliography")
    cover = {key: value for key, value in paper.items() if key in INDICES_KEYS and key not in own}
    return indices_settings(cover | {"template": "indices", "sweep": ".", "base_dir": folder})


def _run(common: dict[str, Any], changes: tuple[_Change, ...]) -> Run:
    names = (["main"] if changes[0].key == "grid" else []) + [change.name for change in changes]
    name = "__".join(re.sub(r"[^\w.+-]+", "_", part).strip("_.")[:80] or "run" for part in names)
    name += "_" if _RESERVED.fullmatch(name) else ""
    values = common
    try:
        for change in changes:
            values = merged(values, change.values)
        settings = make_settings(values)
    except SettingsError as error:
        for change in reversed(changes):
            if any(f"{error.key}.".startswith(f"{key}.") for key in change.values):
                error.key = f"{change.key}.{error.key}"
                break
        error.message += f" (In the run '{name}'.)"
        raise
    variant = ", ".join(
        change.name.replace("-", " = ", change.key == "grid")
        for change in changes
        if not change.key.startswith("each_species")
    )
    return Run(name, variant, settings)


def _species(keys: SweepKeys, common: dict[str, Any]) -> Iterator[_Change]:
    for code, changes in keys.each_species.items():
        # The common title and Latin name cannot be right for every species.
        values: dict[str, Any] = {"species": code.replace("_", " ").title(), "scientific_name": None, "title": None}
        if not common.get("catch_table"):
            values["catch"] = code
        quote = "'" if '"' in code else '"'
        condition = f"`{common.get('species_column') or 'species'}` == {quote}{code}{quote}"
        for table in ("catch_table", "lengths"):
            if isinstance(common.get(table), dict):
                given = common[table].get("keep")
                values[f"{table}.keep"] = f"{condition} and ({given})" if given else condition
        yield _Change(code, f"each_species.{code}", values | (changes or {}))


def _word(value: Any) -> str:
    if isinstance(value, dict):
        return "+".join(f"{key}-{_word(item)}" for key, item in value.items()) or "none"
    if isinstance(value, list | tuple):
        return "+".join(map(_word, value)) or "none"
    return "none" if value is None else str(getattr(value, "spelling", value))

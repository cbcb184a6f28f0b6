"""What a check is, and what it finds. Its words are the passage `check_NAME` of the wording files."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from cpue_lib.errors import SettingsError
from cpue_lib.settings.load import changed
from cpue_lib.settings.schema import Settings
from cpue_lib.study.analysis import Analysis
from cpue_lib.study.variants import MANY_SETS, Variant, tried

Status = Literal["pass", "attention", "not_run"]
TREND_GAP = 1.5
"""Trends that differ by so many points a year differ enough to matter."""
WORTH_A_REFIT = 0.4
"""A screen that shows so many points a year is followed by a refit."""
_SLOW = ("spatial", "bootstrap")
_SAME_INDEX = ("compare_families", "diagnostics", "exports")


@dataclass(frozen=True)
class Remedy:
    """Keys of a parameter file, which may be dotted, with the values that address a fault.

    The data alone support a `sure` one, which `cpue advise` applies. Any other is the analyst's decision.
    """

    changes: Mapping[str, Any]
    sure: bool = False
    effect: Variant | None = None

    def applied_to(self, settings: Settings) -> Settings:
        return changed(settings, self.changes)

    def suits(self, settings: Settings) -> bool:
        """Whether it gives valid settings, and ones that are not these already."""
        try:
            return self.applied_to(settings).as_values() != changed(settings, {}).as_values()
        except SettingsError:
            return False

    @property
    def is_slow(self) -> bool:
        """Whether a trial would take longer than the analysis itself, and so is left to `cpue advise`."""
        return any(key.startswith(_SLOW) for key in self.changes)

    @property
    def keeps_index(self) -> bool:
        return all(key.startswith(_SAME_INDEX) for key in self.changes)

    def tried_on(self, analysis: Analysis, even_if_slow: bool = False) -> "Remedy | None":
        """Return the remedy with its effect, or None if it is not valid, is on already, or cannot be fitted."""
        if not self.suits(analysis.sample.given):
            return None
        if self.effect or self.keeps_index or (self.is_slow and not even_if_slow):
            return self
        variant = tried(analysis, self.changes)
        return replace(self, effect=variant) if isinstance(variant, Variant) else None


def offered(analysis: Analysis, remedies: Sequence[Remedy]) -> Remedy | None:
    """Return the remedy that a check offers. In a very large survey its trial is left to `cpue advise`."""
    if len(analysis.sets) > MANY_SETS:
        return next((remedy for remedy in remedies if remedy.suits(analysis.sample.given)), None)
    return first_that_works(analysis, remedies)


def first_that_works(analysis: Analysis, remedies: Sequence[Remedy]) -> Remedy | None:
    return next(filter(None, (remedy.tried_on(analysis) for remedy in remedies)), None)


@dataclass(frozen=True)
class CheckResult:
    """`measures` are the numbers behind the status. Those of a check that was not run have its `reason`.

    A check offers its `remedies` in order of merit. Once it has been run, only the first that works is left.
    A pass has one if the fault is clear and nearly matters, and `cpue advise` mends that too.
    """

    status: Status
    measures: Mapping[str, Any]
    remedies: tuple[Remedy, ...] = ()

    @property
    def remedy(self) -> Remedy | None:
        return self.remedies[0] if self.remedies else None

    @property
    def trend_shift(self) -> float | None:
        """What mending the fault does to the trend, in points a year, if that was measured."""
        if slopes := self.measures.get("slopes"):
            return slopes.gap
        return self.measures.get("shift") or (
            self.remedy.effect.slopes.gap if self.remedy and self.remedy.effect else None
        )


def not_run(reason: str, **measures: Any) -> CheckResult:
    return CheckResult("not_run", {"reason": reason, **measures})


def judged(fault: object, /, *remedies: Remedy | Mapping[str, Any] | None, **measures: Any) -> CheckResult:
    """Return a pass or, if there is a `fault`, a call for attention with its remedies."""
    if not fault:
        return CheckResult("pass", measures)
    return CheckResult(
        "attention", measures, tuple(one if isinstance(one, Remedy) else Remedy(one) for one in remedies if one)
    )


def with_variable(settings: Settings, name: str, spec: Mapping[str, Any]) -> dict[str, Any]:
    """Return the changes that put a variable in the model, and keep it there."""
    changes: dict[str, Any] = {f"variables.{name}": dict(spec)} if spec else {}
    if spec.get("type") != "random" and name not in settings.always:
        changes["always"] = [*settings.always, name]
    if spec.get("type") in ("continuous", "spline") and settings.binomial_rows != "sets":
        changes["binomial_rows"] = "sets"
    if spec.get("type") == "random" and settings.binomial_dispersion == "by_year":
        changes["binomial_dispersion"] = "estimated"
    return changes


def new_name(settings: Settings, words: str) -> str:
    """Return a name for a new variable."""
    name = "_".join("".join(letter if letter.isalnum() else " " for letter in words.lower()).split()) or "variable"
    while name in (*settings.variables, "year"):
        name += "_2"
    return name


@dataclass(frozen=True)
class Check:
    """`limits` are the constants that decide it, which its wording prints even if it is not run."""

    name: str
    run: Callable[[Analysis], CheckResult]
    limits: Mapping[str, float]


def check(**limits: float) -> Callable[[Callable[[Analysis], CheckResult]], Check]:
    """Make a function a check. Its name is the check's name in results.json."""
    return lambda run: Check(run.__name__, run, limits)

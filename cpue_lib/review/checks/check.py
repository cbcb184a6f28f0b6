"""What a check is, and what it finds. Its words are the passage `check_NAME` of the wording files."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from cpue_lib.errors import SettingsError
from cpue_lib.settings.load import make_settings, merged
from cpue_lib.settings.schema import Settings
from cpue_lib.study.analysis import Analysis

Status = Literal["pass", "attention", "not_run"]
TREND_GAP = 1.5
"""Trends that differ by so many points a year differ enough to matter."""


@dataclass(frozen=True)
class Remedy:
    """Keys of a parameter file, which may be dotted, with the values that address a fault."""

    changes: Mapping[str, Any]

    def applied_to(self, settings: Settings) -> Settings:
        return make_settings(
            merged(settings.as_values(given_only=True), self.changes) | {"base_dir": settings.base_dir}
        )

    def suits(self, settings: Settings) -> bool:
        """Whether it gives valid settings, and ones that are not these already."""
        try:
            return self.applied_to(settings).as_values() != settings.as_values()
        except SettingsError:
            return False


@dataclass(frozen=True)
class CheckResult:
    """`measures` are the numbers behind the status. Those of a check that was not run have its `reason`."""

    status: Status
    measures: Mapping[str, Any]
    remedy: Remedy | None = None


def not_run(reason: str, **measures: Any) -> CheckResult:
    return CheckResult("not_run", {"reason": reason, **measures})


def judged(fault: object, remedy: Mapping[str, Any] | None = None, /, **measures: Any) -> CheckResult:
    """Return a pass or, if there is a `fault`, a call for attention with its remedy."""
    return (
        CheckResult("attention", measures, Remedy(remedy) if remedy else None)
        if fault
        else CheckResult("pass", measures)
    )


@dataclass(frozen=True)
class Check:
    """`limits` are the constants that decide it, which its wording prints even if it is not run."""

    name: str
    run: Callable[[Analysis], CheckResult]
    limits: Mapping[str, float]


def check(**limits: float) -> Callable[[Callable[[Analysis], CheckResult]], Check]:
    """Make a function a check. Its name is the check's name in results.json."""
    return lambda run: Check(run.__name__, run, limits)

"""The checks and notes of an analysis in words, which results.json stores and the paper prints."""

from collections.abc import Iterable
from dataclasses import dataclass

from cpue_lib.data.notes import Note
from cpue_lib.model.fitting import sparse
from cpue_lib.privacy import withholding as privacy
from cpue_lib.privacy.gate import gate_of
from cpue_lib.privacy.measures import check_measures, notice_measures
from cpue_lib.results.saying import say
from cpue_lib.review.checks import checks_of
from cpue_lib.review.notices import Notice, caution, fit_notices, range_notices
from cpue_lib.settings.yaml_file import as_yaml
from cpue_lib.study.analysis import Analysis, SetGroup, remembered
from cpue_lib.wording.marked import Text


@dataclass(frozen=True)
class WordedCheck:
    """`standard` is what passes, and `found` the figure, or why there is none.

    One that needs attention has an `effect` on the index, in sentences for the reader. If it bears on the trend or the
    CVs, `brief` says so in a clause. The `advice`, the `setting` that addresses it as YAML, and what that did when it
    was `tried` are for the author alone. One that passes has a `note` if the fault is there and does no harm.
    """

    status: str
    title: Text
    found: Text
    standard: Text
    effect: Text
    setting: str
    advice: Text
    brief: Text
    note: Text
    tried: Text
    size: float
    """For the order in which faults are told: those of the trend by their size, then the CVs, then the rest."""


@remembered
def worded_checks(analysis: Analysis) -> dict[str, WordedCheck]:
    worded = {}
    for name, result in checks_of(analysis).items():
        remedy = result.remedy if result.status == "attention" else None
        facts = {
            "status": result.status,
            "reason": "",
            "remedy": remedy,
            **check_measures(analysis, name, result.measures),
        }
        text = say(analysis, f"check_{name}", **facts)
        finding = say(analysis, "check_failed", **facts) if facts["reason"] == "failed" else text.field("Found")
        worded[name] = WordedCheck(
            result.status, text.field("Title"), finding, text.field("Standard"), text.field("Effect"),
            as_yaml(remedy.changes) if remedy else "", text.field("Advice"), text.field("Brief"), text.field("Note"),
            say(analysis, "remedy_tried", remedy=remedy) if remedy else Text(),
            abs(result.trend_shift or 0) + bool(text.field("Brief")),
        )  # fmt: skip
    return worded


def concerns(analysis: Analysis) -> dict[str, WordedCheck]:
    """Return the checks that need attention, the weightiest first."""
    flagged = [(name, check) for name, check in worded_checks(analysis).items() if check.status == "attention"]
    return dict(sorted(flagged, key=lambda pair: -pair[1].size))


@dataclass(frozen=True)
class WordedNote:
    text: Text
    warning: bool

    @property
    def note(self) -> Note:
        return Note(self.text.plain, self.warning, self.text.field("Advice").plain)


def _worded(scope: SetGroup, notices: Iterable[Notice]) -> list[WordedNote]:
    return [
        WordedNote(say(scope, f"note_{notice.name}", **notice_measures(scope, notice.measures)), notice.warning)
        for notice in notices
    ]


def early_notes(scope: SetGroup, within: sparse.Range) -> list[WordedNote]:
    """Return what can be said before anything is fitted, and warn of what is printed though few vessels made it."""
    notices = list(range_notices(within))
    if thin := privacy.thin_years(scope.settings, scope.sets):
        notices.append(caution("thin_years", thin=thin))
    if scope.settings.is_confidential and scope.peers[:1] == [scope] and gate_of(scope).sizes_by_difference:
        notices.append(caution("sizes_by_difference"))
    return _worded(scope, notices)


@remembered
def model_notes(analysis: Analysis) -> list[WordedNote]:
    return early_notes(analysis, analysis.result.species_range) + _worded(analysis, fit_notices(analysis))


def failure_messages(scope: SetGroup) -> list[str]:
    """Tell the author why each optional part is missing. Another library's message may quote confidential data."""
    messages = []
    for what, failure in scope.failures.items():
        hidden = scope.settings.is_confidential and not failure.expected
        why = f"{failure.message.partition(':')[0]}, whose message is withheld" if hidden else failure.message
        step = "" if failure.expected else ". Please report this fault of cpue"
        where = f" of the {scope.label} analysis" if scope.label else ""
        messages.append(f"{what}{where} is not in the paper: {why.rstrip('.')}{step}.")
    return messages

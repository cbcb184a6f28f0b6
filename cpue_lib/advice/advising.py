"""Apply, one at a time, the remedies that the data support."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from cpue_lib.data.sample import Dataset, load_from, within_analysis
from cpue_lib.errors import ModelError
from cpue_lib.results.remarks import worded_checks
from cpue_lib.results.saying import say
from cpue_lib.review.checks import checks_of, statuses
from cpue_lib.review.checks.check import Remedy
from cpue_lib.review.checks.stock import PREDICTED
from cpue_lib.settings.load import make_settings
from cpue_lib.settings.schema import Settings
from cpue_lib.study.analysis import Analysis
from cpue_lib.study.study import Study, analysis_of, fit_study
from cpue_lib.study.variants import Variant

FIRST_MODEL = "First model"
# A fault early in this list can show as any later one. Trends by area fix the terms, and so come after those that add
# one.
_ORDER = ("turnover", "confounding", "curvature", "basis_size", "unmodeled", "clustering", "area_trends", "spread")
_MOST_CHANGES = 8


@dataclass(frozen=True)
class Change:
    """`settings` are the keys that it sets, and `effect` says what it did to the trend and the CVs."""

    analysis: str
    check: str
    settings: Mapping[str, Any]
    reason: str
    effect: str


@dataclass(frozen=True)
class Question:
    """A fault that remains. `settings` would address it, if the analyst's answer is yes."""

    analysis: str
    check: str
    title: str
    finding: str
    advice: str
    settings: Mapping[str, Any]
    effect: str


@dataclass(frozen=True, eq=False)
class Advice:
    """`study` is fitted with the advised settings. `steps` has each analysis as it was given, and after each change."""

    changes: list[Change]
    questions: list[Question]
    study: Study = field(repr=False)
    steps: dict[str, list[Analysis]] = field(repr=False)

    @property
    def settings(self) -> Settings:
        return self.study.settings


def advise(dataset: Dataset, progress: Callable[[str], None] = lambda _: None) -> Advice:
    """Fit each analysis, and change its model where a check finds a fault that the data alone can mend."""
    changes: list[Change] = []
    questions: list[Question] = []
    steps = {}
    for name, sample in dataset.samples.items():
        with within_analysis(dataset.settings, name):
            progress("Fitting the model as it is given")
            try:
                path = [analysis_of(name if len(dataset.samples) > 1 else "", sample, dataset, statuses, False)]
            except ModelError:
                continue  # The advised study tries it again, and says why it fails.
            steps[name] = path
            while len(path) <= _MOST_CHANGES and (found := _next_remedy(path[-1], is_first=len(path) == 1)):
                check, remedy = found
                assert remedy.effect
                progress(f"Applying the remedy for {check}")
                changes.append(Change(name, check, remedy.changes, _reason(path[-1], check), _effect(path[-1], remedy)))
                path.append(remedy.effect.other())
            progress("Checking the advised model")
            questions += _questions(name, path[-1])
    settings = _advised_settings(dataset.settings, steps)
    advised = load_from(settings, dataset.files) if changes else dataset
    study = fit_study(advised, statuses, {name: path[-1].result for name, path in steps.items()})
    return Advice(changes, questions, study, steps)


def _next_remedy(analysis: Analysis, is_first: bool) -> tuple[str, Remedy] | None:
    # Predicted margins have less error even where nothing is wrong.
    if is_first and not analysis.settings.is_predicted and (remedy := PREDICTED.tried_on(analysis)):
        return "averaging", remedy
    results = checks_of(analysis)
    for name in (name for name in (*_ORDER, *results) if name in results):
        remedy = results[name].remedy
        remedy = remedy.tried_on(analysis) if remedy and remedy.sure else None
        if remedy and remedy.effect and not _loses_years(remedy.effect):
            return name, remedy
    return None


def _loses_years(variant: Variant) -> bool:
    """A variable that is blank in some years would cost those years, which is the analyst's decision."""
    return len(variant.gaps) < len(variant.base.result.covariance)


def _reason(analysis: Analysis, check: str) -> str:
    if check == "averaging":
        return say(analysis, "reason_for_predicted").plain
    words = worded_checks(analysis)[check]
    return words.effect.plain or f"{words.found.plain}."


def _effect(analysis: Analysis, remedy: Remedy | None) -> str:
    return say(analysis, "remedy_tried", remedy=remedy).plain if remedy else ""


def _questions(name: str, analysis: Analysis) -> list[Question]:
    questions = []
    for check, result in checks_of(analysis).items():
        # The bootstrap is drawn only for the finished study.
        if result.status == "attention" and not (analysis.settings.bootstrap and check in ("design_cv", "shape")):
            words, remedy = (
                worded_checks(analysis)[check],
                result.remedy and result.remedy.tried_on(analysis, even_if_slow=True),
            )
            settings = remedy.changes if remedy else {}
            questions.append(
                Question(
                    name,
                    check,
                    words.title.plain,
                    words.effect.plain,
                    words.advice.plain,
                    settings,
                    _effect(analysis, remedy),
                )
            )
    return questions


def _advised_settings(given: Settings, steps: Mapping[str, list[Analysis]]) -> Settings:
    values = given.as_values(given_only=True)
    for name, path in ((name, path) for name, path in steps.items() if len(path) > 1):
        first, last = (analysis.sample.given.as_values(given_only=True) for analysis in (path[0], path[-1]))
        keys = [key for key in first | last if key != "sensitivities" and first.get(key) != last.get(key)]
        sensitivities, title = first.get("sensitivities", {}), FIRST_MODEL
        while title in sensitivities:
            title += ", again"
        own = {key: last.get(key) for key in keys} | {
            "sensitivities": {title: {key: first.get(key) for key in keys}, **sensitivities}
        }
        if given.analyses:
            values["analyses"][name] = (values["analyses"][name] or {}) | own
        else:
            values |= own
    return make_settings(values | {"base_dir": given.base_dir})

"""Facts for the discussion of one index, which a passage knows as `index.judgement`."""

from dataclasses import dataclass
from typing import Any

from cpue_lib.paper.facts.sampling import SamplingFacts
from cpue_lib.privacy import withholding as privacy
from cpue_lib.results.remarks import WordedCheck, concerns, worded_checks
from cpue_lib.review.checks import checks_of
from cpue_lib.review.checks.uncertainty import FEW_POSITIVES
from cpue_lib.series.comparing import Slopes
from cpue_lib.series.timeline import whole_years
from cpue_lib.study.analysis import Analysis
from cpue_lib.study.variants import TREND

LONG, SHORT, PRECISE, IMPRECISE, MANY_POSITIVES = 15, 10, 0.2, 0.35, 30
_OF_THE_TREND = ("turnover", "area_trends", "curvature", "unmodeled", "spatial_pattern", "spread", "averaging")
_OF_THE_CVS = ("design_cv", "clustering", "dispersion", "shape")


@dataclass(frozen=True)
class Cvs:
    """Which CVs an assessment should take: those of the `index`, the `scaled` index or the `design`.

    They are `widened` by a factor, or call for `added` variance, where the model's are too small and no others exist.
    """

    whose: str
    mean: float
    factor: float = 1


class Judgement:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._checks, table = analysis, checks_of(analysis), analysis.series.estimates
        self._known = known = table[table["index"] > 0]
        self.n_years = len(set(whole_years(known.index)))
        self.is_long, self.is_short = self.n_years >= LONG, self.n_years < SHORT
        self.is_unbroken = len(known) == len(table) and not analysis.timeline.gaps(table.index)
        self.concerns: dict[str, WordedCheck] = concerns(analysis)
        self.ranked = list(self.concerns.values())

    @property
    def cvs(self) -> Cvs:
        flagged, known = self.concerns, self._known
        measures: dict[str, Any] = {name: self._checks[name].measures for name in flagged}
        if "design_cv" in flagged:
            return Cvs("design" if measures["design_cv"]["stratified"] else "added", measures["design_cv"]["design"])
        column = "scaled_cv" if "shared_variance" in flagged else "cv"
        factors = [measures["clustering"]["ratio"]] if "clustering" in flagged else []
        factors += [measures["shape"]["cv_ratio"]] if "shape" in flagged and measures["shape"]["cv_ratio"] else []
        if (
            "dispersion" in flagged
            and not measures["dispersion"]["allowed_for"]
            and measures["dispersion"]["ratio"] > 1
        ):
            factors.append(measures["dispersion"]["ratio"] ** 0.5)
        return Cvs("scaled" if column == "scaled_cv" else "index", known[column].mean(), max(factors, default=1))

    @property
    def is_precise(self) -> bool:
        cvs = self.cvs
        return cvs.mean <= PRECISE and cvs.factor == 1 and cvs.whose in ("index", "scaled")

    @property
    def is_imprecise(self) -> bool:
        return self.cvs.mean * self.cvs.factor >= IMPRECISE

    @property
    def least_positives(self) -> int | None:
        """The fewest positive sets in any year, if those are many."""
        least = self._analysis.series.estimates["n_positive"].min()
        is_shown = not privacy.withheld_years(self._analysis) and "few_positives" not in self.concerns
        return int(least) if least >= MANY_POSITIVES and is_shown else None

    @property
    def ruled_out(self) -> list[str]:
        """The causes of a false trend that were looked for, if none was found."""
        if self.n_of_the_trend:
            return []
        passed = {name: check.measures for name in _OF_THE_TREND[:5] if (check := self._checks[name]).status == "pass"}
        if any(abs(measures.get("shift", 0)) >= TREND / 2 for measures in passed.values()):
            return []
        # These two pass also where there was nothing to try, which shows nothing.
        return [name for name, found in passed.items() if name not in ("curvature", "unmodeled") or found["suspect"]]

    @property
    def points(self) -> list[WordedCheck]:
        """The concerns, with only the weightiest of those that all say that the CVs are too small."""
        of_cvs = [name for name in self.concerns if name in _OF_THE_CVS]
        return [check for name, check in self.concerns.items() if name not in of_cvs[1:]]

    @property
    def n_of_the_trend(self) -> int:
        return len(set(self.concerns) & {*_OF_THE_TREND, "confounding", "vessel_step"})

    @property
    def cvs_are_too_small(self) -> bool:
        return self.cvs.factor > 1 or "design_cv" in self.concerns

    @property
    def data_warnings(self) -> list[str]:
        return [note.text for note in self._analysis.sample.notes if note.warning]

    @property
    def rival(self) -> tuple[str, str, Slopes, bool] | None:
        """The check whose remedy moves the trend most, any column at fault, the two trends, and whether it is sure."""
        for name in self.concerns:
            remedy = self._checks[name].remedy
            if name in _OF_THE_TREND and remedy and remedy.effect and abs(remedy.effect.slopes.gap) >= TREND:
                found = self._checks[name].measures
                if name == "averaging":
                    return name, "", found["slopes"], True
                return name, found["suspect"].label if name == "unmodeled" else "", remedy.effect.slopes, remedy.sure
        return None

    @property
    def notes(self) -> list[WordedCheck]:
        """The faults that were found to do no harm. The paragraph on the residuals tells of their shape."""
        checks = worded_checks(self._analysis)
        return [check for name, check in checks.items() if check.note and check.status == "pass" and name != "shape"]

    @property
    def weak_years(self) -> list[float]:
        """The years with an index that rest on few positive sets, or mostly on one."""
        shown = self._known.drop(privacy.withheld_years(self._analysis), errors="ignore")
        return shown.index[(shown["n_positive"] < FEW_POSITIVES) | shown.index.isin(self.led_by_one_catch)].tolist()

    @property
    def led_by_one_catch(self) -> list[float]:
        """A lognormal model averages logs, so that one large catch does not lead it."""
        is_lognormal = self._analysis.settings.family == "delta_lognormal"
        return [] if is_lognormal else SamplingFacts(self._analysis).one_catch.index.tolist()

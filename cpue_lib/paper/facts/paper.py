"""Facts about a whole paper, which a passage knows as `paper`."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import get_args

from cpue_lib.paper.cover import Cover, cover_of
from cpue_lib.paper.facts.index import IndexFacts
from cpue_lib.review.diagnostics.nominal import CLEAR_LEVEL, CLOSE, clear_level_ratio
from cpue_lib.series.comparing import Pair
from cpue_lib.series.timeline import whole_years
from cpue_lib.series.trend import LEAST_STEPS, LEAST_YEARS
from cpue_lib.settings.model_keys import Part
from cpue_lib.settings.terms import YEAR
from cpue_lib.study.study import Study

_MOST_PAIRS = 6


@dataclass(frozen=True, repr=False, eq=False)
class Agreement:
    """How the `second` index compares with the `first`."""

    first: str
    second: str
    pair: Pair
    shares_years: bool

    @property
    def is_close(self) -> bool:
        pair = self.pair
        return pair.mean_gap < CLOSE and pair.gaps.abs().max() < CLEAR_LEVEL and not pair.differs_in_trend


class PaperFacts:
    def __init__(self, study: Study) -> None:
        self._study, self._analyses = study, list(study.analyses.values())
        self.names = list(study.analyses)
        self.unfitted = {name: failure.kind for name, failure in study.dataset.unfitted.items()}
        self._results = [analysis.result for analysis in self._analyses]

    @cached_property
    def cover(self) -> Cover:
        return cover_of(self._study)

    @property
    def models(self) -> list[tuple[bool, str]]:
        """Each kind of model once: whether it is spatial, and its family."""
        return list(dict.fromkeys((bool(one.settings.spatial), one.settings.family) for one in self._analyses))

    @property
    def n_data_warnings(self) -> int:
        return len({note.text for one in self._analyses for note in one.sample.notes if note.warning})

    @property
    def first_data_warning(self) -> str:
        """Nothing where the analyses differ in it, since it would seem to hold for all."""
        firsts = {next((note.text for note in one.sample.notes if note.warning), "") for one in self._analyses}
        return firsts.pop() if len(firsts) == 1 else ""

    @property
    def has_map(self) -> bool:
        return any(one.has_positions for one in self._analyses)

    @property
    def is_adjusted(self) -> bool:
        """Whether any model has a term besides year."""
        return any(model.fixed_terms != (YEAR,) or model.effects for one in self._results for model in one.models)

    @property
    def has_separate_periods(self) -> bool:
        return len(self._analyses) > 1 and sum(len(one.index) for one in self._analyses) == len(self._study.years)

    @property
    def pools_sets(self) -> bool:
        """Whether the sets of some analyses are described together."""
        return len(self._study.coverages) < len(self._analyses)

    @property
    def has_different_spans(self) -> bool:
        return len({(one.result.index["year"].min(), one.result.index["year"].max()) for one in self._analyses}) > 1

    @cached_property
    def agreements(self) -> list[Agreement]:
        """Every pair of indices of one species; or, where those are many, each against the first."""
        pairs = [(a, b) for a, b in combinations(self._analyses, 2) if a.settings.species == b.settings.species]
        if len(pairs) > _MOST_PAIRS:
            pairs = [(a, b) for a, b in pairs if a is next(first for first, other in pairs if other is b)]
        return [
            Agreement(
                a.label,
                b.label,
                Pair.of(b.series.index, a.series.index),
                a.result.index["year"].isin(b.result.index["year"]).any(),
            )
            for a, b in pairs
        ]

    # The methods ask the rest of the whole paper, so that its analyses share their sentences.

    @property
    def has_blanks(self) -> bool:
        return any(one.sample.variables.isna().any(axis=None) for one in self._analyses)

    @property
    def has_covariates(self) -> bool:
        return any(spec.is_numeric for one in self._analyses for spec in one.settings.offered.values())

    @property
    def has_zero_years(self) -> bool:
        return any(one.has_zero_years for one in self._analyses)

    @property
    def has_certain_years(self) -> bool:
        return any(result.certain_years for result in self._results)

    @property
    def has_levels_outside(self) -> bool:
        return any(result.species_range.outside for result in self._results)

    @property
    def random_terms(self) -> dict[str, str]:
        """For each part of a model, whether it has random intercepts in `all` the analyses, in `some`, or in none."""
        mixed = {
            part: [any(model.random for model in result.models if model.part == part) for result in self._results]
            for part in get_args(Part)
        }
        return {part: "all" if all(each) else "some" if any(each) else "" for part, each in mixed.items()}

    @property
    def most_turns(self) -> int | None:
        """How many turning points the longest series has room for; None if it is too short for a trend."""
        longest = max(len(set(whole_years(one.result.covariance.index))) for one in self._analyses)
        return None if longest < LEAST_YEARS else min(int(longest - 1) // LEAST_STEPS - 1, 2)

    @property
    def has_turns(self) -> bool:
        return any(trend and trend.turns for trend in (one.series.segmented_trend for one in self._analyses))

    @property
    def has_jump(self) -> bool:
        return any(IndexFacts(one).jump for one in self._analyses)

    @property
    def has_last_change(self) -> bool:
        return any(IndexFacts(one).last_change for one in self._analyses)

    @property
    def differs_in_level(self) -> bool:
        return any(map(clear_level_ratio, self._analyses))
